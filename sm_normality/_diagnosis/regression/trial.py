"""
A regression as it was fitted, or with some repairs on trial, by weighted least squares.

The model is h(y) = X b + terms + e, with var(e) proportional to spread^2 / w for the user's weights
w. The repairs are a Box-Cox power h, added terms and a spread. Both h and the spread are scaled
by a geometric mean, so that their Jacobians are 1, and the sums of squares of all trials compare.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._nulls.simulation import Step
from ..._statistics.groups import less_group_means
from ..._statistics.powers import box_cox_of_logs, logs_of_box_cox
from ..._typing import FloatArray, IntArray
from .terms import Spline, Term
from .variables import Groups, Variable

# Of a Gram matrix, as a share of the largest; a smaller one is rounding error.
_LEAST_EIGENVALUE = 1e-13
# A row with less of its error left in its residual is fitted all but exactly. It is above
# `LEAST_RESIDUAL_VARIANCE`, as a trial's basis comes from a Gram matrix, which has fewer digits.
LEAST_FREE = 1e-6


@dataclass(frozen=True)
class VarianceCovariate:
    """What a log variance is linear in: a variable's "level", its "log" or its log "distance"."""

    variable: Variable
    form: str

    @property
    def offset(self) -> float:
        """Added to a distance before its log is taken, so that no variance is zero."""
        return float(f"{self.variable.values.std() / 2:.2g}")

    @property
    def values(self) -> FloatArray:
        return self.at(self.variable.values)

    def at(self, values: FloatArray) -> FloatArray:
        """For any values of its variable."""
        if self.form == "distance":
            return np.log(np.abs(values - self.variable.centre) + self.offset)
        return np.log(values) if self.form == "log" else values


@dataclass(frozen=True)
class Spread:
    """The deviation of each row's error, with a geometric mean of 1, and what it depends on."""

    source: VarianceCovariate | Groups
    deviations: FloatArray
    # Of the log variance on a covariate.
    slope: float = 0.0
    # For each row: those of its group's variance, where the other groups have added to them.
    degrees: FloatArray | None = None


@dataclass(frozen=True)
class Trial:
    """One candidate regression on the tested rows."""

    response: FloatArray
    # Orthonormal columns that span the user's regressors, and the roots of their weights.
    regressors: FloatArray
    given_sqrt_weights: FloatArray
    # Groups that each have a mean of their own besides.
    absorbed: IntArray | None = None
    power: float | None = None
    terms: tuple[Term, ...] | None = None
    spread: Spread | None = None
    # A trial with the same design and weights, whose projection serves.
    like: "Trial | None" = field(default=None, repr=False)

    @cached_property
    def sqrt_weights(self) -> FloatArray:
        return (
            self.given_sqrt_weights / self.spread.deviations
            if self.spread
            else self.given_sqrt_weights
        )

    @cached_property
    def logs(self) -> FloatArray:
        """The log of the response over its geometric mean."""
        return np.log(self.response / self.geometric_mean)

    @cached_property
    def geometric_mean(self) -> float:
        return float(np.exp(np.log(self.response).mean()))

    @cached_property
    def transformed(self) -> FloatArray:
        if self.power is None:
            return self.response
        return self.geometric_mean * box_cox_of_logs(self.logs, np.array(self.power))

    @cached_property
    def _weighted(self) -> tuple["WeightedFit", float]:
        if self.like is not None:
            return self.like._weighted
        columns = _whitened(self.regressors, self.sqrt_weights, self.absorbed)
        values, vectors = np.linalg.eigh(columns.T @ columns)
        kept = values > _LEAST_EIGENVALUE * np.max(self.sqrt_weights**2)
        log_determinant = np.log(values[kept]).sum()
        if self.absorbed is not None:
            log_determinant += np.log(np.bincount(self.absorbed, self.sqrt_weights**2)).sum()
        rotation, added = vectors[:, kept] / np.sqrt(values[kept]), np.empty((len(columns), 0))
        projection = WeightedFit(self.regressors, self.sqrt_weights, self.absorbed, rotation, added)
        if self.terms:
            columns = np.hstack([term.columns for term in self.terms])
            added = new_directions(projection, columns * self.sqrt_weights[:, None])
        return replace(projection, added=added), float(log_determinant)

    @property
    def projection(self) -> "WeightedFit":
        """Takes the residuals of whitened responses."""
        return self._weighted[0]

    @property
    def log_determinant(self) -> float:
        """log|X'WX|, which the restricted likelihood charges for."""
        return self._weighted[1]

    @property
    def degrees_of_freedom(self) -> int:
        nobs, rank = len(self.response), self.projection.rank
        return nobs - rank - (0 if self.absorbed is None else int(self.absorbed.max()) + 1)

    @cached_property
    def residuals(self) -> FloatArray:
        """Whitened."""
        return self.projection.apply((self.sqrt_weights * self.transformed)[None])[0]

    @cached_property
    def fitted(self) -> FloatArray:
        """The fitted values of the transformed response."""
        return self.transformed - self.residuals / self.sqrt_weights

    @cached_property
    def largest_miss(self) -> float:
        """The largest residual of a row from the fit without it, which a far row cannot hide."""
        free = np.maximum(1 - self.projection.leverages(), LEAST_FREE)
        return float(np.abs(self.residuals / free).max())

    def fall_in_deviance(self, share_left: FloatArray | float) -> FloatArray:
        """-d log(share), for its degrees of freedom d, if this share of its squares is left."""
        return -self.degrees_of_freedom * np.log(np.maximum(share_left, np.finfo(float).tiny))

    @property
    def has_spline(self) -> bool:
        return any(isinstance(term, Spline) for term in self.terms or ())

    def with_term(self, term: Term) -> "Trial":
        return replace(self, terms=(*(self.terms or ()), term), like=None)

    def responses_with(self, errors: FloatArray) -> FloatArray:
        """What the response would have been with these whitened errors."""
        transformed = self.fitted + errors / self.sqrt_weights
        if self.power is None:
            return transformed
        return self.geometric_mean * np.exp(
            logs_of_box_cox(transformed / self.geometric_mean, self.power)
        )


