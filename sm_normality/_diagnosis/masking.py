"""
Whether a repair of a regression is real, or only a way to absorb some outliers.

A curve, a spread or a power can each bend towards a few bad rows. So each is sought again without
those rows. That alone is no rule: on the wrong scale the largest values all look bad, and without
them the evidence for logs vanishes too. Of a repair that has such rows for rivals:

1. Plain transforms that leave no outliers and no curve are real. But one or two rows are as plain
   an explanation, so BIC must then prefer the transforms without them too.
2. A spline is real if it has twice the evidence of many rows, which are then a bump in the mean.
3. Any other must keep strong evidence without the rows.
4. If the rows are still the larger fault, it must also explain them; unless it is a spread, or a
   transform that many rows do not spare.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from .._models.error_models import STRONG
from .cause import Finding
from .causes.bad_rows import BadRows, FoundRows
from .causes.outliers import most_outliers
from .causes.power_law import LogOfResponse, power_law
from .fit_cause import FitFinding
from .regression.trial import Trial
from .weighing import Explanation, Weighing

# Evidence has vanished if it is no longer strong, or if only this share of it is left.
_SHARE_LEFT = 0.1
# A spline can follow a block of bad rows about as well as their dummies do, but not much better.
_TIMES_THE_ROWS = 2
# So many outliers are a list.
_A_LIST = 3


class _WithoutRows(NamedTuple):
    """A repair as it is found in the other rows."""

    evidence: float
    power: float | None = None


def stands_without_rows(found: Explanation, weighing: Weighing) -> bool:
    """Whether each of its repairs of the fit is real."""
    repairs = _repairs_in(found)
    if not repairs or not weighing.has_robust_fit:
        return True
    rows = _rivals_of(repairs[0], weighing.nothing, weighing)
    if _leaves_no_outliers_or_curve(found, weighing):
        return not 0 < len(rows) < _A_LIST or _is_preferred_without(rows, repairs, weighing)
    if rows and not _first_stands(rows, repairs, found.gains[0], weighing):
        return False
    if len(repairs) == 1 or found.is_power_law:
        return True
    rows = _rivals_of(repairs[1], weighing.singles[found.cause.name], weighing)
    if not rows:
        return True
    return _survives(repairs[1], _without_rows(rows, repairs, weighing).evidence, found.gains[1])


def _is_preferred_without(
    rows: tuple[int, ...], repairs: list[FitFinding], weighing: Weighing
) -> bool:
    """Whether BIC prefers the first repair, or else the two."""
    if _without_rows(rows, repairs[:1], weighing).evidence > 0:
        return True
    return len(repairs) > 1 and _without_rows(rows, repairs, weighing).evidence > 0


def _first_stands(
    rows: tuple[int, ...], repairs: list[FitFinding], gain: float, weighing: Weighing
) -> bool:
    """By rules 2 to 4."""
    first, trial = repairs[0], repairs[-1].trial
    of_rows, are_a_crowd = weighing.singles[BadRows.name].evidence, are_many(rows, weighing)
    if first.trial.has_spline and are_a_crowd and gain > _TIMES_THE_ROWS * of_rows:
        return True
    left = _without_rows(rows, [first], weighing)
    if not _survives(first, left.evidence, gain):
        return False
    is_exempt = first.cause.is_in_spread or (first.cause.transforms and are_a_crowd)
    if is_exempt or left.evidence >= of_rows:
        return True
    # By no power that was chosen to suit them. The log is no such choice.
    keeps_power = left.power is None or trial.power == 0
    return _absorbs(trial if keeps_power else replace(trial, power=left.power), weighing)


def _rivals_of(repair: FitFinding, base: Explanation, weighing: Weighing) -> tuple[int, ...]:
    """The outliers, with strong evidence on top of `base`, that a repair may only be absorbing."""
    rows = next((each.rows for each in _strong_on(base, weighing) if each.rows), ())
    # Many outliers are what unequal spreads look like.
    return () if repair.cause.is_in_spread and are_many(rows, weighing) else rows


def are_many(rows: tuple[int, ...], weighing: Weighing) -> bool:
    """Whether they are more than the few stray values that a sample of this size may have."""
    return len(rows) > most_outliers(len(weighing.z))


def _survives(repair: FitFinding, left: float, gain: float) -> bool:
    # Even a true transform has most of its evidence from the largest values.
    return left >= max(STRONG, 0 if repair.cause.transforms else _SHARE_LEFT * gain)


def _strong_on(base: Explanation, weighing: Weighing) -> Iterator[Finding]:
    return (more.findings[-1] for more in weighing.in_fit(base) if more.gains[-1] > STRONG)


def outliers_left(found: Explanation, weighing: Weighing) -> tuple[int, ...] | None:
    """The rows that are significant after its repairs; None unless all those are of the fit."""
    repairs = _repairs_in(found)
    if not weighing.has_robust_fit or len(repairs) < len(found.findings):
        return None
    on_top = (more.findings[-1] for more in weighing.in_fit(found))
    left = next((each for each in on_top if isinstance(each, FoundRows)), None)
    return left.rows if left and left.trimmed.are_significant else ()


def absorbs_rows(found: Explanation, weighing: Weighing) -> bool:
    """Whether the outliers' evidence vanishes under its repairs of the fit."""
    repairs = _repairs_in(found)
    return bool(repairs) and _absorbs(repairs[-1].trial, weighing)


def _repairs_in(found: Explanation) -> list[FitFinding]:
    return [each for each in found.findings if isinstance(each, FitFinding) and not each.rows]


def _absorbs(trial: Trial, weighing: Weighing) -> bool:
    assert weighing.fit is not None
    left = _evidence(BadRows().in_fit(weighing.fit, trial), trial, weighing)
    return left < max(STRONG, _SHARE_LEFT * weighing.singles[BadRows.name].evidence)


def _leaves_no_outliers_or_curve(found: Explanation, weighing: Weighing) -> bool:
    """False unless it is plain transforms alone."""
    if not all(each.is_plain and each.cause.is_in_fit for each in found.findings):
        return False
    return not any(each.rows or each.cause.is_in_mean for each in _strong_on(found, weighing))


def _without_rows(
    rows: tuple[int, ...], repairs: list[FitFinding], weighing: Weighing
) -> _WithoutRows:
    """The last of these causes, if each is sought again without the rows."""
    assert weighing.fit is not None
    fit, evidence = weighing.fit.without(rows), -math.inf
    trial = fit.base
    if isinstance(repairs[0], LogOfResponse):  # It stands or falls as a whole.
        both = power_law(fit)
        evidence = _evidence(both[1], trial, weighing) - both[0].cost if both else -math.inf
        return _WithoutRows(evidence, 0.0)
    for cause in (repair.cause for repair in repairs):
        if cause.obstacle(fit) or (found := cause.in_fit(fit, trial)) is None:
            return _WithoutRows(-math.inf)
        evidence, trial = _evidence(found, trial, weighing), found.trial
    return _WithoutRows(evidence, trial.power)


def _evidence(found: FitFinding, trial: Trial, weighing: Weighing) -> float:
    """What it adds to a trial, with the rows taken for independent."""
    fall = float(trial.fall_in_deviance(found.repaired.var() / trial.residuals.var()))
    return (fall - found.cost) / weighing.design_effect
