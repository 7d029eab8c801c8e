"""
Every candidate cause of a sample, weighed by penalised likelihood.

The evidence for a cause is the fall in BIC (Schwarz, 1978) when it is repaired: the Gaussian
deviance of the data, less that of the repaired data, less the finding's cost. That cost has the
penalty for its parameters and the Jacobian of its repair, so that all causes are on one scale.
Evidence approximates twice a log Bayes factor. For a cause in a fit, the fall in deviance is times
d / n, with d the residual degrees of freedom. For rows in groups, all is over their design effect.

The likeliest causes are then tried with a second on top. A pair must be clearly better.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from .._models.error_models import POSITIVE, STRONG
from .._results.single import NormalityResults
from .._typing import FloatArray
from .baseline import Baseline
from .cause import Cause, Finding
from .causes.registry import CAUSES
from .fit_cause import FitCause, FitFinding
from .shocks import Whitener

# A repair that leaves less of the deviation has fitted the data exactly.
_LEAST_LEFT = 1e-9
# A cause in a fit with a smaller share of the best one's evidence mostly imitates that one.
_CLOSE = 0.75


@dataclass(frozen=True)
class Explanation:
    """One finding, or one on top of another, and the shocks that they leave."""

    findings: tuple[Finding, ...]
    evidence: float
    whitener: Whitener
    shocks: FloatArray

    @property
    def cause(self) -> Cause:
        """The cause of its first finding."""
        return self.findings[0].cause


class Search(Baseline):
    """
    The explanations of one result's sample.

    `singles` has the best form of each cause, and `contenders` those with support, best first.
    `best` is one of them, or a pair that is clearly better, or `nothing`.
    """

    def __init__(self, results: NormalityResults) -> None:
        super().__init__(results)
        self.causes = [cause for cause in CAUSES if cause.applies_to(self)]
        self._sought = [cause for cause in self.causes if self.has_order or not cause.is_in_order]
        self.nothing = Explanation((), 0.0, self.whitener, self.shocks)
        self.singles = _best_of_each(
            [*self._in_values(), *self._in_shocks(self.nothing), *self._in_fit(self.nothing)]
        )
        self.contenders = self._contenders()
        self.best = self._best()

    def forget_rivals(self) -> None:
        """Keep only the best explanation, as each holds several copies of the series."""
        self.singles, self.contenders = {}, []
        if self.fit:
            self.fit.forget_spreads()

    def why_not(self, cause: Cause) -> str:
        """Why it is not among the `singles`."""
        if cause not in self._sought:
            return "The order of the rows was not searched"
        return cause.why_not(self)

    def _in_values(self) -> list[Explanation]:
        explanations = []
        for found in _not_exact(found for cause in self._sought for found in cause.in_values(self)):
            whitener, deviance = self.autoregression_of(found.repaired)
            evidence = (self.deviance - deviance - found.cost) / self.design_effect
            shocks = whitener.apply(found.repaired[None])[0]
            explanations.append(Explanation((found,), evidence, whitener, shocks))
        return explanations

    def _in_shocks(self, base: Explanation) -> list[Explanation]:
        """`base` with each cause that lies in its shocks."""
        shocks, setting, explanations = base.shocks, self.setting, []
        if not base.whitener.lags and (self.sample.model or not setting.is_dated):
            noun = setting.values
            setting = replace(setting, shocks=f"repaired {noun}" if base.findings else noun)
        findings = (found for cause in self._sought for found in cause.in_shocks(shocks, setting))
        for found in _not_exact(findings):
            variance = found.repaired.var()
            gain = (-len(shocks) * math.log(variance) - found.cost) / self.design_effect
            left = (found.repaired - found.repaired.mean()) / math.sqrt(variance)
            both = (*base.findings, found)
            explanations.append(Explanation(both, base.evidence + gain, base.whitener, left))
        return explanations

    @cached_property
    def _fit_causes(self) -> list[FitCause]:
        causes = (cause for cause in self._sought if isinstance(cause, FitCause))
        return [cause for cause in causes if self.fit and not cause.obstacle(self.fit)]

    def _in_fit(self, base: Explanation) -> list[Explanation]:
        """`base`, which is nothing or a cause in the fit, with each other such cause."""
        if self.fit is None:
            return []
        earlier = [found for found in base.findings if isinstance(found, FitFinding)]
        trial, others = earlier[0].trial if earlier else self.fit.base, [f.cause for f in earlier]
        wanted = (cause for cause in self._fit_causes if cause not in others)
        findings = filter(None, (cause.in_fit(self.fit, trial, *others) for cause in wanted))
        return [self._refitted(*earlier, found) for found in _not_exact(findings)]

    @cached_property
    def _fit_deviance(self) -> float:
        assert self.fit is not None
        base = self.fit.base
        return self.deviance if base.absorbed is None else self.autoregression_of(base.residuals)[1]

    def _refitted(self, *findings: Finding) -> Explanation:
        assert self.fit is not None
        residuals = findings[-1].repaired
        whitener, deviance = self.autoregression_of(residuals)
        # Residuals hold only as much evidence as they have degrees of freedom.
        gain = (self._fit_deviance - deviance) * self.fit.base.degrees_of_freedom / len(self.z)
        evidence = (gain - sum(finding.cost for finding in findings)) / self.design_effect
        return Explanation(findings, evidence, whitener, whitener.apply(residuals[None])[0])

    @property
    def _puts_fit_first(self) -> bool:
        """
        Whether patterns in the order of the rows give way to a clear cause in the fit.

        Undated rows are often sorted by a regressor or a group, and a panel's are by unit, so a
        fault in those shows in the order too.
        """
        is_one_series = self.setting.is_dated and self.is_one_line
        return self.fit is not None and self.sample.model is not None and not is_one_series

    def _contenders(self) -> list[Explanation]:
        supported = [found for found in self.singles.values() if found.evidence > 0]
        others = [found for found in supported if not found.cause.is_in_order]
        is_clear = others and others[0].cause.is_in_fit and others[0].evidence > STRONG
        return others if is_clear and self._puts_fit_first else supported

    def _best(self) -> Explanation:
        if not self.contenders:
            return self.nothing
        # Weights can close in on a pile of equal responses, and so explain anything.
        if self.regression and (limit := self.limit(True)) and not limit.is_slight:
            return self.contenders[0]
        best = max(self._pairs(), key=lambda found: found.evidence, default=self.contenders[0])
        in_fit = [found for found in best.findings if isinstance(found, FitFinding)]
        settled = self._estimated_in_turn(in_fit) if len(in_fit) == 2 else []
        return max([best, *settled], key=lambda found: found.evidence)

    def _pairs(self) -> list[Explanation]:
        """Those that are clearly better than the best single cause."""
        first = self.contenders[0]
        bases = [found for found in self.contenders if found.findings[0].repair is not None]
        in_fit = [found for found in bases if found.cause.is_in_fit][:2]
        is_of_fit = self._puts_fit_first and first.cause.is_in_fit
        if is_of_fit:
            bases = [found for found in in_fit if found.evidence > _CLOSE * first.evidence]
        pairs = [pair for base in in_fit for pair in self._in_fit(base)]
        pairs += [pair for base in bases[:2] for pair in self._in_shocks(base)]
        pairs = [p for p in pairs if _are_distinct(p) and p.evidence > first.evidence + POSITIVE]
        if is_of_fit and any(pair.findings[1].cause.is_in_fit for pair in pairs):
            return [pair for pair in pairs if not pair.findings[1].cause.is_in_order]
        return pairs

    def _estimated_in_turn(self, pair: list[FitFinding]) -> list[Explanation]:
        """Two causes in the fit, as each is estimated again with the other allowed for."""
        assert self.fit is not None
        trial, explanations = pair[1].trial, []
        for turn in (0, 1, 0):
            again = pair[turn].cause.in_fit(self.fit, trial, pair[1 - turn].cause)
            if again is None:
                break
            pair[turn], trial = again, again.trial
            # The second of a pair carries the repair of both.
            both = replace(pair[1], trial=trial, repaired=again.repaired, repair=again.repair)
            explanations.append(self._refitted(pair[0], both))
        return explanations


def _not_exact(findings: Iterable[Finding]) -> list[Finding]:
    return [found for found in findings if found.repaired.std() > _LEAST_LEFT]


def _best_of_each(candidates: list[Explanation]) -> dict[Cause, Explanation]:
    finite = (found for found in candidates if math.isfinite(found.evidence))
    singles: dict[Cause, Explanation] = {}
    for found in sorted(finite, key=lambda found: -found.evidence):
        singles.setdefault(found.cause, found)
    return singles


def _are_distinct(pair: Explanation) -> bool:
    first, second = (found.cause for found in pair.findings)
    are_alike = second.name in first.imitates or first.name in second.imitates
    return first is not second and not are_alike
