"""Least squares on chosen lags, over the rows of a path whose lags are all present."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._inputs.timing import Timing
from .._typing import FloatArray, IntArray
from .autoregression import stationary_start
from .order_selection import penalty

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
    return gram + (1e-12 * gram[..., :1, :1] + 1e-300) * np.eye(gram.shape[-1])


def nested_sums_of_squares(gram: FloatArray) -> FloatArray:
    """The residual sum of squares with the first lag, the first two, and so on."""
    value_last = np.roll(_ridged(gram), -1, axis=(0, 1))
    return (np.linalg.cholesky(value_last)[-1, :0:-1] ** 2).cumsum()[::-1]


def regress(paths: FloatArray, rows: IntArray, lags: Sequence[int]) -> FloatArray:
    """The coefficients of each path, one a row."""
    gram = _ridged(cross_products(paths, rows, lags))
    return np.asarray(np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])[..., 0], float)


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


def has_enough_rows(count: int, lags: int, nobs: int) -> bool:
    """Whether a fit of this many lags keeps enough of the series."""
    enough = min(_ENOUGH_ROWS, nobs / 2)
    return count >= max(_ROWS_A_LAG * lags + _SPARE_ROWS, _LEAST_SHARE * nobs, enough)


def improves(path: FloatArray, timing: Timing, smaller: Lags, larger: Lags) -> bool:
    """Whether BIC prefers the larger set of lags, on the rows that it can use."""
    rows = timing.complete(larger)
    if not has_enough_rows(len(rows), len(larger), len(timing.times) // 2):
        return False
    before, after = (np.sum(residuals(path[None], rows, lags) ** 2) for lags in (smaller, larger))
    charge = math.log(len(rows)) * (len(larger) - len(smaller))
    return len(rows) * math.log((before + 1e-300) / (after + 1e-300)) > charge


def longest_order(timing: Timing, largest: int) -> int:
    """The highest order, up to `largest`, that leaves enough complete rows; at least 1."""
    runs = np.bincount(run_lengths(timing, largest), minlength=largest + 1)
    reaching = runs[::-1].cumsum()[::-1]
    nobs = len(timing.times)
    return max(p for p in range(largest + 1) if p < 2 or has_enough_rows(reaching[p], p, nobs))


def run_lengths(timing: Timing, largest: int) -> IntArray:
    """How many values directly precede each, up to `largest`."""
    place = np.arange(len(timing.times))
    is_first = (np.diff(timing.positions, prepend=-2) > 1) | (timing.ages == 0)
    return np.minimum(place - np.maximum.accumulate(np.where(is_first, place, 0)), largest)


def choose_order(path: FloatArray, timing: Timing, largest: int, ic: str) -> int:
    """
    The order by a criterion, where a common sample for all orders would leave few rows.

    Each order challenges the best lower one on the rows that it can use itself.
    """
    runs, gram = run_lengths(timing, largest), np.zeros((largest + 1, largest + 1))
    count, scores = 0, {}
    for order in range(largest, 1, -1):
        rows, lags = timing.positions[runs == order], range(1, order + 1)
        gram = gram[: order + 1, : order + 1] + cross_products(path[None], rows, lags)[0]
        count += len(rows)
        charges = penalty(ic, count) * np.array(lags)
        scores[order] = count * np.log(nested_sums_of_squares(gram)) + charges
    best = 1
    for order in range(2, largest + 1):
        if scores[order][order - 1] < scores[order][best - 1]:
            best = order
    return best


def stationary_fit(
    z: FloatArray, timing: Timing, lags: Lags, params: FloatArray | None = None
) -> tuple[FloatArray, float, bool]:
    """
    The coefficients of every lag up to the longest, the shocks' deviation, and if it was explosive.

    Its roots are then drawn in as little as makes it stationary. `params` stand in for the fit's.
    """
    path, rows = timing.spread(z)[None], timing.complete(lags)
    params = regress(path, rows, lags)[0] if params is None else params
    sigma = math.sqrt(np.mean(residuals(path, rows, lags, params) ** 2))
    full = np.zeros(max(lags))
    full[np.array(lags) - 1] = params
    stationary = damped(full, len(z))
    return stationary, sigma, stationary is not full


def damped(params: FloatArray, nobs: int) -> FloatArray:
    """These coefficients if they are stationary; or else with their roots drawn in."""
    found, damping = params, 0.25 / nobs
    while stationary_start(found) is None:
        found, damping = params * math.exp(-damping) ** np.arange(1, len(params) + 1), 2 * damping
    return found
