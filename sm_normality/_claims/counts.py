"""
The laws of counts and of ordered categories, with their probabilities in logs.

For the mean m, Poisson's is m^y exp(-m) / y!. The negative binomial mixes that over a gamma with
the shape `size`. Consul's generalised Poisson is r (r + b y)^(y - 1) exp(-r - b y) / y!, with
r = m / (1 + excess) and b = excess / (1 + excess). Truncation, extra zeros and hurdles are built
on any of them (Cameron and Trivedi, 2013).
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from itertools import count
from typing import Any

import numpy as np
from scipy import special

from .._typing import BoolArray, FloatArray
from .laws import Law

# A sum of probabilities ends once its terms are below this share of it.
_NEGLIGIBLE = 1e-17
# A smaller difference of two probabilities near 1 is found from the other tail.
_FEW_DIGITS = 1e-6
# Up to this count, a sum of probabilities is quicker than the incomplete gamma function.
_FEW_TERMS = 24
# So many probabilities of a sum are found at once.
_TERMS_AT_ONCE = 1 << 14


class Counts(Law):
    is_discrete = True

    def log_density(self, y: Any) -> FloatArray:
        return np.where(y >= 0, self.log_probability(np.maximum(y, 0)), -np.inf)

    def log_probability(self, y: Any) -> FloatArray:
        """The log probability of each count, none of which is negative."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class PlainCounts(Counts):
    """Its fields are all arrays."""

    def at(self, where: BoolArray) -> PlainCounts:
        """The laws of some values, in a line."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{k: np.broadcast_to(v, where.shape)[where] for k, v in own.items()})

    def invert(self, first: int, targets: FloatArray) -> FloatArray:
        """For laws in a line: the counts at which the probabilities from `first` reach these."""
        found, places, law = np.empty(len(targets)), np.arange(len(targets)), self
        before = np.zeros(len(targets))
        for value in count(first):
            if not len(places):
                break
            found[places], mass = value, np.exp(law.log_probability(value))
            targets = targets - mass
            # The probabilities may add up to a little less than a target.
            is_left = (targets > 0) & ((mass >= before) | (mass > _NEGLIGIBLE * targets))
            is_left &= (mass > 0) | (before == 0)
            places, targets, before = places[is_left], targets[is_left], mass[is_left]
            law = law.at(is_left)
        return found


@dataclass(frozen=True, eq=False)
class Poisson(PlainCounts):
    mean: FloatArray

    def cdf(self, y: Any) -> FloatArray:
        return np.where(y >= 0, special.pdtr(np.maximum(y, 0), self.mean), 0)

    def sf(self, y: Any) -> FloatArray:
        return np.where(y >= 0, special.pdtrc(np.maximum(y, 0), self.mean), 1)

    def below(self, y: FloatArray, mass: FloatArray) -> FloatArray:
        if y.max() > _FEW_TERMS:
            return super().below(y, mass)
        # Horner's rule for the smaller counts' probabilities, as multiples of this one's.
        total, inverse = np.zeros(y.shape), 1 / self.mean
        for value in range(1, int(y.max()) + 1):
            np.copyto(total, (total + 1) * (value * inverse), where=y >= value)
        return mass * total

    def log_probability(self, y: Any) -> FloatArray:
        return special.xlogy(y, self.mean) - self.mean - special.gammaln(y + 1)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self.mean, self.mean

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        return rng.poisson(self.mean, shape).astype(float)


@dataclass(frozen=True, eq=False)
class NegativeBinomial(PlainCounts):
    """Its variance is mean + mean^2 / size."""

    mean: FloatArray
    size: FloatArray

    def cdf(self, y: Any) -> FloatArray:
        share = self.size / (self.size + self.mean)
        return np.where(y >= 0, special.betainc(self.size, np.maximum(y, 0) + 1, share), 0)

    def sf(self, y: Any) -> FloatArray:
        share = self.mean / (self.size + self.mean)
        return np.where(y >= 0, special.betainc(np.maximum(y, 0) + 1, self.size, share), 1)

    def log_probability(self, y: Any) -> FloatArray:
        ways = special.gammaln(y + self.size) - special.gammaln(self.size) - special.gammaln(y + 1)
        odds = self.mean / self.size
        return ways + special.xlogy(y, odds) - (y + self.size) * np.log1p(odds)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self.mean, self.mean + self.mean**2 / self.size

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        return rng.poisson(rng.gamma(self.size, self.mean / self.size, shape)).astype(float)


@dataclass(frozen=True, eq=False)
class GeneralizedPoisson(PlainCounts):
    """Consul's law, whose variance is mean (1 + excess)^2. It has no closed distribution."""

    mean: FloatArray
    excess: FloatArray

    def log_probability(self, y: Any) -> FloatArray:
        # A negative excess ends the counts. statsmodels cuts them off in this way.
        spread, rate = (
            np.maximum(x, 1e-20) for x in (1 + self.excess, self.mean + self.excess * y)
        )
        found = np.log(self.mean) + (y - 1) * np.log(rate) - y * np.log(spread) - rate / spread
        return found - special.gammaln(y + 1)

    def cdf(self, y: Any) -> FloatArray:
        total = np.zeros(np.broadcast(y, self.mean).shape)
        ends, last = np.broadcast_to(y, total.shape), int(np.max(y))
        block = max(_TERMS_AT_ONCE // max(total.size, 1), 1)
        for first in range(0, last + 1, block):
            is_left, values = ends >= first, np.arange(first, min(first + block, last + 1))[:, None]
            masses = np.exp(self.at(is_left).log_probability(values))
            total[is_left] += np.sum(masses, axis=0, where=values <= ends[is_left])
        return np.minimum(total, 1)

    def sf(self, y: Any) -> FloatArray:
        rough = 1 - self.cdf(y)
        is_far = rough < _FEW_DIGITS
        law, values = self.at(is_far), np.broadcast_to(y, rough.shape)[is_far]
        total = np.zeros(len(values))
        for step in count(1):
            total += (mass := np.exp(law.log_probability(values + step)))
            if not (mass > _NEGLIGIBLE * total).any():
                break
        rough[is_far] = total
        return rough

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self.mean, self.mean * (1 + self.excess) ** 2

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        return self.at(np.ones(shape, bool)).invert(0, rng.random(shape).ravel()).reshape(shape)


@dataclass(frozen=True, eq=False)
class Truncated(Counts):
    """The base law, given a value above `level`."""

    base: PlainCounts
    level: int = 0

    def _kept(self) -> FloatArray:
        return self.base.sf(self.level) if self.level else -np.expm1(self.base.log_probability(0))

    def cdf(self, y: Any) -> FloatArray:
        kept = self._kept()
        found = np.maximum(self.base.cdf(y) - self.base.cdf(self.level), 0) / kept
        if (kept < _FEW_DIGITS).any():
            found = np.where(kept < _FEW_DIGITS, 1 - self.sf(y), found)
        return np.where(y > self.level, found, 0)

    def sf(self, y: Any) -> FloatArray:
        return np.where(y > self.level, self.base.sf(y) / self._kept(), 1)

    def log_probability(self, y: Any) -> FloatArray:
        found = self.base.log_probability(y) - np.log(self._kept())
        return np.where(y > self.level, found, -np.inf)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        mean, variance = self.base.moments()
        square = variance + mean**2
        for value in range(1, self.level + 1):
            mass = np.exp(self.base.log_probability(value))
            mean, square = mean - value * mass, square - value**2 * mass
        kept = self._kept()
        return mean / kept, square / kept - (mean / kept) ** 2

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        drawn = self.base.draw(rng, shape)
        is_cut = drawn <= self.level
        targets = rng.random(is_cut.sum()) * np.broadcast_to(self._kept(), shape)[is_cut]
        drawn[is_cut] = self.base.at(is_cut).invert(self.level + 1, targets)
        return drawn


@dataclass(frozen=True, eq=False)
class ExtraZeros(Counts):
    """Zero with probability `share`, and else the base law. On a truncated base, a hurdle."""

    base: Counts
    share: FloatArray
    # One less the share, with its own digits.
    rest: FloatArray

    def cdf(self, y: Any) -> FloatArray:
        return np.where(y >= 0, self.share + self.rest * self.base.cdf(y), 0)

    def sf(self, y: Any) -> FloatArray:
        return np.where(y >= 0, self.rest * self.base.sf(y), 1)

    def log_probability(self, y: Any) -> FloatArray:
        found = np.log(self.rest) + self.base.log_probability(y)
        return np.where(y == 0, np.log(self.share + np.exp(found)), found)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        mean, variance = self.base.moments()
        return self.rest * mean, self.rest * (variance + self.share * mean**2)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        return np.where(rng.random(shape) < self.share, 0, self.base.draw(rng, shape))


@dataclass(frozen=True, eq=False)
class Bernoulli(Counts):
    """SciPy's binomial is many times slower."""

    chance: FloatArray

    def cdf(self, y: Any) -> FloatArray:
        return np.where(y >= 1, 1, np.where(y >= 0, 1 - self.chance, 0))

    def sf(self, y: Any) -> FloatArray:
        return np.where(y >= 1, 0, np.where(y >= 0, self.chance, 1))

    def log_probability(self, y: Any) -> FloatArray:
        return np.log(np.where(y == 1, self.chance, np.where(y == 0, 1 - self.chance, 0)))

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self.chance, self.chance * (1 - self.chance)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        return (rng.random(shape) < self.chance).astype(float)


@dataclass(frozen=True, eq=False)
class Ordinal(Counts):
    """The number of `thresholds`, along their last axis, that `index` plus some `noise` exceeds."""

    noise: Any
    index: FloatArray
    thresholds: FloatArray

    def end(self, y: Any) -> FloatArray:
        """The noise at which the category y ends."""
        padding = [(0, 0)] * (self.thresholds.ndim - 1) + [(1, 1)]
        ends = np.pad(self.thresholds, padding, constant_values=(-np.inf, np.inf))
        places = np.clip(y + 1, 0, ends.shape[-1] - 1).astype(np.intp)
        if ends.ndim == 1:
            return ends[places] - self.index
        return np.take_along_axis(ends, np.atleast_2d(places), axis=1) - self.index

    def cdf(self, y: Any) -> FloatArray:
        return self.noise.cdf(self.end(y))

    def sf(self, y: Any) -> FloatArray:
        return self.noise.sf(self.end(y))

    def log_probability(self, y: Any) -> FloatArray:
        start, end = self.end(y - 1), self.end(y)
        mass = self.noise.cdf(end) - self.noise.cdf(start)
        is_high = (mass < _FEW_DIGITS) & (start > 0)
        if is_high.any():
            mass[is_high] = self.noise.sf(start[is_high]) - self.noise.sf(end[is_high])
        return np.log(mass)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """Of the category's number."""
        beyond = [self.sf(np.array(k)) for k in range(self.thresholds.shape[-1])]
        mean = np.sum(beyond, axis=0)
        return mean, sum((2 * k + 1) * share for k, share in enumerate(beyond)) - mean**2

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        latent = self.index + self.noise.rvs(size=shape, random_state=rng)
        return self.thresholds.searchsorted(latent).astype(float)
