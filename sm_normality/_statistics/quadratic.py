"""
Statistics that are quadratic forms in the sample means of the Hermite polynomials.

For a Gaussian process those means are uncorrelated, and n times the variance of the k-th is
v_k = 1 + 2 sum_j (1 - j/n) rho(j)^k. Estimating the mean and the variance removes k = 1 and 2.
The statistic tends to a sum of chi-squares, weighted by the eigenvalues of sqrt(v) A sqrt(v).
"""

import math
from functools import cache

import numpy as np
from scipy import special

from .._typing import FloatArray

FORMS = ("ad", "cvm", "watson", "ep")
_DEGREES = 258
# v is computed at these degrees, and is nearly linear in 1 / k between them.
_EVEN = (2, 4, 6, 8, 10, 12, 16, 24, 32, 64, 128, 256)
KNOTS = (1, *(k + odd for k in _EVEN for odd in (0, 1)))
# Eigenvalues kept for the odd degrees, and for the even ones, which do not mix.
_RANK = 8


def hermite_variances(rho: FloatArray, pairs: FloatArray) -> FloatArray:
    """v at KNOTS, from each row's autocorrelations and the share of values with each lag."""
    powers = np.empty((len(_EVEN), *rho.shape))
    np.multiply(rho, rho, out=powers[0])
    for power, k in zip(powers[1:], _EVEN[1:], strict=True):
        part = k // 2 if k // 2 in _EVEN else k - 2
        np.multiply(powers[_EVEN.index(part)], powers[_EVEN.index(k - part)], out=power)
        # Kept from underflow, since subnormal numbers are slow.
        np.maximum(power, 1e-30, out=power)
    weights = np.stack([np.broadcast_to(pairs, rho.shape), pairs * rho], axis=1)
    sums = (powers.transpose(1, 0, 2) @ weights.transpose(0, 2, 1)).reshape(len(rho), -1)
    return np.maximum(1 + 2 * np.hstack([weights[:, 1].sum(axis=1, keepdims=True), sums]), 1e-3)


def _form(name: str) -> tuple[FloatArray, float]:
    """A for degrees 3 and up, and its trace over every such degree."""
    x = np.linspace(-9, 9, 1201)
    density = np.exp(-x * x / 2) / math.sqrt(2 * math.pi)
    measure, terms = density * (x[1] - x[0]), np.empty((_DEGREES, len(x)))
    if name == "ep":
        # The terms of the characteristic function's expansion.
        terms[0] = x * np.exp(-x * x / 2)
        for k in range(1, _DEGREES):
            terms[k] = terms[k - 1] * x / math.sqrt(k + 1)
        whole = 1 - np.exp(-x * x)
    else:
        # Those of the distribution function's: phi h_(k - 1) / sqrt(k).
        terms[0], terms[1] = density, x * density
        for k in range(1, _DEGREES - 1):
            terms[k + 1] = (x * terms[k] - math.sqrt(k) * terms[k - 1]) / math.sqrt(k + 1)
        terms /= np.sqrt(np.arange(1, _DEGREES + 1))[:, None]
        whole = special.ndtr(x) * special.ndtr(-x)
    measure = measure / whole if name == "ad" else measure
    matrix, trace = terms * measure @ terms.T, float(whole @ measure)
    if name == "watson":
        # It removes the mean of the process, whose variance is that of a uniform.
        matrix, trace = matrix - np.outer(terms @ measure, terms @ measure), trace - 1 / 12
    return matrix[2:, 2:], trace - matrix[0, 0] - matrix[1, 1]


@cache
def _reduced(name: str) -> tuple[FloatArray, FloatArray]:
    """What each knot's v adds to two matrices with the largest eigenvalues, and to the mean."""
    (matrix, trace), degrees = _form(name), np.arange(3, _DEGREES + 1)
    blocks, means = np.zeros((len(KNOTS), 2, _RANK, _RANK)), np.zeros(len(KNOTS))
    for side in (0, 1):
        own = degrees[side::2]
        knots = [i for i, k in enumerate(KNOTS) if k > 2 and k % 2 == own[0] % 2]
        values, vectors = np.linalg.eigh(matrix[side::2, side::2])
        loadings = vectors[:, -_RANK:] * np.sqrt(np.maximum(values[-_RANK:], 0))
        for i, unit in zip(knots, np.eye(len(knots)), strict=True):
            share = np.interp(-1 / own, -1 / np.array(KNOTS)[knots], unit)
            blocks[i, side] = loadings.T * share @ loadings
            means[i] = matrix.diagonal()[side::2] @ share
    # The series converges slowly, and what lies beyond it has the last v.
    means[-2:] += max(trace - matrix.trace(), 0) / 2
    return blocks, means


def chi_square_weights(name: str, variances: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each row's weights and their degrees of freedom. The last stands for all the small ones."""
    blocks, means = _reduced(name)
    largest = np.linalg.eigvalsh(np.einsum("mk,ksab->msab", variances, blocks))
    largest = np.maximum(largest.reshape(len(variances), -1), 0)
    mean = np.einsum("mk,k->m", variances, means)
    rest = np.maximum(mean - largest.sum(axis=1), 1e-9 * mean)
    small = np.minimum(np.maximum(largest.min(axis=1) / 3, rest / 200), largest.max(axis=1))
    return np.column_stack([largest, small]), np.column_stack([np.ones_like(largest), rest / small])
