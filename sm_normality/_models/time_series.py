"""An ARIMA, a SARIMAX or an AutoReg in plain values, and built again with a change."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._typing import FloatArray
from .specification import Specification


@dataclass(frozen=True, eq=False)
class TimeModel(Specification):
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
