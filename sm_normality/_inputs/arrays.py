"""One column of any type, as float64 with NaN for what is missing."""

from __future__ import annotations

import datetime
import decimal
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from .._typing import FloatArray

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
_GROUPED = r"[-+]?[1-9]\d{0,2}(%s\d{3})+(%s\d+)?"
# (pattern of a number written as text, what it looks like, the read_csv option that reads it)
_NUMBER_STYLES = (
    (_GROUPED % (",", r"\."), "thousands separators", 'thousands=","'),
    (r"[-+]?\d*,\d+([eE][-+]?\d+)?", "decimal commas", 'decimal=","'),
    (
        _GROUPED % (r"\.", ","),
        "decimal commas and thousands separators",
        'decimal=",", thousands="."',
    ),
    (_GROUPED % (r"[\s'\u2019]", "[.,]"), "thousands separators", "thousands= set to that mark"),
)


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
        raise TypeError(_describe_text([v for v in values if isinstance(v, str | bytes)]))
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


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _describe_text(texts: list[str | bytes]) -> str:
    words = [(t.decode("latin-1") if isinstance(t, bytes) else str(t)).strip() for t in texts]
    odd = [word for word in words if not _is_number(word)]
    if not odd:
        return f"holds numbers as text, such as {words[0]!r}. Convert it with pandas.to_numeric."
    numeric = [word for word in odd[:1000] if re.search(r"\d", word)]
    styles = [
        (sum(bool(re.fullmatch(pattern, word)) for word in numeric), look, option)
        for pattern, look, option in _NUMBER_STYLES
    ]
    best = max(count for count, _, _ in styles)
    if best > len(numeric) / 2:
        # "1,234" reads both ways, so then both are named.
        fitting = [(look, option) for count, look, option in styles if count == best]
        looks, options = (" or ".join(part) for part in zip(*fitting, strict=True))
        return (
            f"holds text, such as {numeric[0]!r}, that looks like numbers with {looks}. "
            f"Read the file again with {options} in pandas.read_csv."
        )
    example = odd[0][:40]
    if separator := re.search(r"[;\t]", example):
        return (
            f"holds text, such as {example!r}, that looks like several columns. Read the file "
            f"again with sep={separator.group()!r} in pandas.read_csv."
        )
    if re.match(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}", odd[0]):
        return f"holds dates as text, such as {example!r}. Put them in the index."
    if re.search(r"\d", example):
        return (
            f"holds text, such as {example!r}. Remove units, brackets and typographic signs, "
            "then convert it with pandas.to_numeric."
        )
    return (
        f"holds text, such as {example!r}. Pass numbers; if that marks a missing value, "
        "list it in na_values of pandas.read_csv."
    )
