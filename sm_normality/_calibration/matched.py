"""The rows of a forecast that have an observation, and their order."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from .._claims.forms import Form, Naming
from .._claims.located import Located
from .._claims.quantiles import Quantiles
from .._claims.transformed import Transformed
from .._inputs.arrays import to_float
from .._inputs.order import tells_time, time_order
from .._inputs.sorting import is_monotone, seems_sorted
from .._inputs.suspects import code_doubts, total_doubts
from .._inputs.timing import Timing, series_timing
from .._notes import Kind, Note
from .._typing import FloatArray, IntArray
from .evidence import FEWEST_ROWS, TOO_SHORT, name_rows
from .pairing.pairs import Pair

# Scores that follow their order by chance less often than this have been moved by a sort.
_CLEAR_TREND = 1e-3
_INFINITE = Kind(
    "infinite_observations",
    "{series} has {count:,} infinite observation(s), the first at {label}. Correct them, or "
    "replace them with NaN to leave them out.",
)
_LEFT_OUT = Kind(
    "unmatched_left_out",
    "Left out {count:,} row(s) inside the series that lack an observation or a forecast.",
)
_SORTED = Kind(
    "sorted_forecasts",
    "The rows are sorted by their outcomes or their scores, so they were tested as independent. If "
    "they are in time order, give them a time index.",
)


@dataclass(frozen=True)
class MatchedForecast:
    """The rows that have both an observation and a forecast, in time order."""

    located: Located
    index: pd.Index
    timing: Timing
    # Their places in the forecast.
    rows: IntArray
    notes: list[Note]
    is_binary: bool
    y: FloatArray
    # Their places in the pair.
    taken: IntArray


def observe(pair: Pair, name: Hashable) -> MatchedForecast:
    y, rows, form = to_float(pair.observed, name), pair.rows, pair.forecast.form
    index = pair.observed.index if pair.index is None else pair.index
    order, notes = time_order(pair.index, column=pair.time_column)
    if order is not None:
        y, rows, index = y[order], rows[order], index[order]
    kept = np.flatnonzero(~(np.isnan(y) | form.take(rows).is_missing()))
    if len(kept) < FEWEST_ROWS:
        how = "Forecast from more origins" if len(y) < FEWEST_ROWS else "The others are missing"
        raise TOO_SHORT.error(name, count=len(kept), least=FEWEST_ROWS, how=how)
    if inside := int(kept[-1] - kept[0] + 1 - len(kept)):
        notes.append(_LEFT_OUT(count=inside))
    y, rows, index = y[kept], rows[kept], index[kept]
    if not isinstance(form, Transformed):
        notes += total_doubts(y if order is None else y[order[kept].argsort()])
        notes += code_doubts(y) or _codes_in(form.take(rows))
    naming = _naming(name, index)
    if np.isinf(y).any() and not isinstance(form, Transformed):
        raise naming.error(_INFINITE, np.isinf(y))
    found = form.take(rows).locate(y, naming)
    timing = series_timing(len(y), None if pair.index is None else index, kept)
    cuts = None if found.cells is None else np.isfinite(found.cells.cuts).sum(axis=1).max()
    is_binary = cuts == 1 and found.levels is None and bool(np.isin(y, (0, 1)).all())
    notes, taken = (
        [*pair.forecast.notes, *notes, *found.notes],
        kept if order is None else order[kept],
    )
    return MatchedForecast(found, index, timing, rows, notes, is_binary, y, taken)


def _codes_in(form: Form) -> list[Note]:
    """Among quantiles, which come from files as observations do."""
    return code_doubts(form.values.ravel()) if isinstance(form, Quantiles) else []


def _naming(name: Hashable, index: pd.Index) -> Naming:
    return Naming(name, lambda row: name_rows(index[[row]]))


def was_sorted(pair: Pair, seen: MatchedForecast) -> bool:
    """Whether undated rows were put in order of their outcomes or scores, so that those trend."""
    if pair.horizon > 1 or tells_time(seen.index):
        return False
    scores = seen.located.scores.hermite_terms()[0]
    if not (seems_sorted(seen.y) or seems_sorted(scores)):
        return False
    if not is_monotone(seen.y):
        return True
    # A series that only rises is in order too, but its scores have no trend.
    return np.ptp(scores) > 0 and stats.spearmanr(scores, np.arange(len(scores)))[1] < _CLEAR_TREND


def shuffled(pair: Pair, seen: MatchedForecast, order: IntArray, name: Hashable) -> MatchedForecast:
    """Its sorted rows in this other order, with the note on that."""
    y, rows, index = seen.y[order], seen.rows[order], seen.index[order]
    found = pair.forecast.form.take(rows).locate(y, _naming(name, index))
    notes, timing = [*seen.notes, _SORTED()], series_timing(len(y), None)
    return MatchedForecast(found, index, timing, rows, notes, seen.is_binary, y, seen.taken[order])
