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
from ...._claims.glm import BinomialFamily, Generalised
from ...._claims.laws import Law
from ...._models.families.regression.likelihood_rebuild import LikelihoodFit
from ...._typing import FloatArray
from ...prediction.changes import Changes
from ...prediction.dates import times_of
from ...prediction.frame import Prediction, describe_method
from ...prediction.least_squares import LeastSquares
from ...prediction.linear import doubts_of_design, with_terms
from ...prediction.new_rows import NewRows
from ...prediction.request import Request
from ...prediction.shapes import Shape
from ..cause import ModelCause
from ..stepwise import Stepwise
from .counts import Overdispersed
from .mixture import LawMixture
from .trial import LikelihoodTrial

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
# A probability is no nearer to 0 or 1 than this score puts it, where a distribution function ends.
_FURTHEST_SCORE = 6.5
# A log or a logit with a larger standard error is one of next to no events, and is far from normal.
_LARGEST_ERROR = 1.0
_POWER_LINKS = "Identity", "Sqrt", "InversePower", "InverseSquared", "Power"
# The designs of a likelihood's other indices, by statsmodels' names.
_OTHER_DESIGNS = "exog_infl", "exog_precision"
_SERIAL = "The rows depend on those before them, which these quantiles do not use."


def predict_likelihood(
    search: Stepwise, causes: tuple[ModelCause, ...], cause: str | None, request: Request, seed: int
) -> Prediction:
    base: LikelihoodTrial = search.base
    data, fit = base.data, base.data.specification
    if fit is None:
        raise ValueError(
            "A diagnosis keeps no regressors of this fit, and so cannot predict from it. A "
            "truncated model must be given only the rows that it keeps."
        )
    new = NewRows(fit, request)
    times = times_of(new, data.timeline)
    usable = (c for c in causes if not c.keeps_model and (times is not None or not c.is_in_order))
    faults, changes = search.path(tuple(usable)), Changes(cause, data.timeline)
    for fault in faults:
        changes.allow_for(
            fault.cause, fault.mend if fault.cause.is_in_order or fault.rows else None
        )
    terms = [fault.term for fault in faults if fault.term]
    own, rows = (
        np.hstack([with_terms(design, terms), changes.columns_at(when)])
        for design, when in (
            (data.regressors.columns, changes.times),
            (new.design, np.zeros(len(new)) if times is None else times),
        )
    )
    trial = faults[-1].trial if faults else base
    is_kept = ~np.isin(data.rows, data.rows[changes.outliers])
    weights, unit = _weights(base, new, fit, request)
    mixture = _mixture(trial, own, rows, new, weights, is_kept)

    scores = randomised_residuals(trial.likelihood.law.locate_draws(data.y), seed)[is_kept]
    claimed = Shape(special.ndtri, "the model's distribution", is_normal=True)
    shape = changes.shape_of(scores, claimed, has_outliers=False)
    levels = special.ndtr(shape.at(request.levels).clip(-_FURTHEST_SCORE, _FURTHEST_SCORE))

    quantiles = np.column_stack([mixture.quantile(level) for level in levels])
    remark = _SERIAL if any(each.keeps_model for each in causes) else ""
    method = [describe_method([fault.cause.words for fault in faults], shape), remark]
    doubts = doubts_of_design(new, data.regressors.columns, fit.names)
    return new.prediction(quantiles / np.c_[unit], len(data.y), method, doubts)


def _weights(
    base: LikelihoodTrial, new: NewRows, fit: LikelihoodFit, request: Request
) -> tuple[FloatArray, FloatArray]:
    """Those of the new rows' laws; and what each total is divided by, for the response's units."""
    own, ones = base.likelihood, np.ones(len(new))
    name = "trials" if fit.has_two_responses else "weights"
    is_glm = isinstance(own, Generalised)
    request.check_has_only(*fit.row_options, *([name] if is_glm else []))
    if not isinstance(own, Generalised):
        return ones, ones
    by_row = np.ones(len(fit.endog))
    by_row[base.data.rows] = own.weights
    weights = new.numbers(name, by_row, is_positive=True)
    if isinstance(own.family, BinomialFamily) and (weights % 1).any():
        raise ValueError(f"{name}= are a binomial's trials, and so must be whole numbers.")
    return weights, weights if own.family.is_of_totals and name == "weights" else ones


