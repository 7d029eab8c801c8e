"""
The variance of a mean over rows that may depend on each other, in time or in groups.

Each estimator has degrees of freedom, by which Student's t allows for its own error. A bound takes
the widest that any of them gives.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._inputs.timing import Timing
from .._typing import FloatArray, IntArray

# Of n rows, so many times n^(2/3) cosines are used; Lazarus and others (2018) have 0.4.
_COSINES, _FEWEST_COSINES = 0.6, 4
# No more are used than one for so many of the series' `mean_reversions`.
_REVERSIONS_A_COSINE = 5
# Fewer units of a panel would give too few degrees of freedom to be of use.
FEWEST_UNITS = 10


class VarianceEstimator:
    """Of the variance of a mean, with so many `degrees` of freedom."""

    degrees: float

    def variances(self, terms: FloatArray) -> FloatArray:
        """That of the mean of each row of `terms`, which are centred."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Independent(VarianceEstimator):
    degrees: float

    def variances(self, terms: FloatArray) -> FloatArray:
        return np.mean(terms**2, axis=1) / self.degrees


@dataclass(frozen=True, eq=False)
class CosineHAC(VarianceEstimator):
    """
    The equal-weighted cosine estimator (Lazarus, Lewis, Stock and Watson, 2018).

    Rows with the same one of any `dates` are summed first, as Driscoll and Kraay (1998) do.
    """

    degrees: int
    dates: IntArray | None = None

    def variances(self, terms: FloatArray) -> FloatArray:
        sums = terms if self.dates is None else _sums_by(self.dates, terms)
        cosines = fft.dct(sums, norm="ortho")[:, 1 : self.degrees + 1]
        return np.mean(cosines**2, axis=1) * sums.shape[1] / terms.shape[1] ** 2


class ClusterRobust(VarianceEstimator):
    """Groups of unequal sizes are worth fewer, by Satterthwaite's approximation."""

    def __init__(self, codes: IntArray) -> None:
        self.codes, shares = codes, np.bincount(codes) / len(codes)
        self._effective_count = 1 / float(shares @ shares)
        self.degrees = max(self._effective_count - 1, 1.0)

    def variances(self, terms: FloatArray) -> FloatArray:
        squares = np.sum(_sums_by(self.codes, terms) ** 2, axis=1) / terms.shape[1] ** 2
        return squares * self._effective_count / self.degrees


def _sums_by(codes: IntArray, terms: FloatArray) -> FloatArray:
    return np.array([np.bincount(codes, each) for each in terms])


def mean_reversions(z: FloatArray) -> float:
    """Its length in times of mean reversion, 1 / (1 - r), with r its first autocorrelation."""
    return len(z) * (1 - max(float(z[1:] @ z[:-1] / (z @ z)), 0.0))


def cosine_hac(z: FloatArray, dates: IntArray | None = None) -> CosineHAC:
    """With fewer cosines for a persistent series, whose spectrum is flat only near zero."""
    series = z if dates is None else _sums_by(dates, z[None])[0]
    count = len(series)
    most = mean_reversions(series) / _REVERSIONS_A_COSINE if series.any() else count
    cosines = max(int(min(_COSINES * count ** (2 / 3), most)), _FEWEST_COSINES)
    return CosineHAC(min(cosines, count - 1), dates)


def estimators_in_time(z: FloatArray, timing: Timing, places: IntArray) -> list[VarianceEstimator]:
    """
    Of a series; or of a panel, whose units may persist and share shocks.

    Each value is at one of these `places` in the `timing`.
    """
    if timing.units == 1:
        return [cosine_hac(z)]
    estimators: list[VarianceEstimator] = [cosine_hac(z, _ranks(places))]
    if timing.units >= FEWEST_UNITS:
        estimators.append(ClusterRobust(_ranks(timing.unit[places])))
    if (dates := _ranks(timing.times[places])).max() >= FEWEST_UNITS:
        estimators.append(cosine_hac(z, dates))
    return estimators


def _ranks(values: IntArray) -> IntArray:
    return np.unique(values, return_inverse=True)[1]
