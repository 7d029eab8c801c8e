"""Random projections of a series on its own past."""

import numpy as np
from scipy import fft

from .._typing import FloatArray
from . import long_run, transforms
from .batch import Batch

# The first keeps nearly all of the latest value; the second mixes in many before it.
_FRACTIONS = ((100, 1), (2, 7))
_LAMBDAS = np.array([1.0, 2.0])


def draw_filters(count: int, seed: int) -> list[FloatArray]:
    """Each from the pieces of a unit stick, broken at Beta fractions of what is left."""
    rng, filters = np.random.default_rng(seed), []
    for i in range(count):
        left, pieces = 1.0, []
        while left > 1e-15:
            pieces.append(left * rng.beta(*_FRACTIONS[i % 2]))
            left -= pieces[-1]
        filters.append(np.sqrt(pieces) / np.maximum(np.arange(len(pieces)), 1))
    return filters


def random_projection(sample: Batch, filters: list[FloatArray]) -> FloatArray:
    """Minus the log of Benjamini and Yekutieli's joint p-value of the projections' tests."""
    n, count = sample.nobs, len(sample.z)
    length = fft.next_fast_len(n + max(map(len, filters)), real=True)
    spectrum, statistics = fft.rfft(sample.z, length), list[FloatArray]()
    # Each pair of filters has one of each kind, and the pairs go to the two tests in turn.
    for first in range(0, len(filters), 2):
        gains = np.array([fft.rfft(weights, length) for weights in filters[first : first + 2]])
        projected = Batch(fft.irfft(gains[:, None] * spectrum, length)[..., :n].reshape(-1, n))
        if first % 4:
            # Where Epps' covariance is singular, that projection gives no evidence.
            values = np.nan_to_num(transforms.epps(projected, _LAMBDAS))
        else:
            values = (long_run.lobato_velasco_parts(projected) ** 2).sum(axis=1)
        statistics += list(values.reshape(2, count))
    # Both are chi-square(2), whose log p-value is minus half the statistic.
    logs, ranks = np.sort(statistics, axis=0)[::-1].T / 2, np.arange(1, len(filters) + 1)
    return (logs + np.log(ranks / len(filters) / (1 / ranks).sum())).max(axis=1)
