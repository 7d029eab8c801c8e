"""What a table of results shows, and what it says under itself."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from .._notes import Note, merged
from .facts import Correction, Facts, RowFacts
from .markup import TextSummary, TextTable
from .summaries import describe_tested, format_bounded, format_number, format_pvalue, numbered

NOT_TESTED = "not tested"


def _if_tested(cell: Callable[[Facts], str]) -> Callable[[RowFacts], str]:
    return lambda row: cell(row.facts) if row.facts else ""


def _adjusted(row: RowFacts) -> str:
    if row.facts is None or row.adjusted is None:
        return ""
    # Adjusting a bound gives a bound, which says nothing once it reaches 1.
    return format_bounded(
        row.adjusted, row.adjusted if row.facts.is_at_floor and row.adjusted < 1 else 0.0
    )


def _overall(row: RowFacts, rows: list[RowFacts]) -> str:
    """From the rows of its series. Tests under one null are combined on the fewest replicates."""
    if row.facts is None or row.overall is None:
        return ""
    floors: dict[str, float] = defaultdict(float)
    for facts in (other.facts for other in rows if other.facts):
        floors[facts.source] = max(floors[facts.source], facts.bounds[0])
    return format_bounded(row.overall, min(floors.values()))


def _name(series: Hashable) -> str:
    return ", ".join(map(str, series)) if isinstance(series, tuple) else str(series)


# Name in the summary frame -> heading, and the cell of a row.
_COLUMNS: dict[str, tuple[str, Callable[[RowFacts], str]]] = {
    "series": ("Series", lambda row: _name(row.series)),
    "method": ("Method", lambda row: row.method),
    "tested": ("Tested", _if_tested(lambda facts: describe_tested(facts, name_order=False))),
    "nobs": (
        "No. obs.",
        lambda row: str(row.facts.nobs if row.facts else "" if row.count is None else row.count),
    ),
    "sieve_order": (
        "AR order",
        _if_tested(lambda facts: str(facts.sieve.order) if facts.sieve else ""),
    ),
    "skew": ("Skewness", _if_tested(lambda facts: f"{round(facts.skew, 2) + 0.0:.2f}")),
    "kurtosis": ("Kurtosis", _if_tested(lambda facts: f"{facts.kurtosis:.2f}")),
    "statistic": ("Statistic", _if_tested(lambda facts: format_number(facts.statistic))),
    "pvalue": (
        "P-value",
        lambda row: format_pvalue(row.facts.pvalue, row.facts.bounds) if row.facts else NOT_TESTED,
    ),
    "pvalue_se": ("S.e.", _if_tested(lambda facts: f"{facts.pvalue_se:.4f}")),
    "pvalue_adjusted": ("Adjusted", _adjusted),
}
_DESCRIPTIVE = ("method", "nobs", "sieve_order", "skew", "kurtosis")


@dataclass(frozen=True)
class TableText:
    """A table as text. `columns` has the heading and the cells of each, by name."""

    title: str
    columns: dict[Hashable, tuple[str, list[str]]]
    aligns: str
    paragraphs: list[str]
    notes: list[str]
    # The p-value that each row is judged by, and whether those are adjusted.
    pvalues: list[float | None]
    is_adjusted: bool


def lay_out(
    rows: list[RowFacts],
    correction: Correction | None,
    max_rows: int | None = None,
    chosen: Sequence[Hashable] | None = None,
) -> TableText:
    """The first `max_rows` rows, in the `chosen` columns or else in those that tell them apart."""
    shown, several = rows[:max_rows], len({row.position for row in rows}) > 1
    columns, (marks, notes) = (
        _all_columns(shown, correction),
        number_notes(list(map(_notes_of, shown))),
    )
    columns["note"] = "Notes", marks
    text = [f"Showing {len(shown)} of {len(rows)} rows."] if len(shown) < len(rows) else []
    if chosen is None:
        names = [*_DESCRIPTIVE, "statistic", "pvalue", "pvalue_adjusted"]
        names = ["series", *names, "overall_pvalue", "note"] if several else [*names, "note"]
        kept: list[Hashable] = [name for name in names if name in columns and any(columns[name][1])]
        same = _same_in_every_row(rows) if len(rows) > 1 else {}
        kept = [name for name in kept if name not in same]
    else:
        kept = _check_chosen(chosen, columns, rows)
        method = None if "method" in kept else _same_in_every_row(rows).get("method")
        same = {"method": method} if method else {}
    if same:
        stated = "; ".join(f"{_COLUMNS[name][0]} {cell}" for name, cell in same.items())
        text.append(f"In every test: {stated}.")
    text += _settings(rows)
    if rows[0].overall is not None:
        text.append(_battery_text(rows, several))
    if correction:
        text.append(correction.verdict(row.adjusted for row in rows))
    name = "" if several or rows[0].series is None else f": {_name(rows[0].series)}"
    words = ("series", "method", "tested", *rows[0].groups)
    aligns = "".join("l" if key in words else "r" for key in kept)
    pvalues = [(r.adjusted if correction else r.facts.pvalue) if r.facts else None for r in shown]
    columns = {key: columns[key] for key in kept}
    return TableText(
        f"Normality Tests{name}", columns, aligns, text, notes, pvalues, bool(correction)
    )


def _all_columns(
    rows: list[RowFacts], correction: Correction | None
) -> dict[Hashable, tuple[str, list[str]]]:
    columns: dict[Hashable, tuple[str, list[str]]] = {
        key: (str(key), [str(row.groups[key]) for row in rows]) for key in rows[0].groups
    }
    columns |= {
        name: (heading, list(map(cell, rows))) for name, (heading, cell) in _COLUMNS.items()
    }
    if rows[0].overall is not None:
        by_series = {key: list(own) for key, own in groupby(rows, lambda row: row.position)}
        columns["overall_pvalue"] = "Overall", [_overall(r, by_series[r.position]) for r in rows]
    if correction is None:
        del columns["pvalue_adjusted"]
    else:
        verdicts = ("yes" if (row.adjusted or 0) <= correction.alpha else "no" for row in rows)
        columns["reject"] = (
            "Rejected",
            [word if row.facts else "" for row, word in zip(rows, verdicts, strict=True)],
        )
    return columns


def _notes_of(row: RowFacts) -> list[Note]:
    # The row names its series, so a reason need not.
    notes = [row.reason.about()] if row.reason else []
    return notes + ([*row.facts.adjustments, *row.facts.notes] if row.facts else [])


def number_notes(rows: list[list[Note]]) -> tuple[list[str], list[str]]:
    """The numbers of each row's notes, and the text of each number. Like notes share one."""
    numbers: dict[Hashable, int] = {}
    marks, groups = [], defaultdict(list)
    for notes in rows:
        own = [numbers.setdefault((n.likeness, n.series), len(numbers) + 1) for n in notes]
        marks.append(",".join(map(str, sorted(set(own)))))
        for number, note in zip(own, notes, strict=True):
            groups[number].append(note)
    return marks, [str(merged(group)[0]) for group in groups.values()]


