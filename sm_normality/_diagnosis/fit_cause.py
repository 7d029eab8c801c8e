"""
The causes that are a misspecified regression: a curve, a transform or unequal variances.

Each is sought by fitting the regression again with its repair, as a `Trial`. Its retest makes a
response of each replicate's errors, and estimates the repair again on that.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._code.expressions import NoCode
from .._graphics.views import Marks
from .._inputs.grids import Grid
from .._models.families.regression.rebuild import RegressionRebuild
from .._models.rebuild import Rebuild
from .._nulls.model_steps import Projected
from .._nulls.simulation import Step
from .._statistics.powers import box_cox_of_logs
from .._typing import FloatArray
from .baseline import Baseline
from .cause import Cause, Finding
from .regression.fit import DiagnosedFit
from .regression.trial import Trial
from .regression.variables import Groups, Variable
from .remedy import QUANTILES, Remedy


@dataclass(frozen=True)
class FitFinding(Finding):
    """`trial` has this repair, and any that it was found on top of."""

    cause: FitCause
    trial: Trial = field(kw_only=True)


@dataclass(frozen=True)
class Improvement:
    """A trial with one more repair; the rest is as in a `Finding`."""

    trial: Trial
    cost: float
    text: str
    size: float
    gist: str
    effect: str = ""
    is_plain: bool = False


class FitCause(Cause):
    """One that is sought by fitting the regression again, with a repair."""

    is_in_fit = True
    # The field of a `Trial` that holds its repair.
    part: ClassVar[str]
    # The order in which replicates are searched: the mean, the response, the variance.
    turn: ClassVar[int]

    def improve(self, fit: DiagnosedFit, trial: Trial) -> Improvement | None:
        """The best of its repairs of this trial, if it has any."""
        raise NotImplementedError

    def repeat(self, fit: DiagnosedFit, trial: Trial, steps: list[Step]) -> list[Step]:
        """The `steps` that take errors to this trial's residuals, with its search among them."""
        raise NotImplementedError

    def picture(self, found: FitFinding, fit: DiagnosedFit) -> tuple[Variable | Groups, Marks]:
        """What to plot the residuals against, and what its repair makes of them."""
        raise NotImplementedError

    def obstacle(self, fit: DiagnosedFit) -> str | None:
        """The reason that it cannot be sought in this fit, if there is one."""
        return None if fit.has_room else "The fit leaves too few degrees of freedom"

    def applies_to(self, baseline: Baseline) -> bool:
        return baseline.regression is not None

    def why_not(self, baseline: Baseline) -> str:
        return (baseline.fit and self.obstacle(baseline.fit)) or super().why_not(baseline)

    def in_fit(self, fit: DiagnosedFit, trial: Trial, *others: FitCause) -> FitFinding | None:
        """In a trial that has the repairs of the `others`. Any of its own is estimated again."""
        if getattr(trial, self.part) is not None:
            without: dict[str, Any] = {self.part: None, "like": None}
            trial = replace(trial, **without)
        best = self.improve(fit, trial)
        return None if best is None else self.finding(best, fit, *others)

    def finding(self, best: Improvement, fit: DiagnosedFit, *others: FitCause) -> FitFinding:
        """Of its repair, on top of those of the `others`."""
        repair = Refitted(fit, best.trial, (*others, self))
        repaired = best.trial.residuals
        return FitFinding(
            self,
            best.text,
            best.size,
            repaired,
            best.cost,
            repair,
            on_values=True,
            gist=best.gist,
            effect=best.effect,
            is_plain=best.is_plain,
            trial=best.trial,
        )

    def restated(self, found: FitFinding, trial: Trial) -> FitFinding:
        """In words that are true of this trial, whose other repair has been estimated again."""
        return found

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        if not (isinstance(found, FitFinding) and isinstance(rebuild, RegressionRebuild)):
            raise NoCode
        self.mend_regression(found, rebuild)

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        return Remedy(QUANTILES)

    def mend_regression(self, found: FitFinding, rebuild: RegressionRebuild) -> None:
        """Make its change to a regression."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Refitted(Step):
    """From errors to the residuals of a repaired regression, whose response may be on a `grid`."""

    fit: DiagnosedFit
    trial: Trial
    causes: tuple[FitCause, ...]
    grid: Grid | None = None
    # What is then done to those residuals.
    last: tuple[Step, ...] = ()

    @cached_property
    def _steps(self) -> list[Step]:
        trial = self.trial
        steps: list[Step] = [trial.projection]
        for cause in sorted(self.causes, key=lambda cause: cause.turn):
            steps = cause.repeat(self.fit, trial, steps)
        if trial.absorbed is not None:
            # Whitening would leave a part of the replicates' own effects.
            steps.insert(0, Projected(np.empty((len(trial.sqrt_weights), 0)), trial.absorbed))
        return [*steps, *self.last]

    def apply(self, paths: FloatArray) -> FloatArray:
        if self.grid is not None:
            paths = self._rounded(paths, self.grid)
        for step in self._steps:
            paths = step.apply(paths)
        return paths

    def _rounded(self, errors: FloatArray, grid: Grid) -> FloatArray:
        trial, scale = self.trial, self.fit.scale
        responses = grid.round(scale * trial.responses_with(errors)) / scale
        if trial.power is not None:
            logs = np.log(np.maximum(responses, trial.response.min()) / trial.geometric_mean)
            responses = trial.geometric_mean * box_cox_of_logs(logs, np.array(trial.power))
        return (responses - trial.fitted) * trial.sqrt_weights
