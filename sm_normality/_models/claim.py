"""What a fitted likelihood claims of its responses: the part that all families share."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._claims.likelihood import Likelihood, LinearPredictor
from .._inputs.keys import GivenRows
from .._notes import Kind, Note
from .._typing import FloatArray, IntArray
from .._warnings import DependenceWarning
from .residuals import given_rows_of, model_name

# Covariances that the user chooses for rows that are not independent.
_OF_DEPENDENT_ROWS = ("cluster", "hac", "hac-panel", "hac-groupsum")
_DEPENDENT = Kind(
    "dependent",
    'The fit has cov_type="{cov_type}", but its likelihood takes the rows for independent, and so '
    "does this test. Dependence alone can make it reject.",
    DependenceWarning,
)


@dataclass(frozen=True, eq=False)
class FitClaim:
    """A likelihood, with its responses in the units of its law."""

    likelihood: Likelihood
    response: FloatArray
    law_name: str
    model: str
    name: Hashable
    # The fit's rows, and the places among them of those that have weight.
    index: pd.Index
    given: GivenRows
    rows: IntArray
    # How many observations each stands for, if the fit has frequency weights.
    repeats: FloatArray | None = None
    notes: tuple[Note, ...] = ()
    is_penalised: bool = False


def estimates_of(results: Any) -> FloatArray:
    """The parameters of statsmodels' results, if they are all finite."""
    params = np.asarray(results.params, float)
    if not np.isfinite(params).all():
        raise unusable_fit(model_name(results), "some estimates are NaN or infinite")
    return params


def linear_predictor(model: Any, params: FloatArray) -> LinearPredictor:
    """With the model's offset, and its exposure, which statsmodels keeps as a log."""
    offsets = (getattr(model, name, None) for name in ("offset", "exposure"))
    offset = sum(np.asarray(each, float) for each in offsets if each is not None)
    design = np.asarray(model.exog, float)
    return LinearPredictor(design @ params + offset, design)


def claim_of(results: Any, likelihood: Likelihood, law_name: str) -> FitClaim:
    """This likelihood, with the rows, the names and any constraints of statsmodels' results."""
    model, kind = results.model, type(results).__name__
    if (reduced := getattr(results, "results_constrained", None)) is not None:
        first, *others = likelihood.indices
        likelihood = replace(
            likelihood, indices=(LinearPredictor(first.fitted, reduced.model.exog), *others)
        )
    index, given = given_rows_of(model)
    cov_type = str(getattr(results, "cov_type", ""))
    return FitClaim(
        likelihood,
        response=np.asarray(model.endog, float),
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


def check_whole(claim: FitClaim) -> None:
    """Raise if the law is of counts, and the responses are none."""
    y = claim.response
    is_broken = (np.abs(y - y.round()) > 1e-6 * np.maximum(y, 1)) | (y < 0)
    if claim.likelihood.law.is_discrete and is_broken.any():
        raise ValueError(
            f"This {claim.model} fit is a quasi-likelihood: {is_broken.sum():,} of its responses, "
            f"times any var_weights, are no counts (such as {y[is_broken][0]:g}), so it claims no "
            f"{claim.law_name} distribution. Give counts with their exposure or trials; or fit a "
            "gamma, Tweedie or beta model."
        )


def check_finite(claim: FitClaim) -> None:
    """Raise unless the fit's log-likelihood is finite."""
    if not np.isfinite(claim.likelihood.loglik(claim.response)):
        raise unusable_fit(claim.model, "its estimates give some rows no distribution")


def unusable_fit(model: str, sign: str) -> ValueError:
    return ValueError(
        f"This {model} fit has failed: {sign}. Fit it again with rescaled regressors, a higher "
        "maxiter or a simpler model."
    )
