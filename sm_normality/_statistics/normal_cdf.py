"""The normal distribution function of many short sorted rows."""

import numpy as np
from scipy import special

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
    if scores.shape[1] >= LONG_ROW:
        return special.ndtr(scores)
    distance = scores * _STEPS
    nearest = np.rint(distance)
    distance -= nearest
    with np.errstate(invalid="ignore"):  # A NaN stays one, through `distance`.
        node = nearest.astype(np.intp)
    node += _REACH * _STEPS
    value = _TAYLOR[0].take(node, mode="clip")
    for coefficients in _TAYLOR[1:]:
        value *= distance
        value += coefficients.take(node, mode="clip", out=nearest)
    if not np.abs(scores[:, [0, -1]]).max() < _REACH:
        beyond = np.abs(scores) >= _REACH
        value[beyond] = special.ndtr(scores[beyond])
    return value
