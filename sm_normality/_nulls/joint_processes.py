"""The processes that draw several series at once, as (replicates, rows, series)."""

from dataclasses import dataclass

import numpy as np

from .._sieve.vector_flips import SeasonalVectorFlips, VectorFlips
from .._sieve.vector_paths import VectorPaths
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .simulation import Draw


@dataclass(frozen=True, eq=False)
class VectorAutoregressive(Stored):
    """Independent paths of one VAR, of these lengths; without lags, independent rows."""

    params: FloatArray
    root: FloatArray
    spans: IntArray
    # Distances share their estimated covariance, so they follow no law of an i.i.d. sample.
    is_independent = False
    in_words = "simulated from {process}"

    @property
    def nobs(self) -> int:
        return int(self.spans.sum())

    @property
    def label(self) -> str:
        return f"VAR({len(self.params)}) sieve" if len(self.params) else "i.i.d. Monte Carlo"

    def sampler(self) -> Draw:
        if len(self.spans) == 1:
            return VectorPaths(self.params, self.root, self.nobs)
        starts = self.spans.cumsum() - self.spans
        lengths = [
            (
                VectorPaths(self.params, self.root, span),
                starts[self.spans == span, None] + np.arange(span),
            )
            for span in np.unique(self.spans).tolist()
        ]

        def draw(rng: np.random.Generator, size: int) -> FloatArray:
            paths = np.empty((size, self.nobs, len(self.root)))
            for paths_of, places in lengths:
                paths[:, places] = paths_of(rng, size * len(places)).reshape(
                    size, *places.shape, -1
                )
            return paths

        return draw


@dataclass(frozen=True, eq=False)
class VectorSignFlips(Stored):
    """The series' own components, with the same random signs or phases for each."""

    path: FloatArray
    period: int | None
    label = "sign flips"
    is_independent = False
    in_words = (
        "made by splitting the data into waves of different frequencies and giving those random"
        " signs or phases (a randomisation test)"
    )

    @property
    def nobs(self) -> int:
        return len(self.path)

    def sampler(self) -> Draw:
        return (
            SeasonalVectorFlips(self.path, self.period) if self.period else VectorFlips(self.path)
        )
