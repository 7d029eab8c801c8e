"""Causes in the mean of a series: a shift, a trend, a season, or wrong values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._nulls.model_steps import Projected
from .._nulls.simulation import Step
from .._typing import FloatArray, IntArray
from .finding import SEARCHED, Disturbed, Finding, Setting
from .shock_repairs import describe_outliers, most_outliers
from .shocks import Whitener

# The means of fewer cycles would take the noise with them.
_FEWEST_CYCLES = 3


def _removal(
    cause: str, text: str, size: float, z: FloatArray, repair: Step, parameters: float, *rows: int
) -> Finding:
    repaired = repair.apply(z[None])[0]
    centre, cost = z - repaired, parameters * math.log(len(z))
    restore = Disturbed(centre=centre)
    return Finding(cause, text, size, repaired, cost, repair, restore, True, rows, centre)


@dataclass(frozen=True)
class ShiftRemoved(Step):
    setting: Setting

    def search(self, x: FloatArray) -> tuple[IntArray, FloatArray]:
        """For each row, the number of values before the best split, and the shift there."""
        n, splits = x.shape[1], self.setting.splits
        centred = x - x.mean(axis=1, keepdims=True)
        sums = centred[:, self.setting.by_time].cumsum(axis=1)[:, splits - 1]
        best = (sums**2 / (splits * (n - splits))).argmax(axis=1)
        before = splits[best]
        return before, -sums[np.arange(len(x)), best] * n / (before * (n - before))

    def apply(self, paths: FloatArray) -> FloatArray:
        before, shift = (found[:, None] for found in self.search(paths))
        share = before / paths.shape[1]
        return paths - shift * np.where(self.setting.ranks >= before, share, share - 1)


def level_shift(z: FloatArray, setting: Setting) -> list[Finding]:
    if not len(setting.splits):
        return []
    repair = ShiftRemoved(setting)
    (before,), (shift,) = repair.search(z[None])
    row, size = setting.first_after(before), float(shift * setting.scale)
    text = f"The mean {'rises' if size > 0 else 'falls'} by {abs(size):.3g} at {setting.place(row)}"
    return [_removal("level_shift", text, size, z, repair, SEARCHED, row)]


def trend(z: FloatArray, setting: Setting) -> list[Finding]:
    times, found = setting.timing.times, []
    shapes = ("linear", "quadratic", "cubic")[: len(np.unique(times)) - 2]
    for degree, shape in enumerate(shapes, 1):
        scaled = 2 * (times - times.min()) / np.ptp(times) - 1
        basis = np.linalg.qr(np.polynomial.chebyshev.chebvander(scaled, degree))[0][:, 1:]
        name = f"A {shape} trend" + ("" if setting.is_dated else " along the rows")
        text = f"{name} makes up {np.sum((z @ basis) ** 2) / len(z):.0%} of the variance"
        found.append(_removal("trend", text, degree, z, Projected(basis, None), degree))
    return found


def season(z: FloatArray, setting: Setting) -> list[Finding]:
    found = []
    for period in (period for period in setting.periods if _FEWEST_CYCLES * period <= len(z)):
        repair = Projected(np.empty((len(z), 0)), setting.timing.times % period)
        share = 1 - repair.apply(z[None]).var()
        cycle = f"of period {period}" if setting.is_dated else f"that repeats every {period} rows"
        text = f"A fixed pattern {cycle} makes up {share:.0%} of the variance"
        found.append(_removal("season", text, period, z, repair, period - 1))
    return found


@dataclass(frozen=True)
class Interpolated(Step):
    """Replaces the `count` least likely values, one by one, with what their neighbours imply."""

    precision: sparse.csr_matrix
    count: int

    def search(self, x: FloatArray) -> tuple[FloatArray, list[tuple[int, float]]]:
        """The mended rows; and for the first, the place and the squared score of each value."""
        x, each, found, n = x.copy(), np.arange(len(x)), [], x.shape[1]
        # How much a change in one value moves the sum of squared shocks, once the mean is removed.
        totals = self.precision @ np.ones(n)
        reach = self.precision.diagonal() - 2 * totals / n + totals.sum() / n**2
        for _ in range(self.count):
            slopes = (self.precision @ (x - x.mean(axis=1, keepdims=True)).T).T
            errors = (slopes - slopes.mean(axis=1, keepdims=True)) / reach
            scores = errors**2 * reach
            worst, largest = scores.argmax(axis=1), scores[0].max()
            x[each, worst] -= errors[each, worst]
            found.append((int(worst[0]), float(largest / (scores[0].sum() - largest) * n)))
        return x, found

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.search(paths)[0]


def wrong_values(z: FloatArray, setting: Setting, whitener: Whitener) -> list[Finding]:
    """Outliers that later values do not follow."""
    precision, penalty = whitener.precision(), SEARCHED * math.log(len(z))
    _, found = Interpolated(precision, most_outliers(len(z))).search(z[None])
    # One masks another, so keep all up to the last that is clear.
    count = max([i for i, (_, score) in enumerate(found, 1) if score > penalty], default=1)
    repair, rows = Interpolated(precision, count), tuple(dict(found[:count]))
    repaired = repair.apply(z[None])[0]
    text = describe_outliers(rows, (z - repaired)[list(rows)] / repaired.std(), setting)
    steps = repair, Disturbed(centre=z - repaired)
    cost = count * SEARCHED * math.log(len(z))
    return [Finding("outliers", text, len(rows), repaired, cost, *steps, True, rows)]
