"""Tests built on the fitted distribution function."""

import math
from dataclasses import dataclass, replace

from .._inputs.arguments import check_integer
from .._nulls.laws import ChiSquared
from .._nulls.statistic import LimitingLaw, Traits
from .._nulls.tables import TABULATED
from .._statistics import edf
from .._statistics.batch import Batch, with_ddof
from .._statistics.quadratic import FORMS
from .._typing import FloatArray
from .base import AnyDistribution
from .registry import register


@dataclass(eq=False, repr=False, kw_only=True)
class _WithDdof(AnyDistribution):
    ddof: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if check_integer("ddof", self.ddof, 0, 1) and self._resolved is not None:
            raise ValueError("ddof applies only to the normal with estimated parameters. Omit it.")

    def _traits(self) -> Traits:
        has_table = self.name in TABULATED and self.ddof == 0
        return replace(
            super()._traits(),
            tabulated=self.compute if has_table else None,
            has_closed_form=self.name in FORMS,
        )


@register("ad")
class AndersonDarling(_WithDdof):
    r"""
    Anderson-Darling test: a distance between distribution functions that weights the tails.

    Parameters
    ----------
    <data, missing, dist, known_params, ddof>

    Notes
    -----
    :math:`A^2=-n-n^{-1}\sum_i(2i-1)[\log{u_i}+\log(1-u_{n+1-i})]`. Here :math:`u_i` is the
    fitted distribution function at the i-th smallest value. The asymptotic null allows for
    autocorrelation, and takes the options of :class:`ARSieve`.

    References
    ----------
    Psaradakis and Vávra (2020), equation (6).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.AndersonDarling(sunspots).fit(reps=99, rng=0).statistic, 3)
    7.888
    """

    title = "Anderson-Darling"

    def compute(self, sample: Batch) -> FloatArray:
        return edf.anderson_darling(with_ddof(sample, self.ddof))


@register("cvm")
class CramerVonMises(_WithDdof):
    r"""
    Cramér-von Mises test: the unweighted squared distance between distribution functions.

    Parameters
    ----------
    <data, missing, dist, known_params, ddof>

    Notes
    -----
    :math:`W^2=1/(12n)+\sum_i[u_i-(2i-1)/(2n)]^2`. Here :math:`u_i` is the fitted distribution
    function at the i-th smallest value.

    References
    ----------
    Psaradakis and Vávra (2020), equation (7).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.CramerVonMises(sunspots).fit(reps=99, rng=0).statistic, 3)
    1.223
    """

    title = "Cramér-von Mises"

    def compute(self, sample: Batch) -> FloatArray:
        return edf.cramer_von_mises(with_ddof(sample, self.ddof))


@register("ks")
class KolmogorovSmirnov(_WithDdof):
    r"""
    Kolmogorov-Smirnov test with estimated parameters, also known as Lilliefors' test.

    Parameters
    ----------
    <data, missing, dist, known_params, ddof>

    Notes
    -----
    :math:`\sqrt{n}\max_i\{i/n-u_i,u_i-(i-1)/n\}`. Here :math:`u_i` is the fitted distribution
    function at the i-th smallest value.

    References
    ----------
    Psaradakis and Vávra (2020), equation (8).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.KolmogorovSmirnov(sunspots).fit(reps=99, rng=0).statistic, 3)
    2.017
    """

    title = "Kolmogorov-Smirnov"

    def compute(self, sample: Batch) -> FloatArray:
        return edf.kolmogorov_smirnov(with_ddof(sample, self.ddof))


@register("watson")
class Watson(_WithDdof):
    r"""
    Watson's test: the Cramér-von Mises distance about its own mean.

    Parameters
    ----------
    <data, missing, dist, known_params, ddof>

    Notes
    -----
    :math:`U^2=W^2-n(\bar{u}-1/2)^2`, with :math:`W^2` and :math:`u` as in
    :class:`CramerVonMises`.

    References
    ----------
    Paolella (2015), section 2.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.Watson(sunspots).fit(reps=99, rng=0).statistic, 3)
    0.977
    """

    title = "Watson"

    def compute(self, sample: Batch) -> FloatArray:
        return edf.watson(with_ddof(sample, self.ddof))


@register("kd")
class KolmogorovDistance(AnyDistribution):
    r"""
    Largest distance between the fitted probabilities and the plotting positions.

    Parameters
    ----------
    <data, missing, dist, known_params>

    Notes
    -----
    :math:`\max_i|u_i-t_i|`. Here :math:`u_i` is the fitted distribution function at the i-th
    smallest value, and :math:`t_i=(i-3/8)/(n+1/4)`.

    References
    ----------
    Paolella (2015), section 2.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.KolmogorovDistance(sunspots).fit(reps=99, rng=0).statistic, 3)
    0.113
    """

    title = "Kolmogorov distance"

    def compute(self, sample: Batch) -> FloatArray:
        return edf.kolmogorov_distance(sample)


