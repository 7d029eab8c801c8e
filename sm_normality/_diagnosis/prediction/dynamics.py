"""
The mean of a series' later values; and that of a raw series, by an autoregression.

A linear model gives each later value as its forecast from the end, plus the shocks since then
through the filter ma(L) / ar(L). So those three are all that a prediction needs of it.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from ..._inputs.sample import Sample
from ..._inputs.timing import Timing
from ..._models.error_models import STRONG
from ..._sieve.lagged import lag_polynomial
from ..._sieve.persistence import REVERSION_TO_TEST
from ..._typing import FloatArray
from ..causes.mean import periods_to_try
from ..plain import is_transformed
from ..search import Search
from ..shocks import Whitener
from .changes import Changes
from .curves import Scale
from .least_squares import LinearFit
from .shapes import Shape
from .volatility import Garch

# Changes from one value to the next are modelled only if this share of the values follow another.
_MOSTLY = 0.5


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


class _Autoregression:
    """Of some values about a constant and the columns of the `changes`, with lags by BIC."""

    def __init__(
        self, values: FloatArray, timing: Timing, search: Search, changes: Changes
    ) -> None:
        self._changes, self._timing = changes, timing
        columns = self._columns(timing.times.astype(float))
        fit = LinearFit(columns)
        self._coefficients = fit.coefficients(values)
        self._left = values - columns @ self._coefficients
        whitener: Whitener = search.autoregression_of(self._left, timing)[0]
        self.ar = lag_polynomial(whitener.lags, whitener.params)
        shocks = signal.lfilter(self.ar, [1], timing.spread(self._left))
        self.shocks = shocks[whitener.places]
        self.times = timing.times[whitener.whole].astype(float)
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


def of_series(search: Search, changes: Changes, may_be_a_walk: bool) -> tuple[Dynamics, Changes]:
    """An autoregression of a raw series, and the changes that it has."""
    own = _on_a_scale(search, changes, may_be_a_walk)
    if not (changes.cause or own[0].drifts):
        return own
    models = [own, *(_on_a_scale(search, each, may_be_a_walk) for each in _rivals(search, changes))]
    times = reduce(np.intersect1d, (dynamics.times for dynamics, _ in models))
    deviances = [_deviance(dynamics, times, search) for dynamics, _ in models]
    deviances[0] -= STRONG
    return models[int(np.argmin(deviances))]


def _rivals(search: Search, changes: Changes) -> Iterator[Changes]:
    """
    A verdict has room for two causes, and a growing season needs three.

    So a positive series is also tried in logs, and any power with a trend and a season.
    """
    changes = copy.copy(changes)
    is_an_amount = search.sample.values.min() > 0 and not is_transformed(search.sample.name)
    if changes.power is None and is_an_amount:
        changes.transform_response(0.0)
        yield copy.copy(changes)
    if changes.power is not None and not changes.period and (periods := periods_to_try(search)):
        changes.add_trend(changes.trend_degree or 1)
        changes.add_season(periods[0])
        yield changes


def _deviance(dynamics: Dynamics, times: FloatArray, search: Search) -> float:
    """Of its shocks at these times, with BIC's penalty and the Jacobian of its scale."""
    shocks = dynamics.shocks[np.isin(dynamics.times, times)]
    values = search.sample.values[np.isin(search.setting.timing.times, times)]
    penalty = (len(dynamics.shocks) - dynamics.degrees) * math.log(len(times))
    of_shocks = len(times) * math.log(np.mean(shocks**2) + 1e-300)
    return of_shocks - 2 * dynamics.scale.log_jacobian(values) + penalty


def _on_a_scale(search: Search, changes: Changes, may_be_a_walk: bool) -> tuple[Dynamics, Changes]:
    """Of the changes from each value to the next, if it may be a random walk."""
    values, timing, changes = search.sample.values, search.setting.timing, copy.copy(changes)
    scale = Scale(changes.power, values)
    scaled, follows = scale.of(values), np.diff(timing.times) == 1
    model = _Autoregression(scaled, timing, search, changes)
    is_differenced = (may_be_a_walk or model.may_have_a_unit_root) and follows.mean() > _MOSTLY
    drifts = is_differenced or bool(changes.trend_degree)
    if is_differenced:
        changes.take_differences()
        of_changes = Timing(timing.times[1:][follows], timing.starts, timing.seasons)
        model = _Autoregression(np.diff(scaled)[follows], of_changes, search, changes)

    def forecasts(regressors: FloatArray) -> FloatArray:
        found = model.forecasts(int(timing.times[-1]), len(regressors))
        return scaled[-1] + found.cumsum() if is_differenced else found

    order = len(model.ar) - 1
    dynamics = Dynamics(
        pd.Series(values, search.setting.labels, name=search.sample.name),
        scale,
        forecasts,
        np.convolve(model.ar, [1, -1]) if is_differenced else model.ar,
        np.ones(1),
        model.shocks,
        model.times,
        model.degrees,
        drifts,
        words=f"An autoregression of order {order}" if order else "A model without lags",
    )
    return replace(dynamics, missing_at_the_end=_missing_at_the_end(search.sample)), changes


def _missing_at_the_end(sample: Sample) -> int:
    if sample.rows is None:
        return 0
    return max(len(sample.values) + sample.dropped - 1 - int(sample.rows.max()), 0)
