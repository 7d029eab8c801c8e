"""
The mean of a series' later values.

A linear model gives each later value as its forecast from the end, plus the shocks since then
through the filter ma(L) / ar(L). So those three are all that a prediction needs of it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ..._typing import BoolArray, FloatArray
from .curves import Scale
from .shapes import Shape
from .volatility import Garch


class GivenRegressors(NamedTuple):
    """The user's own, with a row for each past value."""

    values: FloatArray
    names: tuple[Hashable, ...]
    are_named: bool


@dataclass(frozen=True)
class Dynamics:
    """All is on the `scale`, but for the `past` itself, which ends with its last value."""

    past: pd.Series
    # For each period up to then.
    is_missing: BoolArray
    scale: Scale
    # For some regressors, a row for each later period, the forecasts of those periods.
    forecasts: Callable[[FloatArray], FloatArray]
    ar: FloatArray
    ma: FloatArray
    # The shocks of the past, their times, and the degrees of freedom of their variance.
    shocks: FloatArray
    times: FloatArray
    degrees: float
    drifts: bool
    # How a sentence opens for it.
    words: str = "The model"
    # What the model itself says of its errors, if they are not normal with the shocks' variance.
    garch: Garch | None = None
    shape: Shape | None = None
    regressors: GivenRegressors | None = None
    # The rows after its last value.
    missing_at_the_end: int = 0
