"""
Maximises many likelihoods of one design at once, from one start, by BFGS.

Each step is H times the score, where H approximates the inverse information. H starts as the
identity, and is corrected by each step and the change that it made to the score (Nocedal, 1980). A
step is halved until it meets Armijo's condition.
"""

from collections.abc import Callable

import numpy as np

from .._statistics.batch import row_dot
from .._typing import BoolArray, FloatArray, IntArray

# Of some rows of responses, at a point for each: their log-likelihoods, or their scores.
Function = Callable[[FloatArray, IntArray], FloatArray]
_MOST_STEPS, _MOST_HALVINGS = 100, 25
# A step must gain this share of what the gradient promises.
_SUFFICIENT = 1e-4


def ascend(
    loglik_at: Function, score_at: Function, count: int, size: int, tolerance: float
) -> tuple[FloatArray, BoolArray]:
    """
    The maxima from the origin; and which rows have a finite likelihood there, to start from.

    A maximum at infinity, as of separated outcomes, is followed as far as the steps go.

    The coordinates must have unit information. The first step is then one of Fisher's scoring, and
    each row corrects the later ones by BFGS, kept as its pairs of changes.
    """
    found, rows = np.zeros((count, size)), np.arange(count)
    loglik, score = loglik_at(found, rows), score_at(found, rows)
    is_good, pairs = np.isfinite(loglik), list[tuple[FloatArray, FloatArray, FloatArray]]()
    for _ in range(_MOST_STEPS):
        direction = _direction(score, pairs)
        promise = row_dot(direction, score)
        keep = promise > tolerance
        rows, loglik, score, direction = rows[keep], loglik[keep], score[keep], direction[keep]
        if not len(rows):
            break
        step, loglik = _line_search(loglik_at, found[rows], rows, direction, loglik, promise[keep])
        found[rows] += step
        before, score = score, score_at(found[rows], rows)
        # A row that could not move is at its maximum, as far as rounding shows.
        score[~step.any(axis=1)] = 0
        curvature = row_dot(step, before - score)
        weight = np.divide(1, curvature, out=np.zeros(len(rows)), where=curvature > 1e-14)
        pairs = [(s[keep], y[keep], w[keep]) for s, y, w in pairs]
        pairs.append((step, before - score, weight))
    return found, is_good


def _direction(
    score: FloatArray, pairs: list[tuple[FloatArray, FloatArray, FloatArray]]
) -> FloatArray:
    """H times the score, by Nocedal's two loops over the past steps."""
    direction, shares = score.copy(), []
    for step, change, weight in reversed(pairs):
        shares.append(weight * row_dot(step, direction))
        direction -= shares[-1][:, None] * change
    for (step, change, weight), share in zip(pairs, reversed(shares), strict=True):
        direction += (share - weight * row_dot(change, direction))[:, None] * step
    return direction


def _line_search(
    loglik_at: Function,
    start: FloatArray,
    rows: IntArray,
    direction: FloatArray,
    loglik: FloatArray,
    promise: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Each row's step, halved until it gains, and its new loglik."""
    step, loglik, trying = np.zeros_like(direction), loglik.copy(), np.arange(len(rows))
    for halvings in range(_MOST_HALVINGS):
        share = 0.5**halvings
        reached = loglik_at(start[trying] + share * direction[trying], rows[trying])
        gain = reached - loglik[trying]
        gains = np.isfinite(reached) & (gain >= _SUFFICIENT * share * promise[trying])
        done = trying[gains]
        step[done], loglik[done] = share * direction[done], reached[gains]
        if not len(trying := trying[~gains]):
            break
    return step, loglik
