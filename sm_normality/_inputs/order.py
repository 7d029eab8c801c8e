"""Whether rows are in time order, and the order that puts them so."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Kind, Note
from .._typing import IntArray
from .._warnings import TimeIndexWarning, own_warnings
from .calendar import FIRST_YEAR, as_dates, counts_time, has_months_as_days, is_years
from .panels import has_time_level
from .text_dates import TextDates, read_text_dates

REPEATED_DATES = Kind(
    "repeated_dates",
    "The time index has repeated dates. Remove the duplicates, or pass by= if several series are "
    "stacked.",
    TimeIndexWarning,
)
_SWAPPED = Kind(
    "swapped",
    "Every date is in the first twelve days of January, so day and month seem swapped, and the "
    "days were taken for months. Read the file with dayfirst=True.",
    TimeIndexWarning,
)
_MISPARSED = Kind(
    "misparsed",
    "The time index is out of order, but would be in order with day and month swapped, so the "
    "rows were taken as they stand. Read the dates again with dayfirst=True, and do not sort "
    "first.",
    TimeIndexWarning,
)
_AMBIGUOUS = Kind(
    "ambiguous",
    "Day and month are ambiguous in these dates, which were read {first} first. If that is wrong, "
    "convert them with pd.to_datetime(dates, dayfirst={other}), and sort.",
    TimeIndexWarning,
)
OUT_OF_ORDER = Kind(
    "out_of_order", "The time index is out of order{how}. {action}", TimeIndexWarning
)


def time_keys(index: pd.Index | None) -> pd.Index | None:
    """Labels that sort as time does, if the index is one of time."""
    if index is None or index.nlevels > 1:
        return None
    return index if counts_time(index) else as_dates(index)


def tells_time(index: pd.Index | None) -> bool:
    """Whether the index dates its rows."""
    if index is not None and index.nlevels > 1:
        return has_time_level(index)
    return time_keys(index) is not None


def time_order(
    index: pd.Index | None, can_move: bool = True, column: object = None
) -> tuple[IntArray | None, list[Note]]:
    """
    The rows in time order, if they need moving and can be moved; and the doubts.

    `column` names the column of the data that the index was taken from.
    """
    if index is None or (keys := time_keys(index)) is None:
        return None, []
    rows = np.flatnonzero(keys.notna()) if keys.hasnans else None
    known = keys if rows is None else keys[rows]
    is_number, spelt = keys.dtype.kind in "iuf", read_text_dates(index)
    found = [_SWAPPED()] if has_months_as_days(known) else []
    found += ambiguity_doubts(spelt)
    if known.is_monotonic_increasing:
        # A year stands for each of its months or quarters.
        return None, found if known.is_unique or is_number else [*found, REPEATED_DATES()]
    is_reversed = known.is_monotonic_decreasing
    if spelt is None and not is_reversed and _is_misparsed(known):
        return None, [_MISPARSED()]
    if is_number and not (known.is_unique or is_years(known) or known.max() > 100 * FIRST_YEAR):
        return None, []  # Such as the months of many years.
    is_stacked = not (known.is_unique or is_reversed)
    is_unknown = (
        spelt is not None and spelt.is_toss_up and _orders_differ(spelt) and not is_reversed
    )
    if not can_move:
        action = (
            "The model was fitted in that order, so its residuals are not the data's shocks. "
            "Sort the data with {}, and fit again."
        )
    elif is_stacked or is_unknown:
        action = (
            "The rows were taken as they stand, so the p-value may be far off. Sort them with {}."
        )
    else:
        action = "The rows were put in time order for this test. Sort your data with {}."
    advice = "data.iloc[::-1]" if is_reversed else _sorting_code(index, spelt, column)
    how = ": it runs from newest to oldest" if is_reversed else ""
    found.insert(0, OUT_OF_ORDER(how=how, action=action.format(advice)))
    if not known.is_unique and (is_stacked or not is_number):
        found.append(REPEATED_DATES())
    if not can_move or is_stacked or is_unknown:
        return None, found
    moves = np.arange(len(known))[::-1] if is_reversed else known.argsort()
    if rows is None:
        return moves, found
    order = np.arange(len(keys))
    order[rows] = rows[moves]
    return order, found


def _orders_differ(spelt: TextDates) -> bool:
    if spelt.rival is None:
        return False
    first, second = (np.argsort(d.to_numpy(), kind="stable") for d in (spelt.dates, spelt.rival))
    return not np.array_equal(first, second)


def _is_misparsed(dates: pd.Index) -> bool:
    """Whether they are in order once day and month are swapped back, wherever they can be."""
    if not isinstance(dates, pd.DatetimeIndex):
        return False
    months, days = np.where(dates.day <= 12, [dates.day, dates.month], [dates.month, dates.day])
    steps = np.diff(400 * dates.year.to_numpy() + 32 * months + days)
    return bool((steps >= 0).all() and (steps > 0).any())


def ambiguity_doubts(spelt: TextDates | None) -> list[Note]:
    """Where day and month can be swapped, unless the rows are in order either way."""
    if spelt is None or spelt.rival is None:
        return []
    if all(dates.dropna().is_monotonic_increasing for dates in (spelt.dates, spelt.rival)):
        return []
    if not spelt.is_toss_up and spelt.dates.dropna().is_monotonic_increasing:
        return []
    first = "day" if spelt.is_day_first else "month"
    return [_AMBIGUOUS(first=first, other=str(not spelt.is_day_first))]


def _converters(is_day_first: bool) -> dict[str, Callable[[pd.Index], pd.Index]]:
    """What a user could type to turn text `d` into what sorts as time, and what that does."""
    options: list[dict[str, Any]] = [{"dayfirst": True}] if is_day_first else [{}]
    options.append({"format": "mixed", **options[0]})
    options += [
        {"format": form}
        for form in ("%b-%y", "%b %y", "%YM%m", "%Y:%m", "%Y%m", "%m/%d/%y", "%d/%m/%y")
    ]
    found: dict[str, Callable[[pd.Index], pd.Index]] = {}
    for chosen in options:
        typed = "".join(f", {name}={value!r}" for name, value in chosen.items())
        found[f"pd.to_datetime(d{typed})"] = partial(pd.to_datetime, **chosen)
    found["d.str[:4] + d.str[-1]"] = lambda d: d.str[:4] + d.str[-1]
    found["d.str[-4:] + d.str[:2]"] = lambda d: d.str[-4:] + d.str[:2]
    return found


def _sorting_code(index: pd.Index, spelt: TextDates | None, column: object) -> str:
    """Code that is seen to put these labels in order; text does not sort as its dates do."""
    method, by = ("sort_index", []) if column is None else ("sort_values", [repr(column)])

    def call(*options: str) -> str:
        return f"data.{method}({', '.join([*by, *options])})"

    if spelt is None:
        return call()
    # The first label stays first, since pandas infers a format from it.
    some = np.flatnonzero(spelt.dates.notna())[:: 1 + len(index) // 300]
    labels, expected = pd.Index(index[some].tolist()), spelt.dates[some].to_series().rank().tolist()
    for code, convert in _converters(spelt.is_day_first).items():
        try:
            with own_warnings("error"):
                if convert(labels).to_series().rank().tolist() == expected:
                    return call(f"key=lambda d: {code}")
        except (ValueError, TypeError, OverflowError, Warning):
            continue
    return "their dates, once you have converted them: as text they do not sort by time"
