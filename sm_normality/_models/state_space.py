"""ARIMA, SARIMAX, unobserved components, VARMAX, dynamic factors and their kin."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEResults

from .._inputs.sample import Column
from .._notes import Doubt
from .._typing import BoolArray, FloatArray
from .residuals import FORECAST_ERRORS, residual_columns


def read(results: Any) -> list[Column] | None:
    """Standardised forecast errors after the burn-in."""
    if not isinstance(results, MLEResults):
        return None
    filtered = results.filter_results
    if filtered.standardized_forecasts_error is None:
        raise ValueError(
            "This fit kept no standardised forecast errors. Fit it again without low_memory "
            "or memory conservation."
        )
    # statsmodels stores 0, not NaN, as the error of a missing observation of one series.
    missing = np.isnan(results.model.endog)
    errors = np.where(missing, np.nan, filtered.standardized_forecasts_error.T)
    keep = np.arange(len(errors)) >= max(results.loglikelihood_burn, results.nobs_diffuse)
    if results.loglikelihood_burn and missing.any():
        keep &= ~_delayed_burn_in(results, missing.all(axis=1))
    notes = _start_up_doubts(errors[keep]) if results.loglikelihood_burn else []
    return residual_columns(results, errors, FORECAST_ERRORS, keep, notes=notes)


def _delayed_burn_in(results: Any, absent: BoolArray) -> BoolArray:
    """Periods still forecast from the vague prior, because earlier ones were missing."""
    delayed = np.arange(len(absent)) < absent.argmin() + results.loglikelihood_burn
    covariance = results.filter_results.forecasts_error_cov
    if covariance is not None and covariance.shape[-1] == len(absent):
        variance = np.einsum("iit->t", covariance)
        prior = results.model.ssm.initial_variance
        delayed |= ~absent & (variance > max(100 * np.median(variance), prior / 100))
    return delayed


def _start_up_doubts(errors: FloatArray) -> list[str]:
    """The prior's variance is fixed at 1e6, which is not vague for data in large units."""
    sizes = np.abs(errors[~np.isnan(errors).any(axis=1)])
    if len(sizes) < 8 or not (sizes[0] > 8 * np.median(sizes, axis=0)).any():
        return []
    return [
        Doubt(
            "The first forecast error after the burn-in is very large, so the model's start-up "
            "may still be in it. Refit with the data in smaller units, or with "
            "use_exact_diffuse=True."
        )
    ]
