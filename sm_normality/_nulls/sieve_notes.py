"""What the sieve found in a series, in words that are true of it."""

from dataclasses import replace

from .._notes import Kind, Note
from .._sieve.adapted import Adapted
from .._sieve.checks import trend_doubts, unit_root_doubts
from .._sieve.persistence import REVERSION_TO_TEST
from .._sieve.seasons import shows_plainly
from .._sieve.units import unit_doubts

# Coefficients with a smaller sum are far from a unit root, though a short series may swing slowly.
_NEAR_ONE = 0.9
# The source of a p-value in a summary, where no fitted model was simulated.
FLIPS_LABEL = "Random sign flips"
POOLED = Kind(
    "pooled",
    "The panel's {units:,} units were pooled: one {process} was fitted within units, and each "
    "replicate has the same units and dates.",
    of_rows="The {units:,} groups of rows were pooled as a panel: one {process} was fitted within "
    "groups, and each replicate has the same groups.",
    clause="the pooling of {units:,} independent units",
)
_SEASON = Kind(
    "season",
    "A season of period {periods} was allowed for, with lags {lags}.",
    examples=("lags",),
    of_rows="A pattern repeats every {periods} rows. That was allowed for, with lags {lags}.",
    asks_to_declare=True,
    clause="a pattern that repeats every {periods} observations",
)
_ECHO = Kind(
    "echo",
    "Dependence at a distance, of period {periods}, was allowed for, with lags {lags}.",
    examples=("lags",),
    of_rows="Neighbouring rows depend on each other. That was allowed for, with lags {lags}.",
    asks_to_declare=True,
    clause="dependence between values {periods} observations apart",
)
_WAVE = Kind(
    "wave",
    "A steady seasonal wave of period {periods} kept its amplitude in each replicate, with a "
    "random phase.",
    examples=("periods",),
    of_rows="A steady wave repeats every {periods} rows. It kept its amplitude in each replicate, "
    "with a random phase.",
    asks_to_declare=True,
    clause="a steady cycle of {periods} observations",
)
_OTHER_WAVE = replace(
    _WAVE,
    name="other_wave",
    template="A steady wave of period {periods} kept its amplitude in each replicate, with a "
    "random phase.",
)
_HOW_FLIPPED = (
    "Each replicate was made by splitting the data into waves, from slow to fast, and giving each "
    "a random sign{or_phase}, which keeps their autocorrelation."
)
_SEASONAL_FLIPS = Kind("seasonal_flips", _HOW_FLIPPED.format(or_phase=" or phase"), clause="")
_FLIPPED = " sum to {total:.3f}), so no fitted model was simulated. " + _HOW_FLIPPED.format(
    or_phase=""
)
_SLOW_FLIPS = Kind(
    "slow_flips",
    "The series is near a unit root (its AR coefficients" + _FLIPPED,
    of_rows=f"Neighbouring rows are alike (the AR coefficients{_FLIPPED}",
    asks_to_declare=True,
    clause="strong persistence (autoregressive coefficients that sum to {total:.3f})",
)
_SHORT_FLIPS = replace(
    _SLOW_FLIPS,
    name="short_flips",
    template="The series swings slowly for its length (its AR coefficients" + _FLIPPED,
)
_LITTLE_POWER = Kind(
    "little_power",
    'So near a unit root, a test of the values has little power. target="innovations" has far '
    "more.",
    of_rows="With neighbouring rows so alike, a test of the values has little power. If they are "
    'in time order, target="innovations" has far more.',
)
_FEW_SWINGS = replace(
    _LITTLE_POWER,
    name="few_swings",
    template='With so few swings, a test of the values has little power. target="innovations" has '
    "more.",
)


def sieve_doubts(adapted: Adapted, marginal: bool, flips: bool) -> list[Note]:
    """What the replicates do not allow for, or what the test cannot show."""
    z, timing, notes = adapted.z, adapted.timing, []
    if timing.units > 1:
        notes = unit_doubts(z, timing, adapted.sieve.lags, adapted.sample.model is not None)
    if not marginal:
        return notes
    found = trend_doubts(z, timing)
    if not found and adapted.mean_reversion < REVERSION_TO_TEST:
        weak = _LITTLE_POWER if adapted.sieve.params.sum() >= _NEAR_ONE else _FEW_SWINGS
        found = [weak()] if flips else unit_root_doubts(adapted)
    return notes + found


def describe_seasons(adapted: Adapted) -> list[Note]:
    """The note on the seasonal lags, if there are any."""
    if not adapted.periods:
        return []
    # A multiple of the calendar's season is an echo of that, and no season of its own.
    timing = adapted.timing
    repeats = all(
        shows_plainly(adapted.z, timing, period)
        and (period in timing.seasons or all(period % own for own in timing.seasons))
        for period in adapted.periods
    )
    periods, lags = " and ".join(map(str, adapted.periods)), ", ".join(map(str, adapted.sieve.lags))
    return [(_SEASON if repeats else _ECHO)(periods=periods, lags=lags)]


def describe(adapted: Adapted, flips: bool) -> list[Note]:
    """What the replicates allow for."""
    units = adapted.timing.units
    notes = [POOLED(units=units, process="autoregression")] if units > 1 else []
    notes += describe_seasons(adapted)
    if flips and adapted.waves:
        periods = " and ".join(f"{wave.period:.3g}" for wave in adapted.waves)
        notes.append((_WAVE if _are_seasonal(adapted) else _OTHER_WAVE)(periods=periods))
    if flips and (adapted.periods or adapted.waves):
        notes.append(_SEASONAL_FLIPS())
    elif flips:
        total = adapted.sieve.params.sum()
        notes.append((_SLOW_FLIPS if total >= _NEAR_ONE else _SHORT_FLIPS)(total=total))
    return notes


def _are_seasonal(adapted: Adapted) -> bool:
    """Whether each wave is a harmonic of a season of the calendar, if the index has one."""
    timing = adapted.timing
    return not timing.seasons or all(
        any(wave.fits_into(period, timing.length) for period in timing.seasons)
        for wave in adapted.waves
    )
