"""The linearmodels package: panel, instrumental-variable and system regressions."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from ..._inputs.columns import comes_from
from ..._inputs.group_checks import is_absorbed
from ..._inputs.grouping import Factor, Grouping, factor_of, own_clusters
from ..._inputs.keys import GivenRows
from ..._inputs.origin import Design, Origin
from ..._inputs.sample import Column
from ..._notes import Kind
from ..._typing import BoolArray, FloatArray
from ..adapter import Adapter
from ..checked_options import CheckedOptions, options
from ..leverage import exact_fit_notes, with_design
from ..residuals import gapped, keep_rows, model_name
from ..specification import Specification
from .panel_rebuild import PANEL_MODELS, panel_fit

# A residual within this share of their deviation is zero but for rounding.
_EXACT = 1e-9
_UNEQUAL_MEANS = Kind(
    "unequal_means",
    "The units' means are of unequal numbers of rows, so each residual was divided by its own "
    "deviation. As fitted, the errors make up {share:.0%} of their variance.",
)


_CHECKED = CheckedOptions(
    "linearmodels",
    {
        "PanelOLS": options(
            "weights entity_effects time_effects other_effects singletons drop_absorbed"
        ),
        **{
            name: options("weights")
            for name in ("PooledOLS", "RandomEffects", "BetweenOLS", "FirstDifferenceOLS", "IV2SLS")
        },
        "IVLIML": options("weights fuller kappa"),
        "IVGMM": options("weights weight_type"),
        "SUR": options("sigma"),
        "IV3SLS": options("sigma"),
    },
)


class LinearModels(Adapter):
    """The fits of the linearmodels package."""

    checked = _CHECKED
    is_of_time = False

    def residuals(self, results: Any) -> list[Column] | None:
        """Weighted residuals, net of any effects; under a (unit, time) index they are a panel."""
        if not comes_from(results, "linearmodels") or not hasattr(type(results), "wresids"):
            return None
        if hasattr(type(results), "equations"):
            return [_equation(results, i) for i in range(len(results.equation_labels))]
        model = results.model
        name = (getattr(model.dependent, "vars", None) or model.dependent.cols)[0]
        if model_name(results) == "BetweenOLS":
            return [_between(results, name)]
        column = _column(results, results.wresids, name, model_name(results))
        if model_name(results) == "RandomEffects":
            return [replace(column, with_effects=partial(_with_effects, results, name))]
        return [column]

    def specification(self, fitted: Any) -> Specification | None:
        is_panel = (
            comes_from(fitted, "linearmodels") and type(fitted.model).__name__ in PANEL_MODELS
        )
        return panel_fit(fitted) if is_panel else None


def _equation(results: Any, position: int) -> Column:
    """A system's own weighted residuals mix its equations."""
    model, label = results.model, results.equation_labels[position]
    sqrt_weights, residuals = np.sqrt(model._w[position][:, 0]), results.equations[label].resids
    response = _frame(model._dependent[position]).to_numpy(float)[:, 0]
    origin = Origin(
        np.arange(len(sqrt_weights)),
        response=response,
        sqrt_weights=sqrt_weights if np.ptp(sqrt_weights) else None,
    )
    return _column(results, residuals * sqrt_weights, label, "system", origin)


def _between(results: Any, name: Any) -> Column:
    """A unit's mean has the variance of its effect, and that of its errors over their number."""
    counts = _frame(results.model.weights).iloc[:, 0].groupby(level=0).sum()
    noise = 1 / counts.reindex(results.resids.index).to_numpy(float)
    if np.ptp(noise) <= _EXACT * noise.max():
        return _column(results, results.wresids, name, "BetweenOLS")
    squares, noise = results.resids.to_numpy(float) ** 2, noise / noise.mean()

    def deviance(share: float) -> float:
        variances = 1 - share + share * noise
        return np.log(variances).mean() + np.log(np.mean(squares / variances))

    share = optimize.minimize_scalar(deviance, bounds=(0, 1), method="bounded").x
    residuals = results.resids / np.sqrt(1 - share + share * noise)
    column = _column(results, residuals, name, "BetweenOLS")
    return replace(column, notes=(*column.notes, _UNEQUAL_MEANS(share=share)))


def _frame(data: Any) -> pd.DataFrame:
    """Of a panel's or an IV model's variables."""
    return data.dataframe if hasattr(data, "dataframe") else data.pandas


