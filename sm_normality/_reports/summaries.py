"""What a summary says."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import zip_longest
from typing import TYPE_CHECKING

from .._nulls import tables
from .._nulls.replicates import Replicates
from .markup import TextSummary, TextTable

if TYPE_CHECKING:
    from .._results.single import NormalityResults
    from .._results.table import NormalityTable

_SIMULATED_NULLS = {
    "sieve": "AR sieve",
    "mc": "Monte Carlo (i.i.d.)",
    "semiparametric": "Semiparametric",
}
_REJECTS = {"upper": "above", "lower": "below", "both": "in size above"}


def format_number(value: float) -> str:
    """Four decimals where that reads well."""
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.2e}"


def _format_bounded(pvalue: float, floor: float) -> str:
    if pvalue > floor:
        return format_number(pvalue)
    if not floor:
        return "< 1e-300"
    # Rounded up, so that the bound is true.
    unit = 10.0 ** (math.floor(math.log10(floor)) - 1)
    return f"<= {math.ceil(floor / unit - 1e-9) * unit:.2g}"


def format_pvalue(results: NormalityResults) -> str:
    """The p-value, as a bound where it is at an end of its null's range."""
    if results._null_name == "table" and results.pvalue == tables.LARGEST_PVALUE:
        return f">= {results.pvalue:g}"
    return _format_bounded(results.pvalue, results._floor)


def null_label(results: NormalityResults) -> str:
    """The source of the p-value, in a few words."""
    if isinstance(results._null, Replicates):
        return _SIMULATED_NULLS[results._null_name]
    return results._null.label


def describe_tested(results: NormalityResults) -> str:
    """Which values were tested."""
    sample = results._sample
    content = sample.content + (f" of the {sample.model} fit" if sample.model else "")
    if results.sieve and results.target == "innovations":
        return f"AR({results.sieve.order}) innovations of the {content[0].lower()}{content[1:]}"
    return content


def summarise_results(results: NormalityResults) -> TextSummary:
    """The summary of one test."""
    sample, sieve = results._sample, results.sieve
    left = [
        ("Series:", "(unnamed)" if sample.name is None else str(sample.name)),
        ("Method:", results.method),
        ("P-value from:", null_label(results)),
        ("No. observations:", str(results.nobs)),
        ("No. dropped:", str(sample.dropped + len(sample.values) - results.nobs)),
    ]
    right = [("Statistic:", format_number(results.statistic)), ("P-value:", format_pvalue(results))]
    if results.reps:
        left += [("Replicates:", str(results.reps)), ("Seed:", str(results.seed))]
        right.append(("Simulation s.e.:", f"{results.pvalue_se:.4f}"))
    right += [("Skewness:", f"{results.skew:.3f}"), ("Kurtosis:", f"{results.kurtosis:.3f}")]
    right += [(f"{k.capitalize()} score:", f"{v:.3f}") for k, v in results.components.items()]
    if sieve:
        right.append((f"Sieve order ({(sieve.ic or 'fixed').upper()}):", str(sieve.order)))
        right.append(("Sieve estimator:", sieve.estimator))
    rows = [[*a, *b] for a, b in zip_longest(left, right, fillvalue=("", ""))]
    title = f"{results._title} {'Normality' if results._family is None else 'Goodness-of-Fit'} Test"
    critical = [format_number(v) if math.isfinite(v) else "none" for v in results._critical]
    verdicts = ["yes" if results.pvalue <= level else "no" for level in (0.01, 0.05, 0.10)]
    levels = TextTable(
        [
            [f"Critical value (reject {_REJECTS[results._tail]})", *critical],
            ["Rejected", *verdicts],
        ],
        ["Level", *results.critical_values],
        None,
        "lrrr",
    )
    text = [f"Null hypothesis: {results.null_hypothesis}", f"Tested: {describe_tested(results)}."]
    if results._options:
        text.append(f"Options: {results._options}.")
    if results.departure:
        text.append(f"Departure: {results.departure}.")
    notes = list(results.notes)
    if results.reps and results.pvalue <= results._floor:
        notes.append("No replicate was as extreme as the data; more reps would tighten the bound.")
    if isinstance(results._null, Replicates) and results._null.stopped:
        notes.append(
            f"Stopped early, after {results.reps} of {results._requested_reps} replicates."
        )
    return TextSummary([TextTable(rows, None, title, "lrlr"), levels], text + _numbered(notes))


