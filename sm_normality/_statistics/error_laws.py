"""
Maximum likelihood for the usual models of errors, fast enough to repeat on each replicate.

The laws are the normal, Student's t, Hansen's (1994) skewed t and the generalised normal. The
variance is constant, or Bollerslev's (1986) GARCH(1, 1).
"""

import math

import numpy as np
from scipy import optimize, signal, special

from .._typing import FloatArray

# The exponents of the generalised normal that are tried.
_EXPONENTS = np.array([2.2, 2.5, 3, 3.5, 4, 5, 6, 8, 12, 20, 40])
# The degrees of freedom that arch allows; and a limit that keeps the scale finite.
_DEGREES, _LARGEST_LOG_SCALE = (2.05, 300), 12
# The grid of `garch_volatility`.
_MEMORIES = (0.0, 0.5, 0.7, 0.8, 0.87, 0.92, 0.95, 0.975)
_SHARES = np.array([0.3, 0.55, 0.75, 0.87, 0.95], np.float32)


def normal_deviance(values: FloatArray) -> float:
    """Minus twice their log likelihood as independent normals."""
    return len(values) * (math.log(2 * math.pi * values.var()) + 1)


def generalised_normal(shocks: FloatArray) -> tuple[float, float, float, float]:
    """
    The log likelihood, exponent, centre and scale of the best with tails lighter than normal.

    Its density is b / (2 s Gamma(1 / b)) exp(-|(x - c) / s|^b). At an exponent b, the likeliest
    scale has s^b = b mean(|x - c|^b). The centre is the mean, as suits b = 2, or the midrange, as
    suits a large b.
    """
    fits, n = [], len(shocks)
    for centre in (shocks.mean(), (shocks.max() + shocks.min()) / 2):
        logs = np.log(np.abs(shocks - centre) + 1e-12)
        for beta in _EXPONENTS:
            scale = (beta * np.exp(beta * logs).mean()) ** (1 / beta)
            loglik = n * (math.log(beta / (2 * scale)) - special.gammaln(1 / beta) - 1 / beta)
            fits.append((loglik, beta, centre, scale))
    return max(fits)


def student_loglik(shocks: FloatArray, is_skewed: bool) -> float:
    """
    The greatest log likelihood of a t, or of a skewed t.

    Hansen's skewed t is a t with the scale s exp(tilt) above its mode, and s exp(-tilt) below it.
    """
    nobs = len(shocks)

    def loss(params: FloatArray) -> tuple[float, FloatArray]:
        mode, log_scale, tilt, log_degrees = params
        degrees, sides = math.exp(log_degrees), np.sign(shocks - mode)
        inverse = np.exp(-log_scale - tilt * sides)
        scores = (shocks - mode) * inverse
        squares = scores**2
        logs, weights = np.log1p(squares / degrees).mean(), (degrees + 1) / (degrees + squares)
        constant = special.betaln(degrees / 2, 0.5) + log_degrees / 2 + math.log(math.cosh(tilt))
        pull = weights * squares
        of_constant = (special.digamma(degrees / 2) - special.digamma((degrees + 1) / 2)) / 2
        gradient = [
            -np.mean(weights * scores * inverse),
            1 - pull.mean(),
            math.tanh(tilt) - np.mean(pull * sides),
            degrees * (of_constant + logs / 2) + (1 - pull.mean()) / 2,
        ]
        return constant + log_scale + (degrees + 1) / 2 * logs, np.array(gradient)

    tilts = (-3.0, 3.0) if is_skewed else (0.0, 0.0)
    bounds = [(None, None), (-_LARGEST_LOG_SCALE, _LARGEST_LOG_SCALE), tilts, np.log(_DEGREES)]
    start = [np.median(shocks), math.log(0.8 * shocks.std()), 0.0, math.log(6)]
    found = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=0.01 / nobs
    )
    return -nobs * float(found.fun)


def garch_volatility(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """
    Each row's volatility, and its (alpha, beta), by Gaussian likelihood over a grid.

    The variance h[t] = omega + alpha x[t - 1]^2 + beta h[t - 1] is written as
    (1 - share) + share m[t], where m is an exponential average of past squares with the memory
    beta. Then alpha is share (1 - beta), and one filter serves every share.
    """
    squares = (x**2 / (x**2).mean(axis=1, keepdims=True)).astype(np.float32)
    lowest, params = np.full(len(x), np.inf), np.zeros((len(x), 2))
    variances = np.ones_like(squares)
    for memory in _MEMORIES:
        weights = np.array([[0, 1 - memory], [1, -memory]], np.float32)
        average = signal.lfilter(*weights, squares, zi=np.ones((len(x), 1), np.float32))[0]
        for share in _SHARES:
            trial = share * average + (1 - share)
            deviance = np.log((squares / trial).mean(axis=1)) + np.log(trial).mean(axis=1)
            better = deviance < lowest
            lowest[better], variances[better] = deviance[better], trial[better]
            params[better] = share * (1 - memory), memory
    return np.sqrt(variances.astype(float)), params
