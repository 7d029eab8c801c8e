"""The fitted autoregression that users see."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.ar_model import AutoReg, AutoRegResults

from .._inputs.arguments import check_integer, resolve_seed
from .._inputs.sample import standardise
from .._inputs.timing import Timing
from .._storage import Stored
from .._typing import FloatArray
from .autoregression import GaussianPaths


@dataclass(frozen=True, eq=False)
class SieveFit(Stored):
    """
    An autoregression fitted to a series: the Gaussian process that the sieve draws from.

    Returned by :meth:`ARSieve.fit` and held in ``NormalityResults.sieve``.

    Attributes
    ----------
    params : ndarray
        Coefficients of lags 1 to ``order``; none where rows were taken for independent.
    mean : float
        Mean of the series.
    sigma : float
        Standard deviation of the innovations.
    estimator : str
        The estimator used: "burg" where least squares was explosive.
    ic : str or None
        The criterion that chose the order; None for a fixed order.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sieve = smn.ARSieve(order=2).fit(sm.datasets.sunspots.load().endog)
    >>> sieve.params.round(2)
    array([ 1.39, -0.69])
    """

    params: FloatArray
    mean: float
    sigma: float
    estimator: str
    ic: str | None
    _values: FloatArray = field(repr=False)
    _lags: tuple[int, ...] | None = field(default=None, repr=False)
    _timing: Timing | None = field(default=None, repr=False)

    @property
    def order(self) -> int:
        """The longest lag."""
        return len(self.params)

    @property
    def lags(self) -> tuple[int, ...]:
        """The lags that were fitted; with a season, `params` is 0 at the others."""
        return self._lags or tuple(range(1, self.order + 1))

    @property
    def sigma2(self) -> float:
        """Variance of the innovations."""
        return self.sigma * self.sigma

    @cached_property
    def ar_results(self) -> AutoRegResults:
        """
        statsmodels' least-squares fit of these lags to the demeaned series, built on demand.

        With gaps or units, its residuals are NaN wherever a lag is missing.
        """
        centred, timing = self._values - self.mean, self._timing
        if timing is None or timing.is_unbroken:
            return AutoReg(centred, list(self.lags) or 0, trend="n").fit()._results
        # Enough NaN after each unit that no lag reaches the one before.
        line = np.full(timing.length + self.order * (timing.units - 1), np.nan)
        line[timing.positions + self.order * timing.unit] = centred
        return _fit_complete_rows(line, list(self.lags))

    def sample(self, size: int = 1, nobs: int | None = None, *, rng: Any = None) -> FloatArray:
        """
        Draw Gaussian paths, each started from the stationary distribution.

        Parameters
        ----------
        size : int, default 1
            Number of paths.
        nobs : int, optional
            Their length; by default that of the series.
        rng : int or numpy.random.Generator, optional
            Source of randomness.

        Returns
        -------
        ndarray of shape (size, nobs)
            One path a row, in the units of the series.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> smn.ARSieve().fit(sm.datasets.nile.load().data.volume).sample(3, rng=0).shape
        (3, 100)
        """
        nobs = len(self._values) if nobs is None else check_integer("nobs", nobs, 1)
        generator = np.random.default_rng(resolve_seed(rng))
        paths = GaussianPaths(self.params if self.order else np.zeros(1), nobs)(
            generator, check_integer("size", size, 1)
        )
        return self.mean + self.sigma * paths


def without_lags(values: FloatArray) -> SieveFit:
    """The fit of order 0."""
    _, mean, scale = standardise(values)
    return SieveFit(np.empty(0), mean, scale, "ols", None, values)


def timing_of(sieve: SieveFit) -> Timing | None:
    """The gaps and units that a fit allowed for."""
    return sieve._timing


def _fit_complete_rows(line: FloatArray, lags: list[int]) -> AutoRegResults:
    """AutoReg itself cannot leave out rows, so its results are made from a regression that can."""
    first = max(lags)
    design = np.column_stack([line[first - lag : len(line) - lag] for lag in lags])
    fit = OLS(line[first:], design, missing="drop").fit()
    variance, unscaled = fit.ssr / fit.nobs, fit.normalized_cov_params
    model = AutoReg(np.nan_to_num(line), lags, trend="n")
    results = AutoRegResults(model, fit.params, variance * unscaled, unscaled)
    results._nobs, results.sigma2 = int(fit.nobs), variance
    fitted = design @ fit.params
    results._cache.update(fittedvalues=fitted, resid=line[first:] - fitted)
    return results
