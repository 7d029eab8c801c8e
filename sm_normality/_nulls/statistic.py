"""All that a null, or the runner, sees of a statistic."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from .._inputs.sample import Sample, is_in_time
from .._notes import Note
from .._statistics.batch import Batch
from .._statistics.families import Family
from .._typing import FloatArray, Tail
from .laws import NullLaw


@dataclass(frozen=True)
class LimitingLaw:
    """A statistic's limiting distribution for samples of each shape, and how far to trust it."""

    law: Callable[[Any], NullLaw]
    max_nobs: float = math.inf
    # Whether it holds under short memory, and not under independence alone.
    allows_dependence: bool = False
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Piece:
    """A part of a joint statistic: one moment or both, of the series at a position or of all."""

    series: int | None
    moment: str
    # Of its limiting chi-square.
    df: int


@dataclass(frozen=True)
class Traits:
    """Facts about a statistic with its options set."""

    max_nobs: float = math.inf
    # Rough time for one value, relative to Anderson-Darling; it scales the limit on a request.
    cost: float = 1.0
    # The same for one row of a joint sample, over the cube of its number of series.
    cubic_cost: float = 0.0
    # Whether it is a function of several series, and so gets a JointBatch.
    joint: bool = False
    # Whether it sums over pairs of rows; then `cost` is for each pair.
    pairwise: bool = False
    # For this many series, what the columns of `measure` after its first hold.
    pieces: Callable[[int], list[Piece]] | None = None
    # The distribution tested; None is the normal with estimated parameters.
    family: Family | None = None
    # What it tests when the null allows dependence.
    hypothesis: str = "The marginal distribution is normal."
    # The same for undated rows, if that speaks of time.
    hypothesis_of_rows: str = ""
    # Columns that `measure` returns, besides any pieces.
    width: int = 1
    # Whether `reduce` needs the replicates beside the sample.
    pooled: bool = False
    # The names of the statistics that it combines, if any.
    members: tuple[str, ...] = ()
    # Whether it was designed for replicates that are resampled, and so tied.
    suits_resampling: bool = False
    simulation_notes: tuple[Note, ...] = ()
    limit: LimitingLaw | None = None
    # Whether it is one of the quadratic forms whose law is known for any Gaussian process.
    has_closed_form: bool = False
    # The statistic as its table defines it, where it has one.
    tabulated: Callable[[Batch], FloatArray] | None = None

    def hypothesis_for(self, sample: Sample) -> str:
        """In words that are true of its rows."""
        is_of_rows = self.hypothesis_of_rows and not is_in_time(sample)
        return self.hypothesis_of_rows if is_of_rows else self.hypothesis


class Statistic(Protocol):
    """A function of a batch, in two stages so that some can depend on their replicates."""

    name: str
    title: str
    # The options that differ from their defaults, in words.
    options: str
    tail: Tail
    min_nobs: int
    # False for a user's own, which the package knows nothing more about.
    builtin: bool
    traits: Traits

    def check(self, sample: Sample) -> None:
        """Refuse a sample that it cannot take, for reasons other than length."""

    def measure(self, batch: Batch) -> FloatArray:
        """What is kept of each row, of shape (m, `traits.width`)."""

    def reduce(self, measures: FloatArray) -> FloatArray:
        """The statistics from their measures. If pooled, the first row is the sample's."""

    def parts(self, batch: Batch) -> tuple[float, ...]:
        """The first row's signed skewness and tail scores, where it has them."""
