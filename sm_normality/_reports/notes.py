"""The notes of a table, with those that differ only in their particulars stated once."""

from __future__ import annotations

import re
from collections.abc import Iterable

_SUBJECT = re.compile(r"^Series (\(.*?\)|'.*?'|\S+) (?=[a-z])")
_QUOTED, _LIST = r"(?<!\w)'[^']*'", r"(?<![\w.])\d+(?:(?:, | and )\d+)+"
_NUMBER = r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_PARTICULAR = re.compile(f"({_QUOTED}|{_LIST}|{_NUMBER})")


class Notes:
    """Numbers the kinds of note in the order that they come."""

    def __init__(self) -> None:
        self._kinds: dict[tuple[str, ...], tuple[int, list[list[str]]]] = {}

    def add(self, texts: Iterable[str]) -> list[int]:
        """The numbers of one row's notes. The row names its series, so the notes need not."""
        numbers = set()
        for text in texts:
            pieces = _PARTICULAR.split(_SUBJECT.sub("The series ", text))
            number, cases = self._kinds.setdefault(tuple(pieces[::2]), (len(self._kinds) + 1, []))
            cases.append(pieces[1::2])
            numbers.add(number)
        return sorted(numbers)

    def texts(self) -> list[str]:
        """One for each number, with a range where its particulars vary."""
        merged = []
        for words, (_, cases) in self._kinds.items():
            spans = [_span(list(dict.fromkeys(values))) for values in zip(*cases, strict=True)]
            merged.append(
                "".join(word + span for word, span in zip(words, [*spans, ""], strict=True))
            )
        return merged


def _span(values: list[str]) -> str:
    if len(values) == 1:
        return values[0]
    if any(value[0] == "'" or " " in value for value in values):
        named = [
            f"({value})" if " " in value and value[0] != "'" else value for value in values[:3]
        ]
        return " or ".join(named) + " or others" * (len(values) > 3)
    ordered = sorted(values, key=lambda value: float(value.replace(",", "")))
    return f"{ordered[0]} {'or' if len(ordered) == 2 else 'to'} {ordered[-1]}"
