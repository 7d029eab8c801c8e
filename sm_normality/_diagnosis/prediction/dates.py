"""Where other rows stand on the clock of a sample, and the labels of the periods after it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._inputs.calendar import as_dates, as_timestamps, counts_time, read_clock
from ..._inputs.timeline import Timeline
from ..._inputs.timing import series_timing
from ..._typing import FloatArray, IntArray
from ..._warnings import own_warnings
from .new_rows import NewRows

_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
_DAY, _FOUR_WEEKS = pd.Timedelta(days=1), pd.Timedelta(days=28)
_MONTHLY = pd.offsets.MonthEnd, pd.offsets.BMonthEnd, pd.offsets.BMonthBegin
# By their digits, how numbers such as 202403 spell a date.
_SPELLINGS = {6: "%Y%m", 8: "%Y%m%d"}


def _spelling_of(labels: pd.Index) -> str | None:
    if labels.dtype.kind not in "iu" or not (spelling := _SPELLINGS.get(len(str(labels[0])))):
        return None
    clock = read_clock(labels, is_time=True)
    return spelling if clock and clock.seasons else None


def _instants(labels: pd.Index, spelling: str | None) -> pd.DatetimeIndex | None:
    if spelling and labels.dtype.kind in "iu":
        dates = pd.to_datetime(labels.astype(str), format=spelling, errors="coerce")
        return None if dates.hasnans else dates
    return as_timestamps(labels)


def on_one_calendar(own: pd.Index, other: pd.Index) -> tuple[pd.Index, pd.Index] | None:
    """Both as instants, or as numbers that count time; None unless both tell it."""
    if own.nlevels > 1 or other.nlevels > 1 or other.hasnans:
        return None
    if (spelling := _spelling_of(own)) is None and counts_time(own):
        is_time = counts_time(other) or (other.dtype.kind in "iuf" and other.min() > own.max())
        return (own, other.rename(own.name)) if is_time else None
    first, second = _instants(own, spelling), _instants(other, spelling)
    if first is None or second is None:
        return None
    if isinstance(periods := own if isinstance(own, pd.PeriodIndex) else other, pd.PeriodIndex):
        first, second = (
            each.tz_localize(None).to_period(periods.freq).to_timestamp()
            for each in (first, second)
        )
    if (first.tz is None) != (second.tz is None):
        return first.tz_localize(None), second.tz_localize(None)
    return first, second.tz_convert(first.tz) if first.tz else second


def periods_after(own: pd.Index, later: pd.Index) -> IntArray:
    """From the last of a series' `own` labels to each of those that go on from it."""
    both = own.union(later.unique()).unique().sort_values()
    times = series_timing(len(both), both).times
    if (clock := read_clock(own)) is not None:
        joint, places = read_clock(both), both.get_indexer(own[[0, -1]])
        if joint is None or joint.steps[slice(*places)].sum() != clock.steps.sum():
            raise ValueError(
                "The later dates are not on the calendar of the diagnosed series. Give them its "
                "frequency, or pass the values without dates."
            )
    return times[both.get_indexer(later)] - times[both.get_loc(own[-1])]


def times_of(new: NewRows, timeline: Timeline) -> FloatArray | None:
    """The time of each new row, on the timeline's own clock; None if nothing dates them."""
    times, labels = timeline.timing.times.astype(float), timeline.labels
    dates = new.labels(labels.name)
    if (clock := timeline.clock) is not None:
        own, others = _ticks(pd.Index(clock.values), pd.Index(new.design[:, clock.column]))
    elif both := on_one_calendar(labels, new.frame.index if dates is None else dates):
        own, others = _ticks(*both)
    elif new.are_own and labels.is_unique and (places := labels.get_indexer(new.index)).min() >= 0:
        return times[places]
    else:
        return None
    inside = others.clip(own[0], own[-1])
    return np.round(np.interp(inside, own, times) + others - inside)


def _ticks(own: pd.Index, other: pd.Index) -> tuple[FloatArray, FloatArray]:
    """Both, in the periods of the first. So no other label's place depends on the rest."""
    both = own.append(other)
    if not isinstance(own, pd.DatetimeIndex):
        ticks = both.to_numpy(float) / np.diff(own).min()
    elif months := _months_apart(own):
        ticks = (_months(both) - _months(own)[0]) // months
    elif frequency := _frequency_of(own):
        before = pd.date_range(end=own[-1], start=both.min(), freq=frequency)
        after = pd.date_range(own[-1], max(both.max(), own[-1]), freq=frequency)
        ticks = before.union(after).searchsorted(both, side="right")
    else:
        ticks = own.searchsorted(both)
    return ticks[: len(own)] * 1.0, ticks[len(own) :] * 1.0


def _months(dates: pd.DatetimeIndex) -> IntArray:
    return (12 * dates.year + dates.month).to_numpy(np.intp)


def _months_apart(dates: pd.DatetimeIndex) -> int:
    """The fewest between two rows, if its periods are whole months; and otherwise 0."""
    apart = dates[1:] - dates[:-1]
    is_monthly = apart.median() > _FOUR_WEEKS and read_clock(dates) is not None
    return int(np.diff(_months(dates)).min()) if is_monthly else 0


def next_labels(labels: pd.Index, count: int) -> pd.Index:
    """Of so many periods after the last; or the numbers of the steps, if there is no calendar."""
    dates, steps, spelling = as_dates(labels), np.arange(1, count + 1), _spelling_of(labels)
    if dates is not None and isinstance(dates, pd.PeriodIndex):
        stride = np.diff(dates.asi8).min() // dates.freq.n
        return pd.PeriodIndex([dates[-1] + int(stride * each) for each in steps], name=labels.name)
    if (stamps := _instants(labels, spelling)) is not None and (frequency := _frequency_of(stamps)):
        later = pd.date_range(stamps[-1], periods=count + 1, freq=frequency, name=labels.name)[1:]
        return later.strftime(spelling).astype(labels.dtype) if spelling else later
    if labels.dtype.kind in "iufm" and labels.is_monotonic_increasing and labels.is_unique:
        return pd.Index(labels[-1] + np.diff(labels).min() * steps, name=labels.name)
    return pd.RangeIndex(1, count + 1, name="step")


def _frequency_of(dates: pd.DatetimeIndex) -> str | pd.DateOffset | None:
    """Its own; or that of a calendar with gaps. Future holidays are not known."""
    with own_warnings("ignore"):  # pandas is changing the type that this has.
        if frequency := dates.freq or dates.inferred_freq:
            return frequency
    if (clock := read_clock(dates)) is None:
        return None
    if months := _months_apart(dates):
        anchored = (each(months) for each in _MONTHLY if all(map(each().is_on_offset, dates)))
        return next(anchored, pd.DateOffset(months=months))
    days = dates.tz_localize(None).normalize()
    if (shortest := (days[1:] - days[:-1]).min()) == _DAY:
        open_days = [_WEEKDAYS[each] for each in np.unique(dates.day_of_week)]
        return (
            "D"
            if len(open_days) == len(_WEEKDAYS)
            else pd.offsets.CDay(weekmask=" ".join(open_days))
        )
    if shortest < _DAY and len(clock.seasons) == 1:  # In sessions, whose hours are not known.
        return None
    return pd.tseries.frequencies.to_offset(((dates[1:] - dates[:-1]) / clock.steps).median())
