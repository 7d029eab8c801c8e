"""Models that cannot be tested, and what to pass in their place."""

from typing import Any

from statsmodels.base.model import Results
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from .residuals import comes_from, model_name

_STATSMODELS_RESULTS = (Results, VARResults, VECMResults)
# The readers take these packages' fitted objects, so one that is left and has fit() is not fitted.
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


def why_no_law(model: Any) -> str | None:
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
    """Raise if what no reader took is a model all the same."""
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
        has_law = why_no_law(model) is None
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
