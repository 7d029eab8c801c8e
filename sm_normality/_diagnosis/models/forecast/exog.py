"""The user's `exog`, matched to the rows of a forecast that were tested."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...._calibration.kept import KeptForecast
from ...._calibration.result import CalibrationResults
from ...._code.expressions import Code, given, is_literal
from ...._inputs.columns import comes_from, from_polars
from ...._storage import Stored
from ...._typing import IntArray
from ...._warnings import warn

# A larger share of rows without a match suggests that the two indexes mean different things.
_FEW_UNMATCHED = 0.1
_REMEDY = "Give it the observations' index, or pass an array with a row for each observation."


@dataclass(frozen=True, eq=False)
class Exog(Stored):
    """Its variables, and what the code of a step must know of how they were given."""

    frame: pd.DataFrame
    # Code for a frame of them, or a Series if it `is_one_column`, from the user's X.
    as_code: str = "X"
    # Whether its rows have the user's labels.
    has_labels: bool = False
    is_one_column: bool = False
    # Once it is matched: whether it was given row for row with the observations.
    is_aligned: bool = True

    def code_of(self, position: int, has_all_rows: bool) -> Code:
        """That of one column, for each observation. The user may have been told to cut X."""
        name = self.frame.columns[position]
        text = (
            f"{self.as_code}[{name!r}]"
            if is_literal(name)
            else f"{self.as_code}.iloc[:, {position}]"
        )
        text = self.as_code if self.is_one_column else text
        if has_all_rows and self.has_labels and not self.is_aligned:
            text += ".reindex(y.index)"
        return given(text, self.frame.iloc[:, position])


def read_exog(given_exog: Any) -> Exog:
    exog = _read(given_exog)
    if exog.frame.empty:
        raise ValueError("exog= is empty. Check the selection, or omit it.")
    if not (names := exog.frame.columns).is_unique:
        name = names[names.duplicated()][0]
        raise ValueError(f"exog= has several columns named {name!r}. Give each its own name.")
    return exog


def _read(exog: Any) -> Exog:
    if comes_from(exog, "polars"):
        return replace(_read(from_polars(exog)), as_code="X.to_pandas()", has_labels=False)
    if isinstance(exog, pd.DataFrame):
        return Exog(exog, has_labels=True)
    if isinstance(exog, pd.Series):
        frame = exog.to_frame("X" if exog.name is None else exog.name)
        return Exog(frame, has_labels=True, is_one_column=True)
    if isinstance(exog, dict):
        has_labels = any(isinstance(each, pd.Series) for each in exog.values())
        return Exog(_frame_of(exog), "pd.DataFrame(X)", has_labels)
    if pd.api.types.is_list_like(exog) and not isinstance(exog, set) and np.ndim(exog) in (1, 2):
        if np.ndim(exog) == 1:
            return Exog(
                pd.DataFrame({"X": exog}).infer_objects(), "pd.Series(X)", is_one_column=True
            )
        return Exog(pd.DataFrame(exog).infer_objects(), "pd.DataFrame(X)")
    what = (
        f"one of {exog.ndim} axes" if isinstance(exog, np.ndarray) else f"a {type(exog).__name__}"
    )
    raise TypeError(
        f"exog= takes a DataFrame, a Series or an array with a row an observation; not {what}."
    )


def _frame_of(columns: dict[Any, Any]) -> pd.DataFrame:
    try:
        return pd.DataFrame(columns)
    except ValueError:
        raise ValueError(
            "The entries of exog= are no columns of one length. Give each a value for every "
            "observation."
        ) from None


def _of_its_series(exog: Exog, results: CalibrationResults) -> Exog:
    """A panel by series and date is cut to this series, unless the observations are one too."""
    index, name = exog.frame.index, results.series
    kept = results._evidence.forecast
    if index.nlevels != 2 or kept is None or kept.labels.nlevels > 1 or not kept.is_one_of_many:
        return exog
    if len(index) == kept.among_observed.count:  # It has a row for each of the long table's.
        return exog
    own = [key for key in (name if isinstance(name, tuple) else [name]) if key in index.levels[0]]
    return replace(exog, frame=exog.frame.xs(own[0])) if own else exog


def matched(exog: Exog, results: CalibrationResults) -> Exog:
    """With a row for each that was tested: by label if it has labels, and else by position."""
    exog = _of_its_series(exog, results)
    kept, index = results._evidence.forecast, exog.frame.index
    assert kept is not None
    rows = _by_label(index, kept, results._evidence.index) if exog.has_labels else None
    has_labels = rows is not None
    rows = _by_position(len(index), kept) if rows is None else rows
    if np.mean(rows < 0) > _FEW_UNMATCHED:
        warn(f"exog= has the labels of only {np.sum(rows >= 0):,} of {len(rows):,} rows. {_REMEDY}")
    frame = exog.frame.reset_index(drop=True).reindex(rows).reset_index(drop=True)
    if frame.isna().all(axis=None):
        raise ValueError("exog= is missing in every row that was tested. Give it values for those.")
    own = kept.among_observed
    is_aligned = len(index) == own.count and np.array_equal(rows, own.rows)
    return replace(exog, frame=frame, has_labels=has_labels, is_aligned=is_aligned)


def _by_position(count: int, kept: KeptForecast) -> IntArray:
    """It may have the rows of the observations, of the forecast, or those that were tested."""
    sides = kept.among_observed, kept.among_forecasts
    for side in sides:
        if side.count == count:
            return side.rows
    if count == len(kept.y):
        return kept.among_observed.rows.argsort().argsort()
    counts = dict.fromkeys([*(side.count for side in sides), len(kept.y)])
    wanted = " or ".join(f"{each:,}" for each in counts)
    raise ValueError(f"exog= has {count:,} rows, and the observations have {wanted}. {_REMEDY}")


def _by_label(index: pd.Index, kept: KeptForecast, dates: pd.Index) -> IntArray | None:
    """-1 for a row that it lacks. None if the observations have no labels that it could share."""
    own, labels, dates = (each.to_flat_index() for each in (index, kept.labels, dates))
    for side in (kept.among_observed, kept.among_forecasts):
        if side.count == len(own) and any(own[side.rows].equals(each) for each in (labels, dates)):
            return side.rows
    candidates = [labels, dates]
    if _are_only_our_numbers(kept, own):
        if dates.equals(labels) or not dates.isin(own).any():
            return None
        candidates = [dates]
    if not own.is_unique:
        raise ValueError(
            "The index of exog= differs from the observations' and has repeated entries, so its "
            f"rows cannot be aligned. {_REMEDY}"
        )
    rows = max(map(own.get_indexer, candidates), key=lambda rows: np.sum(rows >= 0))
    if not (rows >= 0).any():
        raise ValueError(f"The index of exog= shares no label with the observations. {_REMEDY}")
    return rows


def _are_only_our_numbers(kept: KeptForecast, index: pd.Index) -> bool:
    """Whether the observations' labels are their positions, and the `index` has other labels."""
    own = kept.among_observed
    is_numbered = isinstance(kept.labels.dtype, np.dtype) and np.array_equal(kept.labels, own.rows)
    return is_numbered and not (len(index) == own.count and index.isin(range(own.count)).all())
