"""A plan on every series of the data."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.frames import Layout
from .._inputs.grouping import GROUP_TARGETS
from .._inputs.joint import Joined, clean_joint, join
from .._inputs.sample import IS_TIME, Column, Sample, clean
from .._inputs.shared import SharedIndexes
from .._inputs.sorting import with_sorting
from .._models.columns import FEWEST_ROWS, split_columns
from .._notes import Notes, reason_of, warn_of
from .._results.rows import Draft, Row, built
from .._results.single import NormalityResults, evidence_of
from .._results.table import NormalityTable
from .._results.troubles import warn_of_trouble
from .._sieve.paths import padded_width
from .drafts import draft_rows
from .each import Running, attempt, raise_first
from .plan import Plan
from .replicates import Context, overall_pvalue
from .screen import Screened, prepare_jointly, screens, stack_of
from .series import run_series
from .targets import check_has_groups, for_target

Outcomes = list[NormalityResults | Draft | Exception]
Cleaned = tuple[Sample, Notes]
# Series that each need their own replicates go to the workers in this many tasks, to share the
# load evenly, and at most so many at a time, to keep the progress bar moving.
_TASKS, _LARGEST_TASK = 32, 16
# The values in one pass: enough that NumPy's cost for each call is lost among the series.
_PASS = 131_072


def run_plan(
    data: Any, plan: Plan, running: Running, layout: Layout | None = None, battery: bool = False
) -> NormalityResults | NormalityTable:
    """Run, raise the warnings, and return one result or a table of them."""
    columns = columns_for(data, plan, layout)
    if len(columns) == 1 and (layout is None or layout.by is None):
        return _run_alone(columns[0], plan, running, battery)
    return run_table(columns, plan, running, battery)


def columns_for(data: Any, plan: Plan, layout: Layout | None) -> list[Column]:
    """The series in `data`, as the plan's methods and target need them."""
    needs_groups = plan.target in GROUP_TARGETS
    if needs_groups or (layout is not None and layout.groups is not None):
        plan.check_takes_groups()
    shortest = min(FEWEST_ROWS, *(m.statistic.min_nobs for m in plan.methods))
    columns = for_target(split_columns(data, layout, shortest, needs_groups), plan.target)
    return join(columns) if plan.is_joint else columns


def run_table(
    columns: list[Column], plan: Plan, running: Running, battery: bool = False
) -> NormalityTable:
    """Run each column, and raise the table's one warning."""
    table = tabulate(columns, plan, draft_columns(columns, plan, running), battery)
    warn_of_trouble(table)
    return table


def _run_alone(
    column: Column, plan: Plan, running: Running, battery: bool
) -> NormalityResults | NormalityTable:
    context = Context(running.n_jobs, running.progress)
    (outcomes,) = _run_chunk([_clean(column, plan, SharedIndexes())], plan, context)
    if all(isinstance(outcome, Exception) for outcome in outcomes) or running.stops:
        raise_first(outcomes)
    if battery:
        table = tabulate([column], plan, [outcomes], battery)
        warn_of_trouble(table)
        return table
    (result,) = map(built, outcomes)
    assert isinstance(result, NormalityResults)
    warn_of(evidence_of(result).notes)
    return result


def _clean(column: Column, plan: Plan, shared: SharedIndexes) -> Cleaned:
    check_has_groups(column, plan.target)
    if isinstance(column, Joined):
        sample, notes = clean_joint(column, plan.missing)
    else:
        sample, notes = clean(column, plan.missing, shared)
    if plan.declares_time:
        sample = replace(sample, in_time=True)
    # A window in which a series only rises is no sorted sample.
    elif plan.heeds_sorting and column.is_whole:
        sample, notes = with_sorting(sample, notes)
    return sample, tuple(notes)


def tabulate(
    columns: list[Column], plan: Plan, outcomes: list[Outcomes], battery: bool = False
) -> NormalityTable:
    """The outcomes as a table."""
    rows, names = [], [method.name for method in plan.methods]
    for position, (column, found) in enumerate(zip(columns, outcomes, strict=True)):
        overall = overall_pvalue(plan, list(map(built, found))) if battery else None
        for method, outcome in zip(names, found, strict=True):
            row = partial(Row, position, column.name, column.groups, method, alias=column.alias)
            if isinstance(outcome, Exception):
                reason = IS_TIME().about(column.name) if column.is_time else reason_of(outcome)
                rows.append(row(None, reason, overall, _count(column), column.variable))
            else:
                rows.append(row(outcome, None, overall, None, column.variable))
    return NormalityTable(tuple(rows))


