"""
Autocorrelation of the errors that groups' effects leave.

Taking out each group's mean biases an autoregression of the residuals, by about -(1 + rho) / T in
groups of T rows (Nickell, 1981). So the coefficients are found by indirect inference (Gourieroux,
Monfort and Renault, 1993): they are moved until errors drawn from them, put through the same fit,
give the data's own estimates.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from .._inputs.grouping import Factor
from .._inputs.order import time_keys
from .._inputs.sorting import moves_with
from .._inputs.timing import Timing
from .._sieve import lagged, seasons
from .._sieve.autoregression import UnitPaths, stationary_start
from .._sieve.estimation import SieveSettings
from .._sieve.lag_choice import choose_lags, choose_order
from .._sieve.paths import Paths
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .model import EffectsModel

# A weaker autocorrelation moves no test's size; a lower score is often chance.
_WEAKEST, _CLEAR = 0.1, 2.8
# Residuals' coefficients are matched on paths of about this many values in all, within these
# limits on their number, in so many rounds.
_VALUES, _PATHS, _ROUNDS = 30_000, (3, 50), 8
# A lag for this many rows of a group, since its mean takes the longer ones; and a year of months.
_ROWS_A_LAG, _LONGEST_ORDER = 4, 12
# With fewer, residuals so depend on each other that they show a season by chance.
_ROWS_AN_EFFECT = 3


@dataclass(frozen=True, eq=False)
class Serial(Stored):
    """Errors of variance 1 that follow one autoregression along some chains of rows."""

    # The rows, chain after chain; and where they stand in those.
    order: IntArray
    timing: Timing
    params: FloatArray
    lags: tuple[int, ...] = (1,)

    @property
    def innovation(self) -> float:
        """The deviation of its shocks."""
        return 1 / self._start()[0, 0]

    def _start(self) -> FloatArray:
        start = stationary_start(self.params)
        assert start is not None
        return start

    def paths(self, rows: FloatArray) -> FloatArray:
        """Values in the data's order, along the chains and with 0 in their gaps."""
        return self.timing.spread(rows[:, self.order])

    def sampler(self) -> Callable[[np.random.Generator, int], FloatArray]:
        """Draws them in the data's order."""
        draw, scale = UnitPaths(self.params, self.timing.spans), self.innovation
        places = self.timing.positions[self.order.argsort()]
        return lambda rng, size: scale * draw(rng, size).take(places, axis=1)

    def whitening(self) -> tuple[sparse.csr_matrix, float]:
        """From errors to independent shocks, afresh after a gap; and its log determinant."""
        order, start = len(self.params), self._start()
        inverse = linalg.solve_triangular(start, np.eye(order), lower=True)
        # By how many values precede, and by lag.
        weights = np.zeros((order + 1, order + 1))
        for run in range(order):
            weights[run, : run + 1] = inverse[run, run::-1]
        weights[order] = np.append(1, -self.params)
        runs = lagged.run_lengths(self.timing, order)
        found = sparse.csr_matrix(start[0, 0] * weights)[runs].tocoo()
        entries = found.data, (found.row, self.order[found.row - found.col])
        determinant = np.log(start[0, 0] * weights[runs, 0]).sum()
        return sparse.csr_matrix(entries, (len(runs),) * 2), float(determinant)


def chains_of(
    timing: Timing, factors: tuple[Factor, ...], index: pd.Index | None
) -> Iterator[Serial]:
    """The orders in which errors may depend: a panel's, or else the rows' and each group's."""
    rows, independent = np.arange(len(timing.times)), np.zeros(1)
    yield Serial(rows, timing, independent)
    if timing.units > 1:
        return
    if (keys := time_keys(index)) is not None and not keys.hasnans:
        rows = pd.factorize(keys, sort=True)[0]
    for factor in factors:
        order = np.lexsort((rows, factor.codes))
        starts = np.flatnonzero(np.diff(factor.codes[order], prepend=-1))
        yield Serial(order, Timing(np.arange(len(order)), starts), independent)


