"""Models that cannot be tested, and what to pass in their place."""

from typing import Any

import pandas as pd
from statsmodels.base.model import Results
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from .._inputs.columns import comes_from
from .adapter import is_prediction
from .residuals import model_name

_STATSMODELS_RESULTS = (Results, VARResults, VECMResults)
# The adapters take these packages' fitted objects, so one that is left and has fit() is not fitted.
# That of any other package gets a more general error.
_KNOWN_PACKAGES = ("statsmodels", "arch", "pmdarima", "linearmodels", "sktime", "statsforecast")
_SIGNS_OF_A_FIT = ("resid", "resids", "residuals", "predict", "params")

# Results that keep no data -> what to pass in their place.
_WITHOUT_DATA = {
    "AnovaResults": "the AnovaRM object itself, without calling fit()",
    "MultivariateTestResults": "the MANOVA object or the MultivariateLS fit, without mv_test()",
    "_MultivariateOLSResults": "the _MultivariateOLS model itself, without calling fit()",
}
# Models that give no observation a distribution function -> why, and what to do.
_WITHOUT_A_LAW = {
    "MNLogit": "its categories have no order. Fit an OrderedModel, or a Logit for each category",
    "GEE": "it models means and correlations alone. Fit a GLM to check a distribution",
    "QuantReg": "it gives one quantile. Pass the observations, and a frame of such quantiles",
    "RLM": "it assumes none for its errors. Fit OLS to check the normal",
    "_ConditionalModel": "it leaves out the groups' effects. Fit them as dummies instead",
}


def _why_no_law(model: Any) -> str | None:
    """If a statsmodels model is known to claim no distribution."""
    names = (cls.__name__ for cls in type(model).__mro__)
    return next((_WITHOUT_A_LAW[name] for name in names if name in _WITHOUT_A_LAW), None)


def refuse_emptied(fitted: Any) -> None:
    """Raise if a statsmodels fit has lost its data, or never kept them."""
    if (name := type(fitted).__name__) in _WITHOUT_DATA and comes_from(fitted, "statsmodels"):
        raise TypeError(
            f"{name} keeps no data, so it has no residuals. Pass {_WITHOUT_DATA[name]}."
        )
    if isinstance(fitted, _STATSMODELS_RESULTS) and getattr(fitted.model, "endog", None) is None:
        raise ValueError(
            f"The data of this {model_name(fitted)} fit were removed, by remove_data() or "
            "save(remove_data=True). Fit the model again and test it before removing them."
        )


def refuse_unread(fitted: Any) -> None:
    """Raise if what no adapter took is a model all the same."""
    if isinstance(fitted, _STATSMODELS_RESULTS):
        raise _statsmodels_error(fitted)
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


def _statsmodels_error(results: Any) -> Exception:
    model, name = results.model, model_name(results)
    family = getattr(model, "family", None)
    is_discrete = any(word in type(model).__module__ for word in ("discrete", "ordinal", "count"))
    if family is not None or name in ("QuantReg", "RLM") or is_discrete:
        described = name if family is None or is_discrete else f"{type(family).__name__} {name}"
        has_law = _why_no_law(model) is None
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


def refuse_lawless(results: Any) -> None:
    """Raise if these are not the results of a model that may claim a distribution."""
    model, kind = getattr(results, "model", None), type(results).__name__
    if not is_fit(results):
        raise TypeError(f"Expected a fitted statsmodels model, not {kind}.")
    if model is None and comes_from(results, "statsmodels") and hasattr(results, "fit"):
        raise TypeError(f"This {kind} model is not fitted. Call fit() and pass its result.")
    if reason := _why_no_law(model):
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
