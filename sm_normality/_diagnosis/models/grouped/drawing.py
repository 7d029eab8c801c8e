"""The plot of a grouped fit's diagnosis, in plain values. Importing it loads matplotlib."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ...._graphics.causes import plot_repair
from ...._graphics.style import with_signs
from ...._graphics.views import BandView, Marks, ScatterView
from ...._inputs.labels import format_label
from ...._reports.summaries import format_pvalue, pvalue_phrase
from ...._results.single import NormalityResults, evidence_of
from ...._results.views import band_view
from ...regression.variables import Groups, Variable
from ...words import as_sentence
from ..cause import Faults
from ..drawing import title_of
from ..inquiry import Inquiry
from .cause import cause_of
from .trial import GroupedTrial

if TYPE_CHECKING:
    from ...checks import TestedPart

# The level of a band, unless there are too few replicates for it.
_BAND_MISSES = 0.05


def plot_grouped(
    inquiry: Inquiry, faults: Faults, base: GroupedTrial, parts: list[TestedPart]
) -> Figure:
    """
    The residuals against the variable at fault, above Q-Q plots of the errors and the effects.
    """
    data, first = base.data, next(iter(faults), None)
    source = (first and first.source) or data.time_variable or Variable(base.fitted)
    values, caption = base.errors, "Studentised residuals, net of the effects"
    named = {row: ", ".join(map(format_label, data.labels[row])) for f in faults for row in f.rows}
    if first and (first.units or (first.cause.is_shape and cause_of(first).part == "effects")):
        effects, caption = base.predicted_effects, "Standardised predicted effects"
        values = effects[:, np.abs(effects).max(axis=0).argmax()]
        labels = data.groups.labels
        source = Groups(data.groups.description, np.arange(data.nunits), labels)
        named = {unit: format_label(labels[unit]) for unit in first.units}
    if isinstance(source, Groups):
        used, x = np.unique(source.codes, return_inverse=True)
        names = [format_label(source.labels[code]) for code in used]
        view = ScatterView(x.astype(float), values, caption, as_sentence(source.description), names)
    else:
        along = "Fitted value" if source.name is None else str(source.name)
        # Each unit's rows are joined, which shows its own slope or its runs.
        view = ScatterView(
            source.values,
            values,
            caption,
            along,
            joined=None if source.name is None else data.units,
        )
    panels = list(_panels(inquiry, parts))
    return plot_repair(
        title_of(inquiry), view, Marks(outliers=named), panels, evidence_of(inquiry.results).doubts
    )


def _panels(inquiry: Inquiry, parts: list[TestedPart]) -> Iterator[tuple[BandView, str]]:
    """The errors, and the effects that are least normal; or else what was tested."""
    tested = [(p.target, p.outcome) for p in parts if isinstance(p.outcome, NormalityResults)]
    chosen = dict(sorted(tested, key=lambda each: -each[1].pvalue))
    titled = [
        (name, chosen[target])
        for target, name in (("within", "The errors"), ("effects", "The effects"))
        if target in chosen
    ]
    for name, results in titled or [("As tested", inquiry.results)]:
        evidence = evidence_of(results)
        phrase = with_signs(pvalue_phrase(format_pvalue(results.pvalue, evidence.source.bounds)))
        level = max(_BAND_MISSES, 1 / (1 + (results.reps or inquiry.reps)))
        yield band_view(evidence.band_subject(inquiry.seed), "qq", [level]), f"{name}: {phrase}"
