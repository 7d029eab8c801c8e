"""The observations that forecasts are tested on, split into their series."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..._inputs.columns import as_array, comes_from, from_polars
from ..._inputs.frames import Layout
from ..._inputs.keys import MOST_KEYS
from .matching import RowLabels, rows_of


@dataclass(frozen=True, eq=False)
class Observed:
    name: Hashable
    values: pd.Series
    rows: RowLabels


def by_names(layout: Layout) -> list[Any]:
    keys = layout.by if isinstance(layout.by, list) else [layout.by]
    return [key for key in keys if isinstance(key, str)] if len(keys) <= MOST_KEYS else []


def read_observed(observed: Any, layout: Layout) -> list[Observed]:
    if isinstance(observed, Mapping):
        if not observed:
            raise ValueError("The observations are empty: there is no series. Check the selection.")
        return [
            replace(each, name=name if len(found) == 1 else (name, each.name))
            for name, values in observed.items()
            for found in [read_observed(values, layout)]
            for each in found
        ]
    if comes_from(observed, "polars"):
        observed = from_polars(observed)
    if isinstance(observed, pd.Series):
        rows = rows_of(
            len(observed), observed.to_frame().iloc[:, :0], layout.time, by_names(layout)
        )
        return [Observed(observed.name, observed, rows)]
    if isinstance(observed, pd.DataFrame):
        return _read_frame(observed, layout)
    array = as_array(observed)
    if array.ndim > 2:
        raise ValueError(
            f"The observations have {array.ndim} dimensions. Give one series a column."
        )
    columns = array[:, None].T if array.ndim == 1 else array.T
    return [
        Observed(i if len(columns) > 1 else None, pd.Series(column), RowLabels(len(array)))
        for i, column in enumerate(columns)
    ]


def _read_frame(frame: pd.DataFrame, layout: Layout) -> list[Observed]:
    rows = rows_of(len(frame), frame, layout.time, by_names(layout))
    if layout.value is not None:
        names = list(layout.value) if isinstance(layout.value, list) else [layout.value]
    elif "y" in frame.columns and "ds" in frame.columns:
        names = ["y"]
    else:
        time = rows.time.name if rows.has_time_column and rows.time is not None else None
        labels = [*rows.units, time, layout.time, "horizon"]
        names = [name for name in frame.columns if name not in labels]
    if unknown := [name for name in names if name not in frame.columns]:
        raise ValueError(
            f"value={unknown[0]!r} is not a column. The columns are {list(frame.columns[:20])}."
        )
    if not names:
        raise ValueError("The observations are empty: there are no columns. Check the selection.")
    return [Observed(name, values, rows) for name, values in frame.items() if name in names]
