"""
The test after a repair, by a parametric bootstrap that repeats the repair.

A repair that was chosen on the data makes them look more normal than they are. So each replicate is
drawn from the null of the series, after any repair of its values, and given the fault that was
found. The causes stay fixed, and their repairs are estimated again, with any date, outlier or
variable sought afresh. The p-value is the rank of the data's statistic among theirs.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._inputs.grids import Grid
from .._inputs.observation import observe
from .._inputs.sorting import unsorted
from .._methods.base import statistic_of
from .._methods.registry import build_test
from .._nulls import engine
from .._nulls.adaptation import observed_paths
from .._nulls.model_steps import ModelStep
from .._nulls.replicates import Replicates
from .._nulls.rounded_response import RoundedResponse
from .._nulls.simulation import Simulation, Step
from .._nulls.statistic import Statistic
from .._results.single import NormalityResults, evidence_of
from .._sieve.adaptive import adapt_sieve
from .._statistics.batch import Batch
from .._typing import FloatArray
from .baseline import QUICK_SIEVE
from .cause import Finding, ScaledAndShifted
from .fit_cause import Refitted
from .search import Search
from .weighing import Explanation


class Standardised(Step):
    def apply(self, paths: FloatArray) -> FloatArray:
        return Batch(paths).z


@dataclass(frozen=True)
class OnGrid(Step):
    grid: Grid

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.grid.round(paths)


def statistic_for(results: NormalityResults) -> tuple[Statistic, list[str]]:
    """A result keeps its statistic's name, which is enough for a built-in one without options."""
    evidence = evidence_of(results)
    if evidence.builtin and not evidence.options:
        statistic = statistic_of(build_test(evidence.builtin, {})[0])
        if statistic.traits.members == evidence.members:
            return statistic, []
    note = "The p-values after each repair are Anderson-Darling's."
    return statistic_of(build_test("ad", {})[0]), [note]


class Retest:
    """Builds the null of each explanation of one result."""

    def __init__(self, results: NormalityResults, search: Search) -> None:
        self._search, self._is_marginal = search, results.target != "innovations"
        evidence = evidence_of(results)
        self._grid = observe(search.sample).grid
        is_in_order = np.array_equal(search.sample.values, evidence.sample.values)
        steps = getattr(evidence.source.reference, "steps", ()) if is_in_order else ()
        self._fitting = [step for step in steps if isinstance(step, ModelStep)]
        grids = [step.grid for step in steps if isinstance(step, RoundedResponse)]
        self._response_grid = grids[0] if grids and search.regression else None

    def prepare(self, explanation: Explanation) -> tuple[FloatArray, Simulation]:
        """The repaired values or shocks, and replicates of them. Only repairs count."""
        repairs = [finding for finding in explanation.findings if finding.repair]
        # A second cause in a fit has the first one's repair too.
        of_values = next((finding for finding in reversed(repairs) if finding.on_values), None)
        of_shocks = [finding for finding in repairs if not finding.on_values]
        if of_values is None:
            values, simulation = self._search.z, self._unrepaired
        elif self._is_marginal and all(finding.on_values for finding in explanation.findings):
            return of_values.repaired, self._of_repaired(of_values, marginal=True)
        else:
            values, simulation = of_values.repaired, self._of_repaired(of_values, marginal=False)
        whitener = explanation.whitener
        observed = of_shocks[-1].repaired if of_shocks else whitener.apply(values[None])[0]
        restores = [finding.restore for finding in reversed(of_shocks)]
        return observed, simulation.then(whitener, *restores, *(f.repair for f in of_shocks))

    def _paths(
        self, values: FloatArray, grid: Grid | None, marginal: bool, is_fitted: bool = True
    ) -> Simulation:
        """Without `is_fitted` they are errors, which have not been through the user's model."""
        if (own := self._search.paths) is not None:
            steps = [s for s in own.steps if grid or isinstance(s, ModelStep) or not s.spacing]
            steps = [s for s in steps if is_fitted or not isinstance(s, ModelStep)]
            return replace(own, steps=tuple(steps))
        # Marked as trimmed, so that the sieve cuts no rows from the ends.
        sample = replace(self._search.sample, values=values, is_trimmed=True)
        adapted = adapt_sieve(QUICK_SIEVE, observe(sample), marginal)
        return observed_paths(adapted, grid, marginal, self._fitting if is_fitted else ())

    @cached_property
    def _unrepaired(self) -> Simulation:
        return self._paths(self._search.sample.values, self._grid, marginal=False)

    def _of_repaired(self, finding: Finding, marginal: bool) -> Simulation:
        """Paths like the repaired series, with the fault put back and then repaired afresh."""
        repaired, setting = finding.repaired, self._search.setting
        like_the_data = (
            Standardised(),
            ScaledAndShifted(repaired.std(), repaired.mean()),
            finding.restore,
        )
        if isinstance(finding.repair, Refitted):
            refitted = replace(finding.repair, grid=self._response_grid)
            return self._paths(repaired, None, marginal, False).then(*like_the_data, refitted)
        grid = self._grid and self._grid.in_standard_units(setting.mean, setting.scale)
        rounding = OnGrid(grid) if grid else None
        return self._paths(repaired, None, marginal).then(*like_the_data, rounding, finding.repair)

    def pvalue(self, explanation: Explanation, statistic: Statistic, reps: int, seed: int) -> float:
        observed, simulation = self.prepare(explanation)
        observed = unsorted(self._search.sample, observed)
        measures = engine.simulate(simulation, statistic.measure, reps, seed)
        pool = statistic.reduce(np.vstack([statistic.measure(Batch(observed[None])), measures]))
        return Replicates(pool[1:], statistic.tail).pvalue(float(pool[0]))
