"""Hinich's bispectrum statistic."""

import math
from functools import lru_cache
from itertools import permutations

import numpy as np

from .._typing import FloatArray
from .batch import Batch, row_dot

_WINDOW_SQUARE_INTEGRAL = 11 / 8
# Flat-top estimates can be negative; this is 5% of the average level of the spectrum.
_SPECTRUM_FLOOR = 0.05 / (2 * math.pi)


def frequency_pairs(count: int) -> FloatArray:
    """Points spread evenly inside the triangle (0, 0), (pi, 0), (2 pi / 3, 2 pi / 3)."""
    index = np.arange(count) + 0.5
    # A golden-ratio lattice on the square, mapped to the triangle with equal areas.
    radius, turn = np.sqrt(index / count), index * (math.sqrt(5) - 1) / 2 % 1
    return math.pi * radius * np.array([1 - turn / 3, 2 * turn / 3])


def _flat_top(lag: int, bandwidth: int) -> float:
    return min(2 * (1 - lag / bandwidth), 1.0)


@lru_cache(maxsize=2)
def _transforms(nobs: int) -> tuple[int, FloatArray, FloatArray]:
    """The bandwidth, and the linear maps from sample moments to spectrum and bispectrum."""
    bandwidth = math.floor(nobs ** (1 / 3) + 1e-9)
    first, second = frequency_pairs(nobs // 10)
    frequencies = np.concatenate([first, second, first + second])
    spectrum = [
        (2 if lag else 1) * _flat_top(lag, bandwidth) * np.cos(lag * frequencies)
        for lag in range(bandwidth)
    ]
    # The moment at times (0, k, j) serves every ordering of the three.
    bispectrum = [
        _flat_top(j, bandwidth)
        * sum(
            np.exp(-1j * ((b - a) * first + (c - a) * second))
            for a, b, c in sorted(set(permutations((0, k, j))))
        )
        for j in range(bandwidth)
        for k in range(j + 1)
    ]
    interleaved = np.array(bispectrum).view(np.float64)
    return bandwidth, np.array(spectrum) / (2 * math.pi), interleaved / (2 * math.pi) ** 2


def hinich(sample: Batch) -> FloatArray:
    """Sum of the squared normalised bispectrum over a grid of frequency pairs."""
    z, n = sample.z, sample.nobs
    bandwidth, to_spectrum, to_bispectrum = _transforms(n)
    second, third = [], []
    for j in range(bandwidth):
        products = z[:, : n - j] * z[:, j:]
        second.append(products.mean(axis=1) * (n - j) / n)
        third += [row_dot(products, z[:, k : n - j + k]) / n for k in range(j + 1)]
    spectra = np.maximum(np.column_stack(second) @ to_spectrum, _SPECTRUM_FLOOR)
    bispectrum = (np.column_stack(third) @ to_bispectrum).view(np.complex128)
    ratios = np.abs(bispectrum) ** 2 / spectra.reshape(len(z), 3, -1).prod(axis=1)
    return 2 * math.pi * n / (_WINDOW_SQUARE_INTEGRAL * bandwidth**2) * ratios.sum(axis=1)
