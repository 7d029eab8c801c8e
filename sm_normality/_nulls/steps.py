"""The observation steps."""

from dataclasses import dataclass
from functools import cached_property

from .._inputs.sample import standardise
from .._inputs.timing import Timing
from .._notes import Kind, Note
from .._sieve import lagged
from .._sieve.autoregression import refitted_residuals
from .._typing import FloatArray, IntArray
from .simulation import Step

KEPT_GAPS = Kind(
    "kept_gaps",
    "{gaps:,} missing or omitted period(s) were kept in place as gaps{where}.",
    of_rows="{gaps:,} missing or omitted row(s) were kept in place as gaps{where}.",
    clause="the gaps left by missing or omitted observations ({gaps:,} in all)",
)


class _Residuals(Step):
    def observe(self, values: FloatArray) -> FloatArray:
        z, _, scale = standardise(values)
        return scale * self.apply(z[None])[0]


@dataclass(frozen=True)
class Innovations(_Residuals):
    """Takes the residuals of an autoregression refitted to each row."""

    order: int

    def apply(self, paths: FloatArray) -> FloatArray:
        return refitted_residuals(paths, self.order)

    def rows(self, rows: IntArray) -> IntArray:
        return rows[self.order :]


@dataclass(frozen=True, eq=False)
class Gaps(Step):
    """Keeps the periods that were observed."""

    positions: IntArray
    # False where the gaps are the rows that hold a value, which another step tells.
    is_told: bool = True

    @property
    def note(self) -> Note | None:
        if not self.is_told:
            return None
        gaps = int(self.positions[-1]) + 1 - len(self.positions)
        return KEPT_GAPS(gaps=gaps, where=", in the fit and in each replicate")

    def apply(self, paths: FloatArray) -> FloatArray:
        return paths.take(self.positions, axis=1)


@dataclass(frozen=True, eq=False)
class LaggedInnovations(_Residuals):
    """Takes residuals where all the lags are present: of `params`, or else of a refit."""

    timing: Timing
    lags: tuple[int, ...]
    params: FloatArray | None = None

    @cached_property
    def _rows(self) -> IntArray:
        return self.timing.complete(self.lags)

    def apply(self, paths: FloatArray) -> FloatArray:
        centred = self.timing.spread(paths - paths.mean(axis=1, keepdims=True))
        return lagged.residuals(centred, self._rows, self.lags, self.params)

    def rows(self, rows: IntArray) -> IntArray:
        return rows[self.timing.positions.searchsorted(self._rows)]
