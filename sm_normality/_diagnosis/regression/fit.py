"""A fit as its causes see it: its least squares, its variables and its groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._inputs.group_checks import is_absorbed
from ..._inputs.grouping import Grouping, is_same_split
from ..._inputs.sample import Sample, standardise
from ..._inputs.timeline import Timeline
from ..._models.families.regression.rebuild import Regression
from ..._typing import FloatArray, IntArray
from .regressors import Regressors
from .robust import robust_distances
from .spread import Spreads, covariates_of
from .trial import Trial
from .variables import Groups, Variable, declared_groups, splined_variables

# In standard deviations: residuals that differ by more are not those of this regression.
_SAME_RESIDUALS = 1e-3
# A correlation of so many standard errors is no chance.
_CLEAR_SCORE = 2
# With fewer degrees of freedom, a search among terms, weights or rows can fit anything.
FEWEST_DEGREES = 8


class DiagnosedFit(Regressors):
    """
    Of a regression's tested rows, or of any values in groups.

    `absorbs` gives each group of the first factor a mean of its own. `rows` are the places of the
    values among the regression's own, and the `base` trial is in units of `scale`.
    """

    regression: Regression | None

    def __init__(
        self,
        sample: Sample,
        regression: Regression | None,
        grouping: Grouping | None,
        absorbs: bool,
        setting: Timeline,
        fitted: FloatArray | None = None,
    ) -> None:
        assert sample.origin is not None
        declared = declared_groups(grouping, regression) if grouping else []
        super().__init__(regression, sample.origin.rows, declared, absorbs)
        self.setting, self._sample, self._grouping = setting, sample, grouping
        self.has_own_groups = bool(grouping and grouping.own)
        absorbed = np.unique(self.declared[0].codes, return_inverse=True)[1] if absorbs else None
        if regression is None:
            response, sqrt_weights = sample.values, np.ones(len(self.rows))
        else:
            response = regression.response[self.rows]
            sqrt_weights = regression.sqrt_weights[self.rows]
        self.response, columns, factors = response, self.columns, self.factors
        given = Trial(response, self.basis, sqrt_weights, absorbed)
        self.scale = standardise(given.residuals)[2]
        self.base = replace(given, response=response / self.scale, like=given)
        # With one regressor the fitted value is that regressor, whose name says more.
        numbers = np.count_nonzero(np.ptp(columns, axis=0)) - sum(len(each.run) for each in factors)
        if numbers > len(self.variables) or (self.variables and numbers + len(factors) > 1):
            fitted = (replace(given, absorbed=None) if absorbs else given).fitted
        self._fitted: list[Variable] = []
        if fitted is not None and np.ptp(fitted) > _SAME_RESIDUALS * self.scale:
            self._fitted = [Variable(fitted)]
        self._groups = _distinct([*factors, *self.declared])

    @property
    def fitted_values(self) -> FloatArray:
        return self.scale * self.base.fitted

    @cached_property
    def spreads(self) -> Spreads:
        """The search over what its errors' variance may depend on."""
        splined = splined_variables(self.regression, self.rows) if self.regression else []
        covariates = covariates_of([*self.variables, *splined, *self._fitted])
        return Spreads(covariates, self._groups, len(self.rows))

    @property
    def is_in_its_order(self) -> bool:
        """Whether the user's rows are neighbours as these are, forwards or backwards."""
        steps = np.diff(self.rows)
        return bool((steps > 0).all() or (steps < 0).all())

    @property
    def has_room(self) -> bool:
        """Whether it has the degrees of freedom for a search."""
        return self.base.degrees_of_freedom >= FEWEST_DEGREES

    @cached_property
    def distances(self) -> FloatArray:
        """How far out each row is in the regressors: its squared robust distance."""
        return robust_distances([variable.values for variable in self.variables], len(self.rows))

    def neutral_order(self) -> IntArray:
        """One that depends on the rows' values, and not on the order that they came in."""
        assert self.regression is not None
        table = self.regression.regressors_at(self.rows)
        return np.lexsort([self.base.sqrt_weights, *table.T, self.response])

    def without(self, rows: Sequence[int]) -> DiagnosedFit:
        """The same regression on the other rows, for its evidence alone."""
        self.forget_spreads()
        kept = np.delete(np.arange(len(self.rows)), rows)
        grouping = self._grouping and self._grouping.take(kept)
        return DiagnosedFit(self._sample.take(kept), self.regression, grouping, False, self.setting)

    def forget_spreads(self) -> None:
        """They hold several copies of the design, and are quick to make again."""
        vars(self).pop("spreads", None)

    def has_residuals(self, values: FloatArray) -> bool:
        """Whether these are the residuals of its base trial."""
        return bool(np.abs(self.base.residuals - values / self.scale).max() < _SAME_RESIDUALS)


def _distinct(groups: list[Groups]) -> list[Groups]:
    return [
        each
        for i, each in enumerate(groups)
        if not any(is_same_split(each.codes, other.codes) for other in groups[:i])
    ]


def diagnosed_fit(sample: Sample, grouped: Sample | None, setting: Timeline) -> DiagnosedFit | None:
    """
    For a sample in the order of its search; None if it has no regressors, fitted values or groups.

    `grouped` has the rows as they were given, with their grouping, if the test allowed for it.
    """
    if sample.origin is None:
        return None
    specification, rows, grouping = sample.origin.specification, sample.origin.rows, None
    if grouped is not None and grouped.origin is not None and grouped.grouping is not None:
        grouping = grouped.grouping.take(places_among(rows, grouped.origin.rows))
    if specification and (regression := specification.least_squares):
        is_within = grouping is not None and grouping.target == "within"
        fit = DiagnosedFit(sample, regression, grouping, is_within, setting)
        if is_within or fit.has_residuals(sample.values):
            return fit
    absorbs, fitted = grouping is not None, None
    if specification and specification.grouping is not None and grouping is None:
        grouping = specification.grouping.take(rows)
        absorbs = is_absorbed(grouping.factors[0], sample.values, None)
    if specification and specification.fitted is not None:
        fitted = _if_exogenous(specification.fitted[rows], sample.values)
    if grouping is None and fitted is None:
        return None
    fit = DiagnosedFit(sample, None, grouping, absorbs, setting, fitted)
    return fit if fit.scale > 0 and fit.spreads.count else None


def _if_exogenous(fitted: FloatArray, residuals: FloatArray) -> FloatArray | None:
    """The fitted values, unless they hold a part of the errors, as under instruments."""
    score = np.corrcoef(fitted, residuals)[0, 1] * np.sqrt(len(fitted))
    return fitted if abs(score) < _CLEAR_SCORE else None


def places_among(rows: IntArray, among: IntArray) -> IntArray:
    """Where each of some row numbers stands among others."""
    order = np.argsort(among)
    return order[among.searchsorted(rows, sorter=order)]
