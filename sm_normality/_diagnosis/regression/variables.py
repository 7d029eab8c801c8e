"""The variables and the groups that a regression's faults may lie in."""

import math
import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from ..._code.expressions import NP, Code
from ..._inputs.grouping import Grouping, is_same_split
from ..._inputs.origin import Design
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._models.families.regression.terms import RegressionData
from ..._typing import BoolArray, FloatArray, IntArray

# A formula's name for one column of a term; and the marks in that of a contrast, of a spline's
# basis or of a power.
_COLUMN_OF_A_TERM = re.compile(r"([^:\[]+)\[[^\]]*\]|(C\([^:]*\))[.^]\w+")
_PART_OF_A_TERM = re.compile(r"^C\(|\)\[\d+\]$|\*\*")
# How a formula names the columns of a spline; and its variable, if that is a plain name.
SPLINE = re.compile(r"(?:bs|cr|cc|te)\((?:(\w+)[,)])?")
# Sums that differ by a smaller share are equal.
_SAME_SUM = 1e-9
# A column with more values is a number. Contrasts that differ by less than these digits are one.
_MOST_LEVELS, CONTRAST_DIGITS = 200, 12
# Enough to show a curve with a few turns.
_BINS = 12


@dataclass(frozen=True)
class Variable:
    """A regressor, a spline's own variable, or the fitted values; on the tested rows."""

    values: FloatArray
    # Only a regressor has a column in the design, and the fitted values have no name either.
    column: int | None = None
    name: Hashable = None
    # The columns of any linear spline in it.
    bends: tuple[int, ...] = ()

    def __str__(self) -> str:
        if self.name is None:
            return "the fitted value"
        return repr(self.name) if isinstance(self.name, str) else f"column {self.name!r}"

    def code_in(self, rebuild: RegressionRebuild) -> Code:
        if self.column is not None:
            return rebuild.regressor(self.column)
        return rebuild.fitted_values() if self.name is None else rebuild.column(str(self.name))

    @property
    def is_positive(self) -> bool:
        return bool(self.values.min() > 0)

    @cached_property
    def bins(self) -> IntArray:
        """The twelfth of the rows that each is in, with equal values together."""
        return np.quantile(self.values, np.arange(1, _BINS) / _BINS).searchsorted(self.values)

    @property
    def centre(self) -> float:
        """Its mean, to the few digits that advice shows."""
        return round(float(self.values.mean()), 1 - math.floor(math.log10(self.values.std())))


@dataclass(frozen=True)
class Groups:
    """The group of each tested row, and where the user has the labels."""

    # As in "the spread differs between ...".
    description: str
    codes: IntArray
    labels: list[Any]
    # The columns of the design that code them, if any do.
    run: range = range(0)
    # Whether each label is the name of a dummy, and the first is for the rows with none.
    is_by_dummy: bool = False
    # A column of the formula's data, a way of the fit's clusters, or a level of its index. With
    # none of these and no `run`, they are the labels that were passed as groups=.
    column: str | None = None
    way: int | None = None
    level: int | None = None

    def labels_in(self, rebuild: RegressionRebuild) -> Code:
        """The group of each of the model's rows, from where the user has it."""
        if self.column is not None:
            return rebuild.column(self.column)
        if len(self.run) == 1:
            return rebuild.regressor(self.run[0])
        if self.run:
            block = rebuild.regressor_block(self.run).round(CONTRAST_DIGITS)
            return NP.unique(block, axis=0, return_inverse=True)[1].ravel()
        if self.level is not None and rebuild.rows.index is not None:
            return rebuild.rows.index.get_level_values(self.level)
        if self.way is not None:
            return rebuild.clusters(self.way)
        return rebuild.passed_groups(self.labels, self.codes)


def regressors_of(
    regression: RegressionData, rows: IntArray
) -> tuple[list[Variable], list[Groups]]:
    """The regressors with several values, and the groups that dummies and the index give."""
    table = regression.regressors_at(rows)
    is_high, is_dummy = table == table.max(axis=0), _have_two_values(table)
    is_free, factors = np.ptp(table, axis=0) > 0, []
    for run, codes in _contrasts(table, regression.names):
        is_free[run] = False
        factors.append(_of_contrasts(regression, rows, codes, run))
    numbers = np.flatnonzero(is_free & ~is_dummy & ~_are_products(table)).tolist()
    bends = _bends(table, numbers)
    of_bends = set().union(*bends.values())
    variables = [
        Variable(table[:, column], column, regression.names[column], tuple(bends.get(column, ())))
        for column in numbers
        if column not in of_bends
        and not _is_part_of_a_term(str(regression.names[column]), regression)
    ]
    for run in _exclusive(is_high, is_dummy & is_free):
        factors.append(_of_dummies(regression, rows, table[:, run], run))
    return variables, factors + _of_levels(regression.index, rows)


