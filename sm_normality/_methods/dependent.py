"""Tests whose statistics allow for dependence."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._inputs.arguments import check_choice, check_flag, check_integer, check_numbers
from .._notes import Kind
from .._nulls.laws import BenjaminiYekutieli, ChiSquared
from .._nulls.statistic import LimitingLaw, Traits
from .._statistics import bispectrum, long_run, projections, transforms
from .._statistics.batch import Batch
from .._typing import FloatArray
from .._warnings import AccuracyWarning
from .base import NormalityTest, SumOfSquares, chi_squared
from .registry import register

# Its table of frequencies by lags grows faster than the series.
_HINICH_NOBS = 20_000
_TOO_SMALL = Kind(
    "too_small",
    "This asymptotic p-value tends to be too small, even with hundreds of observations. "
    '"{name}_sieve" is more accurate.',
)
_UNRELIABLE = Kind(
    "unreliable",
    "The asymptotic p-value of Hinich's test is unreliable: its size is far from nominal. "
    'Use "hinich_sieve".',
    AccuracyWarning,
)


def _kernel_traits(name: str, df: int, cost: float) -> Traits:
    """Of a statistic weighted by a kernel estimate of a long-run covariance."""
    limit = chi_squared(df, allows_dependence=True, notes=(_TOO_SMALL(name=name),))
    return Traits(cost=cost, limit=limit)


@register("lv")
class LobatoVelasco(SumOfSquares):
    """
    Lobato and Velasco's skewness-kurtosis test for dependent data.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    :math:`n[S^2/(6G_3)+(K-3)^2/(24G_4)]`, where :math:`G_r` sums the r-th powers of the
    autocorrelations at every lag. Asymptotically chi-square(2) under short memory.

    References
    ----------
    Psaradakis and Vávra (2020), equation (4).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.LobatoVelasco(sunspots).fit(reps=99, rng=0).statistic, 3)
    14.972
    """

    title = "Lobato-Velasco"

    def _traits(self) -> Traits:
        return Traits(limit=chi_squared(2, allows_dependence=True))

    def _parts(self, sample: Batch) -> FloatArray:
        return long_run.lobato_velasco_parts(sample)


@register("bn")
@dataclass(eq=False, repr=False, kw_only=True)
class BaiNg(NormalityTest):
    """
    Bai and Ng's skewness-kurtosis test for dependent data.

    Parameters
    ----------
    <data, missing>
    joint : bool, default True
        Use the full covariance; False uses its diagonal, as the equation is printed.
    prewhiten : bool, default False
        Prewhiten with a VAR(1) before smoothing.
    part : {"both", "skewness", "kurtosis"}, default "both"
        Test both moments, or one alone.

    Notes
    -----
    A quadratic form in skewness and excess kurtosis, weighted by the inverse of their Bartlett
    long-run covariance with Andrews' bandwidth. Asymptotically chi-square(2) under short
    memory, or chi-square(1) for one part.

    References
    ----------
    Psaradakis and Vávra (2020), equation (3).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.BaiNg(sunspots).fit(reps=99, rng=0).statistic, 3)
    35.248
    """

    joint: bool = True
    prewhiten: bool = False
    part: str = "both"

    title = "Bai-Ng"
    min_nobs = 10

    def __post_init__(self) -> None:
        check_flag("joint", self.joint)
        check_flag("prewhiten", self.prewhiten)
        self.part = check_choice("part", self.part, ("both", "skewness", "kurtosis"))

    def compute(self, sample: Batch) -> FloatArray:
        terms = long_run.bai_ng_terms(sample, self.prewhiten)
        if self.joint and self.part == "both":
            return long_run.wald(*terms)
        squares = long_run.studentise(*terms) ** 2
        if self.part == "both":
            return squares.sum(axis=1)
        return squares[:, ("skewness", "kurtosis").index(self.part)]

    def _parts(self, sample: Batch) -> FloatArray | None:
        if self.part != "both":
            return None
        return long_run.studentise(*long_run.bai_ng_terms(sample, self.prewhiten))

    def _traits(self) -> Traits:
        return _kernel_traits(self.name, 2 if self.part == "both" else 1, cost=2.0)


@register("bm")
@dataclass(eq=False, repr=False, kw_only=True)
class BontempsMeddahi(NormalityTest):
    """
    Bontemps and Meddahi's Hermite-polynomial test for dependent data.

    Parameters
    ----------
    <data, missing>
    degree : int, default 4
        Highest polynomial degree.

    Notes
    -----
    A quadratic form in the means of the Hermite polynomials from degree 3, weighted by the
    inverse of their Bartlett long-run covariance. Asymptotically chi-square(degree - 2) under
    short memory.

    References
    ----------
    Psaradakis and Vávra (2020), equation (5).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.BontempsMeddahi(sunspots).fit(reps=99, rng=0).statistic, 3)
    40.057
    """

    degree: int = 4

    title = "Bontemps-Meddahi"
    min_nobs = 10

    def __post_init__(self) -> None:
        self.min_nobs = max(self.min_nobs, 2 * check_integer("degree", self.degree, 3, 20))

    def compute(self, sample: Batch) -> FloatArray:
        return long_run.wald(*long_run.bontemps_meddahi_terms(sample, self.degree))

    def _parts(self, sample: Batch) -> FloatArray:
        return long_run.studentise(*long_run.bontemps_meddahi_terms(sample, self.degree))

    def _traits(self) -> Traits:
        return _kernel_traits(self.name, self.degree - 2, cost=2.0)


@register("epps")
@dataclass(eq=False, repr=False, kw_only=True)
class Epps(NormalityTest):
    r"""
    Epps' characteristic-function test for dependent data.

    Parameters
    ----------
    <data, missing>
    lambdas : sequence of float, default (1, 2)
        Where to compare the characteristic functions.

    Notes
    -----
    n times a quadratic form in the gaps between the means of :math:`\cos\lambda{z}` and
    :math:`\sin\lambda{z}` and those of a normal, minimised over its mean and variance. The
    weight is the inverse Bartlett long-run covariance with ``floor(n**0.4)`` lags. For N values
    of lambda it is asymptotically chi-square(2N - 2) under short memory.

    References
    ----------
    Epps (1987). Testing that a stationary time series is Gaussian. *Annals of Statistics* 15.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.Epps(sunspots).fit(reps=99, rng=0).statistic, 3)
    48.53
    """

    lambdas: Sequence[float] = (1.0, 2.0)

    title = "Epps"
    min_nobs = 20

    def __post_init__(self) -> None:
        self._lambdas = check_numbers("lambdas", self.lambdas)
        if len(self._lambdas) < 2 or self._lambdas.min() <= 0:
            raise ValueError("lambdas must hold two or more positive numbers, such as (1, 2).")

    def compute(self, sample: Batch) -> FloatArray:
        return transforms.epps(sample, self._lambdas)

    def _traits(self) -> Traits:
        return _kernel_traits(self.name, 2 * len(self._lambdas) - 2, cost=4.0)


@register("hinich")
class Hinich(NormalityTest):
    """
    Hinich's bispectrum test that the whole process is Gaussian.

    Parameters
    ----------
    <data, missing>

    Notes
    -----
    The squared normalised bispectrum, summed over ``k = n // 10`` frequency pairs, with a
    flat-top lag window of width ``floor(n**(1/3))``. Time grows like ``n**(5/3)``, and n is
    limited to 20,000. The asymptotic chi-square(2k) is unreliable, and warns.

    References
    ----------
    Psaradakis and Vávra (2020), equation (11).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.Hinich(sunspots).fit(reps=99, rng=0).statistic, 3)
    4829.52
    """

    title = "Hinich"
    min_nobs = 30

    def compute(self, sample: Batch) -> FloatArray:
        return bispectrum.hinich(sample)

    def _traits(self) -> Traits:
        limit = LimitingLaw(
            lambda batch: ChiSquared(2 * (batch.nobs // 10)),
            allows_dependence=True,
            notes=(_UNRELIABLE(),),
        )
        hypothesis = "The process is Gaussian, so its bispectrum is zero."
        return Traits(max_nobs=_HINICH_NOBS, cost=5.0, hypothesis=hypothesis, limit=limit)


@register("rp")
@dataclass(eq=False, repr=False, kw_only=True)
class RandomProjection(NormalityTest):
    """
    The random-projection test that the whole process is Gaussian.

    It can see a non-Gaussian process whose values, taken one at a time, are normal.

    Parameters
    ----------
    <data, missing>
    projections : int, default 4
        How many random filters of the series are tested; an even number.
    projection_seed : int, default 0
        Draws the filters. It is apart from ``rng``, so that the statistic does not change from
        run to run.

    Notes
    -----
    Half of the filters stay close to the series, and half mix in its past. They are tested in
    turn by :class:`LobatoVelasco` and :class:`Epps`. The statistic is minus the log of Benjamini
    and Yekutieli's joint p-value of those tests. Replicates go through the same filters.

    References
    ----------
    Nieto-Reyes, Cuesta-Albertos and Gamboa (2014). A random-projection based test of Gaussianity
    for stationary processes. *Computational Statistics and Data Analysis* 75.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> smn.RandomProjection(sm.datasets.sunspots.load().endog).fit(reps=99, rng=0).reject()
    True
    """

    projections: int = 4
    projection_seed: int = 0

    title = "Random Projection"
    min_nobs = 20

    def __post_init__(self) -> None:
        if check_integer("projections", self.projections, 2, 1000) % 2:
            raise ValueError("projections must be even, since there are two kinds. Try 4.")
        seed = check_integer("projection_seed", self.projection_seed, 0)
        self._filters = projections.draw_filters(self.projections, seed)

    def compute(self, sample: Batch) -> FloatArray:
        return projections.random_projection(sample, self._filters)

    def _traits(self) -> Traits:
        return Traits(
            cost=3.0 * self.projections,
            hypothesis="The process is Gaussian, so every linear filter of it is normal.",
            limit=LimitingLaw(
                lambda batch: BenjaminiYekutieli(),
                allows_dependence=True,
                notes=(_TOO_SMALL(name=self.name),),
            ),
        )
