"""
Whether a repair of a regression is real, or only a way to absorb some outliers.

A curve, a spread or a power can each bend towards a few bad rows. So each is sought again without
those rows. That alone is no rule: on the wrong scale the largest values all look bad, and without
them the evidence for logs vanishes too. A plain transform that leaves no outliers stands anyway.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from .._models.error_models import STRONG
from .cause import Finding
from .causes.bad_rows import BadRows, FoundRows
from .causes.outliers import most_outliers
from .causes.power_law import LogOfResponse, power_law
from .fit_cause import FitFinding
from .regression.splines import Spline
from .regression.trial import Trial
from .weighing import Explanation, Weighing

# Evidence has vanished if it is no longer strong, or if only this share of it is left.
_SHARE_LEFT = 0.1
_MUCH_LESS = 0.5
# So many outliers are a list.
_A_LIST = 3


def stands_without_rows(found: Explanation, weighing: Weighing) -> bool:
    """Whether each of its repairs of the fit is real."""
    repairs = _repairs_in(found)
    if not repairs or not weighing.has_robust_fit:
        return True
    if _is_clean(found, weighing):
        return _beats_a_list(repairs, weighing)
    if not _first_stands(repairs, found.gains[0], weighing):
        return False
    if len(repairs) == 1 or found.is_power_law:
        return True
    rows = _rivals_of(repairs[1], weighing.singles[found.cause.name], weighing)
    return not rows or _survives(
        repairs[1], _without_rows(rows, repairs, weighing)[0], found.gains[1]
    )


def _beats_a_list(repairs: list[FitFinding], weighing: Weighing) -> bool:
    """One or two rows are no list: without them, BIC must still prefer the transforms."""
    rows = _rivals_of(repairs[0], weighing.nothing, weighing)
    if not 0 < len(rows) < _A_LIST:
        return True
    return any(_without_rows(rows, repairs[:end], weighing)[0] > 0 for end in {1, len(repairs)})


def _first_stands(repairs: list[FitFinding], gain: float, weighing: Weighing) -> bool:
    first, trial = repairs[0], repairs[-1].trial
    if not (rows := _rivals_of(first, weighing.nothing, weighing)):
        return True
    of_rows = weighing.singles[BadRows.name].evidence
    # A bump in the mean is many outliers too, but they explain much less than its spline.
    has_spline = any(isinstance(term, Spline) for term in first.trial.terms or ())
    if has_spline and are_many(rows, weighing) and of_rows < _MUCH_LESS * gain:
        return True
    left, power = _without_rows(rows, [first], weighing)
    if not _survives(first, left, gain):
        return False
    # Where many rows must go and the rest still need a transform, those rows explain nothing.
    if first.cause.transforms and are_many(rows, weighing):
        return True
    if first.cause.is_in_spread or left >= of_rows:
        return True
    # The rows are the larger fault, so it must explain them, and by no power that was chosen to
    # suit them. The log is no such choice.
    is_log = trial.power == 0
    return _absorbs(trial if power is None or is_log else replace(trial, power=power), weighing)


def _rivals_of(repair: FitFinding, base: Explanation, weighing: Weighing) -> tuple[int, ...]:
    """The outliers, with strong evidence on top of `base`, that a repair may only be absorbing."""
    rows = next((each.rows for each in _strong_on(base, weighing) if each.rows), ())
    # Many outliers are what unequal spreads look like.
    return () if repair.cause.is_in_spread and are_many(rows, weighing) else rows


def are_many(rows: tuple[int, ...], weighing: Weighing) -> bool:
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


def _is_clean(found: Explanation, weighing: Weighing) -> bool:
    """Whether it is plain transforms alone, which leave no outliers and no curve."""
    if not all(each.is_plain and each.cause.is_in_fit for each in found.findings):
        return False
    return not any(each.rows or each.cause.is_in_mean for each in _strong_on(found, weighing))


def _without_rows(
    rows: tuple[int, ...], repairs: list[FitFinding], weighing: Weighing
) -> tuple[float, float | None]:
    """The evidence of the last of these causes, and any power, if sought without the rows."""
    assert weighing.fit is not None
    fit, evidence = weighing.fit.without(rows), -math.inf
    trial = fit.base
    if isinstance(repairs[0], LogOfResponse):  # It stands or falls as a whole.
        both = power_law(fit)
        return (_evidence(both[1], trial, weighing) - both[0].cost if both else -math.inf), 0.0
    for cause in (repair.cause for repair in repairs):
        if cause.obstacle(fit) or (found := cause.in_fit(fit, trial)) is None:
            return -math.inf, None
        evidence, trial = _evidence(found, trial, weighing), found.trial
    return evidence, trial.power


def _evidence(found: FitFinding, trial: Trial, weighing: Weighing) -> float:
    """What it adds to a trial, with the rows taken for independent."""
    ratio = trial.residuals.var() / max(found.repaired.var(), 1e-300)
    return (trial.degrees_of_freedom * math.log(ratio) - found.cost) / weighing.design_effect
