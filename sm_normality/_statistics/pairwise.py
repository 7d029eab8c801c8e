"""Joint statistics that sum over all pairs of rows, a block at a time."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from .._typing import FloatArray
from .joint_batch import JointBatch

# A block of pairs stays in the processor's cache.
_ROWS, _PAIRS = 64, 65_536


def _pair_sum(
    sample: JointBatch, factor: float, kernel: Callable[[FloatArray], None]
) -> FloatArray:
    """Over i != j, of `kernel` at `factor` times the squared distance. It works in place."""
    z, sizes, n = sample.z, sample.distances[:, None], sample.nobs
    ones = np.ones_like(sizes)
    left = np.concatenate([z, sizes, ones], axis=1).transpose(0, 2, 1).copy()
    right = factor * np.concatenate([-2 * z, ones, sizes], axis=1)
    total, width = np.zeros(len(z)), _PAIRS // _ROWS
    count = max(1, width // n)
    for first in range(0, len(z), count):
        chosen = slice(first, first + count)
        for top in range(0, n, _ROWS):
            for start in range(top, n, width):
                block = left[chosen, top : top + _ROWS] @ right[chosen, :, start : start + width]
                kernel(block)
                if start == top:
                    # The square on the diagonal holds both orders of its pairs.
                    square = block[:, :, :_ROWS]
                    total[chosen] -= square.sum(axis=(1, 2)) + np.einsum("mii->m", square)
                total[chosen] += 2 * block.sum(axis=(1, 2))
    return total


def _exponential(block: FloatArray) -> None:
    np.exp(block, out=block)


def _root(block: FloatArray) -> None:
    np.sqrt(np.abs(block, out=block), out=block)


def _smoothing(nobs: int, dimension: int) -> float:
    return (nobs * (2 * dimension + 1) / 4) ** (2 / (dimension + 4)) / 2


def henze_zirkler(sample: JointBatch) -> FloatArray:
    """Weighted squared distance between the sample's characteristic function and the normal's."""
    n, p = sample.nobs, sample.dimension
    q = _smoothing(n, p)
    pairs = 1 + _pair_sum(sample, -q / 2, _exponential) / n
    singles = np.exp(-q * sample.distances / (2 + 2 * q)).sum(axis=1)
    return pairs - 2 * (1 + q) ** (-p / 2) * singles + n * (1 + 2 * q) ** (-p / 2)


def henze_zirkler_moments(nobs: int, p: int) -> tuple[float, float]:
    """The mean and variance of that statistic, for many independent rows."""
    q = _smoothing(nobs, p)
    a, w = 1 + 2 * q, (1 + q) * (1 + 3 * q)
    mean = 1 - a ** (-p / 2) * (1 + p * q / a + p * (p + 2) * q**2 / (2 * a**2))
    variance = (
        2 * (1 + 4 * q) ** (-p / 2)
        + 2 * a**-p * (1 + 2 * p * q**2 / a**2 + 3 * p * (p + 2) * q**4 / (4 * a**4))
        - 4 * w ** (-p / 2) * (1 + 3 * p * q**2 / (2 * w) + p * (p + 2) * q**4 / (2 * w**2))
    )
    return mean, variance


def energy(sample: JointBatch) -> FloatArray:
    """n times the energy distance to the normal, with the covariance's divisor n - 1."""
    n, p = sample.nobs, sample.dimension
    shrink, ratio = 1 - 1 / n, math.exp(math.lgamma((p + 1) / 2) - math.lgamma(p / 2))
    to_normal = special.hyp1f1(-0.5, p / 2, -shrink * sample.distances / 2).sum(axis=1)
    return 2 * ratio * (math.sqrt(2) * to_normal - n) - _pair_sum(sample, shrink, _root) / n
