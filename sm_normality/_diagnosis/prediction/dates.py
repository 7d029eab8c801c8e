"""Where other rows stand on the clock of a sample, and the labels of the periods after it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._inputs.calendar import as_dates, as_timestamps, counts_time, read_clock
from ..._inputs.timeline import Timeline
from ..._inputs.timing import series_timing
from ..._typing import FloatArray
from .new_rows import NewRows

# A frequency is inferred from so many of the last dates, if not all of them are regular.
_LAST_DATES = 24, 8, 3
_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
_DAY, _SHORTEST_MONTH = pd.Timedelta(days=1), pd.Timedelta(days=28)


def on_one_calendar(own: pd.Index, other: pd.Index) -> tuple[pd.Index, pd.Index] | None:
    """Both as instants, or as numbers that count time; None unless both tell it."""
    if own.nlevels > 1 or other.nlevels > 1 or other.hasnans:
        return None
    if counts_time(own):
        is_time = counts_time(other) or (other.dtype.kind in "iuf" and other.min() > own.max())
        return (own, other.rename(own.name)) if is_time else None
    first, second = as_timestamps(own), as_timestamps(other)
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


def periods_after(own: pd.Index, other: pd.Index) -> FloatArray:
    """From the last of its `own` labels to each of the others, on one calendar."""
    both = own.union(other.unique()).unique().sort_values()
    times = series_timing(len(both), both).times.astype(float)
    return times[both.get_indexer(other)] - times[both.get_loc(own[-1])]


def times_of(new: NewRows, timeline: Timeline) -> FloatArray | None:
    """Those of new rows among the timeline's; None if nothing dates them."""
    times, labels = timeline.timing.times.astype(float), timeline.labels
    if (clock := timeline.clock) is not None:
        step = np.diff(clock.values).min()
        inside = new.design[:, clock.column].clip(clock.values[0], clock.values[-1])
        beyond = (new.design[:, clock.column] - inside) / step
        return np.round(np.interp(inside, clock.values, times) + beyond)
    if both := on_one_calendar(labels, new.frame.index):
        return times[-1] + periods_after(*both)
    if new.are_own and labels.is_unique and (places := labels.get_indexer(new.index)).min() >= 0:
        return times[places]
    return None


def next_labels(labels: pd.Index, count: int) -> pd.Index:
    """Of so many periods after the last; or the numbers of the steps, if there is no calendar."""
    dates, steps = as_dates(labels), np.arange(1, count + 1)
    if dates is not None and isinstance(dates, pd.PeriodIndex):
        stride = np.diff(dates.asi8).min() // dates.freq.n
        return pd.PeriodIndex([dates[-1] + int(stride * each) for each in steps], name=labels.name)
    if (stamps := as_timestamps(labels)) is not None and (frequency := _frequency_of(stamps)):
        return pd.date_range(stamps[-1], periods=count + 1, freq=frequency, name=labels.name)[1:]
    if labels.dtype.kind in "iufm" and labels.is_monotonic_increasing and labels.is_unique:
        clock = read_clock(labels)
        if clock and clock.seasons and labels.dtype.kind != "m":  # Such as 202403.
            return pd.RangeIndex(1, count + 1, name="step")
        return pd.Index(labels[-1] + np.diff(labels).min() * steps, name=labels.name)
    return pd.RangeIndex(1, count + 1, name="step")


def _frequency_of(dates: pd.DatetimeIndex) -> str | pd.DateOffset | None:
    """Its own; or that of a calendar with gaps. Future holidays are not known."""
    if frequency := dates.freq or dates.inferred_freq:
        return frequency
    if (clock := read_clock(dates)) is None:
        return None
    days = dates.tz_localize(None).normalize()
    shortest = (days[1:] - days[:-1]).min()
    if shortest == _DAY:
        weekdays = " ".join(_WEEKDAYS[each] for each in np.unique(dates.dayofweek))
        return "D" if dates.dayofweek.nunique() == 7 else pd.offsets.CDay(weekmask=weekdays)
    if shortest < _DAY and len(clock.seasons) == 1:  # In sessions, whose hours are not known.
        return None
    if frequency := next(
        filter(None, (pd.infer_freq(dates[-last:]) for last in _LAST_DATES)), None
    ):
        return frequency
    step = ((dates[1:] - dates[:-1]) / clock.steps).median()
    if step < _SHORTEST_MONTH:
        return pd.tseries.frequencies.to_offset(step)
    months = round(step.days / 30.4)
    return pd.offsets.MonthEnd(months) if dates[-1].is_month_end else pd.DateOffset(months=months)
