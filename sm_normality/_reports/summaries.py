"""What the summary of one test says."""

import math
from itertools import zip_longest

from .facts import Facts
from .markup import TextSummary, TextTable

_REJECTS = {"upper": "above", "lower": "below", "both": "in size above"}


def format_number(value: float) -> str:
    """Four decimals where that reads well."""
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.2e}"


def format_bounded(pvalue: float, floor: float) -> str:
    if pvalue > floor:
        return format_number(pvalue)
    if floor <= 1e-300:
        return "< 1e-300"
    # Rounded up, so that the bound is true.
    unit = 10.0 ** (math.floor(math.log10(floor)) - 1)
    return f"<= {math.ceil(floor / unit - 1e-9) * unit:.2g}"


def format_pvalue(pvalue: float, bounds: tuple[float, float]) -> str:
    """The p-value, as a bound where it is at an end of its null's range."""
    if pvalue == bounds[1] < 1:
        return f">= {pvalue:g}"
    return format_bounded(pvalue, bounds[0])


def pvalue_phrase(formatted: str) -> str:
    """Such as "p = 0.2000" or "p <= 0.001"."""
    return f"p = {formatted}" if formatted[0].isdigit() else f"p {formatted}"


def describe_values(content: str, model: str | None, process: str | None) -> str:
    """Values of this kind from this model; or their innovations under `process`."""
    content += f" of the {model} fit" if model else ""
    return f"{process} innovations of the {content[0].lower()}{content[1:]}" if process else content


def describe_tested(facts: Facts, name_order: bool = True) -> str:
    """Which values were tested."""
    return describe_values(facts.content, facts.model, _process_of(facts, name_order))


def name_tested(facts: Facts) -> str:
    """The same in a few words, for an axis."""
    if process := _process_of(facts, name_order=True):
        return f"{process} innovations"
    return "Normal scores" if facts.claim else facts.content


def _process_of(facts: Facts, name_order: bool) -> str | None:
    """That whose innovations were tested, if they were."""
    if not (facts.sieve and facts.is_innovations):
        return None
    return f"{'VAR' if facts.names else 'AR'}({facts.sieve.order})" if name_order else "Sieve"


def summarise_results(facts: Facts) -> TextSummary:
    """The summary of one test."""
    sieve = facts.sieve
    left = [
        ("No. series:", str(len(facts.names)))
        if facts.names
        else ("Series:", "(unnamed)" if facts.series is None else str(facts.series)),
        ("Method:", facts.method),
        ("P-value from:", facts.source),
        ("No. observations:", str(facts.nobs)),
        ("No. dropped:", str(facts.dropped)),
    ]
    right = [
        ("Statistic:", format_number(facts.statistic)),
        ("P-value:", format_pvalue(facts.pvalue, facts.bounds)),
    ]
    if facts.reps:
        left += [("Replicates:", str(facts.reps)), ("Seed:", str(facts.seed))]
        right.append(("Simulation s.e.:", f"{facts.pvalue_se:.4f}"))
    right += _shape(facts)
    if sieve:
        right.append((f"Sieve order ({(sieve.ic or 'fixed').upper()}):", str(sieve.order)))
        right.append(("Sieve estimator:", sieve.estimator))
    rows = [[*a, *b] for a, b in zip_longest(left, right, fillvalue=("", ""))]
    kind = "Normality" if facts.is_normality else "Goodness-of-Fit"
    title = f"{facts.title} {'Joint ' if facts.names else ''}{kind} Test"
    critical = [format_number(v) if math.isfinite(v) else "none" for v in facts.critical().values()]
    verdicts = ["yes" if facts.pvalue <= level else "no" for level in (0.01, 0.05, 0.10)]
    by_level = [
        [f"Critical value (reject {_REJECTS[facts.tail]})", *critical],
        ["Rejected", *verdicts],
    ]
    levels = TextTable(by_level, ["Level", *facts.critical()], None, "lrrr")
    text = [f"Null hypothesis: {facts.null_hypothesis}", f"Tested: {describe_tested(facts)}."]
    if facts.names:
        text.append(f"Series: {', '.join(map(str, facts.names))}.")
    if facts.breakdown is not None and len(facts.breakdown) > 1:
        text.append("Each series' part is taken once the series are made uncorrelated.")
    if facts.adjustments:
        text.append(f"Adjustments: {' '.join(map(str, facts.adjustments))}")
    if facts.options:
        text.append(f"Options: {facts.options}.")
    if facts.departure:
        text.append(f"Departure: {facts.departure}.")
    notes = list(dict.fromkeys(filter(None, [*map(str, facts.notes), facts.remark])))
    if facts.reps and facts.is_at_floor:
        notes.append("No replicate was as extreme as the data; more reps would tighten the bound.")
    if facts.stopped:
        notes.append(f"Stopped early, after {facts.reps} of {facts.requested_reps} replicates.")
    tables = [TextTable(rows, None, title, "lrlr"), levels, *_breakdown(facts)]
    return TextSummary(tables, text + numbered(notes))


def _shape(facts: Facts) -> list[tuple[str, str]]:
    if count := len(facts.names):
        return [
            ("Mardia's skewness:", f"{facts.skew:.3f}"),
            ("Mardia's kurtosis:", f"{facts.kurtosis:.3f}"),
            ("A normal's kurtosis:", str(count * (count + 2))),
        ]
    scores = [(f"{name.capitalize()} score:", f"{v:.3f}") for name, v in facts.components.items()]
    return [("Skewness:", f"{facts.skew:.3f}"), ("Kurtosis:", f"{facts.kurtosis:.3f}"), *scores]


def _breakdown(facts: Facts) -> list[TextTable]:
    if facts.breakdown is None:
        return []
    rows = []
    for name, *numbers in facts.breakdown.itertuples():
        rows.append([str(name)])
        for value, pvalue in zip(numbers[::2], numbers[1::2], strict=True):
            rows[-1] += [f"{value:.3f}", format_pvalue(pvalue, facts.bounds)]
    rows[-1][0] = "Joint"
    headers = ["Part", "Skewness", "P-value", "Kurtosis", "P-value", "Both", "P-value"]
    return [TextTable(rows, headers, None, "lrrrrrr")]


def numbered(notes: list[str]) -> list[str]:
    return ["", "Notes:", *(f"[{i}] {note}" for i, note in enumerate(notes, 1))] if notes else []
