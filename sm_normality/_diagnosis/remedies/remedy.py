"""One next step, and the words that several kinds of it share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..causes import Search
from ..finding import Finding
from .code import Code, without_backticks

QUANTILES = "take intervals from the data's own quantiles rather than the normal's"
DECLARE_THE_ORDER = (
    "If the rows belong to groups, pass groups=. If they are in time order, give them a time index."
)
_CHECK_FIRST = "Check the data there first: this suits only errors and one-off events."


@dataclass(frozen=True)
class Remedy:
    """`action` is a clause such as "take logs". Without `code`, nothing can be refitted."""

    action: str
    code: Code | None = None
    # Sentences to go before and after it; the first may end in the middle of one.
    before: str = ""
    after: str = ""
    # The labels for groups= in a test of the result.
    groups: Any = None
    # Gives other code where this cannot be run from what a diagnosis keeps.
    substitute: Callable[[], Code | None] | None = None

    def __str__(self) -> str:
        starts_sentence = not self.before or self.before.endswith(".")
        action = self.action[0].upper() + self.action[1:] if starts_sentence else self.action
        action = without_backticks(action)
        step = f"{action}: `{self.code.text}`." if self.code else f"{action}."
        return " ".join(filter(None, (self.before, step, self.after)))


def finding_of(findings: tuple[Finding, ...], cause: str) -> Finding | None:
    return next((finding for finding in findings if finding.cause == cause), None)


def in_turn(actions: list[str]) -> str:
    *first, last = actions
    return f"{', '.join(first)}, and {last}" if first else last


def places_of(found: Finding, search: Search) -> str:
    """As in "row 3, row 7 and row 9"."""
    *first, last = (search.setting.place(row) for row in sorted(found.rows))
    return f"{', '.join(first)} and {last}" if first else last


def dummies_for(outliers: Finding, search: Search) -> str:
    return f"a dummy for {'each of ' if outliers.size > 1 else ''}{places_of(outliers, search)}"


def check_first(outliers: Finding | None) -> str:
    """The sentence after a remedy that sets these outliers aside."""
    return "" if outliers is None else _CHECK_FIRST
