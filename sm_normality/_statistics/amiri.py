"""Amiri, von Rosen and Zwanzig's four-moment statistics, for any fitted family."""

import numpy as np

from .._typing import FloatArray
from .batch import Batch, row_dot

_QUANTILE_LEVELS = (0.10, 0.25, 0.50, 0.70, 0.85)


def _sample_moments(sample: Batch) -> tuple[FloatArray, FloatArray]:
    """Mean and variance of the data once standardised by the fitted law."""
    y = sample._fitted_shape[0]
    mean = y.mean(axis=1)
    centred = y - mean[:, None]
    return mean, row_dot(centred, centred) / sample.nobs


def moment_gaps(sample: Batch) -> FloatArray:
    """Mean, variance, skewness and kurtosis less those of the fitted law, as columns."""
    _, skew, kurtosis = sample._fitted_shape
    mean, variance = _sample_moments(sample)
    return np.column_stack([mean, variance - 1, sample.skew - skew, sample.kurtosis - kurtosis])


def inverse_variances(gaps: FloatArray) -> FloatArray:
    """Bootstrap weight of each moment; 0 for one that standardising makes constant."""
    usable = gaps[np.isfinite(gaps).all(axis=1)]
    if len(usable) < 2:
        return np.full(gaps.shape[1], np.nan)
    variance = usable.var(axis=0)
    return np.where(variance > 1e-16, 1 / np.maximum(variance, 1e-16), 0.0)


def amiri_g(sample: Batch, nodes: FloatArray | None) -> FloatArray:
    """Squared gap between the weights on five nodes that give the two sets of moments."""
    y, skew, kurtosis = sample._fitted_shape
    mean, variance = _sample_moments(sample)
    gaps = np.column_stack(
        [
            np.zeros(len(y)),
            mean,
            variance - 1,
            sample.skew * variance**1.5 - skew,
            sample.kurtosis * variance**2 - kurtosis,
        ]
    )
    if nodes is not None:
        weights = gaps @ np.linalg.inv(np.vander(nodes, increasing=True))
        return row_dot(weights, weights)
    points = np.quantile(y, _QUANTILE_LEVELS, axis=1).T
    distinct = (np.diff(points, axis=1) > 1e-9).all(axis=1)
    vandermonde = points[distinct, None, :] ** np.arange(5)[:, None]
    weights = np.linalg.solve(vandermonde, gaps[distinct, :, None])[..., 0]
    # The statistic grows without bound as two nodes merge.
    value = np.full(len(y), np.inf)
    value[distinct] = row_dot(weights, weights)
    return value
