"""Many small minimisations at once."""

from collections.abc import Callable

import numpy as np

from .._typing import FloatArray, IntArray

# (points, the rows that they belong to) -> values, gradients, Hessians
Objective = Callable[[FloatArray, IntArray], tuple[FloatArray, FloatArray, FloatArray]]
_MOST_STEPS = 300


def minimise(
    objective: Objective,
    start: FloatArray,
    last_bounds: tuple[float, float] = (-np.inf, np.inf),
) -> FloatArray:
    """
    Minimum of each row's function, by Newton's method with backtracking.

    The last parameter stays within `last_bounds`. A row that does not converge is NaN.
    """
    point, active = start.copy(), np.arange(len(start))
    value, gradient, hessian = objective(point, active)
    active = active[np.isfinite(value)]
    minimum = np.full(len(start), np.nan)
    reach = np.ones(len(start))
    for _ in range(_MOST_STEPS):
        step, gain = _newton_step(point[active], gradient[active], hessian[active], last_bounds)
        converged = gain < 1e-10 * (1 + np.abs(value[active]))
        minimum[active[converged]] = value[active[converged]]
        active, step = active[~converged], step[~converged]
        if not len(active):
            break
        trial = point[active] + reach[active, None] * step
        trial[:, -1] = np.clip(trial[:, -1], *last_bounds)
        found = objective(trial, active)
        better = found[0] < value[active]
        for state, new in zip((point, value, gradient, hessian), (trial, *found), strict=True):
            state[active[better]] = new[better]
        reach[active] = np.where(better, np.minimum(1, 4 * reach[active]), reach[active] / 4)
    return minimum


def _newton_step(
    point: FloatArray, gradient: FloatArray, hessian: FloatArray, bounds: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """A descent step of at most 1 in each parameter, and the fall that it predicts."""
    last, slope = point[:, -1], gradient[:, -1]
    pinned = ((last <= bounds[0]) & (slope > 0)) | ((last >= bounds[1]) & (slope < 0))
    gradient[pinned, -1] = hessian[pinned, -1, :] = hessian[pinned, :, -1] = 0
    hessian[pinned, -1, -1] = 1
    values, vectors = np.linalg.eigh(hessian)
    # Absolute eigenvalues turn a saddle's step downhill.
    scaled = np.einsum("mij,mi->mj", vectors, gradient) / np.maximum(np.abs(values), 1e-12)
    step = -np.einsum("mij,mj->mi", vectors, scaled)
    step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
    return step, -(step * gradient).sum(axis=1) / 2
