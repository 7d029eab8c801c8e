"""
The quantiles of a mixed model or a panel at new rows, in groups that it knows or in new ones.

The mean is the best linear unbiased predictor, and its error has the variance of Henderson (1975):
that of a new error, of the group's effects given its rows, and of the coefficients. In a known
group the whole has the shape of the studentised residuals, each of which is its row's error of
prediction from the others. A new group adds an effect, with the shape of the predicted ones.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...._models.families.grouped_fit import GroupedFit
from ...._models.families.panel_rebuild import PanelFit
from ...._typing import BoolArray, FloatArray, IntArray
from ...prediction.curves import Scale
from ...prediction.linear import (
    NO_SPREAD,
    by_group,
    deviations_at,
    doubts_of_design,
    leave_one_out_errors,
    mended_design,
)
from ...prediction.new_rows import NewRows
from ...prediction.ranges import in_own_units
from ...prediction.request import PredictionRequest
from ...prediction.result import Prediction, describe_method
from ...prediction.shapes import Shape, choose_shape, own_shape, quantiles_of_sum, student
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
_NEW_CELLS = "In known groups, {:,} row(s) have a new or unnamed level of a variance component."


def predict_grouped(
    search: Stepwise, chosen: Causes, cause: str | None, request: PredictionRequest
) -> Prediction:
    """Any spread is the last of the `chosen` causes, as it depends on the others' model."""
    data, fit = search.base.data, search.base.data.fit
    request.check_has_only("groups", "weights" if isinstance(fit, PanelFit) else "exog_re")
    new = NewRows(fit, request)
    faults = search.path(tuple(each for each in chosen if _is_modelled(each, fit)))
    trials = [search.base, *(fault.trial for fault in faults)]
    trial, spread = trials[-1], faults[-1].spread if faults else None
    units, (own_dates, dates) = units_of(new, trial), date_dummies(new, trial)
    terms = [fault.term for fault in faults if fault.term]
    columns = mended_design(data.regressors.columns, terms, own_dates)
    rows = mended_design(new.design, terms, dates)
    effects, of_new_cells = effects_of(new, units, trial)

    scale = Scale(trial.power, data.y)
    outliers = np.isin(np.arange(len(data.y)), [row for fault in faults for row in fault.rows])
    model = Blup(trial, columns, scale.of(data.y), outliers)
    mean, of_estimates = model.at(rows, effects, units)
    doubts = doubts_of_design(new, data.regressors.columns, fit.names)
    deviations = new.numbers("weights", fit.sqrt_weights**2, is_positive=True) ** -0.5
    if spread:
        # It was found along the fitted values of the model without it.
        plain = Blup(trials[-2], columns, scale.of(data.y), outliers)
        fitted = plain.in_trial_units(plain.at(rows, effects, units)[0])
        spread = replace(spread, deviations=data.sqrt_weights / trial.sqrt_weights)
        relative = _relative_spread(spread, trial, new, units, fitted)
        deviations *= np.sqrt(np.mean(spread.deviations**2)) if relative is None else relative
        doubts += [NO_SPREAD] if relative is None else []

    shapes = _shape_of_effects(trial, chosen), _shape_of_errors(model, spread, trial, chosen, cause)
    both = model.sigma * np.sqrt(of_estimates + of_new_cells), model.sigma * deviations
    found = in_own_units(
        mean, _offsets(shapes, both, units < 0, request.levels), scale, fit.response_name
    )
    doubts += [_SERIAL] if any(isinstance(each, SerialCorrelation) for each in chosen) else []
    method = [
        describe_method([fault.cause.words for fault in faults], shapes[1]),
        _of_new_groups(units, shapes[0]),
        _NEW_CELLS.format(count) if (count := np.count_nonzero(of_new_cells[units >= 0])) else "",
        found.remark,
    ]
    return new.prediction(found.values, len(data.y), method, doubts + found.doubts)


def _offsets(
    shapes: tuple[Shape, Shape],
    deviations: tuple[FloatArray, FloatArray],
    is_new: BoolArray,
    levels: FloatArray,
) -> FloatArray:
    """The quantiles about each mean. Each pair is of the effects, and then of the errors."""
    offsets = np.hypot(*deviations)[:, None] * shapes[1].at(levels)
    if is_new.any():
        of_new = deviations[0][is_new], deviations[1][is_new]
        offsets[is_new] = quantiles_of_sum(*shapes, of_new, levels)
    return offsets


def _of_new_groups(units: IntArray, shape: Shape) -> str:
    if not (count := np.count_nonzero(units < 0)):
        return ""
    return (
        f"{count:,} of the {len(units):,} rows are in new groups, whose effects have {shape.words}."
    )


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
    errors, data = leave_one_out_errors(model.errors, spread, model.has_error), trial.data
    if spread and isinstance(spread.source, Groups):  # Each group's would be a t of its own.
        return own_shape(errors)
    of_errors = [each for each in chosen if each.part != "effects"]
    random_units = 0 if data.fit.has_fixed_units else data.nunits
    degrees = data.degrees - trial.added.shape[1] - random_units
    return choose_shape(errors, student(max(degrees, _FEWEST_DEGREES)), cause, of_errors)


def _shape_of_effects(trial: GroupedTrial, chosen: Causes) -> Shape:
    if trial.correlated.size and any(
        each.part == "effects" and not each.adds_effects for each in chosen
    ):
        return own_shape(trial.predicted_effects[:, 0])
    return student(max(trial.data.nunits - 1, _FEWEST_DEGREES))
