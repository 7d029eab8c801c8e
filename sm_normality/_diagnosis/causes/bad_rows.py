"""
Outliers in a regression, as `RobustFit` finds them: their evidence, their words and their step.

Their evidence is the fall in the deviance without them, less a cost:

- Each row costs 2.5 log n, of which 2 log n is for the choice of that row.
- The first costs only that, so that a lone row needs about 1% in Bonferroni's test.
- If the k rows are at least half of the m furthest out, the choice costs 2 log (n C(m, k)).
- Three or more on both sides cost 6 more, since heavy tails are the plainer explanation.
- A cluster with one shift costs as one row, and 1 for each of its rows, whose noise goes too.
- A lone row that decides the fit costs only 2 log r, if it has the r-th highest leverage. Few rows
  can, unless the fit has few degrees of freedom, and it is worth knowing of.

The j-th worst row is judged with j degrees of freedom fewer, which counts where there are few. That
takes from the fall the sum over j of log(1 + S[j] / d), where S[j] is the sum of the j least
squared scores, and d the degrees of freedom that are left. A cluster counts as one row.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ..._graphics.views import Marks
from ..._inputs.timeline import Timeline
from ..._models.error_models import STRONG
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._typing import FloatArray
from ..baseline import Baseline
from ..cause import SEARCHED, Finding
from ..fit_cause import FitCause, FitFinding, Refitted
from ..regression.fit import DiagnosedFit
from ..regression.robust import RobustFit, Trimmed, are_far, robust_scores
from ..regression.trial import Trial
from ..regression.variables import Variable
from ..words import as_sentence, figure, figures_apart
from .outliers import (
    Outliers,
    OutliersPlaced,
    OutliersRemoved,
    describe_outliers,
    gist_of_outliers,
    most_outliers,
    with_outliers,
)

# A regressor's value is worth naming if it is so many deviations out, in one of so few rows.
_ODD_VALUE, _MOST_WITH_VALUES = 4, 2
# With fewer, the rest would have too few to judge a row by.
_FEWEST_DEGREES = 4
# So many rows on both sides may be heavy tails.
_A_TAIL = 3
# Cook and Weisberg's (1982) cut-off for Cook's distance.
_INFLUENTIAL = 1.0
# With fewer degrees of freedom, rows pass it so often that over 5% of clean fits would name one.
_DEGREES_FOR_COOK = 12
# Leverages in this ratio differ by rounding.
_NEARLY = 1 - 1e-9
# The part of a row's cost, in logs of n, that is for its size.
_OF_ITS_SIZE = SEARCHED - 2


@dataclass(frozen=True)
class FoundRows(FitFinding):
    trimmed: Trimmed = field(kw_only=True)
    # Rows that are as far out in the regressors as those, and yet fit.
    harmless: tuple[int, ...] = field(kw_only=True)


class BadRows(FitCause):
    name = words = "outliers"
    sets_rows_aside, imitates = True, Outliers.imitates

    def applies_to(self, baseline: Baseline) -> bool:
        return baseline.has_robust_fit

    def obstacle(self, fit: DiagnosedFit) -> str | None:
        """Their cost allows for few degrees of freedom, as that of other causes does not."""
        return None if fit.base.degrees_of_freedom >= _FEWEST_DEGREES else super().obstacle(fit)

    def in_fit(self, fit: DiagnosedFit, trial: Trial, *others: FitCause) -> FoundRows:
        robust = RobustFit(trial.projection.basis(), trial.residuals)
        variables = [variable.values for variable in fit.variables]
        degrees = trial.degrees_of_freedom

        def cost(each: Trimmed) -> float:
            sums = np.sort(each.scores**2).cumsum()[: 1 if each.is_cluster else None]
            return _cost(each, fit, robust.leverages) + np.log1p(sums / (degrees - len(sums))).sum()

        def deviance(each: Trimmed) -> float:
            return degrees * math.log(each.repaired.var() + 1e-300) + cost(each)

        best = min(robust.candidates(trial.transformed, variables, fit.distances), key=deviance)
        rows, setting = tuple(best.rows.tolist()), fit.setting
        harmless = _harmless(best, fit)
        text = describe_outliers(rows, best.scores, setting)
        if harmless:
            text += f". {describe_harmless(harmless, setting)}"
        last = OutliersPlaced(best.rows, best.scores), OutliersRemoved(len(rows))
        return FoundRows(
            self,
            text,
            len(rows),
            best.repaired,
            cost(best),
            Refitted(fit, trial, others, last=last),
            on_values=True,
            rows=rows,
            gist=_gist(best, fit, trial),
            trial=trial,
            trimmed=best,
            harmless=harmless,
        )

    def why_not(self, baseline: Baseline) -> str:
        reason = baseline.fit and self.obstacle(baseline.fit)
        return reason or "No row is off by more than rounding"

    def picture(self, found: FitFinding, fit: DiagnosedFit) -> tuple[Variable, Marks]:
        """Against the regressor in which the rows are furthest out, or else the fitted value."""
        variable = fit.variables[0] if len(fit.variables) == 1 else _oddest(found.rows, fit)
        return variable or Variable(fit.scale * fit.base.fitted), Marks()

    def mark(self, found: Finding, marks: Marks, baseline: Baseline) -> Marks:
        return with_outliers(marks, found.rows, baseline.setting)

    def mend_regression(self, found: FitFinding, rebuild: RegressionRebuild) -> None:
        rebuild.add_dummies(found.rows)


def _cost(trimmed: Trimmed, fit: DiagnosedFit, leverages: FloatArray) -> float:
    distances = fit.distances
    count, log_n = len(trimmed.rows), math.log(len(distances))
    if _is_rounding(trimmed, fit):
        return math.inf
    is_rare = fit.base.degrees_of_freedom >= _DEGREES_FOR_COOK
    if count == 1 and trimmed.distance > _INFLUENTIAL and is_rare:
        return 2 * math.log(np.count_nonzero(leverages >= _NEARLY * leverages[trimmed.rows]))
    if trimmed.is_cluster:
        return SEARCHED * log_n + count
    pool = np.count_nonzero(distances >= distances[trimmed.rows].min())
    log_choices = count * log_n
    if pool <= 2 * count:
        log_choices = min(log_choices, log_n + math.log(math.comb(pool, count)))
    may_be_tails = count >= _A_TAIL and trimmed.scores.min() < 0 < trimmed.scores.max()
    return 2 * log_choices + _OF_ITS_SIZE * (count - 1) * log_n + (STRONG if may_be_tails else 0)


def _is_rounding(trimmed: Trimmed, fit: DiagnosedFit) -> bool:
    """Whether the response is whole numbers, and none of the rows is off by as much as one."""
    misses = fit.scale * trimmed.residuals[trimmed.rows] / fit.base.sqrt_weights[trimmed.rows]
    return bool(np.abs(misses).max() < 1 and not (fit.response % 1).any())


def _harmless(trimmed: Trimmed, fit: DiagnosedFit) -> tuple[int, ...]:
    """If the bad rows are all of high leverage, any good ones that are as far out."""
    distances = fit.distances
    if not are_far(distances[trimmed.rows], len(fit.variables)).all():
        return ()
    as_far = np.flatnonzero(distances >= distances[trimmed.rows].min())
    good = tuple(np.setdiff1d(as_far, trimmed.rows).tolist())
    # If there are many, such leverage is usual.
    return good if len(good) <= max(len(trimmed.rows), most_outliers(len(distances))) else ()


def describe_harmless(rows: tuple[int, ...], setting: Timeline) -> str:
    has, fits = ("has", "fits") if len(rows) == 1 else ("have", "fit")
    return as_sentence(f"{setting.some_places(rows)} {has} high leverage too, but {fits} the rest")


def _oddest(rows: tuple[int, ...], fit: DiagnosedFit) -> Variable | None:
    """The regressor in which most of these rows are far from the others, if there is one."""
    sizes = [np.median(np.abs(robust_scores(each.values)[list(rows)])) for each in fit.variables]
    return fit.variables[int(np.argmax(sizes))] if max(sizes, default=0) > _ODD_VALUE else None


def _gist(trimmed: Trimmed, fit: DiagnosedFit, trial: Trial) -> str:
    """With the values that make the worst row odd, if there are few."""
    assert fit.regression is not None
    rows, name = tuple(trimmed.rows.tolist()), fit.regression.response_name
    gist, row = gist_of_outliers(rows, fit.setting), rows[np.abs(trimmed.scores).argmax()]
    if len(rows) == 1 and not trimmed.are_significant:
        gist = f"{fit.setting.place(row)} has high leverage and decides the fit"
    if trial is not fit.base or len(rows) > _MOST_WITH_VALUES:
        return gist
    if variable := _oddest((row,), fit):
        values = f"{name!r} is {figure(fit.response[row])} and {variable} is"
        which = "its" if len(rows) == 1 else f"in {fit.setting.place(row)},"
        return f"{gist} ({which} {values} {figure(variable.values[row])})"
    if len(rows) > 1:
        return gist
    expected = fit.response[row] - fit.scale * trimmed.residuals[row] / trial.sqrt_weights[row]
    seen, predicted = figures_apart(fit.response[row], expected)
    return f"{gist} (its {name!r} is {seen}, and the others predict {predicted})"
