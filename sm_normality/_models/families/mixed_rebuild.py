"""A linear mixed model in plain values, and built again with a change."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from statsmodels.regression.mixed_linear_model import VCSpec

from ..._code.expressions import NP, Code, NoCode, given
from ..._code.rows import unused
from ..._inputs.calendar import is_time_name
from ..._inputs.grouping import Factor, factor_of, is_same_split
from ..._typing import FloatArray, IntArray
from ..._warnings import own_warnings
from ..rebuild import DiagnosedRows
from .grouped_fit import GroupedFit, within_units
from .regression import formulas
from .regression.terms import TermsRebuild, data_of

# Only so many columns of a formula's data are looked at for its groups, its time and its factors.
_MOST_COLUMNS = 200


@dataclass(frozen=True, eq=False)
class MixedFit(GroupedFit):
    is_reml: bool
    has_converged: bool
    # What each component's loadings were divided by.
    scales: tuple[float, ...]
    # Its fixed part, which tells rows sorted by the response from rows sorted by a regressor.
    fitted: FloatArray = field(kw_only=True)

    def rebuild(self, diagnosed: DiagnosedRows) -> MixedRebuild:
        effects = _effect_formulas(self) if self.can_use_formula(diagnosed) else None
        return MixedRebuild(self, diagnosed, effects)


def mixed_fit(results: Any, factors: tuple[Factor, ...]) -> MixedFit | None:
    """`factors` are its random effects. None if it has no fixed ones."""
    model = results.model
    if not model.k_fe:
        return None
    units = factor_of(model.groups)
    fields = data_of(model, _columns_of_effects(model, units.codes))
    fields["names"] = fields["names"][: model.k_fe]
    loadings = np.array(model.exog_re, float) if model.k_re else np.empty((len(units.codes), 0))
    fit = MixedFit(
        **fields,
        units=units,
        loadings=loadings,
        factors=factors,
        fitted=model.exog @ np.asarray(results.fe_params),
        is_reml=bool(model.reml),
        has_converged=bool(getattr(results, "converged", True)),
        scales=tuple(map(_scale_of, model.exog_vc.mats)),
    )
    columns = fit.formula.columns if fit.formula else []
    name = next((each for each in columns if np.array_equal(fit.column(each), model.groups)), None)
    return replace(fit, units=replace(units, name=name))


def _scale_of(blocks: list[Any]) -> float:
    """The root mean square of their entries that are not zero."""
    entries = np.concatenate(
        [
            sparse.csr_matrix(each).data if sparse.issparse(each) else each[each != 0]
            for each in blocks
        ]
    )
    return float(np.sqrt(np.mean(entries**2)))


def _columns_of_effects(model: Any, units: IntArray) -> tuple[str, ...]:
    """
    Of its formula's data: its groups, what its effects name, any time, and any factor within them.
    """
    frame = getattr(model.data, "frame", None)
    if not isinstance(frame, pd.DataFrame):
        return ()
    dropped = list(getattr(model.data, "missing_row_idx", ()))
    if len(frame) != len(units) + len(dropped):
        return ()
    named = [
        *(model.data.exog_re_names if model.k_re else ()),
        *(each[0][0] for each in model.exog_vc.colnames if each[0]),
    ]
    words = set(re.findall(r"\w+", " ".join(str(each).partition("[")[0] for each in named)))
    found, rows = [], np.delete(np.arange(len(frame)), dropped)
    for name in frame.columns.drop_duplicates(keep=False)[:_MOST_COLUMNS]:
        if not isinstance(name, str):
            continue
        column = frame[name].iloc[rows]
        is_groups = np.array_equal(column.iloc[:1], model.groups[:1]) and np.array_equal(
            column, model.groups
        )
        if is_groups or name in words or is_time_name(name) or may_be_nested(column, units):
            found.append(name)
    return tuple(found)


def cells_of(labels: Any, units: IntArray) -> IntArray:
    """A code for each label within each unit."""
    codes = pd.factorize(labels, use_na_sentinel=False)[0]
    return pd.factorize(units * (codes.max() + 1) + codes)[0]


def may_be_nested(column: pd.Series, units: IntArray) -> bool:
    """
    Whether it cuts the units into parts that have several rows.

    Whole numbers may be measurements, unless each belongs to one unit or the parts are equal.
    """
    if (
        column.dtype.kind in "fcmM"
        or column.hasnans
        or not pd.api.types.is_hashable(column.iloc[0])
    ):
        return False
    sizes = np.bincount(cells_of(column, units))
    if not units.max() + 1 < len(sizes) <= len(units) / 2:
        return False
    return column.dtype.kind not in "iu" or not np.ptp(sizes) or column.nunique() == len(sizes)


@dataclass
class _Effects:
    """Its random effects as formulas: the terms of the correlated ones, and each component's."""

    has_intercept: bool
    terms: list[str]
    components: dict[str, str]

    def options(self) -> dict[str, Any]:
        options: dict[str, Any] = {}
        if self.terms:
            options["re_formula"] = (
                f"~{'' if self.has_intercept else '0 + '}{' + '.join(self.terms)}"
            )
        elif self.has_intercept and self.components:
            options["re_formula"] = "1"
        return options | ({"vc_formula": self.components} if self.components else {})


