"""Finding the season of each row of a batch, and the lags that allow for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX

from .._inputs.timing import Seasons, Timing
from .._statistics.batch import row_dot
from .._statistics.groups import explained_share
from .._statistics.long_run import lag_sums
from .._typing import FloatArray, IntArray
from . import lagged
from .lagged import Lags

# Far enough for a yearly season in daily data, on enough data to see one.
LONGEST_SEASON, _RECENT = 400, 20_000
# Lags that are no season, and whose effect is removed before one is sought.
SHORT_LAGS = (1, 2)
# A weaker correlation changes no test's size; a lower score occurs by chance among the lags, and
# that less the bonus at a lag that the index suggests.
_WEAKEST, _CLEAR_SCORE, _SUGGESTED_BONUS = 0.2, 4.6, 1.3
# The same for one lag that is known beforehand, where less will do.
_WEAKEST_LEFT, _LEFT_SCORE = 0.12, 2.5
# A season echoes at its multiples, so a divisor with this share of their correlation is the period.
_DIVISOR_SHARE = 0.6
# Means by season are a fixed pattern if they explain this share, with a p-value below that.
_PATTERN_SHARE, _PATTERN_PVALUE = 0.15, 1e-4
# Residuals are clipped at this many median sizes, since any two outliers would look like a season.
_CLIP = 3
# Fisher's score takes at most this correlation, and discounts these pairs: few prove nothing.
_STRONGEST, _DISCOUNTED_PAIRS = 0.95, 8
# Beside a season, BIC seldom asks for more lags.
_LONGEST_ORDER = 6
# Gaps cost little if this share of the values have their short lags; and so many pairs of
# residuals show a correlation of 0.5.
_MOST_ROWS, _ENOUGH_PAIRS = 0.75, 80


@dataclass(frozen=True)
class Echoes:
    """The autocorrelations of each row's residuals, and their normal scores, by lag."""

    rho: FloatArray
    scores: FloatArray
    # The residuals, clipped, with their times.
    errors: FloatArray
    times: IntArray

    def periods(self, suggested: Sequence[Seasons], beyond: int = 1) -> list[int]:
        """The lag above `beyond` at which each row clearly repeats, or 0; given its index's."""
        scores = np.where(self.rho >= _WEAKEST, self.scores, 0.0)
        for row, seasons in enumerate(suggested):
            for period in seasons:
                scores[row, period : period + 1] += _SUGGESTED_BONUS
        scores[:, : beyond + 1] = 0
        periods = [0] * len(scores)
        for row in np.flatnonzero(scores.max(axis=1) >= _CLEAR_SCORE).tolist():
            best, rho = int(scores[row].argmax()), self.rho[row]
            divisors = (period for period in range(beyond + 1, best + 1) if not best % period)
            periods[row] = next(k for k in divisors if rho[k] >= _DIVISOR_SHARE * rho[best])
        return periods

    def is_left(self, period: int, row: int = 0) -> bool:
        """Whether a season that is known to be there still shows."""
        rho, scores = self.rho[row], self.scores[row]
        return period < len(rho) and scores[period] > _LEFT_SCORE and rho[period] > _WEAKEST_LEFT

    def has_fixed_pattern(self, period: int, row: int = 0) -> bool:
        """Whether the means by season explain a clear part of the residuals."""
        share, pvalue = explained_share(self.errors[row], self.times % period)
        return share > _PATTERN_SHARE and pvalue < _PATTERN_PVALUE


def echoes(paths: FloatArray, timing: Timing, lags: Lags) -> Echoes:
    """What an autoregression on `lags` leaves in each path, at lags of up to half a unit."""
    rows = timing.complete(lags)[-_RECENT:]
    first = rows[0] - max(lags)
    return _echoes_of(lagged.residuals(paths[:, first:], rows - first, lags), rows, timing)


def has_few_pairs(timing: Timing, lags: Lags) -> bool:
    """Whether gaps leave too few residuals a season apart to show even a strong one."""
    rows = len(timing.complete(lags))
    return rows < _MOST_ROWS * len(timing.times) and rows**2 < _ENOUGH_PAIRS * timing.length


