"""Finding steady waves: sharp peaks in the spectrum that no autoregression explains."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize

from .._inputs.timing import Timing
from .._statistics.batch import row_dot
from .._typing import FloatArray, IntArray
from . import lagged
from .seasons import middle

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


def share_that_moves_kurtosis(nobs: int) -> float:
    """Of the variance. A weaker wave is no reason to leave the closed form, or a VAR."""
    return nobs**-0.25


def sharp_peaks(z: FloatArray, timing: Timing, least: float) -> dict[int, tuple[float, float]]:
    """By row, the frequencies around a sharp peak that has at least this share of the variance."""
    length = fft.next_fast_len(2 * timing.length, real=True)
    spectrum = fft.rfft(timing.spread(z), length)
    power, peaks = spectrum.real**2 + spectrum.imag**2, {}
    first, spacing = math.ceil(_FEWEST_CYCLES * length / timing.length), 2 * math.pi / length
    if power.shape[1] < first + _REACH:
        return {}
    shares = 2 * power[:, first:].max(axis=1) / (z.shape[1] * row_dot(z, z))
    for row in np.flatnonzero(shares >= least).tolist():
        peak = first + int(power[row, first:].argmax())
        around = power[row, max(peak - _REACH, 1) : peak + _REACH + 1]
        if power[row, peak] >= _SHARPNESS * middle(around)[0]:
            peaks[row] = (peak - 1) * spacing, min((peak + 1) * spacing, math.pi)
    return peaks


def strongest_waves(
    z: FloatArray, timing: Timing, order: int, least: float = _WEAKEST
) -> list[Wave]:
    """Of the rows that have one at such a peak, which an AR(`order`) describes worse."""
    n, lags, waves = z.shape[1], range(1, order + 1), []

    def best_bic(series: FloatArray) -> float:
        rows = timing.complete(lags)
        gram = lagged.cross_products(timing.spread(series)[None], rows, lags)[0]
        variances = lagged.nested_sums_of_squares(gram)
        return (len(rows) * np.log(variances) + math.log(n) * np.arange(order)).min()

    for row, (low, high) in sharp_peaks(z, timing, least).items():
        frequency = optimize.minimize_scalar(
            lambda at, series: np.var(series - _fit_wave(series, timing, at).at(timing.times)),
            bounds=(low, high),
            args=(z[row],),
            method="bounded",
            options={"xatol": math.pi / fft.next_fast_len(2 * timing.length, real=True) / 50},
        ).x
        wave = _fit_wave(z[row], timing, float(frequency))
        rest = z[row] - wave.at(timing.times)
        if best_bic(rest - rest.mean()) + _PARAMETERS * math.log(n) < best_bic(z[row]):
            waves.append(wave)
    return waves


def _fit_wave(z: FloatArray, timing: Timing, frequency: float) -> Wave:
    angles = frequency * timing.times
    design = np.stack([np.cos(angles), -np.sin(angles), np.ones(len(z))])
    real, imaginary, _ = np.linalg.lstsq(design @ design.T, design @ z, rcond=1e-4)[0]
    return Wave(frequency, complex(real, imaginary))
