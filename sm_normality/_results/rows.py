"""What every table of results shares: its rows, their keys, corrections and one warning."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests, multitest_alias

from .._inputs.arguments import check_choice, check_level
from .._inputs.sample import IS_TIME
from .._notes import Kind, Note, subject, verbatim
from .._reports.facts import Correction
from .._statistics.batch import Once
from .._storage import Stored, migration
from .._typing import FloatArray
from .._warnings import AccuracyWarning, NormalityWarning, bundles, warn
from .briefs import Brief, built
from .troubles import Trouble, count_series, describe_causes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

R = TypeVar("R", bound=Any)
T = TypeVar("T", bound="Table")
NOTEBOOK_ROWS = 60


@dataclass(frozen=True)
class Row(Stored):
    """One series and method: its result, or the reason that it has none."""

    position: int
    series: Hashable
    groups: dict[Hashable, Hashable]
    method: str
    # A result, its draft, or None.
    outcome: Any
    reason: Note | None
    overall: float | None
    # The values that an untested series has; unknown in a table stored by 0.1.0.
    count: int | None = None
    # Its column in long data.
    variable: Hashable = None

    @property
    def result(self) -> Any:
        return built(self.outcome)

    @property
    def is_time(self) -> bool:
        """Whether it is the column that dated the others, and so is no series."""
        return self.reason is not None and self.reason.kind == IS_TIME


@migration("Row", 2)
def _reason_to_record(state: dict[str, Any]) -> dict[str, Any]:
    text, who = state["reason"], subject(state["series"])
    reason = verbatim(text) if text else None
    if text.startswith(who):
        reason = Kind("{series}{rest}")(rest=text.removeprefix(who)).about(state["series"])
    outcome = state.pop("result")
    return {**state, "outcome": outcome, "reason": reason}


@dataclass(frozen=True, eq=False)
class Adjustment(Stored):
    """P-values corrected for multiple testing."""

    method: str
    alpha: float
    pvalues: FloatArray
    note: str


@dataclass(frozen=True, eq=False, repr=False)
class Table(Stored, Generic[R]):
    _rows: tuple[Row, ...]
    _adjustment: Adjustment | None = None

    @staticmethod
    def _brief_of(outcome: Any) -> Brief:
        raise NotImplementedError

    @Once
    def _briefs(self) -> list[Brief | None]:
        """Of each row, or None; they are had without building a result."""
        return [None if row.outcome is None else self._brief_of(row.outcome) for row in self._rows]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[R]:
        return (row.result for row in self._rows if row.outcome is not None)

    def __contains__(self, key: Any) -> bool:
        return bool(self._find(key))

    def __getitem__(self, key: Any) -> Any:
        is_list = isinstance(key, list | np.ndarray | pd.Index | pd.Series)
        found = self._select(list(key)) if is_list else self._require(key)
        if is_list or len(found) > 1:
            adjustment = self._adjustment and replace(
                self._adjustment, pvalues=self._adjustment.pvalues[found]
            )
            return type(self)(tuple(self._rows[i] for i in found), adjustment)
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
        frame["doubted"] = [bool(_doubts_in(brief)) for brief in self._briefs]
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


def rows_of(table: Table) -> tuple[Row, ...]:
    """A table's rows, for the rest of the package."""
    return table._rows


def _doubts_in(brief: Brief | None) -> list[Note]:
    """Of a row, which has no brief if it was not tested."""
    return [note for note in brief.notes if note.kind.category] if brief else []


def warn_of_trouble(table: Table) -> None:
    """Raise the table's one warning, unless all is well."""
    pairs = [pair for pair in zip(table._rows, table._briefs, strict=True) if not pair[0].is_time]
    failed = [Trouble(row.position, row.series, row.reason) for row, _ in pairs if row.reason]
    doubted = [
        Trouble(row.position, row.series, note)
        for row, brief in pairs
        for note in _doubts_in(brief)
    ]
    count = len({row.position for row, _ in pairs})
    categories = [NormalityWarning] if failed else []
    categories += filter(None, (trouble.note.kind.category for trouble in doubted))
    for category, covered in bundles(categories):
        own = [trouble for trouble in doubted if trouble.note.kind.category in covered]
        warn(_describe(failed if NormalityWarning in covered else [], own, count), category)


def _describe(failed: list[Trouble], doubted: list[Trouble], count: int) -> str:
    if count == 1:
        return " ".join(dict.fromkeys(str(trouble.note) for trouble in failed + doubted))
    parts = [
        f"{count_series(troubles):,} of {count:,} series {verb}. {describe_causes(troubles)}"
        for troubles, verb in ((failed, "could not be tested"), (doubted, "raise doubts"))
        if troubles
    ]
    return " ".join([*parts, "See the note column of summary_frame()."])
