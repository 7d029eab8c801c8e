"""
Forecasts that are steps from one origin, and whose errors therefore accumulate.

A prediction may give the correlations of its steps, and a user each row's step. Otherwise only the
widths hint at a path, since each step adds a shock to the variance.
"""

from __future__ import annotations

import numpy as np
from scipy import stats

from .._claims.draws import Draws
from .._claims.forms import LONGEST_PATH, Form
from .._notes import Kind, Note
from .._nulls.overlap import LEAST_GROWTH, Accumulating, DeclaredPath, Steps, shock_weights
from .._typing import FloatArray, IntArray
from .._warnings import AccuracyWarning
from .matched import MatchedForecast
from .pairing.pairs import Pair

# The correlation of two steps whose widths have the least growth that counts. All correlations
# together must add this share to the variance of a mean, as a few steps after a sample's do not.
_LEAST_CORRELATION, _LEAST_ADDED = 0.2, 0.1
# Widths are proportional to the forecast's level if that leaves under this share of their spread.
_LEFT_BY_LEVEL = 0.1
# Forecasts react to the last observation if they are so correlated with it, and not by chance.
_REACTION, _CHANCE = 0.7, 1e-3
# Before a path could start late, its first variance must be this many times what a step adds. The
# scores of a true one are too smooth with the second chance.
_LATE, _TOO_SMOOTH = 2, 0.005

_ONE_PATH = "One such path can show only a gross fault: forecasts from many origins show more."
_DECLARED = Kind(
    "declared_origin",
    f"The forecasts include steps from one origin, whose errors accumulate. {_ONE_PATH}",
)
_WIDENING = Kind(
    "one_origin",
    "The forecasts widen from row to row, so they were taken for steps 1, 2, ... from one origin, "
    f"whose errors accumulate. If each is one step ahead, pass horizon=1. {_ONE_PATH}",
)
_MAY_START_LATE = Kind(
    "may_start_late",
    "The first forecast was taken to be one step ahead, but the scores are as smooth as those of a "
    "path that starts later. If it does, the p-value is too low: pass each row's step, as in "
    "horizon=np.arange(13, 25).",
    AccuracyWarning,
    reading="its first row was taken for step 1",
)


def steps_of(pair: Pair, seen: MatchedForecast) -> Steps | None:
    """If its rows are the steps from one origin, or could be."""
    forecast = pair.forecast
    if pair.is_rolling or forecast.estimates:
        return None
    widening = _by_widths(pair, seen) if pair.steps is None else _by_steps(pair, pair.steps, seen)
    # Correlations from draws are noisy, so a smooth curve of their widths comes first.
    if forecast.correlations is None or (widening and isinstance(forecast.form, Draws)):
        return widening
    return _by_correlations(forecast.correlations, seen.rows)


def _by_correlations(correlations: FloatArray, rows: IntArray) -> Steps | None:
    """None if the tested rows are as good as independent."""
    between = np.abs(np.triu(correlations[np.ix_(rows, rows)], 1))
    if between.max() < _LEAST_CORRELATION or 2 * between.sum() < _LEAST_ADDED * len(rows):
        return None
    count = rows.max() + 1
    return Steps(DeclaredPath(correlations[:count, :count]), rows)


def _by_steps(pair: Pair, steps: IntArray, seen: MatchedForecast) -> Steps | None:
    """Where the widths do not tell how the errors accumulate, they may do so as a random walk's."""
    tested = steps[pair.rows.searchsorted(seen.rows)]
    if tested.min() < 1 or tested.max() > LONGEST_PATH:
        return None
    weights, order = None, steps.argsort()
    if (widths := pair.forecast.form.take(pair.rows[order]).widths()) is not None:
        if np.nanmax(widths) <= LEAST_GROWTH * np.nanmin(widths):
            return None
        weights = shock_weights(_at_every_step(widths, steps[order])[: tested.max()])
    return Steps(Accumulating(np.ones(tested.max()) if weights is None else weights), tested - 1)


def _at_every_step(widths: FloatArray, steps: IntArray) -> FloatArray:
    """Before the first of these steps and between them, the variance grows evenly."""
    is_known = np.isfinite(widths)
    variances, steps = widths[is_known] ** 2, steps[is_known]
    growth = (variances[1] - variances[0]) / (steps[1] - steps[0])
    at_origin = variances[0] - steps[0] * np.clip(growth, 0, variances[0] / steps[0])
    every = np.arange(1, steps[-1] + 1)
    return np.sqrt(np.interp(every, np.append(0, steps), np.append(at_origin, variances)))


def _by_widths(pair: Pair, seen: MatchedForecast) -> Steps | None:
    form, rows = pair.forecast.form, seen.rows
    if (np.diff(rows) < 0).any():  # It was not given in time order.
        form, rows = form.take(rows), np.arange(len(rows))
    if rows[-1] >= LONGEST_PATH or not np.array_equal(rows - rows[0], seen.timing.positions):
        return None
    widths = form.take(np.arange(rows[-1] + 1)).widths()
    if widths is None or (weights := shock_weights(widths)) is None:
        return None
    scores = seen.located.scores.hermite_terms()[0]
    if _widens_with_its_level(form.take(rows), widths[rows], scores):
        return None
    return Steps(Accumulating(weights), rows)


def _widens_with_its_level(form: Form, widths: FloatArray, scores: FloatArray) -> bool:
    """
    Whether these are the one-step forecasts of a growing series, which widen too.

    Their widths are proportional to their centres. Or each centre moves with the error before it,
    which a forecast from one origin has not seen.
    """
    centres = form.centres()
    if (centres > 0).all() and np.log(widths / centres).std() < _LEFT_BY_LEVEL * np.log(
        widths
    ).std():
        return True
    # Both are differenced, since the errors of a path wander as a trend does.
    turns, news = np.diff(centres, 2), np.diff(scores)[:-1]
    if turns.std() <= 1e-9 * np.abs(centres).max() or not np.ptp(news):
        return False
    reaction = stats.pearsonr(turns, news, alternative="greater")
    return bool(reaction.statistic > _REACTION and reaction.pvalue < _CHANCE)


def path_notes(pair: Pair, steps: Steps, scores: FloatArray, is_rejected: bool) -> list[Note]:
    """For rows that were tested as this path."""
    if pair.steps is not None or pair.forecast.correlations is not None:
        return [_DECLARED()]
    is_in_doubt = is_rejected and _may_start_late(steps, scores)
    return [_WIDENING(), _MAY_START_LATE()] if is_in_doubt else [_WIDENING()]


def _may_start_late(steps: Steps, scores: FloatArray) -> bool:
    """Late steps share most of their shocks, so their scores change little from one to the next."""
    loadings = steps.path.loadings
    added = (loadings[1, 0] / loadings[1, 1]) ** 2
    changes = np.diff(loadings[steps.tested], axis=0)
    # Satterthwaite's chi-squared for the sum of their squares.
    covariance = changes @ changes.T
    scale = np.sum(covariance**2) / np.trace(covariance)
    chance = stats.chi2.cdf(np.sum(np.diff(scores) ** 2) / scale, np.trace(covariance) / scale)
    return bool(_LATE * added < 1 and chance < _TOO_SMOOTH)
