"""
How often a regression's intervals hold.

Errors like its residuals are drawn, and least squares is linear in them. So each replicate gives
every coefficient's error and standard error at once, and an interval holds if the one is within the
critical value times the other. A prediction interval is tried on another replicate's errors.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._models.families.regression.covariance import Covariance
from ..._typing import FloatArray, IntArray
from ..._warnings import keeps_filters
from ..regression.standard_errors import LeastSquares, StandardErrors
from ..search import Search
from .errors import ErrorProcess, errors_like
from .robust_errors import robust_covariance
from .sandwich import sandwich_factors

# So many replicates give a coverage near 95% to 0.005. A small sample can afford more, and a kind
# of covariance that is computed one replicate at a time gets fewer.
_FEWEST_REPS, _MOST_REPS, _SLOW_REPS, _AFFORDABLE_VALUES = 2000, 10_000, 1000, 600_000
_BATCH_VALUES = 50_000
# Each of the dozen arrays that are made from a batch has at most so many values.
_PIECE_VALUES = 300_000
PREDICTION, FAR_PREDICTION = "95% prediction interval", "99% prediction interval"
LOWER_LIMIT, UPPER_LIMIT = "its lower limit", "its upper limit"
WIDEST, NARROWEST = "where the spread is largest", "where the spread is smallest"
_NOMINAL = {LOWER_LIMIT: 0.975, UPPER_LIMIT: 0.975, FAR_PREDICTION: 0.99}
# The spread is largest, or smallest, in this share of the rows; those get a coverage of their own
# if their deviations differ by this factor.
_END_SHARE, _UNEQUAL = 0.2, 1.3
# A ratio of standard errors that fewer of the replicates reach is not due to their spread.
_SELDOM = 0.05


class _Intervals:
    """Those of one kind of covariance. `ends` are places among the tested `rows`."""

    def __init__(
        self, fit: LeastSquares, covariance: Covariance, rows: IntArray, ends: dict[str, IntArray]
    ) -> None:
        self.errors, self._fit = StandardErrors(fit, covariance), fit
        self._rows, self._ends = rows, ends
        self._usual, self._far = self.errors.critical(0.95), self.errors.critical(0.99)
        self._fixed_scale = covariance.options.get("scale")
        # What each coefficient's simulated error is multiplied by.
        self.factors = np.ones(fit.width)

    def count(
        self,
        estimates: FloatArray,
        variances: FloatArray,
        residuals: FloatArray,
        misses: FloatArray,
    ) -> FloatArray:
        """In how many replicates each coefficient's interval holds, and then each prediction's."""
        fit = self._fit
        of_coefficients = np.abs(estimates) * self.factors <= self._usual * np.sqrt(
            variances[:, : fit.width]
        )
        scale = self._fixed_scale or (residuals**2).sum(axis=1) / fit.degrees_of_freedom
        # The fitted value's own variance is a small part, and is shared out by leverage.
        of_fit = np.outer(variances[:, fit.width :].mean(axis=1), fit.leverage[self._rows])
        scores = misses / np.sqrt(np.reshape(scale, (-1, 1)) + of_fit)
        is_above_lower, is_below_upper = scores >= -self._usual, scores <= self._usual
        is_inside = is_above_lower & is_below_upper
        ends = (is_inside[:, places] for places in self._ends.values())
        held = is_inside, is_above_lower, is_below_upper, *ends, np.abs(scores) <= self._far
        of_predictions = [np.count_nonzero(each) / each.shape[1] for each in held]
        return np.append(of_coefficients.sum(axis=0), of_predictions)


def _ends(spread: FloatArray, ranks: IntArray) -> dict[str, IntArray]:
    order, count = np.lexsort([ranks, spread]), max(int(_END_SHARE * len(spread)), 1)
    wide, narrow = order[-count:], order[:count]
    is_unequal = spread[wide].mean() > _UNEQUAL * spread[narrow].mean()
    return {WIDEST: wide, NARROWEST: narrow} if is_unequal else {}


@keeps_filters
def inference_frame(search: Search, seed: int, as_in_0_3: bool) -> pd.DataFrame:
    """See ``Diagnosis.inference``. The search must have a regression."""
    assert search.fit is not None and search.regression is not None
    regression, rows = search.regression, search.fit.rows
    errors = errors_like(search, search.fit, as_in_0_3)
    search.fit.forget_spreads()
    fit = LeastSquares(regression.regressors, regression.sqrt_weights)
    ends, (robust, name) = _ends(errors.spreads.typical, errors.ranks), robust_covariance(search)
    own = regression.computed_covariance
    kinds = [_Intervals(fit, kind, rows, ends) for kind in (own, robust)]
    # Robust errors grow with the estimates, so only classical ones need this.
    is_independent = not (errors.is_autocorrelated or errors.effects)
    if is_independent and own.is_classical and not as_in_0_3:
        own_residuals = search.fit.base.residuals
        kinds[0].factors = sandwich_factors(fit, rows, own_residuals, errors.spreads.typical)
    reps = int(np.clip(_AFFORDABLE_VALUES // fit.nobs, _FEWEST_REPS, _MOST_REPS))
    reps = _SLOW_REPS if kinds[0].errors.is_slow else reps
    rng, counts = np.random.default_rng(seed), []
    ratios, larger = _own_ratios(fit, search, kinds), np.zeros(fit.width)
    exact = np.setdiff1d(np.flatnonzero(regression.sqrt_weights), rows)
    # A wide design is read once for each batch, which must then be large enough to pay for that.
    batch = max(_BATCH_VALUES // fit.nobs, min(fit.width, reps // 10), 2)
    for size in map(len, np.array_split(np.arange(reps), max(reps // batch, 1))):
        for drawn, new in _draw(errors, rng, size, rows, exact, fit.nobs, search.fit.scale):
            along = drawn @ fit.contrasts.T
            estimates, fitted = along[:, : fit.width], along[:, fit.width :] @ fit.basis.T
            residuals, misses = drawn - fitted, new - fitted[:, rows]
            variances = [kind.errors.variances(residuals).clip(0) for kind in kinds]
            pairs = zip(kinds, variances, strict=True)
            counts.append([kind.count(estimates, each, residuals, misses) for kind, each in pairs])
            larger += (_ratios(fit, *variances) >= ratios).sum(axis=0)
    predictions = [PREDICTION, LOWER_LIMIT, UPPER_LIMIT, *ends, FAR_PREDICTION]
    labels = pd.Index([*regression.names, *predictions], dtype=object, tupleize_cols=False)
    frame = pd.DataFrame(np.sum(counts, axis=0).T / reps, labels, ["as_fitted", "robust"])
    frame["nominal"] = [0.95] * fit.width + [_NOMINAL.get(row, 0.95) for row in predictions]
    frame.attrs.update(coefficients=fit.width, robust=name, reps=reps, read=search.fit.read_columns)
    if is_independent and own.is_classical:
        # Those that the simulated errors seldom reach, each after its column.
        unexplained = np.flatnonzero(larger < _SELDOM * reps).tolist()
        frame.attrs["robust_ratios"] = [(column, float(ratios[column])) for column in unexplained]
    return frame


def _ratios(fit: LeastSquares, own: FloatArray, robust: FloatArray) -> FloatArray:
    """Each coefficient's robust standard error over its own, from their variances."""
    return np.sqrt(robust[:, : fit.width].clip(0) / own[:, : fit.width].clip(1e-300))


