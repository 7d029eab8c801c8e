"""Plots of many p-values: of a table, and through time."""

import re
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from . import style

_NAMED_ROWS, _NAMED_EXTREMES, FEW_SERIES = 40, 6, 8
# Smaller p-values would leave no room on a log axis for the ones that matter.
_SMALLEST = 1e-8
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def plot_table(
    frame: pd.DataFrame,
    several: bool,
    adjustment: str | None,
    ax: Axes | None,
    alpha: float,
    null: str,
    more: str,
) -> Figure:
    """
    A summary frame, with more columns.

    "bound" marks p-values at their floor, "stuck" those that only it saves, and "doubted" those
    with a warning. "size" is larger for a more extreme statistic.
    """
    text = f"P-value, adjusted by {adjustment}" if adjustment else "P-value"
    frame["p"] = frame["pvalue_adjusted" if adjustment else "pvalue"].clip(lower=_SMALLEST)
    frame["bound"] |= frame["p"] == _SMALLEST
    rejected, tested = (frame["p"] <= alpha).sum(), frame["p"].notna().sum()
    title = f"{rejected} of {tested} tests reject at {alpha:g}"
    if tested < len(frame):
        title += f"; {len(frame) - tested} not tested"
    if frame["method"].nunique() == 1:
        title = f"{frame['method'].iloc[0]}: {title}"
    if stuck := frame["stuck"].sum():
        title += f", but {stuck} are held at the floor of their p-values. "
        title += more
    if len(frame) <= _NAMED_ROWS:
        ax = style.get_axes(ax, height=1.6 + 0.24 * max(len(frame), 5))
        _draw_by_name(ax, frame, several, alpha)
        style.label(ax, title, text)
    else:
        ax = style.get_axes(ax)
        _draw_ranked(ax, frame, alpha, None if adjustment else f"If all were {null}")
        style.label(ax, title, "Series, ranked by p-value", text)
    if doubted := frame["doubted"].sum():
        style.show_doubts(
            ax, [f"{doubted} result(s), drawn hollow or marked †, raise doubts. See their notes."]
        )
    return style.figure_of(ax)


def _marked(names: Iterable[str], rows: pd.DataFrame) -> list[str]:
    return [f"{n} †" if doubted else n for n, doubted in zip(names, rows["doubted"], strict=True)]


def _draw_by_name(ax: Axes, frame: pd.DataFrame, several: bool, alpha: float) -> None:
    names = [style.shorten(name, 30) for name in frame["series"]] if several else frame["method"]
    if several and frame["method"].nunique() > 1:
        names = [f"{name}, {method}" for name, method in zip(names, frame["method"], strict=True)]
    rows, p = np.arange(len(frame)), frame["p"].to_numpy()
    ax.hlines(rows, p, 1, color=style.GREY, alpha=0.35, lw=1, zorder=1)
    for row in range(len(frame)):
        if np.isnan(p[row]):
            ax.text(1, row, "not tested", ha="right", va="center", color=style.GREY, size="small")
        else:
            colour = style.VERMILION if p[row] <= alpha else style.BLUE
            marker = "<" if frame["bound"].iloc[row] else "o"
            face = "none" if frame["doubted"].iloc[row] else colour
            ax.plot(p[row], row, marker, color=colour, mfc=face)
    ax.axvline(alpha, color=style.GREY, ls="--", lw=1, label=f"Level {alpha:g}")
    if frame["bound"].any():
        ax.plot([], [], "<", color=style.GREY, label="Upper bound")
    ax.set_xscale("log")
    ax.set_xlim(min(np.nanmin(p, initial=1), alpha / 5) / 1.5, 1.2)
    ax.xaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
    ax.set_yticks(rows, _marked(names, frame), parse_math=False)
    ax.set_ylim(len(frame) - 0.4, -0.6)
    style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_ranked(ax: Axes, frame: pd.DataFrame, alpha: float, reference: str | None) -> None:
    ranked = frame.dropna(subset="p").sort_values(
        ["p", "pvalue", "size"], ascending=[True, True, False]
    )
    methods = ranked.groupby("method", sort=False)
    for (method, rows), colour in zip(methods, cycle(style.CYCLE)):
        ranks, many = np.arange(1, len(rows) + 1), len(rows) > style.MANY_POINTS
        ax.plot([], [], "o", ms=3, color=colour, label=method)
        for (is_bound, is_doubted), at in rows.groupby(["bound", "doubted"]).indices.items():
            marker, size = ("v", 5) if is_bound else ("o", 3)
            face = "none" if is_doubted else colour
            look: dict[str, Any] = {"color": colour, "mfc": face, "mew": 0.6, "rasterized": many}
            ax.plot(ranks[at], rows["p"].iloc[at], marker, ms=size, **look)
    if ranked["bound"].any():
        ax.plot([], [], "v", ms=5, color=style.GREY, label="Upper bound")
    if reference and methods.ngroups:
        ranks = np.arange(1, methods.size().max() + 1)
        ax.plot(ranks, ranks / (len(ranks) + 1), color=style.ink(), lw=0.8, label=reference)
    ax.axhline(alpha, color=style.GREY, ls="--", lw=1, label=f"Level {alpha:g}")
    _log_pvalues(ax)
    style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    extremes = ranked.drop_duplicates("series")[:_NAMED_EXTREMES]
    names = _marked((style.shorten(name, 22) for name in extremes["series"]), extremes)
    look = {"va": "bottom", "size": "small", "linespacing": 1.4, "parse_math": False}
    ax.text(1.03, 0, "\n".join(["Most extreme:", *names]), transform=ax.transAxes, **look)


