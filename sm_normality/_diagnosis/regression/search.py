"""The search of one fit for heteroskedasticity, a transform and nonlinearity."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._inputs.grids import Grid
from ..._inputs.group_checks import is_absorbed
from ..._inputs.grouping import Grouping
from ..._inputs.origin import Design
from ..._inputs.sample import Sample, standardise
from ..._models.families.regression.specification import Regression
from ..._models.specification import OtherRegression
from ..._nulls.model_steps import Projected
from ..._nulls.simulation import Step
from ..._typing import FloatArray, IntArray
from ..finding import Finding
from ..shapes import box_cox_of_logs
from .curvature import CurveSearch, Straightened, terms_of
from .power import Retransformed, best_power, responses_of
from .spread import Reweighted, Spreads, describe_spread, drivers_of
from .trial import Term, Trial
from .variables import Groups, Variable, declared_groups, is_same_split, regressors_of

# The causes that are sought here -> the field of a trial that holds each one's repair.
_REPAIRS = {"heteroskedasticity": "spread", "transform": "power", "nonlinearity": "term"}
OF_THE_FIT = tuple(_REPAIRS)
# In standard deviations: residuals that differ by more are not those of this regression.
_SAME_RESIDUALS = 1e-3
# With fewer degrees of freedom, a search among terms or weights can fit anything.
_FEWEST_DEGREES = 8
# A correlation of so many standard errors is no chance.
_CLEAR_SCORE = 2


@dataclass(frozen=True)
class FitFinding(Finding):
    """`trial` has this repair, and any that it was found on top of."""

    trial: Trial = field(kw_only=True)


class FitSearch:
    """
    Of a regression's tested rows, or of any values in groups.

    `absorbs` gives each group of the first factor a mean of its own. `rows` are the places of the
    values among the regression's own, and the `base` trial is in units of `scale`.
    """

    def __init__(
        self,
        sample: Sample,
        regression: Regression | None,
        grouping: Grouping | None,
        absorbs: bool,
        fitted: FloatArray | None = None,
    ) -> None:
        assert sample.origin is not None
        self.regression, self.rows, nobs = regression, sample.origin.rows, len(sample.values)
        self.declared = declared_groups(grouping, regression) if grouping else []
        self.has_own_groups = bool(grouping and grouping.own)
        absorbed = np.unique(self.declared[0].codes, return_inverse=True)[1] if absorbs else None
        self.variables, factors = regressors_of(regression, self.rows) if regression else ([], [])
        if regression is None:
            response, columns, sqrt_weights = sample.values, np.ones((nobs, 1)), np.ones(nobs)
        else:
            parts = regression.response, regression.regressors, regression.sqrt_weights
            response, columns, sqrt_weights = (part[self.rows] for part in parts)
        self.response, basis = response, Design(columns).basis()
        left = 1 - basis @ basis.sum(axis=0)
        self.has_constant = absorbs or bool(np.abs(left).max() < _SAME_RESIDUALS)
        given = Trial(response, basis, sqrt_weights, absorbed)
        self.scale = standardise(given.residuals)[2]
        self.base = replace(given, response=response / self.scale, like=given)
        # With one regressor the fitted value is that regressor, whose name says more.
        if self.variables and len(self.variables) + len(factors) > 1:
            fitted = (replace(given, absorbed=None) if absorbs else given).fitted
        drivers = drivers_of(self.variables)
        if fitted is not None and np.ptp(fitted) > _SAME_RESIDUALS * self.scale:
            drivers += drivers_of([Variable(fitted)])
        self.spreads = Spreads(drivers, _distinct([*factors, *self.declared]), nobs)

    def has_residuals(self, values: FloatArray) -> bool:
        """Whether these are the residuals of its base trial."""
        return bool(np.abs(self.base.residuals - values / self.scale).max() < _SAME_RESIDUALS)

    @cached_property
    def _terms(self) -> list[Term]:
        return terms_of(self.variables, self.has_constant)

    @cached_property
    def _follows_the_level(self) -> bool:
        """Of raw values in groups, whose power is sought as a repair of their skewness."""
        if self.regression is not None or not self.spreads.count or self.response.min() <= 0:
            return False
        transformed, cost, _ = best_power(self.base, None)
        gain = -self.base.degrees_of_freedom * np.log(transformed.residuals.var())
        return gain - cost > max(self.spreads.best(self.base).evidence, 0)

    def why_not(self, cause: str) -> str | None:
        """The reason that a cause cannot be sought, if there is one."""
        if self.base.degrees_of_freedom < _FEWEST_DEGREES:
            return "The fit leaves too few degrees of freedom"
        if cause == "heteroskedasticity":
            if self._follows_the_level:
                return "The groups' spreads follow their levels, which a power of the values mends"
            return None if self.spreads.count else "No regressor or group varies"
        if cause == "nonlinearity":
            return None if self._terms else "No regressor has more than two values"
        if self.response.min() <= 0:
            return "The response is not always positive"
        return None if self.has_constant else "The regression has no constant"

    @property
    def causes(self) -> tuple[str, ...]:
        """Those that have a meaning here."""
        return OF_THE_FIT if self.regression else OF_THE_FIT[:1]

    def findings(self, trial: Trial) -> list[FitFinding]:
        """Each cause whose repair this trial does not have yet."""
        wanted = (cause for cause in self.causes if getattr(trial, _REPAIRS[cause]) is None)
        found = (self._find(cause, trial) for cause in wanted if self.why_not(cause) is None)
        return [finding for finding in found if finding is not None]

    def together(
        self, first: FitFinding, second: FitFinding
    ) -> list[tuple[FitFinding, FitFinding]]:
        """The same pair as each of the two is estimated again, with the other allowed for."""
        pair, trial, found = [first, second], second.trial, []
        for turn in (0, 1, 0):
            without: dict[str, Any] = {_REPAIRS[pair[turn].cause]: None, "like": None}
            if (again := self._find(pair[turn].cause, replace(trial, **without))) is None:
                break
            pair[turn], trial = again, again.trial
            # The second of a pair carries the repair of both.
            both = replace(pair[1], trial=trial, repaired=again.repaired, repair=again.repair)
            found.append((pair[0], both))
        return found

    def _find(self, cause: str, trial: Trial) -> FitFinding | None:
        if cause == "heteroskedasticity":
            best = self.spreads.best(trial)
            new, cost = best.trial, best.penalty - best.of_design
            assert new.spread is not None
            text, size = describe_spread(new.spread)
        elif cause == "transform":
            assert self.regression is not None
            new, cost, text = best_power(trial, self.regression.response_name)
            size = new.power or 0.0
        elif (curves := CurveSearch(trial, self._terms)).terms:
            new, cost, text, size = curves.repair()
        else:
            return None
        repair = Refitted(self, new)
        return FitFinding(cause, text, size, new.residuals, cost, repair, on_values=True, trial=new)

    def repeated(self, trial: Trial) -> list[Step]:
        """The steps that take errors to this trial's residuals, with each search done again."""
        steps: list[Step] = [trial.projection]
        if trial.term is not None:
            straight = replace(trial, term=None, like=None)
            curves = CurveSearch(straight, self._terms)
            steps = [Straightened(curves, straight.residuals - trial.residuals)]
        if trial.absorbed is not None:
            # Whitening would leave a part of the replicates' own effects.
            steps.insert(0, Projected(np.empty((len(trial.sqrt_weights), 0)), trial.absorbed))
        if trial.power is not None:
            steps.append(Retransformed(trial))
        if trial.spread is not None:
            steps.append(Reweighted(self.spreads, trial.spread.deviations))
        return steps


