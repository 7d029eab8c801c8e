"""The standardised one-step errors of a state-space model, its forecasts, and an ARIMA's lags."""

import copy
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from statsmodels.regression.recursive_ls import RecursiveLSResults
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.exponential_smoothing import ExponentialSmoothing
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ...._claims.forms import Forecast
from ...._inputs.origin import Design, Origin
from ...._inputs.sample import Column
from ...._notes import Kind, Note
from ...._typing import BoolArray, FloatArray
from ...._warnings import AccuracyWarning
from ...adapter import Adapter
from ...checked_options import CheckedForecasts, CheckedOptions, options
from ...leverage import with_design
from ...residuals import FORECAST_ERRORS, refitted, residual_columns
from ...specification import Specification, as_given, changed_options
from ..conventions import is_prediction, named_dynamic_parameters
from ..rolling import recursive_columns
from ..smoothing import from_a_good_start
from ..time_series import StartingValues, TimeModel, integrated_polynomial
from .forecasts import forecasts_by_series
from .kalman import (
    FILTERED_AGAIN,
    exact_filter,
    filtered_regressors,
    is_moved,
    is_vague,
    own_errors,
)
from .refitter import StateSpaceRefitter, was_estimated

# A forecast whose variance is this many times the usual one is still starting up.
_STARTING_UP = 10
# A Kalman filter squares the condition number of its regressors, and has 16 digits.
_WELL_CONDITIONED = 1e5
# Roots of a lag polynomial that are further out than this survive rounding to six digits.
_NEAR_THE_EDGE = 1.001
_NOT_OF_THE_MEAN = ("ar.L", "ar.S.L", "ma.L", "ma.S.L", "var.measurement_error", "sigma2")
_ESTIMATES_AFFECTED = Kind(
    "estimates_affected",
    "The model's start-up error is in its likelihood, so the estimates themselves are affected. "
    "Refit with the data in smaller units, or with use_exact_diffuse=True.",
    AccuracyWarning,
)


_ARIMA = (
    "exog order seasonal_order trend trend_offset enforce_stationarity enforce_invertibility "
    "concentrate_scale"
)
_CHECKED = CheckedOptions(
    "statsmodels",
    {
        "ARIMA": options(_ARIMA),
        "SARIMAX": options(
            f"{_ARIMA} measurement_error time_varying_regression mle_regression "
            "simple_differencing hamilton_representation use_exact_diffuse"
        ),
        "UnobservedComponents": options(
            "level trend seasonal freq_seasonal cycle autoregressive exog irregular "
            "stochastic_level stochastic_trend stochastic_seasonal stochastic_freq_seasonal "
            "stochastic_cycle damped_cycle cycle_period_bounds mle_regression use_exact_diffuse"
        ),
        "VARMAX": options(
            "exog order trend error_cov_type measurement_error enforce_stationarity "
            "enforce_invertibility"
        ),
        "DynamicFactor": options("exog error_order"),
        "DynamicFactorMQ": options(
            "factors factor_orders factor_multiplicities idiosyncratic_ar1 standardize"
        ),
        "ExponentialSmoothing": options(
            "trend damped_trend seasonal initialization_method initial_level initial_trend "
            "initial_seasonal bounds concentrate_scale"
        ),
        "RecursiveLS": options("constraints"),
    },
)


class StateSpace(Adapter):
    """The models that statsmodels fits by a Kalman filter."""

    checked = _CHECKED
    checked_forecasts = CheckedForecasts("statsmodels", {"PredictionResults": options()})

    def residuals(self, results: Any) -> list[Column] | None:
        """Each series' standardised forecast errors, after the start-up."""
        if not isinstance(results, MLEResults):
            return None
        if isinstance(results, RecursiveLSResults) and _has_lost_digits(results):
            return recursive_columns(results)
        if isinstance(results.model, ExponentialSmoothing):
            return [
                from_a_good_start(results, lambda fit: _columns(fit, False)[0], _smoothed_again)
            ]
        columns = _columns(results, jointly=False)
        jointly = partial(_columns, results, jointly=True) if len(columns) > 1 else None
        return [replace(column, jointly=jointly) for column in columns]

    def specification(self, fitted: Any) -> Specification | None:
        is_arima = isinstance(fitted, MLEResults) and type(fitted.model) in (ARIMA, SARIMAX)
        return _arima(fitted) if is_arima else None

    def lost(self, fitted: Any) -> tuple[str, ...]:
        if getattr(fitted, "fit_details", None) is not None and not hasattr(fitted, "mle_retvals"):
            return ("its method=, as the new fit is by maximum likelihood",)
        return () if was_estimated(fitted) else ("parameters that were given, not estimated",)

    def forecasts(self, prediction: Any) -> list[Forecast] | None:
        is_own = is_prediction(prediction) and hasattr(prediction, "prediction_results")
        return forecasts_by_series(prediction) if is_own else None

    def dynamic_parameters(self, fitted: Any) -> int:
        model = fitted.model
        is_varma = hasattr(model, "k_ma") and model.k_endog > 1
        return int(model.k_ar + model.k_ma) if is_varma else named_dynamic_parameters(fitted)


def without_rows(results: Any, void: BoolArray) -> Any:
    """The results of one series as if these rows had been missing, with the same estimates."""
    again, filtered = copy.copy(results), results.filter_results
    data = np.where(void[-filtered.nobs :], np.nan, filtered.endog)
    again.filter_results = exact_filter(filtered, data).filter()
    return again


