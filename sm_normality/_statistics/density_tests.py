"""Berkowitz's (2001) and Knüppel's (2015) tests of normal scores, with their degrees of freedom."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from .._typing import FloatArray
from .long_run import lag_sums

_NEAR_ONE = 1 - 1e-8


def berkowitz(z: FloatArray, horizon: int) -> tuple[float, int]:
    """The likelihood ratio of an exact AR(1). Beyond one step its autocorrelation stays free."""
    free = _greatest(lambda rho: _log_likelihood(z, rho, is_standard=False))
    if horizon == 1:
        return 2 * (free - _log_likelihood(z, 0.0, is_standard=True)), 3
    return 2 * (free - _greatest(lambda rho: _log_likelihood(z, rho, is_standard=True))), 2


def _log_likelihood(z: FloatArray, rho: float, is_standard: bool) -> float:
    """With a mean of 0 and a variance of 1, or else with the likeliest."""
    n, root = len(z), math.sqrt(1 - rho**2)
    shocks, variance = np.append(root * z[0], z[1:] - rho * z[:-1]), root**2
    if not is_standard:
        constant = np.append(root, np.full(n - 1, 1 - rho))
        shocks = shocks - constant * (constant @ shocks) / (constant @ constant)
        variance = max(shocks @ shocks / n, 1e-300)
    return math.log(root) - (n * math.log(variance) + shocks @ shocks / variance) / 2


def _greatest(of_rho: Callable[[float], float]) -> float:
    bounds, options = (-_NEAR_ONE, _NEAR_ONE), {"xatol": 1e-9}
    return -optimize.minimize_scalar(lambda rho: -of_rho(rho), None, bounds, options=options).fun


def knuppel(z: FloatArray, horizon: int) -> tuple[float, int]:
    """The first four raw moments of the standardised PITs, odd and even apart."""
    v = math.sqrt(12) * (special.ndtr(z) - 0.5)
    statistic = 0.0
    for block in (np.stack([v, v**3]), np.stack([v**2 - 1, v**4 - 9 / 5])):
        mean = block.mean(axis=1)
        statistic += len(z) * mean @ np.linalg.pinv(_quadratic_spectral(block)) @ mean
    return float(statistic), 4


def _quadratic_spectral(pair: FloatArray) -> FloatArray:
    """The long-run covariance of two series about zero."""
    n = pair.shape[1]
    x = 6 * np.pi / 5 * np.arange(1, n) / _bandwidth(pair)
    weights = np.append(1, 2 * 3 / x**2 * (np.sin(x) / x - np.cos(x)))
    first, second, both = lag_sums(np.stack([*pair, pair.sum(axis=0)]), n - 1) @ weights / n
    cross = (both - first - second) / 2
    return np.array([[first, cross], [cross, second]])


def _bandwidth(series: FloatArray) -> int:
    """Andrews' (1991), from an AR(1) about zero for each series, rounded up."""
    now, before = series[:, 1:], series[:, :-1]
    rho = (now * before).sum(axis=1) / np.maximum((before**2).sum(axis=1), 1e-300)
    rho = np.clip(rho, -0.999, 0.999)
    weights = ((now - rho[:, None] * before) ** 2).mean(axis=1) ** 2 / (1 - rho) ** 4 + 1e-300
    alpha = np.average(4 * rho**2 / (1 - rho) ** 4, weights=weights)
    return max(math.ceil(1.3221 * (alpha * series.shape[1]) ** 0.2), 1)


PEERS = {"berkowitz": berkowitz, "knuppel": knuppel}
