"""The sieve fitted to a series as it comes: with gaps, in units, or with seasons."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from statsmodels.tsa.ar_model import AutoReg

from .._inputs.sample import Sample, standardise, subject
from .._inputs.timing import Timing, arrange, unbroken
from .._notes import Doubt
from .._typing import FloatArray
from . import lagged, seasons
from .estimation import Settings, fit_sieve, largest_order, uses_statsmodels
from .fit import SieveFit
from .lagged import Lags
from .seasons import Wave

# With fewer cycles than this over (1 - coefficient), drawing from a fit rejects too often.
_NEAR_ROOT = 30
_MOST_WAVES = 3


@dataclass(frozen=True)
class Adapted:
    """A sample in time order, and what was found in it."""

    sample: Sample
    z: FloatArray
    timing: Timing
    sieve: SieveFit
    notes: list[str] = field(default_factory=list)
    periods: tuple[int, ...] = ()
    waves: tuple[Wave, ...] = ()

    @property
    def has_root_near_one(self) -> bool:
        """A Dickey-Fuller-like sign that a few slow swings make up the series."""
        z = self.z
        # In a short series the first rule alone would flag white noise.
        is_slow = len(z) * (1 - self.sieve.params.sum()) < _NEAR_ROOT
        return bool(is_slow and z[1:] @ z[:-1] / len(z) >= 0.6)


def adapt_sieve(settings: Settings, sample: Sample, z: FloatArray, marginal: bool) -> Adapted:
    """The papers' fit, unless the sample needs more for this target."""
    ordered, timing = arrange(sample)
    if not timing.is_unbroken and len(timing.complete([1])) < lagged.FEWEST_ROWS:
        ordered, timing = sample, unbroken(len(z))
    z = z if ordered is sample else standardise(ordered.values)[0]
    if timing.is_unbroken:
        plain = Adapted(ordered, z, timing, *fit_sieve(settings, ordered.values, sample.name))
    else:
        plain = _fit_broken(settings, ordered, z, timing)
    if settings.season == 0:
        return plain
    if settings.season:
        _check_season(plain, settings.season)
        return _with_seasons(settings, plain, (settings.season,))
    return _find_seasons(settings, plain, marginal)


