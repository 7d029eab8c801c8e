"""The sieve and the mc null, fitted to several series."""

import numpy as np

from .._inputs.joint import name_series
from .._inputs.observation import Observation
from .._inputs.sample import CLOSED_GAPS, JointSample
from .._inputs.timing import unbroken
from .._notes import DECLARE_ROWS, Kind
from .._sieve.checks import trend_doubts
from .._sieve.persistence import SWINGS_TO_DRAW_JOINTLY, system_swings
from .._sieve.settings import ARSieve
from .._sieve.units import unit_doubts
from .._sieve.vector import fit_vector, lagged_rows
from .._sieve.vector_flips import fill_gaps, find_season
from .._typing import FloatArray
from .base import FittedNull
from .joint_processes import VectorAutoregressive, VectorSignFlips
from .joint_steps import VectorInnovations, fitting_and_rounding
from .sieve_notes import FLIPS_LABEL, POOLED
from .simulation import NullProcess, Simulation, Step, own_stream
from .steps import Gaps

_HOW_FLIPPED = (
    "Each replicate was made by splitting the series into waves, from slow to fast, and giving "
    "each wave a random sign or phase, the same in every series, which keeps their correlations."
)
_SLOW_FLIPS = Kind(
    "For their number and length, the series are too persistent to simulate from a fitted model. "
    + _HOW_FLIPPED,
    of_rows="The series are much alike in neighbouring rows, so no fitted model was simulated. "
    + f"{_HOW_FLIPPED} {DECLARE_ROWS}",
    clause="autocorrelation within and between the series",
)
_SEASONAL_FLIPS = Kind(
    "The series have a season of period {period}, so no fitted model was simulated. "
    + _HOW_FLIPPED,
    of_rows="The series depend on their values {period} rows before, so no fitted model was "
    + f"simulated. {_HOW_FLIPPED} {DECLARE_ROWS}",
    clause="dependence between values {period} observations apart",
)


def joint_monte_carlo(
    sample: JointSample, z: FloatArray, adapt: bool, resolution: float | None
) -> FittedNull:
    """Independent rows. Every joint statistic whitens, so only rounding needs their correlation."""
    nobs, count = z.shape
    steps, answers = fitting_and_rounding(sample, resolution) if adapt else ([], ())
    root = np.linalg.cholesky(z.T @ z / nobs) if steps else np.eye(count)
    process = VectorAutoregressive(np.empty((0, count, count)), root, np.array([nobs]))
    stream = own_stream(z[:, 0])
    return FittedNull(Simulation(process, tuple(steps), None, stream, count), answers=answers)


def joint_sieve(settings: ARSieve, observed: Observation, marginal: bool) -> FittedNull:
    """A Gaussian VAR; or sign flips, where drawing from a fit would not hold the level."""
    timing = observed.timing if settings.adapt else unbroken(len(observed.z))
    ordered = observed.in_order if settings.adapt else observed
    sample, z = ordered.sample, ordered.z
    assert isinstance(sample, JointSample)
    fit, stream = fit_vector(settings, sample, z, timing, settings.adapt), own_stream(z[:, 0])
    notes, remarks = fit.notes, []
    process: NullProcess = VectorAutoregressive(fit.params, fit.root, timing.spans)
    if timing.units > 1:
        remarks.append(POOLED(units=timing.units, process="VAR"))
        lags, are_residuals = tuple(range(1, fit.sieve.order + 1)), sample.model is not None
        notes += name_series(
            sample.names, [unit_doubts(x, timing, lags, are_residuals) for x in z.T]
        )
    elif settings.adapt:
        period = find_season(z, timing) if settings.season is None else settings.season or None
        if period and 2 * period > timing.length:
            raise ValueError(
                f"The series are too short for season={period}: they need two whole cycles. "
                "Omit season."
            )
        is_slow = system_swings(fit.params, timing.length) < SWINGS_TO_DRAW_JOINTLY * z.shape[1]
        if period or (marginal and is_slow):
            path = fill_gaps(z, timing, fit, np.random.default_rng(stream))
            process = VectorSignFlips(path, period)
            remarks.append(_SEASONAL_FLIPS(period=period) if period else _SLOW_FLIPS())
    if marginal:
        notes += name_series(sample.names, [trend_doubts(x, timing) for x in z.T])
    steps: list[Step] = [Gaps(timing.positions)] if timing.gaps else []
    answers: tuple[Kind, ...] = () if timing.is_unbroken else (CLOSED_GAPS,)
    if settings.adapt:
        more, answered = fitting_and_rounding(sample, settings.resolution)
        steps, answers = steps + more, answers + answered
    if not marginal:
        steps.append(VectorInnovations(lagged_rows(timing, fit.sieve.order)))
    simulation = Simulation(process, tuple(steps), None, stream, z.shape[1])
    label = FLIPS_LABEL if isinstance(process, VectorSignFlips) else "VAR sieve"
    return FittedNull(simulation, notes, fit.sieve, sample, remarks, answers, label=label)
