"""The quantiles of a mixture of laws, by bisection of its distribution function."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._claims.laws import Law
from ...._typing import FloatArray

# Bisection is in the inverse hyperbolic sine of a value over this share of the response's size.
_FINEST = 1e-12
# It starts from 1e22 times that size, and ends with ten digits.
_LARGEST_ASINH, _HALVINGS = 80, 44
# A larger count has no neighbour in floating point.
_MOST_DOUBLINGS = 52


@dataclass(frozen=True)
class LawMixture:
    """Of some `laws`, each of `count` rows, with these `shares`. Their values have this `size`."""

    laws: list[Law]
    shares: FloatArray
    count: int
    size: float

    def cdf(self, y: FloatArray) -> FloatArray:
        return self.shares @ np.array([law.cdf(y) for law in self.laws])

    def quantile(self, level: float) -> FloatArray:
        """For each row, the least value with this probability at or below it."""
        return self._least_count(level) if self.laws[0].is_discrete else self._least_value(level)

    def _least_count(self, level: float) -> FloatArray:
        above, levels = self._enough(level)
        below = np.full(self.count, -1.0)
        while (above - below > 1).any():
            middle = np.ceil((below + above) / 2)
            is_short = (self.cdf(middle) < levels) & (middle < above)
            below, above = np.where(is_short, middle, below), np.where(is_short, above, middle)
        return above

    @cached_property
    def _size_biased_means(self) -> FloatArray:
        """Each row's largest E(y^2) / E(y), beyond which no law has a second mode."""
        moments = (law.moments() for law in self.laws)
        return np.nan_to_num([mean + variance / mean for mean, variance in moments]).max(axis=0)

    def _enough(self, level: float) -> tuple[FloatArray, FloatArray]:
        """
        A count at or above each quantile; and the level, or as much of it as each row reaches.

        The probabilities of a generalised Poisson can add up to less than 1.
        """
        above, reached = np.zeros(self.count), self.cdf(np.zeros(self.count))
        is_short = reached < level
        for _ in range(_MOST_DOUBLINGS):
            if not is_short.any():
                break
            before, above = reached, np.where(is_short, 2 * above + 1, above)
            reached = self.cdf(above)
            is_short &= (reached < level) & ((reached > before) | (above < self._size_biased_means))
        return above, np.minimum(level, reached - 1e-12)

    def _least_value(self, level: float) -> FloatArray:
        """One within rounding of zero is zero, where a Tweedie has an atom."""
        below, above = np.full((2, self.count), [[-_LARGEST_ASINH], [_LARGEST_ASINH]], float)
        for _ in range(_HALVINGS):
            middle = (below + above) / 2
            is_short = self.cdf(_FINEST * self.size * np.sinh(middle)) < level
            below, above = np.where(is_short, middle, below), np.where(is_short, above, middle)
        return _FINEST * self.size * np.sinh(np.where(np.abs(above) < 1, 0, above))
