"""
Whether a repair of a regression is real, or only a way to absorb some outliers.

A curve, a spread or a power can each bend towards a few bad rows. So each is sought again without
those rows. That alone is no rule: on the wrong scale the largest values all look bad, and without
them the evidence for logs vanishes too. A plain transform that leaves no outliers stands anyway.
"""

import math
from dataclasses import replace

from .._models.error_models import STRONG
from .causes.bad_rows import BadRows
from .causes.outliers import most_outliers
from .fit_cause import FitFinding
from .regression.trial import Trial
from .weighing import Explanation, Weighing

# Evidence has vanished if it is no longer strong, or if only this share of it is left.
_SHARE_LEFT = 0.1


def stands_without_rows(found: Explanation, weighing: Weighing) -> bool:
    """Whether each of its repairs of the fit is real."""
    repairs = _repairs_in(found)
    if not repairs or not weighing.has_robust_fit or is_clean(found, weighing):
        return True
    for count, repair in enumerate(repairs):
        before = weighing.singles[found.cause.name] if count else weighing.nothing
        rows, is_of_spread = _bad_rows_after(before, weighing), repair.cause.uses_residuals
        # Many outliers are what unequal spreads look like.
        if not rows or (is_of_spread and len(rows) > most_outliers(len(weighing.z))):
            continue
        left, power = _without_rows(rows, repairs[: count + 1], weighing)
        # Even a true transform has most of its evidence from the largest values.
        share = 0 if repair.cause.transforms else _SHARE_LEFT
        if left < max(STRONG, share * found.gains[count]):
            return False
        # Where the rows are the larger fault it must explain them, and with no power chosen to
        # suit them. The log is no such choice.
        if not (count or is_of_spread) and left < weighing.singles[BadRows.name].evidence:
            trial = repairs[-1].trial
            if trial.power and power is not None:
                trial = replace(trial, power=power)
            if not _absorbs(trial, weighing):
                return False
    return True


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


def is_clean(found: Explanation, weighing: Weighing) -> bool:
    """Whether it is plain transforms alone, which leave no outliers and no curve."""
    if not all(each.is_plain and each.cause.is_in_fit for each in found.findings):
        return False
    left = (more.findings[-1] for more in weighing.in_fit(found) if more.gains[-1] > STRONG)
    return not any(each.rows or each.cause.is_in_mean for each in left)


def _bad_rows_after(base: Explanation, weighing: Weighing) -> tuple[int, ...]:
    """The outliers that these causes in the fit leave, if they have strong evidence."""
    left = (more.findings[-1] for more in weighing.in_fit(base) if more.gains[-1] > STRONG)
    return next((each.rows for each in left if each.rows), ())


def _without_rows(
    rows: tuple[int, ...], repairs: list[FitFinding], weighing: Weighing
) -> tuple[float, float | None]:
    """The evidence of the last of these causes, and any power, if sought without the rows."""
    assert weighing.fit is not None
    fit, evidence = weighing.fit.without(rows), -math.inf
    trial = fit.base
    for cause in (repair.cause for repair in repairs):
        if cause.obstacle(fit) or (found := cause.in_fit(fit, trial)) is None:
            return -math.inf, None
        evidence, trial = _evidence(found, trial, weighing), found.trial
    return evidence, trial.power


def _evidence(found: FitFinding, trial: Trial, weighing: Weighing) -> float:
    """What it adds to a trial, with the rows taken for independent."""
    ratio = trial.residuals.var() / max(found.repaired.var(), 1e-300)
    return (trial.degrees_of_freedom * math.log(ratio) - found.cost) / weighing.design_effect
