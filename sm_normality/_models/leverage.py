"""What a least-squares design does to its residuals."""

import math
from dataclasses import replace

import numpy as np

from .._inputs.origin import Design, Origin
from .._notes import Kind, Note
from .._typing import BoolArray, FloatArray, IntArray

_FITTED_EXACTLY = Kind(
    "rows_fitted_exactly",
    "{count:,} row(s) that the model fits exactly, such as those with a dummy of their own, were "
    "left out.",
)
# A residual with less of its error's variance is zero but for rounding.
LEAST_RESIDUAL_VARIANCE = 1e-9
# A design matters if it moves a moment by this share of its standard error, or of its variance.
_NOTICEABLE = 0.1
# Residuals that keep more of their errors' variance are too little correlated to do that.
_NEARLY_FREE = 0.85


def with_design(
    origin: Origin, design: Design, counted: BoolArray | None = None
) -> tuple[Origin, BoolArray, list[Note]]:
    """
    The origin with this design, the rows that it does not fit exactly, and a note on the rest.

    Only the `counted` rows were in the fit.
    """
    keep = np.ones(len(design.columns), bool) if counted is None else counted.copy()
    used = design if keep.all() else design.take(keep)
    basis = used.basis()
    variances = _variances(used, basis)
    free = variances > LEAST_RESIDUAL_VARIANCE
    keep[np.flatnonzero(keep)] = free
    matters = bool(free.any()) and _matters(used.take(free), basis[free], variances[free])
    notes = exact_fit_notes(int((~free).sum()))
    return replace(origin, design=design, design_matters=matters), keep, notes


def _variances(design: Design, basis: FloatArray) -> FloatArray:
    """Of the residuals, as shares of the errors'."""
    in_group = 0.0 if design.groups is None else design.unit_dummies() ** 2
    return 1 - in_group - np.einsum("ij,ij->i", basis, basis)


class DesignOfSubsets:
    """What a design does to the residuals of some of its rows."""

    def __init__(self, design: Design) -> None:
        self._design, self._basis = design, design.basis()

    def at(self, rows: IntArray) -> tuple[Design, bool]:
        """The design for these rows, and whether it matters."""
        part, basis = self._design.take(rows), self._basis[rows]
        if (groups := self._design.groups) is not None:
            held = np.bincount(groups[rows], minlength=groups.max() + 1)
            if (held != np.bincount(groups))[groups[rows]].any():
                # Rows of one group that fall in different levels hardly constrain each other.
                part = replace(part, groups=None)
        # Their covariance is I - BB', whose root is I - CC'.
        left, sizes, _ = np.linalg.svd(basis, full_matrices=False)
        partial = left * np.sqrt(1 - np.sqrt(np.maximum(1 - sizes**2, 0)))
        variances = np.maximum(_variances(part, basis), LEAST_RESIDUAL_VARIANCE)
        return replace(part, partial_basis=partial), _matters(part, basis, variances)


def exact_fit_notes(count: int) -> list[Note]:
    """The note on rows whose residuals are zero whatever their errors were."""
    return [_FITTED_EXACTLY(count=count)] if count else []


def _matters(design: Design, basis: FloatArray, variances: FloatArray) -> bool:
    """Unequal variances raise the kurtosis; strong correlations change both moments' variances."""
    n = len(variances)
    if 3 * variances.var() / variances.mean() ** 2 > _NOTICEABLE * math.sqrt(24 / n):
        return True
    if variances.mean() > _NEARLY_FREE:
        return False
    rows = np.unique(np.linspace(0, n - 1, min(200, max(5, 2_000_000 // n))).astype(int))
    covariances = -basis[rows] @ basis.T
    if (groups := design.groups) is not None:
        dummies = design.unit_dummies()
        covariances -= (groups[rows, None] == groups) * dummies[rows, None] * dummies
    rho = covariances / np.sqrt(variances[rows, None] * variances)
    rho[np.arange(len(rows)), rows] = 0
    return max(abs((rho**3).sum()), (rho**4).sum()) > _NOTICEABLE * len(rows)
