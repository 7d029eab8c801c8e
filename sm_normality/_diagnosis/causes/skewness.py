"""
Skewness, as the power transform that removes it.

A positive series gets the power of Box and Cox (1964). Any values or shocks get that of Yeo and
Johnson (2000): with z in standard units, Box and Cox's transform of 1 + |z|, with the power p above
zero and 2 - p below, and the sign of z. The power is the one that leaves no skewness, and its cost
includes the transform's Jacobian.

A series that trends has a skewness that says little of its scale. So the plain powers of a positive
series are also judged by likelihood, each with its own autoregression, and with a fixed trend and
season if those fit better: they are additive only on the right scale.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from ..._code.data import name_power, series_code, to_power
from ..._code.expressions import PD, STATS, Code, NoCode
from ..._equivalence.regions import TOLERABLE
from ..._models.error_models import STRONG
from ..._nulls.simulation import Step
from ..._statistics.batch import Batch
from ..._statistics.powers import box_cox_of_logs, logs_of_box_cox
from ..._typing import FloatArray
from ..baseline import Baseline, Setting
from ..cause import Finding, ShapeCause
from ..effects import are_gross
from ..plain import POWERS, plainest_power, zero_stands_for
from ..remedy import MendedSeries, Remedy
from ..shocks import Whitener, fit_whitener
from ..words import figure
from .mean import seasonal_removals

# The range of the powers that are tried.
_POWERS = -2.0, 4.0
# With more skewness left than this share, a power has not removed it.
_LEFT_SKEWNESS = 0.1


@dataclass(frozen=True)
class FoundPower(Finding):
    """Of a positive series. Its step takes this `power`, a plain one if that is nearly as good."""

    power: float = field(kw_only=True)


class Skewness(ShapeCause):
    name = words = "skewness"
    laws = ("skewt",)
    # A power that removes a long tail often leaves short ones.
    imitates = ("light_tails",)

    def in_values(self, baseline: Baseline) -> list[Finding]:
        z, setting = baseline.z, baseline.setting
        findings = self._of_an_amount(baseline) if setting.is_amount else []
        # Without lags the values are their own shocks.
        if baseline.whitener.lags and not any(found.is_plain for found in findings):
            findings.append(self._find(z, setting, setting.values, YeoJohnson()))
        if baseline.is_mostly_trend:  # A power without a name would only bend the trend.
            findings = [found for found in findings if found.is_plain]
        return [replace(found, on_values=True) for found in findings]

    def _of_an_amount(self, baseline: Baseline) -> list[Finding]:
        """A plain power if one will do; or else the estimate, which allows no zeros."""
        scales = _Scales(baseline)
        estimated = self._of_power(BoxCox(scales.level), baseline)
        power, is_unlike = scales.plain_power(estimated.size)
        # A plain power draws in the right tail, and nothing else calls for that.
        has_right_tail = Batch(baseline.z[None]).skew[0] > 0 and not baseline.is_mostly_trend
        is_called_for = estimated.is_large or has_right_tail
        if is_called_for and not math.isnan(power):
            found = self._of_plain_power(power, scales, baseline) if is_unlike else estimated
            why = "the spread grows with the level" if found.is_large else found.gist
            gist = f"{why}, so {name_power(power)} fits better"
            return [FoundPower(**vars(replace(found, gist=gist, is_plain=True)), power=power)]
        if scales.has_zeros:
            return []
        return [
            FoundPower(**vars(replace(estimated, is_large=False)), power=round(estimated.size, 2))
        ]

    def _of_plain_power(self, power: float, scales: _Scales, baseline: Baseline) -> Finding:
        """It is credited with what a fixed trend and season gain on its scale, and not before."""
        found = self._of_power(BoxCox(scales.level, power), baseline)
        gain = scales.gain_of_a_fixed_mean(power)
        cost = found.cost - gain + scales.gain_of_a_fixed_mean(1)
        return replace(found, cost=cost, leaves_shocks=not gain)

    def _of_power(self, repair: BoxCox, baseline: Baseline) -> Finding:
        z, setting = baseline.z, baseline.setting
        found = self._find(z, setting, setting.values, repair)
        found = replace(found, restore=BoxCoxUndone(repair.level, found.size))
        if not baseline.whitener.lags:
            return found
        return with_spread_by_level(found, baseline.shocks[1:], baseline.sample.values[:-1])

    def in_shocks(self, shocks: FloatArray, setting: Setting) -> list[Finding]:
        return [self._find(shocks, setting, setting.shocks, YeoJohnson())]

    def _find(
        self, z: FloatArray, setting: Setting, noun: str, repair: BoxCox | YeoJohnson
    ) -> Finding:
        (repaired,), ((power,),), (log_jacobian,) = repair.search(z[None])
        skew, left = Batch(np.stack([z, repaired])).skew
        effect = "removes that" if abs(left) <= _LEFT_SKEWNESS * abs(skew) else f"leaves {left:.2f}"
        text = (
            f"The {noun} have a skewness of {skew:.2f}, "
            f"and a {repair.title} power of {power:.2f} {effect}"
        )
        cost = math.log(len(z)) - 2 * log_jacobian
        side = "right" if skew > 0 else "left"
        gist = f"the {setting.values} are skewed to the {side}"
        return Finding(self, text, float(power), repaired, cost, repair, gist=gist)

    def mend_series(
        self, found: Finding, y: Code, baseline: Baseline, whitener: Whitener
    ) -> MendedSeries:
        if isinstance(found, FoundPower):
            return _to_power(y, found.power)
        values = STATS.yeojohnson(STATS.zscore(y), round(found.size, 2))
        return MendedSeries(
            "work with a power of the series", PD.Series(values, y.index, name=y.name)
        )

    def mend_groups(self, found: Finding, baseline: Baseline) -> Remedy:
        if not isinstance(found, FoundPower):
            raise NoCode
        assert baseline.grouped is not None
        y = series_code(baseline.grouped, keeps_missing=True)
        action, code, needs_pandas = _to_power(y.stand_in(), found.power)
        y = series_code(baseline.grouped, keeps_missing=True, needs_pandas=needs_pandas)
        return Remedy(action, y.piped(code), groups=baseline.group_codes)


class _Scales:
    """The likelihood of each power of an amount, with its autoregression fitted again."""

    def __init__(self, baseline: Baseline) -> None:
        values, self._baseline = baseline.sample.values, baseline
        self.has_zeros = not values.min() > 0
        offset = zero_stands_for(values) if self.has_zeros else 0.0
        # Their mean, in standard units.
        self.level = (baseline.setting.mean + offset) / baseline.setting.scale
        logs = np.log(values + offset)
        # Over the geometric mean of the rows that count, a transform has a Jacobian of 1.
        self._logs = logs - logs[baseline.whitener.whole].mean()
        self._removals = seasonal_removals(baseline)

    def _deviances(self, power: float) -> FloatArray:
        """As it is, and less each trend and season; given the first values, which lack lags."""
        own, values = self._baseline.whitener, box_cox_of_logs(self._logs, np.array(power))
        models = [(values - values.mean(), own.lags, 0)]
        for step, rank in self._removals:
            # The longer lags may only have stood in for the season.
            models += [
                (step.apply(values[None])[0], lags, rank) for lags in (own.lags, own.lags[:1])
            ]
        deviances = []
        for left, lags, parameters in models:
            scales = fit_whitener(left, own.timing, lags).scales[own.whole]
            penalty = (parameters + len(lags)) * math.log(len(values))
            deviances.append(2 * np.log(scales).sum() + penalty)
        return np.array(deviances)

    def _deviance(self, power: float) -> float:
        return float(self._deviances(power).min()) / self._baseline.design_effect

    def plain_power(self, estimate: float) -> tuple[float, bool]:
        """One that is nearly as good as any, or NaN; and whether it is unlike the `estimate`."""
        of_plain = np.array(
            [math.inf if self.has_zeros and p <= 0 else self._deviance(p) for p in POWERS]
        )
        own = math.inf if self.has_zeros else self._deviance(estimate)
        least = min(own, of_plain.min())
        power = float(plainest_power(of_plain - least, self._deviance(1) - least))
        if power < 0 and self._baseline.whitener.lags:  # Nobody forecasts a series' reciprocal.
            return 0.0, True
        return power, bool(of_plain.min() < own - STRONG)

    def gain_of_a_fixed_mean(self, power: float) -> float:
        """The fall in the deviance from a trend and a season on this scale, if there is any."""
        deviances = self._deviances(power)
        return float(deviances[0] - deviances.min())


def _to_power(y: Code, power: float) -> MendedSeries:
    action, code = f"work with {name_power(power) if power else 'logs'}", to_power(y, power)
    return MendedSeries(action, code, needs_pandas=code.is_arithmetic)


def with_spread_by_level(found: Finding, shocks: FloatArray, levels: FloatArray) -> Finding:
    """Its effect is how much larger the shocks are in the top third of the levels."""
    bottom, _, top = np.array_split(np.argsort(levels, kind="stable"), 3)
    low, high = shocks[bottom], shocks[top]
    # A misprint that is too large is both a high level and a large shock.
    ratio = float(high[~are_gross(high)].std() / (low.std() + 1e-300))
    effect = f"errors are {figure(ratio, 2)} times as large at high levels as at low ones"
    # The log divides that ratio by the levels' own, and must remove at least half of it, in logs.
    is_from_level = ratio * levels[bottom].mean() ** 2 <= levels[top].mean() ** 2
    return replace(found, effect=effect, is_large=bool(ratio > TOLERABLE and is_from_level))


def _unskewing(transform: Callable[[FloatArray], FloatArray], count: int) -> FloatArray:
    """The power of each row that leaves it no skewness, by the secant method."""
    before, power = np.ones((count, 1)), np.full((count, 1), 0.4)
    skew_before = Batch(transform(before)).skew[:, None]
    for _ in range(4):
        skew = Batch(transform(power)).skew[:, None]
        slope = np.nan_to_num((skew - skew_before) / (power - before))
        step = np.where(slope > 1e-9, skew / np.maximum(slope, 1e-9), 0).clip(-1.5, 1.5)
        before, skew_before, power = power, skew, (power - step).clip(*_POWERS)
    return power


@dataclass(frozen=True)
class BoxCox(Step):
    """A `power`, or the one that leaves no skewness, of a positive quantity of mean `level`."""

    title: ClassVar[str] = "Box-Cox"
    level: float
    power: float | None = None

    def search(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each row: the transformed values, the power, and the log Jacobian."""
        logs = np.log1p(np.maximum(x / self.level, -1 + 1e-15))
        if self.power is None:
            power = _unskewing(lambda power: box_cox_of_logs(logs, power), len(x))
        else:
            power = np.full((len(x), 1), self.power)
        log_derivatives = (power - 1) * logs - math.log(self.level)
        return box_cox_of_logs(logs, power), power, log_derivatives.sum(axis=1)

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.search(paths)[0]


@dataclass(frozen=True)
class BoxCoxUndone(Step):
    """Skews clean replicates by the inverse of the data's transform."""

    level: float
    power: float

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.level * np.expm1(logs_of_box_cox(paths, self.power))


class YeoJohnson(Step):
    """The same for each side of standardised values or shocks."""

    title = "Yeo-Johnson"

    def search(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        z = Batch(x).z
        logs, signs = np.log1p(np.abs(z)), np.where(z < 0, -1.0, 1.0)

        def transform(power: FloatArray) -> FloatArray:
            return signs * box_cox_of_logs(logs, 1 + signs * (power - 1))

        power = _unskewing(transform, len(z))
        log_derivatives = (power - 1) * signs * logs - np.log(x.std(axis=1, keepdims=True))
        return transform(power), power, log_derivatives.sum(axis=1)

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.search(paths)[0]
