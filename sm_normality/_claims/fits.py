"""What a fitted likelihood model claims, and the fits that claim no distribution."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.discrete import count_model, discrete_model, truncated_model
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel
from statsmodels.regression.linear_model import OLS, WLS

from .._inputs.keys import GivenRows
from .._models.refusals import refuse_emptied, why_no_law
from .._models.residuals import comes_from, given_rows_of
from .._models.wrappers import unwrap
from .._notes import Kind, Note
from .._typing import FloatArray, IntArray
from .._warnings import AccuracyWarning, DependenceWarning
from . import regressions
from .glm import BinomialFamily, Generalised, GlmFamily, NegativeBinomialFamily, PowerFamily
from .likelihood import Index, Likelihood
from .regressions import linear_index

# A law may differ from its fit's log-likelihood by this for each row, which is rounding.
_SAME_LIKELIHOOD = 1e-4
# No fit to counts has the log of a mean this far above that of the largest.
_RUNAWAY = 12
# Covariances that the user chooses for rows that are not independent.
_OF_DEPENDENT_ROWS = ("cluster", "hac", "hac-panel", "hac-groupsum")
_DEPENDENT = Kind(
    'The fit has cov_type="{cov_type}", but its likelihood takes the rows for independent, and so '
    "does this test. Dependence alone can make it reject.",
    DependenceWarning,
)
_QUASI = Kind(
    "The fit has a scale of {scale:.3g}, which belongs to no {law} distribution. The {law} itself "
    "was used, with a scale of 1.",
    AccuracyWarning,
)
_GIVEN_ALPHA = Kind(
    "Its alpha of {alpha:.3g} was taken as known. If you estimated it, the p-value is too high: "
    "fit statsmodels' NegativeBinomial instead."
)
_GIVEN_POWER = Kind("Its variance power of {power:.3g} was taken as known.")
_FORECASTS_INSTEAD = (
    "For normal errors in sample, use normality_test(fit). For its forecasts, use "
    "calibration_test(observed, forecast) with the result of get_prediction() or forecast(). "
    "A Kalman filter's standardised innovations go in scores=."
)


@dataclass(frozen=True, eq=False)
class FitClaim:
    """A likelihood, with its responses in the units of its law."""

    likelihood: Likelihood
    response: FloatArray
    law_name: str
    model: str
    name: Hashable
    # The fit's rows, and the places among them of those that have weight.
    index: pd.Index
    given: GivenRows
    rows: IntArray
    # How many observations each stands for, if the fit has frequency weights.
    repeats: FloatArray | None = None
    notes: tuple[Note, ...] = ()
    is_penalised: bool = False


def is_fit(value: Any) -> bool:
    """Whether it is a model or its results, of any package."""
    is_data = isinstance(value, pd.Series | pd.DataFrame)
    return not is_data and any(hasattr(value, name) for name in ("params", "fit", "test_normality"))


def read_fit(fitted: Any) -> FitClaim:
    """The claim of a fit; or an error that says what to pass in its place."""
    results = unwrap(fitted)[0]
    refuse_emptied(results)
    model = _model_of(results)
    name, params = type(model).__name__, np.asarray(results.params, float)
    if not np.isfinite(params).all():
        raise unusable_fit(name, "some estimates are NaN or infinite")
    index, given = given_rows_of(model)
    response = np.asarray(model.endog, float)
    if len(response) < len(index):  # A truncated model leaves out rows, and keeps their labels.
        kept = np.flatnonzero(model.data.endog > model.trunc)
        index, given = index[kept], given.take(kept)
    read = next(read for classes, read in _READERS if isinstance(model, classes))
    likelihood, law_name = read(model, params) if read else _generalised(results, params)
    notes = []
    if (cov_type := str(getattr(results, "cov_type", ""))).lower() in _OF_DEPENDENT_ROWS:
        notes.append(_DEPENDENT(cov_type=cov_type))
    kind, rows = type(results).__name__, np.arange(len(response))
    claim = FitClaim(
        *(likelihood, response, law_name, name, _response_name(model), index, given, rows),
        notes=tuple(notes),
        is_penalised=kind.startswith("L1") or "Regularized" in kind or hasattr(model, "penal"),
    )
    if (reduced := getattr(fitted, "results_constrained", None)) is not None:
        first, *others = likelihood.indices
        indices = Index(first.fitted, reduced.model.exog), *others
        claim = replace(claim, likelihood=replace(likelihood, indices=indices))
    if isinstance(claim.likelihood, Generalised):
        claim = _weighted(claim, results)
    else:
        _check_whole(claim)
        _check_likelihood(claim, model, params)
    if not np.isfinite(claim.likelihood.height(claim.response)):
        raise unusable_fit(name, "its estimates give some rows no distribution")
    if not isinstance(claim.likelihood, Generalised) and _has_run_away(claim):
        raise unusable_fit(name, "its estimates have run away")
    return claim


def _has_run_away(claim: FitClaim) -> bool:
    """Whether a mean or a dispersion is too large for counts to be drawn."""
    if not claim.likelihood.law.is_discrete or claim.likelihood.has_thresholds:
        return False
    indices = claim.likelihood.indices[1 if "inflated" in claim.law_name else 0 :]
    return max(index.fitted.max() for index in indices) > np.log1p(claim.response.max()) + _RUNAWAY


def unusable_fit(model: str, sign: str) -> ValueError:
    return ValueError(
        f"This {model} fit has failed: {sign}. Fit it again with rescaled regressors, a higher "
        "maxiter or a simpler model."
    )


def _model_of(results: Any) -> Any:
    model, kind = getattr(results, "model", None), type(results).__name__
    if not is_fit(results):
        raise TypeError(f"Expected a fitted statsmodels model, not {kind}.")
    if model is None and comes_from(results, "statsmodels") and hasattr(results, "fit"):
        raise TypeError(f"This {kind} model is not fitted. Call fit() and pass its result.")
    if reason := why_no_law(model):
        raise ValueError(f"{type(model).__name__} claims no distribution to check: {reason}.")
    if not any(isinstance(model, classes) for classes, _ in _READERS):
        raise TypeError(
            f"There is no in-sample calibration test for this {type(model or results).__name__} "
            "fit. It takes statsmodels' least squares, GLM, binary, count, beta and ordinal "
            f"regressions. {_FORECASTS_INSTEAD}"
        )
    return model


def _response_name(model: Any) -> Hashable:
    names = model.data.ynames
    return names[0].partition("[")[0] if isinstance(names, list) else names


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
    return Generalised((linear_index(model, params),), family, link, ones * weights), family.name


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
    if family.is_of_totals:
        response = response * likelihood.weights
        if abs(scale - 1) > 1e-9:
            notes.append(_QUASI(scale=scale, law=family.name))
    else:
        likelihood = _with_dispersion(likelihood, results, scale)
    if isinstance(family, NegativeBinomialFamily):
        notes.append(_GIVEN_ALPHA(alpha=family.alpha))
    if isinstance(family, PowerFamily) and family.power % 1:
        notes.append(_GIVEN_POWER(power=family.power))
    claim = replace(claim, likelihood=likelihood, response=response, rows=rows, notes=tuple(notes))
    _check_whole(claim)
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


def _with_dispersion(likelihood: Generalised, results: Any, scale: float) -> Generalised:
    """A model records only how its latest fit was scaled, so the value has to tell."""
    if np.isnan(scale):
        raise ValueError("This fit has no scale, so it claims no distribution. Use fit().")
    if not scale > 0:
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


def _check_whole(claim: FitClaim) -> None:
    y = claim.response
    is_broken = (np.abs(y - y.round()) > 1e-6 * np.maximum(y, 1)) | (y < 0)
    if claim.likelihood.law.is_discrete and is_broken.any():
        raise ValueError(
            f"This {claim.model} fit is a quasi-likelihood: {is_broken.sum():,} of its responses, "
            f"times any var_weights, are no counts (such as {y[is_broken][0]:g}), so it claims no "
            f"{claim.law_name} distribution. Give counts with their exposure or trials; or fit a "
            "gamma, Tweedie or beta model."
        )


def _check_likelihood(claim: FitClaim, model: Any, params: FloatArray) -> None:
    """A subclass may have another law than the class that it was read as."""
    if type(model).__module__.startswith("statsmodels"):
        return
    gap = claim.likelihood.height(claim.response) - model.loglike(params)
    if not abs(gap) <= _SAME_LIKELIHOOD * len(claim.response):
        raise ValueError(
            f"The log-likelihood of this {claim.model} fit is not that of a {claim.law_name} "
            "model, so its distribution is not known. Pass the observations and that "
            "distribution to calibration_test."
        )


_Read = Callable[[Any, FloatArray], tuple[Likelihood, str]]
# Those without a reader of their own are generalised linear models.
_READERS: list[tuple[Any, _Read | None]] = [
    ((GLM, OLS, WLS, discrete_model.Logit, discrete_model.Probit, discrete_model.Poisson), None),
    (count_model.GenericZeroInflated, regressions.inflated_counts),
    (truncated_model.HurdleCountModel, regressions.hurdle_counts),
    (truncated_model.TruncatedLFGeneric, regressions.truncated_counts),
    (discrete_model.NegativeBinomial, regressions.plain_counts),
    (discrete_model.NegativeBinomialP, regressions.plain_counts),
    (discrete_model.GeneralizedPoisson, regressions.plain_counts),
    (BetaModel, regressions.beta),
    (OrderedModel, regressions.ordinal),
]
