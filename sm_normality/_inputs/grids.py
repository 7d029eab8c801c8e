"""The grid that data were rounded to."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray
from .sample import standardise
from .uneven import Levels, has_holes, uneven_levels

# How far, in steps, a stored value may be from its grid point; and the share that may be further.
_SLACK, _STRAYS = 0.1, 0.03
# With this few levels, a rounded normal's mean and variance can fit any frequencies.
FEWEST_LEVELS = 4
# The noise of float32, and that of rounding again in other units, in standard deviations.
_SINGLE_PRECISION, _CONVERSION = 1e-6, 0.02
# More values than this share in one level are a cluster and its gross outliers.
# A level with this share of the largest one's values is no level of strays.
_LARGEST_LEVEL, _COMMON = 0.9, 0.25
# Gaps within this multiple of the least are one step. Steps are counted in gaps of up to so many,
# and it takes a few single ones to rule out a finer grid.
_ONE_STEP, _LONGEST_COUNTED, _FEWEST_SINGLE = 1.5, 4, 3
# More values than this share off a given grid are no mere strays.
_MOST_STRAYS = 0.1


@dataclass(frozen=True)
class Grid:
    """The points origin + k step, for whole k; or for k among uneven `levels`."""

    origin: float
    step: float
    levels: Levels | None = None

    def count(self, values: FloatArray) -> FloatArray:
        """The values in steps from the origin."""
        return (values - self.origin) / self.step

    def snap(self, steps: FloatArray) -> FloatArray:
        """The point that each of these is rounded to, in steps. It may overwrite them."""
        return self.levels.snap(steps) if self.levels else np.rint(steps, out=steps)

    def steps_of(self, data: FloatArray) -> FloatArray:
        """Of data that lie on it, without their floating-point noise where it is even."""
        return self.count(data) if self.levels else np.rint(self.count(data))

    def round(self, values: FloatArray) -> FloatArray:
        return self.origin + self.step * self.snap(self.count(values))

    def in_standard_units(self, mean: float, scale: float) -> Grid:
        return replace(self, origin=(self.origin - mean) / scale, step=self.step / scale)

    def in_own_units(self, mean: float, scale: float) -> Grid:
        return replace(self, origin=mean + scale * self.origin, step=scale * self.step)

    def strays(self, values: FloatArray) -> float:
        """The share of the values that are off the grid."""
        steps = self.count(values)
        return float(np.mean(np.abs(steps - self.snap(steps.copy())) > _SLACK))

    def holds(self, values: FloatArray) -> bool:
        """Whether they lie on it, but for a few."""
        return self.strays(values) < _MOST_STRAYS


def finest_step(nobs: int) -> float:
    """The step, in standard deviations, below which rounding moves no statistic's size."""
    # Pearson's is the most sensitive: at this step its mean moves by a tenth of its deviation.
    return 1.8 * nobs**-0.8


def coarse_step(nobs: int) -> float:
    """The same for the distance statistics alone."""
    return 0.7 / nobs**0.5


