"""
The forecasts of least squares: Student's t, with the variances of the error and the fitted mean.

statsmodels gives every linear regression the same class of prediction, which keeps neither the
model nor its regressors. So what it is a prediction of has to be told from its numbers.
"""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from ...._claims.estimates import Estimates, loadings_on_a_line
from ...._claims.forms import Forecast, labelled, labels_of_prediction, normal_forecasts
from ...._statistics.matrices import square_root
from ...._typing import FloatArray
from ...residuals import model_name
from .covariance import has_fixed_scale

# Few fits have more parameters than one for so many rows.
_ROWS_A_PARAMETER = 5


def read_prediction(prediction: Any) -> Forecast:
    """From ``get_prediction``."""
    # An estimated scale is NumPy's. A number of Python's was written by someone.
    is_given = type(prediction.var_resid) in (int, float)
    if is_given and prediction.dist is stats.t and prediction.var_resid == 1:
        raise ValueError(
            "This prediction has a placeholder of 1 for its variance, as QuantReg's has, so it is "
            "no distribution. Pass the quantiles that the fits predict, with their levels=. For an "
            "OLS whose scale was fixed at 1, pass (fit, new_rows)."
        )
    return _forecast(prediction, is_given, "forecast")


def _forecast(prediction: Any, is_fixed: bool, called: str) -> Forecast:
    """`called` is the prediction in the code of a diagnosis."""
    means, noise = np.asarray(prediction.predicted_mean, float), prediction.var_resid
    df = None if is_fixed else float(prediction.df)
    variances = np.asarray(prediction.var_pred_mean, float)
    loadings = loadings_on_a_line(means, variances)
    if loadings is not None:
        loadings = loadings / np.sqrt(np.reshape(noise, (-1, 1)))
    estimates = Estimates(variances / noise, df or np.inf, loadings)
    if df and prediction.dist is stats.t and not np.ndim(noise):
        estimates = replace(estimates, leverage_ratio=_leverage_ratio(estimates))
    form = normal_forecasts(means, prediction.se_obs, df)
    law = f"stats.t({called}.df, " if df else "stats.norm("
    as_code = f"{law}{called}.predicted_mean, {called}.se_obs)"
    return Forecast(form, labels_of_prediction(prediction), estimates=estimates, as_code=as_code)


def _leverage_ratio(estimates: Estimates) -> float | None:
    """Without weights, the least leverage on a line is 1 / n; and a fit's own add up to n - df."""
    if estimates.loadings is not None:
        return float(estimates.loadings[0, 0] ** 2 * (estimates.df + 2)) or None
    parameters = len(estimates.leverages) - estimates.df
    may_be_own = 0 < parameters <= len(estimates.leverages) / _ROWS_A_PARAMETER
    return float(estimates.leverages.sum() / parameters) if may_be_own else None


def predict_rows(results: Any, rows: Any) -> Forecast:
    """For new rows of regressors, which show exactly what their forecasts share."""
    if type(results.model) is not OLS:
        raise ValueError(
            f"New rows do not say what variance a {model_name(results)} fit gives them. Pass "
            "fit.get_prediction(new_rows, weights=...) of a WLS fit, or a distribution."
        )
    rows = _in_the_fits_order(results.model, rows)
    prediction = results.get_prediction(rows)
    forecast = _forecast(prediction, has_fixed_scale(results), "fit.get_prediction(new_rows)")
    assert forecast.estimates is not None
    root = square_root(np.asarray(results.cov_params()) / prediction.var_resid)
    loadings = np.column_stack([_predicted_with(results, column, rows) for column in root.T])
    if len(loadings) != forecast.form.length:  # A formula's prediction drops incomplete rows.
        loadings = loadings[np.isfinite(loadings).all(axis=1)]
    estimates = replace(forecast.estimates, loadings=loadings, leverage_ratio=None)
    labels = forecast.labels
    if labels is None and isinstance(rows, pd.DataFrame) and len(rows) == len(loadings):
        labels = labelled(rows.index)  # statsmodels 0.14 loses them in a formula.
    return replace(forecast, labels=labels, estimates=estimates)


def _in_the_fits_order(model: Any, rows: Any) -> Any:
    """Without a formula, statsmodels takes the columns of a frame by position."""
    own = model.data.orig_exog
    if hasattr(model, "formula") or not all(isinstance(each, pd.DataFrame) for each in (own, rows)):
        return rows
    if missing := [name for name in own.columns if name not in rows.columns]:
        raise ValueError(
            f"The new rows lack the fit's column(s) {missing[:8]}. Add them, or pass an array "
            "whose columns are in the fit's order."
        )
    return rows if rows.columns.equals(own.columns) else rows[own.columns]


def _predicted_with(results: Any, params: FloatArray, rows: Any) -> FloatArray:
    """X times these, with X made from the rows by the fit's own formula."""
    other = copy.copy(results)
    other.params = params
    return np.asarray(other.predict(rows), float)