def _bends(table: FloatArray, numbers: list[int]) -> dict[int, list[int]]:
    """For each of these columns x, any others that are max(x - knot, 0)."""
    found: dict[int, list[int]] = {}
    lows, tops = table.min(axis=0), table.argmax(axis=0)
    for column in (each for each in numbers if lows[each] == 0):
        bend, top = table[:, column], tops[column]
        # Its x is largest in the same row, which rules out nearly all.
        for x in (each for each in numbers if each != column and tops[each] == top):
            beyond = table[:, x] - (table[top, x] - bend[top])
            if beyond.min() < 0 and np.allclose(beyond.clip(0), bend, atol=_SAME_SUM * bend[top]):
                found.setdefault(x, []).append(column)
    return found


def splined_variables(regression: RegressionData, rows: IntArray) -> list[Variable]:
    """The columns of a formula's data that the design has only as the basis of a spline."""
    if (formula := regression.formula) is None:
        return []
    inside = {match[1] for name in regression.names if (match := SPLINE.match(str(name)))}
    numeric = formula.frame[formula.columns].select_dtypes("number")
    return [
        Variable(regression.column(name).iloc[rows].to_numpy(float), name=name)
        for name in numeric
        if name in inside and name not in regression.names
    ]


def _is_part_of_a_term(name: str, regression: RegressionData) -> bool:
    """Only in a formula does a colon mark an interaction."""
    formula = regression.formula
    is_interaction = formula is not None and ":" in name and name not in formula.numeric_terms
    return is_interaction or bool(_PART_OF_A_TERM.search(name))


def _are_products(table: FloatArray) -> BoolArray:
    """Whether each column is the product of two others, as an interaction or a square is."""
    is_product, varying = np.zeros(table.shape[1], bool), np.ptp(table, axis=0) > 0
    with np.errstate(over="ignore", invalid="ignore"):
        cross, sums = table.T @ table, table.sum(axis=0)
        for column in np.flatnonzero(varying & ~_have_two_values(table)):
            is_other = varying & (np.arange(len(varying)) != column)
            # The sums of products are known at once, and rule out nearly every pair.
            slack = _SAME_SUM * np.sqrt(len(table) * cross[column, column])
            may_be = np.triu(np.abs(cross - sums[column]) <= slack) & np.outer(is_other, is_other)
            is_product[column] = any(
                np.allclose(table[:, a] * table[:, b], table[:, column], atol=0)
                for a, b in np.argwhere(may_be)
            )
    return is_product


def _contrasts(table: FloatArray, names: tuple[Hashable, ...]) -> Iterator[tuple[range, IntArray]]:
    """
    Runs of columns that code a factor otherwise than by dummies, and the level of each row.

    Whatever the coding, k columns with k + 1 distinct rows give each level a mean of its own.
    """
    start = 0
    while start < len(names):
        # A formula names the columns of one term alike, and that tells where they end.
        if term := _term_of(names[start]):
            width = len(list(takewhile(term.__eq__, map(_term_of, names[start:]))))
        else:
            width = _width_of_factor(table[:, start:])
        run = range(start, start + width)
        if width > 1 and not _are_dummies(table[:, run]):
            *_, codes = _levels(table[:, run])
            if codes.max() == width:
                yield run, codes
        start += width


def _levels(columns: FloatArray) -> Iterator[IntArray]:
    """Codes for the distinct rows of the first column, of the first two, and so on."""
    codes = np.zeros(len(columns), np.intp)
    for column in columns.T:
        own, distinct = pd.factorize(column.round(CONTRAST_DIGITS))
        codes = pd.factorize(codes * len(distinct) + own)[0]
        yield codes


def _width_of_factor(columns: FloatArray) -> int:
    """How many of the first columns of an array code one factor; 1 if they do not."""
    if np.isin(columns[:, 0], (0, 1)).all() or not np.ptp(columns[:, 0]):
        return 1
    found = 1
    for width, codes in enumerate(_levels(columns), 1):
        if codes.max() == width:
            found = width
        elif found > 1 or codes.max() > min(columns.shape[1], _MOST_LEVELS):
            break
    return found


