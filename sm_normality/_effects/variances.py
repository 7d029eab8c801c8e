"""
The variances of random effects, by restricted maximum likelihood (Patterson and Thompson, 1971).

With V = I + Z Z' as in `EffectsModel`, and the errors' variance profiled out, the REML deviance is
log|V| + log|X' V^-1 X| + (n - p) log(r' V^-1 r). Here r is the GLS residual, and p counts the
regressors and any absorbed dummies. One scale is estimated for each factor; the correlations of its
terms are the user's.

The first term is log|Z'Z + I|. The others come from the squared diagonal of one Cholesky factor of
[X y]' V^-1 [X y], as in lme4 (Bates and others, 2015). The cross products are formed once, so a
trial costs nothing for each row.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, sparse

from .._typing import FloatArray
from .model import FIXED, EffectsModel
from .solvers import choose_solver

# No deviation is put below this share of the errors', so that effects can still be predicted.
_LEAST_RATIO = 1e-3
# The search is over the log of a variance plus this, which has a slope at a variance of 0.
_OFFSET = 0.01
# Of the finite differences: far above the likelihood's rounding error.
_STEP = 1e-5
# Keeps the cross products positive definite where the effects span a regressor, or the data.
_RIDGE = 1e-13


@dataclass(frozen=True)
class Variances:
    """A model with its ratios estimated, and the errors' deviation."""

    model: EffectsModel
    sigma: float
    # Minus twice the restricted log likelihood, up to a constant.
    deviance: float


def estimate(
    model: EffectsModel, z: FloatArray, whitening: sparse.csr_matrix | None = None
) -> Variances:
    """`whitening` is triangular up to the order of its rows, and makes the errors independent."""
    (matrix, scales), table = model.unscaled(), np.column_stack([model.basis, z])
    if whitening is not None:
        matrix, table = whitening @ matrix, whitening @ table
    size = matrix.shape[1]
    # The identity gives every effect a place on the diagonal, which each trial fills in.
    gram = sparse.csc_matrix(matrix.T @ matrix + sparse.identity(size))
    gram.sum_duplicates()  # Or the solver would put its entries in another order.
    rows, columns = gram.indices, np.arange(size).repeat(np.diff(gram.indptr))
    on_diagonal = rows == columns
    products, solver = gram.data - on_diagonal, choose_solver(gram, model.most_effects)
    sums, squares = matrix.T @ table, table.T @ table
    squares += _RIDGE * np.diag(squares.diagonal())
    dummies = 0 if model.absorbed is None else np.count_nonzero(np.bincount(model.absorbed))
    degrees = max(len(z) - model.basis.shape[1] - dummies, 1)

    def reml(logs: FloatArray) -> tuple[float, float]:
        """The deviance, and the residual sum of squares."""
        each = scales(_ratios(logs))
        gram.data = products * each[rows] * each[columns] + on_diagonal
        equations = solver(gram)
        scaled = sums * each[:, None]
        pivots = _pivots(squares - scaled.T @ equations.solve(scaled), squares.diagonal())
        of_regressors, rss = np.log(pivots[:-1]).sum(), pivots[-1]
        return equations.log_determinant() + of_regressors + degrees * np.log(rss), rss

    bounds = [np.log(np.array([_LEAST_RATIO, FIXED]) ** 2 + _OFFSET)] * len(model.factors)
    # The deviance is scaled down, so that the same tolerances suit any number of rows.
    found = optimize.minimize(
        lambda logs: reml(logs)[0] / degrees**0.5,
        np.zeros(len(bounds)),
        method="L-BFGS-B",
        bounds=bounds,
        options={"eps": _STEP, "gtol": 1e-4, "ftol": 1e-10},
    )
    deviance, rss = reml(found.x)
    return Variances(replace(model, ratios=_ratios(found.x)), (rss / degrees) ** 0.5, deviance)


def _ratios(logs: FloatArray) -> FloatArray:
    return np.sqrt(np.maximum(np.exp(logs) - _OFFSET, _LEAST_RATIO**2))


def _pivots(products: FloatArray, sizes: FloatArray) -> FloatArray:
    """What is left of each column's sum of squares by those before it."""
    ridge = 0.0
    while True:
        try:
            return np.linalg.cholesky(products + ridge * np.diag(sizes)).diagonal() ** 2
        except np.linalg.LinAlgError:
            ridge = max(100 * ridge, _RIDGE)
