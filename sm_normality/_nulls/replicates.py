"""P-values and critical values from replicates."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._statistics.batch import Once
from .._storage import Stored
from .._typing import BoolArray, FloatArray, IntArray, Tail

# Equal statistics differ by their rounding errors: by up to this share of the replicates' spread,
# and of their own size. A few replicates give that spread well enough.
_OF_SPREAD, _OF_SIZE, _GAUGED = 1e-10, 1e-13, 19


def extremeness(statistic: Any, tail: Tail) -> FloatArray:
    """Larger is more extreme. A failed replicate is the most extreme, which is conservative."""
    oriented = {"upper": np.positive, "lower": np.negative, "both": np.abs}[tail](statistic)
    return np.where(np.isnan(oriented), np.inf, oriented)


def _tie_margin(extreme: FloatArray, pool: FloatArray) -> FloatArray:
    """How far a member of the pool can be from each of these, and still be equal to it."""
    gauged = sorted(filter(math.isfinite, pool[:_GAUGED].tolist())) or [0.0]
    spread = gauged[-1 - len(gauged) // 8] - gauged[len(gauged) // 8]
    return _OF_SPREAD * spread + _OF_SIZE * np.minimum(np.abs(extreme), 1e300)


def pooled_pvalues(extreme: FloatArray) -> FloatArray:
    """For each member of a pool, the share of the pool that is at least as extreme."""
    return Replicates(extreme, "upper").counts(extreme) / len(extreme)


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

    @Once
    def _ordered(self) -> FloatArray:
        return np.sort(extremeness(self.values, self.tail))

    def _least_equal(self, statistics: Any) -> FloatArray:
        """The least extremeness that ties with each."""
        extreme = extremeness(statistics, self.tail)
        return extreme - _tie_margin(extreme, self.values)

    def counts(self, statistics: FloatArray) -> IntArray:
        """How many are at least as extreme as each."""
        return len(self.values) - self._ordered.searchsorted(self._least_equal(statistics))

    def pvalues(self, statistics: FloatArray) -> FloatArray:
        """Of many samples that share these replicates."""
        return (1 + self.counts(statistics)) / (1 + len(self.values))

    def count(self, statistic: float) -> int:
        """The same count for one, without sorting."""
        return int(np.count_nonzero(self._reach(statistic)))

    def _reach(self, statistic: float) -> BoolArray:
        return extremeness(self.values, self.tail) >= self._least_equal(statistic)

    def tied_to(self, statistic: float) -> Replicates:
        """With those that fall short by a rounding error made equal, so critical values agree."""
        is_less = extremeness(self.values, self.tail) < extremeness(statistic, self.tail)
        short = is_less & self._reach(statistic)
        if not short.any():
            return self
        equal = np.copysign(statistic, self.values) if self.tail == "both" else statistic
        return replace(self, values=np.where(short, equal, self.values))

    def stop_at(self, statistic: float, exceedances: int) -> Replicates:
        """Besag and Clifford's run: up to the replicate that makes `exceedances`."""
        positions = np.flatnonzero(self._reach(statistic))
        if len(positions) < exceedances:
            return self
        return Replicates(self.values[: positions[exceedances - 1] + 1].copy(), self.tail, True)

    def pvalue(self, statistic: float) -> float:
        count, total = self.count(statistic), len(self.values)
        return count / total if self.stopped else (1 + count) / (1 + total)

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        """The test rejects exactly when the statistic is strictly beyond each of these."""
        total = len(self.values)
        descending = np.append(np.inf, np.sort(extremeness(self.values, self.tail))[::-1])
        ranks = [
            allowed_count(level, total) + 1 if self.stopped else allowed_count(level, total + 1)
            for level in alpha
        ]
        return descending[ranks] * (-1 if self.tail == "lower" else 1)
