"""What the readers of fitted models share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.sample import Column
from .._typing import BoolArray

FORECAST_ERRORS = "Standardised forecast errors"


def comes_from(value: Any, package: str) -> bool:
    """Whether `value` is of a class of that package, which need not be installed."""
    return any(cls.__module__.partition(".")[0] == package for cls in type(value).__mro__)


def model_name(results: Any) -> str:
    """The class of the model behind statsmodels' results."""
    return type(results.model).__name__


def residual_columns(
    results: Any,
    residuals: Any,
    content: str,
    keep: BoolArray | None = None,
    source: Any = 0.0,
    notes: Sequence[str] = (),
) -> list[Column]:
    """One column an equation, dated and named; `keep` marks the rows that count."""
    data = results.model.data
    residuals = np.asarray(residuals, dtype=float)
    residuals = residuals.reshape(len(residuals), -1)
    total, count = len(results.model.endog), residuals.shape[1]
    labels = data.row_labels if data.row_labels is not None else pd.RangeIndex(total)
    index = labels[-len(residuals) :]
    if keep is not None:
        residuals, index = residuals[keep], index[keep]
    names = data.ynames if isinstance(data.ynames, list) else [data.ynames]
    sizes = np.broadcast_to(np.nanmax(np.abs(np.atleast_1d(source)), axis=0), count)
    return [
        Column(
            residuals[:, i],
            names[i],
            index,
            content,
            model_name(results),
            burned=total - len(residuals),
            notes=tuple(notes),
            magnitude=float(sizes[i]),
        )
        for i in range(count)
    ]
