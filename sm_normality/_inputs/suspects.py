"""Values that are valid numbers, but probably not measurements."""

import re
from collections.abc import Hashable

import numpy as np

from .._notes import Kind, Note
from .._typing import BoolArray, FloatArray
from .._warnings import SuspectValueWarning
from .calendar import are_date_numbers

# To seven digits: runs of nines, survey codes, and the fill values of integer and float types.
_CODE = re.compile(
    r"-?(9+\.?9*|9{2,}[78]|8{2,}|7{3,}|6{3,}|1e\+(0[7-9]|[1-9]\d+)|9\.9+e\+\d+)"
    r"|-?3276[78]|65535|-?2\.147484e\+09|9\.96921e\+36|-?3\.40282\de\+38|-1|-?0"
)
_YEAR_NAME = re.compile(r"(.*[_ ])?(year|yr|date|month|period)s?", re.IGNORECASE)
_ID_NAME = re.compile(r"(?i:(.*[_ ])?(id|permno|gvkey)|id[_ ].*|Unnamed: 0)|.*[a-z]I[Dd]")
LABEL_ADVICE = "If it is an ID, a year or the like, move it to the index or leave it out."
_LABELS = Kind(
    "labels",
    f"These whole numbers look like labels, not measurements. {LABEL_ADVICE}",
    SuspectValueWarning,
)
_CODES = Kind(
    "codes",
    "The value {codes} looks like a missing-value code: the others lie from {low:.4g} to "
    "{high:.4g}. It was tested as data, and alone can make a test reject. Replace it with NaN, or "
    "list it in na_values of pandas.read_csv.",
    SuspectValueWarning,
)
HUGE_START = Kind(
    "huge_start",
    "The first value, {value:.4g}, is far larger than the later ones, and alone can make a test "
    "reject. If these are the raw residuals of an ARIMA, pass the fitted model itself, or drop "
    "its start-up, as in fit.resid[fit.loglikelihood_burn:].",
    SuspectValueWarning,
)
_SPLIT_AT_COMMAS = Kind(
    "split_at_commas",
    "The name holds a {name} and every value is whole, so the file may have been split at decimal "
    'commas. If so, read it with sep={mark}, decimal=",".',
    SuspectValueWarning,
)
_TOTAL = Kind(
    "total",
    "The last value is the sum of the others, and was tested as one of them. If it is a row of "
    "totals, drop it.",
    SuspectValueWarning,
)
# Fewer values can count in steps, or add up to the last to its printed digits, by chance.
_FEWEST_FOR_A_PATTERN, _TOTAL_ERROR = 8, 1e-5
# Codes are sought from each end until this many are found. Positive ones start at 99, and those
# of three digits or more are seldom data, so half the usual distance sets them apart.
_MOST_CODES, _LEAST_CODE, _LONG_CODE = 6, 99, 100
# The other values that it takes to show their range; and their sign, to 0 or -1 and to other codes.
_FEWEST_OTHERS, _FEWEST_POSITIVE, _FEWEST_NOT_NEGATIVE = 3, 10, 20
# Seasonal and second differences leave more huge values: among the first 14 or the first quarter,
# and a season on.
_START_UP, _START_UP_SHARE, _LONG_SEASONS = 14, 1 / 4, (24, 52)
# A tail is judged from the largest eighth of the values and at least five, so from 16 in all.
_TAIL_SHARE, _FEWEST_IN_TAIL, _FEWEST_FOR_A_TAIL = 1 / 8, 5, 16
# A huge value is this many times the largest other and the median one, and has this chance.
_BEYOND_LARGEST, _BEYOND_MEDIAN, _TAIL_CHANCE = 2.2, 9, 1e-3


def suspect_doubts(
    values: FloatArray, name: Hashable, is_raw: bool, extremes: tuple[float, float] | None = None
) -> list[Note]:
    """`is_raw` is false for the residuals that a model gave."""
    extremes = extremes or (values.min(), values.max())
    found = _misread(values, name, extremes)
    if is_raw and len(values) >= _FEWEST_OTHERS:
        found += _label(values, name) or code_doubts(values, extremes) or _huge_start(values)
    return found


def is_counter(values: FloatArray) -> bool:
    """Whether they are whole numbers at equal steps."""
    step = values[1] - values[0]
    return bool(values[0] % 1 == 0 == step % 1 and step and (np.diff(values) == step).all())


