"""Exponential smoothing: ETS, Holt-Winters and the theta method."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tsa.exponential_smoothing.base import StateSpaceMLEResults
from statsmodels.tsa.forecasting.theta import ThetaModelResults
from statsmodels.tsa.holtwinters import ExponentialSmoothing, HoltWintersResults
from statsmodels.tsa.innovations.arma_innovations import arma_innovations

from ..._claims.arrays import read_draws
from ..._claims.estimates import IN_SAMPLE
from ..._claims.forms import Forecast, labels_of_prediction, normal_forecasts
from ..._inputs.origin import Refitter
from ..._inputs.sample import Column
from ..._notes import Kind
from ..._typing import FloatArray
from ..._warnings import one_fit_at_a_time, own_warnings
from ..adapter import Adapter
from ..checked_options import CheckedForecasts, CheckedOptions, options
from ..residuals import (
    FORECAST_ERRORS,
    failed_fit,
    model_name,
    of_forecasts,
    refitted,
    residual_columns,
)
from .conventions import DYNAMIC_PREFIXES, is_prediction, named_dynamic_parameters

# Transformed data that vary by less of their size keep under four digits of their errors.
_FEWEST_DIGITS = 1e-11


_START = "initialization_method initial_level"
_COMPONENTS = (
    f"{_START} initial_trend initial_seasonal trend damped_trend seasonal seasonal_periods bounds"
)
_CHECKED = CheckedOptions(
    "statsmodels",
    {
        "ETSModel": options(f"{_COMPONENTS} error"),
        "ExponentialSmoothing": options(f"{_COMPONENTS} use_boxcox"),
        "Holt": options(f"{_START} initial_trend exponential damped_trend"),
        "SimpleExpSmoothing": options(_START),
        "ThetaModel": options("period deseasonalize use_test method difference"),
    },
)


class Smoothing(Adapter):
    """Exponential smoothing outside the Kalman filter."""

    checked = _CHECKED
    checked_forecasts = CheckedForecasts(
        "statsmodels", {"PredictionResults": options(method=("exact", "simulated"))}
    )

    def residuals(self, results: Any) -> list[Column] | None:
        """One-step errors, on the scale where the model takes them to be normal."""
        if isinstance(results, ThetaModelResults):
            return [_theta_column(results)]
        if isinstance(results, StateSpaceMLEResults):
            return [from_a_good_start(results, _ets_column, _ets_again)]
        if isinstance(results, HoltWintersResults):
            _check_power(results)
            return [from_a_good_start(results, _holt_winters_column, _holt_winters_again)]
        return None

    def forecasts(self, prediction: Any) -> list[Forecast] | None:
        """An ETS model's: normal where it has a formula for them, and otherwise its draws."""
        if not is_prediction(prediction) or not hasattr(prediction, "forecast_variance"):
            return None
        labels = labels_of_prediction(prediction)
        is_in_sample = np.isfinite(prediction.endog).sum() > 1
        notes = (IN_SAMPLE(),) if is_in_sample else ()
        if prediction.method != "simulated":
            deviations = np.sqrt(prediction.forecast_variance)
            form = normal_forecasts(prediction.predicted_mean, deviations)
            as_code = "stats.norm(forecast.predicted_mean, np.sqrt(forecast.forecast_variance))"
            return [Forecast(form, labels, notes=notes, as_code=as_code)]
        draws = read_draws(np.asarray(prediction.simulation_results))
        # statsmodels simulates nothing for a lone row of the sample.
        labels = None if labels is None else labels.iloc[-draws.length :]
        correlations = None if is_in_sample else draws.correlations()
        as_code = "np.asarray(forecast.simulation_results)"
        return [Forecast(draws, labels, correlations=correlations, notes=notes, as_code=as_code)]

    def forecast_options(self, prediction: Any) -> dict[str, Any]:
        return {"method": prediction.method}

    def dynamic_parameters(self, fitted: Any) -> int:
        if isinstance(fitted, HoltWintersResults):
            # It lists every parameter, with None or NaN for those that the model lacks.
            weights = [
                value for name, value in fitted.params.items() if name.startswith(DYNAMIC_PREFIXES)
            ]
            return sum(bool(value and np.isfinite(value)) for value in weights)
        return 0 if isinstance(fitted, ThetaModelResults) else named_dynamic_parameters(fitted)


