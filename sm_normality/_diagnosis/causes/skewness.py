"""
Skewness, as the power transform that removes it.

A positive series gets the power of Box and Cox (1964). Any values or shocks get that of Yeo and
Johnson (2000): with z in standard units, Box and Cox's transform of 1 + |z|, with the power p above
zero and 2 - p below, and the sign of z. The power is the one that leaves no skewness, and its cost
includes the transform's Jacobian.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..._code.data import PLAIN_POWERS, name_power, series_code, to_power
from ..._code.expressions import PD, STATS, Code, NoCode
from ..._nulls.simulation import Step
from ..._statistics.batch import Batch
from ..._statistics.powers import box_cox_of_logs, logs_of_box_cox
from ..._typing import FloatArray
from ..baseline import Baseline, Setting
from ..cause import Finding, ShapeCause
from ..remedy import MendedSeries, Remedy
from ..shocks import Whitener

# The range of the powers that are tried.
_POWERS = -2.0, 4.0
# With more skewness left than this share, a power has not removed it.
_LEFT_SKEWNESS = 0.1
# The 95% point of chi-squared with one degree of freedom.
_SAME_FIT = 3.84


class Skewness(ShapeCause):
    name = words = "skewness"
    laws = ("skewt",)

    def in_values(self, baseline: Baseline) -> list[Finding]:
        z, setting, findings = baseline.z, baseline.setting, []
        if setting.is_positive:
            level = setting.mean / setting.scale
            found = self._find(z, setting.values, BoxCox(level))
            findings.append(replace(found, restore=BoxCoxUndone(level, found.size)))
        # Without lags the values are their own shocks.
        if baseline.whitener.lags:
            findings.append(self._find(z, setting.values, YeoJohnson()))
        return [replace(found, on_values=True) for found in findings]

    def in_shocks(self, shocks: FloatArray, setting: Setting) -> list[Finding]:
        return [self._find(shocks, setting.shocks, YeoJohnson())]

    def _find(self, z: FloatArray, noun: str, repair: BoxCox | YeoJohnson) -> Finding:
        (repaired,), ((power,),), (log_jacobian,) = repair.search(z[None])
        skew, left = Batch(np.stack([z, repaired])).skew
        effect = "removes that" if abs(left) <= _LEFT_SKEWNESS * abs(skew) else f"leaves {left:.2f}"
        text = (
            f"The {noun} have a skewness of {skew:.2f}, "
            f"and a {repair.title} power of {power:.2f} {effect}"
        )
        cost = math.log(len(z)) - 2 * log_jacobian
        return Finding(self, text, float(power), repaired, cost, repair)

    def mend_series(
        self, found: Finding, y: Code, baseline: Baseline, whitener: Whitener
    ) -> MendedSeries:
        if isinstance(found.repair, BoxCox):
            return _to_plain_power(y, found.size, baseline)
        values = STATS.yeojohnson(STATS.zscore(y), round(found.size, 2))
        return MendedSeries(
            "work with a power of the series", PD.Series(values, y.index, name=y.name)
        )

    def mend_groups(self, found: Finding, baseline: Baseline) -> Remedy:
        if not isinstance(found.repair, BoxCox):
            raise NoCode
        assert baseline.grouped is not None
        y = series_code(baseline.grouped, keeps_missing=True)
        action, code, needs_pandas = _to_plain_power(y.stand_in(), found.size, baseline)
        y = series_code(baseline.grouped, keeps_missing=True, needs_pandas=needs_pandas)
        return Remedy(action, y.piped(code), groups=baseline.group_codes)


def _to_plain_power(y: Code, estimate: float, baseline: Baseline) -> MendedSeries:
    """The nearest power with a name, if it fits about as well; or else the estimate."""
    logs = np.log(baseline.sample.values)

    def deviance(power: float) -> float:
        transformed = box_cox_of_logs(logs - logs.mean(), np.array(power))
        return baseline.autoregression_of(transformed)[1] / baseline.design_effect

    nearest = min(PLAIN_POWERS, key=lambda plain: abs(plain - estimate))
    power = nearest if deviance(nearest) - deviance(estimate) < _SAME_FIT else round(estimate, 2)
    action, code = f"work with {name_power(power) if power else 'logs'}", to_power(y, power)
    return MendedSeries(action, code, needs_pandas=code.is_arithmetic)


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
    """The power that leaves no skewness, of a positive quantity whose mean is `level`."""

    title: ClassVar[str] = "Box-Cox"
    level: float

    def search(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each row: the transformed values, the power, and the log Jacobian."""
        logs = np.log1p(np.maximum(x / self.level, -1 + 1e-15))
        power = _unskewing(lambda power: box_cox_of_logs(logs, power), len(x))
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
