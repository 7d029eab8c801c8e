"""The sieve fitted to a series as it comes: with gaps, in units, or with seasons."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from statsmodels.tsa.ar_model import AutoReg

from .._inputs.sample import Sample, standardise
from .._inputs.timing import Timing, arrange, unbroken
from .._notes import DECLARE_ROWS, Kind, Note
from .._typing import FloatArray
from .._warnings import DependenceWarning
from . import lagged, seasons
from .autoregression import PREDICTABLE
from .estimation import Settings, fewest_values, fit_sieve, largest_order, uses_statsmodels
from .fit import SieveFit, without_lags
from .lagged import Lags
from .persistence import LEAST_SEASONAL_CORRELATION, SWINGS_TO_DRAW, series_swings, swings
from .smooth import oscillates, start_of_filter
from .waves import Wave, strongest_waves

# Tides and rotating machines seldom show more waves that stand apart.
_MOST_WAVES = 3
# The lags of two seasons must leave this share of the rows, and this many more.
_TWO_SEASONS_SHARE, _TWO_SEASONS_ROWS = 1 / 8, 20
# Waves that leave less of the variance than this are tones, and no filtered noise.
_BESIDE_TONES = 1e-3
_FILTERED = Kind(
    "The values are so smooth that those before predict each almost exactly, as in filtered noise. "
    "A filter distorts both ends, so the first and last {cut:,} were left out."
)
_THINNED = Kind("One value in {spacing} was kept, so that the innovations exceed rounding error.")
_ORDER_CUT = Kind("The order was cut to {order}: too few values have more lags present.")
_DAMPED = Kind("The least-squares autoregression was explosive, so its roots were damped.")
_ONLY_OLS = Kind(
    "Least squares was used: {estimator} cannot allow for gaps, units or seasons.",
    of_rows="Least squares was used: {estimator} cannot allow for gaps, groups or repeats.",
)
_TWO_SEASONS = Kind(
    "The series has seasons of both {first} and {second} periods, and is too short to allow for "
    "both, so this test may reject too often. Test its differences at lag {second}.",
    DependenceWarning,
    of_rows="Rows depend on those both {first} and {second} before them. There are too few to "
    "allow for both, so this test may reject too often. " + DECLARE_ROWS,
)
_TOO_FEW_CYCLES = Kind(
    "{series} is too short for season={period}: it needs two whole cycles, and {pairs} pairs of "
    "values that far apart. Omit season, or use a longer series."
)


@dataclass(frozen=True)
class Adapted:
    """A sample in time order, and what was found in it."""

    sample: Sample
    z: FloatArray
    timing: Timing
    sieve: SieveFit
    notes: list[Note] = field(default_factory=list)
    periods: tuple[int, ...] = ()
    waves: tuple[Wave, ...] = ()
    # Whether it is so smooth that its coefficients sum to 1 whatever its memory is.
    is_filtered: bool = False

    @property
    def swings(self) -> float:
        """Few, if the series is near a unit root."""
        if self.is_filtered or not self.sieve.order:
            return math.inf
        return float(series_swings(self.z, self.sieve.params))

    @cached_property
    def least_squares(self) -> FloatArray:
        """The coefficients of the sieve's lags, whatever its estimator."""
        timing, lags = self.timing, self.sieve.lags
        return lagged.regress(timing.spread(self.z)[None], timing.complete(lags), lags)[0]


def as_independent(sample: Sample, z: FloatArray) -> Adapted:
    """For rows whose order says nothing: no lags, and nothing sought."""
    return Adapted(sample, z, unbroken(len(z)), without_lags(sample.values))


def adapt_sieve(settings: Settings, sample: Sample, z: FloatArray, marginal: bool) -> Adapted:
    """The papers' fit, unless the sample needs more for this target."""
    ordered, timing = in_order(settings, sample)
    z = z if ordered is sample else standardise(ordered.values)[0]
    return adapt_in_order(settings, ordered, z, timing, marginal)


def in_order(settings: Settings, sample: Sample) -> tuple[Sample, Timing]:
    """The sample as the sieve reads it, and its timing."""
    ordered, timing = arrange(sample) if settings.adapt else (sample, None)
    if timing is None or not has_neighbours(timing):
        return sample, unbroken(len(sample.values))
    return ordered, timing


