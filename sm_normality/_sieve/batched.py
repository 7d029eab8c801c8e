"""The papers' fit for many unbroken series at once, and which of them need a closer look."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._statistics.batch import Batch, row_dot
from .._typing import BoolArray, FloatArray, IntArray
from .autoregression import lag_gram
from .order_selection import penalty
from .seasons import LONGEST_SEASON, RECENT, lag_sums


@dataclass(frozen=True)
class BatchFit:
    """One row a series; `params` is 0 beyond each order."""

    params: FloatArray
    orders: IntArray
    variances: FloatArray
    # False where the fit is explosive or nearly exact.
    is_sound: BoolArray


def fit_batch(z: FloatArray, largest: int, ic: str | None) -> BatchFit:
    """With no criterion, the order is `largest`."""
    (count, n), orders = z.shape, np.full(len(z), largest)
    gram = np.roll(lag_gram(z, largest), -1, axis=(1, 2)) + 1e-13 * n * np.eye(largest + 1)
    factor = np.linalg.cholesky(gram)
    is_sound = np.einsum("mii->mi", factor).min(axis=1) ** 2 > 1e-6 * n
    if ic is not None:
        sums = (factor[:, -1, :0:-1] ** 2).cumsum(axis=1)[:, ::-1]
        rows = n - largest
        orders = 1 + (rows * np.log(sums) + penalty(ic, rows) * np.arange(largest)).argmin(axis=1)
    params, variances = np.zeros((count, orders.max())), np.empty(count)
    for order in np.unique(orders):
        chosen = orders == order
        params[chosen, :order], variances[chosen] = _least_squares(z[chosen], order)
    return BatchFit(params, orders, variances, is_sound & _are_stationary(params))


def _least_squares(z: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    gram, n = lag_gram(z, order), z.shape[1]
    params = np.linalg.solve(gram[:, 1:, 1:] + 1e-13 * n * np.eye(order), gram[:, 1:, :1])[..., 0]
    return np.asarray(params, float), (gram[:, 0, 0] - row_dot(params, gram[:, 0, 1:])) / (
        n - order
    )


def _are_stationary(params: FloatArray) -> BoolArray:
    found = np.ones(len(params), bool)
    for k in range(params.shape[1] - 1, -1, -1):
        found &= np.abs(params[:, k]) < 1 - 1e-9
        reflection = np.where(found, params[:, k], 0)[:, None]
        params = (params[:, :k] + reflection * params[:, :k][:, ::-1]) / (1 - reflection**2)
    return found


def implied_autocorrelations(params: FloatArray, nobs: int) -> FloatArray:
    """Of each row's process, from lag 1: to lag n - 1, or as far as they last."""

    def from_spectrum(params: FloatArray, lags: int) -> FloatArray:
        length = 1 << math.ceil(math.log2(4 * max(lags, params.shape[1])))
        response = fft.rfft(np.column_stack([np.ones(len(params)), -params]), length)
        covariances = fft.irfft(1 / np.maximum(response.real**2 + response.imag**2, 1e-30), length)
        return covariances[:, 1:lags] / covariances[:, :1]

    rho = from_spectrum(params, min(nobs, 8192))
    lasting = np.abs(rho[:, -1000:]).max(axis=1) > 0.01
    if nobs <= 8192 or not lasting.any():
        return rho
    rho = np.pad(rho, ((0, 0), (0, nobs - 8192)))
    rho[lasting] = from_spectrum(params[lasting], nobs)
    return rho


def may_be_seasonal(z: FloatArray, suggested: tuple[int, ...]) -> BoolArray:
    """A looser and quicker form of the search in `seasons`."""
    z = z[:, -RECENT:]
    params = _least_squares(z, 2)[0]
    errors = z[:, 2:] - params[:, :1] * z[:, 1:-1] - params[:, 1:] * z[:, :-2]
    limit = 2 * np.abs(errors).mean(axis=1, keepdims=True)
    errors = errors.clip(-limit, limit)
    errors -= errors.mean(axis=1, keepdims=True)
    sums = lag_sums(errors, min(z.shape[1] // 2, LONGEST_SEASON))
    pairs = errors.shape[1] - np.arange(sums.shape[1])
    scores = np.full(len(pairs), 4.2)
    scores[[period for period in suggested if period < len(pairs)]] = 3
    limits = np.maximum(np.tanh(scores / np.sqrt(np.maximum(pairs - 8, 1e-9))), 0.18)
    return (sums > sums[:, :1] * limits * pairs / pairs[0])[:, 3:].any(axis=1)


def may_hold_a_wave(z: FloatArray) -> BoolArray:
    """Whether the spectrum has a sharp peak, large enough to move the kurtosis."""
    n, found = z.shape[1], np.zeros(len(z), bool)
    spectrum = fft.rfft(z, fft.next_fast_len(2 * n, real=True))
    power = spectrum.real**2 + spectrum.imag**2
    peaks, heights = 5 + power[:, 5:].argmax(axis=1), power[:, 5:].max(axis=1)
    for i in np.flatnonzero((2 * heights / n**2) ** 4 * n > 1):
        found[i] = heights[i] > 15 * np.median(power[i, max(peaks[i] - 16, 1) : peaks[i] + 17])
    return found


def finest_felt(nobs: int) -> float:
    """The finest grid, in standard deviations, that moves a distance statistic."""
    return 0.7 / math.sqrt(nobs)


def may_be_rounded(batch: Batch) -> BoolArray:
    """Whether the middle values are either tied or one step apart, on a grid that matters here."""
    n = batch.nobs
    gaps = np.diff(batch.sorted[:, n // 8 : n - n // 8])
    widest = gaps.max(axis=1, keepdims=True)
    between = ((gaps > 0.15 * widest) & (gaps < 0.4 * widest)).any(axis=1)
    return (widest[:, 0] > finest_felt(n)) & ~between
