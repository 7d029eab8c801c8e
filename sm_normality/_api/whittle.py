"""The public estimate of the memory parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._inputs.arguments import check_integer, check_missing
from .._inputs.sample import clean, standardise
from .._models.columns import single_column
from .._notes import Kind, subject, warn_of
from .._statistics.memory import automatic_bandwidth, whittle_memory
from .._storage import Stored

# Just inside the stationary range; and the length that gives five low frequencies.
_BOUND, _MIN_NOBS = 0.499, 30
_AT_BOUND = Kind(
    "at_bound", "The estimate is at its bound, so se does not apply. The series may {cause}."
)


@dataclass(frozen=True)
class LocalWhittleResults(Stored):
    """
    An estimate of the memory parameter; it unpacks as ``(d, se)``.

    Attributes
    ----------
    d : float
        0 for short memory, up to 0.499 for long memory, negative for antipersistence.
    se : float
        Its asymptotic standard error, ``1 / (2 * sqrt(bandwidth))``.
    bandwidth : int
        Number of frequencies used.
    nobs : int
        Number of observations.
    notes : tuple of str
        Remarks, such as that the estimate is at a bound.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> d, se = smn.local_whittle(sm.datasets.nile.load().data.volume, bandwidth=25)
    >>> se
    0.1
    """

    d: float
    se: float
    bandwidth: int
    nobs: int
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[float]:
        return iter((self.d, self.se))


def local_whittle(
    data: Any, bandwidth: int | None = None, *, missing: str = "drop"
) -> LocalWhittleResults:
    r"""
    Estimate the memory parameter d of a stationary series.

    Parameters
    ----------
    data : array_like or fitted model
        One series of at least 30 observations.
    bandwidth : int, optional
        Number of low frequencies to use. By default Psaradakis and Vávra's plug-in choice,
        kept between ``n**0.5`` and ``n**0.8``.
    missing : {"drop", "raise"}, default "drop"
        What to do with missing values inside the series.

    Returns
    -------
    LocalWhittleResults
        The estimate and its standard error.

    Notes
    -----
    Minimises :math:`\log\sum_j\omega_j^{2d}I_j-2d\,\overline{\log\omega}` over
    :math:`|d|\le0.499`, for the periodogram I. Strong short-memory autocorrelation biases
    it upwards.

    References
    ----------
    Psaradakis and Vávra (2017), section 5.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> round(smn.local_whittle(sm.datasets.nile.load().data.volume, bandwidth=25).d, 1)
    0.4
    """
    sample, notes = clean(single_column(data), check_missing(missing))
    nobs = len(sample.values)
    if nobs < _MIN_NOBS:
        raise ValueError(
            f"{subject(sample.name)} is too short: it has {nobs} observation(s), and local_whittle "
            f"needs at least {_MIN_NOBS}. Use a longer series."
        )
    z = standardise(sample.values)[0]
    if bandwidth is None:
        bandwidth = automatic_bandwidth(z)
    bandwidth = check_integer("bandwidth", bandwidth, 2, (nobs - 1) // 2)
    d = whittle_memory(z, bandwidth, (-_BOUND, _BOUND))
    if abs(d) == _BOUND:
        cause = "not be stationary" if d > 0 else "have been differenced too often"
        notes.append(_AT_BOUND(cause=cause))
    warn_of(notes)
    texts = tuple(map(str, notes))
    return LocalWhittleResults(d, 0.5 / math.sqrt(bandwidth), bandwidth, nobs, texts)
