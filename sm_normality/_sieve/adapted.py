"""
A series with the sieve that it needs, and the fit of chosen lags to several at once.

Chosen lags are fitted by least squares, as in `lagged`. Burg's estimator needs consecutive lags of
an unbroken series, so here an explosive fit is damped: a[k] becomes a[k] r^k,
for an r just below 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from statsmodels.tsa.ar_model import AutoReg

from .._inputs.sample import Sample, standardise
from .._inputs.timing import Timing
from .._notes import Kind, Note
from .._statistics.batch import row_dot
from .._typing import FloatArray
from . import lagged
from .batched import are_stationary
from .estimation import SieveSettings, uses_statsmodels
from .fit import SieveFit
from .lagged import Lags
from .paths import LagRegression, Paths, places_of
from .persistence import series_reversion
from .waves import Wave

_DAMPED = Kind(
    "damped", "The least-squares autoregression was explosive, so its roots were damped."
)
_ONLY_OLS = Kind(
    "only_ols",
    "Least squares was used: {estimator} cannot allow for gaps, units or seasons.",
    of_rows="Least squares was used: {estimator} cannot allow for gaps, groups or repeats.",
)


@dataclass(frozen=True)
class Ordered:
    """A sample in time order, its standardised values and their timing."""

    sample: Sample
    z: FloatArray
    timing: Timing


@dataclass(frozen=True)
class Adapted(Ordered):
    """An ordered sample with its sieve, and what was found in it."""

    sieve: SieveFit
    notes: list[Note] = field(default_factory=list)
    periods: tuple[int, ...] = ()
    waves: tuple[Wave, ...] = ()
    # Whether it is so smooth that its coefficients sum to 1 whatever its memory is.
    is_filtered: bool = False

    @property
    def mean_reversion(self) -> float:
        """n (1 - sum of the coefficients), which is small near a unit root."""
        if self.is_filtered or not self.sieve.order:
            return math.inf
        return float(series_reversion(self.z, self.sieve.params))

    @cached_property
    def least_squares(self) -> FloatArray:
        """The coefficients of the sieve's lags, whatever its estimator."""
        timing, lags = self.timing, self.sieve.lags
        return lagged.regress(timing.spread(self.z)[None], timing.complete(lags), lags)[0]


def paths_of(series: Sequence[Ordered]) -> Paths:
    return Paths.of([each.z for each in series], [each.timing for each in series])


def fit_lags(
    settings: SieveSettings, series: Sequence[Ordered], paths: Paths, lags: Sequence[Lags], ic: str
) -> list[tuple[SieveFit, list[Note]]]:
    """The stationary fit of each series on its own lags, which `ic` chose; and its notes."""
    params, sigmas = np.zeros((len(series), max(map(max, lags)))), np.empty(len(series))
    for own, rows in places_of(lags).items():
        part = paths.take(rows)
        used = part.complete(own)
        fit = LagRegression(part, own, used)
        found = fit.params()
        for place, each in enumerate(series[row] for row in rows):
            if each.timing.is_unbroken and uses_statsmodels(settings, len(each.z), len(own)):
                found[place] = AutoReg(each.z, list(own), trend="n").fit().params
        errors = fit.residuals(found)
        sigmas[rows] = np.sqrt(row_dot(errors, errors) / np.count_nonzero(used, axis=1))
        params[np.ix_(rows, np.array(own) - 1)] = found
    fits, is_stationary = [], are_stationary(params)
    for row, (each, own) in enumerate(zip(series, lags, strict=True)):
        raw, values = params[row, : max(own)].copy(), each.sample.values
        stationary = raw if is_stationary[row] else lagged.damped(raw, len(values))
        notes = [] if stationary is raw else [_DAMPED()]
        if settings.estimator != "ols":
            notes.append(_ONLY_OLS(estimator=settings.estimator))
        _, mean, scale = standardise(values)
        how = "ols", None if settings.order else ic
        sigma = scale * float(sigmas[row])
        fits.append((SieveFit(stationary, mean, sigma, *how, values, own, each.timing), notes))
    return fits
