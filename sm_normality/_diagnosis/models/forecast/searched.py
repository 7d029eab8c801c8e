"""One forecast's search, and what its causes have in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...._calibration.result import CalibrationResults
from ...._claims.outline import QuantileOutline
from ...._code.expressions import NoCode
from ...._inputs.order import tells_time
from ...cause import Cause
from ..cause import Found
from .aspects import Aspect, of_columns, of_time
from .exog import Exog
from .of_quantiles import OfQuantiles
from .recalibration import OfLaw, Recalibration, Written
from .regions import ForecastRegion
from .scan import scan
from .terms import terms_of

# A mean that is so many of its deviations from zero is clearly off.
CLEAR = 2.0


class Searched:
    """One forecast's aspects, and the scan along them."""

    def __init__(
        self, results: CalibrationResults, exog: Exog | None, reps: int, seed: int
    ) -> None:
        evidence, kept = results._evidence, results._evidence.forecast
        assert kept is not None
        self.results, self.kept, self.recalibration = results, kept, _recalibration_of(results)
        terms, self.rows = terms_of(results), self.recalibration.rows
        self.terms, self.every_row = terms.observed, np.ones(results.nobs, bool)
        self.is_dated = tells_time(evidence.index)
        # Whether the order of its rows is known to be time.
        self.is_time = self.is_dated or kept.is_path or results.horizon != 1
        self.exog = exog
        columns, self.notes = ([], []) if exog is None else of_columns(exog, kept.y, self.rows)
        in_order = [] if kept.timing is None else list(of_time(evidence.index, kept, self.rows))
        # Of aspects that split the rows alike, the first is named.
        others = [*columns, *self.recalibration.aspects()]
        ordered = [*in_order, *others] if self.is_time else [*others, *in_order]
        aspects = [each for each in ordered if each.can_be_searched]
        self.scanned = scan(results, terms, aspects, reps, seed)

    def of_names(self, aspect: Aspect | None) -> str:
        """What the user must know to paste a step along this aspect."""
        exog = self.exog if aspect and aspect.is_of_exog else None
        of_rows = self.rows.instruction(
            "the forecast, 'y' and 'X'" if exog else "the forecast and 'y'"
        )
        if exog and not (of_rows or exog.is_aligned or exog.has_labels):
            of_rows = "Give 'X' a row for each of those of 'y'."
        return f"{self.recalibration.names} {of_rows}".strip()

    def is_clear(self, aspect: Aspect, part: str, level: float) -> bool:
        return any(
            s.aspect is aspect and s.part == part and s.pvalue <= level for s in self.scanned
        )


def _recalibration_of(results: CalibrationResults) -> Recalibration:
    assert results._evidence.forecast is not None
    outline = results._evidence.forecast.outline
    if isinstance(outline, QuantileOutline):
        return OfQuantiles(results, outline)
    return Recalibration(results) if outline is None else OfLaw(results, outline)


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
