"""The design of a study: its methods and processes, labelled, checked and cut into tasks."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._api.testing import plan_methods
from .._inputs.arguments import check_integer
from .._inputs.sample import Column
from .._run.limits import length_fault
from .._run.plan import Method, Plan
from .._run.table import run_columns
from .._statistics.families import make_batch
from .._statistics.new_style import as_classic, is_new_style
from .._typing import FloatArray
from ._observed import index_of
from ._processes import IID, Process, describe

# Samples in one task. Checkpoints count in tasks, so changing this needs a new format.
TASK_SAMPLES = 50
# The options of the nulls that a checkpoint records, and what it has where no null takes one.
_RECORDED = {"ic": "aic", "max_order": None, "order": None, "estimator": "ols"}


@dataclass(frozen=True)
class Task:
    """Some samples of one process and length."""

    process: str
    nobs: int
    start: int
    size: int


class StudyDesign:
    """Everything but the seed that decides a study's p-values."""

    def __init__(
        self, methods: Any, processes: Any, nobs: Any, nsamples: int, options: dict[str, Any]
    ) -> None:
        self.plans, self.methods = _plans(methods, options)
        given = _entries(processes)
        labels = _unique("processes", [describe(p) if k is None else k for k, p in given])
        self.processes = {
            label: _as_process(p) for label, (_, p) in zip(labels, given, strict=True)
        }
        lengths = nobs if isinstance(nobs, Iterable) else [nobs]
        self.lengths = _unique("nobs", [check_integer("nobs", n, 1) for n in lengths])
        self.nsamples = check_integer("nsamples", nsamples, 1)
        for n in self.lengths:
            for _, plan in self.plans:
                for method in plan.methods:
                    if fault := length_fault(method, n):
                        raise ValueError(fault.text("Each sample"))

    def tasks(self) -> list[Task]:
        return [
            Task(label, n, start, min(TASK_SAMPLES, self.nsamples - start))
            for label in self.processes
            for n in self.lengths
            for start in range(0, self.nsamples, TASK_SAMPLES)
        ]

    def fingerprint(self) -> dict[str, Any]:
        """What a checkpoint must match. Functions cannot be compared, so their output is."""
        probe = np.random.default_rng(0).uniform(0.1, 0.9, (1, min(self.lengths)))
        methods = []
        for positions, plan in self.plans:
            chosen = {k: v for method in plan.methods for k, v in method.null.settings().items()}
            options = [str(chosen.get(name, default)) for name, default in _RECORDED.items()]
            for i, method in zip(positions, plan.methods, strict=True):
                statistic, family = method.statistic, method.statistic.traits.family
                with np.errstate(all="ignore"):
                    value = statistic.measure(make_batch(probe, family))
                settings = (method.name, method.reps, plan.target, plan.exceedances, statistic.tail)
                law = family and family.describe()
                methods.append([str(self.methods[i]), *settings, *options, law, _digits(value)])
        processes = [
            [str(label), _digits(draw(process, self.lengths[0], 2, np.random.default_rng(0)), True)]
            for label, process in self.processes.items()
        ]
        return {
            "methods": methods,
            "processes": processes,
            "nobs": self.lengths,
            "nsamples": self.nsamples,
            "adaptation": self._adaptation(),
        }

    def _adaptation(self) -> list[Any] | None:
        """Each method's options; None if none adapts, as in a checkpoint of format 1."""
        settings = [method.null.settings() for _, plan in self.plans for method in plan.methods]
        if not any(chosen.get("adapt") for chosen in settings):
            return None
        names = ("adapt", "season", "resolution")
        return [[str(chosen.get(name)) for name in names] for chosen in settings]

    def stop_adapting(self) -> None:
        """Use the nulls of 0.1.0, unless a season or a resolution was asked for."""

        def as_released(method: Method, target: str) -> Method:
            chosen = method.null.settings()
            if "adapt" not in chosen or chosen.get("season") or chosen.get("resolution"):
                return method
            return replace(method, null=method.null.configured({"adapt": False}, target))

        self.plans = [
            (at, replace(plan, methods=tuple(as_released(m, plan.target) for m in plan.methods)))
            for at, plan in self.plans
        ]


def _digits(values: FloatArray, summarise: bool = False) -> list[str]:
    """Few enough digits to be the same on any machine."""
    if summarise:
        values = np.array([values[0, 0], values[-1, -1], np.nanmean(values), np.nanstd(values)])
    return [f"{value + 0.0:.6g}" for value in np.round(values, 9).ravel()]


