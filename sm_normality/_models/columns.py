"""Any accepted `data`, fitted models included, split into its series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.columns import as_array, from_polars, split_array
from .._inputs.frames import Layout, name_in_group, rows_by_keys, split_frame
from .._inputs.keys import read_groups
from .._inputs.sample import Column
from .._typing import IntArray
from .leverage import DesignOfSubsets
from .registry import model_columns, model_specification

# The least that most statistics need.
FEWEST_ROWS = 8


def split_columns(
    data: Any, layout: Layout | None = None, shortest: int = FEWEST_ROWS, with_effects: bool = False
) -> list[Column]:
    """
    The series in `data`. Only its shape is checked here, so one bad column stops no other.

    A wide array with fewer rows than `shortest` is taken to be transposed. `with_effects` leaves
    a model's random effects in its residuals.
    """
    layout = layout or Layout()
    if type(data).__module__.startswith("polars"):
        data = from_polars(data)
    needs_frame = layout.time is not None or layout.value is not None
    if isinstance(data, pd.DataFrame) or (layout.is_given and isinstance(data, pd.Series)):
        return split_frame(data, layout)
    columns = [] if needs_frame else _own_columns(data, shortest)
    if needs_frame or (layout.is_given and not all(column.model for column in columns)):
        raise TypeError(
            "time= and value= need a DataFrame or a Series, and by= one of those or a fitted "
            "model. Wrap the data in pandas.DataFrame."
        )
    if with_effects:
        columns = [_with_effects(column) for column in columns]
    if layout.groups is not None:
        columns = [c.in_groups(read_groups(layout.groups, c.given_rows)) for c in columns]
    return columns if layout.by is None else split_levels(columns, layout.by)


def _with_effects(column: Column) -> Column:
    if column.with_effects is None:
        return column
    whole = column.with_effects()
    assert whole.origin is not None and column.origin is not None
    origin = replace(whole.origin, specification=column.origin.specification)
    return replace(whole, name=column.name, origin=origin)


def _own_columns(data: Any, shortest: int) -> list[Column]:
    if isinstance(data, list) and data and isinstance(data[0], Column):
        return data
    if isinstance(data, pd.Series):
        return [Column(data, data.name, data.index)]
    if isinstance(data, Mapping):
        columns = [_named_column(name, values) for name, values in data.items()]
    elif isinstance(data, pd.Index):
        return [Column(pd.Series(data), data.name)]
    else:
        residuals = None if isinstance(data, np.ndarray | list | tuple) else model_columns(data)
        columns = _of_fit(data, residuals) if residuals else split_array(as_array(data), shortest)
    if not columns:
        raise ValueError("The data are empty: there are no columns. Check the selection.")
    return columns


def _of_fit(fitted: Any, columns: list[Column]) -> list[Column]:
    """With what advice needs to know of the object that the user holds."""
    if len(columns) > 1:
        return [replace(column, access="equation") for column in columns]
    (column,) = columns
    if column.origin is None or (specification := model_specification(fitted, column)) is None:
        return columns
    return [replace(column, origin=replace(column.origin, specification=specification))]


def single_column(data: Any, layout: Layout | None = None) -> Column:
    """The one series in `data`."""
    columns = split_columns(data, layout)
    if len(columns) > 1:
        raise ValueError(
            f"Expected one series and got {len(columns)}. Select one column, or use "
            "normality_test to test each."
        )
    return columns[0]


def _named_column(name: Any, values: Any) -> Column:
    return replace(single_column(values), name=name)


def split_levels(columns: list[Column], by: Any) -> list[Column]:
    """One column for each level and each equation, as for long data."""
    found: dict[str, list[Column]] = {}
    for column in columns:
        design = column.origin and column.origin.design
        parts = DesignOfSubsets(design) if design else None
        for identity, rows in rows_by_keys(column.given_rows.keys(by, "by")):
            name = name_in_group(identity, column.name, len(columns) == 1)
            level = replace(_level(column, rows, parts), name=name, variable=column.name)
            found.setdefault(repr(identity), []).append(replace(level, groups=identity))
    return [level for levels in found.values() for level in levels]


def _level(column: Column, rows: IntArray, parts: DesignOfSubsets | None) -> Column:
    # What the fit dropped belongs to no level.
    level = column.take(rows, burned=0, absent=0, jointly=None, with_effects=None, access="level")
    if level.origin is None:
        return level
    # What was estimated on all rows hardly adapts to these.
    origin = replace(level.origin, estimation=None, variance_groups=None, specification=None)
    if parts is not None:
        design, matters = parts.at(rows)
        origin = replace(origin, design=design, design_matters=matters)
    return replace(level, origin=origin)
