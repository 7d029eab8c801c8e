"""Tests built on the empirical characteristic and moment generating functions."""

from .._nulls.statistic import Traits
from .._statistics import transforms
from .._statistics.batch import Batch
from .._typing import FloatArray
from .base import NormalityTest
from .registry import register


@register("ep")
class EppsPulley(NormalityTest):
    r"""
    Epps-Pulley test: a distance between characteristic functions.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    :math:`n/\sqrt3+n^{-1}\sum_{i,j}e^{-(z_i-z_j)^2/2}-\sqrt2\sum_ie^{-z_i^2/4}`, computed by
    quadrature without the double sum, to within ``1e-13 * n``.

    References
    ----------
    Psaradakis and Vávra (2020), equation (9).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.EppsPulley(sunspots).fit(reps=99, rng=0).statistic, 3)
    5.14
    """

    title = "Epps-Pulley"

    def _traits(self) -> Traits:
        return Traits(cost=2.0, has_closed_form=True)

    def compute(self, sample: Batch) -> FloatArray:
        return transforms.epps_pulley(sample)


@register("ghosh")
class Ghosh(NormalityTest):
    r"""
    Ghosh's test of the third derivative of the log moment generating function.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    The largest of :math:`|T_3(t)|/\sqrt{e^{t^2}(t^6+9t^4+18t^2+6)}` over 81 points of [-1, 1],
    where :math:`T_3` is :math:`\sqrt{n}` times that derivative. It rejects exactly when the
    curve of ``plot(kind="ghosh")`` leaves the band.

    References
    ----------
    Paolella (2015), section 5.2.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.Ghosh(sunspots).fit(reps=99, rng=0).statistic, 3)
    7.163
    """

    title = "Ghosh"

    def _traits(self) -> Traits:
        return Traits(cost=5.0)

    def compute(self, sample: Batch) -> FloatArray:
        return transforms.ghosh(sample)
