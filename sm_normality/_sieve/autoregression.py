"""
Least squares, stationarity and simulation for autoregressions without a constant.

A process is stationary if each of its partial autocorrelations, which the Levinson-Durbin recursion
gives when it is run backwards, is below 1 in size. The same recursion gives the law of the first p
values, so paths are stationary from their start and need no burn-in.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, signal

from .._typing import FloatArray, IntArray

_STRETCH = 32
# Beyond this ratio of a process's deviation to its innovations', matrix powers lose digits.
_LARGEST_GAIN = 100
# Cross products lose too many digits on a series whose past leaves less of its variance than this.
PREDICTABLE = 1e-6
# Up to this length, one matrix product draws a path more quickly than stretches do.
_SHORT_PATH = 128


def lag_gram(
    x: FloatArray, order: int, lengths: IntArray | None = None, value_last: bool = False
) -> FloatArray:
    """
    Cross products of lags 0 to `order` of each row, over their common sample.

    With p the order, G[i, j] is the sum of x[t - i] x[t - j] for t from p to n - 1. A step down a
    diagonal shifts that sum by one period:

        G[i + 1, j + 1] = G[i, j] + x[p - 1 - i] x[p - 1 - j] - x[n - 1 - i] x[n - 1 - j].

    So only the first row needs a pass over the data, and no lag matrix is built. Rows of x are 0
    beyond their `lengths`. With `value_last`, lag 0 comes after the others.
    """
    (m, n), x = x.shape, np.ascontiguousarray(x, float)
    # Sliding windows, without the checks that cost more than a small batch does.
    lagged = np.ndarray(
        (m, order + 1, n - order), float, x, strides=(n * x.itemsize, *2 * [x.itemsize])
    )
    first = np.einsum("mt,mkt->km", x[:, order:], lagged)
    # The series come last from here on, so that each step is one pass over them all.
    ends, back = np.zeros((2, 2 * order, m)), np.arange(1, order + 1)[:, None]
    ends[0, :order] = x[:, :order].T[::-1]
    ends[1, :order] = x[np.arange(m), (n if lengths is None else lengths) - back]
    steps = ends.strides[0], ends.strides[1], *ends.strides[1:]
    later = np.ndarray((2, order, order + 1, m), float, ends, strides=steps)
    sums = np.empty((order + 1, order + 1, m))
    sums[0] = first[::-1]
    np.multiply(ends[0, :order, None], later[0], out=sums[1:])
    sums[1:] -= ends[1, :order, None] * later[1]
    for step in range(order):  # Several times quicker than cumsum, along this axis.
        sums[step + 1] += sums[step]
    return sums.reshape(-1, m).take(_cells(order, value_last), axis=0).transpose(2, 0, 1)


@cache
def _cells(order: int, value_last: bool) -> IntArray:
    """Each pair of lags' place among the sums, which go by the lesser lag and the distance."""
    lags = np.roll(np.arange(order + 1), -1 if value_last else 0)
    return np.minimum(lags[:, None], lags) * (order + 1) + np.abs(lags[:, None] - lags)


def lag_triangle(x: FloatArray, order: int) -> FloatArray:
    """The R of a QR factorisation of the matrix (lag 1, ..., lag `order`, x)."""
    columns = np.roll(np.arange(order + 1), -1)
    gram = lag_gram(x[None], order, value_last=True)[0]
    try:
        triangle = np.linalg.cholesky(gram).T
        if triangle.diagonal().min() ** 2 > PREDICTABLE * gram[0, 0]:
            return triangle
    except np.linalg.LinAlgError:
        pass
    # Factorise the lags themselves, in pieces.
    windows = sliding_window_view(x, order + 1)
    triangle = np.empty((0, order + 1))
    for start in range(0, len(windows), 8192):
        piece = windows[start : start + 8192, order - columns]
        triangle = linalg.qr(np.vstack([triangle, piece]), mode="r")[0][: order + 1]
    return triangle


def least_squares(
    x: FloatArray, order: int, lengths: IntArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """The coefficients of each row's autoregression, and the variance that it leaves."""
    gram = lag_gram(x, order, lengths)
    try:
        params = np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])[..., 0]
    except np.linalg.LinAlgError:
        params = (np.linalg.pinv(gram[:, 1:, 1:]) @ gram[:, 1:, :1])[..., 0]
    left = gram[:, 0, 0] - np.einsum("mk,mk->m", params, gram[:, 0, 1:])
    return np.asarray(params, float), left / ((x.shape[1] if lengths is None else lengths) - order)


def refitted_residuals(x: FloatArray, order: int) -> FloatArray:
    """Residuals of a least-squares autoregression fitted to each row, once demeaned."""
    x = x - x.mean(axis=1, keepdims=True)
    params = least_squares(x, order)[0]
    lags = sliding_window_view(x[:, :-1], x.shape[1] - order, axis=1)
    return x[:, order:] - np.einsum("mk,mkt->mt", params[:, ::-1], lags)


