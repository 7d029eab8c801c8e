"""Forecasts in arrays, whose columns have no names: draws, unless ``levels=`` says otherwise."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.arrays import to_float
from .._notes import Kind
from .._typing import FloatArray
from .._warnings import AccuracyWarning
from .draws import FEWEST_DRAWS, Draws
from .forms import Forecast
from .quantiles import Quantiles

# The value of levels= that declares draws.
DRAWS = "draws"
# The means of columns of draws follow their order as closely as this less than once in a million.
_IN_ORDER = 0.9
# Intervals that should hold less are seldom asked for, and such an alpha often is.
_LOW_SHARE = 0.5
_SORTED_ROWS = Kind(
    "sorted_rows",
    "The forecast's columns are in order of size, as quantiles are, but they were taken for "
    "{count:,} draws. If they are quantiles the p-value is wrong: pass their levels=. If they are "
    'draws, pass levels="draws".',
    AccuracyWarning,
    reading="its sorted columns were taken for draws",
)
_LOW_COVERAGE = Kind(
    "low_coverage",
    "levels={level:g} was taken for the share that each interval should hold. If it is an alpha, "
    "the share that it should miss, pass levels={other:g}.",
    AccuracyWarning,
)
NO_COLUMNS = "levels= describes the columns of an array or a frame. Omit it here."
ONE_POINT = (
    "A point forecast claims no distribution. Pass one such as scipy.stats.norm(mean, deviation), "
    "a frame whose columns are quantile levels, or an array of draws. If it is one quantile, pass "
    "its level in levels=."
)


def check_levels(levels: Any) -> FloatArray | str | None:
    """The user's ``levels=``, as an array unless it declares draws."""
    if levels is None or (isinstance(levels, str) and levels == DRAWS):
        return levels
    try:
        found = np.atleast_1d(np.asarray(levels, float)).round(7)
    except (TypeError, ValueError):
        found = np.empty(0)
    if found.ndim > 1 or not len(found) or not ((found > 0) & (found < 1)).all():
        raise ValueError(
            "levels= takes probabilities strictly between 0 and 1, such as [0.05, 0.5, 0.95], or "
            f'"draws"; not {levels!r:.60}.'
        )
    return found


def read_array(
    values: np.ndarray,
    levels: FloatArray | str | None,
    labels: pd.DataFrame | None = None,
    as_code: str = "",
) -> Forecast:
    """One row an observation. `as_code` gives these `values`."""
    if isinstance(levels, np.ndarray):
        return replace(_read_quantiles(floats_of(values), levels, as_code), labels=labels)
    draws = read_draws(values)
    is_doubtful = levels is None and _are_in_order(draws.values)
    notes = (_SORTED_ROWS(count=values.shape[1]),) if is_doubtful else ()
    return Forecast(draws, labels, notes=notes, as_code=as_code)


def read_draws(values: np.ndarray) -> Draws:
    """Observations by draws."""
    if values.ndim < 2 or values.shape[1] == 1:
        raise TypeError(ONE_POINT)
    if values.ndim == 3 and values.shape[1] == 2:
        raise ValueError(
            "The forecast has a lower and an upper bound for each observation. Pass the share that "
            "each interval should hold, as in levels=0.9 for MAPIE's confidence_level."
        )
    if values.ndim > 2:
        raise ValueError(
            f"The draws have {values.ndim} dimensions. Give them two, observations by draws; put "
            "several series or horizons in a dict."
        )
    if values.shape[1] < FEWEST_DRAWS:
        raise ValueError(
            f"The forecast has {values.shape[1]} draws for each observation, which is too few: "
            f"give at least {FEWEST_DRAWS}. If its columns are quantiles or bounds, pass their "
            "levels, as in levels=[0.05, 0.95]."
        )
    return Draws(floats_of(values))


def floats_of(values: np.ndarray) -> FloatArray:
    """A forecast's numbers in double precision, with NaN for any that are missing."""
    if values.dtype == np.float64 and not isinstance(values, np.ma.MaskedArray):
        return values
    return to_float(values.ravel(), "forecast").reshape(values.shape)


def _are_in_order(values: FloatArray) -> bool:
    """Whether the columns rise or fall: in every row, or on average, as quantiles that cross do."""
    rows = values[np.isfinite(values).all(axis=1)]
    if not len(rows) or not np.ptp(means := rows.mean(axis=0)):
        return False
    if abs(np.corrcoef(means, np.arange(len(means)))[0, 1]) > _IN_ORDER:
        return True
    return bool((rows[:, 1:] >= rows[:, :-1]).all() or (rows[:, 1:] <= rows[:, :-1]).all())


def _read_quantiles(values: FloatArray, levels: FloatArray, as_code: str) -> Forecast:
    """A column for each level; or a lower and an upper bound for each share that they hold."""
    is_a_table = values.ndim == 2
    values, notes = values[:, None] if values.ndim == 1 else values, []
    shape = values.shape[1:]
    if shape == (2, len(levels)) or (shape == (2,) and len(levels) == 1):
        if levels.max() < _LOW_SHARE:
            notes.append(_LOW_COVERAGE(level=levels[0], other=1 - levels[0]))
        levels = (np.append(1 - levels, 1 + levels) / 2).round(10)
    elif shape not in ((len(levels),), (len(levels), 1)):
        raise ValueError(
            f"levels= has {len(levels)} level(s), and the forecast has the shape {values.shape}. "
            "Give it a row for each observation, and a column for each level."
        )
    if len(np.unique(levels)) < len(levels):
        raise ValueError("levels= has a level twice. Give each column its own.")
    order = levels.argsort()
    quantiles = Quantiles(values.reshape(len(values), -1)[:, order], levels[order])
    if not is_a_table:
        as_code += f".reshape(-1, {len(levels)})"
    if (np.diff(order) < 0).any():
        as_code += f"[:, {order.tolist()}]"
    return Forecast(quantiles, notes=tuple(notes), as_code=as_code)