def _numbered(notes: list[str]) -> list[str]:
    return ["", "Notes:", *(f"[{i}] {note}" for i, note in enumerate(notes, 1))] if notes else []


def summarise_table(table: NormalityTable, max_rows: int) -> TextSummary:
    """The summary of a table's first `max_rows` rows."""
    shown, adjustment = table._rows[:max_rows], table._adjustment
    several = len({row.position for row in table._rows}) > 1
    is_battery = shown[0].overall is not None
    has_sieve = any(result.sieve for result in table)
    notes: dict[str, int] = {}
    columns = defaultdict(list)
    for i, row in enumerate(shown):
        result = row.result
        if several:
            columns["Series"].append(str(row.series))
        columns["Method"].append(row.method)
        columns["No. obs."].append(str(result.nobs) if result else "")
        if has_sieve:
            columns["AR order"].append(str(result.sieve.order) if result and result.sieve else "")
        columns["Statistic"].append(format_number(result.statistic) if result else "")
        columns["P-value"].append(format_pvalue(result) if result else "not tested")
        if adjustment:
            adjusted = adjustment.pvalues[i]
            floor = adjusted if result and result.pvalue <= result._floor else 0.0
            columns["Adjusted"].append(_format_bounded(adjusted, floor) if result else "")
        if several and row.overall is not None:
            columns["Overall"].append(_format_bounded(row.overall, result._floor) if result else "")
        numbers = [
            notes.setdefault(n, len(notes) + 1) for n in (result.notes if result else [row.reason])
        ]
        columns["Notes"].append(",".join(map(str, numbers)))
    if not notes:
        del columns["Notes"]
    aligns = "".join("l" if name in ("Series", "Method") else "r" for name in columns)
    name = "" if several or shown[0].series is None else f": {shown[0].series}"
    body = TextTable(
        list(zip(*columns.values(), strict=True)), list(columns), f"Normality Tests{name}", aligns
    )
    text = [f"Showing {len(shown)} of {len(table)} rows."] if len(shown) < len(table) else []
    text += _table_settings(table)
    if is_battery:
        text += _battery_text(table, several)
    if adjustment:
        count = int((adjustment.pvalues <= adjustment.alpha).sum())
        text.append(
            f"Adjusted by {adjustment.method}: {count} rejected at {adjustment.alpha:g}. "
            f"{adjustment.note}".strip()
        )
    return TextSummary([body], text + _numbered(list(notes)))


def _table_settings(table: NormalityTable) -> list[str]:
    methods: dict[str, dict[str, None]] = defaultdict(dict)
    for result in table:
        methods[result.null_hypothesis][result.method] = None
    text = [
        f"Null hypothesis{'' if len(methods) == 1 else ' (' + ', '.join(names) + ')'}: {hypothesis}"
        for hypothesis, names in methods.items()
    ]
    if first := next(iter(table), None):
        tested = describe_tested(first)
        if first.target == "innovations":
            tested = "Sieve" + tested.partition(")")[2]
        text.append(f"Tested: {tested}.")
    if options := {f"{r.method}: {r._options}": None for r in table if r._options}:
        text.append(f"Options: {'; '.join(options)}.")
    if reps := sorted({result._requested_reps for result in table} - {0}):
        stopped = any(result.reps < result._requested_reps for result in table)
        counts = "up to " * stopped + " and ".join(map(str, reps))
        text.append(f"Replicates: {counts}, with seed {table.seed}.")
    return text


def _battery_text(table: NormalityTable, several: bool) -> list[str]:
    overall, floor = table._rows[0].overall, min((r._floor for r in table), default=0.0)
    stated = "see the column" if several or overall is None else _format_bounded(overall, floor)
    return [
        f"Overall p-value: {stated}. Picking the smallest p-value of a series is not a test, "
        "and rejects too often. The overall p-value combines them all, and is one."
    ]
