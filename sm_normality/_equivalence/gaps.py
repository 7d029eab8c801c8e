"""
The gap between the data's distribution function and the normal's, and a bound on its largest size.

At a value x the gap is F(x) - Phi(g), with g = (x - mean) / deviation. The distance is its largest
size, as in Lilliefors's statistic. Since the mean and the deviation are estimated, the gap's
influence function is

    1(z <= g) + phi(g) (z + g (z^2 - 1) / 2).

The distance is below a margin only if every gap is. So one-sided bounds at each point need no
correction for their number (the intersection-union principle; Berger, 1982): the largest of them
misses the distance only if the one at the true largest gap misses that.

Most samples of a long-tailed law lack its rare values, and so understate its deviation and its
distance. The bound therefore also holds if three extreme values and one extreme group were missed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special, stats

from .._inputs.grids import Grid
from .._nulls.rounding import LEAST_UNROUNDED
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .variances import ClusterRobust, VarianceEstimator

# Where the distance is shown to lie, beside a margin.
Finding = Literal["within", "beyond", "unclear"]
CONFIDENCE = 0.95
# Standard errors are smooth, so they are found at these points and interpolated between them.
_POINTS = np.linspace(-4, 4, 41)
# The influences of about so many values are held at once.
_BLOCK = 1 << 20
# A lower bound must allow for the search. That is worth so many independent gaps, with which it
# agrees with Lilliefors's critical value for independent normal data.
_INDEPENDENT_GAPS = 16
# With 95% confidence, a sample has missed no more values beyond its furthest: the rule of three.
_UNSEEN = 3
# In units of the largest standard error, nearly normal data have an estimate this far above their
# distance on average, and a bound that is no further above it than the second in four of five.
_BIAS, _REACH = 2.0, 4.0
# With less of the margin to spare even then, any number of rows would be a wild guess.
_LEAST_ROOM = 0.25


@dataclass(frozen=True, eq=False)
class ProbabilityGaps(Stored):
    """Their `sizes`, with signs, `at` each step of the data's distribution function."""

    # In deviations from the mean.
    at: FloatArray
    sizes: FloatArray
    # For each variance estimator: standard errors at `_POINTS`, and their degrees of freedom.
    errors: FloatArray
    degrees: FloatArray
    # The share of the variance that unseen values may add.
    unseen: float

    @property
    def distance(self) -> float:
        return float(np.abs(self.sizes).max())

    @property
    def _with_unseen(self) -> FloatArray:
        """With those values. A variance that is larger by u moves Phi(g) by -u g phi(g) / 2."""
        return self.sizes + self.unseen * self.at * stats.norm.pdf(self.at) / 2

    @property
    def _worst_sizes(self) -> FloatArray:
        return np.maximum(np.abs(self.sizes), np.abs(self._with_unseen))

    def band(self) -> tuple[FloatArray, FloatArray]:
        """The lower and the upper one-sided bound on each."""
        halves, both = self._half_widths(), [self.sizes, self._with_unseen]
        return np.min(both, axis=0) - halves, np.max(both, axis=0) + halves

    def _half_widths(self, confidence: float = CONFIDENCE) -> FloatArray:
        """Of a one-sided bound on each."""
        halves = stats.t.ppf(confidence, self.degrees)[:, None] * self.errors
        return np.max([np.interp(self.at, _POINTS, each) for each in halves], axis=0)

    @property
    def upper(self) -> float:
        return min(float(np.max(self._worst_sizes + self._half_widths())), 1.0)

    @property
    def lower(self) -> float:
        confidence = 1 - (1 - CONFIDENCE) / (2 * _INDEPENDENT_GAPS)
        return max(float(np.max(np.abs(self.sizes) - self._half_widths(confidence))), 0.0)

    def finding(self, margin: float) -> Finding:
        if self.upper <= margin:
            return "within"
        return "beyond" if self.lower > margin else "unclear"

    def pvalue(self, margin: float) -> float:
        """The largest of the one-sided p-values, for each gap and each estimator."""
        room = margin - self._worst_sizes
        least = [np.min(room / np.interp(self.at, _POINTS, each)) for each in self.errors]
        return float(stats.t.sf(least, self.degrees).max())

    def growth_needed(self, margin: float) -> float:
        """By about what factor the rows must grow to show the margin; infinite if none would."""
        # More rows shrink `unseen` to nothing, and bring t about half way to the normal.
        t_over_normal = stats.t.ppf(CONFIDENCE, self.degrees) / special.ndtri(CONFIDENCE)
        error = float(np.max(self.errors.max(axis=1) * np.sqrt(t_over_normal)))
        room = margin - max(self.distance - _BIAS * error, 0)
        return (_REACH * error / room) ** 2 if room > _LEAST_ROOM * margin else math.inf


