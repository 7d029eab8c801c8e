"""Models that cannot be tested, and what to pass in their place."""

from __future__ import annotations

from typing import Any

from statsmodels.base.model import Model, Results
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from .residuals import comes_from, model_name

_STATSMODELS_RESULTS = (Results, VARResults, VECMResults)


def refuse_emptied(fitted: Any) -> None:
    """Raise if a statsmodels fit has lost its data."""
    if isinstance(fitted, _STATSMODELS_RESULTS) and getattr(fitted.model, "endog", None) is None:
        raise ValueError(
            f"The data of this {model_name(fitted)} fit were removed, by remove_data() or "
            "save(remove_data=True). Fit the model again and test it before removing them."
        )


def refuse_unread(fitted: Any) -> None:
    """Raise if what no reader took is a model all the same."""
    if isinstance(fitted, _STATSMODELS_RESULTS):
        raise _statsmodels_error(fitted)
    if comes_from(fitted, "sklearn") and not comes_from(fitted, "pmdarima"):
        raise TypeError(
            "A scikit-learn estimator keeps no residuals. Use "
            "sm_normality.sklearn.residual_normality(estimator, X, y)."
        )
    if isinstance(fitted, Model) or callable(getattr(type(fitted), "fit", None)):
        raise TypeError(
            f"This {type(fitted).__name__} model is not fitted. Call fit() and pass its result."
        )


def _statsmodels_error(results: Any) -> Exception:
    model, name = results.model, model_name(results)
    family = getattr(model, "family", None)
    is_discrete = any(word in type(model).__module__ for word in ("discrete", "ordinal", "count"))
    if family is not None or name in ("QuantReg", "RLM") or is_discrete:
        described = name if family is None else f"{type(family).__name__} {name}"
        return ValueError(
            f"The {described} model does not claim that its residuals are normal, so a rejection "
            "would say nothing against it. To test them anyway, pass the residuals themselves "
            "to sm_normality.normality_test."
        )
    return TypeError(
        f"There is no rule for which residuals of this {name} fit to test. Pass the residuals "
        "themselves to sm_normality.normality_test."
    )
