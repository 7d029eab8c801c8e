"""Several statistics as one test."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._inputs.sample import Sample
from .._nulls.replicates import extremeness, fisher_statistic
from .._nulls.statistic import Statistic, Traits
from .._nulls.tables import TABULATED, TableLaw, TableNull
from .._statistics.batch import Batch
from .._typing import FloatArray
from .base import ClassStatistic, NormalityTest, detached, statistic_of
from .registry import build_test, register


@register("combined")
@register("msp_jb", tests=("msp", "jb"))
@dataclass(eq=False, repr=False, kw_only=True)
class Combined(NormalityTest):
    """
    One test from several, whose p-value allows for their dependence.

    Parameters
    ----------
    <data, missing>
    tests : sequence, default ("jb", "ad", "xapd")
        Names of statistics, functions, test classes, or instances with their options
        set, such as ``Hermite(None, degree=4)``.

    Notes
    -----
    Minus the sum of the logs of the tests' p-values, each ranked within one pool of the
    sample and its replicates. The statistic therefore depends on ``reps`` and the seed.

    References
    ----------
    Paolella (2015), section 6.1.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> smn.Combined(sunspots, tests=["sw", "lv"]).fit(rng=0).reject()
    True
    """

    tests: Sequence[Any] = field(default=("jb", "ad", "xapd"), kw_only=False, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.tests, str) or not len(self.tests):
            raise ValueError(
                'tests must be a list of one or more statistics, such as ["ad", "jb"].'
            )
        self._members = [_member(test) for test in self.tests]
        members = [statistic_of(member) for member in self._members]
        if any(member.traits.family != members[0].traits.family for member in members):
            raise ValueError("The tests in one Combined must all have the same dist.")
        if any(member.traits.joint for member in members):
            raise ValueError("Combined is for tests of one series. Use battery for joint tests.")
        names = [member.name for member in members]
        is_pair = sorted(names) == ["jb", "msp"] and all(map(TableNull().accepts, members))
        self.name = "msp_jb" if is_pair else "combined"
        self.title = f"Combined ({', '.join(names)})"
        self.min_nobs = max(member.min_nobs for member in members)

    def _statistic(self) -> Statistic:
        return _FisherCombination(self, [statistic_of(member) for member in self._members])


class _FisherCombination(ClassStatistic):
    """Keeps every member's measures, and ranks them once the replicates are in."""

    def __init__(self, test: Combined, members: list[Statistic]) -> None:
        self.members, each = members, [member.traits for member in members]
        traits = Traits(
            max_nobs=min(traits.max_nobs for traits in each),
            cost=sum(traits.cost for traits in each),
            family=each[0].family,
            width=sum(traits.width for traits in each),
            pooled=True,
            members=tuple(member.name for member in members),
            suits_resampling=all(traits.suits_resampling for traits in each),
            tabulated=self._from_tables if test.name in TABULATED else None,
        )
        super().__init__(test, traits)

    def check(self, sample: Sample) -> None:
        for member in self.members:
            member.check(sample)

    def measure(self, batch: Batch) -> FloatArray:
        return np.hstack([member.measure(batch) for member in self.members])

    def reduce(self, measures: FloatArray) -> FloatArray:
        edges = np.cumsum([member.traits.width for member in self.members])[:-1]
        members = zip(self.members, np.hsplit(measures, edges), strict=True)
        return fisher_statistic([extremeness(m.reduce(columns), m.tail) for m, columns in members])

    def _from_tables(self, batch: Batch) -> FloatArray:
        pvalues = [
            TableLaw(member.name, batch.nobs).unclipped_pvalue(member.measure(batch)[:, 0])
            for member in self.members
        ]
        return -np.log(pvalues).sum(axis=0)


def _member(method: Any) -> NormalityTest:
    test, null, _ = build_test(method, {})
    if null is not None:
        raise ValueError(
            f"The tests in a Combined share its null: write {test.name!r}, not {method!r}."
        )
    return detached(test)
