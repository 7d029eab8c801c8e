"""What some rows do to a regression's coefficients and to its residual deviation."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import FloatArray
from .regression.fit import DiagnosedFit
from .regression.standard_errors import LeastSquares, StandardErrors

# In standard errors, as for DFBETAS: a larger change would move an interval by a quarter of it.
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


def influence_of(rows: Sequence[int], fit: DiagnosedFit) -> Influence:
    """`rows` are among the fit's tested ones."""
    regression = fit.regression
    assert regression is not None
    before, _, old = _fitted_without((), fit)
    after, errors, new = _fitted_without(rows, fit)
    changes = np.abs(after - before) / errors.clip(1e-300)
    column = fit.read_columns[int(changes[fit.read_columns].argmax())]
    name = regression.names[column]
    return Influence(name, before[column], after[column], changes[column], new / old)


def _fitted_without(rows: Sequence[int], fit: DiagnosedFit) -> tuple[FloatArray, FloatArray, float]:
    """The coefficients, their standard errors, and the residual deviation in the fit's `scale`."""
    regression = fit.regression
    assert regression is not None
    # The rows get no weight, and keep their places for any clusters or lags.
    sqrt_weights = regression.sqrt_weights.copy()
    sqrt_weights[fit.rows[list(rows)]] = 0
    design = LeastSquares(regression.regressors, sqrt_weights)
    response = regression.response * sqrt_weights / fit.scale
    residuals = response - design.basis @ (response @ design.basis)
    degrees = max(fit.base.degrees_of_freedom - len(rows), 1)
    deviation = float(np.linalg.norm(residuals)) / degrees**0.5
    contrasts, units = design.contrasts[: design.width], fit.scale / design.lengths
    errors = deviation * np.linalg.norm(contrasts, axis=1)
    if regression.covariance.allows_dependence:
        own = StandardErrors(design, regression.computed_covariance)
        errors = np.sqrt(own.variances(residuals[None])[0, : design.width].clip(0))
    return units * (contrasts @ response), units * errors, deviation


def lone_row(fit: DiagnosedFit) -> tuple[Hashable, Hashable] | None:
    """The label of a row that alone differs in a regressor, not a dummy; and that one's name."""
    regression = fit.regression
    assert regression is not None
    if len(fit.rows) == len(table := regression.regressors):
        return None
    differs = table != table[fit.rows[0]]
    is_dummy = np.isin(table, (-1, 0, 1)).all(axis=0)
    for column in np.flatnonzero((differs.sum(axis=0) == 1) & ~is_dummy):
        row = int(differs[:, column].argmax())
        if row not in fit.rows and regression.sqrt_weights[row]:
            positions = np.delete(
                np.arange(len(table) + len(regression.dropped)), regression.dropped
            )
            labels = positions if regression.index is None else regression.index
            return labels[row], regression.names[column]
    return None
