"""What each simulated null draws."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._inputs.sample import standardise
from .._sieve.autoregression import GaussianPaths, refitted_residuals
from .._sieve.fit import SieveFit
from .._statistics.batch import Batch
from .._statistics.families import Family, make_batch
from .._typing import FloatArray


@dataclass(frozen=True)
class Sampler:
    """Draws batches of `nobs` values under a null, from the random stream `stream` of a seed."""

    draw: Callable[[np.random.Generator, int], Batch]
    nobs: int
    stream: int = 0


def tested_values(values: FloatArray, sieve: SieveFit | None, target: str) -> FloatArray:
    """The values that the statistic is computed on, in the units of the data."""
    if sieve is None or target == "marginal":
        return values
    z, _, scale = standardise(values)
    return scale * refitted_residuals(z[None], sieve.order)[0]


def observed_batch(values: FloatArray, family: Family | None) -> Batch:
    """The tested values as a batch of one row."""
    return make_batch((standardise(values)[0] if family is None else values)[None], family)


def _own_stream(values: FloatArray) -> int:
    """
    A stream number from where the series turns, which no change of units alters.

    Different series tested with one seed then have independent simulation errors, while
    each result still depends on its own series and the seed alone.
    """
    rises = values[1:65] > values[:-1][:64]
    return zlib.crc32(np.packbits(rises[1:] != rises[:-1]).tobytes())


def make_sampler(
    null: str, values: FloatArray, family: Family | None, sieve: SieveFit | None, target: str
) -> Sampler:
    """The sampler of a simulated null for the series `values`."""
    n = len(values)
    if sieve is not None:
        paths = GaussianPaths(sieve.params, n)

        def draw(rng: np.random.Generator, size: int) -> Batch:
            x = paths(rng, size)
            return Batch(x if target == "marginal" else refitted_residuals(x, sieve.order))

        return Sampler(draw, n, _own_stream(values))
    if null == "semiparametric":
        return _semiparametric_sampler(values, family)
    if family is None:
        return Sampler(lambda rng, size: Batch(rng.standard_normal((size, n))), n)
    params = [column[0, 0] for column in family.fit(values[None])]
    if "loc" in family.estimated:
        params[-2] = 0.0  # A large level would only cost digits.

    def draw_family(rng: np.random.Generator, size: int) -> Batch:
        return make_batch(family.dist.rvs(*params, size=(size, n), random_state=rng), family)

    return Sampler(draw_family, n, _own_stream(values))


def _semiparametric_sampler(values: FloatArray, family: Family | None) -> Sampler:
    """Resamples the data, each value with the fitted probability of the cell around it."""
    ordered = np.sort(standardise(values)[0] if family is None else values)
    scores = ordered[:-1] / 2 + ordered[1:] / 2
    if family is not None:
        scores = family.normal_scores(scores[None], family.fit(values[None]))[0]
    edges = special.ndtr(scores)

    def draw(rng: np.random.Generator, size: int) -> Batch:
        return make_batch(ordered[edges.searchsorted(rng.random((size, len(values))))], family)

    return Sampler(draw, len(values), _own_stream(values))
