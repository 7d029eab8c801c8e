"""Objects that hold another package's fit."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.tsa.forecasting.stl import STLForecastResults

from .._inputs.sample import Column
from .._notes import Kind
from .decomposition import after_stl, robust_doubts
from .residuals import comes_from

# Where sktime's tuners, pipelines, adapters and STL forecaster keep theirs.
_SKTIME_INNER = ("best_forecaster_", "forecaster_", "_fitted_forecaster", "_forecaster", "_stl")
_LESS_ITS_SEASON = Kind("The model was fitted to the series less its STL season.")


def unwrap(fitted: Any) -> tuple[Any, Callable[[Column], Column]]:
    """The innermost fit, or else `fitted`; and what its wrappers add to each of its columns."""
    if isinstance(fitted, STLForecastResults):
        return unwrap(fitted.model_result)[0], partial(_less_its_season, fitted)
    inner = _inside(fitted)
    return (fitted, lambda column: column) if inner is None or inner is fitted else unwrap(inner)


def _less_its_season(forecaster: Any, column: Column) -> Column:
    notes = (*robust_doubts(forecaster.result), _LESS_ITS_SEASON())
    return after_stl(replace(column, notes=notes + column.notes), forecaster.period)


def _inside(fitted: Any) -> Any:
    if comes_from(fitted, "pmdarima"):
        if hasattr(fitted, "steps_"):
            return fitted.steps_[-1][1]
        return getattr(fitted, "model_", getattr(fitted, "arima_res_", None))
    if comes_from(fitted, "sktime"):
        if not getattr(fitted, "is_fitted", False) or getattr(fitted, "_is_vectorized", False):
            return None
        found = (getattr(fitted, name, None) for name in _SKTIME_INNER)
        return next((inner for inner in found if inner is not None), None)
    if not isinstance(fitted, ResultsWrapper):
        return None
    # Some models record on the wrapper alone that their parameters were estimated.
    records = {k: v for k, v in vars(fitted).items() if k in ("mle_retvals", "fit_details")}
    inner = copy.copy(fitted._results) if records else fitted._results
    vars(inner).update(records)
    return inner
