"""A least-squares regression in plain values, and built again with a change."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS, WLS

from ...._code.expressions import NP, Code, NoCode, given, is_literal, short
from ...._typing import FloatArray, IntArray
from ...rebuild import DiagnosedRows
from .covariance import Covariance, covariance_of
from .terms import RegressionData, TermsRebuild, data_of

# arch's optimiser can fail on a larger regressor, which is therefore put in larger units.
_LARGE_REGRESSOR = 1e5


@dataclass(frozen=True, eq=False)
class Regression(RegressionData):
    """Ordinary or weighted least squares."""

    weights: FloatArray | None
    # Whether it was fitted as a Gaussian GLM.
    is_glm: bool
    covariance: Covariance

    @property
    def least_squares(self) -> Regression:
        return self

    @property
    def sqrt_weights(self) -> FloatArray:
        return np.ones(len(self.endog)) if self.weights is None else np.sqrt(self.weights)

    @property
    def fitted_values(self) -> FloatArray:
        whitened = self.regressors * self.sqrt_weights[:, None]
        return self.regressors @ (np.linalg.pinv(whitened) @ (self.response * self.sqrt_weights))

    @property
    def computed_covariance(self) -> Covariance:
        """The one behind its standard errors: a GLM computes HC0 for every kind of White's."""
        is_hc0 = self.is_glm and self.covariance.kind.upper().startswith("HC")
        return replace(self.covariance, kind="HC0") if is_hc0 else self.covariance

    def rebuild(self, diagnosed: DiagnosedRows, uses_formula: bool = True) -> RegressionRebuild:
        return RegressionRebuild(self, diagnosed, uses_formula and self.has_formula)

    def unchanged(self, diagnosed: DiagnosedRows) -> Code:
        """Its formula has a check of its own."""
        return self.rebuild(diagnosed, uses_formula=False).code()


def regression_of(results: Any) -> Regression | None:
    """None unless it is plain or weighted least squares."""
    if not _is_least_squares(results):
        return None
    model = results.model
    is_glm = isinstance(model, GLM)
    weights = np.broadcast_to(
        model.var_weights if is_glm else model.weights, len(model.endog)
    ).astype(float)
    return Regression(
        **data_of(model),
        weights=None if (weights == 1).all() else weights,
        is_glm=is_glm,
        covariance=covariance_of(results),
    )


def _is_least_squares(results: Any) -> bool:
    if not hasattr(results, "cov_params"):
        return False
    model = results.model
    is_altered = hasattr(results, "results_constrained") or getattr(results, "regularized", False)
    if is_altered or getattr(model, "exog", None) is None or not hasattr(results, "cov_type"):
        return False
    if type(model) is GLM:
        is_identity = type(model.family.link).__name__.lower() == "identity"
        has_offset = getattr(model, "offset", None) is not None
        return is_identity and not has_offset and bool(np.all(model.freq_weights == 1))
    return type(model) in (OLS, WLS)


