"""Rolling least squares."""

import copy
from typing import Any

import numpy as np
from statsmodels.regression.rolling import RollingRegressionResults

from .._inputs.sample import Column
from .residuals import FORECAST_ERRORS, residual_columns


def read(results: Any) -> list[Column] | None:
    """Each row's error under the window before it, over its deviation relative to the model's."""
    if not isinstance(results, RollingRegressionResults):
        return None
    if np.isnan(results._xpxi).all():  # Fitted with params_only.
        results = copy.copy(results.model).fit()
    x, y = results.model._wx[1:], results.model._wy[1:]
    spread = 1 + np.einsum("ti,tij,tj->t", x, results._xpxi[:-1], x)
    errors = (y - np.einsum("ti,ti->t", x, results._params[:-1])) / np.sqrt(spread)
    # A window that cannot be estimated is no missing observation.
    keep = ~np.isnan(results._params[:-1]).any(axis=1)
    return residual_columns(results, errors, FORECAST_ERRORS, keep, source=y)
