"""
Any regression's response and terms in plain values, and the code that changes them.

Least squares, likelihoods, mixed models and panels share this, and each adds its own call.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...._code.data import (
    SEASON,
    name_power,
    regressors_code,
    response_code,
    to_power,
    with_columns,
)
from ...._code.expressions import LEN, NP, PD, Code, given, is_literal
from ...._code.rows import unused
from ...._typing import FloatArray, IntArray
from ...._warnings import own_warnings
from ...rebuild import DiagnosedRows, RegressorRebuild
from ...specification import Specification, as_given
from . import formulas
from .formulas import Formula, formula_of

# Arithmetic on narrower numbers can overflow.
_WIDE = np.dtype(np.float64), np.dtype(np.int64)


@dataclass(frozen=True, eq=False)
class RegressionData(Specification):
    """Its data are arrays, or pandas as the user's were."""

    endog: Any
    exog: Any
    response_name: Hashable
    names: tuple[Hashable, ...]
    index: pd.Index | None
    # The positions of the user's rows that had missing values.
    dropped: tuple[int, ...]
    formula: Formula | None

    @property
    def regressors(self) -> FloatArray:
        return np.asarray(self.exog, float).reshape(-1, len(self.names))

    @property
    def fitted_rows(self) -> IntArray:
        """The positions among the user's rows of those that were fitted."""
        return np.delete(np.arange(len(self.endog) + len(self.dropped)), self.dropped)

    def column(self, name: str) -> pd.Series:
        """Of its formula's data, in the rows that were fitted."""
        assert self.formula is not None
        return self.formula.frame[name].iloc[self.fitted_rows]

    def regressors_at(self, rows: IntArray) -> FloatArray:
        """With no copy, if those are all its rows."""
        table = self.regressors
        return table if np.array_equal(rows, np.arange(len(table))) else table[rows]

    @property
    def has_formula(self) -> bool:
        """Whether it has one that terms can be added to."""
        return self.formula is not None and formulas.sides(self.formula.text) is not None

    def built_by_formula(self, diagnosed: DiagnosedRows) -> Any:
        """A model of statsmodels with the response and the design that its formula now gives."""
        assert self.formula is not None
        build = formulas.from_formula("OLS", self.formula.namespace).run()
        return build(self.formula.text, self.formula.frame)

    def can_use_formula(self, diagnosed: DiagnosedRows) -> bool:
        """Whether it still gives these data: its frame or its functions may have changed."""
        if not self.has_formula:
            return False
        try:
            with own_warnings("ignore"):
                model = self.built_by_formula(diagnosed)
        except Exception:  # The user's code may raise anything.
            return False
        # A binomial model makes shares of a response in two columns.
        response = model.endog if model.endog.size == self.response.size else model.data.orig_endog
        pairs = (np.ravel(response), self.response), (model.exog, self.regressors)
        return all(new.shape == old.shape and np.allclose(new, old, atol=0) for new, old in pairs)


def data_of(model: Any, more_columns: tuple[str, ...] = ()) -> dict[str, Any]:
    """The fields of `RegressionData`, from a model of statsmodels."""
    data = model.data
    # A formula's design is no array of the user's, and so needs no copy.
    is_own = hasattr(model, "formula") and isinstance(data.orig_exog, pd.DataFrame)
    dropped = tuple(map(int, getattr(data, "missing_row_idx", ())))
    return {
        "endog": as_given(data.orig_endog, model.endog),
        "exog": pd.DataFrame(data.orig_exog) if is_own else as_given(data.orig_exog, model.exog),
        "response_name": model.endog_names,
        "names": tuple(model.exog_names),
        "index": data.row_labels,
        "dropped": dropped,
        "formula": formula_of(model, len(dropped), more_columns),
    }


