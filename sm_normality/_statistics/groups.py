"""Means within groups of values."""

from typing import Any

import numpy as np
from scipy import sparse, special

from .._typing import FloatArray, IntArray


def less_group_means(
    rows: FloatArray, groups: IntArray, sqrt_weights: FloatArray | None = None
) -> FloatArray:
    """Each row less its mean in each group; with weights, less its fit on the weighted dummies."""
    sizes = np.maximum(
        np.bincount(groups, None if sqrt_weights is None else sqrt_weights**2), 1e-300
    )
    weighted = rows if sqrt_weights is None else rows * sqrt_weights
    sums = np.reshape([np.bincount(groups, row) for row in weighted], (len(rows), len(sizes)))
    means = (sums / sizes)[:, groups]
    return rows - (means if sqrt_weights is None else means * sqrt_weights)


def summing(codes: np.ndarray, count: int, like: Any = None) -> sparse.csc_matrix:
    """The matrix that sums rows by their codes. It shares all else with one that it is `like`."""
    ones = np.ones(len(codes)) if like is None else like.data
    places = np.arange(len(codes) + 1, dtype=np.int32) if like is None else like.indptr
    return sparse.csc_matrix((ones, codes.astype(np.int32), places), (count, len(codes)))


def explained_share(values: FloatArray, groups: IntArray) -> tuple[float, float]:
    """The share of the variance that the means explain beyond chance, and its F test's p-value."""
    count, n = np.count_nonzero(np.bincount(groups)), len(values)
    if not 1 < count < n or not (variance := values.var()):
        return 0.0, 1.0
    left = max(less_group_means(values[None], groups).var() / variance, 1e-12)
    ratio = (1 - left) / (count - 1) / left * (n - count)
    return 1 - left * (n - 1) / (n - count), special.fdtrc(count - 1, n - count, ratio)


def externally_studentised(internal: FloatArray, count: FloatArray | int) -> FloatArray:
    """Scores in the deviation of all `count` values, as scores in that of the others alone."""
    return internal * np.sqrt((count - 1) / np.maximum(count - internal**2, 1e-12))
