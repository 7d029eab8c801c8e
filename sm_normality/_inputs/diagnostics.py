"""Cheap checks of standardised rows against the assumptions of their test."""

import math

import numpy as np

from .._notes import Flagged, Kind, Note
from .._statistics.memory import whittle_memory, whittle_slope
from .._typing import FloatArray
from .._warnings import DependenceWarning

# Withdrawn where a regression's design is its cause.
AUTOCORRELATED = Kind(
    "autocorrelated",
    "The data are autocorrelated ({rho:.2f} at lag {lag}), but this p-value assumes independent "
    "(i.i.d.) data and may be far off. Use the sieve null, as in {remedy}.",
    DependenceWarning,
    of_rows="The data are autocorrelated in the order of their rows ({rho:.2f} at lag {lag}), "
    "but this p-value assumes independent (i.i.d.) data and may be far off. Use the sieve "
    "null, as in {remedy}.",
    asks_to_declare=True,
)
LONG_MEMORY = Kind(
    "long_memory",
    "The data show long memory, a unit root or a trend (local Whittle d = {memory:.2f}), but this "
    "asymptotic p-value assumes short memory. Use the sieve null, after differencing if the series "
    "is not stationary.",
    DependenceWarning,
    of_rows="Rows are alike over long stretches (local Whittle d = {memory:.2f}), but this "
    "asymptotic p-value assumes no such long memory. Use the sieve null.",
    asks_to_declare=True,
    concerns="drift",
)
# Up to a year of months, in standard errors that independent data reach about once in a thousand
# samples: at lag 1, and at any other.
_LAGS, _CLEAR_AT_FIRST, _CLEAR_LATER = 12, 3.3, 4.0
# Further lags have too few pairs for those standard errors.
_VALUES_A_LAG = 4
# A weaker autocorrelation, or memory, moves no test's size.
_WEAKEST = 0.15
# The bias that an AR(0.8) gives to the memory is this over the root of n, and at most that.
_BIAS, _LARGEST_BIAS = 4.5, 0.4


def autocorrelation_doubts(z: FloatArray, remedy: str) -> Flagged:
    count, n = z.shape
    lags = max(min(_LAGS, n // _VALUES_A_LAG), 1)
    # Single precision is ample, and twice as quick on the many windows of a long series.
    padded = np.zeros((count, n + lags), np.float32)
    padded[:, :n] = z
    # A sliding window, without the checks that would cost a lone series a tenth of its test.
    steps = (*padded.strides, padded.itemsize)
    shifted = np.ndarray((count, lags + 1, n), padded.dtype, padded, strides=steps)
    rho = (shifted[:, 1:, None] @ shifted[:, :1, :, None])[..., 0, 0] / n
    first, later = (
        max(clear / math.sqrt(n), _WEAKEST) for clear in (_CLEAR_AT_FIRST, _CLEAR_LATER)
    )
    is_clear = np.abs(rho) > [first, *[later] * (lags - 1)]

    def note(row: int) -> Note:
        lag = int(np.where(is_clear[row], np.abs(rho[row]), 0).argmax())
        return AUTOCORRELATED(rho=float(rho[row, lag]), lag=lag + 1, remedy=remedy)

    return Flagged(is_clear.any(axis=1).nonzero()[0], note)


def memory_doubts(z: FloatArray) -> Flagged:
    """Long memory, judged at frequencies low enough that a short-memory peak seldom shows."""
    root = math.sqrt(z.shape[1])
    bandwidth = math.floor(root)
    # Two standard errors beyond the bias.
    limit = max(_WEAKEST, 1 / math.sqrt(bandwidth) + min(_LARGEST_BIAS, _BIAS / root))
    return Flagged(
        np.flatnonzero(whittle_slope(z, bandwidth)(limit) <= 0),
        lambda row: LONG_MEMORY(memory=whittle_memory(z[row], bandwidth, (-1.0, 1.5))),
    )
