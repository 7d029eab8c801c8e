"""The diagnosis of a mixed model, a panel, a likelihood or a forecast."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from statsmodels.iolib.summary import Summary

from ..._blas import repeatable_arithmetic
from ..._calibration.result import CalibrationResults
from ..._reports.diagnosis import summarise_calibration_diagnosis
from ..._reports.summaries import format_bounded
from ..._results.single import NormalityResults
from ..._warnings import keeps_filters, own_warnings
from ..prediction.request import PredictionRequest
from ..prediction.result import Prediction
from ..refit import RepairedFit
from ..result import NOTHING_TO_REPAIR, OTHER_ADVICE, Diagnosis
from .forecast.exog import Exog
from .forecast.inquiry import ForecastInquiry
from .grouped.inquiry import GroupedInquiry
from .inquiry import Inquiry
from .likelihood.inquiry import LikelihoodInquiry

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def _searching() -> Iterator[None]:
    """A search tries models that overflow or fail, which is nothing for the user to hear of."""
    with repeatable_arithmetic(), own_warnings("ignore"), np.errstate(all="ignore"):
        yield


@dataclass(frozen=True, eq=False, repr=False)
class ModelDiagnosis(Diagnosis):
    """One whose causes were sought in a whole model, by an `Inquiry`."""

    # A forecast's, with a row for each that was tested.
    _exog: Exog | None = None

    @cached_property
    def _inquiry(self) -> Inquiry:
        with _searching():
            return _open(self.results, self._exog, self.reps, self.seed, self._alpha)

    @cached_property
    def _inference(self) -> None:
        return None

    @cached_property
    def _refit(self) -> RepairedFit:
        with _searching():
            if (remedy := self._inquiry.remedy) is None:
                raise ValueError(NOTHING_TO_REPAIR)
            if remedy.code is None:
                raise ValueError(f"There is no repair that refit() can make. {remedy}")
            made = self._inquiry.refit()
        is_same = str(remedy) == self.next_step
        return made if is_same else RepairedFit(made.repaired, [OTHER_ADVICE, *made.doubts])

    def _prediction(self, request: PredictionRequest) -> Prediction:
        with _searching():
            return self._inquiry.predict(self.cause, request)

    def plot(self) -> Figure:
        with _searching():
            return self._inquiry.plot()

    plot.__doc__ = Diagnosis.plot.__doc__


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationDiagnosis(ModelDiagnosis):
    """Of a likelihood or a forecast, whose `results` are those of a calibration test."""

    @property
    def _printed_pvalue(self) -> str:
        return format_bounded(self.results.pvalue, self.results._evidence.floor)

    @property
    def _shown(self) -> dict[str, str]:
        return {}

    def summary(self) -> Summary:
        frames = self.causes, self.coverage, self.checks
        tested = f"{self.results._evidence.tested} (n = {self.results.nobs})"
        return summarise_calibration_diagnosis(
            self.results.series, tested, self._opening, *frames, self.notes
        )

    summary.__doc__ = Diagnosis.summary.__doc__


def _open(
    results: NormalityResults | CalibrationResults,
    exog: Exog | None,
    reps: int,
    seed: int,
    alpha: float,
) -> Inquiry:
    if isinstance(results, NormalityResults):
        return GroupedInquiry(results, reps, seed, alpha)
    if results._evidence.claimant == "model":
        return LikelihoodInquiry(results, reps, seed, alpha)
    return ForecastInquiry(results, reps, seed, alpha, exog)


@keeps_filters
def diagnose_model(
    results: NormalityResults | CalibrationResults,
    exog: Exog | None,
    reps: int,
    seed: int,
    alpha: float,
) -> Diagnosis:
    with _searching():
        inquiry = _open(results, exog, reps, seed, alpha)
        verdict, remedy, frames = inquiry.verdict, inquiry.remedy, inquiry.frames()
    cause, second, *_ = [fault.cause.name for fault in inquiry.faults] + [None, None]
    kind = ModelDiagnosis if isinstance(results, NormalityResults) else CalibrationDiagnosis
    diagnosis = kind(
        cause=cause or ("unexplained" if inquiry.is_rejected else None),
        second_cause=None if second == cause else second,
        verdict=verdict,
        next_step=str(remedy) if remedy else None,
        results=results,
        **frames,
        reps=reps,
        seed=seed,
        notes=(*results.notes, *inquiry.notes()),
        _alpha=alpha,
        _brief_step=remedy.brief if remedy else "",
        _is_of_returns=False,
        _exog=exog,
        _at_horizon=inquiry.at_horizon(),
    )
    vars(diagnosis)["_inquiry"] = inquiry
    return diagnosis
