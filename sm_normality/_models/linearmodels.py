"""The linearmodels package: panel, instrumental-variable and system regressions."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.group_checks import is_absorbed
from .._inputs.grouping import Factor, Grouping, factor_of, own_clusters
from .._inputs.keys import GivenRows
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
        return [
            _column(results, results.equations[label].resids, label, "system")
            for label in results.equation_labels
        ]
    model = results.model
    name = (getattr(model.dependent, "vars", None) or model.dependent.cols)[0]
    column = _column(results, results.wresids, name, model_name(results))
    if model_name(results) == "RandomEffects":
        return [replace(column, with_effects=partial(_with_effects, results, name))]
    return [column]


def _frame(data: Any) -> pd.DataFrame:
    """Of a panel's or an IV model's variables."""
    return data.dataframe if hasattr(data, "dataframe") else data.pandas


def _regression(model: Any, nobs: int) -> Origin:
    """With the weighted regressors and the response, if the residuals are of the model's rows."""
    origin = Origin(np.arange(nobs))
    if not hasattr(model, "dependent") or len(response := _frame(model.dependent)) != nobs:
        return origin
    roots = np.sqrt(_frame(model.weights).to_numpy(float))
    columns = np.column_stack([roots, roots * _frame(model.exog).to_numpy(float)])
    return replace(
        origin,
        design=Design(columns[:, 0 if model.has_constant else 1 :]),
        response=response.to_numpy(float)[:, 0],
        roots=roots[:, 0] if np.ptp(roots) else None,
    )


def _clusters(results: Any, index: pd.Index) -> Grouping | None:
    """Those of a clustered covariance, named as the panel's levels where they are such."""
    # A panel's results keep them only in the estimator that computes their covariance.
    estimator = getattr(getattr(results, "_deferred_cov", None), "__self__", None)
    options = getattr(results, "cov_config", {})
    labels = options.get("clusters", getattr(estimator, "_clusters", None))
    if labels is None or len(labels) != len(index):
        return None
    grouping = own_clusters(labels)
    levels = [factor_of(index.get_level_values(i), name) for i, name in enumerate(index.names)]

    def as_level(factor: Factor) -> Factor:
        return next((own for own in levels if np.array_equal(own.places, factor.places)), factor)

    return replace(grouping, factors=tuple(map(as_level, grouping.factors)))


def _given_rows(model: Any, index: pd.Index) -> GivenRows:
    places = {len(index): np.arange(len(index))}
    is_kept = np.ravel(getattr(model, "not_null", getattr(model, "notnull", ())))
    if is_kept.sum() == len(index):
        places = {len(is_kept): np.flatnonzero(is_kept), **places}
    parts = (getattr(model, name, None) for name in ("dependent", "exog", "endog", "instruments"))
    frames = [_frame(part) for part in parts if part is not None]
    return GivenRows(places, index, partial(tuple, frames))


def _with_effects(results: Any, name: Any) -> Column:
    """The residuals of a random-effects fit before they are quasi-demeaned."""
    model, index = results.model, results.wresids.index
    origin = _regression(model, len(index))
    values = origin.response - results.fitted_values.to_numpy()[:, 0]
    values = values if origin.roots is None else values * origin.roots
    entities = Grouping((factor_of(index.get_level_values(0), index.names[0]),), "groups")
    column = Column(values, name, index, "Residuals", model_name(results), origin=origin)
    return replace(column.in_groups(entities), in_time=True, given=_given_rows(model, index))


def _absorbed(model: Any, index: pd.Index) -> Design | None:
    """A panel's own fixed effects; of two kinds, those with the smaller groups."""
    kinds = [i for i, kind in enumerate(("entity", "time")) if getattr(model, f"{kind}_effects", 0)]
    if not kinds or getattr(model, "_is_weighted", False):
        return None
    groups = max((pd.factorize(index.get_level_values(i))[0] for i in kinds), key=np.max)
    return Design(np.empty((len(index), 0)), groups)


def _column(results: Any, residuals: pd.Series, name: Any, kind: str) -> Column:
    model, values, index = results.model, residuals.to_numpy(float), residuals.index
    keep = ~(np.abs(values) <= _EXACT * np.nanstd(values))
    origin = _regression(model, len(values))
    if kind == "RandomEffects":  # Its residuals are of neither those regressors nor that response.
        origin = replace(origin, design=None, response=None)
    grouping = _clusters(results, index)
    if (design := _absorbed(model, index)) is not None:
        regressors, origin = origin.design, with_design(origin, design, keep)[0]
        if regressors and grouping and not all(is_absorbed(f, values) for f in grouping.factors):
            origin = replace(origin, design=replace(regressors, groups=design.groups))
    column = Column(
        values,
        name,
        index,
        "Residuals",
        kind,
        notes=tuple(exact_fit_notes(int((~keep).sum()))),
        origin=replace(origin, grouping=grouping),
        in_time=True if index.nlevels > 1 else None,
        given=_given_rows(model, index),
    )
    return keep_rows(column, keep)