def _distinct(groups: list[Groups]) -> list[Groups]:
    return [
        each
        for i, each in enumerate(groups)
        if not any(is_same_split(each.codes, other.codes) for other in groups[:i])
    ]


@dataclass(frozen=True, eq=False)
class Refitted(Step):
    """From errors to the residuals of a repaired regression, whose response may be on a `grid`."""

    search: FitSearch
    trial: Trial
    grid: Grid | None = None

    @cached_property
    def _steps(self) -> list[Step]:
        return self.search.repeated(self.trial)

    def apply(self, paths: FloatArray) -> FloatArray:
        if self.grid is not None:
            paths = self._rounded(paths, self.grid)
        for step in self._steps:
            paths = step.apply(paths)
        return paths

    def _rounded(self, errors: FloatArray, grid: Grid) -> FloatArray:
        trial, scale = self.trial, self.search.scale
        responses = grid.round(scale * responses_of(trial, errors)) / scale
        if trial.power is not None:
            logs = np.log(np.maximum(responses, trial.response.min()) / trial.level)
            responses = trial.level * box_cox_of_logs(logs, np.array(trial.power))
        return (responses - trial.fitted) * trial.sqrt_weights


def fit_search(sample: Sample, grouped: Sample | None) -> FitSearch | None:
    """
    For a sample in the order of its search; None if it has no regressors, fitted values or groups.

    `grouped` has the rows as they were given, with their grouping, if the test allowed for it.
    """
    if sample.origin is None:
        return None
    specification, grouping = sample.origin.specification, None
    if grouped is not None and grouped.origin is not None and grouped.grouping is not None:
        grouping = grouped.grouping.take(places_among(sample.origin.rows, grouped.origin.rows))
    if isinstance(specification, Regression):
        is_within = grouping is not None and grouping.target == "within"
        search = FitSearch(sample, specification, grouping, is_within)
        if is_within or search.has_residuals(sample.values):
            return search
    other = specification if isinstance(specification, OtherRegression) else None
    if other is None and grouping is None:
        return None
    absorbs = grouping is not None
    if other is not None and other.grouping is not None and grouping is None:
        grouping = other.grouping.take(sample.origin.rows)
        absorbs = is_absorbed(grouping.factors[0], sample.values, None)
    search = FitSearch(sample, None, grouping, absorbs, _exogenous_fit(other, sample))
    return search if search.scale > 0 and search.spreads.count else None


def _exogenous_fit(other: OtherRegression | None, sample: Sample) -> FloatArray | None:
    """Its fitted values, unless they hold a part of its errors, as under instruments."""
    if other is None or other.fitted is None or sample.origin is None:
        return None
    fitted = other.fitted[sample.origin.rows]
    score = np.corrcoef(fitted, sample.values)[0, 1] * np.sqrt(len(fitted))
    return fitted if abs(score) < _CLEAR_SCORE else None


def places_among(rows: IntArray, among: IntArray) -> IntArray:
    """Where each of some row numbers stands among others."""
    order = np.argsort(among)
    return order[among.searchsorted(rows, sorter=order)]
