"""Where a p-value came from, as its result keeps it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.observation import observe
from .._inputs.sample import Sample
from .._statistics.families import Family
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .base import Request, StandIn
from .laws import NullLaw
from .monte_carlo import MonteCarlo, independent_simulation
from .registry import NULLS
from .replicates import Replicates
from .semiparametric import RESAMPLED_BANDS, Resampled
from .sieve import papers_simulation
from .simulation import Simulation
from .tables import TABLE_BANDS


@dataclass(frozen=True, eq=False)
class Source(Stored):
    """The distribution behind a p-value, and what its bands are drawn from."""

    label: str
    distribution: NullLaw | Replicates
    # 0 if nothing was simulated; more than were drawn if the run stopped early.
    requested_reps: int
    reference: Simulation | StandIn

    @property
    def replicates(self) -> FloatArray | None:
        return self.distribution.values if isinstance(self.distribution, Replicates) else None

    @property
    def stopped(self) -> bool:
        return isinstance(self.distribution, Replicates) and self.distribution.stopped

    @property
    def bounds(self) -> tuple[float, float]:
        """The smallest and the largest p-value that it could have given."""
        if isinstance(self.distribution, Replicates):
            return 1 / (1 + self.requested_reps), 1.0
        return self.distribution.bounds

    @property
    def in_words(self) -> str:
        """The law, or what each replicate is, for a methods sentence."""
        if isinstance(self.distribution, NullLaw):
            return self.distribution.in_words
        # Resampled values alone are not what their bands are drawn from.
        if isinstance(self.reference, StandIn):
            return Resampled.in_words
        return self.reference.process.in_words

    @property
    def is_law_of_independent_data(self) -> bool:
        """Whether the p-value is from a law that independent draws stand in for."""
        return isinstance(self.reference, StandIn) and self.reference.null == MonteCarlo.name

    @property
    def own_band_label(self) -> str | None:
        """The name of a band from `distribution` itself, if not that of the other bands."""
        return self.reference.own_label if isinstance(self.reference, StandIn) else None

    def tested_values(self, sample: Sample) -> FloatArray:
        """The values that the statistic was computed on, in the units of the data."""
        if isinstance(self.reference, StandIn):
            return sample.values
        return self.reference.observe(sample.values)

    def tested_rows(self, sample: Sample) -> IntArray:
        """Which of the sample's rows those values belong to."""
        rows = np.arange(len(sample.values))
        for step in () if isinstance(self.reference, StandIn) else self.reference.steps:
            rows = step.rows(rows)
        return rows

    def simulation(self, sample: Sample, family: Family | None) -> Simulation:
        """The test's own simulation, or that of the null which stands in for it."""
        if isinstance(self.reference, Simulation):
            return self.reference
        null = NULLS[self.reference.null].configured(self.reference.options, "marginal")
        simulation = null.for_many_series().fit(observe(sample), Request(family)).simulation
        assert simulation is not None
        return simulation


def source_of_format_1(state: dict[str, Any]) -> Source:
    """From the fields of a result pickled in format 1, which kept its null as a name."""
    name, distribution = state["method"].rpartition("_")[2], state["_null"]
    values = state["_sample"].values
    reference: Simulation | StandIn
    if name == "sieve":
        reference = papers_simulation(state["sieve"], values, state["target"])
    elif name == "mc":
        reference = independent_simulation(values, state["_family"])
    elif name == "asymptotic":
        reference = StandIn("sieve" if state["_allows_dependence"] else "mc")
    else:
        reference = TABLE_BANDS if name == "table" else RESAMPLED_BANDS
    label = NULLS[name].label or distribution.label
    return Source(label, distribution, state["_requested_reps"], reference)
