"""The mc null: independent draws from the distribution under test."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .._inputs.arguments import check_adaptation
from .._inputs.grids import Grid
from .._inputs.observation import Observation
from .._inputs.sample import JointSample
from .._inputs.stack import Stack
from .._sieve.estimation import SieveSettings
from .._statistics.families import Family
from .._storage import Stored
from .._typing import FloatArray
from .base import Fits, FittedNull, Null, Request
from .grouped import grouped_null, uses_groups
from .joint import joint_monte_carlo
from .model_steps import model_steps
from .rounded_response import answered_by, find_rounding, rounding_steps
from .rounding import RoundedDraws, rounding_grid
from .simulation import Draw, Simulation, Step, own_stream
from .statistic import Statistic

# Independent draws are cheap, and series of one length share them.
_QUICK_REPS = 9999


@dataclass(frozen=True)
class IndependentNormal(Stored):
    nobs: int
    label = "i.i.d. Monte Carlo"
    is_independent = True
    in_words = "a sample of independent normal values"

    def sampler(self) -> Draw:
        return lambda rng, size: rng.standard_normal((size, self.nobs))


@dataclass(frozen=True, eq=False)
class IndependentFamily(Stored):
    family: Family
    params: tuple[float, ...]
    nobs: int
    label = IndependentNormal.label
    is_independent = True
    in_words = "a sample of independent values from that distribution"

    def sampler(self) -> Draw:
        dist = self.family.dist
        return lambda rng, size: dist.rvs(*self.params, size=(size, self.nobs), random_state=rng)


def independent_simulation(values: FloatArray, family: Family | None) -> Simulation:
    """Independent draws from the member of the family that fits `values`."""
    if family is None:
        return Simulation(IndependentNormal(len(values)))
    params = [column[0, 0] for column in family.fit(values[None])]
    if "loc" in family.estimated:
        params[-2] = 0.0  # A large level would only cost digits.
    process = IndependentFamily(family, tuple(params), len(values))
    return Simulation(process, family=family, stream=own_stream(values))


def _rounded_draws(values: FloatArray, grid: Grid, family: Family) -> Step:
    params = [column[0, 0] for column in family.fit(values[None])]
    shift, support = 0.0, family.dist.support(*params)
    if "loc" in family.estimated:
        shift, support = params[-2], (-np.inf, np.inf)
    return RoundedDraws(grid.origin, grid.step, shift, support, levels=grid.levels)


@dataclass(frozen=True)
class MonteCarlo(Null):
    adapt: bool = True
    resolution: float | None = None

    name = "mc"
    label = "Monte Carlo (i.i.d.)"
    options = ("adapt", "resolution")
    draws_groups = True

    def __post_init__(self) -> None:
        check_adaptation(self.adapt, self.resolution)

    def configured(self, options: Mapping[str, Any], target: str) -> Null:
        return replace(super().configured(options, target), **options)

    def settings(self) -> dict[str, Any]:
        return asdict(self)

    def accepts(self, statistic: Statistic) -> bool:
        return True

    def default_reps(self, statistic: Statistic) -> int:
        family = statistic.traits.family
        is_slow = statistic.traits.pairwise or (family is not None and not family.is_vectorised)
        return self.reps if is_slow else _QUICK_REPS

    def fit(self, observed: Observation, request: Request) -> FittedNull:
        sample, family = observed.sample, request.family
        if isinstance(sample, JointSample):
            return joint_monte_carlo(sample, observed.z, self.adapt, self.resolution)
        if family is None and uses_groups(observed, self.adapt):
            return grouped_null(observed, SieveSettings(**self.settings()), False, request.needs)
        values = sample.values
        simulation = independent_simulation(values, family)
        resolution = self.resolution if self.adapt else 0
        if family is None:
            rounding, notes = find_rounding(observed, resolution)
            fitting, answers = model_steps(sample.origin if self.adapt else None)
            steps = rounding_steps(values, rounding, fitting)
        else:
            rounding, notes = rounding_grid(observed, resolution)
            steps, answers = (_rounded_draws(values, rounding, family),) if rounding else (), ()
        answers += answered_by(rounding, values)
        if steps:
            simulation = replace(simulation, steps=steps, stream=own_stream(values))
        return FittedNull(simulation, notes, answers=answers)

    def fit_stack(self, stack: Stack, statistics: Sequence[Statistic]) -> Fits | None:
        common = self.common_simulation(statistics[0], stack.nobs)
        if common is None or self.resolution:
            return None
        grids = stack.grids if self.adapt and self.resolution is None else {}
        rows = np.delete(stack.rows, list(grids))
        return Fits(rows, lambda _, sample: None if sample.origin else FittedNull(common))

    def common_simulation(self, statistic: Statistic, nobs: int) -> Simulation | None:
        is_plain = statistic.traits.family is None and not statistic.traits.joint
        return Simulation(IndependentNormal(nobs)) if is_plain else None
