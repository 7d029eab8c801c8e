"""
The process and the steps that make the sieve's replicates like the data.

Replicates are usually drawn from the fitted autoregression. In a series with a season, a steady
wave or a root near one, a few components dominate, whose variances no fit can estimate. A test of
its values then gets the sign flips of `_sieve/flips.py`, unless it is a very unbalanced panel; so
does a test of the innovations of a rounded series near a unit root. A Metropolis chain is drawn as
one. Each kind is then given the data's gaps, held values, regression and rounding.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._inputs.grids import FEWEST_LEVELS, Grid
from .._inputs.lattices import Lattice, grid_behind
from .._inputs.observation import Observation
from .._inputs.sample import CLOSED_GAPS
from .._inputs.suspects import HUGE_START
from .._inputs.timing import Timing
from .._notes import Note
from .._sieve.adapted import Adapted
from .._sieve.adaptive import adapt_in_order, in_order
from .._sieve.checks import season_doubts
from .._sieve.estimation import SieveSettings, fewest_values
from .._sieve.persistence import REVERSION_TO_DRAW
from .base import FittedNull
from .holding import CHAIN, NEW_ONLY, Holding, answered, find_holding, fit_new_values
from .model_steps import model_steps
from .processes import (
    Autoregressive,
    AutoregressiveUnits,
    SignFlips,
    SmoothAutoregressive,
    can_flip,
    sign_flips,
)
from .rounded_response import answered_by, find_rounding, rounding_steps
from .sieve_notes import FLIPS_LABEL, describe, sieve_doubts
from .simulation import NullProcess, Simulation, Step, own_stream
from .steps import Gaps, Innovations, LaggedInnovations

# With this many rows for each lag, refitting changes a replicate's residuals by nothing of note.
_ROWS_WITHOUT_REFIT = 100


def adapted_null(settings: SieveSettings, given: Observation, marginal: bool) -> FittedNull:
    """Where nothing is found, this is the papers' sieve, draw for draw."""
    observed, timing = in_order(settings, given)
    if holding := holding_of(settings, observed, timing, marginal):
        return _held_null(settings, observed, holding, timing, marginal)
    adapted = adapt_in_order(settings, observed.sample, observed.z, timing, marginal)
    return drawn_null(settings, observed, adapted, marginal)


def holding_of(
    settings: SieveSettings, observed: Observation, timing: Timing, marginal: bool
) -> Holding | None:
    """How the values of a sample in time order are held, if they are."""
    # Too few new values for an autoregression are drawn as independent, and have no innovations.
    return find_holding(observed, timing, FEWEST_LEVELS if marginal else fewest_values(settings))


def drawn_null(
    settings: SieveSettings,
    observed: Observation,
    adapted: Adapted,
    marginal: bool,
    held: Holding | None = None,
) -> FittedNull:
    """With `held`, the fit is of the new values, and all are tested."""
    sample = held.sample if held else adapted.sample
    rounding, notes = _rounding(settings, adapted, observed.of(sample), marginal)
    if settings.season == 0 and adapted.timing.is_unbroken:
        notes += season_doubts(adapted, "season=0")
    fitting, answers = model_steps(sample.origin)
    simulation = observed_paths(adapted, rounding, marginal, fitting, held)
    if not marginal:
        simulation = simulation.then(innovations(adapted, rounding is not None))
    if not adapted.timing.is_unbroken:
        answers += (CLOSED_GAPS,)
    answers += answered_by(rounding, sample.values)
    if adapted.is_filtered:
        answers += (HUGE_START,)
    flips = isinstance(simulation.process, SignFlips)
    notes += adapted.notes + sieve_doubts(adapted, marginal, flips)
    remarks, label = describe(adapted, flips), FLIPS_LABEL if flips else ""
    return FittedNull(simulation, notes, adapted.sieve, sample, remarks, answers, label=label)


def _rounding(
    settings: SieveSettings, adapted: Adapted, observed: Observation, marginal: bool
) -> tuple[Grid | Lattice | None, list[Note]]:
    rounding, notes = find_rounding(observed, settings.resolution)
    is_sought = not marginal and settings.resolution is None and not observed.sample.model
    if rounding is None and is_sought:
        return _grid_of_innovations(adapted), notes
    return rounding, notes


