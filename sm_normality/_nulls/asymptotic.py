"""The asymptotic null: a statistic's limiting distribution."""

from .._inputs import diagnostics
from .._inputs.sample import Sample
from .._inputs.stack import Stack
from .._notes import Flagged
from .._statistics.batch import Batch
from .base import Null, StandIn
from .closed_form import ClosedForm
from .laws import NullLaw
from .statistic import LimitingLaw, Statistic


def _limit(statistic: Statistic) -> LimitingLaw:
    assert statistic.traits.limit is not None
    return statistic.traits.limit


class Asymptotic(Null):
    name = "asymptotic"
    reps = 0

    def accepts(self, statistic: Statistic) -> bool:
        traits = statistic.traits
        return super().accepts(statistic) and (traits.limit is not None or traits.has_closed_form)

    def for_statistic(self, statistic: Statistic) -> Null:
        return ClosedForm() if statistic.traits.has_closed_form else self

    def max_nobs(self, statistic: Statistic) -> float:
        return _limit(statistic).max_nobs

    def law(self, statistic: Statistic, batch: Batch) -> NullLaw:
        return _limit(statistic).law(batch)

    def hypothesis(self, statistic: Statistic, sample: Sample) -> str:
        if _limit(statistic).allows_dependence:
            return statistic.traits.hypothesis_for(sample)
        return super().hypothesis(statistic, sample)

    def doubts(self, statistic: Statistic, stack: Stack) -> list[Flagged]:
        limit = _limit(statistic)
        if not limit.allows_dependence:
            return super().doubts(statistic, stack)
        return [
            diagnostics.memory_doubts(stack.in_time_order.z),
            *map(stack.everywhere, limit.notes),
        ]

    def stand_in(self, statistic: Statistic) -> StandIn:
        return StandIn("sieve" if _limit(statistic).allows_dependence else "mc")
