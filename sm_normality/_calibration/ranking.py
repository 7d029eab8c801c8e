"""
The p-values of bias, spread and shape, and of all three, from a sample and its replicates.

The sample and its replicates form a pool. Under the null its members are exchangeable, but for the
error in the null's estimates. So any rule that treats them all alike gives the sample a uniform
rank.

For forecasts the rule is Tippett's (1931) minimum p-value: each member gets a p-value for each part
from its rank in the pool, and the members are ranked by their least.

For fits it is a weighted Mahalanobis distance of the means of He_1 to He_4, sum(w[k] t[k]^2):

- A mean that the estimates all but fix is left out, as that of He_1 is if the fit has a constant.
- Each of the others is made orthogonal, across the pool, to those of lower degree.
- t[k] is what is left, less its median, over the distance from there to the 2.5% or 97.5% point on
  the same side, times 1.96. He_2 has the mean of those two distances on both sides.
- w[k] is 1 for He_1 and for the first term after it, and then halves with each term.

For a binary response, `_at_one_entropy` first makes the terms of all refits comparable.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._nulls.replicates import Replicates, pooled_pvalues
from .._statistics.scores import Scores
from .._storage import Stored
from .._typing import FloatArray

PARTS = ("bias", "spread", "shape")
# A statistic that varies by less among the replicates is fixed by the estimates.
_FIXED = 1e-7
# One score far enough out refutes a claim under any dependence, and does so with this share of the
# level. Among a few overlapping errors the moments would not show it.
ONE_VALUE = 0.02
# The estimates leave a term some share of its deviation. With little left, its size depends on them
# more than on the fit, so it is used only if no other has much more; with nothing, it is rounding.
_LITTLE_LEFT, _NOTHING_LEFT = 0.1, 0.002
# Most faults of a fit show in the low degrees, and the high ones are noisy. Equal weights cost a
# tenth of the power against overdispersed counts.
_DISCOUNT = 0.5


@dataclass(frozen=True, eq=False)
class BiasSpreadShape(Stored):
    """NaN for a part that the data cannot show."""

    # Signed, and near standard normal if the claim is right: bias, spread, skewness and tails.
    scores: FloatArray
    pvalues: FloatArray


def _standardised(pool: FloatArray, is_symmetric: Any = False) -> FloatArray:
    """Each side of a column on its own scale, as a kurtosis is skewed; unless `is_symmetric`."""
    low, middle, high = np.quantile(pool, [0.025, 0.5, 0.975], axis=0)
    sides = np.where(pool > middle, high - middle, middle - low)
    units = np.where(is_symmetric, (high - low) / 2, sides) / 1.96
    # A rare event leaves nearly all replicates on one value.
    least = np.maximum(np.abs(pool - middle)[1:].mean(axis=0) / 2, _FIXED)
    return np.where(np.abs(pool - middle) > _FIXED, (pool - middle) / np.maximum(units, least), 0)


def rank_parts(
    pool: FloatArray, count: int, is_refuted: Any
) -> tuple[BiasSpreadShape, float, float]:
    """
    The first `count` parts of a pool's first row; their least p-value; and the p-value of that.

    `is_refuted` makes that row's shape the most extreme of all.
    """
    scores = _standardised(pool)
    sizes = np.column_stack([np.abs(scores[:, :2]), np.hypot(scores[:, 2], scores[:, 3])])
    if is_refuted:
        sizes[0, count - 1] = np.inf
    pvalues = np.column_stack([pooled_pvalues(size) for size in sizes.T[:count]])
    least = pvalues.min(axis=1)
    shown = np.pad(pvalues[0], (0, len(PARTS) - count), constant_values=np.nan)
    signed = np.where(np.isnan(shown[[0, 1, 2, 2]]), np.nan, scores[0])
    overall = _tippett_pvalue(least, sizes[:, :count].max(axis=1))
    return BiasSpreadShape(signed, shown), float(least[0]), overall


def _tippett_pvalue(min_pvalues: FloatArray, max_scores: FloatArray) -> float:
    """The share of a pool whose minimum p-value is as small as the first member's."""
    is_smaller, is_tied = min_pvalues < min_pvalues[0], min_pvalues == min_pvalues[0]
    # Each part has a most extreme member, so minima tie. The largest score breaks those ties.
    tied = Replicates(np.arctan(max_scores[is_tied]), "upper")  # An impossible value's is infinite.
    return (int(is_smaller.sum()) + tied.count(tied.values[0])) / len(min_pvalues)


def with_furthest(pvalue: float, scores: Scores, reps: int) -> float:
    """No more than Bonferroni's bound for the furthest score, on the grid of simulated p-values."""
    bound = scores.furthest()[2] / ONE_VALUE
    return min(pvalue, max(math.ceil(bound * (reps + 1)), 1) / (reps + 1))


def rank_distance(
    pool: FloatArray, nobs: int, has_bias: bool, entropies: FloatArray | None
) -> tuple[float, float]:
    """
    The distance of the first row of mean Hermite terms from the others, and its p-value.

    `entropies` are those of each row's fit to a binary response.
    """
    # The Hermite polynomial of degree k has the variance k!.
    units = np.sqrt(special.factorial(np.arange(1, pool.shape[1] + 1)) / nobs)
    terms = ((pool - pool.mean(axis=0)) / units).T
    first, degrees = 1 if has_bias else 2, []
    least = np.clip(terms[first - 1 :, 1:].std(axis=1).max() / 2, _NOTHING_LEFT, _LITTLE_LEFT)
    # Gram-Schmidt: each term that varies is taken out of the later ones.
    for degree in range(first, len(terms) + 1):
        term = terms[degree - 1]
        if term[1:].std() > least:
            degrees.append(degree)
            terms[degree:] -= np.outer(terms[degree:] @ term / (term @ term), term)
    kept = np.array(degrees, int)
    left = terms[kept - 1].T
    if entropies is not None and degrees:
        left = _at_one_entropy(left, entropies)
    # Bias and the first term after it count in full.
    discounts = np.maximum(np.cumsum(kept > 1) - 1, 0)
    weights = _DISCOUNT**discounts
    # The spread is skewed to the right, so a symmetric scale gives power against overdispersion.
    distances = _standardised(left, is_symmetric=kept == 2) ** 2 @ weights
    return float(distances[0]), Replicates(distances[1:], "upper").pvalue(distances[0])


def _at_one_entropy(terms: FloatArray, entropies: FloatArray) -> FloatArray:
    """
    The terms as they would be if every refit of a binary response were as steep as the others.

    A steeper fit leaves larger terms, so the refits' would vary more than the data's. With h the
    standardised entropy of each, a term t loses its regression on h, and is then multiplied by
    exp(-b h). Here b = sum(h |t|) / sum(|t|) estimates the slope of its log size in h.
    """
    along = (entropies - entropies.mean()) / max(entropies.std(), _FIXED)
    terms = terms - np.outer(along, along @ terms / len(along))
    slopes = along @ np.abs(terms) / np.abs(terms).sum(axis=0)
    return terms * np.exp(-np.outer(along, slopes))
