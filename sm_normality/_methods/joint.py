"""Tests that several series are jointly normal. y stands for the centred, whitened rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.sample import JointSample, Sample
from .._nulls.laws import ChiSquared, Lognormal, TwoSidedNormal
from .._nulls.statistic import LimitingLaw, Piece, Statistic, Traits
from .._statistics import joint_moments, pairwise
from .._statistics.batch import Batch
from .._statistics.joint_batch import SKEWNESS_COST, JointBatch
from .._typing import FloatArray
from .base import ClassStatistic, NormalityTest
from .registry import register

_JOINT = Traits(
    joint=True,
    hypothesis="At each date the series are jointly normal.",
    hypothesis_of_rows="In each row the series are jointly normal.",
)
# One value of the longest sample takes about a quarter of a minute.
_PAIRWISE = replace(_JOINT, pairwise=True, cost=0.25, max_nobs=100_000)
_WITH_SKEWNESS = replace(_JOINT, cubic_cost=SKEWNESS_COST)


class _JointTest(NormalityTest):
    """Its `_measure` has the statistic in its first column, and then any pieces."""

    def _measure(self, sample: JointBatch) -> FloatArray:
        raise NotImplementedError

    def compute(self, sample: Any) -> FloatArray:
        return self._measure(sample)[:, 0]

    def _statistic(self) -> Statistic:
        return _JointStatistic(self, self._traits())


class _JointStatistic(ClassStatistic):
    def __init__(self, test: _JointTest, traits: Traits) -> None:
        super().__init__(test, traits)
        self._measure = test._measure
        if not self.builtin:
            self.traits = replace(self.traits, pieces=None)

    def check(self, sample: Sample) -> None:
        if not isinstance(sample, JointSample):
            raise ValueError(
                f"{self.name} tests several series at once, and this tests one at a time. Use "
                "joint_normality_test."
            )

    def measure(self, batch: Batch) -> FloatArray:
        assert isinstance(batch, JointBatch)
        return self._measure(batch) if self.builtin else super().measure(batch)


@register("mardia")
class Mardia(_JointTest):
    r"""
    Mardia's test of multivariate skewness and kurtosis.

    Parameters
    ----------
    <joint data, missing>

    Notes
    -----
    The statistic of :class:`MardiaSkewness` plus the square of that of :class:`MardiaKurtosis`.
    It is unchanged by any invertible linear map of the series.

    References
    ----------
    Mardia (1970). Measures of multivariate skewness and kurtosis with applications.
    *Biometrika* 57.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realinv"]].pct_change()
    >>> round(smn.Mardia(growth).fit(reps=99, rng=0).statistic, 2)
    68.11
    """

    title = "Mardia"

    def _measure(self, sample: JointBatch) -> FloatArray:
        parts = joint_moments.mardia_skewness(sample), joint_moments.mardia_kurtosis(sample) ** 2
        return np.column_stack([parts[0] + parts[1], *parts])

    def _traits(self) -> Traits:
        df = joint_moments.mardia_df
        return replace(
            _WITH_SKEWNESS,
            limit=LimitingLaw(lambda batch: ChiSquared(df(batch.dimension) + 1)),
            pieces=lambda count: [Piece(None, "skewness", df(count)), Piece(None, "kurtosis", 1)],
        )


@register("mardia_skew")
class MardiaSkewness(_JointTest):
    r"""
    Mardia's test of multivariate skewness.

    Parameters
    ----------
    <joint data, missing>

    Notes
    -----
    With y the whitened rows, :math:`\frac{n}{6}\sum_{abc}(\overline{y_ay_by_c})^2`. For many
    independent rows of p series it is chi-square with p (p + 1) (p + 2) / 6 degrees of freedom.

    References
    ----------
    Mardia (1970). Measures of multivariate skewness and kurtosis with applications.
    *Biometrika* 57.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realinv"]].pct_change()
    >>> round(smn.MardiaSkewness(growth).fit(reps=99, rng=0).statistic, 2)
    24.06
    """

    title = "Mardia Skewness"

    def _measure(self, sample: JointBatch) -> FloatArray:
        return joint_moments.mardia_skewness(sample)[:, None]

    def _traits(self) -> Traits:
        limit = LimitingLaw(lambda batch: ChiSquared(joint_moments.mardia_df(batch.dimension)))
        return replace(_WITH_SKEWNESS, limit=limit)


@register("mardia_kurtosis")
class MardiaKurtosis(_JointTest):
    r"""
    Mardia's two-sided test of multivariate kurtosis.

    Parameters
    ----------
    <joint data, missing>

    Notes
    -----
    With y the whitened rows, :math:`(\overline{|y|^4}-p(p+2))/\sqrt{8p(p+2)/n}`: standard normal
    for many independent rows of p series.

    References
    ----------
    Mardia (1970). Measures of multivariate skewness and kurtosis with applications.
    *Biometrika* 57.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realinv"]].pct_change()
    >>> round(smn.MardiaKurtosis(growth).fit(reps=99, rng=0).statistic, 2)
    6.64
    """

    title = "Mardia Kurtosis"
    tail = "both"

    def _measure(self, sample: JointBatch) -> FloatArray:
        return joint_moments.mardia_kurtosis(sample)[:, None]

    def _traits(self) -> Traits:
        return replace(_JOINT, limit=LimitingLaw(lambda batch: TwoSidedNormal()))


def _series_pieces(count: int) -> list[Piece]:
    moments = ("skewness", "kurtosis")
    return [
        *(Piece(None, moment, count) for moment in moments),
        *(Piece(i, moment, 1) for i in range(count) for moment in moments),
        *(Piece(i, "both", 2) for i in range(count)),
    ]


class _SumOverSeries(_JointTest):
    """Adds up the squared skewness and kurtosis scores of the whitened series."""

    def _scores(self, sample: JointBatch) -> FloatArray:
        raise NotImplementedError

    def _measure(self, sample: JointBatch) -> FloatArray:
        squares = self._scores(sample) ** 2
        sums = squares.sum(axis=(1, 2)), squares.sum(axis=1)
        return np.column_stack([*sums, squares.reshape(len(squares), -1), squares.sum(axis=2)])

    def _traits(self) -> Traits:
        limit = LimitingLaw(lambda batch: ChiSquared(2 * batch.dimension))
        return replace(_JOINT, limit=limit, pieces=_series_pieces)


@register("doornik_hansen")
class JointDoornikHansen(_SumOverSeries):
    r"""
    Doornik and Hansen's test of several series.

    Parameters
    ----------
    <joint data, missing>

    Notes
    -----
    The sum of :class:`DoornikHansen` over the standardised series, once they are multiplied by
    the symmetric inverse root of their correlation matrix. It depends on neither their units nor
    their order. For many independent rows of p series it is chi-square(2p).

    References
    ----------
    Doornik and Hansen (2008). An omnibus test for univariate and multivariate normality. *Oxford
    Bulletin of Economics and Statistics* 70.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realinv"]].pct_change()
    >>> round(smn.JointDoornikHansen(growth).fit(reps=99, rng=0).statistic, 2)
    43.41
    """

    title = "Doornik-Hansen"

    def _scores(self, sample: JointBatch) -> FloatArray:
        return joint_moments.doornik_hansen_scores(sample)


@register("lutkepohl")
class Lutkepohl(_SumOverSeries):
    r"""
    Lütkepohl's multivariate Jarque-Bera test, which is statsmodels' own for a VAR.

    Parameters
    ----------
    <joint data, missing>

    Notes
    -----
    The sum of :class:`JarqueBera` over the series, each net of those before it, so it depends on
    their order. For many independent rows of p series it is chi-square(2p).

    References
    ----------
    Lütkepohl (2005). *New Introduction to Multiple Time Series Analysis*, section 4.5.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realinv"]].pct_change()
    >>> round(smn.Lutkepohl(growth).fit(reps=99, rng=0).statistic, 2)
    28.85
    """

    title = "Lutkepohl"

    def _scores(self, sample: JointBatch) -> FloatArray:
        return joint_moments.lutkepohl_scores(sample)


@register("hz")
class HenzeZirkler(_JointTest):
    r"""
    Henze and Zirkler's characteristic-function test.

    Parameters
    ----------
    <joint data, missing>

    Notes
    -----
    The weighted squared distance between the characteristic function of the whitened rows and the
    normal's; about lognormal for independent rows. Time grows like n squared, and memory like n.

    References
    ----------
    Henze and Zirkler (1990). A class of invariant consistent tests for multivariate normality.
    *Communications in Statistics: Theory and Methods* 19.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realinv"]].pct_change()
    >>> round(smn.HenzeZirkler(growth).fit(reps=99, rng=0).statistic, 2)
    2.12
    """

    title = "Henze-Zirkler"

    def _measure(self, sample: JointBatch) -> FloatArray:
        return pairwise.henze_zirkler(sample)[:, None]

    def _traits(self) -> Traits:
        moments = pairwise.henze_zirkler_moments
        return replace(
            _PAIRWISE, limit=LimitingLaw(lambda b: Lognormal(*moments(b.nobs, b.dimension)))
        )


@register("energy")
class Energy(_JointTest):
    r"""
    Székely and Rizzo's energy test.

    Parameters
    ----------
    <joint data, missing>

    Notes
    -----
    :math:`n(2E|y-Z|-E|Z-Z'|-E|y-y'|)`, for whitened rows y and standard normal Z. It has no
    asymptotic null. Time grows like n squared, and memory like n.

    References
    ----------
    Székely and Rizzo (2005). A new test for multivariate normality. *Journal of Multivariate
    Analysis* 93.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realinv"]].pct_change()
    >>> round(smn.Energy(growth).fit(reps=99, rng=0).statistic, 2)
    2.04
    """

    title = "Energy"

    def _measure(self, sample: JointBatch) -> FloatArray:
        return pairwise.energy(sample)[:, None]

    def _traits(self) -> Traits:
        return _PAIRWISE


@register("el_bouch")
class ElBouch(_JointTest):
    r"""
    El Bouch, Michel and Comon's two-sided kurtosis test for dependent rows.

    Parameters
    ----------
    <joint data, missing>

    Notes
    -----
    Mardia's kurtosis, standardised by the mean and the variance that the sample's autocovariances
    at every lag imply. Asymptotically standard normal under short memory. The manual has the
    formulas, which extend the paper's to any number of series.

    References
    ----------
    El Bouch, Michel and Comon (2022). A normality test for multivariate dependent samples.
    *Signal Processing* 201.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realinv"]].pct_change()
    >>> round(smn.ElBouch(growth).fit(reps=99, rng=0).statistic, 2)
    6.77
    """

    title = "El Bouch"
    tail = "both"

    def _measure(self, sample: JointBatch) -> FloatArray:
        return joint_moments.el_bouch(sample)[:, None]

    def _traits(self) -> Traits:
        limit = LimitingLaw(lambda batch: TwoSidedNormal(), allows_dependence=True)
        return replace(_JOINT, cost=4.0, cubic_cost=0.03, limit=limit)
