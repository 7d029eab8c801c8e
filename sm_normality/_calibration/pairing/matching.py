"""Which observation each row of a forecast is for."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.calendar import as_dates, as_timestamps, is_time_name
from ..._inputs.frames import column_or_level, date_column, given_time
from ..._inputs.labels import format_label
from ..._notes import Kind, Note
from ..._typing import IntArray
from ..._warnings import TimeIndexWarning

# statsforecast's names, and others for the date at which a forecast was made.
UNIT, DATE, ORIGINS = "unique_id", "ds", ("cutoff", "origin")
_PARTLY_MATCHED = Kind(
    "partly_matched",
    "The observations and the forecast were matched by their labels: {observed:,} observation(s) "
    "have no forecast, and {forecast:,} forecast(s) no observation. Check that each forecast is "
    "labelled by the date that it is for.",
    TimeIndexWarning,
)
_BY_ROW_NUMBER = Kind(
    "by_row_number",
    "The rows of the {side} are only numbered from 0, and those numbers were matched to the labels "
    "of the {other}, though the two differ in {what}. To match by position instead, pass the "
    "observations as an array with one for each forecast; or give both the same index.",
    TimeIndexWarning,
)
_LEVELS_IN_ORDER = Kind(
    "levels_in_order",
    "The observations and the forecast name their series differently, and the labels do not tell "
    "which name is which. They were taken in order: {pairs}. To be sure, give both the same names.",
    TimeIndexWarning,
)
_BY_POSITION = Kind(
    "by_position",
    "The rows of the {side} are only numbered from 0, and those of the {other} have labels that "
    "are out of order, so the two were matched by position. To be sure, give both the same index.",
    TimeIndexWarning,
)


@dataclass(frozen=True, eq=False)
class RowLabels:
    """The labels of the observations, or of a forecast."""

    count: int
    # Their index, with any other columns.
    frame: pd.DataFrame | None = None
    # When each row is, and whether a column says so.
    time: pd.Index | None = None
    has_time_column: bool = False
    # The labels that tell series apart, by name.
    units: dict[Hashable, pd.Index] = field(default_factory=dict)

    def column(self, name: Any) -> pd.Index | None:
        """A column or a level of the index."""
        return None if self.frame is None else column_or_level(self.frame, name)

    @property
    def origins(self) -> pd.Index | None:
        return next((found for name in ORIGINS if (found := self.column(name)) is not None), None)

    @property
    def is_numbered(self) -> bool:
        """Whether its labels are only the row numbers that pandas gives by default."""
        time = self.time
        return time is None or (time.name is None and time.equals(pd.RangeIndex(self.count)))


def row_labels_of(count: int, frame: pd.DataFrame | None, time: Any, by: list[Any]) -> RowLabels:
    if frame is None:
        return RowLabels(count)
    rows, index = RowLabels(count, frame), frame.index
    named = next((name for name in (time, DATE) if rows.column(name) is not None), None)
    levels = [i for i in range(index.nlevels) if index.names[i] not in ORIGINS]
    if named is not None:
        dates = given_time(frame, named)[0]
        clock = index.names.index(named) if named in index.names else None
        levels = levels if index.nlevels > 1 else []
    else:
        dated = [i for i in levels if as_dates(index.get_level_values(i)) is not None]
        timed = [i for i in levels if is_time_name(index.names[i])]
        clock = (dated or timed or levels or [0])[-1]
        dates = index.get_level_values(clock)
        if not dated and (place := date_column(frame, [*by, *ORIGINS], bool(by))) is not None:
            named, dates = frame.columns[place], pd.Index(frame.iloc[:, place])
    units = {
        f"level_{i}" if index.names[i] is None else index.names[i]: index.get_level_values(i)
        for i in levels
        if i != clock
    }
    units |= {name: found for name in (UNIT, *by) if (found := rows.column(name)) is not None}
    spelt = as_dates(dates)
    dates = dates if spelt is None or spelt.hasnans else spelt.rename(dates.name)
    return RowLabels(count, frame, dates, named is not None, units)


def match(
    observed: RowLabels, forecast: RowLabels, trusts_numbers: bool = False
) -> tuple[IntArray, list[Note]]:
    """For each row of the forecast, that of its observation, or -1."""
    if observed.count == forecast.count and _are_alike(observed, forecast):
        return np.arange(observed.count), []
    is_by_position, doubts = (False, []) if trusts_numbers else _by_numbers(observed, forecast)
    if is_by_position:
        return np.arange(observed.count), doubts
    if observed.time is None or forecast.time is None:
        hint = ", or both an index to match by" if forecast.time is not None else ""
        raise ValueError(
            f"There are {observed.count:,} observations and {forecast.count:,} forecasts. Give "
            f"them the same length{hint}. An array of draws has one observation a row."
        )
    known, wanted = _keys(observed, forecast)
    if not known.is_unique:
        raise ValueError(
            f"The observations have repeated labels, such as "
            f"{format_label(known[known.duplicated()][0])}, so forecasts cannot be matched to "
            "them. Remove the duplicates, or pass by= if several series are stacked."
        )
    places = known.get_indexer(wanted)
    if (places < 0).all():
        raise ValueError(
            f"The observations ({_span(known)}) and the forecast ({_span(wanted)}) have no date "
            "or label in common. Give them the same index, or pass the observations as an array "
            "to match by position."
        )
    unused, unmatched = len(known) - len(np.unique(places[places >= 0])), int((places < 0).sum())
    # Forecasts may run past the observations, and these may start long before them.
    is_shifted = unused and unmatched and observed.count == forecast.count
    return places, [_PARTLY_MATCHED(observed=unused, forecast=unmatched)] if is_shifted else doubts


def _by_numbers(observed: RowLabels, forecast: RowLabels) -> tuple[bool, list[Note]]:
    """
    Whether to match by position, where one side has pandas' default labels; and the doubts.

    Those may be the labels of the same rows, or only the result of making a new frame.
    """
    if observed.time is None or forecast.time is None:
        return False, []
    # The numbers of the longer side have no other reading.
    if forecast.is_numbered and forecast.count <= observed.count:
        labels, names = observed.time, {"side": "forecast", "other": "observations"}
    elif observed.is_numbered and observed.count <= forecast.count:
        labels, names = forecast.time, {"side": "observations", "other": "forecast"}
    else:
        return False, []
    if observed.count != forecast.count:
        return False, [_BY_ROW_NUMBER(what="length", **names)]
    if (dates := as_dates(labels)) is not None:
        # A panel lists its dates once for each series.
        is_clear = dates.is_monotonic_increasing or not dates.is_unique
        return True, [] if is_clear else [_BY_POSITION(**names)]
    if labels.is_monotonic_increasing or not labels.is_unique:
        return False, []
    if labels.sort_values().equals(pd.RangeIndex(len(labels))):
        return False, [_BY_ROW_NUMBER(what="order", **names)]
    return True, [_BY_POSITION(**names)]


def _are_alike(observed: RowLabels, forecast: RowLabels) -> bool:
    """Whether rows of one length stand side by side."""
    if observed.frame is None or forecast.frame is None:
        return True
    if observed.has_time_column != forecast.has_time_column and observed.frame.index.equals(
        forecast.frame.index
    ):
        return True
    if observed.is_numbered != forecast.is_numbered:
        return False
    known, wanted = _keys(observed, forecast)
    return known.equals(wanted)


def _keys(observed: RowLabels, forecast: RowLabels) -> tuple[pd.Index, pd.Index]:
    times = comparable(observed.time, forecast.time)
    if not (shared := _shared_units(observed, forecast)[0]):
        return times
    return (
        pd.MultiIndex.from_arrays([*(observed.units[name] for name in shared), times[0]]),
        pd.MultiIndex.from_arrays([*(forecast.units[name] for name in shared.values()), times[1]]),
    )


def _shared_units(
    observed: RowLabels, forecast: RowLabels
) -> tuple[dict[Hashable, Hashable], bool]:
    """
    The forecast's name for each level of series: the same, or that with the likest labels.

    Also whether any two were as like, so that their order decided.
    """
    spare = [name for name in forecast.units if name not in observed.units]
    shared, has_tie = {}, False
    for name, labels in observed.units.items():
        likeness = [_jaccard(labels, forecast.units[other]) for other in spare]
        if name in forecast.units:
            shared[name] = name
        elif (best := max(likeness, default=0)) > 0:
            shared[name] = spare.pop(likeness.index(best))
            has_tie = has_tie or likeness.count(best) > 1
    return shared, has_tie


def _jaccard(first: pd.Index, second: pd.Index) -> float:
    own, other = set(first.unique()), set(second.unique())
    return len(own & other) / len(own | other)


def unit_doubts(observed: RowLabels, forecast: RowLabels) -> list[Note]:
    """If levels with other names could be paired in two ways."""
    shared, has_tie = _shared_units(observed, forecast)
    pairs = [f"{name!r} for {other!r}" for name, other in shared.items() if name != other]
    return [_LEVELS_IN_ORDER(pairs=" and ".join(pairs))] if has_tie else []


def comparable(first: Any, second: Any) -> tuple[pd.Index, pd.Index]:
    """Dates of one kind, where they are of two."""
    stamps = as_timestamps(first), as_timestamps(second)
    if first.dtype == second.dtype or stamps[0] is None or stamps[1] is None:
        return first, second
    periods = [each.freq for each in (first, second) if isinstance(each, pd.PeriodIndex)]
    if len(periods) == 1:
        return stamps[0].to_period(periods[0]), stamps[1].to_period(periods[0])
    if (stamps[0].tz is None) != (stamps[1].tz is None):
        raise ValueError(
            "Of the observations and the forecast, only one has dates with a time zone, so they "
            "cannot be matched. Give both a zone with tz_localize, or neither."
        )
    return stamps[0], stamps[1] if stamps[1].tz is None else stamps[1].tz_convert(stamps[0].tz)


def _span(labels: pd.Index) -> str:
    return f"{format_label(labels[0])} to {format_label(labels[-1])}"
