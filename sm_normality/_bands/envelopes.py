"""Limits for the ordered normal scores of a sample."""

from __future__ import annotations

import math

import numpy as np
from scipy import special, stats

from .._nulls.replicates import allowed_count
from .._statistics.edf import expected_scores, log_beta_cdf
from .._typing import FloatArray, IntArray

Limits = tuple[FloatArray, FloatArray]
# A longer sample is summarised in about this many groups of ranks, so memory is not reps x n.
_GROUPS = 500


def group_starts(nobs: int) -> IntArray:
    """First rank of each group; groups are evenly spaced in score, so single in the tails."""
    if nobs <= _GROUPS:
        return np.arange(nobs)
    scores = expected_scores(nobs)
    return np.unique(
        scores.searchsorted(np.linspace(scores[0], scores[-1], _GROUPS)).clip(0, nobs - 1)
    )


def beta_limits(nobs: int, critical: float) -> Limits:
    """The scores at which the qq statistic equals `critical`, rank by rank."""
    rank, log_tail = np.arange(1.0, nobs + 1), -critical - math.log(2)
    if log_tail > -50:
        lower = special.ndtri(special.betaincinv(rank, nobs + 1 - rank, math.exp(log_tail)))
        return lower, -lower[::-1]
    # SciPy's inverse loses accuracy this far out, which strong autocorrelation can reach.
    lower, high = np.full(nobs, -math.sqrt(2 * (critical + 50))), expected_scores(nobs)
    for _ in range(45):
        middle = (lower + high) / 2
        tail = log_beta_cdf(rank, nobs, special.log_ndtr(middle), special.log_ndtr(-middle))
        lower, high = np.where(tail < log_tail, (middle, high), (lower, middle))
    return lower, -lower[::-1]


class RankEnvelope:
    """
    The global envelope by extreme rank length (Myllymäki et al., 2017).

    The band is the hull of the least extreme curves in the pool of sample and replicates,
    so the sample leaves it exactly when it is among the most extreme.
    """

    def __init__(self, scores: FloatArray, spacing: float | None = None) -> None:
        self._scores, self._spacing = scores, spacing
        self._expected, self._starts = expected_scores(len(scores)), group_starts(len(scores))

    def summarise(self, scores: FloatArray) -> FloatArray:
        """Least and greatest gap to the expected score in each group: (m, 2, groups)."""
        if self._spacing:
            # On one level of a grid, curves must tie. Otherwise the noise of their means and
            # spreads decides their ranks, and the sample, which they are centred on, never leaves.
            origin = self._scores[len(self._scores) // 2]
            scores = origin + self._spacing * np.rint((scores - origin) / self._spacing)
        gaps = scores - self._expected
        extremes = [f.reduceat(gaps, self._starts, axis=1) for f in (np.minimum, np.maximum)]
        return np.stack(extremes, axis=1)

    def limits(self, replicates: FloatArray, levels: list[float]) -> list[Limits]:
        """The band at each level, from the replicates' summaries."""
        scores, slack = self._scores, 1e-9 * bool(self._spacing)
        pool = np.concatenate([self.summarise(scores[None]), replicates])
        least, greatest = pool[:, 0], pool[:, 1]
        ranks = np.minimum(stats.rankdata(least, axis=0), stats.rankdata(-greatest, axis=0))
        # Ties in the most extreme rank are broken by the next most extreme, and so on.
        by_extremeness = np.lexsort(np.sort(ranks, axis=1).T[::-1])
        widths = np.diff(self._starts, append=len(scores))
        bands = []
        for alpha in levels:
            kept = by_extremeness[allowed_count(alpha, len(pool)) :]
            lower = self._expected + least[kept].min(axis=0).repeat(widths) - slack
            upper = self._expected + greatest[kept].max(axis=0).repeat(widths) + slack
            if 0 in kept:
                # Where the sample forms the edge, rounding must not put it outside.
                lower, upper = np.minimum(lower, scores - 1e-9), np.maximum(upper, scores + 1e-9)
            bands.append((lower, upper))
        return bands
