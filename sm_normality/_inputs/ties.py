"""Ties heavy enough to make a test reject on their own, by their likely cause."""

import numpy as np

from .._notes import Flagged, Kind, Note
from .._typing import BoolArray, FloatArray, IntArray
from .._warnings import TiesWarning
from .grids import FEWEST_LEVELS
from .holds import HELD, repeated_share
from .stack import Stack

# Withdrawn by a null that rounds its replicates.
HEAVY_TIES = Kind(
    "heavy_ties",
    "The data are heavily tied: {levels:,} distinct values among {nobs:,}. Ties alone can make a "
    "test reject. Ties from rounding are allowed for by the sieve and the mc null, where they find "
    "its steps or resolution= gives them.",
    TiesWarning,
)
_FEW_LEVELS = Kind(
    "few_levels",
    "The data are tied on only {levels} distinct values. Counts, ratings and binary data have few "
    "levels and are not rounded normals; use a model for discrete data. {meaning}",
    TiesWarning,
)
_IS_REPEATED = (
    "The value {value} is repeated: it makes up {share:.1%} of the data ({count:,} of {nobs:,}). "
)
_STANDS_OUT = "That is far more than the values beside it, and alone can make a test reject. "
_REPEATED_VALUE = Kind(
    "repeated_value",
    _IS_REPEATED
    + _STANDS_OUT
    + "If it marks closed days or a floor, replace it with NaN or model it.",
    TiesWarning,
    of_rows=_IS_REPEATED
    + _STANDS_OUT
    + "If it is a code, replace it with NaN; if it is a floor, a "
    "ceiling or a favourite value, model it.",
)
_REPEATED_ZERO = Kind(
    "repeated_zero",
    _IS_REPEATED + "The nearest other values are {below:.3g} and {above:.3g}. These ties alone can "
    "make a test reject. Growth rates have such zeros when their levels were rounded: then pass "
    'the logs of the levels, with target="innovations". If 0 stands for no observation, replace '
    "it with NaN.",
    TiesWarning,
)
TIES = HEAVY_TIES, _FEW_LEVELS, _REPEATED_VALUE, _REPEATED_ZERO
# Standardised values this close are tied. Pairs come by chance, so a level counts from three.
_TIED, _FEWEST_TIED = 1e-9, 3
# Tied triples over n squared. 0.4 times this is added to Anderson-Darling, whose 5% point is 0.75.
_HEAVY = 0.3
# The levels of a count or a rating from 0 to 10, and of a five-point scale in any units.
_MOST_COUNTS, _MOST_RATINGS = 11, 5
# A rarer value moves no test; among untied ones it must also be this common, to be no accident.
_LEAST_SHARE, _FEWEST_REPEATS = 0.01, 6
# Standard errors above its neighbours, for a floor or a ceiling and for the best of all the rest,
# which must also be this many times what a rounded normal's fullest level holds.
_CLEAR_AT_EDGE, _CLEAR_INSIDE, _BEYOND_ROUNDING = 3, 4.5, 1.5
_PEAK_DENSITY = 0.4


