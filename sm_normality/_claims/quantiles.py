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

from .._notes import Kind, Note
from .._statistics.cells import Cells, shared_cells
from .._statistics.scores import intervals
from .._typing import BoolArray, FloatArray
from .discrete_values import as_counts, rise_by_count, with_exact_ties
from .forms import Columns, Naming, check_points
from .located import Located, UnknownShares, located

# Quantiles may cross by this share of their range, which is rounding.
_ROUNDING = 1e-9
# If they cross in more than this share of the rows, their levels are likelier to be wrong.
_MOST_CROSSING = 0.5
_REARRANGED = Kind(
    "rearranged",
    "The quantiles cross in {count:,} of {nobs:,} rows, and were sorted there (the rearrangement "
    "of Chernozhukov, Fernández-Val and Galichon, 2010).",
)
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
        values, notes = self._in_order(naming)
        if len(self.levels) > 1:
            check_points(values, y, naming)
        cells, unknown = shared_cells(self.levels), None
        values = with_exact_ties(values, y)
        is_flat, has_ties = np.diff(values, axis=1) <= 0, (values == y[:, None]).any()
        if has_ties and (counts := as_counts(values, y, cells.cuts[0])):
            values, y = counts
            unknown = self._shares_of_counts(values, cells.cuts[0])
            cells = Cells(special.ndtri((unknown.least + unknown.most) / 2)[unknown.patterns])
        elif has_ties and is_flat.any():
            cells = Cells(_cuts_beside_piles(values, cells.cuts[0], is_flat))
        ends = np.pad(cells.cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        ends, rows = np.broadcast_to(ends, (len(y), ends.shape[1])), np.arange(len(y))
        # Cuts repeat where quantiles are equal.
        below = (values < y[:, None]).sum(axis=1)
        lower = ends[rows, below]
        upper = np.where(ends > lower[:, None], ends, np.inf).min(axis=1)
        found = located(intervals(lower, upper))
        return replace(found, cells=cells, levels=self.levels, unknown=unknown, notes=notes)

    def _in_order(self, naming: Naming) -> tuple[FloatArray, tuple[Note, ...]]:
        """Quantiles that were each fitted on their own may cross here and there."""
        finite = np.where(np.isfinite(self.values), self.values, 0)
        crosses = np.diff(self.values, axis=1) < -_ROUNDING * np.ptp(finite, axis=1)[:, None]
        is_crossed = crosses.any(axis=1)
        if not is_crossed.any():
            return self.values, ()
        if is_crossed.mean() > _MOST_CROSSING:
            column = np.argwhere(crosses)[0, 1]
            low, high = self.levels[column : column + 2]
            raise naming.error(_CROSSING, is_crossed, low=low, high=high)
        note = _REARRANGED(count=int(is_crossed.sum()), nobs=len(is_crossed))
        return np.sort(self.values, axis=1), (note,)

    def _shares_of_counts(self, counts: FloatArray, cuts: FloatArray) -> UnknownShares:
        """Up to a quantile there is its level, and at most the next or what one count adds."""
        values, patterns = np.unique(counts, axis=0, return_inverse=True)
        last = len(cuts) - 1 - (values[:, :, None] == values[:, None, ::-1]).argmax(axis=2)
        one_more = special.ndtr(cuts[last] + rise_by_count(values, cuts))
        most = np.minimum(one_more, np.append(self.levels, 1)[last + 1])
        return UnknownShares(self.levels[last], most, last, patterns.ravel())


def _cuts_beside_piles(values: FloatArray, cuts: FloatArray, is_flat: BoolArray) -> FloatArray:
    """Equal quantiles mark a pile, as of zeros. Of unknown share, it joins the next cell."""
    in_pile = np.pad(is_flat, ((0, 0), (1, 0))) | np.pad(is_flat, ((0, 0), (0, 1)))
    # The lowest quantile alone may be on the pile that other rows have.
    in_pile |= np.isin(values, np.unique(values[:, 1:][is_flat]))
    return np.maximum.accumulate(np.where(in_pile, -np.inf, cuts), axis=1)
