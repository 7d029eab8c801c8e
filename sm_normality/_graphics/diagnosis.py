"""The one-figure diagnosis of a result, and its panels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats
from statsmodels.tsa.arima_process import arma_acf

from .._bands.calibration import KINDS
from .._inputs.arguments import check_choice, check_levels
from .._inputs.sample import standardise
from .._nulls.replicates import Replicates
from .._nulls.samplers import tested_values
from .._reports.summaries import describe_tested, format_pvalue, null_label
from .._statistics.long_run import autocorrelations
from . import style
from .band_plots import draw_bands

if TYPE_CHECKING:
    from .._results.single import NormalityResults


def plot_results(
    results: NormalityResults,
    kind: str | None,
    ax: Axes | None,
    alpha: Any,
    simultaneous: bool,
    detrend: bool,
) -> Figure:
    """See ``NormalityResults.plot``."""
    check_levels(alpha)
    name = None if results.series is None else style.shorten(results.series)
    if kind is None and ax is None:
        figure = style.new_figure(10, 8.6)
        layout: Any = [["series", "series"], ["hist", "qq"], ["acf", "null"]]
        axes = figure.subplot_mosaic(layout, height_ratios=[2, 3.2, 2.8])
        draw_bands(results, axes["qq"], "qq", alpha, simultaneous, detrend)
        for panel, draw in _PANELS.items():
            draw(results, axes[panel])
        heading = f"{results._title} test" + (f" of {name}" if name else "")
        figure.suptitle(f"{heading}: {_pvalue_text(results)}", parse_math=False)
        return figure
    kind = check_choice("kind", kind or "qq", [*KINDS, *_PANELS])
    ax = style.get_axes(ax)
    if kind in _PANELS:
        _PANELS[kind](results, ax)
    else:
        draw_bands(results, ax, kind, alpha, simultaneous, detrend)
    if name:
        style.label(ax, f"{name}: {ax.get_title()}", ax.get_xlabel(), ax.get_ylabel())
    return style.figure_of(ax)


def _pvalue_text(results: NormalityResults) -> str:
    text = format_pvalue(results).replace("<=", "≤").replace(">=", "≥")
    return f"p = {text}" if text[0].isdigit() else f"p {text}"


def _draw_series(results: NormalityResults, ax: Axes) -> None:
    sample = results._sample
    x, x_label = style.time_axis(ax, sample.index, len(sample.values))
    ax.plot(x, sample.values, color=style.BLUE, lw=0.8, rasterized=len(x) > style.MANY_POINTS)
    ax.margins(x=0.01)
    style.label(ax, sample.content + (f" ({sample.model})" if sample.model else ""), x_label)


def _draw_histogram(results: NormalityResults, ax: Axes) -> None:
    values = tested_values(results._sample.values, results.sieve, results.target)
    bins = int(np.clip(2 * len(values) ** 0.4, 6, 80))
    heights, edges = np.histogram(values, bins, density=True)
    ax.stairs(heights, edges, fill=True, color=style.SKY, alpha=0.6)
    grid, family = np.linspace(edges[0], edges[-1], 400), results._family
    if family is None:
        density, law = stats.norm.pdf(grid, *standardise(values)[1:]), "normal"
    else:
        density, law = family.dist.pdf(grid, *family.fit(values[None]))[0], family.dist.name
    ax.plot(grid, density, color=style.VERMILION, label=f"Fitted {law}")
    ax.set_ylim(0, 1.2 * max(heights.max(), min(density.max(), 2 * heights.max())))
    content = describe_tested(results).partition(" of the")[0]
    title = f"Histogram (skewness {results.skew:.2f}, kurtosis {results.kurtosis:.2f})"
    style.label(ax, title, content, "Density")
    style.legend(ax, loc="upper right")


def _draw_autocorrelations(results: NormalityResults, ax: Axes) -> None:
    z, sieve = standardise(results._sample.values)[0], results.sieve
    lags = np.arange(
        1, min(len(z) // 3, max(int(10 * np.log10(len(z))), sieve.order if sieve else 0)) + 1
    )
    ax.axhline(0, color=style.GREY, lw=0.8)
    ax.bar(lags, autocorrelations(z)[lags], width=0.5, color=style.BLUE, label="Sample")
    if sieve:
        implied = arma_acf(np.append(1, -sieve.params), [1], len(lags) + 1)[1:]
        ax.plot(lags, implied, ".-", color=style.VERMILION, label=f"AR({sieve.order}) sieve")
    else:
        limit = 1.96 / np.sqrt(len(z))
        ax.axhspan(-limit, limit, color=style.SKY, alpha=0.3, lw=0, label="95% if independent")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.headroom(ax, 0.2)
    style.label(ax, "Autocorrelations", "Lag")
    style.legend(ax, loc="upper right", ncols=2)


def _draw_null(results: NormalityResults, ax: Axes) -> None:
    null, two_sided = results._null, results._tail == "both"
    observed = abs(results.statistic) if two_sided else results.statistic
    if isinstance(null, Replicates):
        values = np.abs(null.values) if two_sided else null.values
        low, high = np.quantile(values[np.isfinite(values)], [0.001, 0.995])
    else:
        low, high = np.sort(null.critical_value(np.array([0.998, 0.002])))
    if low == high:
        low, high = low - 0.5, high + 0.5
    # A linear axis that reached a far-off statistic would squash the distribution flat.
    far = low >= 0 and observed > 5 * high
    edges = np.geomspace(max(low, high / 300), high, 31) if far else np.linspace(low, high, 41)
    if isinstance(null, Replicates):
        shares = np.histogram(values, edges)[0] / len(values)
    else:
        shares = np.abs(np.diff(null.pvalue(edges)))
    ax.stairs(shares, edges, fill=True, color=style.SKY, alpha=0.6)
    if np.isfinite(critical := results.critical_values["5%"]):
        ax.axvline(critical, ymax=0.76, color=style.GREY, ls="--", lw=1, label="5% critical value")
    text = f"Observed {observed:.4g}, {_pvalue_text(results)}"
    ax.axvline(observed, ymax=0.76, color=style.VERMILION, lw=2, label=text)
    if far:
        ax.set_xscale("log")
    style.headroom(ax, 0.3)
    x_label = f"{results._title} statistic" + (", absolute value" if two_sided else "")
    style.label(ax, f"Null distribution: {null_label(results)}", x_label, "Probability")
    style.legend(ax, loc="upper right")


_PANELS = {
    "series": _draw_series,
    "hist": _draw_histogram,
    "acf": _draw_autocorrelations,
    "null": _draw_null,
}
