"""
The errors of a series' forecasts from its end, which are ma(L) / ar(L) of the shocks since then.

They are in the innovations form of a state space model (Harvey, 1989): an error is x[0] + e for the
state x and the shock e, and the next state is T x + (ma - ar) e, with T the companion matrix of ar.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import signal

from ..._typing import FloatArray
from .shapes import Shape
from .volatility import RunningGarch

# The simulation error of a normal's 5% quantile is then 0.02 deviations at most.
_PATHS = 10_000


class LaterErrors:
    """Either method runs the `volatility` on, and so is called once."""

    def __init__(self, ar: FloatArray, ma: FloatArray, volatility: RunningGarch) -> None:
        size = max(len(ar), len(ma), 2)
        self._ar, self._ma = (np.pad(each, (0, size - len(each))) for each in (ar, ma))
        self._loadings, self._volatility = (self._ma - self._ar)[1:], volatility

    def _transition(self, states: FloatArray) -> FloatArray:
        """T times a state, or times each column of several."""
        moved = np.multiply.outer(-self._ar[1:], states[0])
        moved[:-1] += states[1:]
        return moved

    def quantiles(self, count: int, shape: Shape, levels: FloatArray, seed: int) -> FloatArray:
        """
        For each of so many steps. They are simulated, unless they are normal.

        That is filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999).
        """
        first = self._volatility.deviation * shape.at(levels)
        if shape.is_normal and self._volatility.is_constant:
            response = signal.lfilter(self._ma, self._ar, np.eye(1, count)[0])
            return np.sqrt(np.cumsum(response**2))[:, None] * first
        # Each step has the same evenly spaced errors, in an order of its own.
        errors = shape.at((np.arange(_PATHS) + 0.5) / _PATHS)
        rng, states, found = (
            np.random.default_rng(seed),
            np.zeros((len(self._loadings), _PATHS)),
            [],
        )
        for _ in range(count):
            shocks = self._volatility.deviation * rng.permutation(errors)
            found.append(np.quantile(states[0] + shocks, levels))
            states = self._transition(states) + np.outer(self._loadings, shocks)
            self._volatility.see(shocks)
        return np.array([first, *found[1:]])

    def one_step_ahead(self, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """
        The mean and the deviation of each of these errors, given those before it.

        This is Kalman's filter. Its state is known exactly until an error is missing.
        """
        loadings, volatility = self._loadings, self._volatility
        state, covariance = np.zeros(len(loadings)), np.zeros((len(loadings),) * 2)
        means, deviations, has_gaps = np.empty(len(errors)), np.empty(len(errors)), False
        for place, error in enumerate(errors.tolist()):
            of_shock = volatility.deviation**2
            variance = covariance[0, 0] + of_shock
            means[place], deviations[place] = state[0], math.sqrt(variance)
            gain = (self._transition(covariance[:, 0]) + loadings * of_shock) / variance
            surprise = error - state[0]
            has_gaps = has_gaps or math.isnan(error)
            if has_gaps:
                covariance = self._transition(self._transition(covariance).T)
                covariance += np.outer(loadings, loadings) * of_shock
            state = self._transition(state)
            if not math.isnan(error):
                state += gain * surprise
                covariance -= np.outer(gain, gain) * variance if has_gaps else 0
            volatility.see(surprise * math.sqrt(of_shock / variance))
        return means, deviations
