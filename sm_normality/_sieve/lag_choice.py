"""
The lags of paths with gaps, units or seasons, chosen on the values that each set can use.

A season of period s gets the lags 1 to p and s to s + p, which are those of a multiplicative
seasonal autoregression (Box and Jenkins, 1970) without its constraints. A larger set wins if
m log(RSS before / RSS after) exceeds log m for each added lag (BIC), on its own m complete rows.
"""

from collections.abc import Sequence

import numpy as np

from .._inputs.timing import Timing
from .._statistics.batch import row_dot
from .._typing import BoolArray, FloatArray, IntArray
from .lagged import Lags, has_enough_rows, nested_sums_of_squares
from .order_selection import penalty
from .paths import LagRegression, Paths, places_of

# Beside a season, BIC seldom asks for more lags.
_LONGEST_ORDER = 6


def seasonal_lags(order: int, periods: tuple[int, ...]) -> Lags:
    """Lags 1 to p, and s to s + p for each period s and for their sum."""
    bases = {0, *periods, sum(periods)}
    return tuple(sorted({base + lag for base in bases for lag in range(order + 1)} - {0}))


def choose_lags(paths: Paths, periods: tuple[int, ...], largest: int | None) -> list[Lags]:
    """For each path, the seasonal lags whose p, up to `largest`, BIC prefers."""
    best = [seasonal_lags(0, periods)] * len(paths)
    for order in range(1, min(largest or _LONGEST_ORDER, _LONGEST_ORDER) + 1):
        lags = seasonal_lags(order, periods)
        for row in np.flatnonzero(improves(paths, best, lags)):
            best[row] = lags
    return best


def improves(paths: Paths, smaller: Sequence[Lags], larger: Lags) -> BoolArray:
    """Whether BIC prefers `larger` to each path's own part of it, on the rows that it can use."""
    used = paths.complete(larger)
    counts = np.count_nonzero(used, axis=1)
    is_enough = has_enough_rows(counts, len(larger), paths.counts // 2)
    if not is_enough.any():
        return is_enough
    chosen = np.empty((len(paths), len(larger)), bool)
    for lags, rows in places_of(smaller).items():
        chosen[rows] = [lag in lags for lag in larger]
    fit = LagRegression(paths, larger, used)
    errors = (fit.residuals(fit.params(own)) for own in (chosen, None))
    before, after = (row_dot(each, each) + 1e-300 for each in errors)
    charges = np.log(np.maximum(counts, 1)) * np.count_nonzero(~chosen, axis=1)
    return is_enough & (counts * np.log(before / after) > charges)


def choose_order(values: FloatArray, timing: Timing, largest: int, ic: str) -> int:
    """The order of one series, as in `choose_orders`."""
    return int(choose_orders(Paths.of([values], [timing]), np.array([largest]), ic)[0])


def choose_orders(paths: Paths, largest: IntArray, ic: str) -> IntArray:
    """
    Each path's order by a criterion, where a common sample for all orders would leave few rows.

    Each order challenges the best lower one on the rows that it can use itself.
    """
    top, scores = int(largest.max()), dict[int, FloatArray]()
    grams, counts = np.zeros((len(paths), top + 1, top + 1)), np.zeros(len(paths), int)
    for own, rows in places_of(largest.tolist()).items():
        lags, part = tuple(range(1, own + 1)), paths.take(rows)
        used = part.complete(lags)
        grams[rows, : own + 1, : own + 1] = part.cross_products(lags, used)
        counts[rows] = np.count_nonzero(used, axis=1)
    heads, lengths = _heads_of_runs(paths, top)
    for order in range(top, 1, -1):
        # A lower order gains one value from each run that is long enough.
        joins = (lengths > order) & (largest > order)[:, None]
        design = heads[:, :, order::-1] * joins[:, :, None]
        grams = grams[:, : order + 1, : order + 1] + design.transpose(0, 2, 1) @ design
        counts += np.count_nonzero(joins, axis=1)
        within = largest >= order
        used = counts[within, None]
        scores[order] = np.zeros((len(paths), order))
        scores[order][within] = used * np.log(nested_sums_of_squares(grams[within]))
        scores[order][within] += penalty(ic, used) * np.arange(1, order + 1)
    best, each = np.ones(len(paths), int), np.arange(len(paths))
    for order in range(2, top + 1):
        best[scores[order][:, -1] < scores[order][each, best - 1]] = order
    return best


def _heads_of_runs(paths: Paths, lags: int) -> tuple[FloatArray, IntArray]:
    """By path and unbroken run: its first value and so many more, and its length."""
    is_present, follows = paths.ages >= 0, paths.complete((1,))
    rows, starts = np.nonzero(is_present & ~follows)
    ends = np.nonzero(is_present & ~np.roll(follows, -1, axis=1))[1]
    runs = np.arange(len(rows)) - rows.searchsorted(rows)
    lengths = np.zeros((len(paths), runs.max() + 1), int)
    lengths[rows, runs] = ends - starts + 1
    heads = np.zeros((*lengths.shape, lags + 1))
    columns = np.minimum(starts[:, None] + np.arange(lags + 1), ends[:, None])
    heads[rows, runs] = paths.values[rows[:, None], columns]
    return heads, lengths
