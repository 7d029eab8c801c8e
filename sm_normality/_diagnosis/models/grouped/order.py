"""The order in which a grouped fit's faults are named: what the user can best act on is first."""

from ..cause import Faults
from ..inquiry import MOST_NAMED
from ..stepwise import Stepwise
from .cause import Causes
from .error_causes import SerialCorrelation, UnequalSpreads

# A fault comes before a likelier one only if it has this share of that one's evidence, alone.
_SHARE_OF_THE_BEST = 0.25


def in_order(causes: Causes, search: Stepwise) -> Causes:
    """
    First, large faults that can be mended, each in its turn; last, small ones that can.

    The rest go between, by their evidence alone. But if one of them is to lead, it is the likeliest
    large one that makes the errors other than normal, since that is what the test has found.
    """
    data, evidence = search.base.data, search.evidence_alone
    likeliest_first = sorted(causes, key=lambda cause: -evidence(cause))
    least = _SHARE_OF_THE_BEST * max(map(evidence, causes), default=0)
    mendable = [cause for cause in likeliest_first if cause.can_be_mended(data.fit)]
    rest = [cause for cause in likeliest_first if cause not in mendable]
    large = [c for c in mendable if evidence(c) > max(least, c.least_gain * len(data.y))]
    small = [cause for cause in mendable if cause not in large]
    if not large:
        not_normal = (c for c in rest if c.spoils_normality)
        leader = next((cause for cause in not_normal if evidence(cause) > least), None)
        rest.sort(key=lambda cause: cause is not leader)
    return *sorted(large, key=lambda cause: cause.turn), *rest, *small


def named_faults(ordered: Causes, search: Stepwise) -> Faults:
    """Those of the verdict, each in the model that the one before it leaves."""
    named = ordered[:MOST_NAMED]
    if [type(cause) for cause in named] == [UnequalSpreads, SerialCorrelation]:
        # Smooth errors give each unit a spread of its own, so the spread is found without them.
        return search.path(named[::-1])[::-1]
    return search.path(named)