def _regression(model: Any, nobs: int) -> Origin:
    """With the weighted regressors and the response, if the residuals are of the model's rows."""
    origin = Origin(np.arange(nobs))
    if not hasattr(model, "dependent") or len(response := _frame(model.dependent)) != nobs:
        return origin
    sqrt_weights = np.sqrt(_frame(model.weights).to_numpy(float))
    columns = np.column_stack([sqrt_weights, sqrt_weights * _frame(model.exog).to_numpy(float)])
    return replace(
        origin,
        design=Design(columns[:, 0 if model.has_constant else 1 :]),
        response=response.to_numpy(float)[:, 0],
        sqrt_weights=sqrt_weights[:, 0] if np.ptp(sqrt_weights) else None,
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


def _kept(model: Any, nobs: int) -> BoolArray:
    """Which of the rows that were given are those of the residuals."""
    is_kept = np.ravel(getattr(model, "not_null", getattr(model, "notnull", ())))
    if hasattr(model, "_drop_locs") and hasattr(model, "_eq_labels"):
        is_kept = ~model._drop_locs
    return is_kept if is_kept.sum() == nobs else np.ones(nobs, bool)


def _gaps(model: Any, index: pd.Index) -> dict[str, Any]:
    """The rows that the model dropped as missing, between its own of the same unit."""
    is_kept = _kept(model, len(index))
    if is_kept.all():
        return {}
    if index.nlevels == 1:
        places = np.flatnonzero(is_kept)
        return {"rows": gapped(places), "absent": int(np.ptp(places)) + 1 - len(places)}
    units = pd.Series(is_kept).groupby(model._original_index.codes[0])
    before = units.cumsum()
    return {"absent": int((~is_kept & (before > 0) & (before < units.transform("sum"))).sum())}


def _given_rows(model: Any, index: pd.Index) -> GivenRows:
    is_kept = _kept(model, len(index))
    places = {len(is_kept): np.flatnonzero(is_kept), len(index): np.arange(len(index))}
    parts = (getattr(model, name, None) for name in ("dependent", "exog", "endog", "instruments"))
    frames = [_frame(part) for part in parts if part is not None]
    return GivenRows(places, index, partial(tuple, frames))


def _with_effects(results: Any, name: Any) -> Column:
    """The residuals of a random-effects fit before they are quasi-demeaned."""
    model, index = results.model, results.wresids.index
    origin = _regression(model, len(index))
    values = origin.response - results.fitted_values.to_numpy()[:, 0]
    values = values if origin.sqrt_weights is None else values * origin.sqrt_weights
    entities = Grouping((factor_of(index.get_level_values(0), index.names[0]),), "groups")
    column = Column(values, name, index, "Residuals", model_name(results), origin=origin)
    return replace(column.in_groups(entities), in_time=True, given=_given_rows(model, index))


def _absorbed(model: Any, index: pd.Index, sqrt_weights: FloatArray | None) -> Design | None:
    """A panel's own fixed effects; of two kinds, those with the smaller groups."""
    kinds = [
        index.get_level_values(i)
        for i, kind in enumerate(("entity", "time"))
        if getattr(model, f"{kind}_effects", False)
    ]
    if getattr(model, "other_effects", False):
        kinds += list(model._other_effect_cats.values2d.T)
    if not kinds:
        return None
    groups = max((pd.factorize(labels)[0] for labels in kinds), key=np.max)
    return Design(np.empty((len(index), 0)), groups, sqrt_weights=sqrt_weights)


def _column(
    results: Any, residuals: pd.Series, name: Any, kind: str, origin: Origin | None = None
) -> Column:
    model, values, index = results.model, residuals.to_numpy(float), residuals.index
    keep = ~(np.abs(values) <= _EXACT * np.nanstd(values))
    origin = origin or _regression(model, len(values))
    if kind == "RandomEffects":  # Its residuals are of neither those regressors nor that response.
        origin = replace(origin, design=None, response=None)
    grouping = _clusters(results, index)
    if (design := _absorbed(model, index, origin.sqrt_weights)) is not None:
        regressors, origin = origin.design, with_design(origin, design, keep)[0]
        if (
            regressors
            and grouping
            and not all(is_absorbed(f, values, origin.sqrt_weights) for f in grouping.factors)
        ):
            origin = replace(
                origin,
                design=replace(regressors, groups=design.groups, sqrt_weights=design.sqrt_weights),
            )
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
        **_gaps(model, index),
    )
    return keep_rows(column, keep)
