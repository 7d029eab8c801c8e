"""Wide and long DataFrames, split into their series."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Note
from .calendar import are_dates_by_name, as_dates, is_dated, is_time_name, take_labels
from .keys import read_groups, rows_as_given
from .order import ambiguity_doubts, time_keys
from .sample import Column
from .text_causes import list_columns, separator_cause
from .text_dates import read_text_dates


@dataclass(frozen=True)
class Layout:
    """The user's word on which columns tell series apart, hold the time, values and groups."""

    by: Any = None
    time: Any = None
    value: Any = None
    groups: Any = None

    @property
    def is_given(self) -> bool:
        """Whether it needs a frame, or a fit for `by`."""
        return not (self.by is None and self.time is None and self.value is None)


def split_frame(data: pd.DataFrame | pd.Series, layout: Layout) -> list[Column]:
    """One column for each variable, and each group."""
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    by = layout.by
    keys = [] if by is None else by if isinstance(by, list) and len(by) != len(frame) else [by]
    labels = [label for key in keys for label in _own_label(frame, key)]
    levels = [name for name in frame.index.names if name in labels]
    index = frame.index.droplevel(levels) if len(levels) < frame.index.nlevels else None
    grouping, shared = None, dict[str, Any]()
    if layout.groups is not None:
        given = rows_as_given(len(frame), frame.index, frame)
        grouping = read_groups(layout.groups, given)
        labels += [label for key in given.split(layout.groups) for label in _own_label(frame, key)]
    positions = _value_positions(frame, layout, labels)
    clock = None
    if layout.time is not None:
        index, shared["notes"] = given_time(frame, layout.time)
    elif index is None or (index.nlevels == 1 and time_keys(index) is None):
        # A key that is cut into periods still dates the rows within each.
        periodic = [key.key for key in keys if getattr(key, "freq", None)]
        fixed = [name for name in labels if name not in periodic]
        clock = date_column(frame, fixed, is_long=bool(keys)) if frame.shape[1] > 1 else None
        if clock is not None:
            index, shared["time_column"] = pd.Index(frame.iloc[:, clock]), frame.columns[clock]
    variables = [
        Column(values, name, index, is_time=i == clock, **shared)
        for i, (name, values) in enumerate(zip(frame.columns, _arrays(frame), strict=True))
        if i in positions
    ]
    if not variables:
        raise ValueError(_why_empty(frame))
    if grouping:
        variables = [variable.in_groups(grouping) for variable in variables]
    if not keys and layout.time is None:
        return variables
    groups = _groups(frame, keys) if keys else [({}, np.arange(len(frame)))]
    if not groups:
        raise ValueError("The data are empty: there are no rows. Check the selection.")
    return [
        column
        for group in groups
        for column in _in_group(variables, *group, layout.time is not None)
    ]


def _arrays(frame: pd.DataFrame) -> list[Any]:
    """Each column's values. Making a Series of each would cost a screen a tenth of its time."""
    is_float = [dtype == np.float64 for dtype in frame.dtypes]
    floats = iter((frame if all(is_float) else frame.loc[:, is_float]).to_numpy().T)
    found = [next(floats) if own else frame.iloc[:, i] for i, own in enumerate(is_float)]
    return [np.asarray(own) if isinstance(own.dtype, np.dtype) else own for own in found]


def rows_by_keys(keys: list[pd.Series]) -> list[tuple[dict[Hashable, Hashable], np.ndarray]]:
    """Each combination of the keys' labels by name, and its rows."""
    return _groups(pd.DataFrame(index=keys[0].index), keys)


def name_in_group(
    identity: dict[Hashable, Hashable], variable: Hashable, is_alone: bool
) -> Hashable:
    """What a table calls a variable in one group."""
    key = tuple(identity.values())
    if not key:
        return variable
    return (*key, variable) if not is_alone else key if len(key) > 1 else key[0]


def _in_group(
    variables: list[Column], identity: dict[Hashable, Hashable], rows: np.ndarray, sort: bool
) -> list[Column]:
    index, is_alone = variables[0].index, len(variables) == 1
    if sort and index is not None:
        rows = rows[np.argsort(index[rows].to_numpy(), kind="stable")]
    index = None if index is None else take_labels(index, rows)
    shared: dict[str, Any] = {"index": index, "groups": identity}
    return [
        c.take(rows, name=name_in_group(identity, c.name, is_alone), variable=c.name, **shared)
        for c in variables
    ]


def _own_label(frame: pd.DataFrame, key: Any) -> list[Hashable]:
    """The column or index level that a key of groupby stands for, if it does."""
    if isinstance(key, pd.Grouper):
        if key.key is not None:
            return [key.key]
        level = frame.index.names[key.level] if isinstance(key.level, int) else key.level
        return [] if level is None or key.freq is not None else [level]
    if isinstance(key, pd.Series | pd.Index):
        own = column_or_level(frame, key.name)
        is_same = own is not None and pd.Index(key).astype(object).equals(own.astype(object))
        return [key.name] if is_same else []
    return [key] if pd.api.types.is_hashable(key) and not callable(key) else []


