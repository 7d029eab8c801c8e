"""Every method of a plan on one series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._inputs.diagnostics import AUTOCORRELATED, LONG_MEMORY
from .._inputs.distributions import observed_batch
from .._inputs.joint import check_independent
from .._inputs.sample import JointSample, Sample, is_in_time
from .._inputs.sorting import unsorted
from .._notes import Kind, Note, worded
from .._nulls.base import FittedNull, Request
from .._nulls.laws import NullLaw
from .._nulls.replicates import Replicates
from .._nulls.source import Source
from .._results.evidence import Evidence, Part
from .._results.single import NormalityResults
from .._statistics.batch import Batch
from .._statistics.families import Family, make_batch
from .._typing import FloatArray
from .limits import check_sample
from .plan import Method, Plan
from .replicates import Context, draw_measures, rank, split
from .screen import Prepared

OutcomeByMethod = dict[int, NormalityResults | Exception]
_FEW_INNOVATIONS = Kind(
    "few_innovations",
    "{series} is too short: it leaves {nobs} innovations, and {method} needs at least {least}. "
    "Use a longer series or a lower order.",
)
_FEW_VALUES = Kind(
    "few_values",
    "{series} leaves only {nobs} values to test, and {method} needs at least {least}. Use more "
    "data, or a statistic that needs fewer.",
)
_NOT_FINITE = Kind(
    "not_finite",
    "{series} gives no finite value of {name}: it may have too few distinct values or a gross "
    "outlier, which makes a covariance singular or a fit fail. Use another statistic, such as ad "
    "or jb.",
)


@dataclass(frozen=True)
class _SeriesUnderNull:
    """A series as one null sees it."""

    series: Prepared
    sample: Sample
    null: FittedNull
    batch: Batch
    moments: tuple[float, float]


@dataclass(frozen=True)
class _Tested:
    """The statistic against its null distribution."""

    value: float
    pvalue: float
    distribution: NullLaw | Replicates
    notes: Sequence[Note]
    parts: tuple[Part, ...]


def run_series(
    series: Prepared, plan: Plan, context: Context
) -> list[NormalityResults | Exception]:
    """The result of each method, or the error that it met. A user's statistic may raise any."""
    outcomes: OutcomeByMethod = {}
    for group in plan.groups:
        outcomes.update(run_group(series, group[0], group, plan, context))
    return [outcomes[i] for i in range(len(plan.methods))]


def run_group(
    series: Prepared, first: int, positions: list[int], plan: Plan, context: Context
) -> OutcomeByMethod:
    """The same for some of the methods that share the null of the `first`."""
    outcomes: OutcomeByMethod = {}
    for i in positions:
        try:
            check_sample(plan.methods[i], series.observed.sample)
        except ValueError as error:
            outcomes[i] = error
    usable = [i for i in positions if i not in outcomes]
    try:
        if usable:
            null = series.fitted.get(first) or _fit(series, usable, plan, context)
            settled = plan.with_reps(usable, null.reps) if null.reps else plan
            seen = _observe(series, null, plan.methods[first].statistic.traits.family)
            outcomes.update(_test(seen, usable, settled, context))
    except Exception as error:
        outcomes.update(dict.fromkeys(usable, error))
    return outcomes


def _fit(series: Prepared, positions: list[int], plan: Plan, context: Context) -> FittedNull:
    if isinstance(series.observed.sample, JointSample):
        check_independent(series.observed.z, series.observed.sample.names)
    statistics = tuple(plan.methods[i].statistic for i in positions)
    family = statistics[0].traits.family
    request = Request(family, plan.reps, plan.seed, context.n_jobs, context.progress, statistics)
    return plan.methods[positions[0]].null.fit(series.observed, request)


def _observe(series: Prepared, null: FittedNull, family: Family | None) -> _SeriesUnderNull:
    sample, moments = null.sample or series.observed.sample, series.moments
    values = null.simulation.as_replicate(sample.values) if null.simulation else sample.values
    if family is None and values is series.observed.sample.values:
        batch = make_batch(series.observed.z[None], None)
    else:
        batch, moments = observed_batch(unsorted(sample, values), family), None
    moments = moments or (float(batch.skew[0]), float(batch.kurtosis[0]))
    if sample.origin is not None:
        sample = replace(sample, origin=sample.origin.for_results())
    return _SeriesUnderNull(series, sample, null, batch, moments)


