"""A raw column, and the clean sample made from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Doubt
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .arrays import precision_of, to_float
from .order import time_order
from .origin import Origin
from .suspects import suspect_doubts


@dataclass(frozen=True)
class Column:
    """One series as it was given, not yet checked."""

    values: Any
    name: Hashable = None
    index: pd.Index | None = None
    content: str = "Observations"
    model: str | None = None
    # The error distribution of a model, where the values are normal scores under it.
    claim: str | None = None
    burned: int = 0
    notes: tuple[str, ...] = ()
    groups: dict[Hashable, Hashable] = field(default_factory=dict)
    # Size of the data that residuals came from, against which they may be mere rounding.
    magnitude: float = 0.0
    # Where each value stood among a model's rows, if it left some out; and how many of those
    # between its values were missing.
    rows: IntArray | None = None
    absent: int = 0
    origin: Origin | None = None
    # Fitted autoregressive and moving-average parameters, which a portmanteau test must allow for.
    dynamics: int = 0
    # Why there are no values, for one of several models that cannot be tested.
    failure: str | None = None
    # The column of the data that `index` came from; and whether this is that column.
    time_column: Hashable = None
    is_time: bool = False
    # Its own column in long data, where the name is that of its group alone.
    variable: Hashable = None
    # Whether `in_time_order` has seen it.
    is_ordered: bool = False
    # False for a window, whose first and last values are nothing special.
    is_whole: bool = True
    # Makes all of its model's columns as a joint test needs them, where that differs.
    jointly: Callable[[], list[Column]] | None = None


@dataclass(frozen=True, eq=False)
class Sample(Stored):
    """Finite, varying float64 values, and where they came from."""

    values: FloatArray
    name: Hashable
    index: pd.Index | None
    content: str
    model: str | None
    claim: str | None
    dropped: int
    # Where each value stood among the rows given, if any were missing.
    rows: IntArray | None = None
    # Results do not keep it, since it holds the user's model.
    origin: Origin | None = None
    dynamics: int = 0


@dataclass(frozen=True, eq=False)
class JointSample(Sample):
    """Several series on the same rows: `values` has a column for each of `names`."""

    names: tuple[Hashable, ...] = ()


class ClosedGaps(Doubt):
    """The doubt about gaps, which a null that keeps them in place withdraws."""


def subject(name: Hashable) -> str:
    """How an error message opens for the series of this name."""
    if isinstance(name, tuple) and len(name) > 6:
        return f"Series ({', '.join(map(repr, name[:5]))}, ...)"
    return "The series" if name is None else f"Series {name!r}"


def labels_of(sample: Sample) -> pd.Index:
    """The dates of the values, or else their positions in the data."""
    if sample.index is not None:
        return sample.index
    return pd.RangeIndex(len(sample.values)) if sample.rows is None else pd.Index(sample.rows)


def standardise(values: FloatArray) -> tuple[FloatArray, float, float]:
    """z, the mean and the standard deviation, accurate at any level and scale."""
    # Scaling by a power of two is exact, and keeps squares from overflowing.
    exponent = math.frexp(np.abs(values).max())[1]
    z = np.ldexp(values, -exponent)
    first = z[0]
    z -= first
    offset = z.sum() / len(z)
    z -= offset
    deviation = math.sqrt(np.einsum("i,i->", z, z) / len(z))
    z /= deviation
    return z, math.ldexp(first + offset, exponent), math.ldexp(deviation, exponent)


def standardise_rows(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """`standardise` of each row, to the last bit."""
    exponents = np.frexp(np.abs(values).max(axis=1))[1]
    z = np.ldexp(values, -exponents[:, None])
    firsts = z[:, 0].copy()
    z -= firsts[:, None]
    offsets = z.sum(axis=1) / z.shape[1]
    z -= offsets[:, None]
    deviations = np.sqrt([np.einsum("i,i->", row, row) / len(row) for row in z])
    z /= deviations[:, None]
    return z, np.ldexp(firsts + offsets, exponents), np.ldexp(deviations, exponents)


def z_of(values: FloatArray) -> FloatArray:
    """One series standardised, or each column of several."""
    return standardise(values)[0] if values.ndim == 1 else standardise_rows(values.T)[0].T


def column_values(column: Column) -> FloatArray:
    """The column as float64, with NaN for what is missing."""
    if column.failure:
        raise TypeError(column.failure)
    if column.is_time and column.values.dtype.kind not in "iuf":
        raise TypeError(
            f"{subject(column.name)} holds dates, so it was used as the time index of the other "
            "columns. Put it in the index, or pass time=, to leave it out."
        )
    try:
        return to_float(column.values)
    except TypeError as error:
        raise TypeError(f"{subject(column.name)} {error}") from None


def clean(column: Column, missing: str) -> tuple[Sample, list[str]]:
    """The sample to test, and the notes on getting it."""
    column = in_time_order(column)
    values, index, who = column_values(column), column.index, subject(column.name)
    notes = list(column.notes)
    length, rows, origin, gaps = len(values), column.rows, column.origin, column.absent
    if not length:
        raise ValueError(f"{who} is empty. Check the selection that produced it.")
    if not np.isfinite(values).all():
        kept = np.flatnonzero(~np.isnan(values))
        if not len(kept):
            raise ValueError(f"{who} is empty: every value is missing. Check how it was read.")
        if infinite := np.isinf(values).sum():
            raise ValueError(
                f"{who} has {infinite} infinite value(s), perhaps from log(0) or a division by "
                "zero. Correct them, or replace them with NaN to leave them out."
            )
        inside = kept[-1] - kept[0] + 1 - len(kept)
        rows = kept if rows is None else rows[kept]
        gaps, origin = gaps + inside, origin and origin.take(kept)
        values, index = values[kept], None if index is None else index[kept]
    if gaps:
        notes.append(_gaps_doubt(who, gaps, missing))
    _check_varies(values, column)
    if column.is_whole:
        notes += suspect_doubts(values, column.name, column.model is None)
    dropped = column.burned + length - len(values)
    labels = column.content, column.model, column.claim
    return Sample(
        values, column.name, index, *labels, dropped, rows, origin, column.dynamics
    ), notes


def _gaps_doubt(who: str, gaps: int, missing: str) -> Doubt:
    if missing == "raise":
        raise ValueError(
            f"{who} has {gaps} missing value(s) inside it. Test an unbroken stretch, or pass "
            'missing="drop".'
        )
    return ClosedGaps(
        f"Dropped {gaps} missing value(s) inside the series, which makes neighbours of "
        "observations that were not. If there are many, test an unbroken stretch."
    )


def _check_varies(values: FloatArray, column: Column) -> None:
    who, low, high = subject(column.name), float(values.min()), float(values.max())
    if len(values) == 1:
        return  # Too short for any method, whose own error states its minimum.
    if low == high:
        raise ValueError(
            f"{who} is constant (every value is {low:g}), so it has no distribution to test. "
            "Leave it out."
        )
    size, spread = max(-low, high), high - low
    # Differences of a regular grid carry more error, but on few distinct values.
    if spread <= max(4 * precision_of(column.values), 1e-14) * size or (
        spread <= 1e-10 * size and len(np.unique(values)) <= min(len(values) / 2, 40)
    ):
        raise ValueError(
            f"{who} is constant but for rounding error (it varies by {spread:.1e} around "
            f"{high:g}). Leave it out, or subtract its level before it is rounded."
        )
    if spread <= 1e-13 * column.magnitude:
        raise ValueError(
            f"{who} is fitted exactly: its residuals are constant but for rounding error. "
            "Check whether the regressors include the dependent variable."
        )


def in_time_order(column: Column) -> Column:
    """The column with its rows in time order, where that is known, and notes on its index."""
    if column.is_ordered or column.index is None:
        return column
    origin = column.origin
    can_move = not (column.dynamics or (origin and not origin.is_linear))
    order, notes = time_order(column.index, can_move, column.time_column)
    if order is None:
        return replace(column, notes=(*column.notes, *notes), is_ordered=True) if notes else column
    values = (
        column.values.iloc[order] if isinstance(column.values, pd.Series) else column.values[order]
    )
    return replace(
        column,
        values=values,
        index=column.index[order],
        notes=(*column.notes, *notes),
        is_ordered=True,
        rows=None,
        origin=origin and origin.take(order),
    )
