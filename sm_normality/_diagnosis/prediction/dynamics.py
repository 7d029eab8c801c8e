"""
The mean of a series' later values; and that of a raw series, by an autoregression.

A linear model gives each later value as its forecast from the end, plus the shocks since then
through the filter ma(L) / ar(L). So those three are all that a prediction needs of it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from ..._inputs.timing import Timing
from ..._sieve.persistence import REVERSION_TO_TEST
from ..._typing import FloatArray
from ..search import Search
from ..shocks import Whitener
from .changes import Changes
from .curves import Scale
from .least_squares import LeastSquares
from .shapes import Shape
from .volatility import Garch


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
    # What a raw series' model is, as in "allows for ...".
    words: tuple[str, ...] = ()
    # What the model itself says of its errors, if they are not normal with the shocks' variance.
    garch: Garch | None = None
    shape: Shape | None = None


def recursion(ar: FloatArray, past: FloatArray, inputs: FloatArray) -> FloatArray:
    """The values after a `past`, if ar(L) of each is its input. A gap is filled by its forecast."""
    lags = len(ar) - 1
    values = np.concatenate([np.zeros(lags), past])
    for place in np.flatnonzero(np.isnan(values)):
        values[place] = -ar[:0:-1] @ values[place - lags : place]
    if not lags:
        return inputs
    return signal.lfilter([1], ar, inputs, zi=signal.lfiltic([1], ar, values[: -lags - 1 : -1]))[0]


def lag_polynomial(lags: Any, weights: FloatArray) -> FloatArray:
    ar = np.eye(1, max(lags, default=0) + 1)[0]
    ar[list(lags)] = -weights
    return ar


class _Autoregression:
    """Of some values about a constant and the columns of the `changes`, with lags by BIC."""

    def __init__(
        self, values: FloatArray, timing: Timing, search: Search, changes: Changes
    ) -> None:
        self._changes, self._timing = changes, timing
        columns = self._columns(timing.times.astype(float))
        fit = LeastSquares(columns)
        self._coefficients = fit.coefficients(values)
        self._left = values - columns @ self._coefficients
        whitener: Whitener = search.autoregression_of(self._left, timing)[0]
        self.ar = lag_polynomial(whitener.lags, whitener.params)
        shocks = signal.lfilter(self.ar, [1], timing.spread(self._left))
        self.shocks, self.times = (
            shocks[whitener.places],
            timing.times[whitener.whole].astype(float),
        )
        self.degrees = max(len(self.shocks) - fit.rank - len(whitener.lags), 1)

    def _columns(self, times: FloatArray) -> FloatArray:
        return np.column_stack([np.ones(len(times)), self._changes.columns_at(times)])

    @property
    def may_have_a_unit_root(self) -> bool:
        return len(self.ar) > 1 and len(self._left) * self.ar.sum() < REVERSION_TO_TEST

    def forecasts(self, after: int, count: int) -> FloatArray:
        """For so many periods `after` this time, which is its last or later."""
        times = np.arange(self._timing.times[-1] + 1, after + count + 1.0)
        left = recursion(self.ar, self._timing.spread(self._left, np.nan), np.zeros(len(times)))
        return (self._columns(times) @ self._coefficients + left)[-count:]


def of_series(search: Search, changes: Changes, may_be_a_walk: bool) -> Dynamics:
    """An autoregression; of the changes from each value to the next, if it may be a random walk."""
    values, timing = search.sample.values, search.setting.timing
    scale, end = Scale(changes.power, values), int(timing.times[-1])
    scaled = scale.of(values)
    model = _Autoregression(scaled, timing, search, changes)
    follows = np.diff(timing.times) == 1
    is_differenced = (may_be_a_walk or model.may_have_a_unit_root) and follows.mean() > 0.5
    drifts = is_differenced or bool(changes.trend_degree)
    if is_differenced:
        changes.take_differences()
        of_changes = Timing(timing.times[1:][follows], timing.starts, timing.seasons)
        model = _Autoregression(np.diff(scaled)[follows], of_changes, search, changes)

    def forecasts(regressors: FloatArray) -> FloatArray:
        found = model.forecasts(end, len(regressors))
        return scaled[-1] + found.cumsum() if is_differenced else found

    ar = np.convolve(model.ar, [1, -1]) if is_differenced else model.ar
    order = len(model.ar) - 1
    words = f"an autoregression of order {order}" if order else "a mean"
    past = pd.Series(values, search.setting.labels, name=search.sample.name)
    return Dynamics(
        past,
        scale,
        forecasts,
        ar,
        np.ones(1),
        model.shocks,
        model.times,
        model.degrees,
        drifts,
        (words,),
    )
