"""
The quantiles of a least-squares regression at new rows.

With the power h, the added terms and the spread d that were found, the quantile at the level p is

    h^-1(x'b + s sqrt(d^2 / w + x' (X'WX)^-1 x) Q(p)).

Q is Student's t, or else the quantile function of the studentised residuals, each of which is its
row's standardised error from the fit to the others. Outliers have no part in b or s, but stay in Q.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.stats.sandwich_covariance import S_hac_simple

from ..._models.error_models import STRONG
from ..._typing import FloatArray
from ..cause import Findings
from ..fit_cause import FitFinding
from ..regression.fit import DiagnosedFit
from ..regression.trial import LEAST_FREE, Spread, Trial
from ..search import Search
from .changes import Changes
from .curves import Scale
from .dates import times_of
from .least_squares import LinearFit
from .linear import (
    NO_DATES,
    NO_SPREAD,
    deviations_at,
    doubts_of_design,
    leave_one_out_errors,
    mended_design,
)
from .new_rows import NewRows
from .ranges import in_own_units
from .request import PredictionRequest
from .result import Prediction, describe_method
from .shapes import choose_shape, student

_AFTER_THE_END = "The new rows have no dates, and were taken to come after the sample."
_NEIGHBOURS = (
    "Neighbouring rows of the fit are alike, and were taken for independent; if they are in time "
    "or in groups, later rows or new groups may lie far outside."
)
_OF_A_LIMIT = "The response {seen}, so quantiles from least squares are rough. Use {model}."


def predict_regression(
    search: Search, findings: Findings, changes: Changes, request: PredictionRequest
) -> Prediction:
    fit, regression = search.fit, search.regression
    assert fit is not None and regression is not None
    has = {"groups": fit.declared, "weights": regression.weights is not None}
    request.check_has_only(*(name for name in has if has[name]))
    new = NewRows(regression, request)
    trial = _mended_trial(fit, findings, changes.cause is not None)
    doubts, of_dates = doubts_of_design(new, fit.columns, regression.names), ""
    follows_time = changes.has_dated_terms or changes.has_a_break
    if (times := times_of(new, search.setting) if follows_time else None) is None:
        doubts += [NO_DATES] if changes.has_dated_terms else []
        of_dates = _AFTER_THE_END if changes.has_a_break else ""
        changes.leave_out_dated_terms()
        times = np.full(len(new), changes.times.max())
    terms = trial.terms or ()
    columns = mended_design(fit.columns, terms, changes.columns_at(changes.times), may_replace=True)
    rows = mended_design(new.design, terms, changes.columns_at(times), may_replace=True)

    spreads = _spreads(trial, fit, new, changes, times)
    scale = Scale(trial.power, fit.response)
    outliers = [row for each in findings if each.cause.sets_rows_aside for row in each.rows]
    model = _WithoutOutliers(columns, scale.of(fit.response), 1 / spreads.own, outliers)
    model.allow_for_dependence(fit)
    errors = leave_one_out_errors(model.errors, spreads.used, model.has_error)
    claimed = student(np.c_[spreads.degrees.clip(1, model.degrees)])
    shape = choose_shape(errors, claimed, changes.cause, changes.causes)
    mean, deviation = model.at(rows, spreads.new)
    offsets = deviation[:, None] * shape.at(request.levels)
    found = in_own_units(mean, offsets, scale, regression.response_name)

    doubts += [NO_SPREAD] if trial.spread and not spreads.used else []
    if limit := search.hard_limit:
        doubts.append(_OF_A_LIMIT.format(seen=limit.seen, model=limit.model))
    in_fit = (each.cause for each in findings if each.cause.is_in_fit)
    allowed = [cause.words for cause in in_fit if not cause.is_in_spread] + changes.in_words()
    allowed += ["heteroskedasticity"] if spreads.used else []
    method = [describe_method(allowed, shape), of_dates, found.remark]
    method += [_NEIGHBOURS] if search.ignores_neighbours else []
    return new.prediction(found.values, len(errors), method, doubts + found.doubts)


class _Deviations(NamedTuple):
    """The relative deviations of the fit's `own` errors and of the `new` ones."""

    own: FloatArray
    new: FloatArray
    # Of the estimate of each new one.
    degrees: FloatArray
    # The trial's spread, unless the new rows lack what it depends on.
    used: Spread | None = None