def gaps_of(
    z: FloatArray, estimators: Sequence[VarianceEstimator], grid: Grid | None
) -> ProbabilityGaps:
    """Of standardised values, which may lie on a `grid` in the same units."""
    levels, counts = np.unique(z if grid is None else grid.round(z), return_counts=True)
    shares = np.append(0, counts.cumsum()) / len(z)
    # Just below each level, and at it.
    seen = np.column_stack([shares[:-1], shares[1:]]).ravel()
    at, deviation = levels.repeat(2), 1.0
    if grid is not None:
        edges = edges_of(levels, grid)
        at, deviation = edges.ravel(), unrounded_deviation(edges, counts)
    sizes = seen - special.ndtr(at / deviation)
    degrees = np.array([estimator.degrees for estimator in estimators])
    errors = _standard_errors(z, estimators, deviation)
    return ProbabilityGaps(at, sizes, errors, degrees, _unseen_share(z, estimators))


def _unseen_share(z: FloatArray, estimators: Sequence[VarianceEstimator]) -> float:
    """Of the variance: from more values like the furthest, and the group that adds most."""
    # A normal's furthest value has a square of about 2 log n, and is in the standard errors.
    beyond_normal = max(float(np.max(z**2)) - 2 * math.log(len(z)), 0)
    groupings = [each.codes for each in estimators if isinstance(each, ClusterRobust)]
    of_a_group = max((np.bincount(codes, z**2 - 1).max() for codes in groupings), default=0.0)
    return float(_UNSEEN * beyond_normal + of_a_group) / len(z)


def edges_of(levels: FloatArray, grid: Grid) -> FloatArray:
    """The least and the greatest value that is rounded to each of these levels, in rows."""
    if grid.levels is None:
        return levels[:, None] + grid.step * np.array([-0.5, 0.5])
    between = (levels[1:] + levels[:-1]) / 2
    cuts = np.concatenate([[2 * levels[0] - between[0]], between, [2 * levels[-1] - between[-1]]])
    return np.column_stack([cuts[:-1], cuts[1:]])


def unrounded_deviation(edges: FloatArray, counts: IntArray) -> float:
    """By Sheppard's correction: rounding adds a twelfth of the squared step to the variance."""
    added = np.average(np.diff(edges)[:, 0] ** 2, weights=counts) / 12
    return math.sqrt(max(1 - added, LEAST_UNROUNDED))


def _standard_errors(
    z: FloatArray, estimators: Sequence[VarianceEstimator], deviation: float
) -> FloatArray:
    blocks = min(math.ceil(len(_POINTS) * len(z) / _BLOCK), len(_POINTS))
    variances = []
    for points in np.array_split(_POINTS[:, None], blocks):
        g = points / deviation
        of_estimates = z / deviation + g * (z**2 - 1) / (2 * deviation**2)
        influences = (z <= points) + stats.norm.pdf(g) * of_estimates
        influences -= influences.mean(axis=1, keepdims=True)
        variances.append([estimator.variances(influences) for estimator in estimators])
    return np.sqrt(np.hstack(variances)).clip(1e-300)
