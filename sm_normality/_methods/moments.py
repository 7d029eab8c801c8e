"""Skewness-and-tails tests designed for independent data."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._inputs.arguments import check_flag, check_integer
from .._nulls.laws import TwoSidedNormal
from .._nulls.statistic import LimitingLaw, Traits
from .._statistics import moments
from .._statistics.batch import Batch
from .._typing import FloatArray
from .base import NormalityTest, SumOfSquares, chi_squared
from .registry import register


@register("jb")
class JarqueBera(SumOfSquares):
    """
    Jarque-Bera test of skewness and kurtosis.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    :math:`n[S^2/6+(K-3)^2/24]`, for skewness S and kurtosis K. Asymptotically chi-square(2).

    References
    ----------
    Psaradakis and Vávra (2020), equation (2).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.JarqueBera(sunspots).fit(reps=99, rng=0).statistic, 3)
    52.216
    """

    title = "Jarque-Bera"

    def _parts(self, sample: Batch) -> FloatArray:
        return moments.jarque_bera_parts(sample)

    def _traits(self) -> Traits:
        return replace(super()._traits(), tabulated=self.compute)


@register("urzua")
class Urzua(SumOfSquares):
    r"""
    Urzúa's Jarque-Bera test with exact small-sample moments.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    :math:`S^2/\text{var}(S)+(K-\text{E}K)^2/\text{var}(K)`, for skewness S and kurtosis K.
    Asymptotically chi-square(2).

    References
    ----------
    Domański and Szczepocki (2020), equation (8), without its factor n.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.Urzua(sunspots).fit(reps=99, rng=0).statistic, 3)
    53.524
    """

    title = "Urzúa"

    def _parts(self, sample: Batch) -> FloatArray:
        return moments.urzua_parts(sample)


@register("k2")
class DAgostinoPearson(SumOfSquares):
    """
    D'Agostino and Pearson's K-squared test, as in ``scipy.stats.normaltest``.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    The sum of the squares of skewness and kurtosis, each transformed to be nearly standard
    normal. Asymptotically chi-square(2).

    References
    ----------
    Domański and Szczepocki (2020), section 2.1.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.DAgostinoPearson(sunspots).fit(reps=99, rng=0).statistic, 3)
    40.262
    """

    title = "D'Agostino-Pearson"

    def _parts(self, sample: Batch) -> FloatArray:
        return moments.dagostino_pearson_parts(sample)


@register("dh")
class DoornikHansen(SumOfSquares):
    """
    Doornik-Hansen test, which allows for the dependence of kurtosis on skewness.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    The skewness score of :class:`DAgostinoPearson`, and a cube-root transform of the kurtosis
    given the skewness, squared and added. Asymptotically chi-square(2).

    References
    ----------
    Domański and Szczepocki (2020), section 2.4.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.DoornikHansen(sunspots).fit(reps=99, rng=0).statistic, 3)
    103.974
    """

    title = "Doornik-Hansen"

    def _parts(self, sample: Batch) -> FloatArray:
        return moments.doornik_hansen_parts(sample)


@register("rjb")
class GelGastwirth(SumOfSquares):
    r"""
    Gel and Gastwirth's robust Jarque-Bera test, strong against heavy tails.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    :math:`n[(m_3/J^3)^2/6+(m_4/J^4-3)^2/64]`, where J is :math:`\sqrt{\pi/2}` times the mean
    absolute deviation from the median. Asymptotically chi-square(2).

    References
    ----------
    Domański and Szczepocki (2020), equation (12).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.GelGastwirth(sunspots).fit(reps=99, rng=0).statistic, 3)
    57.075
    """

    title = "Gel-Gastwirth"

    def _parts(self, sample: Batch) -> FloatArray:
        return moments.gel_gastwirth_parts(sample)


@register("hermite")
@dataclass(eq=False, repr=False, kw_only=True)
class Hermite(SumOfSquares):
    r"""
    Bontemps and Meddahi's Hermite-polynomial test for independent data.

    Parameters
    ----------
    <data, missing>
    degree : int, default 6
        Highest polynomial degree.

    Notes
    -----
    :math:`n\sum_{k=3}^{\text{degree}}\overline{H_k(z)}^2`, with orthonormal polynomials and
    divisor n - 1 in z. Asymptotically chi-square(degree - 2).

    References
    ----------
    Domański and Szczepocki (2020), equation (13).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.Hermite(sunspots).fit(reps=99, rng=0).statistic, 3)
    66.108
    """

    degree: int = 6

    title = "Hermite"

    def __post_init__(self) -> None:
        self.min_nobs = max(self.min_nobs, check_integer("degree", self.degree, 3, 20))

    def _parts(self, sample: Batch) -> FloatArray:
        return moments.hermite_parts(sample, self.degree)

    def _traits(self) -> Traits:
        return Traits(limit=chi_squared(self.degree - 2))


@register("xapd")
@dataclass(eq=False, repr=False, kw_only=True)
class DesgagneLafaye(SumOfSquares):
    r"""
    Desgagné and Lafaye de Micheaux's test of second-power skewness and kurtosis.

    Parameters
    ----------
    <data, missing>
    corrected : bool, default True
        Apply the small-sample corrections.

    Notes
    -----
    The means of :math:`z|z|` and :math:`z^2\log|z|`, standardised, squared and added. With the
    correction it is close to chi-square(2) from n = 10.

    References
    ----------
    Domański and Szczepocki (2020), equations (22) and (23).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.DesgagneLafaye(sunspots).fit(reps=99, rng=0).statistic, 3)
    73.278
    """

    corrected: bool = True

    title = "Desgagné-Lafaye de Micheaux"

    def __post_init__(self) -> None:
        check_flag("corrected", self.corrected)

    def _parts(self, sample: Batch) -> FloatArray:
        return moments.desgagne_lafaye_parts(sample, self.corrected)


@register("bonett_seier")
class BonettSeier(NormalityTest):
    r"""
    Bonett and Seier's two-sided test of Geary's kurtosis.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    :math:`(\omega-3)\sqrt{n+2}/3.54` with :math:`\omega=-13.29\log\overline{|z|}`; positive for
    heavy tails. Asymptotically standard normal. Critical values are for its absolute value.

    References
    ----------
    Domański and Szczepocki (2020), equation (17).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.BonettSeier(sunspots).fit(reps=99, rng=0).statistic, 3)
    -0.934
    """

    title = "Bonett-Seier"
    tail = "both"

    def compute(self, sample: Batch) -> FloatArray:
        return moments.bonett_seier(sample)

    def _traits(self) -> Traits:
        return Traits(limit=LimitingLaw(lambda batch: TwoSidedNormal()))


@register("kl1")
@dataclass(eq=False, repr=False, kw_only=True)
class StengosWu(SumOfSquares):
    r"""
    Stengos and Wu's maximum-entropy score test.

    Parameters
    ----------
    <data, missing>
    odd, even : callable, optional
        Elementwise moment functions to use in place of ``arctan(z)`` and ``log(1 + z**2)``.

    Notes
    -----
    :math:`n[50.54269\,\overline{\arctan{z}}^2+32.027545(\overline{\log(1+z^2)}-0.5334532)^2]`.
    For other functions the constants come from quadrature. Asymptotically chi-square(2).

    References
    ----------
    Paolella (2015), section 5.3.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.StengosWu(sunspots).fit(reps=99, rng=0).statistic, 3)
    65.084
    """

    odd: moments.Elementwise | None = None
    even: moments.Elementwise | None = None

    title = "Stengos-Wu"

    def __post_init__(self) -> None:
        self._conditions = [
            (np.arctan, 0.0, -50.54269) if self.odd is None else _condition("odd", self.odd),
            (moments.log_one_plus_square, 0.5334532, -32.027545)
            if self.even is None
            else _condition("even", self.even),
        ]

    def _parts(self, sample: Batch) -> FloatArray:
        return np.column_stack([moments.entropy_score(sample, *c) for c in self._conditions])


def _condition(parity: str, function: Any) -> tuple[moments.Elementwise, float, float]:
    """A moment function with its mean and precision."""
    if not callable(function):
        raise TypeError(f"{parity} must be an elementwise function, not {function!r}.")
    z = np.linspace(0.05, 5, 34)
    if not np.allclose(function(-z), function(z) * (-1 if parity == "odd" else 1)):
        raise ValueError(
            f"{parity} must be an {parity} function, or the two scores are correlated."
        )
    mean, precision = moments.entropy_constants(function, 3 if parity == "odd" else 4)
    if not math.isfinite(precision):
        raise ValueError(
            f"The {parity} function only measures the mean or the variance, which standardising "
            "fixes. Choose one that is not a polynomial of degree 2 or less."
        )
    return function, mean, precision
