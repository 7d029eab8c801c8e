"""Observations and forecasts, put side by side for each series, model and horizon."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.arguments import check_integer
from .._inputs.columns import as_array, from_polars
from .._inputs.frames import Layout, rows_by_keys
from .._inputs.keys import rows_as_given
from .._models.residuals import comes_from
from .._notes import Note
from .._typing import IntArray
from .forecast import HORIZON_NAMES, Forecast
from .matching import Rows, comparable, match, rows_of
from .reading import read_forecast

# A horizon of these types chooses among those of the rows.
_CHOICES = (numbers.Integral, list, tuple, range)
Keys = dict[Hashable, Hashable]


@dataclass(frozen=True, eq=False)
class Pair:
    """The observations as they were given, and the rows of the forecast that are for them."""

    keys: Keys
    observed: pd.Series
    index: pd.Index | None
    # The column that the index is from, if any.
    time_column: Hashable
    forecast: Forecast
    rows: IntArray
    # The first row of the forecast for this series, whether or not it was observed.
    first: int
    horizon: int


@dataclass(frozen=True, eq=False)
class Unpaired:
    keys: Keys
    error: Exception


@dataclass(frozen=True, eq=False)
class _Observed:
    name: Hashable
    values: pd.Series
    rows: Rows


def pair_up(observed: Any, forecast: Any, horizon: Any, layout: Layout) -> list[Pair | Unpaired]:
    """`forecast` may be a Forecast already, which then stands for every series."""
    series = _read_observed(observed, layout)
    found: list[Pair | Unpaired] = []
    for keys, given, steps in _entries(forecast, horizon, [each.name for each in series], {}):
        try:
            forecasts = [given] if isinstance(given, Forecast) else read_forecast(given)
            chosen = _of_series(_of_horizons(forecasts, steps), series)
            couples = [(one, each) for each in chosen for one in _partners(series, each, keys)]
        except (ValueError, TypeError) as error:
            found.append(Unpaired(keys, error))
            continue
        for one, each in couples:
            own: Keys = {**keys, **each.keys, "series": one.name}
            try:
                found += _split(one, each, own, steps, layout)
            except (ValueError, TypeError) as error:
                found.append(Unpaired(own, error))
    return found


def _by_names(layout: Layout) -> list[Any]:
    keys = layout.by if isinstance(layout.by, list) else [layout.by]
    return [key for key in keys if isinstance(key, str)] if len(keys) <= 4 else []


def _read_observed(observed: Any, layout: Layout) -> list[_Observed]:
    if isinstance(observed, Mapping):
        if not observed:
            raise ValueError("The observations are empty: there is no series. Check the selection.")
        return [
            replace(each, name=name)
            for name, values in observed.items()
            for each in _read_observed(values, layout)[:1]
        ]
    if comes_from(observed, "polars"):
        observed = from_polars(observed)
    if isinstance(observed, pd.Series):
        rows = rows_of(
            len(observed), observed.to_frame().iloc[:, :0], layout.time, _by_names(layout)
        )
        return [_Observed(observed.name, observed, rows)]
    if isinstance(observed, pd.DataFrame):
        return _read_frame(observed, layout)
    array = as_array(observed)
    if array.ndim > 2:
        raise ValueError(
            f"The observations have {array.ndim} dimensions. Give one series a column."
        )
    columns = array[:, None].T if array.ndim == 1 else array.T
    return [
        _Observed(i if len(columns) > 1 else None, pd.Series(column), Rows(len(array)))
        for i, column in enumerate(columns)
    ]


def _read_frame(frame: pd.DataFrame, layout: Layout) -> list[_Observed]:
    rows = rows_of(len(frame), frame, layout.time, _by_names(layout))
    if layout.value is not None:
        names = list(layout.value) if isinstance(layout.value, list) else [layout.value]
    elif "y" in frame.columns and "ds" in frame.columns:
        names = ["y"]
    else:
        time = rows.time.name if rows.has_time_column and rows.time is not None else None
        labels = [*rows.units, time, layout.time, *HORIZON_NAMES]
        names = [name for name in frame.columns if name not in labels]
    if unknown := [name for name in names if name not in frame.columns]:
        raise ValueError(
            f"value={unknown[0]!r} is not a column. The columns are {list(frame.columns[:20])}."
        )
    if not names:
        raise ValueError("The observations are empty: there are no columns. Check the selection.")
    return [_Observed(name, values, rows) for name, values in frame.items() if name in names]


def _entries(
    forecast: Any, horizon: Any, series: list[Hashable], keys: Keys
) -> Iterator[tuple[Keys, Any, Any]]:
    """The keys of each forecast in a dict, the forecast, and its horizon if one is given."""
    # A dict of arrays from statsforecast, or by level, is one forecast.
    names = list(forecast) if isinstance(forecast, Mapping) else []
    is_one = any(isinstance(name, float) or str(name).startswith("lo-") for name in names)
    if not isinstance(forecast, Mapping) or is_one:
        if isinstance(horizon, Mapping):
            horizon = next((horizon[key] for key in keys.values() if key in horizon), None)
        yield keys, forecast, keys.get("horizon", horizon)
        return
    if not names:
        raise ValueError("The forecast is an empty dict. Give one for each model or series.")
    if len(series) > 1 and "series" not in keys and any(name in series for name in names):
        kind = "series"
    elif all(isinstance(name, numbers.Integral) and int(name) > 0 for name in names):
        kind = "horizon" if horizon is None or isinstance(horizon, list) else "model"
    else:
        kind = "model" if "model" not in keys else "variant"
    for i, (name, each) in enumerate(forecast.items()):
        is_paired = isinstance(horizon, list) and len(horizon) == len(names)
        yield from _entries(
            each, horizon[i] if is_paired else horizon, series, {**keys, kind: name}
        )


def _of_horizons(forecasts: list[Forecast], horizon: Any) -> list[Forecast]:
    """Those that were asked for, if the object has one for each."""
    if horizon is None or "horizon" not in forecasts[0].keys:
        return forecasts
    wanted = [check_integer("horizon", each, 1) for each in np.atleast_1d(horizon).tolist()]
    known = [each.keys["horizon"] for each in forecasts]
    if missing := [each for each in wanted if each not in known]:
        raise ValueError(
            f"horizon={missing[0]} is not in this forecast, which has {known[:20]}. Make it with "
            "that horizon."
        )
    return [forecasts[known.index(each)] for each in wanted]


def _of_series(forecasts: list[Forecast], series: list[_Observed]) -> list[Forecast]:
    """Those for the series that were observed. Others of a lone series are rival models."""
    names = [each.name for each in series]
    if named := [
        each for each in forecasts if "series" in each.keys and each.keys["series"] in names
    ]:
        return named
    if len(series) > 1 or len(forecasts) == 1 or "series" not in forecasts[0].keys:
        return forecasts
    return [replace(each, keys={"model": each.keys["series"]}) for each in forecasts]


def _partners(series: list[_Observed], forecast: Forecast, keys: Keys) -> list[_Observed]:
    name = {**forecast.keys, **keys}.get("series")
    named = [each for each in series if each.name == name]
    if name is None or named or len(series) == 1:
        return named or series
    if isinstance(name, int) and 0 <= name < len(series):
        return [series[name]]
    raise ValueError(
        f"The forecast is for {name!r}, and the observations have only "
        f"{[each.name for each in series[:20]]}. Give them the same names."
    )


@dataclass(frozen=True, eq=False)
class _Matched:
    """The rows of a forecast that have an observation, and the places of those."""

    own: Rows
    rows: IntArray
    observed: Rows
    places: IntArray

    @property
    def sides(self) -> tuple[tuple[Rows, IntArray], ...]:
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
        for side, rows in self.sides:
            for name in [horizon] if isinstance(horizon, str) else HORIZON_NAMES:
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


def _match(observed: _Observed, forecast: Forecast, layout: Layout) -> tuple[_Matched, list[Note]]:
    count, labels = forecast.form.length, forecast.labels
    if count is None:
        count, labels = observed.rows.count, None
    if not count or not observed.rows.count:
        raise ValueError("The observations or the forecast are empty. Check the selection.")
    own = rows_of(count, labels, layout.time, _by_names(layout))
    if layout.time is not None and not (own.has_time_column or observed.rows.has_time_column):
        raise ValueError(f"time={layout.time!r} is neither a column nor an index level.")
    if forecast.lead is None:
        places, notes = match(observed.rows, own)
    else:
        places, notes = _ahead(observed, own, forecast), []
    rows = np.flatnonzero(places >= 0)
    return _Matched(own, rows, observed.rows, places[rows]), notes


def _split(
    observed: _Observed, forecast: Forecast, keys: Keys, horizon: Any, layout: Layout
) -> list[Pair]:
    """By the labels of series, and by horizon where the rows have their own."""
    matched, notes = _match(observed, forecast, layout)
    forecast = replace(forecast, notes=(*forecast.notes, *notes))
    labels = matched.labels(layout.by)
    steps = None if "horizon" in keys else matched.horizons(horizon)
    wanted: Any = None
    if steps is not None:
        labels = {name: each for name, each in labels.items() if not each.equals(steps)}
        labels["horizon"] = steps
        wanted = pd.Series(horizon).tolist() if isinstance(horizon, _CHOICES) else None
    elif horizon is not None:
        keys = {"horizon": horizon, **keys}
    groups: list[tuple[Keys, IntArray]] = [({}, np.arange(len(matched.rows)))]
    if labels:
        groups = rows_by_keys([pd.Series(each.to_numpy(), name=k) for k, each in labels.items()])
    dates, column = matched.dates(are_origins=forecast.lead is not None)
    pairs = []
    for identity, taken in groups:
        own, rows = identity | keys, matched.rows[taken]
        step = check_integer("horizon", own.get("horizon", 1), 1)
        if wanted is None or step in wanted:
            values = observed.values.iloc[matched.places[taken]]
            index, first = None if dates is None else dates[taken], int(rows[0]) if labels else 0
            pairs.append(Pair(own, values, index, column, forecast, rows, first, step))
    if not pairs:
        raise ValueError(f"No forecast is horizon={horizon!r} steps ahead. Omit it to test each.")
    return pairs


def _ahead(observed: _Observed, own: Rows, forecast: Forecast) -> IntArray:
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
    places = match(dated, Rows(len(calendar), pd.DataFrame(index=calendar), calendar))[0]
    at_origins = pd.to_numeric(observed.values, errors="coerce").iloc[places[: own.count]]
    lead = forecast.lead(at_origins.where(places[: own.count] >= 0))
    return np.append(places, np.full(lead, -1))[lead : lead + own.count]
