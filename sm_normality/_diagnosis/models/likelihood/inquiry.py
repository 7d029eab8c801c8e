"""The diagnosis of one likelihood model: its faults, whether they matter, and its step."""

from __future__ import annotations

import math
from dataclasses import replace
from operator import methodcaller
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from ...._calibration.result import CalibrationResults, randomised_residuals
from ...._models.families.regression.covariance import usual_lags
from ...._reports.summaries import format_bounded
from ...._statistics.long_run import lag_sums
from ...refit import RepairedFit
from ...regression.variables import Variable
from ...remedy import Remedy
from ...words import figure
from ..cause import Fault, Faults, ModelCause
from ..inquiry import MOST_NAMED, TOLERABLE_ERRORS, Inquiry, cause_frame, check_rows
from ..outliers import Moved, checking, most_moved, of_outliers
from ..scores import extreme_rows, least_distances, score_moments
from ..stepwise import Stepwise
from . import step
from .counts import CountModel, dispersion_of, is_of_counts, zeros_of
from .law_causes import (
    DispersionCause,
    Overdispersion,
    Underdispersion,
    VarianceFunction,
    Zeros,
    estimates_dispersion,
)
from .mean_causes import (
    Curve,
    FixedSeason,
    LinearTrend,
    Link,
    OddRows,
    SerialDependence,
    has_shares,
)
from .trial import base_trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIKELIHOOD_CAUSES: list[ModelCause] = [
    Overdispersion(),
    Underdispersion(),
    Zeros(),
    VarianceFunction(),
    Curve(),
    Link(),
    OddRows(),
    LinearTrend(),
    FixedSeason(),
    SerialDependence(),
]
# Fitted means that are off by a smaller share, or probabilities by less, change few conclusions.
_TOLERABLE_MEANS, _TOLERABLE_SHARES = 0.05, 0.01
# A dispersion within this factor of 1 explains no rejection.
_MILD = 1.2
_FOR_PROBABILITIES = "It matters mainly for predicted probabilities."


