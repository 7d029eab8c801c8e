"""
A variance that changes along the rows: at one break, or in clusters.

The date of a break is the split with the least k log v1 + (n - k) log v2, where v1 and v2 are the
mean squares of the first k shocks and of the rest. That is the likeliest date under normal shocks,
and it is weighed by BIC, as in Chen and Gupta (1997). Clustering is a GARCH(1, 1).

Either repair divides each shock by its deviation, whose logs are therefore part of the cost.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._code.expressions import NP, Code, short
from ..._code.rows import rows_of_series
from ..._equivalence.regions import TOLERABLE
from ..._models.rebuild import Rebuild
from ..._nulls.simulation import Step
from ..._statistics.error_laws import garch_volatility
from ..._typing import FloatArray, IntArray
from ..baseline import Baseline, Setting
from ..cause import SEARCHED, Cause, Finding, ScaledAndShifted
from ..remedy import MendedSeries, Remedy
from ..shocks import Whitener

# Rescaling a persistent series makes it jump at the break; a larger jump, in deviations of its
# shocks, would be an outlier.
_LARGEST_JUMP = 2.0
# A 95% interval that is off by no more than this factor holds 92.5% to 97% of the time.
_NEAR_ONE = 1.1


class VarianceBreak(Cause):
    name, words = "variance_break", "a break in the variance"
    words_of_rows = "a change in the variance along the rows"
    is_in_order = rescales = True

    def in_shocks(self, shocks: FloatArray, setting: Setting) -> list[Finding]:
        if not len(setting.splits):
            return []
        repair = SidesRescaled(setting)
        (before,), (spread,) = repair.search(shocks[None])
        row = setting.first_after(before)
        ratio = float(spread[row] / spread[setting.first_after(0)])
        text = f"From {setting.moment(row)} the standard deviation is {ratio:.2g} times what it was"
        cost = SEARCHED * math.log(len(shocks)) + 2 * np.log(spread).sum()
        amount = f"after which the standard deviation is {ratio:.2g} times what it was"
        found = Finding(
            self,
            text,
            size=ratio,
            repaired=shocks / spread,
            cost=cost,
            repair=repair,
            restore=ScaledAndShifted(spread),
            rows=(row,),
            spread=spread,
            gist=f"there is {self.described(setting)} at {setting.moment(row)}, {amount}",
            is_large=max(ratio, 1 / ratio) > TOLERABLE,
        )
        later, earlier = ("narrow", "wide") if ratio > 1 else ("wide", "narrow")
        fault = f"{later} from there on" if later_factor(found) else f"{earlier} before it"
        return [replace(found, effect=f"intervals from all the rows are too {fault}")]

    def mend_series(
        self, found: Finding, y: Code, baseline: Baseline, whitener: Whitener
    ) -> MendedSeries:
        """In the units of the later part, which forecasts continue."""
        assert found.spread is not None
        part, row = "period" if baseline.setting.is_dated else "part", found.rows[0]
        is_later = rows_of_series(y, baseline.setting).since(row)
        carried_over = baseline.z[row - 1] * whitener.params.sum() / whitener.scales.min()
        jump = abs(carried_over * (found.size - 1))
        if jump > _LARGEST_JUMP * found.spread[row]:
            return MendedSeries(f"keep the later {part}", y[is_later])
        rescaled = y.mean() + (y - y.mean()) * NP.where(is_later, 1, short(found.size))
        return MendedSeries(f"give the earlier {part} the spread of the later one", rescaled)

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        rebuild.break_variance(found.rows[0], found.size)

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        date = baseline.setting.moment(found.rows[0])
        return Remedy(f"use the data from {date} on, or give each part its own variance")


def later_factor(found: Finding) -> float | None:
    """The deviation after a break, over that of all the rows; None if the two are near."""
    assert found.spread is not None
    factor = float(found.spread[found.rows[0]])
    return factor if max(factor, 1 / factor) > _NEAR_ONE else None


@dataclass(frozen=True)
class SidesRescaled(Step):
    """Divides each side of the best split by its deviation."""

    setting: Setting

    def search(self, x: FloatArray) -> tuple[IntArray, FloatArray]:
        """For each row, the number of values before the best split, and each one's deviation."""
        n, splits = x.shape[1], self.setting.splits
        sums = (x**2)[:, self.setting.by_time].cumsum(axis=1)
        first = sums[:, splits - 1] / splits + 1e-12
        second = (sums[:, -1:] - sums[:, splits - 1]) / (n - splits) + 1e-12
        best = (splits * np.log(first) + (n - splits) * np.log(second)).argmin(axis=1)
        sides = (np.sqrt(side[np.arange(len(x)), best])[:, None] for side in (first, second))
        return splits[best], np.where(self.setting.ranks < splits[best][:, None], *sides)

    def apply(self, paths: FloatArray) -> FloatArray:
        return paths / self.search(paths)[1]


class VolatilityClustering(Cause):
    name, words = "volatility_clustering", "volatility clustering"
    words_of_rows = "neighbouring rows that are alike in spread"
    is_in_order = needs_garch = True

    def in_shocks(self, shocks: FloatArray, setting: Setting) -> list[Finding]:
        (spread,), ((alpha, beta),) = garch_volatility(shocks[None])
        fit = f"GARCH(1, 1) with alpha {alpha:.2f} and beta {beta:.2f}"
        size, text = float(alpha + beta), f"Large shocks follow large ones, as in a {fit}"
        gist = "there is volatility clustering"
        if not setting.is_dated:
            text, gist = f"Large {setting.values} come in runs", ""
        cost = 2 * math.log(len(shocks)) + 2 * np.log(spread).sum()
        repaired, repair = shocks / spread, GarchFiltered()
        return [Finding(self, text, size, repaired, cost, repair, spread=spread, gist=gist)]

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        assert found.spread is not None
        rebuild.cluster_variance(found.spread)

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        return Remedy("use a model whose variance follows the size of recent shocks")


class GarchFiltered(Step):
    """Divides each row by its own fitted volatility."""

    def apply(self, paths: FloatArray) -> FloatArray:
        return paths / garch_volatility(paths)[0]
