"""A panel regression of linearmodels in plain values, and built again with a change."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._code.expressions import NP, PD, Code, given, imported
from ..._code.rows import unused
from ..._inputs.grouping import factor_of, is_same_split
from ..._typing import FloatArray, IntArray
from ..rebuild import DiagnosedRows
from .grouped_fit import GroupedFit
from .regression import formulas
from .regression.formulas import Formula
from .regression.terms import TermsRebuild

PANEL_MODELS = "PanelOLS", "RandomEffects", "PooledOLS"
# By the class that computes a covariance: its ``cov_type``.
_COVARIANCES = {
    "HomoskedasticCovariance": "unadjusted",
    "HeteroskedasticCovariance": "robust",
    "ClusteredCovariance": "clustered",
    "DriscollKraay": "kernel",
    "ACCovariance": "autocorrelated",
}
_EFFECTS = {"entity_effects": "EntityEffects", "time_effects": "TimeEffects"}


@dataclass(frozen=True, eq=False)
class PanelFit(GroupedFit):
    constructor: str
    # The names of those among `_EFFECTS` that it has; and the codes of any others, in columns.
    effects: tuple[str, ...]
    other_effects: IntArray | None
    weights: FloatArray | None
    # Those of its class that are not its defaults.
    options: dict[str, bool]
    # Those of its ``fit``; "clusters" are codes in columns, unless they are its units or its dates.
    fit_options: dict[str, Any]

    @property
    def has_fixed_units(self) -> bool:
        return "entity_effects" in self.effects

    @property
    def other_fixed_effects(self) -> tuple[IntArray, ...]:
        dates = [pd.factorize(self.dates)[0]] if "time_effects" in self.effects else []
        return *dates, *(() if self.other_effects is None else self.other_effects.T)

    @property
    def sqrt_weights(self) -> FloatArray:
        return super().sqrt_weights if self.weights is None else np.sqrt(self.weights)

    @property
    def dates(self) -> pd.Index:
        assert self.index is not None
        return self.index.get_level_values(1)

    @property
    def can_absorb_dates(self) -> bool:
        """The other classes take time effects as dummies, beside a constant."""
        return self.constructor == "PanelOLS"

    @property
    def cov_type(self) -> str:
        return self.fit_options.get("cov_type", "unadjusted")

    @property
    def allows_dependence(self) -> bool:
        """Whether its standard errors allow for any within a unit."""
        if (clusters := self.fit_options.get("clusters")) is not None:
            cells = (
                pd.MultiIndex.from_arrays([self.units.codes, way]).nunique() for way in clusters.T
            )
            return self.units.count in cells
        return "cluster_entity" in self.fit_options or self.cov_type in ("kernel", "autocorrelated")

    def rebuild(self, diagnosed: DiagnosedRows) -> PanelRebuild:
        return PanelRebuild(self, diagnosed, self.formula is not None)


def panel_fit(results: Any) -> PanelFit:
    model, constructor = results.model, type(results.model).__name__
    endog, exog = model.dependent.dataframe.copy(), model.exog.dataframe.copy()
    units = factor_of(endog.index.get_level_values(0), endog.index.names[0])
    weights = model.weights.dataframe.to_numpy(float)[:, 0]
    others = model._other_effect_cats.dataframe if getattr(model, "other_effects", False) else None
    has_effects = constructor == "RandomEffects"
    return PanelFit(
        endog=endog,
        exog=exog,
        response_name=endog.columns[0],
        names=tuple(exog.columns),
        index=endog.index,
        dropped=(),
        formula=_formula_of(getattr(model, "formula", None), endog, exog),
        units=units,
        loadings=np.ones((len(endog), 1 if has_effects else 0)),
        factors=(units,) if has_effects else (),
        constructor=constructor,
        effects=tuple(name for name in _EFFECTS if getattr(model, name, False)),
        other_effects=None if others is None else _codes(others),
        weights=weights if np.ptp(weights) else None,
        options=_options(model),
        fit_options=_fit_options(results, endog.index),
    )


def _options(model: Any) -> dict[str, bool]:
    defaults = {"drop_absorbed": False, "check_rank": True}
    own = {name: getattr(model, f"_{name}", usual) for name, usual in defaults.items()}
    return {name: value for name, value in own.items() if value != defaults[name]}


def _codes(labels: Any) -> IntArray:
    return np.column_stack([pd.factorize(column)[0] for _, column in pd.DataFrame(labels).items()])


def _formula_of(text: Any, endog: pd.DataFrame, exog: pd.DataFrame) -> Formula | None:
    """The model keeps only its columns, so a formula serves only if its terms are their names."""
    names = [*endog.columns, *exog.columns.drop("Intercept", errors="ignore")]
    if not (isinstance(text, str) and formulas.sides(text)) or len(set(names)) < len(names):
        return None
    if not all(isinstance(name, str) and name.isidentifier() for name in names):
        return None
    # A term that the effects absorbed has no column left.
    if set(re.findall(r"[^\W\d]\w*", text)) - {*names, *_EFFECTS.values(), "FixedEffects"}:
        return None
    return Formula(text, endog.join(exog)[names], True, ())


def _fit_options(results: Any, index: pd.Index) -> dict[str, Any]:
    # Its results keep them only in the estimator that computes their covariance.
    estimator: Any = getattr(getattr(results, "_deferred_cov", None), "__self__", None)
    kind = _COVARIANCES.get(type(estimator).__name__, "unadjusted")
    options: dict[str, Any] = {} if kind == "unadjusted" else {"cov_type": kind}
    options |= {} if getattr(estimator, "_debiased", True) else {"debiased": False}
    if kind in ("kernel", "autocorrelated"):
        own = {"kernel": estimator._kernel, "bandwidth": estimator._bandwidth}
        options |= {name: value for name, value in own.items() if value not in (None, "newey-west")}
    if kind == "clustered":
        ways = _codes(estimator._clusters)
        levels = {"cluster_entity": index.codes[0], "cluster_time": index.codes[1]}
        named = [
            name
            for name, codes in levels.items()
            if any(is_same_split(codes, way) for way in ways.T)
        ]
        options |= dict.fromkeys(named, True) if len(named) == ways.shape[1] else {"clusters": ways}
        options |= {"group_debias": True} if estimator._group_debias else {}
    return options


class PanelRebuild(TermsRebuild):
    """It can also get time effects, and errors clustered by unit."""

    _regression: PanelFit

    def __init__(self, fit: PanelFit, diagnosed: DiagnosedRows, uses_formula: bool) -> None:
        super().__init__(fit, diagnosed, uses_formula)
        self._effects, self._fit_options = list(fit.effects), dict(fit.fit_options)

    def _given_response(self) -> Code:
        return given("fit.model.dependent.dataframe", self._regression.endog)

    def _given_regressors(self) -> Code:
        return given("fit.model.exog.dataframe", self._regression.exog)

    def _whole_frame(self) -> Code:
        return self._given_response().join(self._given_regressors())

    def _transformed(self, response: Code) -> Code:
        changed = super()._transformed(response)
        if self._formula or self.power is None:
            return changed
        # So that its name shows the power, on top of which no other is advised.
        return (
            changed.add_prefix("sqrt_" if self.power else "log_")
            if self.power in (0, 0.5)
            else changed
        )

    def add_time_effects(self) -> None:
        self.actions.append("add time effects")
        if self._regression.can_absorb_dates:
            self._effects.append("time_effects")
            self._right += f" + {_EFFECTS['time_effects']}"
            return
        name = unused("period", pd.Index(self._regression.names))
        dates = {name: PD.Categorical(self.given.index.get_level_values(1))}
        if self._formula:
            self._extra_data |= dates
            self._right += f" + {name}"
        else:
            self._regressors = self._regressors.assign(**dates)

    def cluster_by_unit(self) -> None:
        """Its own clusters stay as a second way, unless they are two ways already."""
        kept = dict(self._fit_options)
        for name in ("cov_type", "kernel", "bandwidth"):
            kept.pop(name, None)
        if "clusters" in kept and kept["clusters"].shape[1] > 1:
            del kept["clusters"]
        self._fit_options = {"cov_type": "clustered", "cluster_entity": True, **kept}

    def leave_out_units(self, codes: list[int], action: str) -> None:
        labels = self._regression.units.labels[codes].tolist()
        self.leave_out_where(NP.isin(self.given.index.get_level_values(0), labels), action)

    @property
    def setup(self) -> str:
        return f"from linearmodels import {self._regression.constructor}\n{super().setup}"

    def code(self) -> Code:
        fit, options = self._regression, dict[str, Any](self._regression.options)
        if self._formula is None:
            options |= dict.fromkeys(self._effects, True)
        if fit.weights is not None:
            options["weights"] = self._by_row("fit.model.weights.dataframe", fit.weights)
        if fit.other_effects is not None:
            options["other_effects"] = self._by_row("other_effects", fit.other_effects)
        fit_options = dict(self._fit_options)
        if "clusters" in fit_options:
            fit_options["clusters"] = self._by_row("clusters", fit_options["clusters"])
        kind = imported(fit.constructor, "linearmodels", fit.constructor)
        return self.model(kind, **options).fit(**fit_options)

    def _by_row(self, text: str, values: np.ndarray) -> Code:
        return self._kept(given(text, pd.DataFrame(values, self._regression.index)))
