"""The results of several series, or several tests."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.stats.multitest import multipletests, multitest_alias

from .._inputs.arguments import check_choice, check_flag, check_level
from .._notes import Kind, Note, subject, verbatim
from .._nulls.replicates import extremeness
from .._reports.facts import Correction, RowFacts
from .._reports.latex import latex_table
from .._reports.tables import lay_out, summarise_table
from .._storage import Stored, migration
from .._typing import FloatArray
from .._warnings import AccuracyWarning, NormalityWarning, bundles, warn
from . import diagnosing
from .single import NormalityResults, evidence_of, facts_of, frame_row, tested_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NOTEBOOK_ROWS = 60


@dataclass(frozen=True)
class Row(Stored):
    """One series and method: its result, or the reason that it has none."""

    position: int
    series: Hashable
    groups: dict[Hashable, Hashable]
    method: str
    result: NormalityResults | None
    reason: Note | None
    overall: float | None
    # The values that an untested series has; unknown in a table stored by 0.1.0.
    count: int | None = None
    # Its column in long data.
    variable: Hashable = None


@migration("Row", 2)
def _reason_to_record(state: dict[str, Any]) -> dict[str, Any]:
    text, who = state["reason"], subject(state["series"])
    reason = verbatim(text) if text else None
    if text.startswith(who):
        reason = Kind("{series}{rest}")(rest=text.removeprefix(who)).about(state["series"])
    return {**state, "reason": reason}


@dataclass(frozen=True, eq=False)
class Adjustment(Stored):
    """P-values corrected for multiple testing."""

    method: str
    alpha: float
    pvalues: FloatArray
    note: str


@dataclass(frozen=True, eq=False, repr=False)
class NormalityTable(Stored):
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

    _rows: tuple[Row, ...]
    _adjustment: Adjustment | None = None

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[NormalityResults]:
        return (row.result for row in self._rows if row.result is not None)

    def __contains__(self, key: Any) -> bool:
        return bool(self._find(key))

    def __getitem__(self, key: Any) -> Any:
        is_list = isinstance(key, list | np.ndarray | pd.Index | pd.Series)
        found = self._select(list(key)) if is_list else self._require(key)
        if is_list or len(found) > 1:
            adjustment = self._adjustment and replace(
                self._adjustment, pvalues=self._adjustment.pvalues[found]
            )
            return NormalityTable(tuple(self._rows[i] for i in found), adjustment)
        row = self._rows[found[0]]
        if row.result is None:
            raise ValueError(f"{key!r} was not tested. {row.reason}")
        return row.result

    def _select(self, keys: list[Any]) -> list[int]:
        """The rows of a list of keys, in its order; or of a mask, whose NA is False."""
        is_mask = all(isinstance(key, bool | np.bool_) or key is pd.NA for key in keys)
        if is_mask and len(keys) == len(self):
            found = [i for i, key in enumerate(keys) if key is not pd.NA and key]
        else:
            found = list(dict.fromkeys(i for key in keys for i in self._require(key)))
        if not found:
            raise KeyError("This selects no row, and a table cannot be empty.")
        return found

    def _require(self, key: Any) -> list[int]:
        if found := self._find(key):
            return found
        names = list(dict.fromkeys(row.series for row in self._rows))
        methods = list(dict.fromkeys(row.method for row in self._rows))
        raise KeyError(f"No row for {key!r}. Series: {names[:20]}. Methods: {methods}.")

    def _find(self, key: Any) -> list[int]:
        def is_method(row: Row, name: Any) -> bool:
            return isinstance(name, str) and name.lower() in (
                row.method.lower(),
                row.method.lower().rpartition("_")[0],
            )

        def is_series(row: Row, name: Any) -> bool:
            return isinstance(row.series, tuple) == isinstance(name, tuple) and (
                row.series is name or ((row.series == name) is not pd.NA and row.series == name)
            )

        def is_both(row: Row, pair: Any) -> bool:
            is_pair = isinstance(pair, tuple) and len(pair) == 2
            return is_pair and is_series(row, pair[0]) and is_method(row, pair[1])

        def is_variable(row: Row, name: Any) -> bool:
            return (
                isinstance(name, tuple)
                and bool(row.groups)
                and (*row.groups.values(), row.variable) == name
            )

        for matches in (is_series, is_method, is_both, is_variable):
            if found := [i for i, row in enumerate(self._rows) if matches(row, key)]:
                return found
        return []

    def __repr__(self) -> str:
        series = len({row.position for row in self._rows})
        methods = ", ".join(dict.fromkeys(row.method for row in self._rows))
        return f"<NormalityTable: {series} series; {methods}>"

    def _repr_html_(self) -> str:
        return self._summarise(_NOTEBOOK_ROWS).as_html()

    @property
    def results(self) -> tuple[NormalityResults | None, ...]:
        """The result of each row of :meth:`summary_frame`; None where there is none."""
        return tuple(row.result for row in self._rows)

    @property
    def seed(self) -> int | None:
        """Pass it as ``rng`` to repeat the run; None if nothing was simulated."""
        return next((result.seed for result in self if result.seed is not None), None)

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
        rows = self._rows
        frame = pd.DataFrame([frame_row(r.series, r.method, r.result, r.reason) for r in rows])
        extra: dict[Hashable, Any] = {}
        counts = [row.result.nobs if row.result else row.count for row in rows]
        frame["nobs"] = pd.array(counts, "Int64") if None in counts else counts
        tested = [tested_words(row.result) if row.result else "" for row in rows]
        if len(set(tested) - {""}) > 1:
            extra["tested"] = tested
        if rows[0].overall is not None:
            extra["overall_pvalue"] = [row.overall for row in rows]
        if self._adjustment:
            extra["pvalue_adjusted"] = self._adjustment.pvalues.copy()
            reject = self._adjustment.pvalues <= self._adjustment.alpha
            untested = np.isnan(self._adjustment.pvalues)
            extra["reject"] = pd.arrays.BooleanArray(reject, untested) if untested.any() else reject
            for i in self._stuck(self._adjustment):
                frame.loc[i, "note"] = f"{frame['note'][i]} {self._adjustment.note}".strip()
        for name, values in extra.items():
            frame.insert(frame.shape[1] - 1, name, values)
        for place, key in enumerate(rows[0].groups, 1):
            label = f"{key}_group" if key in frame.columns else key
            frame.insert(place, label, [row.groups[key] for row in rows])
        return frame

    def summary(self) -> Summary:
        """
        The table as a statsmodels summary, in text, HTML or LaTeX.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html`` or ``as_latex``.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> summary = smn.battery(sm.datasets.nile.load().data.volume, rng=0).summary()
        >>> "Overall p-value" in summary.as_text()
        True
        """
        return self._summarise(len(self))

    def to_latex(
        self,
        caption: str | None = None,
        label: str | None = None,
        columns: Sequence[str] | None = None,
        stars: bool = True,
        *,
        longtable: bool | None = None,
    ) -> str:
        """
        The table as LaTeX for a paper, with its notes. It needs the booktabs package.

        Parameters
        ----------
        caption : str, optional
            LaTeX, or plain text: a bare ``&``, ``%``, ``#`` or ``_`` is escaped.
        label : str, optional
            For ``\\ref``.
        columns : list of str, optional
            Names from :meth:`summary_frame`. By default those of the summary, where a column that
            would repeat one value is stated once, under the table.
        stars : bool, default True
            Mark p-values of at most 0.10, 0.05 and 0.01; the adjusted ones, if there are any.
        longtable : bool, optional
            Run across pages, which needs the longtable package; by default, above 30 rows.

        Returns
        -------
        str
            A ``table`` or ``longtable`` environment.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> growth = sm.datasets.macrodata.load().data[["realgovt", "realinv"]].pct_change()
        >>> latex = smn.normality_test(growth, rng=0).to_latex("Growth rates", "tab:growth")
        >>> latex.splitlines()[0]
        '\\\\begin{table}[htbp]'
        """
        layout = lay_out(*self._facts(), chosen=columns)
        return latex_table(layout, caption, label, check_flag("stars", stars), longtable)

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
        method, alpha = check_choice("method", method, multitest_alias), check_level(alpha)
        tested = list(self)
        if not tested:
            raise ValueError("No row was tested, so there is nothing to adjust. See the notes.")

        def corrected(pvalues: list[float]) -> FloatArray:
            with np.errstate(divide="ignore"):
                return multipletests(pvalues, alpha, method)[1]

        adjusted = np.full(len(self), np.nan)
        found = corrected([result.pvalue for result in tested])
        adjusted[[row.result is not None for row in self._rows]] = found
        floor, note = min(evidence_of(result).floor for result in tested), ""
        lone = corrected([floor] + [1.0] * (len(tested) - 1))[0]
        if lone > alpha:
            factor = 1 + math.log(len(tested)) if method == "fdr_by" else 1
            needed = math.ceil(len(tested) * factor / alpha)
            note = (
                f"No p-value can be below {floor:.2g}, so among {len(tested)} tests a lone "
                f"non-normal series cannot reach {alpha:g} once adjusted. Use a simulated null "
                f"with reps={needed} or more, which early_stop=True keeps quick; or "
                '"ad_asymptotic", which has no floor.'
            )
            if stuck := len(self._stuck(Adjustment(method, alpha, adjusted, note))):
                note = (
                    f"{stuck} p-value(s) are at their floor, and only that may keep them from "
                    f"being rejected. {note}"
                )
            if not (found <= alpha).any():
                warn(note, AccuracyWarning)
        return NormalityTable(self._rows, Adjustment(method, alpha, adjusted, note))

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
        from .._graphics.pvalues import plot_table

        adjustment = self._adjustment
        default = adjustment.alpha if adjustment else 0.05
        frame = self.summary_frame()
        frame["bound"] = self._at_floor()
        frame["doubted"] = [r is not None and bool(evidence_of(r).doubts) for r in self.results]
        frame["size"] = [
            extremeness(np.array(r.statistic), evidence_of(r).tail).item() if r else np.nan
            for r in self.results
        ]
        frame["stuck"] = frame.index.isin(self._stuck(adjustment) if adjustment else [])
        several = len({row.position for row in self._rows}) > 1
        level = check_level(default if alpha is None else alpha)
        return plot_table(frame, several, adjustment.method if adjustment else None, ax, level)

    def _at_floor(self) -> list[bool]:
        return [r is not None and r.pvalue <= evidence_of(r).floor for r in self.results]

    def _stuck(self, adjustment: Adjustment) -> list[int]:
        """The rows that an adjustment does not reject, although their p-values are at the floor."""
        return np.flatnonzero(self._at_floor() & (adjustment.pvalues > adjustment.alpha)).tolist()

    def _summarise(self, max_rows: int) -> Summary:
        return summarise_table(lay_out(*self._facts(), max_rows=max_rows))

    def _facts(self) -> tuple[list[RowFacts], Correction | None]:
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
        if adjustment is None:
            return rows, None
        return rows, Correction(adjustment.method, adjustment.alpha, adjustment.note)


def rows_of(table: NormalityTable) -> tuple[Row, ...]:
    """A table's rows, for the rest of the package."""
    return table._rows


