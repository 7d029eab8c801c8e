"""Exponential smoothing: ETS and Holt-Winters."""

from __future__ import annotations

from typing import Any

from scipy import special
from statsmodels.tsa.exponential_smoothing.base import StateSpaceMLEResults
from statsmodels.tsa.holtwinters import HoltWintersResults

from .._inputs.sample import Column
from .residuals import FORECAST_ERRORS, residual_columns


def read(results: Any) -> list[Column] | None:
    """One-step errors, on the scale where the model takes them to be normal."""
    if isinstance(results, StateSpaceMLEResults):
        return residual_columns(results, results.standardized_forecasts_error, FORECAST_ERRORS)
    if not isinstance(results, HoltWintersResults):
        return None
    observed, power = results.model.endog, results.params["lamda"]
    if power is None:
        return residual_columns(results, results.resid, "Residuals", source=observed)
    residuals = special.boxcox(observed, power) - special.boxcox(results.fittedvalues, power)
    return residual_columns(results, residuals, "Box-Cox residuals")
