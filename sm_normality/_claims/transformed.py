"""
Observations that are probability integral transforms (PITs) or normal scores already.

A PIT u has the score Phi^-1(u). PITs that are all multiples of 1 / m are taken for ranks among m
draws, as in `draws`, since a PIT of 0 or 1 is then possible and refutes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._notes import Kind, Note
from .._statistics.scores import points
from .._typing import FloatArray, IntArray
from .._warnings import AccuracyWarning
from .draws import among_draws
from .forms import Form, Naming
from .located import Located, located

# The finest grid that PITs are searched for.
_FINEST_GRID = 100_000
# A share of draws is this near to its fraction, in double precision and in single.
_DOUBLE, _SINGLE = 1e-9, 6e-8
# A pile has so many PITs, and this many times those at any value inside.
_LEAST_PILE, _OVER_THE_OTHERS = 3, 2
_PILED = Kind(
    "piled_pits",
    "The PITs are piled at their ends: {piles}. Interpolation between quantiles leaves them so, "
    "and then hides the tails. They were taken for exact PITs, which alone can make the test "
    "reject. If they came from quantiles, pass the observations and those quantiles instead.",
    AccuracyWarning,
    examples=("piles",),
    reading="the piles at the ends were taken for exact PITs",
)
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
        draws = _denominator(y)
        piled = _pile_doubts(y, draws)
        if not draws:
            return replace(located(points(special.ndtri(y))), notes=piled)
        ranks = np.round(y * draws)
        return replace(among_draws(ranks, ranks, draws), notes=(_ON_A_GRID(draws=draws), *piled))


def _pile_doubts(pits: FloatArray, draws: int | None) -> tuple[Note, ...]:
    """Ranks among `draws` may well pile up at the first and the last, if those are too narrow."""
    values, counts = np.unique(pits, return_counts=True)
    least = max(_LEAST_PILE, _OVER_THE_OTHERS * counts[1:-1].max(initial=0) + 1)
    # The first rank is 0 or 1 step from the edge, by the formula that made the PITs.
    edge = 1.5 / draws if draws else 0
    piles = [
        f"{counts[end]:,} at {values[end]:.6g}"
        for end in sorted({0, len(values) - 1})
        if counts[end] >= least and edge < values[end] < 1 - edge
    ]
    return (_PILED(piles=" and ".join(piles)),) if piles else ()


def _denominator(pits: FloatArray) -> int | None:
    """The number of draws that they are shares of, if so. A share of 0 is then quite possible."""
    inner = np.unique(pits[(pits > 0) & (pits < 1)])
    # Fewer values than this could fit some grid by chance.
    if len(inner) < 5:
        return None
    candidates = np.arange(2.0, _FINEST_GRID + 1)
    is_single = (inner == inner.astype(np.float32)).all()
    for pit in inner:
        slack = _SINGLE * candidates if is_single else _DOUBLE
        candidates = candidates[np.abs(pit * candidates - np.round(pit * candidates)) < slack]
        if not len(candidates):
            return None
    return int(candidates[0])
