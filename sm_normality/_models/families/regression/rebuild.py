"""A least-squares regression in plain values, and built again with a change."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS, WLS

from ...._code.data import SEASON, name_power, regressors_code, to_power, with_columns
from ...._code.expressions import NP, PD, SM, Code, given, is_literal, short
from ...._code.rows import unused
from ...._typing import FloatArray, IntArray
from ...rebuild import DiagnosedRows, RegressorRebuild
from ...specification import Specification, as_given
from . import formulas
from .covariance import Covariance, covariance_of
from .formulas import Formula, formula_of

# arch's optimiser can fail on a larger regressor, which is therefore put in larger units.
_LARGE_REGRESSOR = 1e5


@dataclass(frozen=True, eq=False)
class Regression(Specification):
    """Ordinary or weighted least squares. Its data are arrays, or pandas as the user's were."""

    endog: Any
    exog: Any
    response_name: Hashable
    names: tuple[Hashable, ...]
    index: pd.Index | None
    # The positions of the user's rows that had missing values.
    dropped: tuple[int, ...]
    weights: FloatArray | None
    # Whether it was fitted as a Gaussian GLM.
    is_glm: bool
    covariance: Covariance
    formula: Formula | None

    @property
    def least_squares(self) -> Regression:
        return self

    @property
    def regressors(self) -> FloatArray:
        return np.asarray(self.exog, float).reshape(-1, len(self.names))

    def regressors_at(self, rows: IntArray) -> FloatArray:
        """With no copy, if those are all its rows."""
        table = self.regressors
        return table if np.array_equal(rows, np.arange(len(table))) else table[rows]

    @property
    def sqrt_weights(self) -> FloatArray:
        return np.ones(len(self.endog)) if self.weights is None else np.sqrt(self.weights)

    @property
    def computed_covariance(self) -> Covariance:
        """The one behind its standard errors: a GLM computes HC0 for every kind of White's."""
        is_hc0 = self.is_glm and self.covariance.kind.upper().startswith("HC")
        return replace(self.covariance, kind="HC0") if is_hc0 else self.covariance

    @property
    def has_formula(self) -> bool:
        """Whether it has one that terms can be added to."""
        return self.formula is not None and formulas.sides(self.formula.text) is not None

    def is_as_its_formula_says(self) -> bool:
        """Whether the formula still gives these data: its frame or functions may have changed."""
        assert self.formula is not None
        build = formulas.from_formula("ols", self.formula.namespace).run()
        try:
            model = build(self.formula.text, self.formula.frame)
        except Exception:  # The user's code may raise anything.
            return False
        pairs = (model.endog, self.response), (model.exog, self.regressors)
        return all(new.shape == old.shape and np.allclose(new, old, atol=0) for new, old in pairs)

    def rebuild(self, diagnosed: DiagnosedRows, uses_formula: bool = True) -> RegressionRebuild:
        return RegressionRebuild(self, diagnosed, uses_formula and self.has_formula)

    def unchanged(self, diagnosed: DiagnosedRows) -> Code:
        """Its formula has a check of its own."""
        return self.rebuild(diagnosed, uses_formula=False).code()


