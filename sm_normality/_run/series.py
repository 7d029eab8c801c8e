"""Every method of a plan on one series."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._inputs.distributions import observed_batch
from .._inputs.joint import by_series
from .._inputs.sample import Sample, subject, z_of
from .._inputs.ties import tie_doubts
from .._inputs.timing import arrange
from .._notes import Doubt
from .._nulls.base import FittedNull, Request
from .._nulls.laws import Law
from .._nulls.replicates import Replicates
from .._nulls.source import Source
from .._results.evidence import Evidence, Part
from .._results.single import NormalityResults
from .._statistics.batch import Batch
from .._statistics.families import Family, make_batch
from .._typing import FloatArray
from .limits import check_sample
from .plan import Method, Plan
from .replicates import Context, draw_measures, rank
from .split import split

Outcomes = dict[int, NormalityResults | Exception]


@dataclass(frozen=True)
class Prepared:
    """A series, with what a pass over many has found of it."""

    sample: Sample
    notes: list[str]
    z: FloatArray
    # Its skewness and kurtosis.
    moments: tuple[float, float] | None = None
    may_be_tied: bool = True
    # By the position of each group's first method.
    fitted: dict[int, FittedNull | None] = field(default_factory=dict)


@dataclass(frozen=True)
class _Observed:
    """A sample as one null sees it."""

    sample: Sample
    z: FloatArray
    null: FittedNull
    batch: Batch
    moments: tuple[float, float]
    notes: list[str]


def run_series(
    series: Prepared, plan: Plan, context: Context
) -> list[NormalityResults | Exception]:
    """The result of each method, or the error that it met. A user's statistic may raise any."""
    outcomes: Outcomes = {}
    with np.errstate(all="ignore"):
        for group in plan.groups:
            for i in group:
                try:
                    check_sample(plan.methods[i], series.sample)
                except ValueError as error:
                    outcomes[i] = error
            usable = [i for i in group if i not in outcomes]
            try:
                if usable:
                    null = series.fitted.get(group[0]) or _fit(series, usable, plan, context)
                    settled = plan.with_reps(usable, null.reps) if null.reps else plan
                    family = plan.methods[group[0]].statistic.traits.family
                    outcomes.update(
                        _run_group(_observe(series, null, family), usable, settled, context)
                    )
            except Exception as error:
                outcomes.update(dict.fromkeys(usable, error))
    return [outcomes[i] for i in range(len(plan.methods))]


def _fit(series: Prepared, positions: list[int], plan: Plan, context: Context) -> FittedNull:
    statistics = tuple(plan.methods[i].statistic for i in positions)
    family = statistics[0].traits.family
    request = Request(family, plan.reps, plan.seed, context.n_jobs, context.progress, statistics)
    return plan.methods[positions[0]].null.fit(series.sample, series.z, request)


def _observe(series: Prepared, null: FittedNull, family: Family | None) -> _Observed:
    sample, z, moments = series.sample, series.z, series.moments
    if null.sample is not None and null.sample is not sample:
        sample, z = null.sample, z_of(null.sample.values)
    values = null.simulation.observe(sample.values) if null.simulation else sample.values
    batch = (
        make_batch(z[None], None)
        if family is None and values is sample.values
        else observed_batch(values, family)
    )
    if moments is None or values is not series.sample.values or family is not None:
        moments = float(batch.skew[0]), float(batch.kurtosis[0])
    if sample.origin is not None:
        sample = replace(sample, origin=None)
    ties = by_series(sample, z, tie_doubts) if series.may_be_tied else []
    return _Observed(sample, z, null, batch, moments, series.notes + ties + null.notes)


def _run_group(observed: _Observed, positions: list[int], plan: Plan, context: Context) -> Outcomes:
    """The methods that share one null: statistic of the data, statistic of the replicates."""
    outcomes: Outcomes = {}
    simulation, measures = observed.null.simulation, {}
    for i in positions:
        try:
            if simulation is None:
                outcomes[i] = _by_law(observed, plan.methods[i], plan)
            else:
                measures[i] = _checked(observed, plan.methods[i], plan.methods[i].statistic.measure)
        except Exception as error:
            outcomes[i] = error
    if simulation is None or not measures:
        return outcomes
    who = subject(observed.sample.name)
    for i, simulated in zip(
        measures, draw_measures(simulation, measures, plan, context), strict=True
    ):
        try:
            value, null, notes = rank(
                plan.methods[i], measures[i], simulated, plan.exceedances, who
            )
            parts = split(
                plan.methods[i].statistic,
                observed.sample,
                measures[i],
                simulated[: len(null.values)],
            )
            outcomes[i] = _result(
                observed, plan.methods[i], plan, value, null, null.pvalue(value), notes, parts
            )
        except Exception as error:
            outcomes[i] = error
    return outcomes


def _by_law(observed: _Observed, method: Method, plan: Plan) -> NormalityResults:
    statistic, null, batch = method.statistic, method.null, observed.batch
    if (known := observed.null.known.get(statistic)) and math.isfinite(known.value):
        return _result(observed, method, plan, known.value, known.law, known.pvalue)
    value = _checked(observed, method, partial(null.value, statistic))
    law, parts = null.law(statistic, batch), tuple[Part, ...]()
    if statistic.traits.pieces:
        parts = split(statistic, observed.sample, statistic.measure(batch), None)
    return _result(
        observed, method, plan, float(value[0]), law, float(law.pvalue(value)[0]), (), parts
    )


def _checked(
    observed: _Observed, method: Method, measure: Callable[[Batch], FloatArray]
) -> FloatArray:
    statistic, batch, who = method.statistic, observed.batch, subject(observed.sample.name)
    if batch.nobs < statistic.min_nobs:
        raise ValueError(
            f"{who} is too short: it leaves {batch.nobs} innovations, and {method.name} needs at "
            f"least {statistic.min_nobs}. Use a longer series or a lower order."
        )
    measures = measure(batch)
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
    pvalue: float,
    more: Sequence[str] = (),
    parts: tuple[Part, ...] = (),
) -> NormalityResults:
    statistic, null, batch = method.statistic, method.null, observed.batch
    notes = [*observed.notes, *more]
    z = _in_time_order(observed)
    notes += by_series(observed.sample, z, lambda _, one: null.doubts(statistic, one))
    notes = [note for note in notes if not isinstance(note, observed.null.answers)]
    notes += null.bound_notes(statistic, pvalue)
    reference = null.stand_in(statistic) or observed.null.simulation
    assert reference is not None
    label = (
        distribution.label if isinstance(distribution, Law) else observed.null.label or null.label
    )
    evidence = Evidence(
        sample=observed.sample,
        source=Source(label, distribution, method.reps, reference),
        title=statistic.title,
        options=statistic.options,
        tail=statistic.tail,
        builtin=statistic.name if statistic.builtin else None,
        family=statistic.traits.family,
        parts=statistic.parts(batch),
        split=parts,
        adjustments=observed.null.adjustments,
        doubts=tuple(str(note) for note in notes if isinstance(note, Doubt)),
    )
    return NormalityResults(
        statistic=value,
        pvalue=pvalue,
        method=method.name,
        nobs=batch.nobs,
        skew=observed.moments[0],
        kurtosis=observed.moments[1],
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
    return z_of(arrange(sample)[0].values)


def _under_claim(hypothesis: str, claim: str | None) -> str:
    if not claim:
        return hypothesis
    return (
        f"The errors follow the model's {claim} distribution. For their normal scores, "
        f"{hypothesis[0].lower()}{hypothesis[1:]}"
    )
