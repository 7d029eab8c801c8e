"""What some rows do to a regression's coefficients and to its residual deviation."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from .._models.families.regression.rebuild import Regression
from .._typing import FloatArray
from .inference.standard_errors import LeastSquares, StandardErrors
from .regression.fit import DiagnosedFit

# Belsley, Kuh and Welsch's (1980) absolute cut-off, in standard errors, for a change that counts.
_LARGE_CHANGE = 1.0
# Rows matter too if every interval is a quarter shorter without them.
_SAME_DEVIATION = 0.75


@dataclass(frozen=True)
class Influence:
    """The coefficient that they move most, with them and without, among those that a user reads."""

    name: Hashable
    before: float
    after: float
    # In its standard errors without them.
    change: float
    # The residual deviation without them, over that with them.
    deviation_ratio: float

    @property
    def moves_coefficient(self) -> bool:
        return self.change > _LARGE_CHANGE

    @property
    def matters(self) -> bool:
        return self.moves_coefficient or self.deviation_ratio < _SAME_DEVIATION


def _own_errors(regression: Regression, design: FloatArray, residuals: FloatArray) -> FloatArray:
    """The standard errors of the fit's own kind, for this whitened design."""
    fit = LeastSquares(design, np.ones(len(design)))
    variances = StandardErrors(fit, regression.computed_covariance).variances(residuals[None])[0]
    sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    return np.sqrt(variances[: fit.width].clip(1e-300)) / sizes


def influence_of(rows: Sequence[int], fit: DiagnosedFit) -> Influence:
    """`rows` are among the fit's tested ones."""
    regression = fit.regression
    assert regression is not None
    design = regression.regressors * regression.sqrt_weights[:, None]
    sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    design /= sizes
    response, fits = regression.response * regression.sqrt_weights, []
    for left_out in (fit.rows[:0], fit.rows[list(rows)]):
        design[left_out], response[left_out] = 0, 0
        inverse = np.linalg.pinv(design.T @ design, hermitian=True)
        params = inverse @ (response @ design)
        degrees = max(fit.base.degrees_of_freedom - len(left_out), 1)
        fits.append(
            (params, np.linalg.norm((response - design @ params) / fit.scale) / degrees**0.5)
        )
    (before, old), (after, new) = fits
    errors = np.maximum(fit.scale * new * np.sqrt(np.diag(inverse)), 1e-300)
    if regression.covariance.allows_dependence:
        errors = _own_errors(regression, design, response - design @ after)
    changes = np.abs(after - before) / errors
    column = fit.read_columns[int(changes[fit.read_columns].argmax())]
    moved = before[column] / sizes[column], after[column] / sizes[column]
    return Influence(regression.names[column], *moved, changes[column], new / old)
