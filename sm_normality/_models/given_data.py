"""
The data that a statsmodels model was given: which rows it kept, and whether they have changed.

A model keeps the user's own arrays and frame, which they may since have sorted or filled again.
"""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.columns import comes_from, from_polars
from .._inputs.keys import GivenRows
from .._typing import FloatArray, IntArray

# A design explains at least one error's variance of other data. This share of that is no rounding,
# once so many times the precision of the squared responses is allowed for.
_STILL_FITTED, _ROUNDING = 0.01, 100
# A method, such as shift or cumsum; an index, which may also be a factor's level; or NumPy's like.
_USES_OTHER_ROWS = re.compile(r"(?<!\bnp)\.[^\W\d]|\[|np\.(cum|roll|diff|sort)")


def given_rows_of(model: Any, total: int) -> tuple[pd.Index, GivenRows]:
    """The labels of the `total` rows that it kept, and their places among those it was given."""
    data = model.data
    given, places = _kept_places(data, total)
    labels = pd.Index(places) if data.row_labels is None else data.row_labels
    counted = {given: places, total: np.arange(total)}
    return labels, GivenRows(counted, data.row_labels, partial(_variables, model))


def _kept_places(data: Any, total: int) -> tuple[int, IntArray]:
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


def _variables(model: Any) -> list[pd.DataFrame]:
    """The data of a formula, and the regressors."""
    frame, exog = getattr(model.data, "frame", None), getattr(model.data, "exog", None)
    frames = []
    if frame is not None:
        frames.append(from_polars(frame) if comes_from(frame, "polars") else pd.DataFrame(frame))
        _check_frame(model, frames[0])
    if exog is not None and len(exog) == len(model.endog):
        frames.append(
            pd.DataFrame(exog, model.data.row_labels, model.data.xnames[-exog.shape[1] :])
        )
    return frames


def _check_frame(model: Any, frame: pd.DataFrame) -> None:
    """Raise unless its rows still give the response and the design."""
    data = model.data
    if not isinstance(data.row_labels, pd.Index) or len(data.row_labels) != len(data.endog):
        return
    given, places = _kept_places(data, len(data.endog))
    if frame.index.is_unique and data.row_labels.isin(frame.index).all():
        places = frame.index.get_indexer(data.row_labels)
    elif len(frame) != given:
        raise _changed_frame(model)
    tables = [each for each in (data.orig_endog, data.orig_exog) if isinstance(each, pd.DataFrame)]
    for table in tables:
        for name in table.columns.drop_duplicates(keep=False):
            now = _evaluated(str(name), frame)
            if now is not None and not np.allclose(
                now[places], table[name], atol=0, equal_nan=True
            ):
                raise _changed_frame(model)


def _evaluated(term: str, frame: pd.DataFrame) -> FloatArray | None:
    """
    A column of a design, if it is the frame's numbers row by row, in arithmetic and NumPy.

    Any other term needs the user's own names, or other rows, and cannot be checked.
    """
    if _USES_OTHER_ROWS.search(term):
        return None
    columns = {
        name: frame[name] for name in frame.columns if isinstance(name, str) and name in term
    }
    names = {"__builtins__": {}, "np": np, "I": lambda values: values, "Q": columns.get}
    try:
        with np.errstate(all="ignore"):
            values = eval(term, names, columns)
    except Exception:  # A term may be any text.
        return None
    is_numbers = isinstance(values, pd.Series) and values.dtype.kind in "iuf"
    return values.to_numpy(float, na_value=np.nan) if is_numbers else None


def _changed_frame(model: Any) -> ValueError:
    return ValueError(
        f"The frame of this {type(model).__name__} fit has changed since it was fitted, so its "
        "columns no longer go with the fit's rows. Fit again, or pass the labels themselves."
    )


def check_least_squares(
    model: Any, design: FloatArray, inverse: FloatArray, residuals: FloatArray
) -> None:
    """
    Raise unless the design explains nothing of the residuals; `inverse` is its pseudoinverse.

    statsmodels works out a fit's residuals only when they are asked for.
    """
    with np.errstate(all="ignore"):
        explained = design @ (inverse @ residuals)
        squares = np.square(model.endog, dtype=float)
        rounding = _ROUNDING * np.finfo(inverse.dtype).eps * squares.sum()
        has_changed = np.sum(explained**2) > _STILL_FITTED * np.mean(residuals**2) + rounding
    if has_changed:
        raise ValueError(
            f"The data of this {type(model).__name__} fit have changed since it was fitted: its "
            "estimates are no longer theirs. Fit again, to a copy of any array that you refill."
        )
