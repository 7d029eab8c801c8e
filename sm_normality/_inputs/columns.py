"""Arrays split into their series, and series put on the same rows."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .sample import Column
from .text_dates import read_text_dates

_ACCEPTED = "Pass an array, a list, a Series, a DataFrame or a fitted model."


def from_polars(data: Any) -> pd.Series | pd.DataFrame:
    """Through NumPy, as Polars' own conversion to pandas needs PyArrow."""
    if hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: from_polars(column) for column in data.get_columns()})
    if not hasattr(data, "to_numpy"):
        raise TypeError(f"Cannot test a Polars {type(data).__name__}. {_ACCEPTED}")
    return pd.Series(data.to_numpy(), name=data.name or None)


def as_array(data: Any) -> np.ndarray:
    """`data` as an array, or an error that says why it is not one."""
    if isinstance(data, np.ma.MaskedArray):
        return data
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise TypeError("The data are text or a path. Read the file with pandas.read_csv first.")
    if isinstance(data, set | frozenset):
        raise TypeError(f"A set has no order and no repeated values. {_ACCEPTED}")
    if hasattr(data, "ngroups"):
        raise TypeError("Cannot test a GroupBy. Pass the DataFrame itself, with by=.")
    if hasattr(data, "toarray"):
        raise TypeError("Cannot test a sparse matrix. Convert it with toarray().")
    if isinstance(data, Iterable) and not hasattr(data, "__len__"):
        data = list(data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(
            "The data have rows of unequal length. Put several series in a dict or a DataFrame."
        ) from None
    if array.ndim == 0:
        raise TypeError(f"Cannot test a single {type(data).__name__}. {_ACCEPTED}")
    # NumPy turns every number into text when a list holds one string.
    return np.asarray(data, dtype=object) if array.dtype.kind in "US" else array


def split_array(array: np.ndarray, shortest: int) -> list[Column]:
    """One column for each field or column of the array."""
    if array.dtype.names:
        return [Column(array[name], name) for name in array.dtype.names]
    if array.ndim == 1:
        return [Column(array)]
    if array.ndim > 2:
        raise ValueError(
            f"The data have {array.ndim} dimensions. Reshape them to one series a column."
        )
    rows, count = array.shape
    if 0 < rows < min(count, shortest):
        raise ValueError(
            f"The data have {rows} row(s) and {count} columns, and each column is a series, so "
            "each is too short. Transpose them."
        )
    return [Column(array[:, i], i if count > 1 else None) for i in range(count)]


def _comparable(index: Any) -> pd.Index:
    spelt = read_text_dates(index)
    return index if spelt is None or spelt.dates.hasnans else spelt.dates


def align(columns: list[Column]) -> list[Column]:
    """The columns on the same rows: by label where their indexes differ, with NaN to fill."""
    indexes = [column.index for column in columns if column.index is not None]
    if len(indexes) < len(columns) or all(index.equals(indexes[0]) for index in indexes):
        if len({len(column.values) for column in columns}) > 1:
            raise ValueError("The series differ in length. Align them in one DataFrame.")
        if all(index.equals(indexes[0]) for index in indexes):
            index = indexes[0] if indexes else None
            return [replace(column, index=index) for column in columns]
        raise ValueError("Only some series have dates, and those differ. Give each its dates.")
    columns = [replace(column, index=_comparable(column.index)) for column in columns]
    indexes = [column.index for column in columns]
    if repeated := [c.name for c in columns if c.index is not None and not c.index.is_unique]:
        raise ValueError(
            f"Series {repeated[0]!r} has repeated dates, so it cannot be aligned with the others. "
            "Remove the duplicates."
        )
    try:
        index = indexes[0].append(indexes[1:]).unique().sort_values()
    except TypeError:
        raise ValueError(
            "The series have indexes of different kinds, so they cannot be aligned. Give them all "
            "dates of one kind, with or without a time zone."
        ) from None

    def moved(column: Column) -> Column:
        values = pd.Series(column.values).set_axis(column.index).reindex(index)
        lost: dict[str, Any] = {"rows": None, "absent": 0, "origin": None, "given": None}
        return replace(column, values=values, index=index, **lost)

    return [moved(column) for column in columns]


def comes_from(value: Any, package: str) -> bool:
    """Whether `value` is of a class of that package, which need not be installed."""
    return any(cls.__module__.partition(".")[0] == package for cls in type(value).__mro__)
