"""Objects that hold a statsmodels fit."""

from __future__ import annotations

from typing import Any

from .residuals import comes_from


def unwrap(fitted: Any) -> Any:
    """The results inside pmdarima's models and statsmodels' own wrappers; else `fitted`."""
    if comes_from(fitted, "pmdarima"):
        fitted = getattr(fitted, "steps_", [(None, fitted)])[-1][1]
        fitted = getattr(fitted, "model_", fitted)
        fitted = getattr(fitted, "arima_res_", fitted)
    return getattr(fitted, "_results", fitted)