def grid_of_step(values: FloatArray, step: float) -> Grid:
    """The grid of this step that is nearest to the values."""
    middle = float(np.partition(values, len(values) // 2)[len(values) // 2])
    turns = np.exp(2j * np.pi * (values - middle) / step).sum()
    return Grid(middle + step * float(np.angle(turns)) / (2 * np.pi), step)


def find_grid(values: FloatArray, z: FloatArray) -> Grid | None:
    """The grid of one series, in its own units."""
    if (grid := find_grids(np.sort(z)[None]).get(0)) is None:
        return None
    return grid.in_own_units(*standardise(values)[1:])


def with_enough_levels(grid: Grid | None, values: FloatArray) -> Grid | None:
    """The grid, if these values on it can be taken for rounded."""
    return grid if grid and len(np.unique(grid.steps_of(values))) >= FEWEST_LEVELS else None


def find_grids(ordered: FloatArray) -> dict[int, Grid]:
    """By row of sorted standardised values: the grid that they lie on, if it is not too fine."""
    n, gaps, grids = ordered.shape[1], np.diff(ordered), dict[int, Grid]()
    # These gaps reach beyond any one level, and leave out the sparse tails.
    finest, tail = finest_step(n), int((n - 2) * (1 - _LARGEST_LEVEL) / 2)
    inner = slice(tail, n - 1 - tail)
    half_range = gaps[:, inner].sum(axis=1) / 2
    exact = min(finest / 2, _SINGLE_PRECISION)
    for noise in (exact, finest / 2, _CONVERSION):
        apart = gaps > noise
        if apart.all():
            continue
        # Rounding leaves ties, more room between levels than in them, and no gap in between.
        between = np.count_nonzero(apart & (gaps < max(finest, 2 * noise)), axis=1)
        has_room = np.einsum("mt,mt->m", gaps[:, inner], apart[:, inner]) > half_range
        is_likely = ~apart.all(axis=1) & has_room & (between <= _STRAYS * n)
        for row in np.flatnonzero(is_likely).tolist():
            if row not in grids and (grid := _even_grid(ordered[row], apart[row], finest)):
                grids[row] = grid
    if gaps.min() > exact:
        return grids
    triples = np.count_nonzero(ordered[:, 2:] - ordered[:, :-2] <= exact, axis=1)
    for row in np.flatnonzero(triples >= FEWEST_LEVELS).tolist():
        levels, counts = _levels(ordered[row], gaps[row] > exact)
        if row in grids and not has_holes(levels, counts, grids[row].step):
            continue
        if (found := uneven_levels(levels, counts)) and found[0] >= finest:
            grids[row] = Grid(0.0, *found)
    return grids


def _levels(ordered: FloatArray, apart: BoolArray) -> tuple[FloatArray, IntArray]:
    """The distinct values, and how many are at each."""
    firsts = np.append(0, np.flatnonzero(apart) + 1)
    counts = np.diff(firsts, append=len(ordered))
    return np.add.reduceat(ordered, firsts) / counts, counts


def _even_grid(ordered: FloatArray, apart: BoolArray, finest: float) -> Grid | None:
    levels, counts = _levels(ordered, apart)
    if counts.max() > _LARGEST_LEVEL * len(ordered):
        return None
    # With dips, a grid that holds every level may be that of a few half steps, and hide a coarser.
    found, may_be_coarser = None, _has_dips(counts)
    # Strays make levels of their own, so try again without the rarer ones.
    for chosen in (counts > 0, counts > 1, counts > _COMMON * counts.max()):
        grid = _grid_through(levels[chosen], counts[chosen])
        least = finest if found is None else _ONE_STEP * found.step
        if grid and grid.step >= least and grid.strays(ordered) <= _STRAYS:
            found = grid
        if found and not may_be_coarser:
            break
    return found


def _has_dips(counts: IntArray) -> bool:
    """Whether a level has far fewer values than one on each side of it."""
    sides = np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
    return bool((counts < _COMMON * np.minimum(*sides)).any())


def _grid_through(levels: FloatArray, counts: IntArray) -> Grid | None:
    if len(levels) < 2:
        return None
    gaps = np.diff(levels)
    steps = np.rint(gaps / gaps[gaps < _ONE_STEP * gaps.min()].mean())
    # Long gaps are too coarse to count steps in; they are checked once the step is known.
    short = steps <= _LONGEST_COUNTED
    step = gaps[short].sum() / steps[short].sum()
    if (steps == 1).sum() < min(_FEWEST_SINGLE, len(gaps) / 2):
        return None
    k = np.append(0, np.rint(gaps / step).cumsum())
    # The least-squares line through the values, with its origin at the fullest level.
    centre, mean = counts @ k / counts.sum(), counts @ levels / counts.sum()
    weights = counts * (k - centre)
    slope = weights @ (levels - mean) / (weights @ (k - centre))
    return Grid(float(mean + slope * (k[counts.argmax()] - centre)), float(slope))
