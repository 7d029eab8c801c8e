"""The refit null: a parametric bootstrap of the user's own model."""

from __future__ import annotations

import warnings

import numpy as np

from .._blas import single_threaded_blas
from .._inputs.diagnostics import Autocorrelated
from .._inputs.origin import Conservative, Origin, Refits, Refitter
from .._inputs.sample import ClosedGaps, Sample, subject
from .._notes import Doubt
from .._parallel import in_parallel
from .._progress import progress_bar
from .._typing import FloatArray
from .base import FittedNull, Null, Request
from .model_steps import projected
from .monte_carlo import IndependentNormal
from .simulation import Recorded, Simulation, own_stream
from .statistic import Statistic

_OPTIMISED_REPS = 199
# Replicates in a task. Each task has its own stream, so these are part of every seeded result.
_OPTIMISED_TASK, _QUICK_TASK = 10, 100
# The residuals of the refits are kept, for the bands: 1 GB of them at most.
_MOST_VALUES = 250_000_000


class Refit(Null):
    name = "refit"
    label = "Model refitted"
    refits = True

    def fit(self, sample: Sample, z: FloatArray, request: Request) -> FittedNull:
        origin, who = sample.origin, subject(sample.name)
        example = "mardia" if z.ndim > 1 else "ad"
        if origin is not None and origin.is_linear:
            return _by_projection(sample, origin)
        if origin is None or origin.refits is None:
            what = (
                f"comes from a {sample.model} fit that"
                if sample.model
                else "is no whole fit, so it"
            )
            raise ValueError(
                f"{who} {what} cannot be refitted. The refit null takes a fitted regression, "
                "AutoReg, ARDL, VAR, VECM, state-space, ETS or arch model. Use the sieve null, "
                f'as in "{example}_sieve".'
            )
        default = _OPTIMISED_REPS if origin.refits.refitter.optimises else 999
        reps = request.reps or default
        if reps * z.size > _MOST_VALUES:
            raise ValueError(
                f"{who} has {len(z):,} observations, too many to keep {reps:,} refits of. Use "
                f"reps={_MOST_VALUES // z.size} or fewer, or the sieve null."
            )
        made = _residuals(origin.refits, reps, request)
        paths = [found[origin.rows, origin.equation] for found in made if found is not None]
        paths = [path for path in paths if np.isfinite(path).all() and np.ptp(path) > 0]
        if len(paths) < reps / 2:
            raise ValueError(
                f"{who} has no p-value: {reps - len(paths):,} of {reps:,} refits of its model "
                f'failed. Use the sieve null, as in "{example}_sieve".'
            )
        return FittedNull(
            Simulation(Recorded(np.array(paths), "refitted model"), dimension=z.size // len(z)),
            _failure_notes(reps - len(paths), reps),
            remarks=(
                f"Each replicate was simulated from the {sample.model} fit, and fitted again.",
            ),
            answers=(ClosedGaps, Conservative, Autocorrelated)[: 2 + origin.design_matters],
            reps=len(paths),
        )

    def hypothesis(self, statistic: Statistic) -> str:
        return "The model is correctly specified, with normal errors."


def _by_projection(sample: Sample, origin: Origin) -> FittedNull:
    """A regression's residuals are its errors, projected, whatever its coefficients are."""
    steps = () if origin.design is None else (projected(origin.design),)
    process = IndependentNormal(len(sample.values))
    answers = (ClosedGaps, Autocorrelated)[: 1 + origin.design_matters]
    return FittedNull(Simulation(process, steps, stream=own_stream(sample.values)), answers=answers)


def _failure_notes(failed: int, reps: int) -> list[str]:
    if not failed:
        return []
    text = f"{failed:,} of {reps:,} refits failed, and were left out."
    return [Doubt(f"{text} So many may bias the p-value.") if failed > reps / 20 else text]


def _residuals(refits: Refits, reps: int, request: Request) -> list[FloatArray | None]:
    if (reps, request.seed) not in refits.made:
        refitter, stream = refits.refitter, own_stream(refits.observed)
        size = _OPTIMISED_TASK if refitter.optimises else _QUICK_TASK
        tasks = [
            (
                refitter,
                np.random.SeedSequence(request.seed, spawn_key=(stream, start)),
                min(size, reps - start),
            )
            for start in range(0, reps, size)
        ]
        made = []
        with progress_bar(reps, " fits", request.progress) as advance:
            for found in in_parallel(_refit, tasks, request.n_jobs):
                made += found
                advance(len(found))
        refits.made[reps, request.seed] = made
    return refits.made[reps, request.seed]


def _refit(refitter: Refitter, seed: np.random.SeedSequence, size: int) -> list[FloatArray | None]:
    found: list[FloatArray | None] = []
    with single_threaded_blas, warnings.catch_warnings(), np.errstate(all="ignore"):
        # A replicate's fit stands however far its optimiser got, as the user's did.
        warnings.simplefilter("ignore")
        for data in refitter.simulate(np.random.default_rng(seed), size):
            try:
                residuals = refitter.residuals(data)
            except Exception:  # An optimiser may raise anything.
                found.append(None)
            else:
                found.append(np.reshape(residuals, (len(residuals), -1)).astype(np.float32))
    return found
