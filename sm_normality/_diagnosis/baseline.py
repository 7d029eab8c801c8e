"""
A tested sample as every cause sees it, and the model that each must beat.

That model is a Gaussian autoregression, with lags by BIC, or none where the rows have no order.

Rows that share an effect are less evidence than as many independent ones. Their design effect is
measured on the skewness of the test's replicates, as n var(skewness) / 6, which is 1 for
independent normal values.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._equivalence.closeness import Closeness, closeness_of
from .._equivalence.variances import cosine_hac
from .._inputs.observation import observe
from .._inputs.sample import Sample, is_in_time, labels_of, standardise
from .._inputs.timeline import Timeline
from .._inputs.timing import Timing
from .._models.families.regression.rebuild import Regression
from .._models.families.time_series import TimeModel
from .._models.rebuild import DiagnosedRows
from .._models.specification import Specification
from .._nulls import engine
from .._nulls.holding import are_held
from .._nulls.simulation import Simulation
from .._results.single import NormalityResults, evidence_of
from .._sieve.adapted import Adapted
from .._sieve.adaptive import adapt_sieve, as_independent
from .._sieve.checks import trend_doubts
from .._sieve.settings import ARSieve
from .._typing import FloatArray, IntArray
from .limits import ResponseLimit, limit_of
from .order import in_declared_time, is_a_series
from .plain import has_a_root, is_transformed
from .regression.fit import diagnosed_fit
from .shocks import Whitener, best_whitener

# So many replicates give a variance to a tenth, so that a ratio above this is no chance.
_SKEWNESS_REPS, _CLEAR_DESIGN_EFFECT = 199, 1.3
# A seasonal lag costs a cycle of rows, so it needs this many.
_CYCLES_FOR_A_LAG = 5
# If its shocks have less of a series' variance, their shape hardly shows in that of its values.
_MINOR_SHARE = 0.5
QUICK_SIEVE = ARSieve(selection="one_pass")


@dataclass(frozen=True)
class Setting(Timeline):
    """What is known of values that are in standard units."""

    mean: float
    scale: float
    # Whether the values are an amount, rather than residuals, changes or logs.
    is_amount: bool
    periods: tuple[int, ...]
    # What to call the values, and those that a search of shocks is given.
    values: str
    shocks: str = "shocks"
    # Whether the values are the residuals of a regression that has a robust fit.
    is_of_regression: bool = False


class Baseline:
    """
    One result's sample, before any cause is allowed for.

    `is_time` says that its rows are declared to be time. `has_order` is also true of a series
    without dates; and false of rows that are sorted, hold their values or are filtered noise.
    """

    def __init__(self, results: NormalityResults) -> None:
        evidence, self._results = evidence_of(results), results
        sample, self.grouped = evidence.sample, evidence.grouped
        self.is_grouped, self.is_of_effects = self.grouped is not None, evidence.is_of_effects
        self.specification = specification_in(results)
        self.is_trimmed = sample.is_trimmed
        is_no_process = sample.is_sorted or sample.is_trimmed or are_held(evidence.adjustments)
        may_be_time = not is_no_process and (not self.is_grouped or _has_own_dates(sample))
        in_time, clock = in_declared_time(sample) if may_be_time else (None, None)
        is_series = is_a_series(sample) and not (is_no_process or self.is_grouped)
        self.is_time, self.has_order = in_time is not None, in_time is not None or is_series
        sample = in_time or sample
        if self.has_order:
            # Marked as trimmed, so that the sieve cuts no rows from the ends.
            adapted = adapt_sieve(
                QUICK_SIEVE, observe(replace(sample, is_trimmed=True)), marginal=True
            )
        else:
            adapted = as_independent(sample, standardise(sample.values)[0])
        noun = "group" if self.is_of_effects else "" if is_in_time(sample) else "row"
        self.sample, self.z = adapted.sample, adapted.z
        self.setting = replace(_setting(adapted, noun), clock=clock)
        # The test's own replicates of the values, where the sieve's would be unlike them.
        self.paths = _own_paths(results) if self.is_grouped or is_no_process else None
        self.design_effect = (
            _design_effect(self.paths) if self.paths and not self.has_order else 1.0
        )
        # The sieve's; and for a calendar's season, those of a multiplicative autoregression.
        self._seasonal_lags = [adapted.sieve.lags] if adapted.periods else []
        seasons = (
            s for s in adapted.timing.seasons if _CYCLES_FOR_A_LAG * s <= len(self.z) and s > 1
        )
        self._seasonal_lags += [(1, s, s + 1) for s in seasons if self.is_one_line]
        self.whitener, self.deviance = self.autoregression_of(self.z)
        self.shocks = self.whitener.apply(self.z[None])[0]
        self.fit = (
            None if self.is_of_effects else diagnosed_fit(self.sample, self.grouped, self.setting)
        )
        self.setting = replace(self.setting, is_of_regression=self.has_robust_fit)

    def autoregression_of(
        self, values: FloatArray, timing: Timing | None = None
    ) -> tuple[Whitener, float]:
        """The best of other values, which are in order if they have a `timing`; its deviance."""
        has_order = self.has_order or timing is not None
        return best_whitener(values, timing or self.setting.timing, self._seasonal_lags, has_order)

    @cached_property
    def closeness(self) -> Closeness:
        """That of the tested values, as ``equivalence_test`` finds it."""
        return closeness_of(self._results)

    @cached_property
    def closeness_of_shocks(self) -> Closeness:
        return Closeness(self.shocks, [cosine_hac(self.shocks)])

    @property
    def declares_groups(self) -> bool:
        """Whether its rows are known to be in groups, even if the test had no need of that."""
        return (
            self.is_grouped
            or self.sample.has_levels
            or bool(self.fit and self.fit.declared)
            or bool(self.regression and self.regression.covariance.clusters is not None)
        )

    @property
    def is_one_line(self) -> bool:
        """Whether the rows are one series, and not a panel."""
        return self.setting.timing.units == 1

    @cached_property
    def is_mostly_trend(self) -> bool:
        """By the rule of the test's own warning that a trend dominates."""
        return self.has_order and bool(trend_doubts(self.z, self.setting.timing))

    @property
    def is_persistent(self) -> bool:
        """Whether it is a raw series whose own past explains most of it."""
        whitener = self.whitener
        return self.sample.model is None and whitener.scales[whitener.whole[0]] ** 2 < _MINOR_SHARE

    @property
    def diagnosed_rows(self) -> DiagnosedRows:
        """A model's residuals as its rebuild needs them."""
        assert self.sample.origin is not None
        return DiagnosedRows(self.sample.origin.rows, self.setting, self.z)

    @property
    def group_codes(self) -> IntArray:
        """For groups= in a test of values that keep the rows as they were given."""
        assert self.grouped is not None and self.grouped.grouping is not None
        return np.column_stack([factor.codes for factor in self.grouped.grouping.factors])

    @property
    def regression(self) -> Regression | None:
        return self.fit.regression if self.fit else None

    @property
    def is_a_whole_regression(self) -> bool:
        """Whether these are the residuals of least squares, and not their effects or one level."""
        return self.regression is not None and self.sample.access != "level"

    @property
    def has_robust_fit(self) -> bool:
        """Whether its outliers can be sought by a regression of high breakdown."""
        if self.fit is None or self.regression is None:
            return False
        return self.fit.base.absorbed is None

    @property
    def filters_its_outliers(self) -> bool:
        """Whether it is an ARIMA, whose residuals show a wrong value through its filter."""
        model = self.specification
        return isinstance(model, TimeModel) and model.regressors_move_level and self.has_order

    def limit(self, has_repair: bool) -> ResponseLimit | None:
        """What keeps a fit's response, or the raw values, from ever being normal; if anything."""
        if self.is_of_effects:
            return None
        if self.sample.model is None:
            return limit_of((self.grouped or self.sample).values, has_repair)
        if self.specification is None or self.specification.endog is None:
            return None
        return limit_of(self.specification.response, has_repair)


