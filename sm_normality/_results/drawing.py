"""Turns a result into the plain values of its plots. Importing it loads matplotlib."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats
from statsmodels.tsa.arima_process import arma_acf

from .._bands.calibration import KINDS
from .._graphics.diagnosis import plot_diagnosis, plot_panel
from .._graphics.views import BandView, CorrelationView, HistogramView, NullView, SeriesView, View
from .._inputs.arguments import check_choice, check_levels
from .._inputs.distributions import observed_batch
from .._inputs.grids import find_grid
from .._inputs.labels import format_label
from .._inputs.sample import Sample, is_in_time, labels_of, standardise
from .._inputs.uneven import ListedLevels
from .._nulls.holding import are_held
from .._nulls.replicates import Replicates
from .._reports.facts import Facts
from .._reports.summaries import format_pvalue, name_tested, pvalue_phrase
from .._sieve.autoregression import GaussianPaths
from .._sieve.fit import SieveFit, timing_of
from .._statistics.batch import Batch
from .._statistics.joint_batch import JointBatch
from .._statistics.long_run import autocorrelations
from .._typing import FloatArray
from .evidence import Evidence
from .views import band_view, law_name, series_view


def plot_results(
    facts: Facts,
    evidence: Evidence,
    sieve: Any,
    kind: str | None,
    ax: Axes | None,
    alpha: Any,
    simultaneous: bool,
    detrend: bool,
) -> Figure:
    """See ``NormalityResults.plot``."""
    levels = sorted(check_levels(alpha))
    panels: dict[str, Callable[[], View]] = {
        "series": lambda: series_view(evidence.sample, evidence.is_of_effects),
        "hist": lambda: _histogram(facts, evidence),
        "acf": lambda: replace(
            _correlations(evidence, sieve), is_dated=is_in_time(evidence.sample)
        ),
        "null": lambda: _null(facts, evidence),
    }

    if evidence.names:
        panels = {
            "qq": lambda: _distance_band(facts, evidence, levels, simultaneous, detrend),
            "series": lambda: _distance_series(evidence),
            "null": panels["null"],
        }
    kinds, name = ([*panels], None) if evidence.names else ([*KINDS, *panels], facts.series)

    def view(kind: str) -> View:
        if kind in panels:
            return panels[kind]()
        return band_view(evidence.band_subject(facts.seed), kind, levels, simultaneous, detrend)

    if kind is None and ax is None:
        views = {name: view(name) for name in ("qq", *panels)}
        pvalue = pvalue_phrase(format_pvalue(facts.pvalue, facts.bounds))
        title = f"{facts.title} joint" if facts.names else facts.title
        subject = ", ".join(map(str, facts.names)) if facts.names else name
        return plot_diagnosis(views, title, subject, pvalue, evidence.doubts)
    return plot_panel(view(check_choice("kind", kind or "qq", kinds)), name, ax, evidence.doubts)


def _histogram(facts: Facts, evidence: Evidence) -> HistogramView:
    values, family = evidence.source.tested_values(evidence.sample), evidence.family

    def density(grid: FloatArray) -> FloatArray:
        if family is None:
            return stats.norm.pdf(grid, *standardise(values)[1:])
        return family.dist.pdf(grid, *family.fit(values[None]))[0]

    content = name_tested(facts)
    grid = find_grid(values, standardise(values)[0])
    step, edges = grid.step if grid else None, None
    if grid and isinstance(grid.levels, ListedLevels):
        every = grid.origin + grid.step * grid.levels.edges
        inside = every[(values.min() < every) & (every < values.max())]
        edges = np.concatenate(
            [[2 * values.min() - inside[0]], inside, [2 * values.max() - inside[-1]]]
        )
    return HistogramView(
        values, content, facts.skew, facts.kurtosis, law_name(family), density, step, edges
    )


def _correlations(evidence: Evidence, sieve: SieveFit | None) -> CorrelationView:
    if evidence.grouped or are_held(evidence.adjustments) or (sieve and not sieve.order):
        sieve = None  # It is not of these values, in this order.
    sample, timing = evidence.sample, None if sieve is None else timing_of(sieve)
    z = standardise(sample.values)[0]
    lags = min(len(z) // 3, max(int(10 * np.log10(len(z))), sieve.order if sieve else 0))
    if timing is None or timing.is_unbroken:
        found = autocorrelations(z)[1 : lags + 1]
    else:
        path, lags = timing.spread(z), min(lags, int(timing.spans.max()) - 1)
        pairs = [(lag, timing.complete([lag])) for lag in range(1, lags + 1)]
        found = np.array([path[at] @ path[at - lag] / max(len(at), 1) for lag, at in pairs])
    if sieve is None:
        return CorrelationView(found, len(z), None, "")
    implied = arma_acf(np.append(1, -sieve.params), [1], lags + 1)[1:]
    # Shorter paths will do for a long series: the bias falls like 1 / n, and the spread like its
    # root.
    length = min(len(z), max(2000, 4 * lags))
    paths = Batch(GaussianPaths(sieve.params, length)(np.random.default_rng(0), 400)).z
    low, middle, high = np.quantile(
        autocorrelations(paths)[:, 1 : lags + 1], [0.025, 0.5, 0.975], axis=0
    )
    centre, shrink = implied + (middle - implied) * length / len(z), np.sqrt(length / len(z))
    band = centre + shrink * (low - middle), centre + shrink * (high - middle)
    return CorrelationView(found, len(z), implied, f"AR({sieve.order}) sieve", band)


def _null(facts: Facts, evidence: Evidence) -> NullView:
    null, two_sided = evidence.source.distribution, evidence.tail == "both"
    if isinstance(null, Replicates):
        values = np.abs(null.values) if two_sided else null.values
        low, high = np.quantile(values[np.isfinite(values)], [0.001, 0.995])
    else:
        low, high = np.sort(null.critical_value(np.array([0.998, 0.002])))

    def shares(edges: FloatArray) -> FloatArray:
        if isinstance(null, Replicates):
            return np.histogram(values, edges)[0] / len(values)
        return np.abs(np.diff(null.pvalue(edges)))

    return NullView(
        title=facts.title,
        source=facts.source,
        observed=abs(facts.statistic) if two_sided else facts.statistic,
        pvalue=pvalue_phrase(format_pvalue(facts.pvalue, facts.bounds)),
        critical=facts.critical()["5%"],
        two_sided=two_sided,
        extent=(low, high),
        shares=shares,
    )


# A joint test is drawn by each row's distance from the centre, with the furthest few named.
_DISTANCE, _NAMED = "Squared Mahalanobis distance", 3


def _distances(evidence: Evidence) -> tuple[Sample, dict[int, str]]:
    """The squared distances of a joint test's rows, and the labels of the largest, by position."""
    sample, source = evidence.sample, evidence.source
    batch, rows = observed_batch(source.tested_values(sample), None), source.tested_rows(sample)
    assert isinstance(batch, JointBatch)
    distances, labels = batch.distances[0], labels_of(sample)[rows]
    kept = rows if sample.rows is None else sample.rows[rows]
    named = {i: format_label(labels[i]) for i in np.argsort(distances)[-_NAMED:].tolist()}
    distance = Sample(distances, None, labels, _DISTANCE, None, None, 0, kept)
    return replace(distance, in_time=is_in_time(sample)), named


def _distance_series(evidence: Evidence) -> SeriesView:
    sample, named = _distances(evidence)
    view = series_view(sample)
    # A panel's rows may have moved, but not their order by size.
    return replace(
        view,
        named=dict(zip(np.argsort(view.values)[-_NAMED:].tolist(), named.values(), strict=True)),
    )


def _distance_band(
    facts: Facts, evidence: Evidence, levels: list[float], simultaneous: bool, detrend: bool
) -> BandView:
    view = band_view(evidence.band_subject(facts.seed), "qq", levels, simultaneous, detrend)
    texts = "Chi-square Q-Q plot", f"Chi-square({len(facts.names)}) quantile", _DISTANCE
    return replace(
        view,
        texts=texts,
        named=dict(enumerate(_distances(evidence)[1].values(), facts.nobs - _NAMED)),
    )
