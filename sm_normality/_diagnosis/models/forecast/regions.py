"""How often a forecast's interval holds in some of its rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...._calibration.coverage import Coverage
from ...._calibration.result import CalibrationResults
from ...._calibration.sentences import holding_within
from ...._statistics.groups import less_group_means
from ...._statistics.long_run import lag_sums
from ...._statistics.scores import inner_ends
from ...._typing import BoolArray

# An interval that holds so many deviations too seldom is worth quoting, whatever the fault.
_CLEARLY_LOW = 3.0
# If the usual interval holds this nearly as often elsewhere, one that shows the fault is quoted.
_VISIBLE_GAP = 0.03


@dataclass(frozen=True, eq=False)
class ForecastRegion:
    """`coverage` is of the interval nearest 90%, or of a quantile; None if it has neither."""

    rows: BoolArray
    words: str
    coverage: Coverage | None
    # The share that it holds in the other rows.
    elsewhere: float
    # For a binary outcome, in its place: the share of ones, and the mean of their chances.
    ones: tuple[float, float] | None = None

    def frame(self) -> pd.DataFrame | None:
        """A row for ``Diagnosis.coverage``."""
        if self.coverage is None:
            return None
        return self.coverage.frame().rename(index=lambda name: f"{name} {self.words}")

    def sentence(self, place: str) -> str:
        """`place` opens it, as "There" does."""
        if self.ones:
            return (
                f"{place} {self.ones[0]:.0%} of the outcomes are 1, where it expects "
                f"{self.ones[1]:.0%}."
            )
        if self.coverage is None or not self.coverage.shown:
            return ""
        return f"{place} {holding_within(self.coverage, self.elsewhere)}."


def region_of(
    results: CalibrationResults, rows: BoolArray, words: str, is_of_a_bias: bool = False
) -> ForecastRegion:
    """A bias may hardly show in an interval, and is then given by the share above the median."""
    evidence = results._evidence
    if evidence.is_binary and evidence.cells is not None and evidence.forecast is not None:
        chances = np.broadcast_to(special.ndtr(-evidence.cells.cuts[:, 0]), len(rows))
        ones = evidence.forecast.y[rows].mean(), chances[rows].mean()
        return ForecastRegion(rows, words, None, np.nan, ones)
    if evidence.coverage.typical is None or rows.all() or not rows.any():
        return ForecastRegion(rows, words, None, np.nan)
    coverage, elsewhere = _held_in(results, rows, evidence.coverage.typical)
    if is_of_a_bias and coverage.z_scores[0] > -_CLEARLY_LOW:
        of_median = _held_in(results, rows, len(evidence.coverage.ends) - 1)
        if abs(of_median[0].z_scores[0]) > abs(coverage.z_scores[0]):
            coverage, elsewhere = of_median
    elif abs(coverage.actual[0] - elsewhere) < _VISIBLE_GAP:
        held = [_held_in(results, rows, place) for place in evidence.coverage.shown]
        coverage, elsewhere = max(held, key=lambda each: abs(each[0].actual[0] - each[1]))
    return ForecastRegion(rows, words, coverage, elsewhere)


def _held_in(results: CalibrationResults, rows: BoolArray, place: int) -> tuple[Coverage, float]:
    """
    The coverage of one of the test's intervals in these rows; and its share in the others.

    Wilson's interval is for as many independent rows as the overlap of horizons leaves.
    """
    evidence, whole = results._evidence, results._evidence.coverage
    ends, expected = whole.ends[place], whole.expected[place]
    is_held = evidence.scores.reach(*ends)
    if evidence.cells is not None and not evidence.cells.is_shared:
        lower, upper = evidence.cells.widened(*inner_ends(*ends))
        expected = np.mean((special.ndtr(upper) - special.ndtr(lower))[rows])
    inflation = len(rows) / whole.effective_nobs[place]
    if results.horizon and not (evidence.forecast and evidence.forecast.is_path):
        misses = less_group_means(is_held[None].astype(float), rows.astype(np.intp))
        (sums,) = lag_sums(misses, min(results.horizon, len(rows)) - 1)
        inflation = 1 + 2 * sums[1:].sum() / (sums[0] or 1)
    effective_nobs = max(rows.sum() / max(inflation, 1), 1)
    figures = np.array([[is_held[rows].mean()], [expected], [effective_nobs]])
    return Coverage(ends[None], *figures), float(is_held[~rows].mean())
