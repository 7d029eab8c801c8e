"""Maximises many likelihoods of one design at once, from one start."""

from collections.abc import Callable

import numpy as np

from .._statistics.batch import row_dot
from .._typing import BoolArray, FloatArray, IntArray

# Of some rows of responses, at a point for each: their log-likelihoods, or their gradients.
Function = Callable[[FloatArray, IntArray], FloatArray]
_MOST_STEPS, _MOST_HALVINGS = 100, 25
# A step must gain this share of what its slope promises.
_SUFFICIENT = 1e-4


def ascend(
    value: Function, gradient: Function, count: int, size: int, tolerance: float
) -> tuple[FloatArray, BoolArray]:
    """
    The maxima from the origin, and which were found.

    The coordinates must have unit information. The first step is then one of Fisher's scoring, and
    each row corrects the later ones by BFGS, kept as its pairs of changes.
    """
    found, rows = np.zeros((count, size)), np.arange(count)
    height, slope = value(found, rows), gradient(found, rows)
    is_good, pairs = np.isfinite(height), list[tuple[FloatArray, FloatArray, FloatArray]]()
    for _ in range(_MOST_STEPS):
        direction = _direction(slope, pairs)
        promise = row_dot(direction, slope)
        keep = promise > tolerance
        rows, height, slope, direction = rows[keep], height[keep], slope[keep], direction[keep]
        if not len(rows):
            break
        step, height = _search(value, found[rows], rows, direction, height, promise[keep])
        found[rows] += step
        before, slope = slope, gradient(found[rows], rows)
        # A row that could not move is at its maximum, as far as rounding shows.
        slope[~step.any(axis=1)] = 0
        curvature = row_dot(step, before - slope)
        weight = np.divide(1, curvature, out=np.zeros(len(rows)), where=curvature > 1e-14)
        pairs = [(s[keep], y[keep], w[keep]) for s, y, w in pairs]
        pairs.append((step, before - slope, weight))
    return found, is_good


def _direction(
    slope: FloatArray, pairs: list[tuple[FloatArray, FloatArray, FloatArray]]
) -> FloatArray:
    """Nocedal's two loops."""
    direction, shares = slope.copy(), []
    for step, change, weight in reversed(pairs):
        shares.append(weight * row_dot(step, direction))
        direction -= shares[-1][:, None] * change
    for (step, change, weight), share in zip(pairs, reversed(shares), strict=True):
        direction += (share - weight * row_dot(change, direction))[:, None] * step
    return direction


def _search(
    value: Function,
    start: FloatArray,
    rows: IntArray,
    direction: FloatArray,
    height: FloatArray,
    promise: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Each row's step, halved until it gains, and its new height."""
    step, height, trying = np.zeros_like(direction), height.copy(), np.arange(len(rows))
    for halvings in range(_MOST_HALVINGS):
        share = 0.5**halvings
        reached = value(start[trying] + share * direction[trying], rows[trying])
        gain = reached - height[trying]
        gains = np.isfinite(reached) & (gain >= _SUFFICIENT * share * promise[trying])
        done = trying[gains]
        step[done], height[done] = share * direction[done], reached[gains]
        if not len(trying := trying[~gains]):
            break
    return step, height
