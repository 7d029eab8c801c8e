"""Grids whose steps are uneven: rounded values that were then converted or transformed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .._storage import Stored
from .._typing import FloatArray, IntArray

# No level is missing by chance between two that hold this many values each.
_WELL_FILLED = 6
# It takes this many gaps between tied levels to show that they are regular.
_FEWEST_GAPS = 4
# In a regular grid, this share of the values lie where a step is at most so many times the next.
_REGULAR_SHARE, _LARGEST_RATIO = 0.8, 2.05
# So do this share of the gaps themselves, where a third would by chance.
_REGULAR_GAPS = 0.7
# Tied triples over n squared; fewer move the size of no distance test by half a point.
_TIES_THAT_MATTER = 0.05
# Levels are laid out this many deviations each way, at steps of at least this many.
_REACH, _FINEST_FILL = 8, 2e-3
# Steps that differ by this share are the same but for floating-point noise.
_SAME_STEP = 0.01
# A table of this many cells rounds five times as fast as a search, and misplaces an edge by 2e-4
# deviations at most.
_CELLS = 2**15


class Levels(Stored):
    """The points of an uneven grid, counted in its usual steps."""

    def snap(self, steps: FloatArray) -> FloatArray:
        """The level of each value. It may overwrite them."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class ListedLevels(Levels):
    """Each of the `points` takes the values between two `edges`."""

    points: FloatArray
    edges: FloatArray

    @cached_property
    def _table(self) -> tuple[float, FloatArray]:
        width = (self.points[-1] - self.points[0]) / _CELLS
        centres = self.points[0] + width * (np.arange(_CELLS) + 0.5)
        return width, self.points[self.edges.searchsorted(centres)]

    def snap(self, steps: FloatArray) -> FloatArray:
        width, table = self._table
        steps -= self.points[0]
        steps *= 1 / width
        return table.take(steps.astype(np.intp), mode="clip", out=steps)


@dataclass(frozen=True)
class LogLevels(Levels):
    """The logarithms of an even grid. At step 0 it stands `first` of its own steps above zero."""

    rate: float
    first: float

    def snap(self, steps: FloatArray) -> FloatArray:
        steps *= self.rate
        steps += math.log(self.first)
        raw, offset = np.exp(steps, out=steps), self.first - round(self.first)
        if abs(offset) > _SAME_STEP:  # As after adding a half, to keep counts of 0.
            raw = np.rint(raw - offset) + offset
        else:
            raw, offset = np.rint(raw, out=raw), 0.0
        np.log(np.maximum(raw, offset if offset > 0 else offset + 1, out=raw), out=raw)
        raw -= math.log(self.first)
        raw *= 1 / self.rate
        return raw


def has_holes(levels: FloatArray, counts: IntArray, step: float) -> bool:
    """Whether an even grid has empty points where chance would leave none."""
    is_filled = np.minimum(counts[1:], counts[:-1]) >= _WELL_FILLED
    return bool(np.count_nonzero(is_filled & (np.diff(levels) > 1.5 * step)) > 1)


