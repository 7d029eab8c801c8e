"""The asymptotic null of the distance statistics, which holds under autocorrelation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._inputs.grids import coarse_step
from .._inputs.observation import Observation
from .._inputs.sample import CLOSED_GAPS, Sample, standardise
from .._inputs.stack import Stack
from .._notes import Kind, Note
from .._sieve import persistence
from .._sieve.adapted import Adapted, paths_of
from .._sieve.adaptive import adapt_sieve, as_independent
from .._sieve.checks import season_doubts, trend_doubts
from .._sieve.estimation import check_random
from .._sieve.paths import padded_width, places_of
from .._sieve.settings import ARSieve
from .._sieve.stacks import StackSieves, can_batch
from .._sieve.variances import implied_variances, sample_variances
from .._statistics.batch import Batch, standardised_batch
from .._statistics.edf import expected_scores
from .._statistics.quadratic import KNOTS
from .._typing import BoolArray, FloatArray, IntArray
from .._warnings import DependenceWarning, TiesWarning
from .base import ClosedFormTests, Fits, FittedNull, Null, Request, StandIn
from .rounded_response import OF_ROUNDING
from .rounding import RoundedToGrid, rounded, rounding_grid
from .sieve import Sieve
from .sieve_notes import describe_seasons
from .statistic import Statistic
from .steps import KEPT_GAPS
from .weighted_law import CHECKED_DOWN_TO, WeightedChiSquares, weighted_law

# Each statistic's value on some series.
Values = Mapping[Statistic, FloatArray]
# A season is steady if the sample's fourth Hermite variance is this many times the fit's.
_STEADY, _FOURTH = 1.5, KNOTS.index(4)
_INAPPLICABLE = (
    " The closed form does not apply to such data, so this p-value may be off. The sieve null "
    'does, as in "ad_sieve".'
)
_UNIT_ROOT = Kind(
    "closed_form_unit_root",
    "The series may have a unit root." + _INAPPLICABLE,
    DependenceWarning,
    of_rows=f"Neighbouring rows are very much alike.{_INAPPLICABLE}",
    asks_to_declare=True,
)
_PANEL = Kind(
    "closed_form_panel",
    "This is a pooled panel." + _INAPPLICABLE,
    DependenceWarning,
    of_rows="These groups of rows are pooled as a panel." + _INAPPLICABLE,
)
_EXTRAPOLATED = Kind("extrapolated", WeightedChiSquares.remark)
_WAVE = Kind(
    "closed_form_wave",
    "The series has a steady wave." + _INAPPLICABLE,
    DependenceWarning,
    of_rows="Rows far apart are more alike than an autoregression allows, as in a steady wave."
    + _INAPPLICABLE,
    asks_to_declare=True,
)
_DESIGN = Kind(
    "closed_form_design",
    "The model makes its residuals unequal in variance, or dependent." + _INAPPLICABLE,
    DependenceWarning,
)
_ROUNDED = Kind(
    "closed_form_rounded",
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
        return [_EXTRAPOLATED()] if pvalue < CHECKED_DOWN_TO else []

    @cached_property
    def _stand_in(self) -> StandIn:
        return StandIn(Sieve.name, options=self.settings())

    def stand_in(self, statistic: Statistic) -> StandIn:
        return self._stand_in

    def fit_many(
        self, stacks: Sequence[Stack], statistics: Sequence[Statistic]
    ) -> Sequence[Fits | None]:
        usable = [stack for stack in stacks if can_batch(self.sieve, stack)]
        if not usable or self.sieve.resolution:
            return [None] * len(stacks)
        fits = dict(zip(usable, self._fit_stacks(usable, statistics), strict=True))
        return [fits.get(stack) for stack in stacks]

    def _fit_stacks(self, stacks: Sequence[Stack], statistics: Sequence[Statistic]) -> list[Fits]:
        sieves = StackSieves(self.sieve, stacks)
        values = {
            each: np.concatenate([self.value(each, stack.batch) for stack in stacks])
            for each in statistics
        }
        is_coarse = np.concatenate([self._are_coarse(stack) for stack in stacks])
        is_sorted = np.concatenate([stack.are_sorted for stack in stacks])
        is_reverting = sieves.mean_reversion >= persistence.REVERSION_FOR_FORMULA
        plain = sieves.plain_among(is_reverting & ~is_coarse & ~is_sorted)
        others: list[dict[int, FittedNull]] = [{} for _ in stacks]
        rest = np.delete(np.arange(len(is_coarse)), plain).tolist()
        if adapted := sieves.adapted(rest, marginal=True):
            rows = list(adapted)
            places = list(map(sieves.locate, rows))
            coarse = [
                Observation(stacks[owner], place) if is_coarse[row] else None
                for row, (owner, place) in zip(rows, places, strict=True)
            ]
            fitted = self._fit_adapted(list(adapted.values()), _of(values, rows), coarse)
            for (owner, place), null in zip(places, fitted, strict=True):
                others[owner][place] = null
        return _plain_fits(sieves, plain, _of(values, plain), others)

    def _are_coarse(self, stack: Stack) -> BoolArray:
        """Which rows lie on a grid that moves a distance statistic."""
        found = np.zeros(len(stack.rows), bool)
        if self.sieve.adapt and self.sieve.resolution is None:
            for row, grid in stack.grids.items():
                found[row] = grid.step >= coarse_step(stack.nobs)
        return found

    def fit(self, observed: Observation, request: Request) -> FittedNull:
        """For a panel, a series that is sorted or very smooth, or unusual options."""
        if observed.sample.is_sorted:
            check_random(observed.sample)
            adapted = as_independent(observed.sample, observed.z)
        else:
            adapted = adapt_sieve(self.sieve, observed, marginal=True)
        batch = standardised_batch(adapted.z[None])
        values = {each: self.value(each, batch) for each in request.statistics}
        return self._fit_adapted([adapted], values, [observed.of(adapted.sample)])[0]

    def _fit_adapted(
        self, fits: Sequence[Adapted], values: Values, may_be_coarse: Sequence[Observation | None]
    ) -> list[FittedNull]:
        """For series with gaps, units, a season, a grid or a root near one."""
        own_reversion = np.array([fit.mean_reversion for fit in fits])
        variances, reversion, has_wave = _with_seasons(fits, own_reversion)
        nulls, shifts = [], {each: np.zeros(len(fits)) for each in values}
        for row, (fit, observed) in enumerate(zip(fits, may_be_coarse, strict=True)):
            notes = self._doubts_of(fit, own_reversion[row]) + ([_WAVE()] if has_wave[row] else [])
            rounding, more = self._rounding(observed) if observed else (None, [])
            nulls.append(_described(fit, notes + more, rounding is not None))
            for each, shift in shifts.items():
                shift[row] = self._effect_of(rounding, each, len(fit.z)) if rounding else 0.0
        known = _known(values, variances, np.array([len(fit.z) for fit in fits]), reversion, shifts)
        return [replace(null, known=known, row=row) for row, null in enumerate(nulls)]

    def _doubts_of(self, fit: Adapted, reversion: float) -> list[Note]:
        notes = fit.notes + _design_doubts(fit.sample)
        if reversion < persistence.REVERSION_FOR_FORMULA:
            notes += trend_doubts(fit.z, fit.timing) or [_UNIT_ROOT()]
        if fit.timing.units > 1:
            notes.append(_PANEL())
        if fit.timing.is_unbroken and (not self.sieve.adapt or self.sieve.season == 0):
            notes += season_doubts(fit, "adapt and season")
        return notes

    def _rounding(self, observed: Observation) -> tuple[RoundedToGrid | None, list[Note]]:
        """That of a series whose grid is coarse, and the doubts about it."""
        values, resolution = (
            observed.sample.values,
            self.sieve.resolution if self.sieve.adapt else 0,
        )
        grid, notes = rounding_grid(observed, resolution)
        if not grid or grid.step < coarse_step(len(values)) * standardise(values)[2]:
            return None, []
        steps = "uneven levels" if grid.levels else f"a step of {grid.step:.6g}"
        return rounded(values, grid), [*notes, _ROUNDED(steps=steps)]

    def _effect_of(self, rounding: RoundedToGrid, statistic: Statistic, nobs: int) -> float:
        """What it adds to the statistic of a perfectly normal sample."""
        perfect = expected_scores(nobs)[None]
        pair = Batch(np.vstack([perfect, rounding.apply(perfect.copy())]))
        before, after = self.value(statistic, pair)
        return max(float(after - before), 0.0)


def _described(fit: Adapted, notes: list[Note], is_rounded: bool) -> FittedNull:
    """With what was allowed for, and the notes on the sample that this answers."""
    remarks = describe_seasons(fit)
    answers: tuple[Kind, ...] = OF_ROUNDING if is_rounded else ()
    if fit.timing.gaps:
        remarks.append(KEPT_GAPS(gaps=fit.timing.gaps, where=""))
    if not fit.timing.is_unbroken:
        answers += (CLOSED_GAPS,)
    return FittedNull(None, notes, fit.sieve, fit.sample, remarks, answers)


def _of(values: Values, rows: Sequence[int] | IntArray) -> Values:
    return {each: own[rows] for each, own in values.items()}


def _plain_fits(
    sieves: StackSieves, rows: IntArray, values: Values, others: list[dict[int, FittedNull]]
) -> list[Fits]:
    """For each stack, those of the `rows` that the papers' fit suits, beside its `others`."""
    timings = [timing for row in rows.tolist() if (timing := sieves.timings[row])]
    variances = implied_variances(sieves.papers.fit.params[rows], timings)[0]
    known = _known(values, variances, sieves.lengths[rows], sieves.mean_reversion[rows])
    papers = sieves.papers

    def fitted(first: int, place: int, sample: Sample) -> FittedNull:
        sieve, notes = papers.of_row(rows[first + place], sample)
        return FittedNull(
            None, notes + _design_doubts(sample), sieve, known=known, row=first + place
        )

    return [
        Fits(
            rows[first:end] - sieves.starts[owner],
            partial(fitted, first),
            {each: own.take(slice(first, end)) for each, own in known.items()},
            papers.notes[sieves.starts[owner]],
            papers.fit.orders[rows[first:end]],
            others[owner],
        )
        for owner, (first, end) in enumerate(pairwise(rows.searchsorted(sieves.starts).tolist()))
    ]


