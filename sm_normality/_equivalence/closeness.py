"""
How close some tested values are to normal, in their probabilities and in their tails.

``equivalence_test`` and the verdict of ``diagnose`` both read it, and so agree of the same values.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from .._inputs.grids import Grid
from .._inputs.observation import observe
from .._inputs.sample import Sample, is_in_time, standardise
from .._inputs.timing import arrange
from .._nulls.rounding import RoundedToGrid
from .._nulls.simulation import Simulation
from .._results.single import NormalityResults, evidence_of
from .._typing import FloatArray, IntArray
from .gaps import Finding, ProbabilityGaps, edges_of, gaps_of, unrounded_deviation
from .regions import REGIONS, coverage_frame, judge
from .variances import (
    FEWEST_UNITS,
    ClusterRobust,
    Independent,
    VarianceEstimator,
    estimators_in_time,
    mean_reversions,
)

# Normal probabilities that are off by less change few decisions. It passes a t(5) and a gamma(16).
MARGIN = 0.05
# A series that reverts to its mean fewer times has not shown its distribution. A short one needs
# only this share of its rows, as its bound is wide in any case.
_FEWEST_REVERSIONS, _SHARE_OF_ROWS = 20, 0.25


class Closeness:
    """
    Of standardised values, which may lie on a `grid` in the same units.

    They may depend on each other `in_time`, and in `clusters`. If the series `drifts`, it may have
    no one distribution, and no bound shows it to be close.
    """

    def __init__(
        self,
        z: FloatArray,
        in_time: Sequence[VarianceEstimator] = (),
        clusters: Sequence[VarianceEstimator] = (),
        grid: Grid | None = None,
        drifts: bool = False,
    ) -> None:
        self.drifts = drifts
        self.z, self.in_time, self.clusters, self.grid = z, in_time, clusters, grid

    @property
    def has_groups(self) -> bool:
        """Declared ones, or the units of a panel."""
        return any(isinstance(each, ClusterRobust) for each in (*self.in_time, *self.clusters))

    @cached_property
    def gaps(self) -> ProbabilityGaps:
        estimators = Independent(len(self.z) - 1), *self.in_time, *self.clusters
        return gaps_of(self.z, estimators, self.grid)

    @cached_property
    def coverage(self) -> pd.DataFrame:
        """How often each normal region holds."""
        return coverage_frame(self.z, bool(self.in_time), self.clusters)

    @property
    def against_normal(self) -> pd.DataFrame:
        """The same, where ``nominal`` is what a normal on the same grid would give."""
        return self.coverage.assign(nominal=self._held_if_normal())

    def finding(self, margin: float) -> Finding:
        found = self.gaps.finding(margin)
        return "unclear" if self.drifts and found == "within" else found

    @property
    def size(self) -> str:
        """Of the departure: "large" if it is in either part, "small" if in both, or "unclear"."""
        of_tails, finding = judge(self.against_normal)[0], self.finding(MARGIN)
        if of_tails == "large" or finding == "beyond":
            return "large"
        return "small" if of_tails == "small" and finding == "within" else "unclear"

    def _held_if_normal(self) -> FloatArray:
        """How often each region should: its level, unless rounding moves values across its ends."""
        below, above = np.array(list(REGIONS.values())).T
        if self.grid is None:
            return 1 - below - above
        levels, counts = np.unique(self.grid.round(self.z), return_counts=True)
        edges = edges_of(levels, self.grid)
        deviation = unrounded_deviation(edges, counts)
        lower, upper = special.ndtri(below), -special.ndtri(above)
        if self.grid.levels is None:  # Outwards, to the edges of the last levels within them.
            first, last = np.ceil(self.grid.count(lower)), np.floor(self.grid.count(upper))
            lower, upper = self.grid.origin + self.grid.step * np.array([first - 0.5, last + 0.5])
        return special.ndtr(upper / deviation) - special.ndtr(lower / deviation)


def closeness_of(results: NormalityResults) -> Closeness:
    """Of the values that a test was of, with the order, the groups and the grid that it found."""
    evidence = evidence_of(results)
    sample, source = evidence.sample, evidence.source
    z, mean, scale = standardise(source.tested_values(sample))
    rows, grouped = source.tested_rows(sample), evidence.grouped
    # The order of rows in groups, or of the groups themselves, means nothing unless it is time.
    has_order = not sample.is_sorted and (grouped is None or is_in_time(sample))
    in_time = _in_time(z, sample, rows) if has_order else []
    clusters = _clusters(results, rows) if not evidence.is_of_effects else []
    grid = _grid(results)
    is_slow = mean_reversions(z) < min(_FEWEST_REVERSIONS, _SHARE_OF_ROWS * len(z))
    drifts = bool(in_time) and (is_slow or any(n.kind.concerns == "drift" for n in evidence.notes))
    return Closeness(z, in_time, clusters, grid and grid.in_standard_units(mean, scale), drifts)


def _in_time(z: FloatArray, sample: Sample, rows: IntArray) -> list[VarianceEstimator]:
    arranged, timing = arrange(sample)
    if timing.units > 1 and arranged.index is not None and arranged.index.is_unique:
        rows = arranged.index.get_indexer(sample.index)[rows]
    return estimators_in_time(z, timing, rows)


def _clusters(results: NormalityResults, rows: IntArray) -> list[VarianceEstimator]:
    evidence = evidence_of(results)
    grouped, own = evidence.grouped, evidence.sample.origin
    if not (grouped and grouped.origin and grouped.grouping and own):
        return []
    if len(own.rows) < len(grouped.values):  # Rows that their effects fit exactly were left out.
        rows = np.flatnonzero(np.isin(grouped.origin.rows, own.rows))[rows]
    return [
        ClusterRobust(factor.take(rows).codes)
        for factor in grouped.grouping.factors
        # Errors net of their effects hardly depend on each other, so few groups need not count.
        if results.target != "within" or factor.count >= FEWEST_UNITS
    ]


def _grid(results: NormalityResults) -> Grid | None:
    """That which its replicates were left on; or, if it drew none, that of its values."""
    evidence = evidence_of(results)
    if not isinstance(simulation := evidence.source.reference, Simulation):
        return observe(evidence.sample).grid
    last = simulation.steps[-1] if simulation.steps else None
    return last.grid if isinstance(last, RoundedToGrid) else None
