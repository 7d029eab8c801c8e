"""When, and in which unit of a panel, each value of a sample was observed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._storage import Stored
from .._typing import FloatArray, IntArray
from .calendar import Clock, read_clock
from .panels import read_panel
from .sample import Sample

Seasons = tuple[int, ...]
# One mistyped year must not make paths of millions: a gap is cut to twice the series, or to this,
# by when the process has long forgotten.
_LONG_GAP = 1000


@dataclass(frozen=True, eq=False)
class Timing(Stored):
    """
    Values in order of unit, then time.

    A *path* holds every period from each unit's first value to its last, unit after unit.
    """

    times: IntArray
    # The position of each unit's first value.
    starts: IntArray
    # Periods that the index's frequency suggests.
    seasons: Seasons = ()

    @property
    def units(self) -> int:
        return len(self.starts)

    @cached_property
    def unit(self) -> IntArray:
        """The unit of each value."""
        return np.arange(self.units).repeat(np.diff(self.starts, append=len(self.times)))

    @cached_property
    def spans(self) -> IntArray:
        """Each unit's number of periods."""
        return self.times[np.append(self.starts[1:], 0) - 1] - self.times[self.starts] + 1

    @property
    def usual_span(self) -> float:
        """Their median."""
        return self.length if self.units == 1 else float(np.median(self.spans))

    @property
    def longest_span(self) -> int:
        return self.length if self.units == 1 else int(self.spans.max())

    @cached_property
    def ages(self) -> IntArray:
        """Periods since the first value of the same unit."""
        firsts = self.times[self.starts]
        return self.times - (firsts if self.units == 1 else firsts[self.unit])

    @cached_property
    def positions(self) -> IntArray:
        """Where each value is in a path."""
        if self.units == 1:
            return self.ages
        return self.ages + (self.spans.cumsum() - self.spans)[self.unit]

    @cached_property
    def length(self) -> int:
        """Of a path."""
        return int(self.spans.sum() if self.units > 1 else self.times[-1] - self.times[0] + 1)

    @property
    def gaps(self) -> int:
        return self.length - len(self.times)

    @cached_property
    def is_unbroken(self) -> bool:
        return self.units == 1 and not self.gaps

    @property
    def seasons_if_unbroken(self) -> Seasons | None:
        return self.seasons if self.is_unbroken else None

    def spread(self, values: np.ndarray, fill: float = 0.0) -> FloatArray:
        """Each row of values as a path, with `fill` in the gaps."""
        if not self.gaps:
            return values
        paths = np.full((*values.shape[:-1], self.length), fill)
        paths[..., self.positions] = values
        return paths

    def complete(self, lags: Sequence[int]) -> IntArray:
        """The positions in a path of the values whose `lags` are all present."""
        if self.is_unbroken:
            return np.arange(max(lags, default=0), self.length)
        rows = self.positions[self.ages >= max(lags, default=0)]
        if self.gaps:
            present = np.zeros(self.length, bool)
            present[self.positions] = True
            for lag in lags:
                rows = rows[present[rows - lag]]
        return rows


def unbroken(nobs: int, seasons: Seasons = ()) -> Timing:
    """Of one series without gaps."""
    return Timing(np.arange(nobs), np.zeros(1, np.intp), seasons)


def arrange(sample: Sample) -> tuple[Sample, Timing]:
    """The sample in order of unit and time, and its timing. Only a panel's rows are moved."""
    nobs, index = len(sample.values), sample.index
    if index is not None and (panel := read_panel(index, sample.values.reshape(nobs, -1)[:, 0])):
        order = np.lexsort((panel.dates, panel.units))
        clock = read_clock(panel.calendar, is_time=True)
        times = _times(clock, np.ones(len(panel.calendar) - 1, np.intp))[panel.dates[order]]
        starts = np.flatnonzero(np.diff(panel.units[order], prepend=-1))
        origin = sample.origin and sample.origin.take(order)
        ordered = replace(
            sample, values=sample.values[order], index=index[order], rows=None, origin=origin
        )
        return ordered, Timing(times, starts, clock.seasons if clock else ())
    return sample, series_timing(nobs, index, sample.rows)


def series_timing(nobs: int, index: pd.Index | None, rows: IntArray | None = None) -> Timing:
    """Of one series with these labels, which stood at these rows if some were missing."""
    clock = None if index is None else read_clock(index)
    if clock is None and rows is None:
        return unbroken(nobs)
    steps = np.ones(nobs - 1, np.intp) if rows is None else np.diff(rows)
    return Timing(_times(clock, steps), np.zeros(1, np.intp), clock.seasons if clock else ())


def _times(clock: Clock | None, rows: IntArray) -> IntArray:
    """From the index's steps, or else from the rows between values. A missing value is a gap."""
    if clock is None:
        steps = rows // np.gcd.reduce(rows) if len(rows) else rows
    else:
        steps = np.maximum(clock.steps - clock.holidays, np.minimum(rows, clock.steps))
    return np.append(0, np.minimum(steps, max(2 * len(steps), _LONG_GAP)).cumsum())