def find_serial(
    chains: Serial, within: EffectsModel, errors: FloatArray, settings: SieveSettings
) -> Serial | None:
    """
    The autoregression along these chains, if the residuals `errors` of `within` clearly show one.

    Removing a group's mean biases them, so they are held against the residuals of drawn errors.
    """
    timing, path = chains.timing, chains.paths(errors[None])[0]
    if len(timing.complete([1])) < lagged.FEWEST_ROWS:
        return None
    count = int(np.clip(_VALUES // len(errors), *_PATHS))
    periods = _seasons(path, timing, within) if settings.season is None else (settings.season,)
    periods = tuple(p for p in periods if p and 2 * p <= np.median(timing.spans))
    independent = within.residuals(np.random.default_rng(0).standard_normal((count, len(errors))))
    table = np.vstack([path, chains.paths(independent)])
    clear = [lag for lag in (1, 2, *periods) if _is_clear(table, timing, lag)]
    if not (clear or settings.order or (settings.season and periods)):
        return None
    periods = periods if settings.season else tuple(p for p in periods if p in clear)[:1]
    lags = _choose_lags(path, timing, within.factors, periods, settings)
    rows, places = timing.complete(lags), np.array(lags) - 1
    wanted, params = lagged.regress(path[None], rows, lags)[0], np.zeros(max(lags))
    for _ in range(_ROUNDS):
        drawn = replace(chains, params=params).sampler()(np.random.default_rng(0), count)
        found = lagged.regress(chains.paths(within.residuals(drawn)), rows, lags).mean(axis=0)
        params = params.copy()
        params[places] += wanted - found
        params = lagged.damped(params, len(errors))
    return replace(chains, params=params, lags=lags)


def _seasons(path: FloatArray, timing: Timing, within: EffectsModel) -> tuple[int, ...]:
    """Those that the index suggests; or else one at which the errors are clearly correlated."""
    short, effects = seasons.SHORT_LAGS, within.unscaled()[0].shape[1]
    rows = len(timing.complete(short))
    if timing.seasons or rows < lagged.FEWEST_ROWS or len(timing.times) < _ROWS_AN_EFFECT * effects:
        return timing.seasons
    found = seasons.residual_acf(Paths.of_blocks([path[None]], [timing]), [short])
    return tuple(found.periods(beyond=len(short)))


def are_sorted(chains: Serial, response: FloatArray, fitted: FloatArray) -> bool:
    """Whether the rows of each chain were put in order of their responses."""
    (path, fitted_path), rows = (
        chains.paths(np.vstack([response, fitted])),
        chains.timing.complete([1]),
    )
    steps = path[rows] - path[rows - 1]
    is_monotone = (steps >= 0).all() or (steps <= 0).all()
    return is_monotone and not moves_with(path, fitted_path, rows - 1, rows)


def _is_clear(table: FloatArray, timing: Timing, lag: int) -> bool:
    """Whether the first path's correlation at this lag differs from that of the others."""
    if len(rows := timing.complete([lag])) < lagged.FEWEST_ROWS:
        return False
    now, before = table[:, rows], table[:, rows - lag]
    rho = 2 * (now * before).sum(axis=1) / ((now * now + before * before).sum(axis=1) + 1e-300)
    return abs(rho[0] - rho[1:].mean()) > max(_WEAKEST, _CLEAR / math.sqrt(len(rows)))


def _choose_lags(
    path: FloatArray,
    timing: Timing,
    factors: tuple[Factor, ...],
    periods: tuple[int, ...],
    settings: SieveSettings,
) -> lagged.Lags:
    size = min(np.median(timing.spans), *(len(timing.times) / factor.count for factor in factors))
    largest = min(max(int(size) // _ROWS_A_LAG, 1), settings.max_order or _LONGEST_ORDER)
    if periods and len(timing.complete(periods)) >= lagged.FEWEST_ROWS:
        return choose_lags(Paths.of_blocks([path[None]], [timing]), periods, largest)[0]
    order = lagged.longest_order(timing, settings.order or largest)
    if not settings.order:
        order = choose_order(path[timing.positions], timing, order, "bic")
    return tuple(range(1, order + 1))
