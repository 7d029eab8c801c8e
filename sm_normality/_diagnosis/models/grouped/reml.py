"""
The restricted likelihood of a mixed model whose effects each belong to one unit.

With Z the effects' columns and L a root of their covariance over the errors' variance, unit g has
V = I + Z L L' Z'. As in lme4 (Bates and others, 2015), all follows from M = I + L' Z' Z L and from
the cross products of the table T = [X, added columns, y], which are formed once. The deviance is

    sum(log|M|) + log|X' V^-1 X| + d log(r' V^-1 r),

with r the GLS residual and d the degrees of freedom. Only the user's own X is integrated out, so
that models with other added columns compare. Its derivative in L L' is the sum over the units of
Z' P Z - d (Z' P y)(Z' P y)' / (y' P y), where P is V^-1 less its part along X.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, sparse

from ...._typing import FloatArray, IntArray

# A deviation starts no lower, since its derivative at zero is zero.
_LEAST_START = 0.05
# Keeps the cross products positive definite where the effects all but span a column.
_RIDGE = 1e-12
# Of the inverse hyperbolic sine of a ratio of deviations: 10,000 times the errors'.
_LARGEST = 10.0
_MOST_STEPS = 60
# A smaller gradient of the scaled deviance leaves far less to gain than any evidence needs.
_FLAT = 0.02


@dataclass(frozen=True)
class Pattern:
    """The first `correlated` columns have any covariance; each later block has one variance."""

    correlated: int
    widths: tuple[int, ...]

    def root(self, theta: FloatArray) -> FloatArray:
        """L, from its lower triangle by rows, and then a ratio for each block."""
        k, split = self.correlated, self.correlated * (self.correlated + 1) // 2
        root = np.diag(np.append(np.zeros(k), np.repeat(theta[split:], self.widths)))
        root[np.tril_indices(k)] = theta[:split]
        return root

    def gradient(self, of_root: FloatArray) -> FloatArray:
        blocks = np.repeat(np.arange(len(self.widths)), self.widths).astype(np.intp)
        of_blocks = np.bincount(blocks, of_root.diagonal()[self.correlated :], len(self.widths))
        return np.append(of_root[np.tril_indices(self.correlated)], of_blocks)

    def start(self, theta: FloatArray) -> FloatArray:
        rows, columns = np.tril_indices(self.correlated)
        is_deviation = np.append(rows == columns, np.ones(len(self.widths), bool))
        return np.where(is_deviation & (np.abs(theta) < _LEAST_START), _LEAST_START, theta)


class Reml:
    """
    At its maximum, from a start. `own` counts the columns of the `table` that are the user's X.
    """

    def __init__(
        self,
        table: FloatArray,
        effects: FloatArray,
        units: IntArray,
        own: int,
        degrees: int,
        pattern: Pattern,
        start: FloatArray,
    ) -> None:
        self.table, self.effects, self.units = table, effects, units
        self._own, self._degrees, self._pattern = own, degrees, pattern
        (nobs, width), count = effects.shape, units[-1] + 1
        places = (units[:, None] * width + np.arange(width)).ravel()
        self._across = sparse.csc_matrix(
            (effects.ravel(), places, width * np.arange(nobs + 1)), (count * width, nobs)
        )
        self._zz, self._zt = (self.by_unit(each) for each in (effects, table))
        self._tt = table.T @ table
        self._tt += _RIDGE * np.diag(self._tt.diagonal())
        self.theta = self._maximum(pattern.start(start)) if width else start
        self.root = pattern.root(self.theta)
        self.deviance, self._gain, self._factor = self._at(self.root)
        self.sigma = float(self._factor[-1, -1] / degrees**0.5)

    def by_unit(self, columns: FloatArray) -> FloatArray:
        """Z' times these columns, for each unit."""
        return (self._across @ columns).reshape(
            self.units[-1] + 1, self.effects.shape[1], columns.shape[1]
        )

    def _at(self, root: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The deviance; L M^-1 L' for each unit; and the Cholesky factor of T' V^-1 T."""
        inner = np.eye(len(root)) + root.T @ self._zz @ root
        gain = root @ np.linalg.inv(inner) @ root.T
        flat = (-1, self._zt.shape[2])
        factor = np.linalg.cholesky(
            self._tt - self._zt.reshape(flat).T @ (gain @ self._zt).reshape(flat)
        )
        logs = 2 * np.log(factor.diagonal())
        deviance = (
            np.linalg.slogdet(inner)[1].sum() + logs[: self._own].sum() + self._degrees * logs[-1]
        )
        return float(deviance), gain, np.asarray(factor, float)

    def _scores(self, gain: FloatArray, factor: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each unit: Z' P Z, and Z' P y over the root of y' P y."""
        taken = self._zz @ gain
        along = (self._zt - taken @ self._zt) @ np.linalg.inv(factor).T
        of_own = along[:, :, : self._own]
        return self._zz - taken @ self._zz - of_own @ of_own.swapaxes(1, 2), along[:, :, -1]

    def _maximum(self, start: FloatArray) -> FloatArray:
        """
        By L-BFGS. It is given no bounds, as its first step would then run to them; and no infinite
        value, as it would stop there and report that it had converged.
        """
        scale = (self.units[-1] + 1) ** 0.5
        at_start = self._at(self._pattern.root(start))[0]

        def theta_at(point: FloatArray) -> FloatArray:
            return np.sinh(point.clip(-_LARGEST, _LARGEST))

        def objective(point: FloatArray) -> tuple[float, FloatArray]:
            root = self._pattern.root(theta_at(point))
            try:
                deviance, gain, factor = self._at(root)
            except np.linalg.LinAlgError:
                return (at_start + self._degrees) / scale, np.zeros(len(point))
            information, scores = self._scores(gain, factor)
            slope = 2 * (information.sum(axis=0) - self._degrees * scores.T @ scores) @ root
            stretch = np.hypot(1, theta_at(point)) * (np.abs(point) <= _LARGEST)
            return deviance / scale, self._pattern.gradient(slope) * stretch / scale

        options = {"gtol": _FLAT, "ftol": 1e-9, "maxiter": _MOST_STEPS}
        found = optimize.minimize(
            objective, np.arcsinh(start), jac=True, method="L-BFGS-B", options=options
        )
        return theta_at(found.x)

    def inverse(self, columns: FloatArray) -> FloatArray:
        """V^-1 times these."""
        predicted = self._gain @ self.by_unit(columns)
        return columns - self._across.T @ predicted.reshape(-1, columns.shape[1])

    def residuals(self) -> tuple[FloatArray, FloatArray]:
        """
        The conditional residuals P y; and the diagonal of P, their variances over the errors'.
        """
        along = linalg.solve_triangular(self._factor, self.inverse(self.table).T, lower=True)
        of_effects = np.zeros(len(self.units))
        for column, loadings in enumerate(self.effects.T):
            of_effects += loadings * np.einsum(
                "ij,ij->i", self._gain[self.units, column], self.effects
            )
        of_fixed = np.einsum("ij,ij->j", along[:-1], along[:-1])
        return along[-1] * self._factor[-1, -1], 1 - of_effects - of_fixed

    def predicted(self, to_terms: FloatArray) -> FloatArray:
        """The BLUPs of these combinations of each unit's effects, each over its own deviation."""
        information, scores = self._scores(self._gain, self._factor)
        weights = to_terms @ self.root @ self.root.T
        variances = np.einsum("ij,gjk,ik->gi", weights, information, weights)
        return (
            self._degrees**0.5
            * scores
            @ weights.T
            / np.sqrt(np.where(variances > 0, variances, np.inf))
        )
