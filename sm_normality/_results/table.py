"""The results of several series, or several tests."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._nulls.replicates import extremeness
from .._reports.facts import RowFacts
from .._reports.tables import TableText, lay_out
from . import diagnosing
from .base_tables import TestTable
from .single import NormalityResults, evidence_of, facts_of, frame_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class NormalityTable(TestTable[NormalityResults]):
    """
    The results of several series, or of several tests.

    Look one up by series, by method, or by both: ``table["gdp"]``, ``table["ad_sieve"]``,
    ``table["gdp", "ad_sieve"]``. A key that fits several rows gives a table of them, as does a
    list of keys: ``table[["gdp", "cpi"]]``.
    Iterating gives the results that exist, in order.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> macro = sm.datasets.macrodata.load().data
    >>> table = smn.normality_test(macro[["realgdp", "realinv"]].pct_change(), rng=0)
    >>> len(table), table["realinv"].nobs
    (2, 202)
    """

    def __repr__(self) -> str:
        series = len({row.position for row in self._rows if not row.is_time})
        methods = ", ".join(dict.fromkeys(row.method for row in self._rows))
        return f"<NormalityTable: {series} series; {methods}>"

    @property
    def overall_pvalue(self) -> float | pd.Series | None:
        """From :func:`battery`, one valid p-value over its tests; for several series, a Series."""
        rows = list({row.position: row for row in self._rows}.values())
        if len(rows) == 1 or rows[0].overall is None:
            return rows[0].overall
        names = pd.Index([row.series for row in rows])
        return pd.Series([row.overall for row in rows], names, name="overall_pvalue")

    def summary_frame(self) -> pd.DataFrame:
        """
        The table as a DataFrame, one row a series and method.

        Returns
        -------
        DataFrame
            Columns ``series``, ``method``, ``statistic``, ``pvalue``, ``pvalue_se``, ``nobs``,
            ``skew``, ``kurtosis``, ``sieve_order`` and ``note``. A row that could not be tested
            has its count of values, NaN, and the reason in ``note``. ``by=`` adds its keys,
            :func:`battery` adds ``overall_pvalue``, and :meth:`adjust` adds ``pvalue_adjusted`` and
            ``reject``, which is missing where there was no test. If the rows did not all test the
            same kind of values, ``tested`` says what each did.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> table = smn.battery(sm.datasets.nile.load().data.volume, ["ad", "jb"], rng=0)
        >>> table.summary_frame()[["method", "statistic"]].round(2)
             method  statistic
        0  ad_sieve       1.05
        1  jb_sieve       2.12
        """
        rows, briefs = self._rows, self._briefs
        pairs = list(zip(rows, briefs, strict=True))
        keys = [row.series for row in rows], [row.method for row in rows]
        frame = frame_of(*keys, [brief or row.reason for row, brief in pairs])
        extra: dict[Hashable, Any] = {}
        counts = [brief.nobs if brief else row.count for row, brief in pairs]
        frame["nobs"] = pd.array(counts, "Int64") if None in counts else counts
        tested = [brief.tested if brief else "" for brief in briefs]
        if len(set(tested) - {""}) > 1:
            extra["tested"] = tested
        if rows[0].overall is not None:
            extra["overall_pvalue"] = [row.overall for row in rows]
        return self._completed(frame, extra)

    def diagnose(self, reps: int | None = None, rng: Any = None, **options: Any) -> Any:
        """
        The diagnosis of each series, by its first test.

        Parameters
        ----------
        reps, rng, **options
            As in :func:`diagnose`; `rng` defaults to this table's seed.

        Returns
        -------
        DiagnosisTable
            One row a series.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realgovt"]].pct_change()
        >>> smn.normality_test(growth, rng=0).diagnose()["realgdp"].cause
        'variance_break'
        """
        return diagnosing.diagnose(self, reps=reps, rng=rng, **options)

    def adjust(self, method: str = "fdr_bh", alpha: float = 0.05) -> NormalityTable:
        """
        Correct the p-values for multiple testing, over all the rows that were tested.

        Parameters
        ----------
        method : str, default "fdr_bh"
            A method of ``statsmodels.stats.multitest.multipletests``, such as "holm".
        alpha : float, default 0.05
            The error rate to control.

        Returns
        -------
        NormalityTable
            A new table, whose frame has ``pvalue_adjusted`` and ``reject``.

        Warns
        -----
        NormalityWarning
            If nothing is rejected, and a lone non-normal series could not have been because
            there are too few replicates.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> macro = sm.datasets.macrodata.load().data[["realgdp", "realinv"]]
        >>> table = smn.normality_test(macro.pct_change(), rng=0).adjust("holm")
        >>> table.summary_frame().reject.tolist()
        [True, True]
        """
        advice = (
            "Use a simulated null with reps={needed} or more, which early_stop=True keeps quick; "
            'or "ad_asymptotic", which has no floor.'
        )
        return self._adjusted(method, alpha, "non-normal", advice)

    def plot(self, ax: Axes | None = None, *, alpha: float | None = None) -> Figure:
        """
        Plot the p-values, adjusted if they have been.

        Up to 40 rows are drawn by name; more are ranked against what normal series give, and
        the most extreme are named.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        alpha : float, optional
            The level to mark; by default that of :meth:`adjust`, or 0.05.

        Returns
        -------
        matplotlib.figure.Figure
            The figure; it is not shown.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> figure = smn.battery(sm.datasets.nile.load().data.volume, rng=0).plot()
        """
        sizes = [
            extremeness(np.array(r.statistic), evidence_of(r).tail).item() if r else np.nan
            for r in self.results
        ]
        return self._plot(ax, alpha, sizes, "normal", 'Use "ad_asymptotic", or more reps')

    def _layout(self, max_rows: int, chosen: Sequence[str] | None = None) -> TableText:
        adjustment = self._adjustment
        rows = [
            RowFacts(
                row.position,
                row.series,
                row.method,
                facts_of(row.result) if row.result else None,
                row.reason,
                row.overall,
                float(adjustment.pvalues[i]) if adjustment else None,
                row.count,
                row.groups,
            )
            for i, row in enumerate(self._rows)
        ]
        return lay_out(rows, self._correction, max_rows, chosen)
