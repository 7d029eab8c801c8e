"""The regular clock behind a time index: how many periods lie between its rows."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._typing import IntArray
from .text_dates import read_text_dates

_DAY = 86_400 * 10**9
_TIME_NAMES = re.compile(
    r"(.*[_ ])?(t|time|date|datetime|timestamp|period|wave"
    r"|year|yr|quarter|qtr|month|week|day|hour)s?"
)
# No exchange closes for more of its weekdays than this share, or for longer than this at once.
# A short stretch may hold a few holidays more than its share.
_HOLIDAY_SHARE, _LONGEST_HOLIDAY, _SPARE_HOLIDAYS = 0.07, 7, 5
# Calendar years that data have; and a spreadsheet's day numbers from 1927 to 2091.
FIRST_YEAR, _LAST_YEAR, _FIRST_SERIAL_DAY, _LAST_SERIAL_DAY = 1600, 2200, 10_000, 70_000
# With fewer steps of one period than this share, the rows are events rather than a series.
_UNBROKEN_SHARE = 1 / 3
# The fewest days between monthly rows, and between weekly ones, once holidays have moved them.
_SHORTEST_MONTH, _SHORTEST_WEEK = 24, 3
# Rows are four-weekly if this share are 28 days apart, as only 2 in 3 last Fridays of months are.
_FOUR_WEEKLY_SHARE = 0.8
# A day of the week is closed below this share of the rows; nights, below that share of the day.
_OPEN_DAY_SHARE, _ROUND_THE_CLOCK = 0.01, 0.9
# Sessions enough to show a calendar of days, and to have met a weekend.
_FEWEST_SESSIONS, _SESSIONS_WITH_WEEKEND = 3, 6


@dataclass(frozen=True)
class Clock:
    """The periods from each row to the next, and the seasons that such data tend to have."""

    steps: IntArray
    seasons: tuple[int, ...] = ()
    # The part of each step that is not a gap, because a market was presumably closed.
    holidays: IntArray | int = 0


def as_dates(index: pd.Index) -> pd.Index | None:
    """The labels as dates, periods or durations, if they are those or spell them."""
    if isinstance(index, pd.PeriodIndex) or index.dtype.kind in "Mm":
        return index
    if isinstance(index, pd.CategoricalIndex):
        return as_dates(pd.Index(index.to_numpy()))
    if index.dtype.kind not in "OU" or index.nlevels > 1:
        return None
    if index.inferred_type in ("date", "datetime"):
        return index
    found = read_text_dates(index)
    return None if found is None else found.dates


def is_dated(index: pd.Index) -> bool:
    return as_dates(index) is not None


def counts_time(index: pd.Index) -> bool:
    """Whether the labels are numbers that their name or size marks as time."""
    if index.dtype.kind not in "iuf" or not len(index):
        return False
    return is_time_name(index.name) or (index.name is None and is_years(index))


def take_labels(index: pd.Index, rows: Any) -> pd.Index:
    """Some of the labels. Row numbers stay such, even if those taken could be years."""
    labels = index[rows]
    return labels.rename("row") if counts_time(labels) and not counts_time(index) else labels


def is_time_name(name: object) -> bool:
    """Whether it is the name of a date, a year or the like."""
    return isinstance(name, str) and bool(_TIME_NAMES.fullmatch(name.strip().lower()))


def is_years(index: pd.Index) -> bool:
    """Whether the labels are whole numbers that could be calendar years."""
    return index.dtype.kind in "iuf" and _are_years(index)


def _are_years(numbers: Any, unit: int = 1) -> bool:
    return bool(numbers.min() // unit >= FIRST_YEAR and numbers.max() // unit <= _LAST_YEAR)


def are_date_numbers(numbers: Any, name: object) -> bool:
    """Such as 2024, 202403 or 20240315; or a spreadsheet's day numbers, if called dates."""
    is_serial = numbers.min() >= _FIRST_SERIAL_DAY and numbers.max() <= _LAST_SERIAL_DAY
    if is_serial and str(name).strip().lower() == "date":
        return True
    return any(_are_years(numbers, unit) for unit in (1, 100, 10_000))


