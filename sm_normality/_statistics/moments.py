"""
Skewness-and-tails statistics for independent data.

A function ending in ``_parts`` returns a signed skewness score and a signed tail
score, as columns. The statistic is the sum of their squares.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, special

from .._typing import FloatArray
from .batch import Batch, row_dot

Elementwise = Callable[[FloatArray], FloatArray]


def jarque_bera_parts(sample: Batch) -> FloatArray:
    """Skewness and excess kurtosis, each over its asymptotic standard deviation."""
    n = sample.nobs
    return np.column_stack(
        [sample.skew * math.sqrt(n / 6), (sample.kurtosis - 3) * math.sqrt(n / 24)]
    )


def urzua_parts(sample: Batch) -> FloatArray:
    """Skewness and kurtosis, standardised by their exact means and variances."""
    n = float(sample.nobs)
    skew_variance = 6 * (n - 2) / ((n + 1) * (n + 3))
    kurtosis_mean = 3 * (n - 1) / (n + 1)
    kurtosis_variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    return np.column_stack(
        [
            sample.skew / math.sqrt(skew_variance),
            (sample.kurtosis - kurtosis_mean) / math.sqrt(kurtosis_variance),
        ]
    )


def _normalise_skewness(score: FloatArray, n: float) -> FloatArray:
    """D'Agostino's Johnson-SU transform of the exactly standardised skewness."""
    beta = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w_squared = math.sqrt(2 * (beta - 1)) - 1
    return np.arcsinh(score * math.sqrt((w_squared - 1) / 2)) / math.sqrt(math.log(w_squared) / 2)


def dagostino_pearson_parts(sample: Batch) -> FloatArray:
    """D'Agostino's normalised skewness, and Anscombe and Glynn's normalised kurtosis."""
    n = float(sample.nobs)
    skew, kurtosis = urzua_parts(sample).T
    root = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    root *= math.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / root * (2 / root + math.sqrt(1 + 4 / root**2))
    cube = (1 - 2 / a) / (1 + kurtosis * math.sqrt(2 / (a - 4)))
    tails = (1 - 2 / (9 * a) - np.cbrt(cube)) * math.sqrt(4.5 * a)
    # Past the transform's pole, at very light tails, the score comes back positive.
    return np.column_stack([_normalise_skewness(skew, n), np.where(cube < 0, -tails, tails)])


def doornik_hansen_parts(sample: Batch) -> FloatArray:
    """Normalised skewness, and kurtosis given skewness through a gamma law."""
    n = float(sample.nobs)
    b1 = sample.skew**2
    factor = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n * n + 15 * n - 4))
    a = factor * ((n - 2) * (n * n + 27 * n - 70) + b1 * (n - 7) * (n * n + 2 * n - 5))
    chi = factor * (n**3 + 37 * n * n + 11 * n - 313) * (sample.kurtosis - 1 - b1)
    tails = (np.cbrt(chi / (2 * a)) - 1 + 1 / (9 * a)) * np.sqrt(9 * a)
    return np.column_stack([_normalise_skewness(urzua_parts(sample)[:, 0], n), tails])


def gel_gastwirth_parts(sample: Batch) -> FloatArray:
    """Third and fourth moments over a robust scale."""
    n, ordered = sample.nobs, sample.sorted
    median = (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2
    scale = math.sqrt(math.pi / 2) * np.abs(ordered - median[:, None]).mean(axis=1)
    return np.column_stack(
        [
            sample.skew / scale**3 * math.sqrt(n / 6),
            (sample.kurtosis / scale**4 - 3) * math.sqrt(n / 64),
        ]
    )


def hermite_polynomials(sample: Batch, degree: int) -> FloatArray:
    """Orthonormal Hermite polynomials 3 to `degree` of z (divisor n - 1): (m, degree - 2, n)."""
    z = sample.z * math.sqrt(1 - 1 / sample.nobs)
    polynomials = np.empty((len(z), degree - 2, sample.nobs))
    previous, current = z, (z * z - 1) / math.sqrt(2)
    for k in range(3, degree + 1):
        previous, current = current, (z * current - math.sqrt(k - 1) * previous) / math.sqrt(k)
        polynomials[:, k - 3] = current
    return polynomials


def hermite_parts(sample: Batch, degree: int) -> FloatArray:
    """Scaled means of the Hermite polynomials; the first two are skewness and tails."""
    return hermite_polynomials(sample, degree).mean(axis=2) * math.sqrt(sample.nobs)


def bonett_seier(sample: Batch) -> FloatArray:
    """Geary's kurtosis, standardised; positive for heavy tails."""
    omega = -13.29 * np.log(np.abs(sample.z).mean(axis=1))
    return (omega - 3) * math.sqrt(sample.nobs + 2) / 3.54


def desgagne_lafaye_parts(sample: Batch, corrected: bool) -> FloatArray:
    """Second-power skewness and kurtosis."""
    n, size = sample.nobs, np.abs(sample.z)
    skew = row_dot(sample.z, size) / n
    kurtosis = row_dot(sample._squares, np.log(np.maximum(size, 1e-300))) / n
    skew_variance = (3 - 8 / math.pi) / n
    mean = (2 - math.log(2) - np.euler_gamma) / 2
    variance = (3 * math.pi**2 - 28) / (8 * n)
    if corrected:
        skew_variance *= 1 - 1.9 / n
        kurtosis = np.cbrt(kurtosis - skew**2)
        variance *= mean ** (-4 / 3) * (1 - 2.25 / n**0.8) / 9
        mean = mean ** (1 / 3) * (1 - 1.026 / n)
    return np.column_stack(
        [skew / math.sqrt(skew_variance), (kurtosis - mean) / math.sqrt(variance)]
    )


def entropy_constants(function: Elementwise, degree: int) -> tuple[float, float]:
    """
    Normal mean of `function`, and the inverse of its variance net of z and z squared.

    The inverse takes the sign of the covariance with the Hermite polynomial of `degree`,
    so that a positive score means right skew (3) or heavy tails (4).
    """

    def expect(weight: Callable[[float], float], power: int = 1) -> float:
        def integrand(z: float) -> float:
            return float(function(np.array([z]))[0]) ** power * weight(z) * math.exp(-z * z / 2)

        halves = (integrate.quad(integrand, a, b)[0] for a, b in ((-14, 0), (0, 14)))
        return sum(halves) / math.sqrt(2 * math.pi)

    mean, square = expect(lambda z: 1.0), expect(lambda z: 1.0, power=2)
    variance = square - mean**2 - expect(lambda z: z) ** 2 - expect(lambda z: z * z - 1) ** 2 / 2
    direction = expect(lambda z: special.eval_hermitenorm(degree, z))
    return mean, math.copysign(1 / variance, direction) if variance > 1e-9 * square else math.inf


def entropy_score(
    sample: Batch, function: Elementwise, mean: float, precision: float
) -> FloatArray:
    """Score of one maximum-entropy moment condition."""
    weight = math.copysign(math.sqrt(sample.nobs * abs(precision)), precision)
    return (function(sample.z).mean(axis=1) - mean) * weight


def log_one_plus_square(z: FloatArray) -> FloatArray:
    """Stengos and Wu's even moment function."""
    return np.log1p(z * z)
