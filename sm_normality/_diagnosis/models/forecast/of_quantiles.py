"""
The recalibration of quantiles or draws, in the response's own units and about their middle.

The factor is that of conformal prediction: the least that makes their interval hold its level.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from ...._calibration.result import CalibrationResults
from ...._claims.outline import QuantileOutline
from ...._code.expressions import NP, PD, Code, given, short
from ...._typing import BoolArray, FloatArray
from .aspects import Aspect
from .recalibration import AS_TESTED, LEAST_FACTOR, Estimate, Recalibration, own_aspect

# A shift and a factor that each depend on the other settle in so many turns.
_TURNS = 10


class OfQuantiles(Recalibration):
    shifts_the_response = True

    def __init__(self, results: CalibrationResults, outline: QuantileOutline) -> None:
        super().__init__(results)
        self._source = outline.source
        self.names = AS_TESTED
        if not self._kept.as_code:
            what = (
                "draws" if outline.source == "draws" else f"quantiles at {outline.levels.tolist()}"
            )
            self.names = f"First make 'forecast' its {what}, with a row for each observation."
        self._values, self._levels = np.sort(outline.values, axis=1), outline.levels
        self._q, self.can_scale = given("q", self._values), len(self._levels) > 1
        # The columns of its interval nearest 90%, or of its two ends.
        self._low, self._high = _interval_of(self._levels)
        quantiles = self._kept.as_code or "np.asarray(forecast)"
        if not np.array_equal(self._values, outline.values):  # They cross.
            quantiles = f"np.sort({quantiles}, axis=1)"
        self._lines["q"], middle = quantiles, _middle_of(self._q, self._levels)
        self._middle = Code("middle", middle.run)
        if self.can_scale:
            self._lines["middle"] = middle.text

    def aspects(self) -> list[Aspect]:
        if not self.can_scale:
            return [own_aspect("Level", "its level", self._values[:, 0], self._q[:, 0])]
        level, (low, high) = self._middle[:, 0], self._levels[[self._low, self._high]]
        words = f"the width of its {high - low:.0%} interval"
        if not np.isclose(low, 1 - high):
            words = f"the distance between its {100 * low:g}% and {100 * high:g}% quantiles"
        return [
            own_aspect("Level", "its middle", level.run(), level),
            own_aspect("Width", words, self._width.run(), self._width),
        ]

    @property
    def _width(self) -> Code:
        """Of its interval: by its own columns, or by the same quantiles of its draws."""
        width, low = self._q[:, self._high] - self._q[:, self._low], self._levels[self._low]
        if self._source != "draws":
            return width
        return given(f"np.ptp(np.quantile(q, [{low:g}, {1 - low:g}], axis=1), axis=0)", width.run())

    def errors(self) -> Code:
        return PD.Series(self._observed() - self._middle[:, 0])

    def sizes(self) -> Code:
        return self.errors().abs() / self._width

    def estimate(
        self, rows: BoolArray, shifts: bool, scales: bool, shift: Any = 0.0, factor: Any = 1.0
    ) -> Estimate:
        middle, (low, high) = self._middle.run()[:, 0], self._levels[[self._low, self._high]]
        errors = (self._kept.y - middle - shift)[rows]
        lower, upper = (
            (factor * (self._values[:, each] - middle))[rows] for each in (self._low, self._high)
        )
        if not low < 0.5 < high:
            # Those of the upper tail are those of the lower, once all signs are changed.
            sign, ends, levels = 1, (lower, upper), (low, high)
            if high > 0.5:
                sign, ends, levels = -1, (-upper, -lower), (1 - high, 1 - low)
            move, needed = _of_lower_tail(sign * errors, ends, levels, shifts, scales)
            return Estimate(sign * move, needed)
        move = float(np.median(errors)) if shifts else 0.0
        room = np.abs(np.where(errors > move, upper, lower))
        reaches = np.abs(errors - move) / np.maximum(room, 1e-300)
        needed = float(np.quantile(reaches, high - low, method="higher"))
        return Estimate(move, max(needed, LEAST_FACTOR) if scales else 1.0)

    def _moved(self, shift: Code | None, factor: Code | None) -> Code:
        shift, factor = (
            each if each is None or not np.ndim(each.run()) else NP.c_[each]
            for each in (shift, factor)
        )
        scaled = self._q if factor is None else self._middle + factor * (self._q - self._middle)
        if shift is None:
            return scaled
        return scaled + shift if np.ndim(shift.run()) else scaled.less(-shift.run())

    def for_the_user(self, made: Any) -> Any:
        return self._as_frame(made, self._levels)


def _interval_of(levels: FloatArray) -> tuple[int, int]:
    """The columns of the central interval nearest 90%; without one, of the first and the last."""
    lows, highs = np.nonzero(np.isclose(levels[:, None], 1 - levels) & (levels[:, None] < 0.5))
    if not len(lows):
        return 0, len(levels) - 1
    nearest = np.abs(levels[lows] - 0.05).argmin()
    return int(lows[nearest]), int(highs[nearest])


def _middle_of(q: Code, levels: FloatArray) -> Code:
    """A column of medians: on the line, in normal scores, through the two nearest quantiles."""
    if len(levels) == 1 or np.allclose(levels, 1 - levels[::-1]):
        return NP.median(q, axis=1, keepdims=True)
    if 0.5 in levels:
        return q[:, [levels.tolist().index(0.5)]]
    second = int(np.clip(levels.searchsorted(0.5), 1, len(levels) - 1))
    first_score, second_score = special.ndtri(levels[second - 1 : second + 1])
    share = short(first_score / (first_score - second_score))
    return q[:, [second - 1]] + share * (q[:, [second]] - q[:, [second - 1]])


def _of_lower_tail(
    errors: FloatArray,
    ends: tuple[FloatArray, FloatArray],
    levels: tuple[float, float],
    shifts: bool,
    scales: bool,
) -> Estimate:
    """
    For quantiles that are none above the middle, from which the `errors` and the `ends` are taken.

    The outer one is made to hold its level; and with both changes, the inner one too.
    """
    (outer, inner), (of_outer, of_inner) = ends, levels
    if not scales:
        return Estimate(float(np.quantile(errors - outer, of_outer)), 1.0)
    move, factor = 0.0, 1.0
    for _ in range(_TURNS if shifts else 1):
        move = float(np.quantile(errors - factor * inner, of_inner)) if shifts else 0.0
        reaches = (errors - move) / np.minimum(outer, -1e-300)
        factor = max(float(np.quantile(reaches, 1 - of_outer)), LEAST_FACTOR)
    return Estimate(move, factor)
