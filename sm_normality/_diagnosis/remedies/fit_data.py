"""Code for the data of a statsmodels fit, called fit, and for regressors to add to them."""

from typing import Any

import numpy as np
import pandas as pd

from ..._typing import IntArray
from ..causes import Search
from ..finding import Finding
from .code import LEN, NP, PD, Code, given
from .remedy import dummies_for, places_of
from .rows import RowPicker, unused

# The one added column that is a factor.
SEASON = "season"


def response_code(endog: Any) -> Code:
    """A Series if the user's was pandas, and otherwise a vector."""
    if isinstance(endog, np.ndarray):
        response = given("fit.model.endog", endog)
        response = response if endog.ndim == 1 else response[:, 0]
    else:
        response = given("fit.model.data.orig_endog", endog)
        response = response if endog.ndim == 1 else response.iloc[:, 0]
    return as_float(response)


def regressors_code(exog: Any) -> Code:
    """A DataFrame if the user's were pandas, and otherwise a matrix."""
    if isinstance(exog, np.ndarray):
        return as_float(given("fit.model.exog", exog))
    regressors = given("fit.model.data.orig_exog", exog)
    return as_float(regressors if exog.ndim == 2 else regressors.to_frame())


def as_float(data: Code) -> Code:
    """Small integers overflow in a power, and their logs have few digits."""
    values = data.run()
    kinds = values.dtypes if isinstance(values, pd.DataFrame) else [values.dtype]
    return data if all(kind == np.float64 for kind in kinds) else data.astype("float")


def rows_of_fit(response: Code, places: IntArray) -> RowPicker:
    values = response.run()
    index = (
        given("fit.model.data.row_labels", values.index) if isinstance(values, pd.Series) else None
    )
    return RowPicker(given("fit.model.endog", values), index, places)


def with_columns(regressors: Code | None, columns: dict[str, Code], rows: RowPicker) -> Code | None:
    """The regressors, if there are any, and these besides."""
    added = {name: code for name, code in columns.items() if name != SEASON}
    if regressors is None and added and rows.index is not None:
        regressors = PD.DataFrame(added, rows.index)
    elif added and (regressors is None or isinstance(regressors.run(), np.ndarray)):
        regressors = NP.column_stack([*filter(None, [regressors]), *added.values()])
    elif added and regressors is not None:
        taken = regressors.run().columns
        regressors = regressors.assign(**{unused(name, taken): added[name] for name in added})
    return _with_dummies(regressors, columns[SEASON], rows) if SEASON in columns else regressors


def _with_dummies(regressors: Code | None, factor: Code, rows: RowPicker) -> Code:
    dummies = PD.get_dummies(factor, prefix=SEASON, drop_first=True, dtype="float")
    if rows.index is None or (regressors is not None and isinstance(regressors.run(), np.ndarray)):
        return NP.column_stack([*filter(None, [regressors]), dummies])
    dummies = dummies.set_axis(rows.index)
    return dummies if regressors is None else PD.concat([regressors, dummies], axis=1)


def mean_columns(
    found: Finding, rows: RowPicker, search: Search
) -> tuple[str, dict[str, Code]] | None:
    """For outliers, a shift, a trend or a season: the action, and the regressors to add."""
    if found.cause == "outliers":
        return f"add {dummies_for(found, search)}", rows.dummies(found.rows)
    if found.cause == "level_shift":
        if (later := rows.since(found, search)) is None:
            return None
        action = f"add a regressor that is 1 from {places_of(found, search)} on"
        return action, {"after_break": 1.0 * later}
    if found.cause == "trend":
        if (time := rows.time(search)) is None:
            return None
        share = time / LEN(rows.data)
        powers = {f"trend_{degree}": share**degree for degree in range(2, int(found.size) + 1)}
        return f"add a trend of degree {found.size:g}", {"trend": share, **powers}
    if (cycle := rows.cycle(int(found.size), search)) is None:
        return None
    return f"add seasonal dummies of period {found.size:g}", {SEASON: cycle}
