"""Why series were not tested, or raise doubts: each cause once, the costliest first."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from .._notes import VERBATIM, Note, list_names, subject
from .._warnings import NormalityWarning, bundles, warn
from .base_tables import TestTable, doubts_by_row, rows_of
from .rows import Row

# More causes, or names, would make a warning that nobody reads; the table's notes have them all.
_MOST_CAUSES, _MOST_NAMES = 5, 5


class Trouble(NamedTuple):
    """A reason or a doubt, and the series that it is about."""

    position: int
    series: Hashable
    note: Note
    # The part of the series that it is true of, unless that is all of it.
    part: str = ""


def reasons_in(rows: Iterable[Row]) -> list[Trouble]:
    """Why some of these rows have no result."""
    return [Trouble(row.position, row.series, row.reason) for row in rows if row.reason]


def count_series(troubles: Iterable[Trouble]) -> int:
    return len({trouble.position for trouble in troubles})


def describe_causes(troubles: Iterable[Trouble]) -> str:
    """Each in the words of the first series that has it, with the names of the others."""
    causes: dict[Hashable, dict[int, Trouble]] = {}
    for trouble in troubles:
        causes.setdefault(_cause(trouble), {}).setdefault(trouble.position, trouble)
    ordered = sorted(causes.values(), key=len, reverse=True)
    parts = [_describe(*cause.values()) for cause in ordered[:_MOST_CAUSES]]
    if len(parts) > 1:
        parts = [f"({number}) {part}" for number, part in enumerate(parts, 1)]
    if rest := len(ordered[_MOST_CAUSES:]):
        parts.append(f"There are {rest} more cause(s).")
    # One line, since the pattern of a warnings filter does not match across lines.
    return " ".join(parts)


def _cause(trouble: Trouble) -> Hashable:
    """Equal for notes with one remedy."""
    note = trouble.note
    if note.kind.name == VERBATIM:  # An exception, such as another package's, has only its words.
        return str(note).replace(subject(trouble.series), "")
    return note.kind if note.kind.category else note.likeness


def _describe(first: Trouble, *others: Trouble) -> str:
    who, note, text = subject(first.series), first.note, str(first.note)
    is_named = who in text if note.kind.name == VERBATIM else note.series == (first.series,)
    text = text if is_named else f"{who}: {text}"
    text = f"In {first.part}: {text}" if first.part else text
    if not others:
        return text
    names = list_names([other.series for other in others], _MOST_NAMES)
    return f"{text} Also with this cause: {names}."


def warn_of_trouble(table: TestTable) -> None:
    """Raise the table's one warning, unless all is well."""
    warn_of_rows(rows_of(table), doubts_by_row(table))


def warn_of_rows(rows: Sequence[Row], notes: Iterable[Iterable[Note]]) -> None:
    """The same, from its rows and the notes of each."""
    series = [row for row in rows if not row.is_time]
    failed = reasons_in(series)
    doubted = [
        Trouble(row.position, row.series, note)
        for row, own in zip(rows, notes, strict=True)
        for note in own
        if note.kind.category
    ]
    count = len({row.position for row in series})
    categories = [NormalityWarning] if failed else []
    categories += filter(None, (trouble.note.kind.category for trouble in doubted))
    for category, covered in bundles(categories):
        own = [trouble for trouble in doubted if trouble.note.kind.category in covered]
        warn(_describe_table(failed if NormalityWarning in covered else [], own, count), category)


def _describe_table(failed: list[Trouble], doubted: list[Trouble], count: int) -> str:
    if count == 1:
        return " ".join(dict.fromkeys(str(trouble.note) for trouble in failed + doubted))
    parts = [
        f"{count_series(troubles):,} of {count:,} series {verb}. {describe_causes(troubles)}"
        for troubles, verb in ((failed, "could not be tested"), (doubted, "raise doubts"))
        if troubles
    ]
    return " ".join([*parts, "See the note column of summary_frame()."])
