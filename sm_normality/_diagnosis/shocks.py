"""
The shocks of a series, one for every value, and its Gaussian likelihood.

It is the prediction-error decomposition (Harvey, 1989): each value less its prediction from those
before, over that prediction's deviation s[t]. The deviance is
n log(mean shock^2) + 2 sum(log s[t]), plus log n for each lag.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._inputs.timing import Timing
from .._nulls.simulation import Step
from .._sieve import lagged
from .._sieve.lag_choice import choose_order
from .._sieve.lagged import Lags
from .._typing import FloatArray, IntArray

# A year of months, and no more than a lag for this many values.
_LONGEST_ORDER, _VALUES_A_LAG = 12, 5
# Shocks below this share of the values' deviation are errors of rounding.
_EXACT = 1e-7


@dataclass(frozen=True)
class Whitener(Step):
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
    places: IntArray
    # For each value, the weight of the one before if it lacks lags, and its shock's deviation.
    weights: FloatArray
    scales: FloatArray

    def apply(self, paths: FloatArray) -> FloatArray:
        """The standardised shocks of each row."""
        shocks = self._errors(paths)
        if self.lags:
            shocks /= self.scales
            shocks -= shocks.mean(axis=1, keepdims=True)
        return shocks / np.sqrt((shocks**2).mean(axis=1, keepdims=True))

    def _errors(self, values: FloatArray) -> FloatArray:
        centred = values - values.mean(axis=1, keepdims=True)
        if not self.lags:
            return centred
        errors, paths = centred.copy(), self.timing.spread(centred)
        errors[:, 1:] -= self.weights[1:] * centred[:, :-1]
        errors[:, self.whole] = lagged.residuals(paths, self.places, self.lags, self.params)
        return errors

    def precision(self) -> sparse.csr_matrix:
        """The inverse covariance of the values."""
        n, positions = len(self.scales), self.timing.positions
        short = np.setdiff1d(np.arange(1, n), self.whole, assume_unique=True)
        entries = [(np.arange(n), np.arange(n), np.ones(n))]
        entries.append((short, short - 1, -self.weights[short]))
        for lag, param in zip(self.lags, self.params, strict=True):
            earlier = positions.searchsorted(self.places - lag)
            entries.append((self.whole, earlier, np.full(len(self.places), -param)))
        rows, columns, weights = map(np.concatenate, zip(*entries, strict=True))
        whitening = sparse.csr_matrix((weights / self.scales[rows], (rows, columns)), (n, n))
        return sparse.csr_matrix(whitening.T @ whitening)

    def deviance(self, values: FloatArray) -> float:
        """Minus twice the log likelihood, with BIC's penalty, up to a constant."""
        n, variance = len(values), np.mean((self._errors(values[None])[0] / self.scales) ** 2)
        penalty = len(self.lags) * math.log(n)
        return float(n * np.log(variance) + 2 * np.log(self.scales).sum() + penalty)


def best_whitener(
    values: FloatArray, timing: Timing, seasonal: list[Lags], has_order: bool
) -> tuple[Whitener, float]:
    """The best by BIC of no lags, the first few and the `seasonal` ones; and its deviance."""
    centred = values - values.mean()
    candidates: list[Lags] = [()]
    candidates += (
        lags for lags in seasonal if len(timing.complete(lags)) > _VALUES_A_LAG * len(lags)
    )
    largest = min(
        _LONGEST_ORDER, len(values) // _VALUES_A_LAG, max(1, int(np.median(timing.spans)) // 2)
    )
    if has_order and len(timing.complete([1])) >= lagged.FEWEST_ROWS:
        largest = lagged.longest_order(timing, largest)
        order = choose_order(centred, timing, largest, "bic")
        candidates.append(tuple(range(1, order + 1)))
    whiteners = [fit_whitener(centred, timing, lags) for lags in candidates]
    # Lags can fit a few tied values exactly, which leaves no shocks to judge anything by.
    whiteners = [w for w in whiteners if not w.lags or w.scales.min() > _EXACT * centred.std()]
    return min(((each, each.deviance(values)) for each in whiteners), key=lambda pair: pair[1])


def fit_whitener(centred: FloatArray, timing: Timing, lags: Lags) -> Whitener:
    """By least squares on these lags."""
    n, rows = len(centred), timing.complete(lags)
    whole, deviation = timing.positions.searchsorted(rows), float(centred.std())
    if not lags:
        return Whitener(timing, lags, np.empty(0), whole, rows, np.zeros(n), np.full(n, deviation))
    path = timing.spread(centred)[None]
    params, pairs = lagged.regress(path, rows, lags)[0], timing.complete([1])
    steps = path[0, pairs] - path[0, pairs - 1]
    rho = np.clip(1 - steps @ steps / max(len(pairs), 1) / (2 * deviation**2), -0.9999, 0.9999)
    follows = timing.ages > 0 if len(pairs) else False
    weights = np.where(follows, rho ** np.diff(timing.positions, prepend=-1), 0)
    scales = deviation * np.sqrt(1 - weights**2)
    scales[whole] = max(math.sqrt(np.mean(lagged.residuals(path, rows, lags, params) ** 2)), 1e-12)
    return Whitener(timing, lags, params, whole, rows, weights, scales)
