"""Finding the seasons of a series, and any steady waves in it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize, special

from .._inputs.timing import Timing
from .._typing import FloatArray, IntArray
from . import lagged
from .lagged import Lags

# Far enough for a yearly season in daily data, on enough data to see one.
LONGEST_SEASON, RECENT = 400, 20_000
# A weaker correlation changes no test's size; a lower score occurs by chance among the lags.
_WEAKEST, _CLEAR_SCORE, _SUGGESTED_BONUS = 0.2, 4.6, 1.3


@dataclass(frozen=True)
class Echoes:
    """The autocorrelations of residuals, and their normal scores, by lag."""

    rho: FloatArray
    scores: FloatArray
    # The residuals, clipped, with their times.
    errors: FloatArray
    times: IntArray

    def is_left(self, period: int) -> bool:
        """Whether a season that is known to be there still shows."""
        return period < len(self.scores) and self.scores[period] > 2.5 and self.rho[period] > 0.12

    def has_fixed_pattern(self, period: int) -> bool:
        """Whether the means by season explain a clear part of the residuals."""
        season, n = self.times % period, len(self.errors)
        sizes = np.maximum(np.bincount(season, minlength=period), 1)
        share = (np.bincount(season, self.errors, period) ** 2 / sizes).sum() / n
        excess = share - (period - 1) / n * (1 - share)
        ratio = share / (period - 1) / max(1 - share, 1e-12) * (n - period)
        return excess > 0.15 and special.fdtrc(period - 1, n - period, ratio) < 1e-4


def echoes(path: FloatArray, timing: Timing, lags: Lags) -> Echoes:
    """What an autoregression on `lags` leaves, at lags of up to half a unit's length."""
    rows = timing.complete(lags)[-RECENT:]
    errors = lagged.residuals(path[None], rows, lags)[0]
    errors -= _middle(errors)
    # Clipped, since any two outliers would look like a season.
    limit = 3 * _middle(np.abs(errors)) or np.abs(errors).mean() or 1.0
    errors = errors.clip(-limit, limit)
    errors -= errors.sum() / len(errors)
    errors /= math.sqrt(errors @ errors / len(errors)) or 1.0
    longest = min(int(_middle(timing.spans)) // 2, LONGEST_SEASON)
    if timing.is_unbroken:
        times, sums = rows, lag_sums(errors, longest)
        pairs = len(errors) - np.arange(longest + 1.0)
    else:
        value = timing.positions.searchsorted(rows)
        # Units are set far enough apart that no pair of residuals spans two.
        times, places = timing.times[value], rows + longest * timing.unit[value]
        line = np.zeros((2, places[-1] - places[0] + 1))
        line[0, places - places[0]], line[1, places - places[0]] = errors, 1
        sums, pairs = lag_sums(line, longest)
    rho = (sums / np.maximum(pairs, 1)).clip(-0.95, 0.95)
    return Echoes(rho, np.arctanh(rho) * np.sqrt(np.maximum(pairs - 8, 0)), errors, times)


def _middle(values: np.ndarray) -> float:
    """A median, at a fraction of the cost of NumPy's."""
    return np.partition(values, len(values) // 2)[len(values) // 2]


def lag_sums(line: FloatArray, longest: int) -> FloatArray:
    """Sums of products at lags 0 to `longest`, along the last axis."""
    length = fft.next_fast_len(line.shape[-1] + longest + 1, real=True)
    return fft.irfft(np.abs(fft.rfft(line, length)) ** 2, length)[..., : longest + 1]


def clearest_period(found: Echoes, suggested: tuple[int, ...], beyond: int = 1) -> int | None:
    """The lag above `beyond` at which the residuals clearly repeat, if there is one."""
    scores = np.where(found.rho >= _WEAKEST, found.scores, 0.0)
    scores[[period for period in suggested if period < len(scores)]] += _SUGGESTED_BONUS
    scores[: beyond + 1] = 0
    best = int(scores.argmax())
    if scores[best] < _CLEAR_SCORE:
        return None
    # A season echoes at each of its multiples.
    divisors = (period for period in range(beyond + 1, best + 1) if not best % period)
    return next(period for period in divisors if found.rho[period] >= 0.6 * found.rho[best])


def seasonal_lags(order: int, periods: tuple[int, ...]) -> Lags:
    """Lags 1 to p, and s to s + p for each period s and for their sum."""
    bases = {0, *periods, sum(periods)}
    return tuple(sorted({base + lag for base in bases for lag in range(order + 1)} - {0}))


def choose_lags(path: FloatArray, timing: Timing, periods: tuple[int, ...], largest: int) -> Lags:
    """The seasonal lags whose p, up to `largest`, BIC prefers."""
    best = seasonal_lags(0, periods)
    for order in range(1, min(largest, 6) + 1):
        if lagged.improves(path, timing, best, lags := seasonal_lags(order, periods)):
            best = lags
    return best


@dataclass(frozen=True)
class Wave:
    """A sinusoid of steady amplitude; `frequency` is in radians a period."""

    frequency: float
    amplitude: complex

    @property
    def period(self) -> float:
        return 2 * math.pi / self.frequency

    def at(self, times: IntArray) -> FloatArray:
        return (self.amplitude * np.exp(1j * self.frequency * times)).real


def strongest_wave(z: FloatArray, timing: Timing, order: int) -> Wave | None:
    """A wave that is a good part of one series, and that an AR(`order`) describes worse."""
    path, n = timing.spread(z), len(z)
    length = fft.next_fast_len(2 * len(path), real=True)
    power, first = np.abs(fft.rfft(path, length)) ** 2, math.ceil(2.5 * length / len(path))
    if len(power) < first + 16:
        return None
    peak = first + int(power[first:].argmax())
    around = power[max(peak - 16, 1) : peak + 17]
    if 2 * power[peak] < 0.05 * n * (z @ z) or power[peak] < 15 * _middle(around):
        return None
    spacing = 2 * math.pi / length
    frequency = optimize.minimize_scalar(
        lambda frequency: np.var(z - _fit_wave(z, timing, frequency).at(timing.times)),
        bounds=((peak - 1) * spacing, min((peak + 1) * spacing, math.pi)),
        method="bounded",
        options={"xatol": spacing / 100},
    ).x
    wave = _fit_wave(z, timing, float(frequency))
    rest = z - wave.at(timing.times)
    rest = timing.spread(rest - rest.mean())
    rows = timing.complete(range(1, order + 1))

    def best_bic(series: FloatArray) -> float:
        gram = lagged.cross_products(series[None], rows, range(1, order + 1))[0]
        variances = lagged.nested_sums_of_squares(gram)
        return (len(rows) * np.log(variances) + math.log(n) * np.arange(order)).min()

    # A frequency is found so precisely that it counts as three parameters.
    return wave if best_bic(rest) + 5 * math.log(n) < best_bic(path) else None


def _fit_wave(z: FloatArray, timing: Timing, frequency: float) -> Wave:
    angles = frequency * timing.times
    design = np.stack([np.cos(angles), -np.sin(angles), np.ones(len(z))])
    real, imaginary, _ = np.linalg.lstsq(design @ design.T, design @ z, rcond=1e-4)[0]
    return Wave(frequency, complex(real, imaginary))
