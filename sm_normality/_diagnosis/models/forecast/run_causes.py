"""A forecast whose errors follow earlier ones, though those were known when it was made."""

from __future__ import annotations

import math
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd

from ...._code.expressions import Code, NoCode, short
from ...._typing import FloatArray
from .recalibration import Written
from .regions import region_of
from .searched import ForecastCause, ForecastFault, Searched

# The weight of the last error in a mean of recent ones, as in RiskMetrics.
_RECENT = 0.06
# Runs show in the rows whose recent errors were above this quantile of them.
_AFTER_THE_LARGEST = 0.8


class InRuns(ForecastCause):
    """In the `part` of the scan that is "bias" or "spread"."""

    part: ClassVar[str]
    is_in_order = True

    def find_all(self, searched: Searched, level: float) -> list[ForecastFault]:
        own = (each for each in searched.scanned if each.aspect is None and each.part == self.part)
        return [self.of(each.pvalue, searched) for each in own]

    def of(self, pvalue: float, searched: Searched) -> ForecastFault:
        raise NotImplementedError


def _evidence_of(terms: FloatArray, earlier: FloatArray) -> tuple[float, float]:
    """Their correlation; and the fall in BIC from a regression of the first on the second."""
    correlation = float(np.nan_to_num(np.corrcoef(terms, earlier)[0, 1]))
    return correlation, -len(terms) * math.log1p(-(correlation**2)) - math.log(len(terms))


class RunsOfBreaches(InRuns):
    name, words, part = "volatility_clustering", "breaches that come in runs", "spread"
    is_in_spread = True
    advice = "let its quantiles follow the recent volatility, as a GARCH's do"

    def of(self, pvalue: float, searched: Searched) -> ForecastFault:
        results, sizes = searched.results, _sizes(searched.terms)
        recent = pd.Series(sizes).ewm(alpha=_RECENT).mean().shift(results.horizon).fillna(0)
        correlation, evidence = _evidence_of(sizes, recent.to_numpy())
        rows = (recent > recent.quantile(_AFTER_THE_LARGEST)).to_numpy()
        return ForecastFault(
            self,
            "the forecast's breaches come in runs",
            size=correlation,
            evidence=evidence,
            pvalue=pvalue,
            step=partial(self._step, searched),
            region=region_of(results, rows, "after its largest recent errors"),
        )

    def _step(self, searched: Searched) -> tuple[str, Written]:
        recalibration, lag = searched.recalibration, searched.results.horizon
        if not recalibration.can_scale:
            raise NoCode
        sizes = recalibration.sizes()
        recent = Code("sizes", sizes.run).ewm(alpha=_RECENT).mean().shift(lag)
        relative = (recent / short(sizes.run().mean())).fillna(1).to_numpy()
        rest = recalibration.estimate(
            searched.every_row, shifts=False, scales=True, factor=relative.run()
        )
        written = recalibration.written(None, short(rest.factor) * relative, sizes=sizes)
        return "scale its spread by the size of its recent errors", written


def _sizes(terms: dict[str, FloatArray]) -> FloatArray:
    """The terms of the spread; or of a lone quantile, those that are large at its breaches."""
    if "spread" in terms:
        return terms["spread"]
    return -terms["bias"] if np.median(terms["bias"]) > 0 else terms["bias"]


class RunsOnOneSide(InRuns):
    name, words, part = "serial_correlation", "errors that earlier ones predict", "bias"

    def of(self, pvalue: float, searched: Searched) -> ForecastFault:
        terms, lag = searched.terms["bias"], searched.results.horizon
        _, evidence = _evidence_of(terms, pd.Series(terms).shift(lag).fillna(0).to_numpy())
        # Scores that are known only to an interval would understate it.
        correlation = float(searched.recalibration.errors().run().autocorr(lag))
        return ForecastFault(
            self,
            f"the forecast's errors have an autocorrelation of {correlation:.2f} at lag {lag}",
            size=correlation,
            evidence=evidence,
            detail=f"earlier ones predict {correlation**2:.0%} of their variance",
            pvalue=pvalue,
            step=partial(self._step, searched),
        )

    def _step(self, searched: Searched) -> tuple[str, Written]:
        recalibration, lag = searched.recalibration, searched.results.horizon
        errors = recalibration.errors()
        shift = short(errors.run().autocorr(lag), 2) * errors.shift(lag).fillna(0).to_numpy()
        rest = recalibration.estimate(
            searched.every_row, shifts=False, scales=True, shift=shift.run()
        )
        written = recalibration.written(
            shift, short(rest.factor) if recalibration.can_scale else None
        )
        return "shift it by a share of its last known error", written