def echoes_across_gaps(z: FloatArray, timing: Timing, lags: Lags) -> Echoes:
    """The same for one series, from a forecast of every value by a Kalman filter."""
    params = lagged.stationary_fit(z, timing, lags)[0]
    model = SARIMAX(timing.spread(z, np.nan), order=(len(params), 0, 0))
    errors = model.filter([*params, 1.0], return_ssm=True).standardized_forecasts_error
    rows = timing.positions[timing.ages > 0]
    found = _echoes_of(errors[:, rows], rows, timing)
    # So few pairs need the help of the echo at twice each lag.
    scores, doubled = found.scores.copy(), found.scores[:, ::2]
    first = scores[:, : doubled.shape[1]]
    np.maximum(first, (first + np.minimum(doubled, first)) / math.sqrt(2), out=first)
    return replace(found, scores=scores)


def _echoes_of(errors: FloatArray, rows: IntArray, timing: Timing) -> Echoes:
    """Of residuals at these positions in a path. It overwrites them."""
    errors -= middle(errors)
    limit = _CLIP * middle(np.abs(errors))
    if not limit.all():  # Most of a row's residuals are equal.
        limit = np.where(limit > 0, limit, np.abs(errors).mean(axis=1, keepdims=True))
    errors = np.maximum(np.minimum(errors, limit), -limit)
    errors -= errors.sum(axis=1, keepdims=True) / len(rows)
    errors /= np.sqrt(row_dot(errors, errors) / len(rows) + 1e-300)[:, None]
    longest = min(int(middle(timing.spans)[0]) // 2, LONGEST_SEASON)
    if timing.is_unbroken:
        times, sums, pairs = rows, lag_sums(errors, longest), len(rows) - np.arange(longest + 1.0)
    else:
        value = timing.positions.searchsorted(rows)
        # Units are set far enough apart that no pair of residuals spans two.
        times, places = timing.times[value], rows + longest * timing.unit[value]
        lines = np.zeros((len(errors) + 1, places[-1] - places[0] + 1))
        lines[:, places - places[0]] = np.vstack([errors, np.ones(len(rows))])
        sums, (pairs,) = np.split(lag_sums(lines, longest), [-1])
    rho = (sums / np.maximum(pairs, 1)).clip(-_STRONGEST, _STRONGEST)
    scores = np.arctanh(rho) * np.sqrt(np.maximum(pairs - _DISCOUNTED_PAIRS, 0))
    return Echoes(rho, scores, errors, times)


def shows_plainly(z: FloatArray, timing: Timing, period: int) -> bool:
    """
    Whether the values, or their changes, are more alike a period apart than at a shorter distance.

    Residuals also echo where values come in runs, which is no pattern that repeats.
    """
    path = timing.spread(z, np.nan)
    for series in (path, np.diff(path)):
        is_present = ~np.isnan(series)
        if not is_present.any():
            continue
        sums = lag_sums(np.where(is_present, series - series[is_present].mean(), 0), period)
        means = sums / np.maximum(lag_sums(is_present.astype(float), period), 1)
        if means[-1] - max(means[1:].min(), 0) > _WEAKEST_LEFT * means[0]:
            return True
    return False


def middle(values: np.ndarray) -> np.ndarray:
    """A median along the last axis, which it keeps, at a fraction of the cost of NumPy's."""
    half = values.shape[-1] // 2
    return np.partition(values, half)[..., half : half + 1]


def seasonal_lags(order: int, periods: tuple[int, ...]) -> Lags:
    """Lags 1 to p, and s to s + p for each period s and for their sum."""
    bases = {0, *periods, sum(periods)}
    return tuple(sorted({base + lag for base in bases for lag in range(order + 1)} - {0}))


def choose_lags(path: FloatArray, timing: Timing, periods: tuple[int, ...], largest: int) -> Lags:
    """The seasonal lags whose p, up to `largest`, BIC prefers."""
    best = seasonal_lags(0, periods)
    for order in range(1, min(largest, _LONGEST_ORDER) + 1):
        if lagged.improves(path, timing, best, lags := seasonal_lags(order, periods)):
            best = lags
    return best
