"""How statsmodels names and lays out its results, which several of its families share."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.discrete.discrete_model import BinaryModel
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel
from statsmodels.regression.linear_model import RegressionModel

from ..._claims.likelihood import Likelihood, LinearPredictor
from ..._notes import Kind
from ..._typing import FloatArray
from ..._warnings import DependenceWarning
from ..claim import FitClaim, unusable_fit
from ..given_data import given_rows_of
from ..residuals import model_name

# statsmodels' names for the parameters of lags and of smoothing.
DYNAMIC_PREFIXES = ("ar.", "ma.", "smoothing_", "damping_")
# Covariances that the user chooses for rows that are not independent.
_OF_DEPENDENT_ROWS = ("cluster", "hac", "hac-panel", "hac-groupsum")
_DEPENDENT = Kind(
    "dependent",
    'The fit has cov_type="{cov_type}", but its likelihood takes the rows for independent, and so '
    "does this test. Dependence alone can make it reject.",
    DependenceWarning,
)


def named_dynamic_parameters(results: Any) -> int:
    """The estimated parameters of statsmodels' results whose names say that they are dynamic."""
    fixed = getattr(results, "fixed_params", None) or ()
    names = [name for name in results.model.param_names if name not in fixed]
    # Of an unobserved-components model's variances, one only sets the scale.
    variances = sum(name.startswith("sigma2.") for name in names)
    return sum(name.startswith(DYNAMIC_PREFIXES) for name in names) + max(variances - 1, 0)


def is_prediction(value: Any, package: str = "statsmodels") -> bool:
    """Whether it is a prediction from this part of statsmodels. Those have no common base."""
    return any(
        kind.__module__.startswith(package) and "Prediction" in kind.__name__
        for kind in type(value).__mro__
    )


def law_of_prediction(prediction: Any) -> dict[str, Any]:
    """Its option ``dist``, by name."""
    return {"dist": getattr(prediction.dist, "name", "another")}


def is_gaussian(model: Any) -> bool:
    """Whether a generalised linear model has the Gaussian family."""
    return type(getattr(model, "family", None)).__name__ == "Gaussian"


def is_discrete(model: Any) -> bool:
    """Whether it is a model of counts or of categories."""
    return any(word in type(model).__module__ for word in ("discrete", "ordinal", "count"))


def estimates_of(results: Any) -> FloatArray:
    """The parameters of statsmodels' results, if they are all finite."""
    params = np.asarray(results.params, float)
    if not np.isfinite(params).all():
        raise unusable_fit(model_name(results), "some estimates are NaN or infinite")
    return params


def linear_predictor(model: Any, params: FloatArray) -> LinearPredictor:
    """With the model's offset, and its exposure, which statsmodels keeps as a log."""
    # A model keeps any keyword as an attribute, even one that it fits without.
    if isinstance(model, RegressionModel | BetaModel):
        names = []
    elif isinstance(model, BinaryModel | OrderedModel):
        names = ["offset"]
    else:
        names = ["offset", "exposure"]
    offsets = (getattr(model, name, None) for name in names)
    offset = sum(np.asarray(each, float) for each in offsets if each is not None)
    design = np.array(model.exog, float)  # A copy, since results keep it.
    return LinearPredictor(design @ params + offset, design)


def unpenalised_loglik(model: Any, params: FloatArray, **options: Any) -> float:
    """The model's own, at these parameters."""
    penalty = {"pen_weight": 0} if hasattr(model, "penal") else {}
    return float(model.loglike(params, **options, **penalty))


def claim_of(results: Any, likelihood: Likelihood, law_name: str) -> FitClaim:
    """This likelihood, with the rows, the names and any constraints of statsmodels' results."""
    model, kind = results.model, type(results).__name__
    if (reduced := getattr(results, "results_constrained", None)) is not None:
        first, *others = likelihood.indices
        likelihood = replace(
            likelihood, indices=(LinearPredictor(first.fitted, reduced.model.exog), *others)
        )
    index, given = given_rows_of(model, len(model.data.endog))
    cov_type = str(getattr(results, "cov_type", ""))
    return FitClaim(
        likelihood,
        response=np.array(model.endog, float),
        law_name=law_name,
        model=model_name(results),
        name=_response_name(model),
        index=index,
        given=given,
        rows=np.arange(len(model.endog)),
        notes=(_DEPENDENT(cov_type=cov_type),) if cov_type.lower() in _OF_DEPENDENT_ROWS else (),
        is_penalised=kind.startswith("L1") or "Regularized" in kind or hasattr(model, "penal"),
    )


def _response_name(model: Any) -> Hashable:
    names = model.data.ynames
    return names[0].partition("[")[0] if isinstance(names, list) else names
