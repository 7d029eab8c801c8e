"""The rows to be predicted: their labels, their design, and what else the fit has of each."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._models.families.regression.terms import RegressionData
from ..._notes import list_names
from ..._typing import BoolArray, FloatArray
from .design import SAME_DESIGN, as_frame, design_of, used_columns
from .least_squares import LinearFit
from .request import PredictionRequest
from .result import Prediction


class NewRows:
    """
    The new rows of a request; or without any, the fit's own rows.

    All but its `index` is of the rows that are `complete`. Its `frame` has no columns for an array.
    """

    def __init__(self, fit: RegressionData, request: PredictionRequest) -> None:
        request.check_is_of_rows()
        self._fit, self._per_row, self.are_own = fit, request.per_row, request.new_rows is None
        if self.are_own:
            frame = pd.DataFrame(index=range(len(fit.endog)) if fit.index is None else fit.index)
            if fit.formula:
                frame = fit.formula.frame.iloc[fit.fitted_rows]
            design = fit.regressors
        else:
            frame = as_frame(request.new_rows, fit.names, fit.formula is not None)
            design = design_of(frame, fit)
        self.index, self.complete = frame.index, _complete_rows(design)
        self.frame, self.design = frame[self.complete], design[self.complete]

    def __len__(self) -> int:
        return len(self.design)

    @property
    def doubts(self) -> list[str]:
        if self.complete.all():
            return []
        return [
            f"{describe_rows(self.index[~self.complete])}: a regressor is missing or infinite, so "
            "the quantiles are NaN."
        ]

    def labels(self, name: Hashable) -> pd.Index | None:
        """Its column or the level of its index with this name, if it has one."""
        if name in self.frame.columns:
            return pd.Index(self.frame[name])
        index = self.frame.index
        return index.get_level_values(name) if name is not None and name in index.names else None

    def given(self, name: str) -> np.ndarray | None:
        """The argument of this name, for each row: it may be one value, or name a column."""
        if (values := self._per_row.get(name)) is None:
            return None
        if isinstance(values, str) and (labels := self.labels(values)) is not None:
            return labels.to_numpy()
        if isinstance(values, pd.Series | pd.DataFrame) and not values.index.equals(self.index):
            if values.index.is_unique and self.index.isin(values.index).all():
                values = values.loc[self.index]
            elif not isinstance(self.index, pd.RangeIndex):
                raise ValueError(f"{name}= has other labels than the new rows. Give it theirs.")
        # As objects, a list of numbers and words keeps both.
        values = np.asarray(values, object if isinstance(values, list | tuple) else None)
        if values.ndim and len(values) != len(self.index):
            raise ValueError(
                f"{name}= has {len(values):,} values for {len(self.index):,} new rows. Give one "
                "for each."
            )
        return values[self.complete] if values.ndim else np.full(len(self), values)

    def numbers(self, name: str, own: FloatArray | None, is_positive: bool = False) -> Any:
        """The same, where the fit has its `own`; those serve if they are all alike. Else None."""
        if (values := self.given(name)) is None:
            if own is None or self.are_own:
                return own
            if not np.ptp(own, axis=0).any():
                return np.repeat(own[:1], len(self), axis=0)
            raise ValueError(
                f"The fit has {name}= for each row, so new rows need it too. Pass {name}= as "
                "numbers, or as the name of their column."
            )
        try:
            values = values.astype(float).reshape(
                len(self), *(() if own is None else own.shape[1:])
            )
        except (TypeError, ValueError):
            raise ValueError(
                f"{name}= must be numbers in the form of the fit's own, or name a column of the "
                "new rows."
            ) from None
        if (
            own is not None
            and own.ndim > 1
            and (values != own[0])[:, np.ptp(own, axis=0) == 0].any()
        ):
            raise ValueError(f"{name}= must have its columns in the order of the fit's own.")
        if not np.isfinite(values).all() or (is_positive and not (values > 0).all()):
            raise ValueError(f"{name}= must be {'positive' if is_positive else 'finite'} numbers.")
        return values

    def linear_in_design(
        self, columns: FloatArray, own: FloatArray | None = None, more: FloatArray | None = None
    ) -> FloatArray | None:
        """
        These columns of the fit's rows, at the new ones; None unless they are linear in the design.

        That is with a constant, any other numbers of a formula's data, and `more` like its `own`.
        """
        fit = self._fit
        pairs = [(np.ones(len(columns)), np.ones(len(self))), (fit.regressors, self.design)]
        pairs += [] if own is None or more is None else [(own, more)]
        others = [
            (fit.column(name).to_numpy(float), self.frame[name].to_numpy(float))
            for name in (fit.formula.more_columns if fit.formula else ())
            if name in self.frame
            and {fit.column(name).dtype.kind, self.frame[name].dtype.kind} <= set("iuf")
        ]
        for tried in (
            pairs,
            pairs + [each for each in others if np.isfinite(np.hstack(each)).all()],
        ):
            known, wanted = map(np.column_stack, zip(*tried, strict=True))
            coefficients = LinearFit(known).coefficients(columns)
            if np.allclose(
                known @ coefficients, columns, atol=SAME_DESIGN * np.abs(columns).max(initial=0)
            ):
                return wanted @ coefficients
        return None

    def prediction(
        self, quantiles: FloatArray, nobs: int, method: list[str], doubts: list[str]
    ) -> Prediction:
        """From the quantiles of its complete rows."""
        name, fit = self._fit.response_name, self._fit
        prediction = Prediction(quantiles, self.index, name, nobs, method, doubts, self.complete)
        is_plain = self.are_own and len(fit.response) == len(self)
        # A line along one regressor would join the rows of different groups.
        along = None if fit.grouping else self._lone_regressor
        return replace(prediction, along=along, observed=fit.response if is_plain else None)

    def _lone_regressor(self) -> pd.Series | None:
        """The one variable in which its rows differ, if there is just one."""
        table = pd.DataFrame(self.design, columns=list(self._fit.names))
        if self._fit.formula and (used := used_columns(self._fit.formula)):
            table = self.frame[used] if set(used) <= set(self.frame) else table
        varying = table.loc[:, (table.nunique() > 1).to_numpy()]
        is_lone = varying.shape[1] == 1 and varying.dtypes.iloc[0].kind in "iuf"
        return varying.iloc[:, 0] if is_lone else None


def describe_rows(labels: pd.Index) -> str:
    return f"New row{'s' if len(labels) > 1 else ''} {list_names(labels.tolist(), 5)}"


def _complete_rows(design: FloatArray) -> BoolArray:
    if not (complete := np.isfinite(design).all(axis=1)).any():
        raise ValueError("Every new row has a regressor that is missing or infinite.")
    return np.asarray(complete)
