"""
The long-run variances of the Hermite means of series, from their fits or their samples.

For a Gaussian process with the autocorrelations rho, the Hermite polynomial of degree k has the
autocorrelations rho^k (Mehler's formula). So n times the variance of its mean, over k!, is
1 + 2 sum(w[h] rho[h]^k), where w[h] is the share of the values that have lag h present.
"""

from collections.abc import Sequence

import numpy as np

from .._inputs.timing import Timing, unbroken
from .._statistics.long_run import lag_sums
from .._statistics.quadratic import KNOTS, hermite_variances
from .._typing import FloatArray, IntArray
from .batched import implied_autocorrelations, power_of_two
from .paths import Paths, places_of


def implied_variances(
    params: FloatArray, timings: Sequence[Timing], lags: IntArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """Those of each row's process, seen at its timing; and its autocorrelation at one of `lags`."""
    variances, chosen = np.empty((len(params), len(KNOTS))), np.zeros(len(params))
    reach_of = {timing: power_of_two(timing.longest_span) for timing in set(timings)}
    for reach, places in places_of(reach_of[timing] for timing in timings).items():
        for own, rho in implied_autocorrelations(params[places], reach):
            rows = np.array(places)[own]
            pairs = _pairs([timings[row] for row in rows.tolist()], rho.shape[1])
            variances[rows] = hermite_variances(rho, pairs)
            if lags is not None:
                chosen[rows] = rho[np.arange(len(rows)), np.minimum(lags[rows], rho.shape[1]) - 1]
    return variances, chosen


def variances_of_process(params: Sequence[float], nobs: int) -> FloatArray:
    """The implied variances of one unbroken series, as a batch of one."""
    return implied_variances(np.array([params], float), [unbroken(nobs)])[0]


def sample_variances(paths: Paths) -> FloatArray:
    """From each series' own autocorrelations, which keep a steady wave that a fit forgets."""
    lags = paths.values.shape[1] - 1
    pairs, sums = _pairs(paths.timings, lags), lag_sums(paths.values, lags)
    taper = _unbroken_pairs(paths.lengths, lags) / np.maximum(pairs, 1 / paths.counts[:, None])
    return hermite_variances((sums[:, 1:] / sums[:, :1] * taper).clip(-1, 1), pairs)


def _unbroken_pairs(lengths: IntArray, lags: int) -> FloatArray:
    return np.maximum(1 - np.arange(1, lags + 1) / lengths[:, None], 0)


def _pairs(timings: Sequence[Timing], lags: int) -> FloatArray:
    """The share of each series' values that have each lag present."""
    pairs = _unbroken_pairs(np.array([timing.length for timing in timings]), lags)
    for timing, rows in places_of(timings).items():
        if not timing.is_unbroken:
            present = (np.bincount(ages) for ages in np.split(timing.ages, timing.starts[1:]))
            sums = np.sum([lag_sums(unit.astype(float), lags) for unit in present], axis=0)
            pairs[rows] = sums[1:] / sums[0]
    return pairs