def _offsets(
    trial: LikelihoodTrial, new: NewRows, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Of the fit's rows and of the new ones. A law of counts has a GLM's weights among them."""
    data, fit = trial.data, trial.data.specification
    assert fit is not None
    own, offsets = np.broadcast_to(fit.offset, len(fit.endog))[data.rows], np.zeros(len(new))
    if (given := new.numbers("offset", fit.row_options.get("offset"))) is not None:
        offsets = offsets + given
    if (logs := fit.row_options.get("exposure")) is not None:
        offsets = offsets + np.log(new.numbers("exposure", np.exp(logs), is_positive=True))
    if "var_weights" in fit.row_options and not hasattr(trial.likelihood, "weights"):
        return own + np.log(fit.row_options["var_weights"][data.rows]), offsets + np.log(weights)
    return own, offsets


def _mixture(
    trial: LikelihoodTrial,
    own: FloatArray,
    rows: FloatArray,
    new: NewRows,
    weights: FloatArray,
    is_kept: np.ndarray,
) -> LawMixture:
    """The law of each new row. `own` and `rows` are the mean's two designs."""
    likelihood, fit = trial.likelihood, trial.data.specification
    assert fit is not None
    own_offsets, offsets = _offsets(trial, new, weights)
    own_others, others = [own, np.ones(len(own))], [rows, np.ones(len(rows))]
    for name in fit.row_options.keys() & set(_OTHER_DESIGNS):
        own_others.append(fit.row_options[name][trial.data.rows])
        others.append(_other_design(name, fit, new))
    values, shifts = [], np.empty(0)
    for place, index in enumerate(likelihood.indices):
        is_mean = place in likelihood.mean_places
        if index.design is None:
            values.append(index.fitted)
            continue
        known, wanted = (own, rows) if is_mean else map(np.column_stack, (own_others, others))
        target = index.fitted - is_mean * own_offsets
        coefficients = LeastSquares(known, 1.0 * is_kept).coefficients(target)
        values.append(wanted @ coefficients + is_mean * offsets)
        shifts = (target - known @ coefficients)[~is_kept] if is_mean else shifts
    if isinstance(likelihood, Generalised | Overdispersed):
        likelihood = replace(likelihood, weights=weights)
    if isinstance(likelihood, Generalised) and likelihood.estimator:
        degrees = max(len(own) - trial.parameters, 1)  # As the fit's own is, and not by likelihood.
        likelihood = replace(likelihood, dispersion=likelihood.dispersion * len(own) / degrees)

    place, seen = likelihood.mean_places[-1], trial.mean_index[is_kept]
    if likelihood.has_thresholds:
        own, rows = (np.column_stack([each, np.ones(len(each))]) for each in (own, rows))
    errors = np.sqrt(LeastSquares(own, trial.working.sqrt_weights * is_kept).variances(rows))

    if not (hasattr(likelihood, "link") and likelihood.link.name in _POWER_LINKS):
        errors = np.minimum(errors, _LARGEST_ERROR)

    def law_at(move: FloatArray | float) -> Law:
        """An index that gives no mean, as a negative one may, goes to the nearest seen."""
        moved = values[place] + move
        is_valid = np.isfinite(
            likelihood.law_at(*values[:place], moved, *values[place + 1 :]).cdf(np.ones(len(rows)))
        )
        moved = np.where(is_valid, moved, moved.clip(seen.min(), seen.max()))
        return likelihood.law_at(*values[:place], moved, *values[place + 1 :])

    shares = np.append(_WEIGHTS / _WEIGHTS.sum() * is_kept.sum(), np.ones(len(shifts))) / len(own)
    laws = [*(law_at(node * errors) for node in _NODES), *map(law_at, shifts)]
    return LawMixture(laws, shares, len(rows), np.abs(trial.data.y).mean())


def _other_design(name: str, fit: LikelihoodFit, new: NewRows) -> FloatArray:
    """It need not be given if its columns are among the mean's, or constant."""
    own = fit.row_options[name]
    found = new.as_its_design(own) if new.given(name) is None else None
    return new.numbers(name, own) if found is None else found
