"""
Tweedie's law for a power p between 1 and 2: a Poisson number of gamma amounts.

With the mean m and the dispersion d, the number has the rate m^(2 - p) / (d (2 - p)). Each amount
has the shape (2 - p) / (p - 1) and the scale d (p - 1) m^(p - 1). The density and the tails are
sums over that number, taken outwards from their largest term (Dunn and Smyth, 2005).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special, stats

from .._statistics.scores import Scores, score_of_tails
from .._typing import FloatArray
from .laws import Law, SciPyLaw

# A sum over the number of amounts ends at terms this far below it, in logs. The scores of
# replicates need five digits, which take half the terms.
_NEGLIGIBLE, _FOR_DRAWS = -30, -10
# About fewer amounts than this, the terms have not died out by the first.
_SMOOTH = 40
# The log of a term, from the shapes and the values of some amounts.
_Term = Callable[[FloatArray, FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Tweedie(Law):
    mean: FloatArray
    dispersion: FloatArray
    power: float
    negligible: float = _NEGLIGIBLE

    @property
    def _rate(self) -> FloatArray:
        return self.mean ** (2 - self.power) / (self.dispersion * (2 - self.power))

    @property
    def _shape(self) -> float:
        return (2 - self.power) / (self.power - 1)

    @property
    def _scale(self) -> FloatArray:
        return self.dispersion * (self.power - 1) * self.mean ** (self.power - 1)

    def log_density(self, y: Any) -> FloatArray:
        """At zero, the log probability."""
        x, rate = np.broadcast_arrays(y / self._scale, self._rate)
        found = np.full(x.shape, -np.inf)
        found[x > 0] = self._log_sum(x[x > 0], rate[x > 0], lambda a, x: stats.gamma.logpdf(x, a))
        return np.where(x == 0, -rate, found - np.log(self._scale))

    def cdf(self, y: Any) -> FloatArray:
        return np.where(y < 0, 0, np.exp(self._log_tails(np.maximum(y, 0))[0]))

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self.mean, self.dispersion * self.mean**self.power

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        return rng.gamma(self._shape * rng.poisson(self._rate, shape), self._scale)

    def locate(self, y: FloatArray) -> Scores:
        upto, above = self._log_tails(y)
        score, is_zero = score_of_tails(upto, above), y == 0
        return Scores(np.where(is_zero, -np.inf, score), score, np.where(is_zero, upto, -np.inf))

    def locate_draws(self, y: FloatArray) -> Scores:
        return replace(self, negligible=_FOR_DRAWS).locate(y)

    def _log_tails(self, y: Any) -> tuple[FloatArray, FloatArray]:
        """log P(Y <= y) and log P(Y > y). Only the tail away from the mean is summed."""
        x, rate = np.broadcast_arrays(y / self._scale, self._rate)
        is_high = x > self._shape * rate
        is_low = ~is_high & (x > 0)
        far = -rate
        far[is_high] = self._log_sum(x[is_high], rate[is_high], _gamma_tail(1))
        some = self._log_sum(x[is_low], rate[is_low], _gamma_tail(-1))
        far[is_low] = np.logaddexp(far[is_low], some)
        near = np.log(-np.expm1(np.minimum(far, 0)))
        return np.where(is_high, near, far), np.where(is_high, far, near)

    def _log_sum(self, x: FloatArray, rate: FloatArray, term: _Term) -> FloatArray:
        """The log of the mean `term` over the number of amounts, outwards from the likeliest."""
        shape = self._shape
        log_likeliest = (np.log(rate) + shape * np.log(x / shape)) / (1 + shape)
        likeliest = np.maximum(np.round(np.exp(log_likeliest)), 1)
        # Terms that are smooth over many numbers are summed exactly from a few of them.
        strides = np.maximum(np.floor(0.7 * np.sqrt(likeliest / (1 + shape))), 1)
        strides[likeliest < _SMOOTH] = 1
        total = np.full(len(x), -np.inf)
        for side, first in ((1, likeliest), (-1, likeliest - strides)):
            rows = np.flatnonzero(first >= 1)
            number = first[rows]
            while len(rows):
                chance = number * np.log(rate[rows]) - rate[rows] - special.gammaln(number + 1)
                found = chance + term(shape * number, x[rows])
                total[rows] = np.logaddexp(total[rows], found)
                number = number + side * strides[rows]
                is_left = (found > total[rows] + self.negligible) & (number >= 1)
                rows, number = rows[is_left], number[is_left]
        return total + np.log(strides)


def _gamma_tail(side: int) -> _Term:
    def term(shapes: FloatArray, x: FloatArray) -> FloatArray:
        tail = (special.gammaincc if side > 0 else special.gammainc)(shapes, x)
        found, is_far = np.log(tail), tail < Law.smallest_tail
        if is_far.any():
            found[is_far] = SciPyLaw(stats.gamma, (shapes[is_far],)).log_beyond(x[is_far], side)
        return found

    return term
