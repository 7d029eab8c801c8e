"""sktime's own forecasters. Those that wrap another package's model are read as that model."""

import copy
from typing import Any

import pandas as pd

from .._inputs.sample import Column
from .residuals import comes_from


def read(forecaster: Any) -> list[Column] | None:
    """In-sample one-step errors, after the start-up."""
    if not comes_from(forecaster, "sktime") or not getattr(forecaster, "is_fitted", False):
        return None
    name = type(forecaster).__name__
    y = next((y for key in ("_y", "_cur_y") if (y := vars(forecaster).get(key)) is not None), None)
    advice = "Pass forecaster.predict_residuals(y), without its start-up values."
    if not isinstance(y, pd.Series | pd.DataFrame) or not hasattr(forecaster, "predict_residuals"):
        raise TypeError(f"This fitted {name} does not keep its training data. {advice}")
    regressors = vars(forecaster).get("_X", vars(forecaster).get("_cur_X"))
    try:
        # Predicting changes the forecaster's horizon.
        residuals = pd.DataFrame(copy.deepcopy(forecaster).predict_residuals(y, regressors))
    except (NotImplementedError, ValueError) as error:
        raise TypeError(
            f"This fitted {name} gives no in-sample errors. Pass its errors on held-out data."
        ) from error
    start = _start_up(forecaster)
    residuals = residuals.iloc[start:]
    names = y.columns if isinstance(y, pd.DataFrame) else [y.name]
    return [
        Column(residuals.iloc[:, i], label, residuals.index, "Residuals", name, burned=start)
        for i, label in enumerate(names)
    ]


def _start_up(forecaster: Any) -> int:
    """A naive forecaster fills in its first forecasts from later values."""
    if type(forecaster).__name__ != "NaiveForecaster":
        return 0
    return (forecaster.sp or 1) * (1 if forecaster.strategy == "last" else 2)