def _ets_column(results: Any) -> Column:
    errors, model = np.asarray(results.standardized_forecasts_error), results.model
    level = np.asarray(results.fittedvalues) if model.error == "mul" else np.ones(len(errors))
    origin, forecast = refitted(_Ets(results), errors), (model.endog, level * results.scale**0.5)
    return residual_columns(results, errors, FORECAST_ERRORS, origin=origin, forecast=forecast)[0]


def _components(model: Any) -> dict[str, Any]:
    found = {name: getattr(model, name) for name in ("trend", "damped_trend", "seasonal")}
    return {**found, "seasonal_periods": model.seasonal_periods} if model.seasonal else found


def _ets_again(results: Any) -> Any:
    model = results.model
    again = type(model)(model.endog.ravel(), model.error, **_components(model))
    with again.fix_params(getattr(results, "_fixed_params", None) or {}):
        return again.fit(disp=False)


def _holt_winters_column(results: Any) -> Column:
    observed, power = results.model.endog, results.params["lamda"]
    if power is None:
        more: dict[str, Any] = {"source": observed, "forecast": (observed, None)}
        return residual_columns(results, results.resid, "Residuals", **more)[0]
    # remove_bias shifts fittedvalues after the transform is undone, but not resid.
    residuals = special.boxcox(observed, power) - special.boxcox(observed - results.resid, power)
    return residual_columns(results, residuals, "Box-Cox residuals")[0]


def _holt_winters_again(results: Any) -> Any:
    """What the user fixed stays fixed."""
    model, power, table = results.model, results.params["lamda"], results.params_formatted
    power = False if power is None else float(power)
    given = table.param[~table.optimized.astype(bool)].dropna().items()
    again = ExponentialSmoothing(model.endog, use_boxcox=power, **_components(model))
    return again.fit(**{name: value for name, value in given if "initial" not in name})


def _check_power(results: Any) -> None:
    """A power that was estimated from a narrow range can run away, and leave the data no digits."""
    if (power := results.params["lamda"]) is None:
        return
    with np.errstate(all="ignore"):
        transformed = special.boxcox(results.model.endog, power)
        has_digits = np.ptp(transformed) > _FEWEST_DIGITS * np.abs(transformed).max()
    if not (has_digits and np.isfinite(results.resid).all()):
        raise failed_fit(
            model_name(results),
            f"at its Box-Cox power of {power:.3g}, the data cannot be transformed and back. Fit "
            "again with use_boxcox=False, or with a power such as use_boxcox=0.0 for logarithms.",
        )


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
    # With a season taken out, the grid is no longer the response's own.
    origin = None if len(results._seasonal) else of_forecasts(adjusted[1:])
    return Column(errors, name, index, FORECAST_ERRORS, "ThetaModel", burned=1, origin=origin)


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


# Estimating a start lowers the sum of squares by about one variance for each state, and a sound
# guess by about twice that. A poor one exceeds this many, for its states and a few more.
_POOR_START, _SPARE_STATES = 2, 4
_STARTED_AGAIN = Kind(
    "started_again",
    "The fit's starting values left a pattern in its first errors, so the model was fitted again "
    "with those estimated, and these are the errors of that fit.",
)


def from_a_good_start(
    results: Any, column_of: Callable[[Any], Column], fit_again: Callable[[Any], Any]
) -> Column:
    """A poor start leaves the trend or the season in the first cycles, and bends the estimates."""
    model, column = results.model, column_of(results)
    method = vars(model).get("initialization_method", vars(model).get("_initialization_method"))
    if method in (None, "estimated", "concentrated") or not np.isfinite(column.values).all():
        return column
    with one_fit_at_a_time, own_warnings("ignore"), np.errstate(all="ignore"):
        try:
            better = column_of(fit_again(results))
        except ValueError:  # There are too few cycles to estimate a start from.
            return column
    gain = len(column.values) * (_variance(column) / _variance(better) - 1)
    states = 1 + bool(model.trend) + (model.seasonal_periods if model.seasonal else 0)
    if not gain > _POOR_START * (states + _SPARE_STATES):
        return column
    return replace(column, values=better.values, origin=better.origin, notes=(_STARTED_AGAIN(),))


def _variance(column: Column) -> float:
    """Of the errors, before they were standardised."""
    sqrt_weights = column.origin.sqrt_weights if column.origin else None
    return float(np.var(column.values if sqrt_weights is None else column.values / sqrt_weights))
