"""The asymptotic null of the distance statistics, which holds under autocorrelation."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._inputs.sample import ClosedGaps, Sample, standardise, standardise_rows
from .._inputs.ties import HeavyTies
from .._inputs.timing import Timing, arrange, unbroken
from .._notes import Doubt
from .._sieve import batched
from .._sieve.adaptive import Adapted, adapt_sieve
from .._sieve.checks import season_doubts, trend_doubts
from .._sieve.estimation import MIN_NOBS, fit_sieve, largest_order
from .._sieve.fit import SieveFit
from .._sieve.seasons import lag_sums
from .._sieve.settings import ARSieve
from .._statistics.batch import Batch, row_dot
from .._statistics.edf import expected_scores
from .._statistics.quadratic import hermite_variances
from .._typing import BoolArray, FloatArray
from .adaptation import describe_seasons
from .base import FittedNull, Known, Null, Request, StandIn
from .rounding import rounded, rounding_grid
from .sieve import Sieve
from .statistic import Statistic
from .weighted_law import CHECKED_DOWN_TO, WeightedChiSquares, weighted_law

# n (1 - sum of coefficients): below the first there may be a unit root. Down from the second, a fit
# understates persistence so much that the correction, which raises the size, is phased out.
_UNIT_ROOT, _FULL_TRUST = 10, 22
# A season is steady if the sample's fourth Hermite variance is this many times the fit's.
_STEADY = 1.5


@dataclass(frozen=True)
class ClosedForm(Null):
    sieve: ARSieve = field(default_factory=lambda: ARSieve(selection="one_pass"))

    name = "asymptotic"
    options = Sieve.options
    min_nobs = MIN_NOBS
    reads_time = True

    def configured(self, options: Mapping[str, Any], target: str) -> Null:
        super().configured(options, target)
        return ClosedForm(replace(self.sieve, **options)) if options else self

    def settings(self) -> dict[str, Any]:
        return Sieve(self.sieve).settings()

    def default_reps(self, statistic: Statistic) -> int:
        return 0

    def hypothesis(self, statistic: Statistic) -> str:
        return statistic.traits.hypothesis

    def doubts(self, statistic: Statistic, z: FloatArray) -> list[str]:
        return []

    def bound_notes(self, statistic: Statistic, pvalue: float) -> list[str]:
        return self.window_notes(pvalue)

    def window_notes(self, smallest: float) -> list[str]:
        return [WeightedChiSquares.remark] * (smallest < CHECKED_DOWN_TO)

    def stand_in(self, statistic: Statistic) -> StandIn:
        return StandIn(Sieve.name)

    def pvalues(self, statistic: Statistic, batch: Batch, timing: Timing) -> FloatArray:
        found, pvalues = self._fit_plain(batch, [timing.seasons]), np.full(len(batch.z), np.nan)
        if found is not None:
            fit, is_plain, swings = found
            (law,) = _laws([statistic], _variances(fit.params, timing), batch.nobs, swings)
            pvalues = np.where(
                is_plain & (swings >= _UNIT_ROOT), law.pvalue(self.value(statistic, batch)), np.nan
            )
        return pvalues

    def fit(self, sample: Sample, z: FloatArray, request: Request) -> FittedNull:
        (fitted,) = self.fit_many([sample], Batch(z[None]), request.statistics)
        return fitted or self._fit_closely(sample, z, request.statistics)

    def fit_many(
        self, samples: Sequence[Sample], batch: Batch, statistics: Sequence[Statistic]
    ) -> list[FittedNull | None]:
        fitted: list[FittedNull | None] = [None] * len(samples)
        timings = _timings(samples) if self.sieve.adapt else [unbroken(batch.nobs)] * len(samples)
        if (found := self._fit_plain(batch, [timing.seasons for timing in timings])) is None:
            return fitted
        fit, is_plain, swings = found
        laws = _laws(statistics, _variances(fit.params, unbroken(batch.nobs)), batch.nobs, swings)
        values = [self.value(statistic, batch) for statistic in statistics]
        pvalues = [law.pvalue(value) for law, value in zip(laws, values, strict=True)]
        notes = largest_order(self.sieve, batch.nobs, None)[1]
        _, means, scales = standardise_rows(np.array([sample.values for sample in samples]))
        sigmas, ic = scales * np.sqrt(fit.variances), None if self.sieve.order else self.sieve.ic
        for i in np.flatnonzero(is_plain & (swings >= _UNIT_ROOT)).tolist():
            if not timings[i].is_unbroken:
                continue
            sample, params = samples[i], fit.params[i, : fit.orders[i]].copy()
            sieve = SieveFit(params, float(means[i]), float(sigmas[i]), "ols", ic, sample.values)
            known = {
                statistic: Known(float(value[i]), law[i], float(pvalue[i]))
                for statistic, law, value, pvalue in zip(
                    statistics, laws, values, pvalues, strict=True
                )
            }
            fitted[i] = FittedNull(notes=notes + _design_doubts(sample), sieve=sieve, known=known)
        return fitted

    def _fit_plain(
        self, batch: Batch, seasons: list[tuple[int, ...]]
    ) -> tuple[batched.BatchFit, BoolArray, FloatArray] | None:
        """The fits, which of them need nothing more, and their swings; None for unusual options."""
        settings, z = self.sieve, batch.z
        is_usual = settings.estimator == "ols" and settings.selection != "statsmodels"
        is_usual &= settings.ic != "mallows" and not (settings.season or settings.resolution)
        if not is_usual or batch.nobs < max(MIN_NOBS, 3 * (settings.order or 0)):
            return None
        largest = largest_order(settings, batch.nobs, None)[0]
        fit = batched.fit_batch(z, largest, None if settings.order else settings.ic)
        is_plain = fit.is_sound & ~batched.may_hold_a_wave(z)
        # Each row is screened for its own index's seasons, or for the one set that all share.
        for periods in set(seasons):
            rows = [own == periods for own in seasons] if len(set(seasons)) > 1 else slice(None)
            is_plain[rows] &= ~batched.may_be_seasonal(z[rows], periods)
        if settings.adapt and settings.resolution is None:
            is_plain &= ~batched.may_be_rounded(batch)
        fit.params[~fit.is_sound] = 0
        return fit, is_plain, _swings(z, fit.params)

    def _fit_closely(
        self, sample: Sample, z: FloatArray, statistics: Sequence[Statistic]
    ) -> FittedNull:
        """For a series with gaps, units, a season, a grid or a root near one."""
        settings = self.sieve
        if settings.adapt:
            adapted = adapt_sieve(settings, sample, z, marginal=True)
        else:
            adapted = Adapted(
                sample, z, unbroken(len(z)), *fit_sieve(settings, sample.values, sample.name)
            )
        sample, z, timing, sieve = adapted.sample, adapted.z, adapted.timing, adapted.sieve
        swings, notes = _swings(z[None], sieve.params[None]), adapted.notes + _design_doubts(sample)
        if swings[0] < _UNIT_ROOT:
            notes += trend_doubts(z, timing) or [_inapplicable("The series may have a unit root")]
        if timing.units > 1:
            notes.append(_inapplicable("This is a pooled panel"))
        if timing.is_unbroken and (not settings.adapt or settings.season == 0):
            notes += season_doubts(sieve, z, "Omit adapt and season to allow for that.")
        variances = _variances(sieve.params[None], timing)
        if adapted.periods:
            # A season has as many swings as its cycles allow.
            rho = batched.implied_autocorrelations(sieve.params[None], timing.length)[0]
            period = max(adapted.periods)
            cycles = timing.length / period * (1 - rho[period - 1])
            swings = np.minimum(swings, cycles + 2 * math.sqrt(period))
        if (adapted.periods or adapted.waves) and timing.units == 1:
            # An autoregression forgets a steady wave, which the sample's autocorrelations keep.
            kept = _sample_variances(z, timing)
            if kept[0, 3] > _STEADY * variances[0, 3] or adapted.waves:
                variances, swings = np.maximum(variances, kept), np.zeros(1)
                notes.append(_inapplicable("The series has a steady seasonal wave"))
        laws = _laws(statistics, variances, len(z), swings)
        shifts, more = self._rounding(sample.values, z, statistics)
        known, batch = {}, Batch(z[None])
        for statistic, laws_of_one, shift in zip(statistics, laws, shifts, strict=True):
            law, value = replace(laws_of_one[0], shift=shift), self.value(statistic, batch)
            known[statistic] = Known(float(value[0]), law, float(law.pvalue(value)[0]))
        gaps = (f"{timing.gaps:,} missing or omitted period(s) were kept in place as gaps.",)
        return FittedNull(
            notes=notes + more,
            sieve=sieve,
            sample=sample,
            remarks=describe_seasons(adapted) + gaps * bool(timing.gaps),
            answers=(ClosedGaps,) * (not timing.is_unbroken) + (HeavyTies,) * bool(more),
            known=known,
        )

    def _rounding(
        self, values: FloatArray, z: FloatArray, statistics: Sequence[Statistic]
    ) -> tuple[list[float], list[str]]:
        """What the grid adds to each statistic of a perfectly normal sample."""
        grid, notes = rounding_grid(values, z, self.sieve.resolution if self.sieve.adapt else 0)
        if grid is None or grid.step < batched.finest_felt(len(z)) * standardise(values)[2]:
            return [0.0] * len(statistics), []
        perfect = expected_scores(len(z))[None]
        pair = Batch(np.vstack([perfect, rounded(values, grid).apply(perfect.copy())]))
        shifts = [
            max(float(np.diff(self.value(statistic, pair))[0]), 0.0) for statistic in statistics
        ]
        what = (
            f"The data are rounded to a step of {grid.step:.6g}, and only the mean effect of "
            "that was removed"
        )
        return shifts, [*notes, _inapplicable(what)]


def _inapplicable(reason: str) -> Doubt:
    return Doubt(
        f"{reason}. The closed form does not apply to such data, so this p-value may be off. "
        'The sieve null does, as in "ad_sieve".'
    )


def _design_doubts(sample: Sample) -> list[str]:
    origin = sample.origin
    if origin is None or not (origin.design_matters or origin.scales is not None):
        return []
    return [_inapplicable("The model makes its residuals unequal in variance, or dependent")]


def _timings(samples: Sequence[Sample]) -> list[Timing]:
    """The complete columns of a frame share an index, which is read once."""
    read: dict[int, Timing] = {}
    keys = [id(sample.index if sample.rows is None else sample) for sample in samples]
    for key, sample in zip(keys, samples, strict=True):
        if key not in read:
            read[key] = arrange(sample)[1]
    return [read[key] for key in keys]


def _swings(z: FloatArray, params: FloatArray) -> FloatArray:
    """n (1 - sum of coefficients); infinite for a series that is short rather than persistent."""
    n, total = z.shape[1], params.cumsum(axis=1)[:, -1]
    return np.where(row_dot(z[:, 1:], z[:, :-1]) >= 0.6 * n, n * (1 - total), 1e9)


def _pairs(timing: Timing, lags: int) -> FloatArray:
    """The share of the values that have each lag present."""
    if timing.is_unbroken:
        return 1 - np.arange(1, lags + 1) / timing.length
    present = (np.bincount(ages) for ages in np.split(timing.ages, timing.starts[1:]))
    sums = np.sum([lag_sums(unit.astype(float), lags) for unit in present], axis=0)
    return sums[1:] / sums[0]


def _variances(params: FloatArray, timing: Timing) -> FloatArray:
    rho = batched.implied_autocorrelations(params, int(timing.spans.max()))
    return hermite_variances(rho, _pairs(timing, rho.shape[1]))


def _sample_variances(z: FloatArray, timing: Timing) -> FloatArray:
    lags = timing.length - 1
    pairs, sums = _pairs(timing, lags), lag_sums(timing.spread(z), lags)
    taper = _pairs(unbroken(timing.length), lags) / np.maximum(pairs, 1 / len(z))
    return hermite_variances((sums[1:] / sums[0] * taper).clip(-1, 1)[None], pairs)


def _laws(
    statistics: Sequence[Statistic], variances: FloatArray, nobs: int, swings: FloatArray
) -> list[WeightedChiSquares]:
    trust = np.clip((swings - _UNIT_ROOT) / (_FULL_TRUST - _UNIT_ROOT), 0, 1)
    return [weighted_law(statistic.name, variances, nobs, trust) for statistic in statistics]
