"""
Sign flips of several series, for great persistence and for seasons.

Every series gets the same signs and phases, which keeps how they move together. Signs alone would
lose which of them leads, so only the slowest components get those, and the rest get new phases.

Without a season, and with the orthonormal slow components B, a replicate of each centred series z
is B' S B z, plus the rest of z with its Fourier coefficient k times exp(i phase[k]). Shared phases
keep the cross-spectra of that rest, as in the multivariate surrogates of Prichard and Theiler
(1994). A season gets the `SeasonalFlips` of `flips`.
"""

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import splu

from .._inputs.timing import Timing
from .._typing import FloatArray
from . import seasons
from .flips import (
    SLOWEST,
    SeasonalFlips,
    random_phases,
    random_signs,
    reverting_basis,
    smooth_basis,
)
from .paths import Paths
from .vector import VectorFit
from .waves import Wave, share_that_moves_kurtosis, strongest_waves

# Components that the slow basis is estimated from, and that get signs rather than phases: at least
# so many, and so many for each series. The second stay within this share of them all.
_ESTIMATED, _FLIPPED, _FLIPPED_SHARE = (3 * SLOWEST, 4), (2 * SLOWEST, 3), 1 / 4


def find_season(z: FloatArray, timing: Timing) -> int | None:
    """The period at which most of the series clearly repeat, or that a steady wave fits into."""
    count, lags = z.shape[1], seasons.SHORT_LAGS
    paths = Paths.of_blocks([timing.spread(z.T)], [timing] * count)
    periods = seasons.residual_acf(paths, [lags] * count).periods(beyond=len(lags))
    if not any(periods):
        waves = strongest_waves(paths, [len(lags)] * count, share_that_moves_kurtosis(len(z)))
        periods = [_whole_period(wave, timing) for wave in waves.values()]
    return max(sorted(filter(None, periods), reverse=True), key=periods.count, default=None)


def _whole_period(wave: Wave, timing: Timing) -> int:
    """The first that it fits into, of those with two cycles in the sample; or 0."""
    length = timing.length
    periods = (*timing.seasons, *range(2, min(length // 2, seasons.LONGEST_SEASON)))
    return next((k for k in periods if 2 * k <= length and wave.fits_into(k, length)), 0)


def fill_gaps(
    z: FloatArray, timing: Timing, fit: VectorFit, rng: np.random.Generator
) -> FloatArray:
    """The whole path, its gaps drawn from the VAR given the rest, as in `completion`."""
    path, length = timing.spread(z.T, np.nan).T.copy(), timing.length
    if not timing.gaps:
        return path
    order, inverse = len(fit.params), np.linalg.inv(fit.root)
    terms = [inverse, *(-inverse @ fit.params)]
    later = sum(
        sparse.kron(sparse.eye(length - order, length, order - lag), term, "csc")
        for lag, term in enumerate(terms)
    )
    # The first rows have no lags, only their marginal law.
    first = sparse.kron(
        sparse.eye(order, length), np.linalg.inv(np.linalg.cholesky(z.T @ z / len(z)))
    )
    to_shocks, values = sparse.vstack([first, later], "csc"), path.reshape(-1)
    missing = np.isnan(values)
    free, known = to_shocks[:, missing], to_shocks @ np.nan_to_num(values)
    values[missing] = splu((free.T @ free).tocsc()).solve(
        free.T @ (rng.standard_normal(len(known)) - known)
    )
    return path


class VectorFlips:
    """Draws (size, length, p) from a path of shape (length, p)."""

    def __init__(self, path: FloatArray) -> None:
        centred = path - path.mean(axis=0)
        self._shapes = _slow_shapes(centred)
        self._slow = (self._shapes @ centred).T
        self._fast = fft.rfft(centred.T - self._slow @ self._shapes)

    def __call__(self, rng: np.random.Generator, size: int) -> FloatArray:
        count, length = self._shapes.shape
        turns = random_phases(rng, (size, 1, self._fast.shape[1]))
        if not length % 2:
            turns[..., -1] = random_signs(rng, (size, 1))
        paths = fft.irfft(turns * self._fast, length)
        paths += (random_signs(rng, (size, 1, count)) * self._slow) @ self._shapes
        return paths.transpose(0, 2, 1)


class SeasonalVectorFlips:
    """The same with a season. The last cycle is completed from the one before."""

    def __init__(self, path: FloatArray, period: int) -> None:
        self._length, lacking = len(path), -len(path) % period
        last, before = path[-period:], path[-2 * period : -period]
        whole = np.vstack([path, last[:lacking] + (last - before).mean(axis=0)])
        self._flip = SeasonalFlips((whole - whole.mean(axis=0)).T[None], period, together=True)

    def __call__(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self._flip(rng, size)[..., : self._length].transpose(0, 2, 1)


def _slow_shapes(centred: FloatArray) -> FloatArray:
    """Orthonormal rows, along which the series have nearly independent components."""
    length, series = centred.shape
    estimated, flipped = (max(least, each * series) for least, each in (_ESTIMATED, _FLIPPED))
    white = np.linalg.qr(centred)[0].T
    coefficients = fft.dct(white, norm="ortho")[:, :estimated]
    basis = smooth_basis(coefficients[None, :, :SLOWEST])
    if basis is None:
        basis = reverting_basis(coefficients[:, 1:], length, together=True)
    count = min(int(_FLIPPED_SHARE * length), flipped)
    shapes = np.eye(count, length, 1)
    if basis is not None:
        shapes[: len(basis), 1 : len(basis) + 1] = basis[:, ::-1].T[:count]
    return fft.idct(shapes, norm="ortho")
