"""The Gaussian processes that the sieve draws from."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._inputs.timing import Timing
from .._sieve import lagged
from .._sieve.adapted import Adapted
from .._sieve.autoregression import GaussianPaths, UnitPaths
from .._sieve.completion import impute
from .._sieve.fit import SieveFit
from .._sieve.flips import Flips, SeasonalFlips
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .simulation import Draw

# Completions of a series with gaps: enough that no one of them decides the p-value.
_COMPLETIONS, _COMPLETED_VALUES = 16, 100_000
# Further lags barely change a completion, and cost rows.
_LONGEST_COMPLETING_ORDER = 6
# Units are flipped at one length, which must not make up more than this many times the data.
_MOST_PADDING = 3
# A transform of prime length is several times slower. Padding it is worth that on this many
# values, and harmless beyond this many cycles.
_LONG_PATH, _MANY_CYCLES = 1000, 30
# Frequencies with less of the largest amplitude change no statistic of the values.
_NEGLIGIBLE_GAIN = 1e-4


@dataclass(frozen=True, eq=False)
class Autoregressive(Stored):
    """Stationary paths of a Gaussian autoregression."""

    params: FloatArray
    nobs: int
    is_independent = False
    in_words = "simulated from {process} (the sieve bootstrap; Psaradakis and Vávra, 2017)"

    @property
    def label(self) -> str:
        return f"AR({len(self.params)}) sieve"

    def sampler(self) -> Draw:
        return GaussianPaths(self.params, self.nobs)


@dataclass(frozen=True, eq=False)
class SmoothAutoregressive(Autoregressive):
    """The same from its spectrum, which is quicker where nearly all of that is in a narrow band."""

    def sampler(self) -> Draw:
        # The paths are periodic, so they run on until their ends are unrelated.
        length = fft.next_fast_len(3 * self.nobs // 2, real=True)
        # No peak may be narrower than the frequencies are apart.
        damping = np.exp(-np.arange(len(self.params) + 1) / length)
        gains = 1 / np.abs(fft.rfft(np.append(1, -self.params) * damping, length))
        gains = gains[: np.flatnonzero(gains > _NEGLIGIBLE_GAIN * gains.max())[-1] + 1]

        def draw(rng: np.random.Generator, size: int) -> FloatArray:
            shocks = rng.standard_normal((size, 2 * len(gains))).view(complex)
            return fft.irfft(shocks * gains, length)[:, : self.nobs]

        return draw


@dataclass(frozen=True, eq=False)
class AutoregressiveUnits(Stored):
    """Independent paths of one autoregression, of these lengths."""

    params: FloatArray
    spans: IntArray
    is_independent = False
    in_words = "simulated from {process} (the sieve bootstrap; Psaradakis and Vávra, 2017)"

    @property
    def nobs(self) -> int:
        return int(self.spans.sum())

    @property
    def label(self) -> str:
        return f"pooled AR({len(self.params)}) sieve"

    def sampler(self) -> Draw:
        return UnitPaths(self.params, self.spans)


@dataclass(frozen=True, eq=False)
class SignFlips(Stored):
    """The series' own components, with random signs or phases."""

    # Of shape (completions, units, length), without the waves.
    tables: FloatArray
    # Where a path's periods are in a table.
    places: IntArray | slice
    nobs: int
    period: int | None
    # The frequency and the amplitude of each steady wave.
    waves: tuple[tuple[float, float], ...]
    label = "sign flips"
    is_independent = False
    in_words = (
        "made by splitting the data into waves of different frequencies and giving those random"
        " signs or phases (a randomisation test)"
    )

    def sampler(self) -> Draw:
        flip = SeasonalFlips(self.tables, self.period) if self.period else Flips(self.tables)
        frequencies, amplitudes = np.reshape(self.waves, (-1, 2)).T
        angles = np.outer(frequencies, np.arange(self.nobs))
        shapes = np.vstack([np.cos(angles), np.sin(angles)]) * np.tile(amplitudes, 2)[:, None]

        def draw(rng: np.random.Generator, size: int) -> FloatArray:
            paths = flip(rng, size).reshape(size, -1)[:, self.places]
            if self.waves:
                phases = rng.uniform(0, 2 * np.pi, (size, len(self.waves)))
                paths += np.hstack([np.cos(phases), np.sin(phases)]) @ shapes
            return paths

        return draw


def can_flip(timing: Timing) -> bool:
    """False for a very unbalanced panel."""
    return timing.units * timing.spans.max() <= _MOST_PADDING * timing.length


def sign_flips(adapted: Adapted, step: float, stream: int) -> SignFlips:
    """Flips of the sample, with its gaps and last cycle filled in; `step` is its grid's, or 0."""
    timing, period = adapted.timing, math.lcm(*adapted.periods)
    rest = adapted.z - np.sum([wave.at(timing.times) for wave in adapted.waves], axis=0)
    rest -= rest.mean()
    cycles = -(-int(timing.spans.max()) // period)
    if cycles * period > _LONG_PATH and cycles > _MANY_CYCLES:
        cycles = fft.next_fast_len(cycles, real=True)
    length = period * cycles
    table = np.full((timing.units, length), np.nan)
    table[timing.unit, timing.ages] = rest
    tables = table[None]
    if table.size > len(rest):
        lags = adapted.sieve.lags
        lags = lags if adapted.periods else lags[:_LONGEST_COMPLETING_ORDER]
        params, sigma = lagged.stationary_fit(rest, timing, lags)
        count = min(_COMPLETIONS, 1 + _COMPLETED_VALUES // table.size)
        tables = impute(table, params, sigma, count, np.random.default_rng(stream))
    if step:
        tables = _without_rounding_noise(tables, adapted.sieve, step)
    places = np.flatnonzero(np.arange(length) < timing.spans[:, None])
    return SignFlips(
        tables,
        places if timing.units > 1 else slice(timing.length),
        timing.length,
        period if adapted.periods else None,
        tuple((wave.frequency, abs(wave.amplitude)) for wave in adapted.waves),
    )


def _without_rounding_noise(tables: FloatArray, sieve: SieveFit, step: float) -> FloatArray:
    """Takes white noise of variance step^2 / 12 out of the spectrum; rounding puts it back."""
    length = tables.shape[2]
    gain = np.abs(fft.rfft(np.append(1, -sieve.params), 2 * length)[:length]) ** 2
    kept = np.clip(1 - gain * (step / sieve.sigma) ** 2 / 12, 0.05, 1)
    return fft.idct(fft.dct(tables) * np.sqrt(kept))
