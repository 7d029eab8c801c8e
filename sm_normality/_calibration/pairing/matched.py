"""The rows of a forecast beside their observations, and the labels that the two give them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._claims.forecast import HORIZON_NAMES, Forecast
from ..._inputs.frames import Layout
from ..._inputs.keys import rows_as_given
from ..._notes import Note
from ..._typing import IntArray
from .matching import RowLabels, comparable, match, rows_of
from .observed import Observed, by_names


@dataclass(frozen=True, eq=False)
class Matched:
    """The rows of a forecast that have an observation, and the places of those."""

    own: RowLabels
    rows: IntArray
    observed: RowLabels
    places: IntArray

    @property
    def sides(self) -> tuple[tuple[RowLabels, IntArray], ...]:
        return (self.own, self.rows), (self.observed, self.places)

    def labels(self, by: Any) -> dict[Hashable, pd.Index]:
        """Those that tell series apart, from either side."""
        found: dict[Hashable, pd.Index] = {}
        for side, rows in self.sides:
            found = {name: labels[rows] for name, labels in side.units.items()} | found
        if by is None:
            return found
        side, rows = self.sides[0 if self.observed.frame is None else 1]
        frames = [each.frame for each, _ in self.sides if each.frame is not None]
        given = rows_as_given(side.count, None if side.frame is None else side.frame.index, *frames)
        for key in given.split(by):
            if not (isinstance(key, str) and key in found):
                (labels,) = given.keys(key, "by")
                found[labels.name or "group"] = pd.Index(labels)[rows]
        return found

    def horizons(self, horizon: Any) -> pd.Index | None:
        """If each row has its own: in a column, as given, or by its place after its origin."""
        # Among observations, a column "h" may be one more series.
        for (side, rows), names in zip(self.sides, (HORIZON_NAMES, ["horizon"]), strict=True):
            for name in [horizon] if isinstance(horizon, str) else names:
                if (column := side.column(name)) is not None and column.dtype.kind in "iu":
                    return column[rows]
        own = self.own
        if isinstance(horizon, pd.Series | np.ndarray) and len(horizon) == own.count:
            return pd.Index(horizon)[self.rows]
        if own.origins is None or own.time is None:
            return None
        keys = [each.to_numpy() for each in (*own.units.values(), own.origins)]
        ranks = pd.Series(own.time.factorize(sort=True)[0]).groupby(keys).rank(method="dense")
        # Rows of one horizon that were picked out of many are all first after their origins.
        if ranks.max() == 1 and horizon is not None:
            return None
        return pd.Index(ranks.astype(int))[self.rows]

    def dates(self, are_origins: bool) -> tuple[pd.Index | None, Hashable]:
        """From the side that knows them best; and their column, if they have one."""
        prefers_own = self.own.has_time_column or (self.observed.is_numbered and not are_origins)
        for side, rows in self.sides[0 if prefers_own else 1 :]:
            if side.time is not None:
                return side.time[rows], side.time.name if side.has_time_column else None
        return None, None


def match_rows(
    observed: Observed, forecast: Forecast, layout: Layout
) -> tuple[Matched, list[Note]]:
    count, labels = forecast.form.length, forecast.labels
    if count is None:
        count, labels = observed.rows.count, None
    if not count or not observed.rows.count:
        raise ValueError("The observations or the forecast are empty. Check the selection.")
    own = rows_of(count, labels, layout.time, by_names(layout))
    if layout.time is not None and not (own.has_time_column or observed.rows.has_time_column):
        raise ValueError(f"time={layout.time!r} is neither a column nor an index level.")
    if forecast.lead is None:
        places, notes = match(observed.rows, own)
    else:
        places, notes = _ahead(observed, own, forecast), []
    rows = np.flatnonzero(places >= 0)
    return Matched(own, rows, observed.rows, places[rows]), notes


def _ahead(observed: Observed, own: RowLabels, forecast: Forecast) -> IntArray:
    """For rows that may be labelled by their origins, which lie on the model's own calendar."""
    assert forecast.lead is not None and own.time is not None
    known = observed.rows.time
    if known is None:
        is_by_position = own.time.dtype.kind in "iu" and own.count != observed.rows.count
        if not is_by_position and own.count != observed.rows.count:
            raise ValueError(
                f"There are {observed.rows.count:,} observations and {own.count:,} forecasts. "
                "Pass the observations as a Series with the dates that the model had."
            )
        known = pd.RangeIndex(observed.rows.count) if is_by_position else own.time
    dated = replace(
        observed.rows, time=known, frame=pd.DataFrame(index=known), has_time_column=False
    )
    known, origins = comparable(known, own.time)
    is_later = known > origins[-1] if known.dtype == origins.dtype else np.zeros(len(known), bool)
    calendar = origins.append(known[is_later].sort_values())
    places = match(dated, RowLabels(len(calendar), pd.DataFrame(index=calendar), calendar))[0]
    at_origins = pd.to_numeric(observed.values, errors="coerce").iloc[places[: own.count]]
    lead = forecast.lead(at_origins.where(places[: own.count] >= 0))
    return np.append(places, np.full(lead, -1))[lead : lead + own.count]
