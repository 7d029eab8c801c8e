"""Objects that hold another package's fit."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.tsa.forecasting.stl import STLForecastResults

from ..._inputs.columns import comes_from
from ..._inputs.sample import Column
from ..._notes import Kind
from ..checked_options import CheckedOptions, options
from .decomposition import after_stl, robust_doubts

_LESS_ITS_SEASON = Kind(
    "less_its_season", "The model was fitted to the series less its STL season."
)
# The steps of its pipelines; the model at their end is statsmodels'.
PMDARIMA = CheckedOptions(
    "pmdarima",
    {
        "LogEndogTransformer": options("lmbda neg_action floor"),
        "BoxCoxEndogTransformer": options("lmbda lmbda2 neg_action floor"),
        "FourierFeaturizer": options("k prefix"),
    },
)


def unwrap(fitted: Any) -> tuple[Any, Callable[[Column], Column]]:
    """The innermost fit, or else `fitted`; and what its wrappers add to each of its columns."""
    if isinstance(fitted, STLForecastResults):
        return unwrap(fitted.model_result)[0], partial(
            less_its_season, fitted.result, fitted.period
        )
    if comes_from(fitted, "pmdarima") and hasattr(fitted, "steps_"):
        doubts = [note for _, step in fitted.steps_[:-1] for note in PMDARIMA.doubts(step)]
        inner = unwrap(fitted.steps_[-1][1])[0]
        return inner, lambda column: replace(column, notes=(*column.notes, *doubts))
    inner = _inside(fitted)
    return (fitted, lambda column: column) if inner is None or inner is fitted else unwrap(inner)


def less_its_season(decomposition: Any, period: int, column: Column) -> Column:
    """For the errors of a model of what an STL has left."""
    notes = (*robust_doubts(decomposition), _LESS_ITS_SEASON())
    return after_stl(replace(column, notes=notes + column.notes), period)


def _inside(fitted: Any) -> Any:
    if comes_from(fitted, "pmdarima"):
        return getattr(fitted, "model_", getattr(fitted, "arima_res_", None))
    if not isinstance(fitted, ResultsWrapper):
        return None
    # Some models record on the wrapper alone that their parameters were estimated.
    records = {k: v for k, v in vars(fitted).items() if k in ("mle_retvals", "fit_details")}
    inner = copy.copy(fitted._results) if records else fitted._results
    vars(inner).update(records)
    return inner
