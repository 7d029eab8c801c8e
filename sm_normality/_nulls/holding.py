"""The sieve for values that are held: it is fitted to the new ones, and replicates hold theirs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from .._effects.fit import GroupFit
from .._inputs.holds import HELD, HELD_RESPONSE, schedule
from .._inputs.observation import Observation, observe
from .._inputs.sample import Sample, standardise
from .._inputs.ties import ties_explained
from .._inputs.timing import Timing, unbroken
from .._notes import Kind, Note
from .._sieve.adapted import Adapted
from .._sieve.adaptive import adapt_in_order, as_independent, has_neighbours
from .._sieve.estimation import SieveSettings, fewest_values
from .._typing import FloatArray, IntArray
from .chains import MetropolisChains, fit_chain
from .simulation import Step

_HELD = Kind(
    "held_replicates",
    "Values are held from one row to the next: {count:,} of the {nobs:,} are new. Each "
    "replicate drew that many values, and repeated them in the same rows as the data do.",
    clause="values that are held from one row to the next ({count:,} of {nobs:,} are new)",
)
CHAIN = Kind(
    "chain",
    "Values are held from one row to the next: {count:,} of the {nobs:,} are new. They move"
    " like a Metropolis chain with steps of {step:.2g} standard deviations, so each "
    "replicate was such a chain, with a normal target.",
    clause="values that are held from one row to the next ({count:,} of {nobs:,} are new)",
)
NEW_ONLY = Kind(
    "new_only",
    "Values are held from one row to the next: {count:,} of the {nobs:,} are new. Only those "
    "were used.",
    clause="held values, by using only the {count:,} of {nobs:,} that are new",
)
# Logs of likelihood ratios. Values were filled forward unless standing still is likelier by the
# first; or, if they show a season, by the second, as standing still also correlates across runs.
_LIKELIER, _DECISIVE = 1, 5
# So many moves tell those apart well enough; with fewer than this share in adjacent rows, an
# autoregression has too little to go on.
_MOST_MOVES, _LEAST_ADJACENT = 3000, 0.3
# A chain's waits are nearly geometric; those of groups can have many times the variance.
_MOST_DISPERSED = 2


@dataclass(frozen=True, eq=False)
class Held(Step):
    """Gives each row the new value at its place in `source`."""

    source: IntArray
    # For residuals: what the fitted values add while the response is held, in deviations.
    offsets: FloatArray | None = None

    @property
    def count(self) -> int:
        """Of the new values."""
        return int(self.source.max()) + 1

    @property
    def note(self) -> Note:
        return _HELD(count=self.count, nobs=len(self.source))

    def apply(self, paths: FloatArray) -> FloatArray:
        if self.offsets is None:
            return paths.take(self.source, axis=1)
        paths /= paths.std(axis=1, keepdims=True)
        return paths.take(self.source, axis=1) + self.offsets


@dataclass(frozen=True)
class Holding:
    """How a sample's values are held."""

    sample: Sample
    step: Held
    # The new values, with their timing, and the rows that each period of it lasts.
    new: Sample
    timing: Timing
    period: float
    # The log of how much likelier it is that the process stands still while a value is held than
    # that it moves on unseen; and the chain that it is, if that is likelier than either.
    stillness: float
    chain: MetropolisChains | None


def held_step(values: FloatArray, source: IntArray, new: FloatArray, deviation: float) -> Held:
    """For values that repeat the `new` ones, or are residuals of a response that does."""
    offsets = (values - new[source]) / deviation
    return Held(source, offsets if np.abs(offsets).max() > 1e-6 else None)


def answered(new: FloatArray) -> tuple[Kind, ...]:
    """The doubts that held replicates answer. Ties among the new values themselves remain."""
    return HELD, HELD_RESPONSE, *ties_explained(new)


def are_held(adjustments: Iterable[Note]) -> bool:
    """Whether a result's replicates held their values."""
    return any(note.kind in (_HELD, CHAIN) for note in adjustments)


