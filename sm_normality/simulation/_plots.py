"""Plots of a study."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._inputs.arguments import check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _require(frame: pd.DataFrame, column: str, source: str, single: list[str]) -> str:
    """Check the frame, and describe the columns in `single`, which must not vary."""
    if column not in getattr(frame, "columns", ()) or not len(frame):
        raise ValueError(f"Pass the DataFrame that {source} returns, with at least one row.")
    for name in single:
        if frame[name].nunique() > 1:
            raise ValueError(
                f"This plot needs one value of {name}. Select it first, as in "
                f"study[study.{name} == {frame[name].tolist()[0]!r}]."
            )
    words = {"process": "{}", "nobs": "n = {}", "alpha": "level {:g}"}
    return ", ".join(words[name].format(frame[name].iloc[0]) for name in single)


def plot_power_curves(
    study: pd.DataFrame, ax: Axes | None = None, *, x: str | None = None, xlabel: str | None = None
) -> Figure:
    """
    Plot each method's rejection rate along a family of processes, or against n.

    A likelihood-ratio method (``lr_t``, ``lr_skewnorm``) is drawn as the power envelope.

    Parameters
    ----------
    study : DataFrame
        From :func:`power_study`. Label its processes with numbers to get a numeric axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    x : {"process", "nobs"}, optional
        What varies along the axis; by default whichever has several values.
    xlabel : str, optional
        The label of that axis.

    Returns
    -------
    matplotlib.figure.Figure
        The figure; it is not shown.

    Examples
    --------
    >>> from scipy import stats
    >>> from sm_normality.simulation import plot_power_curves, power_study
    >>> family = {df: stats.t(df) for df in (3, 5, 10)}
    >>> study = power_study(["jb_mc", "lr_t_mc"], family, 50, nsamples=50, reps=999, rng=0)
    >>> figure = plot_power_curves(study, xlabel="Degrees of freedom")
    """
    from .._graphics import style

    _require(study, "rate", "power_study", [])
    x = x or ("process" if study["process"].nunique() > 1 else "nobs")
    fixed = "nobs" if check_choice("x", x, ("process", "nobs")) == "process" else "process"
    setting = _require(study, "rate", "power_study", [fixed, "alpha"])
    ax, marks = style.get_axes(ax, 7.2, 4.4), zip(cycle(style.CYCLE), cycle("os^Dv"))
    labels, numeric = list(dict.fromkeys(study[x])), study[x].dtype.kind in "iuf"
    dashes = cycle(["--", "-."])
    for method, rows in study.groupby("method", sort=False):
        rows = rows.sort_values(x) if numeric else rows
        at = rows[x] if numeric else [labels.index(label) for label in rows[x]]
        if str(method).startswith("lr_"):
            ax.plot(at, rows["rate"], "k", ls=next(dashes), label=f"Envelope ({method})")
        else:
            colour, marker = next(marks)
            ax.errorbar(
                at,
                rows["rate"],
                1.96 * rows["se"],
                color=colour,
                marker=marker,
                ms=4,
                lw=1,
                label=str(method),
            )
    if not numeric:
        names = [style.shorten(label, 30) for label in labels]
        ax.set_xticks(range(len(names)), names, rotation=30, ha="right", parse_math=False)
    ax.axhline(study["alpha"].iloc[0], color=style.GREY, ls=":", lw=1)
    ax.set_ylim(0, 1.02)
    default = "Number of observations" if x == "nobs" else "Process"
    style.label(ax, f"Power ({setting})", xlabel or default, "Rejection rate")
    style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return style.figure_of(ax)


def plot_power_boxes(study: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """
    Box plots of each method's rejection rates over the processes and lengths.

    Parameters
    ----------
    study : DataFrame
        From :func:`power_study`, at one level.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with each mean as a diamond; it is not shown.

    Examples
    --------
    >>> from sm_normality.simulation import plot_power_boxes, power_study
    >>> study = power_study(["jb_table", "ad_table"], ["S1", "A1"], [20, 50], nsamples=50, rng=0)
    >>> figure = plot_power_boxes(study)
    """
    from .._graphics import style

    setting = _require(study, "rate", "power_study", ["alpha"])
    ax, rates = _by_method(study, "rate", ax)
    ax.boxplot(
        rates,
        manage_ticks=False,
        patch_artist=True,
        showmeans=True,
        boxprops={"facecolor": style.SKY},
        medianprops={"color": style.ink()},
        meanprops={"marker": "D", "markerfacecolor": style.VERMILION, "markeredgecolor": "none"},
    )
    style.label(ax, f"Power over the designs ({setting}); diamonds are means", y="Rejection rate")
    return style.figure_of(ax)


def plot_pvalue_violins(pvalues: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """
    Violin plots of each method's p-values; under its null, a right test gives a straight one.

    Parameters
    ----------
    pvalues : DataFrame
        From :func:`simulate_pvalues`, for one process and length.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with each median as a dot; it is not shown.

    Examples
    --------
    >>> from sm_normality.simulation import plot_pvalue_violins, simulate_pvalues
    >>> pvalues = simulate_pvalues(["jb_asymptotic", "jb_table"], "N", 30, nsamples=100, rng=0)
    >>> figure = plot_pvalue_violins(pvalues)
    """
    from .._graphics import style

    setting = _require(pvalues, "pvalue", "simulate_pvalues", ["process", "nobs"])
    ax, groups = _by_method(pvalues, "pvalue", ax)
    grid = np.linspace(0, 1, 101)
    for place, values in enumerate(groups, 1):
        # Reflecting at 0 and 1 keeps uniform p-values from tapering at the ends.
        mirrored = np.concatenate([-values, values, 2 - values])
        density = np.array([np.exp(-0.5 * ((mirrored - at) / 0.04) ** 2).sum() for at in grid])
        half = 0.4 * density / max(density.max(), 1)
        ax.fill_betweenx(grid, place - half, place + half, color=style.SKY, lw=0)
        ax.plot(place, np.median(values), "o", color=style.ink(), ms=4)
    style.label(ax, f"P-values ({setting}); dots are medians", y="P-value")
    return style.figure_of(ax)


def _by_method(frame: pd.DataFrame, column: str, ax: Axes | None) -> tuple[Axes, list[np.ndarray]]:
    """Axes with one tick a method, and each method's values."""
    from .._graphics import style

    groups = dict(list(frame.dropna(subset=column).groupby("method", sort=False)[column]))
    ax = style.get_axes(ax, max(6.4, 0.45 * len(groups)), 4.4)
    ticks = range(1, len(groups) + 1)
    ax.set_xticks(ticks, list(map(str, groups)), rotation=30, ha="right", parse_math=False)
    ax.set(xlim=(0.4, len(groups) + 0.6), ylim=(-0.02, 1.02))
    return ax, [values.to_numpy() for values in groups.values()]
