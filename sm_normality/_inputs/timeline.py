"""Where the values of a sample stand in time, and what to call each."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._notes import list_words
from .._typing import IntArray
from .labels import format_label, quote_label
from .timing import Timing

# Each side of a break has at least this many values, and this share, or it would be outliers.
_FEWEST_A_SIDE, _LEAST_SHARE = 5, 0.05


@dataclass(frozen=True)
class Timeline:
    """The rows of one series, or of a panel's units in turn."""

    timing: Timing
    labels: pd.Index
    # What a label names, such as "row"; empty for a date.
    noun: str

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

    def place(self, row: int) -> str:
        """Such as "1984Q1" or "row 17"."""
        label = self.labels[row]
        is_date = self.is_dated and not isinstance(label, tuple)
        return format_label(label) if is_date else f"{self.noun} {quote_label(label)}".strip()

    def places(self, rows: Iterable[int]) -> str:
        """Such as "row 3, row 7 and row 9"."""
        return list_words([self.place(row) for row in sorted(rows)])

    @cached_property
    def splits(self) -> IntArray:
        """The numbers of values that can come before a break: whole dates, and not too few."""
        times = self.timing.times[self.by_time]
        fewest = max(_FEWEST_A_SIDE, int(_LEAST_SHARE * len(times)))
        counts = np.flatnonzero(np.diff(times)) + 1
        return counts[(counts >= fewest) & (counts <= len(times) - fewest)]
