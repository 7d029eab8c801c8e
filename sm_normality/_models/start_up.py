"""A model's start-up: values that it has left in its residuals, and a start that was guessed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.sample import Column, is_in_time
from .._inputs.suspects import huge_values
from .._notes import Kind
from .._typing import FloatArray
from .._warnings import SuspectValueWarning, one_fit_at_a_time, own_warnings

_ARE_HUGE = "The residuals start with values far larger than the later ones (up to {value:.4g}). "
_LEFT_OUT = Kind(
    "start_up_left_out",
    _ARE_HUGE + "The first {count:,} were taken for the model's start-up, and left out. If they "
    "are true errors, pass the residuals themselves.",
    SuspectValueWarning,
)
_KEPT = Kind(
    "kept",
    _ARE_HUGE + "They alone can make a test reject. If a lag or a difference was filled in at the "
    "start, fit the model without those rows.",
    SuspectValueWarning,
)
_PADDING = Kind(
    "padding",
    "The first {count:,} residuals are all the same, so they were taken for the model's start-up, "
    "and left out.",
    SuspectValueWarning,
)
# A start-up shows within so many rows, since the first errors may be filled in. It is over at this
# many usual errors, and within this share of the series.
_FIRST_ROWS, _SETTLED, _LONGEST = 3, 4.5, 1 / 4
# Twice the log of a likelihood ratio, which normal errors reach in under 1% of fits.
_LOUD = 12
# Estimating a start lowers the sum of squares by about one variance for each state, and a sound
# guess by about twice that. A poor one exceeds this many, for its states and a few more.
_POOR_START, _SPARE_STATES = 2, 4
_STARTED_AGAIN = Kind(
    "started_again",
    "The fit's starting values left a pattern in its first errors, so the model was fitted again "
    "with those estimated, and these are the errors of that fit.",
)


def past_start_up(column: Column, is_dynamic: bool) -> Column:
    """Without them, if its model has a start; a regression on dated rows is only warned."""
    values = np.asarray(column.values, float)
    rows = np.flatnonzero(np.isfinite(values))
    present = values[rows]
    if count := _huge_start(present):
        kind = _LEFT_OUT if is_dynamic else _KEPT
        note = kind(value=float(present[np.abs(present[:count]).argmax()]), count=count)
    elif is_dynamic and (count := _padding(present)):
        note = _PADDING(count=count)
    else:
        return column
    if not is_dynamic:
        return replace(column, notes=(*column.notes, note)) if is_in_time(column) else column
    values = values.copy()
    values[rows[:count]] = np.nan
    return replace(column, values=values, notes=(*column.notes, note))


def loud_start(values: FloatArray) -> int:
    """For a model known to guess its start: the first rows, if their variance is clearly larger."""
    rows = np.flatnonzero(np.isfinite(values))
    early = int(_LONGEST * len(rows))
    first, later = values[rows[:early]], values[rows[early:]]
    if early < _FIRST_ROWS or not np.ptp(later):
        return 0
    lengths = np.arange(1, early + 1)
    ratios = np.maximum(np.cumsum(((first - later.mean()) / later.std()) ** 2) / lengths, 1)
    loudness = lengths * (ratios - 1 - np.log(ratios))
    if loudness.max() < _LOUD:
        return 0
    # The likeliest length is that of the loudest part, which takes as long again to fade.
    return int(rows[min(2 * lengths[loudness.argmax()], early)])


def _huge_start(values: FloatArray) -> int:
    """The rows up to the last huge one, and those in which it dies away."""
    early = int(_LONGEST * len(values))
    later = values[early:]
    if early < _FIRST_ROWS or not huge_values(values[:_FIRST_ROWS], later).any():
        return 0
    count = int(np.flatnonzero(huge_values(values[:early], later))[-1]) + 1
    sizes = np.abs(values - np.median(later))
    while count < early and sizes[count] > _SETTLED * np.median(sizes[early:]):
        count += 1
    return count


def _padding(values: FloatArray) -> int:
    """Equal first values, where hardly any later ones are."""
    if len(values) <= _FIRST_ROWS or np.ptp(values[:_FIRST_ROWS]):
        return 0
    count = int(np.argmax(values != values[0]))
    is_alone = values[0] not in values[count:] and np.diff(values[count:]).all()
    return count if is_alone and count <= _LONGEST * len(values) else 0


def from_a_good_start(
    results: Any, column_of: Callable[[Any], Column], fit_again: Callable[[Any], Any]
) -> Column:
    """A poor start leaves the trend or the season in the first cycles, and bends the estimates."""
    model, column = results.model, column_of(results)
    method = vars(model).get("initialization_method", vars(model).get("_initialization_method"))
    if method in (None, "estimated", "concentrated") or not np.isfinite(column.values).all():
        return column
    with one_fit_at_a_time, own_warnings("ignore"), np.errstate(all="ignore"):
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
