"""The sieve null: replicates from a Gaussian autoregression fitted to the sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from .._inputs.sample import Sample
from .._sieve.autoregression import GaussianPaths
from .._sieve.checks import season_doubts, unit_root_doubts
from .._sieve.estimation import MIN_NOBS, fit_sieve
from .._sieve.fit import SieveFit
from .._sieve.settings import ARSieve
from .._statistics.families import Family
from .._storage import Stored
from .._typing import FloatArray
from .base import FittedNull, Null
from .simulation import Draw, Simulation, own_stream
from .statistic import Statistic
from .steps import Innovations


@dataclass(frozen=True, eq=False)
class Autoregressive(Stored):
    """Stationary paths of a Gaussian autoregression."""

    params: FloatArray
    nobs: int
    is_independent = False

    @property
    def label(self) -> str:
        return f"AR({len(self.params)}) sieve"

    def sampler(self) -> Draw:
        return GaussianPaths(self.params, self.nobs)


def papers_simulation(sieve: SieveFit, values: FloatArray, target: str) -> Simulation:
    """Clean paths of the fitted process, as in the papers."""
    steps = (Innovations(sieve.order),) if target == "innovations" else ()
    return Simulation(Autoregressive(sieve.params, len(values)), steps, stream=own_stream(values))


@dataclass(frozen=True)
class Sieve(Null):
    sieve: ARSieve = field(default_factory=ARSieve)
    target: str = "marginal"

    name = "sieve"
    label = "AR sieve"
    options = tuple(option.name for option in fields(ARSieve))
    min_nobs = MIN_NOBS

    def configured(self, options: Mapping[str, Any], target: str) -> Sieve:
        return Sieve(replace(self.sieve, **options) if options else self.sieve, target)

    def settings(self) -> dict[str, Any]:
        return {name: getattr(self.sieve, name) for name in self.options}

    def for_many_series(self) -> Sieve:
        if self.sieve.selection != "auto":
            return self
        return self.configured({"selection": "one_pass"}, self.target)

    def fit(self, sample: Sample, z: FloatArray, family: Family | None) -> FittedNull:
        sieve, notes = fit_sieve(self.sieve, sample.values, sample.name)
        if self.target == "marginal":
            notes += unit_root_doubts(sieve, z)
        notes += season_doubts(sieve, z)
        return FittedNull(papers_simulation(sieve, sample.values, self.target), notes, sieve)

    def hypothesis(self, statistic: Statistic) -> str:
        if self.target == "innovations":
            return "The series is a Gaussian linear process: its innovations are normal."
        return statistic.traits.hypothesis

    def doubts(self, statistic: Statistic, z: FloatArray) -> list[str]:
        return []
