"""What a least-squares design does to its residuals."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._inputs.origin import Design, Origin
from .._typing import BoolArray, FloatArray


def with_design(
    origin: Origin, design: Design, counted: BoolArray | None = None
) -> tuple[Origin, BoolArray, list[str]]:
    """
    The origin with this design, the rows that it does not fit exactly, and a note on the rest.

    Only the `counted` rows were in the fit.
    """
    keep = np.ones(len(design.columns), bool) if counted is None else counted.copy()
    used = design if keep.all() else design.take(keep)
    basis = used.basis()
    in_group = 0.0 if used.groups is None else 1 / np.bincount(used.groups)[used.groups]
    variances = 1 - in_group - np.einsum("ij,ij->i", basis, basis)
    free = keep[keep.copy()] = variances > 1e-9
    matters = bool(free.any()) and _matters(used.take(free), basis[free], variances[free])
    notes = exact_fit_notes(int((~free).sum()))
    return replace(origin, design=design, design_matters=matters), keep, notes


def exact_fit_notes(count: int) -> list[str]:
    """The note on rows whose residuals are zero whatever their errors were."""
    if not count:
        return []
    return [
        f"{count:,} row(s) that the model fits exactly, such as those with a dummy of their own, "
        "were left out."
    ]


def _matters(design: Design, basis: FloatArray, variances: FloatArray) -> bool:
    """Unequal variances raise the kurtosis; strong correlations change both moments' variances."""
    n = len(variances)
    if 3 * variances.var() / variances.mean() ** 2 > 0.1 * math.sqrt(24 / n):
        return True
    if variances.mean() > 0.85:
        return False
    rows = np.unique(np.linspace(0, n - 1, min(200, max(5, 2_000_000 // n))).astype(int))
    covariances = -basis[rows] @ basis.T
    if (groups := design.groups) is not None:
        covariances -= (groups[rows, None] == groups) / np.bincount(groups)[groups]
    rho = covariances / np.sqrt(variances[rows, None] * variances)
    rho[np.arange(len(rows)), rows] = 0
    return max(abs((rho**3).sum()), (rho**4).sum()) > 0.1 * len(rows)
