"""Draws the points of a plot and its bands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from . import style
from .views import BandView

# kind -> title, x label, y label
_TEXTS = {
    "qq": ("Q-Q plot", "Quantile of the fitted {law}", "Ordered value"),
    "pp": ("P-P plot", "Empirical probability", "Fitted {law} probability"),
    "sp": (
        "Stabilised P-P plot",
        "Stabilised empirical probability",
        "Stabilised fitted probability",
    ),
    "msp": ("MSP plot", "Stabilised empirical probability", "Fitted less empirical, stabilised"),
    "fowlkes": ("Fowlkes plot", "Normal score", "Fitted less empirical probability"),
    "ghosh": ("Ghosh plot", "t", "Third derivative of log MGF, standardised"),
}


def draw_bands(view: BandView, ax: Axes) -> None:
    frame, kind, simultaneous, detrend = view.frame, view.kind, view.simultaneous, view.detrend
    levels, vertices = sorted(set(frame["alpha"])), view.vertices
    sloped = kind in ("qq", "pp", "sp") and not detrend
    bands = [frame[frame["alpha"] == level] for level in levels]
    x, y = bands[0]["x"].to_numpy(), bands[0]["observed"].to_numpy()
    opacities = np.linspace(0.3, 0.6, len(levels))
    for level, band, opacity in zip(levels, bands, opacities, strict=True):
        lower, upper = (band[side].to_numpy()[vertices] for side in ("lower", "upper"))
        text = f"{100 * (1 - level):g}% {'simultaneous' if simultaneous else 'pointwise'} band"
        ax.fill_between(x[vertices], lower, upper, color=style.SKY, alpha=opacity, lw=0, label=text)
    ends = x[[0, -1]]
    ax.plot(ends, ends if sloped else [0, 0], color=style.GREY, lw=0.8)
    outside = (y < bands[-1]["lower"].to_numpy()) | (y > bands[-1]["upper"].to_numpy())
    size = 3.5 if len(x) <= 300 else 2.5 if len(x) <= style.MANY_POINTS else 1.5
    points: dict[str, Any] = {"ls": "", "ms": size, "rasterized": len(x) > style.MANY_POINTS}
    if kind == "ghosh":
        ax.plot(x, y, color=style.BLUE)
        ax.locator_params(axis="x", nbins=5)
    else:
        ax.plot(x[~outside], y[~outside], marker="o", mew=0, color=style.BLUE, **points)
    if outside.any():
        text = f"Outside the {100 * (1 - levels[-1]):g}% band ({outside.sum():,})"
        points["ms"] += 1.5
        ax.plot(x[outside], y[outside], marker="x", color=style.VERMILION, label=text, **points)
    style.name_points(ax, x, y, view.named)
    title, x_label, y_label = (text.format(law=view.law) for text in view.texts or _TEXTS[kind])
    if detrend and kind in ("qq", "pp", "sp"):
        title, y_label = f"{title}, detrended", "Distance above the diagonal"
    style.label(ax, title, x_label, y_label)
    entries = len(levels) + (2 if outside.any() else 1)
    if not sloped:
        style.headroom(ax, 0.09 * entries)
    heading = {"title": f"Null: {frame.attrs['null']}", "title_fontsize": "small"}
    # A sloped plot leaves free the corner that its points bend away from.
    quarter = x < x[0] + 0.45 * (x[-1] - x[0])
    crowded = sloped and np.mean(ax.get_ylim()) < y[quarter].max(initial=-np.inf)
    style.legend(ax, loc="lower right" if crowded else "upper left", alignment="left", **heading)
