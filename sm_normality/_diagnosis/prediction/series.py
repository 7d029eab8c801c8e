"""
The quantiles of a series: of its values, some steps after its end, or one step ahead of later ones.

Each shock is a deviation, from any break or GARCH, times an error of some shape. Several steps
ahead their sum is simulated, unless it is normal (filtered historical simulation; Barone-Adesi,
Giannopoulos and Vosper, 1999). Each later value is seen only after its own quantiles are made.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import signal

from ..._models.families.arch.rebuild import VolatilityModel
from ..._models.families.time_series import TimeModel
from ..._sieve.persistence import REVERSION_TO_TEST
from ..._typing import FloatArray
from ..search import Search
from .changes import Changes
from .dynamics import Dynamics
from .frame import Prediction, describe_method, within_range
from .later import later_regressors, later_rows
from .request import Request
from .shapes import Shape, student
from .volatility import Garch, Volatility, fit_garch

# The simulation error of a normal's 5% quantile is then 0.02 deviations at most.
_PATHS = 10_000
# No series is taken to be worth fewer independent values, whose t would have no variance.
_FEWEST_WORTH = 4
_NOT_ALIKE = (
    "The values have {cause}, so later ones need not be like them. These are the quantiles of the "
    "sample; for those of the next value, pass steps=1."
)
_NO_POWER = (
    "The model is of a log or a root, which {count:,} observed value(s) do not have. They were "
    "taken as missing."
)


def predict_values(search: Search, changes: Changes, request: Request) -> Prediction:
    """Of one more like them, whatever its place."""
    values, z, whitener = search.sample.values, search.z, search.whitener
    # Values that depend on each other are worth fewer, by the variance of their mean.
    reversion = max(1 - whitener.params.sum(), 1 / len(z))
    inflation = max((whitener.scales[whitener.whole[0]] / reversion) ** 2, search.design_effect, 1)
    count = max(len(z) / inflation, _FEWEST_WORTH)
    normal, factor = student(count - 1), math.sqrt((count + 1) / (count - 1))
    shape = changes.shape_of(z, replace(normal, at=lambda levels: factor * normal.at(levels)))
    quantiles = search.setting.mean + search.setting.scale * shape.at(request.levels)[None]
    quantiles, of_range = within_range(quantiles, values)
    drift = next((each for each in changes.causes if each.is_in_mean or each.rescales), None)
    doubts = [_NOT_ALIKE.format(cause=drift.described(search.setting))] if drift else []
    if not drift and whitener.lags and len(z) * reversion < REVERSION_TO_TEST:
        doubts = [_NOT_ALIKE.format(cause="hardly reverted to a mean")]
    method = [f"The values have {shape.words}.", of_range]
    index = pd.Index([0 if search.sample.name is None else search.sample.name], tupleize_cols=False)
    return Prediction(quantiles, index, search.sample.name, len(z), method, doubts)


def predict_series(
    dynamics: Dynamics, search: Search, changes: Changes, request: Request, seed: int
) -> Prediction:
    model = search.specification if search.sample.model else None
    assert model is None or isinstance(model, TimeModel | VolatilityModel)
    later = later_rows(request, dynamics.past, model)
    regressors = later_regressors(request.new_rows, later, model)
    volatility, shape = _errors(dynamics, changes)
    forecasts, doubts = dynamics.forecasts(regressors), []
    if later.values is None:
        offsets = _from_the_end(dynamics, volatility, shape, len(forecasts), request.levels, seed)
        scaled = forecasts[:, None] + offsets
    else:
        values = np.full(len(forecasts), np.nan)
        values[later.steps - 1] = dynamics.scale.of(later.values)
        if count := np.count_nonzero(np.isfinite(later.values)) - np.isfinite(values).sum():
            doubts.append(_NO_POWER.format(count=count))
        means, deviations = _one_step_ahead(dynamics, volatility, forecasts, values)
        scaled = means[:, None] + deviations[:, None] * shape.at(request.levels)
    quantiles = dynamics.scale.back(scaled[later.steps - 1])
    quantiles, of_range = within_range(quantiles, dynamics.past.to_numpy(), dynamics.drifts)
    return Prediction(
        quantiles,
        later.index,
        dynamics.past.name,
        len(dynamics.shocks),
        [describe_method([*dynamics.words, *changes.in_words()], shape), of_range],
        doubts,
        past=dynamics.past,
        observed=later.values,
    )


def _errors(dynamics: Dynamics, changes: Changes) -> tuple[Volatility, Shape]:
    """The volatility at the end of the sample, and the shape of what it leaves."""
    shocks, garch, degrees = dynamics.shocks, dynamics.garch, dynamics.degrees
    if garch is None or garch.is_constant:
        shocks = shocks / changes.deviations_at(dynamics.times)
        garch = Garch(float(shocks @ shocks / degrees))
        degrees = min(degrees, changes.degrees_at(dynamics.times[-1:]).item())
    else:  # The model's own variance adapts to a break.
        changes.variance_break = None
    if changes.has_a_cause:
        garch, changes.has_clusters = _with_any_clusters(garch, shocks, changes.has_clusters)
    volatility = Volatility(garch, shocks)
    errors = shocks / volatility.through(shocks)
    return volatility, changes.shape_of(errors, dynamics.shape or student(max(degrees, 1)))


def _with_any_clusters(own: Garch, shocks: FloatArray, were_found: bool) -> tuple[Garch, bool]:
    """A verdict has room for two causes, so a GARCH is sought again by BIC in what they leave."""

    def deviance(garch: Garch) -> float:
        deviations = Volatility(garch, shocks).through(shocks)
        return (
            len(shocks) * math.log(np.mean((shocks / deviations) ** 2))
            + 2 * np.log(deviations).sum()
        )

    fitted = fit_garch(shocks)
    penalty = 0 if were_found else 2 * math.log(len(shocks))
    is_better = deviance(fitted) + penalty < deviance(own)
    return fitted if is_better else own, is_better


def _impulse_response(dynamics: Dynamics, count: int) -> FloatArray:
    return signal.lfilter(dynamics.ma, dynamics.ar, np.eye(1, count)[0])


def _from_the_end(
    dynamics: Dynamics,
    volatility: Volatility,
    shape: Shape,
    count: int,
    levels: FloatArray,
    seed: int,
) -> FloatArray:
    """The quantiles of the errors of so many forecasts."""
    first = volatility.deviation * shape.at(levels)
    if shape.is_normal and volatility.is_constant:
        return np.sqrt(np.cumsum(_impulse_response(dynamics, count) ** 2))[:, None] * first
    # Each step has the same evenly spaced errors, in an order of its own.
    rng, errors = np.random.default_rng(seed), shape.at((np.arange(_PATHS) + 0.5) / _PATHS)
    shocks = np.empty((count, _PATHS))
    for step in range(count):
        shocks[step] = volatility.deviation * rng.permutation(errors)
        volatility.see(shocks[step])
    paths = signal.lfilter(dynamics.ma, dynamics.ar, shocks, axis=0)
    quantiles = np.quantile(paths, levels, axis=1).T
    quantiles[0] = first
    return quantiles


def _one_step_ahead(
    dynamics: Dynamics, volatility: Volatility, forecasts: FloatArray, values: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The mean and the deviation of each value, from those before it."""
    response, means = _impulse_response(dynamics, len(values)), forecasts.copy()
    deviations, growth, gap = np.empty(len(values)), np.sqrt(np.cumsum(response**2)), 0
    for place, value in enumerate(values):
        # After a gap it is a forecast of several steps.
        deviations[place], error = volatility.deviation * growth[gap], value - means[place]
        volatility.see(error / growth[gap])
        if not math.isnan(error):
            means[place + 1 :] += error * _share_carried(response, gap, len(values) - place - 1)
        gap = gap + 1 if math.isnan(error) else 0
    return means, deviations


def _share_carried(response: FloatArray, gap: int, count: int) -> FloatArray:
    """The regression of the errors of so many later forecasts on one that is after this `gap`."""
    known = response[: gap + 1]
    if not count:
        return np.empty(0)
    return np.correlate(response[1 : gap + count + 1], known) / (known @ known)
