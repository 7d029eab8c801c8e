"""The grid of a fit's response, and the lattice that it leaves in the residuals."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._notes import Kind, Note
from .._statistics.edf import expected_scores
from .._typing import FloatArray
from .._warnings import TiesWarning
from .grids import (
    Grid,
    coarse_step,
    find_grid,
    finest_step,
    grid_of_step,
    with_enough_levels,
)
from .origin import Origin
from .sample import Sample, standardise
from .uneven import ListedLevels, LogLevels

# Withdrawn by a null that rounds each replicate's response.
ROUNDED_RESPONSE = Kind(
    "rounded_response",
    "The response is rounded, to steps of about {ratio:.2g} deviations of its residuals, and that "
    "alone can make a test reject. The sieve, mc and refit nulls of one series allow for it, "
    "unless adapt=False or resolution=0.",
    TiesWarning,
)
# How far a gap may be from a whole number of steps. So many gaps all fit by chance once in 1e7.
_SLACK, _FEWEST_GAPS = 0.05, 7
# Values that differ by less than this share of the finest step are equal but for their storage.
_NOISE = 0.05
# Natural logarithms, the same in percent, and common ones. Larger values are no logarithms.
_LOG_SCALES, _LARGEST_LOG = (1, 100, 1 / math.log(10)), 30
# Points within this share of a step of an even grid are on it; and a table holds so many well.
_UNMOVED, _MOST_POINTS = 0.005, 200
# The rounding errors are averaged over at most so many rows, at each of so many residuals.
_MOST_ROWS, _PROBES = 2000, 48
# Unrelated fitted values line up this many times as well as usual about once in a thousand fits.
_BEYOND_CHANCE = 5


@dataclass(frozen=True)
class Lattice:
    """A response's grid, and the `fitted` values about which its residuals can fall, in steps."""

    grid: Grid
    fitted: FloatArray
    # By which the residuals were multiplied.
    sqrt_weights: FloatArray | None

    @property
    def step(self) -> float:
        """In the units of the residuals."""
        return self.grid.step * (
            1.0 if self.sqrt_weights is None else math.sqrt(np.mean(self.sqrt_weights**2))
        )

    def alignment(self, deviation: float) -> tuple[float, float]:
        """
        How far the rows' own lattices line up, for residuals of this deviation; and by chance.

        It is 1 if they are all the same, and about 1 / n if their offsets are unrelated.
        """
        rows = np.random.default_rng(0).permutation(len(self.fitted))[:_MOST_ROWS]
        sqrt_weights = 1.0 if self.sqrt_weights is None else self.sqrt_weights[rows]
        probes = expected_scores(_PROBES)[:, None] * deviation / self.grid.step
        exact = self.fitted[rows] + probes / sqrt_weights
        errors = (self.grid.snap(exact.copy()) - exact) * sqrt_weights
        whole = (self.step / self.grid.step) ** 2 / 12
        return np.mean(errors.mean(axis=1) ** 2) / whole, np.mean(errors**2) / len(rows) / whole

    def matters(self, residuals: FloatArray) -> bool:
        """A grid as coarse as the errors changes their shape; a finer one only if it shows."""
        deviation = standardise(residuals)[2]
        if self.step >= deviation:
            return True
        found, chance = self.alignment(deviation)
        seen = math.sqrt(found) * self.step / deviation
        return found > _BEYOND_CHANCE * chance and seen >= finest_step(len(residuals))


def lattice_of(origin: Origin, residuals: FloatArray, grid: Grid) -> Lattice:
    """For residuals of the origin's response, which lies on this grid."""
    assert origin.response is not None
    if origin.forecasts is not None:
        return Lattice(grid, grid.count(origin.forecasts), origin.sqrt_weights)
    errors = residuals if origin.sqrt_weights is None else residuals / origin.sqrt_weights
    return Lattice(grid, grid.count(origin.response - errors), origin.sqrt_weights)


