"""The result of an equivalence test, of one series and of several."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from .._notes import Note, list_words
from .._reports.equivalence import summarise_equivalence, summarise_equivalences
from .._reports.methods import within_a_sentence
from .._results.base import TestResult
from .._results.base_tables import ResultTable
from .._results.rows import Row
from .._storage import Stored
from .gaps import Finding, ProbabilityGaps
from .sentences import printed_pvalue

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NUMBERS = ["distance", "upper", "pvalue", "outside_95", "outside_99"]
_COUNTS = ["nobs", "rows_needed"]


@dataclass(frozen=True, eq=False)
class EquivalenceEvidence(Stored):
    """What such a result keeps beyond its public fields."""

    series: Hashable
    # What was tested, in words; and what its standard errors and its normal allow for.
    tested: str
    allowed: tuple[str, ...]
    gaps: ProbabilityGaps
    # Beside its margin; and whether the values drift, so that no bound can be trusted.
    finding: Finding
    drifts: bool
    notes: tuple[Note, ...]
    adjustments: tuple[Note, ...] = ()
    floor: float = 0.0

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(str(note) for note in self.notes if note.kind.category)


@dataclass(frozen=True, eq=False, repr=False)
class EquivalenceResults(TestResult):
    """
    How close the data are to normal; from :func:`equivalence_test`.

    Attributes
    ----------
    distance : float
        The most by which a normal probability, of a value at or below any x, is off in this sample.
        The normal has the data's mean and variance. Chance alone makes it about 0.6 / sqrt(n).
    upper : float
        A 95% upper bound on that distance in the population: the least margin that passes at 5%.
    pvalue : float
        For the null hypothesis that the distance is `margin` or more. So a small one, and
        ``reject()``, show that the data are within the margin. It is 1 if the values drift.
    margin : float
        As it was given.
    nobs : int
        The values that were tested.
    rows_needed : int or None
        About how many would show the margin, if these cannot tell. None if they show it, or lean
        the other way.
    tails : DataFrame
        For the normal's 95% and 99% intervals: the chance of falling outside it ``if_normal``, the
        share that fell ``outside``, and the 95% interval of that from ``lower`` to ``upper``.
    verdict : str
        The result in plain words.

    Examples
    --------
    >>> import numpy as np, sm_normality as smn
    >>> results = smn.equivalence_test(np.random.default_rng(0).standard_t(15, 8000), margin=0.03)
    >>> results.reject(), results.upper < 0.03
    (True, True)
    """

    distance: float
    upper: float
    pvalue: float
    margin: float
    nobs: int
    rows_needed: int | None
    tails: pd.DataFrame
    verdict: str
    _evidence: EquivalenceEvidence

    def __repr__(self) -> str:
        if self._evidence.drifts:
            return f"<EquivalenceResults: distance {self.distance:.3f}, of values that drift>"
        return (
            f"<EquivalenceResults: distance {self.distance:.3f}, at most {self.upper:.3f}, "
            f"p-value {printed_pvalue(self.pvalue)} for a margin of {self.margin:g}>"
        )

    @property
    def statistic(self) -> float:  # type: ignore[override]
        """The `distance`, so that the result unpacks as SciPy's do."""
        return self.distance

    @property
    def series(self) -> Hashable:
        """The name of the data, if they had one."""
        return self._evidence.series

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks on the data, and any doubts of the bound."""
        return tuple(map(str, self._evidence.notes))

    @property
    def methods_sentence(self) -> str:
        """One sentence for the methods section of a paper."""
        tested, allowed = within_a_sentence(self._evidence.tested), self._evidence.allowed
        end = f", allowing for {list_words(allowed)}" if allowed else ""
        return (
            f"We tested whether the {tested} (n = {self.nobs:,}) are within a Kolmogorov distance "
            f"of {self.margin:g} from the normal with their mean and variance, by an "
            f"intersection-union test (Berger, 1982) of each gap between the two distribution "
            f"functions{end}."
        )

    def summary(self) -> Summary:
        """
        The verdict, the distance and the tails; in text, HTML or LaTeX.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html`` or ``as_latex``.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> flow = sm.datasets.nile.load().data.volume
        >>> "cannot tell" in str(smn.equivalence_test(flow).summary())
        True
        """
        figures = (
            self.summary_frame()
            .assign(pvalue=printed_pvalue(self.pvalue), margin=self.margin)
            .iloc[0]
        )
        evidence = self._evidence
        return summarise_equivalence(
            self.verdict, figures, self.tails, evidence.tested, evidence.allowed, self.notes
        )

    def summary_frame(self) -> pd.DataFrame:
        """
        The result as one row, with the columns of :meth:`EquivalenceTable.summary_frame`.

        Returns
        -------
        DataFrame
            One row.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> smn.equivalence_test(sm.datasets.nile.load().data.volume).summary_frame().nobs.tolist()
        [100]
        """
        return _frame([Row(0, self.series, {}, "", self)])

    def plot(self, ax: Axes | None = None) -> Figure:
        """
        Plot the gap between the data's and the normal's probabilities, its bounds and the margin.

        The margin is shown if the bounds stay within it everywhere.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
            The figure; it is not shown.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> figure = smn.equivalence_test(sm.datasets.nile.load().data.volume).plot()
        """
        from .._graphics.equivalence import plot_gaps

        gaps, (lower, upper) = self._evidence.gaps, self._evidence.gaps.band()
        curves = pd.DataFrame({"gap": gaps.sizes, "lower": lower, "upper": upper}, gaps.at)
        return plot_gaps(curves, self.margin, self.series, self._evidence.doubts, ax)


@dataclass(frozen=True, eq=False, repr=False)
class EquivalenceTable(ResultTable[EquivalenceResults]):
    """
    The equivalence tests of several series. Look one up by name; iterating gives those that exist.

    Examples
    --------
    >>> import numpy as np, sm_normality as smn
    >>> rng = np.random.default_rng(0)
    >>> table = smn.equivalence_test({"a": rng.normal(size=3000), "b": rng.exponential(size=3000)})
    >>> table["a"].reject(), table["b"].reject()
    (True, False)
    """

    def __getitem__(self, series: Hashable) -> EquivalenceResults:
        return self._only(series)

    def __repr__(self) -> str:
        return f"<EquivalenceTable: {len(self)} series>"

    def summary_frame(self) -> pd.DataFrame:
        """
        One row a series.

        Returns
        -------
        DataFrame
            Columns ``series``, ``distance``, ``upper`` and ``pvalue``; ``outside_95`` and
            ``outside_99``, the shares outside the normal's intervals; ``nobs``, ``rows_needed``
            and ``note``. A series that could not be tested has the reason in ``note``.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> table = smn.equivalence_test(np.random.default_rng(0).normal(size=(3000, 2)))
        >>> (table.summary_frame().upper < 0.03).tolist()
        [True, True]
        """
        return _frame(self._rows)

    def summary(self) -> Summary:
        """
        Each series' distance, bound and finding; in text, HTML or LaTeX.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html`` or ``as_latex``.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> table = smn.equivalence_test(np.random.default_rng(0).normal(size=(3000, 2)))
        >>> "2 of 2 series" in str(table.summary())
        True
        """
        frame = self.summary_frame().assign(
            pvalue=[printed_pvalue(row.result.pvalue) if row.result else "" for row in self._rows],
            finding=self._findings,
        )
        return summarise_equivalences(frame, self._margin)

    def plot(self, ax: Axes | None = None) -> Figure:
        """
        Plot each series' distance and bound, beside the margin.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
            The figure; it is not shown.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> figure = smn.equivalence_test(np.random.default_rng(0).normal(size=(3000, 2))).plot()
        """
        from .._graphics.equivalence import plot_bounds

        if self._margin is None:
            raise ValueError("No series was tested, so there is nothing to plot. See the notes.")
        frame = self.summary_frame().assign(finding=self._findings)
        return plot_bounds(frame.dropna(subset="upper"), self._margin, ax)

    @property
    def _findings(self) -> list[str | None]:
        return [row.result._evidence.finding if row.result else None for row in self._rows]

    @property
    def _margin(self) -> float | None:
        return next((each.margin for each in self), None)


def _frame(rows: Sequence[Row]) -> pd.DataFrame:
    records: list[list[Any]] = []
    for row in rows:
        if (found := row.result) is None:
            records.append([row.series, *[np.nan] * len(_NUMBERS), None, None, str(row.reason)])
            continue
        numbers = found.distance, found.upper, found.pvalue, *found.tails["outside"]
        records.append([row.series, *numbers, found.nobs, found.rows_needed, " ".join(found.notes)])
    frame = pd.DataFrame(records, columns=["series", *_NUMBERS, *_COUNTS, "note"], dtype=object)
    return frame.astype(dict.fromkeys(_NUMBERS, float) | dict.fromkeys(_COUNTS, "Int64"))
