"""What every plot shares."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._inputs.calendar import as_timestamps

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
# Its grey shows on light and on dark backgrounds.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
SKY, PURPLE, GREY = "#56B4E9", "#CC79A7", "#7F7F7F"
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
# With more points than this, a layer is stored as an image so that PDF and SVG stay small.
MANY_POINTS = 2000


def ink() -> Any:
    """The colour of text, which shows on the style's background whatever that is."""
    return rcParams["text.color"]


def new_figure(width: float, height: float) -> Figure:
    """A figure that pyplot knows, so that a notebook or ``plt.show()`` displays it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def get_axes(ax: Axes | None, width: float = 6.4, height: float = 4.6) -> Axes:
    """`ax`, or the axes of a new figure."""
    if ax is None:
        return new_figure(width, height).add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def figure_of(ax: Axes) -> Figure:
    """The top-level figure, even from within a subfigure."""
    figure: Any = ax.figure
    return figure.figure


def shorten(name: Any, width: int = 40) -> str:
    """A name that fits a label."""
    text = str(name)
    return text if len(text) <= width else f"{text[: width // 2]}…{text[-(width // 2) + 1 :]}"


def with_signs(phrase: str) -> str:
    """A p-value's phrase, with its bound as a sign."""
    return phrase.replace("<=", "≤").replace(">=", "≥")


def label(ax: Axes, title: str, x: str = "", y: str = "") -> None:
    """Set the texts as typed, without reading dollar signs as mathematics."""
    ax.set_title(textwrap.fill(title, 64), parse_math=False, fontsize="medium")
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: Axes, **options: Any) -> None:
    """A small legend, with its texts as typed."""
    box = ax.legend(**{"fontsize": "small", "frameon": False, "loc": "best", **options})
    for text in box.get_texts():
        text.set_parse_math(False)


def name_points(ax: Axes, x: Any, y: Any, names: Mapping[int, str]) -> None:
    """Label the points at some positions, on the side that has room, and one clear of the next."""
    if not names:
        return
    headroom(ax, 0.06)
    (bottom, top), middle, above = ax.get_ylim(), np.mean(ax.get_xlim()), np.inf
    line = 11 / 72 / (ax.get_position().height * figure_of(ax).get_figheight()) * (top - bottom)
    for i in sorted(names, key=lambda i: -y[i]):
        above, side = min(y[i], above - line), -1 if ax.convert_xunits(x[i]) > middle else 1
        ax.annotate(
            names[i],
            (x[i], y[i]),
            (14 * side, 11 * (above - y[i]) / line),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            size="small",
            parse_math=False,
            arrowprops={"arrowstyle": "-", "color": GREY, "lw": 0.6, "relpos": (side < 0, 0.5)},
        )


def show_doubts(where: Axes | Figure, doubts: Sequence[str]) -> None:
    """Under a panel or a whole figure, since a picture is passed on without its warnings."""
    if not doubts:
        return
    figure = where if isinstance(where, Figure) else figure_of(where)
    inches = figure.get_figwidth()
    inches *= 0.95 if isinstance(where, Figure) else where.get_position().width
    lines = [
        textwrap.fill(f"Warning: {textwrap.shorten(text, 330, placeholder=' …')}", int(14 * inches))
        for text in doubts[:3]
    ]
    if doubts[3:]:
        lines.append(f"{len(doubts) - 3} more warning(s) are in the notes.")
    text, look = "\n".join(lines), dict[str, Any](color=VERMILION, size="small", ma="left")
    if isinstance(where, Figure):
        where.supxlabel(text, x=0.01, ha="left", parse_math=False, **look)
        return
    look.update(xycoords=("axes fraction", where.xaxis.label), textcoords="offset points")
    where.annotate(text, (0, 0), (0, -6), va="top", annotation_clip=False, parse_math=False, **look)


def headroom(ax: Axes, share: float) -> None:
    """Clear the top of the axes for a legend."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + share * (top - bottom))


def time_axis(
    ax: Axes, index: pd.Index | None, length: int, along: str = "Observation"
) -> tuple[Any, str]:
    """X values for an index, and their label; dates get ticks that do not collide."""
    stamps = None if index is None else as_timestamps(index)
    if stamps is not None and not stamps.hasnans:
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return stamps.tz_localize(None).to_numpy(), ""
    if index is not None and index.dtype.kind in "iuf":
        return index.to_numpy(float), along if index.name is None else str(index.name)
    if index is not None and index.inferred_type == "string":
        names = [shorten(name, 12).replace("$", r"\$") for name in index]
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.xaxis.set_major_formatter(
            FuncFormatter(lambda at, _: names[int(at)] if 0 <= at < length else "")
        )
        return np.arange(length), "" if index.name is None else str(index.name)
    return np.arange(length), along
