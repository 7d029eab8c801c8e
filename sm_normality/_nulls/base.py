"""What every null is, and what it gives once it has seen a sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from .._inputs import diagnostics
from .._inputs.observation import Observation
from .._inputs.sample import Sample
from .._inputs.stack import Stack
from .._notes import Flagged, Kind, Note
from .._sieve.fit import SieveFit
from .._sieve.vector import VectorSieveFit
from .._statistics.batch import Batch
from .._statistics.families import Family, make_batch
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .laws import NullLaw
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

    @property
    def needs(self) -> tuple[str, int]:
        """The name of the statistic that needs fewest values, and their number."""
        pairs = ((statistic.name, statistic.min_nobs) for statistic in self.statistics)
        return min(pairs, key=lambda pair: pair[1], default=("", 0))


@dataclass(frozen=True)
class ClosedFormTests:
    """A statistic's values, laws and p-values for the rows of a batch, with nothing simulated."""

    values: FloatArray
    law: NullLaw
    pvalues: FloatArray

    def take(self, rows: slice) -> ClosedFormTests:
        return ClosedFormTests(self.values[rows], self.law.of_row(rows), self.pvalues[rows])


@dataclass(frozen=True)
class FittedNull:
    """A null as it applies to one sample; `simulation` is None if it draws nothing."""

    simulation: Simulation | None = None
    notes: list[Note] = field(default_factory=list)
    sieve: SieveFit | VectorSieveFit | None = None
    # The sample in the order of the replicates, if the null has put it in order.
    sample: Sample | None = None
    # What was done for these data that no step tells.
    remarks: Sequence[Note] = ()
    # The kinds of note on the sample that the replicates allow for.
    answers: tuple[Kind, ...] = ()
    # The number of replicates, if the fit has settled it.
    reps: int | None = None
    # If it draws nothing: the p-values, and which of them is this sample's.
    known: Mapping[Statistic, ClosedFormTests] = field(default_factory=dict)
    row: int = 0
    # In place of the null's own.
    label: str = ""
    hypothesis: str = ""
    # If it allows for groups: the sample with those, and without the user's model.
    grouped: Sample | None = None

    @property
    def adjustments(self) -> tuple[Note, ...]:
        """What the replicates are put through."""
        steps = self.simulation.steps if self.simulation else ()
        return (*self.remarks, *(step.note for step in steps if step.note))


@dataclass(frozen=True)
class Fits:
    """A null as it applies to those `rows` of a stack that need no closer look."""

    rows: IntArray
    # For a place in `rows`, and its sample. None if the sample's model needs more after all.
    fitted: Callable[[int, Sample], FittedNull | None]
    # Empty if they all draw from the null's `common_simulation`.
    known: Mapping[Statistic, ClosedFormTests] = field(default_factory=dict)
    # What is noted of every one.
    notes: Sequence[Note] = ()
    # The order of each one's sieve, if they have those.
    orders: IntArray | None = None
    # By row of the stack: those that needed more, and were fitted all the same.
    others: Mapping[int, FittedNull] = field(default_factory=dict)


