"""One column of any type, as float64 with NaN for what is missing."""

import datetime
import decimal
import numbers
import sys
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Kind, Note, refusal
from .._typing import FloatArray
from .text_causes import describe_text

_SINGLE_EPSILON = float(np.finfo(np.float32).eps)
_DATES = (
    datetime.date,
    datetime.time,
    datetime.timedelta,
    np.datetime64,
    np.timedelta64,
    pd.Period,
)
_HAS_DATES = Kind(
    "has_dates",
    "{series} holds dates or durations. Put the dates in the index and pass the measurements.",
)
_HAS_COMPLEX = Kind(
    "has_complex", "{series} holds complex numbers. Test the real and imaginary parts separately."
)
_HAS_OBJECTS = Kind(
    "has_objects",
    "{series} holds {kind} objects, not numbers. Pass one number an observation; put series of "
    "unequal length in a dict or a DataFrame.",
)


def to_float(values: Any, name: Hashable) -> FloatArray:
    """A new float64 array of the values of the series with this name."""
    if isinstance(values, np.ma.MaskedArray):
        present = ~np.ma.getmaskarray(values)
        converted = np.full(len(values), np.nan)
        converted[present] = to_float(values.data[present], name)
        return converted
    if isinstance(values, pd.Series):
        if isinstance(values.dtype, np.dtype):
            values = values.to_numpy()
        elif values.dtype.kind in "fiub":
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            values = values.to_numpy(dtype=object)
    if values.dtype.kind in "fiub":
        return np.array(values, dtype=np.float64)
    if reason := _why_not_numbers(values):
        raise refusal(reason.about(name), TypeError)
    return np.where(pd.isna(values), np.nan, values.astype(object)).astype(np.float64)


def precision_of(values: Any) -> float:
    """The relative error that a few roundings to the stored type leave in the values."""
    dtype = getattr(values.dtype, "numpy_dtype", values.dtype)
    is_single = isinstance(dtype, np.dtype) and dtype == np.float32
    return 4 * (_SINGLE_EPSILON if is_single else sys.float_info.epsilon)


def _why_not_numbers(values: np.ndarray) -> Note | None:
    if values.dtype.kind in "Mm":
        return _HAS_DATES()
    present = values[~pd.isna(values)].astype(object)
    kinds = set(map(type, present))
    if any(issubclass(kind, _DATES) for kind in kinds):
        return _HAS_DATES()
    if any(issubclass(kind, str | bytes) for kind in kinds):
        return describe_text(present)
    for kind in kinds:
        if issubclass(kind, numbers.Real | decimal.Decimal | np.bool_):
            continue
        is_complex = issubclass(kind, numbers.Complex)
        return _HAS_COMPLEX() if is_complex else _HAS_OBJECTS(kind=kind.__name__)
    return None
