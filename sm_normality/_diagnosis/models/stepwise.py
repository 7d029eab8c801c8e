"""
The faults of a model, by stepwise selection on BIC.

One fault imitates another: extra zeros look like overdispersion, and a missing random slope like a
spread that grows. So the likeliest is mended first, and the others are sought again in the mended
model. After each step, any earlier one goes that the rest have made needless (Efroymson, 1960).

Some faults cannot be mended in the user's library, so that their step keeps the model. Those give
way to one that can be mended and explains nearly as much, and they never remove or reveal another.
"""

import math
from collections.abc import Sequence
from typing import Any

from .cause import Fault, Faults, ModelCause

# Any further fault is left for the diagnosis of the refit.
_MOST_STEPS = 4
# A change that the user can make comes before one that they cannot, if it has this share of that
# one's evidence. A random slope and an AR(1) imitate each other so: where the AR(1) is the truth,
# the slope has about a third of its evidence, and seldom more than this.
_NEARLY_AS_GOOD = 0.75
Causes = tuple[ModelCause, ...]


class Stepwise:
    """`alone` has what each cause finds in the `base` trial, and `chosen` those that were kept."""

    def __init__(self, base: Any, causes: Sequence[ModelCause]) -> None:
        self.base, self.causes = base, [cause for cause in causes if cause.is_sought_in(base)]
        self._found: dict[Causes, Fault | None] = {}
        self.alone = [fault for cause in self.causes if (fault := self.after((), cause))]
        self.chosen = self._select()

    def after(self, earlier: Causes, cause: ModelCause) -> Fault | None:
        """What a cause finds once these are mended, in this order. Each is worked out once."""
        if (key := (*earlier, cause)) not in self._found:
            mended = self.path(earlier)
            fault = cause.find(mended[-1].trial if mended else self.base)
            self._found[key] = fault if fault and math.isfinite(fault.evidence) else None
        return self._found[key]

    def path(self, causes: Causes) -> Faults:
        """The fault of each, after those before it."""
        faults = (self.after(causes[:place], cause) for place, cause in enumerate(causes))
        return tuple(filter(None, faults))

    def evidence_alone(self, cause: ModelCause) -> float:
        fault = self.after((), cause)
        return fault.evidence if fault else -math.inf

    def _is_clear(self, earlier: Causes, cause: ModelCause) -> bool:
        """A trial that the user will not fit can explain a fault away, but cannot show one."""
        paths = {earlier, tuple(each for each in earlier if not each.keeps_model)}
        faults = (self.after(path, cause) for path in paths)
        return all(fault and fault.evidence > cause.least_evidence for fault in faults)

    def _is_needless(self, cause: ModelCause, others: Causes) -> bool:
        """A change that the user can make does not give way to one that they cannot."""
        if not (cause.keeps_model or cause.sets_rows_aside):
            others = tuple(each for each in others if not each.keeps_model)
        return not self._is_clear(others, cause)

    def _select(self) -> Causes:
        chosen: Causes = ()
        left = list(self.causes)
        for _ in range(_MOST_STEPS):
            unlike = (cause for cause in left if not any(_are_alike(cause, c) for c in chosen))
            clear = (self.after(chosen, cause) for cause in unlike if self._is_clear(chosen, cause))
            if (best := max(filter(None, clear), key=_merit, default=None)) is None:
                break
            left.remove(best.cause)
            chosen = (*chosen, best.cause)
            for earlier in chosen[:-1]:
                others = tuple(cause for cause in chosen if cause is not earlier)
                chosen = others if self._is_needless(earlier, others) else chosen
        return chosen


def _merit(fault: Fault) -> float:
    return fault.evidence * (_NEARLY_AS_GOOD if fault.cause.keeps_model else 1)


def _are_alike(first: ModelCause, second: ModelCause) -> bool:
    return first.is_like(second) or second.is_like(first)
