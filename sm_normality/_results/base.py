"""What every kind of result does, and what the result of any test does besides."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from statsmodels.iolib.summary import Summary

from .._inputs.arguments import check_level
from .._reports.bibliography import references_in
from .._storage import Stored
from .._warnings import AccuracyWarning, warn
from .rows import Brief


class Result(Stored):
    """Of one series or of many. It has a ``summary``, a ``summary_frame`` and a ``plot``."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self.summary().as_html()


class TestResult(Result):
    """A statistic and its p-value. Its `_evidence` has `notes`, `adjustments` and a `floor`."""

    # A subclass has these as fields or as properties.
    if TYPE_CHECKING:
        statistic: float
        pvalue: float
        nobs: int
        seed: int | None
        _evidence: Any

        @property
        def series(self) -> Hashable: ...

        @property
        def pvalue_se(self) -> float: ...

        @property
        def methods_sentence(self) -> str: ...

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __float__(self) -> float:
        return self.pvalue

    @property
    def adjustments(self) -> tuple[str, ...]:
        """What the replicates were put through to match these data, in sentences; often none."""
        return tuple(map(str, self._evidence.adjustments))

    @property
    def references(self) -> tuple[str, ...]:
        """The works that :attr:`methods_sentence` cites."""
        return references_in(self.methods_sentence)

    def reject(self, alpha: float = 0.05) -> bool:
        """
        Whether the p-value is at most `alpha`.

        Parameters
        ----------
        alpha : float, default 0.05
            Significance level.

        Returns
        -------
        bool
            True if the null hypothesis is rejected.

        Warns
        -----
        AccuracyWarning
            If only the p-value's floor keeps it above `alpha`.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> smn.normality_test(sm.datasets.nile.load().data.volume, rng=0).reject(0.001)
        False
        """
        floor = self._evidence.floor
        if check_level(alpha) < self.pvalue <= floor:
            warn(
                f"The p-value is at its floor of {floor:.2g}, so it cannot show whether the "
                f"test rejects at {alpha:g}. Simulate with reps={math.ceil(1 / alpha)} or more.",
                AccuracyWarning,
            )
        return bool(self.pvalue <= alpha)

    def _brief(self) -> Brief:
        """What a table shows of it."""
        evidence = self._evidence
        numbers = self.statistic, self.pvalue, self.pvalue_se, self.nobs, self.seed, evidence.floor
        return Brief(*numbers, evidence.notes, evidence.adjustments)

    def _as_dict(self, entries: dict[str, Any]) -> dict[str, Any]:
        """These entries, after the series' name and before the notes."""
        series = self.series.item() if isinstance(self.series, np.generic) else self.series
        notes = list(map(str, self._evidence.notes))
        return {"series": series, **entries, "notes": notes, "adjustments": list(self.adjustments)}


def simulation_error(pvalue: float, reps: int) -> float:
    """The binomial standard error of a p-value from so many replicates; 0 without any."""
    return math.sqrt(pvalue * (1 - pvalue) / reps) if reps else 0.0
