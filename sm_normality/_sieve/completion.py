"""
Imputation of gaps by conditional simulation from a Gaussian autoregression.

The process maps a path x to independent shocks, A x. With the missing values m apart, those are
F m + k, where k is from the values present. So m is normal, with the mean -(F'F)^-1 F'k and
the covariance sigma^2 (F'F)^-1. The least-squares solution of F m = noise - k, for fresh normal
noise, has that law exactly, and F is sparse.
"""

import numpy as np
from scipy import linalg, signal, sparse
from scipy.sparse.linalg import splu

from .._typing import FloatArray, IntArray
from .autoregression import stationary_start


def impute(
    table: FloatArray, params: FloatArray, sigma: float, count: int, rng: np.random.Generator
) -> FloatArray:
    """`count` copies of `table`, one unit a row, with each NaN drawn from its conditional law."""
    missing = np.flatnonzero(np.isnan(table))
    filled = np.tile(np.nan_to_num(table).ravel(), (count, 1))
    head, polynomial = _first_rows(params, table.shape[1]), np.append(1, -params)
    paths = filled[0].reshape(table.shape)
    shocks = signal.lfilter(polynomial, 1, paths)
    shocks[:, : len(head)] = paths[:, : len(head)] @ head.T
    free, known = _effects(missing, head, polynomial, table.shape), shocks.ravel()
    solve = splu(sparse.csc_matrix(free.T @ free)).solve
    for path in filled:
        path[missing] = solve(free.T @ (sigma * rng.standard_normal(len(known)) - known))
    return filled.reshape(count, *table.shape)


def _first_rows(params: FloatArray, length: int) -> FloatArray:
    """The matrix that takes the start of a stationary path to its shocks."""
    order, start = min(len(params), length), stationary_start(params)
    assert start is not None
    return linalg.solve_triangular(start[:order, :order], np.eye(order), lower=True)


def _effects(
    missing: IntArray, head: FloatArray, polynomial: FloatArray, shape: tuple[int, ...]
) -> sparse.csc_matrix:
    """The effect of each missing value on the shocks. No other column is built, to save memory."""
    ages, entries = missing % shape[1], []
    for lag in np.flatnonzero(polynomial):
        columns = np.flatnonzero((len(head) <= ages + lag) & (ages + lag < shape[1]))
        entries.append((np.full(len(columns), polynomial[lag]), missing[columns] + lag, columns))
    early = np.flatnonzero(ages < len(head))
    rows = (missing - ages)[early] + np.arange(len(head))[:, None]
    entries.append((head[:, ages[early]].ravel(), rows.ravel(), np.tile(early, len(head))))
    values, *places = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csc_matrix((values, tuple(places)), (shape[0] * shape[1], len(missing)))
