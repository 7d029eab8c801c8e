"""Models of grouped data: Gaussian estimating equations, and linear mixed models."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from statsmodels.genmod.generalized_estimating_equations import GEE
from statsmodels.regression.mixed_linear_model import MixedLMResults

from ..._inputs.grouping import Factor, Grouping, factor_of
from ..._inputs.origin import Design, Origin
from ..._inputs.sample import Column
from ..._notes import Kind
from ..._typing import FloatArray, IntArray
from ..adapter import Adapter
from ..checked_options import CheckedOptions, options
from ..leverage import with_design
from ..residuals import residual_columns
from ..specification import Specification
from .conventions import is_gaussian
from .mixed_rebuild import mixed_fit

_WHITENED = Kind(
    "whitened", "The residuals of each group were whitened by its {by}.", concerns="values"
)
# A fit's covariance is often singular. This share of its size is added, so that every term has
# an effect to predict.
_LEAST_SHARE = 1e-4


_CHECKED = CheckedOptions(
    "statsmodels",
    {
        "MixedLM": options("exog_re exog_vc"),
        "GEE": options("time family cov_struct offset dep_data update_dep"),
    },
)


class Clustered(Adapter):
    """MixedLM, and GEE of the Gaussian family."""

    checked = _CHECKED
    is_of_time = False
    without_a_law: ClassVar = {
        "GEE": "it models means and correlations alone. Fit a GLM to check a distribution"
    }

    def residuals(self, results: Any) -> list[Column] | None:
        """Residuals whitened within each group; as a panel, so the sieve sees what is left."""
        model: Any = getattr(results, "model", None)
        if isinstance(results, MixedLMResults):
            errors = model.endog - model.exog @ results.fe_params if model.k_fe else model.endog
            groups = [model.row_indices[label] for label in model.group_labels]
            table = np.column_stack([errors, model.exog] if model.k_fe else [errors])
            whitened = (_whiten_mixed(results, i, table[rows]) for i, rows in enumerate(groups))
            return [_column(results, groups, table, whitened, "fitted covariance")]
        if isinstance(model, GEE) and is_gaussian(model) and hasattr(results, "params"):
            means = np.asarray(model.predict(results.params))
            groups = [model.group_indices[label] for label in model.group_labels]
            slopes = model.exog / model.family.link.deriv(means)[:, None]
            table = np.column_stack([model.endog - means, slopes])
            structure = getattr(results, "cov_struct", model.cov_struct)
            whitened = (
                _whiten_gee(structure, i, means[at], table[at]) for i, at in enumerate(groups)
            )
            return [_column(results, groups, table, whitened, "working correlation")]
        return None

    def specification(self, fitted: Any) -> Specification | None:
        is_mixed = isinstance(fitted, MixedLMResults)
        return mixed_fit(fitted, mixed_factors(fitted)) if is_mixed else None


def _with_effects(results: Any, table: FloatArray) -> Column:
    """`table` holds the residuals of the fixed part, and then the regressors."""
    model = results.model
    is_mixed = isinstance(results, MixedLMResults)
    factors = mixed_factors(results) if is_mixed else (factor_of(model.groups),)
    origin = Origin(np.arange(len(table)), design=Design(table[:, 1:]), response=model.endog)
    origin = replace(origin, grouping=Grouping(factors, "groups"))
    weights = getattr(model, "weights", None)
    keep = None if weights is None else np.asarray(weights) > 0
    (column,) = residual_columns(results, table[:, 0], "Residuals", keep, origin=origin)
    return column


def _column(
    results: Any, groups: list[IntArray], raw: FloatArray, whitened: Iterable[FloatArray], by: str
) -> Column:
    """`whitened` holds each group's part of `raw`, once it is whitened."""
    rows, model = np.concatenate(groups), results.model
    table = np.concatenate(list(whitened))[np.argsort(rows)]
    origin, keep, notes = with_design(Origin(np.arange(len(rows))), Design(table[:, 1:]))
    if (weights := getattr(model, "weights", None)) is not None:
        keep &= np.asarray(weights) > 0
    if np.array_equal(table, raw):  # Nothing mixes the rows, so rounding shows in each.
        origin = replace(origin, response=model.endog)
    notes.append(_WHITENED(by=by))
    options: dict[str, Any] = {"source": model.endog, "notes": notes, "origin": origin}
    (column,) = residual_columns(results, table[:, 0], "Whitened residuals", keep, **options)
    levels = np.empty((2, len(rows)), np.intp)
    levels[0, rows] = np.arange(len(groups)).repeat([len(group) for group in groups])
    levels[1, rows] = np.concatenate([np.arange(len(group)) for group in groups])
    index = pd.MultiIndex.from_arrays(levels[:, keep], names=["group", "t"])
    with_effects = partial(_with_effects, results, raw)
    return replace(column, index=index, rows=None, in_time=False, with_effects=with_effects)