def _own_ratios(fit: LeastSquares, search: Search, kinds: list[_Intervals]) -> FloatArray:
    """In the user's data."""
    assert search.fit is not None
    residuals = np.zeros((1, fit.nobs))
    residuals[0, search.fit.rows] = search.fit.scale * search.fit.base.residuals
    return _ratios(fit, *(kind.errors.variances(residuals) for kind in kinds))[0]


def _draw(
    errors: ErrorProcess,
    rng: np.random.Generator,
    size: int,
    rows: IntArray,
    exact: IntArray,
    nobs: int,
    scale: float,
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """A batch, in pieces: the errors of all `nobs` rows, and those of new ones at the tested."""
    plain, chosen = errors.draw(rng, size), errors.spreads.choose(rng, size)
    borrowed = errors.ranks.argsort()[rng.choice(len(rows), len(exact))]
    for piece in np.array_split(np.arange(size), min(math.ceil(size * nobs / _PIECE_VALUES), size)):
        spreads = scale * errors.spreads.deviations[chosen[piece]]
        # Another replicate's errors serve for the new observations, and for rows fitted exactly.
        new, drawn = plain[piece - 1] * spreads, np.zeros((len(piece), nobs))
        drawn[:, rows], drawn[:, exact] = plain[piece] * spreads, new[:, borrowed]
        yield drawn, new
