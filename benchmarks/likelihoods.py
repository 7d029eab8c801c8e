"""A right fit of each family that ``calibration_test`` checks, on data drawn by NumPy alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import statsmodels.api as sm
from statsmodels.discrete.truncated_model import (
    HurdleCountModel,
    TruncatedLFNegativeBinomialP,
    TruncatedLFPoisson,
)
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel

Rng = np.random.Generator
# From regressors with a constant, and their index of mean 0: a model that is yet to be fitted.
Maker = Callable[[Rng, np.ndarray, np.ndarray], Any]
MODELS: dict[str, Maker] = {}
LOG = sm.families.links.Log()


def case(name: str) -> Callable[[Maker], Maker]:
    return lambda maker: MODELS.setdefault(name, maker)


def make_model(name: str, nobs: int, rng: Rng) -> Any:
    x = sm.add_constant(rng.uniform(-1.5, 1.5, (nobs, 2)))
    return MODELS[name](rng, x, x @ [0, 0.4, -0.3])


def fit_model(model: Any) -> Any:
    """As a user would, but with iterations enough to converge."""
    if isinstance(model, sm.GLM | sm.OLS):
        return model.fit()
    if type(model) in (sm.Poisson, sm.Logit, sm.Probit):
        return model.fit(disp=0)
    return model.fit(method="bfgs", maxiter=500, disp=0)


def negative_binomial(rng: Rng, mean: np.ndarray, size: Any = 2.0) -> np.ndarray:
    return rng.negative_binomial(size, size / (size + mean))


def positive(draw: Callable[[], np.ndarray], above: int = 0) -> np.ndarray:
    y = draw()
    while (y <= above).any():
        y = np.where(y > above, y, draw())
    return y


@case("GLM Poisson, exposure")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    exposure = rng.uniform(0.5, 3, len(x))
    y = rng.poisson(exposure * np.exp(index))
    return sm.GLM(y, x, sm.families.Poisson(), exposure=exposure)


@case("GLM Poisson, rates with var_weights")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    years = rng.uniform(0.5, 3, len(x))
    y = rng.poisson(years * np.exp(index)) / years
    return sm.GLM(y, x, sm.families.Poisson(), var_weights=years)


@case("GLM Poisson, freq_weights")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    x = x.round()
    rows = np.column_stack([rng.poisson(np.exp(x @ [0.5, 0.4, -0.3])), x])
    rows, counts = np.unique(rows, axis=0, return_counts=True)
    return sm.GLM(rows[:, 0], rows[:, 1:], sm.families.Poisson(), freq_weights=counts)


@case("GLM binomial, trials")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    trials = rng.integers(2, 20, len(x))
    y = rng.binomial(trials, 1 / (1 + np.exp(-index)))
    return sm.GLM(np.column_stack([y, trials - y]), x, sm.families.Binomial())


@case("GLM negative binomial, offset")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    offset = rng.uniform(0, 1.5, len(x))
    y = negative_binomial(rng, np.exp(index + offset))
    return sm.GLM(y, x, sm.families.NegativeBinomial(alpha=0.5), offset=offset)


@case("GLM gamma, var_weights")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    weights = rng.uniform(0.5, 3, len(x))
    y = rng.gamma(2 * weights, np.exp(index) / (2 * weights))
    return sm.GLM(y, x, sm.families.Gamma(LOG), var_weights=weights)


@case("GLM gamma, inverse link")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    return sm.GLM(rng.gamma(4, 1 / (4 * (1.5 + index))), x, sm.families.Gamma())


@case("GLM inverse Gaussian")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    return sm.GLM(rng.wald(np.exp(index), 3), x, sm.families.InverseGaussian(LOG))


@case("GLM Tweedie")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    root = np.exp(index / 2)
    y = rng.gamma(rng.poisson(2 * root), root / 2)
    return sm.GLM(y, x, sm.families.Tweedie(LOG, var_power=1.5))


@case("OLS")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    return sm.OLS(rng.normal(index), x)


@case("Logit")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    return sm.Logit((rng.logistic(2 * index - 0.5) > 0) * 1, x)


@case("Probit")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    return sm.Probit((rng.normal(2 * index + 0.3) > 0) * 1, x)


@case("Poisson")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    return sm.Poisson(rng.poisson(np.exp(1.4 + index)), x)


@case("NegativeBinomial, exposure")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    exposure = rng.uniform(1, 5, len(x))
    y = negative_binomial(rng, exposure * np.exp(index))
    return sm.NegativeBinomial(y, x, exposure=exposure)


@case("NegativeBinomial of Poisson counts")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    return sm.NegativeBinomial(rng.poisson(np.exp(1 + index)), x)


@case("NegativeBinomialP, p = 1")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    mean = np.exp(1 + index)
    return sm.NegativeBinomialP(negative_binomial(rng, mean, mean), x, p=1)


@case("ZeroInflatedPoisson, offset")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    offset = rng.uniform(0.5, 1.5, len(x))
    y = rng.poisson(np.exp(index + offset)) * (rng.logistic(1 - x[:, 1] / 2) > 0)
    return sm.ZeroInflatedPoisson(y, x, exog_infl=x[:, :2], offset=offset)


@case("ZeroInflatedNegativeBinomialP")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    y = negative_binomial(rng, np.exp(1.5 + index), 3) * (rng.random(len(x)) > 0.25)
    return sm.ZeroInflatedNegativeBinomialP(y, x)


@case("Hurdle Poisson")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    y = positive(lambda: rng.poisson(np.exp(1 + index))) * (rng.poisson(np.exp(-index)) > 0)
    return HurdleCountModel(y, x)


@case("Hurdle negative binomial")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    y = positive(lambda: negative_binomial(rng, np.exp(1.5 + index)))
    return HurdleCountModel(y * (rng.poisson(np.exp(index)) > 0), x, dist="negbin")


@case("Truncated Poisson")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    return TruncatedLFPoisson(positive(lambda: rng.poisson(np.exp(1 + index)), 1), x, truncation=1)


@case("Truncated negative binomial")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    y = positive(lambda: negative_binomial(rng, np.exp(1.5 + index)))
    return TruncatedLFNegativeBinomialP(y, x)


@case("GeneralizedPoisson")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    # It counts all the generations of a branching process.
    y = born = rng.poisson(0.7 * np.exp(1 + index))
    while born.any():
        y = y + (born := rng.poisson(0.3 * born))
    return sm.GeneralizedPoisson(y, x)


@case("Beta")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    mean, precision = 1 / (1 + np.exp(-index)), np.exp(2 + x[:, 1] / 3)
    y = rng.beta(mean * precision, (1 - mean) * precision)
    return BetaModel(y, x, exog_precision=x[:, :2])


@case("Ordered logit")
def _(rng: Rng, x: np.ndarray, index: np.ndarray) -> Any:
    y = np.searchsorted([-1.5, 0, 0.7, 2], rng.logistic(2 * index))
    return OrderedModel(y, x[:, 1:], distr="logit")
