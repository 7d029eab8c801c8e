"""One next step, and the words that several kinds of it share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._code.expressions import Code, without_backticks

QUANTILES = "take intervals from the data's own quantiles rather than the normal's"
NEW_UNITS = "The new fit is of the data times its scale, and so are its forecasts."
CHECK_FIRST = "Check the data there first: this suits only errors and one-off events."


@dataclass(frozen=True)
class Remedy:
    """`action` is a clause such as "take logs". Without `code`, nothing can be refitted."""

    action: str
    code: Code | None = None
    # The words that open its sentence; and whole sentences to go before and after that.
    lead: str = ""
    before: str = ""
    after: str = ""
    # The labels for groups= in a test of the result.
    groups: Any = None
    # Whether its code fits a model of the errors, whose standardised residuals are then tested.
    models_errors: bool = False
    # Whether its code is the user's model again; and with no other change than more parameters.
    rebuilds: bool = False
    only_adds: bool = False
    # Gives other code where this cannot be run from what a diagnosis keeps.
    substitute: Callable[[], Code | None] | None = None

    def __str__(self) -> str:
        action = self.action if self.lead else self.action[0].upper() + self.action[1:]
        action = without_backticks(action)
        step = f"{action}: `{self.code.text}`." if self.code else f"{action}."
        return " ".join(filter(None, (self.before, self.lead, step, self.after)))


def in_turn(actions: list[str]) -> str:
    *first, last = actions
    return f"{', '.join(first)}, and {last}" if first else last


class MendedSeries(NamedTuple):
    """One step of a raw series' remedy: its words, and the series after it."""

    action: str
    code: Code
    # False of a function of NumPy, whose code reads better without ``pd.Series``.
    needs_pandas: bool = True
