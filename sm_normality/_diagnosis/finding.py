"""What the search for one cause found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._inputs.labels import format_label
from .._inputs.timing import Timing
from .._typing import FloatArray, IntArray

Transform = Callable[[FloatArray], FloatArray]
# BIC's penalty, in logs of n, for a parameter found by searching over dates.
SEARCHED = 2.5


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

    @property
    def by_time(self) -> IntArray | slice:
        """The order that puts the values of all units in time order."""
        return (
            np.argsort(self.timing.times, kind="stable") if self.timing.units > 1 else slice(None)
        )

    def date(self, row: int) -> str:
        return format_label(self.labels[row])

    def splits(self) -> IntArray:
        """The numbers of values that can come before a break: whole dates, and not too few."""
        times = self.timing.times[self.by_time]
        fewest, counts = max(5, len(times) // 20), np.flatnonzero(np.diff(times)) + 1
        return counts[(counts >= fewest) & (counts <= len(times) - fewest)]


@dataclass(frozen=True)
class Finding:
    """
    One candidate cause, as found in the values or in their shocks.

    `repair` does the whole search again on each row of a batch. `restore` puts what was found
    here into clean replicates first, so that they give it what the data gave it.
    """

    cause: str
    text: str
    size: float
    repaired: FloatArray
    # What the likelihood of the repaired values overstates: the penalty, less twice the log
    # Jacobian.
    cost: float
    repair: Transform | None
    restore: Transform = np.asarray
    on_values: bool = False
    rows: tuple[int, ...] = ()
    # To draw: a mean in standard units, or a deviation relative to the usual one.
    centre: FloatArray | None = field(default=None, repr=False)
    spread: FloatArray | None = field(default=None, repr=False)
