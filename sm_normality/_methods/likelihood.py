"""Likelihood-ratio tests against one alternative family."""

from dataclasses import dataclass, field

from .._inputs.arguments import check_choice
from .._nulls.statistic import Traits
from .._statistics import likelihood
from .._statistics.batch import Batch
from .._typing import FloatArray
from .base import NormalityTest
from .registry import register


@register("lr_t", alternative="t")
@register("lr_skewnorm", alternative="skewnorm")
@dataclass(eq=False, repr=False, kw_only=True)
class LikelihoodRatio(NormalityTest):
    """
    Likelihood ratio against one family: near the most power that any test has against it.

    Parameters
    ----------
    <data, missing>
    alternative : {"t", "skewnorm"}, default "t"
        The alternative family.

    Notes
    -----
    Twice the log of the ratio of the maximised likelihoods, with location and scale free.
    Student's t has at least 1 degree of freedom. Use it as an envelope in power studies; it may
    miss other departures.

    References
    ----------
    Paolella (2015), section 6.3.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> test = smn.LikelihoodRatio(sunspots, alternative="skewnorm")
    >>> round(test.fit(reps=99, rng=0).statistic, 3)
    143.072
    """

    alternative: str = field(default="t", repr=False)

    title = "Likelihood ratio"

    def _traits(self) -> Traits:
        return Traits(cost=20.0)

    def __post_init__(self) -> None:
        self.alternative = check_choice("alternative", self.alternative, ("t", "skewnorm"))
        self.name = f"lr_{self.alternative}"
        family = "Student's t" if self.alternative == "t" else "skew-normal"
        self.title = f"Likelihood ratio ({family})"

    def compute(self, sample: Batch) -> FloatArray:
        if self.alternative == "t":
            return likelihood.student_t_ratio(sample)
        return likelihood.skew_normal_ratio(sample)