def find_lattice(sample: Sample, resolution: float | None = None) -> Lattice | None:
    """That of a fit whose response was rounded, if `resolution` says so or it moves a test."""
    origin, residuals = sample.origin, sample.values
    if origin is None or origin.response is None or resolution == 0 or residuals.ndim > 1:
        return None
    if resolution is not None:
        given = grid_of_step(origin.response, resolution)
        is_usable = given.holds(origin.response) and np.ptp(given.steps_of(origin.response))
        return lattice_of(origin, residuals, given) if is_usable else None
    errors = residuals if origin.sqrt_weights is None else residuals / origin.sqrt_weights
    if (grid := grid_behind(origin.response, standardise(errors)[2])) is None:
        return None
    lattice = lattice_of(origin, residuals, grid)
    return lattice if lattice.matters(residuals) else None


def lattice_doubts(lattice: Lattice | None, residuals: FloatArray) -> list[Note]:
    """For a null that does not round."""
    if lattice is None:
        return []
    ratio = lattice.step / standardise(residuals)[2]
    # Below this, only Pearson's test notices.
    return [ROUNDED_RESPONSE(ratio=ratio)] if ratio >= coarse_step(len(residuals)) else []


def grid_behind(response: FloatArray, deviation: float) -> Grid | None:
    """
    The grid of values whose errors have this deviation, if it is not too fine for those.

    A trend or a regressor can spread them so widely that none is tied.
    """
    z, _, scale = standardise(response)
    finest = finest_step(len(response)) * deviation
    if not (scale > 0 and finest > 0):
        return None
    grid = find_grid(response, z)
    if grid is None:
        grid = _exact_grid(response, finest)
    if grid is None or grid.levels:
        # Over a narrow range, the last digit of any values passes for a fine grid of logarithms.
        grid = _grid_of_logs(response, max(finest, grid.step / 2) if grid else finest) or grid
    if (grid := with_enough_levels(grid, response)) is None:
        return None
    return grid if grid.levels else _as_recorded(grid, response)


def _as_recorded(grid: Grid, response: FloatArray) -> Grid:
    """With each point where the data have it: a conversion moves them, and residuals keep that."""
    steps = np.sort(grid.count(response))
    whole = np.rint(steps)
    if np.quantile(np.abs(steps - whole), 0.75) < _UNMOVED or np.ptp(whole) > _MOST_POINTS:
        return grid
    reach = math.ceil(np.ptp(whole))
    points = np.arange(whole[0] - reach, whole[-1] + reach + 1)
    edges = points[1:] - 0.5
    levels, firsts, counts = np.unique(whole, return_index=True, return_counts=True)
    points[points.searchsorted(levels)] = steps[firsts + counts // 2]
    return replace(grid, levels=ListedLevels(points, edges))


def _exact_grid(values: FloatArray, finest: float) -> Grid | None:
    """By Euclid's algorithm, on the gaps between them."""
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > _NOISE * finest]
    if len(gaps) < _FEWEST_GAPS or (step := gaps.min()) < finest:
        return None
    while step >= finest:
        counts = np.rint(gaps / step)
        left = np.abs(gaps - counts * step)
        if not (is_off := left > _SLACK * step).any():
            grid = grid_of_step(values, gaps.sum() / counts.sum())
            return grid if grid.holds(values) else None
        step = left[is_off][gaps[is_off].argmin()]
    return None


def _grid_of_logs(values: FloatArray, finest: float) -> Grid | None:
    """That of the logarithms of rounded values."""
    for scale in _LOG_SCALES:
        if np.abs(values).max() > _LARGEST_LOG * scale:
            continue
        raw = np.exp(values / scale)
        slope = scale * math.sqrt(np.mean(raw**-2.0))
        if even := _exact_grid(raw, finest / slope):
            step, least = slope * even.step, float(values.min())
            return Grid(least, step, LogLevels(step / scale, float(raw.min()) / even.step))
    return None
