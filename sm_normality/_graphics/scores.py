"""Quantile residuals against a variable, with their quantiles along it and a band for those."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._typing import BoolArray, FloatArray
from . import style
from .causes import spread_in_groups


@dataclass(frozen=True)
class ScoresView:
    x: FloatArray
    scores: FloatArray
    along: str
    # The dates that `x` numbers, or the names of its groups.
    index: pd.Index | None
    groups: list[str] | None
    # Labels for some rows; and the rows of a region, with its label.
    named: dict[int, str]
    region: tuple[BoolArray, str] | None
    # For a row in the middle of each bin: a quantile's level, its value and the ends of its band.
    quantiles: pd.DataFrame


def plot_scores_above(title: str, view: ScoresView) -> tuple[Figure, list[Axes]]:
    """Also the two panels below it, which are left empty."""
    figure = style.new_figure(10, 7.4)
    layout: Any = [["scores", "scores"], ["left", "right"]]
    axes = figure.subplot_mosaic(layout, height_ratios=[3.1, 3.4])
    _draw(view, axes["scores"])
    figure.suptitle(title, parse_math=False)
    return figure, [axes["left"], axes["right"]]


def _draw(view: ScoresView, ax: Axes) -> None:
    x = (
        view.x
        if view.index is None
        else np.asarray(style.time_axis(ax, view.index, len(view.x))[0])
    )
    at = x if view.groups is None else spread_in_groups(x, view.groups, ax)
    many = len(x) > style.MANY_POINTS
    dots: dict[str, Any] = {"ms": 2 if many else 3.5, "alpha": 0.5, "rasterized": many, "mew": 0}
    inside, label = view.region or (np.zeros(len(x), bool), "")
    ax.plot(at[~inside], view.scores[~inside], "o", color=style.GREY, **dots)
    if inside.any():
        ax.plot(
            at[inside],
            view.scores[inside],
            "o",
            color=style.ORANGE,
            label=style.shorten(label, 45).replace("$", r"\$"),
            **dots,
        )
    for place, (_, own) in enumerate(view.quantiles.groupby("level")):
        own, is_first = own.iloc[np.argsort(x[own["row"]])], place == 0
        middles = x[own["row"]]
        band: dict[str, Any] = {
            "color": style.SKY,
            "alpha": 0.35,
            "label": "95% band, for independent rows" if is_first else None,
        }
        if view.groups is None and len(own) > 1:
            ax.fill_between(middles, own["lower"], own["upper"], lw=0, **band)
        else:
            ax.vlines(middles, own["lower"], own["upper"], lw=9, **band)
        line = "o-" if view.groups is None else "o"
        ax.plot(
            middles,
            own["observed"],
            line,
            color=style.BLUE,
            ms=4,
            label="10%, 50% and 90% points" if is_first else None,
        )
        is_out = ~own["observed"].between(own["lower"], own["upper"]).to_numpy()
        ax.plot(middles[is_out], own["observed"][is_out], "o", color=style.VERMILION, ms=5)
    style.name_points(ax, at, view.scores, view.named)
    style.label(ax, "Quantile residuals", "" if view.index is not None else view.along)
    style.headroom(ax, 0.18)
    style.legend(ax, loc="upper right", ncols=3)