def specification_in(results: NormalityResults) -> Specification | None:
    origin = evidence_of(results).sample.origin
    return origin.specification if origin else None


def _has_own_dates(sample: Sample) -> bool:
    """Whether rows are one series or a panel, and not the dates of several groups, stacked."""
    return is_in_time(sample) and (sample.index is None or sample.index.is_unique)


def _own_paths(results: NormalityResults) -> Simulation:
    evidence = evidence_of(results)
    simulation = evidence.source.simulation(evidence.sample, None)
    is_of_values = results.target != "innovations"
    return simulation if is_of_values else replace(simulation, steps=simulation.steps[:-1])


def _design_effect(paths: Simulation) -> float:
    """How many times the variance of their skewness exceeds that of independent values."""
    found = engine.simulate(paths, lambda batch: batch.skew * batch.nobs**0.5, _SKEWNESS_REPS, 0)
    ratio = float(np.nanvar(found)) / 6
    return ratio if ratio > _CLEAR_DESIGN_EFFECT else 1.0


def _setting(adapted: Adapted, noun: str) -> Setting:
    sample, timing = adapted.sample, adapted.timing
    _, mean, scale = standardise(sample.values)
    waves = [round(wave.period) for wave in adapted.waves]
    multiples = [math.lcm(*group) for group in (adapted.periods, waves) if group]
    found = (*adapted.periods, *waves, *multiples, *timing.seasons)
    periods = tuple(dict.fromkeys(period for period in found if period > 1))
    is_amount = (
        sample.model is None and has_a_root(sample.values) and not is_transformed(sample.name)
    )
    values = "normal scores" if sample.claim else "residuals" if sample.model else "values"
    values = "effects" if noun == "group" else values
    return Setting(timing, labels_of(sample), noun, mean, scale, is_amount, periods, values)
