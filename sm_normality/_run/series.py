"""Every method of a plan on one series."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from .._inputs.distributions import observed_batch
from .._inputs.sample import Sample, standardise, subject
from .._inputs.ties import tie_doubts
from .._inputs.timing import arrange
from .._notes import Doubt
from .._nulls.base import FittedNull, Null, Request
from .._nulls.laws import Law
from .._nulls.replicates import Replicates
from .._nulls.source import Source
from .._results.evidence import LEVELS, Evidence
from .._results.single import NormalityResults
from .._statistics.batch import Batch
from .._typing import FloatArray
from .limits import check_sample
from .plan import Method, Plan
from .replicates import Context, draw_measures, rank

Outcomes = dict[int, NormalityResults | Exception]


@dataclass(frozen=True)
class _Observed:
    """A sample as one null sees it."""

    sample: Sample
    z: FloatArray
    null: FittedNull
    batch: Batch
    notes: list[str]


def run_series(
    sample: Sample, notes: list[str], plan: Plan, context: Context
) -> list[NormalityResults | Exception]:
    """The result of each method, or the error that it met."""
    outcomes: Outcomes = {}
    with np.errstate(all="ignore"):
        for group in plan.groups():
            for i in group:
                with _failing(outcomes, [i]):
                    check_sample(plan.methods[i], sample)
            if usable := [i for i in group if i not in outcomes]:
                with _failing(outcomes, usable):
                    method = plan.methods[usable[0]]
                    family, workers = method.statistic.traits.family, context.n_jobs
                    request = Request(family, plan.reps, plan.seed, workers, context.progress)
                    observed = _observe(sample, notes, method.null, request)
                    reps = observed.null.reps
                    settled = plan.with_reps(usable, reps) if reps else plan
                    outcomes.update(_run_group(observed, usable, settled, context))
    return [outcomes[i] for i in range(len(plan.methods))]


@contextmanager
def _failing(outcomes: Outcomes, positions: Iterable[int]) -> Iterator[None]:
    """An error becomes the outcome of these methods alone. A user's statistic may raise any."""
    try:
        yield
    except Exception as error:
        outcomes.update(dict.fromkeys(positions, error))


def _observe(sample: Sample, notes: list[str], unfitted: Null, request: Request) -> _Observed:
    family, z = request.family, standardise(sample.values)[0]
    null = unfitted.fit(sample, z, request)
    if null.sample is not None and null.sample is not sample:
        sample, z = null.sample, standardise(null.sample.values)[0]
    values = null.simulation.observe(sample.values) if null.simulation else sample.values
    is_plain = family is None and values is sample.values
    batch = Batch(z[None]) if is_plain else observed_batch(values, family)
    if sample.origin is not None:
        sample = replace(sample, origin=None)
    return _Observed(sample, z, null, batch, notes + tie_doubts(sample.values, z) + null.notes)


def _run_group(observed: _Observed, positions: list[int], plan: Plan, context: Context) -> Outcomes:
    """The methods that share one null: statistic of the data, statistic of the replicates."""
    outcomes: Outcomes = {}
    measures = {}
    for i in positions:
        with _failing(outcomes, [i]):
            measures[i] = _measure(observed, plan.methods[i], context.known.get(i))
    simulation, who = observed.null.simulation, subject(observed.sample.name)
    if simulation is None:
        for i, value in measures.items():
            method = plan.methods[i]
            law = method.null.law(method.statistic, observed.batch.nobs)
            outcomes[i] = _result(observed, method, plan, float(value[0]), law, [])
    elif measures:
        simulated = draw_measures(simulation, measures, plan, context)
        for i, replicates in zip(measures, simulated, strict=True):
            with _failing(outcomes, [i]):
                ranked = rank(plan.methods[i], measures[i], replicates, plan.exceedances, who)
                outcomes[i] = _result(observed, plan.methods[i], plan, *ranked)
    return outcomes


def _measure(observed: _Observed, method: Method, known: float | None) -> FloatArray:
    """The sample's measures; or its statistic, if there are no replicates to wait for."""
    statistic, batch, who = method.statistic, observed.batch, subject(observed.sample.name)
    if batch.nobs < statistic.min_nobs:
        raise ValueError(
            f"{who} is too short: it leaves {batch.nobs} innovations, and {method.name} needs at "
            f"least {statistic.min_nobs}. Use a longer series or a lower order."
        )
    if method.reps:
        measures = statistic.measure(batch)
    else:
        measures = method.null.value(statistic, batch) if known is None else np.array([known])
    if not np.isfinite(measures).all():
        raise ValueError(
            f"{who} gives no finite value of {statistic.name}: it may have too few distinct "
            "values or a gross outlier, which makes a covariance singular or a fit fail. Use "
            "another statistic, such as ad or jb."
        )
    return measures


def _result(
    observed: _Observed,
    method: Method,
    plan: Plan,
    value: float,
    distribution: Law | Replicates,
    more: list[str],
) -> NormalityResults:
    statistic, null, batch = method.statistic, method.null, observed.batch
    pvalue = float(distribution.pvalue(np.float64(value)))  # type: ignore[arg-type]
    notes = observed.notes + more + null.doubts(statistic, _in_time_order(observed))
    notes = [note for note in notes if not isinstance(note, observed.null.answers)]
    notes += null.bound_notes(statistic, pvalue)
    reference = null.stand_in(statistic) or observed.null.simulation
    assert reference is not None
    label = distribution.label if isinstance(distribution, Law) else null.label
    evidence = Evidence(
        sample=observed.sample,
        source=Source(label, distribution, method.reps, reference),
        title=statistic.title,
        options=statistic.options,
        tail=statistic.tail,
        builtin=statistic.name if statistic.builtin else None,
        family=statistic.traits.family,
        critical=tuple(distribution.critical_value(LEVELS).tolist()),
        parts=statistic.parts(batch),
        adjustments=observed.null.adjustments,
        doubts=tuple(str(note) for note in notes if isinstance(note, Doubt)),
    )
    return NormalityResults(
        statistic=value,
        pvalue=pvalue,
        method=method.name,
        nobs=batch.nobs,
        skew=float(batch.skew[0]),
        kurtosis=float(batch.kurtosis[0]),
        null_hypothesis=_under_claim(null.hypothesis(statistic), observed.sample.claim),
        target=plan.target,
        seed=plan.seed if method.reps else None,
        sieve=observed.null.sieve,
        notes=tuple(map(str, notes)),
        _evidence=evidence,
    )


def _in_time_order(observed: _Observed) -> FloatArray:
    """The standardised values; a panel's unit by unit, so that its autocorrelation shows."""
    sample = observed.sample
    if observed.null.sample is not None or sample.index is None or sample.index.nlevels == 1:
        return observed.z
    return standardise(arrange(sample)[0].values)[0]


def _under_claim(hypothesis: str, claim: str | None) -> str:
    if not claim:
        return hypothesis
    return (
        f"The errors follow the model's {claim} distribution. For their normal scores, "
        f"{hypothesis[0].lower()}{hypothesis[1:]}"
    )
