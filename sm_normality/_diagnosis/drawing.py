"""Turns a diagnosis into the plain values of its plot. Importing it loads matplotlib."""

import math
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from .._bands.calibration import Subject
from .._blas import repeatable_arithmetic
from .._graphics.causes import plot_repair
from .._graphics.style import shorten, with_signs
from .._graphics.views import Marks, ScatterView, SeriesView
from .._inputs.labels import format_label
from .._nulls.simulation import Step
from .._reports.summaries import format_bounded, format_pvalue, pvalue_phrase
from .._results.single import NormalityResults, evidence_of
from .._results.views import band_view, series_view
from .._typing import FloatArray
from .causes.bad_rows import FoundRows
from .causes.registry import cause_named
from .fit_cause import FitFinding
from .regression.variables import Groups
from .retest import Retest
from .search import Search

# Fitted values with less of the residuals' range are constant but for rounding.
_VARIES = 1e-6


@dataclass(frozen=True)
class _Without(Step):
    """Leaves out a regression's outliers, whose residuals are then zero."""

    left_out: tuple[int, ...]

    def apply(self, paths: FloatArray) -> FloatArray:
        return np.delete(paths, self.left_out, axis=-1)


def plot_cause(
    results: NormalityResults,
    search: Search,
    cause: str | None,
    second: str | None,
    after: float,
    reps: int,
    seed: int,
) -> Figure:
    """`after` is the p-value after the repair of the two named causes."""
    evidence = evidence_of(results)
    diagnosed = search.best if cause_named(cause) else search.nothing
    # A repair that fits exactly leaves nothing to plot.
    is_exact = any(f.cause.is_in_fit and f.repair is None for f in diagnosed.findings)
    best = search.nothing if is_exact else diagnosed
    with repeatable_arithmetic():
        values, simulation = Retest(results, search).prepare(best)
    level = [max(0.05, 1 / (1 + min(reps, results.reps or reps)))]
    subject = evidence.band_subject(results.seed)
    tested = with_signs(pvalue_phrase(format_pvalue(results.pvalue, evidence.source.bounds)))
    before = band_view(subject, "qq", level), f"As tested: {tested}"
    has_shocks = search.setting.is_dated or best.whitener.lags
    if not best.findings:
        text = "The shocks of an autoregression" if has_shocks else "In standard units"
    elif math.isnan(after):
        whose = "shocks" if has_shocks else "values"
        values, text = best.shocks, f"Normal scores of the {whose}, under the fitted tails"
    else:
        text = with_signs(
            f"After the repair: {pvalue_phrase(format_bounded(after, 1 / (reps + 1)))}"
        )
    source = replace(evidence.source, requested_reps=max(reps, 999))
    if best.findings and isinstance(best.findings[-1], FoundRows):
        without = _Without(best.findings[-1].rows)
        values, simulation = without.apply(values), simulation.then(without)
    repaired = Subject((values - values.mean()) / values.std(), simulation, source, None, seed)
    causes = filter(None, map(cause_named, (cause, second)))
    named = " and ".join(each.described(search.setting) for each in causes)
    title = (
        f"evidence of {named}" if named else "no cause found" if cause else "normality not rejected"
    )
    title = title.capitalize() if results.series is None else f"{shorten(results.series)}: {title}"
    marks = Marks()
    for found in diagnosed.findings:
        marks = found.cause.mark(found, marks, search)
    series: SeriesView | ScatterView = series_view(search.sample, search.is_of_effects)
    if in_fit := [found for found in diagnosed.findings if isinstance(found, FitFinding)]:
        foremost = next((found for found in in_fit if found.cause.name == cause), in_fit[0])
        series, on_scatter = _scatter(replace(foremost, trial=in_fit[-1].trial), search)
        marks = replace(on_scatter, outliers=marks.outliers)
    elif search.regression and search.fit and not search.has_order:
        fitted, residuals = (
            search.fit.scale * x for x in (search.fit.base.fitted, search.fit.base.residuals)
        )
        if np.ptp(fitted) > _VARIES * np.ptp(residuals):
            series = ScatterView(fitted, residuals, search.sample.content, "Fitted value")
    later = band_view(repaired, "qq", level), text
    return plot_repair(title, series, marks, [before, later], evidence.doubts)


def _scatter(found: FitFinding, search: Search) -> tuple[ScatterView, Marks]:
    """The residuals against the variable at fault, and what its repair makes of them."""
    fit = search.fit
    assert fit is not None
    caption = search.sample.content if fit.base.absorbed is None else "Residuals within groups"
    residuals, (source, marks) = fit.scale * fit.base.residuals, found.cause.picture(found, fit)
    if isinstance(source, Groups):
        used, x = np.unique(source.codes, return_inverse=True)
        names = [format_label(source.labels[code]) for code in used]
        along = source.description[0].upper() + source.description[1:]
        return ScatterView(x.astype(float), residuals, caption, along, names), marks
    along = "Fitted value" if source.name is None else str(source.name)
    return ScatterView(source.values, residuals, caption, along), marks
