"""The one-figure diagnosis of a result, and its panels."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from . import style
from .band_plots import draw_bands
from .views import BandView, CorrelationView, HistogramView, NullView, SeriesView, View


def plot_diagnosis(
    views: Mapping[str, View], title: str, name: Hashable, pvalue: str, doubts: Sequence[str]
) -> Figure:
    """The panels under one heading: five, or the three of a joint test."""
    layout: Any = [["series", "series"], ["hist", "qq"], ["acf", "null"]]
    heights = [2, 3.2, 2.8]
    if "hist" not in views:
        layout, heights = [["series", "series"], ["qq", "null"]], [2.2, 3.6]
    figure = style.new_figure(10, 0.6 + sum(heights))
    axes = figure.subplot_mosaic(layout, height_ratios=heights)
    for panel, view in views.items():
        _DRAW[type(view)](view, axes[panel])
    short = "" if name is None else style.shorten(name)
    heading = f"{title} test" + (f" of {short}" if short else "")
    figure.suptitle(f"{heading}: {style.with_signs(pvalue)}", parse_math=False)
    style.show_doubts(figure, doubts)
    return figure


def plot_panel(view: View, name: Hashable, ax: Axes | None, doubts: Sequence[str]) -> Figure:
    """One panel, with the name of the series in its title."""
    ax = style.get_axes(ax)
    _DRAW[type(view)](view, ax)
    if name is not None and (short := style.shorten(name)):
        style.label(ax, f"{short}: {ax.get_title()}", ax.get_xlabel(), ax.get_ylabel())
    style.show_doubts(ax, doubts)
    return style.figure_of(ax)


def draw_series(view: SeriesView, ax: Axes) -> np.ndarray:
    """Returns where each value is along the axis."""
    x, x_label = style.time_axis(ax, view.index, len(view.values), view.along)
    x, edges = np.asarray(x), np.concatenate([[0], view.breaks, [len(x)]])
    many, alone = len(x) > style.MANY_POINTS, edges[:-1][np.diff(edges) == 1]
    line = np.insert(x, view.breaks, x[view.breaks]), np.insert(view.values, view.breaks, np.nan)
    ax.plot(*line, color=style.BLUE, lw=0.8, rasterized=many)
    if len(alone):
        size = 7 if len(alone) == len(x) else 2
        ax.plot(x[alone], view.values[alone], ".", ms=size, color=style.BLUE, rasterized=many)
    ax.margins(x=0.01)
    style.name_points(ax, x, view.values, view.named)
    style.label(ax, view.caption, x_label)
    return x


def _draw_histogram(view: HistogramView, ax: Axes) -> None:
    bins: Any = int(np.clip(2 * len(view.values) ** 0.4, 6, 80))
    if view.edges is not None:
        # Each bar ends where a level does, and is about as wide as it would have been.
        even = np.linspace(view.edges[0], view.edges[-1], bins + 1)
        bins = np.unique(view.edges[view.edges.searchsorted(even)])
    elif view.step:
        # Whole steps to a bar, or some bars would hold more of the grid's points than others.
        low, high = view.values.min() - view.step / 2, view.values.max() + view.step / 2
        width = view.step * max(1, round((high - low) / bins / view.step))
        bins = low + width * np.arange(np.ceil((high - low) / width - 1e-6) + 1)
    heights, edges = np.histogram(view.values, bins, density=True)
    ax.stairs(heights, edges, fill=True, color=style.SKY, alpha=0.6)
    grid = np.linspace(edges[0], edges[-1], 400)
    density = view.density(grid)
    ax.plot(grid, density, color=style.VERMILION, label=f"Fitted {view.law}")
    ax.set_ylim(0, 1.2 * max(heights.max(), min(density.max(), 2 * heights.max())))
    title = f"Histogram (skewness {round(view.skew, 2) + 0.0:.2f}, kurtosis {view.kurtosis:.2f})"
    style.label(ax, title, view.content, "Density")
    style.legend(ax, loc="upper right")


def _draw_autocorrelations(view: CorrelationView, ax: Axes) -> None:
    lags = np.arange(1, len(view.sample) + 1)
    ax.axhline(0, color=style.GREY, lw=0.8)
    ax.bar(lags, view.sample, width=0.5, color=style.BLUE, label="Sample")
    if view.implied is not None and view.band is not None:
        ax.plot(lags, view.implied, ".-", color=style.VERMILION, label=view.process)
        ax.fill_between(
            lags, *view.band, color=style.SKY, alpha=0.3, lw=0, zorder=0, label="Its 95% range"
        )
    else:
        limit = 1.96 / np.sqrt(view.nobs)
        ax.axhspan(-limit, limit, color=style.SKY, alpha=0.3, lw=0, label="95% if independent")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.headroom(ax, 0.2)
    if view.is_dated:
        style.label(ax, "Autocorrelations", "Lag")
    else:
        style.label(ax, "Correlations between rows", "Rows apart")
    style.legend(ax, loc="upper right", ncols=3, columnspacing=1)


def _draw_null(view: NullView, ax: Axes) -> None:
    (low, high), observed = view.extent, view.observed
    if low == high:
        low, high = low - 0.5, high + 0.5
    # A linear axis that reached a far-off statistic would squash the distribution flat.
    far = low >= 0 and observed > 5 * high
    edges = np.geomspace(max(low, high / 300), high, 31) if far else np.linspace(low, high, 41)
    ax.stairs(view.shares(edges), edges, fill=True, color=style.SKY, alpha=0.6)
    if np.isfinite(critical := view.critical):
        ax.axvline(critical, ymax=0.76, color=style.GREY, ls="--", lw=1, label="5% critical value")
    # Shapiro-Wilk's values on a long series differ only in their fifth digit.
    digits = int(np.clip(3 - np.log10((high - low) / max(abs(high), abs(low))), 4, 9))
    text = f"Observed {observed:.{digits}g}, {style.with_signs(view.pvalue)}"
    ax.axvline(observed, ymax=0.76, color=style.VERMILION, lw=2, label=text)
    if far:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6 if digits == 4 else 3, steps=[1, 2, 5, 10]))
        ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-3, 4))
    style.headroom(ax, 0.3)
    x_label = f"{view.title} statistic" + (", absolute value" if view.two_sided else "")
    style.label(ax, f"Null distribution: {view.source}", x_label, "Probability")
    style.legend(ax, loc="upper right")


_DRAW: dict[type, Callable[[Any, Axes], Any]] = {
    BandView: draw_bands,
    SeriesView: draw_series,
    HistogramView: _draw_histogram,
    CorrelationView: _draw_autocorrelations,
    NullView: _draw_null,
}
