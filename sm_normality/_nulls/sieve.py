"""The Gaussian autoregressive sieve."""

from __future__ import annotations

import inspect
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg
from statsmodels.regression.linear_model import burg, yule_walker
from statsmodels.tsa.ar_model import AutoReg, AutoRegResults

from .._inputs.arguments import check_choice, check_integer, check_missing, resolve_seed
from .._inputs.columns import single_column
from .._inputs.sample import clean, standardise, subject
from .._notes import doubts, warn
from .._storage import Stored
from .._typing import FloatArray
from . import order_selection
from .autoregression import GaussianPaths, lag_triangle, stationary_start

MIN_NOBS = 10
_MAX_ORDER = 1000
_STATSMODELS_NOBS = 1000
# ar_select_order keeps a regression for each order: about 4 n p^2 bytes.
_STATSMODELS_BYTES = 2e9
# statsmodels 0.15 warns unless the form of the result is chosen; 0.14 has no such argument.
_AS_TUPLE = (
    {"result_object": False} if "result_object" in inspect.signature(yule_walker).parameters else {}
)


@dataclass(frozen=True, eq=False)
class SieveFit(Stored):
    """
    An autoregression fitted to a series: the Gaussian process that the sieve draws from.

    Returned by :meth:`ARSieve.fit` and held in ``NormalityResults.sieve``.

    Attributes
    ----------
    params : ndarray
        Coefficients of lags 1 to ``order``.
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

    @property
    def order(self) -> int:
        """Number of lags."""
        return len(self.params)

    @property
    def sigma2(self) -> float:
        """Variance of the innovations."""
        return self.sigma * self.sigma

    @cached_property
    def ar_results(self) -> AutoRegResults:
        """statsmodels' least-squares fit of this order to the demeaned series, built on demand."""
        return AutoReg(self._values - self.mean, self.order, trend="n").fit()._results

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
        paths = GaussianPaths(self.params, nobs)(generator, check_integer("size", size, 1))
        return self.mean + self.sigma * paths