def _grid_of_innovations(adapted: Adapted) -> Grid | None:
    """A grid that is fine beside a series' swings can still show in its innovations."""
    values = adapted.sample.values
    if (grid := grid_behind(values, adapted.sieve.sigma)) is None:
        return None
    step = _fixed(adapted)
    errors, rows = step.observe(values), step.rows(np.arange(len(values)))
    return grid if Lattice(grid, grid.count(values[rows] - errors), None).matters(errors) else None


def _held_null(
    settings: SieveSettings, observed: Observation, holding: Holding, timing: Timing, marginal: bool
) -> FittedNull:
    sample, new, adapted = holding.sample, holding.new, fit_new_values(settings, holding, marginal)
    counts = {"count": len(new.values), "nobs": len(sample.values)}
    # A chain whose steps are so short moves as a Gaussian process does.
    is_plain = not (adapted.periods or adapted.waves or adapted.mean_reversion < REVERSION_TO_DRAW)
    if holding.chain and is_plain:
        fitted = _chain_null(holding.chain, observed, timing, settings.resolution, marginal)
        remark = CHAIN(step=holding.chain.step, **counts)
        fitted = replace(fitted, sieve=adapted.sieve, remarks=[remark])
    elif marginal and not adapted.is_filtered:
        fitted = drawn_null(settings, observed, adapted, marginal, holding)
    else:
        fitted = drawn_null(settings, observed, adapted, marginal)
        fitted = replace(fitted, remarks=[NEW_ONLY(**counts), *fitted.remarks])
    kept = () if timing.is_unbroken else (CLOSED_GAPS,)
    return replace(fitted, answers=(*fitted.answers, *kept, *answered(new.values)))


def _chain_null(
    chain: NullProcess,
    observed: Observation,
    timing: Timing,
    resolution: float | None,
    marginal: bool,
) -> FittedNull:
    sample, values = observed.sample, observed.sample.values
    grid, notes = find_rounding(observed, resolution)
    simulation = Simulation(chain, stream=own_stream(values)).then(
        Gaps(timing.positions) if timing.gaps else None,
        *rounding_steps(values, grid),
        None if marginal else LaggedInnovations(timing, (1,)),
    )
    answers = answered_by(grid, values)
    return FittedNull(simulation, notes, sample=sample, answers=answers, label=chain.label)


def observed_paths(
    adapted: Adapted,
    rounding: Grid | Lattice | None,
    marginal: bool,
    fitting: Sequence[Step],
    held: Holding | None = None,
) -> Simulation:
    """Replicates of the values, to test them or their innovations; `fitting` is a model's."""
    timing, stream = adapted.timing, own_stream(adapted.sample.values)
    is_slow = adapted.mean_reversion < REVERSION_TO_DRAW
    if marginal:
        flips = is_slow or bool(adapted.periods or adapted.waves)
    else:
        # How tied the residuals of rounded data are depends on how far the series wanders.
        flips = is_slow and rounding is not None and not adapted.periods
    flips = flips and can_flip(timing)
    step = rounding.step if rounding else 0.0
    process = sign_flips(adapted, step, stream) if flips else _autoregression(adapted, marginal)
    steps: list[Step] = [Gaps(timing.positions, is_told=not held)] if timing.gaps else []
    steps += [held.step] if held else []
    values = (held.sample if held else adapted.sample).values
    gauge = None if marginal or rounding is None else _fixed(adapted)
    steps += rounding_steps(values, rounding, tuple(fitting), gauge)
    return Simulation(process, tuple(steps), stream=stream, nobs=len(values) if held else 0)


def _autoregression(adapted: Adapted, marginal: bool) -> NullProcess:
    params, timing = adapted.sieve.params, adapted.timing
    if timing.units > 1:
        return AutoregressiveUnits(params, timing.spans)
    if adapted.is_filtered and marginal:
        return SmoothAutoregressive(params, timing.length)
    return Autoregressive(params if len(params) else np.zeros(1), timing.length)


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