def are_dates_by_name(numbers: pd.Index, name: object) -> bool:
    """
    Whether a column of whole numbers that is named as time holds dates.

    Hours worked and reaction times can be near 1,900 too, so only "year" and "date" are taken at
    their word. Numbers under a vaguer name must follow a calendar.
    """
    if not are_date_numbers(numbers, name):
        return False
    unit = re.split(r"[_ ]", str(name).strip().lower())[-1]
    if unit.removesuffix("s") in ("year", "yr", "date"):
        return True
    is_duration = unit in ("hour", "hours", "days", "weeks", "months")
    calendar = numbers.dropna().unique().sort_values()
    return not is_duration and read_clock(calendar, is_time=True) is not None


def has_months_as_days(index: pd.Index) -> bool:
    """Whether day-first dates such as 01/03/2005 were parsed into the first days of January."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2 or index[0].month != 1:
        return False
    if index[0].day > 12 or index[-1].month != 1 or index[0].year == index[-1].year:
        return False
    days = set(index.day)
    are_months = days == set(range(1, 13)) or any(days == set(range(k, 13, 3)) for k in (1, 2, 3))
    return bool(are_months and (index.month == 1).all() and index.is_normalized)


def read_clock(index: pd.Index, is_time: bool = False) -> Clock | None:
    """
    The clock of an index in time order; None if it is not one, or is irregular.

    Numbers count as time only if `is_time`, or if their name or size says so: the row numbers
    left by a selection say nothing about when the rows were observed.
    """
    if isinstance(index, pd.MultiIndex) or len(index) < 2 or index.hasnans:
        return None
    if index.dtype.kind in "iuf":
        if not (is_time or counts_time(index)):
            return None
        numbers = index.to_numpy(float)
        return _numbered_clock(numbers.astype(np.int64)) if (numbers % 1 == 0).all() else None
    if index.dtype.kind == "m":
        return _regular(index.to_numpy().astype(np.int64))
    if isinstance(index, pd.PeriodIndex):
        # to_timestamp would infer a frequency, which takes longer than the rest of this.
        index = pd.DatetimeIndex(index.asfreq(pd.offsets.Micro(), "start").asi8.view("M8[us]"))
    dates = as_timestamps(index)
    return None if dates is None or dates.hasnans else _dated_clock(dates)


def as_timestamps(index: pd.Index) -> pd.DatetimeIndex | None:
    """The labels as instants, if they are dates of any kind."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    dates = as_dates(index)
    if dates is None or dates.dtype.kind == "m":
        return None
    try:
        return (
            dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else pd.DatetimeIndex(dates)
        )
    except (ValueError, TypeError, OverflowError):
        return None


