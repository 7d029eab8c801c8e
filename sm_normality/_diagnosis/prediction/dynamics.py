"""
The mean of a series' later values.

A linear model gives each later value as its forecast from the end, plus the shocks since then
through the filter ma(L) / ar(L). So those three are all that a prediction needs of it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from ..._typing import FloatArray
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


def recursion(ar: FloatArray, past: FloatArray, inputs: FloatArray) -> FloatArray:
    """The values after a `past`, if ar(L) of each is its input. A gap is filled by its forecast."""
    lags = len(ar) - 1
    values = np.concatenate([np.zeros(lags), past])
    for place in np.flatnonzero(np.isnan(values)):
        values[place] = -ar[:0:-1] @ values[place - lags : place]
    if not lags:
        return inputs
    return signal.lfilter([1], ar, inputs, zi=signal.lfiltic([1], ar, values[: -lags - 1 : -1]))[0]