def _label(values: FloatArray, name: Hashable) -> list[Note]:
    if values.item(0) % 1 or (values % 1).any():
        return []
    text = name.strip() if isinstance(name, str) else ""
    counts = len(values) >= _FEWEST_FOR_A_PATTERN and is_counter(values)
    is_year = _YEAR_NAME.fullmatch(text) and are_date_numbers(values, name)
    return [_LABELS()] if counts or is_year or _ID_NAME.fullmatch(text) else []


def _is_code(value: float) -> bool:
    is_small = 0 < abs(value) < 1 or 0 < value < _LEAST_CODE
    return not is_small and bool(_CODE.fullmatch(f"{value:.7g}"))


def code_doubts(values: FloatArray, extremes: tuple[float, float] | None = None) -> list[Note]:
    """Exact codes that stand apart from all other values, which no heavy tail makes likely."""
    rest, codes, extremes = values, list[float](), extremes or (values.min(), values.max())
    while len(codes) < _MOST_CODES and (ends := list(filter(_is_code, set(extremes)))):
        rest, codes = rest[~np.isin(rest, ends)], codes + ends
        if len(rest) < _FEWEST_OTHERS:
            return []
        extremes = float(rest.min()), float(rest.max())
    if not codes:
        return []
    low, high = extremes

    def stands_apart(code: float) -> bool:
        gap = max(low - code, code - high)
        if -1 <= code <= 0:
            return low > 0 and len(rest) >= _FEWEST_POSITIVE and gap > high - low > 0
        is_lone_negative = code < 0 <= low and len(rest) >= _FEWEST_NOT_NEGATIVE
        return is_lone_negative or gap > (high - low) / (2 if abs(code) > _LONG_CODE else 1)

    named = [
        f"{code + 0.0:.7g} ({np.sum(values == code):,} time(s))"
        for code in sorted(codes)
        if stands_apart(code)
    ]
    return [_CODES(codes=" and ".join(named), low=low, high=high)] if named else []


def _huge_start(values: FloatArray) -> list[Note]:
    """A first value far beyond what the tail of the later ones allows."""
    n, last = len(values), values[-_FEWEST_FOR_A_PATTERN:].tolist()
    if n < _FEWEST_FOR_A_TAIL or abs(values[0] - last[0]) < max(last) - min(last):
        return []
    half = values[n // 2 :]
    if half[half.argmin()] <= values[0] <= half[half.argmax()]:
        return []
    seasons = [season for season in _LONG_SEASONS if 2 * season < n]
    later = np.delete(values, [*range(min(int(_START_UP_SHARE * n), _START_UP)), *seasons])
    return [HUGE_START(value=values[0])] if huge_values(values[:1], later)[0] else []


def huge_values(values: FloatArray, later: FloatArray) -> BoolArray:
    """Which of these are far beyond what the tail of the `later` ones allows."""
    centre, count = np.median(later), max(_FEWEST_IN_TAIL, int(_TAIL_SHARE * len(later)))
    sizes, own = np.sort(np.abs(later - centre)), np.abs(values - centre)
    if len(later) <= count or not (threshold := sizes[-count - 1]):
        return np.zeros(len(values), bool)
    # Hill's estimate of how slowly the tail falls.
    heaviness = np.log(sizes[-count:] / threshold).mean()
    by_tail = threshold * (count / len(sizes) / _TAIL_CHANCE) ** heaviness
    return own >= max(_BEYOND_LARGEST * sizes[-1], _BEYOND_MEDIAN * np.median(sizes), by_tail)


def _misread(values: FloatArray, name: Hashable, extremes: tuple[float, float]) -> list[Note]:
    """Two ways for a spreadsheet to arrive as valid but wrong numbers."""
    found = []
    mark = re.search(r"[;\t]", name) if isinstance(name, str) else None
    if mark and (values == values.round()).all():
        word = "semicolon" if mark[0] == ";" else "tab"
        found.append(_SPLIT_AT_COMMAS(name=word, mark=repr(mark[0])))
    return found + total_doubts(values) if values.item(-1) in extremes else found


def total_doubts(values: FloatArray) -> list[Note]:
    """If the last is the sum of the others, where that is no accident of a few small numbers."""
    rest, last = values[:-1], values.item(-1)
    if len(values) < _FEWEST_FOR_A_PATTERN or not last:
        return []
    if not abs((rest / last).sum() - 1) < _TOTAL_ERROR:
        return []
    stands_out = abs(last) / 2 > np.abs(rest).max()
    are_mostly_distinct = len(np.unique(rest)) > len(rest) / 2
    return [_TOTAL()] if stands_out or are_mostly_distinct else []
