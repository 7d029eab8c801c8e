"""The process and the steps that make the sieve's replicates like the data."""

from __future__ import annotations

from .._inputs.sample import ClosedGaps
from .._inputs.ties import Grid, HeavyTies
from .._sieve import lagged
from .._sieve.adaptive import Adapted
from .._sieve.checks import trend_doubts, unit_root_doubts
from .._sieve.units import unit_doubts
from .base import FittedNull
from .model_steps import model_steps
from .processes import Autoregressive, AutoregressiveUnits, can_flip, sign_flips
from .rounding import rounded
from .simulation import Process, Simulation, Step, own_stream
from .steps import Gaps, Innovations, LaggedInnovations

# With this many rows for each lag, refitting changes a replicate's residuals by nothing of note.
_ROWS_WITHOUT_REFIT = 100


def adapted_null(adapted: Adapted, grid: Grid | None, marginal: bool) -> FittedNull:
    """Where nothing was found, this is the papers' sieve, draw for draw."""
    timing, stream = adapted.timing, own_stream(adapted.sample.values)
    is_slow = adapted.has_root_near_one
    if marginal:
        flips = is_slow or bool(adapted.periods or adapted.waves)
    else:
        # How tied the residuals of rounded data are depends on how far the series wanders.
        flips = is_slow and grid is not None and not adapted.periods
    flips = flips and can_flip(timing)
    process = sign_flips(adapted, grid, stream) if flips else _autoregression(adapted)
    steps: list[Step] = [Gaps(timing.positions)] if timing.gaps else []
    fitting, answers = model_steps(adapted.sample.origin)
    steps += fitting
    innovations = None if marginal else _innovations(adapted, grid is not None)
    if grid is not None:
        gauge = innovations if isinstance(innovations, LaggedInnovations) else None
        steps.append(rounded(adapted.sample.values, grid, gauge))
    if innovations is not None:
        steps.append(innovations)
    return FittedNull(
        Simulation(process, tuple(steps), stream=stream),
        adapted.notes + _notes(adapted, marginal, flips),
        adapted.sieve,
        adapted.sample,
        _describe(adapted, flips),
        answers + (ClosedGaps,) * (not timing.is_unbroken) + (HeavyTies,) * (grid is not None),
    )


def _autoregression(adapted: Adapted) -> Process:
    params, timing = adapted.sieve.params, adapted.timing
    if timing.units > 1:
        return AutoregressiveUnits(params, timing.spans)
    return Autoregressive(params, timing.length)


def _innovations(adapted: Adapted, is_rounded: bool) -> Step:
    timing, lags = adapted.timing, adapted.sieve.lags
    if timing.is_unbroken and not (adapted.periods or is_rounded):
        return Innovations(len(lags))
    rows = timing.complete(lags)
    # The residuals of rounded data fall on a lattice that the coefficients decide.
    if is_rounded or len(rows) >= _ROWS_WITHOUT_REFIT * len(lags):
        params = lagged.regress(timing.spread(adapted.z)[None], rows, lags)[0]
        return LaggedInnovations(timing, lags, params)
    return LaggedInnovations(timing, lags)


def _notes(adapted: Adapted, marginal: bool, flips: bool) -> list[str]:
    z, timing, sieve = adapted.z, adapted.timing, adapted.sieve
    notes = (
        unit_doubts(z, timing, sieve.lags, adapted.sample.model is not None)
        if timing.units > 1
        else []
    )
    if not marginal:
        return notes
    if trend := trend_doubts(z, timing):
        return notes + trend
    if not flips:
        return notes + unit_root_doubts(sieve, z) * adapted.has_root_near_one
    if unit_root_doubts(sieve, z) and adapted.has_root_near_one:
        notes.append(
            "So near a unit root, a test of the values has little power. "
            'target="innovations" has far more.'
        )
    return notes


def describe_seasons(adapted: Adapted) -> tuple[str, ...]:
    """The sentence on the seasonal lags, if there are any."""
    if not adapted.periods:
        return ()
    periods, lags = " and ".join(map(str, adapted.periods)), ", ".join(map(str, adapted.sieve.lags))
    return (f"A season of period {periods} was allowed for, with lags {lags}.",)


def _describe(adapted: Adapted, flips: bool) -> tuple[str, ...]:
    timing, sentences = adapted.timing, []
    if timing.units > 1:
        sentences.append(
            f"The panel's {timing.units:,} units were pooled: one autoregression was fitted within "
            "units, and each replicate has the same units and dates."
        )
    sentences += describe_seasons(adapted)
    if flips and adapted.waves:
        periods = " and ".join(f"{wave.period:.3g}" for wave in adapted.waves)
        sentences.append(
            f"A steady seasonal wave of period {periods} kept its amplitude in each replicate, "
            "with a random phase."
        )
    if flips and (adapted.periods or adapted.waves):
        sentences.append(
            "Replicates are sign flips: the series' own components, with random signs and phases."
        )
    elif flips:
        sentences.append(
            f"The series is near a unit root (its AR coefficients sum to "
            f"{adapted.sieve.params.sum():.3f}), so replicates are sign flips: its own cosine "
            "components, with random signs."
        )
    return tuple(sentences)
