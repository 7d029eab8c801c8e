"""The refit null: a parametric bootstrap of the user's own model."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .._blas import repeatable_arithmetic
from .._inputs.arguments import check_adaptation
from .._inputs.diagnostics import AUTOCORRELATED
from .._inputs.observation import Observation
from .._inputs.origin import CONSERVATIVE, Origin, Refits, Refitter
from .._inputs.sample import CLOSED_GAPS, Sample
from .._notes import Kind, Note
from .._parallel import in_parallel
from .._sieve.estimation import SieveSettings
from .._typing import FloatArray
from .._warnings import AccuracyWarning, one_fit_at_a_time, own_warnings
from .base import FittedNull, Null, Request
from .grouped import grouped_null
from .model_steps import least_squares_steps
from .monte_carlo import IndependentNormal
from .rounded_response import answered_by, find_rounding, rounding_steps
from .simulation import Recorded, Simulation, own_stream
from .statistic import Statistic

# The default where each replicate is an optimisation: enough for a p-value of 0.005.
OPTIMISED_REPS = 199
# Replicates in a task. Each task has its own stream, so these are part of every seeded result.
_OPTIMISED_TASK, _QUICK_TASK = 10, 100
# The residuals of the refits are kept, for the bands: 1 GB of them at most.
_MOST_VALUES = 250_000_000
# Beyond this share, the fits that fail may be a kind of sample that is missed.
_MANY_FAILURES = 0.05
_CANNOT_REFIT = Kind(
    "cannot_refit",
    "{series} {what} cannot be refitted. The refit null takes a fitted regression, AutoReg, ARDL, "
    'VAR, VECM, state-space, ETS or arch model. Use the sieve null, as in "{example}_sieve".',
)
_NO_GROUPS = Kind(
    "no_refit_in_groups",
    '{series} is no regression, so the refit null cannot allow for its groups. Use "ad_sieve".',
)
_TOO_MANY = Kind(
    "too_many",
    "{series} has {nobs:,} observations, too many to keep {reps:,} refits of. Use reps={most} or "
    "fewer, or the sieve null.",
)
_MOST_FAILED = Kind(
    "most_refits_failed",
    "{series} has no p-value: {failed:,} of {reps:,} refits of its model failed. Use the sieve "
    'null, as in "{example}_sieve".',
)
_SOME_FAILED = Kind(
    "some_refits_failed", "{failed:,} of {reps:,} refits failed, and were left out."
)
_MANY_FAILED = Kind(
    "many_failed", _SOME_FAILED.template + " So many may bias the p-value.", AccuracyWarning
)
REFITTED = Kind(
    "refitted",
    "Each replicate was simulated from the {model} fit, and fitted again.",
    clause="",
)


@dataclass(frozen=True)
class RefitNull(Null):
    resolution: float | None = None

    name = "refit"
    label = "Model refitted"
    options = ("resolution",)
    refits = True
    draws_groups = True

    def __post_init__(self) -> None:
        check_adaptation(True, self.resolution)

    def configured(self, options: Mapping[str, Any], target: str) -> Null:
        return replace(super().configured(options, target), **options)

    def settings(self) -> dict[str, Any]:
        return asdict(self)

    def fit(self, observed: Observation, request: Request) -> FittedNull:
        sample, z = observed.sample, observed.z
        origin, name, model = sample.origin, sample.name, sample.model
        example = "mardia" if z.ndim > 1 else "ad"
        if origin is not None and observed.grouping:
            if model is None or (origin.refits and not origin.is_linear):
                raise _NO_GROUPS.error(name)
            return grouped_null(observed, SieveSettings(**self.settings()), False, request.needs)
        if origin is not None and origin.is_linear:
            return self._rounded(_by_projection(sample, origin), observed)
        if origin is None or origin.refits is None:
            what = f"comes from a {model} fit that" if model else "is no whole fit, so it"
            raise _CANNOT_REFIT.error(name, what=what, example=example)
        default = OPTIMISED_REPS if origin.refits.refitter.optimises else self.reps
        reps = request.reps or default
        if reps * z.size > _MOST_VALUES:
            raise _TOO_MANY.error(name, nobs=len(z), reps=reps, most=_MOST_VALUES // z.size)
        made = _residuals(origin.refits, reps, request)
        paths = [found[origin.rows, origin.equation] for found in made if found is not None]
        paths = [path for path in paths if np.isfinite(path).all() and np.ptp(path) > 0]
        failed = reps - len(paths)
        if failed > reps / 2:
            raise _MOST_FAILED.error(name, failed=failed, reps=reps, example=example)
        fitted = FittedNull(
            Simulation(Recorded(np.array(paths), "refitted model"), dimension=z.size // len(z)),
            failure_notes(failed, reps),
            remarks=[REFITTED(model=model)],
            answers=(CONSERVATIVE, *_answered(origin)),
            reps=len(paths),
        )
        return fitted if z.ndim > 1 else self._rounded(fitted, observed)

    def _rounded(self, fitted: FittedNull, observed: Observation) -> FittedNull:
        """About the user's own fitted values: a refit's would line the lattices up differently."""
        values = observed.sample.values
        rounding, notes = find_rounding(observed, self.resolution)
        if rounding is None:
            return fitted
        assert fitted.simulation is not None
        steps = rounding_steps(values, rounding, fitted.simulation.steps)
        return replace(
            fitted,
            simulation=replace(fitted.simulation, steps=steps),
            notes=fitted.notes + notes,
            answers=(*fitted.answers, *answered_by(rounding, values)),
        )

    def hypothesis(self, statistic: Statistic, sample: Sample) -> str:
        return "The model is correctly specified, with normal errors."


def failure_notes(failed: int, reps: int) -> list[Note]:
    """On the refits that were left out."""
    kind = _MANY_FAILED if failed > _MANY_FAILURES * reps else _SOME_FAILED
    return [kind(failed=failed, reps=reps)] if failed else []


def _by_projection(sample: Sample, origin: Origin) -> FittedNull:
    """A regression's residuals are its errors, projected, whatever its coefficients are."""
    process, steps = IndependentNormal(len(sample.values)), least_squares_steps(origin)
    simulation = Simulation(process, steps, stream=own_stream(sample.values))
    return FittedNull(simulation, answers=_answered(origin))


