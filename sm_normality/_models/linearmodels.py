"""The linearmodels package: panel, instrumental-variable and system regressions."""

from typing import Any

import numpy as np
import pandas as pd

from .._inputs.origin import Design, Origin
from .._inputs.sample import Column
from .leverage import exact_fit_notes, with_design
from .residuals import comes_from, keep_rows, model_name

# A residual within this share of their deviation is zero but for rounding.
_EXACT = 1e-9


def read(results: Any) -> list[Column] | None:
    """Weighted residuals, net of any effects; under a (unit, time) index they are a panel."""
    if not comes_from(results, "linearmodels") or not hasattr(type(results), "wresids"):
        return None
    if hasattr(type(results), "equations"):
        # A system's own weighted residuals mix its equations.
        labels = results.equation_labels
        return [_column(results.equations[label].resids, label, "system") for label in labels]
    model = results.model
    name = getattr(model.dependent, "vars", None) or model.dependent.cols
    return [_column(results.wresids, name[0], model_name(results), _absorbed(results))]


def _absorbed(results: Any) -> Design | None:
    """A panel's own fixed effects; of two kinds, those with the smaller groups."""
    index, model = results.wresids.index, results.model
    kinds = [i for i, kind in enumerate(("entity", "time")) if getattr(model, f"{kind}_effects", 0)]
    if not kinds or getattr(model, "_is_weighted", False):
        return None
    groups = max((pd.factorize(index.get_level_values(i))[0] for i in kinds), key=np.max)
    return Design(np.empty((len(index), 0)), groups)


def _column(residuals: pd.Series, name: Any, model: str, design: Design | None = None) -> Column:
    values = residuals.to_numpy(float)
    keep = ~(np.abs(values) <= _EXACT * np.nanstd(values))
    origin, notes = Origin(np.arange(len(values))), exact_fit_notes(int((~keep).sum()))
    if design is not None:
        origin = with_design(origin, design, keep)[0]
    labels = name, residuals.index, "Residuals", model
    in_time = True if residuals.index.nlevels > 1 else None
    column = Column(values, *labels, notes=tuple(notes), origin=origin, in_time=in_time)
    return keep_rows(column, keep)