class RegressionRebuild(TermsRebuild):
    """Least squares can also get weights, and other standard errors."""

    _regression: Regression

    def __init__(
        self, regression: Regression, diagnosed: DiagnosedRows, uses_formula: bool
    ) -> None:
        self._covariance = regression.computed_covariance
        super().__init__(regression, diagnosed, uses_formula, self._covariance.kind)
        self._weights: list[Code] = []

    @property
    def covariance(self) -> Covariance:
        """That of the new fit, whose kind is `cov_type`."""
        return replace(self._covariance, kind=self.cov_type)

    # The changes.

    def add_weights(self, action: str, weights: Code) -> None:
        self.actions.append(action)
        self._weights.append(weights)

    def break_variance(self, row: int, ratio: float) -> None:
        weights = NP.where(self.rows.since(row), short(ratio**-2, 2), 1)
        self.add_weights("weight each period by its inverse variance", weights)

    def add_dummies(self, rows: Sequence[int]) -> None:
        """Leaving the rows out gives the same fit more plainly, unless its errors count lags."""
        if self.covariance.has_lags:
            super().add_dummies(rows)
        else:
            self.leave_out(rows)

    def use_covariance(self, covariance: Covariance) -> None:
        self._covariance, self.cov_type = covariance, covariance.kind

    @property
    def loses_scale(self) -> bool:
        """A scale that was known is not that of other units."""
        has_new_units = self.power is not None or bool(self._weights)
        return has_new_units and "scale" in self.covariance.options

    # Code for what the user's fit holds, with a value for each of its rows.

    def fitted_values(self) -> Code:
        return given("fit.fittedvalues", self._regression.fitted_values)

    def residuals(self) -> Code:
        """The whitened ones of the user's fit."""
        regression = self._regression
        values = (regression.response - regression.fitted_values) * regression.sqrt_weights
        name = "resid" if regression.weights is None else "wresid"
        text = f"fit.{'resid_pearson' if regression.is_glm else name}"
        return given(text, values)

    def clusters(self, way: int) -> Code:
        clusters = self._regression.covariance.options["groups"]
        labels = given("fit.cov_kwds['groups']", clusters)
        return labels if np.ndim(clusters) == 1 else NP.asarray(labels)[:, way]

    def passed_groups(self, labels: list[Any], codes: IntArray) -> Code:
        """Those of groups=, from the code of each diagnosed row."""
        all_codes = np.zeros(len(self._regression.endog), np.intp)
        all_codes[self.diagnosed.places] = codes
        passed = given("groups", pd.Series(labels).to_numpy()[all_codes])
        if not self._regression.dropped:
            return passed
        # The user's labels have the dropped rows too, and ours do not.
        return replace(passed, text=self._without_dropped(NP.asarray(passed)).text)

    # The new fit.

    @property
    def is_weighted(self) -> bool:
        return bool(self._weights) or self._regression.weights is not None

    @property
    def _matches_rows(self) -> bool:
        return super()._matches_rows or self.is_weighted or "groups" in self.covariance.options

    def covariance_options(self) -> dict[str, Any]:
        return self.covariance.fit_options(self.loses_scale, self._kept)

    def code(self) -> Code:
        own, weights = self._regression.weights, self._weights
        if own is not None:
            name = "var_weights" if self._regression.is_glm else "weights"
            weights = [given(f"fit.model.{name}", own), *weights]
        options = {"weights": self._kept(reduce(operator.mul, weights))} if weights else {}
        return self.model("WLS" if weights else "OLS", **options).fit(**self.covariance_options())

    def for_arch(self) -> tuple[Code, dict[str, Any], str]:
        """arch's own constant takes the place of any."""
        if self.is_weighted:
            raise NoCode  # arch has no weights.
        response, regressors = self._arrays()
        table = np.asarray(regressors.run(), float)
        if (column := _constant_column(table)) is not None:
            if table.shape[1] == 1:
                return response, {}, "the regression"
            table, regressors = np.delete(table, column, axis=1), _without(regressors, column)
        sizes = np.abs(table).max(axis=0)
        if (sizes > _LARGE_REGRESSOR).any():
            units = np.where(sizes > _LARGE_REGRESSOR, 10 ** np.floor(np.log10(sizes)), 1)
            regressors = regressors / units
        mean = {"x": regressors, "mean": "LS", "constant": column is not None}
        return response, mean, "the regression"


def _without(regressors: Code, column: int) -> Code:
    if isinstance(table := regressors.run(), np.ndarray):
        return NP.delete(regressors, column, axis=1)
    name = table.columns[column]
    return regressors.drop(columns=[name if is_literal(name) else regressors.columns[column]])


def _constant_column(table: np.ndarray) -> int | None:
    is_constant = (np.ptp(table, axis=0) == 0) & (table[0] != 0)
    return int(is_constant.argmax()) if is_constant.any() else None
