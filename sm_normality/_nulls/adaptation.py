"""The process and the steps that make the sieve's replicates like the data."""

from collections.abc import Sequence
from dataclasses import replace

from .._inputs.grids import Grid
from .._inputs.sample import CLOSED_GAPS, is_in_time
from .._inputs.ties import HEAVY_TIES
from .._notes import DECLARE_ROWS, Kind, Note
from .._sieve.adaptive import Adapted
from .._sieve.checks import trend_doubts, unit_root_doubts
from .._sieve.persistence import SWINGS_TO_DRAW, SWINGS_TO_TEST
from .._sieve.seasons import shows_plainly
from .._sieve.units import unit_doubts
from .base import FittedNull
from .model_steps import model_steps
from .processes import Autoregressive, AutoregressiveUnits, SignFlips, can_flip, sign_flips
from .rounding import rounded
from .simulation import Process, Simulation, Step, own_stream
from .steps import Gaps, Innovations, LaggedInnovations

# With this many rows for each lag, refitting changes a replicate's residuals by nothing of note.
_ROWS_WITHOUT_REFIT = 100
POOLED = Kind(
    "The panel's {units:,} units were pooled: one {process} was fitted within units, and each "
    "replicate has the same units and dates.",
    of_rows="The {units:,} groups of rows were pooled as a panel: one {process} was fitted within "
    "groups, and each replicate has the same groups.",
)
_SEASON = Kind(
    "A season of period {periods} was allowed for, with lags {lags}.",
    examples=("lags",),
    of_rows="A pattern repeats every {periods} rows. That was allowed for, with lags {lags}. "
    + DECLARE_ROWS,
)
_ECHO = replace(
    _SEASON,
    of_rows="Neighbouring rows depend on each other. That was allowed for, with lags {lags}. "
    + DECLARE_ROWS,
)
_WAVE = Kind(
    "A steady seasonal wave of period {periods} kept its amplitude in each replicate, with a "
    "random phase.",
    examples=("periods",),
    of_rows="A steady wave repeats every {periods} rows. It kept its amplitude in each replicate, "
    "with a random phase. " + DECLARE_ROWS,
)
_SEASONAL_FLIPS = Kind(
    "Replicates are sign flips: the series' own components, with random signs and phases.",
    of_rows="Replicates are sign flips: the data's own components, with random signs and phases.",
)
_SLOW_FLIPS = Kind(
    "The series is near a unit root (its AR coefficients sum to {total:.3f}), so replicates are "
    "sign flips: its own cosine components, with random signs.",
    of_rows="Neighbouring rows are alike (the AR coefficients sum to {total:.3f}), so replicates "
    "are sign flips: the data's own cosine components, with random signs. " + DECLARE_ROWS,
)
_LITTLE_POWER = Kind(
    'So near a unit root, a test of the values has little power. target="innovations" has far '
    "more.",
    of_rows="With neighbouring rows so alike, a test of the values has little power. If they are "
    'in time order, target="innovations" has far more.',
)


def adapted_null(adapted: Adapted, grid: Grid | None, marginal: bool) -> FittedNull:
    """Where nothing was found, this is the papers' sieve, draw for draw."""
    fitting, answers = model_steps(adapted.sample.origin)
    simulation = observed_paths(adapted, grid, marginal, fitting)
    if not marginal:
        simulation = simulation.then(innovations(adapted, grid is not None))
    if not adapted.timing.is_unbroken:
        answers += (CLOSED_GAPS,)
    if grid is not None:
        answers += (HEAVY_TIES,)
    flips = isinstance(simulation.process, SignFlips)
    notes, remarks = adapted.notes + _notes(adapted, marginal, flips), _describe(adapted, flips)
    return FittedNull(simulation, notes, adapted.sieve, adapted.sample, remarks, answers)


def observed_paths(
    adapted: Adapted, grid: Grid | None, marginal: bool, fitting: Sequence[Step]
) -> Simulation:
    """Replicates of the values, to test them or their innovations; `fitting` is a model's."""
    timing, stream = adapted.timing, own_stream(adapted.sample.values)
    is_slow = adapted.swings < SWINGS_TO_DRAW
    if marginal:
        flips = is_slow or bool(adapted.periods or adapted.waves)
    else:
        # How tied the residuals of rounded data are depends on how far the series wanders.
        flips = is_slow and grid is not None and not adapted.periods
    flips = flips and can_flip(timing)
    process = sign_flips(adapted, grid, stream) if flips else _autoregression(adapted)
    steps = [Gaps(timing.positions), *fitting] if timing.gaps else list(fitting)
    if grid is not None:
        steps.append(rounded(adapted.sample.values, grid, None if marginal else _fixed(adapted)))
    return Simulation(process, tuple(steps), stream=stream)


def _autoregression(adapted: Adapted) -> Process:
    params, timing = adapted.sieve.params, adapted.timing
    if timing.units > 1:
        return AutoregressiveUnits(params, timing.spans)
    return Autoregressive(params, timing.length)


def innovations(adapted: Adapted, is_rounded: bool) -> Step:
    timing, lags = adapted.timing, adapted.sieve.lags
    if timing.is_unbroken and not (adapted.periods or is_rounded):
        return Innovations(len(lags))
    # The residuals of rounded data fall on a lattice that the coefficients decide.
    if is_rounded or len(timing.complete(lags)) >= _ROWS_WITHOUT_REFIT * len(lags):
        return _fixed(adapted)
    return LaggedInnovations(timing, lags)


def _fixed(adapted: Adapted) -> LaggedInnovations:
    """Takes residuals with the data's own coefficients."""
    return LaggedInnovations(adapted.timing, adapted.sieve.lags, adapted.least_squares)


def _notes(adapted: Adapted, marginal: bool, flips: bool) -> list[Note]:
    z, timing, notes = adapted.z, adapted.timing, []
    if timing.units > 1:
        notes = unit_doubts(z, timing, adapted.sieve.lags, adapted.sample.model is not None)
    if not marginal:
        return notes
    found = trend_doubts(z, timing)
    if not found and adapted.swings < SWINGS_TO_TEST:
        found = [_LITTLE_POWER()] if flips else unit_root_doubts(adapted)
    return notes + found


def describe_seasons(adapted: Adapted) -> list[Note]:
    """The note on the seasonal lags, if there are any."""
    if not adapted.periods:
        return []
    # Only undated rows are told the difference.
    repeats = is_in_time(adapted.sample) or all(
        shows_plainly(adapted.z, adapted.timing, period) for period in adapted.periods
    )
    periods, lags = " and ".join(map(str, adapted.periods)), ", ".join(map(str, adapted.sieve.lags))
    return [(_SEASON if repeats else _ECHO)(periods=periods, lags=lags)]


def _describe(adapted: Adapted, flips: bool) -> list[Note]:
    units = adapted.timing.units
    notes = [POOLED(units=units, process="autoregression")] if units > 1 else []
    notes += describe_seasons(adapted)
    if flips and adapted.waves:
        notes.append(_WAVE(periods=" and ".join(f"{wave.period:.3g}" for wave in adapted.waves)))
    if flips and (adapted.periods or adapted.waves):
        notes.append(_SEASONAL_FLIPS())
    elif flips:
        notes.append(_SLOW_FLIPS(total=adapted.sieve.params.sum()))
    return notes
