"""What the search for one cause found."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from .._inputs.labels import format_label, quote_label
from .._inputs.timing import Timing
from .._nulls.simulation import Step
from .._typing import FloatArray, IntArray

# BIC's penalty, in logs of n, for a parameter found by searching over dates.
SEARCHED = 2.5
# Each side of a break has at least this many values, and this share, or it would be outliers.
_FEWEST_A_SIDE, _LEAST_SHARE = 5, 0.05
# The causes that lie in the order of the rows; and those that are the shape of the shocks.
IN_THE_MEAN = "level_shift", "trend", "season"
IN_THE_ORDER = "variance_break", "volatility_clustering", *IN_THE_MEAN
OF_SHAPE = "skewness", "heavy_tails", "light_tails"


@dataclass(frozen=True)
class Setting:
    """A series, as every search sees it. Its values are in standard units."""

    timing: Timing
    labels: pd.Index
    mean: float
    scale: float
    # Whether the values are a positive quantity, rather than residuals or changes.
    is_positive: bool
    periods: tuple[int, ...]
    # What a label names, such as "row"; empty for a date.
    noun: str = ""
    # What to call the values, and those that a search of shocks is given.
    values: str = "values"
    shocks: str = "shocks"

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

    @cached_property
    def splits(self) -> IntArray:
        """The numbers of values that can come before a break: whole dates, and not too few."""
        times = self.timing.times[self.by_time]
        fewest = max(_FEWEST_A_SIDE, int(_LEAST_SHARE * len(times)))
        counts = np.flatnonzero(np.diff(times)) + 1
        return counts[(counts >= fewest) & (counts <= len(times) - fewest)]


@dataclass(frozen=True, eq=False)
class Disturbed(Step):
    """Gives clean replicates what was found in the data: a deviation and a mean for each row."""

    spread: FloatArray | float = 1.0
    centre: FloatArray | float = 0.0

    def apply(self, paths: FloatArray) -> FloatArray:
        return paths * self.spread + self.centre


@dataclass(frozen=True)
class Finding:
    """
    One candidate cause, as found in the values or in their shocks.

    `repair` does the whole search again on each replicate. `restore` puts what was found
    here into clean replicates first, so that they give it what the data gave it.
    """

    cause: str
    text: str
    size: float
    repaired: FloatArray
    # What the likelihood of the repaired values overstates: the penalty, less twice the log
    # Jacobian.
    cost: float
    repair: Step | None
    restore: Step | None = None
    on_values: bool = False
    rows: tuple[int, ...] = ()
    # To draw: a mean in standard units, or a deviation relative to the usual one.
    centre: FloatArray | None = field(default=None, repr=False)
    spread: FloatArray | None = field(default=None, repr=False)
