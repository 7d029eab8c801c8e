"""The upper tail of a weighted sum of chi-squares, by Barndorff-Nielsen's saddlepoint formula."""

import numpy as np
from scipy import special

from .._typing import FloatArray


def log_tail(x: FloatArray, weights: FloatArray, counts: FloatArray) -> FloatArray:
    """The log probability of exceeding x. The last axis of the others runs over the terms."""
    top = weights.max(axis=-1, keepdims=True)
    ratios, x = weights / top, np.clip(x[..., None] / top, 1e-8, 1e100)
    # With u = 1 - 2 s top, 1 / K'(s) is concave and increasing, so Newton's method from the left
    # of the root cannot overshoot it.
    u = 1 / x
    for _ in range(12):
        terms = ratios / (1 - ratios + ratios * u)
        first, second = ((counts * terms**k).sum(axis=-1, keepdims=True) for k in (1, 2))
        u = u + first * (first - x) / (x * second)
    s, factors = (1 - u) / 2, 1 - ratios + ratios * u
    second, third = ((counts * (ratios / factors) ** k).sum(axis=-1, keepdims=True) for k in (2, 3))
    deviance = 2 * s * x + (counts * np.log(factors)).sum(axis=-1, keepdims=True)
    root, wald = np.sign(s) * np.sqrt(np.abs(deviance)), s * np.sqrt(2 * second)
    with np.errstate(all="ignore"):
        # At the mean the formula is 0 / 0; its limit is a sixth of the skewness.
        limit = 8 * third / (2 * second) ** 1.5 / 6
        shift = np.where(np.abs(wald) < 1e-3, limit, np.log(wald / root) / root)
    return special.log_ndtr(-(np.where(np.abs(wald) < 1e-3, wald, root) + shift))[..., 0]
