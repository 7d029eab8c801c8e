"""Rounding for residuals: each replicate's response is rounded as the fit's was."""

import math
from dataclasses import dataclass

import numpy as np

from .._inputs.grids import Grid
from .._inputs.lattices import ROUNDED_RESPONSE, Lattice, find_lattice
from .._inputs.observation import Observation
from .._inputs.sample import standardise
from .._inputs.ties import HEAVY_TIES, ties_explained
from .._notes import Kind, Note
from .._typing import FloatArray
from .model_steps import ModelStep, Projected
from .rounding import RoundedToGrid, rounded, rounding_grid
from .simulation import Step
from .steps import LaggedInnovations

_ROUNDED = Kind(
    "response_rounded_to_grid",
    "Each replicate's errors were added to the fitted values, and that response was rounded to "
    "the data's grid, of step {step:.6g}.",
    clause="the rounding of the response to steps of {step:.6g}",
)
_TO_LEVELS = Kind(
    "response_rounded_to_levels",
    "Each replicate's errors were added to the fitted values, and that response was rounded to "
    "the data's uneven levels, about {step:.2g} apart.",
    clause="the rounding of the response to uneven levels",
)
# The doubts that replicates answer once they are rounded.
OF_ROUNDING = HEAVY_TIES, ROUNDED_RESPONSE
# Paths of rounding errors, enough to give their variance to a few hundredths.
_NOISE_PATHS = 8
# Grids whose steps differ by less than this share are the same.
_SAME_STEP = 0.01


@dataclass(frozen=True, eq=False)
class RoundedResponse(RoundedToGrid, ModelStep):
    """
    Rounds each replicate about the `fitted` values, for data that arrive as residuals.

    The fitted values decide how the rows' lattices line up, so they stay the data's own. Where
    fitting again would move them, `regression` first takes that part out of a replicate.
    """

    fitted: FloatArray | float = 0.0
    regression: Step | None = None
    # Of the lattices. The less it is, the less a replicate's variance decides.
    alignment: float = 1.0
    # By which the residuals were multiplied.
    sqrt_weights: FloatArray | None = None
    # False where what is tested averages many rows, as a group's effect does.
    shows: bool = True

    @property
    def note(self) -> Note:
        return (_TO_LEVELS if self.levels else _ROUNDED)(step=self.step)

    @property
    def spacing(self) -> float:
        """Lattices that interleave are like one with a finer step."""
        return self.step * math.sqrt(self._weight * min(self.alignment, 1)) if self.shows else 0.0

    @property
    def _weight(self) -> float:
        return 1.0 if self.sqrt_weights is None else float(np.mean(self.sqrt_weights**2))

    def observe(self, values: FloatArray) -> FloatArray:
        return values

    def as_replicate(self, values: FloatArray) -> FloatArray:
        return values

    def apply(self, paths: FloatArray) -> FloatArray:
        return super().apply(self.regression.apply(paths) if self.regression else paths)

    def _round(self, centred: FloatArray) -> FloatArray:
        centred += self.mean
        if self.sqrt_weights is not None:
            centred /= self.sqrt_weights
        centred += self.fitted
        errors = self.grid.snap(centred)
        errors -= self.fitted
        if self.sqrt_weights is not None:
            errors *= self.sqrt_weights
        return errors

    def _effect(self, nobs: int) -> float:
        return self.alignment * self._weight**1.5 * super()._effect(nobs)


def rounded_response(
    lattice: Lattice, residuals: FloatArray, gauge: Step | None, regression: Step | None
) -> RoundedResponse:
    """The step that leaves the residuals' own variance in what `gauge` takes."""
    grid, sqrt_weights = lattice.grid, lattice.sqrt_weights
    in_steps = residuals / grid.step
    # The gauge takes only a part of the rounding errors, as it does of any independent ones.
    errors = np.random.default_rng(0).uniform(-0.5, 0.5, (_NOISE_PATHS, len(residuals)))
    table = np.vstack([in_steps, errors if sqrt_weights is None else sqrt_weights * errors])
    table = table if gauge is None else gauge.apply(table)
    return RoundedResponse(
        grid.origin,
        grid.step,
        mean=float(in_steps.mean()),
        variance=float(table[0].var()),
        noise=float(table[1:].var(axis=1).mean()),
        gauge=gauge,
        fitted=lattice.fitted,
        regression=regression,
        alignment=lattice.alignment(standardise(residuals)[2])[0],
        sqrt_weights=sqrt_weights,
        levels=grid.levels,
    )


def find_rounding(
    observed: Observation, resolution: float | None
) -> tuple[Grid | Lattice | None, list[Note]]:
    """How the values, or the response behind them, were rounded; and any doubt about that."""
    lattice = observed.lattice if resolution is None else find_lattice(observed.sample, resolution)
    if lattice is None:
        return rounding_grid(observed, resolution)
    # A constant, or a difference, leaves the response's own grid.
    own = observed.grid
    if own and not own.levels and abs(own.step / lattice.step - 1) < _SAME_STEP:
        return own, []
    return lattice, []


def answered_by(rounding: Grid | Lattice | None, values: FloatArray) -> tuple[Kind, ...]:
    """The doubts that this rounding answers. A value may stand out only until all are on it."""
    if not isinstance(rounding, Grid):
        return OF_ROUNDING if rounding else ()
    return *OF_ROUNDING, *ties_explained(rounding.round(values))


def rounding_steps(
    values: FloatArray,
    rounding: Grid | Lattice | None,
    fitting: tuple[Step, ...] = (),
    gauge: LaggedInnovations | None = None,
) -> tuple[Step, ...]:
    """A model's `fitting` and the rounding, in the order that the data went through them."""
    if rounding is None:
        return fitting
    if isinstance(rounding, Grid):
        return *fitting, rounded(values, rounding, gauge)
    if fitting and isinstance(regression := fitting[0], Projected):
        return rounded_response(rounding, values, gauge or regression, regression), *fitting
    return *fitting, rounded_response(rounding, values, gauge, None)