@register("fowlkes")
class Fowlkes(KolmogorovDistance):
    """
    The test that Fowlkes' modified percentile plot performs.

    Parameters
    ----------
    <data, missing, dist, known_params>

    Notes
    -----
    The statistic is that of :class:`KolmogorovDistance`. It rejects exactly when a point of
    ``plot(kind="fowlkes")`` leaves the band.

    References
    ----------
    Paolella (2015), section 4.4.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.Fowlkes(sunspots).fit(reps=99, rng=0).statistic, 3)
    0.113
    """

    title = "Fowlkes"


@register("ad_sup")
class SupAndersonDarling(AnyDistribution):
    r"""
    Largest tail-weighted distance between the fitted probabilities and the plotting positions.

    Parameters
    ----------
    <data, missing, dist, known_params>

    Notes
    -----
    :math:`\max_i|u_i-t_i|/\sqrt{u_i(1-u_i)}`. Here :math:`u_i` is the fitted distribution
    function at the i-th smallest value, and :math:`t_i=(i-3/8)/(n+1/4)`. It has almost no power
    against light tails.

    References
    ----------
    Paolella (2015), section 2, where it is called AD.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.SupAndersonDarling(sunspots).fit(reps=99, rng=0).statistic, 3)
    0.343
    """

    title = "Supremum Anderson-Darling"

    def compute(self, sample: Batch) -> FloatArray:
        return edf.sup_anderson_darling(sample)


@register("msp")
class ModifiedStabilizedProbability(AnyDistribution):
    r"""
    Paolella's MSP test, strong against skewness.

    Parameters
    ----------
    <data, missing, dist, known_params>

    Notes
    -----
    :math:`(2/\pi)\max_i|\arcsin\sqrt{u_i}-\arcsin\sqrt{t_i}|`. Here :math:`u_i` is the fitted
    distribution function at the i-th smallest value, and :math:`t_i=(i-3/8)/(n+1/4)`. It
    rejects exactly when a point of ``plot(kind="msp")`` leaves the band.

    References
    ----------
    Paolella (2015), section 4.3.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.ModifiedStabilizedProbability(sunspots).fit(reps=99, rng=0).statistic, 3)
    0.186
    """

    title = "Modified stabilized probability"

    def compute(self, sample: Batch) -> FloatArray:
        return edf.modified_stabilized_probability(sample)

    def _traits(self) -> Traits:
        return replace(super()._traits(), tabulated=self.compute)


@register("qq")
class QQTest(AnyDistribution):
    """
    The test that a Q-Q plot with a simultaneous band performs.

    Parameters
    ----------
    <data, missing, dist, known_params>

    Notes
    -----
    Minus the log of the smallest two-sided p-value of :math:`u_i` under Beta(i, n + 1 - i).
    Here :math:`u_i` is the fitted distribution function at the i-th smallest value. It rejects
    exactly when a point of ``plot(kind="qq")`` leaves the band.

    References
    ----------
    Paolella (2015), section 3.2.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.QQTest(sunspots).fit(reps=99, rng=0).statistic, 3)
    34.968
    """

    title = "Q-Q"

    def _traits(self) -> Traits:
        return replace(super()._traits(), cost=3.0)

    def compute(self, sample: Batch) -> FloatArray:
        return edf.qq_test(sample)


@register("pearson")
@dataclass(eq=False, repr=False, kw_only=True)
class PearsonChiSquare(AnyDistribution):
    r"""
    Pearson's chi-square test on equiprobable bins.

    Parameters
    ----------
    <data, missing, dist, known_params>
    bins : int, optional
        Number of bins; by default ``ceil(2 * n ** 0.4)``.

    Notes
    -----
    :math:`\sum_k(O_k-E)^2/E` with :math:`E=n/\text{bins}`; approximately chi-square with bins -
    3 degrees of freedom.

    References
    ----------
    Paolella (2015), section 4.5.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.PearsonChiSquare(sunspots).fit(reps=99, rng=0).statistic, 3)
    138.443
    """

    bins: int | None = None

    title = "Pearson chi-square"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bins is not None:
            self.min_nobs = max(self.min_nobs, check_integer("bins", self.bins, 4))

    def _bins(self, nobs: int) -> int:
        return self.bins or math.ceil(2 * nobs**0.4 - 1e-9)

    def compute(self, sample: Batch) -> FloatArray:
        return edf.pearson_chi_square(sample, self._bins(sample.nobs))

    def _traits(self) -> Traits:
        return replace(
            super()._traits(),
            limit=LimitingLaw(lambda batch: ChiSquared(self._bins(batch.nobs) - 3)),
        )
