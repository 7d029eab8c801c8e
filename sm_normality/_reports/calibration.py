"""What the summaries of calibration tests say."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import pandas as pd

from .._notes import Note
from .facts import Correction
from .markup import TextSummary, TextTable
from .summaries import format_bounded, format_number, numbered
from .tables import NOT_TESTED, TableText, number_notes

_TITLES = {"hermite": "", "berkowitz": "Berkowitz ", "knuppel": "Knüppel "}
_OF_PARTS = {
    "bias": "mean {mean:.2f}",
    "spread": "deviation {deviation:.2f}",
    "shape": "skew {skew:.2f}, kurtosis {kurtosis:.2f}",
}


@dataclass(frozen=True)
class CalibrationFacts:
    """Names that CalibrationResults has too mean the same here."""

    series: Hashable
    method: str
    statistic: float
    pvalue: float
    pvalue_se: float
    nobs: int
    reps: int
    seed: int
    null_hypothesis: str
    verdict: str
    moments: dict[str, float]
    breakdown: pd.DataFrame
    coverage: pd.DataFrame
    autocorrelation: dict[str, float] | None
    tested: str
    floor: float
    notes: tuple[Note, ...]
    adjustments: tuple[Note, ...]
    is_centred: bool
    are_points: bool


def _simulated(pvalue: float, reps: int) -> str:
    return "" if math.isnan(pvalue) else format_bounded(pvalue, 1 / (reps + 1))


def summarise_calibration(facts: CalibrationFacts) -> TextSummary:
    left = [
        ("Series:", "(unnamed)" if facts.series is None else str(facts.series)),
        ("Method:", facts.method),
        ("No. observations:", str(facts.nobs)),
        ("Replicates:", str(facts.reps)),
        ("Seed:", str(facts.seed)),
    ]
    right = [
        ("Statistic:", format_number(facts.statistic)),
        ("P-value:", format_bounded(facts.pvalue, facts.floor)),
    ]
    if facts.pvalue_se:
        right.append(("Simulation s.e.:", f"{facts.pvalue_se:.4f}"))
    if serial := facts.autocorrelation:
        right.append(("Autocorrelation, lag 1:", f"{serial['lag_1']:.3f}"))
        right.append(
            (f"Ljung-Box({serial['lags']}) p-value:", format_bounded(serial["pvalue"], 1e-300))
        )
    rows = [[*a, *b] for a, b in zip_longest(left, right, fillvalue=("", ""))]
    tables = [TextTable(rows, None, f"{_TITLES[facts.method]}Calibration Test", "lrlr")]
    moments = {name: round(value, 2) + 0.0 for name, value in facts.moments.items()}
    rows = [
        [
            str(name).capitalize(),
            "" if math.isnan(row.pvalue) else _OF_PARTS[str(name)].format(**moments),
            _simulated(row.pvalue, facts.reps),
            row.finding,
        ]
        for name, row in facts.breakdown.iterrows()
    ]
    tables.append(TextTable(rows, ["Part", "Normal scores", "P-value", "Finding"], None, "llrl"))
    rows = [
        [
            f"{name} holds",
            f"{row.expected:.1%}",
            f"{row.actual:.1%}",
            f"{row.lower:.1%} to {row.upper:.1%}",
        ]
        for name, row in facts.coverage.iterrows()
    ]
    if rows:
        tables.append(
            TextTable(rows, ["Coverage", "If right", "Found", "95% interval"], None, "lrrr")
        )
    text = [f"Null hypothesis: {facts.null_hypothesis}", f"Tested: {facts.tested}."]
    if facts.adjustments:
        text.append(f"Adjustments: {' '.join(map(str, facts.adjustments))}")
    if facts.method != "hermite":
        text.append("The p-value is from a chi-square; those of the parts are from the replicates.")
    if facts.is_centred:
        text.append("The fit's constant takes up bias, so the p-value leaves that part out.")
    if not facts.are_points:
        text.append(
            "Scores are known only within intervals, so their moments understate a fault, and a "
            "wrong level or spread moves the later parts too."
        )
    notes = list(dict.fromkeys(map(str, facts.notes)))
    return TextSummary(tables, text + numbered(notes), [facts.verdict])


def _pvalue(row: Any) -> str:
    return NOT_TESTED if math.isnan(row["pvalue"]) else format_bounded(row["pvalue"], row["floor"])


def _adjusted(row: Any) -> str:
    adjusted = row["pvalue_adjusted"]
    is_bound = row["pvalue"] <= row["floor"] and adjusted < 1
    return "" if math.isnan(adjusted) else format_bounded(adjusted, adjusted if is_bound else 0.0)


def _share(name: str) -> Callable[[Any], str]:
    return lambda row: "" if math.isnan(row[name]) else f"{row[name]:.1%}"


def _of_part(part: str) -> Callable[[Any], str]:
    return lambda row: _simulated(row[f"{part}_pvalue"], row["reps"])


# Name in the summary frame -> heading, and the cell of a row.
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "method": ("Method", lambda row: row["method"]),
    "nobs": ("No. obs.", lambda row: "" if pd.isna(row["nobs"]) else str(row["nobs"])),
    "statistic": (
        "Statistic",
        lambda row: "" if math.isnan(row["statistic"]) else format_number(row["statistic"]),
    ),
    "pvalue": ("P-value", _pvalue),
    "pvalue_adjusted": ("Adjusted", _adjusted),
    **{f"{part}_pvalue": (part.capitalize(), _of_part(part)) for part in _OF_PARTS},
    "coverage_nominal": ("Nominal", _share("coverage_nominal")),
    "coverage_expected": ("If right", _share("coverage_expected")),
    "coverage": ("Held", _share("coverage")),
    "finding": ("Finding", lambda row: row["finding"]),
}
_BY_DEFAULT = ("pvalue", "pvalue_adjusted", "coverage_expected", "coverage", "finding", "note")


def lay_out_calibrations(
    frame: pd.DataFrame,
    keys: list[Hashable],
    notes: list[list[Note]],
    seed: int | None,
    correction: Correction | None,
    max_rows: int,
    chosen: Sequence[Hashable] | None,
) -> TableText:
    """`frame` is the summary frame, with each row's "floor" and "reps"."""
    rows = frame.iloc[:max_rows].to_dict("records")
    columns: dict[Hashable, tuple[str, list[str]]] = {
        key: (str(key).capitalize(), ["" if row[key] is None else str(row[key]) for row in rows])
        for key in keys
    }
    columns |= {
        name: (head, list(map(cell, rows)))
        for name, (head, cell) in _COLUMNS.items()
        if name in frame
    }
    marks, texts = number_notes(notes[:max_rows])
    columns["note"] = "Notes", marks
    described = [*keys, "method", "nobs"]
    differing = [name for name in described if len(set(columns[name][1])) > 1]
    wanted: list[Hashable] = [
        name for name in _BY_DEFAULT if name in columns and any(columns[name][1])
    ]
    if chosen is not None:
        wanted = [chosen] if isinstance(chosen, str) else list(chosen)
        if unknown := [name for name in wanted if name not in columns]:
            raise ValueError(f"There is no column {unknown[0]!r}. Choose from {list(columns)}.")
    kept = list(dict.fromkeys([*differing, *wanted]))
    same = [
        f"{columns[n][0]} {columns[n][1][0]}"
        for n in described
        if n not in kept and columns[n][1][0]
    ]
    text = [f"Showing {len(rows)} of {len(frame)} rows."] if len(rows) < len(frame) else []
    text += [f"In every test: {'; '.join(same)}."] if same else []
    text.append(
        "Null hypothesis: Each observation follows the distribution that was claimed for it."
    )
    if "coverage" in kept:
        text.append("Held: How often the interval nearest 90% held; or, without one, a quantile.")
    if reps := sorted(set(frame["reps"]) - {0}):
        counts = str(reps[0]) if len(reps) == 1 else f"{reps[0]} to {reps[-1]}"
        text.append(f"Replicates: {counts}, with seed {seed}.")
    if correction:
        text.append(correction.verdict(frame["pvalue_adjusted"].tolist()))
    aligns = "".join("l" if name in (*keys, "method", "finding") else "r" for name in kept)
    judged = [row["pvalue_adjusted" if correction else "pvalue"] for row in rows]
    pvalues = [None if math.isnan(each) else each for each in judged]
    shown = {name: columns[name] for name in kept}
    return TableText("Calibration Tests", shown, aligns, text, texts, pvalues, bool(correction))
