"""
The shapes of errors and of other effects, which predicted effects inherit.

A predicted effect is partly a mean of errors, so skewed errors make normal effects look skewed. The
replicates of a test of effects therefore get errors of the data's own shape. That shape is a
quantile function q, found by the iteration q += observed quantiles - quantiles of the residuals of
draws from q.

That is Van Cittert's iteration for a deconvolution, applied to quantiles.
"""

from collections.abc import Callable

import numpy as np

from .._statistics.batch import Batch
from .._statistics.edf import expected_scores
from .._statistics.moments import jarque_bera_parts
from .._typing import FloatArray

# A shape is a table of the error that goes with each of these normal scores.
_REACH, _POINTS = 5, 2001
_SCORES = np.linspace(-_REACH, _REACH, _POINTS)
# Jarque and Bera's 1% point. Below it, the residuals' own shape is mostly noise.
_NOT_NORMAL = 9.21
# Residuals are matched on about this many values, within these limits on paths, in so many rounds.
_VALUES, _PATHS, _ROUNDS = 20_000, (2, 60), 4


def reshape(normal: FloatArray, shape: FloatArray) -> FloatArray:
    """Standard normal errors, given this shape."""
    places = (normal + _REACH) * ((_POINTS - 1) / (2 * _REACH)) + 0.5
    return shape.take(places.astype(np.intp), mode="clip")


def paths_to_match(nobs: int) -> int:
    """How many paths of this length a shape is matched on."""
    return int(np.clip(_VALUES // nobs, *_PATHS))


def matching_shape(
    observed: FloatArray, normal: FloatArray, estimates: Callable[[FloatArray], FloatArray]
) -> FloatArray | None:
    """
    That of draws whose `estimates` would look like the `observed` ones; None if it is normal.

    Residuals and predictions are nearer to normal than what they estimate, so each round gives
    the `normal` draws what their estimates still lack.
    """
    batch = Batch(observed[None])
    if not np.sum(jarque_bera_parts(batch) ** 2) >= _NOT_NORMAL:
        return None
    wanted = quantiles = batch.sorted[0]
    for _ in range(_ROUNDS):
        found = Batch(estimates(reshape(normal, _table(quantiles)))).sorted
        quantiles = np.sort(quantiles + wanted - np.nanmean(found, axis=0))
    return _table(quantiles)


def _table(quantiles: FloatArray) -> FloatArray:
    return np.interp(_SCORES, expected_scores(len(quantiles)), Batch(quantiles[None]).z[0])
