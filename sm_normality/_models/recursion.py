"""New data from a fitted linear recursion."""

import numpy as np
from scipy import signal

from .._typing import FloatArray


def lag_terms(observed: FloatArray, coefficients: FloatArray, first: int) -> FloatArray:
    """What the lags add to each row from `first`. `coefficients` is (lags, k, k)."""
    terms = np.zeros_like(observed[first:])
    for lag, matrix in enumerate(coefficients, 1):
        terms += observed[first - lag : len(observed) - lag] @ matrix.T
    return terms


def run_forward(start: FloatArray, coefficients: FloatArray, inputs: FloatArray) -> FloatArray:
    """Paths that go on from the rows of `start`, for `inputs` of shape (paths, rows, k)."""
    paths = np.concatenate([np.broadcast_to(start, (len(inputs), *start.shape)), inputs], axis=1)
    order, first = len(coefficients), len(start)
    if not order:
        return paths
    if start.shape[1] == 1:
        polynomial = np.append(1, -coefficients[:, 0, 0])
        state = signal.lfiltic([1.0], polynomial, start[::-1, 0][:order])
        initial = np.tile(state, (len(inputs), 1))
        paths[:, first:, 0] = signal.lfilter([1.0], polynomial, inputs[..., 0], zi=initial)[0]
        return paths
    stacked = np.vstack([matrix.T for matrix in coefficients[::-1]])
    for t in range(first, paths.shape[1]):
        paths[:, t] += paths[:, t - order : t].reshape(len(paths), -1) @ stacked
    return paths
