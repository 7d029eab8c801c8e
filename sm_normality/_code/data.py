"""Code for the user's data: a series called y, those of a fit called fit, and changes to them."""

from typing import Any

import numpy as np
import pandas as pd

from .._inputs.sample import Sample, labels_of
from .._inputs.timeline import Timeline
from .._typing import IntArray
from .expressions import NP, PD, Code, given, is_literal, literal
from .rows import RowPicker, unused

# The one added column that is a factor.
SEASON = "season"
# The powers that have a name, and that a reader can interpret.
PLAIN_POWERS = {0.0: "log", 0.5: "square root", 1 / 3: "cube root", -1.0: "reciprocal"}


def series_code(sample: Sample, keeps_missing: bool = False, needs_pandas: bool = True) -> Code:
    """The sample's values, as the user reaches them. It runs to a Series in any case."""
    drops_missing = bool(sample.dropped) and not keeps_missing
    if sample.model:
        is_named = sample.access == "equation" and is_literal(sample.name)
        text = f"smn.as_tested(fit{f', {literal(sample.name).text}' if is_named else ''})"
    elif (sample.access != "direct" or sample.has_levels) and not keeps_missing:
        text = "smn.as_tested(y)"
    else:
        text = "pd.Series(y)" if sample.index is None and (needs_pandas or drops_missing) else "y"
        text += ".dropna()" if drops_missing else ""
    return given(text, pd.Series(sample.values.copy(), labels_of(sample), name=sample.name))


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


def rows_of_fit(data: Code, places: IntArray, timeline: Timeline) -> RowPicker:
    """Of a fit's response, or of its frame."""
    return RowPicker(
        data, None if isinstance(data.run(), np.ndarray) else data.index, places, timeline
    )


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


def to_power(values: Code, power: float) -> Code:
    if power in PLAIN_POWERS:
        roots = {0.5: NP.sqrt(values), 1 / 3: NP.cbrt(values)}
        return {0.0: NP.log(values), -1.0: 1 / values, **roots}[power]
    return values ** float(power)


def name_power(power: float) -> str:
    return f"the {PLAIN_POWERS[power]}" if power in PLAIN_POWERS else f"the power {power:g}"
