"""Dates that are spelt as text."""

from __future__ import annotations

import re
import weakref
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._typing import IntArray

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_FIELDS = {
    "Y": r"(?P<year>(?:1[6-9]|2[01])\d\d)",
    "y": r"'?(?P<year>\d{4}|\d\d)",
    "m": r"(?P<month>\d\d?)",
    "b": rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*",
    "d": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "q": r"(?P<quarter>[1-4])",
    "_": r"[-/.,:_ ]*",
    "s": r"\s*[-/.]\s*",
    "t": r"(?:[ t,]+(?P<time>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)\s*(?P<half>[ap]m)?.*)?",
}
# The last can also be read with the month first.
_SPELLINGS = [
    re.compile(
        r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?" + spelling.format(**_FIELDS) + r"\.?$"
    )
    for spelling in (
        "{Y}{s}{m}{s}{d}{t}",
        r"{Y}(?:(?P<month>\d\d)(?P<day>\d\d)?)?",
        "{y}{_}q{q}",
        "q{q}{_}{y}",
        "{q}q{_}{y}",
        r"{Y}{_}w(?P<week>\d\d?)",
        "{Y}(?:{_}m|[-/.: ]){m}",
        "{m}{s}{Y}",
        "{Y}{_}{b}(?:{_}{d}{t})?",
        "{b}{_}{y}",
        "{b}{_}{d}[-/., ]+{y}{t}",
        "{d}{_}{b}{_}{y}{t}",
        "{d}{s}{m}{s}{y}{t}",
    )
]
# Fewer dates than this among the labels, and they are not dates with a stray row of totals.
_LEAST_SHARE = 0.8
# One reading of day and month must be this many times as regular as the other to be preferred.
_CLEARLY_SPARSER = 1.5
# Data that end in '50 or later are history rather than forecasts.
_LAST_SHORT_YEAR = 49
# The columns of a frame share an index, which is read once.
_READ: dict[int, TextDates | None] = {}


@dataclass(frozen=True)
class TextDates:
    """The dates, with NaT for other labels; and the reading with day and month swapped."""

    dates: pd.DatetimeIndex
    is_day_first: bool = False
    rival: pd.DatetimeIndex | None = None
    # Whether the rival is as regular, so that nothing tells which is meant.
    is_toss_up: bool = False


def read_text_dates(index: pd.Index) -> TextDates | None:
    """None unless the labels are text in one of the usual spellings of dates."""
    if index.dtype.kind not in "OU" or index.nlevels > 1 or isinstance(index, pd.PeriodIndex):
        return None
    if id(index) not in _READ:
        _READ[id(index)] = _read(index)
        weakref.finalize(index, _READ.pop, id(index), None)
    return _READ[id(index)]


def read_as_part_of(part: pd.Index, whole: pd.Index, rows: IntArray) -> None:
    """Let these rows of an index keep the dates that it has, where those are beyond doubt."""
    spelt = read_text_dates(whole)
    if spelt is not None and not spelt.is_toss_up and id(part) not in _READ:
        rival = None if spelt.rival is None else spelt.rival[rows]
        _READ[id(part)] = replace(spelt, dates=spelt.dates[rows], rival=rival)
        weakref.finalize(part, _READ.pop, id(part), None)


