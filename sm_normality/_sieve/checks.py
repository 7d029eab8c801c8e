"""
Signs that a test of a series can be wrong, or can show nothing. They are rules, and no tests.

A trend is a line in time with a high R^2. A random walk can have that too, so it also needs a drift
(a t statistic of the mean change), or residuals that revert to their mean, or an R^2 that a walk
seldom reaches. With a drift, a quartic that fits nearly exactly is a trend too. A root near one is
judged by n (1 - sum of the coefficients), as in `persistence`.
"""

import numpy as np

from .._inputs.timing import Timing
from .._notes import Kind, Note
from .._typing import FloatArray
from .._warnings import DependenceWarning
from .adapted import Adapted, paths_of
from .order_selection import default_max_order
from .persistence import (
    ANY_CORRELATION,
    REVERSION_ABOUT_A_TREND,
    REVERSION_TO_TEST,
    mean_reversion,
    series_reversion,
)
from .seasons import residual_acf

_TREND = Kind(
    "trend",
    "A trend dominates the series ({share:.0%} of its variance), so a test of its values can show "
    "nothing about normality, whatever the p-value. Difference or detrend it, or pass "
    'target="innovations".',
    DependenceWarning,
    of_rows="A trend dominates the rows, in their order ({share:.0%} of the variance), so this "
    "p-value can show nothing about normality. If the rows are independent and were only put in "
    "order, use the mc null; if they belong to groups, pass groups=. If they are in time order, "
    'give them a time index, and detrend them or pass target="innovations".',
    concerns="drift",
)
_UNIT_ROOT = Kind(
    "unit_root",
    "The series may have a unit root (its AR coefficients sum to {total:.3f}), where drawing from "
    'the fit rejects too often. Difference it, or pass target="innovations".',
    DependenceWarning,
    of_rows="Neighbouring rows are so alike (the AR coefficients sum to {total:.3f}) that drawing "
    "from the fit rejects too often.",
    asks_to_declare=True,
    concerns="drift",
)
_MISSED_SEASON = Kind(
    "missed_season",
    "The series depends on its value {lag} periods back, which the sieve missed, so this test may "
    "reject far too often. Omit {option} to allow for that.",
    DependenceWarning,
    of_rows="Rows depend on those {lag} before them, which the sieve missed, so this test may "
    "reject far too often. Omit {option} to allow for that.",
)
# Shares of the variance. A line explains the first of any dominant trend. At the second it is one,
# given other signs; a random walk seldom reaches the third, nor the last with a curve of degree 4.
_ANY_TREND, _DOMINANT, _BEYOND_A_WALK, _CURVE_BEYOND_A_WALK = 0.4, 0.7, 0.95, 0.985
# Standard errors of the mean change that make a drift.
_CLEAR_DRIFT = 3
# From this length, white noise cannot pass for a slow series.
_LONG = 100


def trend_doubts(z: FloatArray, timing: Timing) -> list[Note]:
    """A trend that makes up most of the series, and is no chance run of a random walk."""
    time = timing.times - timing.times.mean()
    rest = z - time * (time @ z) / (time @ time)
    share, n = 1 - rest @ rest / len(z), len(z)
    if share < _ANY_TREND:
        return []
    changes = np.diff(z)[np.diff(timing.unit) == 0]
    has_drift = abs(changes.mean()) * len(changes) ** 0.5 > _CLEAR_DRIFT * changes.std()
    rho = rest[1:] @ rest[:-1] / (rest @ rest + 1e-300)
    is_steady = mean_reversion(n, rho, rho, ANY_CORRELATION) > REVERSION_ABOUT_A_TREND
    if share >= _DOMINANT and (has_drift or is_steady or share >= _BEYOND_A_WALK):
        return [_TREND(share=share)]
    if not has_drift:
        return []
    # Growth that speeds up or slows down; a thinned long series shows it as well.
    thinned = slice(None, None, 1 + n // 100_000)
    share = 1 - np.var(z - np.polynomial.Chebyshev.fit(time[thinned], z[thinned], 4)(time))
    return [_TREND(share=share)] if share >= _CURVE_BEYOND_A_WALK else []


def unit_root_doubts(adapted: Adapted) -> list[Note]:
    """The doubt about a root near one, for a marginal test on paths of the fit."""
    z, params = adapted.z, adapted.sieve.params
    found = (
        series_reversion(z, params, ANY_CORRELATION) if len(z) >= _LONG else adapted.mean_reversion
    )
    return [_UNIT_ROOT(total=params.sum())] if found < REVERSION_TO_TEST else []


def season_doubts(adapted: Adapted, option: str) -> list[Note]:
    """A season beyond the reach of the papers' sieve, where this option stopped the search."""
    reach = max(default_max_order(len(adapted.z)), adapted.sieve.order)
    (lag,) = residual_acf(paths_of([adapted]), [adapted.sieve.lags]).periods(beyond=reach)
    return [_MISSED_SEASON(lag=lag, option=option)] if lag else []