def uneven_levels(levels: FloatArray, counts: IntArray) -> tuple[float, ListedLevels] | None:
    """The usual step and the points of standardised values, if their ties are regular."""
    if (counts * (counts - 1.0) * (counts - 2.0)).sum() < _TIES_THAT_MATTER * counts.sum() ** 2:
        return None
    beside = np.pad(counts, 1)
    is_stray = (counts == 1) & (np.minimum(beside[:-2], beside[2:]) >= _WELL_FILLED)
    levels, counts = levels[~is_stray], counts[~is_stray]
    gaps, fill = np.diff(levels), np.minimum(counts[1:], counts[:-1])
    tied = np.flatnonzero(fill > 1)
    if len(tied) < _FEWEST_GAPS or not _are_regular(gaps[tied], fill[tied]):
        return None
    # Only gaps between tied levels show the step; the others may hide levels that stayed empty.
    shown = ndimage.median_filter(gaps[tied], 3, mode="nearest")
    local = np.maximum(np.interp(np.arange(len(gaps)), tied, shown), _FINEST_FILL)
    low, high = _outward_growth(shown), _outward_growth(shown[::-1])
    local[: tied[0]] *= low
    local[tied[-1] + 1 :] *= high
    spans = np.where(fill >= _WELL_FILLED, 1, np.maximum(np.rint(gaps / local), 1))
    places = np.append(0, spans.cumsum())
    step = math.sqrt(np.average((gaps / spans) ** 2, weights=counts[1:] + counts[:-1]))
    below = levels[0] - _onward(local[0], low, _REACH + levels[0])[::-1]
    above = levels[-1] + _onward(local[-1], high, _REACH - levels[-1])
    points = np.concatenate([below, np.interp(np.arange(places[-1] + 1), places, levels), above])
    edges = _edges(points)
    if line := _line_if_converted(levels, places, counts):
        filled = places[counts >= _WELL_FILLED].astype(int)
        between = np.arange(filled[0], filled[-1])
        edges[len(below) + between] = line(between + 0.5)
    return step, ListedLevels(points / step, np.sort(edges) / step)


def _outward_growth(steps: FloatArray) -> float:
    """By how much each step exceeds the next at the start, as among the logs of small numbers."""
    return float(np.clip(min(steps[0] / steps[1], steps[1] / steps[2]), 1, _LARGEST_RATIO))


def _onward(step: float, growth: float, reach: float) -> FloatArray:
    """The distances of the points beyond an end, until one is out of reach."""
    distances = [0.0]
    while distances[-1] < reach:
        step *= growth
        distances.append(distances[-1] + step)
    return np.array(distances[1:])


def _are_regular(gaps: FloatArray, fill: IntArray) -> bool:
    """Gaps between unrelated values, such as the means of groups, are within that ratio rarely."""
    is_alike = np.abs(np.diff(np.log(gaps))) <= math.log(_LARGEST_RATIO)
    weights = np.minimum(fill[1:], fill[:-1])
    # One jump is allowed, as where numbers with two significant digits pass 10.
    jump = weights[~is_alike].max(initial=0) if is_alike.sum() >= _FEWEST_GAPS else 0
    is_mostly_alike = weights[is_alike].sum() >= _REGULAR_SHARE * (weights.sum() - jump)
    return is_mostly_alike and is_alike.mean() >= _REGULAR_GAPS


def _edges(points: FloatArray) -> FloatArray:
    """Halfway along the curve through the points, where their steps grow or shrink steadily."""
    growth = np.pad(np.diff(points, 2), 1)
    before, after = growth[:-1], growth[1:]
    is_steady = before * after > 0
    # A harmonic mean stays small beside a sudden change of step.
    bend = 2 * before * after / np.where(is_steady, before + after, np.inf)
    return (points[1:] + points[:-1]) / 2 - bend / 8


def _line_if_converted(
    levels: FloatArray, places: FloatArray, counts: IntArray
) -> np.poly1d | None:
    """An even grid, rounded again in other units, has two steps and its first, even edges."""
    is_filled = counts >= _WELL_FILLED
    steps = np.diff(levels)[is_filled[1:] & is_filled[:-1]]
    if len(steps) < _FEWEST_GAPS:
        return None
    short, long = steps.min(), steps.max()
    has_two = np.minimum(steps - short, long - steps).max() <= _SAME_STEP * short
    if not has_two or long > _LARGEST_RATIO * short:
        return None
    line = np.poly1d(np.polyfit(places[is_filled], levels[is_filled], 1))
    # The second rounding moves a level by half of its own step at most, and the fit errs too.
    is_near = np.abs(levels - line(places))[is_filled].max() <= 0.75 * (long - short)
    return line if is_near else None
