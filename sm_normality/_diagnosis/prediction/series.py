"""
The quantiles of a series: of its values, some steps after its end, or one step ahead of later ones.

Each shock is a deviation, from any break or GARCH, times an error of some shape. Each later value
is seen only after its own quantiles are made.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ..._sieve.persistence import REVERSION_TO_TEST
from ..._typing import FloatArray
from ..search import Search
from .changes import Changes
from .curves import Scale
from .dynamics import Dynamics
from .filtering import LaterErrors
from .later import later_rows
from .ranges import in_own_units
from .request import PredictionRequest
from .result import Prediction, describe_method
from .shapes import Shape, choose_shape, own_shape, student
from .volatility import Garch, RunningGarch, fit_garch

# With fewer, a t would have no variance.
_LEAST_EFFECTIVE_NOBS = 4
# What a GARCH(1, 1) adds to a constant variance.
_GARCH_PARAMETERS = 2
# From fewer shocks, one large one makes a GARCH explode.
_FEWEST_FOR_A_GARCH = 50
_UNSEEN_SEASON = (
    "No value was ever seen at the place in the season of {count:,} row(s), such as {first}. Their "
    "quantiles are a guess and far too narrow, and those after them may be off too."
)
_NOT_ALIKE = (
    "The values have {cause}, so later ones need not be like them. These are the quantiles of the "
    "sample; for those of the next value, pass steps=1."
)
_NO_POWER = (
    "The model is of a log or a root, which {count:,} observed value(s) do not have. They were "
    "taken as missing."
)


def predict_values(search: Search, changes: Changes, request: PredictionRequest) -> Prediction:
    """The quantiles of one more value of a raw series, at no particular time."""
    z, setting, name = search.z, search.setting, search.sample.name
    # The test of values in groups allows for their effects, and says little of them pooled.
    if (drift := _drift_of(search, changes)) or search.is_grouped:
        shape = own_shape(z)
    else:
        shape = choose_shape(z, _of_one_more_normal(search), changes.cause, changes.causes)
    offsets = setting.scale * shape.at(request.levels)[None]
    found = in_own_units(np.array([setting.mean]), offsets, Scale(None, search.sample.values), name)
    doubts = [_NOT_ALIKE.format(cause=drift)] if drift else []
    index = pd.Index([0 if name is None else name], tupleize_cols=False)
    method = [f"The values have {shape.words}.", found.remark]
    return Prediction(found.values, index, name, len(z), method, doubts)


def _drift_of(search: Search, changes: Changes) -> str:
    """In words, why the values are not of one distribution; if they are not."""
    for cause in changes.causes:
        if cause.is_in_mean or cause.rescales:
            return cause.described(search.setting)
    reversions = len(search.z) * (1 - search.whitener.params.sum())
    wanders = search.whitener.lags and reversions < REVERSION_TO_TEST
    return "hardly reverted to a mean" if wanders else ""


def _of_one_more_normal(search: Search) -> Shape:
    """Values that depend on each other count as fewer, by the variance of their mean."""
    whitener = search.whitener
    long_run = (whitener.scales[whitener.whole[0]] / (1 - whitener.params.sum())) ** 2
    nobs = max(len(search.z) / max(long_run, search.design_effect, 1), _LEAST_EFFECTIVE_NOBS)
    return student(nobs - 1, math.sqrt((nobs + 1) / (nobs - 1)))


def predict_series(
    dynamics: Dynamics, changes: Changes, request: PredictionRequest, seed: int
) -> Prediction:
    later, scale = later_rows(request, dynamics), dynamics.scale
    volatility, shape, has_clusters = _model_of_shocks(dynamics, changes)
    errors = LaterErrors(dynamics, volatility)
    centres, rows, doubts = dynamics.forecasts(later.regressors), later.steps - 1, [*later.doubts]
    if later.values is None:
        offsets = errors.quantiles(len(centres), shape, request.levels, seed)
    else:
        values = np.full(len(centres), np.nan)
        values[rows] = scale.of(later.values)
        if count := np.isfinite(later.values).sum() - np.isfinite(values).sum():
            doubts.append(_NO_POWER.format(count=count))
        means, deviations = errors.one_step_ahead(values - centres)
        centres, offsets = centres + means, deviations[:, None] * shape.at(request.levels)
    if (is_unseen := changes.has_no_season_at(changes.times[-1] + later.steps)).any():
        doubts.append(_UNSEEN_SEASON.format(count=is_unseen.sum(), first=later.index[is_unseen][0]))
    found = in_own_units(centres[rows], offsets[rows], scale, dynamics.past.name, dynamics.drifts)
    allowed = changes.in_words()
    allowed += ["volatility clustering, by a GARCH(1, 1)"] if has_clusters else []
    return Prediction(
        found.values,
        later.index,
        dynamics.past.name,
        len(dynamics.shocks),
        [describe_method(allowed, shape, dynamics.words), found.remark],
        doubts + found.doubts,
        past=dynamics.past,
        observed=later.values,
    )


def _model_of_shocks(dynamics: Dynamics, changes: Changes) -> tuple[RunningGarch, Shape, bool]:
    """The volatility at the sample's end, the shape that it leaves, and whether it is new."""
    shocks, own, degrees = dynamics.shocks, dynamics.garch, dynamics.degrees
    if own is None or own.is_constant:
        shocks = shocks / changes.deviations_at(dynamics.times)
        own = Garch(float(shocks @ shocks / degrees))
        degrees = min(degrees, changes.degrees_at(dynamics.times[-1:]).item())
    may_cluster = changes.cause and len(shocks) >= _FEWEST_FOR_A_GARCH
    garch = _likelier_garch(own, shocks, changes.has_clusters) if may_cluster else own
    volatility = RunningGarch(garch, shocks)
    errors = shocks / volatility.through(shocks)
    claimed = dynamics.shape or student(max(degrees, 1))
    return (
        volatility,
        choose_shape(errors, claimed, changes.cause, changes.causes),
        garch is not own,
    )


def _likelier_garch(own: Garch, shocks: FloatArray, has_clusters: bool) -> Garch:
    """A verdict has room for two causes, so clusters that it lacks are sought again, by BIC."""

    def deviance(garch: Garch) -> float:
        deviations = RunningGarch(garch, shocks).through(shocks)
        variance = np.mean((shocks / deviations) ** 2)
        return len(shocks) * math.log(variance) + 2 * np.log(deviations).sum()

    fitted = fit_garch(shocks)
    penalty = 0 if has_clusters else _GARCH_PARAMETERS * math.log(len(shocks))
    return fitted if deviance(fitted) + penalty < deviance(own) else own
