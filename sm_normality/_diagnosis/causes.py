"""Every candidate cause of a series, weighed by penalised likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from .._inputs.sample import Sample, labels_of, standardise
from .._sieve.adaptive import Adapted, adapt_sieve
from .._sieve.settings import ARSieve
from .._typing import FloatArray
from . import mean_repairs, shapes, shock_repairs
from .finding import Finding, Setting
from .shocks import Whitener, best_whitener

# Evidence is twice a log Bayes factor; Kass and Raftery (1995) call 2 positive and 6 strong.
POSITIVE, STRONG = 2.0, 6.0
# A repair that leaves less of the deviation has fitted the data exactly.
_LEAST_LEFT = 1e-9
QUICK_SIEVE = ARSieve(selection="one_pass")


@dataclass(frozen=True)
class Explanation:
    """One finding, or one on top of another, and the shocks that they leave."""

    findings: tuple[Finding, ...]
    evidence: float
    whitener: Whitener
    shocks: FloatArray


class Search:
    """The explanations of one sample."""

    def __init__(self, sample: Sample) -> None:
        adapted = adapt_sieve(QUICK_SIEVE, sample, standardise(sample.values)[0], marginal=True)
        self.sample, self.z, self.setting = adapted.sample, adapted.z, _setting(adapted)
        self._seasonal = adapted.sieve.lags if adapted.periods else ()
        whitener, self._deviance = best_whitener(self.z, adapted.timing, self._seasonal)
        self.nothing = Explanation((), 0.0, whitener, whitener.apply(self.z[None])[0])
        candidates = [*map(self._of_values, self._value_findings()), *self._on_top(self.nothing)]
        ranked = sorted(candidates, key=lambda found: -np.nan_to_num(found.evidence, nan=-np.inf))
        # The best form of each cause, best first.
        self.singles: dict[str, Explanation] = {}
        for found in ranked:
            if math.isfinite(found.evidence):
                self.singles.setdefault(found.findings[0].cause, found)

    def _value_findings(self) -> list[Finding]:
        z, setting, whitener = self.z, self.setting, self.nothing.whitener
        found = [
            *mean_repairs.level_shift(z, setting),
            *mean_repairs.trend(z, setting),
            *mean_repairs.season(z, setting),
        ]
        if setting.is_positive:
            found += shapes.box_cox(z, setting)
        if whitener.lags:
            found += shapes.yeo_johnson(z, on_values=True)
        # Outliers weaken the fitted autoregression, so look again with that of the mended series.
        for wrong in mean_repairs.wrong_values(z, setting, whitener):
            mended = self._of_values(wrong).whitener
            found += [wrong, *mean_repairs.wrong_values(z, setting, mended)]
        return [finding for finding in found if finding.repaired.std() > _LEAST_LEFT]

    def _of_values(self, finding: Finding) -> Explanation:
        whitener, deviance = best_whitener(finding.repaired, self.setting.timing, self._seasonal)
        evidence = self._deviance - deviance - finding.cost
        return Explanation(
            (finding,), evidence, whitener, whitener.apply(finding.repaired[None])[0]
        )

    def _on_top(self, base: Explanation) -> list[Explanation]:
        """`base` with each cause that lies in its shocks."""
        shocks, explanations = base.shocks, []
        searches = (
            shock_repairs.outliers,
            shock_repairs.variance_break,
            shock_repairs.volatility_clustering,
            shapes.heavy_tails,
            shapes.light_tails,
        )
        findings = [found for search in searches for found in search(shocks, self.setting)]
        for finding in (*findings, *shapes.yeo_johnson(shocks, on_values=False)):
            if (variance := finding.repaired.var()) > _LEAST_LEFT**2:
                gain = -len(shocks) * math.log(variance) - finding.cost
                left = (finding.repaired - finding.repaired.mean()) / math.sqrt(variance)
                both = (*base.findings, finding)
                explanations.append(Explanation(both, base.evidence + gain, base.whitener, left))
        return explanations

    def best(self) -> Explanation:
        """The best cause, or a pair that is clearly better; `nothing` if none has support."""
        supported = [found for found in self.singles.values() if found.evidence > 0]
        if not supported:
            return self.nothing
        bases = [found for found in supported if found.findings[0].repair is not None][:2]
        pairs = [pair for base in bases for pair in self._on_top(base) if _are_distinct(pair)]
        pair = max(pairs, key=lambda found: found.evidence, default=self.nothing)
        return pair if pair.evidence > supported[0].evidence + POSITIVE else supported[0]


def _are_distinct(pair: Explanation) -> bool:
    causes = {finding.cause for finding in pair.findings}
    return len(causes) == 2 and causes != {"outliers", "heavy_tails"}


def _setting(adapted: Adapted) -> Setting:
    sample, timing = adapted.sample, adapted.timing
    _, mean, scale = standardise(sample.values)
    waves = [round(wave.period) for wave in adapted.waves]
    multiples = [math.lcm(*group) for group in (adapted.periods, waves) if group]
    found = (*adapted.periods, *waves, *multiples, *timing.seasons)
    periods = tuple(dict.fromkeys(period for period in found if period > 1))
    is_positive = sample.model is None and bool(sample.values.min() > 0)
    return Setting(timing, labels_of(sample), mean, scale, is_positive, periods)
