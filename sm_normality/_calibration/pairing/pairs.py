"""Observations and forecasts, put side by side for each series, model and horizon."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._claims.arrays import NO_COLUMNS
from ..._claims.forms import HORIZON_NAMES, Forecast
from ..._claims.frames import are_columns
from ..._inputs.arguments import check_integer
from ..._inputs.frames import Layout, rows_by_keys
from ..._inputs.keys import rows_as_given
from ..._notes import Note
from ..._typing import BoolArray, FloatArray, IntArray
from ..kept import Places
from .matching import RowLabels, match, row_labels_of, unit_doubts
from .origins import match_ahead, steps_after
from .reading import (
    Observed,
    by_names,
    has_columns,
    read_forecast,
    read_observed,
    without_empty_rows,
)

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
    horizon: int
    # Whether its rows are known to be from many origins.
    is_rolling: bool
    # Those of its rows in the forecast, and in the observations.
    places: tuple[Places, ...]
    # If they are known to be from one, the step of each.
    steps: IntArray | None = None
    # Whether they are some rows of a long table, which has other series or horizons.
    is_one_of_many: bool = False


@dataclass(frozen=True, eq=False)
class Unpaired:
    keys: Keys
    error: Exception


def pair_up(
    observed: Any, forecast: Any, horizon: Any, layout: Layout, levels: FloatArray | str | None
) -> list[Pair | Unpaired]:
    """`forecast` may be a Forecast already, which then stands for every series."""
    observed, forecast = without_empty_rows(observed, forecast)
    series = read_observed(observed, layout)
    found: list[Pair | Unpaired] = []
    names = [each.name for each in series]
    entries = list(_entries(forecast, horizon is None, names, {}))
    if levels is not None and not any(has_columns(given) for _, given in entries):
        raise TypeError(NO_COLUMNS)
    for keys, given in entries:
        try:
            forecasts = (
                [given] if isinstance(given, Forecast) else read_forecast(given, levels, layout)
            )
            chosen = _of_series(_of_horizons(forecasts, keys.get("horizon", horizon)), series)
            couples = [(one, each) for each in chosen for one in _partners(series, each, keys)]
        except (ValueError, TypeError) as error:
            found.append(Unpaired(keys, error))
            continue
        for one, each in couples:
            own: Keys = {**keys, **each.keys, "series": one.name}
            try:
                found += _split(one, each, own, _own_horizon(horizon, own, names), layout)
            except (ValueError, TypeError) as error:
                found.append(Unpaired(own, error))
    return found


def joined(labels: Keys, keys: Keys) -> Keys:
    """The labels of by=, under names that are not among the keys'; and then those."""
    return {f"{name}_group" if name in keys else name: each for name, each in labels.items()} | keys


def _own_horizon(horizon: Any, keys: Keys, series: list[Hashable]) -> Any:
    """From a dict by model or series, or a list with one for each series."""
    if "horizon" in keys:
        return keys["horizon"]
    if isinstance(horizon, list) and len(horizon) == len(series) > 1:
        return horizon[series.index(keys["series"])]
    if not isinstance(horizon, Mapping):
        return horizon
    for key in keys.values():
        if key in horizon:
            return horizon[key]
    raise ValueError(f"horizon= has no entry for any of {list(keys.values())}. Give each one.")


def _entries(
    forecast: Any, may_be_horizons: bool, series: list[Hashable], keys: Keys
) -> Iterator[tuple[Keys, Any]]:
    """Each forecast in a dict, with its keys."""
    names = list(forecast) if isinstance(forecast, Mapping) else []
    if not isinstance(forecast, Mapping) or are_columns(names):
        yield keys, forecast
        return
    if not names:
        raise ValueError("The forecast is an empty dict. Give one for each model or series.")
    are_steps = all(isinstance(name, numbers.Integral) and int(name) > 0 for name in names)
    if len(series) > 1 and "series" not in keys and any(name in series for name in names):
        kind = "series"
    elif are_steps and may_be_horizons:
        kind = "horizon"
    else:
        kind = "model" if "model" not in keys else "variant"
    for name, each in forecast.items():
        yield from _entries(each, may_be_horizons, series, {**keys, kind: name})


def _of_horizons(forecasts: list[Forecast], horizon: Any) -> list[Forecast]:
    """Those that were asked for, if the object has one for each."""
    if not isinstance(horizon, _CHOICES) or "horizon" not in forecasts[0].keys:
        return forecasts
    wanted = [check_integer("horizon", each, 1) for each in pd.Series(horizon).tolist()]
    known = [each.keys["horizon"] for each in forecasts]
    if missing := [each for each in wanted if each not in known]:
        raise ValueError(
            f"horizon={missing[0]} is not in this forecast, which has {known[:20]}. Make it with "
            "that horizon."
        )
    return [forecasts[known.index(each)] for each in wanted]


