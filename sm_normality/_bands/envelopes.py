"""Limits for the ordered normal scores of a sample."""

import math

import numpy as np
from scipy import special

from .._nulls.replicates import Replicates
from .._statistics.edf import expected_scores, log_beta_cdf
from .._typing import FloatArray, IntArray

Limits = tuple[FloatArray, FloatArray]
# A longer sample is summarised in about this many groups of ranks, so memory is not reps x n.
_GROUPS = 500
_GOLDEN = (math.sqrt(5) - 1) / 2
# A quantile that few replicates set would fit them better than it fits new ones. So the band's
# shape is from this tail, or one that holds so many replicates, up to the largest.
_TAIL, _FEWEST_IN_TAIL, _LARGEST_TAIL = 0.025, 25, 0.2
# SciPy's inverse loses accuracy beyond this log probability, which autocorrelation can reach.
_INVERTIBLE = -50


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
    if log_tail > _INVERTIBLE:
        lower = special.ndtri(special.betaincinv(rank, nobs + 1 - rank, math.exp(log_tail)))
        return lower, -lower[::-1]
    lower, high = np.full(nobs, -math.sqrt(2 * (critical + 50))), expected_scores(nobs)
    for _ in range(45):
        middle = (lower + high) / 2
        tail = log_beta_cdf(rank, nobs, special.log_ndtr(middle), special.log_ndtr(-middle))
        lower, high = np.where(tail < log_tail, (middle, high), (lower, middle))
    return lower, -lower[::-1]


class QuantileEnvelope:
    """
    The replicates' pointwise quantiles, widened about their median by one factor.

    The factor is set so that a share `alpha` of the replicates leave the band. The sample has no
    part in it, so a fresh sample leaves the band as often as the tested one.
    """

    def __init__(self, nobs: int, spacing: float = 0.0) -> None:
        self._expected, self._starts = expected_scores(nobs), group_starts(nobs)
        # Tied scores have quantiles that jump; spread over their step, they vary as others do.
        self._spread = spacing * (np.arange(nobs) * _GOLDEN % 1 - 0.5) if spacing else None
        self._slack = spacing / 2

    def summarise(self, scores: FloatArray) -> FloatArray:
        """Least and greatest gap to the expected score in each group: as they are, then untied."""
        curves = [scores] if self._spread is None else [scores, np.sort(scores + self._spread)]
        gaps = [curve - self._expected for curve in curves]
        ends = [
            f.reduceat(gap, self._starts, axis=1) for gap in gaps for f in (np.minimum, np.maximum)
        ]
        return np.stack(ends, axis=1)

    def limits(self, replicates: FloatArray, levels: list[float]) -> list[Limits]:
        """The band at each level, from the replicates' summaries."""
        replicates = replicates[np.isfinite(replicates).all(axis=(1, 2))]
        if not len(replicates):  # Each came out constant, so no curve can be ruled out.
            return [(self._expected - np.inf, self._expected + np.inf)] * len(levels)
        least, greatest = replicates[:, -2], replicates[:, -1]
        tail = min(max(_TAIL, _FEWEST_IN_TAIL / len(replicates)), _LARGEST_TAIL)
        centre = np.median(least + greatest, axis=0) / 2
        # The factor is judged by the quantiles that an extreme replicate leaves when set aside.
        tails = np.array([tail, min(tail + 1 / len(replicates), 2 * _LARGEST_TAIL)])
        below, below_rest = np.maximum(centre - np.quantile(least, tails, axis=0), 1e-12)
        above, above_rest = np.maximum(np.quantile(greatest, 1 - tails, axis=0) - centre, 1e-12)
        low, high = centre - self._slack, centre + self._slack
        needed = np.maximum(
            (low - replicates[:, 0]) / below_rest, (replicates[:, 1] - high) / above_rest
        )
        factors = Replicates(needed.max(axis=1), "upper").critical_value(np.array(levels))
        widths = np.diff(self._starts, append=len(self._expected))
        lowers = (self._expected + (low - f * below).repeat(widths) for f in factors)
        uppers = (self._expected + (high + f * above).repeat(widths) for f in factors)
        return list(zip(lowers, uppers, strict=True))
