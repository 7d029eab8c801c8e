"""
The forecasts of a volatility model, and the dates that they are for.

A forecast records neither its errors' distribution nor its ``align``. The fit has the first. The
second shows in the empty rows that ``align="target"`` puts first, h of them for the horizon h,
unless there is one horizon and ``reindex=True`` has put others before them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...._claims.arrays import read_draws
from ...._claims.draws import Draws
from ...._claims.estimates import IN_SAMPLE
from ...._claims.forms import Forecast, Form, Lead, labelled, normal_forecasts
from ...._claims.outline import USUAL_LEVELS
from ...._notes import Kind, Note
from ...._typing import FloatArray
from ...._warnings import AccuracyWarning, TimeIndexWarning
from .errors import ScaledErrors, errors_of

_TAKEN_FOR_NORMAL = Kind(
    "taken_for_normal",
    "An analytic forecast of arch does not record its errors' distribution, so it was taken for "
    "normal, and in the units of the observations. Pass (forecast, fit) to use the fit's own.",
    AccuracyWarning,
    reading="its errors were taken for normal",
)
_SHAPE_OF_ONE_STEP = Kind(
    "shape_of_one_step",
    "Beyond one step, an analytic forecast of arch has the right variance but no known shape, so "
    'it was given that of the errors. Make it with method="simulation".',
    AccuracyWarning,
    reading="its shape was taken for that of one step",
)
_ALIGNMENT = Kind(
    "alignment_guessed",
    "A forecast of one step that opens with empty rows does not show how it is aligned. From the "
    'observations, it was taken for align="{align}". Make it with reindex=False and the default '
    "align, which leaves no doubt.",
    TimeIndexWarning,
)
_OF_ANOTHER_FIT = Kind(
    "of_another_fit",
    "The fit does not give this forecast's variances, so they may be another model's. Its errors' "
    "distribution and its units were taken all the same. Pass the fit that made the forecast.",
    AccuracyWarning,
    reading="it was given the errors of a fit that may not be its own",
)
# A variance that moves by less of its size is constant.
_ROUNDING = 1e-10


def forecasts_by_horizon(forecast: Any, results: Any = None) -> list[Forecast]:
    """One for each horizon; with the fit, in the units of the data that the user gave it."""
    scale = 1.0 if results is None else getattr(results.model, "scale", 1.0)
    means, deviations = forecast.mean / scale, np.sqrt(forecast.variance) / scale
    draws, labels, forecasts = forecast.simulations.values, labelled(means.index), []
    for i in range(means.shape[1]):
        form: Form
        lead: Lead
        notes: list[Note]
        if draws is not None:
            # Draws stay at their origins, however the means were aligned.
            form, notes, lead = read_draws(draws[:, :, i] / scale), [], _Lead(i + 1)
        else:
            mean, deviation = means.iloc[:, i].to_numpy(), deviations.iloc[:, i].to_numpy()
            form, notes = _analytic(mean, deviation, results, is_one_step=i == 0)
            lead = _lead_of(means, deviations, i + 1)
        if results is not None and _was_estimated_on(results, means):
            notes.append(IN_SAMPLE())
        as_code = _code_of(form, i, scale)
        forecasts.append(
            Forecast(form, labels, {"horizon": i + 1}, lead, notes=tuple(notes), as_code=as_code)
        )
    return forecasts


def _code_of(form: Form, column: int, scale: float) -> str:
    """Its draws, its quantiles or its normal law, as `Forecast.as_code`."""
    units = "" if scale == 1 else f" / {scale:g}"
    if isinstance(form, Draws):
        return f"forecast.simulations.values[:, :, {column}]{units}"
    at = f"[:, [{column}]]" if isinstance(form, ScaledErrors) else f"[:, {column}]"
    mean = f"forecast.mean.to_numpy(){at}{units}"
    deviation = f"np.sqrt(forecast.variance.to_numpy(){at}){units}"
    if not isinstance(form, ScaledErrors):
        return f"stats.norm({mean}, {deviation})"
    shape = f"fit.params.iloc[-{len(form.errors.shape)}:]"
    return f"{mean} + {deviation} * fit.model.distribution.ppf({USUAL_LEVELS.tolist()}, {shape})"


def pairing_doubts(forecast: Any, results: Any) -> list[Note]:
    """Unless the fit gives the last variance of one step that the forecast has."""
    if results.model.x is not None:  # It would need their later values.
        return []
    # With align="target", the forecast from the last row is lost.
    own = results.forecast(start=len(results.model.y) - 2, reindex=False).residual_variance
    last = forecast.residual_variance.iloc[-1, 0]
    return [] if np.isclose(own, last, atol=0).any() or np.isnan(last) else [_OF_ANOTHER_FIT()]


def _analytic(
    mean: FloatArray, deviation: FloatArray, results: Any, is_one_step: bool
) -> tuple[Form, list[Note]]:
    if results is None:
        return normal_forecasts(mean, deviation), [_TAKEN_FOR_NORMAL()]
    errors = errors_of(results)
    is_linear = type(results.model.volatility).__name__ == "ConstantVariance"
    notes = [] if is_one_step or (is_linear and errors.is_normal) else [_SHAPE_OF_ONE_STEP()]
    if errors.is_normal:
        return normal_forecasts(mean, deviation), notes
    return ScaledErrors(np.column_stack([mean, deviation]), errors), notes


def _was_estimated_on(results: Any, means: pd.DataFrame) -> bool:
    """Whether the fit's sample holds two or more of the rows that are forecast."""
    if not hasattr(results, "param_cov"):
        return False
    first = len(results.model.y) - len(means) + int(means.notna().any(axis=1).argmax())
    last_fitted = results.fit_stop - 1
    return bool(first + 1 < last_fitted)


