"""The variables and the groups that a regression's faults may lie in."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.grouping import Grouping, is_same_split
from ..._inputs.origin import Design
from ..._models.families.regression.rebuild import Regression
from ..._typing import FloatArray, IntArray


@dataclass(frozen=True)
class Variable:
    """A regressor, or without a `column` the fitted values; on the tested rows."""

    values: FloatArray
    column: int | None = None
    name: Hashable = None

    def __str__(self) -> str:
        return "the fitted value" if self.column is None else repr(self.name)

    @property
    def is_positive(self) -> bool:
        return bool(self.values.min() > 0)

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
    # A column of the formula's data; or the design's dummies; or a way of the fit's clusters; or
    # a level of its index. With none of these, they are the labels that were passed as groups=.
    column: str | None = None
    dummies: range | None = None
    way: int | None = None
    level: int | None = None
    # Whether the test allowed for them, as those of groups= or of the fit's clusters.
    is_declared: bool = False


def regressors_of(regression: Regression, rows: IntArray) -> tuple[list[Variable], list[Groups]]:
    """The regressors with several values, and the groups that dummies and the index give."""
    table = regression.regressors[rows]
    low, high = table.min(axis=0), table.max(axis=0)
    is_high = table == high
    is_dummy = (low < high) & (is_high | (table == low)).all(axis=0)
    variables = [
        Variable(table[:, column], column, regression.names[column])
        for column in np.flatnonzero((low < high) & ~is_dummy).tolist()
    ]
    factors = [
        _of_dummies(regression, rows, table[:, run], run) for run in _exclusive(is_high, is_dummy)
    ]
    return variables, factors + _of_levels(regression.index, rows)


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


def _of_dummies(regression: Regression, rows: IntArray, table: FloatArray, run: range) -> Groups:
    """Code 0 is for the rows with none of the dummies."""
    names = [regression.names[column] for column in run]
    codes = ((table == table.max(axis=0)) @ np.arange(1, len(run) + 1)).astype(np.intp)
    if formula := regression.formula:
        frame_rows = np.delete(np.arange(len(formula.frame)), regression.dropped)[rows]
        for name in formula.columns:
            labels = formula.frame[name].iloc[frame_rows]
            if name in str(names[0]) and is_same_split(labels, codes):
                codes, distinct = pd.factorize(labels)
                return Groups(f"the groups of {name!r}", codes, distinct.tolist(), column=name)
    if len(run) == 1:
        values = [float(table.min()), float(table.max())]
        return Groups(f"the two values of {names[0]!r}", codes, values, dummies=run)
    description = f"the groups of the dummies {names[0]!r} to {names[-1]!r}"
    return Groups(description, codes, ["the base group", *names], dummies=run)


def declared_groups(grouping: Grouping, regression: Regression | None) -> list[Groups]:
    """The groups of groups=, or the fit's clusters."""
    found, formula = [], regression.formula if regression else None
    for way, factor in enumerate(grouping.factors):
        where: dict[str, Any] = {}
        if formula and isinstance(factor.name, str) and factor.name in formula.frame:
            where = {"column": factor.name}
        elif grouping.own:
            where = {"way": way}
        description = f"the {grouping.describe(factor)}"
        found.append(
            Groups(description, factor.codes, factor.labels.tolist(), is_declared=True, **where)
        )
    return found


def smooth_in(values: FloatArray, x: FloatArray, terms: FloatArray) -> FloatArray:
    """Their fit on a line in `x` and these terms, which is smooth whatever else the model has."""
    basis = Design(np.column_stack([np.ones(len(x)), x - x.mean(), terms])).basis()
    return basis @ (basis.T @ values)
