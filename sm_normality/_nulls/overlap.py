"""
The dependence of a calibrated forecaster's scores.

A short series says little about it: errors 12 steps ahead overlap, so 50 of them are worth four.
Replicates are therefore drawn from many processes, each as often as the scores make it likely.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, linalg, signal

from .._claims.forms import LONGEST_PATH
from .._inputs.timing import Timing
from .._statistics.calibration import Studentiser
from .._statistics.cells import CORRELATIONS, Cells
from .._statistics.long_run import lag_sums
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .simulation import Draw, Simulation
from .steps import Gaps

# An ideal error h steps ahead weights its last shocks by 1, a, a d, a d^2 and so on. That covers
# random walks, AR(1), ARMA(1, 1) and exponential smoothing; values above 1 are for trends.
_FIRST_WEIGHTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.25, 1.5, 2)
_DECAYS = (0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 1, 1.1)
# Forecasts made every few periods overlap less; so many such windows are tried.
_SHORTER_WINDOWS = 12
# A forecaster can be calibrated without being ideal: its scores are an AR(1), or one plus noise.
_ROOTS = (-0.8, -0.6, -0.4, -0.2, 0.1, 0.2, 0.3, 0.4)
_SLOW_ROOTS = (0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.99)
_SLOW_SHARES = (0.15, 0.3, 0.5, 0.75)
# Prior odds: of all those against the ideal processes, and of an unusual process against others.
_NOT_IDEAL, _UNUSUAL = 0.05, 0.37
# Those of one origin, once the forecasts are seen to widen from row to row.
_ONE_ORIGIN = 50
# Such widths never shrink, but for rounding, and those of rolling forecasts wander. Widths that are
# estimated, as from draws, may stray from a usual curve by the second share if they grow further.
_ROUNDING, _NOISE = 1e-3, 0.12
LEAST_GROWTH, _GROWTH_DESPITE_NOISE = 1.02, 1.6
# Paths of few draws have singular correlations.
_RIDGE = 1e-10
# A longer series is judged in pieces of this length, or of so many horizons.
_PIECE, _HORIZONS_IN_A_PIECE = 1024, 8
# The processes that stand for all, and the correlation at which they are cut off.
_DRAWN, _NEGLIGIBLE = 32, 1e-3
# Cosines estimate a long-run variance while their mean power is within this log ratio of it.
_FLAT, _FEWEST_COSINES, _MOST_COSINES = 0.25, 3, 128
# A moving average has no power at some frequencies, where any rounding would rule it out.
_LEAST_POWER = 1e-4
# A weaker correlation, once cubed, changes nothing in the variance of a skewness.
_WEAK = 0.05


@dataclass(frozen=True, eq=False)
class Overlapping(Stored):
    """Standard normal paths, each with one of these rows of autocorrelations, at these odds."""

    correlations: FloatArray
    shares: FloatArray
    nobs: int
    label = "calibrated forecasts"
    is_independent = False
    in_words = (
        "a sequence of standard normal scores with an autocorrelation that the data make likely"
    )

    def sampler(self) -> Draw:
        memory = self.correlations.shape[1] - 1
        if not memory:
            return lambda rng, size: rng.standard_normal((size, self.nobs))
        # The paths are periodic, so they run on until their ends are unrelated.
        half = fft.next_fast_len((self.nobs + memory + 1) // 2, real=True)
        padded = np.pad(self.correlations, ((0, 0), (0, half - memory)))
        power = np.maximum(fft.dct(padded, type=1), 0)
        power /= fft.idct(power, type=1)[:, :1]
        # The first and last coefficients are real, and so have half of the shocks.
        power[:, [0, -1]] *= 2
        gains, ends = np.sqrt(half * power), self.shares.cumsum()[:-1]

        def draw(rng: np.random.Generator, size: int) -> FloatArray:
            shocks = rng.standard_normal((size, 2 * half + 2)).view(complex)
            shocks *= gains[ends.searchsorted(rng.random(size))]
            return fft.irfft(shocks, overwrite_x=True)[:, : self.nobs]

        return draw


class OneOrigin(Stored):
    """The standardised errors of steps from one origin, each of which loads on earlier shocks."""

    label = "errors from one origin"
    is_independent = False
    in_words = "a sequence of standard normal scores whose errors accumulate from step to step"

    @property
    def loadings(self) -> FloatArray:
        """Of each step on each shock."""
        raise NotImplementedError

    @property
    def nobs(self) -> int:
        return len(self.loadings)

    def sampler(self) -> Draw:
        loadings = self.loadings.T
        return lambda rng, size: rng.standard_normal((size, len(loadings))) @ loadings


@dataclass(frozen=True, eq=False)
class Accumulating(OneOrigin):
    """Steps 1, 2, ..., whose shocks have the `weights` that the forecast's widths imply."""

    weights: FloatArray

    @cached_property
    def loadings(self) -> FloatArray:
        response = linalg.toeplitz(self.weights, np.zeros(len(self.weights)))
        return response / np.sqrt(np.cumsum(self.weights**2))[:, None]


