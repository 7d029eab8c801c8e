"""Exponential smoothing: ETS, Holt-Winters and the theta method."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tsa.exponential_smoothing.base import StateSpaceMLEResults
from statsmodels.tsa.forecasting.theta import ThetaModelResults
from statsmodels.tsa.holtwinters import HoltWintersResults
from statsmodels.tsa.innovations.arma_innovations import arma_innovations

from .._inputs.origin import Refitter
from .._inputs.sample import Column
from .._typing import FloatArray
from .residuals import FORECAST_ERRORS, refitted, residual_columns


def read(results: Any) -> list[Column] | None:
    """One-step errors, on the scale where the model takes them to be normal."""
    if isinstance(results, StateSpaceMLEResults):
        errors = np.asarray(results.standardized_forecasts_error)
        origin = refitted(_Ets(results), errors)
        return residual_columns(results, errors, FORECAST_ERRORS, origin=origin)
    if isinstance(results, ThetaModelResults):
        return [_theta_column(results)]
    if not isinstance(results, HoltWintersResults):
        return None
    observed, power = results.model.endog, results.params["lamda"]
    if power is None:
        return residual_columns(results, results.resid, "Residuals", source=observed)
    # remove_bias shifts fittedvalues after the transform is undone, but not resid.
    residuals = special.boxcox(observed, power) - special.boxcox(observed - results.resid, power)
    return residual_columns(results, residuals, "Box-Cox residuals")


def _theta_column(results: Any) -> Column:
    """The method is an ARIMA(0, 1, 1) with drift, of the seasonally adjusted series."""
    model, (drift, alpha) = results.model, results.params
    adjusted = np.asarray(model.endog_orig, dtype=float).ravel()
    if len(results._seasonal):
        seasonal = np.resize(results._seasonal, len(adjusted))
        adjusted = adjusted - seasonal if model.method.startswith("add") else adjusted / seasonal
    errors = arma_innovations(np.diff(adjusted) - drift, ma_params=[alpha - 1], normalize=True)[0]
    given = model.endog_orig
    index = given.index[1:] if isinstance(given, pd.Series | pd.DataFrame) else None
    name = getattr(given, "name", None)
    return Column(errors, name, index, FORECAST_ERRORS, "ThetaModel", burned=1)


class _Ets(Refitter):
    def __init__(self, results: Any) -> None:
        self.results = results

    def simulate(self, rng: np.random.Generator, size: int) -> FloatArray:
        nobs = self.results.model.nobs
        errors = np.sqrt(self.results.scale) * rng.standard_normal((nobs, size))
        paths = self.results.simulate(nobs, "start", size, random_errors=errors)
        return np.asarray(paths).reshape(nobs, size).T

    def residuals(self, data: FloatArray) -> FloatArray:
        results, fitted = self.results, self.results.model
        names = ["error", "trend", "damped_trend", "seasonal", "initialization_method"]
        if fitted.has_seasonal:
            names.append("seasonal_periods")
        if fitted.initialization_method == "known":
            names += ["initial_level", "initial_trend", "initial_seasonal"]
        options = {name: getattr(fitted, name) for name in names}
        # Fitting adds bounds for the parameters that the model lacks.
        bounds = {name: ends for name, ends in fitted.bounds.items() if name in fitted.param_names}
        model, params = type(fitted)(data, bounds=bounds, **options), results.params
        if hasattr(results, "mle_retvals"):
            with model.fix_params(results._fixed_params or {}):
                params = model.fit(np.array(params), disp=False, return_params=True)
        means = np.asarray(model.smooth(np.asarray(params), return_raw=True)[0])
        return (data - means) / (means if model.error == "mul" else 1)
