"""Series of one length, which is what checks are written for. One series is a stack of one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._notes import Flagged, Note
from .._statistics.batch import Once, standardised_batch
from .._typing import BoolArray, FloatArray
from .grids import Grid, find_grids
from .holds import held_share
from .sample import Sample, standardise_rows
from .timing import Seasons, Timing, arrange, unbroken


class Stack:
    """
    One series a row: the `samples` of a table, the series of a joint sample, or windows.

    Windows are too many to be samples, and come with their `seasons` where a null needs those.
    """

    def __init__(
        self,
        values: FloatArray,
        samples: Sequence[Sample] = (),
        seasons: Sequence[Seasons | None] = (),
    ) -> None:
        self.values, self.samples, self._seasons = values, samples, seasons
        self.z, self.means, self.scales = standardise_rows(values)
        self.batch, self.nobs = standardised_batch(self.z), values.shape[1]
        self.rows = np.arange(len(values))

    def everywhere(self, note: Note) -> Flagged:
        return Flagged(self.rows, lambda row: note)

    @property
    def are_sorted(self) -> BoolArray:
        """Which rows are samples that came sorted."""
        return np.array([sample.is_sorted for sample in self.samples] or [False] * len(self.rows))

    @Once
    def timings(self) -> Sequence[Timing | None]:
        """Each row's, read once for all that share an index; None for panels and broken windows."""
        if not self.samples:
            kinds = {own: unbroken(self.nobs, own) for own in set(self._seasons) if own is not None}
            return [None if own is None else kinds[own] for own in self._seasons]
        keys = [(id(sample.index), id(sample.rows)) for sample in self.samples]
        distinct = dict(zip(keys, self.samples, strict=True))
        read = {key: arrange(sample)[1] for key, sample in distinct.items()}
        single = {key: timing if timing.units == 1 else None for key, timing in read.items()}
        return [single[key] for key in keys]

    @Once
    def _panels(self) -> tuple[Stack, Sequence[Timing]] | None:
        if not any(sample.has_levels for sample in self.samples):
            return None
        samples, timings = zip(*map(arrange, self.samples), strict=True)
        return Stack(np.vstack([sample.values.T for sample in samples]), samples), timings

    @property
    def in_time_order(self) -> Stack:
        """With any panel unit by unit, so that its autocorrelation shows."""
        return self._panels[0] if self._panels else self

    def timing_of(self, row: int) -> Timing:
        """Of a sample, once it is in time order."""
        timing = self._panels[1][row] if self._panels else self.timings[row]
        assert timing is not None
        return timing

    @Once
    def grids(self) -> dict[int, Grid]:
        """By row that lies on a grid: that grid, in standard units."""
        return find_grids(self.batch.sorted)

    @Once
    def held(self) -> dict[int, float]:
        """By row whose values are held: the share of its repeats that rounding explains."""
        return held_share(self.z)