@dataclass(frozen=True, eq=False)
class DeclaredPath(OneOrigin):
    """Steps whose `correlations` the forecast gave."""

    correlations: FloatArray

    @cached_property
    def loadings(self) -> FloatArray:
        return linalg.cholesky(self.correlations + _RIDGE * np.eye(len(self.correlations)), True)


@dataclass(frozen=True)
class Steps:
    """If the forecasts are from one origin, or may be: its errors, and the steps tested."""

    path: OneOrigin
    tested: IntArray


def shock_weights(widths: FloatArray) -> FloatArray | None:
    """Each step from one origin adds a shock to the variance. None unless the widths grow so."""
    if len(widths) > LONGEST_PATH or not (widths > 0).all():
        return None
    rising = np.maximum.accumulate(widths) / widths[0]
    if (widths / widths[0] > (1 - _ROUNDING) * rising).all():
        return np.sqrt(np.diff(rising**2, prepend=0)) if rising[-1] > LEAST_GROWTH else None
    usual = np.array(_usual_weights(len(widths))[0])
    curves = np.log(np.cumsum(usual**2, axis=1)) / 2
    misfits = (np.log(widths) - curves).std(axis=1)
    best = misfits.argmin()
    is_clear = misfits[best] < _NOISE and curves[best, -1] > np.log(_GROWTH_DESPITE_NOISE)
    return usual[best] if is_clear else None


