"""
The dynamics of a raw series, which brings no model of its own.

It gets an autoregression. A fixed trend, season or level may promise too much of the future, so
that then has rivals in which they move. The best by BIC is taken.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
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
from ..._typing import BoolArray, FloatArray
from ..._warnings import one_fit_at_a_time, own_warnings
from ..causes.mean import periods_to_try
from ..plain import is_transformed
from ..search import Search
from ..shocks import Whitener
from .changes import Changes
from .curves import Scale
from .dynamics import Dynamics
from .kalman import KalmanFilter
from .least_squares import LinearFit
from .time_models import of_state_space

# Changes from one value to the next are modelled only if this share of the values follow another.
_MOSTLY = 0.5
# A walk seems to revert to a trend that is fitted to it. So a fixed one must gain this much
# deviance: the square of Dickey and Fuller's 5% critical value.
_OF_A_SPURIOUS_TREND = 3.41**2
# Kalman's filter takes seconds beyond these, where an autoregression has the lags to stand in.
_LONGEST_SERIES, _LONGEST_PERIOD = 3000, 12
# The airline model spends one cycle on its start, and needs another to be judged by.
_FEWEST_CYCLES = 2
# A forecast with so many times a shock's variance is still the filter's diffuse start.
_DIFFUSE = 1e3


class SeriesModel(NamedTuple):
    dynamics: Dynamics
    changes: Changes
    # The variance of each forecast error over a shock's, which is more until a filter has settled.
    inflation: FloatArray

    def deviance(self, times: FloatArray, search: Search) -> float:
        """Of its shocks at these times, with BIC's penalty and the Jacobian of its scale."""
        dynamics, is_kept = self.dynamics, np.isin(self.dynamics.times, times)
        values = search.sample.values[np.isin(search.setting.timing.times, times)]
        variances = np.mean(dynamics.shocks[is_kept] ** 2) * self.inflation[is_kept] + 1e-300
        penalty = (len(dynamics.shocks) - dynamics.degrees) * math.log(len(times))
        return np.log(variances).sum() - 2 * dynamics.scale.log_jacobian(values) + penalty


class _Autoregression:
    """Of some values about a constant and the columns of the `changes`, with lags by BIC."""

    def __init__(
        self, values: FloatArray, timing: Timing, search: Search, changes: Changes
    ) -> None:
        self._changes = changes
        columns = self._columns(timing.times.astype(float))
        fit = LinearFit(columns)
        self._coefficients = fit.coefficients(values)
        self._left = values - columns @ self._coefficients
        whitener: Whitener = search.autoregression_of(self._left, timing)[0]
        self.ar = _not_explosive(lag_polynomial(whitener.lags, whitener.params))
        shocks = signal.lfilter(self.ar, [1], timing.spread(self._left))
        self.shocks = shocks[whitener.places]
        self.times = timing.times[whitener.whole].astype(float)
        self.degrees = max(len(self.shocks) - fit.rank - len(whitener.lags), 1)

    def _columns(self, times: FloatArray) -> FloatArray:
        return np.column_stack([np.ones(len(times)), self._changes.columns_at(times)])

    @property
    def may_have_a_unit_root(self) -> bool:
        return len(self.ar) > 1 and len(self._left) * self.ar.sum() < REVERSION_TO_TEST

    def mean_at(self, times: FloatArray) -> FloatArray:
        return self._columns(times) @ self._coefficients


def _not_explosive(ar: FloatArray) -> FloatArray:
    """Least squares can fit a last jump by a root beyond 1, so all are shrunk to within it."""
    largest = np.abs(np.roots(ar)).max(initial=1.0)
    return ar / largest ** np.arange(len(ar))


def of_series(search: Search, changes: Changes, may_be_a_walk: bool) -> tuple[Dynamics, Changes]:
    """The best model of it, and the changes that this has."""
    chosen = _with_lags(search, changes, may_be_a_walk)
    scales = _scales(search, changes)
    if changes.cause or chosen.dynamics.drifts:
        rivals = [_with_lags(search, each, may_be_a_walk) for each in _fuller(search, scales)]
        chosen = _best([chosen, *rivals], search, lambda each: STRONG * (each is not chosen))
    if chosen.dynamics.drifts or chosen.changes.period or chosen.changes.shift is not None:
        rivals = [rival for each in scales for rival in _moving(search, each)]
        chosen = _best([chosen, *rivals], search, partial(_handicap, changes.power))
    missing = _missing_at_the_end(search.sample)
    return replace(chosen.dynamics, missing_at_the_end=missing), chosen.changes


def _best(
    candidates: list[SeriesModel], search: Search, handicap: Callable[[SeriesModel], float]
) -> SeriesModel:
    """By BIC at the times that all have, plus the deviance by which each must win."""
    times = reduce(np.intersect1d, (each.dynamics.times for each in candidates))
    deviances = [each.deviance(times, search) + handicap(each) for each in candidates]
    return candidates[int(np.nanargmin(deviances))]


def _handicap(diagnosed_power: float | None, candidate: SeriesModel) -> float:
    """Logs that the diagnosis did not ask for must win clearly, and so must a fixed trend."""
    made = candidate.changes
    return STRONG * (made.power != diagnosed_power) + _OF_A_SPURIOUS_TREND * bool(made.trend_degree)


