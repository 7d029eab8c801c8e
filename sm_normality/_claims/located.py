"""
Observations, placed in the distributions that were claimed for them.

Each has a normal score Phi^-1(F(y)), or an interval for one, as in `laws`. A value that its law
gives no chance is marked as impossible, and its score is cut to a finite one so that moments exist.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._notes import Note
from .._statistics.cells import Cells
from .._statistics.scores import Scores
from .._storage import Stored
from .._typing import BoolArray, FloatArray, IntArray

# An impossible value has no score. It stands this far out in the pictures and the moments.
_IMPOSSIBLE_SCORE = 6.0
_MOST_BARS = 30
# Counts whose variance is a smaller share of their mean are of a few trials.
_AS_A_POISSON = 0.9
# Gives the mean and the variance of each observation.
Moments = Callable[[], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True, eq=False)
class Frequencies(Stored):
    """The counts of whole numbers up to each of `ends`. The outer bars hold all beyond them."""

    ends: FloatArray
    observed: FloatArray
    expected: FloatArray
    # The zeros seen, and their mean and deviation if rows are independent; None if none can be.
    zeros: tuple[float, float, float] | None
    # The zeros that the counts' excess variance would give by itself, where that is known.
    zeros_of_excess: float = 0.0


@dataclass(frozen=True, eq=False)
class UnknownShares(Stored):
    """Bounds on the probability up to each quantile of counts, for each distinct forecast."""

    least: FloatArray
    most: FloatArray
    # The last of the levels that have the same quantile.
    last: IntArray
    # Which forecast each observation has.
    patterns: IntArray


@dataclass(frozen=True, eq=False)
class Located:
    scores: Scores
    is_impossible: BoolArray
    # What the score of a replicate is cut into; None if it is seen exactly.
    cells: Cells | None = None
    # Those of a forecast's quantiles.
    levels: FloatArray | None = None
    unknown: UnknownShares | None = None
    # For quantiles of counts: the most by which a share breaks their claim however the ties are
    # split, in deviations of one observation.
    beyond_ties: float | None = None
    # The number of draws, if all rows have the same ones.
    shared_draws: int = 0
    frequencies: Frequencies | None = None
    notes: tuple[Note, ...] = ()


def located(scores: Scores, is_discrete: bool = False) -> Located:
    """From a law's scores, among which those of impossible values are infinite or massless."""
    is_impossible = (scores.lower == scores.upper) & np.isinf(scores.lower)
    if is_discrete:
        is_impossible |= scores.log_mass == -np.inf
    if not is_impossible.any():
        return Located(scores, is_impossible)
    point = np.clip(scores.lower, -_IMPOSSIBLE_SCORE, _IMPOSSIBLE_SCORE)
    lower, upper = (np.where(is_impossible, point, end) for end in (scores.lower, scores.upper))
    return Located(Scores(lower, upper, scores.log_mass), is_impossible)


def frequencies(
    y: FloatArray, cdf: Callable[[FloatArray], FloatArray], moments: Moments | None = None
) -> Frequencies | None:
    """For whole numbers; `cdf` gives each observation's probability of at most a value."""
    if (y % 1).any() or np.ptp(y) < 2:
        return None
    low, high = y.min(), np.quantile(y, 0.995, method="higher")
    width = max(np.ceil((high - low + 1) / _MOST_BARS), 1)
    ends = np.arange(low + width - 1, high + width, width)

    def upto(value: float) -> FloatArray:
        return cdf(np.full(len(y), value))

    expected = np.diff([0, *(upto(end).sum() for end in ends[:-1]), len(y)])
    observed = np.bincount(ends[:-1].searchsorted(y), minlength=len(ends))
    zeros = count_zeros(y, upto(0) - upto(-1))
    of_excess = _zeros_of_excess(y, *moments()) if moments and zeros[0] > zeros[1] else 0.0
    return Frequencies(
        ends, observed.astype(float), expected, zeros if zeros[2] > 0 else None, of_excess
    )


def count_zeros(y: FloatArray, chances: FloatArray) -> tuple[float, float, float]:
    """Those seen; and the mean and the deviation of their number, if each row has this chance."""
    return float(np.sum(y == 0)), float(chances.sum()), float(np.sqrt(chances @ (1 - chances)))


def _zeros_of_excess(y: FloatArray, mean: FloatArray, variance: FloatArray) -> float:
    """
    Those of negative binomials with these means and the variance that was seen; 0 for bounded
    counts.
    """
    mean = np.broadcast_to(mean, y.shape)
    alpha = np.sum((y - mean) ** 2 - mean) / np.sum(mean**2)
    if not alpha > 0 or np.mean(variance) < _AS_A_POISSON * mean.mean():
        return 0.0
    return float(np.sum((1 + alpha * mean) ** (-1 / alpha)))