def _whiten_gee(structure: Any, group: int, means: FloatArray, table: FloatArray) -> FloatArray:
    """In the order of time, if the structure has one; and else by the symmetric root."""
    kind = type(structure).__name__
    if kind == "Independence":
        return table
    covariance = structure.covariance_matrix(means, group)[0]
    if kind not in ("Exchangeable", "Nested"):
        with suppress(np.linalg.LinAlgError):
            return linalg.solve_triangular(np.linalg.cholesky(covariance), table, lower=True)
    # A working correlation need not be positive definite.
    values, vectors = np.linalg.eigh(covariance)
    values = values if values.min() > 0 else np.maximum(values, 0.01)
    return vectors / np.sqrt(values) @ (vectors.T @ table)


def _whiten_mixed(results: Any, group: int, table: FloatArray) -> FloatArray:
    """By the symmetric root of I + L L', which unlike Cholesky's is the same in any row order."""
    model = results.model
    design = model._aex_r[group]
    design = design.toarray() if sparse.issparse(design) else design
    components = np.diag(model._expand_vcomp(results.vcomp, group))
    effects = linalg.block_diag(np.reshape(results.cov_re, (model.k_re,) * 2), components)
    values, vectors = np.linalg.eigh(effects / results.scale)
    loadings = design @ (vectors * np.sqrt(np.maximum(values, 0)))
    left, sizes, _ = linalg.svd(loadings, full_matrices=False)
    return table - left * (1 - (1 + sizes**2) ** -0.5) @ (left.T @ table)


def mixed_factors(results: Any) -> tuple[Factor, ...]:
    """The correlated effects of each group, then each variance component."""
    model = results.model
    components = [_component(model, i) for i in range(model.k_vc)]
    return (_correlated(results), *components) if model.k_re else tuple(components)


def _correlated(results: Any) -> Factor:
    model, width = results.model, results.model.k_re
    labels, loadings = pd.Index(model.group_labels).to_flat_index(), np.array(model.exog_re, float)
    codes = np.empty(len(loadings), np.intp)
    for i, label in enumerate(model.group_labels):
        codes[model.row_indices[label]] = i
    places = width * codes[:, None] + np.arange(width)
    terms = tuple(name.removesuffix(" Var") for name in model.data.exog_re_names)
    if width == 1 and (loadings == 1).all():
        return Factor(None, labels, places, terms=terms)
    sizes = np.sqrt(np.mean(loadings**2, axis=0))
    covariance = np.reshape(np.asarray(results.cov_re), (width, width)) * np.outer(sizes, sizes)
    covariance = covariance / (np.trace(covariance) or 1) + _LEAST_SHARE * np.eye(width)
    return Factor(
        None, labels, places, loadings, terms, np.linalg.cholesky(covariance) / sizes[:, None]
    )


def _component(model: Any, position: int) -> Factor:
    """Each column of each group's matrix has an effect of its own."""
    spec, order = model.exog_vc, np.concatenate([model.row_indices[g] for g in model.group_labels])
    blocks = [sparse.csr_matrix(block) for block in spec.mats[position]]
    matrix = sparse.block_diag(blocks, "csr")[order.argsort()]
    matrix.eliminate_zeros()
    labels = [
        (group, name) if len(names) > 1 else group
        for group, names in zip(model.group_labels, spec.colnames[position], strict=True)
        for name in names
    ]
    # Rows with fewer entries than the fullest are padded with loadings of 0.
    counts = np.diff(matrix.indptr)
    is_entry = np.arange(counts.max()) < counts[:, None]
    places, loadings = np.full(is_entry.shape, matrix.indices[0], np.intp), np.zeros(is_entry.shape)
    places[is_entry], loadings[is_entry] = matrix.indices, matrix.data
    name, index = spec.names[position], pd.Index(labels, tupleize_cols=False)
    if places.shape[1] == 1 and (loadings == 1).all():
        factor = Factor(name, index, places)
    else:
        factor = Factor(name, index, places, loadings / np.sqrt(np.mean(matrix.data**2)))
    return factor.take(np.arange(len(places)))
