"""
How the user's observations lie beside their forecast, for code that must combine the two.

A step keeps the forecast's own rows. What it works out from the observations, their dates or `exog`
is on the observations' rows, and is then moved to the forecast's: a row of arch's, for one, is
labelled by its origin, and is for a later observation.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...._calibration.kept import KeptForecast
from ...._code.expressions import Code, given
from ...._inputs.order import tells_time

_TESTED_ALONE = (
    "Give {names} only the rows that were tested, in time order{dated}: row for row, each forecast "
    "and what it is for."
)


class UsersRows:
    """`index` has the dates or the labels of the tested rows."""

    def __init__(self, kept: KeptForecast, index: pd.Index) -> None:
        self._observed, self._forecasts = kept.among_observed, kept.among_forecasts
        offsets = self._observed.rows - self._forecasts.rows
        self._offset, self._is_dated = int(offsets[0]), tells_time(index)
        is_in_step = not np.ptp(offsets) and bool(np.all(np.diff(self._observed.rows) > 0))
        has_own_dates = not self._is_dated or kept.labels.equals(index)
        # Whether code can take them as they were given; if not, the user must cut them.
        self.are_as_given = is_in_step and has_own_dates and not kept.is_one_of_many

    @property
    def positions(self) -> Code:
        """Of the tested rows, in the observations."""
        rows = self._observed.rows
        return given("np.arange(len(y))", rows if self.are_as_given else np.arange(len(rows)))

    def for_each_forecast(self, values: Code) -> Code:
        """These have one for each observation. A forecast that has none gets NaN."""
        if not self.are_as_given or self._observed.is_same(self._forecasts):
            return values
        rows = f"range({self._offset}, {self._offset + self._forecasts.count})"
        text = f"pd.Series(np.asarray({values.text}, float)).reindex({rows}).to_numpy()"
        return Code(text, values.run)

    def instruction(self, names: str) -> str:
        """For a step whose code has these `names`."""
        if self.are_as_given:
            return ""
        dated = ", and 'y' their dates as its index" if self._is_dated else ""
        return _TESTED_ALONE.format(names=names, dated=dated)
