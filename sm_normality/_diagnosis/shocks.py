"""The shocks of a series, one for every value, and its Gaussian likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._inputs.timing import Timing
from .._sieve import lagged
from .._sieve.lagged import Lags
from .._typing import FloatArray, IntArray

_LONGEST_ORDER = 12


@dataclass(frozen=True)
class Whitener:
    """
    An autoregression by BIC.

    A value that lacks some lags is predicted from the one before it alone, so that every date
    has a shock, and likelihoods of different lags are of the same rows.
    """

    timing: Timing
    lags: Lags
    params: FloatArray
    # The values that have every lag, and their places in a path.
    whole: IntArray
    rows: IntArray
    # For each value, the weight of the one before if it lacks lags, and its shock's deviation.
    weights: FloatArray
    scales: FloatArray

    def __call__(self, values: FloatArray) -> FloatArray:
        """The standardised shocks of each row."""
        centred = values - values.mean(axis=1, keepdims=True)
        shocks = centred.copy()
        if self.lags:
            shocks[:, 1:] -= self.weights[1:] * centred[:, :-1]
            paths = self.timing.spread(centred)
            shocks[:, self.whole] = lagged.residuals(paths, self.rows, self.lags, self.params)
            shocks /= self.scales
            shocks -= shocks.mean(axis=1, keepdims=True)
        return shocks / np.sqrt((shocks**2).mean(axis=1, keepdims=True))

    def precision(self) -> sparse.csr_matrix:
        """The inverse covariance of the values."""
        n, positions = len(self.scales), self.timing.positions
        short = np.setdiff1d(np.arange(1, n), self.whole, assume_unique=True)
        entries = [
            (np.arange(n), np.arange(n), np.ones(n)),
            (short, short - 1, -self.weights[short]),
        ]
        for lag, param in zip(self.lags, self.params, strict=True):
            entries.append(
                (
                    self.whole,
                    positions.searchsorted(self.rows - lag),
                    np.full(len(self.rows), -param),
                )
            )
        rows, columns, weights = map(np.concatenate, zip(*entries, strict=True))
        whitening = sparse.csr_matrix((weights / self.scales[rows], (rows, columns)), (n, n))
        return sparse.csr_matrix(whitening.T @ whitening)

    def deviance(self, values: FloatArray) -> float:
        """Minus twice the log likelihood, with BIC's penalty, up to a constant."""
        centred = values - values.mean()
        errors = centred - self.weights * np.roll(centred, 1)
        if self.lags:
            path = self.timing.spread(centred)[None]
            errors[self.whole] = lagged.residuals(path, self.rows, self.lags, self.params)[0]
        n, variance = len(values), np.mean((errors / self.scales) ** 2)
        return float(
            n * np.log(variance) + 2 * np.log(self.scales).sum() + len(self.lags) * math.log(n)
        )


def best_whitener(values: FloatArray, timing: Timing, seasonal: Lags) -> tuple[Whitener, float]:
    """Of no lags, the first few, or the `seasonal` ones; and its deviance."""
    centred, candidates = values - values.mean(), [(), *([seasonal] if seasonal else [])]
    largest = min(_LONGEST_ORDER, len(values) // 5, max(1, int(np.median(timing.spans)) // 2))
    if len(timing.complete([1])) >= lagged.FEWEST_ROWS:
        largest = lagged.longest_order(timing, largest)
        order = lagged.choose_order(timing.spread(centred), timing, largest, "bic")
        candidates.append(tuple(range(1, order + 1)))
    whiteners = [_fit(centred, timing, lags) for lags in candidates]
    return min(((each, each.deviance(values)) for each in whiteners), key=lambda pair: pair[1])


def _fit(centred: FloatArray, timing: Timing, lags: Lags) -> Whitener:
    n, rows = len(centred), timing.complete(lags)
    whole, deviation = timing.positions.searchsorted(rows), float(centred.std())
    if not lags:
        return Whitener(timing, lags, np.empty(0), whole, rows, np.zeros(n), np.full(n, deviation))
    path = timing.spread(centred)[None]
    params, pairs = lagged.regress(path, rows, lags)[0], timing.complete([1])
    steps = path[0, pairs] - path[0, pairs - 1]
    rho = np.clip(1 - steps @ steps / max(len(pairs), 1) / (2 * deviation**2), -0.9999, 0.9999)
    weights = np.where(timing.ages > 0, rho ** np.diff(timing.positions, prepend=-1), 0) * bool(
        len(pairs)
    )
    scales = deviation * np.sqrt(1 - weights**2)
    scales[whole] = max(math.sqrt(np.mean(lagged.residuals(path, rows, lags, params) ** 2)), 1e-12)
    return Whitener(timing, lags, params, whole, rows, weights, scales)
