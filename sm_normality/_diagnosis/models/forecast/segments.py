"""
An aspect cut into the segments whose scores differ, by binary segmentation (Scott and Knott, 1974).

Each cut is the one that explains most of the terms, and their number is chosen by BIC. Categories
are first put in the order of their means, which gives the best split (Breiman and others, 1984).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...._code.expressions import NP, Code, NoCode, is_literal
from ...._typing import BoolArray, FloatArray
from ...cause import SEARCHED
from .aspects import FEWEST_ROWS, Aspect

# More cuts or more named categories than these would not be read.
_MOST_CUTS, _MOST_LISTED = 4, 5
# A cut along a number may move by this share of the rows, to have fewer digits.
_SLACK = 1 / 150
# A segment along a number has this share of the rows, so that its recalibration is no guess.
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Segment:
    rows: BoolArray
    # Such as "where 'x' is above 3"; and code that is true there, once the earlier ones are not.
    words: str
    condition: Code | None


@dataclass(frozen=True, eq=False)
class Segments:
    aspect: Aspect
    each: list[Segment]
    # The fall in the BIC of the terms' means.
    evidence: float

    def per_row(self, *numbers: float) -> Code:
        """Code for one of these in each segment; the last is for a row that is in none."""
        *values, otherwise = numbers
        conditions = [segment.condition for segment in self.each]
        if any(condition is None for condition in conditions):
            raise NoCode
        if np.logical_or.reduce([segment.rows for segment in self.each]).all():
            conditions, (*values, otherwise) = conditions[:-1], values
        if len(conditions) == 1:
            return NP.where(conditions[0], values[0], otherwise)
        return NP.select(conditions, values, otherwise)


def segments_of(aspect: Aspect, terms: FloatArray) -> Segments | None:
    """None if it cannot be cut."""
    keys, cost = aspect.values, SEARCHED * math.log(len(terms))
    fewest = max(FEWEST_ROWS, int(_LEAST_SHARE * len(terms)))
    if aspect.categories is not None:
        bins, fewest = aspect.bins, FEWEST_ROWS
        means = np.bincount(bins + 1, terms) / np.bincount(bins + 1).clip(1)
        keys = np.where(bins < 0, np.nan, means.argsort().argsort()[bins + 1])
        # The choice of which categories go together is among 2^m.
        cost = math.log(len(terms)) + 2 * math.log(2) * (bins.max() - 1)
    known = np.flatnonzero(~np.isnan(keys))
    order = known[np.argsort(keys[known], kind="stable")]
    cuts, evidence = _best_cuts(keys[order], terms[order], fewest, cost)
    if not cuts:
        return None
    is_a_number = aspect.kind == "variable" and aspect.categories is None
    slack = int(_SLACK * len(order)) if is_a_number else 0
    between = (_short_between(*keys[order[[cut - 1 - slack, cut + slack]]]) for cut in cuts)
    ends = [-math.inf, *between, math.inf]
    segments = []
    for low, high in pairwise(ends):
        rows = (keys > low) & (keys <= high)
        if aspect.categories is not None:
            described = _of_categories(aspect, rows)
        elif aspect.kind == "time":
            described = _of_period(aspect, rows)
        else:
            described = _of_range(aspect, low, high)
        segments.append(Segment(rows, *described))
    if aspect.categories is not None:  # The last needs no condition, so it is the largest.
        segments.sort(key=lambda segment: segment.rows.sum())
    return Segments(aspect, segments, evidence)


def _best_cuts(
    keys: FloatArray, terms: FloatArray, fewest: int, cost: float
) -> tuple[list[int], float]:
    """One at least, as the numbers of rows before them; and their evidence."""
    sums, nobs = np.append(0, terms.cumsum()), len(terms)
    allowed, left = np.flatnonzero(np.diff(keys)) + 1, float(np.sum((terms - terms.mean()) ** 2))
    total, ends, tried = left, [0, nobs], []
    for count in range(1, _MOST_CUTS + 1):
        after = np.searchsorted(ends, allowed, "right")
        start, stop = np.array(ends)[after - 1], np.array(ends)[after]
        is_long = np.minimum(allowed - start, stop - allowed) >= fewest
        if not is_long.any() or not left > 0:
            break
        cut, start, stop = allowed[is_long], start[is_long], stop[is_long]
        gap = (sums[cut] - sums[start]) / (cut - start) - (sums[stop] - sums[cut]) / (stop - cut)
        gains = gap**2 * (cut - start) * (stop - cut) / (stop - start)
        ends, left = sorted([*ends, int(cut[gains.argmax()])]), left - gains.max()
        tried.append((ends[1:-1], -nobs * math.log(max(left / total, 1e-12)) - count * cost))
    return max(tried, key=lambda each: each[1], default=([], -math.inf))


def _short_between(low: float, high: float) -> float:
    """A number from `low` up to but not including `high`, with few digits."""
    for digits in range(1, 17):
        if low <= (number := float(f"{(low + high) / 2:.{digits}g}")) < high:
            return number
    return low


def _of_range(aspect: Aspect, low: float, high: float) -> tuple[str, Code]:
    first, last = (f"{end:,.12g}" for end in (low, high))
    if high == math.inf:
        return f"where {aspect.words} is above {first}", aspect.code > low
    extent = f"at most {last}" if low == -math.inf else f"from {first} to {last}"
    return f"where {aspect.words} is {extent}", aspect.code <= high


def _of_period(aspect: Aspect, rows: BoolArray) -> tuple[str, Code | None]:
    first, last = np.flatnonzero(rows)[[0, -1]].tolist()
    start, end = aspect.name_of(first), aspect.name_of(last)
    words = f"from {start} to {end}"
    if first == 0 or rows[-1]:
        words = f"from {start} on" if first else f"up to {end}"
    keys = pd.Index(aspect.code.run())
    return words, aspect.code <= keys.tolist()[last] if keys.is_monotonic_increasing else None


def _of_categories(aspect: Aspect, rows: BoolArray) -> tuple[str, Code | None]:
    assert aspect.categories is not None
    labels: list[Any] = aspect.categories[np.unique(aspect.values[rows]).astype(np.intp)].tolist()
    *others, last = map(aspect.name_of, labels)
    listed = f"{', '.join(others)} or {last}" if others else last
    if len(labels) > _MOST_LISTED:
        listed = f"one of {len(labels)} values, such as {others[0]} or {last}"
    words = f"{aspect.lead} {listed}"
    if len(labels) == 1 and isinstance(labels[0], bool) and aspect.code.run().dtype == bool:
        return words, aspect.code if labels[0] else ~aspect.code
    if not all(map(is_literal, labels)):
        return words, None
    return words, aspect.code == labels[0] if len(labels) == 1 else NP.isin(aspect.code, labels)
