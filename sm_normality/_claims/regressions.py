"""
The likelihoods of count, beta and ordinal regressions, as functions of their indices.

Each class says how its law follows from its linear indices, and names its source. `Likelihood`
finds the score and the maximum from that alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special, stats

from .._storage import Stored
from .._typing import FloatArray
from .borrowed import Borrowed
from .counts import (
    ExtraZeros,
    GeneralizedPoisson,
    NegativeBinomial,
    Ordinal,
    PlainCounts,
    Poisson,
    Truncated,
)
from .laws import Law, SciPyLaw
from .likelihood import Likelihood, LinearPredictor

# A negative binomial with less excess variance than this is at the edge of its model.
_LITTLE_EXCESS = 0.1
# With less excess than this it is Poisson's, and its log probability would lose its digits.
_NO_EXCESS = 1e-5
# An optimiser may step past alpha = 0, which is Poisson's law. No counts vary as little as this.
_FAILED_ALPHA = -1


@dataclass(frozen=True)
class CountFamily(Stored):
    """A law of counts from its indices: the log of the mean, and then any dispersion."""

    name: ClassVar[str]
    # The number of those indices.
    size: ClassVar[int] = 1

    def law(self, index: FloatArray, *dispersion: FloatArray) -> PlainCounts:
        raise NotImplementedError

    def dispersion_indices(
        self, mean: LinearPredictor, alpha: FloatArray
    ) -> tuple[LinearPredictor, ...]:
        """The index of its dispersion, if it has one, from statsmodels' estimate `alpha`."""
        return ()


class PoissonCounts(CountFamily):
    name = "Poisson"

    def law(self, index: FloatArray, *dispersion: FloatArray) -> PlainCounts:
        return Poisson(np.exp(index))


class GeometricCounts(CountFamily):
    name = "geometric"

    def law(self, index: FloatArray, *dispersion: FloatArray) -> PlainCounts:
        return NegativeBinomial(np.exp(index), np.ones(1))


@dataclass(frozen=True)
class NegativeBinomialCounts(CountFamily):
    """NB-P (Greene, 2008): the variance is mean + alpha mean^power. Its index is log alpha."""

    power: float
    name, size = "negative binomial", 2

    def law(self, index: FloatArray, *dispersion: FloatArray) -> PlainCounts:
        mean = np.exp(index)
        size = np.exp(-dispersion[0]) * (1 if self.power == 2 else mean ** (2 - self.power))
        return NegativeBinomial(mean, np.minimum(size, max(mean.max(), 1) / _NO_EXCESS))

    def dispersion_indices(
        self, mean: LinearPredictor, alpha: FloatArray
    ) -> tuple[LinearPredictor, ...]:
        if alpha[0] <= _FAILED_ALPHA:
            return (LinearPredictor(np.array([np.nan])),)
        # The excess variance, as a share of the mean, is alpha times this.
        typical = np.mean(np.exp(mean.fitted) ** (self.power - 1))
        alpha = np.maximum(alpha, _NO_EXCESS / typical / 10)
        return (LinearPredictor(np.log(alpha), edge=np.log(_LITTLE_EXCESS / typical)),)


@dataclass(frozen=True)
class GeneralisedPoissonCounts(CountFamily):
    """The variance is mean (1 + alpha mean^power)^2. Its index is alpha, of either sign."""

    power: float
    name, size = "generalised Poisson", 2

    def law(self, index: FloatArray, *dispersion: FloatArray) -> PlainCounts:
        mean = np.exp(index)
        return GeneralizedPoisson(mean, dispersion[0] * mean**self.power)

    def dispersion_indices(
        self, mean: LinearPredictor, alpha: FloatArray
    ) -> tuple[LinearPredictor, ...]:
        return (LinearPredictor(alpha),)


@dataclass(frozen=True, eq=False)
class CountRegression(Likelihood):
    family: CountFamily
    # Values up to this were left out.
    truncation: int = -1

    @property
    def count_indices(self) -> tuple[LinearPredictor, ...]:
        return self.indices

    def law_at(self, *values: FloatArray) -> Law:
        law = self.family.law(*values)
        return law if self.truncation < 0 else Truncated(law, self.truncation)


@dataclass(frozen=True, eq=False)
class ZeroInflated(Likelihood):
    """Lambert (1992). The first index is the logit, or the probit, of an extra zero."""

    family: CountFamily
    is_probit: bool

    @property
    def count_indices(self) -> tuple[LinearPredictor, ...]:
        return self.indices[1:]

    @property
    def mean_places(self) -> tuple[int, ...]:
        return (1,)

    def law_at(self, *values: FloatArray) -> Law:
        cdf = special.ndtr if self.is_probit else special.expit
        return ExtraZeros(self.family.law(*values[1:]), cdf(values[0]), cdf(-values[0]))


@dataclass(frozen=True, eq=False)
class Hurdle(Likelihood):
    """Mullahy (1986). One law gives the chance of zero, and a truncated one the other counts."""

    of_zeros: CountFamily
    family: CountFamily

    @property
    def count_indices(self) -> tuple[LinearPredictor, ...]:
        return self.indices

    @property
    def mean_places(self) -> tuple[int, ...]:
        return 0, self.of_zeros.size

    def law_at(self, *values: FloatArray) -> Law:
        split = self.of_zeros.size
        zero = self.of_zeros.law(*values[:split]).log_probability(0)
        positive = Truncated(self.family.law(*values[split:]))
        return ExtraZeros(positive, np.exp(zero), -np.expm1(zero))


@dataclass(frozen=True, eq=False)
class BetaRegression(Likelihood):
    """Ferrari and Cribari-Neto (2004): Beta(mean * precision, (1 - mean) * precision)."""

    link: Borrowed
    precision_link: Borrowed

    def law_at(self, *values: FloatArray) -> Law:
        mean, precision = self.link.inverse(values[0]), self.precision_link.inverse(values[1])
        return _Beta(stats.beta, (mean * precision, (1 - mean) * precision))


class _Beta(SciPyLaw):
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        # With a small shape a draw rounds to 0 or 1, which no data can be.
        return np.clip(super().draw(rng, shape), 1e-300, 1 - 1e-16)


@dataclass(frozen=True, eq=False)
class OrdinalRegression(Likelihood):
    """
    McCullagh (1980): P(y <= k) = F(threshold_k - index), where F is the law of the `noise`.

    After the linear index come the first threshold, and the log of each gap to the next.
    """

    noise: Borrowed
    has_thresholds = True

    def law_at(self, *values: FloatArray) -> Ordinal:
        steps = np.concatenate([values[1], *map(np.exp, values[2:])], axis=-1)
        return Ordinal(self.noise, values[0], steps.cumsum(axis=-1))

    def score_at(self, y: FloatArray, values: Sequence[FloatArray]) -> list[FloatArray]:
        """In closed form, since differences would take two evaluations for every threshold."""
        law = self.law_at(*values)
        mass = np.exp(law.log_density(y))
        at_start, at_end = (np.nan_to_num(self.noise.pdf(law.end(k))) / mass for k in (y - 1, y))
        # A step moves its own threshold and all later ones.
        of_steps = [(y >= k) * at_end - (y > k) * at_start for k in range(len(values) - 1)]
        gaps = (np.exp(log) * score for log, score in zip(values[2:], of_steps[1:], strict=True))
        return [-of_steps[0], of_steps[0], *gaps]
