"""What every null is, and what it gives once it has seen a sample."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from .._inputs import diagnostics
from .._inputs.sample import Sample
from .._inputs.timing import Timing
from .._sieve.fit import SieveFit
from .._sieve.vector import VectorSieveFit
from .._statistics.batch import Batch
from .._statistics.families import Family
from .._storage import Stored
from .._typing import FloatArray
from .laws import Law
from .simulation import Simulation
from .statistic import Statistic


@dataclass(frozen=True)
class Request:
    """What a null is fitted for. Most need no more than `family`."""

    family: Family | None = None
    # None unless the user chose it.
    reps: int | None = None
    seed: int = 0
    n_jobs: int | None = None
    progress: bool | None = False
    statistics: tuple[Statistic, ...] = ()


@dataclass(frozen=True)
class Known:
    """A statistic's value, law and p-value, found while its null was fitted."""

    value: float
    law: Law
    pvalue: float


@dataclass(frozen=True)
class FittedNull:
    """A null as it applies to one sample; `simulation` is None if it draws nothing."""

    simulation: Simulation | None = None
    notes: list[str] = field(default_factory=list)
    sieve: SieveFit | VectorSieveFit | None = None
    # The sample in the order of the replicates, if the null has put it in order.
    sample: Sample | None = None
    # What was done for these data that no step tells.
    remarks: tuple[str, ...] = ()
    # The kinds of doubt about the sample that the replicates allow for.
    answers: tuple[type, ...] = ()
    # The number of replicates, if the fit has settled it.
    reps: int | None = None
    known: Mapping[Statistic, Known] = field(default_factory=dict)
    # In place of the null's own.
    label: str = ""

    @property
    def adjustments(self) -> tuple[str, ...]:
        """What the replicates are put through, in sentences."""
        steps = self.simulation.steps if self.simulation else ()
        return (*self.remarks, *(step.sentence for step in steps if step.sentence))


@dataclass(frozen=True)
class Null:
    """
    A source of p-values, with its settings.

    A null either simulates, and then `fit` gives a Simulation; or has `default_reps` of 0,
    and a `law`. The defaults here suit one that simulates independent normal data.
    """

    name: ClassVar[str]
    # The source of a simulated p-value in a summary; a law has a label of its own.
    label: ClassVar[str] = ""
    options: ClassVar[tuple[str, ...]] = ()
    min_nobs: ClassVar[int] = 0
    # The least p-value that it reports, if it does not simulate.
    floor: ClassVar[float] = 0.0
    # Whether it refits a model: then it needs one, and spreads its own work over the workers.
    refits: ClassVar[bool] = False
    # Whether its `pvalues` depend on the gaps and the frequency of an index.
    reads_time: ClassVar[bool] = False

    def configured(self, options: Mapping[str, Any], target: str) -> Null:
        """This null with the user's values for some of its `options`, and their target."""
        if target != "marginal":
            raise ValueError(
                'target="innovations" tests the residuals of the sieve, so it needs the sieve '
                'null, as in "ad_sieve".'
            )
        return self

    def settings(self) -> dict[str, Any]:
        """The value of each of its `options`."""
        return {}

    def for_many_series(self) -> Null:
        """The same null, as it is best run in a loop."""
        return self

    def accepts(self, statistic: Statistic) -> bool:
        return statistic.traits.family is None

    def for_statistic(self, statistic: Statistic) -> Null:
        """The null of this name for a statistic that it accepts."""
        return self

    def default_reps(self, statistic: Statistic) -> int:
        return 999

    def max_nobs(self, statistic: Statistic) -> float:
        return math.inf

    def fit(self, sample: Sample, z: FloatArray, request: Request) -> FittedNull:
        """Adapt to a sample, whose standardised values are `z`."""
        return FittedNull()

    def fit_many(
        self, samples: Sequence[Sample], batch: Batch, statistics: Sequence[Statistic]
    ) -> list[FittedNull | None]:
        """
        `fit` for samples of one length in one pass; None for those that must be fitted alone.

        A series must get the same digits in any batch.
        """
        return [None] * len(samples)

    def pvalues(self, statistic: Statistic, batch: Batch, timing: Timing) -> FloatArray:
        """Of unbroken windows, for a null that does not simulate; NaN if `fit` must see one."""
        values = self.value(statistic, batch)
        return np.where(np.isfinite(values), self.law(statistic, batch).pvalue(values), np.nan)

    def common_simulation(self, statistic: Statistic, nobs: int) -> Simulation | None:
        """The simulation that series of this length share, where they can."""
        return None

    def is_common(self, values: FloatArray) -> bool:
        """Whether `common_simulation` suits these values too."""
        return True

    def law(self, statistic: Statistic, batch: Batch) -> Law:
        """The statistic's distribution, for a null that does not simulate."""
        raise NotImplementedError

    def value(self, statistic: Statistic, batch: Batch) -> FloatArray:
        """The statistic of each row, as `law` expects it."""
        return statistic.reduce(statistic.measure(batch))

    def hypothesis(self, statistic: Statistic) -> str:
        family = statistic.traits.family
        if statistic.traits.joint:
            return "The rows are independent, and the series are jointly normal."
        if family is None:
            return "The observations are independent and normal."
        estimated = " and ".join(family.estimated)
        suffix = f", with {estimated} estimated" if estimated else ""
        return f"The observations are independent draws from {family.describe()}{suffix}."

    def doubts(self, statistic: Statistic, z: FloatArray) -> list[str]:
        """Signs that a series, or the statistic, breaks this null's assumptions."""
        return diagnostics.autocorrelation_doubts(
            z, statistic.name if statistic.traits.joint else None
        )

    def bound_notes(self, statistic: Statistic, pvalue: float) -> list[str]:
        """Remarks on a p-value that is only a bound."""
        return []

    def window_notes(self, smallest: float) -> list[str]:
        """Remarks on rolling p-values, of which this is the smallest."""
        return []

    def stand_in(self, statistic: Statistic) -> StandIn | None:
        """The null that draws the bands, where this one's replicates cannot."""
        return None


@dataclass(frozen=True)
class StandIn(Stored):
    """The name of a null to fit when bands are asked for."""

    null: str
    # How to name a band that rests on the test's own critical values, if not as the others.
    own_label: str | None = None
