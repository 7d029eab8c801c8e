"""One method on every window of every series."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from .._blas import single_threaded_blas
from .._inputs.arrays import precision_of
from .._inputs.calendar import read_clock
from .._inputs.columns import align
from .._inputs.sample import Column, column_values, in_time_order, standardise, subject
from .._inputs.suspects import suspect_doubts
from .._inputs.ties import tie_doubts
from .._inputs.timing import Timing, unbroken
from .._notes import doubts, warn
from .._nulls import engine
from .._nulls.replicates import extremeness
from .._parallel import in_parallel
from .._progress import progress_bar
from .._results.single import evidence_of
from .._statistics.batch import Batch, batch_rows
from .._typing import BoolArray, FloatArray, IntArray
from .limits import check_length, takes_length
from .plan import Plan
from .table import run_columns
from .windows import Windows, find_windows


@dataclass
class _Rolled:
    """One series' p-values, with the first reason for a failure and the doubts met."""

    pvalues: FloatArray
    failure: Exception | None = None
    doubts: list[str] = field(default_factory=list)
    # The doubts of single windows, by kind.
    in_windows: dict[str, list[str]] = field(default_factory=dict)


def roll(
    columns: list[Column],
    plan: Plan,
    window: Any,
    step: int,
    *,
    n_jobs: int | None,
    progress: bool | None,
    stop: bool,
) -> pd.DataFrame:
    """P-values by the window's last row and by series."""
    (method,) = plan.methods
    if method.null.refits:
        raise ValueError(
            f'A window is no fitted model, so {method.name} cannot test it. Use "ad_sieve".'
        )
    if plan.is_joint:
        raise ValueError(
            f"Windows are tested one series at a time, and {method.name} is a joint test. Call "
            "joint_normality_test on each window."
        )
    columns = [in_time_order(column) for column in align(columns)]
    index = pd.RangeIndex(len(columns[0].values)) if columns[0].index is None else columns[0].index
    windows = find_windows(index, window, step)
    check_length(method, int(windows.lengths.max()), "The window")
    nulls = {
        n: _common_null(plan, n, n_jobs, progress) for n in np.unique(windows.lengths).tolist()
    }
    rolled, tasks = [], [(column, plan, windows, nulls) for column in columns]
    with progress_bar(len(columns), " series", progress) as advance:
        for series in in_parallel(_roll_column, tasks, n_jobs):
            if stop and series.failure:
                raise series.failure
            rolled.append(series)
            advance(1)
    frame = pd.DataFrame(
        np.column_stack([series.pvalues for series in rolled]), index=index[windows.ends]
    )
    frame.columns = pd.Index([0 if column.name is None else column.name for column in columns])
    given = list(dict.fromkeys(note for column in columns for note in column.notes))
    notes = doubts(given) + _trouble(columns, rolled)
    if notes:
        warn(" ".join(notes))
    frame.attrs.update(
        doubts=list(map(str, notes)),
        floor=1 / (1 + method.reps) if method.reps else method.null.floor,
    )
    notes += [note for note in given if note not in notes]
    notes += method.null.window_notes(float(np.nanmin(frame.to_numpy(), initial=1)))
    seed = plan.seed if method.reps else None
    # Plain values, since to_parquet writes attrs as JSON.
    window = int(window) if isinstance(window, numbers.Integral) else str(window)
    frame.attrs.update(method=method.name, window=window, seed=seed, notes=list(map(str, notes)))
    return frame


def _common_null(
    plan: Plan, nobs: int, n_jobs: int | None, progress: bool | None
) -> FloatArray | None:
    """The sorted replicates that windows of this length share, where they can."""
    (method,) = plan.methods
    if not ((common := method.common_simulation(nobs)) and _is_vectorised(plan, nobs)):
        return None
    statistic = method.statistic
    measures = engine.simulate(common, statistic.measure, method.reps, plan.seed, n_jobs, progress)
    return np.sort(extremeness(statistic.reduce(measures), statistic.tail))


def _trouble(columns: list[Column], rolled: list[_Rolled]) -> list[str]:
    notes = []
    if failures := [series.failure for series in rolled if series.failure]:
        notes.append(
            f"{len(failures)} of {len(columns)} series have windows that could not be tested, "
            f"which are NaN. The first: {failures[0]}"
        )
    doubted = [
        (c, series.doubts) for c, series in zip(columns, rolled, strict=True) if series.doubts
    ]
    if doubted:
        column, found = doubted[0]
        notes.append(
            f"{len(doubted)} of {len(columns)} series raise doubts. "
            f"{subject(column.name)}: {' '.join(found)}"
        )
    return notes


def _is_vectorised(plan: Plan, window: int) -> bool:
    """Whether a window's p-value is a fixed function of its statistic."""
    (method,) = plan.methods
    if not (takes := takes_length(method, window)) or not method.reps:
        return takes
    is_fixed = method.statistic.builtin and not (method.statistic.traits.pooled or plan.exceedances)
    return is_fixed and method.common_simulation(window) is not None


