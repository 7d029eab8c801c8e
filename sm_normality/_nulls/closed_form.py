"""The asymptotic null of the distance statistics, which holds under autocorrelation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._inputs.grids import coarse_step, find_grids
from .._inputs.sample import CLOSED_GAPS, Sample, standardise
from .._inputs.stack import Stack
from .._inputs.timing import Timing, unbroken
from .._notes import DECLARE_ROWS, Kind, Note, verbatim
from .._sieve import batched, persistence, seasons
from .._sieve.adaptive import Adapted, adapt_sieve, as_independent
from .._sieve.checks import season_doubts, trend_doubts
from .._sieve.estimation import check_random, fewest_values, largest_order
from .._sieve.fit import SieveFit
from .._sieve.settings import ARSieve
from .._sieve.waves import share_that_moves_kurtosis, sharp_peaks
from .._statistics.batch import Batch, standardised_batch
from .._statistics.edf import expected_scores
from .._statistics.long_run import lag_sums
from .._statistics.quadratic import KNOTS, hermite_variances
from .._typing import BoolArray, FloatArray, IntArray
from .._warnings import DependenceWarning, TiesWarning
from .base import Fits, FittedNull, Null, Request, StandIn
from .rounded_response import OF_ROUNDING
from .rounding import Rounded, rounded, rounding_grid
from .sieve import Sieve
from .sieve_notes import describe_seasons
from .statistic import Statistic
from .steps import KEPT_GAPS
from .weighted_law import CHECKED_DOWN_TO, WeightedChiSquares, weighted_law

# A season is steady if the sample's fourth Hermite variance is this many times the fit's.
_STEADY, _FOURTH = 1.5, KNOTS.index(4)
_INAPPLICABLE = (
    " The closed form does not apply to such data, so this p-value may be off. The sieve null "
    'does, as in "ad_sieve".'
)
_UNIT_ROOT = Kind(
    "The series may have a unit root." + _INAPPLICABLE,
    DependenceWarning,
    of_rows=f"Neighbouring rows are very much alike.{_INAPPLICABLE} {DECLARE_ROWS}",
)
_PANEL = Kind(
    "This is a pooled panel." + _INAPPLICABLE,
    DependenceWarning,
    of_rows="These groups of rows are pooled as a panel." + _INAPPLICABLE,
)
_WAVE = Kind(
    "The series has a steady wave." + _INAPPLICABLE,
    DependenceWarning,
    of_rows="Rows far apart are more alike than an autoregression allows, as in a steady wave."
    f"{_INAPPLICABLE} {DECLARE_ROWS}",
)
_DESIGN = Kind(
    "The model makes its residuals unequal in variance, or dependent." + _INAPPLICABLE,
    DependenceWarning,
)
_ROUNDED = Kind(
    "The data are rounded to {steps}, and only the mean effect of that was removed."
    + _INAPPLICABLE,
    TiesWarning,
    ("steps",),
)


@dataclass(frozen=True)
class ClosedForm(Sieve):
    sieve: ARSieve = field(default_factory=lambda: ARSieve(selection="one_pass"))

    name = "asymptotic"
    reads_time = True
    draws_groups = False
    reps = 0

    def configured(self, options: Mapping[str, Any], target: str) -> Sieve:
        Null.configured(self, options, target)  # Refuses innovations, which have no formula.
        return super().configured(options, target)

    def bound_notes(self, statistic: Statistic, pvalue: float) -> list[Note]:
        return [verbatim(WeightedChiSquares.remark)] if pvalue < CHECKED_DOWN_TO else []

    @cached_property
    def _stand_in(self) -> StandIn:
        return StandIn(Sieve.name, options=self.settings())

    def stand_in(self, statistic: Statistic) -> StandIn:
        return self._stand_in

    def fit_many(self, stack: Stack, statistics: Sequence[Statistic]) -> Fits | None:
        settings, nobs = self.sieve, stack.nobs
        is_usual = settings.estimator == "ols" and settings.selection != "statsmodels"
        is_usual &= settings.ic != "mallows" and not (settings.season or settings.resolution)
        suggested = stack.seasons if settings.adapt else [()] * len(stack.rows)
        rows = np.flatnonzero([own is not None for own in suggested])
        if not (is_usual and len(rows) and nobs >= fewest_values(settings)):
            return None
        largest, notes = largest_order(settings, nobs, None)
        z, ic = stack.z[rows], None if settings.order else settings.ic
        fit = batched.fit_batch(z, largest, ic)
        swings = persistence.series_swings(z, fit.params)
        is_plain = fit.is_sound & (swings >= persistence.SWINGS_FOR_FORMULA)
        is_plain &= ~_repeats(z, fit.orders, [suggested[row] or () for row in rows.tolist()])
        if settings.adapt and settings.resolution is None:
            for row, grid in find_grids(stack.batch.sorted[rows]).items():
                is_plain[row] &= grid.step < coarse_step(nobs)
        if not len(plain := np.flatnonzero(is_plain)):
            return None
        rows, rho = rows[plain], batched.implied_autocorrelations(fit.params[plain], nobs)
        variances = hermite_variances(rho, _pairs(unbroken(nobs), rho.shape[1]))
        batch = stack.batch if len(rows) == len(stack.rows) else standardised_batch(z[plain])
        known = {
            each: self.know(each, batch, _law(each, variances, nobs, swings[plain]))
            for each in statistics
        }

        def fitted(place: int, sample: Sample) -> FittedNull | None:
            if sample.is_sorted:
                return None
            i, row = plain[place], rows[place]
            params, sigma = fit.params[i, : fit.orders[i]].copy(), math.sqrt(fit.variances[i])
            mean, scale = float(stack.means[row]), float(stack.scales[row])
            sieve = SieveFit(params, mean, scale * sigma, "ols", ic, sample.values)
            return FittedNull(None, notes + _design_doubts(sample), sieve, known=known, row=place)

        return Fits(rows, fitted, known, notes)

    def fit(self, sample: Sample, z: FloatArray, request: Request) -> FittedNull:
        """For a series with gaps, units, a season, a grid or a root near one; or sorted."""
        settings = self.sieve
        if sample.is_sorted:
            check_random(sample)
            adapted = as_independent(sample, z)
        else:
            adapted = adapt_sieve(settings, sample, z, marginal=True)
        sample, z, timing = adapted.sample, adapted.z, adapted.timing
        notes, remarks = adapted.notes + _design_doubts(sample), describe_seasons(adapted)
        answers: tuple[Kind, ...] = () if timing.is_unbroken else (CLOSED_GAPS,)
        if adapted.swings < persistence.SWINGS_FOR_FORMULA:
            notes += trend_doubts(z, timing) or [_UNIT_ROOT()]
        if timing.units > 1:
            notes.append(_PANEL())
        if timing.is_unbroken and (not settings.adapt or settings.season == 0):
            notes += season_doubts(adapted, "adapt and season")
        if timing.gaps:
            remarks.append(KEPT_GAPS(gaps=timing.gaps, where=""))
        variances, swings, more = _with_seasons(adapted)
        notes += more
        grid, more = rounding_grid(sample.values, z, settings.resolution if settings.adapt else 0)
        rounding = None
        if grid and grid.step >= coarse_step(len(z)) * standardise(sample.values)[2]:
            rounding, answers = rounded(sample.values, grid), (*answers, *OF_ROUNDING)
            steps = "uneven levels" if grid.levels else f"a step of {grid.step:.6g}"
            notes += [*more, _ROUNDED(steps=steps)]
        known, batch = {}, standardised_batch(z[None])
        for each in request.statistics:
            law = _law(each, variances, len(z), np.array([swings]))
            shift = self._effect_of(rounding, each, len(z)) if rounding else 0.0
            known[each] = self.know(each, batch, replace(law, shift=shift))
        return FittedNull(None, notes, adapted.sieve, sample, remarks, answers, known=known)

    def _effect_of(self, rounding: Rounded, statistic: Statistic, nobs: int) -> float:
        """What it adds to the statistic of a perfectly normal sample."""
        perfect = expected_scores(nobs)[None]
        pair = Batch(np.vstack([perfect, rounding.apply(perfect.copy())]))
        before, after = self.value(statistic, pair)
        return max(float(after - before), 0.0)


def _repeats(z: FloatArray, orders: IntArray, suggested: list[tuple[int, ...]]) -> BoolArray:
    """Which unbroken rows have a season, or a wave that matters here."""
    timing, found = unbroken(z.shape[1]), np.zeros(len(z), bool)
    found[list(sharp_peaks(z, timing, share_that_moves_kurtosis(z.shape[1])))] = True
    counts = np.minimum(orders, len(seasons.SHORT_LAGS))
    for count in np.unique(counts).tolist():
        rows = np.flatnonzero(counts == count)
        echoes = seasons.echoes(z[rows], timing, seasons.SHORT_LAGS[:count])
        found[rows] |= np.array(echoes.periods([suggested[row] for row in rows], count)) > 0
    return found


def _with_seasons(adapted: Adapted) -> tuple[FloatArray, float, list[Note]]:
    """The Hermite variances and the swings of one series, and any doubt about a steady wave."""
    timing, swings = adapted.timing, adapted.swings
    rho = batched.implied_autocorrelations(adapted.sieve.params[None], int(timing.spans.max()))
    variances = hermite_variances(rho, _pairs(timing, rho.shape[1]))
    if adapted.periods:
        # A season has as many swings as its cycles allow.
        period = max(adapted.periods)
        root = rho[0, period - 1]
        cycles = persistence.swings(timing.length / period, root, root, persistence.ANY_CORRELATION)
        swings = min(swings, cycles + 2 * math.sqrt(period))
    if (adapted.periods or adapted.waves) and timing.units == 1:
        # An autoregression forgets a steady wave, which the sample's autocorrelations keep.
        kept = _sample_variances(adapted.z, timing)
        if adapted.waves or kept[0, _FOURTH] > _STEADY * variances[0, _FOURTH]:
            return np.maximum(variances, kept), 0.0, [_WAVE()]
    return variances, swings, []


def _design_doubts(sample: Sample) -> list[Note]:
    origin = sample.origin
    return [_DESIGN()] if origin and (origin.design_matters or origin.scales is not None) else []


def _pairs(timing: Timing, lags: int) -> FloatArray:
    """The share of the values that have each lag present."""
    if timing.is_unbroken:
        return 1 - np.arange(1, lags + 1) / timing.length
    present = (np.bincount(ages) for ages in np.split(timing.ages, timing.starts[1:]))
    sums = np.sum([lag_sums(unit.astype(float), lags) for unit in present], axis=0)
    return sums[1:] / sums[0]


def _sample_variances(z: FloatArray, timing: Timing) -> FloatArray:
    lags = timing.length - 1
    pairs, sums = _pairs(timing, lags), lag_sums(timing.spread(z), lags)
    taper = _pairs(unbroken(timing.length), lags) / np.maximum(pairs, 1 / len(z))
    return hermite_variances((sums[1:] / sums[0] * taper).clip(-1, 1)[None], pairs)


def _law(
    statistic: Statistic, variances: FloatArray, nobs: int, swings: FloatArray
) -> WeightedChiSquares:
    ends = persistence.SWINGS_FOR_FORMULA, persistence.SWINGS_FOR_CORRECTION
    return weighted_law(statistic.name, variances, nobs, np.interp(swings, ends, (0, 1)))
