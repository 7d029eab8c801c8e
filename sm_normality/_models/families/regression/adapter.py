"""Least squares, plain or regularised, and Gaussian generalised linear models."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy import special
from statsmodels.base.elastic_net import RegularizedResults
from statsmodels.base.model import Results
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import GLSAR, OLS, RegressionModel

from ...._claims.forms import Forecast
from ...._inputs.grids import find_grid
from ...._inputs.grouping import Grouping, own_clusters
from ...._inputs.origin import Design, Origin
from ...._inputs.sample import Column, standardise
from ...._inputs.sorting import neutral_order
from ...._notes import Kind
from ...._typing import FloatArray, IntArray
from ...adapter import Adapter, CheckedPart
from ...checked_options import CheckedForecasts, CheckedOptions, options
from ...claim import FitClaim
from ...given_data import check_least_squares
from ...leverage import with_design
from ...residuals import model_name, residual_columns
from ...specification import Specification
from ..conventions import is_gaussian, is_prediction, law_of_prediction
from .law import glm_claim, is_glm
from .likelihood_rebuild import likelihood_fit
from .predictions import predict_rows, read_prediction
from .rebuild import regression_of

# The rows that frequency weights may expand to, which must fit in memory with their design.
_MOST_REPEATED = 20_000_000
_SHRUNK = Kind(
    "shrunk",
    "Regularisation leaves part of the regressors in the residuals, so skewed or heavy-tailed "
    "regressors can cause a rejection.",
)


# Covariances that name groups other than clusters, such as hac-panel, are not read.
_COVARIANCES = "hc0", "hc1", "hc2", "hc3", "hac", "cluster", "fixed scale"
_CHECKED = CheckedOptions(
    "statsmodels",
    {
        "OLS": options("exog", cov_type=_COVARIANCES),
        "WLS": options("weights", cov_type=_COVARIANCES),
        "GLS": options("sigma", cov_type=_COVARIANCES),
        "GLSAR": options("exog rho"),
        "GLM": options("family offset exposure freq_weights var_weights", cov_type=_COVARIANCES),
    },
)


class Regressions(Adapter):
    """OLS, WLS, GLS and GLM; and Logit, Probit and Poisson, which are GLMs by another name."""

    checked = _CHECKED
    checked_forecasts = CheckedForecasts(
        "statsmodels.regression", {"PredictionResults": options(dist=("t", "norm"))}
    )
    is_of_time = False
    without_a_law: ClassVar = {
        "QuantReg": "it gives one quantile. Pass the observations, and a frame of such quantiles",
        "RLM": "it assumes none for its errors. Fit OLS to check the normal",
    }

    def residuals(self, results: Any) -> list[Column] | None:
        """Residuals, whitened by the model's weights or covariance."""
        if not isinstance(results, Results):
            return None
        model = results.model
        if isinstance(model, RegressionModel) and model_name(results) != "QuantReg":
            content = "Residuals" if isinstance(model, OLS) else "Whitened residuals"
            residuals = getattr(results, "wresid", None)
            if residuals is None:
                residuals = model.wendog - model.wexog @ results.params
            _check_unchanged(results, residuals)
            weights = np.broadcast_to(getattr(model, "weights", 1.0), len(residuals))
            (column,) = _columns(results, residuals, content, model.wexog, model.wendog, weights)
            return [replace(column, in_time=True) if isinstance(model, GLSAR) else column]
        if isinstance(model, GLM) and is_gaussian(model):
            return _glm_columns(results)
        return None

    def specification(self, fitted: Any) -> Specification | None:
        return regression_of(fitted) if isinstance(fitted, Results) else None

    def lost(self, fitted: Any) -> tuple[str, ...]:
        """A Gaussian GLM is built again as least squares."""
        if not isinstance(fitted.model, GLM):
            return ()
        if not np.isclose(fitted.scale * fitted.df_resid, fitted.pearson_chi2, 1e-6, 0):
            return (f"scale={fitted.scale:.4g}",)
        return ()

    def claim(self, fitted: Any) -> FitClaim | None:
        if type(getattr(fitted, "model", None)) is OLS:
            _check_unchanged(fitted, fitted.model.wendog - fitted.model.wexog @ fitted.params)
        if (claim := glm_claim(fitted)) is None:
            return None
        regression = None if self.claims_another_law(fitted) else regression_of(fitted)
        return replace(claim, specification=regression or likelihood_fit(fitted))

    def claims_another_law(self, fitted: Any) -> bool:
        if not is_glm(fitted):
            return False
        return not (isinstance(fitted.model, RegressionModel) or is_gaussian(fitted.model))

    def forecasts(self, prediction: Any) -> list[Forecast] | None:
        is_own = is_prediction(prediction, "statsmodels.regression")
        return [read_prediction(prediction)] if is_own else None

    def forecasts_with(self, fitted: Any, other: Any) -> list[Forecast] | None:
        is_own = isinstance(getattr(fitted, "model", None), RegressionModel)
        return [predict_rows(fitted, other)] if is_own and hasattr(other, "__len__") else None

    def forecast_options(self, prediction: Any) -> dict[str, Any]:
        return law_of_prediction(prediction)

    def parts(self, fitted: Any) -> Iterable[CheckedPart]:
        """With the kind of its covariance, which may say that rows are in groups."""
        kind = str(getattr(fitted, "cov_type", None) or "nonrobust").lower()
        return [(fitted.model, {} if kind == "nonrobust" else {"cov_type": kind})]


