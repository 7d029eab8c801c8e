"""Asymptotic null distributions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from .._storage import Stored
from .._typing import FloatArray


class NullLaw(Stored):
    """A null distribution known without simulation."""

    # P-values beyond these are reported as these.
    bounds = 0.0, 1.0
    # What a summary should say of its p-values.
    remark = ""

    @property
    def label(self) -> str:
        """Its name in a summary."""
        raise NotImplementedError

    @property
    def in_words(self) -> str:
        """Where a methods sentence says the p-value came from; "{process}" is the sieve's."""
        raise NotImplementedError

    def of_row(self, row: int | slice) -> NullLaw:
        """That of one series or some, where it is the law of each in a batch."""
        return self

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        """Probability of a value at least as extreme."""
        raise NotImplementedError

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        """The statistic whose p-value is `alpha`."""
        raise NotImplementedError


@dataclass(frozen=True)
class ChiSquared(NullLaw):
    df: int

    @property
    def label(self) -> str:
        return f"Asymptotic chi2({self.df})"

    @property
    def in_words(self) -> str:
        return f"its asymptotic chi-square({self.df}) distribution"

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        return special.chdtrc(self.df, np.maximum(statistic, 0))

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        return special.chdtri(self.df, alpha)


@dataclass(frozen=True)
class TwoSidedNormal(NullLaw):
    label = "Asymptotic normal"
    in_words = "its asymptotic normal distribution"

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        return 2 * special.ndtr(-np.abs(statistic))

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        return -special.ndtri(alpha / 2)


@dataclass(frozen=True)
class BonferroniOfTwo(NullLaw):
    """For minus the log of the smaller of two p-values."""

    label = "Asymptotic, Bonferroni"
    in_words = "the asymptotic distributions of its two parts, joined by Bonferroni's bound"

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        return np.minimum(2 * np.exp(-statistic), 1.0)

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        return -np.log(alpha / 2)


@dataclass(frozen=True)
class Royston(NullLaw):
    """Royston's (1992) normalising transformation of the Shapiro-Wilk W."""

    nobs: int
    label = "Royston's approximation"
    in_words = "an approximation to its distribution (Royston, 1992)"

    def _constants(self) -> tuple[float | None, Any, Any]:
        """The limit of a further transform for short samples, then the mean and log scale."""
        n = self.nobs
        if n < 12:
            mean = polyval(n, (0.544, -0.39978, 0.025054, -6.714e-4))
            return -2.273 + 0.459 * n, mean, polyval(n, (1.3822, -0.77857, 0.062767, -0.0020322))
        mean = polyval(math.log(n), (-1.5861, -0.31082, -0.083751, 0.0038915))
        return None, mean, polyval(math.log(n), (-0.4803, -0.082676, 0.0030302))

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        limit, mean, log_scale = self._constants()
        y = np.log(np.maximum(1 - statistic, 1e-300))
        if limit is not None:
            y = -np.log(np.maximum(limit - y, 1e-300))
        return special.ndtr((mean - y) / math.exp(log_scale))

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        limit, mean, log_scale = self._constants()
        y = mean - math.exp(log_scale) * special.ndtri(alpha)
        return 1 - np.exp(y if limit is None else limit - np.exp(-y))


@dataclass(frozen=True)
class Lognormal(NullLaw):
    mean: float
    variance: float
    label = "Asymptotic lognormal"
    in_words = "a lognormal approximation to its distribution"

    def _logs(self) -> tuple[float, float]:
        variance = math.log1p(self.variance / self.mean**2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        centre, scale = self._logs()
        return special.ndtr((centre - np.log(np.maximum(statistic, 1e-300))) / scale)

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        centre, scale = self._logs()
        return np.exp(centre - scale * special.ndtri(alpha))


@dataclass(frozen=True)
class BenjaminiYekutieli(NullLaw):
    """For minus the log of a p-value that their rule has joined already."""

    label = "Asymptotic, Benjamini-Yekutieli"
    in_words = "the asymptotic distributions of its parts, joined by Benjamini and Yekutieli's rule"

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        return np.exp(-np.maximum(statistic, 0))

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        return -np.log(alpha)


@dataclass(frozen=True)
class ShapiroWilkOfThree(NullLaw):
    """W of three values is the squared sine of a uniform angle, from 60 to 90 degrees."""

    label = "Exact (i.i.d.)"
    in_words = "its exact distribution"

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        return np.maximum(6 / math.pi * np.arcsin(np.sqrt(np.minimum(statistic, 1))) - 2, 0)

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        return np.sin((alpha + 2) * math.pi / 6) ** 2
