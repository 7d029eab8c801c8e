"""One forecast's search, and what its causes have in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...._calibration.result import CalibrationResults
from ...._code.expressions import NoCode
from ...._inputs.order import tells_time
from ...cause import Cause
from ..cause import Found
from .aspects import Aspect, of_columns, of_time
from .exog import Exog
from .recalibration import Written, recalibration_of
from .regions import ForecastRegion
from .scan import scan, terms_of

# A mean that is so many of its deviations from zero is clearly off.
CLEAR = 2.0


class Searched:
    """One forecast's aspects, and the scan along them."""

    def __init__(
        self, results: CalibrationResults, exog: Exog | None, reps: int, seed: int
    ) -> None:
        evidence, kept = results._evidence, results._evidence.forecast
        assert kept is not None
        self.results, self.kept, self.recalibration = results, kept, recalibration_of(results)
        self.terms, self.every_row = terms_of(results), np.ones(results.nobs, bool)
        self.is_dated = tells_time(evidence.index)
        # Whether the order of its rows is known to be time.
        self.is_time = self.is_dated or kept.is_path or results.horizon != 1
        # What a step's code names, and the user must first give the forecast's own rows.
        self.unaligned = [] if kept.among_observed.is_same(kept.among_forecasts) else ["'y'"]
        if exog is not None and not (exog.is_aligned or exog.has_labels):
            self.unaligned.append("'X'")
        columns, self.notes = ([], []) if exog is None else of_columns(exog, kept.y)
        in_order = [] if kept.timing is None else list(of_time(evidence.index, kept))
        # Of aspects that split the rows alike, the first is named.
        others = [*columns, *self.recalibration.aspects()]
        ordered = [*in_order, *others] if self.is_time else [*others, *in_order]
        aspects = [each for each in ordered if each.can_be_searched]
        self.scanned = scan(results, self.terms, aspects, reps, seed)

    def is_clear(self, aspect: Aspect, part: str, level: float) -> bool:
        return any(
            s.aspect is aspect and s.part == part and s.pvalue <= level for s in self.scanned
        )


def _no_step() -> tuple[str, Written]:
    raise NoCode


@dataclass(frozen=True, eq=False, kw_only=True)
class ForecastFault(Found):
    cause: ForecastCause = field(kw_only=False)
    pvalue: float
    # Gives its action and its code, or raises NoCode.
    step: Callable[[], tuple[str, Written]] = _no_step
    # Where it is worst, unless all rows share it; and what to plot the scores against.
    region: ForecastRegion | None = None
    aspect: Aspect | None = None


class ForecastCause(Cause):
    # Whether the test itself is its evidence, and not the search.
    is_overall: ClassVar[bool] = False
    # Its step, where no code can be written.
    advice: ClassVar[str] = "change the model that makes the forecasts"

    def find_all(self, searched: Searched, level: float) -> list[ForecastFault]:
        """Each of its forms. A finding with a p-value up to `level` is clear."""
        raise NotImplementedError
