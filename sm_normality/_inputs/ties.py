"""Tied values: the grid that data were rounded to, and the ties that no grid explains."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._notes import Doubt
from .._typing import FloatArray, IntArray
from .sample import standardise

# How far, in steps, a stored value may be from its grid point; and the share that may be further.
_SLACK, _STRAYS = 0.1, 0.03
# With this few levels, a rounded normal's mean and variance can fit any frequencies.
FEWEST_LEVELS = 4
# Standardised values this close are tied.
TIED = 1e-9


class HeavyTies(Doubt):
    """The doubt about ties, which a null that rounds its replicates withdraws."""


@dataclass(frozen=True)
class Grid:
    """The points origin + k step, for whole k."""

    origin: float
    step: float

    def count(self, values: FloatArray) -> FloatArray:
        """The values in steps from the origin."""
        return (values - self.origin) / self.step

    def strays(self, values: FloatArray) -> float:
        """The share of the values that are off the grid."""
        steps = self.count(values)
        return float(np.mean(np.abs(steps - np.rint(steps)) > _SLACK))


def finest_step(nobs: int) -> float:
    """The step, in standard deviations, below which rounding moves no statistic's size."""
    # Pearson's is the most sensitive: at this step its mean moves by a tenth of its deviation.
    return 1.8 * nobs**-0.8


def grid_of_step(values: FloatArray, step: float) -> Grid:
    """The grid of this step that is nearest to the values."""
    middle = float(np.partition(values, len(values) // 2)[len(values) // 2])
    turns = np.exp(2j * np.pi * (values - middle) / step).sum()
    return Grid(middle + step * float(np.angle(turns)) / (2 * np.pi), step)


def find_grid(values: FloatArray, z: FloatArray) -> Grid | None:
    """The grid that the values lie on, if it is coarse enough to matter."""
    ordered, finest = np.sort(z), finest_step(len(z))
    gaps = np.diff(ordered)
    # The second tolerance is for the noise of float32, or of a conversion of units.
    for tolerance in (min(finest / 2, 1e-6), finest / 2, 0.02):
        apart = gaps > tolerance
        # Rounding leaves ties, and nothing between the noise and the step.
        if apart.all() or (apart & (gaps < max(finest, 2 * tolerance))).sum() > _STRAYS * len(z):
            continue
        firsts = np.append(0, np.flatnonzero(apart) + 1)
        counts = np.diff(firsts, append=len(z))
        if counts.max() > 0.9 * len(z):
            continue  # One cluster, and gross outliers.
        levels = np.add.reduceat(ordered, firsts) / counts
        for chosen in (counts > 0, counts > 1, counts > counts.max() / 4):
            grid = _grid_through(levels[chosen], counts[chosen])
            if grid and grid.step >= finest and grid.strays(z) <= _STRAYS:
                _, mean, scale = standardise(values)
                return Grid(mean + scale * grid.origin, scale * grid.step)
    return None


def _grid_through(levels: FloatArray, counts: IntArray) -> Grid | None:
    if len(levels) < 2:
        return None
    gaps = np.diff(levels)
    steps = np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean())
    # Long gaps are too coarse to count steps in; they are checked once the step is known.
    short = steps <= 4
    step = gaps[short].sum() / steps[short].sum()
    if (steps == 1).sum() < min(3, len(gaps) / 2):
        return None
    k = np.append(0, np.rint(gaps / step).cumsum())
    slope, origin = np.polyfit(k - k[counts.argmax()], levels, 1, w=np.sqrt(counts))
    return Grid(float(origin), float(slope))


def tie_doubts(values: FloatArray, z: FloatArray) -> list[str]:
    """Ties heavy enough to make a test reject on their own, by their likely cause."""
    n, ordered = len(z), np.sort(z)
    changes = np.flatnonzero(ordered[1:] - ordered[:-1] > TIED)
    if len(changes) == n - 1:
        return []
    counts = np.diff(changes, prepend=-1, append=n - 1)
    if counts.max() <= 2:
        return []
    levels = np.sort(values)[counts.cumsum() - 1]
    if doubt := _few_levels(levels, n) or _repeated_value(levels, counts, values):
        return [doubt]
    # Rounding adds about 0.4 times this to the Anderson-Darling statistic, whose 5% point is 0.75.
    if np.sum(counts * (counts - 1.0) * (counts - 2.0)) / n**2 < 0.3:
        return []
    return [
        HeavyTies(
            f"The data are heavily tied: {len(counts):,} distinct values among {n:,}. Ties alone "
            "can make a test reject. If they come from rounding, use the sieve or the mc null, "
            "which round their replicates to match; resolution= gives them the step."
        )
    ]


def _few_levels(levels: FloatArray, nobs: int) -> Doubt | None:
    is_count = levels[0] in (0, 1) and (levels % 1 == 0).all()
    if len(levels) > (11 if is_count else 5) or nobs < 3 * len(levels):
        return None
    meaning = (
        "They were not taken for rounded, so the ties alone make a test reject."
        if len(levels) < FEWEST_LEVELS
        else "A test can at most show whether their frequencies are those of a rounded normal."
    )
    return Doubt(
        f"The data are tied on only {len(levels)} distinct values. Counts, ratings and binary data "
        f"have few levels and are not rounded normals; use a model for discrete data. {meaning}"
    )


def _repeated_value(levels: FloatArray, counts: IntArray, values: FloatArray) -> Doubt | None:
    """A value far more common than its neighbours, and than rounding could make it."""
    n, padded = len(values), np.pad(counts, 1)
    neighbours = np.maximum(padded[:-2], padded[2:])
    top = int(np.argmax((counts - neighbours) / np.sqrt(counts + neighbours)))
    count, beside = counts[top], neighbours[top]
    if beside <= 2:
        # The third most common, since a floor often comes with a ceiling.
        is_clear = count >= max(6, 3 * np.sort(counts)[-3:][0], 0.01 * n)
    else:
        cell = 0.4 * n * np.diff(levels).min() / standardise(values)[2]
        is_edge = top in (0, len(counts) - 1)
        is_clear = count - beside > (3 if is_edge else 4.5) * math.sqrt(count + beside)
        is_clear &= count >= 0.01 * n and (is_edge or count > 1.5 * cell)
    if not is_clear:
        return None
    return Doubt(
        f"The value {levels[top] + 0.0:.10g} is repeated: it makes up {count / n:.1%} of the data "
        f"({count:,} of {n:,}). That is not rounding, and these ties alone can make a test reject. "
        "If it marks closed days or a floor, replace it with NaN or model it."
    )
