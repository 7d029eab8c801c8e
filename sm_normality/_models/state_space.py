"""ARIMA, SARIMAX, unobserved components, VARMAX, dynamic factors and their kin."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from statsmodels.regression.recursive_ls import RecursiveLSResults
from statsmodels.tsa.statespace.mlemodel import MLEResults

from .._inputs.origin import Design, Origin
from .._inputs.sample import Column
from .._notes import Kind, Note
from .._typing import BoolArray, FloatArray
from .._warnings import AccuracyWarning
from .kalman import exact_filter, is_vague, own_errors
from .leverage import with_design
from .residuals import FORECAST_ERRORS, refitted, residual_columns
from .state_space_refit import StateSpaceRefitter, was_estimated

# A vague start that moves no standardised error by more than this is as good as an exact one.
_NEGLIGIBLE = 0.1
# A forecast whose variance is this many times the usual one is still starting up.
_STARTING_UP = 10
_FILTERED_AGAIN = Kind(
    "The model's prior was not vague for these data, so they were filtered again with an exact "
    "diffuse start."
)
_ESTIMATES_AFFECTED = Kind(
    "The model's start-up error is in its likelihood, so the estimates themselves are affected. "
    "Refit with the data in smaller units, or with use_exact_diffuse=True.",
    AccuracyWarning,
)


def read(results: Any) -> list[Column] | None:
    """Each series' standardised forecast errors, after the start-up."""
    if not isinstance(results, MLEResults):
        return None
    columns = _columns(results, jointly=False)
    jointly = partial(_columns, results, jointly=True) if len(columns) > 1 else None
    return [replace(column, jointly=jointly) for column in columns]


def _columns(results: Any, jointly: bool) -> list[Column]:
    filtered = results.filter_results
    is_exact = filtered.conserve_memory > 0 or filtered.forecasts_error_cov is None
    first = exact_filter(filtered).filter() if is_exact else filtered
    errors, keep, deviations = own_errors(first, jointly)
    burned, notes = _burn_in(results), list[Note]()
    keep &= ~burned
    if not is_exact and is_vague(filtered.initialization):
        exact, known, spread = own_errors(exact_filter(filtered).filter(), jointly)
        moved = np.nan_to_num(np.abs(exact - errors))[keep]
        if moved.size and (not known[keep].all() or moved.max() > _NEGLIGIBLE * _size(exact[keep])):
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


def _size(errors: FloatArray) -> float:
    return math.sqrt(np.mean(np.nan_to_num(errors) ** 2))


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
        return [_FILTERED_AGAIN(), _ESTIMATES_AFFECTED()]
    return [_FILTERED_AGAIN()]


def _allow_for_regressors(
    results: Any, origin: Origin, keep: BoolArray, errors: FloatArray
) -> tuple[Origin, BoolArray, list[Note]]:
    """At the estimates, the errors are orthogonal to the filtered regressors, as in GLS."""
    model, filtered = results.model, results.filter_results
    has_regression = model.exog is not None and getattr(model, "mle_regression", False)
    if not (has_regression and was_estimated(results)) or filtered.k_endog > 1:
        return origin, keep, []
    columns = [own_errors(exact_filter(filtered, x).filter())[0] for x in model.exog.T]
    regressors, used = np.nan_to_num(np.hstack(columns)), keep & ~np.isnan(errors[:, 0])
    origin, free, notes = with_design(origin, Design(regressors), used)
    return origin, keep & (free | ~used), notes
