"""
The plot of a likelihood's or a forecast's diagnosis, in plain values. Importing it loads
matplotlib.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special, stats

from ..._calibration.drawing import draw_panel
from ..._graphics import style
from ..._graphics.scores import ScoresView, plot_scores_above
from ..._notes import list_words
from ..._typing import BoolArray, FloatArray
from ..words import as_sentence
from .inquiry import Inquiry

# The quantiles that are followed along the variable.
_LEVELS = np.array([0.1, 0.5, 0.9])
# They are steady in bins of this many rows. A few bins are still worth making of fewer.
_ROWS_A_BIN, _LEAST_ROWS_A_BIN, _FEW_BINS, _MOST_BINS = 60, 15, 3, 8
# A variable with no more values, as a season has, gets a bin for each.
_FEW_VALUES = 12
_MISSES = 0.05


def title_of(inquiry: Inquiry) -> str:
    title = "no cause found" if inquiry.is_rejected else "not rejected"
    if named := list(dict.fromkeys(fault.cause.words for fault in inquiry.faults)):
        title = f"evidence of {list_words(named)}"
    series = inquiry.results.series
    return as_sentence(title) if series is None else f"{style.shorten(series)}: {title}"


def plot_scores(
    inquiry: Inquiry,
    x: FloatArray,
    scores: FloatArray,
    along: str,
    *,
    index: pd.Index | None = None,
    groups: list[str] | None = None,
    named: dict[int, str] | None = None,
    region: tuple[BoolArray, str] | None = None,
) -> Figure:
    """
    The quantile residuals against a variable, above a rootogram or a histogram, and a Q-Q plot.
    """
    results, evidence = inquiry.results, inquiry.results._evidence
    view = ScoresView(
        x, scores, along, index, groups, named or {}, region, _binned(x, scores, groups is not None)
    )
    figure, axes = plot_scores_above(title_of(inquiry), view)
    for kind, ax in zip(("rootogram" if evidence.frequencies else "pit", "qq"), axes, strict=True):
        draw_panel(evidence, results.bands, kind, ax)
    style.show_doubts(figure, evidence.doubts)
    return figure


def _binned(x: FloatArray, scores: FloatArray, are_groups: bool) -> pd.DataFrame:
    """
    Some order statistics of each bin, with a band for all at once by Bonferroni's bound.

    The k-th of m independent uniforms is Beta(k, m + 1 - k).
    """
    known = np.flatnonzero(~np.isnan(x))
    most = max(len(known) // _LEAST_ROWS_A_BIN, 1)
    count = int(np.clip(len(known) // _ROWS_A_BIN, min(most, _FEW_BINS), _MOST_BINS))
    cuts = np.quantile(x[known], np.arange(1, count) / count)
    is_few = are_groups or len(np.unique(x[known])) <= min(most, _FEW_VALUES)
    bins = pd.Series(known).groupby(x[known] if is_few else cuts.searchsorted(x[known]))
    tail, records = _MISSES / 2 / len(_LEVELS) / bins.ngroups, []
    for _, rows in bins:
        size, ranks = len(rows), np.clip(np.round(_LEVELS * (len(rows) + 1)), 1, len(rows))
        ends = special.ndtri(stats.beta.ppf([[tail], [1 - tail]], ranks, size + 1 - ranks))
        seen = np.sort(scores[rows])[ranks.astype(np.intp) - 1]
        middle = rows.iloc[x[rows].argsort()[size // 2]]
        records += [(middle, *each) for each in zip(_LEVELS, seen, *ends, strict=True)]
    return pd.DataFrame(records, columns=["row", "level", "observed", "lower", "upper"])
