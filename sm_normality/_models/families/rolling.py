"""Least squares on a window that moves or grows."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.regression.rolling import RollingRegressionResults

from ..._inputs.origin import Origin
from ..._inputs.sample import Column
from ..._typing import FloatArray
from ..adapter import Adapter
from ..checked_options import CheckedOptions, options
from ..residuals import FORECAST_ERRORS, residual_columns

# Of a window's regressors, each scaled to length 1; a smaller singular value is rounding error.
_LEAST_SINGULAR_VALUE = 1e-11
# A row with more of its length outside its window's span cannot be forecast from it.
_OUTSIDE = 1e-7
# Values in the windows that are factorised at once.
_PIECE = 2_000_000


_CHECKED = CheckedOptions(
    "statsmodels",
    {
        "RollingOLS": options("window min_nobs expanding"),
        "RollingWLS": options("window min_nobs expanding weights"),
    },
)


class Rolling(Adapter):
    """RollingOLS and RollingWLS."""

    checked = _CHECKED

    def residuals(self, results: Any) -> list[Column] | None:
        """
        Each row's error under the window before it, over its deviation relative to the model's.

        The windows are fitted again: statsmodels' running sums go wrong after a window that it
        skips, and it inverts singular ones.
        """
        if not isinstance(results, RollingRegressionResults):
            return None
        model, rows = results.model, np.arange(len(results.model._y))
        errors, deviations = window_errors(model._wx, model._wy, model._window)
        is_counted, is_missing = ~model._is_nan & (model._weights > 0), model._is_nan
        before = np.append(0, is_counted.cumsum())
        has_window = rows >= (model._min_nobs if model._expanding else model._window)
        has_window &= before[:-1] - before[np.maximum(rows - model._window, 0)] >= model._min_nobs
        if model._skip_missing:
            has_window[1:] &= ~model._has_nan[:-1]
        # A row that cannot be forecast is no missing observation.
        keep = has_window & (is_missing | (is_counted & ~np.isnan(errors)))
        with np.errstate(all="ignore"):
            forecast = model._y, deviations / np.sqrt(model._weights)
        return residual_columns(
            results, errors, FORECAST_ERRORS, keep, source=model._wy, forecast=forecast
        )


def recursive_columns(results: Any) -> list[Column]:
    """The recursive residuals of a RecursiveLS fit, with all the digits that its filter loses."""
    y, x = results.model.endog[:, 0], results.model.exog
    errors, deviations = window_errors(x, y, len(y))
    keep = ~np.isnan(errors) | np.isnan(y)
    more: dict[str, Any] = {"origin": Origin(np.arange(len(y)), is_linear=True), "source": y}
    return residual_columns(
        results, errors, FORECAST_ERRORS, keep, forecast=(y, deviations), **more
    )


def window_errors(x: FloatArray, y: FloatArray, window: int) -> tuple[FloatArray, FloatArray]:
    """The standardised errors, which are NaN where there is no forecast; and their deviations."""
    table = np.column_stack([x, y])
    is_missing = np.isnan(table).any(axis=1)
    table[is_missing] = 0
    triangles = _triangles(table, window)
    sizes = np.linalg.norm(triangles[:, :, :-1], axis=1)
    sizes = np.where(sizes > 0, sizes, np.abs(table[:, :-1]).max(axis=0) + 1e-300)
    left, values, right = np.linalg.svd(triangles[:, :-1, :-1] / sizes[:, None])
    is_known, row = values > _LEAST_SINGULAR_VALUE, table[:, :-1] / sizes
    along = np.einsum("tij,tj->ti", right, row)
    outside = np.linalg.norm(along * ~is_known, axis=1) > _OUTSIDE * np.linalg.norm(row, axis=1)
    loadings = along / np.where(is_known, values, np.inf)
    forecasts = np.einsum("ti,tji,tj->t", loadings, left, triangles[:, :-1, -1])
    deviations = np.sqrt(1 + np.einsum("ti,ti->t", loadings, loadings))
    return np.where(is_missing | outside, np.nan, (y - forecasts) / deviations), deviations


def _triangles(table: FloatArray, window: int) -> FloatArray:
    """The R of a QR factorisation of the window before each row."""
    nobs, width = table.shape
    found = np.zeros((nobs, width, width))
    if window >= nobs:
        for t in range(1, nobs):
            found[t] = np.linalg.qr(np.vstack([found[t - 1], table[t - 1]]), "r")
        return found
    padded = np.vstack([np.zeros((window, width)), table[:-1]])
    windows = sliding_window_view(padded, window, axis=0).transpose(0, 2, 1)
    size = max(1, _PIECE // (window * width))
    for start in range(0, nobs, size):
        piece = np.linalg.qr(windows[start : start + size], "r")
        found[start : start + size, : min(window, width)] = piece
    return found