class TermsRebuild(RegressorRebuild):
    """
    The same regression with more terms, a power of its response or fewer rows.

    With `uses_formula` its code has the user's formula and `data`; otherwise it has `y` and `X`.
    """

    can_leave_out = True

    def __init__(
        self,
        regression: RegressionData,
        diagnosed: DiagnosedRows,
        uses_formula: bool,
        cov_type: str = "",
    ) -> None:
        self._regression, self._formula = regression, regression.formula if uses_formula else None
        data = ("data", self._fitted_frame()) if uses_formula else ("y", self._given_response())
        super().__init__(diagnosed, *data, cov_type)
        if not uses_formula:
            self._regressors = self.named("X", self._given_regressors())
        self.power: float | None = None
        # What the response is divided by.
        self._response_unit = 1
        # The formula's right side, in its own words. Any `columns` go into its data.
        self._right = self._formula.right_side if self._formula else ""
        self._order: Code | None = None
        # True in the rows that are left out, if they are not listed.
        self._is_left_out: Code | None = None
        # Columns for its data that are no regressors.
        self._extra_data: dict[str, Code] = {}
        # Whether a term is computed from all rows at once, as a spline's knots are.
        self._needs_complete_rows = False
        if (clock := diagnosed.timeline.clock) is not None:
            self._rows = replace(self._rows, clock=self.regressor(clock.column))

    def _given_response(self) -> Code:
        return response_code(self._regression.endog)

    def _given_regressors(self) -> Code:
        return regressors_code(self._regression.exog)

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

    def leave_out_where(self, is_left_out: Code, action: str) -> None:
        self._is_left_out = is_left_out
        self.actions.append(action)

    @property
    def sets_rows_aside(self) -> bool:
        return super().sets_rows_aside or self._is_left_out is not None

    def sort_by_time(self) -> None:
        self._order = NP.argsort(NP.asarray(self.rows.time_key()))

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
    def _matches_rows(self) -> bool:
        """If nothing is matched to its rows, a formula can drop the incomplete ones by itself."""
        return bool(
            self.columns or self.sets_rows_aside or self._order or self._needs_complete_rows
        )

    @property
    def setup(self) -> str:
        is_whole = self._formula is not None and not self._matches_rows
        return f"data = {self._whole_frame().text}" if is_whole else super().setup

    def _kept(self, values: Code) -> Code:
        if self._order is not None:  # Its errors then count lags, so no row is left out.
            is_pandas = isinstance(values.run(), pd.Series | pd.DataFrame)
            return (values.iloc if is_pandas else values)[self._order]
        if self._is_left_out is not None:
            return values[~self._is_left_out]
        return self.rows.without(self.left_out, values) if self.left_out else values

    def _arrays(self) -> tuple[Code, Code]:
        response = self._kept(self.given)
        regressors = with_columns(self._regressors, self.columns, self.rows)
        assert regressors is not None
        return self._transformed(response), self._kept(regressors)

    def _transformed(self, response: Code) -> Code:
        response = response if self._response_unit == 1 else response / self._response_unit
        return response if self.power is None else to_power(response, self.power)

    def model(self, kind: str | Code, **options: Any) -> Code:
        """Of this class, or of statsmodels' with this name, on the regression's data and terms."""
        if (formula := self._formula) is None:
            return formulas.class_named(kind)(*self._arrays(), **options)
        left, _ = formulas.sides(formula.text) or ("", "")
        if self.power is not None or self._response_unit != 1:
            left = formulas.as_term(self._transformed(formulas.in_formula(left, formula)))
        names = {key: unused(key, formula.frame.columns) for key in self.columns}
        columns = {names[key]: code for key, code in self.columns.items()} | self._extra_data
        added = [f"C({name})" if key == SEASON else name for key, name in names.items()]
        data = self.given if self._matches_rows else Code("data", self._whole_frame().run)
        data = self._kept(data.assign(**columns) if columns else data)
        build = formulas.from_formula(kind, formula.namespace)
        return build(f"{left} ~ {' + '.join([self._right, *added])}", data, **options)
