"""
The test of a likelihood model in sample, by a parametric bootstrap.

Its quantile residuals Phi^-1(F(y)) (Dunn and Smyth, 1996) would be N(0, 1) at the true parameters.
The estimates pull their moments towards those values, by amounts that depend on the model. So each
replicate is drawn from the fit and fitted again. The statistic is the distance of the means of the
Hermite polynomials He_1 to He_4 from the replicates', which `ranking` defines, and the p-value is
(1 + replicates as far) / (1 + reps), or the least possible if a response is impossible. A count's
residual is an interval, and its terms are their expectations there, so that the statistic needs no
random number.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._bands.scores import BandCurves, ScoreBands
from .._claims.likelihood import Likelihood
from .._claims.located import Located, frequencies, located
from .._inputs.order import tells_time, time_order
from .._inputs.timing import series_timing
from .._models.claim import FitClaim, unusable_fit
from .._notes import Kind
from .._nulls import engine
from .._nulls.refit import OPTIMISED_REPS, REFITTED, failure_notes
from .._nulls.score_steps import Randomised, RefittedScores, scores_of
from .._nulls.simulation import Simulation, own_stream
from .._run.limits import check_replicates
from .._statistics.batch import Batch, drawn_values
from .._statistics.calibration import cumulants
from .._statistics.scores import DEGREES, Scores
from .._typing import FloatArray, IntArray
from .._warnings import AccuracyWarning, DependenceWarning
from .coverage import coverage_of, held, usual_intervals
from .evidence import (
    FEWEST_ROWS,
    TOO_SHORT,
    Autocorrelation,
    CalibrationEvidence,
    autocorrelation_of,
    bin_edges,
    common_notes,
)
from .ranking import PARTS, rank_distance, rank_parts
from .result import CalibrationResults
from .settings import OWN, REPS, CalibrationSettings

# The refits that bands are made from; their curves cost half as much again.
_FOR_BANDS = 199
# A refit may raise the log-likelihood by this before the fit counts as short of its maximum; and
# by this before a penalty counts as having moved it.
_UNCONVERGED, _PENALISED = 0.5, 0.01
# From far off, a refit starts with the wrong information, and so is run again from where it ends.
_MOST_ROUNDS = 10
# Beyond this, the rows that frequency weights stand for take hours to refit.
_MOST_ROWS = 5_000_000
# A refitted replicate costs about so many times one of Anderson-Darling's.
_COST_OF_A_REFIT = 10
# Independent scores are as autocorrelated once in a thousand samples.
_CLEAR = 0.001
# Estimates make a share more precise than a binomial one, but not by more than this.
_MOST_PRECISION = 100
_ENDS, _EDGES = usual_intervals(None), bin_edges(None)

_REPEATED = Kind(
    "frequency_weights",
    "Each row counts as many times as its frequency weight.",
    clause="frequency weights",
)
_NOT_AT_MAXIMUM = Kind(
    "not_at_maximum",
    "The fit had stopped short of its maximum, by {gain:,.1f} in log-likelihood. The model was "
    "tested at its maximum; raise maxiter to report that fit. If instead you have changed its "
    "arrays since, the changed data were tested: fit again.",
    AccuracyWarning,
)
_BINARY = Kind(
    "binary_response",
    "A binary response says little: any probabilities are a Bernoulli law, so the test can show "
    "only a wrong link or curve, and with little power. It cannot show a missing regressor.",
)
_AUTOCORRELATED = Kind(
    "scores_autocorrelated",
    "The scores are autocorrelated ({rho:.2f} at lag 1), but the model takes its rows for "
    "independent, and so does this p-value. Add lags to the model.",
    DependenceWarning,
)
_MOST_FAILED = Kind(
    "most_likelihood_refits_failed",
    "{series} has no p-value: {failed:,} of {reps:,} refits of its model failed. Fit a simpler "
    "model, or use a link that keeps every mean in its range.",
)
_SATURATED = Kind(
    "saturated",
    "{series} has {count:,} observations and {parameters:,} parameters, which leaves too little to "
    "test. Fit a simpler model.",
)


@dataclass(frozen=True, eq=False)
class Level:
    """Some of a claim's rows that are tested apart; or all, with `rows` of None."""

    name: Hashable
    rows: IntArray | None = None