def periods_elapsed(labels: pd.Index) -> IntArray | None:
    """
    The periods from the first of some rising labels to each; None if they are not time.

    Unlike a clock's rows they may be few and far between, so a period is the longest span that
    divides all their gaps.
    """
    if labels.dtype.kind in "iu":
        ticks = labels.to_numpy(np.int64)
    elif (dates := as_timestamps(labels)) is None:
        return None
    elif not dates.is_normalized:
        ticks = ((dates - dates[0]) // pd.Timedelta(seconds=1)).to_numpy(np.int64)
    else:
        days = dates.tz_localize(None).to_numpy().astype("datetime64[D]")
        ticks = days.astype(np.int64)
        if _are_monthly(np.diff(ticks)):
            ticks = days.astype("datetime64[M]").astype(np.int64)
        elif np.is_busday(days).all():
            ticks = np.busday_count(days[0], days)
    return (ticks - ticks[0]) // max(np.gcd.reduce(np.diff(ticks)), 1)


def _are_monthly(apart: IntArray) -> bool:
    """Whether rows so many days apart are whole months apart, and not four weeks."""
    is_four_weekly = (apart % 7 == 0).all() and (apart == 28).mean() > _FOUR_WEEKLY_SHARE
    return bool(apart.min() >= _SHORTEST_MONTH and not is_four_weekly and (apart % 28).any())


def _regular(ticks: IntArray) -> Clock | None:
    """Regular if every step is a multiple of the shortest, and that one is common."""
    steps = np.diff(ticks)
    steps = -steps if steps[0] < 0 else steps
    shortest = steps.min()
    if shortest <= 0 or (steps % shortest).any() or (steps == shortest).mean() < _UNBROKEN_SHARE:
        return None
    return Clock(steps // shortest)


def _with_seasons(ticks: IntArray, cycles: tuple[int, ...]) -> Clock | None:
    """`cycles` are the lengths, in ticks, over which such data repeat."""
    if (clock := _regular(ticks)) is None:
        return None
    tick = np.abs(np.diff(ticks)).min()
    return Clock(clock.steps, tuple(int(c // tick) for c in cycles if c > tick and not c % tick))


def _numbered_clock(numbers: IntArray) -> Clock | None:
    years, months = np.divmod(numbers, 100)
    if _are_years(years) and 1 <= months.min() <= months.max() <= 12:
        return _with_seasons(12 * years + months, (12,))  # Such as 202403.
    if _are_years(numbers, 10_000):  # Such as 20240315.
        return read_clock(pd.to_datetime(numbers.astype(str), format="%Y%m%d", errors="coerce"))
    return _regular(numbers)


def _dated_clock(dates: pd.DatetimeIndex) -> Clock | None:
    if has_months_as_days(dates):
        return _with_seasons((12 * dates.year + dates.day).to_numpy(np.int64), (12,))
    wall = (dates.tz_localize(None) if dates.tz else dates).to_numpy()
    days = wall.astype("datetime64[D]").astype(np.int64)
    apart = np.abs(np.diff(days))
    if _are_monthly(apart):
        return _with_seasons(wall.astype("datetime64[M]").astype(np.int64), (12,))
    if apart.min() >= _SHORTEST_MONTH:
        return _with_seasons(days, (364,))
    if apart.min() >= _SHORTEST_WEEK and np.median(apart) % 7 == 0:
        # A holiday may move a weekly observation by a day or two.
        return _with_seasons(np.rint((days - days[0]) / 7).astype(np.int64), (52,))
    if apart.min() >= 1:
        return _daily_clock(days)
    times = (wall - wall.astype("datetime64[D]")).astype("timedelta64[ns]").astype(np.int64)
    instants = (dates - dates[0]).to_numpy().astype("timedelta64[ns]").astype(np.int64)
    return _intraday_clock(days, times, instants)


def _daily_clock(days: IntArray) -> Clock | None:
    """Days of the week that never occur are closed; a few absent open days are holidays."""
    is_open = np.bincount(days % 7, minlength=7) >= max(1, _OPEN_DAY_SHARE * len(days))
    if is_open.all():
        return _with_seasons(days, (7, 365))
    # A rare session on a closed day still takes one step.
    ticks = days // 7 * is_open.sum() + is_open.cumsum()[days % 7]
    if not ((days[1:] - days[:-1]) * np.sign(days[-1] - days[0]) > 0).all():
        return None
    steps = np.maximum(np.abs(ticks[1:] - ticks[:-1]), 1)
    if np.count_nonzero(steps == 1) / len(steps) < _UNBROKEN_SHARE:
        return None
    short = np.where(steps - 1 <= _LONGEST_HOLIDAY, steps - 1, 0)
    are_holidays = short.sum() <= _HOLIDAY_SHARE * len(days) + _SPARE_HOLIDAYS
    return Clock(steps, (int(is_open.sum()),), short if are_holidays else 0)


def _intraday_clock(days: IntArray, times: IntArray, instants: IntArray) -> Clock | None:
    """Around the clock, or in sessions: then the hours that never occur are closed."""
    steps = np.diff(instants) * np.sign(instants[-1])
    if steps.min() <= 0 or (steps % steps.min()).any():
        return None
    open_times, slots = np.unique(times, return_inverse=True)
    sessions, session = np.unique(days, return_inverse=True)
    calendar = _daily_clock(sessions) if len(sessions) >= _FEWEST_SESSIONS else None
    has_weekends = len(sessions) >= _SESSIONS_WITH_WEEKEND and len(np.unique(sessions % 7)) < 7
    has_nights = len(open_times) < _ROUND_THE_CLOCK * _DAY / steps.min()
    if calendar is None or not (has_nights or has_weekends):
        return _with_seasons(instants, (_DAY, 7 * _DAY))
    open_days = np.append(0, (calendar.steps - calendar.holidays).cumsum())
    clock = _regular(open_days[session] * len(open_times) + slots)
    return clock and Clock(clock.steps, (len(open_times),))