def _scales(search: Search, changes: Changes) -> list[Changes]:
    """The diagnosis's changes; and the same in logs, of a positive series that has no power."""
    is_an_amount = search.sample.values.min() > 0 and not is_transformed(search.sample.name)
    if changes.power is not None or not is_an_amount:
        return [changes]
    in_logs = copy.copy(changes)
    in_logs.transform_response(0.0)
    return [changes, in_logs]


def _fuller(search: Search, scales: list[Changes]) -> Iterator[Changes]:
    """What a verdict of two causes may have had no room for: logs, then a trend and a season."""
    yield from scales[1:]
    changes = copy.copy(scales[-1])
    if changes.power is not None and not changes.period and (periods := periods_to_try(search)):
        changes.add_trend(changes.trend_degree or 1)
        changes.add_season(periods[0])
        yield changes


def _moving(search: Search, changes: Changes) -> Iterator[SeriesModel]:
    """Models whose level moves, and whose season may. A period of 0 is no season."""
    yield _with_lags(search, changes, may_be_a_walk=True)
    if search.setting.timing.length > _LONGEST_SERIES:
        return
    # The calendar's is tried too, since gaps or a harmonic may have passed for a shorter one.
    periods = 0, changes.period, *search.setting.periods[:1], *search.setting.timing.seasons
    for period in dict.fromkeys(periods):
        if period <= min(_LONGEST_PERIOD, len(search.z) / _FEWEST_CYCLES):
            with suppress(np.linalg.LinAlgError):
                yield _integrated_moving_average(search, changes, period)


def _with_lags(search: Search, changes: Changes, may_be_a_walk: bool) -> SeriesModel:
    """An autoregression; of the changes from each value to the next, if it may be a random walk."""
    values, timing, changes = search.sample.values, search.setting.timing, copy.copy(changes)
    scale = Scale(changes.power, values)
    scaled, follows = scale.of(values), np.diff(timing.times) == 1
    model = _Autoregression(scaled, timing, search, changes)
    wanders = may_be_a_walk or model.may_have_a_unit_root
    steps = np.diff(scaled)[follows]
    is_differenced = wanders and follows.mean() > _MOSTLY and np.ptp(steps) > 0
    drifts = wanders or bool(changes.trend_degree)
    if is_differenced:
        changes.take_differences()
        of_changes = Timing(timing.times[1:][follows], timing.starts, timing.seasons)
        model = _Autoregression(steps, of_changes, search, changes)

    ar = np.convolve(model.ar, [1, -1]) if is_differenced else model.ar

    def forecasts(regressors: FloatArray) -> FloatArray:
        periods = np.arange(timing.length + len(regressors), dtype=float)
        means = model.mean_at(timing.times[0] + periods)
        if is_differenced:  # Their sums are the level, through the last value.
            means = means.cumsum()
            means += scaled[-1] - means[timing.length - 1]
        kalman = KalmanFilter(ar, np.ones(1))
        kalman.see_the_end_of(timing.spread(scaled, np.nan) - means[: timing.length])
        return means[timing.length :] + kalman.ahead(len(regressors))[0]

    order = len(model.ar) - 1
    dynamics = Dynamics(
        _past(search),
        _is_missing(timing),
        scale,
        forecasts,
        ar,
        np.ones(1),
        model.shocks,
        model.times,
        model.degrees,
        drifts,
        words=f"An autoregression of order {order}" if order else "A model without lags",
    )
    made = copy.copy(changes)  # Lags that reach back a whole cycle have its season too.
    made.period = made.period or max([0, *(p for p in periods_to_try(search) if p <= order)])
    return SeriesModel(dynamics, made, np.ones(len(model.shocks)))


def _integrated_moving_average(search: Search, changes: Changes, period: int) -> SeriesModel:
    """An ARIMA(0, 1, 1) with drift; or with a `period`, Box and Jenkins's (1970) airline model."""
    timing, changes = search.setting.timing, copy.copy(changes)
    changes.take_differences()
    changes.period = period
    scale = Scale(changes.power, search.sample.values)
    scaled = scale.of(search.sample.values)
    # The filter's start and its optimiser both suppose values of about 1.
    origin, unit = scaled[0], np.abs(np.diff(scaled)).mean()
    options = {"seasonal_order": (0, 1, 1, period)} if period else {"trend": "t"}
    with one_fit_at_a_time, own_warnings("ignore"):
        path = timing.spread((scaled - origin) / unit, np.nan)
        fit = sm.tsa.ARIMA(path, order=(0, 1, 1), **options).fit(cov_type="none")
    inflation = fit.forecasts_error_cov[0, 0, timing.positions] / fit.params[-1]
    has_a_past = (timing.positions > period) & (inflation < _DIFFUSE)
    ar, ma, shocks, degrees = of_state_space(fit, timing.positions[has_a_past])
    dynamics = Dynamics(
        _past(search),
        _is_missing(timing),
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
    return SeriesModel(dynamics, changes, inflation[has_a_past])


def _past(search: Search) -> pd.Series:
    return pd.Series(search.sample.values, search.setting.labels, name=search.sample.name)


def _is_missing(timing: Timing) -> BoolArray:
    return ~np.isin(np.arange(timing.length), timing.positions)


def _missing_at_the_end(sample: Sample) -> int:
    if sample.rows is None:
        return 0
    return max(len(sample.values) + sample.dropped - 1 - int(sample.rows.max()), 0)
