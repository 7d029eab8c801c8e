"""Tests built on order statistics."""

from .._nulls.laws import BonferroniOfTwo, Royston, ShapiroWilkOfThree
from .._nulls.statistic import LimitingLaw, Traits
from .._statistics import medcouple, order
from .._statistics.batch import Batch
from .._typing import FloatArray
from .base import NormalityTest, SumOfSquares, chi_squared
from .registry import register

# Royston fitted his approximation to samples of up to this length.
_ROYSTON_NOBS = 5000


@register("sw")
class ShapiroWilk(NormalityTest):
    r"""
    Shapiro-Wilk test, which rejects for small values.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    :math:`W=(\sum_ia_iz_{(i)})^2/n` with Royston's coefficients. The asymptotic null is
    Royston's approximation, for n up to 5,000; the simulated nulls have no limit.

    References
    ----------
    Psaradakis and Vávra (2020), equation (10).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.ShapiroWilk(sunspots).fit(reps=99, rng=0).statistic, 3)
    0.909
    """

    title = "Shapiro-Wilk"
    tail = "lower"
    min_nobs = 3

    def compute(self, sample: Batch) -> FloatArray:
        return order.shapiro_wilk(sample)

    def _traits(self) -> Traits:
        return Traits(
            limit=LimitingLaw(
                lambda batch: Royston(batch.nobs) if batch.nobs > 3 else ShapiroWilkOfThree(),
                max_nobs=_ROYSTON_NOBS,
            )
        )


@register("hosking")
class Hosking(SumOfSquares):
    """
    Hosking's test of L-skewness and L-kurtosis.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    The two L-moment ratios, standardised by their null means and variances at this n, squared
    and added. Asymptotically chi-square(2).

    References
    ----------
    Domański and Szczepocki (2020), equation (16), with both numerators squared.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.Hosking(sunspots).fit(reps=99, rng=0).statistic, 3)
    89.472
    """

    title = "Hosking"

    def _parts(self, sample: Batch) -> FloatArray:
        return order.hosking_parts(sample)


@register("mclr")
class BrysHubertStruyf(NormalityTest):
    """
    Brys, Hubert and Struyf's test, which outliers do not move.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    A quadratic form in the medcouple and the left and right medcouples. Asymptotically
    chi-square(3). Memory is linear in n.

    References
    ----------
    Domański and Szczepocki (2020), equation (18).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.BrysHubertStruyf(sunspots).fit(reps=99, rng=0).statistic, 3)
    57.823
    """

    title = "Brys-Hubert-Struyf"

    def compute(self, sample: Batch) -> FloatArray:
        return medcouple.brys_hubert_struyf(sample)[:, 0]

    def _parts(self, sample: Batch) -> FloatArray:
        return medcouple.brys_hubert_struyf(sample)[:, 1:]

    def _traits(self) -> Traits:
        return Traits(cost=20.0, limit=chi_squared(3))


@register("mclr_bs")
class BrysBonettSeier(NormalityTest):
    """
    The Brys-Hubert-Struyf and Bonett-Seier tests together.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    Minus the log of the smaller of their two asymptotic p-values. The asymptotic p-value is
    twice that smaller one, up to 1.

    References
    ----------
    Domański and Szczepocki (2020), section 2.8.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.BrysBonettSeier(sunspots).fit(reps=99, rng=0).statistic, 3)
    27.092
    """

    title = "Brys-Bonett-Seier"

    def compute(self, sample: Batch) -> FloatArray:
        return medcouple.brys_bonett_seier(sample)[:, 0]

    def _parts(self, sample: Batch) -> FloatArray:
        return medcouple.brys_bonett_seier(sample)[:, 1:]

    def _traits(self) -> Traits:
        return Traits(cost=20.0, limit=LimitingLaw(lambda batch: BonferroniOfTwo()))
