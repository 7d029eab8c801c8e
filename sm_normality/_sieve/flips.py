"""
Replicates that keep the size of each of a series' components, and redraw its sign or phase.

A Gaussian series has independent, symmetric coefficients in a basis that diagonalises its
covariance, so such replicates are as likely as the series itself, whatever the variances are. That
matters where a few slow components dominate, since no fit can estimate their variances. The cosine
transform is such a basis for a random walk and for white noise, and nearly one for any process with
a smooth spectrum.

So a replicate is C' S C z, where C is the orthonormal cosine transform (DCT-II), and S is a
diagonal of random signs. It is a relative of the phase-randomised surrogates of Theiler and others
(1992).
"""

from functools import lru_cache

import numpy as np
from scipy import fft, linalg

from .._typing import FloatArray

_PHASES = np.exp(2j * np.pi * np.arange(256) / 256)
# Beyond this many components, the cosines are a good basis for any smooth spectrum.
SLOWEST = 20
# Rates of return to the mean, as n (1 - coefficient).
_RATES = np.array([0, 1, 2, 3, 4.5, 6, 8, 11, 15, 20, 27, 36, 50])
# A random walk seems to return at about this rate.
_RATE_OF_A_WALK = 3
# Steps that are less correlated, or fewer components, are served as well by the cosines.
_SMOOTH_STEPS, _FEWEST_COMPONENTS = 0.5, 4


