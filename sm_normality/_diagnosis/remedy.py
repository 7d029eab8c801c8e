"""One next step, and the words that several kinds of it share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._code.expressions import Code, without_backticks
from .words import as_clause, as_sentence

QUANTILES = "take intervals from the data's own quantiles"
IF_IN_TIME = "If the rows are in time order,"
NEW_UNITS = "The new fit is of the data times its scale, and so are its forecasts."
CHECK_FIRST = "Check the data there first: this suits only errors and one-off events."


@dataclass(frozen=True)
class Remedy:
    """`action` is a clause such as "take logs". Without `code`, nothing can be refitted."""

    action: str
    code: Code | None = None
    # A line that must be run before that.
    setup: str = ""
    # Words that open its sentence; an action that comes before it; and sentences to go after it.
    lead: str = ""
    first: str = ""
    after: str = ""
    # Words that introduce the code, where that is not the action itself.
    intro: str = ""
    # What a verdict says, if the action would repeat it.
    in_brief: str = ""
    # Whether its code is the user's fit itself; and whether its action names its standard errors.
    is_unchanged: bool = False
    names_errors: bool = False
    # False if its result need not pass a test of normality.
    seeks_normality: bool = True
    # The labels for groups= in a test of the result.
    groups: Any = None
    # Whether its code fits a model of the errors, whose standardised residuals are then tested.
    models_errors: bool = False
    # Whether its code is the user's model again; and with no other change than more parameters.
    rebuilds: bool = False
    only_adds: bool = False
    # Gives other code where this cannot be run from what a diagnosis keeps.
    substitute: Callable[[], Code | None] | None = None

    @property
    def _opening(self) -> str:
        return without_backticks(f"{self.lead} {self.action}" if self.lead else self.action)

    @property
    def brief(self) -> str:
        """For a verdict: without its code."""
        return f"Next step: {self.in_brief or self.first or as_clause(self._opening)}."

    def __str__(self) -> str:
        step = as_sentence(self._opening)
        if self.code:
            lines = "\n".join(filter(None, (self.setup, self.code.text)))
            step += f". {self.intro}: `{lines}`" if self.intro else f": `{lines}`"
        first = f"{as_sentence(self.first)}." if self.first else ""
        return " ".join(filter(None, (first, f"{step}.", self.after)))


def in_turn(actions: list[str]) -> str:
    *first, last = actions
    return f"{', '.join(first)}, and {last}" if first else last


class MendedSeries(NamedTuple):
    """One step of a raw series' remedy: its words, and the series after it."""

    action: str
    code: Code
    # False of a function of NumPy, whose code reads better without ``pd.Series``.
    needs_pandas: bool = True
