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
from .._typing import FloatArray
from .discrete_values import as_counts, piled_values, rise_at_each, rise_by_count, with_exact_ties
from .forms import Columns, Naming, check_points
from .located import Located, UnknownShares, located
from .outline import QuantileOutline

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

    def outline(self, nobs: int) -> QuantileOutline:
        return QuantileOutline(self.values, self.levels, "quantiles")

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        values, notes = self._in_order(naming)
        if len(self.levels) > 1:
            check_points(values, y, naming)
        cells, unknown, beyond_ties = shared_cells(self.levels), None, None
        values = with_exact_ties(values, y)
        has_ties = (values == y[:, None]).any()
        if has_ties and (counts := as_counts(values, y, cells.cuts[0])):
            values, y = counts
            unknown = self._shares_of_counts(values, y, cells.cuts[0])
            beyond_ties = _beyond_ties(values, y, self.levels)
            cells = Cells(special.ndtri((unknown.least + unknown.most) / 2)[unknown.patterns])
        elif has_ties and len(piles := piled_values(values, y, cells.cuts[0], rise=0.0)):
            cuts = np.where(np.isin(values, piles), -np.inf, cells.cuts[0])
            cells = Cells(np.maximum.accumulate(cuts, axis=1))
        ends = np.pad(cells.cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        ends, rows = np.broadcast_to(ends, (len(y), ends.shape[1])), np.arange(len(y))
        # Cuts repeat where quantiles are equal.
        below = (values < y[:, None]).sum(axis=1)
        lower = ends[rows, below]
        upper = np.where(ends > lower[:, None], ends, np.inf).min(axis=1)
        found = located(intervals(lower, upper))
        return replace(
            found,
            cells=cells,
            levels=self.levels,
            unknown=unknown,
            beyond_ties=beyond_ties,
            notes=notes,
        )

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

    def _shares_of_counts(
        self, counts: FloatArray, y: FloatArray, cuts: FloatArray
    ) -> UnknownShares:
        """Up to a quantile there is its level, and at most the next or what one count adds."""
        values, patterns = np.unique(counts, axis=0, return_inverse=True)
        last = len(cuts) - 1 - (values[:, :, None] == values[:, None, ::-1]).argmax(axis=2)
        one_more = special.ndtr(cuts[last] + rise_at_each(values, cuts))
        least, most = self.levels[last], np.minimum(one_more, np.append(self.levels, 1)[last + 1])
        # A quantile on a pile takes the place of the last one that is not, or else has no share.
        piles = piled_values(counts, y, cuts, rise_by_count(counts, cuts))
        kept = np.maximum.accumulate(np.where(np.isin(values, piles), -1, range(len(cuts))), axis=1)
        least, most, last = (
            np.where(kept < 0, 0, np.take_along_axis(each, kept, axis=1))
            for each in (least, most, last)
        )
        return UnknownShares(least, most, last, patterns.ravel())


def _beyond_ties(quantiles: FloatArray, y: FloatArray, levels: FloatArray) -> float:
    """A quantile claims only that its level is between the shares below it and up to it."""
    below, up_to = np.mean(y[:, None] < quantiles, axis=0), np.mean(y[:, None] <= quantiles, axis=0)
    return float(
        np.max(np.maximum(below - levels, levels - up_to) / np.sqrt(levels * (1 - levels)))
    )
