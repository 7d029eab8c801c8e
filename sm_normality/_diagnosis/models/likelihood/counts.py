"""
The dispersion and the zeros of a model of counts, and the laws that it could have instead.

The dispersion is Pearson's statistic over its degrees of freedom, by the variance of the fitted
law.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ...._claims.borrowed import Borrowed
from ...._claims.counts import Counts, NegativeBinomial
from ...._claims.glm import BinomialFamily, Generalised, NegativeBinomialFamily
from ...._claims.laws import Law
from ...._claims.likelihood import Likelihood, LinearPredictor
from ...._claims.located import count_zeros
from ...._claims.regressions import (
    CountFamily,
    CountRegression,
    GeometricCounts,
    Hurdle,
    NegativeBinomialCounts,
    PoissonCounts,
    ZeroInflated,
)
from ...._typing import FloatArray
from .trial import LikelihoodTrial

CountModel = CountRegression | ZeroInflated | Hurdle
# A start for an excess variance, as a share of the mean, is no less; and one for a share of zeros.
_LEAST_START = 0.1
# A geometric law is freed as a negative binomial, which starts from this dispersion.
_START_DISPERSION = 2.0
# With a larger size, a beta-binomial is a binomial, and its log probability would lose its digits.
_LARGEST_SIZE = 1e7


def is_of_counts(likelihood: Likelihood) -> bool:
    """Whether it is of events, or of successes in more than one trial."""
    if isinstance(likelihood, Generalised):
        is_binary = isinstance(likelihood.family, BinomialFamily) and likelihood.weights.max() == 1
        return likelihood.family.is_of_totals and not is_binary
    return isinstance(likelihood, CountModel | Overdispersed)


def dispersion_of(trial: LikelihoodTrial) -> float:
    mean, variance = trial.likelihood.law.moments()
    squares = (trial.data.y - mean) ** 2 / np.maximum(variance, 1e-300)
    return float(squares.sum() / max(len(squares) - trial.parameters, 1))


def zeros_of(trial: LikelihoodTrial) -> tuple[float, float, float]:
    y = trial.data.y
    return count_zeros(y, np.exp(trial.likelihood.law.log_density(np.zeros(len(y)))))


def as_count_model(likelihood: Likelihood) -> CountModel | None:
    """
    The same law, as one whose family and zeros can be changed; None unless its link is the log.
    """
    if isinstance(likelihood, CountModel):
        return likelihood
    if not isinstance(likelihood, Generalised) or likelihood.link.name != "Log":
        return None
    (index,), family = likelihood.indices, likelihood.family
    totals = replace(index, fitted=index.fitted + np.log(likelihood.weights))
    if isinstance(family, NegativeBinomialFamily):
        return CountRegression((totals, _number(math.log(family.alpha))), NegativeBinomialCounts(2))
    return CountRegression((totals,), PoissonCounts()) if family.name == "Poisson" else None


def _number(value: float) -> LinearPredictor:
    return LinearPredictor(np.array([value]))


def with_family(model: CountModel, family: CountFamily, dispersion: float) -> CountModel:
    """It starts from about the variance that this `dispersion` of a Poisson would give."""
    place = model.mean_places[-1]
    typical = float(np.exp(model.indices[place].fitted).mean())
    if isinstance(family, NegativeBinomialCounts):
        start = math.log(max(dispersion - 1, _LEAST_START) / typical ** (family.power - 1))
    else:
        start = 0.0
    return replace(model, indices=(*model.indices[: place + 1], _number(start)), family=family)


def with_other_zeros(model: CountModel, y: FloatArray) -> list[CountModel]:
    """
    Extra zeros, with or without regressors, and a hurdle; or a law without zeros, if none is seen.
    """
    if isinstance(model.family, GeometricCounts):
        model = with_family(model, NegativeBinomialCounts(2), _START_DISPERSION)
    if isinstance(model, Hurdle) or (isinstance(model, CountRegression) and model.truncation >= 0):
        return []
    counts, family = model.count_indices, model.family
    if y.min() > 0:
        return [CountRegression(counts, family, truncation=0)]
    mean, start = counts[0], special.logit(max(np.mean(y == 0) / 2, _LEAST_START))
    by_regressors = LinearPredictor(
        np.full(len(y), start), np.column_stack([mean.basis, np.ones(len(y))])
    )
    # Its chance of zero, exp(-exp(index)), starts at the share that was seen.
    level = math.log(-math.log(np.mean(y == 0))) if y.max() > 0 else 0.0
    of_zeros = replace(mean, fitted=mean.fitted - mean.fitted.mean() + level)
    others: list[CountModel] = [
        ZeroInflated((by_regressors, *counts), family, False),
        Hurdle((of_zeros, *counts), PoissonCounts(), family),
    ]
    if isinstance(model, ZeroInflated):
        return others
    return [ZeroInflated((_number(start), *counts), family, False), *others]


def with_excess(likelihood: Generalised, dispersion: float) -> Overdispersed:
    is_binomial = isinstance(likelihood.family, BinomialFamily)
    typical = np.mean(likelihood.weights * (1 if is_binomial else likelihood.means))
    start = _number(math.log(max(dispersion - 1, _LEAST_START) / typical))
    indices = likelihood.indices[0], start
    return Overdispersed(indices, likelihood.link, likelihood.weights, is_binomial)


@dataclass(frozen=True, eq=False)
class Overdispersed(Likelihood):
    """
    A beta-binomial, or a negative binomial with any link. Its second index is minus its log size.

    statsmodels fits neither, so it only weighs the evidence for a quasi-likelihood.
    """

    link: Borrowed
    weights: FloatArray
    is_binomial: bool

    @property
    def means(self) -> FloatArray:
        """For each unit of weight, as a GLM's are."""
        return self.link.inverse(self.indices[0].fitted)

    def law_at(self, *values: FloatArray) -> Law:
        mean, size = self.link.inverse(values[0]), np.minimum(np.exp(-values[1]), _LARGEST_SIZE)
        if self.is_binomial:
            return _BetaBinomial(self.weights, BinomialFamily().bounded(mean), size)
        return NegativeBinomial(self.weights * np.where(mean > 0, mean, np.nan), size)


@dataclass(frozen=True, eq=False)
class _BetaBinomial(Counts):
    """
    Successes in some `trials`, whose chance is beta with this mean and the sum of shapes `size`.
    """

    trials: FloatArray
    chance: FloatArray
    size: FloatArray

    def log_probability(self, y: Any) -> FloatArray:
        n, a, b = self.trials, self.chance * self.size, (1 - self.chance) * self.size
        ways = -np.log(n + 1) - special.betaln(y + 1, n - y + 1)
        return ways + special.betaln(y + a, n - y + b) - special.betaln(a, b)

    def cdf(self, y: Any) -> FloatArray:
        """By all rows at once; SciPy's sums each row's apart."""
        ends = np.minimum(y, self.trials)
        masses = (
            np.where(k <= ends, np.exp(self.log_probability(np.minimum(k, self.trials))), 0)
            for k in range(int(ends.max()) + 1)
        )
        return np.where(y >= self.trials, 1.0, sum(masses))

    def moments(self) -> tuple[FloatArray, FloatArray]:
        mean = self.trials * self.chance
        return mean, mean * (1 - self.chance) * (self.size + self.trials) / (self.size + 1)
