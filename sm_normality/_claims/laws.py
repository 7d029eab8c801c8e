"""
The distribution of each observation, and the normal score that it gives a value.

The score of y is Phi^-1(F(y)), which is N(0, 1) if y follows F. For a discrete law it is known only
to lie between Phi^-1(F(y - 1)) and Phi^-1(F(y)) (Dunn and Smyth, 1996). It is found from the log of
the nearer tail, so that it keeps its digits however far out y is.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special, stats

from .._statistics.scores import Scores, points, score_of_tails
from .._typing import FloatArray, IntArray

# The share of a value over which the slope of its log density is taken. Near zero that may move the
# log density by less than the second, which is rounding; the step is then widened by the third.
_SLOPE_STEP, _LEAST_FALL, _WIDER = 1e-7, 1e-8, 1000
# A draw is all but never further out than this, so its tail needs no more digits.
_NEVER = 1e-16


class Law:
    """Parameters broadcast against values, whose last axis is that of the observations."""

    # Whether its values are whole steps apart.
    is_discrete = False
    # A smaller tail has lost its digits.
    smallest_tail = 1e-290

    def cdf(self, y: Any) -> FloatArray:
        raise NotImplementedError

    def sf(self, y: Any) -> FloatArray:
        raise NotImplementedError

    def log_density(self, y: Any) -> FloatArray:
        """For a discrete law, the log probability."""
        raise NotImplementedError

    def quantile(self, level: float) -> FloatArray:
        """Only the laws of forecasts need this, and only those of fits `draw`."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        raise NotImplementedError

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance."""
        raise NotImplementedError

    def locate(self, y: FloatArray) -> Scores:
        """However far out. The score of an impossible value is infinite, or has no mass."""
        below, above = self.log_beyond(y, -1), self.log_beyond(y, 1)
        if not self.is_discrete:
            return points(score_of_tails(below, above))
        return atoms(below, self.log_density(y), above)

    def locate_draws(self, y: FloatArray) -> Scores:
        """The same for its own draws, in half the time."""
        if not self.is_discrete:
            return points(special.ndtri(np.clip(self.cdf(y), _NEVER, 1 - _NEVER)))
        log_mass = self.log_density(y)
        mass = np.exp(log_mass)
        below = np.clip(self.below(y, mass), 0, 1 - _NEVER)
        upto = np.clip(below + mass, _NEVER, 1 - _NEVER)
        return Scores(special.ndtri(below), special.ndtri(upto), log_mass)

    def below(self, y: FloatArray, mass: FloatArray) -> FloatArray:
        """The probability of less than a whole y, which itself has this `mass`."""
        return self.cdf(y - 1)

    def log_beyond(self, y: FloatArray, side: int) -> FloatArray:
        """The log probability of a value strictly above y, or with `side` of -1 below it."""
        tail = self.sf(y) if side > 0 else self.cdf(y - 1 if self.is_discrete else y)
        log_tail = np.log(np.maximum(tail, 0))
        is_far = tail < self.smallest_tail
        if not is_far.any():
            return log_tail
        # So far out, the density falls at a nearly constant rate.
        step = 1.0 if self.is_discrete else _SLOPE_STEP * np.abs(y) + 1e-300
        first = y + side if self.is_discrete else y
        here = self.log_density(first)
        fall = here - self.log_density(first + side * step)
        while not self.is_discrete and (is_short := is_far & (np.abs(fall) < _LEAST_FALL)).any():
            step = np.where(is_short, _WIDER * step, step)
            fall = here - self.log_density(first + side * step)
        far = here - np.log(-np.expm1(-fall) / step)
        is_known = is_far & (fall > 0) & (self.is_discrete | np.isfinite(fall))
        return np.where(is_known, far, log_tail)


def atoms(below: FloatArray, mass: FloatArray, above: FloatArray) -> Scores:
    """From the log probabilities of a smaller value, of the same and of a larger."""
    lower = score_of_tails(below, np.logaddexp(mass, above))
    upper = score_of_tails(np.logaddexp(below, mass), above)
    return Scores(lower, np.where(mass > -np.inf, upper, lower), mass)


@dataclass(frozen=True, eq=False)
class SciPyLaw(Law):
    """A family of SciPy with its arguments. Freezing it would cost more than most uses do."""

    family: Any
    args: tuple[Any, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_discrete(self) -> bool:  # type: ignore[override]
        return isinstance(self.family, stats.rv_discrete)

    def take(self, rows: IntArray) -> SciPyLaw:
        def part(value: Any) -> Any:
            return value[rows] if np.ndim(value) else value

        options = {name: part(value) for name, value in self.options.items()}
        return SciPyLaw(self.family, tuple(map(part, self.args)), options)

    def _call(self, method: str, *first: Any, **more: Any) -> FloatArray:
        found = getattr(self.family, method)(*first, *self.args, **self.options, **more)
        return np.asarray(found, float)

    def cdf(self, y: Any) -> FloatArray:
        return self._call("cdf", y)

    def sf(self, y: Any) -> FloatArray:
        return self._call("sf", y)

    def quantile(self, level: Any) -> FloatArray:
        return self._call("ppf", level)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self._call("mean"), self._call("var")

    def log_density(self, y: Any) -> FloatArray:
        return self._call("logpmf" if self.is_discrete else "logpdf", y)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        return self._call("rvs", size=shape, random_state=rng)
