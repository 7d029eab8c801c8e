"""A forecast whose rows all err alike, as the test itself shows; or that has a few odd values."""

from __future__ import annotations

import math
from functools import partial
from typing import ClassVar

import numpy as np

from ...._calibration.evidence import name_rows
from ...._calibration.sentences import PART_OF_MOMENT, clear_signs, fault_in_words
from ...._code.expressions import short
from ...._statistics.scores import Scores
from ...._typing import IntArray
from ...cause import SEARCHED
from ..scores import bonferroni_pvalues, least_distances
from .recalibration import Written
from .searched import CLEAR, ForecastCause, ForecastFault, Searched

_MEAN, _VARIANCE, _SKEWNESS, _KURTOSIS = range(4)
# A bias beside another fault is mended if its p-value is no more.
_CLEAR_PVALUE = 0.01
# More are a tail. A fit may have more, as each of its outliers is judged without the others.
_MOST_OUTLIERS = 3


class Overall(ForecastCause):
    """One `moment` of the scores is off. It has `gists` for too large, 1, and too small, -1."""

    is_overall = True
    moment: ClassVar[int]
    gists: ClassVar[dict[int, str]]

    def find_all(self, searched: Searched, level: float) -> list[ForecastFault]:
        evidence = searched.results._evidence
        sign = int(clear_signs(evidence, is_rejected=True)[self.moment])
        if sign not in self.gists:
            return []
        cumulant, score = evidence.cumulants[self.moment], evidence.parts.scores[self.moment]
        found = ForecastFault(
            self,
            self.gists[sign],
            size=math.sqrt(cumulant) if self.moment == _VARIANCE else float(cumulant),
            evidence=float(score**2) - math.log(searched.results.nobs),
            detail=fault_in_words(evidence),
            pvalue=float(evidence.parts.pvalues[PART_OF_MOMENT[self.moment]]),
            step=partial(self.step, searched),
        )
        return [found]

    def step(self, searched: Searched) -> tuple[str, Written]:
        recalibration, evidence = searched.recalibration, searched.results._evidence
        has_bias = self.moment == _MEAN or evidence.parts.pvalues[_MEAN] <= _CLEAR_PVALUE
        has_spread = self.moment != _MEAN or bool(clear_signs(evidence, True)[_VARIANCE])
        shifts, scales = recalibration.changes_for(has_bias, has_spread)
        estimate = recalibration.estimate(searched.every_row, shifts, scales)
        shift, factor, actions = None, None, []
        if shifts:
            shift = short(estimate.shift, 2)
            unit = "" if recalibration.shifts_the_response else " deviations"
            actions.append(f"{'raise' if shift > 0 else 'lower'} it by {abs(shift):g}{unit}")
        if scales:
            factor = short(estimate.factor)
            actions.append(f"make it {factor:g} times as wide")
        return ", and ".join(actions), recalibration.written(shift, factor)


class Bias(Overall):
    name, words, moment = "bias", "a bias", _MEAN
    gists: ClassVar = {1: "it is too low", -1: "it is too high"}


class WrongSpread(Overall):
    name, words, moment = "spread", "a wrong spread", _VARIANCE
    gists: ClassVar = {1: "it is too narrow", -1: "it is too wide"}


class WrongShape(Overall):
    def step(self, searched: Searched) -> tuple[str, Written]:
        if not searched.recalibration.has_a_shape:
            return super().step(searched)
        written = searched.recalibration.with_own_shape()
        return "put its quantiles where its past errors have theirs", written


class Skewed(WrongShape):
    name, words, moment = "skewness", "skewness", _SKEWNESS
    gists: ClassVar = {1: "its errors are right-skewed", -1: "its errors are left-skewed"}


class HeavyTailed(WrongShape):
    name, words, moment = "heavy_tails", "heavy tails", _KURTOSIS
    gists: ClassVar = {1: "its errors have heavy tails"}


class LightTailed(WrongShape):
    name, words, moment = "light_tails", "light tails", _KURTOSIS
    gists: ClassVar = {-1: "its errors have light tails"}


class OddValues(ForecastCause):
    """Those that it calls impossible, or one that refutes it alone."""

    name = words = "outliers"
    is_overall = True
    advice = "check those observations against their source"

    def find_all(self, searched: Searched, level: float) -> list[ForecastFault]:
        evidence = searched.results._evidence
        _, score, chance = evidence.scores.furthest()
        rows = np.flatnonzero(evidence.is_impossible)
        if len(rows):
            gist, chance = f"it gives no chance to {name_rows(evidence.index[rows])}", 0.0
        else:
            rows = np.flatnonzero(bonferroni_pvalues(least_distances(evidence.scores)) <= level)
            if not 0 < len(rows) <= _MOST_OUTLIERS or _are_of_a_tail(evidence.scores, rows):
                return []
            named = name_rows(evidence.index[rows])
            gist = f"it is far off at {named}, by up to {abs(score):.3g} deviations"
        gain = score**2 - SEARCHED * math.log(searched.results.nobs)
        return [ForecastFault(self, gist, size=len(rows), evidence=gain, pvalue=chance)]


def _are_of_a_tail(scores: Scores, rows: IntArray) -> bool:
    """Whether the other rows are too spread, or have heavy tails too."""
    squares, _, fourths = np.delete(scores.hermite_terms()[1:], rows, axis=1)
    of_variance = squares.mean() / math.sqrt(2)
    of_kurtosis = (fourths.mean() - 3 * squares.mean() ** 2) / math.sqrt(24)
    return bool(max(of_variance, of_kurtosis) * math.sqrt(len(squares)) > CLEAR)