def _log_pvalues(ax: Axes) -> None:
    ax.set_yscale("log")
    ax.yaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())


def plot_through_time(
    pvalues: pd.DataFrame, quantiles: Sequence[float] | None, alpha: float, ax: Axes | None
) -> Figure:
    """See ``plot_rolling``. Without `quantiles`, each series is a line."""
    ax = style.get_axes(ax, 8, 4.2)
    x, x_label = style.time_axis(ax, pvalues.index, len(pvalues))
    if quantiles is None:
        _draw_lines(ax, x, pvalues, alpha)
    else:
        for level, colour in zip(sorted(quantiles, reverse=True), cycle(style.CYCLE)):
            curve = pvalues.quantile(level, axis=1).to_numpy()
            ax.plot(x, curve, color=colour, lw=1, label=f"{100 * level:g}% quantile")
            ax.axhline(level, color=colour, ls=":", lw=1)
        ax.plot([], [], color=style.GREY, ls=":", lw=1, label="If all were normal")
        ax.set_ylim(-0.02, 1.02)
    count = pvalues.shape[1]
    title = (
        f"Rolling p-values of {count} series"
        if count > 1
        else f"{style.shorten(pvalues.columns[0])}: rolling p-value"
    )
    if {"method", "window"} <= set(pvalues.attrs):
        title += f" ({pvalues.attrs['method']}, window {pvalues.attrs['window']})"
    ax.margins(x=0.01)
    style.label(ax, title, x_label or "End of window", "P-value")
    style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    style.show_doubts(ax, pvalues.attrs.get("doubts", ()))
    return style.figure_of(ax)


def _draw_lines(ax: Axes, x: np.ndarray, pvalues: pd.DataFrame, alpha: float) -> None:
    floor, bounds = max(pvalues.attrs.get("floor", 0.0), _SMALLEST), []
    for i, (name, series) in enumerate(pvalues.items()):
        colour, p = style.CYCLE[i % len(style.CYCLE)], series.clip(lower=floor).to_numpy(float)
        # A legend leaves out a label that starts with an underscore.
        text = re.sub("^_", "\u200b_", style.shorten(name, 22))
        ax.plot(x, p, color=colour, ls="-" if i < len(style.CYCLE) else "-.", lw=1, label=text)
        bounds.append((p <= floor, colour))
    ax.axhline(alpha, color=style.ink(), ls="--", lw=1, label=f"Level {alpha:g}")
    for at, colour in bounds:
        if at.any():
            many = at.sum() > style.MANY_POINTS
            ax.plot(x[at], np.full(at.sum(), floor), "v", ms=4, color=colour, rasterized=many)
    if any(at.any() for at, _ in bounds):
        ax.plot([], [], "v", ms=4, color=style.GREY, label="Upper bound")
    _log_pvalues(ax)
    ax.set_ylim(min(ax.get_ylim()[0], alpha / 2), 1.2)
