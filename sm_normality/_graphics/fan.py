"""The fan chart of some quantiles: along time, along a regressor, or along their rows in order."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._typing import FloatArray
from . import style

# The past that is shown has so many times the rows of the fan, and this many at least.
_TIMES_THE_FAN, _FEWEST_PAST = 3, 48
# So few rows in no order of their own are drawn apart, and named.
_MOST_BARS = 20
_LIGHTEST, _DARKEST = 0.2, 0.55


def plot_in_time(
    quantiles: pd.DataFrame,
    past: pd.Series,
    observed: FloatArray | None,
    doubts: Sequence[str],
    ax: Axes | None,
) -> Figure:
    """The `past` and the quantiles have labels of one kind, in order."""
    ax, count = style.get_axes(ax, width=7.4), len(quantiles)
    past = past.iloc[-max(_TIMES_THE_FAN * count if observed is None else 0, _FEWEST_PAST) :]
    x, along = style.time_axis(ax, past.index.append(quantiles.index), len(past) + count)
    ax.plot(x[:-count], past.to_numpy(), color=style.ink(), lw=1, label="Diagnosed values")
    _fan(ax, x[-count:], quantiles, as_bars=count == 1)
    if observed is not None:
        ax.scatter(x[-count:], observed, 6, style.ink(), lw=0, zorder=3, label="Later values")
    title = "Forecasts from the end" if observed is None else "Each value, from those before it"
    return _finished(ax, title, along, past.name, doubts)


def plot_rows(
    quantiles: pd.DataFrame,
    regressor: pd.Series | None,
    observed: FloatArray | None,
    name: Hashable,
    doubts: Sequence[str],
    ax: Axes | None,
) -> Figure:
    """Along the one `regressor` in which the rows differ; or else in the order of their middles."""
    ax = style.get_axes(ax)
    keys = quantiles.median(axis=1) if regressor is None else regressor
    order = np.argsort(keys.to_numpy(), kind="stable")
    x = np.arange(1, len(order) + 1) if regressor is None else keys.to_numpy(float)[order]
    as_bars = len(x) == 1 or (regressor is None and len(x) <= _MOST_BARS)
    _fan(ax, x, quantiles.iloc[order], as_bars)
    if observed is not None:
        many = len(x) > style.MANY_POINTS
        ax.scatter(x, observed[order], 6, style.ink(), lw=0, rasterized=many, label="Values")
    along = "Rows, in the order of their predictions" if regressor is None else str(keys.name)
    if as_bars:
        labels = [style.shorten(label, 14) for label in quantiles.index[order]]
        ax.set_xticks(x, labels, rotation=90 if max(map(len, labels)) > 3 else 0, parse_math=False)
    return _finished(ax, "Quantiles of a new value", along, name, doubts)


def _fan(ax: Axes, x: Any, quantiles: pd.DataFrame, as_bars: bool) -> None:
    """Each level is paired with the one as far from the other end."""
    levels, table = quantiles.columns.to_numpy(float), quantiles.to_numpy()
    pairs, many = len(levels) // 2, len(x) > style.MANY_POINTS
    for low, alpha in enumerate(np.linspace(_LIGHTEST, _DARKEST, pairs)):
        high = len(levels) - 1 - low
        look: dict[str, Any] = {"color": style.SKY, "alpha": alpha}
        look["label"] = f"{100 * levels[low]:g}% to {100 * levels[high]:g}%"
        if as_bars:
            ax.vlines(x, table[:, low], table[:, high], lw=12, **look)
        else:
            ax.fill_between(x, table[:, low], table[:, high], lw=0, rasterized=many, **look)
    if len(levels) % 2:
        label = "Median" if levels[pairs] == 0.5 else f"{100 * levels[pairs]:g}%"
        line: dict[str, Any] = {"marker": "_", "ms": 12, "ls": ""} if as_bars else {"lw": 1.2}
        ax.plot(x, table[:, pairs], color=style.BLUE, label=label, **line)


def _finished(ax: Axes, title: str, along: str, name: Hashable, doubts: Sequence[str]) -> Figure:
    style.headroom(ax, 0.15)
    style.label(ax, title, along, "" if name is None else style.shorten(name))
    style.legend(ax, loc="upper left", ncols=3)
    style.show_doubts(ax, doubts)
    return style.figure_of(ax)
