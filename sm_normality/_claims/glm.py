"""
Generalised linear models (Nelder and Wedderburn, 1972): their laws, and their refits.

With the mean m = g^-1(index), the variance function V, and y for each unit of weight w, an
observation's score in its index is w (y - m) / (dispersion V(m)) dm/dindex. That needs no law, so a
refit builds one only when it is done. The dispersion is estimated again as the user's was, from
Pearson's statistic or the deviance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from .._storage import Stored
from .._typing import BoolArray, FloatArray, IntArray
from .borrowed import Borrowed
from .counts import Bernoulli, NegativeBinomial, Poisson
from .laws import Law, SciPyLaw
from .likelihood import Likelihood, LinearPredictor
from .tweedie import Tweedie

# A fitted probability is kept this far from 0 and 1, where its variance would vanish.
_CERTAIN = 1e-15


@dataclass(frozen=True)
class GlmFamily(Stored):
    """A response has the variance `dispersion * variance(mean) / weight`."""

    name: ClassVar[str]
    # Whether its law is that of the response times its weight: of successes, or of events.
    is_of_totals = False

    def bounded(self, mean: FloatArray) -> FloatArray:
        """NaN where it is no mean of this family."""
        return np.where(mean > 0, mean, np.nan)

    def variance(self, mean: FloatArray) -> FloatArray:
        raise NotImplementedError

    def kernel(self, y: FloatArray, mean: FloatArray) -> FloatArray:
        """The part of a log-likelihood of weight 1 that depends on the mean."""
        raise NotImplementedError

    def law(self, mean: FloatArray, dispersion: Any, weights: FloatArray) -> Law:
        raise NotImplementedError


class BinomialFamily(GlmFamily):
    name, is_of_totals = "binomial", True

    def bounded(self, mean: FloatArray) -> FloatArray:
        return np.where((mean >= 0) & (mean <= 1), np.clip(mean, _CERTAIN, 1 - _CERTAIN), np.nan)

    def variance(self, mean: FloatArray) -> FloatArray:
        return mean * (1 - mean)

    def kernel(self, y: FloatArray, mean: FloatArray) -> FloatArray:
        return y * np.log(mean) + (1 - y) * np.log(1 - mean)

    def law(self, mean: FloatArray, dispersion: Any, weights: FloatArray) -> Law:
        trials = weights.round().astype(np.int64)
        return Bernoulli(mean) if (trials == 1).all() else SciPyLaw(stats.binom, (trials, mean))


@dataclass(frozen=True)
class NegativeBinomialFamily(GlmFamily):
    alpha: float
    name, is_of_totals = "negative binomial", True

    def variance(self, mean: FloatArray) -> FloatArray:
        return mean * (1 + self.alpha * mean)

    def kernel(self, y: FloatArray, mean: FloatArray) -> FloatArray:
        return y * np.log(mean) - (y + 1 / self.alpha) * np.log1p(self.alpha * mean)

    def law(self, mean: FloatArray, dispersion: Any, weights: FloatArray) -> Law:
        return NegativeBinomial(weights * mean, weights / self.alpha)


@dataclass(frozen=True)
class PowerFamily(GlmFamily):
    """The variance is the mean to this power."""

    power: float

    @property
    def name(self) -> str:  # type: ignore[override]
        names = {0.0: "Gaussian", 1.0: "Poisson", 2.0: "gamma", 3.0: "inverse Gaussian"}
        return names.get(self.power, "Tweedie")

    @property
    def is_of_totals(self) -> bool:  # type: ignore[override]
        return self.power == 1

    def bounded(self, mean: FloatArray) -> FloatArray:
        return super().bounded(mean) if self.power else mean

    def variance(self, mean: FloatArray) -> FloatArray:
        return mean**self.power

    def kernel(self, y: FloatArray, mean: FloatArray) -> FloatArray:
        if self.power == 0:
            return -((y - mean) ** 2) / 2
        if self.power == 1:
            return y * np.log(mean) - mean
        if self.power == 2:
            return -y / mean - np.log(mean)
        return mean ** (1 - self.power) * (y / (1 - self.power) - mean / (2 - self.power))

    def law(self, mean: FloatArray, dispersion: Any, weights: FloatArray) -> Law:
        own = dispersion / weights
        if self.power == 0:
            return SciPyLaw(stats.norm, (mean, np.sqrt(own)))
        if self.power == 1:
            return Poisson(weights * mean)
        if self.power == 2:
            return SciPyLaw(stats.gamma, (1 / own, 0, mean * own))
        if self.power == 3:
            return SciPyLaw(stats.invgauss, (mean * own, 0, 1 / own))
        return Tweedie(mean, own, self.power)


@dataclass(frozen=True, eq=False)
class Generalised(Likelihood):
    """Its responses are those of the family's law: totals, for counts."""

    indices: tuple[LinearPredictor]
    family: GlmFamily
    link: Borrowed
    weights: FloatArray
    dispersion: float = 1.0
    # How the dispersion is estimated: "pearson", "deviance", or None if it is not.
    estimator: str | None = None
    # The terms of a binary response are nearly functions of the estimates, so little of their
    # variance is left, and a loose refit would add to it.
    tolerance = 1e-8
    refits_quickly = True

    def _mean(self, index: FloatArray) -> FloatArray:
        return self.family.bounded(self.link.inverse(index))

    @property
    def means(self) -> FloatArray:
        """As fitted, for each unit of weight."""
        return self._mean(self.indices[0].fitted)

    def _per_unit(self, y: FloatArray) -> FloatArray:
        return y / self.weights if self.family.is_of_totals else y

    def law_at(self, *values: FloatArray) -> Law:
        return self.family.law(self._mean(values[0]), self.dispersion, self.weights)

    def take(self, rows: IntArray) -> Generalised:
        return replace(self, indices=(self.indices[0].take(rows),), weights=self.weights[rows])

    def refit(self, responses: FloatArray) -> tuple[Law, BoolArray]:
        (index,), is_good = self._maxima(responses)
        mean = self._mean(index)
        return self.family.law(mean, self.dispersion_of(responses, mean), self.weights), is_good

    def fitted_to(self, response: FloatArray) -> Generalised:
        moved = replace(self, indices=(super().fitted_to(response).indices[0],))
        dispersion = self.dispersion_of(response, moved.means)
        return replace(moved, dispersion=float(np.squeeze(dispersion)))

    def dispersion_of(self, y: FloatArray, mean: FloatArray) -> Any:
        if self.estimator is None:
            return self.dispersion
        if self.estimator == "pearson":
            parts = (y - mean) ** 2 / self.family.variance(mean)
        else:
            saturated = self.family.kernel(y, np.where(y == 0, 1e-300, y))
            parts = 2 * (saturated - self.family.kernel(y, mean))
        freedom = self.nobs - self.indices[0].basis.shape[1]
        return (parts @ self.weights / freedom)[..., None]

    def loglik_at(self, y: FloatArray, values: Sequence[FloatArray]) -> FloatArray:
        kernels = self.family.kernel(self._per_unit(y), self._mean(values[0]))
        return kernels @ self.weights / self.dispersion

    def score_at(self, y: FloatArray, values: Sequence[FloatArray]) -> list[FloatArray]:
        mean = self._mean(values[0])
        return [(self._per_unit(y) - mean) * self._score_weight(values[0], mean)]

    def _score_weight(self, index: FloatArray, mean: FloatArray) -> FloatArray:
        """What y - mean is multiplied by in the score."""
        precision = self.weights / self.dispersion / self.family.variance(mean)
        return precision * self._mean_derivative(index)

    def _mean_derivative(self, index: FloatArray) -> FloatArray:
        # The logit's overflows where a fit separates its outcomes, and is nil there.
        return np.nan_to_num(self.link.inverse_deriv(index))

    def working_weights(self, index: FloatArray) -> FloatArray:
        """W = w (dm/dindex)^2 / (dispersion V(m))."""
        return self._score_weight(index, self._mean(index)) * self._mean_derivative(index)

    def information(self) -> FloatArray:
        """Fisher information, X'WX."""
        index = self.indices[0]
        return index.basis.T * self.working_weights(index.fitted) @ index.basis
