"""Least squares, and Gaussian generalised linear models."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.base.model import Results
from statsmodels.regression.linear_model import OLS, RegressionResults

from .._inputs.sample import Column
from .residuals import model_name, residual_columns


def read(results: Any) -> list[Column] | None:
    """Residuals, whitened by the model's weights or covariance."""
    if not isinstance(results, Results):
        return None
    model = results.model
    if isinstance(results, RegressionResults) and model_name(results) != "QuantReg":
        weights = np.asarray(getattr(model, "weights", 1.0))
        content = "Residuals" if isinstance(model, OLS) else "Whitened residuals"
        keep = weights > 0 if weights.ndim else None
        return residual_columns(results, results.wresid, content, keep, source=model.wendog)
    is_gaussian = type(getattr(model, "family", None)).__name__ == "Gaussian"
    if is_gaussian and hasattr(type(results), "resid_pearson"):
        return residual_columns(results, results.resid_pearson, "Pearson residuals")
    return None
