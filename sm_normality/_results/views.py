"""The views that the plots of tests and of diagnoses share."""

import numpy as np

from .._bands.calibration import Subject, band_frame
from .._bands.envelopes import group_starts
from .._graphics.views import BandView, SeriesView
from .._inputs.labels import format_label
from .._inputs.panels import read_panel
from .._inputs.sample import Sample, is_in_time
from .._inputs.timing import arrange
from .._statistics.families import Family


def band_view(
    subject: Subject,
    kind: str,
    levels: list[float],
    simultaneous: bool = True,
    detrend: bool = False,
) -> BandView:
    frame, law = (
        band_frame(subject, kind, levels, simultaneous, detrend),
        law_name(subject.simulation.family),
    )
    return BandView(
        frame, kind, simultaneous, detrend, law, group_starts(len(frame) // len(levels))
    )


def law_name(family: Family | None) -> str:
    return "normal" if family is None else family.dist.name


def series_view(given: Sample, as_points: bool = False) -> SeriesView:
    """A sample in time order, broken at its gaps and between its units, or else everywhere."""
    sample, timing = arrange(given)
    caption = sample.content + (f" ({sample.model})" if sample.model else "")
    breaks = np.flatnonzero((np.diff(timing.positions) > 1) | (np.diff(timing.unit) > 0)) + 1
    breaks = np.arange(1, len(sample.values)) if as_points else breaks
    is_dated = is_in_time(sample)
    if timing.units == 1:
        index, along = sample.index, "Observation" if is_dated else "Row"
        if not (is_dated or index is None or index.is_monotonic_increasing):
            # Numbers out of order are only names, and would take the line back and forth.
            index = index.to_flat_index().map(format_label).rename(index.name or along)
        return SeriesView(sample.values, index, caption, breaks, along=along)
    panel = read_panel(sample.index, sample.values)
    assert panel is not None
    caption += f" of {timing.units:,} {'units' if is_dated else 'groups'}"
    calendar = panel.calendar if is_dated else panel.calendar.rename("Row of its group")
    return SeriesView(sample.values, calendar[panel.dates], caption, breaks)
