"""
Every candidate cause of a sample, weighed by penalised likelihood.

The evidence for a cause is the fall in BIC (Schwarz, 1978) when it is repaired: the Gaussian
deviance of the data, less that of the repaired data, less the finding's cost. That cost has the
penalty for its parameters and the Jacobian of its repair, so that all causes are on one scale.
Evidence approximates twice a log Bayes factor. For a cause in a fit, the fall in deviance is times
d / n, with d the residual degrees of freedom. For rows in groups, all is over their design effect.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from .._models.error_models import STRONG
from .._results.single import NormalityResults
from .._typing import FloatArray
from .baseline import Baseline
from .cause import Cause, Finding, Findings
from .causes.mean import trends_with_seasons
from .causes.power_law import LogOfResponse, power_law
from .causes.registry import CAUSES
from .fit_cause import FitCause, FitFinding
from .shocks import Whitener

# A repair that leaves less of the deviation has fitted the data exactly.
_LEAST_LEFT = 1e-8
# In a regression that has no likelihood and no retest. It is weighed as if it left this share.
_FOR_AN_EXACT_FIT = 1e-6


@dataclass(frozen=True, eq=False)
class Explanation:
    """One finding, or one on top of another, and the shocks that they leave."""

    findings: tuple[Finding, ...]
    # The evidence that each adds.
    gains: tuple[float, ...]
    whitener: Whitener
    shocks: FloatArray

    @property
    def evidence(self) -> float:
        return sum(self.gains)

    @property
    def merit(self) -> float:
        """Its evidence, less what a second cause must add."""
        return self.evidence - STRONG * (len(self.findings) - 1)

    @property
    def cause(self) -> Cause:
        """The cause of its first finding."""
        return self.findings[0].cause

    @property
    def is_power_law(self) -> bool:
        return isinstance(self.findings[0], LogOfResponse)


class Weighing(Baseline):
    """The explanations of one result's sample. `singles` has the best of each name, best first."""

    def __init__(self, results: NormalityResults) -> None:
        super().__init__(results)
        self.causes = [cause for cause in CAUSES if cause.applies_to(self)]
        self._sought = [cause for cause in self.causes if self.has_order or not cause.is_in_order]
        self.nothing = Explanation((), (), self.whitener, self.shocks)
        self._in_fit: dict[tuple[FitCause, Explanation], Explanation | None] = {}
        self.singles = _best_of_each(
            [*self._in_values(), *self.in_shocks(self.nothing), *self.in_fit(self.nothing)]
        )

    def forget_rivals(self) -> None:
        self.singles, self._in_fit = {}, {}
        if self.fit:
            self.fit.forget_spreads()

    def why_not(self, cause: Cause) -> str:
        """Why it is not among the `singles`."""
        if cause not in self._sought:
            return "The order of the rows was not searched"
        return cause.why_not(self)

    def _in_values(self) -> list[Explanation]:
        findings = (found for cause in self._sought for found in cause.in_values(self))
        return [self._of_values(found) for found in filter(_is_usable, findings)]

    def _of_values(self, *findings: Finding) -> Explanation:
        """The last has the repair of them all."""
        repaired = findings[-1].repaired
        whitener, deviance = self.autoregression_of(repaired)
        evidence = (self.deviance - deviance - sum(f.cost for f in findings)) / self.design_effect
        earlier = self._of_values(*findings[:-1]).gains if findings[1:] else ()
        gains = *earlier, evidence - sum(earlier)
        return Explanation(findings, gains, whitener, whitener.apply(repaired[None])[0])

    def as_trend_and_season(self) -> list[Explanation]:
        return [self._of_values(*pair) for pair in trends_with_seasons(self) if _is_usable(pair[1])]

    def in_shocks(self, base: Explanation) -> list[Explanation]:
        """`base` with each cause that lies in its shocks."""
        shocks, setting, explanations = base.shocks, self.setting, []
        if not base.whitener.lags and (self.sample.model or not setting.is_dated):
            noun = setting.values
            setting = replace(setting, shocks=f"repaired {noun}" if base.findings else noun)
        elif base.whitener.lags and not self.sample.model:  # The values may have any other shape.
            setting = replace(setting, values=setting.shocks)
        findings = (found for cause in self._sought for found in cause.in_shocks(shocks, setting))
        for found in filter(_is_usable, findings):
            variance = found.repaired.var()
            gain = (-len(shocks) * math.log(variance) - found.cost) / self.design_effect
            left = (found.repaired - found.repaired.mean()) / math.sqrt(variance)
            both = (*base.findings, found)
            explanations.append(Explanation(both, (*base.gains, gain), base.whitener, left))
        return explanations

    @cached_property
    def _fit_causes(self) -> list[FitCause]:
        causes = (cause for cause in self._sought if isinstance(cause, FitCause))
        return [cause for cause in causes if self.fit and not cause.obstacle(self.fit)]

    def in_fit(self, base: Explanation) -> list[Explanation]:
        """`base`, which is nothing or causes in the fit, with each other such cause."""
        if base.findings and base.findings[-1].repair is None:
            return []
        wanted = (
            c for c in self._fit_causes if c.name not in [f.cause.name for f in base.findings]
        )
        return list(filter(None, (self._with(cause, base) for cause in wanted)))

    def _with(self, cause: FitCause, base: Explanation) -> Explanation | None:
        """Each is worked out once."""
        if (cause, base) not in self._in_fit:
            assert self.fit is not None
            earlier = [found for found in base.findings if isinstance(found, FitFinding)]
            trial = earlier[-1].trial if earlier else self.fit.base
            found = cause.in_fit(self.fit, trial, *(each.cause for each in earlier))
            refitted = None
            if found is not None and found.cost < math.inf:
                if not _is_usable(found):
                    left = _FOR_AN_EXACT_FIT * self.fit.base.residuals
                    found = replace(found, repaired=left, repair=None)
                refitted = self.refitted((*earlier, found), *base.gains)
            self._in_fit[cause, base] = refitted
        return self._in_fit[cause, base]

    def as_power_law(self) -> list[Explanation]:
        """Logs of both sides, if that can be fitted and is not exact."""
        findings = power_law(self.fit) if self.fit else None
        if findings is None or not all(map(_is_usable, findings)):
            return []
        return [self.refitted(findings, self.refitted(findings[:1]).evidence)]

    @cached_property
    def _fit_deviance(self) -> float:
        assert self.fit is not None
        base = self.fit.base
        return self.deviance if base.absorbed is None else self.autoregression_of(base.residuals)[1]

    def refitted(self, findings: Findings, *earlier: float) -> Explanation:
        """Of causes in the fit, with the evidence of all but the last."""
        assert self.fit is not None
        residuals = findings[-1].repaired
        whitener, deviance = self.autoregression_of(residuals)
        # Residuals hold only as much evidence as they have degrees of freedom.
        gain = (self._fit_deviance - deviance) * self.fit.base.degrees_of_freedom / len(self.z)
        evidence = (gain - sum(finding.cost for finding in findings)) / self.design_effect
        gains = (*earlier, evidence - sum(earlier))
        return Explanation(findings, gains, whitener, whitener.apply(residuals[None])[0])


def _is_usable(found: Finding) -> bool:
    """Whether its repair is allowed, and leaves something to test."""
    return found.cost < math.inf and found.repaired.std() > _LEAST_LEFT


def _best_of_each(candidates: list[Explanation]) -> dict[str, Explanation]:
    finite = (found for found in candidates if math.isfinite(found.evidence))
    singles: dict[str, Explanation] = {}
    for found in sorted(finite, key=lambda found: -found.evidence):
        singles.setdefault(found.cause.name, found)
    return singles
