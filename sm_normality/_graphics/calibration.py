"""The PIT histogram and the rootogram."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._typing import FloatArray
from . import style

_PANEL_WIDTH, _LETTERS_AN_INCH = 4.6, 12


def panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    figure = style.new_figure(_PANEL_WIDTH * count, 4.4)
    text = textwrap.fill(title, int(_LETTERS_AN_INCH * _PANEL_WIDTH * count))
    figure.suptitle(text, fontsize="medium", parse_math=False)
    return figure, list(figure.subplots(1, count))


def draw_histogram(frame: pd.DataFrame, ax: Axes) -> None:
    """From the frame of ``CalibrationResults.bands("pit")``."""
    edges = np.append(frame["start"], 1)
    band: dict[str, Any] = {
        "fill": True,
        "color": style.SKY,
        "alpha": 0.3,
        "lw": 0,
        "label": "95% simultaneous band",
    }
    ax.stairs(frame["upper"], edges, baseline=frame["lower"], **band)
    ax.axhline(1, color=style.GREY, lw=0.8)
    ax.stairs(frame["observed"], edges, baseline=None, color=style.BLUE, lw=1.6, label="Observed")
    outside = frame[~frame["observed"].between(frame["lower"], frame["upper"])]
    if len(outside):
        text = f"Outside the band ({len(outside)})"
        ax.hlines(
            outside["observed"],
            outside["start"],
            outside["end"],
            style.VERMILION,
            lw=3,
            label=text,
            zorder=3,
        )
    ax.set_xlim(0, 1)
    ax.set_ylim(bottom=0)
    style.headroom(ax, 0.28)
    style.label(ax, "PIT histogram", "Claimed probability of a smaller value", "Density")
    style.legend(ax, loc="upper center")


def draw_rootogram(ends: FloatArray, observed: FloatArray, expected: FloatArray, ax: Axes) -> None:
    """Kleiber and Zeileis's (2016): a bar hangs from what was expected, and should end at zero."""
    width = ends[1] - ends[0] if len(ends) > 1 else 1
    x, top, length = ends - (width - 1) / 2, np.sqrt(np.maximum(expected, 0)), np.sqrt(observed)
    ax.bar(x, length, 0.85 * width, top - length, color=style.SKY, label="Observed, hung from it")
    ax.plot(x, top, "o-", color=style.VERMILION, ms=3.5, lw=1.2, label="Expected")
    ax.axhline(0, color=style.ink(), lw=0.8)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.use_sticky_edges = False
    style.headroom(ax, 0.15)
    style.label(
        ax, "Rootogram", "Value (the end bars include any beyond)", "Square root of frequency"
    )
    style.legend(ax, loc="upper right")
