"""Filling gaps with draws from an autoregression, given the values around them."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from .._typing import FloatArray
from .autoregression import stationary_start


def complete(
    table: FloatArray, params: FloatArray, sigma: float, count: int, rng: np.random.Generator
) -> FloatArray:
    """
    `count` copies of `table`, one unit a row, with each NaN drawn from its conditional law.

    The process maps a path to independent shocks. Choosing the missing values to bring those
    shocks nearest to fresh noise is an exact conditional draw, and a sparse problem.
    """
    missing = np.flatnonzero(np.isnan(table))
    filled = np.tile(np.nan_to_num(table).ravel(), (count, 1))
    whitening = _whitening(params, table.shape[1])
    if len(table) > 1:
        whitening = sparse.kron(sparse.identity(len(table)), whitening, format="csc")
    free, known = whitening[:, missing], whitening @ filled[0]
    solve = splu(sparse.csc_matrix(free.T @ free)).solve
    for path in filled:
        path[missing] = solve(free.T @ (sigma * rng.standard_normal(len(known)) - known))
    return filled.reshape(count, *table.shape)


def _whitening(params: FloatArray, length: int) -> sparse.csc_matrix:
    """The matrix that takes a stationary path to its shocks."""
    order, start = min(len(params), length), stationary_start(params)
    assert start is not None
    head = linalg.solve_triangular(start[:order, :order], np.eye(order), lower=True)
    if order == length:
        return sparse.csc_matrix(head)
    polynomial = np.append(1, -params)
    lags = np.flatnonzero(polynomial)
    body = sparse.diags(polynomial[lags], order - lags, (length - order, length))
    first = sparse.hstack([sparse.csc_matrix(head), sparse.csc_matrix((order, length - order))])
    return sparse.vstack([first, body], format="csc")
