"""Objects that hold another package's fit."""

from __future__ import annotations

import copy
from typing import Any

from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.tsa.forecasting.stl import STLForecastResults

from .decomposition import robust_doubts
from .residuals import comes_from

# Where sktime's tuners, pipelines, adapters and STL forecaster keep theirs.
_SKTIME_INNER = ("best_forecaster_", "forecaster_", "_fitted_forecaster", "_forecaster", "_stl")


def unwrap(fitted: Any) -> tuple[Any, tuple[str, ...]]:
    """The innermost fit, or else `fitted`; and the notes on what is around it."""
    notes: tuple[str, ...] = ()
    if isinstance(fitted, STLForecastResults):
        inner, notes = fitted.model_result, robust_doubts(fitted.result)
        notes += ("The model was fitted to the series less its STL season.",)
    else:
        inner = _inside(fitted)
    if inner is None or inner is fitted:
        return fitted, ()
    innermost, more = unwrap(inner)
    return innermost, notes + more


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
