"""
Signs that the units of a panel are not independent draws of one process.

Common shocks and unequal scales are one-way F tests: of the residuals by date, and of their
distances from the pooled median by unit, after Levene (1960). Correlation of either sign is Breusch
and Pagan's (1980) sum of T r^2 over pairs of units, which is chi-squared. Here r is the mean
product of the residuals' signs on a pair's T common dates. Levels are
log log(RSS with one constant / RSS with one for each unit), set against its values on paths of the
pooled fit. In short units they are a variogram that levels off below the variance.
"""

import math

import numpy as np
from scipy import special

from .._inputs.timing import Timing
from .._notes import Kind, Note
from .._statistics.groups import explained_share
from .._typing import FloatArray, IntArray
from .._warnings import DependenceWarning
from . import lagged
from .autoregression import UnitPaths
from .lagged import Lags

_UNLIKE_UNITS = Kind(
    "unlike_units",
    "The panel's units {how}, but the pooled test takes them for independent draws of one process, "
    "so it may reject for that reason alone. {advice} with by=.",
    DependenceWarning,
    of_rows="The groups of rows {how}, but the pooled test takes them for independent draws of one "
    "process, so it may reject for that reason alone. {advice} with by=.",
)
# The p-value of a clear sign; and a stricter one for a sum over pairs, whose law is rougher.
_CLEAR, _CLEAR_IN_PAIRS = 1e-4, 1e-5
# Less of the variance than this moves no test: that of the shocks' sizes by unit; of them by date.
_BY_UNIT, _BY_DATE = 0.01, 0.03
# Pairs are taken among this many units, in a table of at most so many cells for each value, and
# from this many common dates.
_MOST_UNITS_PAIRED, _MOST_CELLS, _FEWEST_DATES = 300, 20, 5
# A little autocorrelation raises their sum too, so its mean and the squared correlation count.
_LEAST_MEAN_SQUARE, _LEAST_CORRELATION_SQUARED = 1.1, 0.005
# The gain from units' levels is set against this many paths, in their upper and their whole spread.
# It must also be this many times the usual gain.
_TRIALS, _UPPER_SPREADS, _SPREADS, _LEAST_GAIN = 30, 3.5, 2.5, 1.25
# In shorter units, levels are sought in the autocorrelations, from this many pairs or more.
_SHORT_SPAN, _FEWEST_PAIRS = 16, 20
# Shares of a unit: lags up to the first leave it most rows; a level shows best at the second.
_NEAR, _FAR = 1 / 4, 3 / 4
# Half the squared difference has levelled off if doubling the lag raises it less than this; or than
# the second, where it is below the third, and so noisier.
_LEVEL, _LEVEL_IF_SMALL, _SMALL = 1.15, 1.25, 0.2
# The correlation that remains is clear at this many standard errors, or at this size.
_CLEAR_ERRORS, _PLAIN_CORRELATION = 3, 0.7


def unit_doubts(z: FloatArray, timing: Timing, lags: Lags, are_residuals: bool) -> list[Note]:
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
        "differ in scale": _explained(np.abs(errors - np.median(errors)), unit) > _BY_UNIT,
    }
    if not any(found.values()):
        return []
    advice = (
        "Allow for that in the model, or test its residuals" if are_residuals else "Test each unit"
    )
    how = " and ".join(text for text, is_found in found.items() if is_found)
    return [_UNLIKE_UNITS(how=how, advice=advice)]


def _explained(values: FloatArray, groups: IntArray) -> float:
    """The share of the variance that the groups' means explain; 0 unless that is clear."""
    share, pvalue = explained_share(values, groups)
    return share if pvalue < _CLEAR else 0.0