class LikelihoodInquiry(Inquiry):
    faults: Faults

    def __init__(self, results: CalibrationResults, reps: int, seed: int, alpha: float) -> None:
        super().__init__(results, reps, seed, alpha)
        evidence = results._evidence
        assert evidence.fit is not None
        self.claim = f"The {evidence.fit.law_name} model"
        self.printed_pvalue = format_bounded(results.pvalue, evidence.floor)
        self.base = base_trial(evidence.fit)
        if not np.ptp(self.base.data.y):
            raise ValueError("The response has one value, so there is nothing to diagnose.")
        self.search = Stepwise(self.base, LIKELIHOOD_CAUSES)
        named = sorted(self.search.chosen, key=self._is_harmless)[:MOST_NAMED]
        self._in_turn = self.search.path(tuple(sorted(named, key=lambda cause: cause.turn)))
        if not self._in_turn and self.is_rejected and (mild := self._mild_dispersion()):
            self._in_turn, named = (mild,), [mild.cause]
        self.faults = tuple(sorted(self._in_turn, key=lambda fault: named.index(fault.cause)))

    def _is_harmless(self, cause: ModelCause) -> bool:
        """Whether it is outliers that move no coefficient."""
        fault = self.search.after((), cause)
        is_known = cause.sets_rows_aside and self.base.data.specification is not None
        return bool(is_known and fault and self._moved_by(fault) is None)

    def _mild_dispersion(self) -> Fault | None:
        """One that Pearson's test finds and a likelihood does not, as where counts are small."""
        fault = next((f for f in self.search.alone if isinstance(f.cause, DispersionCause)), None)
        if fault is None or self.base.parameters > self.base.likelihood.indices[0].basis.shape[1]:
            return None
        dispersion, pvalue = self._dispersion_check()
        if pvalue > self.alpha or max(dispersion, 1 / dispersion) < _MILD:
            return None
        gist, mend = f"{fault.gist}, on modest evidence", methodcaller("estimate_scale", dispersion)
        return replace(fault, gist=gist, mend=mend)

    @property
    def _own_errors(self) -> str:
        """The fit's standard errors in words, if they allow for any dispersion."""
        model = self.base.data.specification
        if model is None:
            return ""
        if not model.covariance.is_classical:
            return f"{model.covariance.kind} errors"
        return "quasi-likelihood errors" if model.scale else ""

    def _is_declared(self, fault: Fault) -> bool:
        """Whether the fit's standard errors already allow for it."""
        model = self.base.data.specification
        if isinstance(fault.cause, SerialDependence):
            return model is not None and model.covariance.allows_dependence
        return isinstance(fault.cause, DispersionCause) and bool(self._own_errors)

    def remarks(self) -> list[str]:
        if self.faults:
            unallowed = (fault for fault in self.faults if not self._is_declared(fault))
            return [self._whether_it_matters(next(unallowed, self.faults[0]))]
        if self.results._evidence.is_binary and not self.is_rejected:
            return ["No regressor shows a curve, and a binary outcome can show little else."]
        return []

    def _whether_it_matters(self, fault: Fault) -> str:
        cause = fault.cause
        if self._is_declared(fault):
            return f"Your {self._own_errors} allow for that, so it matters only for prediction."
        if isinstance(cause, DispersionCause):
            return _of_errors(math.sqrt(dispersion_of(self.base)))
        if isinstance(cause, SerialDependence):
            return _of_errors(self._hac_ratio())
        if isinstance(cause, Zeros):
            # A law with a dispersion of its own has put the zeros into that.
            has_own = self._own_errors or estimates_dispersion(self.base.likelihood)
            return (
                _FOR_PROBABILITIES if has_own else _of_errors(math.sqrt(dispersion_of(self.base)))
            )
        if cause.sets_rows_aside:
            is_known = self.base.data.specification is not None
            return of_outliers(self._moved_by(fault), len(fault.rows)) if is_known else ""
        if not cause.is_in_mean:
            return "It matters for prediction intervals, and for the weight that each row gets."
        opening = "It matters little" if self._is_slight(fault) else "It matters"
        if has_shares(self.base):
            return f"{opening}: the fitted probabilities are off by {fault.size:.2g} on average."
        share = f"{fault.size:.0%}" if fault.size >= 0.01 else "under 1%"
        return f"{opening}: the fitted means are off by {share} on average."

    def _is_slight(self, fault: Fault) -> bool:
        least = _TOLERABLE_SHARES if has_shares(self.base) else _TOLERABLE_MEANS
        return fault.cause.is_in_mean and fault.size < least

    def _influences(self) -> tuple[np.ndarray, np.ndarray]:
        """
        Each row's part in the error of each coefficient that is read; and their standard errors.
        """
        regressors, working = self.base.data.regressors, self.base.working
        columns = regressors.columns
        if self.base.likelihood.has_thresholds:
            columns = np.column_stack([columns, np.ones(len(columns))])
        inverse = np.linalg.pinv(columns * working.sqrt_weights[:, None])[regressors.read_columns]
        return inverse * working.residuals, np.linalg.norm(inverse, axis=1)

    def _hac_ratio(self) -> float:
        """The most by which HAC errors exceed those for independent rows."""
        influences, errors = self._influences()
        lags = usual_lags(influences.shape[1])
        sums = lag_sums(self.base.data.timeline.timing.spread(influences), lags)
        variances = sums[:, 0] + 2 * sums[:, 1:] @ (1 - np.arange(1, lags + 1) / (lags + 1))
        own = sums[:, 0] if self._own_errors else errors**2
        return float(np.sqrt(variances / own).max())

    def _moved_by(self, fault: Fault) -> Moved | None:
        data, regressors = self.base.data, self.base.data.regressors
        model = data.specification
        assert model is not None
        others = ~np.isin(data.rows, data.rows[list(fault.rows)])
        offset = np.broadcast_to(model.offset, len(model.regressors))[data.rows]
        indices = np.column_stack([each.mean_index - offset for each in (self.base, fault.trial)])
        both = np.linalg.lstsq(regressors.columns[others], indices[others], rcond=None)[0]
        names = [model.names[column] for column in regressors.read_columns]
        before, after = both[regressors.read_columns].T
        return most_moved(names, before, after, self._influences()[1])

    def _dispersion_check(self) -> tuple[float, float]:
        """The dispersion, and a two-sided p-value from the chi-square of Pearson's statistic."""
        dispersion = dispersion_of(self.base)
        degrees = max(len(self.base.data.y) - self.base.parameters, 1)
        below = stats.chi2.cdf(dispersion * degrees, degrees)
        return dispersion, float(2 * min(below, 1 - below))

    def choose_remedy(self) -> Remedy:
        data, model = self.base.data, self.base.data.specification
        keep = (
            f"keep your model and its {self._own_errors}" if self._own_errors else "keep your model"
        )
        if not self.faults:
            action = keep if self._own_errors else f"{keep}, but doubt its prediction intervals"
            return step.kept(data, action, "See where its plots leave their bands.")
        first = self.faults[0]
        if first.cause.sets_rows_aside:
            without = step.changed(data, (first,))
            named = data.timeline.some_places(first.rows)
            return checking(without, named, "row", len(first.rows), self._is_harmless(first.cause))
        wanted = tuple(
            f for f in self._in_turn if not (f.cause.sets_rows_aside or self._is_slight(f))
        )
        if any(not self._is_declared(fault) for fault in wanted):
            remedy = step.changed(data, wanted)
            # Another form of a variance that is estimated already is not worth another library.
            is_only_a_form = all(isinstance(fault.cause, DispersionCause) for fault in wanted)
            if remedy.code or not (is_only_a_form and estimates_dispersion(self.base.likelihood)):
                return remedy
            return step.kept(data, keep, "statsmodels could not fit the other form.")
        dispersed = tuple(f for f in wanted if isinstance(f.trial.likelihood, CountModel))
        dispersed = tuple(f for f in dispersed if isinstance(f.cause, DispersionCause))
        if dispersed and model and not (model.scale or model.is_weighted):
            other = step.changed(data, dispersed)
            if other.code and not other.is_unchanged:
                return replace(other, first=keep, lead="For the probability of each count,")
        return step.kept(data, keep)

    def refit(self) -> RepairedFit:
        assert self.remedy is not None and self.remedy.code is not None
        return RepairedFit(self.remedy.code.run(), [])

    def frames(self) -> dict[str, pd.DataFrame]:
        base, data = self.base, self.base.data
        missing = {cause.name: "The data do not lean that way" for cause in self.search.causes}
        named = np.array([row for fault in self.faults for row in fault.rows], np.intp)
        scores = least_distances(self.results._evidence.scores)[data.order]
        return {
            "causes": cause_frame(self.faults, self.search.alone, missing),
            "moments": score_moments(self.results, data.is_time),
            "coverage": self.results.coverage,
            "extremes": extreme_rows(base.data.y, scores, data.timeline.labels, self.alpha, named),
            "checks": check_rows(self._checks()),
        }

    def _checks(self) -> dict[str, tuple[str, float, float, str]]:
        rows = {}
        if is_of_counts(self.base.likelihood):
            rows["Dispersion"] = "It is 1", *self._dispersion_check(), "Pearson's, by a chi-square"
            seen, expected, deviation = zeros_of(self.base)
            pvalue = 2 * stats.norm.sf(max(abs(seen - expected) - 0.5, 0) / (deviation or math.inf))
            rows["Zeros"] = (
                "As many as expected",
                seen,
                pvalue,
                f"{seen:,} seen, {expected:,.1f} expected",
            )
        if serial := self.results._evidence.autocorrelation:
            rows["Ljung-Box"] = (
                "No autocorrelation",
                serial.statistic,
                serial.pvalue,
                f"{serial.lags} lags",
            )
        return rows

    def plot(self) -> Figure:
        from ..drawing import plot_scores

        data = self.base.data
        drawn = randomised_residuals(self.results._evidence.scores, self.results.seed)[data.order]
        source = next((f.source for f in self.faults if f.source), Variable(self.base.mean_index))
        assert isinstance(source, Variable)
        along = "Linear predictor" if source.name is None else str(source.name)
        named = {row: data.timeline.place(row) for fault in self.faults for row in fault.rows}
        return plot_scores(self, source.values, drawn, along, named=named)


def _of_errors(ratio: float) -> str:
    """`ratio` is of the right standard errors to the fit's."""
    factor = max(ratio, 1 / ratio)
    if factor < TOLERABLE_ERRORS:
        return _FOR_PROBABILITIES
    side = "small" if ratio > 1 else "large"
    return f"It matters: the standard errors are too {side}, by a factor of {figure(factor, 2)}."
