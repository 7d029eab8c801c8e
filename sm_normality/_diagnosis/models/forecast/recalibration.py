"""
A forecast, shifted and scaled: the estimates of those two, and the code that applies them.

A distribution is moved in its normal scores, which keeps it within its range; for a normal that
shifts its mean and scales its deviation. The estimates are those of maximum likelihood. Quantiles
are moved in the response's own units, about their middle. Their factor is that of conformal
prediction: the least that makes the interval hold its level.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...._calibration.result import CalibrationResults
from ...._claims.arrays import AS_ARRAY
from ...._claims.outline import USUAL_LEVELS, LawOutline, QuantileOutline
from ...._code.expressions import NP, PD, STATS, Code, NoCode, given, literal
from ...._statistics.scores import intervals
from ...._typing import BoolArray, FloatArray
from .aspects import Aspect, of_numbers

# Scores that are known only to an interval need so many steps of the EM algorithm.
_EM_STEPS = 20
# An interval in which every value is at the middle has no factor.
_LEAST_FACTOR = 0.01
_LEVELS = f"levels = np.array({USUAL_LEVELS.tolist()})"
_AS_TESTED = "Here 'forecast' is that one forecast, in the form that you tested."


@dataclass(frozen=True)
class Written:
    """The lines that lead up to some code."""

    lines: list[str]
    code: Code


class Estimate(NamedTuple):
    shift: float
    factor: float


class Recalibration:
    """Of normal scores alone, where the forecast itself is not known."""

    # The sentence that says what its code calls things.
    names = "Here 'results' is the test; to move the forecasts themselves, test those."
    # Whether it has a spread; a law whose shape can be changed; and shifts in the response's units.
    can_scale, has_a_shape, shifts_the_response = True, False, False

    def __init__(self, results: CalibrationResults) -> None:
        assert results._evidence.forecast is not None
        self._results, self._kept = results, results._evidence.forecast
        self._lines: list[str] = []

    def aspects(self) -> list[Aspect]:
        """The forecast's own level and width."""
        return []

    def errors(self) -> Code:
        """A Series, in the units of a shift."""
        return given("results.scores", self._results.scores)

    def sizes(self) -> Code:
        """A Series of the errors' sizes, for each unit of the forecast's width."""
        return self.errors().abs()

    def estimate(
        self, rows: BoolArray, shifts: bool, scales: bool, shift: Any = 0.0, factor: Any = 1.0
    ) -> Estimate:
        """The shift and the factor of these rows, on top of any given for each row."""
        scores = self._results._evidence.scores
        lower, upper = (((end - shift) / factor)[rows] for end in (scores.lower, scores.upper))
        mean, deviation = 0.0, 1.0
        for _ in range(1 if scores.are_points else _EM_STEPS):
            moved = intervals((lower - mean) / deviation, (upper - mean) / deviation)
            first, second = moved.hermite_terms()[:2].mean(axis=1)
            move = first if shifts else 0.0
            mean += deviation * move
            deviation *= np.sqrt(max(1 + second - move**2, _LEAST_FACTOR**2)) if scales else 1
        return Estimate(float(mean), float(deviation))

    def written(self, shift: Code | float | None, factor: Code | float | None) -> Written:
        """None leaves that as it is."""
        lines = list(self._lines)
        code = self._moved(_named("shift", shift, lines), _named("factor", factor, lines))
        return Written(lines, code)

    def _moved(self, shift: Code | None, factor: Code | None) -> Code:
        moved = self.errors() if shift is None else self.errors() - shift
        return moved if factor is None else moved / factor

    def with_own_shape(self) -> Written:
        """With each quantile where the scores have theirs."""
        raise NoCode

    def for_the_user(self, made: Any) -> Any:
        """What its code has made for the tested rows, as ``calibration_test`` takes it."""
        return made

    def _as_frame(self, quantiles: FloatArray, levels: FloatArray) -> pd.DataFrame:
        order = self._kept.among_observed.rows.argsort()
        return pd.DataFrame(quantiles, self._results._evidence.index, levels).iloc[order]


def _named(name: str, value: Code | float | None, lines: list[str]) -> Code | None:
    """A number stands in the code, and a value for each row gets a line."""
    if not isinstance(value, Code):
        return None if value is None else literal(value)
    lines.append(f"{name} = {value.text}")
    return Code(name, lambda: np.asarray(value.run(), float))


def _shifted_and_scaled(values: Code, shift: Code | None, factor: Code | None) -> Code:
    scaled = values if factor is None else factor * values
    return scaled if shift is None else shift + scaled


