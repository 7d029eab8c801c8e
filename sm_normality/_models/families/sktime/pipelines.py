"""What the transformers of an sktime pipeline do to the errors of the forecaster at its end."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...._inputs.lattices import grid_behind
from ...._inputs.sample import Column
from ...._notes import Kind, Note
from ...._typing import BoolArray, FloatArray
from ...._warnings import AccuracyWarning
from ...checked_options import options
from ...residuals import keep_rows
from ..wrappers import less_its_season

# Values within this share of their size are the same, but for the transforms of later steps.
_SAME = 1e-11
_PADDED = Kind(
    "padded", "The first differences, which the pipeline padded with zeros, were left out."
)
_FILLED = Kind("filled", "The rows that the pipeline's Imputer filled in were left out.")
_UNKNOWN_ROWS = Kind(
    "unknown_rows",
    "The pipeline's Imputer keeps no record of any rows that it filled in, and those can make a "
    "test reject. Make it the first step, and fit after set_config(remember_data=True).",
    AccuracyWarning,
)
_STILL_AFFECTED = Kind(
    "still_affected",
    "The errors just after each row that the pipeline filled in were left out too, but later ones "
    "are still forecast from it, and that can make a test reject. Test a fit to an unbroken "
    "stretch, or an ARIMA without the Imputer.",
    AccuracyWarning,
)
CLASSES = {
    "LogTransformer": options("offset scale"),
    "BoxCoxTransformer": options("bounds method sp lambda_fixed"),
    "ExponentTransformer": options("power offset"),
    "SqrtTransformer": options("offset"),
    "Differencer": options("lags na_handling"),
    "Imputer": options("method value forecaster missing_values"),
    "Detrender": options("forecaster model"),
    "Deseasonalizer": options("sp model"),
    "ConditionalDeseasonalizer": options("sp model"),
    "STLTransformer": options("sp seasonal trend robust"),
}


def transformers(forecaster: Any) -> Iterator[Any]:
    """Those that the target goes through, in order."""
    if getattr(forecaster, "_is_vectorized", False):
        return
    for _, step in getattr(forecaster, "transformers_pre_", ()):
        yield from _flattened(step)


def _flattened(step: Any) -> Iterator[Any]:
    if type(step).__name__ != "TransformerPipeline":
        yield step
        return
    for _, inner in step.steps_:
        yield from _flattened(inner)


def kept_data(estimator: Any, name: str) -> Any:
    """The y or the X that it was fitted to, if it keeps that."""
    found = (vars(estimator).get(key) for key in (f"_{name}", f"_cur_{name}"))
    return next((data for data in found if isinstance(data, pd.Series | pd.DataFrame)), None)


def made_up(pipeline: Any, steps: list[Any], void: pd.Index) -> tuple[pd.Index, list[Note]]:
    """The dates whose values are made up once they have been through these steps; and notes."""
    notes = []
    for i, step in enumerate(steps):
        if type(step).__name__ == "Imputer":
            if (filled := _filled(pipeline, steps[: i + 1], steps[i + 1 :])) is None:
                notes.append(_UNKNOWN_ROWS())
            elif len(filled):
                void, notes = filled.append(void) if len(void) else filled, [*notes, _FILLED()]
        elif type(step).__name__ == "Differencer":
            dates = step._X.index
            is_void = dates.isin(void)
            for lag in np.ravel(step.lags):
                is_void |= np.append(np.ones(lag, bool), is_void)[: len(is_void)]
            void = dates[is_void]
            notes += [_PADDED()] if step.na_handling == "fill_zero" else []
    return void, notes


def _filled(pipeline: Any, until: list[Any], later: list[Any]) -> pd.Index | None:
    """The dates that the Imputer at the end of `until` filled in; None if they cannot be told."""
    step = until[-1]
    given = kept_data(step, "X")
    given = kept_data(pipeline, "y") if given is None and len(until) == 1 else given
    if given is not None:
        table = pd.DataFrame(given)
        is_missing = table.isna() | table.isin(np.ravel(step.missing_values or []))
        return table.index[is_missing.any(axis=1)]
    if (output := kept_data(pipeline.forecaster_, "y")) is None:
        return None
    for each in reversed(later):
        own = kept_data(each, "X")
        output = each.inverse_transform(output) if own is None else own
    is_filled = _look_filled(step, pd.DataFrame(output).iloc[:, 0].to_numpy(float))
    return None if is_filled is None else output.index[is_filled]


def _look_filled(step: Any, y: FloatArray) -> BoolArray | None:
    """Most methods keep no record, but leave values that are exactly what they would put in."""
    tolerance = _SAME * np.nanmax(np.abs(y))
    if step.method in ("mean", "median", "constant"):
        value = step.value if step.method == "constant" else getattr(step, f"_{step.method}")
        is_equal = np.abs(y - np.ravel(value)[0]) <= tolerance
        # A median can be one of the observations, which then goes with those that it has filled.
        return is_equal & (step.method != "median" or is_equal.sum() > 1)
    is_same = np.abs(np.diff(y)) <= tolerance
    before, after = np.append(False, is_same), np.append(is_same, False)
    on_line = np.pad(np.abs(np.diff(y, 2)) <= tolerance, 1)
    rules = {"ffill": before, "pad": before, "bfill": after, "backfill": after, "linear": on_line}
    found = before | after if step.method == "nearest" else rules.get(step.method)
    # Rounded values meet those rules by themselves.
    if found is None or grid_behind(y[~(found | before)], float(np.nanstd(np.diff(y)))):
        return None
    # Whatever the method, each end is filled from its nearest value.
    return found | np.logical_and.accumulate(after) | np.logical_and.accumulate(before[::-1])[::-1]


def after(steps: list[Any], column: Column) -> Column:
    """With what an STL does to the first and last cycles."""
    for step in steps:
        if type(step).__name__ == "STLTransformer":
            column = less_its_season(step.stl_, step.sp, column)
    return column


def less(column: Column, void: pd.Index) -> Column:
    """For a model that cannot be filtered again: without these dates, and those just after."""
    if column.index is None or not (is_void := column.index.isin(void)).any():
        return column
    reach = np.ones(column.dynamics + 2)
    kept = keep_rows(column, np.convolve(is_void, reach)[: len(is_void)] == 0)
    is_padding = not is_void[np.argmin(is_void) :].any()
    return kept if is_padding else replace(kept, notes=(*kept.notes, _STILL_AFFECTED()))
