"""Models that cannot be tested, and what to pass in their place."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from statsmodels.base.model import Results
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from .._inputs.columns import comes_from
from .adapter import Adapter
from .families.conventions import is_discrete, is_prediction
from .residuals import model_name

_STATSMODELS_RESULTS = (Results, VARResults, VECMResults)
# The adapters take these packages' fitted objects, so one that is left and has fit() is not fitted.
# That of any other package gets a more general error.
_KNOWN_PACKAGES = ("statsmodels", "arch", "pmdarima", "linearmodels", "sktime", "statsforecast")
_SIGNS_OF_A_FIT = ("resid", "resids", "residuals", "predict", "params")


def _why_no_law(model: Any, adapters: Sequence[Adapter]) -> str | None:
    """If a model is known to claim no distribution."""
    names = [cls.__name__ for cls in type(model).__mro__]
    reasons = (adapter.without_a_law.get(name) for name in names for adapter in adapters)
    return next(filter(None, reasons), None)


def refuse_emptied(fitted: Any, adapters: Sequence[Adapter]) -> None:
    """Raise if a statsmodels fit has lost its data, or never kept them."""
    name = type(fitted).__name__
    for adapter in adapters:
        if (other := adapter.without_data.get(name)) and comes_from(fitted, "statsmodels"):
            raise TypeError(f"{name} keeps no data, so it has no residuals. Pass {other}.")
    if isinstance(fitted, _STATSMODELS_RESULTS) and getattr(fitted.model, "endog", None) is None:
        raise ValueError(
            f"The data of this {model_name(fitted)} fit were removed, by remove_data() or "
            "save(remove_data=True). Fit the model again and test it before removing them."
        )


def refuse_unread(fitted: Any, adapters: Sequence[Adapter]) -> None:
    """Raise if what no adapter took is a model all the same."""
    if isinstance(fitted, _STATSMODELS_RESULTS):
        raise _statsmodels_error(fitted, has_law=_why_no_law(fitted.model, adapters) is None)
    name, can_fit = type(fitted).__name__, callable(getattr(type(fitted), "fit", None))
    if can_fit and any(comes_from(fitted, package) for package in _KNOWN_PACKAGES):
        raise TypeError(f"This {name} model is not fitted. Call fit() and pass its result.")
    if comes_from(fitted, "sklearn"):
        raise TypeError(
            "A scikit-learn estimator keeps no residuals. Use "
            "sm_normality.sklearn.residual_normality(estimator, X, y)."
        )
    is_data = hasattr(fitted, "__len__") or hasattr(fitted, "__array__")
    looks_fitted = not is_data and any(hasattr(fitted, part) for part in _SIGNS_OF_A_FIT)
    if can_fit or looks_fitted:
        raise TypeError(
            f"There is no rule for which residuals of a {name} to test. Pass the residuals of "
            "the fitted model, without any start-up values, to sm_normality.normality_test."
        )


def _statsmodels_error(results: Any, has_law: bool) -> Exception:
    model, name = results.model, model_name(results)
    family = getattr(model, "family", None)
    if family is not None or not has_law or is_discrete(model):
        is_named = family is None or is_discrete(model)
        described = name if is_named else f"{type(family).__name__} {name}"
        instead = "Check the distribution that it does claim with calibration_test(fit). "
        return ValueError(
            f"The {described} model does not claim that its residuals are normal, so a rejection "
            f"would say nothing against it. {instead if has_law else ''}To test them anyway, pass "
            "the residuals themselves to sm_normality.normality_test."
        )
    return TypeError(
        f"There is no rule for which residuals of this {name} fit to test. Pass the residuals "
        "themselves to sm_normality.normality_test."
    )


def is_fit(value: Any) -> bool:
    """Whether it is a model or its results, of any package."""
    is_data = isinstance(value, pd.Series | pd.DataFrame)
    return not is_data and any(hasattr(value, name) for name in ("params", "fit", "test_normality"))


def refuse_lawless(results: Any, adapters: Sequence[Adapter]) -> None:
    """Raise if these are not the results of a model that may claim a distribution."""
    model, kind = getattr(results, "model", None), type(results).__name__
    if not is_fit(results):
        raise TypeError(f"Expected a fitted statsmodels model, not {kind}.")
    if model is None and comes_from(results, "statsmodels") and hasattr(results, "fit"):
        raise TypeError(f"This {kind} model is not fitted. Call fit() and pass its result.")
    if reason := _why_no_law(model, adapters):
        raise ValueError(f"{type(model).__name__} claims no distribution to check: {reason}.")


def unread_claim(results: Any) -> TypeError:
    """The error for a fit whose law no adapter knows."""
    name = type(getattr(results, "model", None) or results).__name__
    return TypeError(
        f"There is no in-sample calibration test for this {name} fit. It takes statsmodels' least "
        "squares, GLM, binary, count, beta and ordinal regressions. For normal errors in sample, "
        "use normality_test(fit). For its forecasts, use calibration_test(observed, forecast) with "
        "the result of get_prediction() or forecast(). A Kalman filter's standardised innovations "
        "go in scores=."
    )


def refuse_unread_prediction(prediction: Any) -> None:
    """Raise if what no adapter took for a forecast is a prediction or a model all the same."""
    if is_prediction(prediction):
        raise TypeError(
            "This prediction is of a mean, and holds no distribution for the observations. Pass "
            "that distribution, such as scipy.stats.poisson(fit.predict(new))."
        )
    if is_fit(prediction):
        raise TypeError(
            f"The forecast is a model ({type(prediction).__name__}). Pass its predictions, such as "
            "fit.get_prediction(...); or check it in sample with calibration_test(fit)."
        )