def check_fit(
    claim: FitClaim, levels: list[Level], settings: CalibrationSettings
) -> list[CalibrationResults | Exception]:
    """A result for each level, from one set of refits."""
    claim = _each_once(claim)
    reps = settings.reps or (REPS if claim.likelihood.refits_quickly else OPTIMISED_REPS)
    check_replicates(claim.name, len(claim.response), reps, _COST_OF_A_REFIT)
    claim, settings = _at_maximum(claim), replace(settings, reps=reps)
    law, places = claim.likelihood.law, claim.rows
    found = located(law.locate(claim.response), law.is_discrete)
    subsets = [
        slice(None) if each.rows is None else np.flatnonzero(np.isin(places, each.rows))
        for each in levels
    ]
    sizes = [len(places[rows]) for rows in subsets]
    tested = [i for i, size in enumerate(sizes) if size >= FEWEST_ROWS]
    outcomes: list[CalibrationResults | Exception] = [
        TOO_SHORT.error(each.name, count=size, least=FEWEST_ROWS, how="Use more rows")
        for each, size in zip(levels, sizes, strict=True)
    ]
    if not tested:
        return outcomes
    stream = own_stream(found.scores.hermite_terms()[0])
    replicates = _refit(claim, [subsets[i] for i in tested], stream, settings)
    for i, (measures, bands) in zip(tested, replicates, strict=True):
        outcomes[i] = _result(claim, found, levels[i], subsets[i], measures, bands, settings.seed)
    return outcomes


def _each_once(claim: FitClaim) -> FitClaim:
    """With a row for each observation that a frequency weight stands for."""
    repeats = claim.repeats
    if repeats is None:
        return claim
    if (repeats % 1).any() or repeats.sum() > _MOST_ROWS:
        raise ValueError(
            f"freq_weights must be whole numbers of observations, {_MOST_ROWS:,} at most in all, "
            "for the fit to be simulated. Survey weights give no likelihood: fit without them."
        )
    rows = np.arange(len(repeats)).repeat(repeats.astype(np.intp))
    likelihood, response = claim.likelihood.take(rows), claim.response[rows]
    return replace(claim, rows=claim.rows[rows], likelihood=likelihood, response=response)


def _at_maximum(claim: FitClaim) -> FitClaim:
    """The data must be fitted as well as the replicates are."""
    given, y = claim.likelihood, claim.response
    parameters = sum(index.basis.shape[1] for index in given.indices)
    if len(y) >= FEWEST_ROWS and len(y) <= parameters + 1:
        raise _SATURATED.error(claim.name, count=len(y), parameters=parameters)
    best = given
    for _ in range(_MOST_ROUNDS):
        before, best = best, best.fitted_to(y)
        if not _gain(before, best, y) > _PENALISED:
            break
    else:
        raise unusable_fit(claim.model, "its maximum is too far from where it stopped")
    gain = _gain(given, best, y)
    if claim.is_penalised and gain > _PENALISED:
        raise ValueError(
            f"This {claim.model} fit is penalised, and its replicates cannot be fitted as it was. "
            "Test the same model from fit(); or its predictions for new rows, as forecasts."
        )
    notes = [_NOT_AT_MAXIMUM(gain=gain)] if gain > _UNCONVERGED else []
    return replace(claim, likelihood=best, notes=(*claim.notes, *notes))


def _gain(first: Likelihood, second: Likelihood, y: FloatArray) -> float:
    """In log-likelihood, at the first's dispersion."""
    return float(first.loglik_at(y, [index.fitted for index in second.indices]) - first.loglik(y))


def _measures(scores: Scores) -> FloatArray:
    """Along a last axis: the mean Hermite terms, the mean log probability, and the shares held."""
    means = np.moveaxis(scores.hermite_terms().mean(axis=-1), 0, -1)
    masses = np.zeros(1) if scores.log_mass is None else np.nan_to_num(scores.log_mass, neginf=0)
    mass = np.broadcast_to(masses.mean(axis=-1, keepdims=True), (*means.shape[:-1], 1))
    return np.concatenate([means, mass, held(scores, _ENDS)], axis=-1)


