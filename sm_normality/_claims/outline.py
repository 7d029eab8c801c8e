"""What a result keeps of a forecast: enough to say where it fails, and to recalibrate it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._storage import Stored
from .._typing import FloatArray, IntArray
from .borrowed import Borrowed
from .laws import SciPyLaw

# Those of the usual intervals, for a forecast that has no levels of its own.
USUAL_LEVELS = np.array([0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975])


@dataclass(frozen=True, eq=False)
class QuantileOutline(Stored):
    """A row of quantiles for each observation."""

    values: FloatArray
    levels: FloatArray
    # What the user gave, from which they were worked out.
    source: Literal["quantiles", "draws", "distribution"] = "distribution"

    def take(self, rows: IntArray) -> QuantileOutline:
        return replace(self, values=self.values[rows])


@dataclass(frozen=True, eq=False)
class LawOutline(Stored):
    """A family of SciPy with its arguments, whose quantiles can wait until they are needed."""

    family: Borrowed
    args: tuple[Any, ...]
    options: dict[str, Any]

    @property
    def law(self) -> SciPyLaw:
        return SciPyLaw(self.family.value, self.args, self.options)

    def take(self, rows: IntArray) -> LawOutline:
        law = self.law.take(rows)
        return replace(self, args=law.args, options=law.options)


Outline = QuantileOutline | LawOutline
