"""
Observations that are probability integral transforms (PITs) or normal scores already.

A PIT u has the score Phi^-1(u). PITs that are all multiples of 1 / m are taken for ranks among m
draws, as in `draws`, since a PIT of 0 or 1 is then possible and refutes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._notes import Kind
from .._statistics.scores import points
from .._typing import FloatArray, IntArray
from .draws import among_draws
from .forms import Form, Naming
from .located import Located, located

# The finest grid that PITs are searched for.
_FINEST_GRID = 100_000
_NOT_A_PIT = Kind(
    "not_a_pit",
    "{series} has {count:,} PIT(s) outside [0, 1], such as {value:g} at {label}. Pass "
    "probabilities, not percent; normal scores go in scores=.",
)
_ON_A_GRID = Kind(
    "on_a_grid",
    "The PITs are multiples of 1/{draws:,}, so each was taken for a rank among {draws:,} draws.",
)


@dataclass(frozen=True)
class Transformed(Form):
    """The observations are PITs or normal scores already."""

    is_pit: bool
    length = None

    @property
    def words(self) -> str:
        return "PITs" if self.is_pit else "normal scores"

    def take(self, rows: IntArray) -> Transformed:
        return self

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        if not self.is_pit:
            return located(points(y))
        if (is_outside := (y < 0) | (y > 1)).any():
            raise naming.error(_NOT_A_PIT, is_outside, value=y[is_outside][0])
        if not (draws := _denominator(y)):
            return located(points(special.ndtri(y)))
        ranks = np.round(y * draws)
        return replace(among_draws(ranks, ranks, draws), notes=(_ON_A_GRID(draws=draws),))


def _denominator(pits: FloatArray) -> int | None:
    """The number of draws that they are shares of, if so. A share of 0 is then quite possible."""
    inner = np.unique(pits[(pits > 0) & (pits < 1)])
    # Fewer values than this could fit some grid by chance.
    if len(inner) < 5:
        return None
    candidates = np.arange(2.0, _FINEST_GRID + 1)
    for pit in inner:
        candidates = candidates[np.abs(pit * candidates - np.round(pit * candidates)) < 1e-9]
        if not len(candidates):
            return None
    return int(candidates[0])