def _term_of(name: Hashable) -> str:
    """Such as "C(g, Sum)", of "C(g, Sum)[S.a]" or of "C(g, Poly).Linear"."""
    match = _COLUMN_OF_A_TERM.fullmatch(str(name))
    return match[1] or match[2] if match else ""


def _have_two_values(columns: FloatArray) -> BoolArray:
    low, high = columns.min(axis=0), columns.max(axis=0)
    return (low < high) & ((columns == low) | (columns == high)).all(axis=0)


def _are_dummies(columns: FloatArray) -> bool:
    """Whether each has two values, and no row has the higher in two."""
    is_high = columns == columns.max(axis=0)
    return bool(_have_two_values(columns).all() and is_high.sum(axis=1).max() <= 1)


def _of_contrasts(
    regression: RegressionData, rows: IntArray, codes: IntArray, run: range
) -> Groups:
    names = [regression.names[column] for column in run]
    if groups := _of_formula(regression, rows, codes, names[0]):
        return replace(groups, run=run)
    description = f"the groups that {names[0]!r} to {names[-1]!r} code"
    block = regression.regressors[:, run].round(CONTRAST_DIGITS)
    codes = np.unique(block, axis=0, return_inverse=True)[1].ravel()[rows]
    return Groups(description, codes, list(range(codes.max() + 1)), run)


def _of_formula(
    regression: RegressionData, rows: IntArray, codes: IntArray, term: Hashable
) -> Groups | None:
    """The column of the formula's data that a term splits the rows by, if there is one."""
    if (formula := regression.formula) is None:
        return None
    for name in formula.columns:
        labels = regression.column(name).iloc[rows]
        if name in str(term) and is_same_split(labels, codes):
            codes, distinct = pd.factorize(labels)
            return Groups(f"the groups of {name!r}", codes, distinct.tolist(), column=name)
    return None


def _of_levels(index: pd.Index | None, rows: IntArray) -> list[Groups]:
    """The groups of each level of a panel's index."""
    if index is None or index.nlevels == 1:
        return []
    found = []
    for level, name in enumerate(index.names):
        codes, labels = pd.factorize(index.get_level_values(level)[rows], use_na_sentinel=False)
        whose = f"level {level} of the index" if name is None else repr(name)
        found.append(Groups(f"the groups of {whose}", codes, labels.tolist(), level=level))
    return found


def _exclusive(is_high: np.ndarray, is_dummy: np.ndarray) -> Iterator[range]:
    """Runs of dummies of which no row has two, as the levels of one factor are."""
    start = 0
    while start < len(is_dummy):
        stop = start + 1
        if is_dummy[start]:
            is_taken = is_high[:, start].copy()
            while stop < len(is_dummy) and is_dummy[stop] and not is_taken[is_high[:, stop]].any():
                is_taken |= is_high[:, stop]
                stop += 1
            yield range(start, stop)
        start = stop


def _of_dummies(
    regression: RegressionData, rows: IntArray, table: FloatArray, run: range
) -> Groups:
    """Code 0 is for the rows with none of the dummies."""
    names = [regression.names[column] for column in run]
    codes = ((table == table.max(axis=0)) @ np.arange(1, len(run) + 1)).astype(np.intp)
    if groups := _of_formula(regression, rows, codes, names[0]):
        return replace(groups, run=run)
    if len(run) == 1:
        values = [float(table.min()), float(table.max())]
        return Groups(f"the two values of {names[0]!r}", codes, values, run)
    description = f"the groups of the dummies {names[0]!r} to {names[-1]!r}"
    return Groups(description, codes, ["the base group", *names], run, is_by_dummy=True)


def declared_groups(grouping: Grouping, regression: RegressionData | None) -> list[Groups]:
    """The groups of groups=, or the fit's clusters."""
    found, formula = [], regression.formula if regression else None
    for way, factor in enumerate(grouping.factors):
        where: dict[str, Any] = {}
        if formula and isinstance(factor.name, str) and factor.name in formula.frame:
            where = {"column": factor.name}
        elif grouping.own:
            where = {"way": way}
        description = f"the {grouping.describe(factor)}"
        found.append(Groups(description, factor.codes, factor.labels.tolist(), **where))
    return found


def smooth_in(values: FloatArray, x: FloatArray, terms: FloatArray) -> FloatArray:
    """Their fit on a line in `x` and these terms, which is smooth whatever else the model has."""
    basis = Design(np.column_stack([np.ones(len(x)), x - x.mean(), terms])).basis()
    return basis @ (basis.T @ values)
