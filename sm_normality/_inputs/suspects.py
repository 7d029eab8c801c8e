"""Values that are valid numbers, but probably not measurements."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np

from .._notes import Doubt
from .._typing import FloatArray
from .calendar import are_date_numbers

# To seven digits: runs of nines, survey codes, and the fill values of integer and float types.
_CODE = re.compile(
    r"-?(9+\.?9*|9{2,}[78]|8{2,}|7{3,}|6{3,}|1e\+(0[7-9]|[1-9]\d+)|9\.9+e\+\d+)"
    r"|-?3276[78]|65535|-?2\.147484e\+09|9\.96921e\+36|-?3\.40282\de\+38|-1|-?0"
)
_YEAR_NAME = re.compile(r"(.*[_ ])?(year|yr|date|month|period)s?", re.IGNORECASE)
_ID_NAME = re.compile(r"(?i:(.*[_ ])?(id|permno|gvkey)|id[_ ].*|Unnamed: 0)|.*[a-z]I[Dd]")
LABEL_ADVICE = "If it is a year, a date or an ID, move it to the index or leave it out."


def suspect_doubts(values: FloatArray, name: Hashable, is_raw: bool) -> list[str]:
    """`is_raw` is false for the residuals that a model gave."""
    found = _misread(values, name)
    if is_raw and len(values) > 2:
        found += _label(values, name) or _codes(values) or _huge_start(values)
    return found


def is_counter(values: FloatArray) -> bool:
    """Whether they are whole numbers at equal steps."""
    step = values[1] - values[0]
    return bool(values[0] % 1 == 0 == step % 1 and step and (np.diff(values) == step).all())


def _label(values: FloatArray, name: Hashable) -> list[str]:
    if values[0] % 1 or (values % 1).any():
        return []
    text = name.strip() if isinstance(name, str) else ""
    is_year = are_date_numbers(values, name)
    if not (
        (len(values) > 7 and is_counter(values))
        or _ID_NAME.fullmatch(text)
        or (is_year and _YEAR_NAME.fullmatch(text))
    ):
        return []
    return [Doubt(f"These whole numbers look like labels, not measurements. {LABEL_ADVICE}")]


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.7g}")) and not 0 < abs(value) < 1 and not 0 < value < 99


def _codes(values: FloatArray) -> list[str]:
    """Exact codes that stand apart from all other values, which no heavy tail makes likely."""
    rest, codes = values, list[float]()
    while len(codes) < 6 and (ends := [end for end in {rest.min(), rest.max()} if _is_code(end)]):
        rest, codes = rest[~np.isin(rest, ends)], codes + ends
        if len(rest) < 3:
            return []
    if not codes:
        return []
    low, high = float(rest.min()), float(rest.max())

    def stands_apart(code: float) -> bool:
        gap = max(low - code, code - high)
        if -1 <= code <= 0:
            return low > 0 and len(rest) >= 10 and gap > high - low > 0
        is_lone_negative = code < 0 <= low and len(rest) >= 20
        return is_lone_negative or gap > (high - low) / (2 if abs(code) > 100 else 1)

    named = [
        f"{code + 0.0:.7g} ({np.sum(values == code):,} time(s))"
        for code in sorted(codes)
        if stands_apart(code)
    ]
    if not named:
        return []
    return [
        Doubt(
            f"The value {' and '.join(named)} looks like a missing-value code: the others lie from "
            f"{low:.4g} to {high:.4g}. It was tested as data, and alone can make a test reject. "
            "Replace it with NaN, or list it in na_values of pandas.read_csv."
        )
    ]


def _huge_start(values: FloatArray) -> list[str]:
    """A first value far beyond what the tail of the later ones allows."""
    last = values[-8:].tolist()
    if len(values) < 16 or abs(values[0] - last[0]) < max(last) - min(last):
        return []
    # Seasonal and second differences leave more such values near the start.
    later = np.delete(
        values, [*range(min(len(values) // 4, 14)), *(s for s in (24, 52) if 2 * s < len(values))]
    )
    centre = np.median(later)
    sizes, first = np.sort(np.abs(later - centre)), abs(values[0] - centre)
    count = max(5, len(sizes) // 8)
    if not (threshold := sizes[-count - 1]) or first < max(2.2 * sizes[-1], 9 * np.median(sizes)):
        return []
    # Hill's estimate of how slowly the tail falls.
    heaviness = np.log(sizes[-count:] / threshold).mean()
    if np.log(first / threshold) < heaviness * np.log(1000 * count / len(sizes)):
        return []
    return [
        Doubt(
            f"The first value, {values[0]:.4g}, is far larger than the later ones, and alone can "
            "make a test reject. The raw residuals of an ARIMA start so: pass the fitted model "
            "itself, or drop its start-up, as in fit.resid[fit.loglikelihood_burn:]."
        )
    ]


def _misread(values: FloatArray, name: Hashable) -> list[str]:
    """Two ways for a spreadsheet to arrive as valid but wrong numbers."""
    found: list[str] = []
    mark = re.search(r"[;\t]", name) if isinstance(name, str) else None
    if mark and (values == values.round()).all():
        found.append(
            Doubt(
                f"The name holds a {'semicolon' if mark[0] == ';' else 'tab'} and every "
                "value is whole, so the file may have been "
                f'split at decimal commas. If so, read it with sep={mark[0]!r}, decimal=",".'
            )
        )
    last, rest = values[-1], values[:-1]
    is_largest = len(rest) > 6 and abs(last) / 2 > np.abs(rest).max()
    if is_largest and abs((rest / last).sum() - 1) < 1e-5:
        found.append(
            Doubt("The last value is the sum of the others. If it is a row of totals, drop it.")
        )
    return found