def _same_in_every_row(rows: list[RowFacts]) -> dict[str, str]:
    found = {}
    for name in _DESCRIPTIVE:
        # An untested row shows its method and its count, and nothing else.
        cells = {_COLUMNS[name][1](row) for row in rows if row.facts or name in ("method", "nobs")}
        is_lone = len([row for row in rows if row.facts]) < 2 and name not in ("method", "nobs")
        if len(cells) == 1 and "" not in cells and not is_lone:
            found[name] = cells.pop()
    return found


def _check_chosen(
    chosen: Any, columns: dict[Hashable, Any], rows: list[RowFacts]
) -> list[Hashable]:
    """The chosen columns, after any that are needed to tell the rows apart."""
    names = [chosen] if isinstance(chosen, str) else list(chosen)
    if unknown := [name for name in names if name not in columns]:
        raise ValueError(f"There is no column {unknown[0]!r}. Choose from {list(columns)}.")
    needed = [
        name
        for name in ("series", "method")
        if name not in names and len(set(columns[name][1])) > 1
    ]
    keys = set(rows[0].groups)
    if keys and keys <= set(names) and not isinstance(rows[0].series, tuple):
        needed = [name for name in needed if name != "series"]
    if not names:
        raise ValueError(f"columns is empty. Choose from {list(columns)}.")
    return list(dict.fromkeys([*needed, *names]))


def summarise_table(layout: TableText) -> TextSummary:
    """As a statsmodels summary."""
    headings, cells = zip(*layout.columns.values(), strict=True)
    body = TextTable(list(zip(*cells, strict=True)), headings, layout.title, layout.aligns)
    return TextSummary([body], layout.paragraphs + numbered(layout.notes))


def _by_row(heading: str, rows: list[RowFacts], words: Callable[[Facts], str]) -> list[str]:
    """One line if every row has the same words; else a line for each, which names its rows."""
    groups: dict[str, list[RowFacts]] = defaultdict(list)
    for row in rows:
        if row.facts:
            groups[words(row.facts)].append(row)
    if len(groups) == 1:
        return [f"{heading}: {text}" for text in groups]
    labellers: list[Callable[[RowFacts], str]] = [
        lambda row: row.method,
        lambda row: _name(row.series),
        lambda row: f"{_name(row.series)} by {row.method}",
    ]
    for labeller in labellers:
        labels = {text: list(dict.fromkeys(map(labeller, each))) for text, each in groups.items()}
        if sum(map(len, labels.values())) == len(set().union(*labels.values())):
            break
    ordered = sorted(labels, key=lambda text: max(len(labels[text]), 8))
    if ordered and len(labels[ordered[-1]]) > 8:
        labels[ordered[-1]] = ["all other rows"]
    return [f"{heading} ({', '.join(labels[text])}): {text}" for text in ordered]


def _settings(rows: list[RowFacts]) -> list[str]:
    tested = [row.facts for row in rows if row.facts]
    text = _by_row("Null hypothesis", rows, lambda facts: facts.null_hypothesis)
    text += _by_row("Tested", rows, lambda facts: f"{describe_tested(facts, name_order=False)}.")
    if any(facts.names for facts in tested):
        text.append("Skewness and kurtosis are Mardia's.")
    if options := {f"{f.method}: {f.options}": None for f in tested if f.options}:
        text.append(f"Options: {'; '.join(options)}.")
    if simulated := [facts for facts in tested if facts.requested_reps]:
        reps = sorted({facts.requested_reps for facts in simulated})
        stopped = any(facts.reps < facts.requested_reps for facts in simulated)
        counts = ("up to " if stopped else "") + " and ".join(map(str, reps))
        text.append(f"Replicates: {counts}, with seed {simulated[0].seed}.")
    return text


def _battery_text(rows: list[RowFacts], several: bool) -> str:
    tested = next((row for row in rows if row.facts), rows[0])
    stated = "see the column" if several else _overall(tested, rows)
    return (
        f"Overall p-value: {stated}. It combines all the tests of a series, and is the p-value to "
        "report: picking the smallest would reject too often."
    )
