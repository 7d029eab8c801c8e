"""Causes in the size of a series' shocks: outliers, a break, or clustering."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from .._nulls.simulation import Step
from .._typing import FloatArray, IntArray
from .finding import SEARCHED, Disturbed, Finding, Setting

# GARCH(1, 1) as h = (1 - share) + share times a moving average of squares with this memory.
_MEMORIES = (0.0, 0.5, 0.7, 0.8, 0.87, 0.92, 0.95, 0.975)
_SHARES = np.array([0.3, 0.55, 0.75, 0.87, 0.95], np.float32)
# More than a few are heavy tails: one in 75 values, within these limits and an eighth of them all.
_VALUES_AN_OUTLIER, _OUTLIERS, _LARGEST_SHARE = 75, (3, 8), 1 / 8


def most_outliers(nobs: int) -> int:
    return int(min(np.clip(nobs // _VALUES_AN_OUTLIER, *_OUTLIERS), _LARGEST_SHARE * nobs))


def describe_outliers(rows: tuple[int, ...], sizes: FloatArray, setting: Setting) -> str:
    *others, last = (
        f"{setting.place(row)} ({size:+.1f} s.d.)" for row, size in zip(rows, sizes, strict=True)
    )
    if others:
        return f"The values at {', '.join(others)} and {last} stand apart"
    return f"The value at {last} stands apart"


@dataclass(frozen=True)
class OutliersRemoved(Step):
    """Each of the `count` largest gets a dummy, which sets its shock to the others' mean."""

    count: int

    def apply(self, paths: FloatArray) -> FloatArray:
        worst = np.argpartition(np.abs(paths), -self.count, axis=1)[:, -self.count :]
        rest = paths.sum(axis=1) - np.take_along_axis(paths, worst, axis=1).sum(axis=1)
        np.put_along_axis(paths, worst, rest[:, None] / (paths.shape[1] - self.count), axis=1)
        return paths


@dataclass(frozen=True)
class OutliersPlaced(Step):
    """Sets the shocks at some places to these many standard deviations."""

    places: IntArray
    sizes: FloatArray

    def apply(self, paths: FloatArray) -> FloatArray:
        paths[:, self.places] = self.sizes * paths.std(axis=1, keepdims=True)
        return paths


def outliers(shocks: FloatArray, setting: Setting) -> list[Finding]:
    n, order = len(shocks), np.argsort(-np.abs(shocks))
    counts = np.arange(1, most_outliers(n) + 1)
    costs = counts * SEARCHED * math.log(n)
    left = [np.delete(shocks, order[:count]).var() * (n - count) + 1e-300 for count in counts]
    count = int(counts[np.argmin(n * np.log(left) + costs)])
    repair, places = OutliersRemoved(count), np.sort(order[:count])
    repaired, rows = repair.apply(shocks[None].copy())[0], tuple(places.tolist())
    sizes = shocks[places] / (repaired.std() or 1.0)
    text, steps = describe_outliers(rows, sizes, setting), (repair, OutliersPlaced(places, sizes))
    return [Finding("outliers", text, count, repaired, costs[count - 1], *steps, rows=rows)]


@dataclass(frozen=True)
class SidesRescaled(Step):
    setting: Setting

    def search(self, x: FloatArray) -> tuple[IntArray, FloatArray]:
        """For each row, the number of values before the best split, and each one's deviation."""
        n, splits = x.shape[1], self.setting.splits
        sums = (x**2)[:, self.setting.by_time].cumsum(axis=1)
        first = sums[:, splits - 1] / splits + 1e-12
        second = (sums[:, -1:] - sums[:, splits - 1]) / (n - splits) + 1e-12
        best = (splits * np.log(first) + (n - splits) * np.log(second)).argmin(axis=1)
        sides = (np.sqrt(side[np.arange(len(x)), best])[:, None] for side in (first, second))
        return splits[best], np.where(self.setting.ranks < splits[best][:, None], *sides)

    def apply(self, paths: FloatArray) -> FloatArray:
        return paths / self.search(paths)[1]


def variance_break(shocks: FloatArray, setting: Setting) -> list[Finding]:
    if not len(setting.splits):
        return []
    repair = SidesRescaled(setting)
    (before,), (spread,) = repair.search(shocks[None])
    row = setting.first_after(before)
    ratio = float(spread[row] / spread[setting.first_after(0)])
    text = f"From {setting.place(row)} the standard deviation is {ratio:.2g} times what it was"
    cost = SEARCHED * math.log(len(shocks)) + 2 * np.log(spread).sum()
    found = text, ratio, shocks / spread, cost, repair, Disturbed(spread)
    return [Finding("variance_break", *found, rows=(row,), spread=spread)]


def garch_volatility(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each row's volatility, and its (alpha, beta), by likelihood over a grid."""
    squares = (x**2 / (x**2).mean(axis=1, keepdims=True)).astype(np.float32)
    lowest, params = np.full(len(x), np.inf), np.zeros((len(x), 2))
    variances = np.ones_like(squares)
    for memory in _MEMORIES:
        weights = np.array([[0, 1 - memory], [1, -memory]], np.float32)
        average = signal.lfilter(*weights, squares, zi=np.ones((len(x), 1), np.float32))[0]
        for share in _SHARES:
            trial = share * average + (1 - share)
            misfit = np.log((squares / trial).mean(axis=1)) + np.log(trial).mean(axis=1)
            better = misfit < lowest
            lowest[better], variances[better] = misfit[better], trial[better]
            params[better] = share * (1 - memory), memory
    return np.sqrt(variances.astype(float)), params


class GarchFiltered(Step):
    def apply(self, paths: FloatArray) -> FloatArray:
        return paths / garch_volatility(paths)[0]


def volatility_clustering(shocks: FloatArray, setting: Setting) -> list[Finding]:
    (spread,), ((alpha, beta),) = garch_volatility(shocks[None])
    fit = f"GARCH(1, 1) with alpha {alpha:.2f} and beta {beta:.2f}"
    size, text = float(alpha + beta), f"Large shocks follow large ones, as in a {fit}"
    if not setting.is_dated:
        text = f"Large {setting.values} come in runs"
    cost = 2 * math.log(len(shocks)) + 2 * np.log(spread).sum()
    found = text, size, shocks / spread, cost, GarchFiltered()
    return [Finding("volatility_clustering", *found, spread=spread)]
