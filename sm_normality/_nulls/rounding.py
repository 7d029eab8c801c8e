"""The step that rounds replicates as the data were rounded."""

import bisect
import math
from dataclasses import dataclass, field

import numpy as np

from .._inputs.grids import Grid, find_grid, grid_of_step, with_enough_levels
from .._inputs.observation import Observation
from .._inputs.sample import standardise
from .._inputs.uneven import Levels, ListedLevels
from .._notes import Kind, Note
from .._statistics.batch import row_dot
from .._statistics.edf import expected_scores
from .._typing import FloatArray
from .._warnings import TiesWarning
from .simulation import Step
from .steps import LaggedInnovations

_ROUNDED = Kind(
    "rounded",
    "Each replicate was rounded to the data's grid, of step {step:.6g}.",
    clause="rounding to steps of {step:.6g}",
)
_TO_LEVELS = Kind(
    "to_levels",
    "Each replicate was rounded to the data's uneven levels, about {step:.2g} apart.",
    clause="rounding to uneven levels",
)
_OFF_THE_GRID = Kind(
    "off_the_grid",
    "{share:.0%} of the values are not on a grid of step {step:g}, so the data were rounded to it "
    "too. Check resolution, or omit it.",
    TiesWarning,
)
# Sheppard's correction fails on a very coarse grid, so it leaves at least this share of a variance.
LEAST_UNROUNDED = 1 / 4
# One more round of matching the variance for each of these that its effect on a test exceeds.
_EFFECTS = (0.03, 0.1, 0.3, 1)
# The normal quantiles, and the rounds, that find a mean and a variance before uneven rounding.
_QUANTILES, _ROUNDS = 4096, 6


def rounding_grid(
    observed: Observation, resolution: float | None
) -> tuple[Grid | None, list[Note]]:
    """The grid to round replicates to, found or given, and any doubt about a given one."""
    if resolution is None:
        return observed.grid, []
    return grid_of_values(observed.sample.values, resolution)


def grid_of_values(values: FloatArray, resolution: float | None) -> tuple[Grid | None, list[Note]]:
    """The same for values that are no sample: a response, or one series of several."""
    if resolution is None:
        return with_enough_levels(find_grid(values, standardise(values)[0]), values), []
    return _given_grid(values, resolution) if resolution else (None, [])


def _given_grid(values: FloatArray, resolution: float) -> tuple[Grid, list[Note]]:
    grid = grid_of_step(values, resolution)
    if len(np.unique(grid.steps_of(values))) < 2:
        raise ValueError(
            f"resolution={resolution:g} is wider than the data, which it would round to one "
            "value. Give the step in the units of the data, such as 0.01 for two decimals."
        )
    if grid.holds(values):
        return grid, []
    return grid, [_OFF_THE_GRID(share=grid.strays(values), step=resolution)]


@dataclass(frozen=True, eq=False)
class _GridStep(Step):
    origin: float
    step: float
    levels: Levels | None = field(default=None, kw_only=True)

    @property
    def grid(self) -> Grid:
        return Grid(self.origin, self.step, self.levels)

    @property
    def note(self) -> Note:
        return (_TO_LEVELS if self.levels else _ROUNDED)(step=self.step)

    def observe(self, values: FloatArray) -> FloatArray:
        # Without their floating-point noise, the data's ties are as exact as the replicates'.
        return values if self.levels else self.grid.round(values)


@dataclass(frozen=True, eq=False)
class RoundedToGrid(_GridStep):
    """
    Gives each replicate the data's mean and spread, in steps of the grid, and rounds it.

    How tied a sample is depends on its spread, so replicates whose spreads varied would
    cost both size and power. `gauge` takes the residuals, where those are what is tested.
    """

    mean: float
    variance: float
    # The part of the variance that is due to rounding.
    noise: float
    gauge: Step | None = None

    @property
    def spacing(self) -> float:
        return self.step

    def as_replicate(self, values: FloatArray) -> FloatArray:
        return self.grid.steps_of(values)

    def apply(self, paths: FloatArray) -> FloatArray:
        paths -= paths.mean(axis=1, keepdims=True)
        unrounded = max(self.variance - self.noise, LEAST_UNROUNDED * self.variance)
        scale = np.sqrt(unrounded / self._variance(paths))
        for _ in range(bisect.bisect_left(_EFFECTS, self._effect(paths.shape[1]))):
            # Rounding moves each variance a little, which on a coarse grid decides the statistic.
            found = self._variance(self._round(paths * scale[:, None]))
            slope = max(self.variance - self.noise, self.variance / 2)
            scale *= np.exp(np.clip((self.variance - found) / (2 * slope), -0.5, 0.5))
        paths *= scale[:, None]
        return self._round(paths)

    def _round(self, centred: FloatArray) -> FloatArray:
        centred += self.mean
        return self.grid.snap(centred)

    def _variance(self, paths: FloatArray) -> FloatArray:
        if self.gauge is not None:
            paths = self.gauge.apply(paths)
        return row_dot(paths, paths) / paths.shape[1] - paths.mean(axis=1) ** 2

    def _effect(self, nobs: int) -> float:
        """About the deviation that those moves give Anderson-Darling, whose own is 0.2."""
        return 0.02 * math.sqrt(nobs) / self.variance**1.5


def rounded(
    values: FloatArray, grid: Grid, gauge: LaggedInnovations | None = None
) -> RoundedToGrid:
    """The step for a normal sample, whose variance the rounding has raised (Sheppard)."""
    steps = grid.steps_of(values)
    mean, variance, noise = float(steps.mean()), float(steps.var()), 1 / 12
    if grid.levels:
        mean, noise = _before_rounding(grid, mean, variance)
    if gauge is not None and gauge.params is not None:
        variance = float(gauge.apply(steps[None]).var())
        noise *= 1 + float(gauge.params @ gauge.params)
    return RoundedToGrid(grid.origin, grid.step, mean, variance, noise, gauge, levels=grid.levels)


def _before_rounding(grid: Grid, mean: float, variance: float) -> tuple[float, float]:
    """The mean of a normal that is rounded to these moments, and the variance that it gains."""
    scores, centre, spread = expected_scores(_QUANTILES), mean, variance
    for _ in range(_ROUNDS):
        found = grid.snap(centre + math.sqrt(spread) * scores / scores.std())
        centre += mean - found.mean()
        spread = np.clip(spread + variance - found.var(), LEAST_UNROUNDED * variance, 2 * variance)
    return centre, variance - spread


@dataclass(frozen=True, eq=False)
class RoundedDraws(_GridStep):
    """Rounds draws from another family, to points inside its support as the data are."""

    # What to add to a draw to put it in the data's units.
    shift: float
    support: tuple[float, float]

    def apply(self, paths: FloatArray) -> FloatArray:
        steps = self.grid.snap((paths + (self.shift - self.origin)) / self.step)
        return self.origin + self.step * steps.clip(*self._ends())

    def _ends(self) -> tuple[float, float]:
        """The first and the last point inside the support, in steps."""
        low, high = ((end - self.origin) / self.step for end in self.support)
        if not isinstance(self.levels, ListedLevels):
            return np.floor(low + 1.001), np.ceil(high - 1.001)
        points = self.levels.points
        inside = points[(low + 0.001 < points) & (points < high - 0.001)]
        return inside[0], inside[-1]