def _move_together(errors: FloatArray, unit: IntArray, times: IntArray) -> bool:
    """By common shocks; or, where some move against others, by Breusch and Pagan's sum."""
    if _explained(errors, times) > _BY_DATE:
        return True
    chosen = unit < _MOST_UNITS_PAIRED
    dates = np.unique(times[chosen], return_inverse=True)[1]
    shape = unit[chosen].max(initial=0) + 1, dates.max(initial=0) + 1
    if math.prod(shape) > _MOST_CELLS * len(errors):
        return False
    signs = np.zeros(shape)
    # Signs, so that neither tails nor scales count.
    signs[unit[chosen], dates] = np.sign(errors - np.median(errors))[chosen]
    above = np.triu_indices(len(signs), 1)
    products, overlaps = (signs @ signs.T)[above], (np.abs(signs) @ np.abs(signs).T)[above]
    products, overlaps = products[overlaps >= _FEWEST_DATES], overlaps[overlaps >= _FEWEST_DATES]
    squares = products**2 / overlaps
    return bool(
        len(squares)
        and special.chdtrc(len(squares), squares.sum()) < _CLEAR_IN_PAIRS
        and squares.mean() > _LEAST_MEAN_SQUARE
        and ((squares - 1) / overlaps).mean() > _LEAST_CORRELATION_SQUARED
    )


def _differ_in_level(z: FloatArray, timing: Timing, lags: Lags) -> bool:
    """Whether a constant for each unit helps far more than it does on paths of the pooled fit."""
    if (span := int(np.median(timing.spans))) < _SHORT_SPAN:
        return _has_plateau(timing.spread(z), timing, span)
    path, rows = timing.spread(z)[None], timing.complete(lags)
    if len(rows) < 2 * timing.units + len(lags):
        return False
    params = lagged.stationary_fit(z, timing, lags)[0]
    draw, rng = UnitPaths(params, timing.spans), np.random.default_rng(0)

    def gain(path: FloatArray) -> float:
        pooled, within = _sums_of_squares(path, timing, lags)
        return math.log(max(math.log(pooled[-1] / within[-1]), 1e-12))

    trials = np.array([gain(draw(rng, 1)) for _ in range(_TRIALS)])
    # The log of such a gain has a long lower tail, so only its upper half sets the scale.
    middle, upper = np.quantile(trials, [0.5, 0.84])
    chance = max(_UPPER_SPREADS * (upper - middle), _SPREADS * trials.std())
    return gain(path) - middle > max(chance, math.log(_LEAST_GAIN))


def _has_plateau(path: FloatArray, timing: Timing, span: int) -> bool:
    """In short units, levels show as an autocorrelation that stops decaying well above zero."""
    far = max(2, int(_FAR * span))
    pairs = [(lag, timing.complete([lag])) for lag in (far // 2, far)]
    if min(len(rows) for _, rows in pairs) < _FEWEST_PAIRS:
        return False
    middle, end = (np.mean((path[rows] - path[rows - lag]) ** 2) / 2 for lag, rows in pairs)
    is_level = end < (_LEVEL_IF_SMALL if end < _SMALL else _LEVEL) * middle
    return is_level and 1 - end > min(_CLEAR_ERRORS / math.sqrt(timing.units), _PLAIN_CORRELATION)


def _lags_within_units(path: FloatArray, timing: Timing, order: int) -> Lags:
    lags = tuple(range(1, min(order, max(1, int(_NEAR * np.median(timing.spans)))) + 1))
    count, within = len(timing.complete(lags)), _sums_of_squares(path, timing, lags)[1]
    return lags[: int(np.argmin(count * np.log(within) + math.log(count) * np.array(lags))) + 1]


def _sums_of_squares(path: FloatArray, timing: Timing, lags: Lags) -> list[FloatArray]:
    """The RSS of the nested regressions: with one constant, and with one for each unit."""
    rows = timing.complete(lags)
    unit = timing.unit[timing.positions.searchsorted(rows)]
    sums = np.array([np.bincount(unit, path[0, rows - lag]) for lag in (0, *lags)])
    gram, total = lagged.cross_products(path, rows, lags)[0], sums.sum(axis=1)
    pooled = gram - np.outer(total, total) / len(rows)
    within = gram - sums / np.maximum(np.bincount(unit), 1) @ sums.T
    floor = 1e-10 * len(rows) * np.eye(len(gram))
    return [lagged.nested_sums_of_squares(products + floor) for products in (pooled, within)]