def stationary_start(params: FloatArray) -> FloatArray | None:
    """
    Cholesky factor of the covariance of the first p values, for unit innovation variance.

    None if the process is not stationary. Running the Levinson recursion backwards gives
    the best predictor of each value from those before it, and tests every root on the way.
    """
    order = len(params)
    predictors, deviations = np.eye(order), np.empty(order)
    variance = 1.0
    for k in range(order - 1, -1, -1):
        reflection = params[k]
        if not abs(reflection) < 1 - 1e-12:
            return None
        params = (params[:k] + reflection * params[:k][::-1]) / (1 - reflection**2)
        variance /= 1 - reflection**2
        predictors[k, :k], deviations[k] = -params[::-1], variance**0.5
    return linalg.solve_triangular(predictors, np.diag(deviations), lower=True, check_finite=False)


class GaussianPaths:
    """Draws stationary paths of a Gaussian autoregression with unit innovation variance."""

    def __init__(self, params: FloatArray, nobs: int) -> None:
        start = stationary_start(params)
        if start is None:
            raise ValueError("The autoregression is not stationary.")
        order = len(params)
        self._nobs, self._polynomial = nobs, np.concatenate([[1.0], -params])
        # Shocks that make a filter at rest reproduce a draw from the stationary law.
        self._start = (_lower_toeplitz(self._polynomial[:-1]) @ start)[:nobs, :nobs].T
        self._in_stretches = start[0, 0] < _LARGEST_GAIN
        length = max(_STRETCH, 2 * order)
        # The number that one path takes: whole stretches.
        self.shocks = -(-nobs // length) * length
        response = signal.lfilter([1.0], self._polynomial, signal.unit_impulse(length))
        # What a stretch owes to its own shocks, and to the p values before it.
        self._from_shocks = np.ascontiguousarray(_lower_toeplitz(response).T)
        self._from_past = _lower_toeplitz(params[::-1]) @ self._from_shocks[:order]
        # What the last p values of a stretch owe to those 1, 2, 4, ... stretches before.
        carry, self._carries = self._from_past[:, -order:], list[FloatArray]()
        while self._in_stretches and 2 ** len(self._carries) * length < nobs:
            if np.abs(carry).max() <= 1e-17:
                break
            self._carries.append(carry)
            carry = carry @ carry

    def __call__(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.filter(rng.standard_normal((size, self.shocks)))

    def filter(self, shocks: FloatArray) -> FloatArray:
        """The paths that these shocks drive; it overwrites them."""
        (order, length), size = self._from_past.shape, len(shocks)
        stretches = self.shocks // length
        first = shocks[:, : len(self._start)]
        first[:] = first @ self._start
        if not self._in_stretches:
            return signal.lfilter([1.0], self._polynomial, shocks[:, : self._nobs], axis=1)
        # The recursion as a few matrix products, which are several times faster than lfilter:
        # filter each stretch from rest, then carry the last p values forward by doubling.
        paths = shocks.reshape(-1, length) @ self._from_shocks
        past = np.zeros((size, stretches, order))
        past[:, 1:] = paths.reshape(size, stretches, length)[:, :-1, -order:]
        for doublings, carry in enumerate(self._carries):
            reach = 2**doublings
            past[:, reach:] += (past.reshape(-1, order) @ carry).reshape(past.shape)[:, :-reach]
        paths += np.matmul(past.reshape(-1, order), self._from_past, out=shocks.reshape(-1, length))
        return paths.reshape(size, -1)[:, : self._nobs]


class UnitPaths:
    """Independent paths of several lengths, side by side in each row."""

    def __init__(self, params: FloatArray, spans: IntArray) -> None:
        self._length, starts = int(spans.sum()), spans.cumsum() - spans
        # Units of nearly one length are drawn together, and cut.
        sizes = np.ceil(4 * np.log2(spans))
        self._groups = []
        for size in np.unique(sizes):
            members = sizes == size
            ages = np.arange(spans[members].max())
            is_used = (ages < spans[members, None]).ravel()
            places = (starts[members, None] + ages).ravel()[is_used]
            self._groups.append((_short_paths(params, len(ages)), members.sum(), is_used, places))

    def __call__(self, rng: np.random.Generator, size: int) -> FloatArray:
        paths = np.empty((size, self._length))
        for draw, count, is_used, places in self._groups:
            drawn = draw(rng, size * count).reshape(size, -1)
            if drawn.shape == paths.shape and len(self._groups) == 1:
                return drawn
            paths[:, places] = drawn[:, is_used]
        return paths


def _short_paths(params: FloatArray, nobs: int) -> Callable[[np.random.Generator, int], FloatArray]:
    """As GaussianPaths, without drawing a whole stretch for a path that is shorter."""
    paths = GaussianPaths(params, nobs)
    if nobs > _SHORT_PATH:
        return paths
    response = paths.filter(np.eye(nobs, paths.shocks))
    return lambda rng, size: rng.standard_normal((size, nobs)) @ response


def _lower_toeplitz(column: FloatArray) -> FloatArray:
    return linalg.toeplitz(column, np.zeros(len(column)))
