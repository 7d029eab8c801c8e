"""
Sign flips of several series, for great persistence and for seasons.

Every series gets the same signs and phases, which keeps how they move together. Signs alone would
lose which of them leads, so only the slowest components get those, and the rest get new phases.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import splu

from .._inputs.timing import Timing
from .._typing import FloatArray
from . import batched, seasons
from .flips import (
    SLOWEST,
    SeasonalFlips,
    joint_reverting_basis,
    random_phases,
    random_signs,
    smooth_basis,
)
from .vector import VectorFit
from .vector_paths import companion

# With fewer, the error in a fit takes the size of hz and energy far from their level.
_SWINGS_A_SERIES = 25


def is_too_persistent(fit: VectorFit, nobs: int) -> bool:
    """Whether some combination of the series makes too few swings for a fit to be drawn from."""
    nearest = np.abs(1 - np.linalg.eigvals(companion(fit.params))).min()
    return bool(nobs * nearest < _SWINGS_A_SERIES * len(fit.root) and nearest < 0.4)


def find_season(z: FloatArray, timing: Timing) -> int | None:
    """The period at which most of the series clearly repeat, or that a steady wave fits into."""
    paths = timing.spread(np.ascontiguousarray(z.T))
    suspects = np.flatnonzero(
        batched.may_be_seasonal(paths, timing.seasons) | batched.may_hold_a_wave(paths)
    )
    echoes = (seasons.echoes(paths[i], timing, (1, 2)) for i in suspects)
    periods = [seasons.clearest_period(found, timing.seasons, beyond=2) for found in echoes]
    if not any(periods):
        waves = (seasons.strongest_wave(z[:, i], timing, 2) for i in suspects)
        periods = [_whole_period(wave, timing) for wave in waves if wave]
    return max(sorted(filter(None, periods), reverse=True), key=periods.count, default=None)


def _whole_period(wave: seasons.Wave, timing: Timing) -> int | None:
    """One that the wave drifts from by under a third of a turn in the whole sample."""
    for period in (*timing.seasons, *range(2, min(timing.length // 2, seasons.LONGEST_SEASON))):
        turns = period / wave.period
        if (
            2 * period <= timing.length
            and abs(turns - max(round(turns), 1)) * timing.length / period < 0.3
        ):
            return period
    return None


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
        whole = np.vstack(
            [
                path,
                path[-period:][:lacking]
                + (path[-period:] - path[-2 * period : -period]).mean(axis=0),
            ]
        )
        self._flip = SeasonalFlips((whole - whole.mean(axis=0)).T[None], period, together=True)

    def __call__(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self._flip(rng, size)[..., : self._length].transpose(0, 2, 1)


def _slow_shapes(centred: FloatArray) -> FloatArray:
    """Orthonormal rows, along which the series have nearly independent components."""
    length, series = centred.shape
    white = np.linalg.qr(centred)[0].T
    coefficients = fft.dct(white, norm="ortho")[:, : max(3 * SLOWEST, 4 * series)]
    basis = smooth_basis(coefficients[None, :, :SLOWEST])
    if basis is None:
        basis = joint_reverting_basis(coefficients[:, 1:], length)
    count = min(length // 4, max(2 * SLOWEST, 3 * series))
    shapes = np.eye(count, length, 1)
    if basis is not None:
        shapes[: len(basis), 1 : len(basis) + 1] = basis[:, ::-1].T[:count]
    return fft.idct(shapes, norm="ortho")
