"""The residuals that each kind of fitted model claims are normal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.base.model import Model, Results
from statsmodels.regression.linear_model import OLS, RegressionResults
from statsmodels.tsa.ar_model import AutoRegResults
from statsmodels.tsa.exponential_smoothing.base import StateSpaceMLEResults
from statsmodels.tsa.holtwinters import HoltWintersResults
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from .._notes import Doubt
from .._statistics.families import scores_from_log_tails
from .._typing import BoolArray, FloatArray
from .sample import Column

_FORECAST_ERRORS = "Standardised forecast errors"


def model_columns(fitted: Any) -> list[Column] | None:
    """The residuals to test, one column an equation; None if `fitted` is not a model."""
    fitted = _unwrap(fitted)
    if _comes_from(fitted, "arch") and hasattr(type(fitted), "std_resid"):
        return [_arch_column(fitted)]
    if isinstance(fitted, Results | VARResults | VECMResults):
        if getattr(fitted.model, "endog", None) is None:
            raise ValueError(
                f"The data of this {_model_name(fitted)} fit were removed, by remove_data() or "
                "save(remove_data=True). Fit the model again and test it before removing them."
            )
        return _statsmodels_columns(fitted)
    if _comes_from(fitted, "sklearn") and not _comes_from(fitted, "pmdarima"):
        raise TypeError(
            "A scikit-learn estimator keeps no residuals. Use "
            "sm_normality.sklearn.residual_normality(estimator, X, y)."
        )
    if isinstance(fitted, Model) or callable(getattr(type(fitted), "fit", None)):
        raise TypeError(
            f"This {type(fitted).__name__} model is not fitted. Call fit() and pass its result."
        )
    return None


def _comes_from(value: Any, package: str) -> bool:
    return any(cls.__module__.partition(".")[0] == package for cls in type(value).__mro__)


def _unwrap(fitted: Any) -> Any:
    if _comes_from(fitted, "pmdarima"):
        fitted = getattr(fitted, "steps_", [(None, fitted)])[-1][1]
        fitted = getattr(fitted, "model_", fitted)
        fitted = getattr(fitted, "arima_res_", fitted)
    return getattr(fitted, "_results", fitted)


def _model_name(results: Any) -> str:
    return type(results.model).__name__


def _statsmodels_columns(results: Any) -> list[Column]:
    model, name = results.model, _model_name(results)
    if isinstance(results, MLEResults):
        return _state_space_columns(results)
    if isinstance(results, StateSpaceMLEResults):
        return _columns(results, results.standardized_forecasts_error, _FORECAST_ERRORS)
    if isinstance(results, HoltWintersResults) and results.params["lamda"] is not None:
        power = results.params["lamda"]
        residuals = special.boxcox(model.endog, power) - special.boxcox(results.fittedvalues, power)
        return _columns(results, residuals, "Box-Cox residuals")
    if isinstance(results, HoltWintersResults | AutoRegResults | VARResults | VECMResults):
        return _columns(results, results.resid, "Residuals", source=model.endog)
    if isinstance(results, RegressionResults) and name != "QuantReg":
        weights = np.asarray(getattr(model, "weights", 1.0))
        content = "Residuals" if isinstance(model, OLS) else "Whitened residuals"
        keep = weights > 0 if weights.ndim else None
        return _columns(results, results.wresid, content, keep, source=model.wendog)
    family = type(getattr(model, "family", None)).__name__
    if family == "Gaussian" and hasattr(type(results), "resid_pearson"):
        return _columns(results, results.resid_pearson, "Pearson residuals")
    if family != "NoneType" or name in ("QuantReg", "RLM") or _is_discrete(model):
        described = name if family == "NoneType" else f"{family} {name}"
        raise ValueError(
            f"The {described} model does not claim that its residuals are normal, so a rejection "
            "would say nothing against it. To test them anyway, pass the residuals themselves "
            "to sm_normality.normality_test."
        )
    raise TypeError(
        f"There is no rule for which residuals of this {name} fit to test. Pass the residuals "
        "themselves to sm_normality.normality_test."
    )


def _is_discrete(model: Any) -> bool:
    return any(word in type(model).__module__ for word in ("discrete", "ordinal", "count"))


def _columns(
    results: Any,
    residuals: Any,
    content: str,
    keep: BoolArray | None = None,
    source: Any = 0.0,
    notes: Sequence[str] = (),
) -> list[Column]:
    """One column an equation, dated and named; `keep` marks the rows that count."""
    data = results.model.data
    residuals = np.asarray(residuals, dtype=float)
    residuals = residuals.reshape(len(residuals), -1)
    total, count = len(results.model.endog), residuals.shape[1]
    labels = data.row_labels if data.row_labels is not None else pd.RangeIndex(total)
    index = labels[-len(residuals) :]
    if keep is not None:
        residuals, index = residuals[keep], index[keep]
    names = data.ynames if isinstance(data.ynames, list) else [data.ynames]
    sizes = np.broadcast_to(np.nanmax(np.abs(np.atleast_1d(source)), axis=0), count)
    return [
        Column(
            residuals[:, i],
            names[i],
            index,
            content,
            _model_name(results),
            burned=total - len(residuals),
            notes=tuple(notes),
            magnitude=float(sizes[i]),
        )
        for i in range(count)
    ]


def _state_space_columns(results: Any) -> list[Column]:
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
    return _columns(results, errors, _FORECAST_ERRORS, keep, notes=notes)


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


def _arch_column(results: Any) -> Column:
    model, errors = results.model, results.model.distribution
    residuals = results.std_resid
    values, content = np.array(residuals, dtype=float), "Standardised residuals"
    notes: tuple[str, ...] = ()
    if type(errors).__name__ != "Normal":
        shape = np.asarray(results.params)[len(results.params) - errors.num_params :]
        present = ~np.isnan(values)
        values[present] = _arch_scores(values[present], errors, shape)
        content = "Normal scores of the standardised residuals"
        origin = (
            "Its shape was estimated from these data, which makes the test conservative."
            if hasattr(results, "param_cov")
            else "Its shape was fixed."
        )
        notes = (
            f"The model claims {errors.name} errors, not normal ones, so the residuals were "
            f"tested through that distribution, as normal scores. {origin}",
        )
    return Column(
        values,
        getattr(model.y, "name", None),
        getattr(residuals, "index", None),
        content,
        model.volatility.name,
        claim=errors.name if notes else None,
        notes=notes,
    )


def _arch_scores(values: FloatArray, errors: Any, shape: FloatArray) -> FloatArray:
    kind = type(errors).__name__
    lower = errors.cdf(values, shape)
    # arch has no survival functions, so the upper tail is the lower one of the mirror image.
    if kind in ("StudentsT", "GeneralizedError", "SkewStudent"):
        upper = errors.cdf(-values, shape * [1, -1] if kind == "SkewStudent" else shape)
    else:
        upper = 1 - lower
    return scores_from_log_tails(*np.log(np.maximum([lower, upper], 1e-300)))
