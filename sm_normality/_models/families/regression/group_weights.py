"""Weights that were estimated from the residuals, one for each group."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from ...._inputs.origin import Design, Origin
from ...._typing import FloatArray, IntArray

# Known weights leave the groups' variances as alike as this only so seldom.
_TOO_ALIKE = 1e-4
# Scaling each group of m rows lowers the kurtosis by 6 / (m + 2). That matters from this share of
# its standard error.
_NOTICEABLE = 0.3


def with_estimated_weights(origin: Origin, residuals: FloatArray) -> Origin:
    """The origin of whitened residuals, with its groups if their weights were estimated."""
    if origin.sqrt_weights is None or origin.design is None:
        return origin
    if (codes := _estimated_groups(residuals, origin.design, origin.sqrt_weights)) is None:
        return origin
    squares = np.bincount(codes, residuals**2) / np.bincount(codes)
    squares /= squares.mean()
    return replace(origin, variance_groups=codes, group_squares=squares, design_matters=True)


def _estimated_groups(
    residuals: FloatArray, design: Design, sqrt_weights: FloatArray
) -> IntArray | None:
    """Those of equal weight, if each one's weight is evidently from its own variance."""
    _, codes, counts = np.unique(sqrt_weights, return_inverse=True, return_counts=True)
    nobs = len(codes)
    if len(counts) == 1 or counts.min() < 2 or not sqrt_weights.all():
        return None
    if 6 / (nobs / len(counts) + 2) < _NOTICEABLE * math.sqrt(24 / nobs):
        return None
    if _are_too_alike(residuals, codes, counts):
        return codes
    # The usual recipe takes the variances once, from the unweighted fit.
    basis, errors = Design(design.columns / sqrt_weights[:, None]).basis(), residuals / sqrt_weights
    unweighted = errors - basis @ (basis.T @ errors)
    return codes if _are_too_alike(sqrt_weights * unweighted, codes, counts) else None


def _are_too_alike(residuals: FloatArray, codes: IntArray, counts: IntArray) -> bool:
    """By Bartlett's statistic, of the variances about zero or about the groups' means."""
    squares, means = np.bincount(codes, residuals**2), np.bincount(codes, residuals) / counts
    for sums, degrees in ((squares, counts), (squares - counts * means**2, counts - 1)):
        if sums.min() > 0:
            statistic = degrees @ np.log(sums.sum() / degrees.sum() * degrees / sums)
            if special.chdtr(len(counts) - 1, max(statistic, 0)) < _TOO_ALIKE:
                return True
    return False
