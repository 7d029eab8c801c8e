"""The diagnosis of one likelihood model: its faults, whether they matter, and its step."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from operator import methodcaller
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from scipy import stats

from ...._calibration.result import CalibrationResults, randomised_residuals
from ...._inputs.sorting import is_monotone, seems_sorted
from ...._reports.summaries import format_bounded
from ...._typing import FloatArray
from ...order import are_neighbours_alike
from ...prediction.request import PredictionRequest
from ...prediction.result import Prediction
from ...refit import RepairedFit
from ...regression.variables import Variable
from ...remedy import Remedy
from ..cause import Fault, Faults
from ..inquiry import MOST_NAMED, Inquiry, cause_frame, check_rows
from ..outliers import OutlierCause, checking
from ..scores import extreme_rows, least_distances, score_moments
from ..stepwise import Stepwise
from . import step
from .cause import LikelihoodCause, cause_of
from .counts import CountModel, dispersion_of, is_of_counts, zeros_of
from .law_causes import (
    Overdispersion,
    Underdispersion,
    VarianceFunction,
    Zeros,
    estimates_dispersion,
)
from .matters import own_errors
from .mean_causes import (
    Curve,
    FixedSeason,
    LinearTrend,
    Link,
    OddRows,
    SerialDependence,
    tamed_residuals,
)
from .prediction import predict_likelihood
from .trial import base_trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIKELIHOOD_CAUSES: list[LikelihoodCause] = [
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
# A dispersion within this factor of 1 explains no rejection.
_MILD = 1.2
# In deviations of a sign test. Rows that are not sorted turn too often to get so far.
_ONE_WAY = 3.0
# So many are worth a look, where nothing else is known.
_WORST_ROWS = 2
_NEIGHBOURS = (
    "Neighbouring rows are alike; if they are repeated measures or in time, cluster the errors or "
    "give the rows dates."
)
_CLUSTER = "allow for any dependence between its rows, as cov_type='cluster' does"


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
        chosen = cast(tuple[LikelihoodCause, ...], self.search.chosen)
        named = sorted(chosen, key=self._are_harmless_rows)[:MOST_NAMED]
        self._in_turn = self._faults_in_turn(tuple(sorted(named, key=lambda cause: cause.turn)))
        if not self._in_turn and self.is_rejected and (mild := self._mild_dispersion()):
            self._in_turn, named = (mild,), [cause_of(mild)]
        self.faults = tuple(sorted(self._in_turn, key=lambda fault: named.index(cause_of(fault))))

    def _faults_in_turn(self, causes: tuple[LikelihoodCause, ...]) -> Faults:
        """Outliers are set aside first, but only those that the other fault does not explain."""
        if len(causes) == 2 and isinstance(first := causes[0], OutlierCause):
            unexplained = self.search.after(causes[1:], first)
            outliers = unexplained and first.known(self.base, unexplained.rows)
            if outliers and (second := causes[1].find(outliers.trial)):
                return outliers, second
        return self.search.path(causes)

    def _are_harmless_rows(self, cause: LikelihoodCause) -> bool:
        """Whether it is outliers that move no coefficient."""
        fault = self.search.after((), cause)
        return bool(cause.sets_rows_aside and fault and cause.is_slight(fault, self.base))

    def _mild_dispersion(self) -> Fault | None:
        """One that Pearson's test finds and a likelihood does not, as where counts are small."""
        fault = next((each for each in self.search.alone if cause_of(each).is_dispersion), None)
        if fault is None or self.base.parameters > self.base.likelihood.indices[0].basis.shape[1]:
            return None
        dispersion, pvalue = self._dispersion_check()
        if pvalue > self.alpha or max(dispersion, 1 / dispersion) < _MILD:
            return None
        gist, mend = f"{fault.gist}, on modest evidence", methodcaller("estimate_scale", dispersion)
        return replace(fault, gist=gist, mend=mend)

    def _unallowed(self, faults: Faults) -> Faults:
        """Those that the fit's standard errors do not allow for."""
        return tuple(fault for fault in faults if not cause_of(fault).is_allowed_for(self.base))

    @cached_property
    def _ignores_neighbours(self) -> bool:
        """Whether rows that it takes for independent are alike, even once it is mended."""
        data, model = self.base.data, self.base.data.specification
        if data.is_time or (model and model.covariance.allows_dependence):
            return False
        has_zeros_apart = is_monotone(np.sign(data.y - data.y.min()))
        if has_zeros_apart or seems_sorted(data.y):
            return False
        path = self.search.path(self.search.chosen)
        trial = path[-1].trial if path else self.base
        # The repeats of a weighted row are no neighbours.
        firsts = np.unique(data.rows, return_index=True)[1]
        residuals = tamed_residuals(trial)[firsts]
        return not _mostly_go_one_way(residuals) and are_neighbours_alike(residuals)

    def remarks(self) -> list[str]:
        doubts = [cause_of(fault).doubt(fault, self.base) for fault in self.faults]
        return [
            self._whether_it_matters(),
            *doubts,
            _NEIGHBOURS if self._ignores_neighbours else "",
        ]

    def _whether_it_matters(self) -> str:
        if unallowed := self._unallowed(self.faults):
            return cause_of(unallowed[0]).whether_it_matters(unallowed[0], self.base)
        if self.faults:
            return (
                f"Your {own_errors(self.base)} allow for that, so it matters mainly for prediction."
            )
        if self.results._evidence.is_binary and not self.is_rejected:
            return "No regressor shows a curve, and a binary outcome can show little else."
        return ""

    def _dispersion_check(self) -> tuple[float, float]:
        """The dispersion, and a two-sided p-value from the chi-square of Pearson's statistic."""
        dispersion = dispersion_of(self.base)
        degrees = max(len(self.base.data.y) - self.base.parameters, 1)
        below = stats.chi2.cdf(dispersion * degrees, degrees)
        return dispersion, float(2 * min(below, 1 - below))

    def choose_remedy(self) -> Remedy:
        if not self.faults:
            return self._kept(self._doubt(), "See where its plots leave their bands.")
        if (first := self.faults[0]).cause.sets_rows_aside:
            data, is_kept = self.base.data, self._are_harmless_rows(cause_of(first))
            named = data.timeline.some_places(first.rows)
            return checking(step.changed(data, (first,)), named, "row", len(first.rows), is_kept)
        others = (fault for fault in self._in_turn if not fault.cause.sets_rows_aside)
        wanted = tuple(fault for fault in others if not cause_of(fault).is_slight(fault, self.base))
        return self._changed(wanted) if self._unallowed(wanted) else self._for_prediction(wanted)

    def _doubt(self) -> str:
        """Of a rejection without a cause. A binary outcome can hardly make a clear outlier."""
        if self.results._evidence.is_binary:
            worst = np.argsort(-np.abs(self.base.working.residuals), kind="stable")[:_WORST_ROWS]
            named = self.base.data.timeline.places(sorted(worst.tolist()))
            return f", but check {named}, which it fits worst"
        return "" if own_errors(self.base) else ", but doubt its prediction intervals"

    @property
    def _keep(self) -> str:
        errors = own_errors(self.base)
        return f"keep your model and its {errors}" if errors else "keep your model"

    def _kept(self, doubt: str = "", after: str = "") -> Remedy:
        if self._ignores_neighbours:
            kept = step.kept(self.base.data, "keep your model", after)
            return replace(kept, first=_CLUSTER, lead="If its rows are independent,")
        return step.kept(self.base.data, self._keep + doubt, after)

    def _changed(self, wanted: Faults) -> Remedy:
        """Another form of a variance that is estimated already is not worth another library."""
        remedy = step.changed(self.base.data, wanted)
        are_dispersions = all(cause_of(fault).is_dispersion for fault in wanted)
        if remedy.code or not (are_dispersions and estimates_dispersion(self.base.likelihood)):
            return remedy
        return self._kept(after=f"To gain a little, {wanted[0].advice}.")

    def _for_prediction(self, allowed: Faults) -> Remedy:
        """Robust errors mend its inference, but only another law gives each count's probability."""
        model = self.base.data.specification
        of_laws = (fault for fault in allowed if isinstance(fault.trial.likelihood, CountModel))
        dispersed = tuple(fault for fault in of_laws if cause_of(fault).is_dispersion)
        if dispersed and model and not (model.scale or model.is_weighted):
            other = step.changed(self.base.data, dispersed)
            if other.code and not other.is_unchanged:
                return replace(other, first=self._keep, lead="For the probability of each count,")
        return self._kept()

    def refit(self) -> RepairedFit:
        assert self.remedy is not None and self.remedy.code is not None
        return RepairedFit(self.remedy.code.run(), [])

    def predict(self, cause: str | None, request: PredictionRequest) -> Prediction:
        causes = self.search.chosen or tuple(fault.cause for fault in self.faults)
        in_turn = tuple(sorted(causes, key=lambda each: each.turn))
        return predict_likelihood(self.search, in_turn, cause, request, self.seed)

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
                f"{seen:,.0f} seen, {expected:,.1f} expected",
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


def _mostly_go_one_way(residuals: FloatArray) -> bool:
    """
    Whether they rise far more often than they fall, or the reverse, by a sign test.

    They do where each cell's rows are sorted by their response. Dependence has no direction.
    """
    signs = np.sign(np.diff(residuals))
    return bool(abs(signs.sum()) >= _ONE_WAY * math.sqrt(np.count_nonzero(signs)))
