"""
Normal scores, or quantile residuals, that may be known only to lie in an interval.

A count y has a score from a = Phi^-1(F(y - 1)) to b = Phi^-1(F(y)). Dunn and Smyth's (1996)
randomised quantile residual is Phi^-1(F(y - 1) + U P(y)), for a uniform U. The tests need no such
draw, since phi He_k is the derivative of -phi He_(k-1), and so

    E[He_k(z) | a < z < b] = (phi(a) He_(k-1)(a) - phi(b) He_(k-1)(b)) / P(y).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._storage import Stored
from .._typing import BoolArray, FloatArray

DEGREES = 4
# In a narrower interval the difference of densities loses more digits than its midpoint does.
_NARROW = 1e-5
# The density is 0 beyond this, and its products with a polynomial do not overflow.
_FAR = 1e6
_ROUNDING = 1e-7
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True, eq=False)
class Scores(Stored):
    """Each is standard normal, and lies from `lower` to `upper`; a point if they are equal."""

    lower: FloatArray
    upper: FloatArray
    # The log probability of each interval; None if all are points.
    log_mass: FloatArray | None = None

    @property
    def are_points(self) -> bool:
        return self.log_mass is None

    def take(self, rows: Any) -> Scores:
        """Along the last axis."""
        mass = None if self.log_mass is None else self.log_mass[..., rows]
        return Scores(self.lower[..., rows], self.upper[..., rows], mass)

    def hermite_terms(self) -> FloatArray:
        """The expected values of He_1 to He_4 in each interval, along a new first axis."""
        if self.log_mass is None:
            return np.stack(_polynomials(np.clip(self.lower, -_FAR, _FAR))[1:])
        lower, upper = np.clip(self.lower, -_FAR, _FAR), np.clip(self.upper, -_FAR, _FAR)
        is_narrow = upper - lower < _NARROW
        offset = np.where(is_narrow, 0, self.log_mass) + _LOG_ROOT_TWO_PI
        at_lower, at_upper = (np.exp(-end * end / 2 - offset) for end in (lower, upper))
        pairs = zip(_polynomials(lower, 3), _polynomials(upper, 3), strict=True)
        terms = np.stack([at_lower * left - at_upper * right for left, right in pairs])
        if is_narrow.any():
            terms[:, is_narrow] = _polynomials((lower[is_narrow] + upper[is_narrow]) / 2)[1:]
        return terms

    def shares_below(self, levels: FloatArray) -> FloatArray:
        """The expected share of each row's PITs that is at most each level, along a last axis."""
        low = special.ndtr(self.lower)
        if self.log_mass is None:
            return np.stack([(low <= level).mean(axis=-1) for level in levels], axis=-1)
        width = np.maximum(np.exp(self.log_mass), 1e-300)
        shares = [np.clip((level - low) / width, 0, 1).mean(axis=-1) for level in levels]
        return np.stack(shares, axis=-1)

    def reach(self, low: float, high: float) -> BoolArray:
        """Whether each value lies from its quantile at the level `low` to that at `high`."""
        first, last = inner_ends(low, high)
        ends = np.where(self.lower == self.upper, 2 * _ROUNDING, 0)  # A point on an end is inside.
        return (self.upper > first - ends) & (self.lower < last + ends)

    def furthest(self) -> tuple[int, float, float]:
        """Of one row: which is furthest out; how far; and a bound on the chance of any such."""
        distances = np.maximum(self.lower, -self.upper)
        place = int(distances.argmax())
        chance = 2 * len(distances) * special.ndtr(-distances[place])
        return place, float(np.copysign(distances[place], self.lower[place])), float(chance)

    def randomised(self, rng: np.random.Generator) -> FloatArray:
        """Randomised quantile residuals: a draw of the normal within each interval."""
        if self.log_mass is None:
            return self.lower
        # The lower tail has the digits, so intervals in the upper one are reflected.
        is_high = self.lower > 0
        start = special.log_ndtr(np.where(is_high, -self.upper, self.lower))
        share = self.log_mass + np.log1p(-rng.random(self.lower.shape))
        drawn = special.ndtri_exp(np.minimum(np.logaddexp(start, share), -1e-17))
        return np.clip(np.where(is_high, -drawn, drawn), self.lower, self.upper)


def inner_ends(low: float, high: float) -> tuple[float, float]:
    """The scores of two levels. An interval that only touches one is outside, however it rounds."""
    return max(special.ndtri(low), -_FAR) + _ROUNDING, special.ndtri(high) - _ROUNDING


def points(z: FloatArray) -> Scores:
    return Scores(z, z)


def intervals(lower: FloatArray, upper: FloatArray) -> Scores:
    """From their ends alone."""
    is_high = lower > 0
    near = special.log_ndtr(np.where(is_high, -lower, upper))
    far = special.log_ndtr(np.where(is_high, -upper, lower))
    with np.errstate(divide="ignore", invalid="ignore"):
        mass = near + np.log(-np.expm1(far - near))
    return Scores(lower, upper, np.where(upper > lower, mass, -np.inf))


def score_of_tails(log_below: FloatArray, log_above: FloatArray) -> FloatArray:
    """The score that has these log probabilities on its two sides, from the smaller."""
    score = special.ndtri_exp(np.minimum(log_below, log_above))
    return np.where(log_below <= log_above, score, -score)


def _polynomials(z: FloatArray, degree: int = DEGREES) -> list[FloatArray]:
    """He_0 to He_degree."""
    found = [np.ones_like(z), z]
    for k in range(1, degree):
        found.append(z * found[k] - k * found[k - 1])
    return found
