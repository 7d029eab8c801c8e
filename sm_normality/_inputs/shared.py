"""What is read from an index, once for all the series that share it."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._notes import Note
from .._typing import IntArray
from .calendar import take_labels
from .order import time_order
from .text_dates import read_as_part_of


class SharedIndexes:
    """Lives for one run. Series with equal labels leave it with the same objects."""

    def __init__(self) -> None:
        # By identity. The index itself is kept, so that no other can take its place in memory.
        self._seen: dict[int, tuple[pd.Index, pd.Index]] = {}
        self._equal: dict[Hashable, pd.Index] = {}
        self._orders: dict[Hashable, tuple[IntArray | None, list[Note]]] = {}
        self._taken: dict[Hashable, tuple[pd.Index | None, IntArray]] = {}

    def one_of(self, index: pd.Index) -> pd.Index:
        """The first index seen that is just like this one."""
        if id(index) not in self._seen:
            self._seen[id(index)] = index, self._equal.setdefault(_contents(index), index)
        return self._seen[id(index)][1]

    def time_order(
        self, index: pd.Index, can_move: bool, column: Hashable
    ) -> tuple[IntArray | None, list[Note]]:
        index = self.one_of(index)
        if (key := (id(index), can_move, column)) not in self._orders:
            self._orders[key] = time_order(index, can_move, column)
        return self._orders[key]

    def take(self, index: pd.Index | None, rows: IntArray) -> tuple[pd.Index | None, IntArray]:
        """The labels of these rows, and the rows."""
        index = None if index is None else self.one_of(index)
        if (key := (id(index), rows.tobytes())) not in self._taken:
            rows = np.frombuffer(key[1], rows.dtype)  # Read-only, and no second copy.
            self._taken[key] = None if index is None else _labels(index, rows), rows
        return self._taken[key]


def _labels(index: pd.Index, rows: IntArray) -> pd.Index:
    labels = take_labels(index, rows)
    read_as_part_of(labels, index, rows)
    return labels


def _contents(index: pd.Index) -> Hashable:
    labels: Hashable = id(index)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        labels = index.asi8.tobytes(), index.freq
    elif isinstance(index, pd.RangeIndex):
        labels = index.start, index.stop, index.step
    elif isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf":
        labels = index.to_numpy().tobytes()
    elif index.inferred_type == "string":
        labels = tuple(index.tolist())
    return type(index).__name__, index.dtype, index.name, labels