class OfLaw(Recalibration):
    def __init__(self, results: CalibrationResults, outline: LawOutline) -> None:
        super().__init__(results)
        self._law, self._is_normal = outline.law, outline.family.name == "norm"
        self.has_a_shape, self._is_binary = not self._law.is_discrete, results._evidence.is_binary
        self.can_scale = not self._is_binary
        name, as_code = "forecast", self._kept.as_code
        self.names = _AS_TESTED if as_code else "First make 'forecast' its SciPy distribution."
        if as_code not in ("", "forecast"):
            name = "law"
            self._lines.append(f"law = {as_code}")
        if not (self._is_normal or self._is_binary):
            self._lines.append(_LEVELS)
        self._forecast = Code(name, lambda: self._law.family(*self._law.args, **self._law.options))

    def aspects(self) -> list[Aspect]:
        forecast = self._forecast
        level, width = forecast.median(), forecast.ppf(0.75) - forecast.ppf(0.25)
        described = [("Level", "its median", level), ("Width", "its interquartile range", width)]
        if self._is_normal or self._law.is_discrete:
            described = [
                ("Level", "its mean", forecast.mean()),
                ("Width", "its deviation", forecast.std()),
            ]
        nobs = self._results.nobs
        return [
            of_numbers(label, words, np.broadcast_to(code.run(), nobs), code)
            for label, words, code in described
        ]

    def _moved(self, shift: Code | None, factor: Code | None) -> Code:
        if self._is_binary:
            probits = _shifted_and_scaled(STATS.norm.ppf(self._forecast.mean()), shift, None)
            return STATS.bernoulli(STATS.norm.cdf(probits))
        if not self._is_normal:
            return self._at(_shifted_and_scaled(STATS.norm.ppf(self._levels), shift, factor))
        mean, deviation = self._forecast.mean(), self._forecast.std()
        mean = mean if shift is None else mean + shift * deviation
        return STATS.norm(mean, _shifted_and_scaled(deviation, None, factor))

    @property
    def _levels(self) -> Code:
        return given("levels[:, None]", USUAL_LEVELS[:, None])

    def _at(self, scores: Code) -> Code:
        """The frame of the quantiles that have these scores, a row of which is for each level."""
        quantiles = self._forecast.ppf(STATS.norm.cdf(scores)).T
        return PD.DataFrame(quantiles, columns=given("levels", USUAL_LEVELS))

    def with_own_shape(self) -> Written:
        lines = self._lines if _LEVELS in self._lines else [*self._lines, _LEVELS]
        return Written(lines, self._at(NP.quantile(self.errors(), self._levels)))

    def for_the_user(self, made: Any) -> Any:
        if isinstance(made, pd.DataFrame):
            return self._as_frame(
                np.broadcast_to(made, (self._results.nobs, made.shape[1])), USUAL_LEVELS
            )
        places = self._kept.among_observed
        arguments = np.full((len(made.args), places.count), np.nan)
        for own, values in zip(arguments, made.args, strict=True):
            own[places.rows] = values
        return made.dist(*arguments)


class OfQuantiles(Recalibration):
    shifts_the_response = True

    def __init__(self, results: CalibrationResults, outline: QuantileOutline) -> None:
        super().__init__(results)
        self._source = outline.source
        self.names = _AS_TESTED
        if not self._kept.as_code:
            what = (
                "draws" if outline.source == "draws" else f"quantiles at {outline.levels.tolist()}"
            )
            self.names = f"First make 'forecast' its {what}, with a row for each observation."
        self._values, self._levels = np.sort(outline.values, axis=1), outline.levels
        # Its interval nearest 90%; or, if it has none, its quantile that is furthest out.
        lows = [
            low for low in self._levels if low < 0.5 and np.isclose(self._levels, 1 - low).any()
        ]
        self.can_scale = bool(lows) and np.allclose(self._levels, 1 - self._levels[::-1])
        self._low = int(
            np.abs(self._levels - 0.05).argmin()
            if self.can_scale
            else np.abs(self._levels - 0.5).argmax()
        )
        self._q = given("q", self._values)
        self._middle = given("middle", np.median(self._values, axis=1, keepdims=True))
        quantiles = self._kept.as_code or AS_ARRAY
        if not np.array_equal(self._values, outline.values):  # They cross.
            quantiles = f"np.sort({quantiles}, axis=1)"
        self._lines = [f"q = {quantiles}"]
        if self.can_scale:
            self._lines.append("middle = np.median(q, axis=1, keepdims=True)")

    def aspects(self) -> list[Aspect]:
        level = NP.median(self._q, axis=1)
        if not self.can_scale:
            return [of_numbers("Level", "its level", level.run(), level)]
        words = f"the width of its {1 - 2 * self._levels[self._low]:.0%} interval"
        return [
            of_numbers("Level", "its middle", level.run(), level),
            of_numbers("Width", words, self._width.run(), self._width),
        ]

    @property
    def _width(self) -> Code:
        """Of its interval: by its own columns, or by the same quantiles of its draws."""
        width, low = self._q[:, -1 - self._low] - self._q[:, self._low], self._levels[self._low]
        if self._source != "draws":
            return width
        return given(f"np.ptp(np.quantile(q, [{low:g}, {1 - low:g}], axis=1), axis=0)", width.run())

    def errors(self) -> Code:
        if not self.can_scale:
            raise NoCode
        return PD.Series(NP.asarray(given("y", self._kept.y)) - self._middle[:, 0])

    def sizes(self) -> Code:
        return self.errors().abs() / self._width

    def estimate(
        self, rows: BoolArray, shifts: bool, scales: bool, shift: Any = 0.0, factor: Any = 1.0
    ) -> Estimate:
        y, level = self._kept.y, self._levels[self._low]
        if not self.can_scale:
            return Estimate(float(np.quantile((y - self._values[:, self._low])[rows], level)), 1.0)
        middle = self._middle.run()[:, 0]
        errors = (y - middle - shift)[rows]
        move = float(np.median(errors)) if shifts else 0.0
        below, above = (
            (factor * np.abs(self._values[:, each] - middle))[rows]
            for each in (self._low, -1 - self._low)
        )
        reaches = np.abs(errors - move) / np.maximum(np.where(errors > move, above, below), 1e-300)
        needed = float(np.quantile(reaches, 1 - 2 * level, method="higher"))
        return Estimate(move, max(needed, _LEAST_FACTOR) if scales else 1.0)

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


def recalibration_of(results: CalibrationResults) -> Recalibration:
    assert results._evidence.forecast is not None
    outline = results._evidence.forecast.outline
    if isinstance(outline, QuantileOutline):
        return OfQuantiles(results, outline)
    return Recalibration(results) if outline is None else OfLaw(results, outline)
