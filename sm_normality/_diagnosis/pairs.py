"""
The likeliest causes, each with a second on top that adds to it.

Of two repairs of a fit, those of the mean and the scale come before one of the spread; and both
come before any fault in the residuals that they leave.
"""

from dataclasses import replace
from itertools import islice

from .._models.error_models import STRONG
from .causes.bad_rows import BadRows
from .causes.mean import Season, Trend
from .fit_cause import FitFinding
from .masking import stands_without_rows
from .weighing import Explanation, Weighing

# A cause in a fit with a smaller share of the best one's evidence mostly imitates that one.
_CLOSE = 0.75
# A regression's outliers leave residuals of zero, and a larger share would pass for a cause.
_MOST_SET_ASIDE = 0.03


def pairs_on(contenders: list[Explanation], weighing: Weighing) -> list[Explanation]:
    """The `contenders` are single causes, best first."""
    first = contenders[0]
    bases = [found for found in contenders if _leaves_shocks(found, weighing)]
    in_fit = [found for found in bases if found.cause.is_in_fit and not found.cause.sets_rows_aside]
    of_fit = [pair for base in _likeliest(in_fit) for pair in weighing.in_fit(base)]
    joint = _of_two_repairs([pair for pair in of_fit if not pair.findings[1].rows], first, weighing)
    # Unless its rows are one series, what is wrong with a fit comes before what that leaves.
    if first.cause.is_in_fit and not (weighing.has_order and weighing.is_one_line):
        if any(p.merit > first.evidence and stands_without_rows(p, weighing) for p in joint):
            return joint
        bases = [f for f in bases if f.cause.is_in_fit and f.evidence > _CLOSE * first.evidence]
    # Outliers that are the larger fault come first, and alone.
    of_rows = weighing.singles[BadRows.name].evidence if BadRows.name in weighing.singles else 0
    others = [pair for pair in of_fit if pair.findings[1].rows and pair.gains[0] > of_rows]
    others = [pair for pair in others if not _are_a_splines_spread(pair, of_fit)]
    others += [pair for base in _likeliest(bases) for pair in weighing.in_shocks(base)]
    if any(isinstance(found.cause, Trend | Season) for found in contenders):
        others += weighing.as_trend_and_season()
    return joint + [pair for pair in others if _each_adds(pair, weighing)]


def _are_a_splines_spread(with_rows: Explanation, pairs: list[Explanation]) -> bool:
    """Whether its outliers are less likely than weights, which a spline is not paired with."""
    first = with_rows.findings[0]
    if not (isinstance(first, FitFinding) and first.trial.has_spline):
        return False
    weighted = (p for p in pairs if p.findings[0] is first and p.findings[1].cause.is_in_spread)
    return any(pair.evidence > with_rows.evidence for pair in weighted)


def is_a_steady_trend(found: Explanation) -> bool:
    """Whether it starts with a trend that no random walk would show."""
    return isinstance(found.cause, Trend) and not found.findings[0].may_be_a_walk


def _likeliest(singles: list[Explanation]) -> list[Explanation]:
    """The first two, and any transform or trend, which may be preferred to those."""
    later = (
        found
        for found in singles[2:]
        if found.findings[0].is_plain or found.cause.transforms or is_a_steady_trend(found)
    )
    return [*singles[:2], *later]


def _leaves_shocks(single: Explanation, weighing: Weighing) -> bool:
    """Whether another cause can be sought in what it leaves."""
    (found,) = single.findings
    is_of_many = found.cause.is_in_fit and len(found.rows) > _MOST_SET_ASIDE * len(weighing.z)
    return found.leaves_shocks and found.repair is not None and not is_of_many


def _each_adds(pair: Explanation, weighing: Weighing) -> bool:
    """Whether its causes are unlike, and each has strong evidence beside the other."""
    first, second = (found.cause for found in pair.findings)
    if second.name in (first.name, *first.imitates) or first.name in second.imitates:
        return False
    # A power without a name is hard enough to read alone.
    if any(found.cause.transforms and not found.is_plain for found in pair.findings):
        return False
    # So is a spline. Any weights or power are left for the diagnosis of its refit.
    last = pair.findings[1]
    if isinstance(last, FitFinding) and last.trial.has_spline and not last.rows:
        return False
    rows = len(weighing.z) if weighing.regression else 0
    alone = weighing.singles[second.name].evidence if second.name in weighing.singles else 0
    # Weights must be worth having, in whichever order the two were found.
    of_first = max(STRONG, first.least_gain * rows if first.is_in_spread else 0)
    of_second = max(STRONG, second.least_evidence, second.least_gain * rows)
    return pair.gains[1] > of_second and pair.evidence > alone + of_first


def _of_two_repairs(
    pairs: list[Explanation], first: Explanation, weighing: Weighing
) -> list[Explanation]:
    """The mean and the scale come before the spread, which a wrong one distorts."""

    def settled(some: list[Explanation]) -> list[Explanation]:
        if not some:
            return []
        best, *others = sorted(some, key=lambda pair: -pair.merit)
        # An earlier round has one repair that was chosen for another form of the other.
        rounds = (p for p in (*_estimated_in_turn(best, weighing), best) if _each_adds(p, weighing))
        return [*islice(rounds, 1), *(pair for pair in others if _each_adds(pair, weighing))]

    pairs = [pair for pair in pairs if pair.gains[1] > STRONG]
    of_spread = [p for p in pairs if any(found.cause.is_in_spread for found in p.findings)]
    of_mean = settled([pair for pair in pairs if pair not in of_spread])
    if not first.cause.is_in_spread and any(p.merit > first.evidence for p in of_mean):
        return of_mean
    return of_mean + settled(of_spread)


def _estimated_in_turn(found: Explanation, weighing: Weighing) -> list[Explanation]:
    """Two causes in the fit, as each is estimated again with the other; the last round first."""
    assert weighing.fit is not None
    pair = [each for each in found.findings if isinstance(each, FitFinding)]
    trial, explanations = pair[1].trial, list[Explanation]()
    for turn in (0, 1, 0, 1):
        again = pair[turn].cause.in_fit(weighing.fit, trial, pair[1 - turn].cause)
        if again is None:
            break
        trial, other = again.trial, pair[1 - turn]
        pair[turn], pair[1 - turn] = again, other.cause.restated(other, trial)
        # The second of a pair carries the repair of both.
        both = replace(pair[1], trial=trial, repaired=again.repaired, repair=again.repair)
        explanations.insert(0, weighing.refitted((pair[0], both), found.gains[0]))
    return explanations
