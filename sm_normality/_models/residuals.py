"""The columns of a fit's residuals, dated and named: what all adapters share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.calendar import take_labels
from .._inputs.origin import Origin, Refits, Refitter
from .._inputs.sample import Column
from .._notes import Note
from .._typing import BoolArray, FloatArray, IntArray
from .given_data import given_rows_of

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
    labels, every_row = given_rows_of(results.model, total)
    last, given = slice(-len(residuals), None), max(every_row.places)
    index, rows = take_labels(labels, last), every_row.take(last)
    places = rows.places[given]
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


def refitted(refitter: Refitter, residuals: FloatArray) -> Origin:
    """The origin of residuals, one row an observation, that `refitter` can make again."""
    first = np.reshape(residuals, (len(residuals), -1))[:, 0]
    return Origin(np.arange(len(residuals)), refits=Refits(refitter, first[np.isfinite(first)]))
