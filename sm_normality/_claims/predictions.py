"""The prediction objects of statsmodels and arch."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._models.wrappers import unwrap
from .._notes import Kind
from .._typing import FloatArray
from .forecast import Forecast, labelled
from .forms import normal_forecasts
from .frames import read_array

_IN_SAMPLE = Kind(
    "These predictions are of rows that the model was given. If its parameters were estimated on "
    "the same rows, bias and spread are partly fitted away, and the p-value is too high."
)
_TAKEN_FOR_NORMAL = Kind(
    "An analytic forecast of arch holds a mean and a variance alone, so it was taken for normal. "
    'For other errors, or several steps ahead, make it with method="simulation".'
)


def read_statsmodels(prediction: Any) -> list[Forecast]:
    index = getattr(prediction, "row_labels", None)
    labels = labelled(None if index is None else pd.Index(index))
    if hasattr(prediction, "prediction_results"):
        return _state_space(prediction, labels)
    if hasattr(prediction, "forecast_variance"):
        # Its wrapper fails on the draws.
        return [_smoothing(unwrap(prediction)[0], labels)]
    module = type(prediction).__module__
    if module.startswith("statsmodels.tsa"):
        return [Forecast(normal_forecasts(prediction.predicted_mean, prediction.se_mean), labels)]
    if not module.startswith("statsmodels.regression"):
        raise TypeError(
            "This prediction is of a mean, and holds no distribution for the observations. Pass "
            "that distribution, such as scipy.stats.poisson(fit.predict(new))."
        )
    # The mean of new rows is known about as well as that of the most central among them.
    shared = float(np.nanmin(prediction.var_pred_mean / prediction.var_resid))
    form = normal_forecasts(prediction.predicted_mean, prediction.se_obs, prediction.df)
    return [Forecast(form, labels, estimates=(shared, float(prediction.df)))]


def _smoothing(prediction: Any, labels: pd.DataFrame | None) -> Forecast:
    notes = (_IN_SAMPLE(),) if np.isfinite(prediction.endog).sum() > 1 else ()
    if prediction.method == "simulated":
        form = read_array(np.asarray(prediction.simulation_results)).form
    else:
        form = normal_forecasts(prediction.predicted_mean, np.sqrt(prediction.forecast_variance))
    return Forecast(form, labels, notes=notes)


def _state_space(prediction: Any, labels: pd.DataFrame | None) -> list[Forecast]:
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
    # Until a filter has seen enough, its variance only says that it knows nothing.
    start_up = max(own.results.loglikelihood_burn, own.results.nobs_diffuse) - own.start
    means[: max(start_up, 0)] = np.nan
    names = prediction.model.data.ynames
    notes = (_IN_SAMPLE(),) if own.nstatic > 1 else ()
    return [
        Forecast(
            normal_forecasts(means[:, i], np.sqrt(variances[:, i])),
            labels,
            {"series": names[i]} if means.shape[1] > 1 else {},
            notes=notes,
        )
        for i in range(means.shape[1])
    ]


def read_arch(forecast: Any) -> list[Forecast]:
    """One for each horizon."""
    means, variances, draws = forecast.mean, forecast.variance, forecast.simulations.values
    forecasts = []
    for i in range(means.shape[1]):
        common: dict[str, Any] = {"labels": labelled(means.index), "keys": {"horizon": i + 1}}
        if draws is None:
            form = normal_forecasts(means.iloc[:, i], np.sqrt(variances.iloc[:, i]))
            lead = partial(_lead, means, variances, i + 1)
            forecasts.append(Forecast(form, lead=lead, notes=(_TAKEN_FOR_NORMAL(),), **common))
        else:
            # Draws stay at their origins, however the means were aligned.
            lead = partial(_lead, None, None, i + 1)
            forecasts.append(Forecast(read_array(draws[:, :, i]).form, lead=lead, **common))
    return forecasts


def _lead(means: Any, variances: Any, horizon: int, observed: pd.Series) -> int:
    """The horizon, or 0 with ``align="target"``, which a forecast does not record."""
    if means is None:
        return horizon
    firsts = means.notna().to_numpy().argmax(axis=0)
    if len(firsts) > 1 or not firsts[0]:
        return 0 if firsts[-1] > firsts[0] else horizon
    # One step, after some empty rows. At its origin a forecast reacts to that row's own value.
    y = observed.to_numpy(float)
    mean, change = means.iloc[:, 0].to_numpy(), np.log(variances.iloc[:, 0]).diff().to_numpy()

    def reaction(values: FloatArray) -> float:
        return _strength(mean, values) + _strength(change, np.abs(values - np.nanmean(values)))

    return 0 if reaction(np.append(np.nan, y[:-1])) > reaction(y) else 1


def _strength(first: FloatArray, second: FloatArray) -> float:
    is_known = np.isfinite(first + second)
    first, second = first[is_known], second[is_known]
    if len(first) < 3 or np.ptp(first) <= 1e-12 * np.abs(first).max() or not np.ptp(second):
        return 0.0
    return abs(float(np.corrcoef(first, second)[0, 1]))
