"""Every candidate cause of a series, weighed by penalised likelihood."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .._inputs.sample import Sample, is_in_time, labels_of, standardise
from .._models.families.regression.specification import Regression
from .._models.specification import Specification
from .._nulls import engine
from .._nulls.holding import are_held
from .._nulls.simulation import Simulation
from .._results.single import NormalityResults, evidence_of
from .._sieve.adapted import Adapted
from .._sieve.adaptive import adapt_sieve, as_independent
from .._sieve.settings import ARSieve
from .._typing import FloatArray
from . import mean_repairs, shapes, shock_repairs
from .finding import IN_THE_ORDER, Finding, Setting
from .limits import ResponseLimit, limit_of
from .regression.search import OF_THE_FIT, FitFinding, fit_search
from .shocks import Whitener, best_whitener

# Evidence is twice a log Bayes factor; Kass and Raftery (1995) call 2 positive and 6 strong.
POSITIVE, STRONG = 2.0, 6.0
# A repair that leaves less of the deviation has fitted the data exactly.
_LEAST_LEFT = 1e-9
# So many replicates give a variance to a tenth, so that a ratio above this is no chance.
_SKEWNESS_REPS, _CLEAR_REDUNDANCY = 199, 1.3
# A cause in a fit with a smaller share of the best one's evidence mostly imitates that one.
_CLOSE = 0.75
QUICK_SIEVE = ARSieve(selection="one_pass")


@dataclass(frozen=True)
class Explanation:
    """One finding, or one on top of another, and the shocks that they leave."""

    findings: tuple[Finding, ...]
    evidence: float
    whitener: Whitener
    shocks: FloatArray

    @property
    def cause(self) -> str:
        """That of its first finding."""
        return self.findings[0].cause


class Search:
    """
    The explanations of one result's sample.

    `has_order` is false where the order of its rows explains nothing: they are sorted, hold their
    values, are filtered noise, are groups, or are undated and in groups that the test allowed for.
    """

    def __init__(self, results: NormalityResults) -> None:
        evidence = evidence_of(results)
        sample, self.grouped = evidence.sample, evidence.grouped
        self.is_grouped = self.grouped is not None
        self.specification = specification_in(results)
        is_no_process = sample.is_sorted or sample.is_trimmed or are_held(evidence.adjustments)
        self.has_order = not is_no_process and (not self.is_grouped or _has_own_dates(sample))
        z = standardise(sample.values)[0]
        if self.has_order:
            adapted = adapt_sieve(QUICK_SIEVE, replace(sample, is_trimmed=True), z, marginal=True)
        else:
            adapted = as_independent(sample, z)
        self.is_of_effects = evidence.is_of_effects
        noun = "group" if self.is_of_effects else "" if is_in_time(sample) else "row"
        self.sample, self.z, self.setting = adapted.sample, adapted.z, _setting(adapted, noun)
        # The test's own replicates of the values, where the sieve's would be unlike them.
        self.paths = _own_paths(results) if self.is_grouped or is_no_process else None
        # Rows that share an effect are less evidence than as many independent ones.
        self._redundancy = _redundancy(self.paths) if self.paths and not self.has_order else 1.0
        seasonal = adapted.sieve.lags if adapted.periods else ()
        self._best_whitener = partial(
            best_whitener, timing=adapted.timing, seasonal=seasonal, has_order=self.has_order
        )
        whitener, self._deviance = self._best_whitener(self.z)
        self.nothing = Explanation((), 0.0, whitener, whitener.apply(self.z[None])[0])
        self.fit = None if self.is_of_effects else fit_search(self.sample, evidence.grouped)
        candidates = [*map(self._of_values, self._value_findings()), *self._on_top(self.nothing)]
        candidates += self._of_the_fit(self.nothing)
        ranked = sorted(candidates, key=lambda found: -np.nan_to_num(found.evidence, nan=-np.inf))
        # The best form of each cause, best first.
        self.singles: dict[str, Explanation] = {}
        for found in ranked:
            if math.isfinite(found.evidence):
                self.singles.setdefault(found.cause, found)

    @property
    def regression(self) -> Regression | None:
        return self.fit.regression if self.fit else None

    @property
    def _puts_fit_first(self) -> bool:
        """
        Whether patterns in the order of the rows give way to a clear cause in the fit.

        Undated rows are often sorted by a regressor or a group, and a panel's are by unit, so a
        fault in those shows in the order too.
        """
        is_one_line = self.setting.is_dated and self.setting.timing.units == 1
        return self.fit is not None and self.sample.model is not None and not is_one_line

    def limit(self, has_repair: bool) -> ResponseLimit | None:
        """Of a fit's response, where that is known; or of raw values."""
        if self.is_of_effects:
            return None
        if self.sample.model is None:
            return limit_of((self.grouped or self.sample).values, has_repair)
        if self.specification is None or self.specification.endog is None:
            return None
        return limit_of(self.specification.response, has_repair)

    def deviance(self, values: FloatArray) -> float:
        """Of these in place of its own, as a Gaussian autoregression."""
        return self._best_whitener(values)[1] / self._redundancy

    def _value_findings(self) -> list[Finding]:
        z, setting, whitener = self.z, self.setting, self.nothing.whitener
        searches = mean_repairs.level_shift, mean_repairs.trend, mean_repairs.season
        found = [each for search in searches if self.has_order for each in search(z, setting)]
        if setting.is_positive:
            found += shapes.box_cox(z, setting)
        if whitener.lags:
            found += shapes.yeo_johnson(z, setting, on_values=True)
        # Outliers weaken the fitted autoregression, so look again with that of the mended series.
        for wrong in mean_repairs.wrong_values(z, setting, whitener):
            mended = self._of_values(wrong).whitener
            found += [wrong, *mean_repairs.wrong_values(z, setting, mended)]
        return [finding for finding in found if finding.repaired.std() > _LEAST_LEFT]

    def _of_values(self, finding: Finding) -> Explanation:
        whitener, deviance = self._best_whitener(finding.repaired)
        evidence = (self._deviance - deviance - finding.cost) / self._redundancy
        return Explanation(
            (finding,), evidence, whitener, whitener.apply(finding.repaired[None])[0]
        )

    def _of_the_fit(self, base: Explanation) -> list[Explanation]:
        """`base`, which is nothing or a cause in the fit, with each other such cause."""
        earlier = [finding for finding in base.findings if isinstance(finding, FitFinding)]
        if self.fit is None:
            return []
        found = self.fit.findings(earlier[0].trial if earlier else self.fit.base)
        return [self._refitted(*earlier, f) for f in found if f.repaired.std() > _LEAST_LEFT]

    @cached_property
    def _fit_deviance(self) -> float:
        assert self.fit is not None
        base = self.fit.base
        return self._deviance if base.absorbed is None else self._best_whitener(base.residuals)[1]

    def _refitted(self, *findings: FitFinding) -> Explanation:
        assert self.fit is not None
        residuals = findings[-1].repaired
        whitener, deviance = self._best_whitener(residuals)
        # Residuals hold only as much evidence as they have degrees of freedom.
        gain = (self._fit_deviance - deviance) * self.fit.base.degrees_of_freedom / len(self.z)
        evidence = (gain - sum(finding.cost for finding in findings)) / self._redundancy
        return Explanation(findings, evidence, whitener, whitener.apply(residuals[None])[0])

    def _on_top(self, base: Explanation) -> list[Explanation]:
        """`base` with each cause that lies in its shocks."""
        shocks, setting, explanations = base.shocks, self.setting, []
        if not base.whitener.lags and (self.sample.model or not setting.is_dated):
            noun = setting.values
            setting = replace(setting, shocks=f"repaired {noun}" if base.findings else noun)
        in_order = shock_repairs.variance_break, shock_repairs.volatility_clustering
        searches = (
            shock_repairs.outliers,
            *(in_order if self.has_order else ()),
            shapes.heavy_tails,
            shapes.light_tails,
        )
        findings = [found for search in searches for found in search(shocks, setting)]
        for finding in (*findings, *shapes.yeo_johnson(shocks, setting, on_values=False)):
            if (variance := finding.repaired.var()) > _LEAST_LEFT**2:
                gain = (-len(shocks) * math.log(variance) - finding.cost) / self._redundancy
                left = (finding.repaired - finding.repaired.mean()) / math.sqrt(variance)
                both = (*base.findings, finding)
                explanations.append(Explanation(both, base.evidence + gain, base.whitener, left))
        return explanations

    @cached_property
    def contenders(self) -> list[Explanation]:
        """The causes that have support, best first."""
        supported = [found for found in self.singles.values() if found.evidence > 0]
        others = [found for found in supported if found.cause not in IN_THE_ORDER]
        is_clear = others and others[0].cause in OF_THE_FIT and others[0].evidence > STRONG
        return others if is_clear and self._puts_fit_first else supported

    @cached_property
    def best(self) -> Explanation:
        """The best cause, or a pair that is clearly better; `nothing` if none has support."""
        if not (supported := self.contenders):
            return self.nothing
        # Weights can close in on a pile of equal responses, and so explain anything.
        if self.regression and (limit := self.limit(True)) and not limit.is_slight:
            return supported[0]
        best = max(self._pairs(supported), key=lambda found: found.evidence, default=supported[0])
        in_the_fit = [finding for finding in best.findings if isinstance(finding, FitFinding)]
        if self.fit is None or len(in_the_fit) < 2:
            return best
        settled = (self._refitted(*pair) for pair in self.fit.together(*in_the_fit))
        return max([best, *settled], key=lambda found: found.evidence)

    def _pairs(self, supported: list[Explanation]) -> list[Explanation]:
        """Those that are clearly better than the first of these single causes."""
        first = supported[0]
        bases = [found for found in supported if found.findings[0].repair is not None]
        in_fit = [found for found in bases if found.cause in OF_THE_FIT][:2]
        is_of_fit = self._puts_fit_first and first.cause in OF_THE_FIT
        if is_of_fit:
            bases = [found for found in in_fit if found.evidence > _CLOSE * first.evidence]
        pairs = [pair for base in in_fit for pair in self._of_the_fit(base)]
        pairs += [pair for base in bases[:2] for pair in self._on_top(base)]
        pairs = [p for p in pairs if _are_distinct(p) and p.evidence > first.evidence + POSITIVE]
        if is_of_fit and any(pair.findings[1].cause in OF_THE_FIT for pair in pairs):
            return [pair for pair in pairs if pair.findings[1].cause not in IN_THE_ORDER]
        return pairs


