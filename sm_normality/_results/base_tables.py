"""What every table of results does; and what a table of tests does besides, such as corrections."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.stats.multitest import multipletests, multitest_alias

from .._inputs.arguments import check_choice, check_flag, check_level
from .._notes import Note
from .._reports.facts import Correction
from .._reports.latex import latex_table
from .._reports.tables import TableText, summarise_table
from .._statistics.batch import Once
from .._storage import Stored
from .._typing import FloatArray
from .._warnings import AccuracyWarning, warn
from .base import Result
from .rows import Brief, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

R = TypeVar("R", bound=Any)
T = TypeVar("T", bound="TestTable")
NOTEBOOK_ROWS = 60


@dataclass(frozen=True, eq=False, repr=False)
class ResultTable(Result, Generic[R]):
    """Rows, each with a result or the reason that it has none."""

    _rows: tuple[Row, ...]
    # As in "'gdp' was not tested".
    _done = "tested"

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[R]:
        return (row.result for row in self._rows if row.outcome is not None)

    def __contains__(self, key: Any) -> bool:
        is_result = isinstance(key, Result)
        return any(own is key for own in self) if is_result else bool(self._find(key))

    def _find(self, key: Any) -> list[int]:
        """The rows that answer to this key."""
        return [i for i, row in enumerate(self._rows) if row.is_called(key)]

    def _only(self, series: Hashable) -> R:
        """The result of a series, in a table that has one for each."""
        if found := self._find(series):
            return self._result_of(self._rows[found[0]], series)
        raise KeyError(f"No series {series!r}. Series: {[row.series for row in self._rows[:20]]}.")

    def _result_of(self, row: Row, key: Any) -> R:
        if row.result is None:
            raise ValueError(f"{key!r} was not {self._done}. {row.reason}")
        return row.result


@dataclass(frozen=True, eq=False)
class Adjustment(Stored):
    """P-values corrected for multiple testing."""

    method: str
    alpha: float
    pvalues: FloatArray
    note: str


@dataclass(frozen=True, eq=False, repr=False)
class TestTable(ResultTable[R]):
    """One row for each series and method, with their p-values."""

    _adjustment: Adjustment | None = None

    @Once
    def _briefs(self) -> list[Brief | None]:
        """Of each row, or None; they are had without building a result."""
        return [None if row.outcome is None else row.outcome._brief() for row in self._rows]

    def __getitem__(self, key: Any) -> Any:
        is_list = isinstance(key, list | np.ndarray | pd.Index | pd.Series)
        found = self._select(list(key)) if is_list else self._require(key)
        if is_list or len(found) > 1:
            adjustment = self._adjustment and replace(
                self._adjustment, pvalues=self._adjustment.pvalues[found]
            )
            return type(self)(tuple(self._rows[i] for i in found), adjustment)
        return self._result_of(self._rows[found[0]], key)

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

        def is_both(row: Row, pair: Any) -> bool:
            is_pair = isinstance(pair, tuple) and len(pair) == 2
            return is_pair and row.is_called(pair[0]) and is_method(row, pair[1])

        def is_variable(row: Row, name: Any) -> bool:
            return (
                isinstance(name, tuple)
                and bool(row.groups)
                and (*row.groups.values(), row.variable) == name
            )

        for matches in (Row.is_called, is_method, is_both, is_variable):
            if found := [i for i, row in enumerate(self._rows) if matches(row, key)]:
                return found
        return []

    @property
    def results(self) -> tuple[R | None, ...]:
        """The result of each row of :meth:`summary_frame`; None where there is none."""
        return tuple(row.result for row in self._rows)

    @property
    def seed(self) -> int | None:
        """Pass it as ``rng`` to repeat the run; None if nothing was simulated."""
        return next((own.seed for own in self._briefs if own and own.seed is not None), None)

    @property
    def _correction(self) -> Correction | None:
        found = self._adjustment
        return Correction(found.method, found.alpha, found.note) if found else None

    def summary_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def _layout(self, max_rows: int, chosen: Sequence[str] | None = None) -> TableText:
        """The text of at most so many rows, in the usual columns unless some are `chosen`."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return summarise_table(self._layout(NOTEBOOK_ROWS)).as_html()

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
        return summarise_table(self._layout(len(self)))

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
        layout = self._layout(len(self), columns)
        return latex_table(layout, caption, label, check_flag("stars", stars), longtable)

    def _completed(self, frame: pd.DataFrame, extra: dict[Hashable, Any]) -> pd.DataFrame:
        """With the `extra` columns and any correction before its notes, and the rows' keys."""
        if self._adjustment:
            extra["pvalue_adjusted"] = self._adjustment.pvalues.copy()
            reject = self._adjustment.pvalues <= self._adjustment.alpha
            untested = np.isnan(self._adjustment.pvalues)
            extra["reject"] = pd.arrays.BooleanArray(reject, untested) if untested.any() else reject
            for i in self._stuck(self._adjustment):
                frame.loc[i, "note"] = f"{frame['note'][i]} {self._adjustment.note}".strip()
        for name, values in extra.items():
            frame.insert(frame.shape[1] - 1, name, values)
        for place, key in enumerate(self._rows[0].groups, 1):
            label = f"{key}_group" if key in frame.columns else key
            frame.insert(place, label, [row.groups[key] for row in self._rows])
        return frame

    def _adjusted(self: T, method: str, alpha: float, faulty: str, advice: str) -> T:
        method, alpha = check_choice("method", method, multitest_alias), check_level(alpha)
        tested = [brief for brief in self._briefs if brief]
        if not tested:
            raise ValueError("No row was tested, so there is nothing to adjust. See the notes.")

        def corrected(pvalues: list[float]) -> FloatArray:
            with np.errstate(divide="ignore"):
                return multipletests(pvalues, alpha, method)[1]

        adjusted = np.full(len(self), np.nan)
        found = corrected([brief.pvalue for brief in tested])
        adjusted[[brief is not None for brief in self._briefs]] = found
        floor, note = min(brief.floor for brief in tested), ""
        lone = corrected([floor] + [1.0] * (len(tested) - 1))[0]
        if lone > alpha:
            factor = 1 + math.log(len(tested)) if method == "fdr_by" else 1
            needed = math.ceil(len(tested) * factor / alpha)
            note = (
                f"No p-value can be below {floor:.2g}, so among {len(tested)} tests a lone "
                f"{faulty} series cannot reach {alpha:g} once adjusted. "
                + advice.format(needed=needed)
            )
            if stuck := len(self._stuck(Adjustment(method, alpha, adjusted, note))):
                note = (
                    f"{stuck} p-value(s) are at their floor, and only that may keep them from "
                    f"being rejected. {note}"
                )
            if not (found <= alpha).any():
                warn(note, AccuracyWarning)
        return replace(self, _adjustment=Adjustment(method, alpha, adjusted, note))

    def _plot(
        self, ax: Axes | None, alpha: float | None, sizes: list[float], null: str, more: str
    ) -> Figure:
        """`null` is what all series might be, and `more` says how to get below the floor."""
        from .._graphics.pvalues import plot_table

        adjustment = self._adjustment
        default = adjustment.alpha if adjustment else 0.05
        frame = self.summary_frame().assign(series=list(map(self._label, self._rows)))
        frame["bound"] = self._at_floor()
        frame["doubted"] = list(map(bool, doubts_by_row(self)))
        frame["size"] = sizes
        frame["stuck"] = frame.index.isin(self._stuck(adjustment) if adjustment else [])
        frame = frame[[not row.is_time for row in self._rows]].reset_index(drop=True)
        several = len({row.position for row in self._rows}) > 1
        level = check_level(default if alpha is None else alpha)
        method = adjustment.method if adjustment else None
        return plot_table(frame, several, method, ax, level, null, more)

    @staticmethod
    def _label(row: Row) -> Hashable:
        """In a plot."""
        return row.series

    def _at_floor(self) -> list[bool]:
        return [own is not None and own.pvalue <= own.floor for own in self._briefs]

    def _stuck(self, adjustment: Adjustment) -> list[int]:
        """The rows that an adjustment does not reject, although their p-values are at the floor."""
        return np.flatnonzero(self._at_floor() & (adjustment.pvalues > adjustment.alpha)).tolist()


def rows_of(table: ResultTable) -> tuple[Row, ...]:
    """A table's rows, for the rest of the package."""
    return table._rows


def first_rows(table: ResultTable) -> dict[int, Row]:
    """By its position, the first row of each series that has a result; or else its last."""
    firsts: dict[int, Row] = {}
    for row in table._rows:
        if row.position not in firsts or firsts[row.position].result is None:
            firsts[row.position] = row
    return firsts


def doubts_by_row(table: TestTable) -> Iterator[list[Note]]:
    """The notes that are warnings; a row that was not tested has none."""
    for brief in table._briefs:
        yield [note for note in brief.notes if note.kind.category] if brief else []
