"""A batch of samples of several series each."""

import math

import numpy as np

from .._typing import FloatArray
from .batch import Batch, Once, row_dot

# Of one row's third moments, in values of Anderson-Darling's and over the cube of the dimension.
SKEWNESS_COST = 5e-4


class JointBatch(Batch):
    """
    Samples of n rows and p series, given as (m, n, p). Its attributes have time last.

    `skew` and `kurtosis` are Mardia's, and its ordered scores are those of the distances.
    """

    def __init__(self, values: FloatArray) -> None:
        super().__init__(values)
        self.dimension: int = values.shape[2]

    @Once
    def centred(self) -> FloatArray:
        """Each series less its mean: (m, p, n)."""
        series = np.array(self._values.transpose(0, 2, 1), order="C")
        series -= series.mean(axis=2, keepdims=True)
        return series

    @Once
    def spread(self) -> tuple[FloatArray, FloatArray]:
        """The deviations, as a row, with NaN for a constant series; and the correlations."""
        covariance = self.centred @ self.centred.transpose(0, 2, 1) / self.nobs
        scales = np.sqrt(np.einsum("mii->mi", covariance))[:, None]
        scales[scales == 0] = np.nan
        correlation = covariance / scales / scales.transpose(0, 2, 1)
        identity = np.eye(self.dimension)
        correlation[np.isnan(correlation).any(axis=(1, 2))] = identity
        # One singular replicate must not stop the factorisation of the others.
        return scales, correlation + 1e-15 * self.dimension * identity

    @Once
    def z(self) -> FloatArray:
        """The series whitened by the lower Cholesky factor of their covariance (divisor n)."""
        scales, correlation = self.spread
        return np.linalg.inv(np.linalg.cholesky(correlation)) / scales @ self.centred

    @Once
    def distances(self) -> FloatArray:
        """The squared Mahalanobis distance of each row: (m, n)."""
        return np.einsum("mpn,mpn->mn", self.z, self.z)

    @Once
    def skew(self) -> FloatArray:
        """The sum of all squared third moments."""
        z, total = self.z, np.zeros(len(self.z))
        for a in range(self.dimension):
            # The moments whose lowest index is a, each as often as its indices can be ordered.
            rest = z[:, a:]
            squares = ((rest * z[:, a : a + 1]) @ rest.transpose(0, 2, 1)) ** 2
            total += squares[:, 0, 0] + 3 * squares[:, 1:].sum(axis=(1, 2))
        return total / self.nobs**2

    @Once
    def kurtosis(self) -> FloatArray:
        """The mean fourth power of the distances; p (p + 2) for a normal."""
        return row_dot(self.distances, self.distances) / self.nobs

    @Once
    def _scores(self) -> FloatArray:
        """Wilson and Hilferty's cube root: nearly normal, cheap, and exactly invertible."""
        variance = 2 / (9 * self.dimension)
        roots = np.cbrt(np.sort(self.distances, axis=1) / self.dimension)
        return (roots - 1 + variance) / math.sqrt(variance)


def distances_of_scores(scores: FloatArray, dimension: int) -> FloatArray:
    """The squared distances that a JointBatch's ordered scores stand for."""
    variance = 2 / (9 * dimension)
    return dimension * np.maximum(scores * math.sqrt(variance) + 1 - variance, 0) ** 3