def _effect_formulas(fit: MixedFit) -> _Effects | None:
    """A model keeps none, so they are told from its columns. None unless they give those again."""
    assert fit.formula is not None
    is_constant = (fit.loadings == 1).all(axis=0)
    names = fit.factors[0].terms if fit.loadings.shape[1] else ()
    # What follows a bracket is a label, which must not become code.
    terms = dict.fromkeys(
        str(n).partition("[")[0] for n, c in zip(names, is_constant, strict=True) if not c
    )
    components = {
        str(each.name): next(_component_formulas(each, scale, fit), "")
        for each, scale in zip(fit.components, fit.scales, strict=True)
    }
    effects = _Effects(bool(is_constant.any()), list(terms), components)
    is_own = (
        formulas.is_own_code(re.sub(r"^C\((\w+)\)$", r"\1", term), fit.formula) for term in terms
    )
    if not (all(is_own) and all(components.values())):
        return None
    return (
        effects if not terms or _gives_its_loadings(effects.options()["re_formula"], fit) else None
    )


def _gives_its_loadings(re_formula: str, fit: MixedFit) -> bool:
    assert fit.formula is not None
    left, _ = formulas.sides(fit.formula.text) or ("", "")
    with own_warnings("ignore"):
        make = formulas.from_formula("OLS", fit.formula.namespace).run()
        design = make(left + re_formula, fit.formula.frame.iloc[fit.fitted_rows]).exog
    return design.shape == fit.loadings.shape and np.allclose(design, fit.loadings)


def _component_formulas(component: Factor, scale: float, fit: MixedFit) -> Iterator[str]:
    assert fit.formula is not None
    for name in (each for each in fit.formula.columns if formulas.is_own_code(each, fit.formula)):
        column = fit.column(name)
        if component.loadings is None:
            if is_same_split(cells_of(column, fit.units.codes), component.codes):
                yield f"0 + C({name})"
        elif column.dtype.kind in "iuf":
            block = scale * within_units(component, fit.units.codes)
            if np.allclose(block.sum(axis=1), column.to_numpy(float)) and _has_one_effect(
                component, fit
            ):
                yield f"0 + {name}"


def _has_one_effect(component: Factor, fit: MixedFit) -> bool:
    """Whether each unit has just one of its effects, as for a slope."""
    is_used = component.weights != 0
    return len(np.unique(component.places[is_used])) <= fit.units.count


