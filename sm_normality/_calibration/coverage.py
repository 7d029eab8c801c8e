"""
How often the usual intervals hold, beside how often they hold in the replicates.

Dependence and estimates change how precise a share is. With p its expected value and v its
variance among the replicates, it is as precise as the mean of p (1 - p) / v independent trials.
That effective sample size goes into Wilson's (1927) interval.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from .._statistics.cells import Cells
from .._statistics.scores import Scores, inner_ends
from .._storage import Stored
from .._typing import FloatArray

_USUAL = np.array([0.5, 0.8, 0.9, 0.95, 0.99])
_Z = float(special.ndtri(0.975))
# An interval of few counts, or of few draws, that all but always holds says nothing.
_ALWAYS = 0.9995


def usual_intervals(levels: FloatArray | None) -> FloatArray:
    """Their two levels, in rows. The last runs from 0, to the median or the level nearest it."""
    if levels is None:
        return np.array([*zip((1 - _USUAL) / 2, (1 + _USUAL) / 2, strict=True), (0, 0.5)])
    lows = [low for low in levels[::-1] if low < 0.5 and np.isclose(levels, 1 - low).any()]
    usual = [low for low in lows if np.isclose(_USUAL, 1 - 2 * low).any()]
    central = [(low, 1 - low) for low in (usual if len(lows) > len(_USUAL) and usual else lows)]
    middle = levels[np.abs(levels - 0.5).argmin()]
    others = [(0, level) for level in levels if level != middle]
    return np.array([*(central or others), (0, middle)])


def held(scores: Scores, ends: FloatArray) -> FloatArray:
    """The share of each row that each interval holds, along a last axis."""
    return np.stack([scores.reach(*each).mean(axis=-1) for each in ends], axis=-1)


class HeldByLatent:
    """`held` for scores that have not been cut into their cells, which spares doing so."""

    def __init__(self, ends: FloatArray, cells: Cells | None) -> None:
        inner = [inner_ends(*each) for each in ends]
        self._bounds = inner if cells is None else [cells.widened(*each) for each in inner]

    def __call__(self, z: FloatArray) -> FloatArray:
        counts = [
            ((z > low) & (z < high)).sum(axis=1, dtype=np.int32) for low, high in self._bounds
        ]
        return np.column_stack(counts) / z.shape[1]


@dataclass(frozen=True, eq=False)
class Coverage(Stored):
    ends: FloatArray
    actual: FloatArray
    # What it is if the claim is right: more than the nominal level, for counts.
    expected: FloatArray
    # The number of independent observations that would give each share as precisely.
    effective_nobs: FloatArray

    @property
    def nominal(self) -> FloatArray:
        return self.ends[:, 1] - self.ends[:, 0]

    @property
    def is_central(self) -> np.ndarray:
        return self.ends[:, 0] > 0

    @property
    def z_scores(self) -> FloatArray:
        """How far each share is from the expected one, by the arcsine transform, in deviations."""
        angles = np.arcsin(np.sqrt([self.actual, self.expected]))
        return np.where(
            self.expected < _ALWAYS, 2 * np.sqrt(self.effective_nobs) * (angles[0] - angles[1]), 0
        )

    @property
    def names(self) -> list[str]:
        return [
            f"{100 * size:.4g}% interval" if is_central else f"{100 * size:.4g}% quantile"
            for size, is_central in zip(self.nominal, self.is_central, strict=True)
        ]

    @property
    def shown(self) -> list[int]:
        """The central intervals; or, if the forecast has none, its quantiles."""
        is_shown = self.is_central if self.is_central.any() else np.ones(len(self.ends), bool)
        places = np.flatnonzero(is_shown & (self.expected < _ALWAYS))
        return sorted(places.tolist(), key=lambda i: self.nominal[i])

    @property
    def typical(self) -> int | None:
        """The one that a sentence quotes."""
        return min(self.shown, key=lambda i: abs(self.nominal[i] - 0.91), default=None)

    def only(self, place: int) -> Coverage:
        own = slice(place, place + 1)
        return Coverage(
            self.ends[own], self.actual[own], self.expected[own], self.effective_nobs[own]
        )

    def frame(self) -> pd.DataFrame:
        """With Wilson's 95% interval for each share."""
        weight = _Z**2 / self.effective_nobs
        centre = (self.actual + weight / 2) / (1 + weight)
        half = np.sqrt(weight * self.actual * (1 - self.actual) + weight**2 / 4) / (1 + weight)
        columns = {
            "nominal": self.nominal.round(10),
            "expected": self.expected,
            "actual": self.actual,
        }
        columns |= {
            "lower": (centre - half).clip(0, self.actual),
            "upper": (centre + half).clip(self.actual, 1),
        }
        return pd.DataFrame(columns, self.names).iloc[self.shown]


def coverage_of(
    ends: FloatArray,
    actual: FloatArray,
    simulated: FloatArray,
    most: FloatArray | float,
    is_exact: bool,
) -> Coverage:
    """No share is worth more than `most` observations. `is_exact` if each level is met exactly."""
    expected = ends[:, 1] - ends[:, 0] if is_exact else simulated.mean(axis=0)
    variance = ((simulated - expected) ** 2).mean(axis=0)
    effective_nobs = np.divide(
        expected * (1 - expected), variance, out=np.full(len(ends), np.inf), where=variance > 0
    )
    return Coverage(ends, actual, expected, np.clip(effective_nobs, 1, most))
