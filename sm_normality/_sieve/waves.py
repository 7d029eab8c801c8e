"""
Finding steady waves: sharp peaks in the periodogram that no autoregression explains.

At such a peak, A cos(w t) + B sin(w t) is fitted by least squares, with w refined between the
neighbouring frequencies. It is kept if it lowers the BIC of the best autoregression. The frequency
converges as n^-1.5, and so is charged as three parameters (Kavalieris and Hannan, 1994).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft, optimize
from scipy.linalg import lapack

from .._inputs.timing import Timing
from .._statistics.batch import row_dot
from .._typing import FloatArray, IntArray
from . import lagged
from .paths import Paths, places_of
from .seasons import middle

# Tides and rotating machines seldom show more waves that stand apart.
_MOST_WAVES = 3
# A wave with less of the variance changes no simulated test's size.
_WEAKEST = 0.05
# With fewer cycles in the sample, it is a trend or a slow swing.
_FEWEST_CYCLES = 2.5
# A peak is sharp at this many times the median of the frequencies within reach on either side.
_SHARPNESS, _REACH = 15, 16
# An amplitude, a phase, and a frequency that is found so precisely that it counts as three.
_PARAMETERS = 5
# A wave belongs to a season if it drifts from it by less of a turn than this in the whole sample.
_MOST_DRIFT = 0.3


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

    def fits_into(self, period: int, length: int) -> bool:
        """Whether it is a harmonic of this season, over a path of this length."""
        turns = period / self.period
        return abs(turns - max(round(turns), 1)) * length / period <= _MOST_DRIFT


def share_that_moves_kurtosis(nobs: Any) -> Any:
    """The share of the variance below which a wave is no reason to leave a formula, or a VAR."""
    return nobs**-0.25


def find_waves(paths: Paths, orders: Sequence[int]) -> tuple[list[list[Wave]], Paths]:
    """The steady waves of each series that is no panel, and what they leave."""
    waves: list[list[Wave]] = [[] for _ in orders]
    rows = [row for row, timing in enumerate(paths.timings) if timing.units == 1]
    rest = paths.with_values(paths.values.copy())
    for _ in range(_MOST_WAVES):
        strongest = strongest_waves(rest.take(rows), [orders[row] for row in rows]) if rows else {}
        rows = [rows[place] for place in strongest]
        for row, wave in zip(rows, strongest.values(), strict=True):
            timing = paths.timings[row]
            rest.values[row, timing.positions] -= wave.at(timing.times)
            waves[row].append(wave)
    return waves, rest


@lru_cache
def _frequencies(length: int) -> int:
    return int(fft.next_fast_len(2 * length, real=True))


def sharp_peaks(paths: Paths, least: float | FloatArray) -> dict[int, tuple[float, float]]:
    """By row, the frequencies around a sharp peak that has at least this share of the variance."""
    needed = least * paths.counts * row_dot(paths.values, paths.values) / 2
    peaks = {}
    for length, rows in places_of(map(_frequencies, paths.lengths.tolist())).items():
        spectrum = fft.rfft(paths.take(rows).values, length)
        power, spacing = spectrum.real**2 + spectrum.imag**2, 2 * math.pi / length
        firsts = np.ceil(_FEWEST_CYCLES * length / paths.lengths[rows]).astype(int)
        has_room = power.shape[1] >= firsts + _REACH
        is_strong = power[:, firsts.min() :].max(axis=1) >= needed[rows]
        for place in np.flatnonzero(has_room & is_strong).tolist():
            own, first, row = power[place], int(firsts[place]), rows[place]
            peak = first + int(own[first:].argmax())
            around = own[max(peak - _REACH, 1) : peak + _REACH + 1]
            if own[peak] >= max(needed[row], _SHARPNESS * middle(around)[0]):
                peaks[row] = (peak - 1) * spacing, min((peak + 1) * spacing, math.pi)
    return dict(sorted(peaks.items()))


def strongest_waves(
    paths: Paths, orders: Sequence[int], least: float = _WEAKEST
) -> dict[int, Wave]:
    """By row, a wave at such a peak, if an autoregression of the row's order describes it worse."""
    if not (peaks := sharp_peaks(paths, least)):
        return {}
    peaked, waves = paths.take(list(peaks)), []
    rests = peaked.with_values(np.zeros(peaked.values.shape))
    for row, (timing, bounds) in enumerate(zip(peaked.timings, peaks.values(), strict=True)):
        wave, rest = _best_wave(peaked.series(row), timing, bounds)
        rests.values[row, timing.positions] = rest
        waves.append(wave)
    own_orders = [orders[row] for row in peaks]
    gains = _best_bic(peaked, own_orders) - _best_bic(rests, own_orders)
    is_better = gains > _PARAMETERS * np.log(peaked.counts)
    return {row: wave for row, wave, kept in zip(peaks, waves, is_better, strict=True) if kept}


def _best_bic(paths: Paths, orders: Sequence[int]) -> FloatArray:
    """Among the autoregressions of each path up to its order."""
    best = np.empty(len(paths))
    for order, rows in places_of(orders).items():
        part, lags = paths.take(rows), tuple(range(1, order + 1))
        used = part.complete(lags)
        sums = lagged.nested_sums_of_squares(part.cross_products(lags, used))
        charges = np.log(part.counts)[:, None] * np.arange(order)
        best[rows] = (used.sum(axis=1, keepdims=True) * np.log(sums) + charges).min(axis=1)
    return best


def _best_wave(
    z: FloatArray, timing: Timing, bounds: tuple[float, float]
) -> tuple[Wave, FloatArray]:
    """The one that leaves least, of those within these frequencies; and what it leaves, centred."""
    times, terms = timing.times.astype(float), np.ones((4, len(z)))
    terms[3], tried = z, {}

    def squares_left(frequency: float) -> float:
        angles = frequency * times
        np.cos(angles, out=terms[0])
        np.sin(angles, out=terms[1])
        gram = terms[:3] @ terms.T
        # LAPACK itself, as the checks around it would cost more than the whole fit.
        cosine, sine, _ = lapack.dgelss(gram[:, :3], gram[:, 3], cond=1e-4)[1].tolist()
        cosines, sines, count, total = gram[2].tolist()
        mean = (total - cosine * cosines - sine * sines) / count
        rest = np.dot((-cosine, -sine, -mean, 1.0), terms)
        tried[frequency] = complex(cosine, -sine), rest
        return float(rest.dot(rest))

    options = {"xatol": math.pi / _frequencies(timing.length) / 50}
    best = optimize.minimize_scalar(squares_left, bounds=bounds, method="bounded", options=options)
    amplitude, rest = tried[best.x]
    return Wave(float(best.x), amplitude), rest