def _with_seasons(
    fits: Sequence[Adapted], reversion: FloatArray
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """The Hermite variances and mean reversion of each series, and whether it has a wave."""
    params = np.zeros((len(fits), max(fit.sieve.order for fit in fits)))
    for row, fit in enumerate(fits):
        params[row, : fit.sieve.order] = fit.sieve.params
    periods = np.array([max(fit.periods, default=1) for fit in fits])
    variances, roots = implied_variances(params, [fit.timing for fit in fits], periods)
    # A season's mean reversion is counted in cycles, and not in periods.
    lengths = np.array([fit.timing.length for fit in fits]) / periods
    cycles = persistence.mean_reversion(lengths, roots, roots, persistence.ANY_CORRELATION)
    reversion = np.where(
        periods > 1, np.minimum(reversion, cycles + 2 * np.sqrt(periods)), reversion
    )
    has_wave = np.zeros(len(fits), bool)
    repeat = [row for row, f in enumerate(fits) if (f.periods or f.waves) and f.timing.units == 1]
    for places in places_of(padded_width(fits[row].timing.length) for row in repeat).values():
        rows = [repeat[place] for place in places]
        kept, implied = sample_variances(paths_of([fits[row] for row in rows])), variances[rows]
        is_steady = kept[:, _FOURTH] > _STEADY * implied[:, _FOURTH]
        has_wave[rows] = is_steady | [bool(fits[row].waves) for row in rows]
        variances[rows] = np.where(has_wave[rows, None], np.maximum(implied, kept), implied)
    return variances, np.where(has_wave, 0.0, reversion), has_wave


def _design_doubts(sample: Sample) -> list[Note]:
    origin = sample.origin
    return [_DESIGN()] if origin and (origin.design_matters or origin.scales is not None) else []


def _known(
    values: Values,
    variances: FloatArray,
    nobs: IntArray,
    reversion: FloatArray,
    shifts: Values | None = None,
) -> dict[Statistic, ClosedFormTests]:
    if not len(variances):
        return {}
    ends = persistence.REVERSION_FOR_FORMULA, persistence.REVERSION_FOR_CORRECTION
    trust, known = np.interp(reversion, ends, (0, 1)), {}
    for each, own in values.items():
        law = weighted_law(each.name, variances, nobs, trust)
        law = replace(law, shift=shifts[each]) if shifts else law
        known[each] = ClosedFormTests(own, law, law.pvalue(own))
    return known
