"""
The maximum of a likelihood for one response, by Newton's method.

The Hessian in the coefficients is X[j]' H[j, k] X[k], where H holds each observation's second
derivatives in the indices, as differences of its score. A GLM has its Fisher information instead,
which makes this iteratively reweighted least squares.
"""

from dataclasses import replace

import numpy as np

from ...._claims.counts import ExtraZeros, GeneralizedPoisson, Truncated
from ...._claims.glm import Generalised
from ...._claims.likelihood import Likelihood
from ...._typing import FloatArray

_MOST_STEPS, _MOST_HALVINGS = 25, 20
# Steps end once one promises less deviance than this, which no evidence would show.
_TOLERANCE = 0.01
# Curvatures are the scores' differences over this move of an index.
_STEP = 1e-3
# An index that is a log or a logit moves by no more in one step, so that none overflows.
_LONGEST_STEP = 3.0
# Of the largest; a direction with less curvature is flat, as where outcomes are separated.
_LEAST_CURVATURE = 1e-9


def derivatives(
    likelihood: Likelihood, y: FloatArray, values: list[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Each observation's score in each index; and minus its second derivative in each pair."""
    scores = np.array(likelihood.score_at(y, values))
    if isinstance(likelihood, Generalised):
        return scores, likelihood.working_weights(values[0])[None, None]
    moved = (
        likelihood.score_at(y, [*values[:j], value + _STEP, *values[j + 1 :]])
        for j, value in enumerate(values)
    )
    curvatures = (scores - np.array(list(moved))) / _STEP
    return scores, (curvatures + curvatures.swapaxes(0, 1)) / 2


def maximised(likelihood: Likelihood, y: FloatArray) -> Likelihood:
    """At the maximum; or as it was, if that is no lower."""
    values = [index.start for index in likelihood.indices]
    loglik = float(likelihood.loglik_at(y, values))
    for _ in range(_MOST_STEPS):
        moves, promise = _newton_step(likelihood, y, values)
        if not promise > _TOLERANCE:
            break
        longest = 0 if isinstance(likelihood, Generalised) else max(abs(m).max() for m in moves)
        share = _LONGEST_STEP / max(longest, _LONGEST_STEP)
        for _ in range(_MOST_HALVINGS):
            tried = [value + share * move for value, move in zip(values, moves, strict=True)]
            if (reached := float(likelihood.loglik_at(y, tried))) > loglik and _is_proper(
                likelihood, y, tried
            ):
                break
            share /= 2
        else:
            break
        values, loglik = tried, reached
    if likelihood.loglik(y) >= loglik:
        return likelihood
    pairs = zip(likelihood.indices, values, strict=True)
    return replace(likelihood, indices=tuple(replace(each, fitted=value) for each, value in pairs))


def _is_proper(likelihood: Likelihood, y: FloatArray, values: list[FloatArray]) -> bool:
    """A generalised Poisson that ends before some count has probabilities that exceed 1 in all."""
    law = likelihood.law_at(*values) if likelihood.count_indices else None
    while isinstance(law, ExtraZeros | Truncated):
        law = law.base
    if not isinstance(law, GeneralizedPoisson):
        return True
    return bool(np.all(law.excess > -1) and np.all(law.mean + law.excess * y > 0))


def _newton_step(
    likelihood: Likelihood, y: FloatArray, values: list[FloatArray]
) -> tuple[list[FloatArray], float]:
    """How each index is to move, and the fall in deviance that this promises."""
    scores, curvatures = (
        np.nan_to_num(each, posinf=0, neginf=0) for each in derivatives(likelihood, y, values)
    )
    bases = [np.broadcast_to(i.basis, (len(y), i.basis.shape[1])) for i in likelihood.indices]
    gradient = np.concatenate([score @ basis for score, basis in zip(scores, bases, strict=True)])
    blocks = [
        [left.T * curvatures[j, k] @ right for k, right in enumerate(bases)]
        for j, left in enumerate(bases)
    ]
    sizes, axes = np.linalg.eigh(np.block(blocks))
    # Their absolute values make it a step uphill, even where the likelihood is not concave.
    sizes = np.maximum(np.abs(sizes), _LEAST_CURVATURE * np.abs(sizes).max(initial=0) + 1e-300)
    step = axes @ (gradient @ axes / sizes)
    parts = np.split(step, np.cumsum([basis.shape[1] for basis in bases])[:-1])
    moves = [index.basis @ part for index, part in zip(likelihood.indices, parts, strict=True)]
    return moves, float(step @ gradient)
