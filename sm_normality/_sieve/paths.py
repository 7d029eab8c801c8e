"""
Series of about one length side by side, with their own ends and gaps; and their regressions.

Each regression solves its normal equations, as in `lagged`. A row that lacks a lag gets the weight
0, so that series with different gaps share one product of arrays.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from .._inputs.timing import Timing
from .._statistics.batch import Once
from .._typing import BoolArray, FloatArray, IntArray
from .lagged import Lags, solve

K = TypeVar("K", bound=Hashable)
Rows = Sequence[int] | IntArray
# Widths come in steps of at least this, and four to each doubling: padding costs a quarter at most.
_LEAST_STEP = 8
# The most values in the lags of one path at a time, which bounds the memory of a long series.
_PIECE = 250_000


def padded_width(length: int) -> int:
    """It depends on the path alone, so that the path's sums round alike in any company."""
    step = max(_LEAST_STEP, 2 ** (length.bit_length() - 3))
    return int(-(-length // step) * step)


def places_of(keys: Iterable[K]) -> dict[K, list[int]]:
    """The positions at which each key stands."""
    keys = list(keys)
    if keys and keys.count(keys[0]) == len(keys):
        return {keys[0]: list(range(len(keys)))}
    places = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return places


class Paths:
    """
    One path a row, with 0 in its gaps and after its end. One series is a row of one.

    Paths of a panel share their timing.
    """

    def __init__(self, values: FloatArray, timings: Sequence[Timing], ages: np.ndarray) -> None:
        self.values, self.timings = values, timings
        # Periods since the first value of the unit; -1 where there is no value.
        self.ages = ages

    @classmethod
    def of(cls, series: Sequence[FloatArray], timings: Sequence[Timing]) -> Paths:
        """From the values of each series."""
        blocks = [timing.spread(own)[None] for own, timing in zip(series, timings, strict=True)]
        return cls.of_blocks(blocks, timings)

    @classmethod
    def of_blocks(cls, blocks: Sequence[FloatArray], timings: Sequence[Timing]) -> Paths:
        """From arrays whose rows are paths of one length."""
        shape, row = (len(timings), padded_width(max(block.shape[1] for block in blocks))), 0
        values, ages = np.zeros(shape), np.full(shape, -1, np.int32)
        for block in blocks:
            values[row : row + len(block), : block.shape[1]] = block
            row += len(block)
        for timing, rows in places_of(timings).items():
            ages[rows, : timing.length] = timing.spread(timing.ages, -1)
        return cls(values, timings, ages)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Rows) -> Paths:
        """These rows, which are in increasing order."""
        if len(rows) == len(self):
            return self
        return Paths(self.values[rows], [self.timings[row] for row in rows], self.ages[rows])

    def with_values(self, values: FloatArray) -> Paths:
        return Paths(values, self.timings, self.ages)

    def series(self, row: int) -> FloatArray:
        """The values of one path, without its gaps."""
        return self.values[row, self.timings[row].positions]

    @Once
    def lengths(self) -> IntArray:
        return np.array([timing.length for timing in self.timings])

    @Once
    def counts(self) -> IntArray:
        """The number of values in each path."""
        return np.array([len(timing.times) for timing in self.timings])

    @Once
    def _rows_with_gaps(self) -> IntArray:
        return np.flatnonzero(self.counts < self.lengths)

    def complete(self, lags: Lags) -> BoolArray:
        """Which values have all these lags present."""
        found = self.ages >= max(lags)
        if len(rows := self._rows_with_gaps):
            is_present, own = self.ages[rows] >= 0, found[rows]
            for lag in lags:
                own[:, lag:] &= is_present[:, :-lag]
            found[rows] = own
        return found

    def cross_products(self, lags: Lags, used: BoolArray) -> FloatArray:
        """Over the `used` values of each path, of the value and its lags, in that order."""
        return LagRegression(self, lags, used).gram


class LagRegression:
    """Least squares of the `used` values of each path on these lags, or on some of them."""

    def __init__(self, paths: Paths, lags: Lags, used: BoolArray) -> None:
        self._values, self._shifts, self._used = paths.values, (0, *lags), used
        first, width = max(int(used.any(axis=0).argmax()), *lags), used.shape[1]
        if width * len(self._shifts) <= _PIECE:
            first = max(lags)  # Whatever the other paths use.
        size = _PIECE // len(self._shifts)
        self._pieces = [(at, min(at + size, width)) for at in range(first, width, size)]
        self._kept: list[tuple[slice, FloatArray]] = []
        self.gram = np.zeros((len(used), len(self._shifts), len(self._shifts)))
        for columns, design in self._designs():
            self.gram += design @ design.transpose(0, 2, 1)
            self._kept = [] if self._pieces[1:] else [(columns, design)]

    def _designs(self) -> Iterator[tuple[slice, FloatArray]]:
        for start, stop in self._pieces:
            design = np.empty((len(self._values), len(self._shifts), stop - start))
            weights = self._used[:, start:stop].astype(float)
            for row, shift in enumerate(self._shifts):
                np.multiply(self._values[:, start - shift : stop - shift], weights, design[:, row])
            yield slice(start, stop), design

    def params(self, chosen: BoolArray | None = None) -> FloatArray:
        """Each path's coefficients; 0 for the lags that it has not `chosen`."""
        if chosen is None:
            return solve(self.gram)
        kept = np.ones(self.gram.shape[:2], bool)
        kept[:, 1:] = chosen
        return solve(self.gram * (kept[:, :, None] & kept[:, None]))

    def residuals(self, params: FloatArray) -> FloatArray:
        """The residuals as paths, with 0 where a value is not used."""
        errors = np.zeros(self._values.shape)
        for columns, design in self._kept or self._designs():
            errors[:, columns] = design[:, 0] - (params[:, None] @ design[:, 1:])[:, 0]
        return errors
