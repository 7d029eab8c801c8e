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
from ..._models.leverage import LEAST_RESIDUAL_VARIANCE
from ..._statistics.groups import summing
from ..._typing import FloatArray

# Products of the contrasts are made so many at a time, and not kept.
_BLOCK_VALUES = 400_000


class LeastSquares:
    """
    A whitened design.

    Each of its `contrasts` is a row of weights on the errors: first the error of each coefficient,
    and then that of the fit along each direction of the `basis`.
    """

    def __init__(self, regressors: FloatArray, sqrt_weights: FloatArray) -> None:
        self._regressors, self._sqrt_weights = regressors, sqrt_weights
        self.nobs, self.width = regressors.shape
        lengths = np.linalg.norm(regressors * sqrt_weights[:, None], axis=0)
        # Of its columns. A contrast is that of the coefficient times this.
        self.lengths = np.where(lengths == 0, 1, lengths)
        left, values, right = np.linalg.svd(self.design(), full_matrices=False)
        rank = int((values > values[0] * max(regressors.shape) * np.finfo(float).eps).sum())
        self.contrasts = np.empty((self.width + rank, self.nobs))
        self.contrasts[self.width :] = left[:, :rank].T
        self.basis = self.contrasts[self.width :].T
        np.matmul(right[:rank].T / values[:rank], self.basis.T, out=self.contrasts[: self.width])
        self.leverage = np.einsum("ij,ij->i", self.basis, self.basis)
        self.degrees_of_freedom = self.nobs - rank

    def design(self) -> FloatArray:
        """With columns of length 1."""
        design = self._regressors * self._sqrt_weights[:, None]
        design /= self.lengths
        return design

    def lagged_sums(self, products: FloatArray, lag: int) -> FloatArray:
        """For each row of products and each contrast c, the sum of products[t] c[t] c[t + lag]."""
        contrasts, step = self.contrasts, max(_BLOCK_VALUES // self.nobs, 1)
        blocks = (contrasts[i : i + step] for i in range(0, len(contrasts), step))
        return np.hstack([products @ (c[:, lag:] * c[:, : self.nobs - lag]).T for c in blocks])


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
    def _squared_lengths(self) -> FloatArray:
        return np.einsum("ij,ij->i", self._fit.contrasts, self._fit.contrasts)

    def _classical(self, residuals: FloatArray) -> FloatArray:
        scale = (residuals**2).sum(axis=1) / self._fit.degrees_of_freedom
        return np.outer(scale, self._squared_lengths)

    def _white(self, residuals: FloatArray) -> FloatArray:
        fit = self._fit
        left = np.where(1 - fit.leverage > LEAST_RESIDUAL_VARIANCE, 1 - fit.leverage, np.inf)
        inflation = {"hc1": fit.nobs / fit.degrees_of_freedom, "hc2": 1 / left, "hc3": left**-2}
        return fit.lagged_sums(residuals**2 * inflation.get(self._kind, 1.0), 0)

    def _newey_west(self, residuals: FloatArray) -> FloatArray:
        fit, lags, weights = self._fit, self._options["maxlags"], self._covariance.kernel
        weights = 1 - np.arange(lags + 1) / (lags + 1) if weights is None else weights
        variances = weights[0] * fit.lagged_sums(residuals**2, 0)
        for lag in range(1, min(lags, fit.nobs - 1) + 1):
            products = residuals[:, lag:] * residuals[:, :-lag]
            variances += 2 * weights[lag] * fit.lagged_sums(products, lag)
        is_corrected = self._options.get("use_correction", False)
        return variances * fit.nobs / (fit.nobs - fit.width) if is_corrected else variances

    @cached_property
    def _cluster_sums(self) -> list[sparse.csc_matrix]:
        codes = pd.factorize(np.asarray(self._options["groups"]))[0]
        sums = summing(codes, codes.max() + 1)
        places = sums.indices, sums.indptr
        return [
            sparse.csc_matrix((contrast, *places), sums.shape) for contrast in self._fit.contrasts
        ]

    def _clustered(self, residuals: FloatArray) -> FloatArray:
        fit, columns = self._fit, np.ascontiguousarray(residuals.T)
        variances = np.column_stack([((s @ columns) ** 2).sum(axis=0) for s in self._cluster_sums])
        if not self._options.get("use_correction", True):
            return variances
        count = self._cluster_sums[0].shape[0]
        return variances * count / (count - 1) * (fit.nobs - 1) / (fit.nobs - fit.width)

    @cached_property
    def _design(self) -> FloatArray:
        return self._fit.design()

    def _by_statsmodels(self, errors: FloatArray) -> object:
        covariance = self._covariance
        return OLS(errors, self._design).fit(
            cov_type=covariance.kind, cov_kwds=covariance.keywords(), use_t=covariance.use_t
        )

    def _one_at_a_time(self, residuals: FloatArray) -> FloatArray:
        fit = self._fit
        combinations = np.vstack([np.eye(fit.width), fit.basis.T @ self._design])
        covariances = (self._by_statsmodels(row).cov_params() for row in residuals)  # type: ignore[attr-defined]
        return np.array([((combinations @ c) * combinations).sum(axis=1) for c in covariances])
