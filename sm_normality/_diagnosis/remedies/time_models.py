"""The remedy for an ARIMA, a SARIMAX or an AutoReg: the same model, of other data."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from ..._models.time_series import TimeModel
from ..._typing import FloatArray, IntArray
from ..causes import Search
from ..finding import Finding
from .code import NP, SM, Code
from .errors import likeliest_errors, needs_errors
from .fit_data import mean_columns, regressors_code, response_code, rows_of_fit, with_columns
from .remedy import Remedy, check_first, finding_of, in_turn, places_of
from .rows import RowPicker

# A model is fitted to the part after a break only if that has so many rows.
_FEWEST_ROWS = 30


def time_model_remedy(
    findings: tuple[Finding, ...], search: Search, model: TimeModel
) -> Remedy | None:
    """None where the remedy is rather a model of its errors, or there is none."""
    assert search.sample.origin is not None
    places = search.sample.origin.rows + model.held_back
    response, regressors = response_code(model.endog), _own_regressors(model)
    if _evidence_for_logs(model, places) > search.best.evidence:
        action = "model the log of the response, which fits better than any repair of the errors"
        return Remedy(action, _fit(model, NP.log(response), regressors))
    if needs_errors(findings):
        return None
    rows, actions, columns = rows_of_fit(response, places), [], dict[str, Code]()
    for found in findings:
        if found.cause in ("outliers", "level_shift", "season"):
            if (added := _columns(found, rows, search, model)) is None:
                return None
            actions.append(added[0])
            columns |= added[1]
    regressors = with_columns(regressors, columns, rows)
    if (later := finding_of(findings, "variance_break")) is not None:
        first = int(places[later.rows[0]])
        if len(model.endog) - first < _FEWEST_ROWS or columns:
            return None
        labels = rows.labels(later.rows)
        response = _from(response, first, labels)
        regressors = None if regressors is None else _from(regressors, first, labels)
        actions.append(f"fit the model to the data from {places_of(later, search)} on")
    if not actions:
        return None
    after = check_first(finding_of(findings, "outliers"))
    return Remedy(in_turn(actions), _fit(model, response, regressors), after=after)


def _own_regressors(model: TimeModel) -> Code | None:
    """Without those that an ARIMA makes of its trend."""
    if not model.given_regressors:
        return None
    regressors = regressors_code(model.exog)
    table = regressors.run()
    if table.shape[1] == model.given_regressors:
        return regressors
    by_position = regressors.iloc if isinstance(table, pd.DataFrame) else regressors
    return by_position[:, -model.given_regressors :]


def _fit(model: TimeModel, response: Code, regressors: Code | None) -> Code:
    options = model.options if regressors is None else {"exog": regressors, **model.options}
    return getattr(SM.tsa, model.name)(response, **options).fit(**model.fit_options)


def _from(data: Code, first: int, labels: list[Any] | None) -> Code:
    if isinstance(values := data.run(), np.ndarray):
        return data[first:]
    if labels and values.index.is_monotonic_increasing:
        return data.loc[labels[0] :]
    return data.iloc[first:]


def _evidence_for_logs(model: TimeModel, places: IntArray) -> float:
    """From the same lag polynomials, which a model of the logs would improve on."""
    response = pd.Series(model.response).interpolate(limit_direction="both").to_numpy()
    if response.min() <= 0:
        return -math.inf
    logs = np.log(response)
    levels, of_logs = (
        _effect(model, values - values[0])[places].var()
        for values in (response, logs * np.exp(logs[places].mean()))
    )
    return len(places) * math.log(levels / of_logs) - math.log(len(places))


def _columns(
    found: Finding, rows: RowPicker, search: Search, model: TimeModel
) -> tuple[str, dict[str, Code]] | None:
    """An ARIMA's regressors act on the level, so what they do to its errors must be undone."""
    added = mean_columns(found, rows, search)
    if added is None or model.name == "AutoReg" or found.cause == "season":
        return added
    action, columns = added
    if found.cause == "level_shift":
        if model.differences != model.options.get("order", (0, 0, 0))[1]:
            return None
        for _ in range(model.differences):
            action = f"let the drift change at {places_of(found, search)}"
            columns = {name: code.cumsum() for name, code in columns.items()}
        return action, columns
    left = search.z.copy()
    for name, pulse in columns.items():
        shapes = [pulse, pulse.cumsum()] if model.differences else [pulse]
        effects = [_effect(model, shape.run())[rows.places] for shape in shapes]
        best = int(np.argmax([(effect @ left) ** 2 / (effect @ effect) for effect in effects]))
        left -= effects[best] * (effects[best] @ left) / (effects[best] @ effects[best])
        columns[name] = shapes[best]
    # A shock that the series then follows is no dummy's work.
    return (action, columns) if likeliest_errors(left, (), False).is_plain else None


def _effect(model: TimeModel, level: FloatArray) -> FloatArray:
    """What this in the response makes of the errors."""
    return signal.lfilter(model.autoregressive, model.moving_average, level)
