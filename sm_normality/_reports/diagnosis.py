"""What the summary of a diagnosis says."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .facts import Facts
from .markup import TextSummary, TextTable
from .summaries import describe_tested, format_bounded, format_number, format_pvalue, numbered

_MOST_EXTREMES, _MOST_COEFFICIENTS = 8, 12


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
    looked = causes.dropna(subset="evidence")
    rows = [
        [name, f"{row.evidence:.1f}", _after(row.pvalue, reps)] for name, row in looked.iterrows()
    ]
    title = "Diagnosis" + ("" if facts.series is None else f": {facts.series}")
    tables = [
        TextTable(rows, ["Candidate cause", "Evidence", "P-value after repair"], title, "lrr")
    ]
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
    rows = [
        [name, row.null_hypothesis, format_number(row.statistic), format_bounded(row.pvalue, 0)]
        for name, row in checks.dropna(subset="pvalue").iterrows()
    ]
    if rows:
        tables.append(
            TextTable(rows, ["Check", "Null hypothesis", "Statistic", "P-value"], None, "llrr")
        )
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
    text.append(
        "Evidence is the fall in BIC: above 2 is positive, and above 6 strong. It is evidence, not "
        f"proof. Each p-value after a repair is from {reps} replicates that got the same search."
    )
    return TextSummary(tables, text + numbered(list(notes)), opening)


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
    frame: pd.DataFrame, tested: list[tuple[Facts, int, list[str], bool] | None]
) -> TextSummary:
    """`frame` is the summary frame; `tested` has each test, its reps, causes and decision."""
    rows, reasons, firsts, rejected = [], [], list[str](), 0
    for row, found in zip(frame.itertuples(), tested, strict=True):
        if found is None:
            reasons.append(row.note)
            rows.append([str(row.series), "not diagnosed", "", ""])
            continue
        facts, reps, causes, is_rejected = found
        firsts += causes[:1]
        rejected += 1 if is_rejected else 0
        pvalue = format_pvalue(facts.pvalue, facts.bounds)
        rows.append([str(row.series), pvalue, " + ".join(causes), _after(row.pvalue_after, reps)])
    counts = pd.Series(firsts, dtype=object).value_counts()
    listed = ", ".join(f"{cause} ({count})" for cause, count in counts.items())
    opening = f"Normality is rejected for {rejected} of {len(frame)} series."
    if listed:
        opening += f" The likeliest causes: {listed}."
    table = TextTable(rows, ["Series", "P-value", "Cause", "After repair"], "Diagnoses", "lrlr")
    return TextSummary([table], numbered(reasons), [opening])
