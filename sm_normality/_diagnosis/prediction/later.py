"""The periods after a series that are asked for, with any values and regressors there."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.arrays import to_float
from ..._inputs.labels import format_label
from ..._typing import FloatArray, IntArray
from .dates import next_labels, on_one_calendar, periods_after
from .design import as_frame, columns_like
from .dynamics import Dynamics
from .linear import far_row_doubts
from .new_rows import describe_rows
from .request import PredictionRequest

_NO_REGRESSORS = (
    "This series has no regressors, and so takes no new rows. Pass steps=, or its later values as "
    "observed=."
)
_NOT_LATER = (
    "observed= starts at {first}, and the diagnosed series runs to {last}. Pass only the values "
    "after that, or diagnose only those before."
)
_STARTS_LATE = (
    "By its labels, observed= starts {steps:,} periods after the diagnosed series ends. The values "
    "between were taken as missing."
)


@dataclass(frozen=True)
class LaterRows:
    """The rows that are asked for: their labels, the steps to each from the end, and any values."""

    index: pd.Index
    steps: IntArray
    values: FloatArray | None = None
    doubts: tuple[str, ...] = ()
    # Those of the model, for each period up to the last.
    given: FloatArray | None = None

    @property
    def regressors(self) -> FloatArray:
        return np.empty((self.steps.max(), 0)) if self.given is None else self.given


def later_rows(request: PredictionRequest, dynamics: Dynamics) -> LaterRows:
    own = dynamics.regressors
    if own is None and request.new_rows is not None:
        raise TypeError(_NO_REGRESSORS)
    if own is None:
        return _asked_for(request, dynamics, request.steps)
    if request.new_rows is None:
        raise ValueError(
            f"The model has the regressors {list(own.names)}. Pass their later values as new rows."
        )
    frame = _after_the_end(as_frame(request.new_rows, own.names), dynamics.past.index)
    later = _asked_for(request, dynamics, request.steps or max(len(frame), 1))
    if both := on_one_calendar(dynamics.past.index, frame.index):
        frame = frame[periods_after(*both) <= later.steps.max()] if len(frame) else frame
    table = columns_like(frame, own.values, own.names, own.are_named)
    if len(gaps := frame.index[~np.isfinite(table).all(axis=1)]):
        raise ValueError(
            f"{describe_rows(gaps)}: a regressor is missing or infinite, and later periods depend "
            "on it. Fill it in."
        )
    if len(table) != later.steps.max():
        raise ValueError(
            f"The model needs its regressors in each of the {later.steps.max():,} period(s) after "
            f"{format_label(dynamics.past.index[-1])}. The new rows have {len(table):,} of them."
        )
    if both and later.values is None:  # Its dates know the holidays.
        later = replace(later, index=frame.index[later.steps - 1])
    doubts = far_row_doubts(table, frame.index, own.values, own.names)
    return replace(later, given=table, doubts=(*later.doubts, *doubts))


def _after_the_end(frame: pd.DataFrame, past: pd.Index) -> pd.DataFrame:
    """Dated rows are put in order, without those of the past."""
    if (both := on_one_calendar(past, frame.index)) is None:
        return frame
    order = both[1].argsort()
    if not len(later := order[both[1][order] > both[0][-1]]):
        raise ValueError(
            f"The new rows are all of the past. Pass the regressors after {format_label(past[-1])}."
        )
    return frame.iloc[later]


def _asked_for(request: PredictionRequest, dynamics: Dynamics, steps: int | None) -> LaterRows:
    if request.observed is not None:
        return _observed(request.observed, dynamics)
    assert steps is not None
    return _next_rows(dynamics, steps)


def _next_rows(dynamics: Dynamics, count: int) -> LaterRows:
    """As in statsmodels, they follow the last row, even if its value is missing."""
    labels = dynamics.past.index
    if missing := dynamics.missing_at_the_end:
        labels = labels.append(next_labels(labels, missing))
    return LaterRows(next_labels(labels, count), missing + np.arange(1, count + 1))


def _observed(observed: Any, dynamics: Dynamics) -> LaterRows:
    past = dynamics.past
    if isinstance(observed, pd.DataFrame) and (observed.shape[1] == 1 or past.name in observed):
        observed = observed.iloc[:, 0] if observed.shape[1] == 1 else observed[past.name]
    if np.ndim(observed) != 1 or not len(observed):
        raise ValueError("observed= must be the later values of this one series, such as a Series.")
    is_labelled = isinstance(observed, pd.Series)
    values = to_float(observed if is_labelled else np.asarray(observed), "observed")
    if np.isinf(values).any():
        raise ValueError("observed= has infinite values. Correct them, or replace them with NaN.")
    following = _next_rows(dynamics, len(values))
    index = observed.index if is_labelled else following.index
    steps = _steps_to(index, past.index) if is_labelled else None
    if steps is None:
        if np.array_equal(values[: len(past)], past):
            raise ValueError("observed= starts with the diagnosed values. Pass only later ones.")
        return LaterRows(index, following.steps, values)
    if len(np.unique(steps)) < len(steps):
        raise ValueError("observed= has several values in one period. Keep one for each.")
    if steps.min() < 1:
        first, last = format_label(index[steps.argmin()]), format_label(past.index[-1])
        raise ValueError(_NOT_LATER.format(first=first, last=last))
    is_late = steps.min() > following.steps[0]
    doubts = (_STARTS_LATE.format(steps=steps.min()),) if is_late else ()
    return LaterRows(index, steps, values, doubts)


def _steps_to(labels: pd.Index, past: pd.Index) -> IntArray | None:
    """By their dates, or by row numbers that do not start again; None if they have neither."""
    if both := on_one_calendar(past, labels):
        return periods_after(*both)
    are_numbers = labels.dtype.kind in "iu" and past.dtype.kind in "iu"
    if are_numbers and labels.min() > 0 and past.is_monotonic_increasing and past.is_unique:
        return (labels.to_numpy(np.intp) - past[-1]) // np.diff(past).min()
    return None