@dataclass(frozen=True)
class ARSieve:
    """
    The sieve null: replicates from a Gaussian autoregression fitted to the data.

    Parameters
    ----------
    ic : {"aic", "bic", "hqic", "mallows"}, default "aic"
        Criterion that chooses the order, from 1 up.
    max_order : int, optional
        Largest order tried; by default ``floor(log(n) ** 2)``, and at most n / 4.
        A larger value is cut to a third of the series.
    order : int, optional
        A fixed order, in place of a choice.
    estimator : {"ols", "yule_walker", "burg"}, default "ols"
        Estimator of the coefficients. An explosive least-squares fit is replaced by Burg's.
    selection : {"auto", "statsmodels", "one_pass"}, default "auto"
        "statsmodels" uses ``ar_select_order`` and ``AutoReg``; "one_pass" gets the same
        order and coefficients from one factorisation, far faster. "auto" takes the
        first for a single series of up to 1,000 observations.

    References
    ----------
    Psaradakis, Z. and Vávra, M. (2017). A distance test of normality for a wide class of
    stationary processes. *Econometrics and Statistics*.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> flow = sm.datasets.nile.load().data.volume
    >>> smn.AndersonDarling(flow).fit(null=smn.ARSieve(ic="bic"), rng=0).sieve.order
    1
    """

    ic: str = "aic"
    max_order: int | None = field(default=None, kw_only=True)
    order: int | None = field(default=None, kw_only=True)
    estimator: str = field(default="ols", kw_only=True)
    selection: str = field(default="auto", kw_only=True)

    def __post_init__(self) -> None:
        for name, choices in (
            ("ic", order_selection.CRITERIA),
            ("estimator", ("ols", "yule_walker", "burg")),
            ("selection", ("auto", "statsmodels", "one_pass")),
        ):
            object.__setattr__(self, name, check_choice(name, getattr(self, name), choices))
        for name in ("max_order", "order"):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), 1, _MAX_ORDER)
        if self.order and self.max_order and self.order > self.max_order:
            raise ValueError("order is above max_order. Give only one of them.")

    def fit(self, data: Any, *, missing: str = "drop") -> SieveFit:
        """
        Fit the sieve to one series, to look at it or to draw from it.

        Parameters
        ----------
        data : array_like or fitted model
            The series.
        missing : {"drop", "raise"}, default "drop"
            What to do with missing values inside it.

        Returns
        -------
        SieveFit
            The fitted process.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> smn.ARSieve().fit(sm.datasets.sunspots.load().endog).order
        9
        """
        missing = check_missing(missing)
        sample, notes = clean(single_column(data), missing)
        fitted, more = self._fit(sample.values, sample.name)
        for doubt in doubts(notes + more):
            warn(doubt)
        return fitted

    def _fit(self, values: FloatArray, name: Hashable) -> tuple[SieveFit, list[str]]:
        n, who = len(values), subject(name)
        needed = max(MIN_NOBS, 3 * (self.order or 0))
        if n < needed:
            raise ValueError(
                f"{who} is too short: it has {n} observations, and this sieve needs at least "
                f"{needed}. Use a longer series, a lower order, or the mc null if the data are "
                "independent."
            )
        z, mean, scale = standardise(values)
        notes: list[str] = []
        largest = self.order or self.max_order or order_selection.default_max_order(n)
        if largest > n // 3:
            largest = n // 3
            notes.append(f"max_order was cut to {largest}, a third of the series.")
        use_statsmodels = self._uses_statsmodels(n, largest)
        # statsmodels would warn of a singular design before this check could speak.
        variances = order_selection.one_pass_variances(z, largest)
        if variances[-1] < 1e-20:
            raise _deterministic(who)
        if use_statsmodels and not self.order:
            variances = order_selection.statsmodels_variances(z, largest)
        order = self.order or order_selection.best_order(z, variances, self.ic)
        estimator = self.estimator
        params, variance = _estimate(z, order, estimator, use_statsmodels)
        if stationary_start(params) is None:
            estimator = "burg"
            params, variance = _estimate(z, order, estimator, use_statsmodels)
            notes.append("The least-squares autoregression was explosive, so Burg's was used.")
            if stationary_start(params) is None or not variance > 0:
                raise _deterministic(who)
        ic = None if self.order else self.ic
        return SieveFit(params, mean, scale * variance**0.5, estimator, ic, values), notes

    def _uses_statsmodels(self, nobs: int, largest: int) -> bool:
        too_large = not self.order and 4.0 * nobs * largest**2 > _STATSMODELS_BYTES
        if self.selection == "statsmodels" and too_large:
            raise ValueError(
                f'selection="statsmodels" would need more than its limit of 2 GB for {nobs:,} '
                f'observations and {largest} lags. Use selection="one_pass", which gives the '
                "same order."
            )
        if self.selection == "auto":
            return nobs <= _STATSMODELS_NOBS
        return self.selection == "statsmodels"


def _deterministic(who: str) -> ValueError:
    return ValueError(
        f"{who} is a deterministic trend or cycle: its past predicts it exactly, so there is "
        "no randomness to test. Test the noise around it, such as a model's residuals."
    )


def _estimate(
    z: FloatArray, order: int, estimator: str, use_statsmodels: bool
) -> tuple[FloatArray, float]:
    """Coefficients and innovation variance."""
    if estimator == "burg":
        params, variance = burg(z, order)
    elif estimator == "yule_walker":
        params, deviation = yule_walker(z, order, method="mle", **_AS_TUPLE)
        variance = deviation**2
    elif use_statsmodels:
        results = AutoReg(z, order, trend="n").fit()
        params, variance = results.params, results.sigma2
    else:
        triangle = lag_triangle(z, order)
        params = linalg.solve_triangular(triangle[:-1, :-1], triangle[:-1, -1], check_finite=False)
        variance = triangle[-1, -1] ** 2 / (len(z) - order)
    return np.array(params), float(variance)
