"""Markov-switching regressions and autoregressions."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special, stats
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegressionResults

from ..._inputs.origin import CONSERVATIVE, Estimation, Origin
from ..._inputs.sample import Column
from ..._statistics.families import scores_from_log_tails
from ..._typing import FloatArray
from ..adapter import Adapter
from ..checked_options import CheckedOptions, options
from ..estimation import estimation
from ..residuals import residual_columns
from .conventions import named_dynamic_parameters

# Periods, and quadrature nodes in each, from which the effect of estimation is worked out.
_PERIODS, _NODES = 100, 120


_SWITCHING = "trend exog exog_tvtp switching_trend switching_exog switching_variance"
_CHECKED = CheckedOptions(
    "statsmodels",
    {
        "MarkovRegression": options(_SWITCHING),
        "MarkovAutoregression": options(f"{_SWITCHING} switching_ar"),
    },
)


class MarkovSwitching(Adapter):
    """Models whose mean or variance follows a hidden Markov chain."""

    checked = _CHECKED

    def residuals(self, results: Any) -> list[Column] | None:
        """Normal scores under each one-step forecast, which is a mixture of normals."""
        if not isinstance(results, MarkovRegressionResults):
            return None
        model, params = copy.deepcopy(results.model), np.asarray(results.params)
        y, mixtures = model.endog[None], _mixtures(model, params)
        scores = _normal_scores(y, *mixtures)[0]
        # How far the response moves for a unit of its score.
        deviations = np.exp(stats.norm.logpdf(scores) - _log_density(y, *mixtures)[0])
        origin, notes = Origin(np.arange(len(scores))), []
        if hasattr(results, "mle_retvals"):
            origin = replace(origin, estimation=_estimation(model, params))
            notes = [
                CONSERVATIVE(cause="The regimes were estimated from these data, so the test is")
            ]
        content = "Normal scores of the one-step forecasts"
        forecast = model.endog, deviations
        return residual_columns(
            results, scores, content, notes=notes, origin=origin, forecast=forecast
        )

    def dynamic_parameters(self, fitted: Any) -> int:
        return named_dynamic_parameters(fitted)


def _mixtures(model: Any, params: FloatArray) -> tuple[FloatArray, ...]:
    """Weights, means and deviations, each of shape (components, 1, periods)."""
    weights = model.filter(params, return_raw=True).predicted_joint_probabilities
    means = model.endog - model._resid(params)
    # The first axis is the present regime, and the others are past ones.
    variances = np.reshape(params[model.parameters["variance"]], (-1, *[1] * (means.ndim - 1)))
    parts = np.broadcast_arrays(weights, means, np.sqrt(variances))
    return tuple(part.reshape(-1, 1, len(model.endog)) for part in parts)


def _normal_scores(y: FloatArray, weights: FloatArray, *normals: FloatArray) -> FloatArray:
    z = (y - normals[0]) / normals[1]
    tails = (special.logsumexp(special.log_ndtr(sign * z), 0, weights) for sign in (1, -1))
    return scores_from_log_tails(*tails)


def _log_density(y: FloatArray, weights: FloatArray, *normals: FloatArray) -> FloatArray:
    return special.logsumexp(stats.norm.logpdf(y, *normals), 0, weights)


def _estimation(model: Any, params: FloatArray) -> Estimation:
    periods = np.unique(np.linspace(0, len(model.endog) - 1, _PERIODS).astype(int))

    def mixtures(at: FloatArray) -> list[FloatArray]:
        return [part[..., periods] for part in _mixtures(model, at)]

    _, means, deviations = fitted = mixtures(params)
    # Nodes at the quantiles of every regime, so that a narrow one is not stepped over.
    regimes, count = model.k_regimes, _NODES // model.k_regimes
    first = slice(None, None, len(means) // regimes)
    nodes = means[first] + deviations[first] * np.linspace(-7, 7, count)[:, None]
    y = np.sort(nodes.reshape(-1, len(periods)), axis=0)
    base, free = _log_density(y, *fitted), model.untransform_params(params)
    steps = 1e-6 * np.maximum(np.abs(free), 1e-3)
    centre = _log_density(y, *mixtures(model.transform_params(free)))
    scores = [
        (_log_density(y, *mixtures(model.transform_params(free + step))) - centre).ravel()
        for step in np.diag(steps)
    ]
    weights = np.exp(base) * np.gradient(y, axis=0)
    normal = _normal_scores(y, *fitted).clip(-8, 8)
    return estimation(normal.ravel(), weights.ravel(), np.nan_to_num(scores))
