"""
Rows that do not belong to a regression, found so that they cannot hide each other.

Least squares bends towards a bad row of high leverage. Least trimmed squares (Rousseeuw, 1984) does
not: it fits the 75% of the rows that it can fit best. It is found by the concentration steps of
Rousseeuw and Van Driessen (2006), each of which fits the rows with the smallest residuals. The
starts are deterministic, after Hubert, Rousseeuw and Verdonck (2012), so that neither a seed nor
the order of the rows matters: all rows, and all but those at one end of something.

The rows that this fit leaves far off are then tested against least squares on all the others, by
their externally studentised residuals, with Bonferroni's correction for n rows.

A tight cluster far out in the regressors can attract even that fit, if the slope is slight. So the
rows of large robust distance (Rousseeuw and van Zomeren, 1990) are also tested as suspects.
If they lie beyond a gap and are all off on one side, they are a candidate as a whole, although
each alone may be too uncertain to count.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from statsmodels.robust.scale import mad

from ..._models.leverage import LEAST_RESIDUAL_VARIANCE
from ..._typing import BoolArray, FloatArray, IntArray

_TRIMMED = 0.25
# Concentration steps from each start. Rousseeuw and Van Driessen find that two tell good from bad.
_STEPS = 3
# Regressors give starts of their own only if there are so few, as each start costs several fits.
_MOST_KEYS = 6
# The deviations beyond which a row is a suspect, as in Rousseeuw and Leroy (1987).
_SUSPECT = 2.5
# The chance that any row of a Gaussian regression is called bad, and that one is called far.
_FAMILYWISE, _FAR = 0.05, 0.025
# A cluster is so many times as far out as the next row. None of its residuals is under this share
# of their median.
_GAP, _ALIKE = 1.5, 1 / 3
# Added to a Gram matrix. A direction that the kept rows do not span then predicts nothing.
_RIDGE = 1e-9
# Values that differ by a smaller share are equal, and a smaller share of a variance is none.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Trimmed:
    """Least squares without some `rows`."""

    rows: IntArray
    # Of all rows; and the externally studentised ones of those left out, with their p-values.
    residuals: FloatArray
    scores: FloatArray
    pvalues: FloatArray
    # Cook's (1977) distance of the fit without them from that with them.
    distance: float
    # Whether they are one cluster, with one shift.
    is_cluster: bool = False

    @property
    def are_significant(self) -> bool:
        return bool((self.pvalues <= _FAMILYWISE).all())

    @property
    def repaired(self) -> FloatArray:
        """The residuals with a dummy for each of those rows."""
        residuals = self.residuals.copy()
        residuals[self.rows] = 0
        return residuals


class RobustFit:
    """Of least-squares `residuals` on the orthonormal `basis` of their design."""

    def __init__(self, basis: FloatArray, residuals: FloatArray) -> None:
        self._basis, self._residuals = basis, residuals
        self._nobs, self._rank = basis.shape
        self.leverages = np.einsum("ij,ij->i", basis, basis)
        self._kept = self._nobs - min(int(_TRIMMED * self._nobs), (self._nobs - self._rank) // 2)

    def _without(self, is_out: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The residuals of all rows, from a fit to the others; and that fit's Gram matrix."""
        out = self._basis[is_out]
        gram = (1 + _RIDGE) * np.eye(self._rank) - out.T @ out
        change = np.linalg.solve(gram, self._residuals[is_out] @ out)
        return self._residuals + self._basis @ change, gram

    def _beyond_kept(self, values: FloatArray) -> BoolArray:
        """The largest. Equal values go together, so that their order is of no account."""
        cut = np.partition(values, self._kept - 1)[self._kept - 1]
        return values > cut + _ROUNDING * abs(cut)

    def _least_trimmed_squares(self, keys: list[FloatArray]) -> tuple[FloatArray, float]:
        """Its residuals and their deviation. Each start leaves out the largest of one key."""
        fits = []
        for is_out in (np.zeros(self._nobs, bool), *map(self._beyond_kept, keys)):
            for _ in range(_STEPS):
                squares = self._without(is_out)[0] ** 2
                is_out = self._beyond_kept(squares)
            fits.append((np.partition(squares, self._kept - 1)[: self._kept].sum(), is_out))
        total, is_out = min(fits, key=lambda fit: fit[0])
        variance = total / (self._kept - self._rank) / _central_variance(self._kept / self._nobs)
        return self._without(is_out)[0], float(np.sqrt(variance))

    def _tested(self, is_out: BoolArray) -> Trimmed:
        residuals, gram = self._without(is_out)
        out, degrees = self._basis[is_out], self._nobs - self._rank - int(is_out.sum())
        variance = max(residuals[~is_out] @ residuals[~is_out] / degrees, _ROUNDING**2)
        leverages = np.einsum("ij,ji->i", out, np.linalg.solve(gram, out.T))
        scores = residuals[is_out] / np.sqrt(variance * (1 + leverages))
        pvalues = np.minimum(2 * self._nobs * special.stdtr(degrees, -np.abs(scores)), 1)
        own = self._residuals @ self._residuals / (self._nobs - self._rank)
        distance = float(np.sum((residuals - self._residuals) ** 2) / (self._rank * own))
        return Trimmed(np.flatnonzero(is_out), residuals, scores, pvalues, distance)

    def _confirmed(self, is_suspect: BoolArray) -> Trimmed:
        """Suspects that fit the others are taken back, until all that remain are bad."""
        is_out = is_suspect.copy()
        while ((found := self._tested(is_out)).pvalues > _FAMILYWISE).any():
            is_out[found.rows[found.pvalues > _FAMILYWISE]] = False
        return found

    def _extended(self, found: Trimmed) -> Trimmed:
        """With any rows that are bad beside the rest, in case there were more than were trimmed."""
        most = (self._nobs - self._rank) // 2
        while self._nobs - self._kept <= len(found.rows) < most:
            is_out = np.isin(np.arange(self._nobs), found.rows)
            is_out[np.abs(found.repaired).argmax()] = True
            if len((more := self._confirmed(is_out)).rows) <= len(found.rows):
                break
            found = more
        return found

    def _cluster(self, distances: FloatArray) -> list[Trimmed]:
        """The rows beyond the widest gap, if they are such a cluster."""
        # A cluster has two rows at least, so no gap after the furthest counts.
        furthest = np.sqrt(np.sort(distances)[::-1][1 : self._nobs - self._kept + 1])
        if len(furthest) < 2 or not furthest[-1]:
            return []
        gaps = furthest[:-1] / furthest[1:]
        found = self._tested(np.sqrt(distances) >= furthest[gaps.argmax()])
        are_alike = (found.scores / np.median(found.scores) > _ALIKE).all()
        return [replace(found, is_cluster=True)] if gaps.max() > _GAP and are_alike else []

    def candidates(
        self, response: FloatArray, variables: list[FloatArray], distances: FloatArray
    ) -> list[Trimmed]:
        """Sets of bad rows; and the worst single row and the most influential, however mild."""
        ends = [response, self._residuals, *(variables if len(variables) <= _MOST_KEYS else [])]
        keys = [distances, *ends, *(-each for each in ends)]
        residuals, deviation = self._least_trimmed_squares(keys)
        is_off = (np.abs(residuals) > _SUSPECT * deviation) & self._beyond_kept(residuals**2)
        is_far = are_far(distances, len(variables)) & self._beyond_kept(distances)
        found = [self._extended(self._confirmed(is_off))]
        if is_far.any() and np.count_nonzero(is_off | is_far) < self._nobs - self._rank - 1:
            found += [self._confirmed(is_off | is_far), *self._cluster(distances)]
        free = np.maximum(1 - self.leverages, LEAST_RESIDUAL_VARIANCE)
        # Both up to a factor: the squared studentised residuals, and Cook's distances.
        studentised = self._residuals**2 / free
        worst = studentised.argmax(), (studentised * self.leverages / free).argmax()
        singles = (self._tested(np.arange(self._nobs) == row) for row in worst)
        return [*(each for each in found if len(each.rows)), *singles]


