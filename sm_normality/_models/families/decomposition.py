"""Remainders of STL, MSTL and seasonal_decompose."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.seasonal import DecomposeResult

from ..._inputs.origin import Origin
from ..._inputs.sample import Column
from ..._notes import Kind, Note
from ..._statistics.long_run import autocorrelations
from ..._warnings import AccuracyWarning
from ..adapter import Adapter
from ..checked_options import CheckedOptions, options

ROBUST = Kind(
    "robust",
    "A robust STL fits most points closely and leaves the rest, so its remainder is heavy-tailed "
    "by construction, and a rejection says nothing about the data. Test a fit with robust=False.",
    AccuracyWarning,
)
# A smaller deviation in two cycles is chance rather than the smoother's doing.
_LEAST_RATIO = 0.4


# Its results keep no options; a robust fit and a drifting season show in them.
_CHECKED = CheckedOptions("statsmodels", {"DecomposeResult": options("weights")})


class Decompositions(Adapter):
    """Seasonal decompositions."""

    checked = _CHECKED

    def residuals(self, result: Any) -> list[Column] | None:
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
        columns = [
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
        period = _drifting_period(result)
        return [after_stl(column, period) for column in columns] if period else columns


def _drifting_period(result: Any) -> int | None:
    """The longest period of a season that changes from cycle to cycle. Results do not keep it."""
    seasonal = np.asarray(result.seasonal, dtype=float).reshape(len(result.observed), -1)[:, -1]
    if np.isnan(np.asarray(result.resid)).any() or len(np.unique(seasonal)) <= len(seasonal) / 2:
        return None
    rho = autocorrelations(seasonal - seasonal.mean())[: len(seasonal) // 2 + 1]
    first = max(int(np.argmax(rho < 0)), 1)
    return first + int(rho[first:].argmax())


def after_stl(column: Column, period: int) -> Column:
    """With the smaller deviation of its end cycles, where STL has neighbours on one side only."""
    values = np.asarray(column.values, dtype=float)
    place = np.arange(len(values))
    is_end = (place < period - column.burned) | (place >= len(values) - period)
    if is_end.all():
        return replace(column, origin=None)
    ratio = np.sqrt(np.nanmean(values[is_end] ** 2) / np.nanmean(values[~is_end] ** 2))
    scales = np.where(is_end, np.clip(ratio, _LEAST_RATIO, 1), 1.0)
    return replace(column, origin=Origin(place, scales=scales))


def robust_doubts(result: Any) -> tuple[Note, ...]:
    """The doubt about a decomposition that gave its large residuals less weight."""
    return () if (np.asarray(result.weights) == 1).all() else (ROBUST(),)
