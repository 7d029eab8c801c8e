"""
Series that their past predicts almost exactly: filtered noise, or no noise at all.

A sum of polynomials and sinusoids obeys a linear recursion at any spacing of its lags, so its
matrix of lags is singular (Prony's method). Filtered noise does so only at short spacings.
"""

import math

import numpy as np
from scipy import fft, linalg

from .._typing import FloatArray

# A past that leaves less of the variance than this predicts a series exactly.
EXACT = 1e-20
# Noise of this deviation changes no statistic of the values, and lets an autoregression be fitted.
FLOOR = 1e-5
# Rows enough to show whether a recursion holds.
_MOST_ROWS = 2000
# A smooth series that crosses its mean less often is a slow swing.
_FEWEST_CROSSINGS = 8
# A filter's start is lost in the noise after so many memories; or, if the end is this loud, after
# so many times its loudest stretch. All three were set by simulating Butterworth filters.
_MEMORIES, _LOUD, _FADING = 2, 14, 6


def is_deterministic(z: FloatArray, order: int) -> bool:
    """
    For a series that `order` lags predict exactly: whether lags that are far apart do too.

    Trends and cycles obey a recursion at any spacing. Noise does so only where it is smooth.
    """
    order = min(2 * order + 2, len(z) // 3)
    spacing = max(len(z) // (3 * order), 1)
    last = len(z) - order * spacing
    rows = np.unique(np.linspace(0, last - 1, _MOST_ROWS).astype(int))
    table = z[rows[:, None] + spacing * np.arange(order + 1)]
    return bool(linalg.svdvals(table, check_finite=False)[-1] ** 2 < EXACT * len(rows))


def with_floor(z: FloatArray) -> FloatArray:
    """The series to fit, in place of one that is too smooth for that."""
    return z + FLOOR * np.random.default_rng(0).standard_normal(len(z))


def oscillates(z: FloatArray) -> bool:
    """Unlike a trend, or a sum of sums, which can be as smooth."""
    return bool(np.count_nonzero(np.diff(z > 0)) >= _FEWEST_CROSSINGS)


def start_of_filter(z: FloatArray) -> int:
    """
    The rows at each end that the filter behind a smooth series may have distorted.

    That takes about 1 / its bandwidth; and longer after a sharp cut, which shows as a loud end.
    """
    quarter = len(z) // 4
    middle = z[quarter : len(z) - quarter]
    power = np.abs(fft.fft(middle - middle.mean())) ** 2
    memory = len(middle) * (power @ power) / power.sum() ** 2
    cut, lengths = _MEMORIES * memory, np.arange(1, quarter + 1)
    for end in (z[:quarter], z[::-1][:quarter]):
        ratios = np.maximum(np.cumsum((end - middle.mean()) ** 2) / lengths / middle.var(), 1)
        # Twice the log of a likelihood ratio, with one independent value in half a memory.
        loudness = 2 * lengths / memory * (ratios - 1 - np.log(ratios))
        if loudness.max() > _LOUD:
            cut = max(cut, _FADING * lengths[loudness.argmax()])
    return min(math.ceil(cut), quarter)
