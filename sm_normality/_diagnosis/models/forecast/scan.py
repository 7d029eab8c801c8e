"""
The search for where a forecast's scores differ from its other scores, with one p-value for it all.

Each score gives `Terms` for its level and its size. Their sums in the bins of an aspect are
contrasted: each end against the rest, a line, a parabola, each category, and all bins at once. Runs
are sums of their autocorrelations from the lag of the horizon on, where ideal forecasts have none.

A replicate is a path of ideal scores, so overlapping horizons are allowed for. Each p-value is the
share of replicates whose largest finding, in any aspect, is as large (Westfall and Young, 1993).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from ...._calibration.result import CalibrationResults
from ...._claims.outline import QuantileOutline
from ...._nulls import engine
from ...._nulls.overlap import Overlapping
from ...._nulls.simulation import Simulation
from ...._statistics.batch import Batch, drawn_values, row_dot
from ...._statistics.groups import externally_studentised
from ...._typing import FloatArray
from .aspects import Aspect
from .terms import Terms

# The lags whose autocorrelations show runs of large scores. For their level it is the first alone.
_RUN_LAGS = 5
# An autocorrelation means little at a lag beyond a quarter of the rows.
_ROWS_A_LAG = 4
# Findings are compared by how far beyond this quantile of their replicates they are, so that a
# kind with long tails does not hide the others.
_TAIL = 0.99


@dataclass(frozen=True, eq=False)
class Scanned:
    """The `part`, "bias" or "spread", along an aspect; or in runs, if there is no aspect."""

    aspect: Aspect | None
    part: str
    # The largest contrast, in its deviations among the replicates.
    statistic: float
    pvalue: float


class _Contrasts:
    """Of the sums in one aspect's bins."""

    def __init__(self, aspect: Aspect) -> None:
        bins, rows = aspect.bins, np.flatnonzero(aspect.bins >= 0)
        self.summing = sparse.csr_matrix(
            (np.ones(len(rows)), (bins[rows], rows)), (bins.max() + 1, len(bins))
        )
        self._counts = np.bincount(bins[rows])
        self._weights = None
        if aspect.categories is None:
            middles = special.ndtri((self._counts.cumsum() - self._counts / 2) / len(rows))
            self._weights = np.column_stack(
                [np.triu(np.ones((len(middles),) * 2))[:, :-1], middles, middles**2]
            )

    def of(self, sums: FloatArray) -> FloatArray:
        """A row for each row of sums. The last is the cube root of their chi-square."""
        sums = sums - np.outer(sums.sum(axis=1), self._counts / self._counts.sum())
        each = sums if self._weights is None else sums @ self._weights
        return np.column_stack([each, np.cbrt(sums**2 @ (1 / self._counts))])


def scan(
    results: CalibrationResults,
    terms: Terms,
    aspects: list[Aspect],
    reps: int,
    seed: int,
) -> list[Scanned]:
    kept, horizon = results._evidence.forecast, results.horizon
    assert kept is not None and horizon is not None
    has_runs = (
        kept.timing is not None
        and not kept.is_path
        and results.nobs > _ROWS_A_LAG * (horizon + _RUN_LAGS)
    )
    if not terms.observed or not (aspects or has_runs):
        return []
    contrasts = list(map(_Contrasts, aspects))
    summing = sparse.vstack(
        [sparse.csr_matrix((0, results.nobs)), *(each.summing for each in contrasts)], "csc"
    )

    def measure(rows: FloatArray) -> FloatArray:
        sums = (summing @ rows.T).T
        return np.hstack([sums, _lag_products(rows, horizon)]) if has_runs else sums

    is_a_lone_quantile = isinstance(kept.outline, QuantileOutline) and len(kept.outline.levels) == 1
    pools: list[tuple[Aspect | None, str, FloatArray]] = []
    ends = np.cumsum([each.summing.shape[0] for each in contrasts], dtype=np.intp)
    for part, pool in zip(
        terms.observed, _pool(measure, terms, _ideal_scores(results), reps, seed), strict=True
    ):
        *sums, lagged = np.hsplit(pool, ends)
        pools += [
            (aspect, part, each.of(own))
            for aspect, each, own in zip(aspects, contrasts, sums, strict=True)
        ]
        if has_runs and part == "bias" and not is_a_lone_quantile:
            pools.append((None, part, lagged[:, :1]))
        elif has_runs:  # A lone quantile has only its breaches.
            pools.append((None, "spread", lagged.sum(axis=1, keepdims=True)))
    return _adjusted(pools)


def _ideal_scores(results: CalibrationResults) -> Simulation:
    """
    The test's own null, unless that is more persistent than a random walk's errors at this horizon.

    It then has taken a slow fault for dependence, and would hide it.
    """
    evidence, horizon = results._evidence, results.horizon
    simulation, kept = evidence.simulation, evidence.forecast
    assert simulation is not None and kept is not None and horizon is not None
    if kept.timing is None:
        return Simulation(Overlapping(np.ones((1, 1)), np.ones(1), results.nobs))
    own = simulation.process
    if not isinstance(own, Overlapping):
        return simulation
    in_full = 1 - np.arange(min(horizon, own.nobs)) / horizon
    if horizon > 1 and own.shares @ own.correlations.sum(axis=1) < in_full.sum():
        return simulation
    return replace(simulation, process=Overlapping(in_full[None], np.ones(1), own.nobs))


def _lag_products(rows: FloatArray, first: int) -> FloatArray:
    return np.column_stack(
        [row_dot(rows[:, lag:], rows[:, :-lag]) for lag in range(first, first + _RUN_LAGS)]
    )


def _pool(
    measure: Callable[[FloatArray], FloatArray],
    terms: Terms,
    simulation: Simulation,
    reps: int,
    seed: int,
) -> list[FloatArray]:
    """For each part, the measures of the data and then of each replicate."""

    def of_replicates(batch: Batch) -> FloatArray:
        return np.hstack(list(map(measure, terms.of_replicates(drawn_values(batch)))))

    own = np.hstack([measure(each[None]) for each in terms.observed.values()])
    replicates = engine.simulate(simulation, of_replicates, reps, seed)
    return np.hsplit(np.vstack([own, replicates]), len(terms.observed))


def _adjusted(pools: list[tuple[Aspect | None, str, FloatArray]]) -> list[Scanned]:
    if not pools:
        return []
    largest = []
    for aspect, part, pool in pools:
        centred = pool - np.median(pool, axis=0)
        # The data count in the deviation as each replicate does, or they would seem further out.
        scores = centred / np.maximum(np.sqrt(np.mean(centred**2, axis=0)), 1e-12)
        sizes = np.abs(scores)
        # Too little variation between bins, or breaches that shun each other, are no fault.
        if aspect is not None or part == "spread":
            sizes[:, -1] = scores[:, -1]
        largest.append(sizes.max(axis=1))
    table = np.column_stack(largest)
    middle, tail = np.quantile(table, [0.5, _TAIL], axis=0)
    beyond = (table - middle) / np.maximum(tail - middle, 1.0)
    pvalues = (beyond.max(axis=1)[:, None] >= beyond[0]).mean(axis=0)
    shown = externally_studentised(table[0], len(table))
    found = zip(pools, shown.tolist(), pvalues.tolist(), strict=True)
    return [
        Scanned(aspect, part, statistic, pvalue) for (aspect, part, _), statistic, pvalue in found
    ]
