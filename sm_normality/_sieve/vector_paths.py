"""
Stationary Gaussian paths of a vector autoregression.

In companion form it is s[t] = F s[t - 1] + e[t]. The first state is drawn from the stationary
covariance G, which solves the Lyapunov equation G = F G F' + cov(e), so no burn-in is needed.
"""

import numpy as np

from .._statistics.matrices import square_root
from .._typing import FloatArray

# Values that one matrix product takes from shocks to a path.
_BLOCK = 32


def companion(params: FloatArray) -> FloatArray:
    """Moves the last rows, newest first, one period on. `params` is (lags, p, p)."""
    order, p, _ = params.shape
    matrix = np.eye(order * p, k=-p)
    matrix[:p] = np.hstack(list(params))
    return matrix


def largest_root(params: FloatArray) -> float:
    """The process is stationary if this is below 1."""
    return float(np.abs(np.linalg.eigvals(companion(params))).max()) if len(params) else 0.0


def state_covariance(transition: FloatArray, noise: FloatArray) -> FloatArray:
    """The stationary covariance, by doubling, which stays positive definite near a unit root."""
    covariance = np.zeros_like(transition)
    covariance[: len(noise), : len(noise)] = noise
    while np.abs(transition).max() > 1e-9:
        covariance += transition @ covariance @ transition.T
        transition = transition @ transition
    return covariance


class VectorPaths:
    """
    Draws (size, nobs, p) without a loop over time.

    A block of periods is a product with its own shocks plus one with the state before it, and
    those states follow from the blocks' ends by recursive doubling.
    """

    def __init__(self, params: FloatArray, root: FloatArray, nobs: int) -> None:
        """`root` times its transpose is the covariance of the shocks."""
        order, p = len(params), len(root)
        self._nobs, self._root, self._has_lags = nobs, root, order > 0
        if not order:
            return
        span, transition = max(order, -(-_BLOCK // p)), companion(params)
        self._start = square_root(state_covariance(transition, root @ root.T)).T
        powers = [np.eye(order * p)[:p]]
        for _ in range(span):
            powers.append(powers[-1] @ transition)
        responses = np.hstack([(power[:, :p] @ root).T for power in powers[:-1]])
        self._from_shocks = np.zeros((span * p, span * p))
        for t in range(span):
            self._from_shocks[t * p : (t + 1) * p, t * p :] = responses[:, : (span - t) * p]
        self._from_state = np.hstack([power.T for power in powers[1:]])
        self._state = np.arange(span * p).reshape(span, p)[::-1][:order].ravel()
        self._blocks = -(-nobs // span)
        self._leaps = [self._from_state[:, self._state]]
        while 2 ** len(self._leaps) < self._blocks and np.abs(self._leaps[-1]).max() > 1e-9:
            self._leaps.append(self._leaps[-1] @ self._leaps[-1])

    def __call__(self, rng: np.random.Generator, size: int) -> FloatArray:
        p = len(self._root)
        if not self._has_lags:
            return (rng.standard_normal((size * self._nobs, p)) @ self._root.T).reshape(size, -1, p)
        width, known = len(self._from_shocks), len(self._state)
        # One replicate's numbers follow one another, so a run that stops early draws the same.
        noise = rng.standard_normal((size, known + self._blocks * width))
        paths = noise[:, known:].reshape(size, -1, width) @ self._from_shocks
        first = noise[:, None, :known] @ self._start
        states = np.concatenate([first, paths[:, :-1, self._state]], axis=1)
        for doubling, leap in enumerate(self._leaps):
            states[:, 2**doubling :] += states[:, : -(2**doubling)] @ leap
        paths += states @ self._from_state
        return paths.reshape(size, -1, p)[:, : self._nobs]
