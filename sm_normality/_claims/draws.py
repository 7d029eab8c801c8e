"""
A forecast given as m draws.

If the observation has their distribution, its rank among them is uniform on m + 1 places. With b
draws below it and u at most it, its PIT therefore lies between b / (m + 1) and (u + 1) / (m + 1).
That is the basis of the rank histogram (Hamill, 2001).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._statistics.cells import Cells, shared_cells
from .._statistics.scores import intervals
from .._typing import FloatArray
from .discrete_values import with_exact_ties
from .forms import LONGEST_PATH, MOST_CELLS, Columns, Naming, check_points
from .located import Located, frequencies, located
from .outline import USUAL_LEVELS, QuantileOutline

# With fewer, the least and the greatest draw do not span a 90% interval.
FEWEST_DRAWS = 19
# Rows of draws that differ by less, over their range, are the same in single precision.
_SAME_SHAPE = 1e-4


def among_draws(below: np.ndarray, upto: np.ndarray, count: int) -> Located:
    """From how many of `count` draws are below each value, and at most it; with a cell a rank."""
    total = count + 1
    found = located(intervals(special.ndtri(below / total), special.ndtri((upto + 1) / total)))
    return replace(found, cells=shared_cells(np.arange(1, total) / total))


@dataclass(frozen=True, eq=False)
class Draws(Columns):
    @property
    def words(self) -> str:
        return f"{self.values.shape[1]:,} draws"

    def widths(self) -> FloatArray | None:
        return self.values.std(axis=1)

    def correlations(self) -> FloatArray | None:
        """Of the rows' normal scores, where each column is one simulated path."""
        if self.length > LONGEST_PATH or not np.isfinite(self.values).all():
            return None
        ranks = self.values.argsort(axis=1).argsort(axis=1)
        return np.atleast_2d(np.corrcoef(special.ndtri((ranks + 0.5) / ranks.shape[1])))

    def outline(self, nobs: int) -> QuantileOutline:
        return QuantileOutline(
            np.quantile(self.values, USUAL_LEVELS, axis=1).T, USUAL_LEVELS, "draws"
        )

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        """The observation is as likely to have one rank among the draws as another."""
        values, count = with_exact_ties(self.values, y), self.values.shape[1]
        below, upto = (values < y[:, None]).sum(axis=1), (values <= y[:, None]).sum(axis=1)
        check_points(values, y, naming)
        found = among_draws(below, upto, count)
        if (below == upto).all():
            return replace(found, shared_draws=count if self._are_shared() else 0)
        counts = frequencies(
            y,
            lambda value: (values <= value[:, None]).mean(axis=1),
            lambda: (values.mean(axis=1), values.var(axis=1)),
        )
        return replace(found, cells=_cells_of_ties(values, y), frequencies=counts)

    def _are_shared(self) -> bool:
        """Whether every row has the same draws, but for level and scale."""
        some = np.sort(self.values[:: 1 + len(self.values) // FEWEST_DRAWS], axis=1)
        shapes = (some - some[:, :1]) / (some[:, -1:] - some[:, :1])
        return bool(np.ptp(shapes, axis=0).max() < _SAME_SHAPE)


def _cells_of_ties(values: FloatArray, y: FloatArray) -> Cells:
    """One for each of the first distinct values among the draws and the observation."""
    pooled = np.sort(np.column_stack([values, y]), axis=1)
    rows, ranks = np.nonzero(np.diff(pooled, axis=1))
    places = np.arange(len(rows)) - rows.searchsorted(rows)
    kept, width = places < MOST_CELLS, min(places.max(initial=0) + 1, MOST_CELLS)
    cuts = np.full((len(y), width), np.inf)
    cuts[rows[kept], places[kept]] = special.ndtri((ranks[kept] + 1) / pooled.shape[1])
    is_open = np.isin(np.arange(len(y)), rows[~kept])
    return Cells(cuts, np.where(is_open, cuts[:, -1], np.inf) if is_open.any() else None)
