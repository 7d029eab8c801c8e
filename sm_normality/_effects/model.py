"""
A linear mixed model: its residuals and predicted effects, for many responses at once.

It is y = X b + sigma (Z u + e), with u and e standard normal, so that the columns of Z carry the
effects' standard deviations, as ratios to the errors'. Over sigma^2, the covariance is
V = I + Z Z', and V^-1 = I - Z (Z'Z + I)^-1 Z' (Woodbury), which needs only a sparse factor of
Z'Z + I, as Henderson's mixed-model equations do. Then b is the GLS estimate, the conditional
residuals are V^-1 (y - X b), and Z' times those is the best linear unbiased prediction (BLUP) of
sigma u.

A dummy for each group is an effect of so large a variance that it is as good as fixed. That keeps X
narrow.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._inputs.grouping import Factor
from .._storage import Stored
from .._typing import BoolArray, FloatArray, IntArray
from .solvers import choose_solver

Solve = Callable[[FloatArray], FloatArray]
# Effects of this many times the errors' deviation are as good as fixed, and leave enough digits.
FIXED = 1e4
# The information on a regressor that is left when it is collinear with the others.
_LEAST_INFORMATION = 1e-13
# A residual below this share of the errors' deviation, on any data, is fitted exactly.
_EXACT = 1e-5


def effects_matrix(factor: Factor) -> sparse.csr_matrix:
    """What each row takes of independent standard normals, one for each effect."""
    nobs, each = factor.places.shape
    entries = factor.weights.ravel(), (np.arange(nobs).repeat(each), factor.places.ravel())
    matrix = sparse.csr_matrix(entries, (nobs, factor.count * factor.width))
    if factor.root is None:
        return matrix
    return sparse.csr_matrix(matrix @ sparse.kron(sparse.identity(factor.count), factor.root))


@dataclass(frozen=True, eq=False)
class EffectsModel(Stored):
    """Regressors, the effects of some factors, and independent errors of deviation 1."""

    factors: tuple[Factor, ...]
    # The standard deviation of each factor's effects, over the errors'.
    ratios: FloatArray
    # Orthonormal regressors; and groups that have a dummy each, times these roots of weights.
    basis: FloatArray
    absorbed: IntArray | None = None
    absorbed_sqrt_weights: FloatArray | None = None

    def as_fixed(self) -> EffectsModel:
        """With a coefficient in place of every effect, so that its residuals are free of them."""
        factors = tuple(replace(factor, root=_unit_root(factor)) for factor in self.factors)
        return replace(self, factors=factors, ratios=np.full(len(factors), FIXED))

    @property
    def most_effects(self) -> int:
        """Those of its largest factor, or of its absorbed groups."""
        absorbed = 0 if self.absorbed is None else int(self.absorbed.max()) + 1
        return max([absorbed, *(factor.count * factor.width for factor in self.factors)])

    def unscaled(self) -> tuple[sparse.csr_matrix, Callable[[FloatArray], FloatArray]]:
        """The matrix of all effects, and a function from the ratios to its columns' scales."""
        blocks = list(map(effects_matrix, self.factors))
        if (groups := self.absorbed) is not None:
            sqrt_weights = (
                np.ones(len(groups))
                if self.absorbed_sqrt_weights is None
                else self.absorbed_sqrt_weights
            )
            blocks.append(sparse.csr_matrix((sqrt_weights, (np.arange(len(groups)), groups))))
        # The factor with most effects comes first, so that eliminating it fills in few entries.
        order = np.argsort([-block.shape[1] for block in blocks], kind="stable")
        owners = order.repeat([blocks[i].shape[1] for i in order])
        matrix = sparse.hstack([blocks[i] for i in order], "csr")
        return matrix, lambda ratios: np.append(ratios, FIXED)[owners]

    @cached_property
    def _parts(self) -> tuple[Solve, FloatArray, FloatArray]:
        """V^-1 as a function; X' V^-1; and (X' V^-1 X)^-1."""
        matrix, scales = self.unscaled()
        identity = sparse.identity(matrix.shape[1])
        solver = choose_solver(sparse.csc_matrix(matrix.T @ matrix + identity), self.most_effects)
        matrix = sparse.csr_matrix(matrix @ sparse.diags(scales(self.ratios)))
        across = matrix.T.tocsr()
        solve = solver(sparse.csc_matrix(across @ matrix + identity)).solve

        def apply_inverse(rows: FloatArray) -> FloatArray:
            return rows - (matrix @ solve(across @ rows.T)).T

        inverse_basis = apply_inverse(self.basis.T)
        values, vectors = np.linalg.eigh(inverse_basis @ self.basis)
        kept = values > _LEAST_INFORMATION
        return apply_inverse, inverse_basis, vectors[:, kept] / values[kept] @ vectors[:, kept].T

    def residuals(self, rows: FloatArray) -> FloatArray:
        """Each row, less its generalised least-squares fit and its predicted effects."""
        apply_inverse, inverse_basis, inverse_information = self._parts
        found = apply_inverse(rows)
        coefficients = found @ self.basis @ inverse_information
        found -= coefficients @ inverse_basis
        return found

    def less_regression(self, rows: FloatArray) -> FloatArray:
        """Each row less its generalised least-squares fit alone."""
        _, inverse_basis, inverse_information = self._parts
        coefficients = rows @ inverse_basis.T @ inverse_information
        return rows - coefficients @ self.basis.T

    def free_rows(self) -> BoolArray:
        """The rows that it does not fit exactly, as it does a group of one."""
        probes = np.random.default_rng(0).standard_normal((3, len(self.basis)))
        return np.abs(self.residuals(probes)).max(axis=0) > _EXACT

    def prediction(self, term: int) -> tuple[sparse.csr_matrix, FloatArray]:
        """
        The matrix from residuals to one term's BLUPs in the first factor, over their deviations.

        Also their reliabilities: the share of each effect's variance that its BLUP has. Both are
        from the BLUPs' covariance in group g, (I + Zg'Zg)^-1 Zg'Zg. That takes the coefficients,
        and the effects of any other factor, for known.
        """
        factor, width = self.factors[0], self.factors[0].width
        matrix, root = self.ratios[0] * effects_matrix(factor), _root(factor)
        products, blocks = (matrix.T @ matrix).tocoo(), np.zeros((factor.count, width, width))
        own = products.row // width == products.col // width
        rows, columns = products.row[own], products.col[own]
        blocks[rows // width, rows % width, columns % width] = products.data[own]
        blup_covariances = np.linalg.solve(np.eye(width) + blocks, blocks)
        variances = np.einsum("i,gij,j->g", root[term], blup_covariances, root[term])
        scales = sparse.diags(np.where(variances > 0, variances, np.inf) ** -0.5)
        chosen = sparse.kron(scales, root[term][None])
        return sparse.csr_matrix(chosen @ matrix.T), variances / (root[term] @ root[term])


def _root(factor: Factor) -> FloatArray:
    return np.eye(factor.width) if factor.root is None else factor.root


def _unit_root(factor: Factor) -> FloatArray | None:
    """Makes the terms uncorrelated and of like size in the data, whatever the fit made of them."""
    if factor.width == 1:
        return factor.root
    values, vectors = np.linalg.eigh(factor.weights.T @ factor.weights / len(factor.weights))
    return vectors / np.sqrt(np.maximum(values, _LEAST_INFORMATION * values.max()))
