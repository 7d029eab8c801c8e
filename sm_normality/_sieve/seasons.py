"""
The seasonal period of each path, from the autocorrelation function (ACF) of its residuals.

An autoregression of up to two lags is removed first, and the residuals are winsorised. At each lag,
the correlation r of m pairs gets the score atanh(r) sqrt(m - 8), which is about N(0, 1) without a
season. That is Fisher's (1915) z, with 8 in place of his 3 so that a few pairs prove nothing.

Only a lag whose r is large enough to matter counts, and one that the calendar suggests gets a
bonus. The period is the lag with the best score, if that is clear, or its least divisor that is
nearly as correlated.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX

from .._inputs.timing import Timing
from .._statistics.batch import row_dot
from .._statistics.groups import explained_share
from .._statistics.long_run import lag_sums
from .._typing import BoolArray, FloatArray
from . import lagged
from .lagged import Lags
from .paths import LagRegression, Paths, places_of

# Far enough for a yearly season in daily data, on enough data to see one.
LONGEST_SEASON, _RECENT = 400, 20_000
# Lags that are no season, and whose effect is removed before one is sought.
SHORT_LAGS = (1, 2)
# A weaker correlation changes no test's size.
_WEAKEST = 0.2
# A lower score occurs by chance among so many lags. The calendar suggests few, so those need less.
_CLEAR_SCORE, _SUGGESTED_BONUS = 4.6, 1.3
# The same for one lag that is known beforehand, where less will do.
_WEAKEST_LEFT, _LEFT_SCORE = 0.12, 2.5
# A season shows at its multiples, so a divisor with this share of their correlation is the period.
_DIVISOR_SHARE = 0.6
# Means by season are a fixed pattern if they explain this share, with a p-value below that.
_PATTERN_SHARE, _PATTERN_PVALUE = 0.15, 1e-4
# Residuals are clipped at this many median sizes, since any two outliers would look like a season.
_CLIP = 3
# Fisher's score takes at most this correlation, and discounts these pairs: few prove nothing.
_STRONGEST, _DISCOUNTED_PAIRS = 0.95, 8
# Gaps cost little if this share of the values have their short lags; and so many pairs of
# residuals show a correlation of 0.5.
_MOST_ROWS, _ENOUGH_PAIRS = 0.75, 80


@dataclass(frozen=True)
class ResidualAcf:
    """The autocorrelations of each row's residuals, and their normal scores, by lag."""

    rho: FloatArray
    scores: FloatArray
    # The residuals as paths, clipped; and where there is one.
    errors: FloatArray
    used: BoolArray
    timings: Sequence[Timing]

    def periods(self, beyond: int | Sequence[int] = 1) -> list[int]:
        """The lag above `beyond` at which each row clearly repeats, or 0."""
        scores = np.where(self.rho >= _WEAKEST, self.scores, 0.0)
        for suggested, rows in places_of(timing.seasons for timing in self.timings).items():
            for period in suggested:
                scores[rows, period : period + 1] += _SUGGESTED_BONUS
        shortest = np.ones(len(scores), int) + beyond
        scores *= np.arange(scores.shape[1]) >= shortest[:, None]
        periods = [0] * len(scores)
        for row in np.flatnonzero(scores.max(axis=1) >= _CLEAR_SCORE).tolist():
            best, rho = int(scores[row].argmax()), self.rho[row]
            divisors = (period for period in range(shortest[row], best + 1) if not best % period)
            periods[row] = next(k for k in divisors if rho[k] >= _DIVISOR_SHARE * rho[best])
        return periods

    def is_left(self, row: int, period: int) -> bool:
        """Whether a season that is known to be there still shows."""
        rho, scores = self.rho[row], self.scores[row]
        return period < len(rho) and scores[period] > _LEFT_SCORE and rho[period] > _WEAKEST_LEFT

    def has_fixed_pattern(self, row: int, period: int) -> bool:
        """Whether the means by season explain a clear part of one series' residuals."""
        places = np.flatnonzero(self.used[row])
        share, pvalue = explained_share(self.errors[row, places], places % period)
        return share > _PATTERN_SHARE and pvalue < _PATTERN_PVALUE


def residual_acf(paths: Paths, lags: Sequence[Lags]) -> ResidualAcf:
    """The ACF of each path's residuals on its own `lags`, up to half a unit apart."""
    errors, used = np.empty(paths.values.shape), np.empty(paths.values.shape, bool)
    for own, rows in places_of(lags).items():
        part = paths.take(rows)
        complete = part.complete(own)
        if complete.shape[1] > _RECENT:
            complete &= complete[:, ::-1].cumsum(axis=1)[:, ::-1] <= _RECENT
        fit = LagRegression(part, own, complete)
        errors[rows], used[rows] = fit.residuals(fit.params()), complete
    return _acf_of(errors, used, paths)


def has_few_pairs(timing: Timing, lags: Lags) -> bool:
    """Whether gaps leave too few residuals a season apart to show even a strong one."""
    rows = len(timing.complete(lags))
    return rows < _MOST_ROWS * len(timing.times) and rows**2 < _ENOUGH_PAIRS * timing.length


