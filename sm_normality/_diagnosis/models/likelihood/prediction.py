"""
The quantiles of a likelihood model at new rows, from the law that its diagnosis prefers.

That law is mixed over the index of its mean: over the normal error of its estimate, by
Gauss-Hermite quadrature, and over the shift of each outlier, with that row's share of the sample.
If the fit's quantile residuals are still not normal, each level moves to where they have it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ...._calibration.result import randomised_residuals
from ...._claims.glm import Generalised
from ...._claims.likelihood import Likelihood
from ...._typing import BoolArray, FloatArray
from ...prediction.changes import Changes
from ...prediction.dates import times_of
from ...prediction.linear import NO_DATES, doubts_of_design, mended_design
from ...prediction.new_rows import NewRows, describe_rows
from ...prediction.request import PredictionRequest
from ...prediction.result import Prediction, describe_model
from ...prediction.shapes import Shape, choose_shape
from ..cause import ModelCause
from ..stepwise import Stepwise
from .counts import Overdispersed
from .mean_causes import SerialDependence
from .mixture import LawMixture
from .new_indices import NewIndices, new_weights
from .trial import LikelihoodTrial

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
# A probability is no nearer to 0 or 1 than this score puts it, where a distribution function ends.
_FURTHEST_SCORE = 6.5
# A log or a logit with a larger standard error is one of next to no events, and is far from normal.
_LARGEST_ERROR = 1.0
_POWER_LINKS = "Identity", "Sqrt", "InversePower", "InverseSquared", "Power"
_AS_CLAIMED = Shape(special.ndtri, "", is_normal=True)
_RECALIBRATED = "Its quantile residuals are not normal, so each level was moved to match them."
_SERIAL = "The rows depend on those before them, which these quantiles do not use."
_NO_MEAN = "{rows}: the model's link gives no valid mean there, so the quantiles are NaN."
_BARELY_KNOWN = (
    "{rows}: the data hardly show the mean there, as in a category with next to no events. The "
    "quantiles may be too close together."
)


def predict_likelihood(
    search: Stepwise,
    causes: tuple[ModelCause, ...],
    cause: str | None,
    request: PredictionRequest,
    seed: int,
) -> Prediction:
    data, fit = search.base.data, search.base.data.specification
    if fit is None:
        raise ValueError(
            "A diagnosis keeps no regressors of this fit, and so cannot predict from it. A "
            "truncated model must be given only the rows that it keeps."
        )
    new = NewRows(fit, request)
    doubts = doubts_of_design(new, data.regressors.columns, fit.names)
    usable = [each for each in causes if not isinstance(each, SerialDependence)]
    of_dependence = _SERIAL if len(usable) < len(causes) else ""
    follows_time = any(each.is_in_order for each in usable)
    if (times := times_of(new, data.timeline) if follows_time else None) is None:
        doubts += [NO_DATES] if follows_time else []
        usable, times = [each for each in usable if not each.is_in_order], np.zeros(len(new))
    faults, changes = search.path(tuple(usable)), Changes(cause, data.timeline)
    for fault in (each for each in faults if each.cause.is_in_order or each.rows):
        changes.allow_for(fault.cause, fault.mend)
    trial = faults[-1].trial if faults else search.base
    terms = [fault.term for fault in faults if fault.term]
    own = mended_design(data.regressors.columns, terms, changes.columns_at(changes.times))
    rows = mended_design(new.design, terms, changes.columns_at(times))
    is_kept = ~np.isin(data.rows, data.rows[changes.outliers])
    weights, units = new_weights(search.base, new, request)
    indices = NewIndices(trial, (own, rows), new, weights, is_kept)

    likelihood, errors = _for_new_rows(trial, weights), indices.standard_errors
    is_binary = trial.likelihood.law.is_discrete and data.y.max() == 1
    if not (hasattr(likelihood, "link") and likelihood.link.name in _POWER_LINKS):
        if (is_vague := errors > _LARGEST_ERROR).any() and not is_binary:
            doubts.append(_BARELY_KNOWN.format(rows=describe_rows(new.frame.index[is_vague])))
        errors = np.minimum(errors, _LARGEST_ERROR)
    shape = _AS_CLAIMED if is_binary else _shape_of_scores(trial, is_kept, cause, seed)
    levels = special.ndtr(shape.at(request.levels).clip(-_FURTHEST_SCORE, _FURTHEST_SCORE))
    mixture = _mixture(likelihood, trial, indices, errors, is_kept)
    quantiles = np.column_stack([mixture.quantile(level) for level in levels]) / np.c_[units]
    if (has_no_mean := np.isnan(indices.law(likelihood, indices.of_mean).moments()[0])).any():
        quantiles[has_no_mean] = np.nan
        doubts.append(_NO_MEAN.format(rows=describe_rows(new.frame.index[has_no_mean])))
    model = describe_model([fault.cause.words for fault in faults])
    method = [f"{model}.", "" if shape is _AS_CLAIMED else _RECALIBRATED, of_dependence]
    return new.prediction(quantiles, len(data.y), method, doubts)


def _for_new_rows(trial: LikelihoodTrial, weights: FloatArray) -> Likelihood:
    """With their weights; and with any dispersion net of the estimates, as a fit's own is."""
    likelihood, nobs = trial.likelihood, len(trial.data.y)
    if isinstance(likelihood, Generalised) and likelihood.estimator:
        factor = nobs / max(nobs - trial.parameters, 1)
        likelihood = replace(likelihood, dispersion=likelihood.dispersion * factor)
    if isinstance(likelihood, Generalised | Overdispersed):
        return replace(likelihood, weights=weights)
    return likelihood


def _shape_of_scores(
    trial: LikelihoodTrial, is_kept: BoolArray, cause: str | None, seed: int
) -> Shape:
    """Of its quantile residuals, without those of outliers, which the mixture has."""
    scores = randomised_residuals(trial.likelihood.law.locate_draws(trial.data.y), seed)
    return choose_shape(scores[is_kept], _AS_CLAIMED, cause, [])


def _mixture(
    likelihood: Likelihood,
    trial: LikelihoodTrial,
    indices: NewIndices,
    errors: FloatArray,
    is_kept: BoolArray,
) -> LawMixture:
    """Over the `errors` of the mean's index, and over the outliers' shifts."""
    seen, laws = trial.mean_index[is_kept], []
    for move in [*(node * errors for node in _NODES), *indices.shifts]:
        # An index that gives no mean, as a negative one may not, goes to the nearest that was seen.
        index = indices.of_mean + move
        is_valid = ~np.isnan(indices.law(likelihood, index).moments()[0])
        laws.append(
            indices.law(likelihood, np.where(is_valid, index, index.clip(seen.min(), seen.max())))
        )
    counts = np.append(_WEIGHTS / _WEIGHTS.sum() * is_kept.sum(), np.ones(len(indices.shifts)))
    return LawMixture(laws, counts / counts.sum(), len(errors), np.abs(trial.data.y).mean())
