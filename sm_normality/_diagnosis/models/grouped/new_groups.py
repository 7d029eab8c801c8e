"""The groups, the dates and the random effects of the rows that are to be predicted."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...._inputs.grouping import is_same_split
from ...._models.families.mixed_rebuild import cells_of
from ...._models.families.panel_rebuild import PanelFit
from ...._notes import list_names
from ...._typing import FloatArray, IntArray
from ...prediction.design import check_known
from ...prediction.new_rows import NewRows
from .trial import GroupedTrial


def units_of(new: NewRows, trial: GroupedTrial) -> IntArray:
    """The code of each row's group; -1 for a new one."""
    data, fit, index = trial.data, trial.data.fit, new.frame.index
    labels, known = new.given("groups"), pd.Index(data.groups.labels, tupleize_cols=False)
    if data.nunits == 1:  # The one group that holds crossed effects.
        return np.zeros(len(new), np.intp)
    if labels is None and new.are_own:
        labels = fit.units.labels[fit.units.codes]
    elif labels is None:
        labels = new.labels(fit.units.name)
        if labels is None and isinstance(fit, PanelFit) and index.nlevels > 1:
            labels = index.get_level_values(0)
    if labels is None:
        lack = "their groups" if fit.units.name is None else f"the column {fit.units.name!r}"
        raise ValueError(
            f"The new rows lack {lack}. Add that, or pass groups=. Any label that the fit has not "
            'seen, such as "new", stands for a new group.'
        )
    labels = pd.Index(np.asarray(labels, object), dtype=object)
    if labels.hasnans:
        raise ValueError('Some new rows have no group. For a new one, give a label such as "new".')
    if fit.has_fixed_units:  # Fixed effects say nothing of another unit's.
        check_known(labels, known, fit.units.name or "groups")
    units = known.astype(object).get_indexer(labels)
    if len(alike := labels[(units < 0) & labels.astype(str).isin(known.astype(str))].unique()):
        raise ValueError(
            f"The groups {list_names(alike.tolist(), 3)} are of another type than the fit's, such "
            f"as {known.tolist()[0]!r}. Convert them."
        )
    return units


def date_dummies(new: NewRows, trial: GroupedTrial) -> tuple[FloatArray, FloatArray]:
    """Of the fit's rows and of the new ones, if it is a panel with time effects."""
    fit, index = trial.data.fit, new.frame.index
    if isinstance(fit, PanelFit) and fit.other_effects is not None:
        raise ValueError(
            "predict() does not know the other_effects of new rows. Fit them as dummies."
        )
    if not (isinstance(fit, PanelFit) and "time_effects" in fit.effects):
        return np.empty((len(trial.data.y), 0)), np.empty((len(new), 0))
    if (dates := new.labels(fit.dates.name)) is None and index.nlevels > 1:
        dates = index.get_level_values(1)
    if dates is None:
        raise ValueError("The fit has time effects, so index the new rows by unit and date.")
    check_known(dates, fit.dates, fit.dates.name or "time")
    codes, known = fit.dates[trial.data.rows].factorize()
    return np.eye(len(known))[codes], np.eye(len(known))[known.get_indexer(dates)]


def effects_of(new: NewRows, units: IntArray, trial: GroupedTrial) -> tuple[FloatArray, FloatArray]:
    """Their columns of the trial's effects; and the variance of any that no known row shares."""
    data, width = trial.data, trial.correlated.shape[1]
    in_fit_order = np.argsort(data.rows)
    correlated = trial.effects[in_fit_order, :width]
    loadings = data.fit.loadings
    if new.given("exog_re") is not None or (found := new.linear_in_design(correlated)) is None:
        found = new.linear_in_design(correlated, loadings, new.numbers("exog_re", loadings))
    assert found is not None
    blocks, variances = [found], np.zeros(len(new))
    for block in trial.components:
        columns = new.linear_in_design(block[in_fit_order]) if block.shape[1] == 1 else None
        if columns is None:
            twins = _rows_of_one_cell(new, units, block, trial)
            columns = np.where(twins[:, None] >= 0, block[twins], 0)
            variance = trial.reml.root[width, width] ** 2 * np.sum(block**2, axis=1).mean()
            variances += variance * (twins < 0)
        blocks.append(columns)
        width += block.shape[1]
    return np.hstack([*blocks, np.ones((len(new), int(data.fit.has_fixed_units)))]), variances


def _rows_of_one_cell(
    new: NewRows, units: IntArray, block: FloatArray, trial: GroupedTrial
) -> IntArray:
    """For each new row, one of the fit's with the same effect of this component; or -1."""
    data, fit = trial.data, trial.data.fit
    cells = cells_of(np.abs(block).argmax(axis=1), data.units)
    pairs = [
        (fit.column(name).to_numpy(object), labels.to_numpy(object))
        for name in (fit.formula.columns if fit.formula else ())
        if (labels := new.labels(name)) is not None
    ]
    for own, labels in pairs:
        if is_same_split(cells_of(own[data.rows], data.units), cells):
            firsts = np.unique(cells, return_index=True)[1]
            known = pd.MultiIndex.from_arrays([data.units[firsts], own[data.rows][firsts]])
            places = known.get_indexer(pd.MultiIndex.from_arrays([units, labels]))
            return np.where(places >= 0, firsts[places], -1)
    return np.full(len(new), -1)