def _count(column: Column) -> int | None:
    """The values that are not missing; for several series, the fewest."""
    if isinstance(column, Joined):
        return min(_count(member) or 0 for member in column.values)
    if column.failure:
        return None
    is_missing = np.asarray(pd.isna(column.values))
    if isinstance(column.values, np.ma.MaskedArray):
        is_missing = is_missing | np.ma.getmask(column.values)
    return int(np.count_nonzero(~is_missing))


def run_columns(columns: Sequence[Column], plan: Plan) -> list[list[NormalityResults | Exception]]:
    """The results or errors of each column, without warnings."""
    return [list(map(built, found)) for found in draft_columns(columns, plan, Running())]


def draft_columns(columns: Sequence[Column], plan: Plan, running: Running) -> list[Outcomes]:
    """The same, where a result may be a draft."""
    plan = plan.for_many_series()
    n_jobs, progress = running.n_jobs, running.progress
    outcomes: dict[int, Outcomes] = {}
    cleaned: dict[int, Cleaned] = {}
    by_length, shared = defaultdict(list), SharedIndexes()
    for i, column in enumerate(columns):
        try:
            cleaned[i] = _clean(column, plan, shared)
            by_length[len(cleaned[i][0].values)].append(i)
        except (ValueError, TypeError) as error:
            if running.stops and not column.is_time:
                raise
            outcomes[i] = [error] * len(plan.methods)
    chunks = _chunks(by_length, plan, 1 if n_jobs == 1 else _TASKS)
    # Refits use the workers themselves, as can a lone task, such as one shared null sample.
    refits = any(method.null.refits for method in plan.methods)
    inner = n_jobs if refits or len(chunks) == 1 else None, progress if refits else False
    tasks = [([cleaned[i] for i in chunk], plan, Context(*inner, shared={})) for chunk in chunks]

    def outcomes_in(place: int, found: list[Outcomes]) -> Outcomes:
        pairs = zip(chunks[place], found, strict=True)
        return [each for i, own in pairs if not columns[i].is_time for each in own]

    outer = running.with_workers(1 if refits else n_jobs, progress)
    done = outer.each(_run_chunk, tasks, outcomes_in, sizes=list(map(len, chunks)))
    for chunk, found in zip(chunks, done, strict=True):
        outcomes.update(zip(chunk, found, strict=True))
    return [outcomes[i] for i in range(len(columns))]


def _chunks(by_length: dict[int, list[int]], plan: Plan, tasks: int) -> list[list[int]]:
    """Positions of series, in tasks: small ones where each series needs its own replicates."""
    if not plan.simulates:
        by_width = defaultdict[int, list[int]](list)
        for nobs in sorted(by_length):
            by_width[padded_width(nobs)] += by_length[nobs]
        return list(by_width.values())
    chunks = []
    for nobs, positions in by_length.items():
        size = min(math.ceil(len(positions) / tasks), _LARGEST_TASK)
        if all(method.common_simulation(nobs) or not method.reps for method in plan.methods):
            size = len(positions)
        chunks += [positions[start : start + size] for start in range(0, len(positions), size)]
    return chunks


def _run_chunk(series: list[Cleaned], plan: Plan, context: Context) -> list[Outcomes]:
    """Of series whose lengths are alike, and in order."""
    rows = max(1, _PASS // len(series[-1][0].values))
    passes = (series[start : start + rows] for start in range(0, len(series), rows))
    return [outcomes for some in passes for outcomes in _run_safely(some, plan, context)]


def _run_safely(series: list[Cleaned], plan: Plan, context: Context) -> list[Outcomes]:
    """A pass that fails is halved, until the series at fault is alone."""
    found = attempt(_run_pass, series, plan, context)
    if not isinstance(found, Exception):
        return found
    if len(series) == 1:
        return [[found] * len(plan.methods)]
    halves = series[: len(series) // 2], series[len(series) // 2 :]
    return [outcomes for half in halves for outcomes in _run_safely(half, plan, context)]


def _run_pass(series: list[Cleaned], plan: Plan, context: Context) -> list[Outcomes]:
    if plan.is_joint:
        return [[*run_series(prepare_jointly(*each, plan), plan, context)] for each in series]
    found: list[Outcomes] = []
    lengths = [list(own) for _, own in groupby(series, key=lambda each: len(each[0].values))]
    stacks = [stack_of([sample for sample, _ in own]) for own in lengths]
    for own, stack, screen in zip(lengths, stacks, screens(stacks, plan), strict=True):
        screened = Screened(stack, [notes for _, notes in own], screen)
        # A lone series' result is wanted at once.
        drafts = {} if context.shared is None else draft_rows(screened, plan)
        for row in range(len(own)):
            found.append(
                [*(drafts.get(row) or run_series(screened.prepared(row, stack), plan, context))]
            )
    return found
