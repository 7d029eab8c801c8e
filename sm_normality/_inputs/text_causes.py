"""Why a column holds text, and how to read its file again."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import pandas as pd

from .._notes import Kind, Note
from .text_dates import read_text_dates

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars"}
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d_][\w/ ¡¿]*[!?]?|Err:\d+|#{3,}")
_MISSING_MARK = re.compile(r"\W*|n\W?[ad]\W?|null|none|missing|nil", re.IGNORECASE)
# Rows at each end of a file that can be its title or its notes, and their greatest share.
_EDGE, _EDGE_SHARE = 10, 1 / 3
_GROUPED = r"[-+]?[1-9]\d{0,2}(%s\d{3})+(%s\d+)?"
# (pattern of a number written as text, what it looks like, the read_csv option that reads it)
_NUMBER_STYLES = (
    (_GROUPED % (",", r"\."), "thousands separators", 'thousands=","'),
    (r"[-+]?\d*,\d+([eE][-+]?\d+)?", "decimal commas", 'decimal=","'),
    (
        _GROUPED % (r"\.", ","),
        "decimal commas and thousands separators",
        'decimal=",", thousands="."',
    ),
    (_GROUPED % (r"[\s'\u2019]", "[.,]"), "thousands separators", "thousands= set to that mark"),
)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def separator_cause(labels: Iterable[Any]) -> str | None:
    """The cause, if most of these labels or values are whole rows of a file."""
    texts = [label for label in labels if isinstance(label, str)]
    for mark, name in _SEPARATORS.items():
        if sum(mark in text for text in texts) > len(texts) / 2:
            return (
                f"a file with {name} between its columns was read as one column. Read it again "
                f'with sep={mark!r} in pandas.read_csv, and decimal="," if it has decimal commas.'
            )
    return None


def header_cause(columns: Iterable[Any], *wanted: Any) -> str | None:
    """Why a file's columns lack one of the `wanted` names, if its header shows that."""
    columns = list(columns)
    if cause := separator_cause(columns):
        return cause
    missing = {
        spelling(name): name for name in wanted if isinstance(name, str) and name not in columns
    }
    for name in columns:
        if isinstance(name, str) and spelling(name) in missing:
            return (
                f"{name!r} differs from {missing[spelling(name)]!r} in letter case, spaces or "
                "punctuation. Rename the columns, or use their own names."
            )
    unnamed = sum(str(name).startswith("Unnamed: ") for name in columns[1:])
    if unnamed and 2 * unnamed >= len(columns) - 1:
        return (
            "the file seems to have a title above its header. Read it again with skiprows= or "
            "header= in pandas.read_csv."
        )
    return None


def spelling(label: Any) -> str:
    """What is left of it without its letter case, its spaces and a last full stop."""
    text = unicodedata.normalize("NFKC", str(label)).casefold()
    return re.sub(r"[\s_]+", " ", text).strip().removesuffix(".")


def list_columns(columns: Iterable[Any], *wanted: Any) -> str:
    """A sentence for an error, with any reason that the `wanted` are not among them."""
    columns = list(columns)
    cause = header_cause(columns, *wanted)
    return f"The columns are {columns[:20]}{f': {cause}' if cause else '.'}"


def _cause(name: str, sentence: str, example: str, **particulars: str) -> Note:
    kind = Kind(name, "{series} " + sentence, examples=("example",))
    return kind(example=repr(example[:40]), **particulars)


def describe_text(values: Iterable[Any]) -> Note:
    """For the values that are present."""
    words = [(v.decode("latin-1") if isinstance(v, bytes) else str(v)).strip() for v in values]
    places = [i for i, word in enumerate(words) if not _is_number(word)]
    if not places:
        sentence = "holds numbers as text, such as {example}. Convert it with pandas.to_numeric."
        return _cause("numbers_as_text", sentence, words[0])
    odd = [words[i] for i in places[:1000]]
    middle = odd[len(odd) // 2]
    if errors := sorted({word for word in odd if _SPREADSHEET_ERROR.fullmatch(word)}):
        sentence = (
            "holds text, {example}, that is a spreadsheet's error in a formula. Correct it "
            "there, or read it as missing with na_values={errors} in pandas.read_csv."
        )
        return _cause("spreadsheet_error", sentence, errors[0], errors=str(errors[:5]))
    if cause := separator_cause(odd):
        sentence = "holds text, such as {example}, that looks like several columns: {cause}"
        return _cause("columns_as_text", sentence, middle, cause=cause)
    if len(places) > len(words) / 2 and read_text_dates(pd.Index(words)):
        return _cause(
            "dates_as_text",
            "holds dates as text, such as {example}. Put them in the index.",
            middle,
        )
    return _number_style(odd) or _stray_rows(words, places) or _other_text(odd[0])


def _number_style(odd: list[str]) -> Note | None:
    numeric = [word for word in odd if re.search(r"\d", word)]
    styles = [
        (sum(bool(re.fullmatch(pattern, word)) for word in numeric), look, option)
        for pattern, look, option in _NUMBER_STYLES
    ]
    best = max(count for count, _, _ in styles)
    if best <= len(numeric) / 2:
        return None
    # "1,234" reads both ways, so then both are named.
    fitting = [(look, option) for count, look, option in styles if count == best]
    looks, options = (" or ".join(part) for part in zip(*fitting, strict=True))
    sentence = (
        "holds text, such as {example}, that looks like numbers with {looks}. "
        "Read the file again with {options} in pandas.read_csv."
    )
    return _cause("number_style", sentence, numeric[0], looks=looks, options=options)


def _stray_rows(words: list[str], places: list[int]) -> Note | None:
    """Words in the first or the last rows only."""
    named = [
        i
        for i in places
        if not _MISSING_MARK.fullmatch(words[i])
        and re.fullmatch(r"(?!.*\d[.,]\d).*[^\W\d].*", words[i])
    ]
    first = [i for k, i in enumerate(places) if i == k and i in named]
    last = [i for k, i in enumerate(places[::-1]) if i == len(words) - 1 - k and i in named]
    if len(named) > min(_EDGE, _EDGE_SHARE * len(words)) or len(first) + len(last) < len(named):
        return None
    if first:
        return _cause(
            "title_row",
            "starts with text, {example}, and then holds numbers: the file has a title row above "
            "its header, or a row of units below it. Read it again with skiprows= or header= in "
            "pandas.read_csv.",
            words[first[-1]],
        )
    if last:
        return _cause(
            "footer_row",
            "ends with text, {example}, such as a note under the data. Read the file again with "
            "skipfooter= or nrows= in pandas.read_csv.",
            words[last[-1]],
        )
    return None


def _other_text(example: str) -> Note:
    if re.fullmatch(r"[^\W\d_]{1,8}[-_ ]?\d+", example):
        return _cause(
            "ids_as_text",
            "holds text, such as {example}, that looks like an ID. Leave it out, move it to the "
            "index, or pass it as by= if it tells series apart.",
            example,
        )
    if re.search(r"\d", example):
        return _cause(
            "units_in_text",
            "holds text, such as {example}. Remove units, brackets and typographic signs, "
            "then convert it with pandas.to_numeric.",
            example,
        )
    return _cause(
        "other_text",
        "holds text, such as {example}. If that marks a missing value, list it in na_values of "
        "pandas.read_csv; if the column tells series apart, pass it as by=.",
        example,
    )
