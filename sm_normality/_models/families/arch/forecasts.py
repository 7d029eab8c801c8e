"""The forecasts of a volatility model, and the dates that they are for."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...._claims.forms import Forecast, labelled, normal_forecasts
from ...._claims.frames import read_array
from ...._notes import Kind
from ...._typing import FloatArray

_TAKEN_FOR_NORMAL = Kind(
    "taken_for_normal",
    "An analytic forecast of arch holds a mean and a variance alone, so it was taken for normal. "
    'For other errors, or several steps ahead, make it with method="simulation".',
)


def forecasts_by_horizon(forecast: Any) -> list[Forecast]:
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
