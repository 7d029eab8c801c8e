"""Causes in the mean of a series: a shift, a trend, a season, or wrong values."""

from __future__ import annotations

import math

import numpy as np

from .._inputs.origin import less_group_means
from .._typing import FloatArray, IntArray
from .finding import SEARCHED, Finding, Setting, Transform
from .shock_repairs import describe_outliers, most_outliers
from .shocks import Whitener


def _removal(
    cause: str,
    text: str,
    size: float,
    z: FloatArray,
    repair: Transform,
    parameters: float,
    rows: tuple[int, ...] = (),
) -> Finding:
    repaired = repair(z[None])[0]
    centre, cost = z - repaired, parameters * math.log(len(z))
    return Finding(
        cause, text, size, repaired, cost, repair, lambda x: x + centre, True, rows, centre
    )


def level_shift(z: FloatArray, setting: Setting) -> list[Finding]:
    order, splits, n = setting.by_time, setting.splits(), len(z)
    if not len(splits):
        return []
    rank = np.empty(n, np.intp)
    rank[order] = np.arange(n)

    def search(x: FloatArray) -> tuple[IntArray, FloatArray]:
        """For each row, the number of values before the best split, and the shift there."""
        sums = (x - x.mean(axis=1, keepdims=True))[:, order].cumsum(axis=1)[:, splits - 1]
        best = (sums**2 / (splits * (n - splits))).argmax(axis=1)
        before = splits[best]
        return before, -sums[np.arange(len(x)), best] * n / (before * (n - before))

    def repair(x: FloatArray) -> FloatArray:
        before, shift = search(x)
        return x - shift[:, None] * ((rank >= before[:, None]) - (1 - before / n)[:, None])

    (before,), (shift,) = search(z[None])
    row, size = int(np.flatnonzero(rank == before)[0]), float(shift * setting.scale)
    text = f"The mean {'rises' if size > 0 else 'falls'} by {abs(size):.3g} at {setting.date(row)}"
    return [_removal("level_shift", text, size, z, repair, SEARCHED, (row,))]


def trend(z: FloatArray, setting: Setting) -> list[Finding]:
    times, found = setting.timing.times, []
    for degree, shape in enumerate(
        ("linear", "quadratic", "cubic")[: len(np.unique(times)) - 2], 1
    ):
        powers = np.polynomial.chebyshev.chebvander(
            2 * (times - times.min()) / np.ptp(times) - 1, degree
        )
        basis = np.linalg.qr(powers)[0][:, 1:]

        def repair(x: FloatArray, basis: FloatArray = basis) -> FloatArray:
            return x - (x @ basis) @ basis.T

        share = np.sum((z @ basis) ** 2) / len(z)
        text = f"A {shape} trend makes up {share:.0%} of the variance"
        found.append(_removal("trend", text, degree, z, repair, degree))
    return found


def season(z: FloatArray, setting: Setting) -> list[Finding]:
    found = []
    for period in (period for period in setting.periods if 3 * period <= len(z)):
        groups = setting.timing.times % period

        def repair(x: FloatArray, groups: IntArray = groups) -> FloatArray:
            return less_group_means(x, groups)

        share = 1 - repair(z[None]).var()
        text = f"A fixed pattern of period {period} makes up {share:.0%} of the variance"
        found.append(_removal("season", text, period, z, repair, period - 1))
    return found


def wrong_values(z: FloatArray, setting: Setting, whitener: Whitener) -> list[Finding]:
    """Outliers that later values do not follow. Each is replaced by what its neighbours imply."""
    n, precision = len(z), whitener.precision()
    # How much a change in one value moves the sum of squared shocks, once the mean is removed.
    totals = precision @ np.ones(n)
    reach = precision.diagonal() - 2 * totals / n + totals.sum() / n**2

    def errors(x: FloatArray) -> FloatArray:
        """Each value less its interpolation from both sides."""
        slopes = (precision @ (x - x.mean(axis=1, keepdims=True)).T).T
        return (slopes - slopes.mean(axis=1, keepdims=True)) / reach

    def replace(x: FloatArray, count: int) -> tuple[FloatArray, list[tuple[int, float]]]:
        x, each, found = x.copy(), np.arange(len(x)), []
        for _ in range(count):
            wrong = errors(x)
            scores = wrong**2 * reach
            worst = scores.argmax(axis=1)
            x[each, worst] -= wrong[each, worst]
            found.append(
                (int(worst[0]), float(scores[0].max() / (scores[0].sum() - scores[0].max()) * n))
            )
        return x, found

    # One masks another, so keep all up to the last that is clear.
    _, found = replace(z[None], most_outliers(n))
    count = max(
        [i + 1 for i, (_, score) in enumerate(found) if score > SEARCHED * math.log(n)], default=1
    )
    rows = tuple(dict.fromkeys(row for row, _ in found[:count]))
    repaired = replace(z[None], count)[0][0]
    sizes = (z - repaired)[list(rows)] / repaired.std()
    return [
        Finding(
            "outliers",
            describe_outliers(rows, sizes, setting),
            len(rows),
            repaired,
            count * SEARCHED * math.log(n),
            lambda x: replace(x, count)[0],
            lambda x: x + (z - repaired),
            True,
            rows,
        )
    ]
