"""A batch of samples, with the work that statistics share done once."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import special

from .._typing import FloatArray
from .normal_cdf import LONG_ROW, sorted_normal_cdf

T = TypeVar("T")
# Beyond these scores, 1 - cdf loses its digits and the cdf nears underflow.
_FAR_ABOVE, _FAR_BELOW = 5, -30


def batch_rows(nobs: int) -> int:
    """Number of samples of length `nobs` that make one batch."""
    # 32,768 values and their temporaries stay in the processor's cache. For long samples the
    # sort dominates instead, and larger batches make threads wait less often for the GIL.
    return max(1, (32_768 if nobs < LONG_ROW else 131_072) // nobs)


class Once(Generic[T]):
    """Like ``cached_property``, whose class-wide lock stalls threads before Python 3.12."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


def row_dot(left: FloatArray, right: FloatArray) -> FloatArray:
    """Inner product of each row; unlike BLAS, its rounding ignores the other rows."""
    return np.einsum("...j,...j->...", left, right)


class Batch:
    """
    Samples of one length, one a row: what a statistic is computed on.

    Each attribute is computed on first use and shared by every statistic, so
    do not change the arrays in place.

    Parameters
    ----------
    values : ndarray of shape (m, n)
        The samples.

    Attributes
    ----------
    nobs : int
        The length n of each sample.

    Examples
    --------
    >>> import numpy as np, sm_normality as smn
    >>> smn.Batch(np.array([[3.0, 1.0, 2.0]])).sorted.round(2)
    array([[-1.22,  0.  ,  1.22]])
    """

    def __init__(self, values: FloatArray) -> None:
        self._values = values
        self.nobs: int = values.shape[1]

    @Once
    def z(self) -> FloatArray:
        """Each row less its mean, over its standard deviation (divisor n)."""
        centred = self._values - self._values.mean(axis=1, keepdims=True)
        centred *= np.sqrt(self.nobs / row_dot(centred, centred))[:, None]
        return centred

    @Once
    def sorted(self) -> FloatArray:
        """Each row of `z` in increasing order."""
        return np.sort(self.z, axis=1)

    @Once
    def cdf(self) -> FloatArray:
        """The fitted distribution function at the ordered values."""
        return sorted_normal_cdf(self._scores)

    @Once
    def skew(self) -> FloatArray:
        """Skewness of each row."""
        return row_dot(self._squares, self.z) / self.nobs

    @Once
    def kurtosis(self) -> FloatArray:
        """Kurtosis of each row; 3 for a normal."""
        return row_dot(self._squares, self._squares) / self.nobs

    @Once
    def _squares(self) -> FloatArray:
        return self.z * self.z

    @Once
    def _scores(self) -> FloatArray:
        """Ordered normal scores of the fitted distribution function."""
        return self.sorted

    @Once
    def _log_tails(self) -> tuple[FloatArray, FloatArray]:
        """Logs of `cdf` and of its complement, accurate however far out a value lies."""
        return _logs_of_tails(self._scores, self.cdf)

    @Once
    def _log_opposite_tails(self) -> FloatArray:
        """The log of each value's lower tail times the upper tail of the value opposite it."""
        products, scores = 1.0 - self.cdf[:, ::-1], self._scores
        products *= self.cdf
        with np.errstate(divide="ignore"):
            np.log(products, out=products)
        if (is_far := (scores[:, -1] > _FAR_ABOVE) | (scores[:, 0] < _FAR_BELOW)).any():
            lower, upper = _logs_of_tails(scores[is_far], self.cdf[is_far])
            products[is_far] = lower + upper[:, ::-1]
        return products

    @Once
    def _fitted_shape(self) -> tuple[FloatArray, ...]:
        """The data standardised by the fitted law, and that law's skewness and kurtosis."""
        return self.z, np.zeros(1), np.full(1, 3.0)


def _logs_of_tails(scores: FloatArray, cdf: FloatArray) -> tuple[FloatArray, FloatArray]:
    with np.errstate(divide="ignore"):
        lower, upper = np.log(cdf), 1.0 - cdf
        np.log(upper, out=upper)
    # log_ndtr costs several times as much, so it only mends the far tails.
    if (scores[:, -1] > _FAR_ABOVE).any():
        upper[scores > _FAR_ABOVE] = special.log_ndtr(-scores[scores > _FAR_ABOVE])
    if (scores[:, 0] < _FAR_BELOW).any():
        lower[scores < _FAR_BELOW] = special.log_ndtr(scores[scores < _FAR_BELOW])
    return lower, upper


def batch_size(batch: Batch) -> int:
    """The number of samples in a batch."""
    return len(batch._values)


def drawn_values(batch: Batch) -> FloatArray:
    """Its rows as they were drawn, for a statistic that tests their mean and variance too."""
    return batch._values


def ordered_scores(batch: Batch) -> FloatArray:
    """The ordered normal scores of each row under its fitted distribution."""
    return batch._scores


def standardised_batch(z: FloatArray) -> Batch:
    """A batch of rows that have mean 0 and variance 1 already."""
    batch = Batch(z)
    batch.__dict__["z"] = z
    return batch


def with_ddof(batch: Batch, ddof: int) -> Batch:
    """The batch with the normal's variance estimated with divisor n - ddof."""
    if ddof == 0:
        return batch
    other = Batch(batch._values)
    other.__dict__["_scores"] = batch.sorted * np.sqrt(1 - ddof / batch.nobs)
    return other
