"""The statsforecast package: its models, and the StatsForecast object that holds many."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.sample import Column
from .residuals import comes_from


def read(fitted: Any) -> list[Column] | None:
    """One-step errors after the start-up; for a StatsForecast, of each series and model."""
    if not comes_from(fitted, "statsforecast"):
        return None
    if hasattr(fitted, "fitted_"):
        return _every_model(fitted)
    return [_column(fitted)] if hasattr(fitted, "model_") else None


def _every_model(forecaster: Any) -> list[Column]:
    columns = []
    for uid, end, models in zip(
        forecaster.uids, forecaster.ga.indptr[1:], forecaster.fitted_, strict=True
    ):
        for model in models:
            name = uid if len(models) == 1 else (uid, str(model))
            try:
                column = _column(model)
            except (TypeError, ValueError) as error:
                columns.append(Column(np.empty(0), name, failure=str(error)))
                continue
            dates = pd.Index(forecaster.og_dates[end - len(column.values) : end])
            columns.append(replace(column, name=name, index=dates))
    return columns


def _column(model: Any) -> Column:
    state, name = getattr(model, "model_", {}), type(model).__name__
    key = next((key for key in ("residuals", "errors", "remainder") if key in state), None)
    if key is None:
        raise TypeError(
            f"This fitted {name} keeps no errors that it claims are normal. To test its errors "
            'anyway, pass y - model.predict_in_sample()["fitted"].'
        )
    if str(law := state.get("distribution", "normal")).lower().rpartition(".")[2] != "normal":
        raise ValueError(
            f"This {name} does not claim that its residuals are normal, but {law}. To test them "
            'anyway, pass model.model_["residuals"].'
        )
    values, start = np.asarray(state[key], dtype=float).ravel(), 0
    if "arma" in state:
        *_, period, differences, seasonal_differences = state["arma"]
        start = max(differences + period * seasonal_differences, state.get("n_cond", 0))
    elif "modeltype" in state:
        start = 1  # The theta method's first error is that of its starting level.
    return Column(values[start:], None, None, "Residuals", name, burned=start)
