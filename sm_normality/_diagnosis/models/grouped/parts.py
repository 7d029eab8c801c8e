"""The tests of a grouped fit's errors and of its effects, and which of them is at fault."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...._inputs.grouping import Grouping
from ...._inputs.origin import Design, Origin
from ...._inputs.sample import Sample
from ...._models.families.grouped_fit import GroupedFit
from ...._reports.summaries import format_bounded, pvalue_phrase
from ...._results.single import NormalityResults, evidence_of
from ...checks import TestedPart, run_parts
from ...retest import statistic_for
from ..cause import Faults
from ..inquiry import Inquiry
from .cause import cause_of

_TARGETS = {"errors": "within", "effects": "effects"}


class PartsOfFit:
    def __init__(self, fit: GroupedFit, inquiry: Inquiry) -> None:
        self._fit, self._inquiry = fit, inquiry

    @cached_property
    def tested(self) -> list[TestedPart]:
        """Nothing, unless it has random effects."""
        fit, inquiry, factors = self._fit, self._inquiry, self._fit.factors
        if not factors:
            return []
        if fit.loadings.size:
            factors = (replace(factors[0], name=fit.units.name), *factors[1:])
        design, grouping = Design(fit.regressors), Grouping(factors, "groups")
        basis, y, own = design.basis(), fit.response, evidence_of(inquiry.results).sample
        origin = Origin(np.arange(len(y)), design=design, response=y, grouping=grouping)
        residuals = y - basis @ (basis.T @ y)
        whole = Sample(
            residuals, own.name, fit.index, "Residuals", own.model, None, 0, origin=origin
        )
        return run_parts(whole, statistic_for(inquiry.results)[0], inquiry.reps, inquiry.seed)

    def pvalue(self, part: str) -> float:
        """Of "errors" or "effects": the least, times their number; NaN if none could be tested."""
        outcomes = (each.outcome for each in self.tested if each.target == _TARGETS[part])
        pvalues = [each.pvalue for each in outcomes if isinstance(each, NormalityResults)]
        return min(len(pvalues) * min(pvalues), 1) if pvalues else math.nan

    def _phrase(self, part: str) -> str:
        return pvalue_phrase(format_bounded(self.pvalue(part), 1 / (self._inquiry.reps + 1)))

    def sentence(self, faults: Faults) -> str:
        """Nothing is said if the fault is in neither part, in both, or a lack of effects."""
        if not faults:
            return self._without_a_fault()
        at_fault = {cause_of(fault).part for fault in faults}
        lacks_effects = any(cause_of(fault).adds_effects for fault in faults)
        if at_fault not in ({"errors"}, {"effects"}) or lacks_effects:
            return ""
        (part,), (other,) = at_fault, _TARGETS.keys() - at_fault
        if math.isnan(pvalue := self.pvalue(other)):
            return ""
        if pvalue <= self._inquiry.alpha:
            return f"Tested apart, the {other} are rejected ({self._phrase(other)})."
        return f"The {part} are at fault; the {other} are not rejected."

    def _without_a_fault(self) -> str:
        parts = [part for part in _TARGETS if not math.isnan(self.pvalue(part))]
        is_one_rejected = any(self.pvalue(part) <= self._inquiry.alpha for part in parts)
        if not (is_one_rejected or (parts and self._inquiry.is_rejected)):
            return ""
        apart = ", and ".join(f"the {part} give {self._phrase(part)}" for part in parts)
        slight = "" if self._inquiry.is_rejected else " That matters little for the coefficients."
        return f"Tested apart, {apart}.{slight}"
