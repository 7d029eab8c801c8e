"""The papers' fit for many unbroken series at once, and the autocorrelations that it implies."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._typing import BoolArray, FloatArray, IntArray
from .autoregression import PREDICTABLE, lag_gram, least_squares
from .order_selection import penalty

# Autocorrelations are followed this far, and further only where the last still exceed that.
_USUAL_REACH, _LASTING = 8192, 0.01
# A partial autocorrelation nearer to 1 is left to the fit of one series, which has more digits.
_STATIONARY = 1 - 1e-9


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
    gram = np.roll(lag_gram(z, largest), -1, axis=(1, 2))
    np.einsum("mii->mi", gram)[:] += 1e-13 * n
    factor = np.linalg.cholesky(gram)
    is_sound = np.einsum("mii->mi", factor).min(axis=1) ** 2 > PREDICTABLE * n
    if ic is not None:
        sums = (factor[:, -1, :0:-1] ** 2).cumsum(axis=1)[:, ::-1]
        rows = n - largest
        orders = 1 + (rows * np.log(sums) + penalty(ic, rows) * np.arange(largest)).argmin(axis=1)
    params, variances = np.zeros((count, orders.max())), np.ones(count)
    for order in np.unique(orders[is_sound]):
        chosen = is_sound & (orders == order)
        params[chosen, :order], variances[chosen] = least_squares(z[chosen], order)
    return BatchFit(params, orders, variances, is_sound & _are_stationary(params))


def _are_stationary(params: FloatArray) -> BoolArray:
    found = np.ones(len(params), bool)
    for k in range(params.shape[1] - 1, -1, -1):
        found &= np.abs(params[:, k]) < _STATIONARY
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

    rho = from_spectrum(params, min(nobs, _USUAL_REACH))
    lasting = np.abs(rho[:, -1000:]).max(axis=1) > _LASTING
    if nobs <= _USUAL_REACH or not lasting.any():
        return rho
    rho = np.pad(rho, ((0, 0), (0, nobs - _USUAL_REACH)))
    rho[lasting] = from_spectrum(params[lasting], nobs)
    return rho
