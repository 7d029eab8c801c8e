"""One method on every window of every series. A window gets what it would get alone."""

import datetime
import numbers
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from .._blas import repeatable_arithmetic
from .._inputs.arguments import check_integer
from .._inputs.calendar import as_timestamps
from .._inputs.columns import align
from .._inputs.diagnostics import AUTOCORRELATED, LONG_MEMORY
from .._inputs.grouping import GROUP_TARGETS
from .._inputs.joint import name_series
from .._inputs.labels import format_label
from .._inputs.order import time_keys
from .._inputs.sample import (
    ALL_MISSING,
    Column,
    clearly_varies,
    column_values,
    in_time_order,
    is_in_time,
)
from .._inputs.stack import Stack
from .._inputs.suspects import suspect_doubts
from .._inputs.timing import Seasons, series_timing
from .._notes import Kind, Note, by_row, merged, reason_of, worded
from .._nulls import engine
from .._nulls.replicates import Replicates
from .._results.single import evidence_of
from .._results.troubles import Trouble, describe_causes
from .._statistics.batch import batch_rows
from .._typing import BoolArray, FloatArray, IntArray
from .._warnings import NormalityWarning, bundles, warn
from .each import Running
from .limits import length_fault
from .plan import Plan
from .replicates import replicate_notes
from .screen import screens
from .table import run_columns

# Independent data raise these in one window of a thousand, and so somewhere in most long runs. They
# are doubts only if this share of the windows have them, or the whole series does.
_BY_CHANCE, _BEYOND_CHANCE = (AUTOCORRELATED, LONG_MEMORY), 0.1
# Windows that are tested one by one have their results held this many at a time.
_HELD = 256
_MOST_SHOWN = 5
_UNTESTED = Kind(
    "untested",
    "{count} of {total} series have windows that could not be tested, which are NaN. {causes}",
    NormalityWarning,
)


@dataclass(frozen=True)
class Windows:
    """The first and the last row of each, and the latest row that a series may start at."""

    starts: IntArray
    ends: IntArray
    latest: IntArray

    @cached_property
    def lengths(self) -> IntArray:
        return self.ends - self.starts + 1

    def rows(self, position: int) -> slice:
        return slice(self.starts[position], self.ends[position] + 1)


@dataclass(frozen=True)
class _Shared:
    """What the windows of every series have in common."""

    plan: Plan
    windows: Windows
    # Their labels, which are dates where those are in order; and which windows run forward in time.
    index: pd.Index | None
    is_ordered: BoolArray
    seasons: list[Seasons | None]
    # By length, where windows can share replicates: those, and the notes on them.
    replicates: dict[int, tuple[Replicates, list[Note]]]