def warn_of_trouble(table: NormalityTable) -> None:
    """Raise the table's one warning, unless all is well."""
    count = len({row.position for row in table._rows})
    troubles = [(NormalityWarning, row, row.reason) for row in table._rows if row.reason]
    for row in table._rows:
        notes = evidence_of(row.result).notes if row.result else ()
        troubles += [(note.kind.category, row, note) for note in notes if note.kind.category]
    for category, covered in bundles(own for own, _, _ in troubles):
        warn(
            _describe([(row, note) for own, row, note in troubles if own in covered], count),
            category,
        )


def _describe(troubles: list[tuple[Row, Note]], count: int) -> str:
    if count == 1:
        return " ".join(dict.fromkeys(str(note) for _, note in troubles))
    parts = []
    if failed := [row for row, _ in troubles if row.reason]:
        parts.append(f"{_count(failed, count)} could not be tested. {failed[0].reason}")
    if doubted := [(row, note) for row, note in troubles if row.result]:
        (first, note), rows = doubted[0], [row for row, _ in doubted]
        parts.append(f"{_count(rows, count)} raise doubts. {subject(first.series)}: {note}")
    return " ".join([*parts, "See the note column of summary_frame()."])


def _count(rows: list[Row], total: int) -> str:
    names = [repr(name) for name in {row.position: row.series for row in rows}.values()]
    shown = [*names[:5], "..."] if names[5:] else names
    return f"{len(names)} of {total} series ({', '.join(shown)})"
