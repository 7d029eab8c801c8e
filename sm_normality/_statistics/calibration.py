"""Bias, spread, skewness and tails of normal scores, from their expected Hermite terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._typing import FloatArray
from .batch import row_dot
from .long_run import lag_sums

# Slow cosines barely change within so many blocks of a series, which are summed first.
_BLOCKS = 512
# Keeps the ratio of two variances at 1 where a series of coarse scores never varies.
_TINY = 1e-12


def cumulants(means: FloatArray) -> FloatArray:
    """Mean, variance, skewness and excess kurtosis, from the means of He_1 to He_4."""
    first, second, third, fourth = means
    variance = np.maximum(1 + second - first**2, _TINY)
    skew = third - 3 * first * second + 2 * first**3
    excess = fourth - 4 * third * first - 3 * second**2 + 12 * second * first**2 - 6 * first**4
    return np.stack([first, variance, skew / variance**1.5, excess / variance**2])


@dataclass(frozen=True)
class Studentiser:
    """
    Divides each cumulant by its deviation under the sample's own dependence.

    The level and the squares use so many of their slowest cosines; the shape so many lags.
    """

    nobs: int
    level_cosines: int
    square_cosines: int
    lags: int

    @cached_property
    def _blocks(self) -> tuple[np.ndarray, FloatArray]:
        """The first row of each block, and the cosines at its middle."""
        edges = np.linspace(0, self.nobs, min(self.nobs, _BLOCKS) + 1).astype(np.intp)
        angles = np.pi * (edges[:-1] + edges[1:]) / (2 * self.nobs)
        cosines = np.cos(np.outer(angles, np.arange(1, self.level_cosines + 1)))
        return edges[:-1], cosines * np.sqrt(2 / self.nobs)

    def inflation(self, centred: FloatArray, count: int) -> FloatArray:
        """The long-run variance of each row over its variance, from so many cosines."""
        starts, cosines = self._blocks
        sums = centred if self.nobs <= _BLOCKS else np.add.reduceat(centred, starts, axis=1)
        slow = sums @ cosines[:, :count]
        variance = row_dot(centred, centred) / self.nobs
        return (row_dot(slow, slow) / count + _TINY) / (variance + _TINY)

    def __call__(self, terms: FloatArray) -> FloatArray:
        """The four, each times root n, in columns. It overwrites the terms."""
        means = terms.mean(axis=2)
        mean, variance, skew, excess = cumulants(means)
        terms[:2] -= means[:2, :, None]
        level, squares = terms[:2]
        # The squares' own cosines, since errors that overlap may share their volatility too.
        of_level = self.inflation(level, self.level_cosines)
        of_squares = self.inflation(squares, self.square_cosines)
        cubes, fourths = self._power_sums(level)
        parts = [
            mean / np.sqrt(variance * of_level),
            np.log(variance) / np.sqrt(2 * of_squares),
            skew / np.sqrt(6 * cubes),
            excess / np.sqrt(24 * fourths),
        ]
        return np.sqrt(self.nobs) * np.column_stack(parts)

    def _power_sums(self, centred: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Lobato and Velasco's sums of the autocorrelations' third and fourth powers."""
        sums = lag_sums(centred, self.lags)
        rho = sums[:, 1:] / (sums[:, :1] + _TINY)
        squares = rho * rho
        # Strong negative correlation must not take the first to zero.
        return np.maximum(1 + 2 * row_dot(squares, rho), 0.1), 1 + 2 * row_dot(squares, squares)