def roll(
    columns: list[Column], plan: Plan, window: Any, step: int, running: Running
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
    if plan.target in GROUP_TARGETS:
        raise ValueError(f'Windows have no groups, which target="{plan.target}" needs. Omit it.')
    columns = [in_time_order(column) for column in align(columns)]
    index = pd.RangeIndex(len(columns[0].values)) if columns[0].index is None else columns[0].index
    windows = _find_windows(index, window, step)
    if fault := length_fault(method, int(windows.lengths.max())):
        raise ValueError(fault.text("The window"))
    shared = _Shared(
        plan,
        windows,
        *_read_index(columns[0].index, windows, method.null.reads_time),
        _draw_common(plan, windows, running),
    )
    rolled = running.each(
        _Rolled,
        [(column, shared) for column in columns],
        lambda place, series: [] if columns[place].is_time else [series.failure],
    )
    pvalues = np.column_stack([series.pvalues for series in rolled])
    names = pd.Index([0 if column.name is None else column.name for column in columns])
    frame = pd.DataFrame(pvalues, index[windows.ends], names)
    notes = merged(name_series(list(names), [series.notes for series in rolled]))
    for extreme in {np.nanmin(pvalues, initial=0.5), np.nanmax(pvalues, initial=0.5)}:
        notes += method.null.bound_notes(method.statistic, extreme)
    failed = [
        Trouble(position, column.name, reason_of(series.failure), series.failed_window)
        for position, (column, series) in enumerate(zip(columns, rolled, strict=True))
        if series.failure and not column.is_time
    ]
    if failed:
        total = sum(not column.is_time for column in columns)
        notes.insert(0, _UNTESTED(count=len(failed), total=total, causes=describe_causes(failed)))
    doubts = [(note.kind.category, str(note)) for note in notes if note.kind.category]
    for category, covered in bundles(own for own, _ in doubts):
        texts = [text for own, text in doubts if own in covered]
        if texts[_MOST_SHOWN:]:
            texts[_MOST_SHOWN:] = ['See attrs["notes"] for more.']
        warn(" ".join(texts), category)
    # Plain values, since to_parquet writes attrs as JSON.
    frame.attrs.update(
        method=method.name,
        window=int(window) if isinstance(window, numbers.Integral) else str(window),
        seed=plan.seed if method.reps else None,
        floor=1 / (1 + method.reps) if method.reps else method.null.floor,
        notes=list(map(str, notes)),
        doubts=[text for _, text in doubts],
    )
    return frame


def _find_windows(index: pd.Index, window: Any, step: int) -> Windows:
    """The complete windows of a number of rows, or of a duration."""
    if isinstance(window, str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset):
        found = _by_duration(index, window)
    else:
        starts = np.arange(len(index) - check_integer("window", window, 1) + 1)
        found = Windows(starts, starts + window - 1, starts)
    if not len(found.ends):
        raise ValueError(
            f"window={window!r} is longer than the data, which have {len(index)} rows. Shorten it."
        )
    return Windows(found.starts[::step], found.ends[::step], found.latest[::step])


def _duration(window: Any) -> Any:
    if isinstance(window, pd.offsets.BaseOffset):
        return window
    try:
        if not (isinstance(window, str) and window.strip().isdigit()):
            return pd.Timedelta(window)
    except ValueError:
        pass
    raise ValueError(
        f'window={window!r} is no fixed duration. Give rows, as in 250; days, as in "365D"; or '
        "pandas.DateOffset(years=1)."
    )


def _by_duration(index: pd.Index, window: Any) -> Windows:
    duration, dates = _duration(window), index if index.dtype.kind == "m" else as_timestamps(index)
    if dates is None or dates.hasnans or not dates.is_monotonic_increasing or len(dates) < 2:
        raise ValueError(
            f"window={window!r} is a duration, which needs dates on every row and in order. Put "
            "them in the index, or give the window in rows."
        )
    opens = dates - duration
    if not (opens < dates).all():
        raise ValueError(f"window={window!r} must be a positive duration.")
    # A window is complete if the period before a series' first would not have been in it.
    usual_step = (dates[1:] - dates[:-1]).sort_values()[(len(dates) - 1) // 2]
    latest = (dates - usual_step).searchsorted(opens, "right") - 1
    ends = np.flatnonzero(latest >= 0)
    return Windows(dates.searchsorted(opens, "right")[ends], ends, latest[ends])


def _read_index(
    index: pd.Index | None, windows: Windows, reads_time: bool
) -> tuple[pd.Index | None, BoolArray, list[Seasons | None]]:
    """Each window's calendar is read from its own labels, so that no other row can change it."""
    keys, count = time_keys(index), len(windows.ends)
    seasons: list[Seasons | None] = [()] * count if reads_time else []
    if keys is None:
        # Only its own sample tells if a window is a panel, or holds just the dates among labels.
        is_plain = index is None or not index.inferred_type.startswith("mixed")
        return index, np.full(count, is_plain), seasons
    turns = np.append(0, np.cumsum(~np.asarray(keys[1:] >= keys[:-1])))
    is_ordered = turns[windows.ends] == turns[windows.starts]
    if (dates := as_timestamps(keys)) is not None:
        keys = dates  # Once, rather than for each window.
    for i in np.flatnonzero(is_ordered).tolist() if reads_time else ():
        seasons[i] = series_timing(windows.lengths[i], keys[windows.rows(i)]).seasons_if_unbroken
    return index if turns[-1] else keys, is_ordered, seasons


def _draw_common(
    plan: Plan, windows: Windows, running: Running
) -> dict[int, tuple[Replicates, list[Note]]]:
    (method,), found = plan.methods, {}
    statistic = method.statistic
    # A user's statistic may raise, and the others' p-values are no function of the value alone.
    if not statistic.builtin or statistic.traits.pooled or plan.exceedances:
        return {}
    for nobs in np.unique(windows.lengths).tolist():
        if (common := method.common_simulation(nobs)) and not length_fault(method, nobs):
            job = common, statistic.measure, method.reps, plan.seed
            measures = engine.simulate(*job, running.n_jobs, running.progress)
            replicates = Replicates(statistic.reduce(measures), statistic.tail)
            found[nobs] = replicates, replicate_notes(method, measures, None)
    return found


class _Rolled:
    """One series' p-values and notes, with the first reason why a window has none."""

    def __init__(self, column: Column, shared: _Shared) -> None:
        self.pvalues, self.notes = np.full(len(shared.windows.ends), np.nan), list(column.notes)
        self.failure: Exception | None = None
        self.failed_window = ""
        # Of each kind of note: how many windows have it, and that of the first.
        self._counts, self._examples = Counter[Kind](), dict[Kind, Note]()
        try:
            values = column_values(column)
        except TypeError as error:
            self.failure = error
            return
        present, windows = ~np.isnan(values), shared.windows
        if not present.any():
            self.failure = ALL_MISSING.error(column.name)
            return
        # Whether a missing value is a gap or the end of the series is not known until later.
        due = present[windows.ends] & (windows.latest >= present.argmax())
        with repeatable_arithmetic():
            for nobs in np.unique(windows.lengths).tolist():
                chosen = np.flatnonzero(due & shared.is_ordered & (windows.lengths == nobs))
                if nobs in shared.replicates or not shared.plan.methods[0].reps:
                    # Windows are quick to test, so a larger batch pays.
                    view, rows = sliding_window_view(values, nobs), 2 * batch_rows(nobs)
                    for first in range(0, len(chosen), rows):
                        self._screen(column, view, chosen[first : first + rows], shared)
            left = np.flatnonzero(due & np.isnan(self.pvalues))
            for first in range(0, len(left), _HELD):
                self._run_alone(column, left[first : first + _HELD], shared)
            self._sum_up(column, values[np.isfinite(values)], shared.plan)

    def _tally(self, note: Note, count: int = 1) -> None:
        self._counts[note.kind] += count
        self._examples.setdefault(note.kind, note)

    def _screen(self, column: Column, view: FloatArray, chosen: IntArray, shared: _Shared) -> None:
        """Settles the windows that a table's pass does, without making a result for each."""
        seasons = [shared.seasons[i] for i in chosen.tolist()] if shared.seasons else []
        stack = Stack(view[shared.windows.starts[chosen]], seasons=seasons)
        # Only such windows are sure to need no cleaning; a NaN or an infinity fails too.
        is_clean = clearly_varies(stack.scales, np.abs(stack.means), column)
        if not is_clean.all():
            if is_clean.any():
                self._screen(column, view, chosen[is_clean], shared)
            return
        (screen,), statistic = screens([stack], shared.plan), shared.plan.methods[0].statistic
        if (fits := screen.fits.get(0)) is None or not len(fits.rows):
            return
        if fits.known:
            values, pvalues = fits.known[statistic].values, fits.known[statistic].pvalues
            notes = fits.notes
        else:
            replicates, notes = shared.replicates[stack.nobs]
            values = statistic.reduce(statistic.measure(stack.batch))[fits.rows]
            pvalues = replicates.pvalues(values)
        self.pvalues[chosen[fits.rows]] = np.where(np.isfinite(values), pvalues, np.nan)
        is_settled = ~np.isnan(self.pvalues[chosen])
        for flagged in (*screen.ties, *map(stack.everywhere, notes), *screen.doubts[0]):
            if len(rows := flagged.rows[is_settled[flagged.rows]]):
                self._tally(flagged.note(rows[0]), len(rows))

    def _run_alone(self, column: Column, chosen: IntArray, shared: _Shared) -> None:
        whole = replace(column, index=shared.index, notes=(), absent=0, is_whole=False)
        whole = replace(whole, origin=None, given=None)
        columns = [
            whole.take(shared.windows.rows(i), is_ordered=shared.is_ordered[i]) for i in chosen
        ]
        for i, (outcome,) in zip(chosen, run_columns(columns, shared.plan), strict=True):
            if isinstance(outcome, Exception):
                if self.failure is None:
                    end = shared.windows.ends[i]
                    label = end if column.index is None else format_label(column.index[end])
                    self.failure, self.failed_window = outcome, f"the window that ends at {label}"
                continue
            self.pvalues[i], method = outcome.pvalue, shared.plan.methods[0]
            bounds = method.null.bound_notes(method.statistic, outcome.pvalue)
            for note in evidence_of(outcome).notes:
                if note not in bounds:
                    self._tally(note)

    def _sum_up(self, column: Column, finite: FloatArray, plan: Plan) -> None:
        """Adds the notes on the whole series, then one for each kind that its windows have."""
        (method,), tested = plan.methods, np.count_nonzero(~np.isnan(self.pvalues))
        rare = [kind for kind in _BY_CHANCE if self._counts[kind] < _BEYOND_CHANCE * tested]
        if len(finite) > 1:
            self.notes += suspect_doubts(finite, column.name, column.model is None)
        if rare:
            (whole,) = by_row(method.null.doubts(method.statistic, Stack(finite[None])), 1)
            self.notes += [note for note in whole if note.kind in rare]

        def is_dated() -> bool:
            return plan.declares_time or is_in_time(column)

        self.notes = worded(self.notes, is_dated)
        for note in worded(self._examples.values(), is_dated):
            kind, template = note.kind, "In {windows:,} window(s), for example: " + note.template
            counted = Kind(
                f"{kind.name}_in_windows",
                template,
                None if kind in rare else kind.category,
                kind.examples,
            )
            self.notes.append(counted(windows=self._counts[kind], **note.particulars))