def _smoothed_again(results: Any) -> Any:
    model = results.model
    parts = model.trend, model.damped_trend, model.seasonal_periods if model.seasonal else None
    again = ExponentialSmoothing(
        model.endog, *parts, "concentrated", concentrate_scale=model.concentrate_scale
    )
    with again.fix_params(results._fixed_params or {}):
        return again.fit(disp=False)


def _has_lost_digits(results: Any) -> bool:
    """Badly scaled or nearly collinear regressors keep a diffuse start from ever ending."""
    model = results.model
    if model.k_constraints:
        return False
    is_late = results.nobs_diffuse > model.k_exog
    return is_late or bool(np.linalg.cond(np.nan_to_num(model.exog)) > _WELL_CONDITIONED)


def _columns(results: Any, jointly: bool) -> list[Column]:
    filtered = results.filter_results
    is_exact = filtered.conserve_memory > 0 or filtered.forecasts_error_cov is None
    first = exact_filter(filtered).filter() if is_exact else filtered
    errors, keep, deviations = own_errors(first, jointly)
    burned, notes = _burn_in(results), list[Note]()
    keep &= ~burned
    if not is_exact and is_vague(filtered.initialization):
        exact, known, spread = own_errors(exact_filter(filtered).filter(), jointly)
        if keep.any() and (not known[keep].all() or is_moved(errors[keep], exact[keep])):
            keep &= known
            notes = _start_up_notes(results, errors[keep], exact[keep])
            errors, deviations, is_exact = exact, spread, True
    if isinstance(results, RecursiveLSResults):
        # Its constraints are further series, and its errors are independent as they stand.
        errors = errors[:, :1]
        origin = Origin(np.arange(len(errors)), is_linear=True)
    else:
        origin = refitted(StateSpaceRefitter(results, is_exact, jointly), errors)
        origin, keep, more = _allow_for_regressors(results, origin, keep, errors)
        notes += more
    options: dict[str, Any] = {"notes": notes, "origin": origin}
    forecast = filtered.endog.T, deviations
    return residual_columns(results, errors, FORECAST_ERRORS, keep, forecast=forecast, **options)


def _burn_in(results: Any) -> BoolArray:
    filtered = results.filter_results
    burned = np.arange(filtered.nobs) < results.loglikelihood_burn
    covariances = filtered.forecasts_error_cov
    if filtered.initialization.initialization_type == "known" and not filtered.conserve_memory:
        # extend() starts from the last state of a fit, but keeps its model's burn-in.
        variances = np.einsum("iit->t", covariances)
        burned &= variances > _STARTING_UP * np.median(variances)
    return burned


def _start_up_notes(results: Any, vague: FloatArray, exact: FloatArray) -> list[Note]:
    # In the likelihood, this is against a standard error of sqrt(2 n) for a variance.
    excess = abs(np.nansum(vague**2) - np.nansum(exact**2))
    if was_estimated(results) and excess > math.sqrt(2 * vague.size):
        return [FILTERED_AGAIN(), _ESTIMATES_AFFECTED()]
    return [FILTERED_AGAIN()]


def _allow_for_regressors(
    results: Any, origin: Origin, keep: BoolArray, errors: FloatArray
) -> tuple[Origin, BoolArray, list[Note]]:
    model, filtered = results.model, results.filter_results
    has_regression = model.exog is not None and getattr(model, "mle_regression", False)
    if not (has_regression and was_estimated(results)) or filtered.k_endog > 1:
        return origin, keep, []
    regressors, used = filtered_regressors(filtered, model.exog), keep & ~np.isnan(errors[:, 0])
    origin, free, notes = with_design(origin, Design(regressors), used)
    return origin, keep & (free | ~used), notes


def _arima(results: Any) -> TimeModel | None:
    model = results.model
    if model.simple_differencing or (not model.mle_regression and model.k_exog):
        return None
    if results.fixed_params or not np.isfinite(results.params).all():
        return None
    fit_options = {} if results.cov_type == "opg" else {"cov_type": results.cov_type}
    return TimeModel(
        constructor=f"tsa.{type(model).__name__}",
        endog=as_given(model.data.orig_endog, model.endog),
        exog=as_given(model.data.orig_exog, model.exog),
        options=changed_options(model, {**model._get_init_kwds(), "mle_regression": True}),
        fit_options=fit_options if isinstance(model, ARIMA) else {**fit_options, "disp": False},
        given_regressors=int(model.k_exog),
        held_back=0,
        autoregressive=integrated_polynomial(results),
        moving_average=results.polynomial_reduced_ma,
        differences=model.order[1] + model.seasonal_order[1],
        regressors_move_level=True,
        start=_starting_values(results),
    )


def _starting_values(results: Any) -> StartingValues:
    model, roots = results.model, np.append(results.arroots, results.maroots)
    return StartingValues(
        of_the_mean=sum(not name.startswith(_NOT_OF_THE_MEAN) for name in model.param_names),
        variance=float(results.scale if model.concentrate_scale else results.params[-1]),
        ends_with_variance=not model.concentrate_scale,
        is_at_edge=bool((np.abs(roots) < _NEAR_THE_EDGE).any()),
    )
