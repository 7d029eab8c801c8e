"""
The quantiles of a mixed model or a panel at new rows, in groups that it knows or in new ones.

The mean is the best linear unbiased predictor, and its error has the variance of Henderson (1975):
that of a new error, of the group's effects given its rows, and of the coefficients. In a known
group the whole has the shape of the studentised residuals, each of which is its row's error of
prediction from the others. A new group adds an effect, with the shape of the predicted ones.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...._models.families.grouped_fit import GroupedFit
from ...._models.families.panel_rebuild import PanelFit
from ...._typing import FloatArray, IntArray
from ...prediction.changes import Changes
from ...prediction.curves import Scale
from ...prediction.frame import Prediction, describe_method, within_range
from ...prediction.linear import (
    NO_SPREAD,
    as_if_new,
    by_group,
    deviations_at,
    doubts_of_design,
    with_terms,
)
from ...prediction.new_rows import NewRows
from ...prediction.request import Request
from ...prediction.shapes import Shape, own_shape, quantiles_of_sum, student
from ...regression.trial import Spread
from ...regression.variables import Groups
from ..stepwise import Stepwise
from .blup import Blup
from .cause import Causes, GroupedCause
from .effect_causes import MissingTimeEffects
from .error_causes import SerialCorrelation
from .new_groups import date_dummies, effects_of, units_of
from .trial import GroupedTrial

# With fewer, a t would be all tails.
_FEWEST_DEGREES = 2
_SERIAL = (
    "The errors are autocorrelated within the groups, which these quantiles do not use. They are "
    "too narrow for rows that are far in time from their group's own."
)
_NEW_CELLS = (
    "The new rows do not say which of the effects of a variance component they have, so each was "
    "given a new one."
)


def predict_grouped(
    search: Stepwise, chosen: Causes, cause: str | None, request: Request
) -> Prediction:
    """Any spread is the last of the `chosen` causes, as it depends on the others' model."""
    data, fit = search.base.data, search.base.data.fit
    request.check_has_only("groups", "weights" if isinstance(fit, PanelFit) else "exog_re")
    new = NewRows(fit, request)
    faults = search.path(tuple(each for each in chosen if _is_modelled(each, fit)))
    *_, unweighted, trial = search.base, search.base, *(fault.trial for fault in faults)
    spread = faults[-1].spread if faults else None
    scale, design, units = Scale(trial.power, data.y), data.regressors.columns, units_of(new, trial)
    terms = [fault.term for fault in faults if fault.term]
    columns, rows = (
        np.hstack([with_terms(each, terms), dates])
        for each, dates in zip((design, new.design), date_dummies(new, trial), strict=True)
    )
    outliers = np.isin(np.arange(len(data.y)), [row for fault in faults for row in fault.rows])
    model_of = partial(Blup, columns=columns, y=scale.of(data.y), outliers=outliers)
    model, (effects, of_new_cells) = model_of(trial), effects_of(new, units, trial)
    mean, of_estimates = model.at(rows, effects, units)

    doubts = doubts_of_design(new, design, fit.names)
    deviations = new.numbers("weights", fit.sqrt_weights**2, is_positive=True) ** -0.5
    if spread:
        spread, plain = (
            replace(spread, deviations=data.sqrt_weights / trial.sqrt_weights),
            model_of(unweighted),
        )
        found = _relative_spread(
            spread, trial, new, units, plain.in_trial_units(plain.at(rows, effects, units)[0])
        )
        deviations *= np.sqrt(np.mean(spread.deviations**2)) if found is None else found
        doubts += [NO_SPREAD] if found is None else []
    shape = _shape_of_errors(model, spread, trial, chosen, cause)
    of_errors, of_effects = (
        model.sigma * deviations,
        model.sigma * np.sqrt(of_estimates + of_new_cells),
    )
    offsets = np.hypot(of_errors, of_effects)[:, None] * shape.at(request.levels)
    if (is_new := units < 0).any():
        both = of_effects[is_new], of_errors[is_new]
        offsets[is_new] = quantiles_of_sum(
            _shape_of_effects(trial, chosen), shape, both, request.levels
        )
    scaled = mean[:, None] + offsets
    quantiles, of_range = within_range(scale.back(scaled), data.y)

    doubts += scale.doubts(scaled)
    doubts += [_SERIAL] if any(isinstance(each, SerialCorrelation) for each in chosen) else []
    method = [
        describe_method([fault.cause.words for fault in faults], shape),
        f"{is_new.sum():,} of the {len(new):,} rows are in new groups." if is_new.any() else "",
        _NEW_CELLS if of_new_cells[~is_new].any() else "",
        of_range,
    ]
    return new.prediction(quantiles, len(data.y), method, doubts)


def _is_modelled(cause: GroupedCause, fit: GroupedFit) -> bool:
    """The others stay in the errors or the effects, as odd groups must."""
    if cause.sets_rows_aside:
        return cause.part == "errors"
    return cause.is_in_spread or (
        cause.can_be_mended(fit) and not isinstance(cause, MissingTimeEffects)
    )


def _relative_spread(
    spread: Spread, trial: GroupedTrial, new: NewRows, units: IntArray, fitted: FloatArray
) -> FloatArray | None:
    """Of each new error; None if the rows lack what it depends on."""
    data = trial.data
    if spread.source is data.groups:
        return by_group(spread.deviations, pd.Index(data.units), pd.Index(units))[0]
    found = deviations_at(spread, new, data.regressors.columns, fitted)
    return None if found is None else found[0]


def _shape_of_errors(
    model: Blup, spread: Spread | None, trial: GroupedTrial, chosen: Causes, cause: str | None
) -> Shape:
    errors, data = as_if_new(model.errors, spread, model.has_error), trial.data
    if spread and isinstance(spread.source, Groups):  # Each group's would be a t of its own.
        return own_shape(errors)
    changes = Changes(cause, None)
    for each in (each for each in chosen if each.part != "effects"):
        changes.allow_for(each, None)
    random_units = 0 if data.fit.has_fixed_units else data.nunits
    degrees = data.degrees - trial.added.shape[1] - random_units
    return changes.shape_of(errors, student(max(degrees, _FEWEST_DEGREES)))


def _shape_of_effects(trial: GroupedTrial, chosen: Causes) -> Shape:
    if any(each.part == "effects" and not each.adds_effects for each in chosen):
        return own_shape(trial.predicted_effects[:, 0])
    return student(max(trial.data.nunits - 1, _FEWEST_DEGREES))
