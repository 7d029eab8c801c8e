"""What the summary of a table says."""

from __future__ import annotations

from collections import defaultdict

from .facts import Correction, Facts, RowFacts
from .markup import TextSummary, TextTable
from .summaries import describe_tested, format_bounded, format_number, format_pvalue, numbered


def summarise_table(
    rows: list[RowFacts], correction: Correction | None, max_rows: int
) -> TextSummary:
    """The summary of a table's first `max_rows` rows."""
    shown, tested = rows[:max_rows], [row.facts for row in rows if row.facts]
    several = len({row.position for row in rows}) > 1
    has_sieve = any(facts.sieve for facts in tested)
    notes: dict[str, int] = {}
    columns = defaultdict(list)
    for row in shown:
        facts = row.facts
        if several:
            columns["Series"].append(str(row.series))
        columns["Method"].append(row.method)
        columns["No. obs."].append(str(facts.nobs) if facts else "")
        if has_sieve:
            columns["AR order"].append(str(facts.sieve.order) if facts and facts.sieve else "")
        columns["Statistic"].append(format_number(facts.statistic) if facts else "")
        columns["P-value"].append(
            format_pvalue(facts.pvalue, facts.bounds) if facts else "not tested"
        )
        if row.adjusted is not None:
            floor = row.adjusted if facts and facts.is_at_floor else 0.0
            columns["Adjusted"].append(format_bounded(row.adjusted, floor) if facts else "")
        if several and row.overall is not None:
            columns["Overall"].append(format_bounded(row.overall, facts.bounds[0]) if facts else "")
        texts = (*facts.adjustments, *facts.notes) if facts else (row.reason,)
        numbers = [notes.setdefault(text, len(notes) + 1) for text in texts]
        columns["Notes"].append(",".join(map(str, numbers)))
    if not notes:
        del columns["Notes"]
    aligns = "".join("l" if name in ("Series", "Method") else "r" for name in columns)
    name = "" if several or shown[0].series is None else f": {shown[0].series}"
    body = TextTable(
        list(zip(*columns.values(), strict=True)), list(columns), f"Normality Tests{name}", aligns
    )
    text = [f"Showing {len(shown)} of {len(rows)} rows."] if len(shown) < len(rows) else []
    text += _settings(tested)
    if shown[0].overall is not None:
        text.append(_battery_text(tested, None if several else shown[0].overall))
    if correction:
        count = sum(row.adjusted is not None and row.adjusted <= correction.alpha for row in rows)
        text.append(
            f"Adjusted by {correction.method}: {count} rejected at {correction.alpha:g}. "
            f"{correction.note}".strip()
        )
    return TextSummary([body], text + numbered(list(notes)))


def _settings(tested: list[Facts]) -> list[str]:
    methods: dict[str, dict[str, None]] = defaultdict(dict)
    for facts in tested:
        methods[facts.null_hypothesis][facts.method] = None
    text = [
        f"Null hypothesis{'' if len(methods) == 1 else ' (' + ', '.join(names) + ')'}: {hypothesis}"
        for hypothesis, names in methods.items()
    ]
    if tested:
        text.append(f"Tested: {describe_tested(tested[0], name_order=False)}.")
    if options := {f"{f.method}: {f.options}": None for f in tested if f.options}:
        text.append(f"Options: {'; '.join(options)}.")
    if simulated := [facts for facts in tested if facts.requested_reps]:
        reps = sorted({facts.requested_reps for facts in simulated})
        stopped = any(facts.reps < facts.requested_reps for facts in simulated)
        counts = "up to " * stopped + " and ".join(map(str, reps))
        text.append(f"Replicates: {counts}, with seed {simulated[0].seed}.")
    return text


def _battery_text(tested: list[Facts], overall: float | None) -> str:
    floor = min((facts.bounds[0] for facts in tested), default=0.0)
    stated = "see the column" if overall is None else format_bounded(overall, floor)
    return (
        f"Overall p-value: {stated}. Picking the smallest p-value of a series is not a test, "
        "and rejects too often. The overall p-value combines them all, and is one."
    )
