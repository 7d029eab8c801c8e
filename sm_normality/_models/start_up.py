"""A model's start-up: the values that it has left at the start of its residuals."""

from dataclasses import replace

import numpy as np

from .._inputs.sample import Column, is_in_time
from .._inputs.suspects import huge_values
from .._notes import Kind
from .._typing import FloatArray
from .._warnings import SuspectValueWarning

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
