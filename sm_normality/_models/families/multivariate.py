"""Several responses on one design, and repeated-measures analysis of variance."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.base.model import Results
from statsmodels.multivariate.manova import MANOVA
from statsmodels.stats.anova import AnovaRM

from ..._inputs.arrays import to_float
from ..._inputs.grouping import Grouping, factor_of
from ..._inputs.keys import rows_as_given
from ..._inputs.origin import Design, Origin, Refitter
from ..._inputs.sample import Column
from ..._statistics.groups import less_group_means
from ..._typing import FloatArray, IntArray
from ..adapter import Adapter
from ..checked_options import CheckedOptions, options
from ..leverage import with_design
from ..residuals import keep_rows, refitted, residual_columns

_CHECKED = CheckedOptions(
    "statsmodels",
    {
        "MANOVA": options(),
        "_MultivariateOLS": options(),
        "MultivariateLS": options(),
        "AnovaRM": options("within aggregate_func"),
    },
)


class Multivariate(Adapter):
    """MANOVA, multivariate least squares and AnovaRM."""

    checked = _CHECKED
    is_of_time = False
    without_data: ClassVar = {
        "AnovaResults": "the AnovaRM object itself, without calling fit()",
        "MultivariateTestResults": "the MANOVA object or the MultivariateLS fit, without mv_test()",
        "_MultivariateOLSResults": "the _MultivariateOLS model itself, without calling fit()",
    }

    def residuals(self, fitted: Any) -> list[Column] | None:
        """Residuals, one column a response. These models hold their data, and need no fit."""
        if isinstance(fitted, AnovaRM):
            return [_repeated_measures(fitted)]
        if isinstance(fitted, MANOVA) or type(fitted).__name__ == "_MultivariateOLS":
            return _responses(fitted)
        return (
            _responses(fitted.model) if type(fitted).__name__ == "MultivariateLSResults" else None
        )


@dataclass(frozen=True)
class _Projector(Refitter):
    basis: FloatArray
    # Of the errors' covariance.
    root: FloatArray
    optimises = False

    def simulate(self, rng: np.random.Generator, size: int) -> FloatArray:
        return rng.standard_normal((size, len(self.basis), len(self.root))) @ self.root

    def residuals(self, data: FloatArray) -> FloatArray:
        return data - self.basis @ (self.basis.T @ data)


def _responses(model: Any) -> list[Column]:
    design, responses = Design(np.asarray(model.exog, float)), np.asarray(model.endog, float)
    basis = design.basis()
    residuals = responses - basis @ (basis.T @ responses)
    refitter = _Projector(basis, np.asarray(np.linalg.qr(residuals, "r")))
    origin, keep, notes = with_design(
        replace(refitted(refitter, residuals), is_linear=True), design
    )
    options: dict[str, Any] = {"source": responses, "notes": notes, "origin": origin}
    options["forecast"] = responses, None
    return residual_columns(Results(model, None), residuals, "Residuals", keep, **options)


def _repeated_measures(model: Any) -> Column:
    """Net of the subjects and the cells; what subjects share with lesser cells are effects."""
    values = to_float(model.data[model.depvar], model.depvar)
    present = np.flatnonzero(~np.isnan(values))
    data, values = model.data.iloc[present], values[present]
    subjects, cells = _cells(data, [model.subject]), _cells(data, model.within)
    design = Design(np.eye(cells.max() + 1)[cells], subjects)
    basis, residuals = design.basis(), less_group_means(values[None], subjects)[0]
    shared = [
        [model.subject, *names]
        for count in range(1, len(model.within))
        for names in combinations(model.within, count)
    ]
    factors = tuple(factor_of(_cells(data, names), ":".join(names)) for names in shared)
    origin = Origin(np.arange(len(values)), is_linear=True, response=values)
    origin = replace(origin, grouping=Grouping(factors, "groups") if factors else None)
    origin, keep, notes = with_design(origin, design)
    column = Column(
        residuals - basis @ (basis.T @ residuals),
        model.depvar,
        data.index,
        "Residuals",
        "AnovaRM",
        notes=tuple(notes),
        magnitude=float(np.abs(values).max()),
        origin=origin,
        jointly=partial(_by_cell, model),
        given=rows_as_given(len(model.data), model.data.index, model.data).take(present),
    )
    return keep_rows(column, keep)


def _cells(data: pd.DataFrame, names: list[str]) -> IntArray:
    return data.groupby(list(names), observed=True, dropna=False).ngroup().to_numpy(np.intp)


def _by_cell(model: Any) -> list[Column]:
    """One row a subject, whose measurements the analysis takes for jointly normal."""
    table = model.data.pivot(index=model.subject, columns=model.within, values=model.depvar)
    table = table.dropna(axis=0, how="all").dropna(axis=1, how="all")
    return [
        Column(values - values.mean(), cell, table.index, "Residuals", "AnovaRM", in_time=False)
        for cell, values in table.items()
    ]
