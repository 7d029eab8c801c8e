"""Turns a diagnosis into the plain values of its plot. Importing it loads matplotlib."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from .._bands.calibration import Subject
from .._blas import repeatable_arithmetic
from .._graphics.causes import Marks, plot_repair
from .._graphics.style import shorten, with_signs
from .._graphics.views import ScatterView, SeriesView
from .._reports.summaries import format_bounded, format_pvalue, pvalue_phrase
from .._results.single import NormalityResults, evidence_of
from .._results.views import band_view, series_view
from .causes import Explanation, Search
from .regression.search import FitFinding
from .retest import Retest
from .scatter import scatter_view
from .verdict import NAMES, names_of


def plot_cause(
    results: NormalityResults,
    cause: str | None,
    second: str | None,
    after: float,
    reps: int,
    seed: int,
) -> Figure:
    """A diagnosis keeps no functions, so its repair is found again."""
    evidence = evidence_of(results)
    with repeatable_arithmetic():
        search = Search(results)
        best = search.best if cause in NAMES else search.nothing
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
    repaired = Subject((values - values.mean()) / values.std(), simulation, source, None, seed)
    named = " and ".join(
        names_of(search.setting)[name] for name in (cause, second) if name in NAMES
    )
    title = (
        f"evidence of {named}" if named else "no cause found" if cause else "normality not rejected"
    )
    title = title.capitalize() if results.series is None else f"{shorten(results.series)}: {title}"
    in_the_fit = [found for found in best.findings if isinstance(found, FitFinding)]
    series: SeriesView | ScatterView
    if in_the_fit:
        series, marks = scatter_view(min(in_the_fit, key=lambda f: f.cause != cause), best, search)
    else:
        series, marks = series_view(search.sample, search.is_of_effects), _marks(best, search)
    later = band_view(repaired, "qq", level), text
    return plot_repair(title, series, marks, before, later, evidence.doubts)


def _marks(best: Explanation, search: Search) -> Marks:
    setting, breaks, outliers = search.setting, [], list[int]()
    centre, spread = None, None
    for finding in best.findings:
        if finding.cause == "outliers":
            outliers += finding.rows
        elif finding.rows:
            breaks.append((finding.rows[0], f"Break at {setting.place(finding.rows[0])}"))
        if finding.centre is not None:
            centre = setting.mean + setting.scale * finding.centre
        if finding.spread is not None:
            middle = np.full(len(search.z), setting.mean) if centre is None else centre
            usual = np.std(search.sample.values - middle) / np.sqrt(np.mean(finding.spread**2))
            half = 2 * usual * finding.spread
            spread = middle - half, middle + half, "Two standard deviations"
    return Marks(breaks, outliers, None if centre is None else (centre, "Fitted mean"), spread)
