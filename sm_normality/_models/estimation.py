"""The effect that estimating a distribution has on its normal scores."""

import math

import numpy as np
from numpy.polynomial import hermite_e

from .._inputs.origin import Estimation
from .._typing import FloatArray

_DEGREE = 8


def estimation(
    normal: FloatArray,
    weights: FloatArray,
    scores: FloatArray,
    room: tuple[float, float] = (-np.inf, np.inf),
) -> Estimation:
    """
    By quadrature over the fitted distribution.

    At each node, `normal` is the normal score, `weights` the probability, and a column of
    `scores` the derivatives of the log density.
    """
    norms = np.sqrt([math.factorial(degree) for degree in range(1, _DEGREE + 1)])
    polynomials = hermite_e.hermevander(normal, _DEGREE)[:, 1:] / norms
    weighted = scores * (weights / weights.sum())
    return Estimation((weighted @ polynomials).T, weighted @ scores.T, room)
