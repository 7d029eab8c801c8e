"""The sieve and the mc null, fitted to several series."""

from __future__ import annotations

import numpy as np

from .._inputs.joint import by_series
from .._inputs.sample import ClosedGaps, JointSample, z_of
from .._inputs.timing import arrange, unbroken
from .._sieve.checks import trend_doubts
from .._sieve.settings import ARSieve
from .._sieve.units import unit_doubts
from .._sieve.vector import fit_vector, lagged_rows
from .._sieve.vector_flips import fill_gaps, find_season, is_too_persistent
from .._typing import FloatArray
from .base import FittedNull
from .joint_processes import VectorAutoregressive, VectorSignFlips
from .joint_steps import VectorInnovations, fitting_and_rounding
from .simulation import Process, Simulation, Step, own_stream
from .steps import Gaps


def joint_monte_carlo(
    sample: JointSample, z: FloatArray, adapt: bool, resolution: float | None
) -> FittedNull:
    """Independent rows. Every joint statistic whitens, so only rounding needs their correlation."""
    (nobs, count), (steps, answers) = (
        z.shape,
        fitting_and_rounding(sample, z, resolution) if adapt else ([], ()),
    )
    root = np.linalg.cholesky(z.T @ z / nobs) if steps else np.eye(count)
    process = VectorAutoregressive(np.empty((0, count, count)), root, np.array([nobs]))
    stream = own_stream(z[:, 0])
    return FittedNull(Simulation(process, tuple(steps), None, stream, count), answers=answers)


def joint_sieve(settings: ARSieve, given: JointSample, z: FloatArray, marginal: bool) -> FittedNull:
    """A Gaussian VAR; or sign flips, where drawing from a fit would not hold the level."""
    sample, timing = arrange(given) if settings.adapt else (given, unbroken(len(z)))
    assert isinstance(sample, JointSample)
    z = z if sample is given else z_of(sample.values)
    fit, stream = fit_vector(settings, sample, z, timing, settings.adapt), own_stream(z[:, 0])
    notes, remarks = fit.notes, []
    process: Process = VectorAutoregressive(fit.params, fit.root, timing.spans)
    if timing.units > 1:
        remarks.append(
            f"The panel's {timing.units:,} units were pooled: one VAR was fitted within units, and "
            "each replicate has the same units and dates."
        )
        lags, are_residuals = tuple(range(1, fit.sieve.order + 1)), sample.model is not None
        notes += by_series(sample, z, lambda _, one: unit_doubts(one, timing, lags, are_residuals))
    elif settings.adapt:
        period = find_season(z, timing) if settings.season is None else settings.season or None
        if period and 2 * period > timing.length:
            raise ValueError(
                f"The series are too short for season={period}: they need two whole cycles. "
                "Omit season."
            )
        if period or (marginal and is_too_persistent(fit, timing.length)):
            process = VectorSignFlips(
                fill_gaps(z, timing, fit, np.random.default_rng(stream)), period
            )
            why = (
                f"have a season of period {period}"
                if period
                else "are too persistent to draw from a fit"
            )
            remarks.append(
                f"The series {why}, so replicates are sign flips: their own components, with the "
                "same random signs and phases for each."
            )
    if marginal:
        notes += by_series(sample, z, lambda _, one: trend_doubts(one, timing))
    steps: list[Step] = [Gaps(timing.positions)] if timing.gaps else []
    more, answers = (
        fitting_and_rounding(sample, z, settings.resolution) if settings.adapt else ([], ())
    )
    steps += more
    if not marginal:
        steps.append(VectorInnovations(lagged_rows(timing, fit.sieve.order)))
    return FittedNull(
        Simulation(process, tuple(steps), None, stream, z.shape[1]),
        notes,
        fit.sieve,
        sample,
        tuple(remarks),
        answers + (ClosedGaps,) * (not timing.is_unbroken),
        label="VAR sieve",
    )
