"""The rows of a table: a result or the reason for none, and results that are not built yet."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import pandas as pd

from .._inputs.sample import IS_TIME
from .._notes import Kind, Note, reason_of, subject, verbatim
from .._storage import Stored, migration


class Brief(NamedTuple):
    """One row's share of a table's columns. Its notes are records, and no text yet."""

    statistic: float
    pvalue: float
    pvalue_se: float
    nobs: int
    seed: int | None
    # The smallest p-value that the null could have given.
    floor: float
    notes: Sequence[Note]
    adjustments: Sequence[Note] = ()
    skew: float = math.nan
    kurtosis: float = math.nan
    sieve_order: float = math.nan
    # What kind of values were tested.
    tested: str = ""


class Block(Protocol):
    """The results of one method on many series, kept as columns."""

    def brief(self, row: int) -> Brief: ...

    def result(self, row: int) -> Any: ...


class Draft:
    """A result that is built when someone asks for it. It is stored and copied as that result."""

    __slots__ = ("_block", "_result", "_row")

    def __init__(self, block: Block, row: int) -> None:
        self._block, self._row, self._result = block, row, None

    def _brief(self) -> Brief:
        return self._block.brief(self._row)

    def result(self) -> Any:
        if self._result is None:
            self._result = self._block.result(self._row)
        return self._result

    def __reduce__(self) -> Any:
        return self.result().__reduce__()


def built(outcome: Any) -> Any:
    """The result that a draft stands for; anything else as it is."""
    return outcome.result() if isinstance(outcome, Draft) else outcome


@dataclass(frozen=True)
class Row(Stored):
    """One series and method: its result, or the reason that it has none."""

    position: int
    series: Hashable
    groups: dict[Hashable, Hashable]
    method: str
    # A result, its draft, or None.
    outcome: Any = None
    reason: Note | None = None
    # One p-value for all the tests of its series, in a battery.
    overall: float | None = None
    # The values that an untested series has; unknown in a table stored by 0.1.0.
    count: int | None = None
    # Its column in long data.
    variable: Hashable = None
    # Another name that finds it.
    alias: Hashable = None

    @property
    def result(self) -> Any:
        return built(self.outcome)

    def with_outcome(self, outcome: Any) -> Row:
        """With this result, or with the reason that this error gives."""
        if isinstance(outcome, Exception):
            return replace(self, outcome=None, reason=reason_of(outcome))
        return replace(self, outcome=outcome, reason=None)

    def is_called(self, name: Any) -> bool:
        """Whether this is the name of its series, or its alias."""
        names = [self.series] if self.alias is None else [self.series, self.alias]
        return any(_is_same_name(own, name) for own in names)

    @property
    def is_time(self) -> bool:
        """Whether it is the column that dated the others, and so is no series."""
        return self.reason is not None and self.reason.kind == IS_TIME


def _is_same_name(first: Any, second: Any) -> bool:
    if isinstance(first, tuple) != isinstance(second, tuple):
        return False
    is_equal = first is second or first == second
    return is_equal is not pd.NA and bool(is_equal)


@migration("Row", 2)
def _reason_to_record(state: dict[str, Any]) -> dict[str, Any]:
    text, who = state["reason"], subject(state["series"])
    reason = verbatim(text) if text else None
    if text.startswith(who):
        reason = Kind("stored_reason", "{series}{rest}")(rest=text.removeprefix(who)).about(
            state["series"]
        )
    outcome = state.pop("result")
    return {**state, "outcome": outcome, "reason": reason}
