"""The design of new rows, from whatever ``fit.predict`` takes; or an error that names its fault."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.model import Results

from ..._inputs.arrays import to_float
from ..._models.families.regression import formulas
from ..._models.families.regression.terms import RegressionData
from ..._notes import list_names
from ..._typing import FloatArray
from ..._warnings import own_warnings

# A design that is built again may differ by this share, as from single precision.
SAME_DESIGN = 1e-6


def as_frame(rows: Any, names: tuple[Hashable, ...], has_formula: bool = False) -> pd.DataFrame:
    """Whatever ``fit.predict`` takes, for regressors of these `names`."""
    if isinstance(rows, Mapping):
        rows = pd.DataFrame(dict(rows) if any(map(np.ndim, rows.values())) else [dict(rows)])
    elif isinstance(rows, pd.Series):
        is_a_row = rows.index.inferred_type == "string" and rows.name not in names
        is_a_row = is_a_row and (has_formula or bool(rows.index.isin(names).any()))
        rows = rows.to_frame().T.infer_objects() if is_a_row else rows.to_frame()
    elif isinstance(rows, list) and rows and isinstance(rows[0], Mapping):
        rows = pd.DataFrame(rows)
    elif hasattr(rows, "to_pandas"):
        rows = rows.to_pandas()
    elif not isinstance(rows, pd.DataFrame):
        if (table := np.asarray(rows)).ndim not in (1, 2):
            raise TypeError(f"new_rows must be a frame or an array, not {type(rows).__name__}.")
        is_a_row = table.ndim == 1 and 1 < len(table) == len(names)
        rows = pd.DataFrame(table[None] if is_a_row else table)
    if not len(rows):
        raise ValueError("new_rows is empty. Check the selection that produced it.")
    return rows


def design_of(frame: pd.DataFrame, fit: RegressionData) -> FloatArray:
    varying = {
        name for name, span in zip(fit.names, np.ptp(fit.regressors, axis=0), strict=True) if span
    }
    is_a_design = varying <= set(frame.columns) or isinstance(frame.columns, pd.RangeIndex)
    if fit.formula is None or not fit.has_formula or is_a_design:
        return columns_like(frame, fit.regressors, fit.names, not isinstance(fit.exog, np.ndarray))
    frame = _in_own_types(frame, fit)
    _check_categories(frame, fit)
    try:
        with own_warnings("ignore"), np.errstate(all="ignore"):
            return _by_formula(frame, fit)
    except Exception as error:  # The user's code may raise anything.
        if missing := [name for name in used_columns(fit.formula) if name not in frame]:
            raise ValueError(_lack(missing)) from None
        cause = str(error.__cause__ or error.__context__ or error).splitlines()[0].rstrip(".")
        remedy = "Keep them to the values that its terms allow."
        if "not defined" in cause:
            remedy = (
                "A stored diagnosis keeps none of your functions. Pass the columns of the design "
                f"instead: {list_names(fit.names)}."
            )
        raise ValueError(
            f"The formula cannot be applied to the new rows: {cause}. {remedy}"
        ) from error


def _in_own_types(frame: pd.DataFrame, fit: RegressionData) -> pd.DataFrame:
    """A formula would take flags or text for categories where the fit had numbers."""
    assert fit.formula is not None
    changed = {}
    for name in (each for each in used_columns(fit.formula) if each in frame):
        own, column = fit.formula.frame[name].dtype.kind, frame[name]
        if own in "iuf" and column.dtype.kind not in "iuf":
            changed[name] = to_float(column, name)
        elif own == "b" and column.isin([0, 1]).all():
            changed[name] = column.astype(bool)
        elif isinstance(column.dtype, pd.CategoricalDtype):  # Its list need not be the fit's.
            changed[name] = np.asarray(column)
    return frame.assign(**changed)


def columns_like(
    frame: pd.DataFrame, own: FloatArray, names: tuple[Hashable, ...], are_named: bool
) -> FloatArray:
    """By name if both have names, and otherwise by position. A constant may be left out."""
    is_needed = np.ptp(own, axis=0) > 0
    if are_named and not isinstance(frame.columns, pd.RangeIndex):
        is_given = np.array([name in frame.columns for name in names])
        if (is_missing := is_needed & ~is_given).any():
            missing = [name for name, lacks in zip(names, is_missing, strict=True) if lacks]
            raise ValueError(f"{_lack(missing)} Give each as it is in the fit's design.")
        frame = frame[[name for name in names if name in frame.columns]]
    else:
        is_given = is_needed | (frame.shape[1] == len(names))
    if frame.shape[1] != is_given.sum():
        raise ValueError(
            f"The new rows have {frame.shape[1]} column(s), and the fit has {len(names)}: "
            f"{list_names(names)}."
        )
    design = np.repeat(own[:1], len(frame), axis=0)
    for place, (name, column) in zip(np.flatnonzero(is_given), frame.items(), strict=True):
        design[:, place] = to_float(column, name)
    return design


def _lack(names: list[Any]) -> str:
    noun = "columns" if names[1:] else "column"
    return f"The new rows lack the {noun} {list_names(names)}, which the model uses."


def used_columns(formula: formulas.Formula) -> list[str]:
    right = formula.right_side
    return [
        name
        for name in formula.columns
        if re.search(rf"(?<![\w.]){re.escape(name)}(?![\w(])", right)
    ]


def _check_categories(frame: pd.DataFrame, fit: RegressionData) -> None:
    """A formula may code one that it has not seen as its first, and say nothing."""
    assert fit.formula is not None
    right = fit.formula.right_side
    for name in (each for each in used_columns(fit.formula) if each in frame):
        own = fit.column(name)
        is_coded = re.search(rf"""\bC\(\s*(Q\(['"])?{re.escape(name)}(['"]\))?\s*[,)]""", right)
        is_a_term = re.search(rf"(^|[-+*:/])\s*{re.escape(name)}\s*($|[-+*:/])", right)
        if is_coded or (is_a_term and own.dtype.kind not in "iuf"):
            check_known(frame[name].dropna(), own, name)


def check_known(labels: Any, own: Any, name: Hashable) -> None:
    known = pd.Index(np.asarray(own, object)).unique()
    labels = pd.Index(np.asarray(labels, object)).unique()
    if len(unknown := labels[~labels.isin(known)]):
        raise ValueError(
            f"In the new rows {name!r} has {list_names(unknown.tolist(), 5)}, which the fit has "
            f"not seen. It knows {list_names(known.tolist())}."
        )


def _by_formula(frame: pd.DataFrame, fit: RegressionData) -> FloatArray:
    """NaN in an incomplete row. Predictions with unit vectors for coefficients are the design."""
    formula = fit.formula
    assert formula is not None
    build = formulas.from_formula("OLS", formula.namespace).run()
    model = build(f"_response ~ {formula.right_side}", formula.frame.assign(_response=0.0))
    picking = np.eye(len(model.exog_names))[:, [model.exog_names.index(each) for each in fit.names]]

    def of_rows(rows: pd.DataFrame) -> FloatArray:
        rows = rows.reset_index(drop=True)
        used = [name for name in used_columns(formula) if name in rows]
        found = Results(model, picking).predict(rows.dropna(subset=used))
        return pd.DataFrame(found).reindex(rows.index).to_numpy(float)

    again = of_rows(formula.frame.iloc[fit.fitted_rows])
    if not np.allclose(
        again, fit.regressors, atol=SAME_DESIGN * np.abs(fit.regressors).max(axis=0)
    ):
        raise ValueError("it no longer gives the regressors of the fit")
    return of_rows(frame)
