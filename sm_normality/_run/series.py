"""Every method of a plan on one series."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._inputs import diagnostics
from .._inputs.sample import Sample, standardise, subject
from .._notes import Doubt
from .._nulls import engine, tables
from .._nulls.laws import Law
from .._nulls.replicates import Replicates, extremeness, fisher_statistic, pooled_pvalues
from .._nulls.samplers import make_sampler, observed_batch, tested_values
from .._results.single import LEVELS, NormalityResults
from .._sieve.checks import season_doubts, unit_root_doubts
from .._sieve.estimation import fit_sieve
from .._sieve.fit import SieveFit
from .._statistics.batch import Batch
from .._typing import FloatArray
from .limits import check_sample
from .plan import Method, Plan


@dataclass
class Context:
    """How a series is run, and the work that series of its length share."""

    n_jobs: int | None = None
    progress: bool | None = False
    # Positions of the methods -> their measures of the i.i.d. replicates. None for a lone series.
    shared: dict[tuple[int, ...], FloatArray] | None = None
    # Position of a table method -> this series' statistic, from a vectorised pass.
    tabulated: dict[int, float] = field(default_factory=dict)


def known_law(method: Method, nobs: int) -> Law:
    """The null distribution of an asymptotic or table method."""
    if method.null == "table":
        return tables.TableLaw(method.test.name, nobs)
    law = method.test._asymptotic(nobs)
    assert law is not None
    return law


def measure_all(methods: list[Method], batch: Batch) -> FloatArray:
    """The measures of several methods side by side."""
    return np.hstack([method.test._measure(batch) for method in methods])


def assumption_doubts(method: Method, z: FloatArray) -> list[str]:
    """Doubts about the dependence that a null other than the sieve assumes."""
    if method.null == "asymptotic" and method.test._allows_dependence:
        return diagnostics.memory_doubts(z) + method.test._asymptotic_notes()
    return diagnostics.autocorrelation_doubts(z)


def run_series(
    sample: Sample, notes: list[str], plan: Plan, context: Context
) -> list[NormalityResults | Exception]:
    """The result of each method, or the error that it met."""
    outcomes: dict[int, NormalityResults | Exception] = {}
    with np.errstate(all="ignore"):
        for positions in plan.groups():
            for i in positions:
                try:
                    check_sample(plan.methods[i], sample)
                except ValueError as error:
                    outcomes[i] = error
            usable = [i for i in positions if i not in outcomes]
            try:
                if usable:
                    outcomes.update(_Group(sample, notes, plan, usable, context).run())
            except Exception as error:  # A user's statistic may raise anything.
                outcomes.update(dict.fromkeys(usable, error))
    return [outcomes[i] for i in range(len(plan.methods))]


class _Group:
    """The methods that share one null on one series."""

    def __init__(
        self, sample: Sample, notes: list[str], plan: Plan, positions: list[int], context: Context
    ) -> None:
        self.sample, self.plan, self.context = sample, plan, context
        self.methods = {i: plan.methods[i] for i in positions}
        first = plan.methods[positions[0]]
        self.null, self.reps, self.family = first.null, first.reps, first.test._family
        self.z = standardise(sample.values)[0]
        self.notes = notes + diagnostics.tie_doubts(self.z)
        self.sieve: SieveFit | None = None
        if self.null == "sieve":
            self.sieve, more = fit_sieve(plan.sieve, sample.values, sample.name)
            if plan.target == "marginal":
                more += unit_root_doubts(self.sieve, self.z)
            self.notes += more + season_doubts(self.sieve, self.z)
        if self.family is None and plan.target == "marginal":
            self.batch = Batch(self.z[None])
        else:
            values = tested_values(sample.values, self.sieve, plan.target)
            self.batch = observed_batch(values, self.family)

    def run(self) -> dict[int, NormalityResults | Exception]:
        outcomes: dict[int, NormalityResults | Exception] = {}
        observed = {}
        for i, method in self.methods.items():
            try:
                observed[i] = self._observe(i, method)
            except Exception as error:
                outcomes[i] = error
        if not self.reps:
            for i, measures in observed.items():
                law = known_law(self.methods[i], self.batch.nobs)
                outcomes[i] = self._result(self.methods[i], float(measures[0, 0]), law, [])
        elif observed:
            edges = np.cumsum([measures.shape[1] for measures in observed.values()])[:-1]
            for i, simulated in zip(observed, np.hsplit(self._draw(observed), edges), strict=True):
                outcomes[i] = self._simulated_result(self.methods[i], observed[i], simulated)
        return outcomes

    def _observe(self, position: int, method: Method) -> FloatArray:
        if self.batch.nobs < method.test.min_nobs:
            raise ValueError(
                f"{subject(self.sample.name)} is too short: it leaves {self.batch.nobs} "
                f"innovations, and {method.name} needs at least {method.test.min_nobs}. Use a "
                "longer series or a lower order."
            )
        if position in self.context.tabulated:
            measures = np.array([[self.context.tabulated[position]]])
        elif self.null == "table":
            measures = method.test._tabulated(self.batch)[:, None]
        else:
            measures = method.test._measure(self.batch)
        if not np.isfinite(measures).all():
            raise ValueError(
                f"{subject(self.sample.name)} gives no finite value of {method.test.name}: it "
                "may have too few distinct values or a gross outlier, which makes a covariance "
                "singular or a fit fail. Use another statistic, such as ad or jb."
            )
        return measures

    def _draw(self, observed: dict[int, FloatArray]) -> FloatArray:
        """The measures of the replicates, for the methods in `observed`."""
        plan, context, key = self.plan, self.context, tuple(observed)
        methods = [self.methods[i] for i in key]
        shared = context.shared if methods[0].shares_replicates else None
        if shared and key in shared:
            return shared[key]
        sampler = make_sampler(self.null, self.sample.values, self.family, self.sieve, plan.target)
        job = sampler, partial(measure_all, methods), self.reps, plan.seed
        if plan.exceedances and shared is None and len(methods) == 1:
            test, counts = methods[0].test, []
            statistic = float(test._reduce(observed[key[0]])[0])

            def enough(piece: FloatArray) -> bool:
                counts.append(Replicates(test._reduce(piece), test.tail).count(statistic))
                return sum(counts) >= plan.exceedances

            return engine.simulate_until(*job, enough, context.progress)
        measures = engine.simulate(*job, context.n_jobs, context.progress)
        if shared is not None:
            shared[key] = measures
        return measures

    def _simulated_result(
        self, method: Method, observed: FloatArray, simulated: FloatArray
    ) -> NormalityResults | Exception:
        test, notes = method.test, list[str]()
        if test._pooled:
            pool = test._reduce(np.vstack([observed, simulated]))
            statistic, values = float(pool[0]), pool[1:]
        else:
            statistic, values = float(test._reduce(observed)[0]), test._reduce(simulated)
        if np.isnan(values).any():
            values = np.where(np.isnan(values), -np.inf if test.tail == "lower" else np.inf, values)
        replicates = Replicates(values, test.tail)
        if self.plan.exceedances:
            replicates = replicates.stop_at(statistic, self.plan.exceedances)
        drawn = len(replicates.values)
        if failed := int(np.isnan(simulated[:drawn]).any(axis=1).sum()):
            cause = f"{test.name} could not be computed on {failed:,} of {drawn:,} replicates"
            if failed > drawn / 2:
                return ValueError(
                    f"{subject(self.sample.name)} has no p-value: {cause}. Use another statistic."
                )
            notes.append(
                Doubt(
                    f"{cause} (a singular covariance, a failed fit or a NaN). They count as "
                    f"extreme, so the p-value may be too high by up to {failed / drawn:.2g}; if "
                    "that matters, use another statistic."
                )
            )
        if not np.isfinite(statistic):
            return ValueError(f"{test.name} needs more replicates than reps={self.reps}.")
        return self._result(method, statistic, replicates, notes + self._simulation_notes(method))

    def _simulation_notes(self, method: Method) -> list[str]:
        notes: list[str] = []
        if self.reps < 19:
            notes.append(
                Doubt(f"With reps={self.reps} no p-value can reach 0.05. Use 999 or more.")
            )
        notes += method.test._simulation_notes()
        if self.null == "semiparametric" and not method.test._suits_semiparametric:
            notes.append(
                Doubt(
                    "The semiparametric null resamples the data, with ties, and is meant for the "
                    "amiri tests; this p-value may be far off. Use the mc null."
                )
            )
        return notes

    def _result(
        self, method: Method, statistic: float, null: Law | Replicates, more: list[str]
    ) -> NormalityResults:
        test, notes = method.test, self.notes + more
        if self.sieve is None:
            notes += assumption_doubts(method, self.z)
        pvalue = float(null.pvalue(np.float64(statistic)))  # type: ignore[arg-type]
        if self.null == "table" and pvalue in (tables.SMALLEST_PVALUE, tables.LARGEST_PVALUE):
            notes.append(
                f"The statistic is beyond the table's range, so {pvalue:g} is a bound on the "
                f'p-value. "{test.name}_mc" with more replicates can go further.'
            )
        parts: Any = test._parts(self.batch) if test._is_builtin else None
        return NormalityResults(
            statistic=statistic,
            pvalue=pvalue,
            method=method.name,
            nobs=self.batch.nobs,
            skew=float(self.batch.skew[0]),
            kurtosis=float(self.batch.kurtosis[0]),
            null_hypothesis=self._hypothesis(method),
            target=self.plan.target,
            seed=self.plan.seed if self.reps else None,
            sieve=self.sieve,
            notes=tuple(map(str, notes)),
            _doubts=tuple(str(note) for note in notes if isinstance(note, Doubt)),
            _critical=tuple(null.critical_value(LEVELS).tolist()),
            _parts=() if parts is None else tuple(parts[0, :2].tolist()),
            _title=test.title,
            _options=test._describe_options(),
            _tail=test.tail,
            _builtin=test.name if test._is_builtin else None,
            _allows_dependence=self.null == "asymptotic" and test._allows_dependence,
            _null=null,
            _requested_reps=self.reps,
            _sample=self.sample,
            _family=self.family,
        )

    def _hypothesis(self, method: Method) -> str:
        if self.family is not None:
            estimated = " and ".join(self.family.estimated)
            suffix = f", with {estimated} estimated" if estimated else ""
            text = f"The observations are independent draws from {self.family.describe()}{suffix}."
        elif self.plan.target == "innovations":
            text = "The series is a Gaussian linear process: its innovations are normal."
        elif self.sieve or (self.null == "asymptotic" and method.test._allows_dependence):
            text = method.test._hypothesis
        else:
            text = "The observations are independent and normal."
        if self.sample.claim:
            claim = f"The errors follow the model's {self.sample.claim} distribution."
            return f"{claim} For their normal scores, {text[0].lower()}{text[1:]}"
        return text


def overall_pvalue(plan: Plan, outcomes: list[NormalityResults | Exception]) -> float:
    """
    One valid p-value from all the tests of a series; NaN if every one failed.

    Tests on the same replicates are combined as in Combined. Those on different nulls have
    no joint distribution, and are joined by Bonferroni's bound.
    """
    pvalues = []
    for positions in plan.groups():
        results = [r for i in positions if isinstance(r := outcomes[i], NormalityResults)]
        if not results or results[0].null_distribution is None:
            pvalues += [result.pvalue for result in results]
            continue
        pools = [
            extremeness(np.append(r.statistic, r.null_distribution), r._tail)  # type: ignore[arg-type]
            for r in results
        ]
        pvalues.append(float(pooled_pvalues(fisher_statistic(pools))[0]))
    return min(1.0, len(pvalues) * min(pvalues)) if pvalues else np.nan
