"""Plots of many p-values: of a table, and through time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from . import style

_NAMED_ROWS = 40
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def plot_table(
    frame: pd.DataFrame, several: bool, adjustment: str | None, ax: Axes | None, alpha: float
) -> Figure:
    """A summary frame, where "bound" marks p-values at their floor, and "stuck" those it saves."""
    text = f"P-value, adjusted by {adjustment}" if adjustment else "P-value"
    # Smaller values would leave no room on a log axis for the ones that matter.
    frame["p"] = frame["pvalue_adjusted" if adjustment else "pvalue"].clip(lower=1e-8)
    frame["bound"] |= frame["p"] == 1e-8
    rejected, tested = (frame["p"] <= alpha).sum(), frame["p"].notna().sum()
    title = f"{rejected} of {tested} tests reject at {alpha:g}"
    if tested < len(frame):
        title += f"; {len(frame) - tested} not tested"
    if frame["method"].nunique() == 1:
        title = f"{frame['method'].iloc[0]}: {title}"
    if stuck := frame["stuck"].sum():
        title += f", but {stuck} are held at the floor of their p-values. "
        title += 'Use "ad_asymptotic", or more reps'
    if len(frame) <= _NAMED_ROWS:
        ax = style.get_axes(ax, height=1.6 + 0.24 * max(len(frame), 5))
        _draw_by_name(ax, frame, several, alpha)
        style.label(ax, title, text)
    else:
        ax = style.get_axes(ax)
        _draw_ranked(ax, frame, alpha, reference=adjustment is None)
        style.label(ax, title, "Series, ranked by p-value", text)
    return style.figure_of(ax)


def _draw_by_name(ax: Axes, frame: pd.DataFrame, several: bool, alpha: float) -> None:
    names = [style.shorten(name, 30) for name in frame["series"]] if several else frame["method"]
    if several and frame["method"].nunique() > 1:
        names = [f"{name}, {method}" for name, method in zip(names, frame["method"], strict=True)]
    rows, p = np.arange(len(frame)), frame["p"].to_numpy()
    ax.hlines(rows, p, 1, color="0.85", lw=1, zorder=1)
    for row in range(len(frame)):
        if np.isnan(p[row]):
            ax.text(1, row, "not tested", ha="right", va="center", color=style.GREY, size="small")
        else:
            colour = style.VERMILION if p[row] <= alpha else style.BLUE
            ax.plot(p[row], row, "<" if frame["bound"].iloc[row] else "o", color=colour)
    ax.axvline(alpha, color=style.GREY, ls="--", lw=1, label=f"Level {alpha:g}")
    if frame["bound"].any():
        ax.plot([], [], "<", color=style.GREY, label="Upper bound")
    ax.set_xscale("log")
    ax.set_xlim(min(np.nanmin(p, initial=1), alpha / 5) / 1.5, 1.2)
    ax.xaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
    ax.set_yticks(rows, list(names), parse_math=False)
    ax.set_ylim(len(frame) - 0.4, -0.6)
    style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_ranked(ax: Axes, frame: pd.DataFrame, alpha: float, reference: bool) -> None:
    methods = frame.dropna(subset="p").groupby("method", sort=False)["p"]
    for (method, p), colour in zip(methods, cycle(style.CYCLE)):
        many = len(p) > style.MANY_POINTS
        ranks = np.arange(1, len(p) + 1)
        ax.plot(ranks, np.sort(p), ".", ms=4, color=colour, label=method, rasterized=many)
    if reference and methods.ngroups:
        ranks = np.arange(1, methods.size().max() + 1)
        ax.plot(ranks, ranks / (len(ranks) + 1), color="black", lw=0.8, label="If all were normal")
    ax.axhline(alpha, color=style.GREY, ls="--", lw=1, label=f"Level {alpha:g}")
    ax.set_yscale("log")
    ax.yaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
    style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))


def plot_quantiles(pvalues: pd.DataFrame, quantiles: Sequence[float], ax: Axes | None) -> Figure:
    """See ``plot_rolling``."""
    ax = style.get_axes(ax, 8, 4.2)
    x, x_label = style.time_axis(ax, pvalues.index, len(pvalues))
    if pvalues.shape[1] == 1:
        ax.plot(x, pvalues.iloc[:, 0].to_numpy(), color=style.BLUE, lw=1, label="P-value")
        ax.axhline(0.05, color=style.GREY, ls="--", lw=1, label="Level 0.05")
        title = f"{style.shorten(pvalues.columns[0])}: rolling p-value"
    else:
        for level, colour in zip(sorted(quantiles, reverse=True), cycle(style.CYCLE)):
            curve = pvalues.quantile(level, axis=1).to_numpy()
            ax.plot(x, curve, color=colour, lw=1, label=f"{100 * level:g}% quantile")
            ax.axhline(level, color=colour, ls=":", lw=1)
        ax.plot([], [], color=style.GREY, ls=":", lw=1, label="If all were normal")
        title = f"Rolling p-values of {pvalues.shape[1]} series"
    if {"method", "window"} <= set(pvalues.attrs):
        title += f" ({pvalues.attrs['method']}, window {pvalues.attrs['window']})"
    ax.set_ylim(-0.02, 1.02)
    ax.margins(x=0.01)
    style.label(ax, title, x_label or "End of window", "P-value")
    style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return style.figure_of(ax)
