"""Notes on a result. They are records until a result, a report or a warning makes them text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ._storage import Stored, migration
from ._typing import IntArray
from ._warnings import Category, warn

# What to declare, where the order of undated rows has shown a pattern.
_DECLARE_ROWS = (
    "If the rows belong to groups, pass groups=; if they are in time order, give them a time index."
)
# The name of a note that is only its text.
VERBATIM = "verbatim"


@dataclass(frozen=True)
class Kind(Stored):
    """
    A kind of note; call it with its particulars.

    Its `name` identifies it, and never changes. Its words may, and a stored note keeps those that
    it had. A `template` that has "{series}" names its series there. Doubts have a `category`.
    """

    name: str
    template: str = field(compare=False)
    category: Category | None = None
    # Notes are told as one if they differ only in numbers, and in these particulars.
    examples: tuple[str, ...] = field(default=(), compare=False)
    # What is said of undated rows, if `template` speaks of time.
    of_rows: str = field(default="", compare=False)
    # For an adjustment: what a methods sentence says was allowed for; empty if it says so anyway.
    clause: str | None = field(default=None, compare=False)
    # For an input with two readings: the one that was taken, for a calibration's verdict.
    reading: str = field(default="", compare=False)
    # Whether `of_rows` goes on to say how to declare groups or time.
    asks_to_declare: bool = field(default=False, compare=False)
    # For another analysis of the same values: whether it says which "values" those are, doubts
    # them for their "drift", or is only of the test's "replicates".
    concerns: Literal["", "values", "drift", "replicates"] = field(default="", compare=False)

    def __call__(self, **particulars: Any) -> Note:
        return Note(self, particulars)

    def error(self, series: Hashable, /, **particulars: Any) -> Exception:
        """The ValueError that refuses a series for this reason."""
        return refusal(self(**particulars).about(series))


# Up to format 3 a kind had only its words. These are the openings of those that are looked for in
# stored results; any other is named by its words.
_HELD = "Values are held from one row to the next: {count:,} of the {nobs:,} are new. "
_UNNAMED = {
    "{text}": VERBATIM,
    "{series} holds dates, so it was used as the time index": "is_time",
    _HELD + "Each replicate drew": "held_replicates",
    _HELD + "They move": "chain",
}


@migration("Kind", 3)
def _words_to_name(state: dict[str, Any]) -> dict[str, Any]:
    words = state["template"]
    names = (name for opening, name in _UNNAMED.items() if words.startswith(opening))
    return {"name": next(names, words), **state}


@dataclass(frozen=True)
class Note(Stored):
    """A remark, a doubt or a reason; `series` is empty where the context names it."""

    kind: Kind
    particulars: dict[str, Any]
    series: tuple[Hashable, ...] = ()
    is_of_rows: bool = False

    def __str__(self) -> str:
        who = f"Series {list_names(self.series)}" if self.series[1:] else subject(*self.series)
        if self.series and "{series}" not in self.template:
            return f"{who}: {self.text(who)}"
        return self.text(who)

    @property
    def template(self) -> str:
        if not self.is_of_rows:
            return self.kind.template
        return self.kind.of_rows + (f" {_DECLARE_ROWS}" if self.kind.asks_to_declare else "")

    def without_request(self) -> Note:
        """For a report that has already said how to declare groups or time."""
        return replace(self, kind=replace(self.kind, asks_to_declare=False))

    def text(self, who: str) -> str:
        """Its sentences, with `who` for the series."""
        return self.template.format(series=who, **self.particulars)

    def about(self, *series: Hashable) -> Note:
        return replace(self, series=series)

    @property
    def likeness(self) -> Hashable:
        """Equal for notes that can be told as one."""
        words = (
            value
            for name, value in self.particulars.items()
            if isinstance(value, str) and name not in self.kind.examples
        )
        return self.kind, self.is_of_rows, *words


# What a screen keeps for each series is a tuple: most are empty, and those are all one object.
Notes = tuple[Note, ...]


@dataclass(frozen=True)
class Flagged:
    """The rows of a batch that have one kind of note. Windows need it for the first alone."""

    rows: IntArray
    note: Callable[[int], Note]


def subject(name: Hashable = None) -> str:
    """How a sentence opens for the series of this name."""
    if isinstance(name, tuple) and len(name) > 6:
        return f"Series ({', '.join(map(repr, name[:5]))}, ...)"
    return "The series" if name is None else f"Series {name!r}"


def list_names(names: Sequence[Hashable], most: int = 8) -> str:
    """Such as "'a', 'b' and 'c'"."""
    words = [repr(name) for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    return list_words(words)


def list_words(words: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def verbatim(text: str, category: Category | None = None) -> Note:
    """For words that have no kind: those of an exception, or of an earlier release."""
    return Kind(VERBATIM, "{text}", category)(text=text)


def refusal(reason: Note, error: type[Exception] = ValueError) -> Exception:
    """An error that keeps its record, for the row of a table."""
    raised = error(str(reason))
    vars(raised)["reason_for_refusal"] = reason
    return raised


def reason_of(error: Exception) -> Note:
    """Why a series was not tested."""
    is_expected = isinstance(error, ValueError | TypeError)
    text = str(error) if is_expected else f"{type(error).__name__}: {error}"
    return vars(error).get("reason_for_refusal") or verbatim(text)


def worded(notes: Iterable[Note], is_dated: Callable[[], bool]) -> list[Note]:
    """The notes in words that are true of their rows. Dates are read only if that matters."""
    notes = list(notes)
    if not any(note.kind.of_rows for note in notes) or is_dated():
        return notes
    return [replace(note, is_of_rows=bool(note.kind.of_rows)) for note in notes]


def by_row(flags: Iterable[Flagged], count: int) -> list[Notes]:
    """The notes of each of `count` rows."""
    notes: list[Notes] = [()] * count
    for flagged in flags:
        for row in flagged.rows.tolist():
            notes[row] += (flagged.note(row),)
    return notes


def distinct(notes: Iterable[Note]) -> list[Note]:
    """Without repeats."""
    found: list[Note] = []
    for note in notes:
        if note not in found:
            found.append(note)
    return found


def merged(notes: Iterable[Note]) -> list[Note]:
    """Like notes as one, with the series of them all, and a range where their numbers differ."""
    groups = defaultdict(list)
    for note in notes:
        groups[note.likeness].append(note)
    return [
        Note(
            group[0].kind,
            {key: _Span([note.particulars[key] for note in group]) for key in group[0].particulars},
            tuple(dict.fromkeys(name for note in group for name in note.series)),
            group[0].is_of_rows,
        )
        for group in groups.values()
    ]


@dataclass(frozen=True)
class _Span:
    """The values of one particular in several notes."""

    values: list[Any]

    def __format__(self, style: str) -> str:
        are_words = isinstance(self.values[0], str)
        ordered = self.values if are_words else sorted(self.values)
        texts = list(dict.fromkeys(format(value, style) for value in ordered))
        if are_words and texts[1:]:
            texts = [f"({text})" if ", " in text else text for text in texts]
        if len(texts) <= 2:
            return " or ".join(texts)
        if are_words:
            return " or ".join([*texts[:3], "others"] if texts[3:] else texts)
        return f"{texts[0]} to {texts[-1]}"


def warn_of(notes: Iterable[Note]) -> None:
    """Raise the doubts among the notes of one result. Workers return notes; the caller warns."""
    for note in merged(note for note in notes if note.kind.category):
        assert note.kind.category is not None
        warn(str(note), note.kind.category)