def _test(
    seen: _SeriesUnderNull, positions: list[int], plan: Plan, context: Context
) -> OutcomeByMethod:
    """The methods that share one null: statistic of the data, statistic of the replicates."""
    outcomes: OutcomeByMethod = {}
    simulation, measures = seen.null.simulation, {}
    for i in positions:
        try:
            if simulation is None:
                outcomes[i] = _result(seen, plan, i, _by_law(seen, plan.methods[i]))
            else:
                measures[i] = _measure(seen, plan.methods[i])
        except Exception as error:
            outcomes[i] = error
    if simulation is None or not measures:
        return outcomes
    drawn, sample = draw_measures(simulation, measures, plan, context), seen.sample
    for (i, own), simulated in zip(measures.items(), drawn, strict=True):
        try:
            method = plan.methods[i]
            value, null, notes = rank(method, own, simulated, plan.exceedances, sample.name)
            parts = split(method.statistic, sample, own, simulated[: len(null.values)])
            tested = _Tested(value, null.pvalue(value), null, notes, parts)
            outcomes[i] = _result(seen, plan, i, tested)
        except Exception as error:
            outcomes[i] = error
    return outcomes


def _by_law(seen: _SeriesUnderNull, method: Method) -> _Tested:
    statistic, row, parts = method.statistic, seen.null.row, tuple[Part, ...]()
    known = seen.null.known[statistic]
    if not math.isfinite(value := float(known.values[row])):
        raise _NOT_FINITE.error(seen.sample.name, name=statistic.name)
    if statistic.traits.pieces:
        parts = split(statistic, seen.sample, statistic.measure(seen.batch), None)
    return _Tested(value, float(known.pvalues[row]), known.law.of_row(row), (), parts)


def _measure(seen: _SeriesUnderNull, method: Method) -> FloatArray:
    statistic, nobs, name = method.statistic, seen.batch.nobs, seen.sample.name
    if nobs < statistic.min_nobs:
        kind = _FEW_INNOVATIONS if nobs < len(seen.sample.values) else _FEW_VALUES
        raise kind.error(name, nobs=nobs, method=method.name, least=statistic.min_nobs)
    measures = statistic.measure(seen.batch)
    if not np.isfinite(measures).all():
        raise _NOT_FINITE.error(name, name=statistic.name)
    return measures


def _result(seen: _SeriesUnderNull, plan: Plan, position: int, tested: _Tested) -> NormalityResults:
    method, series, fitted = plan.methods[position], seen.series, seen.null
    statistic, null, law = method.statistic, method.null, tested.distribution
    notes = [*series.notes, *fitted.notes, *tested.notes, *series.doubts[position]]
    notes = [note for note in notes if note.kind not in fitted.answers]
    notes = notes_of(notes, seen.sample, method, tested.pvalue)
    is_dated = partial(is_in_time, seen.sample)
    reference = null.stand_in(statistic) or fitted.simulation
    assert reference is not None
    label = law.label if isinstance(law, NullLaw) else fitted.label or null.label
    evidence = Evidence(
        sample=seen.sample,
        source=Source(label, law, method.reps, reference),
        title=statistic.title,
        options=statistic.options,
        tail=statistic.tail,
        builtin=statistic.name if statistic.builtin else None,
        family=statistic.traits.family,
        parts=statistic.parts(seen.batch),
        split=tested.parts,
        adjustments=tuple(worded(fitted.adjustments, is_dated)),
        notes=tuple(notes),
        grouped=fitted.grouped,
        members=statistic.traits.members,
    )
    return NormalityResults(
        statistic=tested.value,
        pvalue=tested.pvalue,
        method=method.name,
        nobs=seen.batch.nobs,
        skew=seen.moments[0],
        kurtosis=seen.moments[1],
        null_hypothesis=_as_it_applies(
            fitted.hypothesis or null.hypothesis(statistic, seen.sample), seen.sample
        ),
        target=plan.target,
        seed=plan.seed if method.reps else None,
        sieve=fitted.sieve,
        notes=tuple(map(str, notes)),
        _evidence=evidence,
    )


def notes_of(found: list[Note], sample: Sample, method: Method, pvalue: float) -> list[Note]:
    """A result's notes, from those on its sample and its null."""
    if sample.is_sorted:  # What shows in its shuffled rows is chance.
        found = [note for note in found if note.kind not in (AUTOCORRELATED, LONG_MEMORY)]
    found = found + method.null.bound_notes(method.statistic, pvalue)
    return worded(found, partial(is_in_time, sample)) if found else found


def _as_it_applies(hypothesis: str, sample: Sample) -> str:
    """To the normal scores of a model's own distribution, if the sample is those."""
    if not (claim := sample.claim):
        return hypothesis
    return (
        f"The errors follow the model's {claim} distribution. For their normal scores, "
        f"{hypothesis[0].lower()}{hypothesis[1:]}"
    )
