"""Skewness and tails in a grouped fit's errors or effects, sought as in a series."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...._inputs.sample import standardise
from ...._inputs.timing import unbroken
from ...._typing import FloatArray
from ...baseline import Setting
from ...cause import ShapeCause
from ...causes.skewness import Skewness
from ...causes.tails import LightTails
from ...regression.fit import FEWEST_DEGREES
from ...words import as_clause
from ..cause import Fault, ModelCause
from .cause import GroupedCause
from .effect_causes import has_effects_with_a_shape
from .trial import GroupedTrial

# An error beyond this many deviations counts as if it were there, in the search for other causes.
_HUBER = 2.0


class ShapeOfPart(GroupedCause):
    """One of the causes of a series, in the `part` that is "errors" or "effects"."""

    is_shape = keeps_model = True

    def __init__(self, shape: ShapeCause, part: str) -> None:
        self._shape, self.part = shape, part
        self.name, self.words, self.least_evidence = shape.name, shape.words, shape.least_evidence
        self.has_a_long_tail = not isinstance(shape, LightTails)

    def is_like(self, other: ModelCause) -> bool:
        """One part has one shape, which has its outliers in it. Any power lessens a skewness."""
        assert isinstance(other, GroupedCause)
        is_in_it = other.part == self.part and (other.is_shape or other.sets_rows_aside)
        return is_in_it or (other.transforms and isinstance(self._shape, Skewness))

    def is_sought_in(self, trial: GroupedTrial) -> bool:
        return trial.has_room and (self.part == "errors" or has_effects_with_a_shape(trial))

    def find(self, trial: GroupedTrial) -> Fault | None:
        alternative = trial
        if self.part == "errors":
            alternative = trial.with_deviations(np.maximum(np.abs(trial.errors) / _HUBER, 1))
        found = (
            self._in(values, noun, share, alternative)
            for values, noun, share in self._samples(trial)
        )
        return max(found, key=lambda fault: fault.evidence, default=None)

    def _samples(self, trial: GroupedTrial) -> Iterator[tuple[FloatArray, str, float]]:
        """Values, what they are, and their degrees of freedom for each."""
        if self.part == "errors":
            free = trial.residuals[1]
            if np.count_nonzero(free) >= FEWEST_DEGREES:  # Weights may fit the rest exactly.
                yield trial.errors[free > 0], "errors", float(free[free > 0].mean())
            return
        fit, groups = trial.data.fit, trial.data.groups.description
        terms = fit.factors[0].terms if fit.loadings.size else ()
        for place, values in enumerate(trial.predicted_effects.T):
            term = f" in {terms[place]!r}" if place < len(terms) else ""
            noun = "effects" if (trial.correlated[:, place] == 1).all() else f"slopes{term}"
            if values.std() > 0:
                yield values, f"{noun} of {groups}", 1.0

    def _in(self, values: FloatArray, noun: str, share: float, alternative: GroupedTrial) -> Fault:
        z = standardise(values)[0]
        setting = Setting(
            unbroken(len(z)), pd.RangeIndex(len(z)), "row", 0.0, 1.0, False, (), noun, noun
        )
        (found,) = self._shape.in_shocks(z, setting)
        penalty = math.log(len(z))
        gain = -len(z) * math.log(found.repaired.var()) - found.cost + penalty
        return Fault(
            self,
            found.gist,
            size=found.size,
            evidence=share * gain - penalty,
            trial=alternative,
            detail=as_clause(found.text),
        )
