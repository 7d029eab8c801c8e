"""A raw column, and the clean sample made from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._notes import Kind, Note, refusal
from .._statistics.batch import row_dot
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .._warnings import TimeIndexWarning
from .arrays import precision_of, to_float
from .calendar import take_labels
from .group_checks import usable_groups
from .grouping import Grouping
from .keys import GivenRows, rows_as_given
from .order import tells_time
from .origin import Origin
from .shared import SharedIndexes
from .suspects import suspect_doubts

CLOSED_GAPS = Kind(
    "closed_gaps",
    "Dropped {gaps} missing value(s) inside the series, which makes neighbours of observations "
    "that were not. If there are many, test an unbroken stretch.",
    TimeIndexWarning,
)
ALL_MISSING = Kind(
    "all_missing", "{series} is empty: every value is missing. Check how it was read."
)
_FAILED_FIT = Kind(
    "failed_fit",
    "{series} has no usable residuals: those of its {model} fit are NaN or infinite. The fit has "
    "failed. Look at its summary, and fit again with rescaled data or a simpler model.",
)
_EMPTY = Kind("empty", "{series} is empty. Check the selection that produced it.")
# The one reason for a row without a result that is no failure.
IS_TIME = Kind(
    "is_time", "{series} holds dates, so it was used as the time index of the other columns."
)
_INFINITE = Kind(
    "infinite",
    "{series} has {count} infinite value(s), perhaps from log(0) or a division by zero. Correct "
    "them, or replace them with NaN to leave them out.",
)
_HAS_GAPS = Kind(
    "has_gaps",
    "{series} has {gaps} missing value(s) inside it. Test an unbroken stretch, or pass "
    'missing="drop".',
)
_CONSTANT = Kind(
    "constant",
    "{series} is constant (every value is {value:g}), so it has no distribution to test. "
    "Leave it out.",
)
_NEARLY_CONSTANT = Kind(
    "nearly_constant",
    "{series} is constant but for rounding error (it varies by {spread:.1e} around {value:g}). "
    "Leave it out, or subtract its level before it is rounded.",
)
_FITTED_EXACTLY = Kind(
    "fitted_exactly",
    "{series} is fitted exactly: its residuals are constant but for rounding error. Check whether "
    "the regressors include the dependent variable.",
)
# A spread within this share of the values' size is the error of a few operations; within the
# second, that of differencing a regular grid, if it is on no more than so many distinct values.
_ARITHMETIC_ERROR, _GRID_ERROR, _MOST_GRID_ERRORS = 1e-14, 1e-10, 40
# The same for least squares, as a share of the size of the response.
FITTING_ERROR = 1e-13
# Beyond this, or below its inverse, squares can overflow or lose digits.
_SQUARABLE = 1e140
_PLAIN_TYPES = np.dtype(np.float64), np.dtype(np.int64)
# How advice can reach the tested values from what the user holds: they are that, but for missing
# values; they need reading or ordering; they are one equation of a fit; or one level of its rows.
Access = Literal["direct", "cleaned", "equation", "level"]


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
    notes: tuple[Note, ...] = ()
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
    # Another name that finds it in a table.
    alias: Hashable = None
    # Whether `in_time_order` has seen it.
    is_ordered: bool = False
    # False for a window, whose first and last values are nothing special.
    is_whole: bool = True
    # Makes all of its model's columns as a joint test needs them, where that differs.
    jointly: Callable[[], list[Column]] | None = None
    # Whether its rows are time, where a model says so; None leaves that to the index.
    in_time: bool | None = None
    # The rows of a model's data that its values belong to.
    given: GivenRows | None = None
    # Makes it again with its model's random effects left in, and their grouping.
    with_effects: Callable[[], Column] | None = None
    access: Access = "direct"

    @property
    def grouping(self) -> Grouping | None:
        return self.origin.grouping if self.origin else None

    @property
    def given_rows(self) -> GivenRows:
        """What labels are matched to."""
        return self.given or rows_as_given(len(self.values), self.index)

    def in_groups(self, grouping: Grouping) -> Column:
        """With this grouping of its values."""
        origin = self.origin or Origin(np.arange(len(self.values)), is_linear=self.model is None)
        return replace(self, origin=replace(origin, grouping=grouping))

    def take(self, rows: Any, /, **changes: Any) -> Column:
        """These rows of it, in this order."""
        values = self.values.iloc[rows] if isinstance(self.values, pd.Series) else self.values[rows]
        if self.index is not None and "index" not in changes:
            changes["index"] = take_labels(self.index, rows)
        origin, given = self.origin and self.origin.take(rows), self.given and self.given.take(rows)
        taken = {"values": values, "rows": None, "origin": origin, "given": given}
        return replace(self, **{**taken, **changes})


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
    # Results never keep its refits, which hold the user's model.
    origin: Origin | None = None
    dynamics: int = 0
    in_time: bool | None = None
    # Whether its rows were sorted, and so are taken for independent.
    is_sorted: bool = False
    # Whether its ends are to stay, even if it is filtered noise: they have been cut once.
    is_trimmed: bool = False
    access: Access = "cleaned"

    @property
    def grouping(self) -> Grouping | None:
        return self.origin.grouping if self.origin else None

    @property
    def has_levels(self) -> bool:
        """Whether its index could be that of a panel."""
        return self.index is not None and self.index.nlevels > 1

    def take(self, rows: IntArray) -> Sample:
        """These of its values, in order; the others count as dropped."""
        return replace(
            self,
            values=self.values[rows],
            index=None if self.index is None else take_labels(self.index, rows),
            dropped=self.dropped + len(self.values) - len(rows),
            rows=rows if self.rows is None else self.rows[rows],
            origin=self.origin and self.origin.take(rows),
        )


@dataclass(frozen=True, eq=False)
class JointSample(Sample):
    """Several series on the same rows: `values` has a column for each of `names`."""

    names: tuple[Hashable, ...] = ()


def is_in_time(series: Column | Sample) -> bool:
    """Whether its rows are known to be time, so that a note may speak of seasons and dates."""
    return tells_time(series.index) if series.in_time is None else series.in_time


def labels_of(sample: Sample) -> pd.Index:
    """The dates of the values, or else their positions in the data."""
    if sample.index is not None:
        return sample.index
    return pd.RangeIndex(len(sample.values)) if sample.rows is None else pd.Index(sample.rows)


def standardise_rows(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each row's z, mean and deviation: accurate at any level and scale, and alike in any batch."""
    with np.errstate(all="ignore"):
        z, means, deviations = _centre_and_scale(values)
        if not 1 / _SQUARABLE < deviations.min() <= deviations.max() < _SQUARABLE:
            # Scaling by a power of two is exact.
            exponents = np.frexp(np.abs(values).max(axis=1))[1]
            z, means, deviations = _centre_and_scale(np.ldexp(values, -exponents[:, None]))
            means, deviations = np.ldexp(means, exponents), np.ldexp(deviations, exponents)
    return z, means, deviations


