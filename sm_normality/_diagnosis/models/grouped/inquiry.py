"""The diagnosis of one mixed model or panel: its faults, the part that has them, and its step."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from ...._equivalence.regions import coverage_frame
from ...._inputs.sample import standardise
from ...._models.families.grouped_fit import GroupedFit, width_within_units
from ...._models.families.mixed_rebuild import MixedFit
from ...._reports.summaries import format_pvalue
from ...._results.single import NormalityResults, evidence_of
from ...baseline import Baseline, specification_in
from ...causes.registry import CAUSES
from ...causes.skewness import Skewness
from ...causes.tails import HeavyTails, LightTails
from ...checks import check_frame
from ...effects import moment_frame
from ...limits import limit_of
from ...order import are_neighbours_alike
from ...prediction.request import PredictionRequest
from ...prediction.result import Prediction
from ...refit import RepairedFit
from ...remedy import Remedy
from ...words import as_sentence
from ..cause import Faults
from ..inquiry import Inquiry, cause_frame
from ..scores import extreme_rows
from ..stepwise import Stepwise
from .cause import Causes, GroupedCause
from .data import GroupedData
from .effect_causes import MissingEffects, MissingTimeEffects, OddUnits
from .error_causes import OddErrors, SerialCorrelation, UnequalSpreads
from .matters import Harm
from .mean_causes import FixedCurve, PlainTransform
from .order import in_order, named_faults
from .parts import PartsOfFit
from .prediction import predict_grouped
from .shape_causes import ShapeOfPart
from .step import GroupedStep, step_of
from .trial import base_trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROUPED_CAUSES: list[GroupedCause] = [
    MissingEffects(),
    MissingTimeEffects(),
    PlainTransform(),
    FixedCurve(),
    OddErrors(),
    OddUnits(),
    UnequalSpreads(),
    SerialCorrelation(),
    *(
        ShapeOfPart(shape, part)
        for part in ("errors", "effects")
        for shape in (Skewness(), HeavyTails(), LightTails())
    ),
]
# The effects of one unit are a dense matrix, which is too slow beyond this many.
_MOST_EFFECTS = 300
# A normal error is so many deviations out twice in a billion rows.
_GROSS = 6.0
_UNCONVERGED = "Your fit did not converge, so do not quote it; method='powell' often does."
_NEIGHBOURS = (
    "Neighbouring rows of a group are alike; if they are in time, fit a formula to data with a "
    "column named 'time'."
)


def is_of_a_grouped_fit(results: NormalityResults) -> bool:
    """Whether they are of a whole mixed model or panel, with no other groups than its own."""
    fit, evidence = specification_in(results), evidence_of(results)
    if not isinstance(fit, GroupedFit) or evidence.sample.access == "level":
        return False
    if evidence.grouped and evidence.grouped.grouping and not evidence.grouped.grouping.own:
        return False
    effects = sum(width_within_units(each, fit.units.codes) for each in fit.components)
    return effects <= _MOST_EFFECTS


class GroupedInquiry(Inquiry):
    claim = "Normality"
    faults: Faults

    def __init__(self, results: NormalityResults, reps: int, seed: int, alpha: float) -> None:
        super().__init__(results, reps, seed, alpha)
        fit = specification_in(results)
        assert isinstance(fit, GroupedFit)
        self.printed_pvalue = format_pvalue(results.pvalue, evidence_of(results).source.bounds)
        self.base = base_trial(GroupedData(fit))
        if not math.isfinite(self.base.deviance):
            raise ValueError("This fit is exact, so it has no errors to diagnose. Use fewer terms.")
        self.search = Stepwise(self.base, GROUPED_CAUSES)
        self.parts = PartsOfFit(fit, self)
        confirmed = tuple(filter(self._is_confirmed, cast(Causes, self.search.chosen)))
        self.chosen = in_order(confirmed, self.search)
        self.faults = named_faults(self.chosen, self.search)
        self.harm = Harm(self.search, self.chosen)
        has_wrong_mean = any(f.cause.transforms or f.cause.is_in_mean for f in self.faults)
        limit = limit_of(fit.response, has_wrong_mean)
        is_shown = limit and not limit.is_slight and (self.faults or self.is_rejected)
        self.limit = limit if is_shown else None

    def _is_confirmed(self, cause: GroupedCause) -> bool:
        """A few effects can mimic a shape, or inherit the errors'. Their test allows for both."""
        is_shape_of_effects = cause.is_shape and cause.part == "effects"
        return not (is_shape_of_effects and self.parts.pvalue("effects") > self.alpha)

    def opening(self) -> str:
        fit = self.base.data.fit
        is_unfinished = isinstance(fit, MixedFit) and not fit.has_converged
        return f"{super().opening()} {_UNCONVERGED}" if is_unfinished else super().opening()

    def remarks(self) -> list[str]:
        if self.limit:
            return [f"The response {self.limit.seen}, so its errors cannot be normal."]
        harm = self.harm.sentence(self.faults[0]) if self.faults else ""
        return [
            self.parts.sentence(self.faults),
            harm,
            self._of_a_gross_row(),
            self._of_neighbours(),
        ]

    def _of_a_gross_row(self) -> str:
        """A variance for its group can explain such a row away, though it may be an error."""
        errors, causes = self.base.errors, [fault.cause for fault in self.faults]
        row = int(np.abs(errors).argmax())
        if abs(errors[row]) < _GROSS or not any(cause.is_in_spread for cause in causes):
            return ""
        if any(cause.sets_rows_aside or cause.is_shape or cause.transforms for cause in causes):
            return ""
        named = as_sentence(self.base.data.name_rows([row]))
        return f"{named} is {abs(errors[row]):.1f} deviations out, so check it."

    def _of_neighbours(self) -> str:
        """Of rows that have no time, and so were not searched for serial correlation."""
        data = self.base.data
        if data.time is not None or any(c.can_be_mended(data.fit) for c in self.chosen):
            return ""
        as_given = np.lexsort([data.rows, data.units])
        return _NEIGHBOURS if are_neighbours_alike(self.base.errors[as_given]) else ""

    @cached_property
    def _step(self) -> GroupedStep:
        """Outliers that lead are all that it changes; otherwise they are left for later."""
        faults = self.faults[:1]
        if not self._leads_with_outliers:
            others = (fault for fault in self.faults if not fault.cause.sets_rows_aside)
            faults = tuple(fault for fault in others if not self.harm.is_slight(fault))
        return step_of(self.base.data, faults, self.chosen)

    @property
    def _leads_with_outliers(self) -> bool:
        return bool(self.faults) and self.faults[0].cause.sets_rows_aside

    def choose_remedy(self) -> Remedy:
        step, harm, faults = self._step, self.harm, self.faults
        if self.limit:
            is_count = self.limit.kind == "count"
            model = "a Poisson or negative binomial model" if is_count else self.limit.model
            return Remedy(f"use {model}, with effects for the groups, as R's brms can")
        if self._leads_with_outliers:
            return step.without_rows(faults[0], is_kept=harm.moved_by(faults[0]) is None)
        return step.changed() or step.kept(faults, harm.has_wrong_errors)

    def refit(self) -> RepairedFit:
        return self._step.refit()

    def predict(self, cause: str | None, request: PredictionRequest) -> Prediction:
        in_turn = tuple(sorted(self.chosen, key=lambda each: (each.is_in_spread, each.turn)))
        return predict_grouped(self.search, in_turn, cause, request)

    def frames(self) -> dict[str, pd.DataFrame]:
        data, evidence = self.base.data, evidence_of(self.results)
        z = standardise(evidence.source.tested_values(evidence.sample))[0]
        missing = {cause.name: "Not sought in this fit" for cause in (*GROUPED_CAUSES, *CAUSES)}
        missing |= {cause.name: "Not found" for cause in self.search.causes}
        named = np.array(self.faults[0].rows if self.faults else (), np.intp)
        return {
            "causes": cause_frame(self.faults, self.search.alone, missing),
            "moments": moment_frame(z),
            "coverage": coverage_frame(z),
            "extremes": extreme_rows(data.y, self.base.errors, data.labels, self.alpha, named),
            "checks": check_frame(Baseline(self.results), self.parts.tested),
        }

    def plot(self) -> Figure:
        from .drawing import plot_grouped

        return plot_grouped(self, self.faults, self.base, self.parts.tested)
