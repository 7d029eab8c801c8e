"""Skewness and kurtosis statistics of several series."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from .._typing import FloatArray
from . import moments
from .batch import Batch, standardised_batch
from .joint_batch import JointBatch


def mardia_skewness(sample: JointBatch) -> FloatArray:
    """Chi-square with `mardia_df` degrees of freedom, for many independent rows."""
    return sample.nobs * sample.skew / 6


def mardia_df(dimension: int) -> int:
    """The number of distinct third moments."""
    return dimension * (dimension + 1) * (dimension + 2) // 6


def mardia_kurtosis(sample: JointBatch) -> FloatArray:
    """Standard normal, for many independent rows; positive for heavy tails."""
    normal = sample.dimension * (sample.dimension + 2)
    return (sample.kurtosis - normal) / math.sqrt(8 * normal / sample.nobs)


def _by_series(parts: Callable[[Batch], FloatArray], white: FloatArray) -> FloatArray:
    return parts(standardised_batch(white.reshape(-1, white.shape[2]))).reshape(len(white), -1, 2)


def lutkepohl_scores(sample: JointBatch) -> FloatArray:
    """Jarque and Bera's two scores of each series, net of those before it: (m, p, 2)."""
    return _by_series(moments.jarque_bera_parts, sample.z)


def doornik_hansen_scores(sample: JointBatch) -> FloatArray:
    """Doornik and Hansen's two scores of each series, whitened symmetrically: (m, p, 2)."""
    scales, correlation = sample.spread
    values, vectors = np.linalg.eigh(correlation)
    inverse_root = (vectors / np.sqrt(values[:, None])) @ vectors.transpose(0, 2, 1)
    return _by_series(moments.doornik_hansen_parts, inverse_root / scales @ sample.centred)


def el_bouch(sample: JointBatch) -> FloatArray:
    """Mardia's kurtosis, less the mean and over the deviation that the autocovariances imply."""
    n, p = sample.nobs, sample.dimension
    length = fft.next_fast_len(2 * n - 1, real=True)
    spectra = fft.rfft(sample.z, length)
    lagged = np.empty((len(spectra), p, p, n - 1))
    for a in range(p):
        sums = fft.irfft(spectra[:, a:] * (spectra[:, a : a + 1].conj() / n), length)
        lagged[:, a:, a], lagged[:, a, a:] = sums[..., 1:n], sums[..., :-n:-1]
    outer = np.einsum("mack,mbck->mabk", lagged, lagged)
    size = np.einsum("maak->mk", outer)
    second = np.einsum("maak->mk", lagged) ** 2 + np.einsum("mabk,mbak->mk", lagged, lagged) + size
    fourth = size**2 + 2 * np.einsum("mabk,mabk->mk", outer, outer)
    pairs = np.arange(n - 1.0, 0, -1) / n**2
    mean = p * (p + 2) * (1 - 2 / n) - 4 * second @ pairs
    return (sample.kurtosis - mean) / np.sqrt(8 * p * (p + 2) / n + 16 * fourth @ pairs)
