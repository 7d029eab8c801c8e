"""
Observations that equal a forecast's quantiles or draws, in any units.

A tie is what shows that a law is discrete, so it must survive a division by ten or storage in
single precision. And counts are counts in dozens, or after a transform: only their order matters.
"""

from __future__ import annotations

import numpy as np
from scipy import stats

from .._typing import FloatArray

# Two units in the last place of single precision; but never more than this share of a row's range.
_SAME, _OF_THE_RANGE = 2.4e-7, 1e-5
# So many rows are looked at. Continuous draws come that close in far fewer than this share of them.
_SOME_ROWS, _TIED_SHARE = 200, 0.1
# A value on a grid may be this many steps from its point.
_SLACK = 0.01
# Values that are seen at so many of a forecast's quantiles are its levels, and not a floor and a
# ceiling; if those are this share of all its distinct quantiles.
_FEWEST_LEVELS, _SEEN_SHARE = 3, 0.5
# With this many times the ties that a grid's steps allow, its points are not all possible values.
_EXCESS_TIES = 2
# Whole numbers alone make a slope up to twice a row's usual one, and skewness makes it this many.
_CROWDED = 3
# A pile has so many ties, and that many times its due with no more than this chance.
_FEWEST_IN_A_PILE, _CHANCE = 3, 0.01


def with_exact_ties(values: FloatArray, y: FloatArray) -> FloatArray:
    """The forecast's values, of which those that equal their observation but for rounding do so."""
    some = slice(None, None, 1 + len(y) // _SOME_ROWS)
    if _are_near(values[some], y[some]).any(axis=1).mean() < _TIED_SHARE:
        return values
    return np.where(_are_near(values, y), y[:, None], values)


def _are_near(values: FloatArray, y: FloatArray) -> np.ndarray:
    return np.abs(values - y[:, None]) <= _rounding_error(y, np.ptp(values, axis=1))[:, None]


def _rounding_error(values: FloatArray, spans: FloatArray | float) -> FloatArray:
    """The most by which each can be off, among others that span so much."""
    return np.fmin(_SAME * np.abs(values), _OF_THE_RANGE * np.where(spans > 0, spans, np.inf))


def as_counts(
    quantiles: FloatArray, y: FloatArray, cuts: FloatArray
) -> tuple[FloatArray, FloatArray] | None:
    """
    Both sides in steps from one possible value to the next; None unless they are discrete.

    `cuts` are the normal scores of the quantiles' levels.
    """
    pooled = np.column_stack([quantiles, y])
    if not np.isfinite(pooled).all():
        return None
    levels, ranks = _ranks(pooled)
    if not (is_tied := ranks[:, :-1] == ranks[:, -1:]).any():
        return None
    own = np.unique(ranks[:, :-1])
    seen = np.isin(own, ranks[:, -1])
    are_levels = seen.sum() >= min(_FEWEST_LEVELS, len(levels)) and seen.mean() >= _SEEN_SHARE
    if (steps := _on_a_grid(levels)) is None:
        return (ranks[:, :-1], ranks[:, -1]) if are_levels else None
    counts = steps[ranks.astype(np.intp)]
    if are_levels and len(cuts) > 1:
        expected = rise_by_count(counts[:, :-1], cuts).sum() * stats.norm.pdf(cuts).sum()
        counts = ranks if is_tied.sum() > _EXCESS_TIES * expected else counts
    return counts[:, :-1], counts[:, -1]


def rise_by_count(quantiles: FloatArray, cuts: FloatArray) -> FloatArray:
    """The score that one count adds: about the slope of a row's quantiles, or a Poisson's."""
    if len(cuts) == 1:
        return 1 / np.sqrt(np.maximum(np.abs(quantiles), 0.25))
    return (cuts[-1] - cuts[0]) / np.maximum(quantiles[:, -1:] - quantiles[:, :1], 1)


def rise_at_each(quantiles: FloatArray, cuts: FloatArray) -> FloatArray:
    """The same, but far steeper where quantiles crowd, as the small ones of a skewed count do."""
    usual = rise_by_count(quantiles, cuts)
    if len(cuts) == 1:
        return usual
    slopes = np.diff(cuts) / np.maximum(np.diff(quantiles, axis=1), 1)
    slopes = np.pad(slopes, ((0, 0), (1, 1)), mode="edge")
    local = np.sqrt(slopes[:, :-1] * slopes[:, 1:])
    return np.where(local > _CROWDED * usual, local, usual)


def piled_values(
    quantiles: FloatArray, y: FloatArray, cuts: FloatArray, rise: FloatArray | float
) -> FloatArray:
    """
    The quantiles that hold far more than one step's `rise` in the score, as a floor of zero does.

    A pile shows where two quantiles of a row are equal, or where many observations equal one. Its
    share is not known, so it must join the next cell.
    """
    if len(cuts) == 1:  # There is no next cell but the last.
        return np.empty(0)
    is_flat = (np.diff(quantiles, axis=1) <= 0) & (np.diff(cuts) > _EXCESS_TIES * rise)
    values, places = np.unique(quantiles, return_inverse=True)
    ties = np.bincount(places.ravel(), (quantiles == y[:, None]).ravel())
    masses = np.broadcast_to(rise * stats.norm.pdf(cuts), quantiles.shape)
    allowed = _EXCESS_TIES * np.bincount(places.ravel(), masses.ravel())
    is_piled = (ties >= _FEWEST_IN_A_PILE) & (stats.poisson.sf(ties - 1, allowed + 1e-9) < _CHANCE)
    return np.union1d(quantiles[:, 1:][is_flat], values[is_piled])


def _ranks(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The values that differ by more than rounding, and the place of each value among those."""
    distinct, places = np.unique(values, return_inverse=True)
    slack = _rounding_error(distinct, np.ptp(distinct))
    if not (distinct % 1).any():  # Whole numbers have no rounding error, however large.
        slack = np.zeros(len(distinct))
    is_new = np.diff(distinct, prepend=-np.inf) > slack
    return distinct[is_new], (is_new.cumsum() - 1.0)[places].reshape(values.shape)


def _on_a_grid(levels: FloatArray) -> FloatArray | None:
    """The levels as whole numbers of one step, if they are such."""
    gaps = np.diff(levels)
    if not len(gaps):
        return np.ones(1)
    if not (levels % 1).any():
        return np.floor(levels / np.gcd.reduce(gaps.astype(np.int64)))
    counts = np.rint(gaps / gaps.min())
    if np.abs(gaps / gaps.min() - counts).max() > _SLACK:
        return None
    return np.rint(levels[0] / gaps.min()) + np.append(0, counts.cumsum())