def random_signs(rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
    return 1.0 - 2.0 * rng.integers(0, 2, shape, dtype=np.bool_)


def random_phases(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return _PHASES[rng.integers(0, 256, shape, dtype=np.uint8)]


def smooth_basis(coefficients: FloatArray) -> FloatArray | None:
    """
    A better basis for the slowest components of a series that is smoother than a random walk.

    A lasting slope gives the cosine coefficients related signs. These are the eigenvectors,
    in cosine terms, of a walk whose steps are an AR(1) as persistent as the series' own.
    """
    count = coefficients.shape[2]
    steps = np.diff(fft.idct(coefficients[0], norm="ortho"))
    persistence = np.sum(steps[:, 1:] * steps[:, :-1]) / (np.sum(steps**2) + 1e-300)
    if count < _FEWEST_COMPONENTS or persistence < _SMOOTH_STEPS:
        return None
    walk = fft.dct(np.tri(count, count - 1, -1), axis=0, norm="ortho")[1:]
    # So few steps understate their persistence; the power was set by simulation.
    correlations = linalg.toeplitz((persistence**0.3) ** np.arange(count - 1))
    return np.linalg.eigh(walk @ correlations @ walk.T)[1]


def reverting_basis(
    coefficients: FloatArray, length: int, together: bool = False
) -> FloatArray | None:
    """
    The same for a series that returns to its mean, whose ends cosines would make too variable.

    These are the eigenvectors of an AR(1), at the rate of return that Whittle's likelihood prefers.
    With `together` the rows are correlated series, and otherwise independent units of one.
    """
    series, count = len(coefficients) if together else 1, coefficients.shape[1]
    variances = 1 / (_RATES[:, None] ** 2 + (np.pi * np.arange(1, count + 1)) ** 2)
    if together:
        spreads = np.linalg.slogdet(coefficients / variances[:, None] @ coefficients.T)[1]
    else:
        spreads = np.log((coefficients**2).sum(axis=0) @ (1 / variances.T) + 1e-300)
    best = _RATES[np.argmin(count * spreads + series * np.log(variances).sum(axis=1))]
    rate = best - _RATE_OF_A_WALK / series
    return _eigenvectors(float(rate), count, min(length, 4 * count)) if rate > 0 else None


@lru_cache(maxsize=256)
def _eigenvectors(rate: float, count: int, points: int) -> FloatArray:
    cosines = fft.dct(np.eye(points), axis=0, norm="ortho")[1 : count + 1]
    covariance = linalg.toeplitz(np.exp(-rate * np.arange(points) / points))
    return np.linalg.eigh(cosines @ covariance @ cosines.T)[1]


class Flips:
    """
    Draws from `tables` of shape (completions, units, length), by the cosine transform.

    With `together` the units are series that move together, and get the same signs.
    """

    def __init__(
        self, tables: FloatArray, components: int | None = None, together: bool = False
    ) -> None:
        self._length, self.independent = tables.shape[2], 1 if together else tables.shape[1]
        self._coefficients = fft.dct(tables, norm="ortho")[..., :components]
        self._basis = smooth_basis(self._coefficients[..., :SLOWEST])
        if self._basis is None and components is None:
            self._basis = reverting_basis(self._coefficients[0, :, 1 : 2 * SLOWEST], self._length)
        if self._basis is not None:
            slow = self._coefficients[..., 1 : len(self._basis) + 1]
            slow[:] = slow @ self._basis

    def choose(self, rng: np.random.Generator, size: int) -> np.ndarray | slice:
        """The completion that each replicate starts from."""
        count = len(self._coefficients)
        return rng.integers(count, size=size) if count > 1 else slice(None)

    def draw(self, rng: np.random.Generator, size: int, chosen: np.ndarray | slice) -> FloatArray:
        shape = size, self.independent, self._coefficients.shape[2]
        coefficients = random_signs(rng, shape) * self._coefficients[chosen]
        if self._basis is not None:
            slow = coefficients[..., 1 : len(self._basis) + 1]
            slow[:] = slow @ self._basis.T
        if self.independent > 1:
            # The units' levels, about their estimated mean, keep their spread but not their sizes.
            levels = rng.standard_normal(coefficients.shape[:2])
            levels -= levels.mean(axis=1, keepdims=True)
            spread = self._coefficients[chosen, :, 0].std(axis=1) / levels.std(axis=1)
            coefficients[..., 0] = levels * spread[:, None]
        return fft.idct(coefficients, n=self._length, norm="ortho", overwrite_x=True)

    def __call__(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.draw(rng, size, self.choose(rng, size))


class SeasonalFlips:
    """
    The same for whole cycles of a season.

    Each harmonic of the season has an amplitude that drifts from cycle to cycle; the cosine
    coefficients of that drift get new phases. What is slower than the season is flipped apart.
    """

    def __init__(self, tables: FloatArray, period: int, together: bool = False) -> None:
        cycles = tables.shape[2] // period
        shape, slow = (*tables.shape[:2], cycles, period), np.zeros_like(tables)
        # A trend leaks into the seasonal means, and they into it; a few rounds part them.
        for _ in range(4):
            means = (tables - slow).reshape(shape).mean(axis=2)
            means -= means.mean(axis=2, keepdims=True)
            coefficients = fft.dct(tables - np.tile(means, cycles), norm="ortho")
            slow = fft.idct(coefficients[..., :cycles], n=tables.shape[2], norm="ortho")
        self._slow, self._period = Flips(slow, cycles, together), period
        self._harmonics = fft.rfft(fft.dct((tables - slow).reshape(shape), axis=2, norm="ortho"))

    def __call__(self, rng: np.random.Generator, size: int) -> FloatArray:
        chosen = self._slow.choose(rng, size)
        turns = random_phases(rng, (size, self._slow.independent, *self._harmonics.shape[2:]))
        # The constant harmonic, and the fastest of an even period, are real.
        for real in (0,) if self._period % 2 else (0, -1):
            turns[..., real] = random_signs(rng, turns.shape[:-1])
        # A season that wanders from a known start fans out, which ties its drift to its mean.
        turns[:, :, 1:3] = turns[:, :, :1]
        turns = turns * self._harmonics[chosen]
        cycles = fft.idct(fft.irfft(turns, self._period), axis=2, norm="ortho", overwrite_x=True)
        paths = self._slow.draw(rng, size, chosen)
        paths += cycles.reshape(paths.shape)
        return paths
