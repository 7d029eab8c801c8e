"""Four-moment tests for any distribution that has four moments."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from .._inputs.arguments import check_choice, check_flag, check_numbers
from .._inputs.sample import Sample
from .._notes import Kind
from .._nulls.statistic import Statistic, Traits
from .._statistics import amiri
from .._statistics.batch import Batch
from .._statistics.families import Family
from .._typing import FloatArray
from .._warnings import AccuracyWarning
from .base import AnyDistribution, ClassStatistic
from .registry import register

_ESTIMATED_SHAPE = Kind(
    "estimated_shape",
    "With an estimated shape this statistic's null distribution depends on that shape, and the "
    "p-value can be much too high. Prefer ad_mc with this dist.",
    AccuracyWarning,
)


def _require_moments(name: str, family: Family | None, values: FloatArray | None) -> None:
    if family is not None and not family.has_four_moments(values):
        raise ValueError(
            f"{name} needs a distribution with four finite moments, and "
            f"{family.describe()}{'' if values is None else ' as fitted'} lacks them. "
            "Use a test such as ad_mc with this dist."
        )


class _NeedsMoments(ClassStatistic):
    def check(self, sample: Sample) -> None:
        _require_moments(self.name, self.traits.family, sample.values)


class _MomentGaps(_NeedsMoments):
    """Keeps the four gaps, since their weights may come from the replicates."""

    def measure(self, batch: Batch) -> FloatArray:
        return amiri.moment_gaps(batch)

    def reduce(self, measures: FloatArray) -> FloatArray:
        weights = amiri.inverse_variances(measures[1:]) if self.traits.pooled else 1.0
        return (weights * measures**2).sum(axis=1)


class _FourMoments(AnyDistribution):
    def __post_init__(self) -> None:
        super().__post_init__()
        # Where no shape is to be estimated, the data cannot change the answer.
        if self._resolved is not None and not self._resolved.estimates_shape:
            _require_moments(self.name, self._resolved, None)

    def _statistic(self) -> Statistic:
        return _NeedsMoments(self, self._traits())

    def _traits(self) -> Traits:
        family = self._resolved
        notes = (_ESTIMATED_SHAPE(),) if family is not None and family.estimates_shape else ()
        return Traits(family=family, suits_resampling=True, simulation_notes=notes)


@register("amiri_d", weighted=False)
@register("amiri_dw", weighted=True)
@dataclass(eq=False, repr=False, kw_only=True)
class GeneralizedJarqueBera(_FourMoments):
    """
    The Jarque-Bera idea for any distribution with four moments.

    Parameters
    ----------
    <data, missing, dist, known_params>
    weighted : bool, default False
        Weight each gap by the inverse of its variance over the replicates (DW, not D).

    Notes
    -----
    The sum of the squared gaps in mean, variance, skewness and kurtosis between the sample and
    the fitted distribution. The sample and every replicate are first standardised by their own
    estimates; a moment which that makes constant gets weight 0.

    References
    ----------
    Amiri, von Rosen and Zwanzig (2009), equation (4).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.GeneralizedJarqueBera(sunspots).fit(reps=99, rng=0).statistic, 3)
    1.141
    """

    weighted: bool = field(default=False, repr=False)

    title = "Generalised Jarque-Bera"

    def __post_init__(self) -> None:
        check_flag("weighted", self.weighted)
        self.name = "amiri_dw" if self.weighted else "amiri_d"
        self.title = f"{'Weighted generalised' if self.weighted else 'Generalised'} Jarque-Bera"
        super().__post_init__()

    def _statistic(self) -> Statistic:
        return _MomentGaps(self, replace(self._traits(), width=4, pooled=bool(self.weighted)))


@register("amiri_g")
@dataclass(eq=False, repr=False, kw_only=True)
class AmiriG(_FourMoments):
    r"""
    Amiri, von Rosen and Zwanzig's G test, for any distribution with four moments.

    Parameters
    ----------
    <data, missing, dist, known_params>
    nodes : sequence of five floats or "quantile", default (1, 2, 3, 4, 5)
        "quantile" takes each sample's own 10, 25, 50, 70 and 85% points.

    Notes
    -----
    :math:`\lVert{U^{-1}(\hat\theta-\theta)}\rVert^2`, where :math:`\theta` holds the mean and
    the next three central moments of the standardised data, and U is the Vandermonde matrix of
    five nodes.

    References
    ----------
    Amiri, von Rosen and Zwanzig (2009), equation (19).

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> round(smn.AmiriG(sunspots).fit(reps=99, rng=0).statistic, 3)
    15.911
    """

    nodes: Sequence[float] | str = (1, 2, 3, 4, 5)

    title = "Amiri G"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._nodes = None
        if isinstance(self.nodes, str):
            check_choice("nodes", self.nodes, ("quantile",))
            return
        self._nodes = check_numbers("nodes", self.nodes)
        if len(self._nodes) != 5:
            raise ValueError('nodes must be five distinct numbers, or "quantile".')

    def compute(self, sample: Batch) -> FloatArray:
        return amiri.amiri_g(sample, self._nodes)
