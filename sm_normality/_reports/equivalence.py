"""What the summary of an equivalence test says."""

from collections.abc import Sequence

import pandas as pd

from .._notes import list_words
from .markup import TextSummary, TextTable
from .summaries import numbered

_OF_THE_DISTANCE = (
    "The distance is the most by which a normal probability of a value at or below any x is off. "
    "Chance inflates its estimate, so report the bound."
)
_FINDINGS = {"within": "within", "beyond": "beyond", "unclear": "cannot tell", None: "not tested"}


def summarise_equivalence(
    verdict: str,
    figures: pd.Series,
    tails: pd.DataFrame,
    tested: str,
    allowed: Sequence[str],
    notes: Sequence[str],
) -> TextSummary:
    """`figures` are its row of a table, with the margin and with the p-value as it is printed."""
    name = "(unnamed)" if figures["series"] is None else str(figures["series"])
    rows = [
        ["Series:", name, "Distance:", f"{figures['distance']:.4f}"],
        ["No. observations:", str(figures["nobs"]), "95% upper bound:", f"{figures['upper']:.4f}"],
        ["Margin:", f"{figures['margin']:g}", "P-value:", figures["pvalue"]],
    ]
    outside = [
        [name, f"{row.if_normal:.2%}", f"{row.outside:.2%}", f"{row.lower:.2%} to {row.upper:.2%}"]
        for name, row in tails.iterrows()
    ]
    tables = [
        TextTable(rows, None, "Equivalence to the Normal", "lrlr"),
        TextTable(
            outside, ["Outside the normal's", "If normal", "Found", "95% interval"], None, "lrrr"
        ),
    ]
    text = [
        f"Null hypothesis: The distance from normal is {figures['margin']:g} or more.",
        f"Tested: {tested}{f', allowing for {list_words(allowed)}' if allowed else ''}.",
        _OF_THE_DISTANCE,
    ]
    return TextSummary(tables, text + numbered(list(notes)), [verdict])


def summarise_equivalences(frame: pd.DataFrame, margin: float | None) -> TextSummary:
    """`frame` is the summary frame, with printed p-values and each one's `finding`."""
    rows = []
    for row in frame.itertuples():
        is_tested = isinstance(row.finding, str)
        numbers = [f"{row.distance:.3f}", f"{row.upper:.3f}", row.pvalue, f"{row.outside_99:.1%}"]
        finding = _FINDINGS[row.finding if is_tested else None]
        rows.append([str(row.series), *(numbers if is_tested else [""] * len(numbers)), finding])
    headers = ["Series", "Distance", "At most", "P-value", "Outside 99%", "Margin"]
    within, beyond, unclear = (
        int((frame["finding"] == each).sum()) for each in ("within", "beyond", "unclear")
    )
    opening = "No series could be tested."
    if margin is not None:
        opening = (
            f"{within} of {len(frame)} series are shown to be within {margin:g} of normal, each "
            f"with 95% confidence. Beyond that: {beyond}. Cannot tell: {unclear}."
        )
    notes = [f"{row.series}: {row.note}" for row in frame.itertuples() if row.note]
    table = TextTable(rows, headers, "Equivalence to the Normal", "lrrrrl")
    return TextSummary([table], [_OF_THE_DISTANCE, *numbered(notes)], [opening])
