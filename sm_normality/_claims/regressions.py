"""The likelihoods of statsmodels' count, beta and ordinal regressions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from .._typing import FloatArray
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
from .likelihood import Index, Likelihood

# A negative binomial is at the edge of its model with less excess variance than this, and a
# zero-inflated law with a smaller share of extra zeros.
_LITTLE_EXCESS, _FEW_ZEROS = 0.1, 0.02
# With less excess than this it is Poisson's, and its log probability would lose its digits.
_NO_EXCESS = 1e-5


@dataclass(frozen=True)
class CountFamily:
    """A count law from its indices: the log of the mean, then any dispersion."""

    name: str
    # The variance is mean + alpha mean^power for a negative binomial.
    power: float = 2

    @property
    def size(self) -> int:
        return 1 if self.name in ("Poisson", "geometric") else 2

    def law(self, index: FloatArray, *dispersion: FloatArray) -> PlainCounts:
        mean = np.exp(index)
        if self.name == "Poisson":
            return Poisson(mean)
        if self.name == "geometric":
            return NegativeBinomial(mean, np.ones(1))
        if self.name == "generalised Poisson":
            return GeneralizedPoisson(mean, dispersion[0] * mean**self.power)
        size = np.exp(-dispersion[0]) * (1 if self.power == 2 else mean ** (2 - self.power))
        return NegativeBinomial(mean, np.minimum(size, max(mean.max(), 1) / _NO_EXCESS))

    def indices(self, model: Any, params: FloatArray) -> tuple[Index, ...]:
        """From the model's regressors, and this law's part of its parameters."""
        mean = linear_index(model, params[: model.exog.shape[1]])
        if self.size == 1:
            return (mean,)
        if self.name == "generalised Poisson":
            return mean, Index(params[-1:])
        typical = np.mean(np.exp(mean.fitted) ** (self.power - 1))
        alpha = np.maximum(params[-1:], _NO_EXCESS / typical / 10)
        return mean, Index(np.log(alpha), edge=np.log(_LITTLE_EXCESS / typical))


def linear_index(model: Any, params: FloatArray) -> Index:
    """With the model's offset, and its exposure, which statsmodels keeps as a log."""
    offsets = (getattr(model, name, None) for name in ("offset", "exposure"))
    offset = sum(np.asarray(each, float) for each in offsets if each is not None)
    design = np.asarray(model.exog, float)
    return Index(design @ params + offset, design)


def count_family(model: Any) -> CountFamily:
    if method := getattr(model, "loglike_method", None):
        powers = {"nb2": 2, "nb1": 1}
        return (
            CountFamily("negative binomial", powers[method])
            if method in powers
            else CountFamily(method)
        )
    if not hasattr(model, "parameterization"):
        return CountFamily("Poisson")
    is_generalised = any(cls.__name__ == "GeneralizedPoisson" for cls in type(model).__mro__)
    name = "generalised Poisson" if is_generalised else "negative binomial"
    return CountFamily(name, model.parameterization)


@dataclass(frozen=True, eq=False)
class CountRegression(Likelihood):
    family: CountFamily
    # Values up to this were left out.
    truncation: int = -1

    def law_at(self, *values: FloatArray) -> Law:
        law = self.family.law(*values)
        return law if self.truncation < 0 else Truncated(law, self.truncation)


@dataclass(frozen=True, eq=False)
class ZeroInflated(Likelihood):
    family: CountFamily
    is_probit: bool

    def law_at(self, *values: FloatArray) -> Law:
        cdf = special.ndtr if self.is_probit else special.expit
        return ExtraZeros(self.family.law(*values[1:]), cdf(values[0]), cdf(-values[0]))


@dataclass(frozen=True, eq=False)
class Hurdle(Likelihood):
    of_zeros: CountFamily
    family: CountFamily

    def law_at(self, *values: FloatArray) -> Law:
        split = self.of_zeros.size
        zero = self.of_zeros.law(*values[:split]).log_probability(0)
        positive = Truncated(self.family.law(*values[split:]))
        return ExtraZeros(positive, np.exp(zero), -np.expm1(zero))


@dataclass(frozen=True, eq=False)
class BetaRegression(Likelihood):
    link: Any
    precision_link: Any

    def law_at(self, *values: FloatArray) -> Law:
        mean, precision = self.link.inverse(values[0]), self.precision_link.inverse(values[1])
        return _Beta(stats.beta, (mean * precision, (1 - mean) * precision))


class _Beta(SciPyLaw):
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
        # With a small shape a draw rounds to 0 or 1, which no data can be.
        return np.clip(super().draw(rng, shape), 1e-300, 1 - 1e-16)


@dataclass(frozen=True, eq=False)
class OrdinalRegression(Likelihood):
    """After the linear index come the first threshold, and the log of each gap to the next."""

    noise: Any
    has_thresholds = True

    def law_at(self, *values: FloatArray) -> Ordinal:
        steps = np.concatenate([values[1], *map(np.exp, values[2:])], axis=-1)
        return Ordinal(self.noise, values[0], steps.cumsum(axis=-1))

    def slopes(self, y: FloatArray, values: Sequence[FloatArray]) -> list[FloatArray]:
        """In closed form, since differences would take two evaluations for every threshold."""
        law = self.law_at(*values)
        mass = np.exp(law.log_density(y))
        at_start, at_end = (np.nan_to_num(self.noise.pdf(law.end(k))) / mass for k in (y - 1, y))
        # A step moves its own threshold and all later ones.
        of_steps = [(y >= k) * at_end - (y > k) * at_start for k in range(len(values) - 1)]
        gaps = (np.exp(log) * slope for log, slope in zip(values[2:], of_steps[1:], strict=True))
        return [-of_steps[0], of_steps[0], *gaps]


def plain_counts(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    family = count_family(model)
    return CountRegression(family.indices(model, params), family), family.name


def truncated_counts(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    family = count_family(model.model_main)
    likelihood = CountRegression(family.indices(model, params), family, int(model.trunc))
    return likelihood, f"truncated {family.name}"


def inflated_counts(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    family, split = count_family(model.model_main), model.k_inflate
    is_probit, design = model.inflation == "probit", np.asarray(model.exog_infl, float)
    edge = (special.ndtri if is_probit else special.logit)(_FEW_ZEROS)
    indices = Index(design @ params[:split], design, edge), *family.indices(model, params[split:])
    return ZeroInflated(indices, family, is_probit), f"zero-inflated {family.name}"


def hurdle_counts(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    of_zeros, family = (count_family(part.model_main) for part in (model.model1, model.model2))
    split = model.exog.shape[1] + of_zeros.size - 1
    indices = *of_zeros.indices(model, params[:split]), *family.indices(model, params[split:])
    return Hurdle(indices, of_zeros, family), f"hurdle {family.name}"


def beta(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    split, design = model.exog.shape[1], np.asarray(model.exog_precision, float)
    indices = linear_index(model, params[:split]), Index(design @ params[split:], design)
    return BetaRegression(indices, model.link, model.link_precision), "beta"


def ordinal(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    split = len(params) - (model.k_levels - 1)
    if model.exog is None:
        offset = 0 if model.offset is None else model.offset
        index = Index(np.zeros(len(model.endog)) + offset, np.zeros((len(model.endog), 0)))
    else:
        index = linear_index(model, params[:split])
    indices = index, *(Index(np.array([value])) for value in params[split:])
    return OrdinalRegression(indices, model.distr), "ordinal"
