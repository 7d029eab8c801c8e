"""Smoothing whose starting values were guessed or given, and not estimated."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.sample import Column
from .._notes import Kind
from .._warnings import own_warnings

# Estimating a start lowers the sum of squares by about one variance for each state, and a sound
# guess by about twice that. A poor one exceeds this many, for its states and a few more.
_POOR_START, _SPARE_STATES = 2, 4
_STARTED_AGAIN = Kind(
    "The fit's starting values left a pattern in its first errors, so the model was fitted again "
    "with those estimated, and these are the errors of that fit."
)


def from_a_good_start(
    results: Any, column_of: Callable[[Any], Column], fit_again: Callable[[Any], Any]
) -> Column:
    """A poor start leaves the trend or the season in the first cycles, and bends the estimates."""
    model, column = results.model, column_of(results)
    method = vars(model).get("initialization_method", vars(model).get("_initialization_method"))
    if method in (None, "estimated", "concentrated") or not np.isfinite(column.values).all():
        return column
    with own_warnings("ignore"), np.errstate(all="ignore"):
        try:
            better = column_of(fit_again(results))
        except ValueError:  # There are too few cycles to estimate a start from.
            return column
    gain = len(column.values) * (_variance(column) / _variance(better) - 1)
    states = 1 + bool(model.trend) + (model.seasonal_periods if model.seasonal else 0)
    if not gain > _POOR_START * (states + _SPARE_STATES):
        return column
    return replace(column, values=better.values, origin=better.origin, notes=(_STARTED_AGAIN(),))


def _variance(column: Column) -> float:
    """Of the errors, before they were standardised."""
    sqrt_weights = column.origin.sqrt_weights if column.origin else None
    return float(np.var(column.values if sqrt_weights is None else column.values / sqrt_weights))
