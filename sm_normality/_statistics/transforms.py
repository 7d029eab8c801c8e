"""Statistics built on the empirical characteristic and moment generating functions."""

import math

import numpy as np

from .._typing import FloatArray, IntArray
from .batch import Batch
from .long_run import bartlett_covariance, invert_covariance
from .newton import minimise

# Both errors of the Epps-Pulley quadrature are of order n exp(-_REACH ** 2 / 2).
_REACH = 8.0
GHOSH_GRID = np.linspace(-1.0, 1.0, 81)


def epps_pulley(sample: Batch) -> FloatArray:
    """
    Gaussian-weighted squared distance between the characteristic functions.

    The trapezoid rule gives the double sum exactly, but for copies of each term shifted
    by 2 pi / step. The step follows the range of the data, outliers included, to keep
    those copies negligible; the error is below 1e-13 n.
    """
    z = sample.z
    low, high = np.fmin.reduce(z, axis=None, initial=0), np.fmax.reduce(z, axis=None, initial=0)
    spread = max(high - low + _REACH, math.sqrt(2) * _REACH + max(high, -low))
    step = 2 * math.pi / max(spread, 18.0)
    turn = np.exp(1j * step * z)
    wave, total = turn.copy(), np.zeros(len(z))
    for node in step * np.arange(1, math.ceil(_REACH / step) + 1):
        normal = math.exp(-node * node / 2)
        total += normal * np.abs(wave.mean(axis=1) - normal) ** 2
        wave *= turn
    return sample.nobs * total * step * math.sqrt(2 / math.pi)


def epps(sample: Batch, lambdas: FloatArray) -> FloatArray:
    """Least weighted distance from the means of cos and sin to those of a normal."""
    angles = lambdas[:, None] * sample.z[:, None, :]
    waves = np.concatenate([np.cos(angles), np.sin(angles)], axis=1)
    means = waves.mean(axis=2)
    bandwidth = np.array([math.floor(sample.nobs**0.4 + 1e-9) + 1.0])
    weight = sample.nobs * invert_covariance(
        bartlett_covariance(waves - means[..., None], bandwidth)
    )
    # Derivatives of the log characteristic function in the mean and the variance.
    slopes = np.array([1j * lambdas, -(lambdas**2) / 2])

    def stacked(values: np.ndarray) -> FloatArray:
        return np.concatenate([values.real, values.imag], axis=-1)

    def objective(point: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        model = np.exp(point @ slopes)
        first = stacked(model[:, None] * slopes)
        second = stacked(model[:, None, None] * (slopes[:, None] * slopes))
        gap = stacked(model) - means[rows]
        pull = np.einsum("mij,mj->mi", weight[rows], gap)
        curvature = first @ weight[rows] @ first.transpose(0, 2, 1)
        return (
            (gap * pull).sum(axis=1),
            2 * np.einsum("mai,mi->ma", first, pull),
            2 * (curvature + np.einsum("mabi,mi->mab", second, pull)),
        )

    return minimise(objective, np.tile([0.0, 1.0], (len(means), 1)), last_bounds=(0.0, np.inf))


def ghosh_curve(sample: Batch) -> FloatArray:
    """Standardised third derivative of the log empirical MGF, on `GHOSH_GRID`."""
    z, t = sample.z, GHOSH_GRID
    powers = np.stack([np.ones_like(z), z, sample._squares, sample._squares * z], axis=1)
    sums = np.empty((len(t), len(z), 4, 1))
    centre = len(t) // 2
    sums[centre, ..., 0] = powers.sum(axis=2)
    for sign, extreme in ((1, z.max(axis=1)), (-1, z.min(axis=1))):
        # Tilting relative to the extreme value cannot overflow.
        factor = np.exp(sign * (t[1] - t[0]) * (z - extreme[:, None]))[..., None]
        tilt = factor.copy()
        for k in range(1, centre + 1):
            np.matmul(powers, tilt, out=sums[centre + sign * k])
            tilt *= factor
    m1, m2, m3 = (sums[:, :, k, 0].T / sums[:, :, 0, 0].T for k in (1, 2, 3))
    variance = np.exp(t**2) * (t**6 + 9 * t**4 + 18 * t**2 + 6)
    return (m3 - 3 * m1 * m2 + 2 * m1 * m1 * m1) * np.sqrt(sample.nobs / variance)


def ghosh(sample: Batch) -> FloatArray:
    """Largest absolute value of Ghosh's curve."""
    return np.abs(ghosh_curve(sample)).max(axis=1)
