"""Least squares, stationarity and simulation for autoregressions without a constant."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg, signal

from .._typing import FloatArray

# Above this order, convolution by FFT is faster than the recursion.
_LONGEST_RECURSION = 12


def lag_gram(x: FloatArray, order: int) -> FloatArray:
    """
    Cross products of lags 0 to `order` of each row, over their common sample.

    A step down a diagonal shifts the sum by one period, so only the first row of the
    matrix needs a pass over the data, and no lag matrix is built.
    """
    m, n = x.shape
    first = np.einsum("mt,mkt->mk", x[:, order:], sliding_window_view(x, n - order, axis=1))
    ends = np.zeros((2, m, 2 * order))
    ends[0, :, :order], ends[1, :, :order] = x[:, :order][:, ::-1], x[:, n - order :][:, ::-1]
    products = ends[:, :, :order, None] * sliding_window_view(ends, order + 1, axis=2)
    diagonals = np.concatenate([first[:, None, ::-1], products[0] - products[1]], axis=1)
    i, j = np.arange(order + 1)[:, None], np.arange(order + 1)
    return diagonals.cumsum(axis=1)[:, np.minimum(i, j), np.abs(i - j)]


def lag_triangle(x: FloatArray, order: int) -> FloatArray:
    """The R of a QR factorisation of the matrix (lag 1, ..., lag `order`, x)."""
    columns = np.roll(np.arange(order + 1), -1)
    gram = lag_gram(x[None], order)[0][columns][:, columns]
    try:
        triangle = np.linalg.cholesky(gram).T
        if triangle.diagonal().min() ** 2 > 1e-6 * gram[0, 0]:
            return triangle
    except np.linalg.LinAlgError:
        pass
    # Cross products lose too many digits on a very predictable series; factorise it in pieces.
    windows = sliding_window_view(x, order + 1)
    triangle = np.empty((0, order + 1))
    for start in range(0, len(windows), 8192):
        piece = windows[start : start + 8192, order - columns]
        triangle = np.linalg.qr(np.vstack([triangle, piece]), mode="r")
    return triangle


def refitted_residuals(x: FloatArray, order: int) -> FloatArray:
    """Residuals of a least-squares autoregression fitted to each row, once demeaned."""
    x = x - x.mean(axis=1, keepdims=True)
    gram = lag_gram(x, order)
    try:
        params = np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])
    except np.linalg.LinAlgError:
        params = np.linalg.pinv(gram[:, 1:, 1:]) @ gram[:, 1:, :1]
    lags = sliding_window_view(x[:, :-1], x.shape[1] - order, axis=1)
    return x[:, order:] - np.einsum("mk,mkt->mt", params[:, ::-1, 0], lags)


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
        self._order, self._nobs = min(len(params), nobs), nobs
        self._polynomial = np.concatenate([[1.0], -params])
        # Shocks that make a filter at rest reproduce a draw from the stationary law.
        shocks = np.tril(linalg.toeplitz(self._polynomial[:-1])) @ start
        self._start = shocks[: self._order, : self._order].T
        self._response: np.ndarray | None = None
        if self._order > _LONGEST_RECURSION:
            response = self._impulse_response()
            self._length = fft.next_fast_len(nobs + len(response), real=True)
            self._response = fft.rfft(response, self._length)

    def _impulse_response(self) -> FloatArray:
        """Up to where it falls below rounding error."""
        length = 256
        while True:
            length = min(2 * length, self._nobs)
            response = signal.lfilter([1.0], self._polynomial, signal.unit_impulse(length))
            last = np.flatnonzero(np.abs(response) > 1e-17)[-1]
            if length == self._nobs or last + self._order < length - 1:
                return response[: last + 1]

    def __call__(self, rng: np.random.Generator, size: int) -> FloatArray:
        shocks = rng.standard_normal((size, self._nobs))
        shocks[:, : self._order] = shocks[:, : self._order] @ self._start
        if self._response is None:
            return signal.lfilter([1.0], self._polynomial, shocks, axis=1)
        spectrum = fft.rfft(shocks, self._length)
        spectrum *= self._response
        return fft.irfft(spectrum, self._length, overwrite_x=True)[:, : self._nobs]
