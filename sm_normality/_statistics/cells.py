"""The intervals that a forecast's quantiles, draws or counts cut each normal score into."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._storage import Stored
from .._typing import FloatArray, IntArray
from .scores import Scores, intervals, points

# Cuts that all rows share are looked up on a grid this fine, which moves no probability by more
# than 1e-4. A binary search would cost as much as the rest of a test.
_STEPS, _REACH = 2048, 7
# Rows, nodes and degrees that give the attenuation of a correlation to two digits.
_TYPICAL_ROWS, _NODES, _DEGREES = 32, np.linspace(-5, 5, 401), 30
CORRELATIONS = np.linspace(-1, 1, 201)


@dataclass(frozen=True, eq=False)
class Cells(Stored):
    """
    Increasing cuts: a row for each observation, padded with infinity, or one row for all.

    A score above its row's `limit` is seen exactly, as that of a large count all but is.
    """

    cuts: FloatArray
    limits: FloatArray | None = None

    @property
    def is_shared(self) -> bool:
        return len(self.cuts) == 1

    @cached_property
    def freedom(self) -> int:
        """How many features of the distribution its cells can tell apart, up to four."""
        if self.limits is not None:
            return 4
        return min(len(np.unique(self.cuts[np.isfinite(self.cuts)].round(6))), 4)

    @cached_property
    def _padded(self) -> FloatArray:
        """The upper end of each cell. Their number is a power of two, for the search."""
        count = self.cuts.shape[1]
        spare = 2 ** count.bit_length() - count
        return np.pad(self.cuts, ((0, 0), (0, spare)), constant_values=np.inf)

    @cached_property
    def _all(self) -> Scores:
        lower = np.pad(self._padded[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf)
        return intervals(lower.ravel(), self._padded.ravel())

    @cached_property
    def _terms(self) -> FloatArray:
        is_used = self._all.upper > self._all.lower
        terms = np.zeros((4, len(is_used)))
        terms[:, is_used] = self._all.take(is_used).hermite_terms()
        return terms

    @cached_property
    def _on_grid(self) -> IntArray:
        middles = (np.arange(2 * _REACH * _STEPS) + 0.5) / _STEPS - _REACH
        return self.cuts[0].searchsorted(middles)

    def _find(self, z: FloatArray) -> IntArray:
        """The place of each score's cell among those of all rows."""
        if self.is_shared:
            return self._on_grid.take(((z + _REACH) * _STEPS).astype(np.intp), mode="clip")
        rows, width = self._padded.shape
        ends, places = self._padded.ravel(), np.tile(np.arange(rows) * width, (len(z), 1))
        while width := width // 2:
            places += width * (ends[width - 1 :].take(places) < z)
        return places

    def locate(self, z: FloatArray) -> Scores:
        """What is seen of each row of scores."""
        seen = self._all.take(self._find(z))
        if self.limits is None:
            return seen
        is_exact = z > self.limits
        lower, upper = np.where(is_exact, z, seen.lower), np.where(is_exact, z, seen.upper)
        assert seen.log_mass is not None
        return Scores(lower, upper, np.where(is_exact, -np.inf, seen.log_mass))

    def hermite_terms(self, z: FloatArray) -> FloatArray:
        """Those of `locate`, from a table."""
        terms = self._terms.take(self._find(z), axis=1)
        if self.limits is not None:
            is_exact = z > self.limits
            terms[:, is_exact] = points(z[is_exact]).hermite_terms()
        return terms

    def widened(self, first: float, last: float) -> tuple[FloatArray, FloatArray]:
        """The ends of the cells that reach from one score to another, for each row."""
        if self.is_shared and self.limits is None:  # Exactly, as these are often cuts themselves.
            ends = self._all.take(self.cuts[0].searchsorted([[first], [last]]))
        else:
            ends = self.locate(np.broadcast_to([[first], [last]], (2, len(self.cuts))))
        return ends.lower[0], ends.upper[1]

    def attenuation(self) -> FloatArray:
        """The correlation of two expected scores, if the scores have each of CORRELATIONS."""
        rows = np.unique(np.linspace(0, len(self.cuts) - 1, _TYPICAL_ROWS).astype(int))
        typical = Cells(self.cuts[rows], None if self.limits is None else self.limits[rows])
        seen = typical.hermite_terms(np.tile(_NODES[:, None], len(rows)))[0]
        weights = np.exp(-(_NODES**2) / 2)
        weights /= weights.sum()
        # Mehler's expansion: the part of degree k has the correlation to the power k.
        degrees = np.arange(1, _DEGREES + 1)
        polynomials = special.eval_hermitenorm(degrees[:, None], _NODES)
        parts = (polynomials @ (weights * seen.mean(axis=1))) ** 2 / special.factorial(degrees)
        parts /= max(weights @ (seen**2).mean(axis=1), parts.sum(), 1e-300)
        rest = (1 - parts.sum()) * np.maximum(CORRELATIONS, 0) ** (3 * _DEGREES)
        return CORRELATIONS[:, None] ** degrees @ parts + rest


def shared_cells(levels: FloatArray) -> Cells:
    """At these probabilities, for every observation."""
    return Cells(special.ndtri(levels)[None])
