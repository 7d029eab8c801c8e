"""
The forecasts of a state-space model, and the correlations of those from one origin.

With no data after the origin, the state's error goes on as a[t + 1] = T a[t] + shock. So for t > s
the errors of the forecasts have the covariance Z[t] T[t - 1] ... T[s] P[s] Z[s]', where P[s] is the
variance of the predicted state. One-step errors before the origin are independent of all others.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._claims.estimates import IN_SAMPLE
from ...._claims.forms import (
    LONGEST_PATH,
    NORMAL_PREDICTION,
    Forecast,
    labels_of_prediction,
    normal_forecasts,
)
from ...._typing import FloatArray

_OF_ONE_SERIES = (
    "stats.norm(np.asarray(forecast.predicted_mean)[:, {i}], np.asarray(forecast.se_mean)[:, {i}])"
)


def forecasts_by_series(prediction: Any) -> list[Forecast]:
    """Normal, past the filter's start-up."""
    if prediction.information_set != "predicted" or prediction.signal_only:
        raise ValueError(
            "This prediction has seen the observations, or leaves out their noise, so it is no "
            "forecast. Call get_prediction() without information_set and signal_only."
        )
    own = prediction.prediction_results
    means = np.array(prediction.predicted_mean, float)
    means = means.reshape(len(means), -1)
    variances = np.asarray(prediction.var_pred_mean, float)
    variances = variances.diagonal(axis1=1, axis2=2) if variances.ndim == 3 else variances[:, None]
    means[: max(_start_up(own.results) - own.start, 0)] = np.nan
    names = prediction.model.data.ynames
    notes = (IN_SAMPLE(),) if own.nstatic + own.ndynamic > 1 else ()
    return [
        Forecast(
            normal_forecasts(means[:, i], np.sqrt(variances[:, i])),
            labels_of_prediction(prediction),
            {"series": names[i]} if means.shape[1] > 1 else {},
            correlations=_correlations(own, i, len(means)),
            notes=notes,
            as_code=NORMAL_PREDICTION if means.shape[1] == 1 else _OF_ONE_SERIES.format(i=i),
        )
        for i in range(means.shape[1])
    ]


def _start_up(filtered: Any) -> int:
    """The rows whose variance only says that the filter knows nothing yet."""
    # extend() keeps the burn-in of the first fit, though it starts from that fit's last state.
    if filtered.initialization.initialization_type == "known":
        return 0
    return max(filtered.loglikelihood_burn, filtered.nobs_diffuse)


def _correlations(own: Any, series: int, count: int) -> FloatArray | None:
    """Of the errors in the last `count` rows of a filter's prediction, if any are past step one."""
    ahead = own.oos_results
    if ahead is None or ahead.nobs < 2 or count > LONGEST_PATH:
        return None

    def at(matrices: FloatArray, step: int) -> FloatArray:
        return matrices[..., min(step, matrices.shape[-1] - 1)]

    steps = range(max(ahead.nobs - count, 0), ahead.nobs)
    covariances = np.diag(ahead.forecasts_error_cov[series, series, steps.start :])
    # The covariance of the state's error with that of each earlier forecast.
    with_state = np.zeros((ahead.k_states, len(steps)))
    for i, step in enumerate(steps):
        design = at(ahead.design, step)[series]
        covariances[i, :i] = covariances[:i, i] = design @ with_state[:, :i]
        with_state[:, i] = ahead.predicted_state_cov[..., step] @ design
        with_state = at(ahead.transition, step) @ with_state
    if not (np.isfinite(covariances).all() and covariances.diagonal().min() > 0):
        return None
    deviations, correlations = np.sqrt(covariances.diagonal()), np.eye(count)
    correlations[-len(steps) :, -len(steps) :] = covariances / np.outer(deviations, deviations)
    return correlations
