"""A cause marked on its series, above Q-Q plots before and after its repair."""

from collections.abc import Container
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._typing import FloatArray
from . import style
from .band_plots import draw_bands
from .diagnosis import draw_series
from .views import BandView, Marks, ScatterView, SeriesView

_GOLDEN = (5**0.5 - 1) / 2
_MOST_NAMES = 12
# More groups than that have slanted names. In characters: the axis's width, and a slanted name's.
_MOST_SLANTED, _NAMES_WIDTH, _SLANTED_WIDTH = 60, 120, 12


def plot_repair(
    title: str,
    series: SeriesView | ScatterView,
    marks: Marks,
    panels: list[tuple[BandView, str]],
    doubts: tuple[str, ...],
) -> Figure:
    """Each Q-Q plot comes with its title."""
    figure = style.new_figure(10, 7.2)
    layout: Any = [["series"] * len(panels), list(range(len(panels)))]
    axes: dict[Any, Axes] = figure.subplot_mosaic(layout, height_ratios=[2.6, 3.6])
    if isinstance(series, SeriesView):
        x = draw_series(series, axes["series"])
    else:
        x = _draw_scatter(series, axes["series"])
    _mark(axes["series"], x, series.values, marks)
    for name, (view, text) in enumerate(panels):
        draw_bands(view, axes[name])
        style.label(axes[name], text, axes[name].get_xlabel(), axes[name].get_ylabel())
    figure.suptitle(title, parse_math=False)
    style.show_doubts(figure, doubts)
    return figure


def spread_in_groups(x: FloatArray, groups: list[str], ax: Axes) -> FloatArray:
    """
    Evenly across each group's width, so that its points do not hide each other. It names them.
    """
    shown = range(0, len(groups), -(-len(groups) // _MOST_SLANTED))
    is_slanted = len(shown) > _MOST_NAMES
    width = _SLANTED_WIDTH if is_slanted else _NAMES_WIDTH // len(shown)
    names = [style.shorten(groups[i], width) for i in shown]
    ax.set_xticks(shown, names, parse_math=False, fontsize="small")
    if is_slanted:
        for label in ax.get_xticklabels():
            label.set(rotation=60, ha="right", rotation_mode="anchor")
    return x if len(x) == len(groups) else x + 0.7 * (np.arange(len(x)) * _GOLDEN % 1 - 0.5)


def _draw_scatter(view: ScatterView, ax: Axes) -> FloatArray:
    """Returns where each value is along the axis."""
    x, many = view.x, len(view.x) > style.MANY_POINTS
    if view.groups is not None:
        x = spread_in_groups(x, view.groups, ax)
    if view.joined is not None and not many:
        order = np.lexsort([x, view.joined])
        breaks = np.flatnonzero(np.diff(view.joined[order])) + 1
        lines = (np.insert(each[order], breaks, np.nan) for each in (x, view.values))
        ax.plot(*lines, color=style.SKY, lw=0.5, alpha=0.7)
    ax.axhline(0, color=style.GREY, lw=0.6)
    ax.plot(x, view.values, ".", ms=2 if many else 4, color=style.BLUE, alpha=0.7, rasterized=many)
    style.label(ax, view.caption, view.along)
    return x


def _mark(ax: Axes, x: np.ndarray, values: FloatArray, marks: Marks) -> None:
    order, many = np.argsort(x, kind="stable"), len(x) > style.MANY_POINTS
    draw = partial(ax.plot, color=style.VERMILION, rasterized=many)
    if marks.spread is not None:
        low, high, text = marks.spread
        for ends, label in ((low, text), (high, None)):
            draw(x[order], ends[order], color=style.ORANGE, lw=1.2, label=label)
    if marks.centre is not None:
        draw(x[order], marks.centre[0][order], lw=1.5, label=marks.centre[1])
    for row, text in marks.breaks:
        ax.axvline(x[row], color=style.VERMILION, ls="--", lw=1.2, label=text)
    if rows := list(marks.outliers):
        # Where each has its name, a legend's circle would only look like one more.
        label = "Outlier" if len(rows) > _MOST_NAMES else None
        draw(x[rows], values[rows], "o", mfc="none", ms=9, mew=1.5, label=label)
        largest = sorted(rows, key=lambda row: -abs(values[row]))[:_MOST_NAMES]
        style.name_points(
            ax, x, values, {row: style.shorten(marks.outliers[row]) for row in largest}
        )
    if ax.get_legend_handles_labels()[0]:
        style.headroom(ax, 0.15)
        style.legend(ax, loc="upper right", ncols=4)


def plot_counts(counts: pd.Series, no_causes: Container[str], ax: Axes | None) -> Figure:
    """See ``DiagnosisTable.plot``. The bars of `no_causes` are grey."""
    ax = style.get_axes(ax, height=1.4 + 0.3 * max(len(counts), 4))
    colours = [style.GREY if name in no_causes else style.BLUE for name in counts.index]
    ax.bar_label(ax.barh(list(counts.index), counts.to_numpy(), color=colours), padding=3)
    ax.invert_yaxis()
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.label(ax, f"Likeliest causes in {counts.sum()} series", "Series")
    return style.figure_of(ax)
