"""
The sieve null: replicates from a Gaussian autoregression fitted to the sample.

`_sieve/estimation.py` has the method. `adaptation` says when sign flips take the place of draws.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from .._inputs.observation import Observation
from .._inputs.sample import JointSample, Sample
from .._inputs.stack import Stack
from .._notes import Flagged, Kind
from .._sieve.adapted import Adapted
from .._sieve.adaptive import adapt_sieve
from .._sieve.checks import season_doubts, trend_doubts, unit_root_doubts
from .._sieve.estimation import MIN_NOBS, check_random
from .._sieve.fit import SieveFit, without_lags
from .._sieve.settings import ARSieve
from .._sieve.stacks import StackSieves, can_batch
from .._sieve.vector import VectorSieveFit
from .._typing import FloatArray
from .._warnings import DependenceWarning
from .adaptation import adapted_null, drawn_null, holding_of, innovations
from .base import Fits, FittedNull, Null, Request
from .grouped import grouped_null, uses_groups
from .joint import joint_sieve
from .monte_carlo import MonteCarlo
from .processes import Autoregressive
from .simulation import Simulation, own_stream
from .statistic import Statistic
from .steps import Innovations

_NOT_POOLED = Kind(
    "not_pooled",
    "The {units:,} units of this panel were read as one series, so this test may reject far too "
    "often. Omit adapt=False to pool them, or pass by=.",
    DependenceWarning,
    of_rows="The {units:,} groups of rows were read as one series, so this test may reject far too "
    "often. Omit adapt=False to pool them, or pass by=.",
)


def papers_simulation(sieve: SieveFit, values: FloatArray, target: str) -> Simulation:
    """Clean paths of the fitted process, as in the papers."""
    steps = (Innovations(sieve.order),) if target == "innovations" else ()
    return Simulation(Autoregressive(sieve.params, len(values)), steps, stream=own_stream(values))


@dataclass(frozen=True)
class Sieve(Null):
    sieve: ARSieve = field(default_factory=ARSieve)
    target: str = "marginal"

    name = "sieve"
    label = "AR sieve"
    options = tuple(option.name for option in fields(ARSieve))
    min_nobs = MIN_NOBS
    draws_groups = True

    def configured(self, options: Mapping[str, Any], target: str) -> Sieve:
        sieve = replace(self.sieve, **options) if options else self.sieve
        return replace(self, sieve=sieve, target=target)

    def settings(self) -> dict[str, Any]:
        return {name: getattr(self.sieve, name) for name in self.options}

    @property
    def declares_time(self) -> bool:
        return bool(self.sieve.season)

    def for_many_series(self) -> Sieve:
        if self.sieve.selection != "auto":
            return self
        return self.configured({"selection": "one_pass"}, self.target)

    def fit_stack(self, stack: Stack, statistics: Sequence[Statistic]) -> Fits | None:
        """The series of a table share the search for their sieves, but not their replicates."""
        settings, marginal = self.sieve, self.target != "innovations"
        if len(stack.samples) < 2 or not (settings.adapt and can_batch(settings, stack)):
            return None
        raw = {
            row: observed
            for row, timing in enumerate(stack.timings)
            if timing
            and (observed := Observation(stack, row)).sample.origin is None
            and not holding_of(settings, observed, timing, marginal)
        }
        fitted = {}
        for row, adapted in StackSieves(settings, [stack]).adapted(list(raw), marginal).items():
            with suppress(ValueError):  # `fit` then raises it, for that series alone.
                fitted[row] = drawn_null(settings, raw[row], adapted, marginal)
        return Fits(stack.rows[:0], lambda *_: None, others=fitted)

    def fit(self, observed: Observation, request: Request) -> FittedNull:
        settings, marginal = self.sieve, self.target != "innovations"
        if uses_groups(observed, settings.adapt):
            return self._in_groups(observed, request)
        if observed.sample.is_sorted:
            return self._as_independent(observed, request)
        if isinstance(observed.sample, JointSample):
            return joint_sieve(settings, observed, marginal)
        if not settings.adapt:
            return self._as_published(observed, adapt_sieve(settings, observed, marginal))
        return adapted_null(settings, observed, marginal)

    def _in_groups(self, observed: Observation, request: Request) -> FittedNull:
        fitted = grouped_null(observed, self.sieve, True, request.needs)
        if self.target != "innovations":
            return fitted
        assert fitted.sample is not None and fitted.simulation is not None
        adapted = adapt_sieve(self.sieve, observed.of(fitted.sample), False)
        is_rounded = any(step.spacing for step in fitted.simulation.steps)
        simulation = fitted.simulation.then(innovations(adapted, is_rounded))
        return replace(fitted, simulation=simulation, sieve=adapted.sieve)

    def _as_independent(self, observed: Observation, request: Request) -> FittedNull:
        """The mc null, which is the sieve of order 0."""
        sample, z = observed.sample, observed.z
        values, null = sample.values, MonteCarlo(resolution=self.sieve.resolution)
        sieve: SieveFit | VectorSieveFit
        if isinstance(sample, JointSample):
            lags, covariance = np.empty((0, *2 * z.shape[1:])), np.atleast_2d(np.cov(values.T))
            sieve = VectorSieveFit(lags, values.mean(axis=0), covariance, "ols", None)
        else:
            check_random(sample)
            sieve = without_lags(values)
        hypothesis = null.hypothesis(request.statistics[0], sample) if request.statistics else ""
        fitted = null.fit(observed, request)
        return replace(fitted, sieve=sieve, label=null.label, hypothesis=hypothesis)

    def _as_published(self, observed: Observation, plain: Adapted) -> FittedNull:
        sample, sieve, notes = plain.sample, plain.sieve, list(plain.notes)
        if self.target != "innovations" and (doubts := unit_root_doubts(plain)):
            notes += trend_doubts(plain.z, plain.timing) or doubts
        notes += season_doubts(plain, "adapt=False")
        if (units := observed.timing.units) > 1:
            notes.append(_NOT_POOLED(units=units))
        return FittedNull(papers_simulation(sieve, sample.values, self.target), notes, sieve)

    def hypothesis(self, statistic: Statistic, sample: Sample) -> str:
        if self.target == "innovations" and statistic.traits.joint:
            return "The series are a Gaussian linear process: their innovations are jointly normal."
        if self.target == "innovations":
            return "The series is a Gaussian linear process: its innovations are normal."
        return statistic.traits.hypothesis_for(sample)

    def doubts(self, statistic: Statistic, stack: Stack) -> list[Flagged]:
        return []
