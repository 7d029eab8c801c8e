"""The causes in the effects of a grouped fit: one that is missing, an odd group, or their shape."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from ...._code.expressions import NoCode
from ...._inputs.grouping import factor_of, is_same_split
from ...._models.families.grouped_fit import GroupedFit, within_units
from ...._models.families.mixed_rebuild import MixedFit, MixedRebuild, cells_of, may_be_nested
from ...._models.families.panel_rebuild import PanelFit
from ...._statistics.groups import less_group_means
from ...._typing import FloatArray, IntArray
from ...cause import SEARCHED
from ...regression.variables import Groups, Variable
from ...words import figure
from ..cause import Fault
from ..outliers import OutlierCause, Places
from .cause import SLIGHT_GAIN, GroupedCause
from .trial import GroupedTrial

# Fewer units say nothing of a variance between them; and fewer than the second, of its shape.
_FEWEST_UNITS, _FEWEST_FOR_A_SHAPE = 3, 8
# So many candidates are fitted: those with the largest scores.
_MOST_FITTED = 3
# A factor with more levels in one unit, or in all, is too wide to try.
_MOST_LEVELS = 100
# Less of a regressor's variance than this is within the units but for rounding.
_VARIES_WITHIN = 1e-8
_MOST_ODD_UNITS = 3


@dataclass(frozen=True, eq=False)
class _Candidate:
    """An effect for each unit and each of these `columns`: a slope, or a factor's dummies."""

    columns: FloatArray
    is_slope: bool
    gist: str
    mend: Callable[[Any], None]
    source: Variable | Groups
    # The codes of a factor that the model does not have, whose own means it must not stand for.
    omitted: IntArray | None = None


class MissingEffects(GroupedCause):
    """
    A random slope, an effect for a factor within the units, or one for a pooled panel's units.
    """

    name, words = "random_effects", "a missing random effect"
    part, changes_errors, turn = "effects", True, 2
    adds_effects, spoils_normality = True, False

    def can_be_mended(self, fit: GroupedFit) -> bool:
        return isinstance(fit, MixedFit)

    def is_sought_in(self, trial: GroupedTrial) -> bool:
        return trial.has_room and trial.data.nunits >= _FEWEST_UNITS

    def find(self, trial: GroupedTrial) -> Fault | None:
        candidates = sorted(_candidates(trial), key=lambda each: -_score(each, trial))
        search = 2 * math.log(len(candidates) or 1)
        faults = (self._of(each, trial, search) for each in candidates[:_MOST_FITTED])
        return max(faults, key=lambda fault: fault.evidence, default=None)

    def _of(self, candidate: _Candidate, trial: GroupedTrial, search: float) -> Fault:
        if candidate.omitted is not None and candidate.omitted.max() < _MOST_LEVELS:
            fixed = trial.with_columns(candidate.omitted[:, None] == np.unique(candidate.omitted))
            # Labels that are only numbered within each unit have no means of their own.
            is_shared = (
                candidate.omitted.max() < cells_of(candidate.omitted, trial.data.units).max()
            )
            trial = fixed if is_shared and trial.evidence_for(fixed) > 0 else trial
        if candidate.is_slope:
            alternative, parameters = (
                trial.with_slope(candidate.columns),
                trial.correlated.shape[1] + 1,
            )
        else:
            alternative, parameters = trial.with_component(candidate.columns), 1
        effects = trial.data.nunits * candidate.columns.shape[1]
        evidence = trial.evidence_for(alternative, parameters * math.log(effects) + search)
        share = trial.share_explained_by(alternative)
        detail = f"that is {share:.0%} of the errors' variance"
        return Fault(
            self,
            candidate.gist,
            size=share,
            evidence=evidence,
            trial=alternative,
            mend=candidate.mend,
            detail=detail,
            source=candidate.source,
        )


def _score(candidate: _Candidate, trial: GroupedTrial) -> float:
    """How many deviations the units' own least squares on its columns explain beyond chance."""
    data, columns = trial.data, candidate.columns
    if not (columns == 1).all():
        columns = less_group_means(columns.T, data.units).T
    sums, squares = (
        np.add.reduceat(each, data.starts) for each in (columns * trial.errors[:, None], columns**2)
    )
    is_used = squares > _VARIES_WITHIN * squares.max()
    return float(np.sum(sums[is_used] ** 2 / squares[is_used] - 1) / math.sqrt(2 * is_used.sum()))


def _candidates(trial: GroupedTrial) -> Iterator[_Candidate]:
    data, fit = trial.data, trial.data.fit
    groups = data.groups.description
    if not (fit.has_fixed_units or _has_effect(trial, np.ones(len(data.y)))):
        gist = f"{groups} have effects that the model lacks"
        yield _Candidate(np.ones((len(data.y), 1)), True, gist, _add_intercept, data.groups)
    for variable in data.regressors.variables:
        values = variable.values
        varies = less_group_means(values[None], data.units).var() > _VARIES_WITHIN * values.var()
        if varies and not _has_effect(trial, values):
            gist = f"{groups} differ in their slopes in {variable}"
            mend = _in_mixed("add_slope", variable.column, f"add a random slope in {variable}")
            yield _Candidate(values[:, None], True, gist, mend, variable)
    for factor, is_omitted in _factors(trial):
        cells = cells_of(factor.codes, data.units)
        # It must cut the units, into parts that are more than single rows.
        if not data.nunits <= cells.max() < len(cells) - 1:
            continue
        block = within_units(factor_of(cells), data.units)
        if block.shape[1] > _MOST_LEVELS or _has_component(trial, cells, factor.codes):
            continue
        name = repr(factor.column) if factor.column else factor.description
        gist = f"the model lacks an effect for {name} within {groups}"
        mend = _in_mixed(
            "add_component",
            factor.column,
            factor.run,
            f"add a random effect for {name} within each group",
        )
        yield _Candidate(block, False, gist, mend, factor, factor.codes if is_omitted else None)


