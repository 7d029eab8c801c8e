"""What a mixed model and a panel regression have in common, in plain values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._inputs.grouping import Factor, Grouping
from ..._typing import FloatArray, IntArray
from .regression.terms import RegressionData


@dataclass(frozen=True, eq=False)
class GroupedFit(RegressionData):
    """A regression whose rows are in `units`, each with effects of its own."""

    # Named, if the user's data name them.
    units: Factor
    # The columns of each unit's correlated random effects; there may be none.
    loadings: FloatArray
    # All its random effects: those, if it has any, and then its variance components.
    factors: tuple[Factor, ...]

    @property
    def grouping(self) -> Grouping:  # type: ignore[override]
        return Grouping((self.units,), "groups")

    @property
    def components(self) -> tuple[Factor, ...]:
        return self.factors[1:] if self.loadings.shape[1] else self.factors

    @property
    def has_fixed_units(self) -> bool:
        return False

    @property
    def other_fixed_effects(self) -> tuple[IntArray, ...]:
        """The codes of any other groups that have a mean each, such as a panel's dates."""
        return ()

    @property
    def sqrt_weights(self) -> FloatArray:
        return np.ones(len(self.loadings))

    @property
    def dates(self) -> pd.Index | None:
        """That of each row, if the model itself has them."""
        return None


def within_units(factor: Factor, units: IntArray) -> FloatArray:
    """
    A factor whose effects each belong to one unit, as columns that every unit uses for its own.
    """
    columns = _local_places(factor, units)
    block = np.zeros((len(units), columns.max() + 1))
    np.add.at(block, (np.arange(len(units))[:, None], columns), factor.weights)
    return block


def width_within_units(factor: Factor, units: IntArray) -> int:
    """The number of those columns."""
    return int(_local_places(factor, units).max()) + 1


def _local_places(factor: Factor, units: IntArray) -> IntArray:
    count = factor.places.max() + 1
    keys = units[:, None] * count + factor.places
    used, places = np.unique(keys, return_inverse=True)
    return places.reshape(keys.shape) - used.searchsorted(units * count)[:, None]
