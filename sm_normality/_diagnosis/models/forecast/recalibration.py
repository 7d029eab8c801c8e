"""
A forecast, shifted and scaled: the estimates of those two, and the code that applies them.

A distribution is moved in its normal scores, which keeps it within its range; for a normal that
shifts its mean and scales its deviation. The estimates are those of maximum likelihood.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...._calibration.result import CalibrationResults
from ...._claims.outline import USUAL_LEVELS, LawOutline
from ...._code.expressions import NP, PD, STATS, Code, NoCode, given, literal
from ...._statistics.scores import intervals
from ...._typing import BoolArray, FloatArray
from .aspects import Aspect, of_numbers
from .rows import UsersRows

# Scores that are known only to an interval need so many steps of the EM algorithm.
_EM_STEPS = 20
# An interval in which every value is at the middle has no factor.
LEAST_FACTOR = 0.01
# A score beyond this is an outlier's, and may be infinite.
_FURTHEST_SCORE = 5
_LEVELS = {"levels": f"np.array({USUAL_LEVELS.tolist()})"}
AS_TESTED = "Its names stand for the objects that you tested."


@dataclass(frozen=True)
class Written:
    """Some code, and the names that it needs, each with its own."""

    lines: dict[str, str]
    code: Code

    @property
    def setup(self) -> str:
        return "\n".join(f"{name} = {text}" for name, text in self.lines.items())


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
        self.rows = UsersRows(self._kept, results._evidence.index)
        self._lines: dict[str, str] = {}

    def changes_for(self, has_bias: bool, has_spread: bool) -> tuple[bool, bool]:
        """Whether to shift it and whether to scale it. A lone quantile can only be shifted."""
        return (has_bias, has_spread) if self.can_scale else (True, False)

    def _observed(self) -> Code:
        """For each row of the forecast."""
        return self.rows.for_each_forecast(NP.asarray(given("y", self._kept.y)))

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
            deviation *= np.sqrt(max(1 + second - move**2, LEAST_FACTOR**2)) if scales else 1
        return Estimate(float(mean), float(deviation))

    def written(
        self, shift: Code | float | None, factor: Code | float | None, **named: Code
    ) -> Written:
        """None leaves that as it is. Their code may use what is `named`."""
        lines = self._lines | {name: code.text for name, code in named.items()}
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


def _named(name: str, value: Code | float | None, lines: dict[str, str]) -> Code | None:
    """A number stands in the code, and a value for each row gets a line."""
    if not isinstance(value, Code):
        return None if value is None else literal(value)
    lines[name] = value.text
    return Code(name, lambda: np.asarray(value.run(), float))


def own_aspect(label: str, words: str, values: FloatArray, code: Code) -> Aspect:
    return replace(of_numbers(label, words, values, code), is_of_forecast=True)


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
        self.names = AS_TESTED if as_code else "First make 'forecast' its SciPy distribution."
        if as_code and not as_code.isidentifier():
            name, self._lines["law"] = "law", as_code
        if not (self._is_normal or self._is_binary):
            self._lines |= _LEVELS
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
            own_aspect(label, words, np.broadcast_to(code.run(), nobs), code)
            for label, words, code in described
        ]

    def errors(self) -> Code:
        """Its normal scores; or Pearson's residuals, where counts make those intervals."""
        law, y = self._forecast, self._observed()
        if self._is_normal or self._law.is_discrete:
            return PD.Series((y - law.mean()) / law.std())
        return PD.Series(STATS.norm.ppf(law.cdf(y))).clip(-_FURTHEST_SCORE, _FURTHEST_SCORE)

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
        return Written(self._lines | _LEVELS, self._at(NP.nanquantile(self.errors(), self._levels)))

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
