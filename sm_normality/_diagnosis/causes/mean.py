"""
A mean that changes along the rows: a shift, a trend or a season, each by least squares.

The date of a shift is the split with the largest S^2 / (k (n - k)), where S is the sum of the first
k centred values. That is the likeliest date under normal errors (Hinkley, 1970).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..._code.expressions import NP, SM, Code, NoCode
from ..._code.rows import rows_of_series
from ..._models.rebuild import Rebuild
from ..._nulls.model_steps import Projected
from ..._nulls.simulation import Step
from ..._statistics.groups import less_group_means
from ..._typing import FloatArray, IntArray
from ..baseline import Baseline, Setting
from ..cause import SEARCHED, Cause, Finding, ScaledAndShifted
from ..order import time_regressor
from ..remedy import MendedSeries, Remedy
from ..shocks import Whitener
from ..words import as_clause, share_of

# The means of fewer cycles would take the noise with them.
FEWEST_CYCLES = 3
# A mean that explains more of the variance matters, whatever it does to the shape.
_LARGE_SHARE = 0.1
# About the 1% point of Dickey and Fuller's n (1 - rho), with a constant; and what a degree adds.
_UNIT_ROOT, _FOR_A_DEGREE = 21, 8
_SHAPES = "linear", "quadratic", "cubic"
# The degrees of a trend beside a season.
_JOINT_DEGREES = 1, 2


class MeanCause(Cause):
    """One whose repair subtracts a fitted mean."""

    is_in_order = is_in_mean = True

    def removal(
        self, z: FloatArray, repair: Step, parameters: float, text: str, size: float, *rows: int
    ) -> Finding:
        """The finding of this repair, which costs so many parameters."""
        repaired = repair.apply(z[None])[0]
        centre, cost = z - repaired, parameters * math.log(len(z))
        restore = ScaledAndShifted(centre=centre)
        effect = f"that is {share_of(centre.var())} of the variance"
        return Finding(
            self,
            text,
            size,
            repaired,
            cost,
            repair,
            restore,
            on_values=True,
            rows=rows,
            centre=centre,
            effect=effect,
            is_large=bool(centre.var() > _LARGE_SHARE),
        )


def _less_own_means(y: Code, groups: Code) -> Code:
    return y - y.groupby(groups).transform("mean")


class LevelShift(MeanCause):
    name, words = "level_shift", "a shift in the level"
    words_of_rows = "a shift in the level along the rows"

    def in_values(self, baseline: Baseline) -> list[Finding]:
        z, setting = baseline.z, baseline.setting
        if not len(setting.splits):
            return []
        repair = ShiftRemoved(setting)
        (before,), (shift,) = repair.search(z[None])
        row, size = setting.first_after(before), float(shift * setting.scale)
        moves = "rises" if size > 0 else "falls"
        amount = f"{abs(size):.3g}"
        if baseline.sample.model and not baseline.regression:  # These may be in any units.
            amount = f"{abs(shift):.2g} standard deviations of the {setting.values}"
        text = f"The mean {moves} by {amount} at {setting.moment(row)}"
        return [self.removal(z, repair, SEARCHED, text, size, row)]

    def mend_series(
        self, found: Finding, y: Code, baseline: Baseline, whitener: Whitener
    ) -> MendedSeries:
        part = "period" if baseline.setting.is_dated else "part"
        is_later = rows_of_series(y, baseline.setting).since(found.rows[0])
        return MendedSeries(f"remove each {part}'s own mean", _less_own_means(y, is_later))

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        rebuild.shift_level(found.rows[0])

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        date = baseline.setting.moment(found.rows[0])
        return Remedy(f"use the data from {date} on, or give each part its own mean")


@dataclass(frozen=True)
class ShiftRemoved(Step):
    """Subtracts the mean of each side of the best split."""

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


class Trend(MeanCause):
    name, words, words_of_rows = "trend", "a trend", "a trend along the rows"
    needs_regressors = True

    def in_values(self, baseline: Baseline) -> list[Finding]:
        if _has_time_regressor(baseline):
            return []
        degrees = range(1, min(len(_SHAPES), len(np.unique(baseline.setting.timing.times)) - 2) + 1)
        trends = (self.of_degree(degree, baseline) for degree in degrees)
        return [_doubted(trend, trend.repaired, baseline) for trend in trends]

    def of_degree(self, degree: int, baseline: Baseline) -> Finding:
        z, basis = baseline.z, _polynomial(degree, baseline.setting)
        name = f"A {_SHAPES[degree - 1]} trend"
        name += "" if baseline.setting.is_dated else " along the rows"
        text = f"{name} makes up {np.sum((z @ basis) ** 2) / len(z):.0%} of the variance"
        removal = self.removal(z, Projected(basis, None), degree, text, degree)
        return replace(removal, gist=f"there is {as_clause(name)}")

    def why_not(self, baseline: Baseline) -> str:
        if _has_time_regressor(baseline):
            return "Time is a regressor, so a trend is a curve in that"
        return super().why_not(baseline)

    def mend_series(
        self, found: Finding, y: Code, baseline: Baseline, whitener: Whitener
    ) -> MendedSeries:
        if not baseline.is_one_line:
            raise NoCode
        if found.may_be_a_walk:
            return MendedSeries("take differences", y.diff().dropna())
        degree, times = int(found.size), baseline.setting.timing.times
        if np.ptp(times) < len(times):
            return MendedSeries("remove the trend", SM.tsa.detrend(y, degree))
        # statsmodels would close its gaps.
        time = rows_of_series(y, baseline.setting).dates_as_numbers()
        return MendedSeries(
            "remove the trend", y - NP.polynomial.Polynomial.fit(time, y, degree)(time)
        )

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        rebuild.add_trend(int(found.size))

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        return Remedy(f"add a trend of degree {found.size:g} to the model")


def _has_time_regressor(baseline: Baseline) -> bool:
    fit = baseline.fit
    return bool(fit and fit.regression and time_regressor(fit.regression, fit.rows) is not None)


def _polynomial(degree: int, setting: Setting) -> FloatArray:
    """Orthonormal columns in time, without a constant."""
    times = setting.timing.times
    scaled = 2 * (times - times.min()) / np.ptp(times) - 1
    return np.linalg.qr(np.polynomial.chebyshev.chebvander(scaled, degree))[0][:, 1:]


def _doubted(trend: Finding, left: FloatArray, baseline: Baseline) -> Finding:
    """A random walk has a trend by least squares too, and what is `left` then hardly reverts."""
    if not baseline.whitener.lags:
        return trend
    whitener = baseline.autoregression_of(left)[0]
    reversion = len(left) * (1 - whitener.params.sum())
    if not whitener.lags or reversion >= _UNIT_ROOT + _FOR_A_DEGREE * trend.size:
        return trend
    gist = f"the {baseline.setting.values} trend, or wander as a random walk does"
    return replace(trend, gist=gist, may_be_a_walk=True)


class Season(MeanCause):
    name, words = "season", "a seasonal pattern"
    words_of_rows, label_of_rows = "a pattern that repeats along the rows", "pattern"
    needs_regressors = True

    def in_values(self, baseline: Baseline) -> list[Finding]:
        return [self.of_period(period, baseline) for period in periods_to_try(baseline)]

    def of_period(self, period: int, baseline: Baseline, trend: Finding | None = None) -> Finding:
        """On top of a `trend`, its repair removes both."""
        z, setting = baseline.z, baseline.setting
        repair = _trend_and_season(int(trend.size) if trend else 0, period, setting)
        share = (trend.repaired.var() if trend else 1) - repair.apply(z[None]).var()
        cycle = f"of period {period}" if setting.is_dated else f"that repeats every {period} rows"
        text = f"A fixed pattern {cycle} makes up {share:.0%} of the variance"
        removal = self.removal(z, repair, period - 1, text, period)
        return replace(removal, gist=f"there is a fixed pattern {cycle}")

    def why_not(self, baseline: Baseline) -> str:
        is_dated = baseline.setting.is_dated
        return "No period is suggested" if is_dated else "No repeating pattern was found"

    def mend_series(
        self, found: Finding, y: Code, baseline: Baseline, whitener: Whitener
    ) -> MendedSeries:
        what = "seasonal means" if baseline.setting.is_dated else "pattern"
        places = rows_of_series(y, baseline.setting).cycle(int(found.size))
        return MendedSeries(f"remove the {what}", _less_own_means(y, places))

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        rebuild.add_season(int(found.size))

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        return Remedy(f"add a term that repeats every {found.size:g} rows to the model")


def periods_to_try(baseline: Baseline) -> list[int]:
    return [each for each in baseline.setting.periods if FEWEST_CYCLES * each <= len(baseline.z)]


def _trend_and_season(degree: int, period: int, setting: Setting) -> Projected:
    places = setting.timing.times % period
    within = less_group_means(_polynomial(degree, setting).T, places).T
    return Projected(np.linalg.qr(within)[0], places)


def trends_with_seasons(baseline: Baseline) -> Iterator[tuple[Finding, Finding]]:
    """Each hides the other, as an autoregression with long lags can stand in for either."""
    if _has_time_regressor(baseline):
        return
    for period, degree in product(periods_to_try(baseline), _JOINT_DEGREES):
        trend = Trend().of_degree(degree, baseline)
        both = Season().of_period(period, baseline, trend)
        trend = replace(trend, effect=both.effect, is_large=both.is_large)
        yield _doubted(trend, both.repaired, baseline), both


def seasonal_removals(baseline: Baseline) -> list[tuple[Projected, int]]:
    """For each period, the step that removes its means and a quadratic trend; and its rank."""
    degree = _JOINT_DEGREES[-1]
    return [
        (_trend_and_season(degree, period, baseline.setting), degree + period - 1)
        for period in (periods_to_try(baseline) if baseline.has_order else ())
    ]
