"""The periods after a series that are asked for, with any values and regressors there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.arrays import to_float
from ..._inputs.labels import format_label
from ..._models.families.arch.rebuild import VolatilityModel
from ..._models.families.time_series import TimeModel
from ..._typing import FloatArray, IntArray
from .dates import next_labels, on_one_calendar, periods_after
from .design import as_frame, columns_like
from .request import Request
from .time_models import given_regressors


@dataclass(frozen=True)
class LaterRows:
    """The rows that are asked for: their labels, the steps to each from the end, and any values."""

    index: pd.Index
    steps: IntArray
    values: FloatArray | None = None


def later_rows(
    request: Request, past: pd.Series, model: TimeModel | VolatilityModel | None
) -> LaterRows:
    if request.observed is not None:
        return _observed(request.observed, past)
    count = request.steps or len(request.new_rows)
    # statsmodels forecasts from the end of its data, even if their last values are missing.
    lead, labels = 0, past.index
    if isinstance(model, TimeModel) and (lead := len(model.endog) - len(past)):
        labels = getattr(model.endog, "index", pd.RangeIndex(len(model.endog)))
    return LaterRows(next_labels(labels, count), lead + np.arange(1, count + 1))


def _observed(observed: Any, past: pd.Series) -> LaterRows:
    if isinstance(observed, pd.DataFrame) and (observed.shape[1] == 1 or past.name in observed):
        observed = observed.iloc[:, 0] if observed.shape[1] == 1 else observed[past.name]
    if np.ndim(observed) != 1 or not len(observed):
        raise ValueError("observed= must be the later values of this one series, such as a Series.")
    is_labelled = isinstance(observed, pd.Series)
    values = to_float(observed if is_labelled else np.asarray(observed), "observed")
    if np.isinf(values).any():
        raise ValueError("observed= has infinite values. Correct them, or replace them with NaN.")
    index = observed.index if is_labelled else next_labels(past.index, len(values))
    if (both := on_one_calendar(past.index, index)) is None:
        return LaterRows(index, np.arange(1, len(values) + 1), values)
    if not index.is_unique:
        raise ValueError("observed= has several values at one date. Keep one of each.")
    if (steps := periods_after(*both)).min() < 1:
        raise ValueError(
            f"observed= starts at {format_label(index[steps.argmin()])}, and the diagnosed series "
            f"runs to {format_label(past.index[-1])}. Pass only the values after that, or diagnose "
            "only those before."
        )
    return LaterRows(index, steps.astype(np.intp), values)


def later_regressors(
    rows: Any, later: LaterRows, model: TimeModel | VolatilityModel | None
) -> FloatArray:
    """For each period up to the last that is asked for."""
    own, names = given_regressors(model) if model else (np.empty((0, 0)), None)
    if not own.shape[1]:
        if rows is not None:
            raise TypeError(
                "This series has no regressors, and so takes no new rows. Pass steps=, or its "
                "later values as observed=."
            )
        return np.empty((later.steps.max(), 0))
    known = names or tuple(f"x{place + 1}" for place in range(own.shape[1]))
    if rows is None:
        raise ValueError(
            f"The model has the regressors {list(known)}. Pass their later values as new rows."
        )
    frame = as_frame(rows, known)
    if (
        frame.index.is_unique
        and on_one_calendar(later.index, frame.index)
        and later.index.isin(frame.index).all()
    ):
        frame = frame.loc[later.index]
    table = columns_like(frame, own, known, are_named=names is not None)
    if not (len(table) == len(later.steps) == later.steps.max() and np.isfinite(table).all()):
        raise ValueError(
            f"The model needs its regressors in each of the {later.steps.max():,} periods after "
            f"its end. The new rows have {np.isfinite(table).all(axis=1).sum():,} complete ones."
        )
    return table[later.steps.argsort()]
