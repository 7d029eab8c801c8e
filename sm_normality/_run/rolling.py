"""One method on every window of every series."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from .._blas import single_threaded_blas
from .._inputs.arrays import precision_of
from .._inputs.calendar import read_clock
from .._inputs.sample import Column, column_values, index_doubts, standardise, subject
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
from .limits import check_length
from .plan import Plan
from .table import run_columns


@dataclass
class _Rolled:
    """One series' p-values, with the first reason for a failure and the doubts met."""

    pvalues: FloatArray
    failure: Exception | None = None
    doubts: list[str] = field(default_factory=list)


def roll(
    columns: list[Column],
    plan: Plan,
    window: int,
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
    check_length(method, window, "The window")
    index = _common_index(columns)
    if window > len(index):
        raise ValueError(
            f"window={window} is longer than the data, which have {len(index)} rows. Shorten it."
        )
    ends = np.arange(window - 1, len(index), step)
    null = None
    if (common := method.common_simulation(window)) and _is_vectorised(plan, window):
        statistic = method.statistic
        job = common, statistic.measure, method.reps, plan.seed, n_jobs, progress
        null = np.sort(extremeness(statistic.reduce(engine.simulate(*job)), statistic.tail))
    rolled = []
    tasks = [(column, plan, window, ends, null) for column in columns]
    with progress_bar(len(columns), " series", progress) as advance:
        for series in in_parallel(_roll_column, tasks, n_jobs):
            if stop and series.failure:
                raise series.failure
            rolled.append(series)
            advance(1)
    frame = pd.DataFrame(np.column_stack([series.pvalues for series in rolled]), index=index[ends])
    frame.columns = pd.Index([0 if column.name is None else column.name for column in columns])
    given = list(dict.fromkeys(note for column in columns for note in column.notes))
    notes = doubts(given) + index_doubts(index) + _trouble(columns, rolled)
    if notes:
        warn(" ".join(notes))
    notes += [note for note in given if note not in notes]
    notes += method.null.window_notes(float(np.nanmin(frame.to_numpy(), initial=1)))
    seed = plan.seed if method.reps else None
    frame.attrs.update(method=method.name, window=window, seed=seed, notes=list(map(str, notes)))
    return frame


def _common_index(columns: list[Column]) -> pd.Index:
    if len({len(column.values) for column in columns}) > 1:
        raise ValueError("The series differ in length. Align them in one DataFrame.")
    index = columns[0].index
    return pd.RangeIndex(len(columns[0].values)) if index is None else index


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
    if not method.reps:
        return True
    is_fixed = method.statistic.builtin and not (method.statistic.traits.pooled or plan.exceedances)
    return is_fixed and method.common_simulation(window) is not None


def _roll_column(
    column: Column, plan: Plan, window: int, ends: IntArray, null: FloatArray | None
) -> _Rolled:
    rolled = _Rolled(np.full(len(ends), np.nan))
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
    due = present[ends] & (ends - window + 1 >= present.argmax())
    windows, starts = sliding_window_view(values, window), ends - window + 1
    if _is_vectorised(plan, window):
        rounding = max(4 * precision_of(column.values), 1e-10)
        timing, is_whole = _window_timing(column, plan, window, starts)
        positions = np.flatnonzero(due & is_whole)
        for first in range(0, len(positions), batch_rows(window)):
            piece = positions[first : first + batch_rows(window)]
            rolled.pvalues[piece] = _vectorised_pvalues(
                windows[starts[piece]], plan, null, rounding, timing
            )
        rolled.doubts = _column_doubts(values[np.isfinite(values)], plan, window)
    _roll_one_by_one(rolled, column, plan, windows, starts, due & np.isnan(rolled.pvalues))
    return rolled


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
    # The doubts about a disordered index are raised once, for the whole frame.
    index, length = None if index_doubts(column.index) else column.index, windows.shape[1]
    kinds, examples = Counter[str](), dict[str, str]()
    for first in range(0, len(positions), 256):
        piece = positions[first : first + 256]
        columns = [
            Column(windows[at], column.name, None if index is None else index[at : at + length])
            for at in starts[piece]
        ]
        for i, (outcome,) in zip(piece, run_columns(columns, plan), strict=True):
            if isinstance(outcome, Exception):
                rolled.failure = rolled.failure or outcome
                continue
            rolled.pvalues[i] = outcome.pvalue
            for doubt in evidence_of(outcome).doubts:
                kind = "".join(filter(str.isalpha, doubt))
                kinds[kind] += 1
                examples.setdefault(kind, doubt)
    rolled.doubts += [f"In {kinds[kind]:,} window(s): {text}" for kind, text in examples.items()]