def _check_unchanged(results: Any, residuals: FloatArray) -> None:
    """Weighted fits keep whitened copies of their data, and regularised ones other estimates."""
    model = results.model
    is_own = getattr(results, "normalized_cov_params", None) is getattr(
        model, "normalized_cov_params", False
    )
    if type(model) is OLS and is_own and hasattr(model, "pinv_wexog"):
        check_least_squares(model, model.wexog, model.pinv_wexog, residuals)


def _columns(
    results: Any,
    residuals: FloatArray,
    content: str,
    regressors: FloatArray,
    source: FloatArray,
    weights: FloatArray,
) -> list[Column]:
    is_shrunk = isinstance(results, RegularizedResults)
    if is_shrunk or getattr(results, "regularized", False):
        regressors = regressors[:, np.asarray(results.params) != 0]
    model, counted = results.model, weights > 0
    # A GLS weights its rows too, unless its covariance mixes them.
    whitening: Any = getattr(model, "cholsigmainv", None)
    mixes_rows = isinstance(model, GLSAR) or np.ndim(whitening) > 1
    sqrt_weights = whitening if np.ndim(whitening) == 1 else np.sqrt(weights)
    # GLSAR and GLS with an estimated covariance are refitted with that covariance held fixed.
    origin = Origin(np.arange(len(residuals)), is_linear=not is_shrunk)
    origin = replace(origin, grouping=_clusters(results, len(residuals)))
    if not mixes_rows:
        origin = replace(
            origin,
            response=np.asarray(model.endog, float),
            sqrt_weights=None if np.all(sqrt_weights == 1) else sqrt_weights,
        )
    origin, keep, notes = with_design(origin, Design(regressors), counted)
    origin = with_estimated_weights(origin, np.asarray(residuals))
    if is_shrunk:
        notes.append(_SHRUNK())
    options: dict[str, Any] = {"source": source, "notes": notes, "origin": origin}
    return residual_columns(results, residuals, content, keep, closes=~counted, **options)


def _clusters(results: Any, nobs: int) -> Grouping | None:
    """Those of a cluster-robust covariance, which statsmodels matches to rows by position."""
    if not str(getattr(results, "cov_type", "")).lower().startswith("cluster"):
        return None
    labels = results.cov_kwds["groups"]
    return own_clusters(labels) if len(labels) == nobs else None


