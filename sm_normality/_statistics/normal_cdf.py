"""The normal distribution function of many short sorted rows."""

from collections.abc import Callable

import numpy as np
from scipy import interpolate, special

from .._typing import FloatArray, IntArray

# From this length a row's sort outweighs the work around it, and its branches are predictable.
LONG_ROW = 2000
# So many nodes to a standard deviation, a power of two, keep the tables in the processor's cache.
_STEPS, _REACH = 512, 6
_NODES = np.arange(-_REACH * _STEPS, _REACH * _STEPS + 1) / _STEPS
_CDF, _SIXTH_OF_DENSITY = special.ndtr(_NODES), np.exp(-(_NODES**2) / 2) / np.sqrt(2 * np.pi) / 6


def sorted_normal_cdf(scores: FloatArray) -> FloatArray:
    """
    ``special.ndtr`` of sorted rows, to a relative error under 1e-10.

    On short rows ndtr is a quarter of a whole test, and this branch-free form is up to
    twice as fast. On long rows its branches are predictable, and it wins.
    """
    if scores.shape[1] >= LONG_ROW:
        return special.ndtr(scores)
    with np.errstate(invalid="ignore", over="ignore"):
        place, spare, distance = _nearest_nodes(scores)
        # Taylor's series at distance d, with u = d node: cdf + density d (6 - 3u + u^2 - d^2) / 6.
        spare *= distance
        value = spare - 3
        value *= spare
        value -= np.multiply(distance, distance, out=spare)
        value += 6
        value *= distance
        value *= _SIXTH_OF_DENSITY.take(place, mode="clip", out=spare)
        value += _CDF.take(place, mode="clip", out=spare)
    return _exact_beyond_reach(special.ndtr, scores, value)


def sorted_stabilised_cdf(scores: FloatArray) -> FloatArray:
    """The same once stabilised, which spares a root and an arcsine for each value."""
    if scores.shape[1] >= LONG_ROW:
        return _stabilised_cdf(scores)
    with np.errstate(invalid="ignore", over="ignore"):
        place, spare, distance = _nearest_nodes(scores)
        value = _SPLINE[0].take(place, mode="clip")
        for coefficients in _SPLINE[1:]:
            value *= distance
            value += coefficients.take(place, mode="clip", out=spare)
    return _exact_beyond_reach(_stabilised_cdf, scores, value)


def stabilise(probability: FloatArray) -> FloatArray:
    """Michael's arcsine transform, which evens out the variance of order statistics."""
    return np.arcsin(np.sqrt(probability)) * (2 / np.pi)


def _stabilised_cdf(scores: FloatArray) -> FloatArray:
    return stabilise(special.ndtr(scores))


_SPLINE = interpolate.CubicSpline(_NODES, _stabilised_cdf(_NODES)).c


def _nearest_nodes(scores: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """The place of each score's node in a table, that node, and the distance from it."""
    # Floats of this size are one step apart, so adding it rounds, and the last bits count steps.
    large = np.float64(1.5 * 2**52 / _STEPS)
    node = scores + large
    place = node.view(np.int64) - (large.view(np.int64) - _REACH * _STEPS)
    node -= large
    return place, node, scores - node


def _exact_beyond_reach(
    exact: Callable[[FloatArray], FloatArray], scores: FloatArray, value: FloatArray
) -> FloatArray:
    # A spline has no piece that starts at the last node.
    reach = _NODES[-2]
    if not (scores[:, 0].min() > -reach and scores[:, -1].max() < reach):
        beyond = np.abs(scores) >= reach
        value[beyond] = exact(scores[beyond])
    return value
