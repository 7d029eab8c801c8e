"""
Outliers in the series that an ARIMA was fitted to, as in Chen and Liu (1993).

A wrong value is a pulse in the series, and a lasting change of level is a step. The residuals show
either through the filter pi(L) = AR(L) / MA(L), so a search of them alone takes each echo for an
outlier of its own. Here each date is scored by the regression of the residuals on its filtered
pulse, and on its filtered step. The best is removed, and the rest are scored again. Each costs
2.5 log n.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import signal

from ..._models.families.time_series import TimeModel
from ..._nulls.simulation import Step
from ..._typing import FloatArray, IntArray
from ..baseline import Baseline, Setting
from ..cause import Finding
from .outliers import Outliers, count_clear, gist_of_outliers, most_outliers

# The place of a step among the patterns.
_STEP = 1


class Interventions(Outliers):
    def applies_to(self, baseline: Baseline) -> bool:
        return baseline.filters_its_outliers

    def in_values(self, baseline: Baseline) -> list[Finding]:
        model, z, setting = baseline.specification, baseline.z, baseline.setting
        assert isinstance(model, TimeModel)
        places = baseline.diagnosed_rows.places
        _, found = InterventionsRemoved(model, places, most_outliers(len(z))).search(z[None])
        found = found[: count_clear([each.score**2 for each in found], len(z))]
        sizes = {each.row: each.score for each in found}
        repair = InterventionsRemoved(model, places, len(found))
        finding = self.of_values(sizes, repair, repair.apply(z[None])[0], len(found), baseline)
        if steps := tuple({each.row for each in found if each.pattern == _STEP}):
            stays = f"the level moves for good at {setting.places(steps)}"
            pulses = tuple(row for row in finding.rows if row not in steps)
            gist = f"{gist_of_outliers(pulses, setting)}, and {stays}" if pulses else stays
            finding = replace(finding, text=f"{finding.text}; {stays}", gist=gist, steps=steps)
        return [finding]

    def in_shocks(self, shocks: FloatArray, setting: Setting) -> list[Finding]:
        """`Outliers` seeks those."""
        return []


@dataclass(frozen=True)
class _Intervention:
    row: int
    pattern: int
    # In deviations of the residuals that it leaves.
    score: float


@dataclass(frozen=True, eq=False)
class InterventionsRemoved(Step):
    """Removes the `count` likeliest from residuals, which are at `places` in the series."""

    model: TimeModel
    places: IntArray
    count: int

    @cached_property
    def _patterns(self) -> FloatArray:
        """A filtered pulse; and a filtered step, if the model takes differences."""
        pulse = self.model.errors_of(np.eye(1, self.places.max() + 1)[0])
        return np.stack([pulse, pulse.cumsum()] if self.model.differences else [pulse])

    def _along(self, patterns: FloatArray, paths: FloatArray) -> FloatArray:
        """For each path, pattern and date, the sum of their products from that date on."""
        length = patterns.shape[1]
        spread = np.zeros((len(paths), 1, length))
        spread[:, 0, self.places] = paths
        sums = signal.fftconvolve(spread, patterns[None, :, ::-1], axes=2)
        return sums[:, :, length - 1 + self.places]

    def search(self, x: FloatArray) -> tuple[FloatArray, list[_Intervention]]:
        """The mended rows; and what was found in the first."""
        each, nobs, found = np.arange(len(x)), x.shape[1], []
        sizes = self._along(self._patterns**2, np.ones((1, nobs)))[0]
        for _ in range(self.count):
            sums = self._along(self._patterns, x)
            best = (sums**2 / sizes).reshape(len(x), -1).argmax(axis=1)
            pattern, row = np.divmod(best, nobs)
            heights = sums[each, pattern, row] / sizes[pattern, row]
            lags = self.places - self.places[row][:, None]
            x = x - heights[:, None] * (lags >= 0) * self._patterns[pattern[:, None], lags.clip(0)]
            score = heights[0] * math.sqrt(sizes[pattern[0], row[0]]) / (x[0].std() or 1)
            found.append(_Intervention(int(row[0]), int(pattern[0]), float(score)))
        return x, found

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.search(paths)[0]
