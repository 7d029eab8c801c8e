"""
The errors of a series' forecasts from its end.

They are ma(L) / ar(L) of the shocks since then, plus what any gaps before the end left unknown.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import signal, special

from ..._typing import FloatArray
from .dynamics import Dynamics
from .kalman import KalmanFilter
from .shapes import Shape
from .volatility import RunningGarch

# The simulation error of a normal's 5% quantile is then 0.02 deviations at most.
_PATHS = 10_000


class LaterErrors:
    """Either method runs the `volatility` on, and so is called once."""

    def __init__(self, dynamics: Dynamics, volatility: RunningGarch) -> None:
        self._filter, self._volatility = KalmanFilter(dynamics.ar, dynamics.ma), volatility
        # The forecasts have used the past's values, so only its gaps are left to see.
        errors = np.where(dynamics.is_missing, np.nan, 0.0)
        self._filter.see_the_end_of(errors, volatility.deviation**2)

    def quantiles(self, count: int, shape: Shape, levels: FloatArray, seed: int) -> FloatArray:
        """
        For each of so many steps. They are simulated, unless they are normal.

        That is filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999).
        """
        kalman, volatility = self._filter, self._volatility
        from_gaps = kalman.ahead(count)[1]
        if shape.is_normal and volatility.is_constant:
            response = signal.lfilter(kalman.ma, kalman.ar, np.eye(1, count)[0])
            variances = volatility.deviation**2 * np.cumsum(response**2) + from_gaps
            return np.sqrt(variances)[:, None] * shape.at(levels)
        first = math.sqrt(volatility.deviation**2 + from_gaps[0]) * shape.at(levels)
        # Each step has the same evenly spaced errors, in an order of its own.
        spaced = (np.arange(_PATHS) + 0.5) / _PATHS
        errors = shape.at(spaced)
        normal = special.ndtri(spaced)  # What gaps left unknown is taken to be normal.
        rng, found = np.random.default_rng(seed), []
        states = np.zeros((len(kalman.loadings), _PATHS))
        for variance in from_gaps:
            shocks = volatility.deviation * rng.permutation(errors)
            found.append(np.quantile(states[0] + shocks + math.sqrt(variance) * normal, levels))
            states = kalman.transition(states) + np.outer(kalman.loadings, shocks)
            volatility.see(shocks)
        return np.array([first, *found[1:]])

    def one_step_ahead(self, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and the deviation of each of these errors, given those before it."""
        kalman, volatility = self._filter, self._volatility
        means, deviations = np.empty(len(errors)), np.empty(len(errors))
        for place, error in enumerate(errors.tolist()):
            of_shock = volatility.deviation**2
            means[place] = kalman.mean
            deviations[place] = math.sqrt(of_shock + kalman.variance_from_gaps)
            kalman.see(error, of_shock)
            volatility.see((error - means[place]) * volatility.deviation / deviations[place])
        return means, deviations