def residual_acf_across_gaps(path: Paths, lags: Lags) -> ResidualAcf:
    """The same for one series, from a forecast of every value by a Kalman filter."""
    z, (timing,), used = path.series(0), path.timings, path.ages > 0
    params = lagged.stationary_fit(z, timing, lags)[0]
    model = SARIMAX(timing.spread(z, np.nan), order=(len(params), 0, 0))
    filtered, errors = model.filter([*params, 1.0], return_ssm=True), np.zeros(used.shape)
    errors[used] = filtered.standardized_forecasts_error[used[:, : timing.length]]
    found = _acf_of(errors, used, path)
    # So few pairs need help: z[k] may become (z[k] + z[2k]) / sqrt(2), with z[2k] at most z[k].
    scores, doubled = found.scores.copy(), found.scores[:, ::2]
    first = scores[:, : doubled.shape[1]]
    np.maximum(first, (first + np.minimum(doubled, first)) / math.sqrt(2), out=first)
    return replace(found, scores=scores)


def _acf_of(errors: FloatArray, used: BoolArray, paths: Paths) -> ResidualAcf:
    """The ACF of residuals as paths, which it overwrites."""
    timing, width = paths.timings[0], used.shape[1]
    start = int(used.any(axis=0).argmax()) if width > _RECENT else 0
    lines, weights = errors[:, start:], used[:, start:].astype(float)
    counts = weights.sum(axis=1, keepdims=True)
    _clip_and_standardise(lines, weights, counts)
    spans = paths.lengths[:, None] if timing.units == 1 else middle(timing.spans)
    longest = min(int(width if timing.units == 1 else spans[0]) // 2, LONGEST_SEASON)
    lags = np.arange(longest + 1)
    if timing.units > 1:
        lines, weights = (_with_units_apart(x, timing, longest) for x in (errors, used))
    sums, pairs = lag_sums(lines, longest), counts - lags
    if broken := [row for row, own in enumerate(paths.timings) if not own.is_unbroken]:
        pairs[broken] = np.rint(lag_sums(weights[broken], longest))
    rho = np.clip(sums / np.maximum(pairs, 1), -_STRONGEST, _STRONGEST)
    rho *= lags <= spans // 2  # A period needs two whole cycles.
    scores = np.arctanh(rho) * np.sqrt(np.maximum(pairs - _DISCOUNTED_PAIRS, 0))
    return ResidualAcf(rho, scores, errors, used, paths.timings)


def _clip_and_standardise(errors: FloatArray, weights: FloatArray, counts: FloatArray) -> None:
    """In place, over the `counts` residuals whose weight is 1; the others are left at 0."""
    beyond, halves = (1 - weights) * 1e300, counts.astype(int) // 2

    def median(values: FloatArray) -> FloatArray:
        values += beyond
        values.sort(axis=1)
        return np.take_along_axis(values, halves, axis=1)

    errors -= median(errors.copy())
    errors *= weights
    limit = _CLIP * median(np.abs(errors))
    if not limit.all():  # Most of a row's residuals are equal.
        limit = np.where(limit > 0, limit, np.abs(errors).sum(axis=1, keepdims=True) / counts)
    np.maximum(np.minimum(errors, limit, out=errors), -limit, out=errors)
    errors -= errors.sum(axis=1, keepdims=True) / counts
    errors *= weights
    errors *= 1 / np.sqrt(row_dot(errors, errors)[:, None] / counts + 1e-300)


def _with_units_apart(paths: np.ndarray, timing: Timing, lags: int) -> FloatArray:
    """So far apart that no pair of values within so many lags spans two."""
    lines = np.zeros((len(paths), timing.length + lags * (timing.units - 1)))
    lines[:, timing.positions + lags * timing.unit] = paths[:, timing.positions]
    return lines


def shows_plainly(z: FloatArray, timing: Timing, period: int) -> bool:
    """
    Whether the values, or their changes, are more alike a period apart than at a shorter distance.

    Residuals are also correlated where values come in runs, which is no pattern that repeats.
    """
    path = timing.spread(z, np.nan)
    for series in (path, path[1:] - path[:-1]):
        is_present = ~np.isnan(series)
        if not (count := np.count_nonzero(is_present)):
            continue
        line = np.where(is_present, series - series[is_present].sum() / count, 0)
        if count == len(series):
            sums, pairs = lag_sums(line, period), count - np.arange(period + 1.0)
        else:
            sums, pairs = lag_sums(np.stack([line, is_present]), period)
        means = sums / np.maximum(pairs, 1)
        if means[-1] - max(means[1:].min(), 0) > _WEAKEST_LEFT * means[0]:
            return True
    return False


def middle(values: np.ndarray) -> np.ndarray:
    """A median along the last axis, which it keeps, at a fraction of the cost of NumPy's."""
    half = values.shape[-1] // 2
    return np.partition(values, half)[..., half : half + 1]
