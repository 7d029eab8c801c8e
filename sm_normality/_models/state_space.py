"""ARIMA, SARIMAX, unobserved components, VARMAX, dynamic factors and their kin."""

import copy
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from statsmodels.regression.recursive_ls import RecursiveLSResults
from statsmodels.tsa.statespace.exponential_smoothing import ExponentialSmoothing
from statsmodels.tsa.statespace.mlemodel import MLEResults

from .._inputs.origin import Design, Origin
from .._inputs.sample import Column
from .._notes import Kind, Note
from .._typing import BoolArray, FloatArray
from .._warnings import AccuracyWarning
from .guessed_start import from_a_good_start
from .kalman import (
    FILTERED_AGAIN,
    exact_filter,
    filtered_regressors,
    is_moved,
    is_vague,
    own_errors,
)
from .known import CheckedOptions, options
from .leverage import with_design
from .reader import Reader
from .residuals import FORECAST_ERRORS, refitted, residual_columns
from .rolling import recursive_columns
from .state_space_refit import StateSpaceRefitter, was_estimated

# A forecast whose variance is this many times the usual one is still starting up.
_STARTING_UP = 10
# A Kalman filter squares the condition number of its regressors, and has 16 digits.
_WELL_CONDITIONED = 1e5
_ESTIMATES_AFFECTED = Kind(
    "The model's start-up error is in its likelihood, so the estimates themselves are affected. "
    "Refit with the data in smaller units, or with use_exact_diffuse=True.",
    AccuracyWarning,
)


def read(results: Any) -> list[Column] | None:
    """Each series' standardised forecast errors, after the start-up."""
    if not isinstance(results, MLEResults):
        return None
    if isinstance(results, RecursiveLSResults) and _has_lost_digits(results):
        return recursive_columns(results)
    if isinstance(results.model, ExponentialSmoothing):
        return [from_a_good_start(results, lambda fit: _columns(fit, False)[0], _smoothed_again)]
    columns = _columns(results, jointly=False)
    jointly = partial(_columns, results, jointly=True) if len(columns) > 1 else None
    return [replace(column, jointly=jointly) for column in columns]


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


_ARIMA = (
    "exog order seasonal_order trend trend_offset enforce_stationarity enforce_invertibility "
    "concentrate_scale"
)
KNOWN = CheckedOptions(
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
READER = Reader(read, KNOWN)
