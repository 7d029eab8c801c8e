"""The mc null: independent draws from the distribution under test."""

from __future__ import annotations

from dataclasses import dataclass

from .._inputs.sample import Sample
from .._statistics.families import Family
from .._storage import Stored
from .._typing import FloatArray
from .base import FittedNull, Null
from .simulation import Draw, Simulation, own_stream
from .statistic import Statistic


@dataclass(frozen=True)
class IndependentNormal(Stored):
    nobs: int
    label = "i.i.d. Monte Carlo"
    is_independent = True

    def sampler(self) -> Draw:
        return lambda rng, size: rng.standard_normal((size, self.nobs))


@dataclass(frozen=True, eq=False)
class IndependentFamily(Stored):
    family: Family
    params: tuple[float, ...]
    nobs: int
    label = IndependentNormal.label
    is_independent = True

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


class MonteCarlo(Null):
    name = "mc"
    label = "Monte Carlo (i.i.d.)"

    def accepts(self, statistic: Statistic) -> bool:
        return True

    def default_reps(self, statistic: Statistic) -> int:
        family = statistic.traits.family
        return 9999 if family is None or family.is_vectorised else 999

    def fit(self, sample: Sample, z: FloatArray, family: Family | None) -> FittedNull:
        return FittedNull(independent_simulation(sample.values, family))

    def common_simulation(self, statistic: Statistic, nobs: int) -> Simulation | None:
        return Simulation(IndependentNormal(nobs)) if statistic.traits.family is None else None
