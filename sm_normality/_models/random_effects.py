"""The random effects of a linear mixed model, as factors."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._inputs.grouping import Factor

# A fit's covariance is often singular. This share of its size is added, so that every term has
# an effect to predict.
_LEAST_SHARE = 1e-4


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