def _central_variance(share: float) -> float:
    """That of this central share of a normal: P(chi2(3) <= q) / share, for its quantile q."""
    return float(special.chdtr(3, special.chdtri(1, 1 - share))) / share


def robust_scores(values: FloatArray) -> FloatArray:
    """From the median, in deviations that are estimated by the median too, unless that is zero."""
    return (values - np.median(values)) / (mad(values) or values.std())


def robust_distances(variables: list[FloatArray], nobs: int) -> FloatArray:
    """
    Squared Mahalanobis distances from the minimum covariance determinant (MCD) of 75% of the rows.

    It is found by the concentration steps of Rousseeuw and Van Driessen (1999), from the medians.
    The distances are scaled to have the median of a chi-square.
    """
    if not variables:
        return np.zeros(nobs)
    table = np.column_stack(variables)
    for column in table.T:
        column[:] = robust_scores(column)
    distances = np.einsum("ij,ij->i", table, table)
    for _ in range(_STEPS):
        cut = np.quantile(distances, 1 - _TRIMMED, method="higher")
        is_near = distances <= (1 + _ROUNDING) * cut
        table -= table[is_near].mean(axis=0)
        near = table[is_near]
        precision = np.linalg.pinv(near.T @ near / len(near), hermitian=True)
        distances = np.einsum("ij,ij->i", table @ precision, table)
    typical = np.median(distances) / special.chdtri(len(variables), 0.5)
    return distances / (typical or 1)


def are_far(distances: FloatArray, dimensions: int) -> BoolArray:
    """Whether each row is far from the others in its regressors."""
    return distances > special.chdtri(max(dimensions, 1), _FAR)
