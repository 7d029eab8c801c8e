"""
The dynamics of a raw series, which brings no model of its own.

It gets an autoregression. If the series drifts, a fixed trend or season promises too much of the
future, so that has rivals in which they move. The best by BIC is taken.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import signal

from ..._inputs.sample import Sample
from ..._inputs.timing import Timing
from ..._models.error_models import STRONG
from ..._sieve.lagged import lag_polynomial
from ..._sieve.persistence import REVERSION_TO_TEST
from ..._typing import FloatArray
from ..._warnings import one_fit_at_a_time, own_warnings
from ..causes.mean import periods_to_try
from ..plain import is_transformed
from ..search import Search
from ..shocks import Whitener
from .changes import Changes
from .curves import Scale
from .dynamics import Dynamics, recursion
from .least_squares import LinearFit
from .time_models import of_state_space

# Changes from one value to the next are modelled only if this share of the values follow another.
_MOSTLY = 0.5
# A walk seems to revert to a trend that is fitted to it. So a fixed one must gain this much
# deviance: the square of Dickey and Fuller's 5% critical value.
_OF_A_SPURIOUS_TREND = 3.41**2
# Kalman's filter takes seconds beyond these, where an autoregression has the lags to stand in.
_LONGEST_SERIES, _LONGEST_PERIOD = 3000, 12


class Candidate(NamedTuple):
    dynamics: Dynamics
    changes: Changes
    # The variance of each forecast error over a shock's, which is more until a filter has settled.
    inflation: FloatArray | float = 1.0

    def deviance(self, times: FloatArray, search: Search) -> float:
        """Of its shocks at these times, with BIC's penalty and the Jacobian of its scale."""
        dynamics, is_kept = self.dynamics, np.isin(self.dynamics.times, times)
        values = search.sample.values[np.isin(search.setting.timing.times, times)]
        variances = np.mean(dynamics.shocks[is_kept] ** 2) * self.inflation + 1e-300
        of_errors = np.sum(np.log(variances) * is_kept)
        penalty = (len(dynamics.shocks) - dynamics.degrees) * math.log(len(times))
        return of_errors - 2 * dynamics.scale.log_jacobian(values) + penalty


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
    """The diagnosis's own model, unless a rival is clearly better."""
    chosen = _autoregression(search, changes, may_be_a_walk)
    scales = [changes, *_in_logs(search, changes)]
    if changes.cause or chosen.dynamics.drifts:
        others = *scales[1:], *_with_a_season(search, scales[-1])
        rivals = [_autoregression(search, each, may_be_a_walk) for each in others]
        chosen = _best([chosen, *rivals], search, lead=STRONG)
    made = chosen.changes
    if chosen.dynamics.drifts or made.period or made.shift is not None:
        rivals = [rival for each in scales for rival in _moving(search, each)]
        chosen = _best([chosen, *rivals], search, -_OF_A_SPURIOUS_TREND if made.trend_degree else 0)
    missing = _missing_at_the_end(search.sample)
    return replace(chosen.dynamics, missing_at_the_end=missing), chosen.changes


def _best(candidates: list[Candidate], search: Search, lead: float) -> Candidate:
    """By BIC at the times that all have, where the first has this `lead`."""
    times = reduce(np.intersect1d, (each.dynamics.times for each in candidates))
    deviances = [each.deviance(times, search) for each in candidates]
    deviances[0] -= lead
    return candidates[int(np.nanargmin(deviances))]


def _in_logs(search: Search, changes: Changes) -> Iterator[Changes]:
    """Those of a positive series that has no power yet."""
    is_an_amount = search.sample.values.min() > 0 and not is_transformed(search.sample.name)
    if changes.power is None and is_an_amount:
        changes = copy.copy(changes)
        changes.transform_response(0.0)
        yield changes


def _with_a_season(search: Search, changes: Changes) -> Iterator[Changes]:
    """A verdict has room for two causes, and a growing season needs a power, a trend and itself."""
    if changes.power is not None and not changes.period and (periods := periods_to_try(search)):
        changes = copy.copy(changes)
        changes.add_trend(changes.trend_degree or 1)
        changes.add_season(periods[0])
        yield changes


def _moving(search: Search, changes: Changes) -> Iterator[Candidate]:
    """Models whose level moves, and whose season may."""
    yield _autoregression(search, changes, may_be_a_walk=True)
    if search.setting.timing.length > _LONGEST_SERIES:
        return
    periods = [changes.period] if changes.period else periods_to_try(search)[:1]
    for period in 0, *periods:
        if period <= _LONGEST_PERIOD:
            with suppress(np.linalg.LinAlgError):
                yield _integrated_moving_average(search, changes, period)


def _autoregression(search: Search, changes: Changes, may_be_a_walk: bool) -> Candidate:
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
        _past(search),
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
    return Candidate(dynamics, changes)


def _integrated_moving_average(search: Search, changes: Changes, period: int) -> Candidate:
    """An ARIMA(0, 1, 1) with drift; or with a `period`, Box and Jenkins's (1970) airline model."""
    timing, changes = search.setting.timing, copy.copy(changes)
    changes.take_differences()
    changes.add_season(period)
    scale = Scale(changes.power, search.sample.values)
    scaled = scale.of(search.sample.values)
    # The filter's start and its optimiser both suppose values of about 1.
    origin, unit = scaled[0], np.abs(np.diff(scaled)).mean()
    options = {"seasonal_order": (0, 1, 1, period)} if period else {"trend": "t"}
    with one_fit_at_a_time, own_warnings("ignore"):
        path = timing.spread((scaled - origin) / unit, np.nan)
        fit = sm.tsa.ARIMA(path, order=(0, 1, 1), **options).fit(cov_type="none")
    has_a_past = timing.positions > period
    ar, ma, shocks, degrees = of_state_space(fit, timing.positions[has_a_past])
    dynamics = Dynamics(
        _past(search),
        scale,
        lambda regressors: origin + unit * fit.forecast(len(regressors)),
        ar,
        ma,
        unit * shocks,
        timing.times[has_a_past].astype(float),
        max(degrees, 1),
        drifts=True,
        words="An ARIMA(0, 1, 1)(0, 1, 1)" if period else "An ARIMA(0, 1, 1) with drift",
    )
    variances = fit.forecasts_error_cov[0, 0, timing.positions[has_a_past]]
    return Candidate(dynamics, changes, variances / fit.params[-1])


def _past(search: Search) -> pd.Series:
    return pd.Series(search.sample.values, search.setting.labels, name=search.sample.name)


def _missing_at_the_end(sample: Sample) -> int:
    if sample.rows is None:
        return 0
    return max(len(sample.values) + sample.dropped - 1 - int(sample.rows.max()), 0)