def find_holding(observed: Observation, timing: Timing, fewest: int) -> Holding | None:
    """For a sample in time order; None also if it has under `fewest` new values."""
    sample, is_new = observed.sample, observed.new_values(timing.starts)
    if is_new is None or is_new.sum() < fewest:
        return None
    rows, source = np.flatnonzero(is_new), is_new.cumsum() - 1
    new, starts = sample.take(rows), source[timing.starts]
    step = held_step(sample.values, source, new.values, standardise(new.values)[2])
    is_move = np.diff(timing.unit[rows]) == 0
    waits = np.where(is_move, np.diff(timing.times[rows]), 1)
    if period := schedule(waits[is_move]):
        turns = np.maximum(np.rint(waits / period), 1).astype(np.intp)
        own = Timing(np.append(0, turns.cumsum()), starts)
        return Holding(sample, step, new, own, period, 0.0, None)
    stillness, walk = math.inf, None
    if is_move.any():
        z = observed.z[rows]
        moves = (part[is_move][:_MOST_MOVES] for part in (z[:-1], z[1:], waits))
        stillness, walk = _likeliest(*moves)
    chain = MetropolisChains(*walk, timing.spans) if walk and sample.model is None else None
    own = replace(timing, times=timing.times[rows], starts=starts)
    return Holding(sample, step, new, own, 1.0, stillness, chain)


def fit_new_values(settings: SieveSettings, holding: Holding, marginal: bool) -> Adapted:
    """At their own times; or one after another, if the process stands still and has no season."""
    new, timing = holding.new, holding.timing
    z = standardise(new.values)[0]
    if len(z) < fewest_values(settings):
        return as_independent(new, z)
    if settings.season and holding.period > 1:
        turns = round(settings.season / holding.period)
        settings = replace(settings, season=turns if turns > 1 else None)
    if (settings.season or holding.stillness < _DECISIVE) and has_neighbours(timing):
        in_place = adapt_in_order(settings, new, z, timing, marginal)
        is_dense = len(timing.complete([1])) >= _LEAST_ADJACENT * len(z)
        if in_place.periods or in_place.waves or (is_dense and holding.stillness < _LIKELIER):
            return in_place
    in_turn = Timing(np.arange(len(z)), timing.starts)
    in_turn = in_turn if has_neighbours(in_turn) else unbroken(len(z))
    return adapt_in_order(replace(settings, season=None), new, z, in_turn, marginal)


def held_in_groups(fit: GroupFit, allows_serial: bool) -> tuple[GroupFit, Held | None]:
    """The fit to the new values, and the step that holds their errors; or else `fit` itself."""
    sample = fit.sample
    for chains in fit.orders if fit.settings.adapt else ():
        in_chains = observe(sample.take(chains.order))
        if (is_new := in_chains.new_values(chains.timing.starts)) is None:
            continue
        new = replace(sample.take(chains.order[is_new]), index=None, rows=None)
        new_fit = GroupFit(observe(new), fit.settings, allows_serial)
        if new_fit.has_errors:
            source = (is_new.cumsum() - 1)[chains.order.argsort()]
            deviation = new_fit.scale * new_fit.variances.sigma
            return new_fit, held_step(sample.values, source, new.values, deviation)
    return fit, None


def _likeliest(
    before: FloatArray, after: FloatArray, waits: IntArray
) -> tuple[float, tuple[float, float] | None]:
    """The evidence that the process stands still; and its fit as a chain, if it is one."""
    rate = len(waits) / waits.sum()
    of_waits = len(waits) * math.log(rate) + (waits - 1).sum() * math.log1p(1e-12 - rate)
    filled, still = (
        of_waits + _autoregressive_likelihood(before, after, lags) for lags in (waits, 1)
    )
    step, free, chain = fit_chain(before, after, waits - 1)
    is_geometric = waits.var() < _MOST_DISPERSED * (1 - rate) / rate**2
    if is_geometric and chain > max(filled, still):
        return chain - filled, (step, free)
    return still - filled, None


def _autoregressive_likelihood(
    before: FloatArray, after: FloatArray, lags: IntArray | int
) -> float:
    """At its best, of a Gaussian AR(1) of variance 1 that takes so many steps between values."""

    def loss(rho: float) -> float:
        kept = rho**lags
        left = 1 - kept**2
        return np.sum((after - kept * before) ** 2 / left + np.log(2 * math.pi * left)) / 2

    return -optimize.minimize_scalar(loss, bounds=(-0.9999, 0.9999), method="bounded").fun
