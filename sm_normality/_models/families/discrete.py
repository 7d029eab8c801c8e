"""The count, beta and ordinal regressions of statsmodels, which claim laws of their own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy import special
from statsmodels.discrete import count_model, discrete_model, truncated_model
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel

from ..._claims.borrowed import borrowed_family, borrowed_link
from ..._claims.likelihood import Likelihood, LinearPredictor
from ..._claims.regressions import (
    BetaRegression,
    CountFamily,
    CountRegression,
    GeneralisedPoissonCounts,
    GeometricCounts,
    Hurdle,
    NegativeBinomialCounts,
    OrdinalRegression,
    PoissonCounts,
    ZeroInflated,
)
from ..._typing import FloatArray
from ..adapter import Adapter
from ..claim import FitClaim, check_finite, check_loglik, check_mean, check_whole, unusable_fit
from .conventions import claim_of, estimates_of, linear_predictor, unpenalised_loglik
from .regression.likelihood_rebuild import likelihood_fit

# No fit to counts has the log of a mean this far above that of the largest.
_RUNAWAY = 12
# A zero-inflated law with a smaller share of extra zeros is at the edge of its model.
_FEW_ZEROS = 0.02


class OtherLikelihoods(Adapter):
    """They have no residuals that should be normal, and are for ``calibration_test``."""

    is_of_time = False
    without_a_law: ClassVar = {
        "MNLogit": "its categories have no order. Fit an OrderedModel, or a Logit for each "
        "category",
        "_ConditionalModel": "it leaves out the groups' effects. Fit them as dummies instead",
    }

    def claim(self, fitted: Any) -> FitClaim | None:
        model: Any = getattr(fitted, "model", None)
        read = next((read for kind, read in _LIKELIHOODS if isinstance(model, kind)), None)
        if read is None:
            return None
        params = estimates_of(fitted)
        claim = _without_truncated_rows(claim_of(fitted, *read(model, params)), model)
        check_whole(claim)
        check_finite(claim)
        if _has_run_away(claim):
            raise unusable_fit(claim.model, "its estimates have run away")
        check_loglik(claim, unpenalised_loglik(model, params))
        if isinstance(claim.likelihood, BetaRegression):
            means = claim.likelihood.link.inverse(claim.likelihood.indices[0].fitted)
            check_mean(claim, means, np.asarray(model.predict(params)))
        return replace(claim, specification=likelihood_fit(fitted))

    def claims_another_law(self, fitted: Any) -> bool:
        return isinstance(getattr(fitted, "model", None), tuple(kind for kind, _ in _LIKELIHOODS))


def _without_truncated_rows(claim: FitClaim, model: Any) -> FitClaim:
    """A truncated model leaves out rows, and keeps their labels."""
    if len(claim.response) == len(claim.index):
        return claim
    kept = np.flatnonzero(model.data.endog > model.trunc)
    return replace(claim, index=claim.index[kept], given=claim.given.take(kept))


def _has_run_away(claim: FitClaim) -> bool:
    """Whether a mean or a dispersion is too large for counts to be drawn."""
    limit = np.log1p(claim.response.max()) + _RUNAWAY
    return any(index.fitted.max() > limit for index in claim.likelihood.count_indices)


def _count_family(model: Any) -> CountFamily:
    """NegativeBinomial names its variance; the newer classes give its power."""
    if method := getattr(model, "loglike_method", None):
        powers = {"nb2": 2, "nb1": 1}
        return NegativeBinomialCounts(powers[method]) if method in powers else GeometricCounts()
    if not hasattr(model, "parameterization"):
        return PoissonCounts()
    if isinstance(model, discrete_model.GeneralizedPoisson):
        return GeneralisedPoissonCounts(model.parameterization)
    return NegativeBinomialCounts(model.parameterization)


def _count_indices(
    family: CountFamily, model: Any, params: FloatArray
) -> tuple[LinearPredictor, ...]:
    """From the model's regressors, and this law's part of its parameters."""
    mean = linear_predictor(model, params[: model.exog.shape[1]])
    return mean, *family.dispersion_indices(mean, params[-1:])


def _plain_counts(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    family = _count_family(model)
    return CountRegression(_count_indices(family, model, params), family), family.name


def _truncated_counts(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    family = _count_family(model.model_main)
    likelihood = CountRegression(_count_indices(family, model, params), family, int(model.trunc))
    return likelihood, f"truncated {family.name}"


def _inflated_counts(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    family, split = _count_family(model.model_main), model.k_inflate
    is_probit, design = model.inflation == "probit", np.array(model.exog_infl, float)
    edge = (special.ndtri if is_probit else special.logit)(_FEW_ZEROS)
    indices = (
        LinearPredictor(design @ params[:split], design, edge),
        *_count_indices(family, model, params[split:]),
    )
    return ZeroInflated(indices, family, is_probit), f"zero-inflated {family.name}"


def _hurdle_counts(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    of_zeros, family = (_count_family(part.model_main) for part in (model.model1, model.model2))
    split = model.exog.shape[1] + of_zeros.size - 1
    indices = (
        *_count_indices(of_zeros, model, params[:split]),
        *_count_indices(family, model, params[split:]),
    )
    return Hurdle(indices, of_zeros, family), f"hurdle {family.name}"


def _beta(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    split, design = model.exog.shape[1], np.array(model.exog_precision, float)
    indices = (
        linear_predictor(model, params[:split]),
        LinearPredictor(design @ params[split:], design),
    )
    return BetaRegression(indices, *map(borrowed_link, (model.link, model.link_precision))), "beta"


def _ordinal(model: Any, params: FloatArray) -> tuple[Likelihood, str]:
    split = len(params) - (model.k_levels - 1)
    if model.exog is None:
        offset = 0 if model.offset is None else model.offset
        index = LinearPredictor(
            np.zeros(len(model.endog)) + offset, np.zeros((len(model.endog), 0))
        )
    else:
        index = linear_predictor(model, params[:split])
    indices = index, *(LinearPredictor(np.array([value])) for value in params[split:])
    return OrdinalRegression(indices, borrowed_family(model.distr)), "ordinal"


_LIKELIHOODS: list[tuple[Any, Callable[[Any, FloatArray], tuple[Likelihood, str]]]] = [
    (count_model.GenericZeroInflated, _inflated_counts),
    (truncated_model.HurdleCountModel, _hurdle_counts),
    (truncated_model.TruncatedLFGeneric, _truncated_counts),
    (discrete_model.NegativeBinomial, _plain_counts),
    (discrete_model.NegativeBinomialP, _plain_counts),
    (discrete_model.GeneralizedPoisson, _plain_counts),
    (BetaModel, _beta),
    (OrderedModel, _ordinal),
]
