"""The normal distribution function of many short sorted rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import interpolate, special

from .._typing import FloatArray

# From this length a row's sort outweighs the work around it, and its branches are predictable.
LONG_ROW = 2000
_STEPS, _REACH = 512, 6
_NODES = np.arange(-_REACH * _STEPS, _REACH * _STEPS + 1) / _STEPS
_DENSITY = np.exp(-(_NODES**2) / 2) / np.sqrt(2 * np.pi)
# Taylor coefficients at each node, in powers of the distance in steps, highest first.
_TAYLOR = (
    (_NODES**2 - 1) * _DENSITY / (6 * _STEPS**3),
    -_NODES * _DENSITY / (2 * _STEPS**2),
    _DENSITY / _STEPS,
    special.ndtr(_NODES),
)


def sorted_normal_cdf(scores: FloatArray) -> FloatArray:
    """
    ``special.ndtr`` of sorted rows, to a relative error under 1e-10.

    On short rows ndtr is a quarter of a whole test, and this branch-free form is up to
    twice as fast. On long rows its branches are predictable, and it wins.
    """
    return _from_table(special.ndtr, _TAYLOR, scores)


def sorted_stabilised_cdf(scores: FloatArray) -> FloatArray:
    """The same once stabilised, which spares a root and an arcsine for each value."""
    return _from_table(_stabilised_cdf, _STABILISED, scores)


def stabilise(probability: FloatArray) -> FloatArray:
    """Michael's arcsine transform, which evens out the variance of order statistics."""
    return np.arcsin(np.sqrt(probability)) * (2 / np.pi)


def _stabilised_cdf(scores: FloatArray) -> FloatArray:
    return stabilise(special.ndtr(scores))


_STABILISED = interpolate.CubicSpline(_NODES * _STEPS, _stabilised_cdf(_NODES)).c


def _from_table(
    exact: Callable[[FloatArray], FloatArray], table: Any, scores: FloatArray
) -> FloatArray:
    if scores.shape[1] >= LONG_ROW:
        return exact(scores)
    distance = scores * _STEPS
    nearest = np.rint(distance)
    distance -= nearest
    with np.errstate(invalid="ignore"):  # A NaN stays one, through `distance`.
        node = nearest.astype(np.intp)
    node += _REACH * _STEPS
    value = table[0].take(node, mode="clip")
    for coefficients in table[1:]:
        value *= distance
        value += coefficients.take(node, mode="clip", out=nearest)
    # A spline has no piece that starts at the last node.
    if not np.abs(scores[:, [0, -1]]).max() < _NODES[-2]:
        beyond = np.abs(scores) >= _NODES[-2]
        value[beyond] = exact(scores[beyond])
    return value
