"""
The replicates of the methods that share a simulation, and every p-value that ranks among them.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._inputs.sample import JointSample, Sample
from .._notes import Kind, Note
from .._nulls import engine
from .._nulls.laws import ChiSquared
from .._nulls.replicates import Replicates, extremeness, fisher_statistic, pooled_pvalues
from .._nulls.simulation import Simulation
from .._nulls.statistic import Statistic
from .._results.evidence import Part
from .._results.single import NormalityResults, evidence_of
from .._statistics.batch import Batch
from .._typing import FloatArray
from .._warnings import AccuracyWarning
from .plan import Method, Plan

# With fewer, the least p-value is above 0.05.
_FEWEST_REPS = 19
_FEW_REPS = Kind(
    "few_reps",
    "With reps={reps} no p-value can reach 0.05. Use 999 or more.",
    AccuracyWarning,
    concerns="replicates",
)
_FAILED = "{name} could not be computed on {failed:,} of {drawn:,} replicates"
_MOST_FAILED = Kind(
    "most_replicates_failed", "{series} has no p-value: " + _FAILED + ". Use another statistic."
)
_SOME_FAILED = Kind(
    "some_replicates_failed",
    _FAILED + " (a singular covariance, a failed fit or a NaN). They count as extreme, so the "
    "p-value may be too high by up to {share:.2g}; if that matters, use another statistic.",
    AccuracyWarning,
)


@dataclass
class Context:
    """How a series is run, and the work that series of its length share."""

    n_jobs: int | None = None
    progress: bool | None = False
    # Positions of the methods -> their measures of a common simulation. None for a lone series.
    shared: dict[tuple[int, ...], FloatArray] | None = None


def measure_all(statistics: list[Statistic], batch: Batch) -> FloatArray:
    """The measures of several statistics side by side."""
    return np.hstack([statistic.measure(batch) for statistic in statistics])


def draw_measures(
    simulation: Simulation, observed: dict[int, FloatArray], plan: Plan, context: Context
) -> list[FloatArray]:
    """The measures of the replicates, for each of the methods at the positions in `observed`."""
    key = tuple(observed)
    first, statistics = plan.methods[key[0]], [plan.methods[i].statistic for i in key]
    is_common = simulation == first.common_simulation(simulation.process.nobs)
    shared = context.shared if is_common else None
    job = simulation, partial(measure_all, statistics), first.reps, plan.seed
    if shared and key in shared:
        measures = shared[key]
    elif plan.exceedances and shared is None and len(key) == 1:
        enough = _stopping_rule(statistics[0], observed[key[0]], plan.exceedances)
        measures = engine.simulate_until(*job, enough, context.progress)
    else:
        measures = engine.simulate(*job, context.n_jobs, context.progress)
    if shared is not None:
        shared[key] = measures
    return np.hsplit(measures, np.cumsum([observed[i].shape[1] for i in key])[:-1])


def _stopping_rule(
    statistic: Statistic, observed: FloatArray, exceedances: int
) -> Callable[[FloatArray], bool]:
    value, counts = float(statistic.reduce(observed)[0]), []

    def enough(piece: FloatArray) -> bool:
        counts.append(Replicates(statistic.reduce(piece), statistic.tail).count(value))
        return sum(counts) >= exceedances

    return enough


def rank(
    method: Method, observed: FloatArray, simulated: FloatArray, exceedances: int, name: Hashable
) -> tuple[float, Replicates, list[Note]]:
    """The statistic, its null distribution, and the notes on the replicates."""
    statistic = method.statistic
    if statistic.traits.pooled:
        pool = statistic.reduce(np.vstack([observed, simulated]))
        value, values = float(pool[0]), pool[1:]
    else:
        value, values = float(statistic.reduce(observed)[0]), statistic.reduce(simulated)
    if np.isnan(values).any():
        extreme = -np.inf if statistic.tail == "lower" else np.inf
        values = np.where(np.isnan(values), extreme, values)
    replicates = Replicates(values, statistic.tail).tied_to(value)
    if exceedances:
        replicates = replicates.stop_at(value, exceedances)
    notes = replicate_notes(method, simulated[: len(replicates.values)], name)
    if not np.isfinite(value):
        raise ValueError(f"{statistic.name} needs more replicates than reps={method.reps}.")
    return value, replicates, notes


def replicate_notes(method: Method, simulated: FloatArray, name: Hashable) -> list[Note]:
    """From the replicates' measures, for the series of this name."""
    failed, drawn = np.count_nonzero(np.isnan(simulated).any(axis=1)), len(simulated)
    counts = {"name": method.statistic.name, "failed": failed, "drawn": drawn}
    if failed > drawn / 2:
        raise _MOST_FAILED.error(name, **counts)
    notes = [_SOME_FAILED(**counts, share=failed / drawn)] if failed else []
    return [*notes, *few_reps_notes(method.reps), *method.statistic.traits.simulation_notes]


def few_reps_notes(reps: int) -> list[Note]:
    return [_FEW_REPS(reps=reps)] if reps < _FEWEST_REPS else []


def split(
    statistic: Statistic, sample: Sample, observed: FloatArray, simulated: FloatArray | None
) -> tuple[Part, ...]:
    """From the measures of the sample, and of its replicates if it has any."""
    if statistic.traits.pieces is None:
        return ()
    assert isinstance(sample, JointSample)
    parts = []
    for column, piece in enumerate(statistic.traits.pieces(len(sample.names)), 1):
        value = float(observed[0, column])
        if simulated is None:
            pvalue = ChiSquared(piece.df).pvalue(observed[:, column])[0]
        else:
            pvalue = Replicates(simulated[:, column], "upper").pvalue(value)
        parts.append(Part(piece.series, piece.moment, value, float(pvalue)))
    return tuple(parts)


def overall_pvalue(plan: Plan, outcomes: list[NormalityResults | Exception]) -> float:
    """
    One valid p-value from all the tests of a series; NaN if every one failed.

    Tests on the same replicates are combined as in Combined. Those on different nulls have
    no joint distribution, and are joined by Bonferroni's bound.
    """
    pvalues = []
    for positions in plan.by_null:
        results = [r for i in positions if isinstance(r := outcomes[i], NormalityResults)]
        if not results or results[0].null_distribution is None:
            pvalues += [result.pvalue for result in results]
            continue
        shared = 1 + min(result.reps for result in results)
        pools = [
            extremeness(np.append(r.statistic, r.null_distribution), evidence_of(r).tail)  # type: ignore[arg-type]
            for r in results
        ]
        combined = fisher_statistic([pool[:shared] for pool in pools])
        pvalues.append(float(pooled_pvalues(combined)[0]))
    return min(1.0, len(pvalues) * min(pvalues)) if pvalues else np.nan
