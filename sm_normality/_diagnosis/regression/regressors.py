"""The regressors of any regression, as the variables and factors that a fault may lie in."""

from functools import cached_property

import numpy as np

from ..._inputs.grouping import is_same_split
from ..._inputs.origin import Design
from ..._models.families.regression.terms import RegressionData
from ..._typing import FloatArray, IntArray
from .variables import SPLINE, Groups, regressors_of

# Regressors that come so near to a constant span one.
_SAME_CONSTANT = 1e-3
# A factor with more levels is of units, such as firms, whose dummies nobody reads.
_MOST_READ_LEVELS = 10


class Regressors:
    """
    On these `rows` of a regression; without one, a constant alone.

    `basis` is orthonormal columns that span them. The `declared` groups are those of its errors.
    """

    def __init__(
        self,
        regression: RegressionData | None,
        rows: IntArray,
        declared: list[Groups],
        absorbs: bool,
    ) -> None:
        self.regression, self.rows, self.declared = regression, rows, declared
        self.variables, self.factors = regressors_of(regression, rows) if regression else ([], [])
        self.basis = Design(self.columns).basis()
        left = 1 - self.basis @ self.basis.sum(axis=0)
        self.has_constant = absorbs or bool(np.abs(left).max() < _SAME_CONSTANT)

    @property
    def columns(self) -> FloatArray:
        regression = self.regression
        return regression.regressors_at(self.rows) if regression else np.ones((len(self.rows), 1))

    @property
    def fitted_values(self) -> FloatArray | None:
        """What to show a missing constant against; None if that is not sought."""
        return None

    @cached_property
    def read_columns(self) -> list[int]:
        """The coefficients that a user reads: if it can be helped, no constant, unit or spline."""
        assert self.regression is not None
        table = self.columns
        varying = np.flatnonzero(np.ptp(table, axis=0)).tolist()
        of_units = {
            column
            for factor in self.factors
            if len(factor.labels) > _MOST_READ_LEVELS
            or any(is_same_split(factor.codes, each.codes) for each in self.declared)
            for column in factor.run
        }
        names = self.regression.names
        of_splines = {column for column in varying if SPLINE.match(str(names[column]))}
        of_splines |= {column for x in self.variables if len(x.bends) > 1 for column in x.bends}
        return [each for each in varying if each not in of_units | of_splines] or varying or [0]
