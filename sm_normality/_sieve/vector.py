"""
The vector autoregression that several series are simulated from.

It is z[t] = c + A[1] z[t - 1] + ... + A[p] z[t - p] + e[t], by least squares. For k series, its
order minimises m log|S[p]| + charge k^2 p, where S[p] is the residual covariance on the m common
rows (Lütkepohl, 2005). Least squares understates persistence, which `_less_bias` corrects.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from statsmodels.tsa.vector_ar.var_model import VAR

from .._inputs.sample import JointSample, standardise_rows
from .._inputs.timing import Timing
from .._notes import Kind, Note
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .estimation import SieveSettings
from .order_selection import penalty
from .vector_paths import companion, largest_root, state_covariance

# Rows for each coefficient of an equation, below which criteria choose far too many lags.
# An order that the user gives needs only half as many; and order 1, a few for each series.
_ROWS_PER_COEFFICIENT, _ROWS_IF_GIVEN, _ROWS_A_SERIES = 4, 2, 3
# With gaps, a chosen order keeps at least this share of the rows.
_LEAST_SHARE = 1 / 3
# A root is kept this far from 1, times the inverse of the length, so that paths are stationary.
_ROOT_MARGIN = 0.5
# A past that leaves less of a series' deviation predicts it exactly; eigenvectors whose condition
# number is above this give no usable correction.
_EXACT, _ILL_CONDITIONED = 1e-7, 1e12
_PIECE = 20_000
_ORDER_CUT = Kind("var_order_cut", "max_order was cut to {order}, for lack of rows.")


@dataclass(frozen=True, eq=False)
class VectorSieveFit(Stored):
    """The Gaussian VAR that the sieve draws from, in the units of the series."""

    # Of shape (order, k, k), as statsmodels' `coefs`.
    params: FloatArray
    mean: FloatArray
    # The covariance of the innovations.
    sigma2: FloatArray
    estimator: str
    ic: str | None

    @property
    def order(self) -> int:
        return len(self.params)


@dataclass(frozen=True)
class VectorFit:
    """That fit, and its coefficients and a root of its covariance for the standardised series."""

    sieve: VectorSieveFit
    params: FloatArray
    root: FloatArray
    notes: list[Note]


def lagged_rows(timing: Timing, order: int) -> IntArray:
    """For each row whose lags are all present: itself, then those lags, as rows of the sample."""
    places = timing.complete(range(1, order + 1))
    return timing.positions.searchsorted(places)[:, None] - np.arange(order + 1)


def fit_vector(
    settings: SieveSettings, sample: JointSample, z: FloatArray, timing: Timing, corrected: bool
) -> VectorFit:
    """By least squares with a constant; `corrected` for its bias towards less persistence."""
    if settings.estimator != "ols" or settings.ic == "mallows":
        raise ValueError('A joint test takes only estimator="ols", and ic "aic", "bic" or "hqic".')
    order, notes = _largest_order(settings, timing, z.shape[1])
    use_statsmodels = settings.selection == "statsmodels" and timing.is_unbroken and z.shape[1] > 1
    if not settings.order:
        order = (
            1 + int(np.argmin(VAR(z).select_order(order).ics[settings.ic][1:]))
            if use_statsmodels
            else _best_order(z, lagged_rows(timing, order), settings.ic)
        )
    rows = lagged_rows(timing, order)
    params, root = _least_squares(z, rows, sample)
    if use_statsmodels:
        params = VAR(z).fit(order).coefs
    if (largest := largest_root(params)) > (limit := 1 - _ROOT_MARGIN / len(z)):
        params = params * (limit / largest) ** np.arange(1, order + 1)[:, None, None]
    elif corrected:
        params = _less_bias(params, root, len(rows))
    _, mean, scales = standardise_rows(sample.values.T)
    with np.errstate(all="ignore"):
        sieve = VectorSieveFit(
            params * (scales[:, None] / scales),
            mean,
            root @ root.T * np.outer(scales, scales),
            "ols, debiased" if corrected else "ols",
            None if settings.order else settings.ic,
        )
    return VectorFit(sieve, params, root, notes)


def _largest_order(settings: SieveSettings, timing: Timing, count: int) -> tuple[int, list[Note]]:
    """By default statsmodels' largest, where the rows allow it."""
    nobs, given = len(timing.times), settings.order or settings.max_order
    asked = given or round(12 * (nobs / 100) ** 0.25)

    def fits(order: int) -> bool:
        rows = len(timing.complete(range(1, order + 1)))
        if order == 1:
            return rows >= _ROWS_A_SERIES * (count + 1)
        if given:
            return rows >= (_ROWS_IF_GIVEN * order + 1) * count
        return rows >= max((_ROWS_PER_COEFFICIENT * order + 1) * count, _LEAST_SHARE * nobs)

    order = next((k for k in range(min(asked, nobs // count), 0, -1) if fits(k)), 0)
    if order < (settings.order or 1):
        raise ValueError(
            f"There are too many columns for the rows: a VAR({settings.order or 1}) of {count:,} "
            f"series cannot be fitted to {nobs:,} rows{' with these gaps' if timing.gaps else ''}. "
            "Test fewer series, lower the order, or use the mc null if the rows are independent."
        )
    return order, [_ORDER_CUT(order=order)] if given and order < asked else []


def _triangle(z: FloatArray, rows: IntArray) -> FloatArray:
    """R of the QR factors of a constant, the lags and then the series, a piece at a time."""
    triangle = np.empty((0, 1 + rows.shape[1] * z.shape[1]))
    for first in range(0, len(rows), _PIECE):
        piece = np.roll(rows[first : first + _PIECE], -1, axis=1)
        table = np.column_stack([np.ones(len(piece)), z[piece].reshape(len(piece), -1)])
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, table]), "r"))
    return triangle


