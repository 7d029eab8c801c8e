"""
The diagnosis of one forecast: where it fails, how often it holds there, and its recalibration.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...._calibration.forecasts import BY_ITS_TIES
from ...._calibration.result import CalibrationResults, randomised_residuals
from ...._code.expressions import NoCode
from ...._inputs.labels import format_label, quote_label
from ...._reports.summaries import format_bounded, pvalue_phrase
from ...horizons import AtHorizon
from ...prediction.request import PredictionRequest
from ...prediction.result import Prediction
from ...refit import RepairedFit
from ...remedy import IF_IN_TIME, Remedy
from ...words import as_sentence
from ..inquiry import Inquiry, cause_frame, check_rows
from ..scores import extreme_rows, least_distances, score_moments
from .exog import Exog
from .overall_causes import Bias, HeavyTailed, LightTailed, OddValues, Skewed, WrongSpread
from .region_causes import (
    BiasByVariable,
    BiasFromADate,
    BySeason,
    SpreadByVariable,
    SpreadFromADate,
)
from .run_causes import RunsOfBreaches, RunsOnOneSide
from .searched import ForecastCause, ForecastFault, Searched

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Where the test has not rejected, a finding needs this share of its level. An ideal forecast then
# gets a cause little more often than it is rejected.
_SHARE_OF_ALPHA = 0.2
# Evidence that agrees to so many decimals differs only by rounding.
_EVIDENCE_DECIMALS = 6
_BY_TIES = "The quantiles may be right: the rejection rests on the counts that equal them."
FORECAST_CAUSES: list[ForecastCause] = [
    SpreadByVariable(),
    BiasByVariable(),
    BiasFromADate(),
    SpreadFromADate(),
    BySeason(),
    RunsOfBreaches(),
    RunsOnOneSide(),
    OddValues(),
    Bias(),
    WrongSpread(),
    Skewed(),
    HeavyTailed(),
    LightTailed(),
]


class ForecastInquiry(Inquiry):
    faults: tuple[ForecastFault, ...]
    # An overall fault that its verdict also mentions.
    _beside: ForecastFault | None

    def __init__(
        self, results: CalibrationResults, reps: int, seed: int, alpha: float, exog: Exog | None
    ) -> None:
        super().__init__(results, reps, seed, alpha)
        self.searched = Searched(results, exog, reps, seed)
        has_horizon = results.horizon != 1 and not self.searched.kept.is_path
        self._ahead = f"{results.horizon} steps ahead" if has_horizon else ""
        self.claim = f"The forecast's distribution {self._ahead}".strip()
        self.printed_pvalue = format_bounded(results.pvalue, results._evidence.floor)
        self._floor = 1 / (reps + 1)  # The least p-value of its search.
        strict = max(_SHARE_OF_ALPHA * alpha, self._floor)
        # A rejection that rests on a guess of how ties are split is no evidence of any fault.
        self._is_by_ties = any(note.kind == BY_ITS_TIES for note in results._evidence.notes)
        is_evidence = self.is_rejected and not self._is_by_ties
        level = alpha if is_evidence else strict
        self._found = [
            each for cause in FORECAST_CAUSES for each in cause.find_all(self.searched, level)
        ]
        # A fault in some rows also shows in all of them together, so it comes first.
        local = [each for each in self._found if not each.cause.is_overall and each.pvalue <= level]
        overall = [each for each in self._found if each.cause.is_overall and each.pvalue <= strict]
        self.faults, self._beside = (), None
        if local:
            self.faults = (max(local, key=self._strength),)
            # A wrong spread in some rows does not explain a bias in them all.
            if self.faults[0].cause.is_in_spread:
                self._beside = next(
                    (each for each in overall if isinstance(each.cause, Bias)), None
                )
        elif overall and is_evidence:
            self.faults = (min(overall, key=_precedence),)

    def at_horizon(self) -> AtHorizon:
        evidence, pvalue = self.results._evidence, self.results.pvalue
        is_at_floor = pvalue <= evidence.floor
        if self.searched.scanned:
            of_search = min(each.pvalue for each in self.searched.scanned)
            is_at_floor |= of_search <= self._floor
            # Bonferroni's bound, with the weights by which a cause is named.
            pvalue = min((1 + _SHARE_OF_ALPHA) * min(pvalue, of_search / _SHARE_OF_ALPHA), 1)
        has_cause = bool(self.faults) or self.is_rejected
        return AtHorizon(
            self.results.horizon, pvalue, self.alpha, has_cause, is_at_floor, evidence.coverage
        )

    def _strength(self, fault: ForecastFault) -> tuple[float, int]:
        """Of two aspects that cut the rows alike, the earlier is the stronger."""
        place = [each.aspect for each in self.searched.scanned].index(fault.aspect)
        return round(fault.evidence, _EVIDENCE_DECIMALS), -place

    def _of_search(self, pvalue: float) -> str:
        return pvalue_phrase(format_bounded(pvalue, self._floor))

    def opening(self) -> str:
        """A fault in some rows leads, with the p-value of the search."""
        if not self.faults or self.faults[0].cause.is_overall:
            return super().opening()
        (fault,) = self.faults
        text = as_sentence(", ".join(filter(None, (self._ahead, fault.gist))))
        text += f" ({self._of_search(fault.pvalue)} for the whole search)"
        if not self.is_rejected:
            text += f", though it passes overall ({pvalue_phrase(self.printed_pvalue)})"
        elif self._beside:
            text += f"; and overall {self._beside.gist}"
        return f"{text}."

    def remarks(self) -> list[str]:
        if not self.faults:
            return [_BY_TIES if self._is_by_ties else self._of_the_search()]
        (fault,) = self.faults
        if fault.region is None:
            detail = f"{as_sentence(fault.detail)}." if fault.detail else ""
            return [detail, self._of_the_search() if fault.cause.is_overall else ""]
        return [fault.region.sentence("There" if fault.aspect else as_sentence(fault.region.words))]

    def _of_the_search(self) -> str:
        if not self.searched.scanned:
            why = "too few rows" if self.searched.terms else "too little variety in its scores"
            return f"It has {why} to say where it fails." if self.is_rejected else ""
        least = min(each.pvalue for each in self.searched.scanned)
        phrase = self._of_search(least)
        if least <= self.alpha:
            return (
                f"The search of its regions gives {phrase}, too little to name one; see its checks."
            )
        return f"No region is clearly worse than the rest ({phrase})."

    def choose_remedy(self) -> Remedy:
        if not self.faults and self._is_by_ties:
            return Remedy(
                "test the forecast's distribution or its draws, in place of its quantiles"
            )
        if not self.faults:
            return Remedy("see where its plots leave their bands, and test it again on more rows")
        (fault,) = self.faults
        lead = IF_IN_TIME if fault.cause.is_in_order and not self.searched.is_time else ""
        try:
            action, written = fault.step()
        except NoCode:
            return Remedy(fault.cause.advice, lead=lead)
        after = f"{self.searched.of_names(fault.aspect)} Judge the change on later rows."
        return Remedy(action, written.code, written.setup, lead, after=after)

    def refit(self) -> RepairedFit:
        assert self.remedy is not None and self.remedy.code is not None
        return RepairedFit(self.searched.recalibration.for_the_user(self.remedy.code.run()), [])

    def predict(self, cause: str | None, request: PredictionRequest) -> Prediction:
        raise ValueError(
            "This is the diagnosis of a forecast, and has no model to predict from. refit() "
            "recalibrates the forecast, and the code of next_step does the same to later ones."
        )

    def notes(self) -> list[str]:
        return self.searched.notes

    def frames(self) -> dict[str, pd.DataFrame]:
        results, evidence = self.results, self.results._evidence
        missing = {
            cause.name: "Not found, or not sought in these rows" for cause in FORECAST_CAUSES
        }
        regions = [fault.region.frame() for fault in self.faults if fault.region]
        scores = least_distances(evidence.scores)
        return {
            "causes": cause_frame(self.faults, self._found, missing),
            "moments": score_moments(results, evidence.forecast.timing is not None),
            "coverage": pd.concat(
                [results.coverage, *(each for each in regions if each is not None)]
            ),
            "extremes": extreme_rows(
                evidence.forecast.y, scores, evidence.index, self.alpha, np.empty(0, np.intp)
            ),
            "checks": check_rows(self._checks()),
        }

    def _checks(self) -> dict[str, tuple[str, float, float, str]]:
        """Each aspect's larger finding. Its p-value allows for the whole search."""
        rows: dict[str, tuple[str, float, float, str]] = {}
        for each in sorted(self.searched.scanned, key=lambda each: (each.pvalue, -each.statistic)):
            runs = "Runs of breaches" if each.part == "spread" else "Runs on one side"
            label, hypothesis = runs, "There are none"
            if each.aspect:
                label, hypothesis = each.aspect.label, f"One {each.part} throughout"
            rows.setdefault(label, (hypothesis, each.statistic, each.pvalue, ""))
        return rows

    def plot(self) -> Figure:
        from ..drawing import plot_scores

        evidence, fault = self.results._evidence, next(iter(self.faults), None)
        drawn = randomised_residuals(evidence.scores, self.results.seed)
        aspect = fault.aspect if fault else None
        region = fault.region if fault else None
        marked = (region.rows, as_sentence(region.words)) if region else None
        if aspect is None or aspect.kind == "time":
            places = np.arange(len(drawn), dtype=float)
            along, index = ("Time", evidence.index) if self.searched.is_dated else ("Row", None)
            return plot_scores(self, places, drawn, along, index=index, region=marked)
        groups = None
        if aspect.categories is not None:
            is_quoted = aspect.name_of is quote_label
            groups = list(map(format_label if is_quoted else aspect.name_of, aspect.categories))
        along = as_sentence(aspect.words)
        return plot_scores(self, aspect.values, drawn, along, groups=groups, region=marked)


def _precedence(fault: ForecastFault) -> tuple[bool, float]:
    """A few wild values give the moments any shape; otherwise the clearest fault comes first."""
    return not isinstance(fault.cause, OddValues), -fault.evidence
