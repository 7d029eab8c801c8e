"""The test after a repair, against replicates that get the same search and the same repair."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._inputs.sample import standardise
from .._inputs.ties import Grid
from .._nulls import engine
from .._nulls.adaptation import adapted_null
from .._nulls.model_steps import Projected, Reestimated, Rescaled
from .._nulls.replicates import Replicates
from .._nulls.rounding import rounding_grid
from .._nulls.simulation import Simulation, Step
from .._nulls.statistic import Statistic
from .._results.single import NormalityResults, evidence_of
from .._sieve.adaptive import adapt_sieve
from .._statistics.batch import Batch
from .._typing import FloatArray
from .causes import QUICK_SIEVE, Explanation, Search
from .finding import Finding, Transform


@dataclass(frozen=True)
class _Applied(Step):
    """A step that is never stored, and so can be any function."""

    function: Transform

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.function(paths)


class Retest:
    """Builds the null of each explanation of one result."""

    def __init__(self, results: NormalityResults, search: Search) -> None:
        self._search, self._is_marginal = search, results.target == "marginal"
        evidence = evidence_of(results)
        self._grid = rounding_grid(search.sample.values, search.z, None)[0]
        steps = getattr(evidence.source.reference, "steps", ())
        is_in_order = np.array_equal(search.sample.values, evidence.sample.values)
        kinds = (Projected, Reestimated, Rescaled)
        self._fitting = tuple(step for step in steps if isinstance(step, kinds) and is_in_order)
        self._of_shocks: Simulation | None = None

    def prepare(self, explanation: Explanation) -> tuple[FloatArray, Simulation]:
        """The repaired values or shocks, and replicates of them. Only repairs count."""
        repairs = [finding for finding in explanation.findings if finding.repair is not None]
        mean = repairs[0] if repairs and repairs[0].on_values else None
        later = repairs[mean is not None :]
        tests_values = mean is not None and self._is_marginal and len(explanation.findings) == 1
        simulation = self._of_repaired(mean, tests_values) if mean else self._unrepaired()
        if mean is not None and tests_values:
            return mean.repaired, simulation
        steps: list[Transform] = [explanation.whitener, *(f.restore for f in later[::-1])]
        steps += [repair for finding in later if (repair := finding.repair)]
        values = mean.repaired if mean else self._search.z
        observed = later[-1].repaired if later else explanation.whitener(values[None])[0]
        return observed, replace(simulation, steps=(*simulation.steps, *map(_Applied, steps)))

    def _paths(self, values: FloatArray, grid: Grid | None, marginal: bool) -> Simulation:
        sample = replace(self._search.sample, values=values)
        adapted = adapt_sieve(QUICK_SIEVE, sample, standardise(values)[0], marginal)
        simulation = adapted_null(adapted, grid, marginal).simulation
        assert simulation is not None
        # The diagnosis takes shocks in its own way.
        steps = list(simulation.steps if marginal else simulation.steps[:-1])
        place = bool(adapted.timing.gaps)
        steps[place:place] = self._fitting
        return replace(simulation, steps=tuple(steps))

    def _unrepaired(self) -> Simulation:
        if self._of_shocks is None:
            self._of_shocks = self._paths(self._search.sample.values, self._grid, marginal=False)
        return self._of_shocks

    def _of_repaired(self, finding: Finding, marginal: bool) -> Simulation:
        """Paths like the repaired series, with the fault put back and then repaired afresh."""
        simulation, setting, grid = (
            self._paths(finding.repaired, None, marginal),
            self._search.setting,
            self._grid,
        )
        level, spread = finding.repaired.mean(), finding.repaired.std()

        def restore(paths: FloatArray) -> FloatArray:
            paths = finding.restore(level + spread * Batch(paths).z)
            if grid is None:
                return paths
            steps = np.rint(grid.count(setting.mean + setting.scale * paths))
            return (grid.origin + grid.step * steps - setting.mean) / setting.scale

        assert finding.repair is not None
        return replace(
            simulation, steps=(*simulation.steps, _Applied(restore), _Applied(finding.repair))
        )

    def pvalue(self, explanation: Explanation, statistic: Statistic, reps: int, seed: int) -> float:
        observed, simulation = self.prepare(explanation)
        measures = engine.simulate(simulation, statistic.measure, reps, seed)
        pool = statistic.reduce(np.vstack([statistic.measure(Batch(observed[None])), measures]))
        return Replicates(pool[1:], statistic.tail).pvalue(float(pool[0]))
