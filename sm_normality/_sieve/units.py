"""Signs that the units of a panel are not independent draws of one process."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from .._inputs.timing import Timing
from .._notes import Doubt
from .._typing import FloatArray, IntArray
from . import lagged
from .autoregression import UnitPaths
from .lagged import Lags

_CLEAR = 1e-4
_MOST_UNITS_PAIRED, _TRIALS, _SHORT_SPAN = 300, 30, 16


def unit_doubts(z: FloatArray, timing: Timing, lags: Lags, are_residuals: bool) -> list[str]:
    """Units that move together, or differ in level or scale beyond what the process explains."""
    path = timing.spread(z)[None]
    # A long autoregression imitates units' levels and common shocks, and leaves few rows.
    if lags == tuple(range(1, len(lags) + 1)):
        lags = _lags_within_units(path, timing, len(lags))
    rows = timing.complete(lags)
    errors, value = lagged.residuals(path, rows, lags)[0], timing.positions.searchsorted(rows)
    unit, times = timing.unit[value], timing.times[value]
    found = {
        "are correlated with each other": _move_together(errors, unit, times),
        "differ in level": _differ_in_level(z, timing, lags),
        "differ in scale": _explained(np.abs(errors - np.median(errors)), unit) > 0.01,
    }
    if not any(found.values()):
        return []
    advice = (
        "Allow for that in the model, or test its residuals" if are_residuals else "Test each unit"
    )
    advice += " with by=."
    what = " and ".join(text for text, is_found in found.items() if is_found)
    return [
        Doubt(
            f"The panel's units {what}, but the pooled test takes them for independent draws of "
            f"one process, so it may reject for that reason alone. {advice}"
        )
    ]


def _explained(values: FloatArray, groups: IntArray) -> float:
    """The share of the variance that the groups' means explain; 0 unless that is clear."""
    sizes, centred = np.bincount(groups), values - values.mean()
    count, n = np.count_nonzero(sizes), len(values)
    share = (np.bincount(groups, centred) ** 2 / np.maximum(sizes, 1)).sum() / (centred @ centred)
    if not 1 < count < n:
        return 0.0
    ratio = share / (count - 1) / max(1 - share, 1e-12) * (n - count)
    is_clear = special.fdtrc(count - 1, n - count, ratio) < _CLEAR
    return 1 - (1 - share) * (n - 1) / (n - count) if is_clear else 0.0


def _move_together(errors: FloatArray, unit: IntArray, times: IntArray) -> bool:
    """By common shocks; or, where some move against others, by Breusch and Pagan's sum."""
    if _explained(errors, times) > 0.03:
        return True
    chosen = unit < _MOST_UNITS_PAIRED
    dates = np.unique(times[chosen], return_inverse=True)[1]
    if not chosen.any() or (unit[chosen].max() + 1) * (dates.max() + 1) > 20 * len(errors):
        return False
    signs = np.zeros((unit[chosen].max() + 1, dates.max() + 1))
    # Signs, so that neither tails nor scales count.
    signs[unit[chosen], dates] = np.sign(errors - np.median(errors))[chosen]
    above = np.triu_indices(len(signs), 1)
    products, overlaps = (signs @ signs.T)[above], (np.abs(signs) @ np.abs(signs).T)[above]
    products, overlaps = products[overlaps > 4], overlaps[overlaps > 4]
    if not len(products):
        return False
    squares = products**2 / overlaps
    is_clear = special.chdtrc(len(squares), squares.sum()) < _CLEAR / 10
    # A little autocorrelation left in the residuals raises the sum too.
    return bool(is_clear and squares.mean() > 1.1 and ((squares - 1) / overlaps).mean() > 0.005)


def _differ_in_level(z: FloatArray, timing: Timing, lags: Lags) -> bool:
    """Whether a constant for each unit helps far more than it does on paths of the pooled fit."""
    if (span := int(np.median(timing.spans))) < _SHORT_SPAN:
        return _has_plateau(timing.spread(z), timing, span)
    path, rows = timing.spread(z)[None], timing.complete(lags)
    if len(rows) < 2 * timing.units + len(lags):
        return False
    params = lagged.full_params(lags, lagged.regress(path, rows, lags)[0])
    draw, rng = UnitPaths(lagged.stationary(params, len(z)), timing.spans), np.random.default_rng(0)

    def gain(path: FloatArray) -> float:
        pooled, within = _sums_of_squares(path, timing, lags)
        return math.log(max(math.log(pooled[-1] / within[-1]), 1e-12))

    trials = np.array([gain(draw(rng, 1)) for _ in range(_TRIALS)])
    # The log of such a gain has a long lower tail, so only its upper half sets the scale.
    middle, upper = np.quantile(trials, [0.5, 0.84])
    return gain(path) - middle > max(3.5 * (upper - middle), 2.5 * trials.std(), math.log(1.25))


def _has_plateau(path: FloatArray, timing: Timing, span: int) -> bool:
    """In short units, levels show as an autocorrelation that stops decaying well above zero."""
    far = max(2, 3 * span // 4)
    pairs = [(lag, timing.complete([lag])) for lag in (far // 2, far)]
    if min(len(rows) for _, rows in pairs) < 20:
        return False
    middle, end = (np.mean((path[rows] - path[rows - lag]) ** 2) / 2 for lag, rows in pairs)
    return bool(
        end < (1.25 if end < 0.2 else 1.15) * middle
        and 1 - end > min(3 / math.sqrt(timing.units), 0.7)
    )


def _lags_within_units(path: FloatArray, timing: Timing, order: int) -> Lags:
    lags = tuple(range(1, min(order, max(1, int(np.median(timing.spans)) // 4)) + 1))
    count, within = len(timing.complete(lags)), _sums_of_squares(path, timing, lags)[1]
    return lags[: int(np.argmin(count * np.log(within) + math.log(count) * np.array(lags))) + 1]


def _sums_of_squares(path: FloatArray, timing: Timing, lags: Lags) -> tuple[FloatArray, FloatArray]:
    """Of the nested regressions: with one constant, and with one for each unit."""
    rows = timing.complete(lags)
    unit = timing.unit[timing.positions.searchsorted(rows)]
    sums = np.array([np.bincount(unit, path[0, rows - lag]) for lag in (0, *lags)])
    gram, total = lagged.cross_products(path, rows, lags)[0], sums.sum(axis=1)
    pooled = gram - np.outer(total, total) / len(rows)
    within = gram - sums / np.maximum(np.bincount(unit), 1) @ sums.T
    floor = 1e-10 * len(rows) * np.eye(len(gram))
    return lagged.nested_sums_of_squares(pooled + floor), lagged.nested_sums_of_squares(
        within + floor
    )