def _spreads(
    trial: Trial, fit: DiagnosedFit, new: NewRows, changes: Changes, times: FloatArray
) -> _Deviations:
    """From the user's weights, any break in the variance, and the trial's spread."""
    assert fit.regression is not None
    weights = new.numbers("weights", fit.regression.weights, is_positive=True)
    own = changes.deviations_at(changes.times) / trial.given_sqrt_weights
    deviations = changes.deviations_at(times) / np.sqrt(1.0 if weights is None else weights)
    degrees = changes.degrees_at(times)
    if trial.spread is None:
        return _Deviations(own, deviations, degrees)
    slopes = LinearFit(fit.columns, trial.given_sqrt_weights).coefficients(fit.response)
    if (found := deviations_at(trial.spread, new, fit.columns, new.design @ slopes)) is None:
        return _Deviations(own, deviations, degrees)
    own, deviations = own * trial.spread.deviations, deviations * found[0]
    return _Deviations(own, deviations, np.minimum(degrees, found[1]), trial.spread)


def _mended_trial(fit: DiagnosedFit, findings: Findings, has_a_cause: bool) -> Trial:
    """A verdict has room for two causes, so a spread is sought again in what they leave."""
    trials = [each.trial for each in findings if isinstance(each, FitFinding)]
    trial = trials[-1] if trials else fit.base
    if trial.spread or not (has_a_cause and fit.has_room and fit.spreads.count):
        return trial
    if any(each.cause.sets_rows_aside or each.cause.rescales for each in findings):
        return trial
    weighted = fit.spreads.best(trial)
    return weighted.trial if weighted.evidence > STRONG else trial


class _WithoutOutliers:
    """Least squares on the other rows; and the standardised `errors` of all that have any."""

    def __init__(
        self, columns: FloatArray, y: FloatArray, sqrt_weights: FloatArray, outliers: list[int]
    ) -> None:
        is_kept = ~np.isin(np.arange(len(y)), outliers)
        self._fit = LinearFit(columns, sqrt_weights * is_kept)
        self._coefficients = self._fit.coefficients(y)
        residuals = (y - columns @ self._coefficients) * sqrt_weights
        self.degrees = max(int(is_kept.sum()) - self._fit.rank, 1)
        self._sigma = np.linalg.norm(residuals[is_kept]) / self.degrees**0.5
        leverages = self._fit.variances(columns) * sqrt_weights**2
        free = np.where(is_kept, 1 - leverages, 1 + leverages)
        # Outliers may leave an exact fit, and are then all of the errors.
        self._sigma = max(self._sigma, LEAST_FREE * np.abs(residuals).max())
        self._scores = columns @ self._fit.to_basis * (sqrt_weights * residuals * is_kept)[:, None]
        # That of the coefficients of its orthonormal basis, over the errors' variance.
        self._covariance = np.eye(self._fit.rank)
        self.has_error = free > LEAST_FREE
        self.errors = residuals[self.has_error] / np.sqrt(free[self.has_error]) / self._sigma

    def allow_for_dependence(self, fit: DiagnosedFit) -> None:
        """Take the sandwich covariance of any clusters or lags that the fit has declared."""
        assert fit.regression is not None
        own, scores = fit.regression.covariance, self._scores / self._sigma
        if fit.declared or own.clusters is not None:
            labels = (
                fit.declared[0].codes if own.clusters is None else np.c_[own.clusters][fit.rows, 0]
            )
            sums = pd.DataFrame(scores).groupby(labels).sum().to_numpy()
            self._covariance = sums.T @ sums * len(sums) / max(len(sums) - 1, 1)
        elif own.kind.lower() == "hac":
            self._covariance = S_hac_simple(scores, own.options["maxlags"])

    def at(self, rows: FloatArray, deviations: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean of each new row, and the deviation of its error of prediction."""
        basis = rows @ self._fit.to_basis
        variances = deviations**2 + np.sum(basis @ self._covariance * basis, axis=1)
        return rows @ self._coefficients, self._sigma * np.sqrt(variances)
