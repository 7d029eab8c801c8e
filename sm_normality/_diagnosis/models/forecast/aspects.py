"""What a forecast may fail along: time, a season, its own level or width, or a column of `exog`."""

from __future__ import annotations

import calendar
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...._calibration.kept import KeptForecast
from ...._code.expressions import PD, Code, given, is_literal
from ...._inputs.labels import format_label, quote_label
from ...._inputs.order import tells_time
from ...._typing import FloatArray, IntArray
from ...causes.mean import FEWEST_CYCLES
from .exog import Exog
from .rows import UsersRows

# Fewer rows say too little of a coverage, so no segment is smaller, and rare categories are pooled.
FEWEST_ROWS = 10
_MOST_BINS = 20
# A number with no more values may be a code for categories, and is searched as one.
_FEW_VALUES = 12
# The fields of the calendar: the words before one of their values, and any names of those.
_CALENDAR: dict[str, tuple[str, Sequence[str]]] = {
    "month": ("in", list(calendar.month_name)),
    "day_of_week": ("on", list(calendar.day_name)),
    "hour": ("at hour", [str(hour) for hour in range(24)]),
}
# Values that differ by a smaller share of their size are one, but for rounding.
_VARIES = 1e-9


@dataclass(frozen=True, eq=False)
class Aspect:
    """`values` are numbers, or the codes of its `categories`; NaN where they are missing."""

    # "time", "season" or "variable"; its label in a table; and as in "where ... is above 3".
    kind: str
    label: str
    words: str
    values: FloatArray
    code: Code
    categories: pd.Index | None = None
    # What comes before some categories in a sentence; and the name of a category, or of a row.
    lead: str = ""
    name_of: Callable[[Any], str] = quote_label
    # Whether its code has a value for each forecast, and not for each observation.
    is_of_forecast: bool = False
    is_of_exog: bool = False

    @property
    def _fewest(self) -> int:
        """The rows of a bin. Every place in a season is searched, though it has one a cycle."""
        return FEWEST_CYCLES if self.kind == "season" else FEWEST_ROWS

    @cached_property
    def bins(self) -> IntArray:
        """Of about equal counts, or one for each category. A row that is in none has -1."""
        is_known = np.isfinite(self.values)
        known, bins = self.values[is_known], np.full(len(self.values), -1)
        if not len(known):
            return bins
        if self.categories is None:
            count = int(np.clip(len(known) // FEWEST_ROWS, 1, _MOST_BINS))
            cuts = np.unique(np.quantile(known, np.arange(1, count) / count, method="higher"))
            # A value that is a cut goes with the larger ones, unless it is a pile at the bottom.
            codes = cuts.searchsorted(known, "right")
            if known.min() in cuts:
                codes = np.where(known > known.min(), codes + 1, codes)
        else:
            codes = known.astype(np.intp)
            codes = np.where(np.bincount(codes)[codes] < self._fewest, -1, codes)
        bins[is_known] = np.unique(codes, return_inverse=True)[1]
        return bins

    @property
    def can_be_searched(self) -> bool:
        return bool(np.count_nonzero(np.bincount(self.bins + 1)[1:] >= self._fewest) > 1)


def of_numbers(label: str, words: str, values: FloatArray, code: Code) -> Aspect:
    values = np.where(np.isfinite(values), values, np.nan)
    known = values[~np.isnan(values)]
    if len(known) and np.ptp(known) <= _VARIES * np.abs(known).max():
        values = np.zeros(len(values))
    return Aspect("variable", label, words, values, code)


def _of_categories(kind: str, label: str, words: str, values: object, code: Code) -> Aspect:
    try:
        codes, categories = pd.factorize(pd.Series(values), sort=True)
    except TypeError:  # Labels that cannot be compared.
        codes, categories = pd.factorize(pd.Series(values))
    codes, lead = np.where(codes < 0, np.nan, codes), f"where {words} is"
    return Aspect(kind, label, words, codes, code, pd.Index(categories), lead)


def _of_order(index: pd.Index, kept: KeptForecast, rows: UsersRows) -> Aspect:
    """Its code gives each row's date, if that can be written, and else its position."""
    is_dated = tells_time(index)
    label = "Horizon" if kept.is_path else "Time" if is_dated else "Order of the rows"

    def name_of(row: int) -> str:
        if kept.is_path:
            return f"step {row + 1}"
        return format_label(index[row]) if is_dated else f"row {quote_label(index[row])}"

    code = rows.positions
    if is_dated and index.is_monotonic_increasing and index.is_unique and is_literal(index[0]):
        code = given("y.index", index)
    places = np.arange(len(index), dtype=float)
    return Aspect("time", label, label.lower(), places, code, name_of=name_of)


def of_time(index: pd.Index, kept: KeptForecast, rows: UsersRows) -> Iterator[Aspect]:
    """The order of the rows, and any seasons of their calendar."""
    yield _of_order(index, kept, rows)
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return
    for field, (lead, names) in _CALENDAR.items():
        values = np.asarray(getattr(index, field))
        # The dates of a coarser series wander through a finer field, which is no season of theirs.
        is_finer = field == "day_of_week" and _usual_days(index) > 1
        turns = np.count_nonzero(np.diff(values)) + 1
        if not is_finer and turns >= FEWEST_CYCLES * len(np.unique(values)):
            code = getattr(given("y.index", index), field)
            words = field.replace("_", " ")
            found = _of_categories("season", words.capitalize(), words, values, code)
            yield replace(found, lead=lead, name_of=names.__getitem__)


def _usual_days(index: pd.DatetimeIndex | pd.PeriodIndex) -> float:
    """Between one row and the next."""
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    return float(np.median((dates[1:] - dates[:-1]) / pd.Timedelta(days=1)))


def of_columns(exog: Exog, y: FloatArray, rows: UsersRows) -> tuple[list[Aspect], list[str]]:
    """Those that can be searched, and notes on the others."""
    aspects, skipped, notes = [], [], []
    for position, (name, column) in enumerate(exog.frame.items()):
        own = _of_column(name, column, exog.code_of(position, rows.are_as_given))
        found = [replace(each, is_of_exog=True) for each in own if each.can_be_searched]
        if found and _is_the_outcome(column, y):
            notes.append(
                f"The column {name!r} of exog is the observations themselves, and was not searched."
            )
        elif found:
            aspects += found
            if column.dtype.kind == "f" and np.isinf(column).any():
                notes.append(f"The infinite values of {name!r} were not searched.")
        else:
            skipped.append(repr(name))
    if skipped:
        notes.append(
            f"Not searched, since no two sets of {FEWEST_ROWS} rows differ in them: "
            f"{', '.join(skipped)}."
        )
    if lacking := int(exog.frame.isna().all(axis=1).sum()):
        notes.append(f"exog has no values for {lacking:,} of the {len(y):,} rows that were tested.")
    return aspects, notes


def _is_the_outcome(column: pd.Series, y: FloatArray) -> bool:
    is_number = pd.api.types.is_numeric_dtype(column)
    return is_number and np.allclose(column.to_numpy(float, na_value=np.nan), y, atol=0)


def _of_column(name: Hashable, column: pd.Series, code: Code) -> Iterator[Aspect]:
    words = repr(name) if isinstance(name, str) else f"column {name!r}"
    label, types = words[0].upper() + words[1:], pd.api.types
    is_nullable = column.hasnans and not isinstance(column.dtype, np.dtype | pd.CategoricalDtype)
    if column.hasnans:
        found = _of_categories(
            "variable", f"{label}, missing or not", words, column.isna(), PD.isna(code)
        )
        yield replace(found, name_of=lambda is_missing: "missing" if is_missing else "known")
    if types.is_datetime64_any_dtype(column):
        years = column.dt.year + (column.dt.day_of_year - 1) / 366
        as_code = code.dt.year + (code.dt.day_of_year - 1) / 366
        yield of_numbers(
            label, f"the year of {words}", years.to_numpy(float, na_value=np.nan), as_code
        )
    elif types.is_numeric_dtype(column) and not types.is_bool_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        # Comparisons with pandas' NA give NA, which NumPy cannot select by.
        code = code.astype("float") if is_nullable else code
        if column.nunique() <= _FEW_VALUES:
            yield _of_categories("variable", label, words, column, code)
        else:
            yield of_numbers(label, words, values, code)
    else:
        if not all(map(types.is_hashable, column)):
            raise TypeError(f"The column {name!r} of exog= holds lists or the like. Leave it out.")
        if not all(map(is_literal, column.dropna().unique().tolist())):  # As the bins of pd.cut.
            column, code = column.astype(str).where(column.notna()), code.astype("str")
        elif is_nullable:
            code = code.astype("category" if types.is_bool_dtype(column) else "str")
        yield _of_categories("variable", label, words, column, code)
