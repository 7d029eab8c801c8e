"""A least-squares regression in plain values, and built again with a change."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS, WLS

from ...._code.data import (
    SEASON,
    name_power,
    regressors_code,
    response_code,
    to_power,
    with_columns,
)
from ...._code.expressions import LEN, NP, PD, SM, Code, NoCode, given, is_literal, short
from ...._code.rows import unused
from ...._typing import FloatArray, IntArray
from ...rebuild import DiagnosedRows, RegressorRebuild
from ...specification import Specification, as_given
from . import formulas
from .covariance import Covariance, covariance_of
from .formulas import Formula, formula_of

# arch's optimiser can fail on a larger regressor, which is therefore put in larger units.
_LARGE_REGRESSOR = 1e5
# Arithmetic on narrower numbers can overflow.
_WIDE = np.dtype(np.float64), np.dtype(np.int64)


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
    def fitted_values(self) -> FloatArray:
        whitened = self.regressors * self.sqrt_weights[:, None]
        return self.regressors @ (np.linalg.pinv(whitened) @ (self.response * self.sqrt_weights))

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
    The same regression with more terms, a power of its response, weights or fewer rows.

    With `uses_formula` its code has the user's formula and `data`; otherwise it has `y` and `X`.
    """

    can_leave_out = True

    def __init__(
        self, regression: Regression, diagnosed: DiagnosedRows, uses_formula: bool
    ) -> None:
        self._regression, self._formula = regression, regression.formula if uses_formula else None
        self._covariance = regression.computed_covariance
        data = (
            ("data", self._fitted_frame())
            if uses_formula
            else ("y", response_code(regression.endog))
        )
        super().__init__(diagnosed, *data, self._covariance.kind)
        if not uses_formula:
            self._regressors = self.named("X", regressors_code(regression.exog))
        self.power: float | None = None
        # What the response is divided by.
        self._response_unit = 1
        # The formula's right side, in its own words. Any `columns` go into its data.
        self._right = (formulas.sides(self._formula.text) or ("", ""))[1] if self._formula else ""
        self._weights: list[Code] = []
        self._order: Code | None = None
        # Whether a term is computed from all rows at once, as a spline's knots are.
        self._needs_complete_rows = False
        if (clock := diagnosed.timeline.clock) is not None:
            self._rows = replace(self._rows, clock=self.regressor(clock.column))

    @property
    def covariance(self) -> Covariance:
        """That of the new fit, whose kind is `cov_type`."""
        return replace(self._covariance, kind=self.cov_type)

    # The changes.

    def transform_response(self, power: float) -> None:
        self.power = power
        self.actions.append(f"model {name_power(power)} of {self._regression.response_name!r}")

    def divide_response(self, unit: int) -> None:
        self._response_unit = unit

    def add_terms(
        self, action: str, column: int, terms_in: Callable[[Code], dict[str, Code]]
    ) -> None:
        """`terms_in` gives named functions of the regressor in this column."""
        name = self._regression.names[column]
        if self._formula and formulas.is_own_code(name, self._formula):
            terms = terms_in(formulas.in_formula(str(name), self._formula)).values()
            self._right = " + ".join([self._right, *map(formulas.as_term, terms)])
            self.actions.append(action)
        else:
            is_word = isinstance(name, str) and name.isascii() and name.isidentifier()
            prefix = f"{name}_" if is_word else ""
            named = terms_in(self.regressor(column))
            self.add_regressors(action, {prefix + kind: code for kind, code in named.items()})

    def add_constant(self) -> None:
        if self._formula:
            self._right += " + 1"  # The last word on the intercept stands.
            self.actions.append("add a constant")
        else:
            self.add_regressors("add a constant", {"const": NP.ones(LEN(self.given))})

    def replace_term(self, action: str, column: int, term_in: Callable[[Code], Code]) -> bool:
        """Whether this function of a regressor could take its place, as only a formula allows."""
        name, formula = str(self._regression.names[column]), self._formula
        if formula is None or not formulas.is_own_code(name, formula):
            return False
        term = formulas.as_term(term_in(formulas.in_formula(name, formula)))
        if (right := formulas.with_term_replaced(self._right, name, term)) is None:
            return False
        self._right = right
        self.actions.append(action)
        return True

    def replace_by_spline(self, action: str, column: int, degrees: int) -> bool:
        """The same, of a natural spline with so many degrees of freedom."""
        spline = partial(given("cr", None), df=degrees, constraints="center")
        is_replaced = self.replace_term(action, column, spline)
        self._needs_complete_rows |= is_replaced
        return is_replaced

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

    def sort_by_time(self) -> None:
        self._order = NP.argsort(NP.asarray(self.rows.time_key()))

    def use_covariance(self, covariance: Covariance) -> None:
        self._covariance, self.cov_type = covariance, covariance.kind

    @property
    def loses_scale(self) -> bool:
        """A scale that was known is not that of other units."""
        has_new_units = self.power is not None or bool(self._weights)
        return has_new_units and "scale" in self.covariance.options

    # Code for what the user's fit holds, with a value for each of its rows.

    def regressor(self, column: int) -> Code:
        name = self._regression.names[column]
        if self._formula:
            if name in self._formula.columns and self._formula.frame[name].dtype in _WIDE:
                return self.column(str(name))
            return self.regressor_block(range(column, column + 1))
        table = self._regressors.run()
        if isinstance(table, np.ndarray):
            return self._regressors[:, column]
        name = table.columns[column]
        is_named = table.columns.is_unique and is_literal(name) and not isinstance(name, tuple)
        return self._regressors[name] if is_named else self._regressors.iloc[:, column]

    def regressor_block(self, columns: range) -> Code:
        """A vector if it is one column."""
        key = slice(columns.start, columns.stop) if len(columns) > 1 else columns.start
        return given("fit.model.exog", self._regression.regressors)[:, key]

    def column(self, name: str) -> Code:
        """One of the formula's data."""
        return (self.given if self._formula else self._fitted_frame())[name]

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

    def _whole_frame(self) -> Code:
        formula = self._regression.formula
        assert formula is not None
        frame = given("fit.model.data.frame", formula.frame)
        return frame if formula.is_frame else PD.DataFrame(frame)

    def _fitted_frame(self) -> Code:
        """The rows of the formula's data that were fitted."""
        regression, frame = self._regression, self._whole_frame()
        if not regression.dropped:
            return frame
        if frame.run().index.is_unique:
            return frame.loc[given("fit.model.data.row_labels", regression.index)]
        return frame.iloc[self._without_dropped(NP.arange(len(frame.run())))]

    def _without_dropped(self, values: Code) -> Code:
        dropped = given("fit.model.data.missing_row_idx", list(self._regression.dropped))
        return NP.delete(values, dropped)

    # The new fit.

    @property
    def is_weighted(self) -> bool:
        return bool(self._weights) or self._regression.weights is not None

    @property
    def _matches_rows(self) -> bool:
        """If nothing is matched to its rows, a formula can drop the incomplete ones by itself."""
        has_labels = "groups" in self.covariance.options
        has_values = self.is_weighted or self.columns or has_labels
        return bool(has_values or self.left_out or self._order or self._needs_complete_rows)

    @property
    def setup(self) -> str:
        is_whole = self._formula is not None and not self._matches_rows
        return f"data = {self._whole_frame().text}" if is_whole else super().setup

    def _kept(self, values: Code) -> Code:
        if self._order is not None:  # Its errors then count lags, so no row is left out.
            is_pandas = isinstance(values.run(), pd.Series | pd.DataFrame)
            return (values.iloc if is_pandas else values)[self._order]
        return self.rows.without(self.left_out, values) if self.left_out else values

    def _arrays(self) -> tuple[Code, Code]:
        response = self._kept(self.given)
        regressors = with_columns(self._regressors, self.columns, self.rows)
        assert regressors is not None
        return self._transformed(response), self._kept(regressors)

    def _transformed(self, response: Code) -> Code:
        response = response if self._response_unit == 1 else response / self._response_unit
        return response if self.power is None else to_power(response, self.power)

    def model(self, name: str, **options: Any) -> Code:
        """Of statsmodels' class with this name, on the regression's data and terms."""
        if (formula := self._formula) is None:
            return getattr(SM, name)(*self._arrays(), **options)
        left, _ = formulas.sides(formula.text) or ("", "")
        if self.power is not None or self._response_unit != 1:
            left = formulas.as_term(self._transformed(formulas.in_formula(left, formula)))
        names = {key: unused(key, formula.frame.columns) for key in self.columns}
        columns = {names[key]: code for key, code in self.columns.items()}
        added = [f"C({name})" if key == SEASON else name for key, name in names.items()]
        data = self.given if self._matches_rows else Code("data", self._whole_frame().run)
        data = self._kept(data.assign(**columns) if columns else data)
        build = formulas.from_formula(name.lower(), formula.namespace)
        return build(f"{left} ~ {' + '.join([self._right, *added])}", data, **options)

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
