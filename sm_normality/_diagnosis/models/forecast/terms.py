"""
What the search of a forecast sums: a term for the level of each score, and one for its size.

In both kinds a fault that all rows share is taken out, so that it is no finding in some of them.
"""

from __future__ import annotations

import numpy as np
from scipy import special, stats

from ...._calibration.result import CalibrationResults
from ...._statistics.cells import Cells
from ...._typing import FloatArray

# A score beyond this counts as this, so that a few wild ones decide nothing.
_WILD = 3.0
# Scores that differ by less are the same, as those of a forecast's two tails are in size.
_DECIMALS = 9
# The scores over which each row's moments are summed.
_NODES = np.linspace(-5, 5, 101)
# Outcomes whose sizes have less variance of their own are all but binary, and have no spread.
_LEAST_VARIANCE = 1e-3


class Terms:
    """`observed` has the data's, in standard units, for those of "bias" and "spread" that show."""

    observed: dict[str, FloatArray]

    def of_replicates(self, z: FloatArray) -> list[FloatArray]:
        """Those of each part, for rows of ideal scores."""
        raise NotImplementedError


class RankedTerms(Terms):
    """
    For rows that are alike under the null: the normal scores of their ranks, in level and in size.

    A replicate has the data's own terms, put in the order of the ranks of its ideal scores.
    """

    def __init__(self, scores: FloatArray, has_a_spread: bool) -> None:
        z = scores.round(_DECIMALS)
        terms = {"bias": special.ndtri(_shares(z))}
        if has_a_spread:
            sizes = np.abs(z - np.median(z)).round(_DECIMALS)
            terms["spread"] = special.ndtri((1 + _shares(sizes)) / 2) ** 2
        self.observed = {part: stats.zscore(each) for part, each in terms.items() if np.ptp(each)}
        order = np.argsort(z, kind="stable")
        self._in_order = [each[order] for each in self.observed.values()]

    def of_replicates(self, z: FloatArray) -> list[FloatArray]:
        order = z.argsort(axis=1)
        ranks = np.empty_like(order)
        np.put_along_axis(ranks, order, np.arange(order.shape[1]), axis=1)
        return [each[ranks] for each in self._in_order]


class CellTerms(Terms):
    """
    For counts, whose rows are cut in different ways: the expected score and its expected square.

    Those are the efficient scores of a shift and a factor, so each row has the weight that it
    deserves. The second is net of the first, with which it moves in a small count.
    """

    def __init__(self, expected: FloatArray, cells: Cells) -> None:
        self._cells, nobs = cells, expected.shape[1]
        self._means, products = np.zeros((2, nobs)), np.zeros((2, 2, nobs))
        weights = special.softmax(-(_NODES**2) / 2)
        for node, weight in zip(_NODES, weights, strict=True):
            terms = tamed(cells.hermite_terms(np.full((1, nobs), node))[:, 0])
            self._means += weight * terms
            products += weight * terms * terms[:, None]
        (first, both), (_, second) = products - self._means * self._means[:, None]
        self._slopes = both / np.maximum(first, 1e-300)
        self._variances = [first, np.maximum(second - self._slopes * both, 0)]
        if self._variances[1].mean() < _LEAST_VARIANCE:
            self._variances.pop()
        own = [each[0] for each in self._standardised(expected[:, None])]
        self.observed = dict(zip(("bias", "spread"), own, strict=False))

    def of_replicates(self, z: FloatArray) -> list[FloatArray]:
        return self._standardised(self._cells.hermite_terms(z))

    def _standardised(self, expected: FloatArray) -> list[FloatArray]:
        level, size = tamed(expected) - self._means[:, None]
        found = []
        for terms, variances in zip(
            (level, size - self._slopes * level), self._variances, strict=False
        ):
            # A small fault that all rows share moves each term in proportion to its variance.
            left = terms - np.outer(terms.sum(axis=1), variances / max(variances.sum(), 1e-300))
            found.append(left / np.maximum(left.std(axis=1, keepdims=True), 1e-300))
        return found


def tamed(hermite_terms: FloatArray) -> FloatArray:
    """Each score, and its square less 1, with no wild ones."""
    scores, squares = hermite_terms[:2]
    return np.stack([scores.clip(-_WILD, _WILD), squares.clip(max=_WILD**2 - 1)])


def terms_of(results: CalibrationResults) -> Terms:
    expected, cells = results._evidence.scores.hermite_terms(), results._evidence.cells
    if cells is None or cells.is_shared:
        return RankedTerms(expected[0], has_a_spread=cells is None or cells.freedom > 1)
    return CellTerms(expected, cells)


def _shares(values: FloatArray) -> FloatArray:
    return (stats.rankdata(values) - 0.5) / len(values)
