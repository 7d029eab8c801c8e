"""
Least squares on chosen lags, over the rows of a path whose lags are all present.

The coefficients solve the normal equations of x[t] on its lags. Leaving out the rows that lack one
keeps them consistent, if what is missing does not depend on the values.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._inputs.timing import Timing
from .._typing import BoolArray, FloatArray, IntArray
from .autoregression import stationary_start

Lags = tuple[int, ...]
# Fewer complete rows than this say too little about a process to keep its gaps in place.
FEWEST_ROWS = 10
# A fit keeps this many rows for each lag and this many besides; a quarter of the series; and 30
# rows, or half of a shorter one.
_ROWS_A_LAG, _SPARE_ROWS, _LEAST_SHARE, _ENOUGH_ROWS = 4, 6, 1 / 4, 30


def _pieces(rows: IntArray, width: int) -> Iterator[IntArray]:
    size = max(1, 1_000_000 // width)
    return (rows[start : start + size] for start in range(0, len(rows), size))


def cross_products(paths: FloatArray, rows: IntArray, lags: Sequence[int]) -> FloatArray:
    """For each path, the cross products over `rows` of the value and its lags, in that order."""
    shifts = np.array([0, *lags])[:, None]
    gram = np.zeros((len(paths), len(shifts), len(shifts)))
    for piece in _pieces(rows, len(paths) * len(shifts)):
        design = paths.take(piece - shifts, axis=1)
        gram += design @ design.transpose(0, 2, 1)
    return gram


def _ridged(gram: FloatArray) -> FloatArray:
    """Just enough on the diagonal to factorise the products of an exactly predictable series."""
    ridged = gram.copy()
    np.einsum("...ii->...i", ridged)[...] += 1e-12 * gram[..., 0, :1] + 1e-300
    return ridged


def nested_sums_of_squares(gram: FloatArray) -> FloatArray:
    """The residual sum of squares with the first lag, the first two, and so on; of each gram."""
    order = np.arange(1 - gram.shape[-1], 1)
    value_last = _ridged(gram)[..., order[:, None], order]
    return (np.linalg.cholesky(value_last)[..., -1, :0:-1] ** 2).cumsum(axis=-1)[..., ::-1]


def solve(gram: FloatArray) -> FloatArray:
    """The coefficients from each path's cross products."""
    gram = _ridged(gram)
    return np.asarray(np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])[..., 0], float)


def regress(paths: FloatArray, rows: IntArray, lags: Sequence[int]) -> FloatArray:
    """The coefficients of each path, one a row."""
    return solve(cross_products(paths, rows, lags))


def residuals(
    paths: FloatArray, rows: IntArray, lags: Sequence[int], params: FloatArray | None = None
) -> FloatArray:
    """At `rows`, from these coefficients or else from each path's own."""
    params = regress(paths, rows, lags) if params is None else params[None]
    first, length = max(lags), paths.shape[1]
    errors = paths[:, first:].copy()
    for lag, column in zip(lags, params.T, strict=True):
        errors -= column[:, None] * paths[:, first - lag : length - lag]
    return errors if len(rows) == length - first else errors[:, rows - first]


def has_enough_rows(count: Any, lags: Any, nobs: Any) -> BoolArray:
    """Whether each fit of so many lags keeps enough of its series."""
    enough = np.maximum(np.minimum(_ENOUGH_ROWS, nobs / 2), _LEAST_SHARE * nobs)
    return count >= np.maximum(_ROWS_A_LAG * lags + _SPARE_ROWS, enough)


def longest_order(timing: Timing, largest: int) -> int:
    """The highest order, up to `largest`, that leaves enough complete rows; at least 1."""
    runs = np.bincount(run_lengths(timing, largest), minlength=largest + 1)
    reaching = runs[::-1].cumsum()[::-1]
    orders = np.arange(largest + 1)
    return int(orders[(orders < 2) | has_enough_rows(reaching, orders, len(timing.times))][-1])


def run_lengths(timing: Timing, largest: int) -> IntArray:
    """How many values directly precede each, up to `largest`."""
    place = np.arange(len(timing.times))
    is_first = (np.diff(timing.positions, prepend=-2) > 1) | (timing.ages == 0)
    return np.minimum(place - np.maximum.accumulate(np.where(is_first, place, 0)), largest)


def stationary_fit(z: FloatArray, timing: Timing, lags: Lags) -> tuple[FloatArray, float]:
    """
    The coefficients of every lag up to the longest, and the shocks' deviation.

    The roots of an explosive fit are drawn in as little as makes it stationary.
    """
    path, rows = timing.spread(z)[None], timing.complete(lags)
    params = regress(path, rows, lags)[0]
    sigma = math.sqrt(np.mean(residuals(path, rows, lags, params) ** 2))
    full = np.zeros(max(lags))
    full[np.array(lags) - 1] = params
    return damped(full, len(z)), sigma


def damped(params: FloatArray, nobs: int) -> FloatArray:
    """These coefficients if they are stationary; or else with their roots drawn in."""
    found, damping = params, 0.25 / nobs
    while stationary_start(found) is None:
        found, damping = params * math.exp(-damping) ** np.arange(1, len(params) + 1), 2 * damping
    return found


def lag_polynomial(lags: Sequence[int], params: FloatArray) -> FloatArray:
    """The coefficients of 1 - sum(param L^lag), from the power 0."""
    polynomial = np.eye(1, max(lags, default=0) + 1)[0]
    polynomial[list(lags)] = -params
    return polynomial