def _best_order(z: FloatArray, rows: IntArray, ic: str) -> int:
    """What ``VAR.select_order`` chooses from 1 up, from one factorisation."""
    count, left = z.shape[1], _triangle(z, rows)[:, -z.shape[1] :]
    rests = [left[1 + order * count :] for order in range(1, rows.shape[1])]
    sizes = np.array(
        [np.linalg.slogdet(rest.T @ rest + 1e-20 * np.eye(count))[1] for rest in rests]
    )
    costs = penalty(ic, len(rows)) * count**2 * np.arange(len(sizes))
    return 1 + int(np.argmin(len(rows) * sizes + costs))


def _least_squares(
    z: FloatArray, rows: IntArray, sample: JointSample
) -> tuple[FloatArray, FloatArray]:
    count, triangle = z.shape[1], _triangle(z, rows)
    exact = np.abs(triangle.diagonal()[1:]) < _EXACT * math.sqrt(len(rows))
    if exact.any():
        name = sample.names[int(exact.argmax()) % count]
        raise ValueError(
            f"Series {name!r} is predicted exactly by the past and the other series, as a year, an "
            "ID, a lag or a difference of another column is. Leave it out."
        )
    slopes = linalg.solve_triangular(triangle[:-count, :-count], triangle[:-count, -count:])[1:]
    rest = triangle[-count:, -count:]
    root = rest.T * np.sign(rest.diagonal()) / math.sqrt(len(rows) - len(slopes) - 1)
    return slopes.reshape(-1, count, count).transpose(0, 2, 1), root


def _less_bias(params: FloatArray, root: FloatArray, nobs: int) -> FloatArray:
    """
    Pope's (1990) correction, as much of it as leaves the process stationary (Kilian, 1998).

    For the companion matrix F with the roots r and the state covariance G, F is too small by

        cov(e) [(I - F')^-1 + F' (I - F'^2)^-1 + sum(r (I - r F')^-1)] G^-1 / n.

    The bias grows with the number of series, and replicates that lack the persistence of the
    data make a test reject.
    """
    transition, count = companion(params), len(root)
    roots, vectors = np.linalg.eig(transition.T)
    if np.linalg.cond(vectors) > _ILL_CONDITIONED:
        return params
    sums = (roots[:, None] / (1 - np.outer(roots, roots))).sum(axis=0)
    middle = (vectors * (1 / (1 - roots) + roots / (1 - roots**2) + sums)) @ np.linalg.inv(vectors)
    noise = root @ root.T
    bias = np.linalg.solve(state_covariance(transition, noise), (noise @ middle[:count].real).T)
    bias = bias.reshape(-1, count, count).transpose(0, 2, 1) / nobs
    for share in (1, 0.8, 0.6, 0.4, 0.2):
        if largest_root(params + share * bias) < 1 - _ROOT_MARGIN / nobs:
            return params + share * bias
    return params