def specification_in(results: NormalityResults) -> Specification | None:
    origin = evidence_of(results).sample.origin
    return origin.specification if origin else None


def _are_distinct(pair: Explanation) -> bool:
    causes = {finding.cause for finding in pair.findings}
    return len(causes) == 2 and causes != {"outliers", "heavy_tails"}


def _has_own_dates(sample: Sample) -> bool:
    """Whether rows are one series or a panel, and not the dates of several groups, stacked."""
    return is_in_time(sample) and (sample.index is None or sample.index.is_unique)


def _own_paths(results: NormalityResults) -> Simulation:
    evidence = evidence_of(results)
    simulation = evidence.source.simulation(evidence.sample, None)
    is_of_values = results.target != "innovations"
    return simulation if is_of_values else replace(simulation, steps=simulation.steps[:-1])


def _redundancy(paths: Simulation) -> float:
    """How many times the variance of their skewness exceeds that of independent values."""
    found = engine.simulate(paths, lambda batch: batch.skew * batch.nobs**0.5, _SKEWNESS_REPS, 0)
    ratio = float(np.nanvar(found)) / 6
    return ratio if ratio > _CLEAR_REDUNDANCY else 1.0


def _setting(adapted: Adapted, noun: str) -> Setting:
    sample, timing = adapted.sample, adapted.timing
    _, mean, scale = standardise(sample.values)
    waves = [round(wave.period) for wave in adapted.waves]
    multiples = [math.lcm(*group) for group in (adapted.periods, waves) if group]
    found = (*adapted.periods, *waves, *multiples, *timing.seasons)
    periods = tuple(dict.fromkeys(period for period in found if period > 1))
    is_positive = sample.model is None and bool(sample.values.min() > 0)
    values = "normal scores" if sample.claim else "residuals" if sample.model else "values"
    words = noun, "effects" if noun == "group" else values
    return Setting(timing, labels_of(sample), mean, scale, is_positive, periods, *words)
