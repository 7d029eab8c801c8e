"""
Kalman's filter for values that are ma(L) / ar(L) of some shocks, and may be missing.

They are in the innovations form of a state space model (Harvey, 1989): a value is x[0] + e for the
state x and the shock e, and the next state is T x + (ma - ar) e, with T the companion matrix of ar.
The state starts at 0, and is known exactly until a value is missing.

Unlike statsmodels' filter it takes one value at a time, so a GARCH can set each shock's variance.
"""

from __future__ import annotations

import math

import numpy as np

from ..._typing import FloatArray

# The filter has forgotten its start, and any earlier gap, after so many periods and so many more
# for each element of its state, which holds any season.
_MEMORY, _MEMORY_OF_A_LAG = 100, 4


class KalmanFilter:
    """It stands before the next value, and moves on as it is shown each."""

    def __init__(self, ar: FloatArray, ma: FloatArray) -> None:
        size = max(len(ar), len(ma), 2)
        self.ar, self.ma = (np.pad(each, (0, size - len(each))) for each in (ar, ma))
        self.loadings = (self.ma - self.ar)[1:]
        self._state, self._covariance = np.zeros(size - 1), np.zeros((size - 1, size - 1))
        self._has_gaps = False

    @property
    def mean(self) -> float:
        """Of the next value."""
        return self._state[0]

    @property
    def variance_from_gaps(self) -> float:
        """What the next value has beyond its own shock's."""
        return max(self._covariance[0, 0], 0.0)

    def transition(self, states: FloatArray) -> FloatArray:
        """T times a state, or times each column of several."""
        moved = np.multiply.outer(-self.ar[1:], states[0])
        moved[:-1] += states[1:]
        return moved

    def see(self, value: float, of_shock: float) -> None:
        """The next value, or NaN, whose shock has this variance."""
        loadings, covariance = self.loadings, self._covariance
        variance, surprise = covariance[0, 0] + of_shock, value - self.mean
        gain = (self.transition(covariance[:, 0]) + loadings * of_shock) / variance
        self._has_gaps = self._has_gaps or math.isnan(value)
        if self._has_gaps:
            self._covariance = self.transition(self.transition(covariance).T)
            self._covariance += np.outer(loadings, loadings) * of_shock
        self._state = self.transition(self._state)
        if not math.isnan(value):
            self._state += gain * surprise
            self._covariance -= np.outer(gain, gain) * variance if self._has_gaps else 0

    def see_the_end_of(self, path: FloatArray, of_shock: float = 1.0) -> None:
        """As much of it as still bears on the state."""
        for value in path[-_MEMORY - _MEMORY_OF_A_LAG * len(self._state) :].tolist():
            self.see(value, of_shock)

    def ahead(self, count: int) -> tuple[FloatArray, FloatArray]:
        """
        The `mean` and the `variance_from_gaps` of each of the next values.

        After h more steps they are w' x and w' P w, for the first row w of T^h, and the state's
        covariance P.
        """
        means, variances = np.empty(count), np.empty(count)
        weights = np.eye(1, len(self._state))[0]
        for step in range(count):
            means[step] = weights @ self._state
            variances[step] = weights @ self._covariance @ weights
            weights = np.append(-self.ar[1:] @ weights, weights[:-1])
        return means, np.maximum(variances, 0)
