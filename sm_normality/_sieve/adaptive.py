"""
The sieve fitted to a series as it comes: with gaps, in units, or with seasons.

An unbroken series gets the fit of `estimation`. With gaps or units, the lags are fitted on the rows
that have them all, as in `lagged`. Filtered noise loses both its ends, as in `smooth`. Seasons and
steady waves (sinusoids) are then sought by `season_search`, and a season adds its own lags.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._inputs.observation import Observation
from .._inputs.sample import Sample, standardise
from .._inputs.timing import Timing, unbroken
from .._notes import Kind
from .._typing import FloatArray
from . import lagged
from .adapted import Adapted, Ordered, fit_lags, paths_of
from .autoregression import PREDICTABLE
from .estimation import SieveSettings, fewest_values, fit_sieve, largest_order
from .fit import without_lags
from .lag_choice import choose_orders
from .season_search import SeasonSearch
from .smooth import oscillates, start_of_filter
from .waves import find_waves

# Waves that leave less of the variance than this are tones, and no filtered noise.
_BESIDE_TONES = 1e-3
_FILTERED = Kind(
    "filtered",
    "The values are so smooth that those before predict each almost exactly, as in filtered noise. "
    "A filter distorts both ends, so the first and last {cut:,} were left out.",
)
_THINNED = Kind(
    "thinned", "One value in {spacing} was kept, so that the innovations exceed rounding error."
)
_ORDER_CUT = Kind(
    "order_cut", "The order was cut to {order}: too few values have more lags present."
)
_TOO_FEW_CYCLES = Kind(
    "too_few_cycles",
    "{series} is too short for season={period}: it needs two whole cycles, and {pairs} pairs of "
    "values that far apart. Omit season, or use a longer series.",
)


def as_independent(sample: Sample, z: FloatArray) -> Adapted:
    """For rows whose order says nothing: no lags, and nothing sought."""
    return Adapted(sample, z, unbroken(len(z)), without_lags(sample.values))


def adapt_sieve(settings: SieveSettings, observed: Observation, marginal: bool) -> Adapted:
    """The papers' fit, unless the sample needs more for this target."""
    ordered, timing = in_order(settings, observed)
    return adapt_in_order(settings, ordered.sample, ordered.z, timing, marginal)


def in_order(settings: SieveSettings, observed: Observation) -> tuple[Observation, Timing]:
    """The sample as the sieve reads it, and its timing."""
    if settings.adapt and has_neighbours(observed.timing):
        return observed.in_order, observed.timing
    return observed, unbroken(len(observed.z))


def has_neighbours(timing: Timing) -> bool:
    """Whether enough values follow one another to keep the gaps between the others."""
    return timing.is_unbroken or len(timing.complete([1])) >= lagged.FEWEST_ROWS


def adapt_in_order(
    settings: SieveSettings, sample: Sample, z: FloatArray, timing: Timing, marginal: bool
) -> Adapted:
    """The same for a sample that is in order, with this timing."""
    plain = _fit_plain(settings, sample, z, timing)
    if settings.adapt and (settled := _past_the_filter(settings, plain, marginal)):
        return settled
    if settings.adapt and settings.season and not has_room_for_season(timing, settings.season):
        raise _TOO_FEW_CYCLES.error(sample.name, period=settings.season, pairs=lagged.FEWEST_ROWS)
    return with_seasons(settings, [plain], marginal)[0]


def has_room_for_season(timing: Timing, period: int) -> bool:
    return len(timing.complete([period])) >= max(period, lagged.FEWEST_ROWS)


def with_seasons(
    settings: SieveSettings, plain: Sequence[Adapted], marginal: bool
) -> list[Adapted]:
    """Plain fits whose paths have one width, with the season that was given or those found."""
    if settings.season == 0 or not settings.adapt:
        return list(plain)
    search = SeasonSearch(settings, plain)
    if not settings.season:
        return search.find(marginal)
    search.allow_for(dict.fromkeys(range(len(plain)), (settings.season,)))
    return search.fits


def _fit_plain(settings: SieveSettings, sample: Sample, z: FloatArray, timing: Timing) -> Adapted:
    if timing.is_unbroken:
        return Adapted(sample, z, timing, *fit_sieve(settings, sample))
    return fit_broken(settings, [Ordered(sample, z, timing)])[0]


def is_predictable(fit: Adapted) -> bool:
    """Whether its past leaves next to nothing of its variance."""
    return (fit.sieve.sigma / standardise(fit.sample.values)[2]) ** 2 < PREDICTABLE


def _is_tones(plain: Adapted) -> bool:
    rest = find_waves(paths_of([plain]), [plain.sieve.order])[1]
    return bool(rest.series(0).var() < _BESIDE_TONES)


def _past_the_filter(settings: SieveSettings, plain: Adapted, marginal: bool) -> Adapted | None:
    """For filtered noise: the fit without both ends, where a filter distorts the variance."""
    timing, nobs = plain.timing, len(plain.z)
    if timing.units > 1 or settings.season or not is_predictable(plain):
        return None
    if not oscillates(plain.z) or _is_tones(plain):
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
        if marginal or not is_predictable(fit) or len(kept) < 4 * fewest_values(settings):
            notes += [_THINNED(spacing=spacing)] if spacing > 1 else []
            return replace(fit, notes=notes, is_filtered=True)
        spacing *= 2


def fit_broken(settings: SieveSettings, series: Sequence[Ordered]) -> list[Adapted]:
    """The plain fits of series with gaps or units, whose paths have one width."""
    orders, notes, paths = [], [], paths_of(series)
    for each in series:
        asked, own = largest_order(settings, len(each.z), each.sample.name)
        if not settings.order:
            # In a panel of short units, each further lag costs a row of every unit.
            asked = min(asked, max(1, int(each.timing.usual_span) // 2))
        orders.append(order := lagged.longest_order(each.timing, asked))
        notes.append([*own, _ORDER_CUT(order=order)] if settings.order and order < asked else own)
    ic = "aic" if settings.ic == "mallows" else settings.ic
    if not settings.order:
        orders = choose_orders(paths, np.array(orders), ic).tolist()
    fits = fit_lags(settings, series, paths, [tuple(range(1, p + 1)) for p in orders], ic)
    return [
        Adapted(each.sample, each.z, each.timing, sieve, own + more)
        for each, own, (sieve, more) in zip(series, notes, fits, strict=True)
    ]
