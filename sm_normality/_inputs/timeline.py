"""Where the values of a sample stand in time, and what to call each."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._notes import list_words
from .._typing import FloatArray, IntArray
from .labels import format_label, quote_label
from .timing import Timing

# Each side of a break has at least this many values, and this share, or it would be outliers.
_FEWEST_A_SIDE, _LEAST_SHARE = 5, 0.05
# The rows that a sentence can list, and those that it gives as a range.
_MOST_LISTED, _FEWEST_IN_A_RANGE = 8, 4


class TimeRegressor(NamedTuple):
    column: int
    name: Hashable
    values: FloatArray


@dataclass(frozen=True)
class Timeline:
    """The rows of one series, or of a panel's units in turn."""

    timing: Timing
    labels: pd.Index
    # What a label names, such as "row"; empty for a date.
    noun: str
    # What dates the rows, if their labels do not.
    clock: TimeRegressor | None = field(default=None, kw_only=True)

    @property
    def by_time(self) -> IntArray | slice:
        """The order that puts the values of all units in time order."""
        return (
            np.argsort(self.timing.times, kind="stable") if self.timing.units > 1 else slice(None)
        )

    @cached_property
    def ranks(self) -> IntArray:
        """The place of each value in that order."""
        return np.arange(len(self.labels))[self.by_time].argsort()

    def first_after(self, count: int) -> int:
        """The row that has this many values before it."""
        return int(np.flatnonzero(self.ranks == count)[0])

    @property
    def is_dated(self) -> bool:
        return not self.noun

    def _name(self, row: int) -> str:
        label = self.labels[row]
        if self.is_dated:
            return quote_label(label) if isinstance(label, tuple) else format_label(label)
        if self.labels.is_unique or len(same := self.labels.get_indexer_for([label])) == 1:
            return quote_label(label)
        return f"{quote_label(label)} (number {np.sum(same <= row)} of the {len(same)} so labelled)"

    def place(self, row: int) -> str:
        """Such as "1984Q1" or "row 17"."""
        return f"{self.noun} {self._name(row)}".strip()

    def moment(self, row: int) -> str:
        """The same for a break, which a time regressor dates better."""
        return (
            self.place(row)
            if self.clock is None
            else f"{self.clock.name!r} = {self.clock.values[row]:.10g}"
        )

    def places(self, rows: Iterable[int]) -> str:
        """Such as "1970Q3 and 1970Q4", or "rows 3, 7 and 9"."""
        each = [self._name(row) for row in self.in_label_order(rows)]
        noun = f"{self.noun}s" if self.noun and len(each) > 1 else self.noun
        return f"{noun} {list_words(each)}".strip()

    def some_places(self, rows: Sequence[int]) -> str:
        """The same; or a range of numbers, or their count, if a sentence has no room for them."""
        labels = self.labels[list(rows)]
        are_numbered = self.noun and labels.dtype.kind == "i" and labels.is_unique
        if are_numbered and _FEWEST_IN_A_RANGE <= len(rows) == labels.max() - labels.min() + 1:
            return f"{self.noun}s {labels.min()} to {labels.max()}"
        if len(rows) > _MOST_LISTED:
            return f"{len(rows):,} {self.noun or 'date'}s"
        return self.places(rows)

    def in_label_order(self, rows: Iterable[int]) -> list[int]:
        """So that undated rows are listed alike in whatever order they were given."""
        rows = sorted(rows)
        try:
            return rows if self.is_dated else sorted(rows, key=self.labels.__getitem__)
        except TypeError:  # Labels that cannot be compared.
            return rows

    @cached_property
    def splits(self) -> IntArray:
        """The numbers of values that can come before a break: whole dates, and not too few."""
        times = self.timing.times[self.by_time]
        fewest = max(_FEWEST_A_SIDE, int(_LEAST_SHARE * len(times)))
        counts = np.flatnonzero(np.diff(times)) + 1
        return counts[(counts >= fewest) & (counts <= len(times) - fewest)]
