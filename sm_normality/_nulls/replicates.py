"""P-values and critical values from replicates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._storage import Stored
from .._typing import FloatArray, Tail


def extremeness(statistic: FloatArray, tail: Tail) -> FloatArray:
    """Larger is more extreme. A failed replicate is the most extreme, which is conservative."""
    oriented = {"upper": np.positive, "lower": np.negative, "both": np.abs}[tail](statistic)
    return np.where(np.isnan(oriented), np.inf, oriented)


def pooled_pvalues(extreme: FloatArray) -> FloatArray:
    """For each member of a pool, the share of the pool that is at least as extreme."""
    return (len(extreme) - np.sort(extreme).searchsorted(extreme)) / len(extreme)


def fisher_statistic(pools: list[FloatArray]) -> FloatArray:
    """Minus the sum of the log p-values that each member has in several pools."""
    pvalues = [pooled_pvalues(pool) for pool in pools]
    # Adding in sorted order makes the same p-values, from whichever pools, tie exactly.
    return 0.0 - np.log(np.sort(pvalues, axis=0)).sum(axis=0)


def allowed_count(alpha: float, total: int) -> int:
    """Largest k with k / total <= alpha, compared in floating point as a p-value is."""
    count = math.floor(alpha * total) + 1
    while count / total > alpha:
        count -= 1
    return count


@dataclass(frozen=True, eq=False)
class Replicates(Stored):
    """The statistic's replicates; `stopped` if the last one ended a sequential run."""

    values: FloatArray
    tail: Tail
    stopped: bool = False

    def count(self, statistic: float) -> int:
        """How many are at least as extreme as `statistic`."""
        return int(np.count_nonzero(self._reach(statistic)))

    def _reach(self, statistic: float) -> np.ndarray:
        return extremeness(self.values, self.tail) >= extremeness(np.array(statistic), self.tail)

    def stop_at(self, statistic: float, exceedances: int) -> Replicates:
        """Besag and Clifford's run: up to the replicate that makes `exceedances`."""
        positions = np.flatnonzero(self._reach(statistic))
        if len(positions) < exceedances:
            return self
        return Replicates(self.values[: positions[exceedances - 1] + 1].copy(), self.tail, True)

    def pvalue(self, statistic: float) -> float:
        extra = 0 if self.stopped else 1
        return (self.count(statistic) + extra) / (len(self.values) + extra)

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        """The test rejects exactly when the statistic is strictly beyond each of these."""
        total = len(self.values)
        descending = np.append(np.inf, np.sort(extremeness(self.values, self.tail))[::-1])
        ranks = [
            allowed_count(level, total) + 1 if self.stopped else allowed_count(level, total + 1)
            for level in alpha
        ]
        return descending[ranks] * (-1 if self.tail == "lower" else 1)
