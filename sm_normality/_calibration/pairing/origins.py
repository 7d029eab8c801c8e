"""Forecasts that know where they were made: the rows that they are for, and how far ahead."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._claims.forms import Forecast
from ..._inputs.calendar import periods_elapsed
from ..._notes import Kind, Note
from ..._typing import IntArray
from ..._warnings import TimeIndexWarning
from .matching import RowLabels, comparable, match

_PART_OF_THE_DATA = Kind(
    "part_of_the_data",
    "The {count:,} observations have no labels, and are fewer than the {total:,} that the model "
    "had, so they were taken for its rows {first:,} to {last:,}. To be sure, pass all of them, or "
    "a Series with the model's index.",
    TimeIndexWarning,
)


def match_ahead(
    values: pd.Series, observed: RowLabels, own: RowLabels, forecast: Forecast
) -> tuple[IntArray, list[Note]]:
    """For rows that may be labelled by their origins, which lie on the model's own calendar."""
    assert own.time is not None and forecast.lead is not None
    # A forecast that was reindexed has empty rows before its first origin.
    empty = int(np.argmin(forecast.form.is_missing()))
    known, notes = _labels_of_observed(observed, own.time, empty)
    dated = replace(observed, time=known, frame=pd.DataFrame(index=known), has_time_column=False)
    known, origins = comparable(known, own.time)
    is_later, starts_late = np.zeros(len(known), bool), False
    if known.dtype == origins.dtype:
        is_later, starts_late = known > origins[-1], bool((known < origins[0]).any())
    calendar = origins.append(known[is_later].sort_values())
    on_calendar = RowLabels(len(calendar), pd.DataFrame(index=calendar), calendar)
    places = match(dated, on_calendar, trusts_numbers=True)[0]
    at_origins = pd.to_numeric(values, errors="coerce").iloc[places[: own.count]]
    rows, doubts = forecast.lead(at_origins.where(places[: own.count] >= 0), starts_late)
    return np.append(places, np.full(rows, -1))[rows : rows + own.count], [*notes, *doubts]


def _labels_of_observed(
    observed: RowLabels, origins: pd.Index, empty: int
) -> tuple[pd.Index, list[Note]]:
    """The origins run to the end of the model's data, and so may observations without labels."""
    count, are_positions = observed.count, origins.dtype.kind in "iu"
    if not observed.is_numbered:
        assert observed.time is not None
        return observed.time, []
    if not are_positions:
        if count != len(origins):
            raise ValueError(
                f"There are {count:,} observations and {len(origins):,} forecasts. Pass the "
                "observations as a Series with the dates that the model had."
            )
        return origins, []
    total = int(origins[-1]) + 1
    if count >= total:
        return pd.RangeIndex(count), []
    # As its last rows, they would start so many rows after the first origin; as its first, before.
    as_last, as_first = total - count - int(origins[empty]), max(int(origins[empty]), 1)
    # With align="target" the first label is a row late.
    first = total - count if -1 <= as_last <= as_first else 0
    note = _PART_OF_THE_DATA(count=count, total=total, first=first, last=first + count - 1)
    return pd.RangeIndex(first, first + count), [note]


def steps_after(origins: pd.Index, dates: pd.Index, units: list[pd.Index]) -> IntArray:
    """How many periods each date lies after its origin, though some horizons may be left out."""
    origins, dates = comparable(origins, dates)
    frame = pd.DataFrame({"origin": origins, "date": dates.factorize(sort=True)[0]})
    keys = [unit.to_numpy() for unit in units] or [np.zeros(len(frame))]
    steps = frame.groupby([*keys, "origin"])["date"].rank(method="dense").to_numpy().astype(np.intp)
    if origins.dtype.kind != dates.dtype.kind or origins.hasnans:
        return steps
    for rows in frame.groupby(keys if len(keys) > 1 else keys[0]).indices.values():
        steps[rows] = _periods(origins[rows], dates[rows], steps[rows])
    return steps


def _periods(origins: pd.Index, dates: pd.Index, ranks: IntArray) -> IntArray:
    """
    The horizons of one series, from the calendar that its origins and dates make up.

    They are the `ranks` of the dates after each origin, unless other dates lie between those.
    """
    calendar = origins.append(dates).unique().sort_values()
    start, end = calendar.get_indexer(origins), calendar.get_indexer(dates)
    are_left_out = (end - start > ranks).any()
    if not are_left_out or (elapsed := periods_elapsed(calendar)) is None:
        return ranks
    # The median, as a holiday lengthens a few.
    usual = pd.Series(elapsed[end] - elapsed[start]).groupby(ranks).transform("median").to_numpy()
    return np.maximum(usual.astype(np.intp), ranks)
