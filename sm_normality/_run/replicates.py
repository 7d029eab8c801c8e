"""The replicates of the methods that share a simulation, and each one's null distribution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._notes import Doubt
from .._nulls import engine
from .._nulls.replicates import Replicates
from .._nulls.simulation import Simulation
from .._nulls.statistic import Statistic
from .._statistics.batch import Batch
from .._typing import FloatArray
from .plan import Method, Plan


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
    method: Method, observed: FloatArray, simulated: FloatArray, exceedances: int, who: str
) -> tuple[float, Replicates, list[str]]:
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
    replicates = Replicates(values, statistic.tail)
    if exceedances:
        replicates = replicates.stop_at(value, exceedances)
    notes = _failure_doubts(statistic.name, simulated[: len(replicates.values)], who)
    if not np.isfinite(value):
        raise ValueError(f"{statistic.name} needs more replicates than reps={method.reps}.")
    if method.reps < 19:
        notes.append(Doubt(f"With reps={method.reps} no p-value can reach 0.05. Use 999 or more."))
    return value, replicates, [*notes, *statistic.traits.simulation_notes]


def _failure_doubts(name: str, simulated: FloatArray, who: str) -> list[str]:
    failed, drawn = int(np.isnan(simulated).any(axis=1).sum()), len(simulated)
    if not failed:
        return []
    cause = f"{name} could not be computed on {failed:,} of {drawn:,} replicates"
    if failed > drawn / 2:
        raise ValueError(f"{who} has no p-value: {cause}. Use another statistic.")
    return [
        Doubt(
            f"{cause} (a singular covariance, a failed fit or a NaN). They count as "
            f"extreme, so the p-value may be too high by up to {failed / drawn:.2g}; if "
            "that matters, use another statistic."
        )
    ]
