"""
The variances that a kind of covariance gives, for many sets of residuals e at once.

An estimate's error is c'u, for a contrast c of the errors u. Its classical variance is s^2 c'c.
White's (1980) is sum(c^2 e^2), with e^2 times n / (n - k) for HC1, over 1 - h for HC2 and over
(1 - h)^2 for HC3, where h is the leverage. Newey and West's (1987) adds the products at each lag,
with Bartlett's weights. The clustered one sums c e within each cluster before squaring.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse, stats
from statsmodels.regression.linear_model import OLS

from ..._models.families.regression.covariance import Covariance
from ..._typing import FloatArray

# A row with less of its error's variance left is fitted exactly, and tells nothing of it.
_LEAST_LEFT = 1e-9


class LeastSquares:
    """
    A whitened design.

    Each of its `contrasts` is a row of weights on the errors: first the error of each coefficient,
    and then that of the fit along each direction of the `basis`.
    """

    def __init__(self, design: FloatArray) -> None:
        sizes = np.linalg.norm(design, axis=0)
        sizes[sizes == 0] = 1
        self.design, (self.nobs, self.width) = design / sizes, design.shape
        left, values, right = np.linalg.svd(self.design, full_matrices=False)
        kept = values > values[0] * max(design.shape) * np.finfo(float).eps
        self.basis = left[:, kept]
        self._to_coefficients = right[kept].T / values[kept]
        self.contrasts = np.vstack([self._to_coefficients @ self.basis.T, self.basis.T])
        self.leverage = (self.basis**2).sum(axis=1)
        self.degrees_of_freedom = self.nobs - int(kept.sum())


class StandardErrors:
    """Those of statsmodels, which is left to do the rarer kinds one replicate at a time."""

    def __init__(self, fit: LeastSquares, covariance: Covariance) -> None:
        self._fit, self._covariance, self._kind = fit, covariance, covariance.kind.lower()
        self._options = covariance.options
        is_one_way = self._kind == "cluster" and np.ndim(self._options["groups"]) == 1
        self._variances = {
            "nonrobust": self._classical,
            **dict.fromkeys(("hc0", "hc1", "hc2", "hc3"), self._white),
            "hac": self._newey_west,
            "cluster": self._clustered if is_one_way else self._one_at_a_time,
        }.get(self._kind, self._one_at_a_time)
        self.is_slow = self._variances == self._one_at_a_time

    def variances(self, residuals: FloatArray) -> FloatArray:
        """The variance of each contrast, for each row of residuals."""
        return self._variances(residuals)

    def critical(self, level: float) -> float:
        """How many standard errors an interval of this level reaches."""
        if not self._covariance.use_t:
            return stats.norm.ppf((1 + level) / 2)
        degrees = self._fit.degrees_of_freedom
        if self._options.keys() & {"groups", "time"}:
            fitted = self._by_statsmodels(self._fit.basis[:, 0] ** 2)
            degrees = getattr(fitted, "df_resid_inference", degrees)
        return stats.t.ppf((1 + level) / 2, degrees)

    @cached_property
    def _squared(self) -> FloatArray:
        return self._fit.contrasts.T**2

    def _classical(self, residuals: FloatArray) -> FloatArray:
        scale = (residuals**2).sum(axis=1) / self._fit.degrees_of_freedom
        return np.outer(scale, self._squared.sum(axis=0))

    def _white(self, residuals: FloatArray) -> FloatArray:
        fit = self._fit
        left = np.where(1 - fit.leverage > _LEAST_LEFT, 1 - fit.leverage, np.inf)
        inflation = {"hc1": fit.nobs / fit.degrees_of_freedom, "hc2": 1 / left, "hc3": left**-2}
        return (residuals**2 * inflation.get(self._kind, 1.0)) @ self._squared

    def _newey_west(self, residuals: FloatArray) -> FloatArray:
        fit, lags, weights = self._fit, self._options["maxlags"], self._covariance.kernel
        weights = 1 - np.arange(lags + 1) / (lags + 1) if weights is None else weights
        variances = weights[0] * residuals**2 @ self._squared
        for lag in range(1, min(lags, fit.nobs - 1) + 1):
            pairs = fit.contrasts[:, lag:] * fit.contrasts[:, :-lag]
            variances += 2 * weights[lag] * (residuals[:, lag:] * residuals[:, :-lag]) @ pairs.T
        is_corrected = self._options.get("use_correction", False)
        return variances * fit.nobs / (fit.nobs - fit.width) if is_corrected else variances

    @cached_property
    def _cluster_sums(self) -> list[sparse.csr_matrix]:
        codes = pd.factorize(np.asarray(self._options["groups"]))[0]
        places = codes, np.arange(len(codes))
        return [sparse.csr_matrix((contrast, places)) for contrast in self._fit.contrasts]

    def _clustered(self, residuals: FloatArray) -> FloatArray:
        fit, columns = self._fit, np.ascontiguousarray(residuals.T)
        variances = np.column_stack([((s @ columns) ** 2).sum(axis=0) for s in self._cluster_sums])
        if not self._options.get("use_correction", True):
            return variances
        count = self._cluster_sums[0].shape[0]
        return variances * count / (count - 1) * (fit.nobs - 1) / (fit.nobs - fit.width)

    def _by_statsmodels(self, errors: FloatArray) -> object:
        covariance = self._covariance
        return OLS(errors, self._fit.design).fit(
            cov_type=covariance.kind, cov_kwds=covariance.keywords(), use_t=covariance.use_t
        )

    def _one_at_a_time(self, residuals: FloatArray) -> FloatArray:
        fit = self._fit
        combinations = np.vstack([np.eye(fit.width), fit.basis.T @ fit.design])
        covariances = (self._by_statsmodels(row).cov_params() for row in residuals)  # type: ignore[attr-defined]
        return np.array([((combinations @ c) * combinations).sum(axis=1) for c in covariances])