def _fit_broken(settings: Settings, sample: Sample, z: FloatArray, timing: Timing) -> Adapted:
    asked, notes = largest_order(settings, len(z), sample.name)
    if not settings.order:
        # In a panel of short units, each further lag costs a row of every unit.
        asked = min(asked, max(1, int(np.median(timing.spans)) // 2))
    order = lagged.longest_order(timing, asked)
    if not settings.order:
        order = lagged.choose_order(timing.spread(z), timing, order, settings.ic)
    elif order < asked:
        notes.append(f"The order was cut to {order}: too few values have more lags present.")
    sieve, more = _fit_lags(settings, sample, z, timing, tuple(range(1, order + 1)))
    return Adapted(sample, z, timing, sieve, notes + more)


def _fit_lags(
    settings: Settings, sample: Sample, z: FloatArray, timing: Timing, lags: Lags
) -> tuple[SieveFit, list[str]]:
    path, rows = timing.spread(z)[None], timing.complete(lags)
    if timing.is_unbroken and uses_statsmodels(settings, len(z), len(lags)):
        params = AutoReg(z, list(lags), trend="n").fit().params
    else:
        params = lagged.regress(path, rows, lags)[0]
    sigma = math.sqrt(np.mean(lagged.residuals(path, rows, lags, params) ** 2))
    full = lagged.full_params(lags, params)
    damped, notes = lagged.stationary(full, len(z)), []
    if damped is not full:
        notes.append("The least-squares autoregression was explosive, so its roots were damped.")
    if settings.estimator != "ols":
        notes.append(
            f"Least squares was used: {settings.estimator} cannot allow for gaps, units or seasons."
        )
    _, mean, scale = standardise(sample.values)
    ic = None if settings.order else "aic" if settings.ic == "mallows" else settings.ic
    return SieveFit(damped, mean, scale * sigma, "ols", ic, sample.values, lags, timing), notes


def _check_season(plain: Adapted, period: int) -> None:
    if len(plain.timing.complete([period])) < max(period, lagged.FEWEST_ROWS):
        raise ValueError(
            f"{subject(plain.sample.name)} is too short for season={period}: it needs two whole "
            f"cycles, and {lagged.FEWEST_ROWS} pairs of values that far apart. Omit season, or use "
            "a longer series."
        )


def _with_seasons(settings: Settings, plain: Adapted, periods: tuple[int, ...]) -> Adapted:
    z, timing = plain.z, plain.timing
    lags = seasons.seasonal_lags(settings.order or 0, periods)
    if not settings.order or len(timing.complete(lags)) < len(lags) + lagged.FEWEST_ROWS:
        lags = seasons.choose_lags(timing.spread(z), timing, periods, settings.max_order or len(z))
    sieve, notes = _fit_lags(settings, plain.sample, z, timing, lags)
    sieve = replace(sieve, ic=sieve.ic and "bic")
    return replace(plain, sieve=sieve, notes=notes, periods=periods)


def _find_seasons(settings: Settings, plain: Adapted, marginal: bool) -> Adapted:
    timing, order = plain.timing, plain.sieve.order
    rest, waves = plain.z, list[Wave]()
    while timing.units == 1 and len(waves) < _MOST_WAVES:
        if (wave := seasons.strongest_wave(rest, timing, order)) is None:
            break
        rest, waves = rest - wave.at(timing.times), [*waves, wave]
    short = (1, 2)[:order]
    found = seasons.echoes(timing.spread(rest), timing, short)
    period = seasons.clearest_period(found, timing.seasons, beyond=len(short))
    if period is None or not (waves or _needs_season(plain, found, period, marginal)):
        return replace(plain, waves=tuple(waves) if marginal else ())
    adapted = _with_seasons(settings, plain, (period,))
    # Harmonics of the season are part of it; any other wave stays apart.
    drifts = [(wave, period / wave.period) for wave in waves]
    cycles = timing.length / period
    others = tuple(wave for wave, turns in drifts if abs(turns - round(turns)) * cycles > 0.3)
    if others:
        return replace(adapted, waves=others if marginal else ())
    return _add_second_season(settings, adapted)


def _needs_season(plain: Adapted, found: seasons.Echoes, period: int, marginal: bool) -> bool:
    """The papers' sieve holds its size on a season that it reaches, unless that barely changes."""
    timing = plain.timing
    if not timing.is_unbroken:
        return True
    left = seasons.echoes(plain.z, timing, plain.sieve.lags)
    if left.is_left(period) or seasons.clearest_period(left, timing.seasons):
        return True
    rho = found.rho[period]
    is_near_root = rho > 0.4 and timing.length / period * (1 - rho) < _NEAR_ROOT
    return marginal and (is_near_root or found.has_fixed_pattern(period))


def _add_second_season(settings: Settings, adapted: Adapted) -> Adapted:
    timing, (first,) = adapted.timing, adapted.periods
    left = seasons.echoes(timing.spread(adapted.z), timing, adapted.sieve.lags)
    second = seasons.clearest_period(left, timing.seasons, beyond=2)
    if second is None or second == first:
        return adapted
    periods = tuple(sorted((first, second)))
    if not second % first:
        longer = _with_seasons(settings, adapted, (second,))
        both = tuple(sorted({*longer.sieve.lags, *seasons.seasonal_lags(0, periods)}))
        if not lagged.improves(timing.spread(adapted.z), timing, longer.sieve.lags, both):
            return longer
    rows = len(timing.complete(seasons.seasonal_lags(0, periods)))
    if 2 * math.lcm(*periods) <= np.median(timing.spans) and rows >= len(adapted.z) / 8 + 20:
        return _with_seasons(settings, adapted, periods)
    doubt = Doubt(
        f"The series has seasons of both {first} and {second} periods, and is too short to allow "
        f"for both, so this test may reject too often. Test its differences at lag {second}."
    )
    return replace(adapted, notes=[*adapted.notes, doubt])
