"""Causes in the size of a series' shocks: outliers, a break, or clustering."""

from __future__ import annotations

import math

import numpy as np
from scipy import signal

from .._typing import FloatArray, IntArray
from .finding import SEARCHED, Finding, Setting

# GARCH(1, 1) as h = (1 - share) + share times a moving average of squares with this memory.
_MEMORIES = (0.0, 0.5, 0.7, 0.8, 0.87, 0.92, 0.95, 0.975)
_SHARES = np.array([0.3, 0.55, 0.75, 0.87, 0.95], np.float32)


def most_outliers(nobs: int) -> int:
    """More than a few are heavy tails."""
    return min(8, max(3, nobs // 75), nobs // 8)


def describe_outliers(rows: tuple[int, ...], sizes: FloatArray, setting: Setting) -> str:
    *others, last = (
        f"{setting.date(row)} ({size:+.1f} s.d.)" for row, size in zip(rows, sizes, strict=True)
    )
    if others:
        return f"The values at {', '.join(others)} and {last} stand apart"
    return f"The value at {last} stands apart"


def outliers(shocks: FloatArray, setting: Setting) -> list[Finding]:
    """Each gets a dummy, which sets its shock to the others' mean."""
    n, order = len(shocks), np.argsort(-np.abs(shocks))
    counts = np.arange(1, most_outliers(n) + 1)
    left = [np.delete(shocks, order[:count]).var() * (n - count) + 1e-300 for count in counts]
    count = int(counts[np.argmin(n * np.log(left) + counts * SEARCHED * math.log(n))])

    def repair(x: FloatArray) -> FloatArray:
        x, worst = x.copy(), np.argpartition(np.abs(x), -count, axis=1)[:, -count:]
        rest = x.sum(axis=1) - np.take_along_axis(x, worst, axis=1).sum(axis=1)
        np.put_along_axis(x, worst, rest[:, None] / (n - count), axis=1)
        return x

    repaired, rows = repair(shocks[None])[0], np.sort(order[:count])
    sizes = shocks[rows] / (repaired.std() or 1.0)

    def restore(x: FloatArray) -> FloatArray:
        x[:, rows] = sizes * x.std(axis=1, keepdims=True)
        return x

    text, cost = describe_outliers(tuple(rows), sizes, setting), count * SEARCHED * math.log(n)
    return [
        Finding(
            "outliers", text, count, repaired, cost, repair, restore, rows=tuple(map(int, rows))
        )
    ]


def variance_break(shocks: FloatArray, setting: Setting) -> list[Finding]:
    order, splits, n = setting.by_time, setting.splits(), len(shocks)
    if not len(splits):
        return []
    rank = np.empty(n, np.intp)
    rank[order] = np.arange(n)

    def search(x: FloatArray) -> tuple[IntArray, FloatArray]:
        """For each row, the number of values before the best split, and each one's deviation."""
        sums = (x**2)[:, order].cumsum(axis=1)
        first = sums[:, splits - 1] / splits + 1e-12
        second = (sums[:, -1:] - sums[:, splits - 1]) / (n - splits) + 1e-12
        best = (splits * np.log(first) + (n - splits) * np.log(second)).argmin(axis=1)
        sides = (np.sqrt(side[np.arange(len(x)), best])[:, None] for side in (first, second))
        return splits[best], np.where(rank < splits[best][:, None], *sides)

    (before,), (spread,) = search(shocks[None])
    row, ratio = int(np.flatnonzero(rank == before)[0]), spread[order][-1] / spread[order][0]
    return [
        Finding(
            "variance_break",
            f"From {setting.date(row)} the standard deviation is {ratio:.2g} times what it was",
            float(ratio),
            shocks / spread,
            SEARCHED * math.log(n) + 2 * np.log(spread).sum(),
            lambda x: x / search(x)[1],
            lambda x: x * spread,
            rows=(row,),
            spread=spread,
        )
    ]


def _garch(x: FloatArray) -> tuple[FloatArray, FloatArray]:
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


def volatility_clustering(shocks: FloatArray, setting: Setting) -> list[Finding]:
    (spread,), ((alpha, beta),) = _garch(shocks[None])
    return [
        Finding(
            "volatility_clustering",
            f"Large shocks follow large ones, as in a GARCH(1, 1) with alpha {alpha:.2f} and "
            f"beta {beta:.2f}",
            float(alpha + beta),
            shocks / spread,
            2 * math.log(len(shocks)) + 2 * np.log(spread).sum(),
            lambda x: x / _garch(x)[0],
            spread=spread,
        )
    ]
