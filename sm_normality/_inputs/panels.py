"""Units and dates from a MultiIndex."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._typing import FloatArray, IntArray
from .calendar import is_dated, is_time_name, is_years
from .text_dates import read_text_dates

_PARTS_OF_DATES = {"quarter", "qtr", "month", "week", "day", "hour", "minute", "time"}
# How surely a level is time.
_NOT_TIME, _NUMBERS, _YEARS, _NAMED_AS_TIME, _DATES = range(5)


@dataclass(frozen=True)
class PanelIndex:
    """The unit of each row, and its date as a position in `calendar`."""

    units: IntArray
    dates: IntArray
    calendar: pd.Index


def read_panel(index: pd.Index, values: FloatArray) -> PanelIndex | None:
    """None unless one level is time and the others name units, with one row for each pair."""
    if index.nlevels < 2 or not index.is_unique:
        return None
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    scores = [_likeness_to_time(level) for level in levels]
    parts = [str(level.name).lower() in _PARTS_OF_DATES for level in levels]
    calendars = [score for score in scores if score > _NUMBERS]
    if max(scores) == _NOT_TIME or (len(calendars) > 1 and any(parts)):
        return None  # No time at all; or (year, month) and the like, which is one series.
    readings = [
        panel
        for i, score in enumerate(scores)
        if score == max(scores) and (panel := _read(levels, i))
    ]
    if len(readings) > 1:
        # Two levels of bare numbers: time is the one along which neighbours are more alike.
        return min(readings, key=lambda panel: _roughness(panel, values))
    if not readings or _is_one_series(levels, readings[0], values):
        return None
    return readings[0]


def has_time_level(index: pd.Index) -> bool:
    """Whether a level is time by its labels or its name, and not merely numbers."""
    return any(_likeness_to_time(level) > _NUMBERS for level in index.remove_unused_levels().levels)


def _likeness_to_time(level: pd.Index) -> int:
    if isinstance(level, pd.CategoricalIndex):
        level = level.astype(level.categories.dtype) if not level.hasnans else level
    if level.hasnans:
        return _NOT_TIME
    if is_dated(level):
        return _DATES
    if is_time_name(level.name):
        return _NAMED_AS_TIME
    if is_years(level):
        return _YEARS
    return _NUMBERS if level.dtype.kind in "iuf" else _NOT_TIME


def _read(levels: list[pd.Index], time: int) -> PanelIndex | None:
    try:
        dates, calendar = pd.factorize(levels[time], sort=True)
        codes = [pd.factorize(level, sort=True)[0] for i, level in enumerate(levels) if i != time]
    except TypeError:  # Labels that cannot be put in order.
        return None
    if isinstance(calendar, pd.CategoricalIndex):
        calendar = calendar.astype(calendar.categories.dtype)
    calendar = calendar.rename(levels[time].name)
    is_text = calendar.dtype.kind in "OU" and not is_dated(calendar)
    if spelt := read_text_dates(calendar):
        order = spelt.dates.argsort()
        dates, calendar = order.argsort()[dates], calendar[order]
    units = np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()
    if is_text and not calendar.astype(str).str.match(r"\d{4}").all():
        # Text such as "Jan" does not sort as time does; the order of the rows is the better guide.
        dates, calendar = pd.factorize(levels[time])
    return PanelIndex(units, dates, calendar) if units.max() + 1 < len(units) else None


def _roughness(panel: PanelIndex, values: FloatArray) -> float:
    order = np.lexsort((panel.dates, panel.units))
    within = np.diff(panel.units[order]) == 0
    return float(np.abs(np.diff(values[order]))[within].mean())


def _is_one_series(levels: list[pd.Index], panel: PanelIndex, values: FloatArray) -> bool:
    """Unnamed years and months, or quarters, in order, with each row much like the one before."""
    if len(levels) > 2 or not is_years(levels[0]) or levels[1].name is not None:
        return False
    parts = levels[1]
    is_part = parts.dtype.kind in "iu" and parts.min() == 1 and parts.max() in (4, 12)
    return is_part and np.abs(np.diff(values)).mean() < _roughness(panel, values)
