"""Several statistics as one test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._inputs.sample import Sample
from .._nulls.replicates import extremeness, fisher_statistic
from .._nulls.tables import TableLaw
from .._statistics.batch import Batch
from .._statistics.families import Family
from .._typing import FloatArray
from .base import NormalityTest
from .registry import build_test, register


@register("combined")
@register("msp_jb", tests=("msp", "jb"))
@dataclass(eq=False, repr=False, kw_only=True)
class Combined(NormalityTest):
    """
    One test from several, whose p-value allows for their dependence.

    Parameters
    ----------
    data : array_like, DataFrame or fitted model
        One series, or one series a column.
    missing : {"drop", "raise"}, default "drop"
        What to do with missing values inside a series.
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

    _pooled = True

    def __post_init__(self) -> None:
        if isinstance(self.tests, str) or not len(self.tests):
            raise ValueError(
                'tests must be a list of one or more statistics, such as ["ad", "jb"].'
            )
        members = self._members = [_member(test) for test in self.tests]
        if any(member._family != members[0]._family for member in members):
            raise ValueError("The tests in one Combined must all have the same dist.")
        names = [member.name for member in members]
        is_pair = sorted(names) == ["jb", "msp"] and all(m._has_table for m in members)
        self.name = "msp_jb" if is_pair else "combined"
        self.title = f"Combined ({', '.join(names)})"
        self.min_nobs = max(member.min_nobs for member in members)
        self._max_nobs = min(member._max_nobs for member in members)
        self._cost = sum(member._cost for member in members)
        self._width = sum(member._width for member in members)
        self._suits_semiparametric = all(member._suits_semiparametric for member in members)

    @property
    def _family(self) -> Family | None:
        return self._members[0]._family

    def _check(self, sample: Sample) -> None:
        for member in self._members:
            member._check(sample)

    def _measure(self, sample: Batch) -> FloatArray:
        return np.hstack([member._measure(sample) for member in self._members])

    def _reduce(self, measures: FloatArray) -> FloatArray:
        edges = np.cumsum([member._width for member in self._members])[:-1]
        members = zip(self._members, np.hsplit(measures, edges), strict=True)
        return fisher_statistic([extremeness(m._reduce(columns), m.tail) for m, columns in members])

    def _tabulated(self, sample: Batch) -> FloatArray:
        pvalues = [
            TableLaw(member.name, sample.nobs).unclipped_pvalue(member.compute(sample))
            for member in self._members
        ]
        return -np.log(pvalues).sum(axis=0)


def _member(method: Any) -> NormalityTest:
    test, null, _ = build_test(method, {})
    if null is not None:
        raise ValueError(
            f"The tests in a Combined share its null: write {test.name!r}, not {method!r}."
        )
    return test