def fit_overlap(
    scores: FloatArray, timing: Timing, horizon: int, cells: Cells | None, steps: Steps | None
) -> tuple[Simulation, Studentiser]:
    """The null of these expected scores, and how to studentise them and its replicates."""
    pieces = max(timing.length // max(_PIECE, _HORIZONS_IN_A_PIECE * horizon), 1)
    length, nobs = timing.length // pieces, len(scores)
    present = timing.spread(np.ones(nobs))[: pieces * length].reshape(pieces, length)
    centred = timing.spread(scores - scores.mean())[: pieces * length].reshape(pieces, length)
    attenuation = None if cells is None else cells.attenuation()
    correlations, prior, power = _candidates(length, min(horizon, length))
    if attenuation is not None or timing.gaps:
        pairs = lag_sums(present, length - 1).mean(axis=0) / np.arange(length, 0, -1)
        power = _cosine_power(_attenuated(correlations, attenuation) * pairs)
    if steps is not None:
        path = steps.path
        loadings = timing.spread(path.loadings[steps.tested].T).T
        seen = _attenuated(loadings @ loadings.T, attenuation)
        own = np.maximum(fft.dctn(seen, norm="ortho").diagonal(), _LEAST_POWER)
        odds = _posterior(centred, scores, np.vstack([power, own]), np.append(prior, _ONE_ORIGIN))
        if odds[-1] > 0.5 or isinstance(path, DeclaredPath):
            simulation = Simulation(path, (Gaps(steps.tested, is_told=False),))
            return simulation, _studentiser(nobs, own, nobs, nobs)
    posterior = _posterior(centred, scores, power, prior)
    # Evenly through the posterior, in order of persistence, so that the choice needs no seed.
    order = np.argsort(power[:, 0], kind="stable")
    drawn = order[posterior[order].cumsum().searchsorted((np.arange(_DRAWN) + 0.5) / _DRAWN)]
    chosen, counts = np.unique(drawn, return_counts=True)
    memory = _last_above(np.abs(correlations[chosen]).max(axis=0), _NEGLIGIBLE)
    process = Overlapping(correlations[chosen, : memory + 1], counts / _DRAWN, timing.length)
    lags = max(_last_above(np.abs(posterior @ correlations), _WEAK), horizon - 1)
    studentiser = _studentiser(nobs, np.exp(posterior @ np.log(power)), horizon, lags)
    return Simulation(process).then(Gaps(timing.positions) if timing.gaps else None), studentiser


def _last_above(values: FloatArray, least: float) -> int:
    return int(np.flatnonzero(values > least)[-1])


def _studentiser(nobs: int, power: FloatArray, horizon: int, lags: int) -> Studentiser:
    ratios = np.cumsum(power[1:]) / np.arange(1, len(power)) / power[0]
    flat = np.append(np.abs(np.log(ratios)) > _FLAT, True).argmax() * nobs / len(power)
    # The power is only as flat as the candidates are, so the band must narrow as n grows.
    level = int(max(min(flat, nobs ** (2 / 3), _MOST_COSINES), _FEWEST_COSINES))
    squares = max(min(level, nobs // horizon), _FEWEST_COSINES)
    return Studentiser(nobs, level, squares, min(lags, nobs // 3))


def _attenuated(correlations: FloatArray, attenuation: FloatArray | None) -> FloatArray:
    if attenuation is None:
        return correlations
    return np.interp(correlations, CORRELATIONS, attenuation)


def _posterior(
    pieces: FloatArray, scores: FloatArray, power: FloatArray, prior: FloatArray
) -> FloatArray:
    """By Whittle's likelihood of the cosine coefficients, which ignores the mean and the scale."""
    centred = scores - scores.mean()
    if np.ptp(scores) < 1e-9:
        return prior / prior.sum()
    found = (fft.dct(pieces, norm="ortho")[:, 1:] ** 2).mean(axis=0) + 1e-300
    misfit = np.log(power[:, 1:]).mean(axis=1) + np.log((found / power[:, 1:]).mean(axis=1))
    # A few large scores give every coefficient the same news, which must not count many times.
    trust = min(3 * np.mean(centred**2) ** 2 / np.mean(centred**4), 1)
    cost = trust * (len(scores) - 1) * misfit / 2 - np.log(prior)
    odds = np.exp(cost.min() - cost)
    return odds / odds.sum()


def _cosine_power(correlations: FloatArray) -> FloatArray:
    """The variance of each DCT-II coefficient of a series as long as a row of autocorrelations."""
    n = correlations.shape[1]
    tapered = fft.rfft(correlations * (1 - np.arange(n) / n), 2 * n).real[:, :n]
    power = 2 * tapered - correlations[:, :1]
    ends = fft.rfft(correlations, 2 * n).imag[:, 1:n] / np.sin(np.pi * np.arange(1, n) / n)
    power[:, 1:] += 2 * ends / n
    return np.maximum(power, _LEAST_POWER)


@lru_cache(maxsize=16)
def _candidates(length: int, horizon: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Their autocorrelations, prior odds and `_cosine_power`."""
    ideal, ideal_odds = _ideal(length, horizon)
    # Too little dependence makes a test reject wrongly, so the prior leans towards more.
    ideal_odds *= 2 * ideal.sum(axis=1) - 1
    lags = np.arange(length)
    pure = np.power.outer([*_ROOTS, *_SLOW_ROOTS], lags)
    noisy = np.vstack([share * pure[len(_ROOTS) :] for share in _SLOW_SHARES])
    noisy[:, 0] = 1
    other_odds = np.repeat([1, _UNUSUAL], [len(pure), len(noisy)])
    prior = np.append(ideal_odds / ideal_odds.sum(), _NOT_IDEAL * other_odds / other_odds.sum())
    correlations = np.vstack([ideal, pure, noisy])
    return correlations, prior, _cosine_power(correlations)


def _usual_weights(horizon: int) -> tuple[list[FloatArray], list[float]]:
    """Of the shocks in an ideal error, and their odds."""
    weights, odds = [], []
    # Powers above 1 stop growing before they overflow.
    lags = np.arange(horizon - 1.0).clip(max=_PIECE)
    for decay in _DECAYS:
        for first in _FIRST_WEIGHTS:
            weights.append(np.append(1, first * decay**lags))
            odds.append(1.0 if max(first, decay) <= 1 else _UNUSUAL)
    return weights, odds


def _ideal(length: int, horizon: int) -> tuple[FloatArray, FloatArray]:
    weights, odds = _usual_weights(horizon) if horizon > 1 else ([], [])
    weights, odds = [np.ones(1), *weights], [1.0, *odds]
    for window in np.unique(np.geomspace(1, horizon, _SHORTER_WINDOWS).round().astype(int))[1:-1]:
        weights.append(np.ones(window))
        odds.append(_UNUSUAL)
    correlations = np.zeros((len(weights), length))
    for row, each in zip(correlations, weights, strict=True):
        each = each / np.abs(each).max()
        row[: len(each)] = signal.correlate(each, each)[len(each) - 1 :] / (each @ each)
    return correlations, np.array(odds)
