"""A simulated null: a process, and the steps that take its paths to what is tested."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .._notes import Note
from .._statistics.batch import Batch, batch_rows
from .._statistics.families import Family, make_batch
from .._storage import Stored
from .._typing import FloatArray, IntArray

Draw = Callable[[np.random.Generator, int], FloatArray]


class NullProcess(Protocol):
    """Draws paths under the null hypothesis."""

    @property
    def nobs(self) -> int:
        """The length of a path."""

    @property
    def label(self) -> str:
        """Its name in a legend."""

    @property
    def in_words(self) -> str:
        """What a methods sentence says each replicate is; "{process}" is the fitted sieve."""

    @property
    def is_independent(self) -> bool:
        """Whether the values of a path are independent draws from one continuous law."""

    def sampler(self) -> Draw:
        """A function of (rng, size) with one path a row. Work that paths share is done here."""


@dataclass(frozen=True, eq=False)
class Recorded(Stored):
    """Paths too costly to draw twice, kept in single precision. A simulation takes them in turn."""

    paths: np.ndarray
    label: str
    is_independent = False
    in_words = "simulated from the fitted model and fitted again (a parametric bootstrap)"

    @property
    def nobs(self) -> int:
        return self.paths.shape[1]

    def sampler(self) -> Draw:
        return lambda rng, size: rng.choice(self.paths, size).astype(float)


class Step(Stored):
    """Something that the data went through, and so each replicate must."""

    @property
    def note(self) -> Note | None:
        """What is done to each replicate, for the summary; None if that says so already."""
        return None

    @property
    def spacing(self) -> float | None:
        """The step of the grid that it leaves the data on, if it does."""
        return None

    def apply(self, paths: FloatArray) -> FloatArray:
        """The step on each row. It may overwrite `paths`."""
        raise NotImplementedError

    def draw(self, paths: FloatArray, rng: np.random.Generator) -> FloatArray:
        """`apply`, for a step that needs random numbers of its own to override."""
        return self.apply(paths)

    def observe(self, values: FloatArray) -> FloatArray:
        """The step on the data; nothing, if they arrived with it done."""
        return values

    def as_replicate(self, values: FloatArray) -> FloatArray:
        """`observe`, in any units that make the data's ties as exact as the replicates'."""
        return self.observe(values)

    def rows(self, rows: IntArray) -> IntArray:
        """The rows of the data that `observe` leaves."""
        return rows


@dataclass(frozen=True)
class Simulation(Stored):
    """The source of the replicates of a test, and of its bands."""

    process: NullProcess
    steps: tuple[Step, ...] = ()
    # The distribution that each replicate is held against.
    family: Family | None = None
    # Which random stream of a seed it draws from.
    stream: int = 0
    # The number of series in a path, for a joint test.
    dimension: int = 1
    # The length of a replicate, where the steps make it longer than a path.
    nobs: int = 0

    @property
    def batch_rows(self) -> int:
        """How many replicates are drawn at once: to fit the cache, unless the process says."""
        own = getattr(self.process, "batch_rows", None)
        return own or batch_rows(max(self.process.nobs * self.dimension, self.nobs))

    @property
    def is_independent(self) -> bool:
        """Whether the ordered values of a replicate follow the laws of an i.i.d. sample."""
        return self.process.is_independent and not self.steps

    @property
    def is_recorded(self) -> bool:
        """Whether it has only the replicates that its test drew."""
        return isinstance(self.process, Recorded)

    def then(self, *steps: Step | None) -> Simulation:
        """With these steps at its end; None is no step."""
        return replace(self, steps=(*self.steps, *filter(None, steps)))

    def observe(self, values: FloatArray) -> FloatArray:
        """The values that are tested, in the units of the data."""
        for step in self.steps:
            values = step.observe(values)
        return values

    def as_replicate(self, values: FloatArray) -> FloatArray:
        """The same, in the units that the statistic is computed in."""
        for step in self.steps:
            values = step.as_replicate(values)
        return values

    def sampler(self) -> Callable[[np.random.Generator, int, int], Batch]:
        """A function of (rng, size, replicates before) that gives a batch for a statistic."""
        draw = self.process.sampler()
        made = self.process.paths if isinstance(self.process, Recorded) else None

        def replicates(rng: np.random.Generator, size: int, start: int) -> Batch:
            paths = draw(rng, size) if made is None else made[start : start + size].astype(float)
            for step in self.steps:
                paths = step.draw(paths, rng)
            return make_batch(paths, self.family)

        return replicates


def own_stream(values: FloatArray) -> int:
    """
    A stream number from where the series turns, which no change of units alters.

    Different series tested with one seed then have independent simulation errors, while
    each result still depends on its own series and the seed alone.
    """
    rises = values[1:65] > values[:-1][:64]
    return zlib.crc32(np.packbits(rises[1:] != rises[:-1]).tobytes())
