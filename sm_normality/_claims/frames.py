"""Forecasts in frames: quantiles, intervals or draws, told by their columns."""

from __future__ import annotations

import numbers
import re
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.calendar import is_time_name
from .._inputs.text_causes import header_cause
from .._notes import Kind, Note
from .._typing import FloatArray
from .._warnings import AccuracyWarning
from .arrays import DRAWS, ONE_POINT, floats_of, read_array
from .forms import HORIZON_NAMES, Forecast
from .quantiles import Quantiles

# statsforecast's "AutoARIMA-lo-90", or "lo-90" from a model alone.
_INTERVAL_END = re.compile(r"(?:(.+)-)?(lo|hi)-(\d+(?:\.\d+)?)", re.IGNORECASE)
# Such as "0.05", "q0.05", "quantile_0.05", "5%" or "p5".
_LEVEL = re.compile(r"(?:q|p|quantile)?[ _=-]?(\d*[.,]?\d+(?:e-\d+)?)\s*(%?)", re.IGNORECASE)
_DRAW = re.compile(r"(draw|sample|sim|simulation|path|member)[ _.-]?\d+", re.IGNORECASE)
_HAS_A_LEVEL = re.compile(r"(?<!\d)0[.,]\d|\d\s*%")
_PERCENTILES = range(1, 100)
# The names of more columns would make a line of code too long to read.
_MOST_SPELLED = 9
_UNREAD = Kind(
    "unread_columns",
    "The column(s) {names} were not read as quantiles. If they are, name each by its level alone, "
    "such as 0.95.",
    AccuracyWarning,
    examples=("names",),
)
_Quantiles = dict[tuple[tuple[str, Hashable], ...], dict[float, int]]


def are_columns(keys: list[Any]) -> bool:
    """Whether a dict with these keys is one forecast: by level, or as statsforecast gives it."""
    return any(isinstance(key, float) or str(key).startswith("lo-") for key in keys)


def read_frame(
    frame: pd.DataFrame, declared: FloatArray | str | None, label_names: list[Any], called: str
) -> list[Forecast]:
    """
    One forecast for each variable or model that it has columns for.

    `declared` is levels=, and `called` is the frame in the code of a diagnosis.
    """
    if isinstance(declared, np.ndarray):
        return [_as_declared(frame, declared, label_names, called)]
    names = list(frame.columns)
    if draws := [i for i, name in enumerate(names) if _is_named_a_draw(name)]:
        return [_read_columns(frame, draws, DRAWS, called)]
    if numbered := _numbered(names):
        values = frame.iloc[:, numbered].to_numpy()
        are_percentiles = [str(names[i]) for i in numbered] == list(map(str, _PERCENTILES))
        if are_percentiles and not declared and (np.diff(floats_of(values), axis=1) >= 0).all():
            raise _in_percent(list(_PERCENTILES))
        return [_read_columns(frame, numbered, declared, called)]
    if declared:
        return [_as_declared(frame, declared, label_names, called)]
    if names == [0]:  # As in a frame of one mean or variance.
        raise TypeError(ONE_POINT)
    found = _quantile_columns(names)
    if not found:
        raise _no_levels(names)
    labels = _others(frame, [i for columns in found.values() for i in columns.values()])
    forecasts, notes = [], _unread_doubts(labels)
    for keys, columns in found.items():
        levels = sorted(columns)
        used = [columns[level] for level in levels]
        quantiles = Quantiles(floats_of(frame.iloc[:, used].to_numpy()), np.array(levels))
        own: dict[Hashable, Hashable] = dict(keys)
        if frame.columns.names[0] in HORIZON_NAMES and own:
            own = {"horizon": own["series"]}
        forecasts.append(
            Forecast(quantiles, labels, own, notes=notes, as_code=_code_of(frame, used, called))
        )
    return forecasts


def _is_named_a_draw(name: Any) -> bool:
    return isinstance(name, str) and bool(_DRAW.fullmatch(name))


def _numbered(names: list[Any]) -> list[int]:
    """The columns that count from 0 or 1, on their own or under the name of one series."""
    if all(isinstance(name, tuple) for name in names) and len({name[:-1] for name in names}) == 1:
        names = [name[-1] for name in names]
    places = [i for i, name in enumerate(names) if str(name).isdigit()]
    counts = [int(names[i]) for i in places]
    is_a_count = counts[1:] and counts[0] <= 1 and (np.diff(counts) == 1).all()
    return places if is_a_count else []


def _unread_doubts(others: pd.DataFrame) -> tuple[Note, ...]:
    """If any of the columns that were not read seem to name a level."""
    unread = [
        repr(name)
        for name, dtype in others.dtypes.items()
        if dtype.kind in "iuf" and _HAS_A_LEVEL.search(str(name))
    ]
    return (_UNREAD(names=", ".join(unread[:5])),) if unread else ()


