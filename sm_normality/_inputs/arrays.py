"""One column of any type, as float64 with NaN for what is missing."""

from __future__ import annotations

import datetime
import decimal
import numbers
from typing import Any

import numpy as np
import pandas as pd

from .._typing import FloatArray
from .text_causes import describe_text

_DATES = (
    datetime.date,
    datetime.time,
    datetime.timedelta,
    np.datetime64,
    np.timedelta64,
    pd.Period,
)
_HAS_DATES = "holds dates or durations. Put the dates in the index and pass the measurements."
_HAS_COMPLEX = "holds complex numbers. Test the real and imaginary parts separately."


def to_float(values: Any) -> FloatArray:
    """
    A new float64 array of the values.

    An error's message continues a sentence that starts with the name of the series.
    """
    if isinstance(values, np.ma.MaskedArray):
        present = ~np.ma.getmaskarray(values)
        converted = np.full(len(values), np.nan)
        converted[present] = to_float(values.data[present])
        return converted
    if isinstance(values, pd.Series):
        if isinstance(values.dtype, np.dtype):
            values = values.to_numpy()
        elif values.dtype.kind in "fiub":
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            values = values.to_numpy(dtype=object)
    kind = values.dtype.kind
    if kind in "fiub":
        return np.array(values, dtype=np.float64)
    if kind in "Mm":
        raise TypeError(_HAS_DATES)
    if kind == "c":
        raise TypeError(_HAS_COMPLEX)
    return _objects_to_float(values.astype(object))


def precision_of(values: Any) -> float:
    """Relative rounding error that the stored type leaves in the values."""
    dtype = getattr(values.dtype, "numpy_dtype", values.dtype)
    return 2.0**-23 if isinstance(dtype, np.dtype) and dtype == np.float32 else 2.0**-52


def _objects_to_float(values: np.ndarray) -> FloatArray:
    present = ~pd.isna(values)
    kinds = set(map(type, values[present]))
    if any(issubclass(kind, _DATES) for kind in kinds):
        raise TypeError(_HAS_DATES)
    if any(issubclass(kind, str | bytes) for kind in kinds):
        raise TypeError(describe_text(values[present]))
    for kind in kinds:
        if issubclass(kind, numbers.Real | decimal.Decimal | np.bool_):
            continue
        if issubclass(kind, numbers.Complex):
            raise TypeError(_HAS_COMPLEX)
        raise TypeError(
            f"holds {kind.__name__} objects, not numbers. Pass one number an observation; "
            "put series of unequal length in a dict or a DataFrame."
        )
    converted = np.full(len(values), np.nan)
    converted[present] = values[present].astype(np.float64)
    return converted