def tie_doubts(stack: Stack) -> list[Flagged]:
    n, ordered = stack.nobs, stack.batch.sorted
    is_tied = ordered[:, _FEWEST_TIED - 1 :] - ordered[:, : 1 - _FEWEST_TIED] <= _TIED
    if not is_tied.any():
        return []
    rows = np.flatnonzero(is_tied.any(axis=1))
    counts = _count_levels(ordered[rows])
    levels = np.take_along_axis(np.sort(stack.values[rows]), counts.cumsum(axis=1) - 1, axis=1)
    distinct = np.count_nonzero(counts, axis=1)
    are_counts = np.isin(levels[:, 0], (0, 1)) & (levels % 1 == 0).all(axis=1)
    most = np.minimum(np.where(are_counts, _MOST_COUNTS, _MOST_RATINGS), n // _FEWEST_TIED)
    are_few = distinct <= most
    top, is_repeated = _most_repeated(levels / stack.scales[rows, None], counts, n)
    is_heavy = (counts * (counts - 1.0) * (counts - 2.0)).sum(axis=1) >= _HEAVY * n**2

    def few(row: int) -> Note:
        count = distinct[rows.searchsorted(row)]
        meaning = (
            "They were not taken for rounded, so the ties alone make a test reject."
            if count < FEWEST_LEVELS
            else "A test can at most show whether their frequencies are those of a rounded normal."
        )
        return _FEW_LEVELS(levels=count, meaning=meaning)

    def repeated(row: int) -> Note:
        i = rows.searchsorted(row)
        value, count = f"{levels[i, top[i]] + 0.0:.10g}", counts[i, top[i]]
        seen = {"value": value, "share": count / n, "count": count, "nobs": n}
        if levels[i, top[i]] == 0 and 0 < top[i] < distinct[i] - 1:
            return _REPEATED_ZERO(below=levels[i, top[i] - 1], above=levels[i, top[i] + 1], **seen)
        return _REPEATED_VALUE(**seen)

    def heavy(row: int) -> Note:
        return HEAVY_TIES(levels=distinct[rows.searchsorted(row)], nobs=n)

    return [
        Flagged(rows[are_few], few),
        Flagged(rows[is_repeated & ~are_few], repeated),
        Flagged(rows[is_heavy & ~is_repeated & ~are_few], heavy),
    ]


def ties_explained(left: FloatArray) -> tuple[Kind, ...]:
    """The doubts about ties that do not apply to what is `left` once a remedy has its due."""
    found = [each.note(0).kind for each in tie_doubts(Stack(left[None])) if len(each.rows)]
    if _REPEATED_VALUE in found:  # Arithmetic may have moved it off 0.
        found.append(_REPEATED_ZERO)
    return tuple(kind for kind in TIES if kind not in found)


def _count_levels(ordered: FloatArray) -> IntArray:
    """The values at each level of each row, from the lowest; 0 beyond its highest."""
    level = (np.diff(ordered, prepend=ordered[:, :1]) > _TIED).cumsum(axis=1)
    count, width = len(level), level.max() + 1
    cells = level + width * np.arange(count)[:, None]
    return np.bincount(cells.ravel(), minlength=count * width).reshape(count, width)


def _most_repeated(levels: FloatArray, counts: IntArray, n: int) -> tuple[IntArray, BoolArray]:
    """The level that stands out most from its neighbours, and whether rounding cannot do that."""
    each, padded = np.arange(len(counts)), np.pad(counts, ((0, 0), (1, 1)))
    neighbours = np.maximum(padded[:, :-2], padded[:, 2:])
    scores = np.where(counts > 0, (counts - neighbours) / np.sqrt(counts + neighbours), -np.inf)
    top = scores.argmax(axis=1)
    count, score = counts[each, top], scores[each, top]
    # The third most common, since a floor often comes with a ceiling.
    usual = np.sort(counts)[:, -3:][:, 0]
    step = np.diff(levels).min(axis=1, where=counts[:, 1:] > 0, initial=np.inf)
    fullest = _PEAK_DENSITY * n * step
    is_clear = np.select(
        [neighbours[each, top] < _FEWEST_TIED, (top == 0) | (padded[each, top + 2] == 0)],
        [count >= np.maximum(_FEWEST_REPEATS, _FEWEST_TIED * usual), score > _CLEAR_AT_EDGE],
        (score > _CLEAR_INSIDE) & (count > _BEYOND_ROUNDING * fullest),
    )
    return top, is_clear & (count >= _LEAST_SHARE * n)


def hold_doubts(stack: Stack) -> Flagged:
    """For the rows of a stack that is in time order."""
    rows = np.array(list(stack.held), np.intp)
    return Flagged(rows, lambda row: HELD(share=repeated_share(stack.z[row])))
