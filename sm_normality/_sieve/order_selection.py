"""
The order of the sieve, chosen through statsmodels or in one pass.

It minimises m log v[p] + c p, where v[p] is the residual variance of order p on the m rows that all
orders can use. The penalty c is 2 for AIC, log m for BIC and 2 log log m for Hannan and Quinn's.
One triangular factor of the longest regression gives every v[p], as the regressions are nested.
Mallows' criterion is v[p] / s + 2 p / n. Here s = 2 pi exp(gamma + mean(log periodogram)) is Davis
and Jones's (1968) estimate of the innovation variance, and gamma is Euler's constant.
"""

import math
from typing import Any

import numpy as np
from statsmodels.tsa.ar_model import ar_select_order

from .._statistics.memory import periodogram
from .._typing import FloatArray
from .autoregression import lag_triangle

CRITERIA = ("aic", "bic", "hqic", "mallows")


def default_max_order(nobs: int) -> int:
    """Psaradakis and Vávra's (2017) bound, or a quarter of a short series."""
    return max(1, min(math.floor(math.log(nobs) ** 2), nobs // 4))


def one_pass_variances(z: FloatArray, max_order: int) -> FloatArray:
    """Residual variances of orders 1 to `max_order` on their common sample."""
    explained = lag_triangle(z, max_order)[1:, -1] ** 2
    return explained[::-1].cumsum()[::-1] / (len(z) - max_order)


def statsmodels_variances(z: FloatArray, max_order: int) -> FloatArray:
    """The same variances, read back from the AIC of each of statsmodels' regressions."""
    aic = ar_select_order(z, max_order, ic="aic", trend="n").aic
    orders = np.arange(1, max_order + 1)
    values = np.array([aic[tuple(range(1, order + 1))] for order in orders])
    # That is m (log(2 pi v) + 1) + 2 (p + 1).
    return np.exp((values - 2 * (orders + 1)) / (len(z) - max_order) - 1) / (2 * math.pi)


def penalty(ic: str, rows: Any) -> Any:
    """What a criterion charges for a lag, given each number of rows. Mallows' tends to AIC's."""
    if ic == "bic":
        return np.log(rows)
    return 2 * np.log(np.log(rows)) if ic == "hqic" else 2


def best_order(z: FloatArray, variances: FloatArray, ic: str) -> int:
    """The order, from 1 up, that minimises the criterion."""
    orders, rows = np.arange(1, len(variances) + 1), len(z) - len(variances)
    if ic == "mallows":
        innovation = 2 * math.pi * math.exp(np.euler_gamma + np.log(periodogram(z)[1]).mean())
        scores = variances / innovation + 2 * orders / len(z)
    else:
        scores = rows * np.log(np.maximum(variances, 1e-300)) + penalty(ic, rows) * orders
    return int(scores.argmin()) + 1
