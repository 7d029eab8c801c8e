"""
The papers' fit for many unbroken series at once, and the autocorrelations that it implies.

One Cholesky factor of each series' lagged cross products gives the residual variance of every
order, for the criterion of `order_selection`. The autocovariances are the inverse Fourier transform
of the spectrum, 1 / |1 - sum(a[k] exp(-i k w))|^2 (Wiener-Khinchin).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._typing import BoolArray, FloatArray, IntArray
from .autoregression import PREDICTABLE, lag_gram, least_squares
from .order_selection import penalty

# Most autocorrelations have fallen below that within this reach, which then gives every digit.
_SHORT_REACH, _FADED = 256, 1e-11
# Others are followed this far, and further only where the last still exceed that.
_USUAL_REACH, _LASTING = 8192, 0.01
# A partial autocorrelation nearer to 1 is left to the fit of one series, which has more digits.
_STATIONARY = 1 - 1e-9


@dataclass(frozen=True)
class BatchFit:
    """One row a series; `params` is 0 beyond each order."""

    params: FloatArray
    orders: IntArray
    variances: FloatArray
    is_predictable: BoolArray
    # False where the fit is explosive or nearly exact.
    is_sound: BoolArray


def fit_batch(z: FloatArray, lengths: IntArray, largest: IntArray, ic: str | None) -> BatchFit:
    """Rows are 0 beyond their `lengths`. With no criterion, each order is the row's `largest`."""
    orders, is_sound = largest.copy(), np.empty(len(z), bool)
    for order in np.unique(largest).tolist():
        rows = np.flatnonzero(largest == order)
        nobs = lengths[rows, None]
        gram = lag_gram(z[rows], order, lengths[rows], value_last=True)
        np.einsum("mii->mi", gram)[:] += 1e-13 * nobs
        factor = np.linalg.cholesky(gram)
        is_sound[rows] = (np.einsum("mii->mi", factor) ** 2 > PREDICTABLE * nobs).all(axis=1)
        if ic is not None:
            sums, used = (factor[:, -1, :0:-1] ** 2).cumsum(axis=1)[:, ::-1], nobs - order
            scores = used * np.log(sums) + penalty(ic, used) * np.arange(order)
            orders[rows] = 1 + scores.argmin(axis=1)
    params, variances = np.zeros((len(z), orders.max())), np.ones(len(z))
    for order in np.unique(orders[is_sound]).tolist():
        chosen = is_sound & (orders == order)
        params[chosen, :order], variances[chosen] = least_squares(z[chosen], order, lengths[chosen])
    return BatchFit(params, orders, variances, ~is_sound, is_sound & are_stationary(params))


def are_stationary(params: FloatArray) -> BoolArray:
    """Which rows clearly are."""
    found = np.ones(len(params), bool)
    by_lag = np.ascontiguousarray(params.T)
    for k in range(len(by_lag) - 1, -1, -1):
        found &= np.abs(by_lag[k]) < _STATIONARY
        reflection = np.where(found, by_lag[k], 0)
        by_lag = (by_lag[:k] + reflection * by_lag[:k][::-1]) / (1 - reflection**2)
    return found


def implied_autocorrelations(
    params: FloatArray, nobs: int
) -> Iterator[tuple[IntArray, FloatArray]]:
    """
    Of each row's process, from lag 1: to lag n - 1, or as far as they last.

    It gives those rows together whose autocorrelations are followed equally far.
    """
    rows = np.arange(len(params))
    if nobs > _SHORT_REACH:
        # Beyond a reach, a spectrum of twice that many frequencies folds the lags back.
        rho = _from_spectrum(params, _SHORT_REACH, 2 * _SHORT_REACH)
        is_short = ~params[:, _SHORT_REACH // 8 :].any(axis=1)
        has_faded = is_short & (np.abs(rho[:, -_SHORT_REACH // 8 :]).max(axis=1) < _FADED)
        if has_faded.any():
            yield rows[has_faded], rho[has_faded]
        rows = rows[~has_faded]
    if nobs > _USUAL_REACH and len(rows):
        frequencies = 4 * power_of_two(max(_USUAL_REACH, params.shape[1]))
        rho = _from_spectrum(params[rows], _USUAL_REACH, frequencies)
        is_lasting = np.abs(rho[:, -1000:]).max(axis=1) > _LASTING
        if not is_lasting.all():
            yield rows[~is_lasting], rho[~is_lasting]
        rows = rows[is_lasting]
    if len(rows):
        yield rows, _from_spectrum(params[rows], nobs, 4 * power_of_two(nobs))


def power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


def _from_spectrum(params: FloatArray, lags: int, frequencies: int) -> FloatArray:
    response = fft.rfft(np.column_stack([np.ones(len(params)), -params]), frequencies)
    spectrum = 1 / np.maximum(response.real**2 + response.imag**2, 1e-30)
    covariances = fft.irfft(spectrum, frequencies)
    return covariances[:, 1:lags] / covariances[:, :1]