def _refit(
    claim: FitClaim, subsets: list[IntArray | slice], stream: int, settings: CalibrationSettings
) -> list[tuple[FloatArray, ScoreBands | None]]:
    """For each subset: the replicates' `_measures`, and its bands."""
    likelihood, reps = claim.likelihood, settings.reps
    assert reps is not None
    curves = [BandCurves(len(claim.rows[rows]), _EDGES) for rows in subsets]

    def measure(batch: Batch) -> FloatArray:
        scores = scores_of(batch)
        return np.hstack([_measures(scores.take(rows)) for rows in subsets])

    def with_curves(batch: Batch) -> FloatArray:
        paths = drawn_values(batch)
        own = [each.summarise(paths[:, rows]) for each, rows in zip(curves, subsets, strict=True)]
        return np.hstack([measure(batch), *own])

    simulation = Simulation(RefittedScores(likelihood), stream=stream)
    running = settings.seed, settings.n_jobs, settings.progress
    first = engine.simulate(
        simulation.then(Randomised()), with_curves, min(reps, _FOR_BANDS), *running
    )
    widths = [(DEGREES + 1 + len(_ENDS)) * len(subsets), *(each.width for each in curves)]
    measures, *summaries = np.hsplit(first, np.cumsum(widths)[:-1])
    if reps > _FOR_BANDS:
        others = engine.simulate(
            replace(simulation, stream=stream + 1), measure, reps - _FOR_BANDS, *running
        )
        measures = np.vstack([measures, others])
    bands = [each.bands(own) for each, own in zip(curves, summaries, strict=True)]
    return list(zip(np.hsplit(measures, len(subsets)), bands, strict=True))


def _result(
    claim: FitClaim,
    found: Located,
    level: Level,
    rows: IntArray | slice,
    measures: FloatArray,
    bands: ScoreBands | None,
    seed: int,
) -> CalibrationResults | Exception:
    is_good = np.isfinite(measures).all(axis=1)
    reps, counts = int(is_good.sum()), {"failed": int((~is_good).sum()), "reps": len(measures)}
    if reps < len(measures) / 2:
        return _MOST_FAILED.error(level.name, **counts)
    scores, is_impossible = found.scores.take(rows), found.is_impossible[rows]
    own = claim.likelihood if level.rows is None else claim.likelihood.take(np.asarray(rows))
    law, y, index = own.law, claim.response[rows], claim.index[claim.rows[rows]]
    is_binary = law.is_discrete and not law.sf(np.ones(len(y))).any()
    is_centred = level.rows is None and _has_constant(own)
    # The data's are the first row.
    pool = np.vstack([_measures(scores), measures[is_good]])
    terms, masses, shares = np.hsplit(pool, [DEGREES, DEGREES + 1])
    entropies = -masses[:, 0] if is_binary and is_centred else None
    statistic, pvalue = rank_distance(terms, len(y), not is_centred, entropies)
    moments = cumulants(terms.T).T
    notes = [*claim.notes, *common_notes("model", index[is_impossible], reps)]
    notes += failure_notes(**counts)
    autocorrelation = _in_time(scores.hermite_terms()[0], index)
    if autocorrelation and autocorrelation.pvalue < _CLEAR:
        notes.append(_AUTOCORRELATED(rho=autocorrelation.lag_1))
    evidence = CalibrationEvidence(
        series=level.name,
        claimant="model",
        tested=f"The {claim.law_name} law of the {claim.model} fit, in sample",
        scores=scores,
        index=index,
        is_impossible=is_impossible,
        cumulants=moments[0].copy(),
        parts=rank_parts(moments, len(PARTS), is_impossible.any())[0],
        coverage=coverage_of(_ENDS, shares[0].copy(), shares[1:], _MOST_PRECISION * len(y), False),
        edges=_EDGES,
        frequencies=frequencies(y, law.cdf, law.moments)
        if law.is_discrete and not own.has_thresholds
        else None,
        autocorrelation=autocorrelation,
        notes=(*notes, *([_BINARY()] if is_binary else [])),
        adjustments=(
            REFITTED(model=claim.model),
            *([] if claim.repeats is None else [_REPEATED()]),
        ),
        floor=1 / (reps + 1),
        bands=bands,
        is_centred=is_centred,
        is_binary=is_binary,
        fit=claim.kept() if level.rows is None else None,
    )
    hypothesis = f"The rows are independent, and follow the fitted {claim.law_name} model."
    pvalue = evidence.floor if is_impossible.any() else pvalue
    return CalibrationResults(
        statistic, pvalue, OWN, len(y), None, reps, seed, hypothesis, evidence
    )


def _has_constant(likelihood: Likelihood) -> bool:
    """In its first index; an ordinal model has one in its first threshold."""
    basis = likelihood.indices[0].basis
    return likelihood.has_thresholds or bool((basis.mean(axis=0) ** 2).sum() > 1 - 1e-8)


def _in_time(scores: FloatArray, index: pd.Index) -> Autocorrelation | None:
    """If the rows are one dated series."""
    if index.nlevels > 1 or not tells_time(index) or not index.is_unique:
        return None
    order = time_order(index)[0]
    order = np.arange(len(index)) if order is None else order
    return autocorrelation_of(scores[order], series_timing(len(index), index[order]))
