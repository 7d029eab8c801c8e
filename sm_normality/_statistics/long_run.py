"""Moment statistics studentised by a long-run covariance, for dependent data."""

import numpy as np
from scipy import fft

from .._typing import FloatArray
from .batch import Batch, row_dot
from .moments import hermite_polynomials, jarque_bera_parts

# Bai and Ng's combinations of (z^3, z^4, z, z^2) that allow for the estimated mean and variance.
_BAI_NG_ROWS = np.array([[1.0, 0.0, -3.0, 0.0], [0.0, 1.0, 0.0, -6.0]])


def lag_sums(line: FloatArray, longest: int) -> FloatArray:
    """Sums of products at lags 0 to `longest`, along the last axis."""
    length = fft.next_fast_len(line.shape[-1] + longest + 1, real=True)
    spectrum = fft.rfft(line, length)
    return fft.irfft(spectrum.real**2 + spectrum.imag**2, length)[..., : longest + 1]


def autocorrelations(z: FloatArray) -> FloatArray:
    """Autocorrelations at lags 0 to n - 1 of standardised rows."""
    return lag_sums(z, z.shape[-1] - 1) / z.shape[-1]


def andrews_bandwidth(series: FloatArray) -> FloatArray:
    """Andrews' (1991) AR(1) plug-in for the Bartlett kernel; `series` is centred, (m, k, n)."""
    n = series.shape[2]
    now, before = series[..., 1:], series[..., :-1]
    cross, square = row_dot(now, before), np.maximum(row_dot(before, before), 1e-300)
    rho = np.clip(cross / square, -0.999, 0.999)
    variance = row_dot(now, now) - 2 * rho * cross + rho**2 * square
    weight = variance**2 / (1 - rho) ** 4
    a = (weight * 4 * rho**2 / (1 - rho**2) ** 2).sum(axis=1) / weight.sum(axis=1)
    return np.clip(np.nan_to_num(1.1447 * np.cbrt(a * n)), 1, n)


def bartlett_covariance(series: FloatArray, bandwidth: FloatArray) -> FloatArray:
    """Long-run covariance of centred (m, k, n) series, lag j weighted 1 - j / bandwidth."""
    n, lags = series.shape[2], int(bandwidth.max())
    length = fft.next_fast_len(n + lags, real=True)
    weights = np.maximum(1 - np.arange(lags + 1) / bandwidth[:, None], 0)
    window = 2 * fft.rfft(weights, length).real - 1
    # The one-sided spectrum stands for its mirror image too.
    window[:, 1 : (length + 1) // 2] *= 2
    spectrum = fft.rfft(series, length)
    weighted = (spectrum * window[:, None, :]).view(np.float64)
    return weighted @ spectrum.view(np.float64).transpose(0, 2, 1) / (n * length)


def invert_covariance(covariance: FloatArray) -> FloatArray:
    """Inverse of each matrix; NaN where it is singular, which the caller must account for."""
    scale = np.sqrt(np.maximum(np.einsum("mii->mi", covariance), 1e-16))
    scales = scale[:, :, None] * scale[:, None, :]
    values, vectors = np.linalg.eigh(np.nan_to_num(covariance / scales))
    values[values[:, 0] < 1e-11] = np.nan
    return (vectors / values[:, None, :]) @ vectors.transpose(0, 2, 1) / scales


def wald(moments: FloatArray, covariance: FloatArray) -> FloatArray:
    """The quadratic form in the inverse covariance, for each row."""
    return np.einsum("mi,mij,mj->m", moments, invert_covariance(covariance), moments)


def lobato_velasco_parts(sample: Batch) -> FloatArray:
    """Jarque-Bera scores over the sums of cubed and fourth-power autocorrelations."""
    rho = autocorrelations(sample.z)
    squares = rho * rho
    sums = np.column_stack([row_dot(squares, rho), row_dot(squares, squares)])
    return jarque_bera_parts(sample) / np.sqrt(2 * sums - 1)


def _prewhitened_covariance(series: FloatArray) -> FloatArray:
    """Andrews and Monahan's (1992) estimate: smooth VAR(1) residuals, then recolour."""
    now, before = series[..., 1:], series[..., :-1]
    transposed = before.transpose(0, 2, 1)
    slope = now @ transposed @ invert_covariance(before @ transposed)
    singular = np.isnan(slope[:, 0, 0])
    slope[singular] = 0
    # Shrink roots near one, where recolouring would explode.
    radius = np.abs(np.linalg.eigvals(slope)).max(axis=1)
    slope *= (0.97 / np.maximum(radius, 0.97))[:, None, None]
    residuals = now - slope @ before
    recolour = np.linalg.inv(np.eye(series.shape[1]) - slope)
    inner = bartlett_covariance(residuals, andrews_bandwidth(residuals))
    inner[singular] = np.nan
    return recolour @ inner @ recolour.transpose(0, 2, 1)


def bai_ng_terms(sample: Batch, prewhiten: bool) -> tuple[FloatArray, FloatArray]:
    """Root-n skewness and excess kurtosis, and their long-run covariance."""
    z, squares = sample.z, sample._squares
    powers = np.stack([squares * z, squares * squares, z, squares], axis=1)
    powers -= powers.mean(axis=2, keepdims=True)
    if prewhiten:
        covariance = _BAI_NG_ROWS @ _prewhitened_covariance(powers) @ _BAI_NG_ROWS.T
    else:
        covariance = bartlett_covariance(_BAI_NG_ROWS @ powers, andrews_bandwidth(powers))
    moments = np.column_stack([sample.skew, sample.kurtosis - 3])
    return np.sqrt(sample.nobs) * moments, covariance


def bontemps_meddahi_terms(sample: Batch, degree: int) -> tuple[FloatArray, FloatArray]:
    """Root-n means of the Hermite polynomials, and their long-run covariance."""
    polynomials = hermite_polynomials(sample, degree)
    means = polynomials.mean(axis=2)
    polynomials -= means[..., None]
    covariance = bartlett_covariance(polynomials, andrews_bandwidth(polynomials))
    return np.sqrt(sample.nobs) * means, covariance


def studentise(moments: FloatArray, covariance: FloatArray) -> FloatArray:
    """Each moment over its own long-run standard deviation; NaN where that is nil."""
    variances = np.einsum("mii->mi", covariance)
    return moments / np.sqrt(np.where(variances > 1e-16, variances, np.nan))