def _entries(given: Any) -> list[tuple[Any, Any]]:
    """(label or None, item) for a mapping, a sequence, or one item."""
    if isinstance(given, Mapping):
        return list(given.items())
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return [(None, item) for item in (given if is_many else [given])]


def _unique(what: str, labels: list[Any]) -> list[Any]:
    if not labels or len(set(labels)) < len(labels):
        raise ValueError(
            f"{what} must hold one or more entries with distinct labels, not {labels}. Use a "
            "dict to label entries that look alike."
        )
    return labels


def _plans(methods: Any, options: dict[str, Any]) -> tuple[list[tuple[list[int], Plan]], list[Any]]:
    """Plans with the positions of their methods, and every method's label."""
    given = _entries(methods)
    plain = [i for i, (_, method) in enumerate(given) if not isinstance(method, tuple)]
    plans = []
    if plain:
        plans.append((plain, plan_methods([given[i][1] for i in plain], rng=0, **options)))
    for i, (_, method) in enumerate(given):
        if i not in plain:
            plans.append(([i], plan_methods([method[0]], rng=0, **{**options, **method[1]})))
    names = {i: m.name for at, plan in plans for i, m in zip(at, plan.methods, strict=True)}
    return plans, _unique(
        "methods", [names[i] if k is None else k for i, (k, _) in enumerate(given)]
    )


def _as_process(process: Any) -> Any:
    if isinstance(process, type):
        raise TypeError(f"Pass an instance, such as {process.__name__}(), not the class.")
    if isinstance(process, str):
        return IID(process)
    if (
        isinstance(process, Process)
        or hasattr(process, "rvs")
        or callable(process)
        or is_new_style(process)
    ):
        return process
    raise TypeError(
        f"A process must be a Process, a noise name, a SciPy distribution or a function of "
        f"(rng, size), not {process!r}."
    )


def draw(process: Any, nobs: int, size: int, rng: np.random.Generator) -> FloatArray:
    """`size` samples of `nobs` values, one a row."""
    if isinstance(process, Process):
        return process.sample(nobs, size, rng=rng)
    if hasattr(process := as_classic(process), "rvs"):
        return process.rvs(size=(size, nobs), random_state=rng)
    return IID(process).sample(nobs, size, rng=rng)


def _samples(design: StudyDesign, task: Task, seed: int) -> tuple[list[Column], int]:
    """A task's samples, and the seed of its first test."""
    key = zlib.crc32(str(task.process).encode()), task.nobs, task.start
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    process = design.processes[task.process]
    index = index_of(process, task.nobs)
    columns = [Column(row, index=index) for row in draw(process, task.nobs, task.size, rng)]
    return columns, int(rng.integers(2**52))


def needing_remedies(design: StudyDesign, seed: int) -> list[Any]:
    """The processes whose samples the nulls mostly adapt to, judged from the first few."""
    found: dict[Any, None] = {}
    for task in (task for task in design.tasks() if not task.start):
        columns = _samples(design, task, seed)[0][:10]
        for _, plan in design.plans:
            quick = tuple(replace(m, reps=min(m.reps, 19)) for m in plan.methods)
            outcomes = run_columns(columns, replace(plan, methods=quick))
            adapted = [any(getattr(o, "adjustments", ()) for o in each) for each in outcomes]
            if np.mean(adapted) > 0.5:
                found[task.process] = None
    return list(found)


def run_task(design: StudyDesign, task: Task, seed: int) -> dict[str, Any]:
    """P-values by method and sample, None where a test failed; and the first reason why."""
    samples, first_seed = _samples(design, task, seed)
    pvalues: list[list[float | None]] = [[] for _ in design.methods]
    reason = None
    for positions, plan in design.plans:
        # Samples that share an i.i.d. null sample share its error; few enough make that slight.
        together = min([task.size] + [max(1, m.reps // 20) for m in plan.methods if m.reps])
        for start in range(0, task.size, together):
            columns = samples[start : start + together]
            for outcomes in run_columns(columns, replace(plan, seed=first_seed + start)):
                for i, outcome in zip(positions, outcomes, strict=True):
                    if isinstance(outcome, Exception):
                        reason = reason or str(outcome)
                    pvalues[i].append(getattr(outcome, "pvalue", None))
    return {"pvalues": pvalues, "reason": reason}
