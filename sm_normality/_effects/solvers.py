"""
Solving the mixed-model equations A u = b, where A = Z'Z + I, and finding log|A|.

A sparse factor is exact, and cheap for one factor or nested ones. But crossing two fills it in, so
that it costs the cube of the smaller. Where thousands of groups are crossed that freely, A is near
its diagonal D, and conjugate gradients (Hestenes and Stiefel, 1952) need a few dozen products.

Their coefficients also give Lanczos' tridiagonal T of B = D^-1/2 A D^-1/2. For z of random signs,
z' log(B) z has the mean log|B|, and equals |z|^2 log(T)[0, 0] (Ubaru, Chen and Saad, 2017). The
same z serve for every trial, so that the likelihood stays smooth.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from .._typing import FloatArray

# A filled factor of so many effects takes about as long as a test's replicates.
_MOST_FILLED = 1000
# The residual that is left, as a share of the right side: for a solution, and for a determinant.
_SOLVED, _ENOUGH = 1e-9, 1e-7
# Groups that take more steps are only crossed with their neighbours, and so fill in little.
_QUICK_STEPS, _MOST_STEPS = 150, 1000
_PROBES = 8


class Solver(Protocol):
    def solve(self, right: FloatArray) -> FloatArray:
        """A^-1 times each column."""

    def log_determinant(self) -> float: ...


def choose_solver(gram: sparse.csc_matrix, first: int) -> Callable[[sparse.csc_matrix], Solver]:
    """For Z'Z + I at any scale of its effects, of which the `first` are the largest factor's."""
    if gram.shape[0] - first <= _MOST_FILLED:
        return _Factored
    components = connected_components(gram, directed=False)[1]
    if np.bincount(components[first:]).max() <= _MOST_FILLED:
        return _Factored
    # Without the identity every effect is fixed, which takes the most steps.
    fixed = _Iterated(sparse.csc_matrix(gram - (1 - _SOLVED) * sparse.identity(gram.shape[0])))
    if fixed.converges_quickly():
        return _Iterated
    return partial(_Factored, order="MMD_AT_PLUS_A")


class _Factored:
    def __init__(self, matrix: sparse.csc_matrix, order: str = "NATURAL") -> None:
        self._diagonal, self._factor = matrix.data, None
        if matrix.nnz > matrix.shape[0]:  # Unless there is one factor, with one effect a group.
            self._factor = splu(matrix, order, diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(self, right: FloatArray) -> FloatArray:
        return (
            right / self._diagonal[:, None] if self._factor is None else self._factor.solve(right)
        )

    def log_determinant(self) -> float:
        pivots = self._diagonal if self._factor is None else self._factor.U.diagonal()
        return float(np.log(np.abs(pivots)).sum())


class _Iterated:
    def __init__(self, matrix: sparse.csc_matrix) -> None:
        self._roots = np.sqrt(matrix.diagonal())
        scales = sparse.diags(1 / self._roots)
        self._scaled = sparse.csr_matrix(scales @ matrix @ scales)

    def solve(self, right: FloatArray) -> FloatArray:
        solutions = np.empty(right.shape)
        for i, column in enumerate(right.T):
            run = _conjugate_gradients(self._scaled, column / self._roots, _SOLVED, _MOST_STEPS)
            if not run.has_converged:
                raise ValueError("The crossed groups' effects could not be found. Use one factor.")
            solutions[:, i] = run.solution / self._roots
        return solutions

    def converges_quickly(self) -> bool:
        right = self._scaled @ np.random.default_rng(0).standard_normal(len(self._roots))
        return _conjugate_gradients(self._scaled, right, _ENOUGH, _QUICK_STEPS).has_converged

    def log_determinant(self) -> float:
        forms = []
        for signs in np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, len(self._roots))):
            run = _conjugate_gradients(self._scaled, signs, _ENOUGH, _MOST_STEPS)
            values, vectors = linalg.eigh_tridiagonal(*run.lanczos_matrix())
            forms.append(len(signs) * vectors[0] ** 2 @ np.log(np.maximum(values, 1e-300)))
        return float(2 * np.log(self._roots).sum() + np.mean(forms))


class _Run(NamedTuple):
    """The solution by conjugate gradients, and the two coefficients of each of its steps."""

    solution: FloatArray
    has_converged: bool
    # How far a step went along its direction; and how much of that direction the next one kept.
    alphas: FloatArray
    betas: FloatArray

    def lanczos_matrix(self) -> tuple[FloatArray, FloatArray]:
        """The diagonal of T, and the entries beside it."""
        alphas, betas = self.alphas, self.betas
        return 1 / alphas + np.append(0, (betas / alphas)[:-1]), (np.sqrt(betas) / alphas)[:-1]


def _conjugate_gradients(
    matrix: sparse.csr_matrix, right: FloatArray, tolerance: float, most_steps: int
) -> _Run:
    """As SciPy's ``cg``, which does not give the coefficients."""
    solution, residual, direction = np.zeros(len(right)), right.copy(), right
    squares, alphas, betas = right @ right, list[float](), list[float]()
    goal = tolerance**2 * squares
    while squares > goal and len(alphas) < most_steps:
        product = matrix @ direction
        alpha = float(squares / (direction @ product))
        solution += alpha * direction
        residual -= alpha * product
        before, squares = squares, residual @ residual
        beta = float(squares / before)
        direction = residual + beta * direction
        alphas.append(alpha)
        betas.append(beta)
    return _Run(solution, len(alphas) < most_steps, np.array(alphas), np.array(betas))
