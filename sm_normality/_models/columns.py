"""Any accepted `data`, fitted models included, split into its series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.columns import as_array, from_polars, split_array
from .._inputs.frames import Layout, split_frame
from .._inputs.sample import Column
from .registry import model_columns

# The least that most statistics need.
FEWEST_ROWS = 8


def split_columns(
    data: Any, layout: Layout | None = None, shortest: int = FEWEST_ROWS
) -> list[Column]:
    """
    The series in `data`. Only its shape is checked here, so one bad column stops no other.

    A wide array with fewer rows than `shortest` is taken to be transposed.
    """
    if isinstance(data, list) and data and isinstance(data[0], Column):
        return data
    if type(data).__module__.startswith("polars"):
        data = from_polars(data)
    if isinstance(data, pd.DataFrame) or (layout and layout.is_given):
        return split_frame(data, layout or Layout())
    if isinstance(data, pd.Series):
        return [Column(data, data.name, data.index)]
    if isinstance(data, Mapping):
        columns = [_named_column(name, values) for name, values in data.items()]
    elif isinstance(data, pd.Index):
        return [Column(pd.Series(data), data.name)]
    else:
        residuals = None if isinstance(data, np.ndarray | list | tuple) else model_columns(data)
        columns = residuals or split_array(as_array(data), shortest)
    if not columns:
        raise ValueError("The data are empty: there are no columns. Check the selection.")
    return columns


def single_column(data: Any) -> Column:
    """The one series in `data`."""
    columns = split_columns(data)
    if len(columns) > 1:
        raise ValueError(
            f"Expected one series and got {len(columns)}. Select one column, or use "
            "normality_test to test each."
        )
    return columns[0]


def _named_column(name: Any, values: Any) -> Column:
    return replace(single_column(values), name=name)