def _of_series(forecasts: list[Forecast], series: list[Observed]) -> list[Forecast]:
    """Those for the series that were observed. Others of a lone series are rival models."""
    names = [each.name for each in series]
    if named := [
        each for each in forecasts if "series" in each.keys and each.keys["series"] in names
    ]:
        return named
    if len(series) > 1 or len(forecasts) == 1 or "series" not in forecasts[0].keys:
        return forecasts
    return [replace(each, keys={"model": each.keys["series"]}) for each in forecasts]


def _partners(series: list[Observed], forecast: Forecast, keys: Keys) -> list[Observed]:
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


def _split(
    observed: Observed, forecast: Forecast, keys: Keys, horizon: Any, layout: Layout
) -> list[Pair]:
    """By the labels of series, and by horizon where the rows have their own."""
    matched, notes = match_rows(observed, forecast, layout)
    has_origins = forecast.lead is not None
    dates, column = matched.dates(has_origins)
    forecast = replace(forecast, labels=None, lead=None, notes=(*forecast.notes, *notes))
    labels, wanted = matched.labels(layout.by), None
    steps = None if "horizon" in keys else matched.horizons(horizon)
    if steps is None and horizon is not None:
        keys = {"horizon": horizon, **keys}
    elif steps is not None and not _is_one_origin(labels, steps):
        labels = {name: each for name, each in labels.items() if not each.equals(steps)}
        labels["horizon"], has_origins = steps, True
        wanted = pd.Series(horizon).tolist() if isinstance(horizon, _CHOICES) else None
    pairs = []
    for identity, taken in _groups(labels, len(matched.rows)):
        own, rows, part = joined(identity, keys), matched.rows[taken], forecast
        step = check_integer("horizon", own.get("horizon", 1), 1)
        if wanted is not None and step not in wanted:
            continue
        if labels:  # A worker must not be sent the forecasts of every other series.
            part, rows = forecast.take(rows), np.arange(len(rows))
        values = observed.values.iloc[matched.places[taken]]
        index = None if dates is None else dates[taken]
        # A horizon is each row's, unless it is a path's length or the forecast declares a path.
        is_each_rows = step < len(rows) and (step > 1 or part.correlations is None)
        is_rolling = has_origins or ("horizon" in own and is_each_rows)
        own_steps = None if steps is None or has_origins else steps[taken].to_numpy(np.intp)
        places = tuple(Places(side.count, own_rows[taken]) for side, own_rows in matched.sides)
        pair = Pair(own, values, index, column, part, rows, step, is_rolling, places, own_steps)
        pairs.append(replace(pair, is_one_of_many=len(taken) < len(matched.rows)))
    if not pairs:
        raise ValueError(f"No forecast is horizon={horizon!r} steps ahead. Omit it to test each.")
    return pairs


def _is_one_origin(labels: dict[Hashable, pd.Index], steps: pd.Index) -> bool:
    """Whether each series has each horizon once."""
    return pd.MultiIndex.from_arrays([*labels.values(), steps]).is_unique


def _groups(labels: dict[Hashable, pd.Index], count: int) -> list[tuple[Keys, IntArray]]:
    if not labels:
        return [({}, np.arange(count))]
    return rows_by_keys([pd.Series(each.to_numpy(), name=name) for name, each in labels.items()])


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
        """The labels that tell series apart, from either side."""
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
        steps = steps_after(own.origins, own.time, list(own.units.values()))
        # Rows of one horizon from origins that are as far apart seem to be one period ahead.
        if np.ptp(steps) == 0 and isinstance(horizon, numbers.Integral):
            return None
        return pd.Index(steps)[self.rows]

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
    own = row_labels_of(count, labels, layout.time, by_names(layout))
    if layout.time is not None and not (own.has_time_column or observed.rows.has_time_column):
        raise ValueError(f"time={layout.time!r} is neither a column nor an index level.")
    if forecast.lead is None:
        places, notes = match(observed.rows, own)
        notes += unit_doubts(observed.rows, own)
    else:
        places, notes = match_ahead(observed.values, observed.rows, own, forecast)
    rows = np.flatnonzero((places >= 0) & _are_for(observed, own))
    return Matched(own, rows, observed.rows, places[rows]), notes


def _are_for(observed: Observed, forecast: RowLabels) -> BoolArray:
    """Which rows of a long forecast are for this series: all, unless its name is a label there."""
    for labels in () if observed.rows.units else forecast.units.values():
        if observed.name is not None and (is_own := labels.isin([observed.name])).any():
            return is_own
    return np.ones(forecast.count, bool)
