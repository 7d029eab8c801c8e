"""
What a user's model was, in plain values: enough to diagnose it, and to fit it again.

A result keeps these and never the model, so that its pickle opens under any statsmodels.
"""

from __future__ import annotations

import inspect
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .._code.data import regressors_code, response_code, with_columns
from .._code.expressions import SM, Code
from .._inputs.grouping import Grouping, factor_of
from .._inputs.sample import Column
from .._storage import Stored, migration
from .._typing import FloatArray
from .rebuild import DiagnosedRows, Rebuild, RegressorRebuild
from .reported import Reported


@dataclass(frozen=True, eq=False)
class _OfAFit(Stored):
    # None in the results of releases up to 0.3.0.
    reported: Reported | None = field(default=None, kw_only=True)


class Specification(_OfAFit):
    """Each family has its own, a frozen dataclass."""

    # The response, in pandas if the user's was; None if it is not known.
    endog: Any
    # What the spread of the errors may follow, where the regressors are not known.
    fitted: FloatArray | None = None
    grouping: Grouping | None = None

    @property
    def response(self) -> FloatArray:
        return np.asarray(self.endog, float).ravel()

    @property
    def least_squares(self) -> Any:
        """Itself, if it is a `Regression`, whose repairs can be tried without fitting it again."""
        return None

    def rebuild(self, diagnosed: DiagnosedRows) -> Rebuild | None:
        """The fit, ready for changes; None if it cannot be built again."""
        return None

    def unchanged(self, diagnosed: DiagnosedRows) -> Code | None:
        """The fit again as it is, which should give what it `reported`."""
        rebuild = self.rebuild(diagnosed)
        return None if rebuild is None else rebuild.code()


@dataclass(frozen=True, eq=False)
class Recipe(Specification):
    """A fit that is ``sm.<constructor>(endog, exog=exog, **options).fit(**fit_options)``."""

    constructor: str
    endog: Any
    exog: Any
    options: dict[str, Any]
    fit_options: dict[str, Any]

    def rebuild(self, diagnosed: DiagnosedRows) -> Rebuild:
        return RecipeRebuild(self, diagnosed)


class RecipeRebuild(RegressorRebuild):
    """The same call, with more regressors."""

    def __init__(self, recipe: Recipe, diagnosed: DiagnosedRows, held_back: int = 0) -> None:
        cov_type = recipe.fit_options.get("cov_type", "")
        super().__init__(diagnosed, "y", response_code(recipe.endog), cov_type, held_back)
        self._recipe, self.response = recipe, self.given
        regressors = self._given_regressors()
        self.regressors = regressors and self.named("X", regressors)

    def _given_regressors(self) -> Code | None:
        return None if self._recipe.exog is None else regressors_code(self._recipe.exog)

    def data(self) -> tuple[Code, Code | None]:
        """The response and the regressors."""
        return self.response, with_columns(self.regressors, self.columns, self.rows)

    def code(self) -> Code:
        recipe, (response, regressors) = self._recipe, self.data()
        options = recipe.options if regressors is None else {"exog": regressors, **recipe.options}
        constructor = reduce(getattr, recipe.constructor.split("."), SM)
        return constructor(response, **options).fit(**self.fit_options())

    def fit_options(self) -> dict[str, Any]:
        options = self._recipe.fit_options
        return {**options, "cov_type": self.cov_type} if self.cov_type else options


@dataclass(frozen=True, eq=False)
class OtherRegression(Specification):
    """What is known of any fit that is not of time, and whose adapter says no more."""

    endog: FloatArray | None
    fitted: FloatArray | None = None
    # Its own groups, or the units of its panel.
    grouping: Grouping | None = None


@migration("OtherRegression", 3)
def _response_to_endog(state: dict[str, Any]) -> dict[str, Any]:
    return {"endog": state.pop("response"), **state}


def other_regression(column: Column) -> OtherRegression:
    """From the residuals of a fit alone."""
    source = column.with_effects() if column.with_effects else column
    origin, index = source.origin, source.index
    assert origin is not None
    # Where each of the model's rows is among the column's.
    places = np.zeros(origin.rows.max() + 1, np.intp)
    places[origin.rows] = np.arange(len(origin.rows))
    grouping, response, fitted = origin.grouping, origin.response, None
    if grouping is None and index is not None and index.nlevels > 1:
        grouping = Grouping((factor_of(index.get_level_values(0), index.names[0]),), "units")
    if response is not None:
        errors = np.asarray(source.values, float)
        if origin.sqrt_weights is not None:
            errors = errors / origin.sqrt_weights
        response, fitted = response[places], (response - errors)[places]
    return OtherRegression(response, fitted, grouping and grouping.take(places))


def as_given(original: Any, values: np.ndarray | None) -> Any:
    """A copy, since the user may refill theirs: in plain pandas if that was, and else an array."""
    if isinstance(original, pd.DataFrame):
        return pd.DataFrame(original, copy=True)
    found = original if isinstance(original, pd.Series) else values
    return None if found is None else found.copy()


def changed_options(model: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options that are not the defaults of its class."""
    parameters = inspect.signature(type(model)).parameters
    return {
        name: value
        for name, value in options.items()
        if name in parameters and _flat(value) != _flat(parameters[name].default)
    }


def _flat(value: Any) -> list[str]:
    return [str(part) for part in value] if isinstance(value, tuple | list) else [str(value)]