def has_neighbours(timing: Timing) -> bool:
    """Whether enough values follow one another to keep the gaps between the others."""
    return timing.is_unbroken or len(timing.complete([1])) >= lagged.FEWEST_ROWS


def adapt_in_order(
    settings: Settings, sample: Sample, z: FloatArray, timing: Timing, marginal: bool
) -> Adapted:
    """The same for a sample that is in order, with this timing."""
    plain = _fit_plain(settings, sample, z, timing)
    if settings.adapt and (settled := _past_the_filter(settings, plain, marginal)):
        return settled
    if settings.season == 0 or not settings.adapt:
        return plain
    if settings.season:
        _check_season(plain, settings.season)
        return _with_seasons(settings, plain, (settings.season,))
    return _find_seasons(settings, plain, marginal)


def _fit_plain(settings: Settings, sample: Sample, z: FloatArray, timing: Timing) -> Adapted:
    if timing.is_unbroken:
        return Adapted(sample, z, timing, *fit_sieve(settings, sample))
    return _fit_broken(settings, sample, z, timing)


def _is_predictable(fit: Adapted) -> bool:
    return (fit.sieve.sigma / standardise(fit.sample.values)[2]) ** 2 < PREDICTABLE


def _past_the_filter(settings: Settings, plain: Adapted, marginal: bool) -> Adapted | None:
    """For filtered noise: the fit without both ends, where a filter distorts the variance."""
    timing, nobs = plain.timing, len(plain.z)
    if timing.units > 1 or settings.season or not _is_predictable(plain):
        return None
    if not oscillates(plain.z) or _find_waves(plain)[1].var() < _BESIDE_TONES:
        return None
    if plain.sample.is_trimmed:
        return replace(plain, is_filtered=True)
    cut = start_of_filter(plain.z)
    if len(rows := np.arange(cut, nobs - cut)) < fewest_values(settings):
        return None
    notes, spacing = [_FILTERED(cut=cut)], 1
    while True:
        kept = rows[(timing.times[rows] - timing.times[cut]) % spacing == 0]
        own = Timing((timing.times[kept] - timing.times[cut]) // spacing, timing.starts)
        sample = replace(plain.sample.take(kept), is_trimmed=True)
        fit = _fit_plain(settings, sample, standardise(sample.values)[0], own)
        # Innovations so small are mostly rounding error, and those of fewer rows are not.
        if marginal or not _is_predictable(fit) or len(kept) < 4 * fewest_values(settings):
            notes += [_THINNED(spacing=spacing)] if spacing > 1 else []
            return replace(fit, notes=notes, is_filtered=True)
        spacing *= 2


def _fit_broken(settings: Settings, sample: Sample, z: FloatArray, timing: Timing) -> Adapted:
    asked, notes = largest_order(settings, len(z), sample.name)
    if not settings.order:
        # In a panel of short units, each further lag costs a row of every unit.
        asked = min(asked, max(1, int(np.median(timing.spans)) // 2))
    order = lagged.longest_order(timing, asked)
    if not settings.order:
        order = lagged.choose_order(timing.spread(z), timing, order, settings.ic)
    elif order < asked:
        notes.append(_ORDER_CUT(order=order))
    sieve, more = _fit_lags(settings, sample, z, timing, tuple(range(1, order + 1)))
    return Adapted(sample, z, timing, sieve, notes + more)


def _fit_lags(
    settings: Settings, sample: Sample, z: FloatArray, timing: Timing, lags: Lags
) -> tuple[SieveFit, list[Note]]:
    params = None
    if timing.is_unbroken and uses_statsmodels(settings, len(z), len(lags)):
        params = AutoReg(z, list(lags), trend="n").fit().params
    damped, sigma, was_explosive = lagged.stationary_fit(z, timing, lags, params)
    notes = [_DAMPED()] if was_explosive else []
    if settings.estimator != "ols":
        notes.append(_ONLY_OLS(estimator=settings.estimator))
    _, mean, scale = standardise(sample.values)
    ic = None if settings.order else "aic" if settings.ic == "mallows" else settings.ic
    return SieveFit(damped, mean, scale * sigma, "ols", ic, sample.values, lags, timing), notes


def _check_season(plain: Adapted, period: int) -> None:
    if len(plain.timing.complete([period])) < max(period, lagged.FEWEST_ROWS):
        raise _TOO_FEW_CYCLES.error(plain.sample.name, period=period, pairs=lagged.FEWEST_ROWS)


def _with_seasons(settings: Settings, plain: Adapted, periods: tuple[int, ...]) -> Adapted:
    z, timing = plain.z, plain.timing
    lags = seasons.seasonal_lags(settings.order or 0, periods)
    if not settings.order or len(timing.complete(lags)) < len(lags) + lagged.FEWEST_ROWS:
        lags = seasons.choose_lags(timing.spread(z), timing, periods, settings.max_order or len(z))
    sieve, notes = _fit_lags(settings, plain.sample, z, timing, lags)
    sieve = replace(sieve, ic=sieve.ic and "bic")
    return replace(plain, sieve=sieve, notes=notes, periods=periods)


def _find_waves(plain: Adapted) -> tuple[list[Wave], FloatArray]:
    """The steady waves of one series, and what they leave."""
    timing, rest, waves = plain.timing, plain.z, list[Wave]()
    while timing.units == 1 and len(waves) < _MOST_WAVES:
        if not (strongest := strongest_waves(rest[None], timing, plain.sieve.order)):
            break
        rest, waves = rest - strongest[0].at(timing.times), waves + strongest
    return waves, rest


def _find_seasons(settings: Settings, plain: Adapted, marginal: bool) -> Adapted:
    timing, order, (waves, rest) = plain.timing, plain.sieve.order, _find_waves(plain)
    short = seasons.SHORT_LAGS[:order]
    found = seasons.echoes(timing.spread(rest)[None], timing, short)
    (period,) = found.periods([timing.seasons], beyond=len(short))
    if not period and timing.gaps and seasons.has_few_pairs(timing, short):
        found = seasons.echoes_across_gaps(rest, timing, short)
        (period,) = found.periods([timing.seasons], beyond=len(seasons.SHORT_LAGS))
    if not period or not (waves or _needs_season(plain, found, period, marginal)):
        return replace(plain, waves=tuple(waves) if marginal else ())
    adapted = _with_seasons(settings, plain, (period,))
    # Harmonics of the season are part of it; any other wave stays apart.
    if others := tuple(wave for wave in waves if not wave.fits_into(period, timing.length)):
        return replace(adapted, waves=others if marginal else ())
    return _add_second_season(settings, adapted)


def echoes_left(adapted: Adapted) -> seasons.Echoes:
    """Those of the fit's own residuals."""
    return seasons.echoes(
        adapted.timing.spread(adapted.z)[None], adapted.timing, adapted.sieve.lags
    )


def _needs_season(plain: Adapted, found: seasons.Echoes, period: int, marginal: bool) -> bool:
    """The papers' sieve holds its size on a season that it reaches, unless that barely changes."""
    timing = plain.timing
    if not timing.is_unbroken:
        return True
    left = echoes_left(plain)
    if left.is_left(period) or any(left.periods([timing.seasons])):
        return True
    rho = found.rho[0, period]
    cycles = swings(timing.length / period, rho, rho, LEAST_SEASONAL_CORRELATION)
    return marginal and (cycles < SWINGS_TO_DRAW or found.has_fixed_pattern(period))


def _add_second_season(settings: Settings, adapted: Adapted) -> Adapted:
    timing, (first,) = adapted.timing, adapted.periods
    (second,) = echoes_left(adapted).periods([timing.seasons], beyond=len(seasons.SHORT_LAGS))
    if second in (0, first):
        return adapted
    periods = tuple(sorted((first, second)))
    if not second % first:
        longer = _with_seasons(settings, adapted, (second,))
        both = tuple(sorted({*longer.sieve.lags, *seasons.seasonal_lags(0, periods)}))
        if not lagged.improves(timing.spread(adapted.z), timing, longer.sieve.lags, both):
            return longer
    rows = len(timing.complete(seasons.seasonal_lags(0, periods)))
    has_rows = rows >= _TWO_SEASONS_SHARE * len(adapted.z) + _TWO_SEASONS_ROWS
    if has_rows and 2 * math.lcm(*periods) <= np.median(timing.spans):
        return _with_seasons(settings, adapted, periods)
    return replace(adapted, notes=[*adapted.notes, _TWO_SEASONS(first=first, second=second)])