def regression_of(results: Any) -> Regression | None:
    """None unless it is plain or weighted least squares."""
    if not _is_least_squares(results):
        return None
    model, data = results.model, results.model.data
    is_glm = isinstance(model, GLM)
    # A formula's design is no array of the user's, and so needs no copy.
    is_own = hasattr(model, "formula") and isinstance(data.orig_exog, pd.DataFrame)
    exog = pd.DataFrame(data.orig_exog) if is_own else as_given(data.orig_exog, model.exog)
    weights = np.broadcast_to(
        model.var_weights if is_glm else model.weights, len(model.endog)
    ).astype(float)
    dropped = tuple(map(int, getattr(data, "missing_row_idx", ())))
    return Regression(
        as_given(data.orig_endog, model.endog),
        exog,
        model.endog_names,
        tuple(model.exog_names),
        data.row_labels,
        dropped,
        None if (weights == 1).all() else weights,
        is_glm,
        covariance_of(results),
        formula_of(model, len(dropped)),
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


class RegressionRebuild(RegressorRebuild):
    """
    The same regression with more terms, a power of its response, or weights.

    It is fitted by least squares, with its formula if `uses_formula`, or is an arch model's mean.
    """

    def __init__(
        self, regression: Regression, diagnosed: DiagnosedRows, uses_formula: bool
    ) -> None:
        super().__init__(diagnosed, regression.endog, regression.computed_covariance.kind)
        self._regression, self._regressors = regression, regressors_code(regression.exog)
        self._formula = regression.formula if uses_formula else None
        self.power: float | None = None
        # Terms in the formula's own words. Any `columns` go into its data.
        self._terms: list[str] = []
        self._weights: list[Code] = []

    # The changes that only a regression has.

    def transform_response(self, power: float) -> None:
        self.power = power
        self.actions.append(f"model {name_power(power)} of {self._regression.response_name!r}")

    def add_terms(
        self, action: str, column: int, terms_in: Callable[[Code], dict[str, Code]]
    ) -> None:
        """`terms_in` gives named functions of the regressor in this column."""
        name = self._regression.names[column]
        if self._formula and formulas.is_own_code(name, self._formula):
            own = formulas.in_formula(str(name), self._formula)
            self._terms += map(formulas.as_term, terms_in(own).values())
            self.actions.append(action)
        else:
            is_word = isinstance(name, str) and name.isascii() and name.isidentifier()
            prefix = f"{name}_" if is_word else ""
            terms = terms_in(self.regressor(column))
            self.add_regressors(action, {prefix + kind: code for kind, code in terms.items()})

    def add_weights(self, action: str, weights: Code) -> None:
        self.actions.append(action)
        self._weights.append(weights)

    @property
    def loses_scale(self) -> bool:
        """A scale that was known is not that of other units."""
        has_new_units = self.power is not None or bool(self._weights)
        return has_new_units and "scale" in self._regression.covariance.options

    def break_variance(self, row: int, ratio: float) -> None:
        weights = NP.where(self.rows.since(row), short(ratio**-2), 1)
        self.add_weights("weight each period by its inverse variance", weights)

    # Code for what the user's fit holds, with a value for each of its rows.

    def regressor(self, column: int) -> Code:
        table = self._regressors.run()
        if isinstance(table, np.ndarray):
            return self._regressors[:, column]
        name = table.columns[column]
        is_named = table.columns.is_unique and is_literal(name) and not isinstance(name, tuple)
        return self._regressors[name] if is_named else self._regressors.iloc[:, column]

    def regressor_block(self, columns: range) -> Code:
        return given("fit.model.exog", self._regression.regressors)[:, columns.start : columns.stop]

    def fitted_values(self) -> Code:
        regression = self._regression
        whitened = regression.regressors * regression.sqrt_weights[:, None]
        params = np.linalg.pinv(whitened) @ (regression.response * regression.sqrt_weights)
        return given("fit.fittedvalues", regression.regressors @ params)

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

    def frame(self, is_aligned: bool = True) -> Code:
        """The formula's data; with `is_aligned`, only the rows that were fitted."""
        regression, formula = self._regression, self._regression.formula
        assert formula is not None
        frame = given("fit.model.data.frame", formula.frame)
        frame = frame if formula.is_frame else PD.DataFrame(frame)
        if not (is_aligned and regression.dropped):
            return frame
        if formula.frame.index.is_unique:
            return frame.loc[given("fit.model.data.row_labels", regression.index)]
        return frame.iloc[self._without_dropped(NP.arange(len(formula.frame)))]

    def _without_dropped(self, values: Code) -> Code:
        dropped = given("fit.model.data.missing_row_idx", list(self._regression.dropped))
        return NP.delete(values, dropped)

    # The new fit.

    def _all_weights(self) -> Code | None:
        own = self._regression.weights
        name = "fit.model.var_weights" if self._regression.is_glm else "fit.model.weights"
        weights = self._weights if own is None else [given(name, own), *self._weights]
        return reduce(operator.mul, weights) if weights else None

    def _arrays(self) -> tuple[Code, Code]:
        response = self.response if self.power is None else to_power(self.response, self.power)
        regressors = with_columns(self._regressors, self.columns, self.rows)
        assert regressors is not None
        return response, regressors

    def code(self) -> Code:
        covariance = replace(self._regression.covariance, kind=self.cov_type)
        return self._model().fit(**covariance.fit_options(self.loses_scale))

    def _model(self) -> Code:
        weights = self._all_weights()
        name, options = ("wls", {"weights": weights}) if weights else ("ols", {})
        if (formula := self._formula) is None:
            return getattr(SM, name.upper())(*self._arrays(), **options)
        left, right = formulas.sides(formula.text) or ("", "")
        if self.power is not None:
            left = formulas.as_term(to_power(formulas.in_formula(left, formula), self.power))
        names = {key: unused(key, formula.frame.columns) for key in self.columns}
        columns = {names[key]: code for key, code in self.columns.items()}
        added = [f"C({name})" if key == SEASON else name for key, name in names.items()]
        frame = self.frame(is_aligned=bool(weights or columns))
        text = f"{left} ~ {' + '.join([right, *self._terms, *added])}"
        build = formulas.from_formula(name, formula.namespace)
        return build(text, frame.assign(**columns) if columns else frame, **options)

    def for_arch(self) -> tuple[Code, dict[str, Any]]:
        """The response, and the options of a mean, whose own constant takes the place of any."""
        response, regressors = self._arrays()
        is_frame = isinstance(regressors.run(), pd.DataFrame)
        if weights := self._all_weights():
            sqrt_weights = NP.sqrt(NP.asarray(weights))
            response = response * sqrt_weights
            regressors = (
                regressors.mul(sqrt_weights, axis=0)
                if is_frame
                else (regressors.T * sqrt_weights).T
            )
        table = np.asarray(regressors.run(), float)
        if (column := _constant_column(table)) is not None:
            if table.shape[1] == 1:
                return response, {}
            table, regressors = np.delete(table, column, axis=1), _without(regressors, column)
        sizes = np.abs(table).max(axis=0)
        if (sizes > _LARGE_REGRESSOR).any():
            units = np.where(sizes > _LARGE_REGRESSOR, 10 ** np.floor(np.log10(sizes)), 1)
            regressors = regressors / units
        return response, {"x": regressors, "mean": "LS", "constant": column is not None}


def _without(regressors: Code, column: int) -> Code:
    if isinstance(table := regressors.run(), np.ndarray):
        return NP.delete(regressors, column, axis=1)
    name = table.columns[column]
    return regressors.drop(columns=[name if is_literal(name) else regressors.columns[column]])


def _constant_column(table: np.ndarray) -> int | None:
    is_constant = (np.ptp(table, axis=0) == 0) & (table[0] != 0)
    return int(is_constant.argmax()) if is_constant.any() else None
