"""The calibration of several series, models or horizons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._reports.calibration import lay_out_calibrations
from .._reports.tables import TableText
from .._results import diagnosing
from .._results.base_tables import TestTable
from .._results.rows import Row
from .result import CalibrationResults, frame_row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationTable(TestTable[CalibrationResults]):
    """
    The calibration of several series, models or horizons.

    A row's key is whatever tells it from the others: ``table["gdp"]``, or ``table["gdp", 4]`` for
    series by horizons. One part of a key gives a table of the rows that have it. Iterating gives
    the results that exist, in order.

    Examples
    --------
    >>> import numpy as np, sm_normality as smn
    >>> from scipy import stats
    >>> y = np.random.default_rng(0).standard_t(3, 500)
    >>> table = smn.calibration_test(y, {"normal": stats.norm(0, 3**0.5), "t": stats.t(3)}, rng=0)
    >>> table["normal"].reject(), table["t"].reject()
    (True, False)
    """

    def __repr__(self) -> str:
        return f"<CalibrationTable: {len(self)} tests>"

    @staticmethod
    def _label(row: Row) -> str:
        return ", ".join(map(str, row.series if isinstance(row.series, tuple) else [row.series]))

    def _find(self, key: Any) -> list[int]:
        parts = key if isinstance(key, tuple) else (key,)
        keys = [(row.variable, *row.groups.values(), row.method) for row in self._rows]
        return super()._find(key) or [
            i for i, own in enumerate(keys) if all(p in own for p in parts)
        ]

    def summary_frame(self) -> pd.DataFrame:
        """
        The table as a DataFrame, one row a test.

        Returns
        -------
        DataFrame
            ``series``; the keys that differ, such as ``model`` and ``horizon``; ``method``,
            ``statistic``, ``pvalue``, ``pvalue_se`` and ``nobs``; the p-values of bias, spread
            and shape; ``coverage``, of the interval nearest 90%, with its ``coverage_nominal`` and
            ``coverage_expected``; ``finding`` and ``note``. A row that could not be tested has
            NaN, and the reason in ``note``. :meth:`adjust` adds ``pvalue_adjusted`` and ``reject``.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> pits = np.random.default_rng(0).random((200, 2)) ** [2, 0.5]
        >>> smn.calibration_test(pit=pits, rng=0).summary_frame().bias_pvalue.tolist()
        [0.001, 0.001]
        """
        rows = [
            {"series": row.variable, "method": row.method, **frame_row(row.result)}
            | ({"note": str(row.reason)} if row.reason else {})
            for row in self._rows
        ]
        frame = pd.DataFrame(rows)
        if frame["nobs"].hasnans:
            frame["nobs"] = frame["nobs"].astype("Int64")
        return self._completed(frame, {})

    def diagnose(self, reps: int | None = None, rng: Any = None, **options: Any) -> Any:
        """
        The diagnosis of each series, model and horizon, by its first test.

        Parameters
        ----------
        reps, rng, **options
            As in :func:`diagnose`, such as ``exog``; `rng` defaults to this test's seed.

        Returns
        -------
        DiagnosisTable
            One row for each.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> x, z = np.random.default_rng(0).normal(size=(2, 400))
        >>> table = smn.calibration_test(scores={"a": z, "b": z + x}, rng=0).diagnose(exog=x)
        >>> table.summary_frame().cause.tolist()
        [None, 'conditional_bias']
        """
        return diagnosing.diagnose(self, reps=reps, rng=rng, **options)

    def adjust(self, method: str = "fdr_bh", alpha: float = 0.05) -> CalibrationTable:
        """
        Correct the p-values for multiple testing, over all the rows that were tested.

        Parameters
        ----------
        method, alpha
            As in :meth:`NormalityTable.adjust`.

        Returns
        -------
        CalibrationTable
            A new table, whose frame has ``pvalue_adjusted`` and ``reject``.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> pits = np.random.default_rng(0).random((200, 2)) ** [2, 0.5]
        >>> smn.calibration_test(pit=pits, rng=0).adjust("holm").summary_frame().reject.tolist()
        [True, True]
        """
        return self._adjusted(method, alpha, "miscalibrated", "Use reps={needed} or more.")

    def plot(self, ax: Axes | None = None, *, alpha: float | None = None) -> Figure:
        """
        Plot the p-values, adjusted if they have been.

        Parameters
        ----------
        ax, alpha
            As in :meth:`NormalityTable.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure; it is not shown.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> figure = smn.calibration_test(pit=np.random.default_rng(0).random((200, 2))).plot()
        """
        sizes = [abs(r.breakdown["statistic"]).max() if r else float("nan") for r in self.results]
        return self._plot(ax, alpha, sizes, "calibrated", "Use more reps")

    def _layout(self, max_rows: int, chosen: Sequence[str] | None = None) -> TableText:
        results, frame = self.results, self.summary_frame()
        frame["floor"] = [own.floor if own else 0.0 for own in self._briefs]
        frame["reps"] = [r.reps if r else 0 for r in results]
        notes = [
            [row.reason.about()]
            if row.reason
            else [*row.result._evidence.adjustments, *row.result._evidence.notes]
            for row in self._rows
        ]
        keys = list(frame.columns[: 1 + len(self._rows[0].groups)])
        return lay_out_calibrations(
            frame, keys, notes, self.seed, self._correction, max_rows, chosen
        )