@dataclass(frozen=True)
class Null:
    """
    A source of p-values, with its settings.

    A null either simulates, and then `fit` gives a Simulation; or has `reps` of 0,
    and a `law`. The defaults here suit one that simulates independent normal data.
    """

    name: ClassVar[str]
    # The source of a simulated p-value in a summary; a law has a label of its own.
    label: ClassVar[str] = ""
    options: ClassVar[tuple[str, ...]] = ()
    min_nobs: ClassVar[int] = 0
    # By default; enough for a p-value of 0.001.
    reps: ClassVar[int] = 999
    # The least p-value that it reports, if it does not simulate.
    floor: ClassVar[float] = 0.0
    # Whether it refits a model: then it needs one, and spreads its own work over the workers.
    refits: ClassVar[bool] = False
    # Whether `fit_many` asks for a stack's timings.
    reads_time: ClassVar[bool] = False
    # Whether it allows for rows in groups.
    draws_groups: ClassVar[bool] = False

    def configured(self, options: Mapping[str, Any], target: str) -> Null:
        """This null with the user's values for some of its `options`, and their target."""
        if target == "innovations":
            raise ValueError(
                'target="innovations" tests the residuals of the sieve, so it needs the sieve '
                'null, as in "ad_sieve".'
            )
        return self

    def settings(self) -> dict[str, Any]:
        """The value of each of its `options`."""
        return {}

    @property
    def declares_time(self) -> bool:
        """Whether its options say that the rows are time, with or without dates."""
        return False

    def for_many_series(self) -> Null:
        """The same null, as it is best run in a loop."""
        return self

    def accepts(self, statistic: Statistic) -> bool:
        return statistic.traits.family is None

    def for_statistic(self, statistic: Statistic) -> Null:
        """The null of this name for a statistic that it accepts."""
        return self

    def default_reps(self, statistic: Statistic) -> int:
        return self.reps

    def max_nobs(self, statistic: Statistic) -> float:
        return math.inf

    def fit(self, observed: Observation, request: Request) -> FittedNull:
        """Adapt to a sample that `fit_many` has left."""
        return FittedNull(
            known=self._by_law(make_batch(observed.z[None], None), request.statistics)
        )

    def fit_many(
        self, stacks: Sequence[Stack], statistics: Sequence[Statistic]
    ) -> Sequence[Fits | None]:
        """
        Fit in one pass the rows that can be, be they a lone series, a table's or windows.

        The stacks' lengths are alike. A series must get the same result in any company.
        """
        return [self.fit_stack(stack, statistics) for stack in stacks]

    def fit_stack(self, stack: Stack, statistics: Sequence[Statistic]) -> Fits | None:
        """The same, for a null that gains nothing from seeing several lengths."""
        if self.reps:
            return None
        known = self._by_law(stack.batch, statistics)
        return Fits(stack.rows, lambda row, _: FittedNull(known=known, row=row), known)

    def _by_law(
        self, batch: Batch, statistics: Sequence[Statistic]
    ) -> dict[Statistic, ClosedFormTests]:
        return {each: self.know(each, batch, self.law(each, batch)) for each in statistics}

    def know(self, statistic: Statistic, batch: Batch, law: NullLaw) -> ClosedFormTests:
        values = self.value(statistic, batch)
        return ClosedFormTests(values, law, law.pvalue(values))

    def common_simulation(self, statistic: Statistic, nobs: int) -> Simulation | None:
        """The simulation that series of this length share, where they can."""
        return None

    def law(self, statistic: Statistic, batch: Batch) -> NullLaw:
        """The statistic's distribution, for a null that does not simulate."""
        raise NotImplementedError

    def value(self, statistic: Statistic, batch: Batch) -> FloatArray:
        """The statistic of each row, as `law` expects it."""
        return statistic.reduce(statistic.measure(batch))

    def hypothesis(self, statistic: Statistic, sample: Sample) -> str:
        family = statistic.traits.family
        if statistic.traits.joint:
            return "The rows are independent, and the series are jointly normal."
        if family is None:
            return "The observations are independent and normal."
        estimated = " and ".join(family.estimated)
        suffix = f", with {estimated} estimated" if estimated else ""
        return f"The observations are independent draws from {family.describe()}{suffix}."

    def doubts(self, statistic: Statistic, stack: Stack) -> list[Flagged]:
        """Signs that a series, or the statistic, breaks this null's assumptions."""
        remedy = '"ad_sieve"; or "ad_asymptotic", which is instant'
        if statistic.traits.joint:
            remedy = f'"{statistic.name}_sieve"'
        return [diagnostics.autocorrelation_doubts(stack.in_time_order.z, remedy)]

    def bound_notes(self, statistic: Statistic, pvalue: float) -> list[Note]:
        """Remarks on a p-value that is only a bound."""
        return []

    def stand_in(self, statistic: Statistic) -> StandIn | None:
        """The null that draws the bands, where this one's replicates cannot."""
        return None


@dataclass(frozen=True)
class StandIn(Stored):
    """A null, by name, to fit when bands are asked for."""

    null: str
    # How to name a band that rests on the test's own critical values, if not as the others.
    own_label: str | None = None
    # The user's options for it.
    options: Mapping[str, Any] = field(default_factory=dict)