def _as_declared(
    frame: pd.DataFrame, levels: FloatArray | str, labels: list[Any], called: str
) -> Forecast:
    """Its columns of numbers are the forecast, whatever their names, unless they label its rows."""
    used = [
        i
        for i, (name, dtype) in enumerate(frame.dtypes.items())
        if dtype.kind in "iuf" and name not in (*labels, *HORIZON_NAMES) and not is_time_name(name)
    ]
    if len(numbered := _numbered(list(frame.columns))) == np.size(levels):
        used = numbered
    named = [_quantile(frame.columns[i]) for i in used]
    own = [each[1] for each in named if each and 0 < each[1] < 1]
    if len(own) == len(used) > 0 and not np.array_equal(np.round(own, 7), levels):
        raise ValueError(f"The columns name their own levels, {own[:8]}. Omit levels=.")
    return _read_columns(frame, used, levels, called)


def _read_columns(
    frame: pd.DataFrame, used: list[int], levels: FloatArray | str | None, called: str
) -> Forecast:
    values = frame.iloc[:, used].to_numpy()
    return read_array(values, levels, _others(frame, used), _code_of(frame, used, called))


def _code_of(frame: pd.DataFrame, used: list[int], called: str) -> str:
    """Code for the array of these columns: by their names, if those are few and plain."""
    if used == list(range(frame.shape[1])):
        return f"np.asarray({called})"
    names = frame.columns[used].tolist()
    are_plain = frame.columns.is_unique and all(type(name) in (str, int, float) for name in names)
    if are_plain and len(used) <= _MOST_SPELLED:
        return f"np.asarray({called}[{names!r}])"
    is_a_run = bool(used) and used == list(range(used[0], used[-1] + 1))
    return f"np.asarray({called}.iloc[:, {f'{used[0]}:{used[-1] + 1}' if is_a_run else used}])"


def _others(frame: pd.DataFrame, used: list[int]) -> pd.DataFrame:
    return frame.iloc[:, np.setdiff1d(np.arange(frame.shape[1]), used)]


def _quantile_columns(names: list[Any]) -> _Quantiles:
    """For each forecast's keys, the position of each level."""
    found: _Quantiles = defaultdict(dict)
    ends = {i: _interval_end(name) for i, name in enumerate(names)}
    read = ends if any(ends.values()) else {i: _quantile(name) for i, name in enumerate(names)}
    for position, (keys, level) in ((i, each) for i, each in read.items() if each):
        if round(level, 10) in found[keys]:
            raise ValueError(f"The forecast has two columns for the level {level:g}. Drop one.")
        found[keys][round(level, 10)] = position
    levels = [level for columns in found.values() for level in columns]
    if any(level > 1 for level in levels):
        raise _in_percent(levels)
    if any(not 0 < level < 1 for level in levels):
        raise ValueError(
            "A quantile's level must lie strictly between 0 and 1. Drop the columns for the least "
            "and the greatest value."
        )
    return found


def _interval_end(name: Any) -> tuple[Any, float] | None:
    if isinstance(name, tuple) and len(name) == 3 and name[2] in ("lower", "upper"):
        keys, coverage, is_upper = (("series", name[0]),), float(name[1]), name[2] == "upper"
    elif isinstance(name, str) and (match := _INTERVAL_END.fullmatch(name.strip())):
        keys = (("model", match[1]),) if match[1] else ()  # type: ignore[assignment]
        coverage, is_upper = float(match[3]) / 100, match[2].lower() == "hi"
    else:
        return None
    return keys, (1 + coverage) / 2 if is_upper else (1 - coverage) / 2


def _quantile(name: Any) -> tuple[Any, float] | None:
    *outer, last = name if isinstance(name, tuple) else (name,)
    keys = (("series", outer[0] if len(outer) == 1 else tuple(outer)),) if outer else ()
    if isinstance(last, numbers.Real) and not isinstance(last, bool):
        return keys, float(last)
    if isinstance(last, str) and (match := _LEVEL.fullmatch(last.strip())):
        return keys, float(match[1].replace(",", ".")) / (100 if match[2] else 1)
    return None


def _in_percent(levels: list[Any]) -> ValueError:
    return ValueError(
        f"The quantile levels run from {min(levels):g} to {max(levels):g}, so they seem to be in "
        "percent. Name the columns by probabilities, such as 0.05 and 0.95."
    )


def _no_levels(names: list[Any]) -> ValueError:
    advice = (
        "Name its columns by their quantile levels, such as 0.05 and 0.95, or give those in "
        "levels=; pass draws as an array; or make a distribution, as in "
        "scipy.stats.norm(mean, deviation)."
    )
    if cause := header_cause(names):
        return ValueError(f"The forecast has no columns of quantiles, since {cause}")
    if "mean_se" in names:
        advice = "Pass the prediction itself, without calling summary_frame()."
    elif "ds" in names:
        advice = "Ask statsforecast for intervals, with level=[50, 80, 95]."
    return ValueError(f"The forecast's columns, {names[:8]}, are no quantile levels. {advice}")