def _read(index: pd.Index) -> TextDates | None:
    probes = [
        label.strip().lower() for label in index[:: 1 + len(index) // 20] if isinstance(label, str)
    ]
    spelling = next(
        (s for s in _SPELLINGS if sum(map(bool, map(s.match, probes))) > len(probes) / 2), None
    )
    if spelling is None:
        return None
    labels = pd.Index(index.astype(object).fillna("").map(str)).str.strip()
    if spelling is _SPELLINGS[0] and (found := _iso(labels)) is not None:
        return TextDates(found)
    fields = labels.str.lower().str.extract(spelling)
    if fields["year"].notna().sum() < _LEAST_SHARE * (labels != "").sum():
        return None
    first = _assemble(fields)
    if spelling is not _SPELLINGS[-1]:
        return None if first is None else TextDates(first)
    second = _assemble(fields.rename(columns={"day": "month", "month": "day"}))
    if first is None or second is None:
        only = second if first is None else first
        return None if only is None else TextDates(only, only is first)
    ratio = _sparseness(first) / _sparseness(second)
    is_toss_up = 1 / _CLEARLY_SPARSER < ratio < _CLEARLY_SPARSER
    is_day_first = _is_sorted(first) if is_toss_up else ratio < 1
    chosen, rival = (first, second) if is_day_first else (second, first)
    return TextDates(chosen, is_day_first, rival, is_toss_up)


def _iso(labels: pd.Index) -> pd.DatetimeIndex | None:
    """pandas is quicker, and knows time zones. Offsets that vary, as in summer, need UTC."""
    has_offsets = re.search(r":\d\d(\.\d+)? ?[-+]\d\d:?\d\d$", labels[0])
    is_mixed = bool(has_offsets) and labels.str[-6:].nunique() > 1
    try:
        return pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601", utc=is_mixed))
    except (ValueError, TypeError, OverflowError):
        return None


def _assemble(fields: pd.DataFrame) -> pd.DatetimeIndex | None:
    """None if a label names a day that does not exist."""
    present = fields["year"].notna().to_numpy()
    fields = fields[present]

    def number(name: str) -> np.ndarray:
        return (
            fields[name].fillna("1").astype(int).to_numpy()
            if name in fields
            else np.ones(len(fields), int)
        )

    years, months = _with_centuries(number("year")), number("month")
    if "name" in fields:
        months = np.array([_MONTHS.index(name) + 1 for name in fields["name"]])
    elif "quarter" in fields:
        months = 3 * number("quarter") - 2
    elif "day" not in fields and months.max() == 4 and np.ptp(years) > 1:
        months = 3 * months - 2  # Such as 1984:3.
    if not 1 <= months.min() <= months.max() <= 12:
        return None
    starts = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    days = starts.astype("datetime64[D]") + (number("day") - 1).astype("timedelta64[D]")
    if (days.astype("datetime64[M]") != starts).any():
        return None
    if "week" in fields:
        fourth = days + np.timedelta64(3, "D")  # 4 January is always in week 1.
        days = np.busday_offset(fourth, number("week") - 1, "backward", weekmask="Mon")
    dates = np.full(len(present), np.datetime64("NaT", "us"), "datetime64[us]")
    dates[present] = days + _times_of_day(fields)
    return pd.DatetimeIndex(dates)


def _with_centuries(years: np.ndarray) -> np.ndarray:
    """Two-digit years start after the widest gap among them."""
    if not (is_short := years < 100).any():
        return years
    seen = np.unique(years[is_short])
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    century = 2000 if last <= _LAST_SHORT_YEAR else 1900
    return years + np.select([~is_short, years > last], [0, century - 100], century)


def _times_of_day(fields: pd.DataFrame) -> np.ndarray:
    if "time" not in fields or fields["time"].isna().all():
        return np.zeros(len(fields), "timedelta64[us]")
    parts = fields["time"].fillna("0:0").str.split(":", expand=True).fillna("0").to_numpy(float)
    half = fields["half"].fillna("").to_numpy()
    hours = parts[:, 0]
    parts[:, 0] = np.select([half == "am", half == "pm"], [hours % 12, hours % 12 + 12], hours)
    return np.rint(parts @ [3.6e9, 6e7, 1e6][: parts.shape[1]]).astype("timedelta64[us]")


def _sparseness(dates: pd.DatetimeIndex) -> float:
    """The mean step over the usual one: about 1 for a regular calendar."""
    steps = np.diff(np.unique(dates.dropna().to_numpy().astype("datetime64[D]")).astype(float))
    return float(steps.mean() / np.median(steps)) if len(steps) else 1.0


def _is_sorted(dates: pd.DatetimeIndex) -> bool:
    return dates.dropna().is_monotonic_increasing or dates.dropna().is_monotonic_decreasing