def _glm_columns(results: Any) -> list[Column]:
    """Variance weights are those of WLS; whole frequency weights repeat their rows."""
    model = results.model
    means = getattr(results, "mu", None)
    means = np.asarray(model.predict(results.params) if means is None else means)
    counts = np.broadcast_to(np.asarray(model.freq_weights, dtype=float), len(means))
    weights = np.asarray(model.var_weights, dtype=float) * counts
    repeats = (counts % 1 == 0).all() and counts.max() > 1
    sqrt_weights = np.sqrt(np.where(counts > 0, model.var_weights, 0) if repeats else weights)
    exog = getattr(results, "results_constrained", results).model.exog
    regressors = exog * (sqrt_weights / model.family.link.deriv(means))[:, None]
    residuals, source = sqrt_weights * (model.endog - means), sqrt_weights * model.endog
    if not repeats:
        return _columns(results, residuals, "Pearson residuals", regressors, source, weights)
    if counts.sum() > _MOST_REPEATED:
        raise ValueError(
            f"The frequency weights add up to {counts.sum():,.0f} rows, and the limit is "
            f"{_MOST_REPEATED:,}. If they are precisions, pass them as var_weights."
        )
    rows = np.arange(len(means)).repeat(np.where(weights > 0, counts, 0).astype(np.intp))
    response, precisions = residuals, np.ones(len(means))
    if _is_a_frequency_table(model.endog[rows], exog):
        # Its rows are then as if they had been written out, in no order.
        rows, response, precisions = rows[neutral_order(len(rows))], model.endog, sqrt_weights**2
    expanded = Results(OLS(response[rows], regressors[rows]), results.params)
    content = "Repeated Pearson residuals"
    (column,) = _columns(
        expanded, residuals[rows], content, regressors[rows], source, precisions[rows]
    )
    # Each repeat has the labels and the clusters of the row that it repeats.
    (original,) = residual_columns(results, residuals, "")
    assert column.given is not None and original.given is not None
    repeated = rows[column.given.places[len(rows)]]
    if grouping := _clusters(results, len(means)):
        column = column.in_groups(grouping.take(repeated))
    given = original.given.take(repeated)
    return [replace(column, name=model.endog_names, model=model_name(results), given=given)]


def _is_a_frequency_table(responses: FloatArray, regressors: FloatArray) -> bool:
    """
    Whether rows could be equal by chance: the response is rounded, and the regressors repeat.

    Copies of any other row are no new draws. They stay side by side, and so are taken for held.
    """
    are_mostly_distinct = len(np.unique(regressors, axis=0)) > len(regressors) / 2
    if are_mostly_distinct or not np.ptp(responses):
        return False
    return find_grid(responses, standardise(responses)[0]) is not None


# Known weights leave the groups' variances as alike as this only so seldom.
_TOO_ALIKE = 1e-4
# Scaling each group of m rows lowers the kurtosis by 6 / (m + 2). That matters from this share of
# its standard error.
_NOTICEABLE = 0.3


def with_estimated_weights(origin: Origin, residuals: FloatArray) -> Origin:
    """The origin of whitened residuals, with its groups if their weights were estimated."""
    if origin.sqrt_weights is None or origin.design is None:
        return origin
    if (codes := _estimated_groups(residuals, origin.design, origin.sqrt_weights)) is None:
        return origin
    squares = np.bincount(codes, residuals**2) / np.bincount(codes)
    squares /= squares.mean()
    return replace(origin, variance_groups=codes, group_squares=squares, design_matters=True)


def _estimated_groups(
    residuals: FloatArray, design: Design, sqrt_weights: FloatArray
) -> IntArray | None:
    """Those of equal weight, if each one's weight is evidently from its own variance."""
    _, codes, counts = np.unique(sqrt_weights, return_inverse=True, return_counts=True)
    nobs = len(codes)
    if len(counts) == 1 or counts.min() < 2 or not sqrt_weights.all():
        return None
    if 6 / (nobs / len(counts) + 2) < _NOTICEABLE * math.sqrt(24 / nobs):
        return None
    if _are_too_alike(residuals, codes, counts):
        return codes
    # The usual recipe takes the variances once, from the unweighted fit.
    basis, errors = Design(design.columns / sqrt_weights[:, None]).basis(), residuals / sqrt_weights
    unweighted = errors - basis @ (basis.T @ errors)
    return codes if _are_too_alike(sqrt_weights * unweighted, codes, counts) else None


def _are_too_alike(residuals: FloatArray, codes: IntArray, counts: IntArray) -> bool:
    """By Bartlett's statistic, of the variances about zero or about the groups' means."""
    squares, means = np.bincount(codes, residuals**2), np.bincount(codes, residuals) / counts
    for sums, degrees in ((squares, counts), (squares - counts * means**2, counts - 1)):
        if sums.min() > 0:
            statistic = degrees @ np.log(sums.sum() / degrees.sum() * degrees / sums)
            if special.chdtr(len(counts) - 1, max(statistic, 0)) < _TOO_ALIKE:
                return True
    return False