@dataclass(frozen=True)
class _Lead:
    """A known number of rows from a forecast's label to its date."""

    rows: int

    def __call__(self, observed: pd.Series, starts_late: bool) -> tuple[int, list[Note]]:
        return self.rows, []


def _lead_of(means: pd.DataFrame, deviations: pd.DataFrame, horizon: int) -> Lead:
    empty = (means.notna() | deviations.notna()).to_numpy().argmax(axis=0)
    if len(empty) > 1 or not empty[0]:
        return _Lead(0 if empty[-1] > empty[0] else horizon)
    return partial(_one_step_lead, means.to_numpy()[:, 0], deviations.to_numpy()[:, 0])


def _one_step_lead(
    mean: FloatArray, deviation: FloatArray, observed: pd.Series, starts_late: bool
) -> tuple[int, list[Note]]:
    """A forecast that `starts_late`, after some observations, has not been reindexed."""
    if starts_late and np.isfinite(mean[1:2]).all():
        return 0, []
    if _is_at_origins(mean, deviation, observed.to_numpy(float)):
        return 1, [_ALIGNMENT(align="origin")]
    return 0, [_ALIGNMENT(align="target")]


def _is_at_origins(mean: FloatArray, deviation: FloatArray, y: FloatArray) -> bool:
    """At its origin a variance reacts to that row's error; and true errors are unpredictable."""

    def lagged(values: FloatArray) -> FloatArray:
        return np.append(np.nan, values[:-1])

    at_origins, at_targets = y - lagged(mean), y - mean
    if np.nanmax(deviation) - np.nanmin(deviation) > _ROUNDING * np.nanmax(deviation):
        change = np.diff(np.log(deviation), prepend=np.nan)
        return _r2(change, np.abs(at_origins)) >= _r2(change, np.abs(lagged(at_targets)))
    if not np.nanmax(mean) > np.nanmin(mean):
        return True
    of_origins = _r2(at_origins, lagged(mean)) + _r2(at_origins, lagged(at_origins))
    return of_origins <= _r2(at_targets, mean) + _r2(at_targets, lagged(at_targets))


def _r2(first: FloatArray, second: FloatArray) -> float:
    """Their squared correlation; 0 if either is constant."""
    is_known = np.isfinite(first + second)
    first, second = first[is_known], second[is_known]
    if len(first) < 3 or not np.ptp(first) or not np.ptp(second):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1] ** 2)
