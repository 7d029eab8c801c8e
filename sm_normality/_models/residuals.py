"""The columns of a fit's residuals, dated and named: what all adapters share."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.calendar import take_labels
from .._inputs.columns import comes_from, from_polars
from .._inputs.keys import GivenRows
from .._inputs.origin import Origin, Refits, Refitter
from .._inputs.sample import Column
from .._notes import Note
from .._typing import BoolArray, FloatArray, IntArray

# A design explains at least one error's variance of other data. This share of that is no rounding,
# once so many times the precision of the squared responses is allowed for.
_STILL_FITTED, _ROUNDING = 0.01, 100
FORECAST_ERRORS = "Standardised forecast errors"


def model_name(results: Any) -> str:
    """The class of the model behind statsmodels' results."""
    return type(results.model).__name__


def residual_columns(
    results: Any,
    residuals: Any,
    content: str,
    keep: BoolArray | None = None,
    *,
    source: Any = 0.0,
    notes: Sequence[Note] = (),
    names: Sequence[Any] | None = None,
    origin: Origin | None = None,
    closes: BoolArray | None = None,
    forecast: tuple[Any, Any] | None = None,
) -> list[Column]:
    """
    One column an equation of a statsmodels fit, dated and named.

    `keep` marks the rows that count. The others stay as gaps, except those that `closes` marks,
    which were never observations. `forecast` holds the responses, and the deviations that their
    forecast errors were divided by, or None.
    """
    data, total = results.model.data, len(results.model.endog)
    residuals = np.asarray(residuals, dtype=float)
    residuals = residuals.reshape(len(residuals), -1)
    given, places = _given_rows(data, total)
    labels = pd.Index(places) if data.row_labels is None else data.row_labels
    last = slice(-len(residuals), None)
    index, places = take_labels(labels, last), places[last]
    own_index = None if data.row_labels is None else index
    counted = {given: places, total: np.arange(total)[last]}
    rows = GivenRows(counted, own_index, partial(_variables, results.model))
    absent = int(places[-1] - places[0] + 1 - len(places))
    if closes is not None:
        places = places - closes.cumsum()
    kept = np.arange(len(residuals)) if keep is None else np.flatnonzero(keep)
    if not len(kept):
        raise ValueError(
            f"This {model_name(results)} fit is exact, or is all start-up: no residual is left "
            "to test. Use more observations or fewer parameters."
        )
    if names is None:
        names = data.ynames if isinstance(data.ynames, list) else [data.ynames]
    sizes = np.broadcast_to(np.nanmax(np.abs(np.atleast_1d(source)), axis=0), residuals.shape[1])
    origins = [origin] * residuals.shape[1]
    if forecast is not None:
        responses, deviations = (_equations(part, residuals.shape) for part in forecast)
        whole = origin or Origin(np.arange(len(residuals)))
        origins = [of_forecasts(y, by, whole) for y, by in zip(responses, deviations, strict=True)]
    return [
        Column(
            residuals[kept, i],
            names[i],
            index if keep is None else take_labels(index, kept),
            content,
            model_name(results),
            burned=given - len(kept),
            notes=tuple(notes),
            magnitude=float(sizes[i]),
            rows=gapped(places[kept]),
            absent=absent,
            origin=own and replace(own.take(kept), equation=i),
            given=rows if keep is None else rows.take(kept),
        )
        for i, own in enumerate(origins)
    ]


def given_rows_of(model: Any) -> tuple[pd.Index, GivenRows]:
    """The labels of the rows that a statsmodels model was given and kept, and their places."""
    data, total = model.data, len(model.data.endog)
    given, places = _given_rows(data, total)
    labels = pd.Index(places) if data.row_labels is None else data.row_labels
    counted = {given: places, total: np.arange(total)}
    return labels, GivenRows(counted, data.row_labels, partial(_variables, model))


def _equations(values: Any, shape: tuple[int, ...]) -> list[Any]:
    """The last rows of each column, to match residuals of this shape."""
    if values is None:
        return [None] * shape[1]
    return list(np.reshape(np.asarray(values, float), (len(values), -1))[-shape[0] :, : shape[1]].T)


def of_forecasts(response: Any, deviations: Any = None, origin: Origin | None = None) -> Origin:
    """The origin of one-step errors of this response, which were divided by these deviations."""
    response, origin = np.array(response, float), origin or Origin(np.arange(len(response)))
    with np.errstate(all="ignore"):
        sqrt_weights = (
            None if deviations is None else 1 / np.broadcast_to(deviations, response.shape)
        )
    return replace(
        origin, response=response, sqrt_weights=sqrt_weights, is_dynamic=not origin.is_linear
    )


