"""Which rows each moving window holds."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.arguments import check_integer
from .._inputs.calendar import as_timestamps
from .._typing import IntArray


@dataclass(frozen=True)
class Windows:
    """The first and the last row of each, and the latest row that a series may start at."""

    starts: IntArray
    ends: IntArray
    latest: IntArray

    @cached_property
    def lengths(self) -> IntArray:
        return self.ends - self.starts + 1

    def rows(self, position: int) -> slice:
        return slice(self.starts[position], self.ends[position] + 1)


def find_windows(index: pd.Index, window: Any, step: int) -> Windows:
    """The complete windows of a number of rows, or of a duration."""
    if isinstance(window, str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset):
        found = _by_duration(index, window)
    else:
        starts = np.arange(len(index) - check_integer("window", window, 1) + 1)
        found = Windows(starts, starts + window - 1, starts)
    if not len(found.ends):
        raise ValueError(
            f"window={window!r} is longer than the data, which have {len(index)} rows. Shorten it."
        )
    return Windows(found.starts[::step], found.ends[::step], found.latest[::step])


def _duration(window: Any) -> Any:
    if isinstance(window, pd.offsets.BaseOffset):
        return window
    try:
        if not (isinstance(window, str) and window.strip().isdigit()):
            return pd.Timedelta(window)
    except ValueError:
        pass
    raise ValueError(
        f'window={window!r} is no fixed duration. Give rows, as in 250; days, as in "365D"; or '
        "pandas.DateOffset(years=1)."
    )


def _by_duration(index: pd.Index, window: Any) -> Windows:
    duration, dates = _duration(window), index if index.dtype.kind == "m" else as_timestamps(index)
    if dates is None or dates.hasnans or not dates.is_monotonic_increasing or len(dates) < 2:
        raise ValueError(
            f"window={window!r} is a duration, which needs dates on every row and in order. Put "
            "them in the index, or give the window in rows."
        )
    opens = dates - duration
    if not (opens < dates).all():
        raise ValueError(f"window={window!r} must be a positive duration.")
    # A window is complete if the period before a series' first would not have been in it.
    usual_step = (dates[1:] - dates[:-1]).sort_values()[(len(dates) - 1) // 2]
    latest = (dates - usual_step).searchsorted(opens, "right") - 1
    ends = np.flatnonzero(latest >= 0)
    return Windows(dates.searchsorted(opens, "right")[ends], ends, latest[ends])