def _whitened(
    regressors: FloatArray, sqrt_weights: FloatArray, absorbed: IntArray | None
) -> FloatArray:
    columns = regressors * sqrt_weights[:, None]
    return columns if absorbed is None else less_group_means(columns.T, absorbed, sqrt_weights).T


@dataclass(frozen=True, eq=False)
class WeightedFit(Step):
    """
    Takes the residuals of weighted least squares.

    Its orthonormal basis is the whitened regressors times `rotation`, and then the `added`
    columns. That is never stored, so that all trials share one copy of the design.
    """

    regressors: FloatArray
    sqrt_weights: FloatArray
    absorbed: IntArray | None
    rotation: FloatArray
    added: FloatArray

    @property
    def rank(self) -> int:
        return self.rotation.shape[1] + self.added.shape[1]

    def basis(self) -> FloatArray:
        """The orthonormal columns, without the absorbed groups' own."""
        basis = _whitened(self.regressors @ self.rotation, self.sqrt_weights, self.absorbed)
        return np.hstack([basis, self.added]) if self.added.size else basis

    def leverages(self) -> FloatArray:
        """Net of the absorbed groups' own."""
        basis = self.basis()
        return np.einsum("ij,ij->i", basis, basis)

    def apply(self, paths: FloatArray) -> FloatArray:
        paths = self._within(paths)
        along = (paths * self.sqrt_weights) @ self.regressors @ self.rotation
        left = paths - self._within(along @ self.rotation.T @ self.regressors.T * self.sqrt_weights)
        return left - left @ self.added @ self.added.T if self.added.size else left

    def _within(self, paths: FloatArray) -> FloatArray:
        if self.absorbed is None:
            return paths
        return less_group_means(paths, self.absorbed, self.sqrt_weights)


def new_directions(projection: WeightedFit, columns: FloatArray) -> FloatArray:
    """An orthonormal basis of what these columns add to a design."""
    left = projection.apply(projection.apply((columns / np.linalg.norm(columns, axis=0)).T))
    vectors, sizes, _ = np.linalg.svd(left.T, full_matrices=False)
    return vectors[:, sizes**2 > _LEAST_EIGENVALUE]
