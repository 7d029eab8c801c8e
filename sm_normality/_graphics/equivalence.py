"""The gaps from the normal's probabilities, and their bounds beside a margin."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import style

# Beyond so many deviations every gap is all but zero.
_REACH = 4.0
_MOST_NAMES, _INCHES_A_ROW = 60, 0.22


def plot_gaps(
    curves: pd.DataFrame, margin: float, series: Hashable, doubts: Sequence[str], ax: Axes | None
) -> Figure:
    """`curves` has the "gap", "lower" and "upper" at each number of deviations from the mean."""
    ax, many = style.get_axes(ax), len(curves) > style.MANY_POINTS
    x = curves.index.to_numpy()
    band: dict[str, Any] = {"color": style.SKY, "alpha": 0.35, "lw": 0, "rasterized": many}
    ax.fill_between(x, curves["lower"], curves["upper"], label="One-sided 95% bounds", **band)
    ax.plot(x, curves["gap"], color=style.BLUE, lw=1.2, rasterized=many, label="Gap")
    ax.axhline(0, color=style.GREY, lw=0.6)
    for side, text in ((margin, f"Margin of {margin:g}"), (-margin, None)):
        ax.axhline(side, color=style.VERMILION, ls="--", lw=1.2, label=text)
    ax.set_xlim(max(x.min(), -_REACH), min(x.max(), _REACH))
    style.headroom(ax, 0.2)
    title = "Distance from normal" + ("" if series is None else f": {style.shorten(series)}")
    style.label(
        ax, title, "Deviations from the mean", "Share at or below, less the normal's probability"
    )
    style.legend(ax, loc="upper center", ncols=3)
    style.show_doubts(ax, doubts)
    return style.figure_of(ax)


def plot_bounds(frame: pd.DataFrame, margin: float, ax: Axes | None) -> Figure:
    """A row for each series, from its "distance" to its "upper" bound, the closest first."""
    frame = frame.sort_values("upper", kind="stable")
    ax = style.get_axes(ax, height=2 + _INCHES_A_ROW * min(len(frame), _MOST_NAMES))
    places, is_within = np.arange(len(frame)), (frame["finding"] == "within").to_numpy()
    colours = np.where(is_within, style.BLUE, style.GREY).tolist()
    ax.hlines(places, frame["distance"], frame["upper"], colours, lw=1.5, label="To its 95% bound")
    ax.scatter(frame["distance"], places, 14, colours, label="Distance")
    ax.axvline(margin, color=style.VERMILION, ls="--", lw=1.2, label=f"Margin of {margin:g}")
    if len(frame) <= _MOST_NAMES:
        ax.set_yticks(places, list(map(style.shorten, frame["series"])), parse_math=False)
    ax.set_xlim(left=0)
    ax.set_ylim(len(frame) - 0.5, -0.5)
    title = f"{is_within.sum()} of {len(frame)} series are within the margin"
    style.label(ax, title, "The most by which a normal probability is off")
    style.legend(ax, loc="upper right")
    return style.figure_of(ax)