class MixedRebuild(TermsRebuild):
    """It can also get more random effects. Without formulas for those, its code has arrays."""

    _regression: MixedFit

    def __init__(self, fit: MixedFit, diagnosed: DiagnosedRows, effects: _Effects | None) -> None:
        super().__init__(fit, diagnosed, uses_formula=effects is not None)
        self._effects, self._more_loadings = effects, list[Code]()
        self._has_slopes = fit.loadings.shape[1] > 1

    def add_intercept(self) -> None:
        if self._effects is None:
            self._more_loadings.append(NP.ones(len(self._regression.loadings)))
        else:
            self._effects.has_intercept = True
        self.actions.append("add a random intercept")

    def add_slope(self, column: int, action: str) -> None:
        name, self._has_slopes = self._regression.names[column], True
        if self._effects is None:
            self._more_loadings.append(self.regressor(column))
        elif self._formula and formulas.is_own_code(name, self._formula):
            self._effects.terms.append(str(name))
        else:
            assert self._formula is not None
            term = unused("slope", self._formula.frame.columns)
            self._extra_data[term] = self.regressor(column)
            self._effects.terms.append(term)
        self.actions.append(action)

    def add_component(self, name: str | None, run: range, action: str) -> None:
        """
        An effect for each level of a column; or else for each of the design's dummies in a `run`.
        """
        if self._effects and self._formula and name and formulas.is_own_code(name, self._formula):
            self._effects.components[unused(name, tuple(self._effects.components))] = (
                f"0 + C({name})"
            )
        elif run and self._effects is None:
            self._more_loadings.append(self.regressor_block(run))
        elif len(run) == 1:
            return self.add_slope(run[0], action)
        else:
            raise NoCode
        return self.actions.append(action)

    def leave_out_units(self, codes: list[int], action: str) -> None:
        units = self._regression.units
        labels = units.labels[codes].tolist()
        own = self.column(str(units.name)) if self._formula and units.name else self._groups
        self.leave_out_where(NP.isin(own, labels), action)

    @property
    def _groups(self) -> Code:
        units = self._regression.units
        return given("fit.model.groups", pd.Series(units.labels[units.codes]).to_numpy())

    @property
    def _matches_rows(self) -> bool:
        """Its groups are matched to its rows."""
        return True

    def code(self, **optimiser: Any) -> Code:
        fit = self._regression
        if self._has_slopes or not fit.has_converged:
            # With correlated effects, statsmodels' own optimisers often stop far from the maximum.
            optimiser = {"method": "powell"} | optimiser
        options = {
            "groups": fit.units.name
            if self._formula and fit.units.name
            else self._kept(self._groups)
        }
        options |= self._effects.options() if self._effects else self._effects_as_arrays()
        return self.model("MixedLM", **options).fit(
            **({} if fit.is_reml else {"reml": False}), **optimiser
        )

    def _effects_as_arrays(self) -> dict[str, Any]:
        fit, options = self._regression, {}
        own = [given("fit.model.exog_re", fit.loadings)] if fit.loadings.shape[1] else []
        is_default = fit.loadings.shape[1] == 1 and (fit.loadings == 1).all() and not fit.components
        if self._more_loadings:
            options["exog_re"] = self._kept(NP.column_stack([*own, *self._more_loadings]))
        elif own and not is_default:
            options["exog_re"] = self._kept(own[0])
        if fit.components:
            if self.sets_rows_aside:  # Its matrices are by group.
                raise NoCode
            options["exog_vc"] = Code("fit.model.exog_vc", lambda: _component_matrices(fit))
        return options


def _component_matrices(fit: MixedFit) -> VCSpec:
    """statsmodels has the groups in the order of their labels."""
    codes, in_order = fit.units.codes, fit.units.labels.argsort()

    def by_unit(block: FloatArray) -> list[FloatArray]:
        parts = (block[codes == unit] for unit in in_order)
        return [part[:, part.any(axis=0)] for part in parts]

    matrices = [
        by_unit(scale * within_units(each, codes))
        for each, scale in zip(fit.components, fit.scales, strict=True)
    ]
    columns = [[list(map(str, range(part.shape[1]))) for part in each] for each in matrices]
    return VCSpec([each.name for each in fit.components], columns, matrices)
