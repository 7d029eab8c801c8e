"""
The law that a generalised linear model claims for each response (Nelder and Wedderburn, 1972).

A response with the mean mu and the weight w has the variance dispersion * V(mu) / w, and its
family names the one exponential-dispersion law with that variance. Least squares is the Gaussian
family. A fit whose responses that law cannot take is a quasi-likelihood, and is refused.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.discrete import discrete_model
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS, WLS

from ...._claims.borrowed import borrowed_link
from ...._claims.glm import (
    BinomialFamily,
    Generalised,
    GlmFamily,
    NegativeBinomialFamily,
    PowerFamily,
)
from ...._claims.likelihood import Likelihood
from ...._inputs.sample import FITTING_ERROR
from ...._notes import Kind
from ...._typing import FloatArray
from ...._warnings import AccuracyWarning
from ...claim import FitClaim, check_finite, check_loglik, check_mean, check_whole
from ..conventions import claim_of, estimates_of, linear_predictor, unpenalised_loglik
from .covariance import has_fixed_scale

_QUASI = Kind(
    "quasi",
    "The fit has a scale of {scale:.3g}, which belongs to no {law} distribution. The {law} itself "
    "was used, with a scale of 1.",
    AccuracyWarning,
)
_GIVEN_ALPHA = Kind(
    "given_alpha",
    "Its alpha of {alpha:.3g} was taken as known. If you estimated it, the p-value is too high: "
    "fit statsmodels' NegativeBinomial instead.",
)
_GIVEN_POWER = Kind("given_power", "Its variance power of {power:.3g} was taken as known.")
_WEIGHTS_AS_TRIALS = Kind(
    "weights_as_trials",
    "Every response is 0 or 1, and var_weights were taken for numbers of trials that all ended "
    "alike. If they are case or survey weights the p-value is wrong: fit without them, or with "
    "freq_weights if each row stands for so many cases. If they are trials, give the response as "
    "two columns, of successes and failures.",
    AccuracyWarning,
    reading="its weights were taken for numbers of trials",
)
_MODELS = GLM, OLS, WLS, discrete_model.Logit, discrete_model.Probit, discrete_model.Poisson


def is_glm(results: Any) -> bool:
    """Whether it is a fit of a generalised linear model, by any name."""
    return isinstance(getattr(results, "model", None), _MODELS)


def glm_claim(results: Any) -> FitClaim | None:
    """None if the fit is of no generalised linear model."""
    if not is_glm(results):
        return None
    claim = _weighted(claim_of(results, *_generalised(results, estimates_of(results))), results)
    check_finite(claim)
    _check_reading(claim, results)
    return claim


def _check_reading(claim: FitClaim, results: Any) -> None:
    """A subclass, or an option that we do not know, may have another law."""
    model, likelihood, params = results.model, claim.likelihood, estimates_of(results)
    assert isinstance(likelihood, Generalised)
    check_mean(claim, likelihood.means, np.asarray(model.predict(params))[claim.rows])
    # Elsewhere statsmodels' log-likelihood is concentrated, approximate, or of no law at all.
    family = likelihood.family
    if isinstance(model, WLS) or family.name == "Tweedie":
        return
    if not isinstance(model, GLM):
        check_loglik(claim, unpenalised_loglik(model, params))
    elif type(model.family) is not families.Tweedie and (model.var_weights == 1).all():
        check_loglik(claim, unpenalised_loglik(model, params, scale=likelihood.dispersion))


def _generalised(results: Any, params: FloatArray) -> tuple[Likelihood, str]:
    model, ones = results.model, np.ones(len(results.model.endog))
    family: GlmFamily
    if isinstance(model, GLM):
        family, link = _family(model.family), model.family.link
        weights = model.var_weights * model.n_trials
    elif isinstance(model, WLS):
        family, link, weights = PowerFamily(0), families.links.Identity(), model.weights
    elif isinstance(model, discrete_model.Poisson):
        family, link, weights = PowerFamily(1), families.links.Log(), ones
    else:
        family, link, weights = BinomialFamily(), model.link, ones
    index = linear_predictor(model, params)
    likelihood = Generalised((index,), family, borrowed_link(link), ones * weights)
    return likelihood, family.name


def _family(family: Any) -> GlmFamily:
    kind = type(family)
    if kind is families.Binomial:
        return BinomialFamily()
    if kind is families.NegativeBinomial:
        return NegativeBinomialFamily(float(family.alpha))
    powers = {
        families.Gaussian: 0,
        families.Poisson: 1,
        families.Gamma: 2,
        families.InverseGaussian: 3,
    }
    power = family.var_power if kind is families.Tweedie else powers.get(kind)
    if power is None:
        raise TypeError(f"The distribution of the GLM family {kind.__name__} is not known.")
    if power not in (0, 3) and not 1 <= power <= 2:
        raise ValueError(
            f"A Tweedie law with var_power={power:g} cannot be checked. The power must be from 1 "
            "to 2, or 0 or 3."
        )
    return PowerFamily(float(power))


def _weighted(claim: FitClaim, results: Any) -> FitClaim:
    """With its weights and its dispersion, and without the rows that have no weight."""
    likelihood = claim.likelihood
    assert isinstance(likelihood, Generalised)
    repeats = np.broadcast_to(getattr(results.model, "freq_weights", 1.0), claim.rows.shape)
    rows = np.flatnonzero(likelihood.weights * repeats > 0)
    likelihood, response, repeats = likelihood.take(rows), claim.response[rows], repeats[rows]
    family, notes = likelihood.family, list(claim.notes)
    scale = float(getattr(results, "scale", np.nan))
    if isinstance(family, BinomialFamily) and _may_be_case_weights(results.model):
        notes.append(_WEIGHTS_AS_TRIALS())
    if family.is_of_totals:
        response = response * likelihood.weights
        if abs(scale - 1) > 1e-9:
            notes.append(_QUASI(scale=scale, law=family.name))
    else:
        likelihood = _with_dispersion(likelihood, response, results, scale)
    if isinstance(family, NegativeBinomialFamily):
        notes.append(_GIVEN_ALPHA(alpha=family.alpha))
    if isinstance(family, PowerFamily) and family.power % 1:
        notes.append(_GIVEN_POWER(power=family.power))
    claim = replace(claim, likelihood=likelihood, response=response, rows=rows, notes=tuple(notes))
    check_whole(claim)
    if isinstance(family, BinomialFamily) and (likelihood.weights % 1).any():
        raise ValueError(
            "The weights of a binomial fit are its numbers of trials, and these are not whole "
            "numbers, so it claims no distribution. Fit it without survey or case weights."
        )
    return replace(
        claim,
        response=response.round() if family.is_of_totals else response,
        repeats=None if (repeats == 1).all() else repeats,
    )


def _may_be_case_weights(model: Any) -> bool:
    """A response in two columns declares its trials."""
    is_binary = np.isin(model.endog, (0, 1)).all() and np.all(getattr(model, "n_trials", 1) == 1)
    return bool(is_binary and np.any(getattr(model, "var_weights", 1) > 1))


def _with_dispersion(
    likelihood: Generalised, response: FloatArray, results: Any, scale: float
) -> Generalised:
    """A model records only how its latest fit was scaled, so the value has to tell."""
    if np.isnan(scale):
        raise ValueError("This fit has no scale, so it claims no distribution. Use fit().")
    if has_fixed_scale(results):
        return replace(likelihood, dispersion=float(results.cov_kwds["scale"]), estimator=None)
    if (
        not scale > 0
        or np.abs(response - likelihood.means).max() <= FITTING_ERROR * np.abs(response).max()
    ):
        raise ValueError("This fit is exact, so it claims no distribution. Use fewer regressors.")
    estimator: str | None = "pearson"
    if isinstance(results.model, GLM):
        sums = {"pearson": results.pearson_chi2, "deviance": results.deviance}
        is_same = {
            name: np.isclose(total / results.df_resid, scale, 1e-6, 0)
            for name, total in sums.items()
        }
        estimator = next((name for name in sums if is_same[name]), None)
    return replace(likelihood, dispersion=scale, estimator=estimator)
