"""What a result keeps of a forecast's rows, for its diagnosis."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._claims.outline import Outline
from .._inputs.timing import Timing
from .._storage import Stored
from .._typing import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Places(Stored):
    """Where the tested `rows` are among the `count` that the user gave."""

    count: int
    rows: IntArray

    def take(self, rows: IntArray) -> Places:
        return Places(self.count, self.rows[rows])

    def is_same(self, other: Places) -> bool:
        return self.count == other.count and np.array_equal(self.rows, other.rows)


@dataclass(frozen=True, eq=False)
class KeptForecast(Stored):
    """Each array has a value for every row that was tested."""

    y: FloatArray
    # None for PITs and scores, and for a family of the user's own.
    outline: Outline | None
    among_observed: Places
    among_forecasts: Places
    # Their labels as the observations were given, which need not be their dates.
    labels: pd.Index
    # None if the rows were sorted, and so have no order.
    timing: Timing | None
    # Whether they are the steps of one path, so that a later row is a longer horizon.
    is_path: bool
    # Those of its `Forecast` and its `Pair`.
    as_code: str
    is_one_of_many: bool

    def unordered(self, rows: IntArray) -> KeptForecast:
        """These rows, whose order means nothing."""
        return replace(
            self,
            y=self.y[rows],
            outline=self.outline and self.outline.take(rows),
            among_observed=self.among_observed.take(rows),
            among_forecasts=self.among_forecasts.take(rows),
            labels=self.labels[rows],
            timing=None,
        )
