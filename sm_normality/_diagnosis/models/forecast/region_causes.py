"""A forecast that is biased, or has a wrong spread, in some segments of an aspect."""

from __future__ import annotations

import math
from functools import partial
from typing import ClassVar

import numpy as np

from ...._calibration.result import CalibrationResults
from ...._calibration.sentences import faults_of
from ...._code.expressions import short
from .recalibration import Written
from .regions import region_of
from .scan import Scanned
from .searched import CLEAR, ForecastCause, ForecastFault, Searched
from .segments import Segment, Segments, segments_of
from .terms import tamed

# Scores are too large mainly for their mean if its square is this share of their excess.
_MAINLY = 0.5


class InRegions(ForecastCause):
    """Along the aspects of one `kind`, in the `parts` "bias" or "spread"."""

    kind: ClassVar[str]
    parts: ClassVar[tuple[str, ...]]

    def find_all(self, searched: Searched, level: float) -> list[ForecastFault]:
        own = [s for s in searched.scanned if s.aspect and s.aspect.kind == self.kind]
        own = [each for each in own if each.part in self.parts]
        # If none is clear, the table still shows the likeliest.
        likeliest = sorted(own, key=lambda each: (each.pvalue, -each.statistic))[:1]
        chosen = [each for each in own if each.pvalue <= level] or likeliest
        return list(filter(None, (self._of(each, searched, level) for each in chosen)))

    def _of(self, scanned: Scanned, searched: Searched, level: float) -> ForecastFault | None:
        results, aspect, is_bias = searched.results, scanned.aspect, scanned.part == "bias"
        assert aspect is not None
        if (segments := segments_of(aspect, searched.terms[scanned.part])) is None:
            return None
        worst, how, size = (_most_biased if is_bias else _worst_spread)(segments, results)
        has_bias = is_bias or searched.is_clear(aspect, "bias", level)
        has_spread = not is_bias or searched.is_clear(aspect, "spread", level)
        if has_bias and not is_bias and _is_mainly_a_bias(worst, results):
            return None
        # The step also mends what all rows share.
        overall = faults_of(results._evidence, results.pvalue <= level)
        shifts, scales = has_bias or bool(overall.bias), has_spread or bool(overall.spread)
        return ForecastFault(
            self,
            f"the forecast is {how} {worst.words}",
            size=size,
            evidence=segments.evidence,
            pvalue=scanned.pvalue,
            step=partial(_by_segment, segments, searched, shifts, scales),
            region=region_of(results, worst.rows, worst.words, is_bias),
            aspect=aspect,
        )


def _most_biased(segments: Segments, results: CalibrationResults) -> tuple[Segment, str, float]:
    """The segment, how the forecast errs there, and its scores' mean."""
    scores = tamed(results._evidence.scores.hermite_terms())[0]
    worst = max(segments.each, key=lambda each: abs(scores[each.rows].mean()))
    mean = float(scores[worst.rows].mean())
    return worst, "too low" if mean > 0 else "too high", mean


def _worst_spread(segments: Segments, results: CalibrationResults) -> tuple[Segment, str, float]:
    """The segment, how the forecast errs there, and its scores' root mean square."""
    squares = tamed(results._evidence.scores.hermite_terms())[1]
    excess = np.array([squares[each.rows].mean() for each in segments.each])
    z = excess * np.sqrt([each.rows.sum() / 2 for each in segments.each])
    # An interval that is too narrow does more harm than one that is too wide.
    if z.max() > CLEAR:
        place = int(excess.argmax())
    else:
        place = int(excess.argmin() if z.min() < -CLEAR else np.abs(z).argmax())
    how = "too narrow" if excess[place] > 0 else "too wide"
    return segments.each[place], how, math.sqrt(max(1 + excess[place], 0))


def _is_mainly_a_bias(segment: Segment, results: CalibrationResults) -> bool:
    """Whether its scores are too large more for their mean than for their variance."""
    mean, excess = (
        each[segment.rows].mean() for each in tamed(results._evidence.scores.hermite_terms())
    )
    return bool(0 < _MAINLY * excess < mean**2)


def _by_segment(
    segments: Segments, searched: Searched, shifts: bool, scales: bool
) -> tuple[str, Written]:
    recalibration = searched.recalibration
    shifts, scales = recalibration.changes_for(shifts, scales)
    # The last is of all rows, for any that is in no segment.
    selections = *(each.rows for each in segments.each), searched.every_row
    estimates = [recalibration.estimate(rows, shifts, scales) for rows in selections]
    shift, factor, changes = None, None, []
    if shifts:
        shift = segments.per_row(*(short(each.shift, 2) for each in estimates))
        changes.append("a shift")
    if scales:
        factor = segments.per_row(*(short(each.factor) for each in estimates))
        changes.append("a factor on its spread")
    if not segments.aspect.is_of_forecast:
        shift, factor = (
            None if each is None else searched.rows.for_each_forecast(each)
            for each in (shift, factor)
        )
    where = "period" if segments.aspect.kind == "time" and searched.is_dated else "segment"
    return f"give it {' and '.join(changes)} for each {where}", recalibration.written(shift, factor)


class BiasFromADate(InRegions):
    name, words = "level_shift", "a bias that changes in time"
    kind, parts, is_in_order = "time", ("bias",), True


class SpreadFromADate(InRegions):
    name, words = "variance_break", "a spread that changes in time"
    kind, parts = "time", ("spread",)
    is_in_order = is_in_spread = True


class BySeason(InRegions):
    name, words = "season", "a seasonal fault"
    kind, parts = "season", ("bias", "spread")


class BiasByVariable(InRegions):
    name, words = "conditional_bias", "a bias in some rows"
    kind, parts = "variable", ("bias",)


class SpreadByVariable(InRegions):
    name, words = "heteroskedasticity", "a wrong spread in some rows"
    kind, parts, is_in_spread = "variable", ("spread",), True
