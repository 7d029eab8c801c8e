"""
A natural cubic spline in one regressor, for a curve that no simple term can follow.

Without it, a bump or a wave in the mean would pass for a spread that changes. Its knots are at
quantiles of the regressor's distinct values, as in the ``cr`` of a formula (Wood, 2006). Only one
regressor is tried: that whose bins, of equal counts, explain the most of the residuals.
"""

import math

import numpy as np

from ..._typing import FloatArray
from .regressors import Regressors
from .terms import ScoredTerm, Spline
from .trial import Trial, new_directions
from .variables import Variable

# The degrees of freedom that are tried. Each needs so many distinct values, and residual degrees.
_DEGREES_OF_FREEDOM, _VALUES_A_DEGREE = (5, 8, 12), 4


def best_spline(fit: Regressors, trial: Trial) -> ScoredTerm | None:
    """By BIC, with 2 log m for the choice among m regressors; None if there is no room for one."""
    straight = [variable for variable in fit.variables if not variable.bends]
    if not (fit.has_constant and straight):
        return None
    variable = max(straight, key=lambda each: between_bins(each, trial.residuals))
    levels, scored = np.unique(variable.values), []
    room = min(len(levels), trial.degrees_of_freedom) / _VALUES_A_DEGREE
    for degrees in (each for each in _DEGREES_OF_FREEDOM if each <= room):
        spline = Spline(variable, np.quantile(levels, np.linspace(0, 1, degrees + 1)))
        block = new_directions(trial.projection, spline.columns * trial.sqrt_weights[:, None])
        left = 1 - np.sum((trial.residuals @ block) ** 2) / np.sum(trial.residuals**2)
        gain = float(trial.fall_in_deviance(left))
        penalty = spline.width * math.log(len(fit.rows)) + 2 * math.log(len(fit.variables))
        scored.append(ScoredTerm(spline, gain, penalty))
    return max(scored, key=lambda each: each.evidence, default=None)


def between_bins(variable: Variable, residuals: FloatArray) -> float:
    """The sum of squares that the means of its bins explain."""
    counts = np.bincount(variable.bins).clip(1)
    return float(np.sum(np.bincount(variable.bins, residuals) ** 2 / counts))
