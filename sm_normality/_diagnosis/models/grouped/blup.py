"""
The best linear unbiased predictor of a grouped fit at any rows, and its variance (Henderson, 1975).

With Z a group's columns of effects and L a root of their covariance, the effects given its rows
have the covariance C = L (I + L'Z'ZL)^-1 L', and the mean C Z'(y - Xb). A new group has LL' and 0.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...._typing import BoolArray, FloatArray, IntArray
from ...prediction.least_squares import LinearFit
from .trial import NO_WEIGHT, GroupedTrial

# A fixed effect is a random one whose deviation is so many times the errors'.
_FIXED = 1e4


class Blup:
    """Generalised least squares of `y` on these `columns`, with the variances of the trial."""

    def __init__(
        self, trial: GroupedTrial, columns: FloatArray, y: FloatArray, outliers: BoolArray
    ) -> None:
        data, effects, root = trial.data, trial.effects, trial.reml.root
        # The trial's response is this one in other units.
        self.in_trial_units = np.polynomial.Polynomial.fit(y, trial.response, 1)
        self.sigma = trial.reml.sigma / self.in_trial_units.deriv()(0)
        if data.fit.has_fixed_units:
            effects, root = np.ones((len(y), 1)), np.array([[_FIXED]])
        sqrt_weights = np.where(outliers, NO_WEIGHT, 1) * trial.sqrt_weights
        self._to_basis = LinearFit(columns, sqrt_weights).to_basis
        self._centre = y.mean() if data.regressors.has_constant else 0.0
        table = np.column_stack([columns @ self._to_basis, y - self._centre])
        self._fit(effects * np.c_[sqrt_weights], table * np.c_[sqrt_weights], root, data.starts)

        # Each row's standardised error of prediction from the others, unless it is fitted exactly.
        errors = trial.errors.copy()
        mean, variances = self.at(columns[outliers], effects[outliers], data.units[outliers])
        variances += trial.sqrt_weights[outliers] ** -2
        errors[outliers] = (y[outliers] - mean) / self.sigma / np.sqrt(variances)
        self.has_error = outliers | (trial.residuals[1] > 0)
        self.errors = errors[self.has_error]

    def _fit(
        self, effects: FloatArray, table: FloatArray, root: FloatArray, starts: IntArray
    ) -> None:
        """Keep C, and C Z' times the `table` [X, y], for each group and last for a new one."""
        covariances, predictions, products = [], [], table.T @ table
        for z, own in zip(np.split(effects, starts[1:]), np.split(table, starts[1:]), strict=True):
            inner = np.eye(len(root)) + root.T @ z.T @ z @ root
            covariances.append(root @ np.linalg.solve(inner, root.T))
            predictions.append(covariances[-1] @ z.T @ own)
            products -= own.T @ z @ predictions[-1]
        self._covariances = [*covariances, root @ root.T]
        self._predictions = [*predictions, np.zeros_like(predictions[0])]
        self._of_coefficients = np.linalg.inv(products[:-1, :-1])
        self._coefficients = self._of_coefficients @ products[:-1, -1]

    def at(
        self, rows: FloatArray, effects: FloatArray, units: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each row's mean, and the variance of that about the true one over the errors'."""
        left, mean, variances = rows @ self._to_basis, np.zeros(len(rows)), np.zeros(len(rows))
        for unit, places in pd.Series(units).groupby(units).indices.items():
            z = effects[places]
            predicted = z @ self._predictions[unit]
            left[places] -= predicted[:, :-1]
            mean[places] = predicted[:, -1]
            variances[places] = np.sum(z @ self._covariances[unit] * z, axis=1)
        of_coefficients = np.sum(left @ self._of_coefficients * left, axis=1)
        return self._centre + mean + left @ self._coefficients, variances + of_coefficients