def _answered(origin: Origin) -> tuple[Kind, ...]:
    return (CLOSED_GAPS, AUTOCORRELATED) if origin.design_matters else (CLOSED_GAPS,)


def _residuals(refits: Refits, reps: int, request: Request) -> list[FloatArray | None]:
    if (reps, request.seed) not in refits.made:
        refitter, stream = refits.refitter, own_stream(refits.observed)
        size = _OPTIMISED_TASK if refitter.optimises else _QUICK_TASK
        tasks, sizes = [], []
        for start in range(0, reps, size):
            sizes.append(min(size, reps - start))
            seed = np.random.SeedSequence(request.seed, spawn_key=(stream, start))
            tasks.append((refitter, seed, sizes[-1]))
        batches = in_parallel(_refit, tasks, request.n_jobs, request.progress, " fits", sizes)
        refits.made[reps, request.seed] = [found for batch in batches for found in batch]
    return refits.made[reps, request.seed]


def _refit(refitter: Refitter, seed: np.random.SeedSequence, size: int) -> list[FloatArray | None]:
    found: list[FloatArray | None] = []
    # A replicate's fit stands however far its optimiser got, as the user's did.
    with repeatable_arithmetic(), one_fit_at_a_time, own_warnings("ignore"):
        for data in refitter.simulate(np.random.default_rng(seed), size):
            try:
                residuals = refitter.residuals(data)
            except Exception:  # An optimiser may raise anything.
                found.append(None)
            else:
                found.append(np.reshape(residuals, (len(residuals), -1)).astype(np.float32))
    return found
