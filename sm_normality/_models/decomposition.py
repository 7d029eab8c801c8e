"""Remainders of STL, MSTL and seasonal_decompose."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.seasonal import DecomposeResult

from .._inputs.sample import Column
from .._notes import Doubt


def read(result: Any) -> list[Column] | None:
    """The remainder of each series."""
    if not isinstance(result, DecomposeResult):
        return None
    observed = np.asarray(result.observed, dtype=float).reshape(len(result.observed), -1)
    remainders = np.asarray(result.resid, dtype=float).reshape(observed.shape)
    is_pandas = isinstance(result.resid, pd.Series | pd.DataFrame)
    names = getattr(result.observed, "columns", None)
    if names is None:
        alone = observed.shape[1] == 1
        names = [getattr(result.observed, "name", None)] if alone else range(observed.shape[1])
    return [
        Column(
            remainders[:, i],
            name,
            result.resid.index if is_pandas else None,
            "Remainder",
            "seasonal decomposition",
            notes=robust_doubts(result),
            magnitude=float(np.nanmax(np.abs(observed[:, i]))),
        )
        for i, name in enumerate(names)
    ]


def robust_doubts(result: Any) -> tuple[str, ...]:
    """The doubt about a decomposition that gave its large residuals less weight."""
    if (np.asarray(result.weights) == 1).all():
        return ()
    return (
        Doubt(
            "A robust STL fits most points closely and leaves the rest, so its remainder is "
            "heavy-tailed by construction, and a rejection says nothing about the data. Test a "
            "fit with robust=False."
        ),
    )
