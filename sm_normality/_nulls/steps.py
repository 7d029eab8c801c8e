"""The observation steps."""

from __future__ import annotations

from dataclasses import dataclass

from .._inputs.sample import standardise
from .._sieve.autoregression import refitted_residuals
from .._typing import FloatArray
from .simulation import Step


@dataclass(frozen=True)
class Innovations(Step):
    """Takes the residuals of an autoregression refitted to each row."""

    order: int

    @property
    def sentence(self) -> str:
        return f"An AR({self.order}) was refitted to each replicate, and its residuals were tested."

    def apply(self, paths: FloatArray) -> FloatArray:
        return refitted_residuals(paths, self.order)

    def observe(self, values: FloatArray) -> FloatArray:
        z, _, scale = standardise(values)
        return scale * self.apply(z[None])[0]
