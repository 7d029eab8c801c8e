"""
The test of one series of forecasts.

If an observation y follows its forecast F, its normal score z = Phi^-1(F(y)) is N(0, 1)
(Rosenblatt, 1952; Berkowitz, 2001). The means of the first four Hermite polynomials of z are then
0, and they measure bias, spread, skewness and tails. Where z is known only to an interval, as for
counts or quantiles, each polynomial is replaced by its expectation there.

Forecasts that overlap have correlated scores, so the means are studentised, and the replicates are
drawn with that correlation. The p-value is from their ranks, as in `ranking`; or from Bonferroni's
bound for the furthest score, if that is far smaller.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from scipy import stats

from .._claims.located import Located
from .._claims.transformed import Transformed
from .._inputs.sorting import neutral_order
from .._notes import Kind, Note
from .._nulls import engine
from .._nulls.overlap import OneOrigin, Steps, fit_overlap
from .._nulls.score_steps import GuessedShares, SharedDraws, SharedEstimates
from .._nulls.simulation import Simulation, own_stream
from .._run.limits import check_replicates
from .._statistics.batch import Batch, drawn_values
from .._statistics.calibration import Studentiser, cumulants
from .._statistics.density_tests import PEERS
from .._statistics.scores import DEGREES, points
from .._typing import FloatArray, IntArray
from .._warnings import AccuracyWarning
from .coverage import Coverage, HeldByLatent, coverage_of, held, usual_intervals
from .evidence import (
    CalibrationEvidence,
    autocorrelation_of,
    bin_edges,
    common_notes,
)
from .kept import KeptForecast
from .matched import MatchedForecast, observe, shuffled, was_sorted
from .pairing.pairs import Pair
from .paths import path_notes, steps_of
from .ranking import PARTS, rank_parts, with_furthest
from .regression_doubts import check_scale, regression_doubts
from .result import CalibrationResults, randomised_residuals
from .sentences import LEVEL
from .settings import OWN, REPS, CalibrationSettings

# A test on what is worth fewer independent observations has little power.
_FEW = 15
_HYPOTHESIS = "Each observation follows its forecast, so its normal score is N(0, 1)."

_FEW_EFFECTIVE = Kind(
    "few_effective_observations",
    "The null has errors so correlated that these {count:,} are worth about {effective:.0f} "
    "independent ones, so only a gross fault can show.",
)
_FEW_CUTS = Kind(
    "few_cuts", "These forecasts tell only {cells} ranges apart, which shows nothing of {parts}."
)
_BINARY = Kind(
    "binary_outcome",
    "A binary outcome says little: the test can show probabilities that are too high or low, or "
    "too sure or unsure, and nothing else.",
)
BY_ITS_TIES = Kind(
    "rejected_by_its_ties",
    "This rejection rests on a guess of how the counts that equal a quantile are split, which can "
    "be far off for skewed or bounded counts. The quantiles themselves may be right: no share "
    "below or up to one is clearly wrong. Pass the distribution or its draws.",
    AccuracyWarning,
)
_SCATTERED = Kind(
    "scattered",
    "This test needs exact scores, so each was drawn at random from its interval, by the seed.",
)


def check_forecasts(
    pair: Pair, name: Hashable, settings: CalibrationSettings
) -> list[CalibrationResults]:
    """One result for each method."""
    reps = settings.reps or REPS
    check_replicates(name, len(pair.rows), reps)
    seen = observe(pair, name)
    steps = steps_of(pair, seen)
    if steps or not was_sorted(pair, seen):
        return _check(pair, seen, steps, name, reps, settings)
    # Their order would pass for dependence, so they are tested in a fixed random one.
    order = neutral_order(len(seen.rows))
    seen = shuffled(pair, seen, order, name)
    results = _check(pair, seen, None, name, reps, settings)
    return [_in_order(each, order.argsort()) for each in results]


def _in_order(results: CalibrationResults, order: IntArray) -> CalibrationResults:
    evidence = results._evidence
    scores, index = evidence.scores.take(order), evidence.index[order]
    moved = replace(
        evidence, scores=scores, index=index, is_impossible=evidence.is_impossible[order]
    )
    forecast = evidence.forecast and evidence.forecast.unordered(order)
    return replace(results, _evidence=replace(moved, autocorrelation=None, forecast=forecast))


def _check(
    pair: Pair,
    seen: MatchedForecast,
    steps: Steps | None,
    name: Hashable,
    reps: int,
    settings: CalibrationSettings,
) -> list[CalibrationResults]:
    found, nobs = seen.located, len(seen.index)
    terms, cells = found.scores.hermite_terms(), found.cells
    simulation, studentise = fit_overlap(terms[0], seen.timing, pair.horizon, cells, steps)
    estimates = pair.forecast.estimates and pair.forecast.estimates.take(seen.rows)
    if estimates:
        check_scale(estimates, terms[0], name)
    simulation = replace(simulation, stream=own_stream(terms[0])).then(
        SharedEstimates(estimates.common, estimates.df, estimates.correlations())
        if estimates
        else None,
        SharedDraws(found.shared_draws) if found.shared_draws else None,
        GuessedShares(found.unknown) if found.unknown else None,
    )
    ends = usual_intervals(found.levels)
    count_held = HeldByLatent(ends, cells)

    def measure(batch: Batch) -> FloatArray:
        z = drawn_values(batch)
        own = points(z).hermite_terms() if cells is None else cells.hermite_terms(z)
        return np.column_stack([z.mean(axis=1), studentise(own), count_held(z)])

    measures = engine.simulate(
        simulation, measure, reps, settings.seed, settings.n_jobs, settings.progress
    )
    means, simulated, shares = np.hsplit(measures, [1, 1 + DEGREES])
    pool = np.vstack([studentise(terms[:, None].copy()), simulated])
    count = len(PARTS) if cells is None else int(np.clip(cells.freedom, 1, len(PARTS)))
    parts, statistic, pvalue = rank_parts(pool, count, found.is_impossible.any())
    pvalue = with_furthest(pvalue, found.scores, reps)
    is_path = isinstance(simulation.process, OneOrigin)
    is_one_step = pair.horizon == 1 and not is_path
    notes = [*seen.notes, *common_notes("forecast", seen.index[found.is_impossible], reps)]
    # The mean of so many independent scores would vary as much as the replicates' do.
    effective_nobs = 1 / float(np.mean(means**2))
    if steps and is_path:
        notes += path_notes(pair, steps, terms[0], is_rejected=pvalue <= LEVEL)
    notes += _limits(seen, simulation, count, effective_nobs)
    if pvalue <= LEVEL and _may_be_right_quantiles(found, min(effective_nobs, nobs)):
        notes.append(BY_ITS_TIES())
    if estimates:
        notes += regression_doubts(estimates, terms[0], is_rejected=pvalue <= LEVEL)
    evidence = CalibrationEvidence(
        series=name,
        claimant="forecast",
        tested=_tested(pair, is_path),
        scores=found.scores,
        index=seen.index,
        is_impossible=found.is_impossible,
        cumulants=cumulants(terms.mean(axis=1)),
        parts=parts,
        coverage=_coverage(found, ends, shares, studentise),
        edges=bin_edges(found.levels),
        frequencies=found.frequencies,
        autocorrelation=autocorrelation_of(terms[0], seen.timing) if is_one_step else None,
        notes=tuple(notes),
        adjustments=tuple(step.note for step in simulation.steps if step.note),
        floor=1 / (reps + 1),
        simulation=simulation,
        cells=cells,
        is_binary=seen.is_binary,
        forecast=_kept(pair, seen, is_path),
    )
    own = CalibrationResults(
        statistic, pvalue, OWN, nobs, pair.horizon, reps, settings.seed, _HYPOTHESIS, evidence
    )
    return [
        own if method == OWN else _by_peer(own, evidence, method) for method in settings.methods
    ]


def _may_be_right_quantiles(found: Located, nobs: float) -> bool:
    """Of counts: by a test of each level's two bounds, with Bonferroni's correction."""
    if found.beyond_ties is None or found.levels is None:
        return False
    return bool(found.beyond_ties * nobs**0.5 < stats.norm.isf(LEVEL / (2 * len(found.levels))))


def _kept(pair: Pair, seen: MatchedForecast, is_path: bool) -> KeptForecast:
    outline = pair.forecast.form.take(seen.rows).outline(len(seen.rows))
    of_forecasts, of_observed = (each.take(seen.taken) for each in pair.places)
    labels = pair.observed.index[seen.taken]
    return KeptForecast(
        seen.y,
        outline,
        of_observed,
        of_forecasts,
        labels,
        seen.timing,
        is_path,
        pair.forecast.as_code,
        pair.is_one_of_many,
    )


def _tested(pair: Pair, is_path: bool) -> str:
    form, steps = pair.forecast.form, f"{pair.horizon} step{'s' if pair.horizon > 1 else ''} ahead"
    what = form.words if isinstance(form, Transformed) else f"Observations against {form.words}"
    return f"{what[0].upper()}{what[1:]}, {'from one origin' if is_path else steps}"


def _limits(
    seen: MatchedForecast, simulation: Simulation, count: int, effective_nobs: float
) -> list[Note]:
    """Where the data can say little."""
    notes, nobs = [], len(seen.index)
    if effective_nobs < min(_FEW, nobs / 2) and not isinstance(simulation.process, OneOrigin):
        notes.append(_FEW_EFFECTIVE(count=nobs, effective=effective_nobs))
    if count < len(PARTS):
        notes.append(_FEW_CUTS(cells=count + 1, parts=" or ".join(PARTS[count:])))
    elif seen.is_binary:
        notes.append(_BINARY())
    return notes


def _coverage(
    found: Located, ends: FloatArray, shares: FloatArray, studentise: Studentiser
) -> Coverage:
    """Misses may come in runs that the scores' correlation does not show, as volatility does."""
    hits = np.array([found.scores.reach(*each) for each in ends], float)
    inflation = studentise.inflation(
        hits - hits.mean(axis=1, keepdims=True), studentise.square_cosines
    )
    cells = found.cells
    is_exact = cells is None or (found.levels is not None and cells.is_shared)
    most = hits.shape[1] / np.maximum(inflation, 1)
    return coverage_of(ends, held(found.scores, ends), shares, most, is_exact)


def _by_peer(
    own: CalibrationResults, evidence: CalibrationEvidence, method: str
) -> CalibrationResults:
    assert own.horizon is not None
    statistic, df = PEERS[method](randomised_residuals(evidence.scores, own.seed), own.horizon)
    notes = () if evidence.scores.are_points else (_SCATTERED(),)
    hypothesis = own.null_hypothesis
    if method == "berkowitz" and own.horizon == 1:
        hypothesis = "The normal scores are independent, with mean 0 and variance 1."
    return replace(
        own,
        statistic=statistic,
        pvalue=max(float(stats.chi2.sf(statistic, df)), 1e-300),
        method=method,
        null_hypothesis=hypothesis,
        _evidence=replace(evidence, notes=(*evidence.notes, *notes), floor=1e-300),
    )