def _variables(model: Any) -> list[pd.DataFrame]:
    """The data of a formula, and the regressors."""
    frame, exog = getattr(model.data, "frame", None), getattr(model.data, "exog", None)
    frames = []
    if frame is not None:
        frames.append(from_polars(frame) if comes_from(frame, "polars") else pd.DataFrame(frame))
        _check_unchanged(model, frames[0])
    if exog is not None and len(exog) == len(model.endog):
        frames.append(
            pd.DataFrame(exog, model.data.row_labels, model.data.xnames[-exog.shape[1] :])
        )
    return frames


def _check_unchanged(model: Any, frame: pd.DataFrame) -> None:
    """A fit keeps the user's own frame, which they may have sorted since."""
    data = model.data
    if not isinstance(data.row_labels, pd.Index) or len(data.row_labels) != len(data.endog):
        return
    if frame.index.is_unique and data.row_labels.isin(frame.index).all():
        frame = frame.loc[data.row_labels]
    elif len(frame) == (given := _given_rows(data, len(data.endog)))[0]:
        frame = frame.iloc[given[1]]
    else:
        raise _changed_frame(model)
    tables = [each for each in (data.orig_endog, data.orig_exog) if isinstance(each, pd.DataFrame)]
    for table in tables:
        for name in table.columns.drop_duplicates(keep=False):
            now = _evaluated(name, frame)
            if now is not None and not np.allclose(now, table[name], atol=0, equal_nan=True):
                raise _changed_frame(model)


def _evaluated(name: Any, frame: pd.DataFrame) -> Any:
    """A column of a design, if it is one of the frame's numbers or a function of NumPy of one."""
    call = re.fullmatch(r"np\.(log|log1p|log10|sqrt|exp)\((\w+)\)", str(name))
    column = frame.get(call[2] if call else name)
    if not isinstance(column, pd.Series) or column.dtype.kind not in "iuf":
        return None
    with np.errstate(all="ignore"):
        values = column.to_numpy(float, na_value=np.nan)
        return getattr(np, call[1])(values) if call else values


def _changed_frame(model: Any) -> ValueError:
    return ValueError(
        f"The frame of this {type(model).__name__} fit has changed since it was fitted, so its "
        "columns no longer go with the fit's rows. Fit again, or pass the labels themselves."
    )


def check_least_squares(
    results: Any, design: FloatArray, inverse: FloatArray, residuals: FloatArray
) -> None:
    """
    Raise unless the design explains nothing of the residuals; `inverse` is its pseudoinverse.

    A fit keeps the user's own arrays, and works out its residuals only when they are asked for.
    """
    with np.errstate(all="ignore"):
        explained = design @ (inverse @ residuals)
        squares = np.square(results.model.endog, dtype=float)
        rounding = _ROUNDING * np.finfo(inverse.dtype).eps * squares.sum()
        has_changed = np.sum(explained**2) > _STILL_FITTED * np.mean(residuals**2) + rounding
    if has_changed:
        raise ValueError(
            f"The data of this {model_name(results)} fit have changed since it was fitted: its "
            "estimates are no longer theirs. Fit again, to a copy of any array that you refill."
        )


def failed_fit(name: str, reason: str) -> ValueError:
    """The error for a fit whose library has gone wrong."""
    return ValueError(f"This {name} fit has failed, so it has no errors to test: {reason}")


def keep_rows(column: Column, keep: BoolArray) -> Column:
    """The other rows stay as gaps."""
    kept = np.flatnonzero(keep)
    places = kept if column.rows is None else column.rows[kept]
    return column.take(kept, rows=gapped(places), burned=column.burned + len(keep) - len(kept))


def gapped(places: IntArray) -> IntArray | None:
    """The places of some rows, unless they follow one another."""
    return places if len(places) and places[-1] - places[0] >= len(places) else None


def _given_rows(data: Any, total: int) -> tuple[int, IntArray]:
    """How many rows the user gave, and the places among them of those that the model kept."""
    if dropped := list(getattr(data, "missing_row_idx", ())):
        return total + len(dropped), np.delete(np.arange(total + len(dropped)), dropped)
    # Some formula models record only the frame.
    index = getattr(getattr(data, "frame", None), "index", None)
    if isinstance(index, pd.Index) and len(index) > total and index.is_unique:
        places = index.get_indexer(data.row_labels) if data.row_labels is not None else []
        if len(places) == total and places[0] >= 0 and (np.diff(places) > 0).all():
            return len(index), np.asarray(places)
    return total, np.arange(total)


def refitted(refitter: Refitter, residuals: FloatArray) -> Origin:
    """The origin of residuals, one row an observation, that `refitter` can make again."""
    first = np.reshape(residuals, (len(residuals), -1))[:, 0]
    return Origin(np.arange(len(residuals)), refits=Refits(refitter, first[np.isfinite(first)]))
