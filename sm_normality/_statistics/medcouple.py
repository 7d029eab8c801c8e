"""The medcouple in linear memory, and the robust tests built on it."""

import math

import numpy as np
from scipy import special

from .._typing import FloatArray
from .batch import Batch
from .moments import bonett_seier

# Brys, Hubert and Struyf: null mean and covariance of the (centre, left, right) medcouples.
_MEAN = np.array([0.0, 0.199, 0.199])
_COVARIANCE = np.array([[1.25, 0.323, -0.323], [0.323, 2.62, -0.0123], [-0.323, -0.0123, 2.62]])
_PRECISION = np.linalg.inv(_COVARIANCE)
# Up to this length, listing every pair of a whole batch beats a search row by row.
_SHORT = 160


def _differences_at(a: FloatArray, b: FloatArray, ranks: list[int]) -> list[float]:
    """Order statistics (from 0) of every a[i] - b[j], for sorted a and b, by bisection."""
    rank, budget = ranks[0], 6 * (len(a) + len(b))
    low, high = a[0] - b[-1] - 1, a[-1] - b[0] + 1
    # In row i, the candidates are b[start[i] : stop[i]]; `below` pairs lie under them all.
    start, stop = np.zeros(len(a), np.intp), np.full(len(a), len(b))
    total = len(a) * len(b)
    below, up_to = 0, total
    while up_to - below > budget:
        middle = (low + high) / 2
        if high - low < 1e-15 * (1 + abs(middle)):
            found = [middle for r in ranks if r < up_to]
            break
        cut = b.searchsorted(a - middle)
        count = total - int(cut.sum())
        if count <= rank:
            low, stop, below = middle, cut, count
        else:
            high, start, up_to = middle, cut, count
    else:
        widths = stop - start
        columns = np.arange(up_to - below) + (stop - widths.cumsum()).repeat(widths)
        wanted = [r - below for r in ranks if r < up_to]
        found = np.partition(a.repeat(widths) - b[columns], wanted)[wanted].tolist()
    rest = ranks[len(found) :]
    return found + (_differences_at(a, b, rest) if rest else [])


def medcouple(ordered: FloatArray) -> float:
    """
    Medcouple of one sorted sample, with ties treated as in statsmodels.

    The kernel (u - d) / (u + d), for distances u above and d below the median, is
    tanh((log u - log d) / 2); so its median comes from that of the differences of logs.
    """
    n = len(ordered)
    if n < 2:
        return math.nan
    centred = ordered - (ordered[(n - 1) // 2] + ordered[n // 2]) / 2
    up, down = np.log(centred[centred > 0]), np.log(-centred[centred < 0][::-1])
    ties = n - len(up) - len(down)
    # Pairs with a value at the median score -1, 0 (`ties` of them) or +1.
    minus_ones = ties * len(down) + ties * (ties - 1) // 2
    ordinary, total = len(up) * len(down), (len(up) + ties) * (len(down) + ties)
    negative = ordinary - int(down.searchsorted(up, side="right").sum()) if ties else 0
    kernels, ranks = [], []
    for rank in sorted({(total - 1) // 2 - minus_ones, total // 2 - minus_ones}):
        if rank < 0:
            kernels.append(-1.0)
        elif rank >= ordinary + ties:
            kernels.append(1.0)
        elif negative <= rank < negative + ties:
            kernels.append(0.0)
        else:
            ranks.append(rank if rank < negative else rank - ties)
    if ranks:
        kernels += [math.tanh(d / 2) for d in _differences_at(up, down, ranks)]
    return sum(kernels) / len(kernels)


def _short_medcouples(ordered: FloatArray) -> FloatArray:
    """Medcouples of short sorted rows without ties."""
    m, n = ordered.shape
    centred = ordered - (ordered[:, [(n - 1) // 2]] + ordered[:, [n // 2]]) / 2
    upper, lower = centred[:, n // 2 :, None], centred[:, None, : (n + 1) // 2]
    kernel = ((upper + lower) / np.maximum(upper - lower, 1e-300)).reshape(m, -1)
    middle = kernel.shape[1] // 2
    kernel.partition(middle, axis=1)
    if kernel.shape[1] % 2:
        return kernel[:, middle]
    return (kernel[:, middle] + kernel[:, :middle].max(axis=1)) / 2


def medcouples(sample: Batch) -> FloatArray:
    """The medcouple, and the left and right tail weights, as columns."""
    ordered, n = sample.sorted, sample.nobs
    values = np.full((len(ordered), 3), np.nan)
    quick = (np.diff(ordered, axis=1) > 0).all(axis=1) & (n <= _SHORT)
    if quick.any():
        rows = ordered[quick]
        pieces = (rows, rows[:, : n // 2], rows[:, (n + 1) // 2 :])
        values[quick] = np.column_stack([_short_medcouples(piece) for piece in pieces])
    for i in np.flatnonzero(~quick & np.isfinite(ordered[:, -1])):
        row = ordered[i]
        median = (row[(n - 1) // 2] + row[n // 2]) / 2
        values[i] = medcouple(row), medcouple(row[row < median]), medcouple(row[row > median])
    return values * [1, -1, 1]


def brys_hubert_struyf(sample: Batch) -> FloatArray:
    """Columns: the quadratic form in the three medcouples, a skewness score, a tail score."""
    gaps = math.sqrt(sample.nobs) * (medcouples(sample) - _MEAN)
    return np.column_stack(
        [
            np.einsum("mi,ij,mj->m", gaps, _PRECISION, gaps),
            gaps[:, 0] / math.sqrt(_COVARIANCE[0, 0]),
            (gaps[:, 1] + gaps[:, 2]) / math.sqrt(_COVARIANCE[1:, 1:].sum()),
        ]
    )


def brys_bonett_seier(sample: Batch) -> FloatArray:
    """Columns: minus the log of the smaller p-value, a skewness score, a tail score."""
    form, skewness, _ = brys_hubert_struyf(sample).T
    tails, root = bonett_seier(sample), np.sqrt(form)
    # The chi-square(3) tail in closed form, whose log does not underflow.
    log_mclr = np.log(special.erfcx(root / math.sqrt(2)) + root * math.sqrt(2 / math.pi)) - form / 2
    log_geary = math.log(2) + special.log_ndtr(-np.abs(tails))
    return np.column_stack([-np.minimum(log_mclr, log_geary), skewness, tails])
