"""What the summary of a diagnosis says."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .facts import Facts
from .markup import TextSummary, TextTable
from .summaries import describe_tested, format_bounded, format_number, numbered

_MOST_EXTREMES, _MOST_COEFFICIENTS = 8, 12
_OF_EVIDENCE = (
    "Evidence is the fall in BIC: above 2 is positive, and above 6 strong. It is evidence, not "
    "proof."
)
_OF_ADJUSTED = (
    "The p-value is that of the overall test at one horizon. The adjusted one is for a fault "
    "overall or in some rows, and allows for the forecast's other horizons."
)


class DiagnosedRow(NamedTuple):
    """What a table shows of one diagnosis."""

    is_of_normality: bool
    pvalue: str
    reps: int
    causes: list[str]
    is_rejected: bool


def _after(pvalue: float, reps: int) -> str:
    return "" if math.isnan(pvalue) else format_bounded(pvalue, 1 / (reps + 1))


def summarise_diagnosis(
    facts: Facts,
    opening: list[str],
    causes: pd.DataFrame,
    moments: pd.DataFrame,
    coverage: pd.DataFrame,
    checks: pd.DataFrame,
    extremes: pd.DataFrame,
    inference: pd.DataFrame | None,
    bounded: list[str],
    reps: int,
    notes: Sequence[str],
) -> TextSummary:
    """The frames are those of a Diagnosis. The `bounded` checks have only a bound for a p-value."""
    tables = [_causes_table(facts.series, causes, reps)]
    if inference is not None:
        tables.append(_inference_table(inference))
    rows = [
        [name.capitalize(), "0", f"{row.estimate:.2f}", f"{row.lower:.2f} to {row.upper:.2f}"]
        for name, row in moments.iterrows()
    ]
    for name, row in coverage.iterrows():
        interval = f"{row.lower:.1%} to {row.upper:.1%}"
        rows.append([f"{name} holds", f"{row.nominal:.0%}", f"{row.actual:.1%}", interval])
    headers = ["Size of the departure", "If normal", "Found", "95% interval"]
    tables.append(TextTable(rows, headers, None, "lrrr"))
    tables += _checks_table(checks)
    text = [f"Tested: {describe_tested(facts)}, by {facts.method} (n = {facts.nobs})."]
    if len(extremes):
        shown = extremes["score"].iloc[:_MOST_EXTREMES]
        listed = ", ".join(f"{date} ({score:+.1f})" for date, score in shown.items())
        more = f", and {len(extremes) - len(shown):,} more" if len(extremes) > len(shown) else ""
        text.append(f"Too large for the null, in standard deviations: {listed}{more}.")
    text += [f"{name}: {checks.loc[name, 'detail']}." for name in bounded]
    if inference is not None:
        text.append(
            f"How often intervals hold is from {inference.attrs['reps']:,} simulations of this "
            f"design with errors like its residuals. Robust means {inference.attrs['robust']}."
        )
    retests = f" Each p-value after a repair is from {reps} replicates that got the same search."
    text.append(_OF_EVIDENCE + (retests if causes["pvalue"].notna().any() else ""))
    return TextSummary(tables, text + numbered(list(notes)), opening)


def summarise_calibration_diagnosis(
    series: Hashable,
    tested: str,
    opening: list[str],
    causes: pd.DataFrame,
    coverage: pd.DataFrame,
    checks: pd.DataFrame,
    notes: Sequence[str],
) -> TextSummary:
    """The same, of a likelihood or a forecast."""
    rows = [
        [name, f"{row.expected:.1%}", f"{row.actual:.1%}", f"{row.lower:.1%} to {row.upper:.1%}"]
        for name, row in coverage.iterrows()
    ]
    held = [TextTable(rows, ["Coverage", "Expected", "Found", "95% interval"], None, "lrrr")]
    tables = [_causes_table(series, causes, 0), *(held if rows else []), *_checks_table(checks)]
    details = [f"{name}: {detail}." for name, detail in checks["detail"].items() if detail]
    text = [f"Tested: {tested}.", *details, _OF_EVIDENCE]
    return TextSummary(tables, text + numbered(list(notes)), opening)


def _causes_table(series: Hashable, causes: pd.DataFrame, reps: int) -> TextTable:
    """With a column of p-values if any repair was tested."""
    rows = [
        [name, f"{row.evidence:.1f}", _after(row.pvalue, reps)]
        for name, row in causes.dropna(subset="evidence").iterrows()
    ] or [["None", "", ""]]
    headers = ["Candidate cause", "Evidence", "P-value after repair"]
    width = len(headers) if causes["pvalue"].notna().any() else 2
    title = "Diagnosis" + ("" if series is None else f": {series}")
    return TextTable([row[:width] for row in rows], headers[:width], title, "lrr"[:width])


def _checks_table(checks: pd.DataFrame) -> list[TextTable]:
    """None, if no check was run."""
    rows = [
        [name, row.null_hypothesis, format_number(row.statistic), format_bounded(row.pvalue, 0)]
        for name, row in checks.dropna(subset="pvalue").iterrows()
    ]
    headers = ["Check", "Null hypothesis", "Statistic", "P-value"]
    return [TextTable(rows, headers, None, "llrr")] if rows else []


def _inference_table(inference: pd.DataFrame) -> TextTable:
    """Of many coefficients, only those that a user reads, and whose intervals hold least."""
    count = inference.attrs["coefficients"]
    shown = np.arange(count)
    if count > _MOST_COEFFICIENTS:
        read = np.array(inference.attrs["read"])
        shown = np.sort(
            read[np.argsort(inference["as_fitted"].to_numpy()[read])[:_MOST_COEFFICIENTS]]
        )
    rows = [
        [str(name), *(f"{share:.1%}" for share in row[["nominal", "as_fitted", "robust"]])]
        for name, row in inference.iloc[[*shown, *range(count, len(inference))]].iterrows()
    ]
    first = "How often intervals hold" + (f" (worst {len(shown)})" if len(shown) < count else "")
    return TextTable(rows, [first, "Nominal", "As fitted", "Robust"], None, "lrrr")


def summarise_diagnoses(
    frame: pd.DataFrame, tested: list[DiagnosedRow | None], of_horizons: list[str]
) -> TextSummary:
    """`frame` is the summary frame; `of_horizons` has sentences on any forecasts at several."""
    last = "pvalue_adjusted" if of_horizons else "pvalue_after"
    rows, reasons, firsts, rejected = [], [], list[str](), 0
    for row, found in zip(frame.itertuples(), tested, strict=True):
        if found is None:
            reasons.append(row.note)
            rows.append([str(row.series), "not diagnosed", "", ""])
            continue
        _, pvalue, reps, causes, is_rejected = found
        firsts += causes[:1]
        rejected += 1 if is_rejected else 0
        rows.append([str(row.series), pvalue, " + ".join(causes), _after(getattr(row, last), reps)])
    counts = pd.Series(firsts, dtype=object).value_counts()
    listed = ", ".join(f"{cause} ({count})" for cause, count in counts.items())
    opening = f"Normality is rejected for {rejected} of {len(frame)} series."
    headers = ["Series", "P-value", "Cause", "Adjusted" if of_horizons else "After repair"]
    if not all(found.is_of_normality for found in tested if found):
        opening = "" if of_horizons else f"{rejected} of {len(frame)} tests reject."
        headers[0] = "Tested"
        # Likelihoods and forecasts have no p-value after a repair.
        headers = headers if frame[last].notna().any() else headers[:-1]
    if listed:
        opening += f" The likeliest causes: {listed}."
    openings = [*of_horizons, opening.strip()] if opening else of_horizons
    closing, width = [_OF_ADJUSTED] if of_horizons else [], len(headers)
    table = TextTable([row[:width] for row in rows], headers, "Diagnoses", "lrlr"[:width])
    return TextSummary([table], [*closing, *numbered(reasons)], openings)
