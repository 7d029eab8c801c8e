"""
A mixed model or a panel as it was fitted, or with some changes on trial.

The model is h(y) = X b + terms + Z u + e. The errors e have weights, and may be an AR(1) within
each unit; both are taken out by whitening the rows. Fixed effects of the units are then projected
out. The power h is scaled by the geometric mean, so that its Jacobian is 1.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from ...._models.families.grouped_fit import within_units
from ...._statistics.powers import box_cox_of_logs
from ...._typing import BoolArray, FloatArray
from ...regression.fit import FEWEST_DEGREES
from .data import GroupedData
from .reml import Pattern, Reml

# A new effect starts with this share of the errors' deviation.
_NEW_EFFECT = 0.5
# Of a unit column: what is left of one that the design spans.
_SPANNED = 1e-7
# A row with less of its error left in its residual is fitted all but exactly.
_LEAST_FREE = 1e-4
# The root of the weight of a row that is set aside, which keeps every matrix regular.
NO_WEIGHT = 1e-6
# Of the largest: a smaller eigenvalue of the coefficients' information is zero but for rounding.
_SINGULAR = 3e-11


@dataclass(frozen=True, eq=False)
class GroupedTrial:
    data: GroupedData
    # The columns of each unit's correlated effects; and a block of columns for each component.
    correlated: FloatArray
    components: tuple[FloatArray, ...]
    # Where the search for their variances starts, as `Pattern` orders them.
    start: FloatArray
    added: FloatArray
    sqrt_weights: FloatArray
    power: float | None = None
    rho: float = 0.0

    @cached_property
    def response(self) -> FloatArray:
        if self.power is None:
            return self.data.y
        logs = np.log(self.data.y)
        return np.exp(logs.mean()) * box_cox_of_logs(logs - logs.mean(), np.array(self.power))

    @cached_property
    def _to_terms(self) -> FloatArray:
        """
        From orthonormal effects, whose variances are well scaled, to the correlated terms' own.
        """
        columns = (
            self.data.swept(self.correlated) if self.data.fit.has_fixed_units else self.correlated
        )
        if not columns.size:
            return np.empty((0, 0))
        upper = np.asarray(np.linalg.qr(columns / len(columns) ** 0.5, mode="r"))
        return np.linalg.pinv(upper * np.sign(upper.diagonal())[:, None])

    @cached_property
    def effects(self) -> FloatArray:
        return np.hstack([self.correlated @ self._to_terms, *self.components])

    @cached_property
    def _filter(self) -> tuple[FloatArray, FloatArray]:
        """A whitened row is the first times the row, plus the second times the row before."""
        carried = self.rho**self.data.steps if self.rho else np.zeros(len(self.sqrt_weights))
        scales = (1 - carried**2) ** -0.5
        return scales * self.sqrt_weights, -carried * scales * np.roll(self.sqrt_weights, 1)

    def _filtered(self, columns: FloatArray) -> FloatArray:
        own, before = (each[:, None] for each in self._filter)
        return own * columns + before * np.roll(columns, 1, axis=0) if self.rho else own * columns

    @cached_property
    def _unit_dummies(self) -> tuple[FloatArray, FloatArray]:
        """Whitened, and each of length 1; and their squared lengths before that."""
        ones = self._filtered(np.ones((len(self.sqrt_weights), 1)))
        squares = np.add.reduceat(ones[:, 0] ** 2, self.data.starts)
        return ones / np.sqrt(squares)[self.data.units, None], squares

    def whitened(self, columns: FloatArray) -> FloatArray:
        columns, data = self._filtered(columns), self.data
        if not data.fit.has_fixed_units or not columns.size:
            return columns
        dummies = self._unit_dummies[0]
        return columns - dummies * np.add.reduceat(dummies * columns, data.starts)[data.units]

    @cached_property
    def reml(self) -> Reml:
        data = self.data
        response = data.swept(self.response[:, None])
        # Less its least squares, which changes no residual and keeps the digits.
        response = response - data.basis @ (data.basis.T @ response)
        table = self.whitened(np.hstack([data.basis, self.added, response]))
        pattern = Pattern(
            self.correlated.shape[1], tuple(each.shape[1] for each in self.components)
        )
        sizes = data.basis.shape[1], data.degrees
        return Reml(table, self.whitened(self.effects), data.units, *sizes, pattern, self.start)

    @cached_property
    def deviance(self) -> float:
        """Infinite if the trial fits exactly."""
        of_units = np.log(self._unit_dummies[1]).sum() if self.data.fit.has_fixed_units else 0
        try:
            return float(self.reml.deviance + of_units - 2 * np.log(self._filter[0]).sum())
        except np.linalg.LinAlgError:
            return np.inf

    @property
    def has_room(self) -> bool:
        """Whether it has the degrees of freedom for a search."""
        return self.data.degrees - self.added.shape[1] >= FEWEST_DEGREES

    @cached_property
    def residuals(self) -> tuple[FloatArray, FloatArray]:
        """
        Whitened and net of the predicted effects; and the share of its error's variance that each
        has.
        """
        residuals, free = self.reml.residuals()
        if self.data.fit.has_fixed_units:
            free = free - self._unit_dummies[0][:, 0] ** 2
        return residuals, np.where(free > _LEAST_FREE, free, 0)

    @cached_property
    def errors(self) -> FloatArray:
        """The studentised residuals; 0 in a row that is fitted exactly."""
        residuals, free = self.residuals
        return residuals / np.sqrt(np.where(free > 0, free, np.inf)) / self.reml.sigma

    @property
    def predicted_effects(self) -> FloatArray:
        """For each unit and each correlated term, its standardised BLUP."""
        padding = self.effects.shape[1] - len(self._to_terms)
        return self.reml.predicted(np.pad(self._to_terms, ((0, 0), (0, padding))))

    @property
    def fitted(self) -> FloatArray:
        """What the other rows predict for each, which is independent of its own error."""
        residuals, free = self.residuals
        return self.response - residuals / np.where(free > 0, free, 1) / self._filter[0]

    def share_explained_by(self, alternative: GroupedTrial) -> float:
        """Of the variance of its errors."""
        if not math.isfinite(alternative.deviance):
            return 0.0
        return max(1 - (alternative.reml.sigma / self.reml.sigma) ** 2, 0.0)

    def changed(self, **changes: object) -> GroupedTrial:
        return replace(self, start=self.reml.theta, **changes)  # type: ignore[arg-type]

    def with_columns(self, columns: FloatArray) -> GroupedTrial:
        """With whatever these add to its regressors."""
        known = np.hstack([self.data.basis, self.added])
        left = self.data.swept(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300))
        for _ in range(2):
            left = left - known @ (known.T @ left)
        vectors, sizes, _ = linalg.svd(left, full_matrices=False)
        return self.changed(added=np.hstack([self.added, vectors[:, sizes > _SPANNED]]))

    def with_slope(self, values: FloatArray) -> GroupedTrial:
        width, theta = self.correlated.shape[1], self.reml.theta
        start = np.insert(theta, width * (width + 1) // 2, [*np.zeros(width), _NEW_EFFECT])
        return replace(self, correlated=np.column_stack([self.correlated, values]), start=start)

    def with_component(self, block: FloatArray) -> GroupedTrial:
        return replace(
            self,
            components=(*self.components, block),
            start=np.append(self.reml.theta, _NEW_EFFECT),
        )

    def with_deviations(self, deviations: FloatArray) -> GroupedTrial:
        """Those of its errors are multiplied by these."""
        return self.changed(
            sqrt_weights=self.sqrt_weights / deviations * np.exp(np.log(deviations).mean())
        )

    def without(self, is_out: BoolArray) -> GroupedTrial:
        """These rows have next to no weight, and are no part of the errors' degrees of freedom."""
        data = copy.copy(self.data)
        data.degrees -= int(is_out.sum())
        return self.changed(
            data=data, sqrt_weights=np.where(is_out, NO_WEIGHT, 1) * self.sqrt_weights
        )

    def evidence_for(self, other: GroupedTrial, penalty: float = 0.0) -> float:
        """The fall in BIC, with log n for each added column and this `penalty` besides."""
        columns = other.added.shape[1] - self.added.shape[1]
        return self.deviance - other.deviance - columns * self.data.log_nobs - penalty

    def estimator(self) -> FloatArray:
        """
        The weight of each response in each of the user's coefficients, if its errors are no AR(1).
        """
        data = self.data
        columns = np.hstack([data.swept(data.regressors.columns), self.added])
        lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        whitened = self.whitened(columns / lengths)
        inverse = self.reml.inverse(whitened)
        weights = (
            inverse @ np.linalg.pinv(whitened.T @ inverse, _SINGULAR, hermitian=True) / lengths
        )
        return weights[:, data.regressors.read_columns] * self.sqrt_weights[:, None]

    def deviations_of(self, weights: FloatArray) -> FloatArray:
        """Those of these combinations of the responses, if the trial is right."""
        own, before = self._filter
        of_errors = linalg.solve_banded((0, 1), np.stack([before, own]), weights)
        by_unit = [
            np.add.reduceat(weights * each[:, None], self.data.starts)
            for each in (self.effects @ self.reml.root).T
        ]
        return self.reml.sigma * np.sqrt(
            sum(np.sum(each**2, axis=0) for each in (of_errors, *by_unit))
        )


def base_trial(data: GroupedData) -> GroupedTrial:
    fit, rows = data.fit, data.rows
    components = tuple(within_units(each, fit.units.codes)[rows] for each in fit.components)
    width = fit.loadings.shape[1]
    start = np.append(np.eye(width)[np.tril_indices(width)], np.ones(len(components)))
    return GroupedTrial(
        data,
        fit.loadings[rows],
        components,
        start,
        np.empty((len(rows), 0)),
        data.sqrt_weights,
    )
