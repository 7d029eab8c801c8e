"""
A forecast given as quantiles.

An observation between two quantiles has a PIT between their levels, and nothing more is known of
it. So no curve is put through them: each score is an interval, and replicates are cut in the same
way.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._notes import Kind
from .._statistics.cells import Cells, shared_cells
from .._statistics.scores import intervals
from .._typing import BoolArray, FloatArray
from .forms import Columns, Naming, check_points
from .located import Located, UnknownShares, located

# Quantiles may cross by this share of their range, which is rounding.
_ROUNDING = 1e-9
_CROSSING = Kind(
    "crossing",
    "{series} has quantiles that cross in {count:,} row(s): at {label}, that of {low:g} is above "
    "that of {high:g}. Check the columns' levels, or sort each row with numpy.sort.",
)


@dataclass(frozen=True, eq=False)
class Quantiles(Columns):
    levels: FloatArray

    @property
    def words(self) -> str:
        return f"{len(self.levels)} quantile{'s' if len(self.levels) > 1 else ''}"

    def widths(self) -> FloatArray | None:
        return self.values[:, -1] - self.values[:, 0]

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        self._check_order(naming)
        cells, unknown = shared_cells(self.levels), None
        is_flat, has_ties = np.diff(self.values, axis=1) <= 0, (self.values == y[:, None]).any()
        if has_ties and not (y % 1).any() and not (self.values % 1).any():
            unknown = self._shares_of_counts(cells.cuts[0])
            cells = Cells(special.ndtri((unknown.least + unknown.most) / 2)[unknown.patterns])
        elif has_ties and is_flat.any():
            cells = Cells(self._cuts_beside_piles(cells.cuts[0], is_flat))
        ends = np.pad(cells.cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        ends, rows = np.broadcast_to(ends, (len(y), ends.shape[1])), np.arange(len(y))
        # Cuts repeat where quantiles are equal.
        below = (self.values < y[:, None]).sum(axis=1)
        lower = ends[rows, below]
        upper = np.where(ends > lower[:, None], ends, np.inf).min(axis=1)
        found = located(intervals(lower, upper))
        return replace(found, cells=cells, levels=self.levels, unknown=unknown)

    def _check_order(self, naming: Naming) -> None:
        finite = np.where(np.isfinite(self.values), self.values, 0)
        crosses = np.diff(self.values, axis=1) < -_ROUNDING * np.ptp(finite, axis=1)[:, None]
        if crosses.any():
            column = np.argwhere(crosses)[0, 1]
            low, high = self.levels[column : column + 2]
            raise naming.error(_CROSSING, crosses.any(axis=1), low=low, high=high)
        is_point = self.values[:, 0] == self.values[:, -1]
        if len(self.levels) > 1:
            check_points(is_point, self.values[:, 0], naming)

    def _cuts_beside_piles(self, cuts: FloatArray, is_flat: BoolArray) -> FloatArray:
        """Equal quantiles mark a pile, as of zeros. Of unknown share, it joins the next cell."""
        in_pile = np.pad(is_flat, ((0, 0), (1, 0))) | np.pad(is_flat, ((0, 0), (0, 1)))
        # The lowest quantile alone may be on the pile that other rows have.
        in_pile |= np.isin(self.values, np.unique(self.values[:, 1:][is_flat]))
        return np.maximum.accumulate(np.where(in_pile, -np.inf, cuts), axis=1)

    def _shares_of_counts(self, cuts: FloatArray) -> UnknownShares:
        """Up to a quantile there is its level, and at most the next or what one count adds."""
        values, patterns = np.unique(self.values, axis=0, return_inverse=True)
        last = len(cuts) - 1 - (values[:, :, None] == values[:, None, ::-1]).argmax(axis=2)
        span = values[:, -1:] - values[:, :1]
        # The score that one count adds: about the slope of the quantiles, or a Poisson's.
        rise = (cuts[-1] - cuts[0]) / np.maximum(span, 1)
        rise = rise if len(cuts) > 1 else 1 / np.sqrt(np.maximum(np.abs(values), 0.25))
        most = np.minimum(special.ndtr(cuts[last] + rise), np.append(self.levels, 1)[last + 1])
        return UnknownShares(self.levels[last], most, last, patterns.ravel())
