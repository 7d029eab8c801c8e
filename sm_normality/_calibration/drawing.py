"""From a calibration result to the plain values that its plots are drawn from."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._bands.envelopes import group_starts
from .._bands.scores import LEVEL
from .._graphics import calibration, style
from .._graphics.band_plots import draw_bands
from .._graphics.views import BandView
from .._inputs.arguments import check_choice
from .._nulls.score_steps import RefittedScores
from .evidence import CalibrationEvidence


def plot_calibration(
    evidence: CalibrationEvidence,
    bands: Callable[[str], pd.DataFrame],
    verdict: str,
    kind: str | None,
    ax: Axes | None,
) -> Figure:
    kinds = ["pit", "qq", *(["rootogram"] if evidence.frequencies else [])]
    if kind == "rootogram" and kind not in kinds:
        raise ValueError('A rootogram is for counts that take several values. Use "pit" or "qq".')
    if kind is not None or ax is not None:
        chosen, ax = check_choice("kind", kind or "pit", kinds), style.get_axes(ax)
        draw_panel(evidence, bands, chosen, ax)
        style.show_doubts(ax, evidence.doubts)
        return style.figure_of(ax)
    name = "" if evidence.series is None else f"{style.shorten(evidence.series)}: "
    figure, axes = calibration.panels(len(kinds), name + verdict)
    for each, own in zip(kinds, axes, strict=True):
        draw_panel(evidence, bands, each, own)
    style.show_doubts(figure, evidence.doubts)
    return figure


def draw_panel(
    evidence: CalibrationEvidence, bands: Callable[[str], pd.DataFrame], kind: str, ax: Axes
) -> None:
    if kind == "pit":
        calibration.draw_histogram(bands(kind), ax)
    elif kind == "qq":
        frame = bands(kind).assign(alpha=LEVEL)
        frame.attrs["null"] = (
            evidence.simulation.process.label if evidence.simulation else RefittedScores.label
        )
        y = "Ordered score" + ("" if evidence.scores.are_points else ", drawn from its interval")
        texts = "Q-Q plot", "Standard normal quantile", y
        draw_bands(
            BandView(frame, kind, True, False, "normal", group_starts(len(frame)), texts=texts), ax
        )
    else:
        counts = evidence.frequencies
        assert counts is not None
        calibration.draw_rootogram(counts.ends, counts.observed, counts.expected, ax)
