"""What a table shows of a result, which it can do before that result has been built."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from .._notes import Note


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

    def brief(self) -> Brief:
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