def _factors(trial: GroupedTrial) -> Iterator[tuple[Groups, bool]]:
    """Those of the design; and those of a formula's data that it omits."""
    data, fit = trial.data, trial.data.fit
    own = [each for each in data.regressors.factors if each.run]
    yield from ((each, False) for each in own)
    if isinstance(fit, MixedFit) and fit.formula is not None:
        used = {each.column for each in own} | {each.name for each in data.regressors.variables}
        for name in (each for each in fit.formula.more_columns if each not in used):
            column = fit.column(name).iloc[data.rows]
            if may_be_nested(column, data.units):
                codes, labels = column.factorize()
                yield Groups(f"the groups of {name!r}", codes, labels.tolist(), column=name), True


def _has_effect(trial: GroupedTrial, values: FloatArray) -> bool:
    """Whether the columns of its effects span these."""
    if not trial.effects.size:
        return False
    left = values - trial.effects @ np.linalg.lstsq(trial.effects, values, rcond=None)[0]
    return bool(left @ left <= _VARIES_WITHIN * (values @ values))


def _has_component(trial: GroupedTrial, cells: IntArray, codes: IntArray) -> bool:
    """As a variance component, or as correlated effects of the factor's levels."""
    fit, rows = trial.data.fit, trial.data.rows
    if any(is_same_split(each.codes[rows], cells) for each in fit.components):
        return True
    return codes.max() < trial.correlated.shape[1] and _has_effect(
        replace(trial, components=()), 1.0 * (codes == codes[0])
    )


def _in_mixed(change: str, *arguments: Any) -> Callable[[Any], None]:
    """A panel regression has no such change."""

    def mend(rebuild: Any) -> None:
        if not isinstance(rebuild, MixedRebuild):
            raise NoCode
        getattr(rebuild, change)(*arguments)

    return mend


_add_intercept = _in_mixed("add_intercept")


class MissingTimeEffects(GroupedCause):
    """Shocks that all units of a panel share."""

    name, words, is_in_mean, turn = "random_effects", "missing time effects", True, 1
    what_is_missing = "those effects are"
    least_gain = SLIGHT_GAIN

    def is_sought_in(self, trial: GroupedTrial) -> bool:
        """Not if they would absorb a regressor that all units share, and so its coefficient."""
        data, fit = trial.data, trial.data.fit
        if not (isinstance(fit, PanelFit) and trial.has_room):
            return False
        if not (fit.can_absorb_dates or data.regressors.has_constant):
            return False
        dates = pd.factorize(fit.dates)[0]
        if "time_effects" in fit.effects or dates.max() >= _MOST_LEVELS:
            return False
        columns = fit.regressors.T[np.ptp(fit.regressors, axis=0) > 0]
        across_units = less_group_means(columns, dates).var(axis=1) / columns.var(axis=1)
        return data.nunits >= _FEWEST_UNITS and bool(np.all(across_units > _VARIES_WITHIN))

    def find(self, trial: GroupedTrial) -> Fault | None:
        time = trial.data.time
        assert time is not None
        alternative = trial.with_columns(time.ranks[:, None] == np.unique(time.ranks))
        if not (
            alternative.has_room and math.isfinite(evidence := trial.evidence_for(alternative))
        ):
            return None
        share = trial.share_explained_by(alternative)
        return Fault(
            self,
            f"the units share effects of {time.name!r} that the model lacks",
            size=share,
            evidence=evidence,
            trial=alternative,
            mend=methodcaller("add_time_effects"),
            detail=f"that is {share:.0%} of the errors' variance",
            source=trial.data.time_variable,
        )


class OddUnits(OutlierCause, GroupedCause):
    """By their predicted effects. Each gets fixed effects in place of its random ones."""

    part, worth_fitting = "effects", 2.5

    def is_sought_in(self, trial: GroupedTrial) -> bool:
        return trial.has_room and has_effects_with_a_shape(trial)

    def most(self, trial: GroupedTrial) -> int:
        return min(_MOST_ODD_UNITS, trial.data.nunits // _FEWEST_FOR_A_SHAPE)

    def distances(self, trial: GroupedTrial, found: Places) -> FloatArray:
        distances = np.abs(trial.predicted_effects).max(axis=1)
        distances[list(found)] = 0
        return distances

    def with_own_mean(self, trial: GroupedTrial, place: int) -> GroupedTrial:
        return trial.with_columns(trial.correlated * (trial.data.units == place)[:, None])

    def fault(self, trial: GroupedTrial, alternative: GroupedTrial, found: Places) -> Fault:
        data, named = trial.data, trial.data.name_units(found)
        # Each fixed effect is one among the units, and not among the rows.
        penalty = (SEARCHED - 1 + data.fit.loadings.shape[1]) * len(found) * math.log(data.nunits)
        codes = data.fit.units.codes[data.rows[data.starts[list(found)]]].tolist()
        furthest = np.abs(trial.predicted_effects[list(found)]).max()
        return Fault(
            self,
            f"{named} {'is an odd group' if len(found) == 1 else 'are odd groups'}, as a whole",
            size=len(found),
            evidence=trial.deviance - alternative.deviance - penalty,
            trial=alternative,
            mend=methodcaller("leave_out_units", codes, f"leave out {named}"),
            detail=f"the furthest effect is {figure(furthest, 2)} deviations out",
            source=data.groups,
            units=found,
        )


def has_effects_with_a_shape(trial: GroupedTrial) -> bool:
    """Whether it has random effects, in enough units to show their distribution."""
    return bool(trial.correlated.size) and trial.data.nunits >= _FEWEST_FOR_A_SHAPE
