"""
What a user's model was, in plain values: enough to diagnose it, and to fit it again.

A result keeps these and never the model, so that its pickle opens under any statsmodels.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._storage import Stored
from .._typing import FloatArray
from .grouping import Grouping


@dataclass(frozen=True, eq=False)
class Formula(Stored):
    """A regression's formula, and its data before any rows were dropped."""

    text: str
    frame: pd.DataFrame
    # Whether the user's data were a DataFrame, rather than a dict or the like.
    is_frame: bool
    # The regressors whose names are code that the user wrote, as "np.log(x)" is.
    numeric_terms: tuple[str, ...]
    # The user's functions and values that it calls on.
    namespace: dict[str, Any] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """Those of the frame that it may use."""
        names = self.frame.columns.drop_duplicates(keep=False)
        return [name for name in names if isinstance(name, str) and name in self.text]

    def __reduce__(self) -> tuple[Any, ...]:
        """A file gets neither the user's other columns nor their functions."""
        return Stored.__reduce__(replace(self, frame=self.frame[self.columns], namespace={}))


@dataclass(frozen=True, eq=False)
class Covariance(Stored):
    """How a regression's standard errors were found, in the terms of statsmodels."""

    kind: str
    options: dict[str, Any]
    use_t: bool
    # The weights of the lags, where they are not Bartlett's.
    kernel: FloatArray | None = None

    def keywords(self) -> dict[str, Any]:
        """For ``cov_kwds``."""
        kernel = {} if self.kernel is None else {"weights_func": _Kernel(self.kernel)}
        return {**self.options, **kernel}


@dataclass(frozen=True)
class _Kernel:
    weights: FloatArray

    def __call__(self, lags: int) -> FloatArray:
        return self.weights


class _WithEndog:
    endog: Any

    @property
    def response(self) -> FloatArray:
        return np.asarray(self.endog, float).ravel()


@dataclass(frozen=True, eq=False)
class Regression(_WithEndog, Stored):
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
    def regressors(self) -> FloatArray:
        return np.asarray(self.exog, float).reshape(-1, len(self.names))

    @property
    def sqrt_weights(self) -> FloatArray:
        """Of the weights."""
        return np.ones(len(self.endog)) if self.weights is None else np.sqrt(self.weights)


@dataclass(frozen=True, eq=False)
class TimeModel(_WithEndog, Stored):
    """An ARIMA, a SARIMAX or an AutoReg."""

    # Its class in ``statsmodels.tsa.api``.
    name: str
    endog: Any
    # All that the model holds, of which the user gave the last `given_regressors`.
    exog: Any
    given_regressors: int
    options: dict[str, Any]
    fit_options: dict[str, Any]
    # The first rows, which have no residuals.
    held_back: int
    # The lag polynomials, the first with any differences in it.
    autoregressive: FloatArray
    moving_average: FloatArray
    differences: int


@dataclass(frozen=True, eq=False)
class VolatilityModel(_WithEndog, Stored):
    """A fit that ``arch_model`` can make."""

    endog: Any
    exog: Any
    options: dict[str, Any]
    fit_options: dict[str, Any]
    # As they are, where the test takes their normal scores.
    standardised_residuals: FloatArray


@dataclass(frozen=True, eq=False)
class OtherRegression(Stored):
    """What is known of any other fit that is not of time."""

    response: FloatArray | None
    fitted: FloatArray | None
    # Its own groups, or the units of its panel.
    grouping: Grouping | None


Specification = Regression | OtherRegression | TimeModel | VolatilityModel
