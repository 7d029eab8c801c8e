"""Code for a regression with some repairs: by least squares, or as the mean of an arch model."""

import operator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ..causes import Search
from ..finding import Finding
from ..regression.search import FitFinding
from ..regression.trial import Driver, Spread, Term
from ..regression.variables import Groups, Variable
from . import formulas
from .code import NP, SM, Code, given, is_literal, short
from .fit_data import (
    SEASON,
    mean_columns,
    regressors_code,
    response_code,
    rows_of_fit,
    with_columns,
)
from .rows import unused
from .series import name_power, to_power
from .weights import group_weights, weights_by_driver, weights_by_label

_TERMS = {(2,): "the square", (2, 3): "the square and the cube", (): "the log"}
_TERM_NAMES = {2: "squared", 3: "cubed"}
# A column has a part in the constant if its weight there, in units of its own size, is above this.
_IN_THE_CONSTANT = 1e-6
# arch's optimiser can fail on a larger regressor, which is therefore put in larger units.
_LARGE_REGRESSOR = 1e5


class Repairs:
    """The changes to one regression, as code, and the `actions` that describe them."""

    def __init__(self, search: Search, uses_formula: bool) -> None:
        assert search.fit is not None and search.regression is not None
        self._search, self._fit, self._regression = search, search.fit, search.regression
        self._formula = self._regression.formula if uses_formula else None
        self._response = response_code(self._regression.endog)
        self._regressors = regressors_code(self._regression.exog)
        self._rows = rows_of_fit(self._response, self._fit.rows)
        self.actions: list[str] = []
        self._power: float | None = None
        # Terms in the formula's own words; and columns, which go into its data.
        self._terms: list[str] = []
        self._columns: dict[str, Code] = {}
        self._weights: list[Code] = []

    def add(self, found: Finding) -> bool:
        """Whether code can be written for it."""
        if action := self._add(found):
            self.actions.append(action)
        return action is not None

    def _add(self, found: Finding) -> str | None:
        if isinstance(found, FitFinding):
            trial = found.trial
            if found.cause == "heteroskedasticity" and trial.spread:
                return self._add_spread(trial.spread)
            if found.cause == "nonlinearity" and trial.term:
                return self._add_term(trial.term)
            self._power = found.size
            return f"model {name_power(found.size)} of {self._regression.response_name!r}"
        if found.cause == "variance_break":
            if (later := self._rows.since(found, self._search)) is None:
                return None
            self._weights.append(NP.where(later, short(found.size**-2), 1))
            return "weight each period by its inverse variance"
        if (added := mean_columns(found, self._rows, self._search)) is None:
            return None
        self._columns |= added[1]
        return added[0]

    def _variable(self, variable: Variable) -> Code:
        if variable.column is not None:
            return self._column(variable.column)
        regression = self._regression
        whitened = regression.regressors * regression.sqrt_weights[:, None]
        params = np.linalg.pinv(whitened) @ (regression.response * regression.sqrt_weights)
        return given("fit.fittedvalues", regression.regressors @ params)

    def _column(self, column: int) -> Code:
        table = self._regressors.run()
        if isinstance(table, np.ndarray):
            return self._regressors[:, column]
        name = table.columns[column]
        is_named = table.columns.is_unique and is_literal(name) and not isinstance(name, tuple)
        return self._regressors[name] if is_named else self._regressors.iloc[:, column]

    def _add_term(self, term: Term) -> str:
        def columns(variable: Code) -> dict[str, Code]:
            base = variable.less(term.centre)
            base = base if term.unit == 1 else base / term.unit
            powers = {_TERM_NAMES[degree]: base**degree for degree in term.degrees}
            return powers or {"log": NP.log(variable)}

        name = term.variable.name
        if self._formula and formulas.is_own_code(name, self._formula):
            own = formulas.in_formula(str(name), self._formula)
            self._terms += map(formulas.as_term, columns(own).values())
        else:
            is_word = isinstance(name, str) and name.isascii() and name.isidentifier()
            prefix = f"{name}_" if is_word else ""
            added = columns(self._variable(term.variable))
            self._columns |= {prefix + kind: code for kind, code in added.items()}
        return f"add {_TERMS[term.degrees]} of {term.variable}"

    def _add_spread(self, spread: Spread) -> str | None:
        source = spread.source
        if isinstance(source, Driver):
            weights: Code | None = weights_by_driver(spread, self._variable(source.variable))
        elif source.dummies is not None:
            weights = self._weights_by_dummies(spread, source, source.dummies)
        else:
            has_effects = source.column is None or any(source is own for own in self._fit.declared)
            residuals = None if has_effects else lambda: self.least_squares().wresid
            weights = weights_by_label(spread, self._labels(source), residuals)
        if weights is None:
            return None
        self._weights.append(weights)
        return "weight each row by its inverse variance"

    def _weights_by_dummies(self, spread: Spread, groups: Groups, dummies: range) -> Code:
        by_code = group_weights(spread, groups)
        if len(dummies) == 1:
            return NP.where(self._column(dummies[0]).is_at(groups.labels[1]), by_code[1], 1)
        exog = given("fit.model.exog", self._regression.regressors)
        block = exog[:, dummies.start : dummies.stop]
        logs = [short(np.log(by_code[code])) for code in range(1, len(dummies) + 1)]
        return NP.exp((block >= block.max(axis=0)) @ logs)

    def _labels(self, groups: Groups) -> Code:
        """Of the model's rows."""
        regression = self._regression
        if groups.column is not None:
            return formulas.frame_code(regression, True)[groups.column]
        if groups.level is not None and self._rows.index is not None:
            return self._rows.index.get_level_values(groups.level)
        if groups.way is not None:
            clusters = regression.covariance.options["groups"]
            labels = given("fit.cov_kwds['groups']", clusters)
            return labels if np.ndim(clusters) == 1 else NP.asarray(labels)[:, groups.way]
        codes = np.zeros(len(regression.endog), np.intp)
        codes[self._fit.rows] = groups.codes
        passed = given("groups", pd.Series(groups.labels).to_numpy()[codes])
        text = formulas.fitted_rows(NP.asarray(passed), regression).text
        return replace(passed, text=text) if regression.dropped else passed

    def _all_weights(self) -> Code | None:
        own = self._regression.weights
        name = "fit.model.var_weights" if self._regression.is_glm else "fit.model.weights"
        weights = self._weights if own is None else [given(name, own), *self._weights]
        return reduce(operator.mul, weights) if weights else None

    def _arrays(self) -> tuple[Code, Code]:
        response = self._response if self._power is None else to_power(self._response, self._power)
        regressors = with_columns(self._regressors, self._columns, self._rows)
        assert regressors is not None
        return response, regressors

    def least_squares(self) -> Code:
        weights = self._all_weights()
        name, options = ("wls", {"weights": weights}) if weights else ("ols", {})
        if (formula := self._formula) is None:
            model = getattr(SM, name.upper())(*self._arrays(), **options)
            return model.fit(**self._covariance())
        left, right = formulas.sides(formula.text) or ("", "")
        if self._power is not None:
            left = formulas.as_term(to_power(formulas.in_formula(left, formula), self._power))
        names = {key: unused(key, formula.frame.columns) for key in self._columns}
        columns = {names[key]: code for key, code in self._columns.items()}
        added = [f"C({name})" if key == SEASON else name for key, name in names.items()]
        frame = formulas.frame_code(self._regression, bool(weights or columns))
        text = f"{left} ~ {' + '.join([right, *self._terms, *added])}"
        build = formulas.from_formula(name, formula.namespace)
        model = build(text, frame.assign(**columns) if columns else frame, **options)
        return model.fit(**self._covariance())

    def _covariance(self) -> dict[str, Any]:
        covariance, options = self._regression.covariance, dict[str, Any]()
        # A scale that was known is not that of other units.
        has_new_units = self._power is not None or bool(self._weights)
        is_classical = covariance.kind == "nonrobust"
        if not is_classical and not ("scale" in covariance.options and has_new_units):
            options["cov_type"] = covariance.kind
            keywords = {
                name: value if np.isscalar(value) else given(f"fit.cov_kwds[{name!r}]", value)
                for name, value in covariance.keywords().items()
            }
            options |= {"cov_kwds": keywords} if keywords else {}
        # By default, statsmodels uses t for classical errors alone.
        if covariance.use_t != is_classical:
            options["use_t"] = covariance.use_t
        return options

    def for_arch(self) -> tuple[Code, dict[str, Any]]:
        """The response, and the options of a mean that has a constant of its own."""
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
        if (column := _in_the_constant(table)) is not None:
            if table.shape[1] == 1:
                return response, {}
            table, regressors = np.delete(table, column, axis=1), _without(regressors, column)
        sizes = np.abs(table).max(axis=0)
        if (sizes > _LARGE_REGRESSOR).any():
            units = np.where(sizes > _LARGE_REGRESSOR, 10 ** np.floor(np.log10(sizes)), 1)
            regressors = regressors / units
        return response, {"x": regressors, "mean": "LS"}


def _without(regressors: Code, column: int) -> Code:
    if isinstance(table := regressors.run(), np.ndarray):
        return NP.delete(regressors, column, axis=1)
    name = table.columns[column]
    return regressors.drop(columns=[name if is_literal(name) else regressors.columns[column]])


def _in_the_constant(table: np.ndarray) -> int | None:
    """A column that a constant makes redundant."""
    table = table / np.maximum(np.abs(table).max(axis=0), 1e-300)
    weights = np.linalg.lstsq(table, np.ones(len(table)), rcond=None)[0]
    is_spanned = np.allclose(table @ weights, 1)
    return int(np.argmax(np.abs(weights) > _IN_THE_CONSTANT)) if is_spanned else None