def _centre_and_scale(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    z, n = np.subtract(values, values[:, :1], order="C"), values.shape[1]
    offsets = z.sum(axis=1) / n
    z -= offsets[:, None]
    # NumPy sums rows beyond its buffer in pieces, whose ends depend on the rows before.
    squares = row_dot(z, z) if n <= np.getbufsize() else np.array([row_dot(x, x) for x in z])
    deviations = np.sqrt(squares / n)
    z /= deviations[:, None]
    return z, values[:, 0] + offsets, deviations


def standardise(values: FloatArray) -> tuple[FloatArray, float, float]:
    """The same for one series."""
    z, means, deviations = standardise_rows(values[None])
    return z[0], float(means[0]), float(deviations[0])


def z_of(values: FloatArray) -> FloatArray:
    """One series standardised, or each column of several."""
    return standardise(values)[0] if values.ndim == 1 else standardise_rows(values.T)[0].T


def column_values(column: Column) -> FloatArray:
    """The column as float64, with NaN for what is missing."""
    if column.failure:
        raise TypeError(column.failure)
    if column.is_time and column.values.dtype.kind not in "iuf":
        raise refusal(IS_TIME().about(column.name), TypeError)
    return to_float(column.values, column.name)


def clean(
    column: Column, missing: str, shared: SharedIndexes | None = None
) -> tuple[Sample, list[Note]]:
    """The sample to test, and the notes on getting it."""
    shared = shared or SharedIndexes()
    column = in_time_order(column, shared)
    values, index, name = column_values(column), column.index, column.name
    notes = list(column.notes)
    length, rows, origin, gaps = len(values), column.rows, column.origin, column.absent
    if not length:
        raise _EMPTY.error(name)
    low, high = _extremes(values)
    if math.isfinite(low) and math.isfinite(high):
        index = None if index is None else shared.one_of(index)
    else:
        kept = np.flatnonzero(~np.isnan(values))
        if column.model and _has_failed(values, kept, origin):
            raise _FAILED_FIT.error(name, model=column.model)
        if not len(kept):
            raise ALL_MISSING.error(name)
        values, (index, kept) = values[kept], shared.take(index, kept)
        low, high = _extremes(values)
        if math.isinf(low) or math.isinf(high):
            raise _INFINITE.error(name, count=np.isinf(values).sum())
        inside = kept[-1] - kept[0] + 1 - len(kept)
        rows = kept if rows is None else rows[kept]
        gaps, origin = gaps + inside, origin and origin.take(kept)
    if gaps and missing == "raise":
        raise _HAS_GAPS.error(name, gaps=gaps)
    if gaps:
        notes.append(CLOSED_GAPS(gaps=gaps))
    _check_varies(values, low, high, column)
    if column.is_whole:
        notes += suspect_doubts(values, name, column.model is None, (low, high))
    if origin and origin.grouping and len(values) > 1:
        origin, more = usable_groups(origin, values, name)
        notes += more
    dropped = column.burned + length - len(values)
    labels = column.content, column.model, column.claim
    of_the_model = origin, column.dynamics, column.in_time
    access = _access(column)
    return Sample(values, name, index, *labels, dropped, rows, *of_the_model, access=access), notes


def _extremes(values: FloatArray) -> tuple[float, float]:
    """NaN if any value is. On a short series, this is several times quicker than min and max."""
    return values.item(values.argmin()), values.item(values.argmax())


def _access(column: Column) -> Access:
    dtype = getattr(column.values, "dtype", None)
    is_plain = isinstance(dtype, np.dtype) and dtype in _PLAIN_TYPES
    return "cleaned" if column.access == "direct" and not is_plain else column.access


def _has_failed(residuals: FloatArray, present: IntArray, origin: Origin | None) -> bool:
    """Whether a fit has lost its residuals, or most of those whose response it had."""
    if not len(present) or np.isinf(residuals).any():
        return True
    if origin is None or origin.response is None:
        return False
    return 2 * len(present) < np.isfinite(origin.response[present[0] :]).sum()


def clearly_varies(spread: Any, size: Any, column: Column) -> Any:
    """Whether values of a column, of this spread and size, differ by more than any rounding."""
    return spread > max(precision_of(column.values), _GRID_ERROR) * size


def _check_varies(values: FloatArray, low: float, high: float, column: Column) -> None:
    if len(values) == 1:
        return  # Too short for any method, whose own error states its minimum.
    if low == high:
        raise _CONSTANT.error(column.name, value=low)
    size, spread = max(-low, high), high - low
    if not clearly_varies(spread, size, column) and (
        spread <= max(precision_of(column.values), _ARITHMETIC_ERROR) * size
        or len(np.unique(values)) <= min(len(values) / 2, _MOST_GRID_ERRORS)
    ):
        raise _NEARLY_CONSTANT.error(column.name, spread=spread, value=high)
    if spread <= FITTING_ERROR * column.magnitude:
        raise _FITTED_EXACTLY.error(column.name)


def in_time_order(column: Column, shared: SharedIndexes | None = None) -> Column:
    """The column with its rows in time order, where that is known, and notes on its index."""
    if column.is_ordered or column.index is None:
        return column
    origin, shared = column.origin, shared or SharedIndexes()
    can_move = not (column.dynamics or (origin and not origin.is_linear))
    order, notes = shared.time_order(column.index, can_move, column.time_column)
    seen: dict[str, Any] = {"notes": (*column.notes, *notes), "is_ordered": True}
    if order is None:
        return replace(column, **seen) if notes else column
    access = "cleaned" if column.access == "direct" else column.access
    return column.take(order, index=shared.take(column.index, order)[0], access=access, **seen)