def column_or_level(frame: pd.DataFrame, name: Any) -> pd.Index | None:
    if name is None or not pd.api.types.is_hashable(name):
        return None
    if name in (names := list(frame.columns)):
        return pd.Index(frame.iloc[:, names.index(name)])
    return frame.index.get_level_values(name) if name in frame.index.names else None


def _unknown(frame: pd.DataFrame, argument: str, name: Any) -> ValueError:
    what = "not a column" if argument == "value" else "neither a column nor an index level"
    return ValueError(f"{argument}={name!r} is {what}. {list_columns(frame.columns, name)}")


def _value_positions(frame: pd.DataFrame, layout: Layout, labels: Sequence[Hashable]) -> set[int]:
    if layout.value is None:
        time = [] if layout.time is None else _own_label(frame, layout.time)
        return {i for i, name in enumerate(frame.columns) if name not in (*labels, *time)}
    wanted = list(layout.value) if isinstance(layout.value, list | pd.Index) else [layout.value]
    for name in wanted:
        if not pd.api.types.is_hashable(name) or name not in frame.columns:
            raise _unknown(frame, "value", name)
    return {i for i, name in enumerate(frame.columns) if name in wanted}


def given_time(frame: pd.DataFrame, time: Any) -> tuple[pd.Index, tuple[Note, ...]]:
    """Labels that sort as time does, and any doubt about their reading."""
    labels = column_or_level(frame, time)
    if isinstance(time, pd.Series | pd.Index | np.ndarray) and len(time) == len(frame):
        labels = pd.Index(time)
    if isinstance(time, pd.Series) and not time.index.equals(frame.index):
        labels = pd.Index(time.reindex(frame.index))
    if labels is None:
        raise _unknown(frame, "time", time)
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.to_numpy(), name=labels.name)
    if labels.dtype.kind in "iuf":
        dates = labels if is_time_name(labels.name) else labels.rename("time")
    elif (dates := as_dates(labels)) is None:
        raise ValueError(
            f"time= holds {labels[:1].tolist()}, which is no date or number. Convert it with "
            "pandas.to_datetime."
        )
    if dates.hasnans:
        raise ValueError(
            f"time= has {dates.isna().sum():,} missing or unreadable date(s), such as "
            f"{labels[dates.isna()][0]!r}{'' if labels.name is None else f' in {labels.name!r}'}. "
            "Correct or drop those rows, such as a row of totals or of units."
        )
    spelt = read_text_dates(labels)
    return dates, tuple(ambiguity_doubts(spelt) if spelt and spelt.is_toss_up else ())


def date_column(frame: pd.DataFrame, keys: Sequence[Hashable], is_long: bool) -> int | None:
    """The position of the column that dates the rows; one named as time comes first."""
    named, unnamed, numbers = list[int](), list[int](), list[int]()
    for i, (name, dtype) in enumerate(zip(frame.columns, frame.dtypes, strict=True)):
        is_named = is_time_name(name)
        if name in keys or dtype.kind in "bcm" or (dtype.kind in "iuf" and not is_named):
            continue
        labels = pd.Index(frame.iloc[:, i])
        if dtype.kind in "iuf":
            # Repeated years may be an attribute of the rows, such as when each was built.
            is_order = is_long or labels.is_unique or labels.is_monotonic_decreasing
            is_date = labels.notna().any() and are_dates_by_name(labels, name)
            if is_order and is_date and not (labels.dropna().to_numpy(float) % 1).any():
                numbers.append(i)
        elif is_dated(labels):
            (named if is_named else unnamed).append(i)
    return next(iter(named + unnamed + numbers), None)


def _groups(
    frame: pd.DataFrame, keys: list[Any]
) -> list[tuple[dict[Hashable, Hashable], np.ndarray]]:
    """Each group's keys by name, and its rows."""
    numbered = frame.copy(deep=False)
    label = ("\0row",) * frame.columns.nlevels if frame.columns.nlevels > 1 else "\0row"
    numbered.insert(frame.shape[1], label, np.arange(len(frame)))
    try:
        groups = numbered.groupby(keys if len(keys) > 1 else keys[0], dropna=False, observed=True)
    except KeyError as error:
        raise _unknown(frame, "by", error.args[0]) from None
    names = ["group" if name is None else name for name in groups.size().index.names]
    names = [f"{name}_{i}" if name in names[:i] else name for i, name in enumerate(names)]
    found = []
    for key, group in groups:
        identity = dict(zip(names, key if len(keys) > 1 else (key,), strict=True))
        found.append((identity, group.iloc[:, -1].to_numpy()))
    return found


def _why_empty(frame: pd.DataFrame) -> str:
    if frame.shape[1]:
        return "The data are empty once the columns in by=, time= and groups= are set aside."
    if cause := separator_cause([frame.index.name, *frame.index[:20]]):
        return f"The data have no columns, since {cause}"
    return "The data are empty: there are no columns. Check the selection."
