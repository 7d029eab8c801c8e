"""The labels of groups= and of by= on a fit, matched to the rows that are tested."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._typing import IntArray
from .grouping import Grouping, factor_of
from .text_causes import list_columns

# A list of more entries holds labels, since no test takes so few rows.
MOST_KEYS = 4


@dataclass(frozen=True, eq=False)
class GivenRows:
    """Where the values of a column stand among the rows that the user gave."""

    # Their positions, for each number of rows that labels may have: before and after some
    # were dropped.
    places: dict[int, IntArray]
    # Their own labels, if they had any.
    index: pd.Index | None = None
    # Gives the variables that go with them: frames of any of those lengths.
    frames: Callable[[], Sequence[pd.DataFrame]] = tuple

    def take(self, rows: Any) -> GivenRows:
        places = {count: places[rows] for count, places in self.places.items()}
        return replace(self, places=places, index=None if self.index is None else self.index[rows])

    def keys(self, given: Any, argument: str) -> list[pd.Series]:
        """The labels of the values, under each of the one or several keys that were `given`."""
        return [self._match(self._labels(key, argument), argument) for key in self.split(given)]

    def split(self, given: Any) -> list[Any]:
        """One or several keys, each a name or labels."""
        if hasattr(given, "get_columns"):  # Polars
            return list(given.get_columns())
        if isinstance(given, np.ndarray) and given.ndim == 2:
            return list(given if len(given) <= MOST_KEYS < given.shape[1] else given.T)
        if isinstance(given, pd.DataFrame):
            return [column for _, column in given.items()]
        is_list = isinstance(given, list | tuple) and len(given) <= MOST_KEYS
        is_labels = is_list and len(given) in self.places
        return list(given) if is_list and not is_labels and self._find(given) is None else [given]

    def _find(self, name: Any) -> pd.Series | None:
        if not pd.api.types.is_hashable(name):
            return None
        for frame in self.frames():
            if name in (names := list(frame.columns)):
                return frame.iloc[:, names.index(name)]
        if self.index is not None and name is not None and name in self.index.names:
            return pd.Series(self.index.get_level_values(name), self.index)
        return None

    def _labels(self, key: Any, argument: str) -> Any:
        if (found := self._find(key)) is not None:
            return found
        if isinstance(key, dict | set | frozenset) or callable(key):
            raise TypeError(
                f"{argument}= takes a label for each row, or the name of a column; not a "
                f"{type(key).__name__}."
            )
        if not pd.api.types.is_list_like(key):
            names = list(dict.fromkeys(n for frame in self.frames() for n in frame.columns[:20]))
            known = list_columns(names, key) if names else "These data have no other columns."
            raise ValueError(
                f"{argument}={key!r} is neither a column nor an index level. {known} Or pass the "
                "labels themselves, one a row."
            )
        if getattr(key, "ndim", 1) > 1:
            raise ValueError(f"{argument}= takes one label a row, with a column for each factor.")
        if isinstance(key, pd.Series | pd.Index):
            return key
        name = getattr(key, "name", None) or None
        labels = key.to_numpy() if hasattr(key, "to_numpy") else key
        return pd.Index(labels, name=name, tupleize_cols=False)

    def _match(self, labels: pd.Series | pd.Index, argument: str) -> pd.Series:
        places = self.places.get(len(labels))
        if isinstance(labels, pd.Series) and self.index is not None:
            if places is None or not labels.index[places].equals(self.index):
                return self._align(labels, self.index, argument)
        elif places is None:
            counts = " or ".join(f"{count:,}" for count in self.places)
            raise ValueError(
                f"{argument}= has {len(labels):,} labels, and the data have {counts} rows. Give "
                "one label a row, or a Series with the data's index."
            )
        return pd.Series(pd.Index(labels).to_flat_index()[places], name=labels.name)

    @staticmethod
    def _align(labels: pd.Series, index: pd.Index, argument: str) -> pd.Series:
        remedy = "Give them the data's index, or pass labels.to_numpy() to match by position."
        if not labels.index.is_unique:
            raise ValueError(
                f"The index of {argument}= differs from the data's and has repeated entries, so "
                f"the labels cannot be aligned. {remedy}"
            )
        own, wanted = labels.index.to_flat_index(), index.to_flat_index()
        if not wanted.isin(own).any():
            raise ValueError(
                f"The index of {argument}= has nothing in common with the data's, so the labels "
                f"cannot be aligned. {remedy}"
            )
        return labels.set_axis(own).reindex(wanted).reset_index(drop=True)


def rows_as_given(count: int, index: pd.Index | None, *frames: pd.DataFrame) -> GivenRows:
    """Of values that are all there, in their own order."""
    return GivenRows({count: np.arange(count)}, index, partial(tuple, frames))


def read_groups(given: Any, rows: GivenRows) -> Grouping:
    """From the user's groups=."""
    keys = rows.keys(given, "groups")
    if not keys:
        raise ValueError("groups= is empty. Give a label for each row, or the name of a column.")
    names: list[Hashable] = [key.name for key in keys]
    if len(keys) > 1:
        is_clear = None not in names and len(set(names)) == len(names)
        names = names if is_clear else [f"factor {i}" for i in range(1, len(keys) + 1)]
    try:
        return Grouping(tuple(map(factor_of, keys, names)))
    except TypeError:
        raise TypeError(
            "groups= holds lists or the like, which are no labels. For two factors, pass a list "
            "of two sets of labels."
        ) from None