def _roll_column(
    column: Column, plan: Plan, windows: Windows, nulls: dict[int, FloatArray | None]
) -> _Rolled:
    rolled = _Rolled(np.full(len(windows.ends), np.nan))
    try:
        values = column_values(column)
    except TypeError as error:
        rolled.failure = error
        return rolled
    present = ~np.isnan(values)
    if not present.any():
        rolled.failure = ValueError(f"{subject(column.name)} is empty: every value is missing.")
        return rolled
    # Whether a missing value is a gap or the end of the series is not known until later.
    due = present[windows.ends] & (windows.latest >= present.argmax())
    for length, null in nulls.items():
        view, chosen = sliding_window_view(values, length), due & (windows.lengths == length)
        if _is_vectorised(plan, length):
            _roll_together(rolled, column, plan, view, windows.starts, chosen, null)
        _roll_one_by_one(
            rolled, column, plan, view, windows.starts, chosen & np.isnan(rolled.pvalues)
        )
    finite, longest = values[np.isfinite(values)], max(nulls)
    if len(finite) > 1:
        rolled.doubts += suspect_doubts(finite, column.name, column.model is None)
    if _is_vectorised(plan, longest):
        rolled.doubts += _column_doubts(finite, plan, longest)
    rolled.doubts += [
        f"In {len(texts):,} window(s): {texts[0]}" for texts in rolled.in_windows.values()
    ]
    rolled.in_windows.clear()
    return rolled


def _roll_together(
    rolled: _Rolled,
    column: Column,
    plan: Plan,
    windows: FloatArray,
    starts: IntArray,
    pending: BoolArray,
    null: FloatArray | None,
) -> None:
    rounding, length = max(4 * precision_of(column.values), 1e-10), windows.shape[1]
    positions = np.flatnonzero(pending)
    timing, is_whole = _window_timing(column, plan, length, starts[positions])
    positions = positions[is_whole]
    for first in range(0, len(positions), batch_rows(length)):
        piece = positions[first : first + batch_rows(length)]
        rolled.pvalues[piece] = _vectorised_pvalues(
            windows[starts[piece]], plan, null, rounding, timing
        )


def _window_timing(
    column: Column, plan: Plan, window: int, starts: IntArray
) -> tuple[Timing, BoolArray]:
    """That of an unbroken window; and which windows are such, where the null reads the index."""
    index, is_whole = column.index, np.ones(len(starts), bool)
    if index is None or not plan.methods[0].null.reads_time:
        return unbroken(window), is_whole
    if index.nlevels > 1 or (clock := read_clock(index)) is None:
        return unbroken(window), is_whole & (index.nlevels == 1)
    breaks = np.append(0, (clock.steps - clock.holidays > 1).cumsum())
    return unbroken(window, clock.seasons), breaks[starts + window - 1] == breaks[starts]


def _vectorised_pvalues(
    windows: FloatArray, plan: Plan, null: FloatArray | None, rounding: float, timing: Timing
) -> FloatArray:
    """NaN for a window that needs a closer look: with gaps, rounded, or nearly constant."""
    (method,) = plan.methods
    pvalues = np.full(len(windows), np.nan)
    with single_threaded_blas, np.errstate(all="ignore"):
        low, high = windows.min(axis=1), windows.max(axis=1)
        plain = high - low > rounding * np.maximum(-low, high)
        if null is not None:
            plain[plain] = [method.null.is_common(values) for values in windows[plain]]
        if not plain.any():
            return pvalues
        batch = Batch((windows[plain] - low[plain, None]) / (high - low)[plain, None])
        if null is None:
            pvalues[plain] = method.null.pvalues(method.statistic, batch, timing)
            return pvalues
        statistics = method.null.value(method.statistic, batch)
        count = len(null) - null.searchsorted(extremeness(statistics, method.statistic.tail))
    pvalues[plain] = np.where(np.isfinite(statistics), (1 + count) / (1 + len(null)), np.nan)
    return pvalues


def _column_doubts(values: FloatArray, plan: Plan, window: int) -> list[str]:
    """Dependence is judged on the whole series, and ties on its last window."""
    if len(values) < window or np.ptp(values[-window:]) == 0:
        return []
    (method,) = plan.methods
    found = method.null.doubts(method.statistic, standardise(values)[0])
    last = values[-window:]
    is_allowed_for = method.reps and not method.null.is_common(last)
    return doubts(found + ([] if is_allowed_for else tie_doubts(last, standardise(last)[0])))


def _roll_one_by_one(
    rolled: _Rolled,
    column: Column,
    plan: Plan,
    windows: FloatArray,
    starts: IntArray,
    pending: BoolArray,
) -> None:
    positions = np.flatnonzero(pending)
    index, length = column.index, windows.shape[1]
    # Doubts about the index and the whole series are raised once, not for each window.
    part: dict[str, Any] = {"is_ordered": True, "is_whole": False}
    for first in range(0, len(positions), 256):
        piece = positions[first : first + 256]
        columns = [
            Column(
                windows[at], column.name, None if index is None else index[at : at + length], **part
            )
            for at in starts[piece]
        ]
        for i, (outcome,) in zip(piece, run_columns(columns, plan), strict=True):
            if isinstance(outcome, Exception):
                rolled.failure = rolled.failure or outcome
                continue
            rolled.pvalues[i] = outcome.pvalue
            for doubt in evidence_of(outcome).doubts:
                kind = "".join(filter(str.isalpha, doubt))
                rolled.in_windows.setdefault(kind, []).append(doubt)
