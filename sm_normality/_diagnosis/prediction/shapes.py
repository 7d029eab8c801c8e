"""
The shape of standardised errors, as a quantile function: Student's t, or their own.

Their own quantile at the level p is their p (n + 1)th in order, below which a new error falls with
just that chance. Beyond the furthest, the tail is exponential (Breiman and others, 1990).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from statsmodels.stats.diagnostic import normal_ad

from ..._typing import FloatArray
from ..cause import Cause

# The level of the Anderson-Darling test of the errors that are left.
_ALPHA = 0.05
# Two shapes are convolved on these normal scores. A sum cos(a) X + sin(a) Y is tabulated at these
# angles a, and each row's is interpolated.
_NODES, _ANGLES = np.linspace(-5, 5, 161), np.linspace(0, math.pi / 2, 13)


@dataclass(frozen=True)
class Shape:
    """`at` takes some levels. Its result broadcasts against a row of them for each new value."""

    at: Callable[[FloatArray], FloatArray]
    # As in "The errors have ...".
    words: str
    is_normal: bool = False


def student(degrees: FloatArray | float, scale: float = 1.0) -> Shape:
    """That of normal errors over an estimated deviation. A column has degrees for each row."""
    return Shape(lambda p: scale * stats.t.ppf(p, degrees), "a normal shape", is_normal=True)


def own_shape(errors: FloatArray) -> Shape:
    ordered = np.sort(errors)
    places = np.arange(1, len(ordered) + 1) / (len(ordered) + 1)
    # The mean excess of so many of the furthest is the scale of each tail.
    count = math.isqrt(len(ordered))
    below, above = ordered[count] - ordered[:count], ordered[-count:] - ordered[-count - 1]

    def at(levels: FloatArray) -> FloatArray:
        lower, upper = (np.log(np.maximum(places[0] / tail, 1)) for tail in (levels, 1 - levels))
        return np.interp(levels, places, ordered) - below.mean() * lower + above.mean() * upper

    return Shape(at, "the shape that was seen")


def choose_shape(
    errors: FloatArray, claimed: Shape, cause: str | None, causes: Sequence[Cause]
) -> Shape:
    """The model's, unless the diagnosis has a `cause` and the errors that are left have another."""
    if cause is None:
        return claimed
    is_in_errors = any(each.is_shape or each.sets_rows_aside for each in causes)
    is_doubted = is_in_errors or cause == "unexplained" or not claimed.is_normal
    return own_shape(errors) if is_doubted or normal_ad(errors)[1] <= _ALPHA else claimed


def quantiles_of_sum(
    first: Shape, second: Shape, deviations: tuple[FloatArray, FloatArray], levels: FloatArray
) -> FloatArray:
    """Of two independent terms with these shapes; a row for each pair of their `deviations`."""
    one, other = (each.at(special.ndtr(_NODES)) for each in (first, second))
    weights = special.softmax(-np.add.outer(_NODES**2, _NODES**2).ravel() / 2)
    table = []
    for angle in _ANGLES:
        sums = np.add.outer(math.cos(angle) * one, math.sin(angle) * other).ravel()
        order = sums.argsort()
        table.append(np.interp(levels, weights[order].cumsum() - weights[order] / 2, sums[order]))
    angles = np.arctan2(deviations[1], deviations[0])
    standard = np.column_stack([np.interp(angles, _ANGLES, each) for each in np.transpose(table)])
    return np.hypot(*deviations)[:, None] * standard
