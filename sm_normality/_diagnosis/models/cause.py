"""A cause that is sought in a whole model, and the fault that it finds there."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

from ..._code.expressions import NoCode
from ..cause import Cause
from ..regression.terms import Term
from ..regression.trial import Spread
from ..regression.variables import Groups, Variable


def _no_change(rebuild: Any) -> None:
    raise NoCode


@dataclass(frozen=True, eq=False)
class Found:
    """What a cause has found, for a verdict and a table."""

    cause: Cause
    # A clause, such as "the mean curves in 'age'".
    gist: str
    _: KW_ONLY
    size: float
    # The fall in BIC.
    evidence: float
    # For a table: what a verdict has no room for.
    detail: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fault(Found):
    """What a cause has found in one trial of a model, and the change that mends it."""

    cause: ModelCause = field(kw_only=False)
    # The model once it is mended, in which other causes can be sought.
    trial: Any
    # Makes that change to the user's model, or raises NoCode.
    mend: Callable[[Any], None] = _no_change
    # Its step in words, for a model that cannot be changed so.
    advice: str = ""
    # The rows, or the whole groups, that are outliers.
    rows: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    # The variable or the groups at fault.
    source: Variable | Groups | None = None
    # For a prediction: the term or the spread that its trial has.
    term: Term | None = None
    spread: Spread | None = None


class ModelCause(Cause):
    """One whose search fits the model again, with a change."""

    # Faults are described and mended in this order, each in the model that the earlier ones leave.
    turn: ClassVar[int] = 0
    # Whether its step keeps the model, or changes only its standard errors, unlike its trial.
    keeps_model: ClassVar[bool] = False

    def is_sought_in(self, trial: Any) -> bool:
        """Whether it has a meaning in this model, and so a row among the candidates."""
        return True

    def is_like(self, other: ModelCause) -> bool:
        """Whether the two cannot both be named."""
        return other.name in self.imitates

    def find(self, trial: Any) -> Fault | None:
        """The likeliest of its forms; None if the data lean the other way, or it has none here."""
        raise NotImplementedError


Faults = tuple[Fault, ...]


def mend_each(faults: Faults, rebuild: Any) -> tuple[Faults, Faults]:
    """Those that its library can mend, as they now are in the `rebuild`; and the others."""
    made = []
    for fault in faults:
        with suppress(NoCode):
            fault.mend(rebuild)
            made.append(fault)
    return tuple(made), tuple(fault for fault in faults if fault not in made)
