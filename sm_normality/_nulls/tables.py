"""The table null: p-values from stored quantiles, made by tools/make_tables.py."""

import json
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from .._notes import Kind, Note
from .._statistics.batch import Batch
from .._typing import FloatArray
from .base import Null, StandIn
from .laws import NullLaw
from .statistic import Statistic

TABULATED = ("msp", "jb", "msp_jb", "ad", "cvm", "ks")
MIN_NOBS, MAX_NOBS = 10, 10_000
# The stored quantiles go ten times further, but only msp_jb's ingredients are read there.
SMALLEST_PVALUE, LARGEST_PVALUE = 1e-4, 0.9999
_BOUND = Kind(
    "bound",
    "The statistic is beyond the table's range, so {bound} is a bound on the p-value. "
    '"{name}_mc" with more replicates can go further.',
)


@cache
def _tables() -> dict[str, Any]:
    return json.loads(resources.files(__package__).joinpath("tables.json").read_text())


@lru_cache(maxsize=256)
def _curve(name: str, nobs: int) -> tuple[FloatArray, FloatArray]:
    """Increasing log quantiles, and the logits of their upper-tail probabilities."""
    tables = _tables()
    fit = tables["fits"][name]
    power, *ends = np.array([nobs, *tables["nobs"][::-1]]) ** fit["exponent"]
    position = np.interp(power, ends, (-1, 1))
    log_quantiles = chebyshev.chebval(position, np.array(fit["coefficients"]))
    return np.sort(log_quantiles), np.array(tables["logits"])


@dataclass(frozen=True)
class TableLaw(NullLaw):
    """One statistic's null distribution at one sample size."""

    name: str
    nobs: int
    label = "Table (i.i.d.)"
    bounds = SMALLEST_PVALUE, LARGEST_PVALUE
    in_words = "a simulated table of its distribution"

    def unclipped_pvalue(self, statistic: FloatArray) -> FloatArray:
        """The p-value over the whole stored range."""
        logs = np.log(np.maximum(statistic, 1e-300))
        return special.expit(np.interp(logs, *_curve(self.name, self.nobs)))

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        return self.unclipped_pvalue(statistic).clip(*self.bounds)

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        log_quantiles, logits = _curve(self.name, self.nobs)
        logs = np.interp(-special.logit(alpha), -logits, log_quantiles)
        return np.where(alpha < SMALLEST_PVALUE, np.inf, np.exp(logs))


TABLE_BANDS = StandIn("mc", "i.i.d. table")


class TableNull(Null):
    name = "table"
    reps = 0
    min_nobs = MIN_NOBS
    floor = SMALLEST_PVALUE

    def accepts(self, statistic: Statistic) -> bool:
        return super().accepts(statistic) and statistic.traits.tabulated is not None

    def max_nobs(self, statistic: Statistic) -> float:
        return MAX_NOBS

    def law(self, statistic: Statistic, batch: Batch) -> TableLaw:
        return TableLaw(statistic.name, batch.nobs)

    def value(self, statistic: Statistic, batch: Batch) -> FloatArray:
        assert statistic.traits.tabulated is not None
        return statistic.traits.tabulated(batch)

    def bound_notes(self, statistic: Statistic, pvalue: float) -> list[Note]:
        is_bound = pvalue in TableLaw.bounds
        return [_BOUND(bound=f"{pvalue:g}", name=statistic.name)] if is_bound else []

    def stand_in(self, statistic: Statistic) -> StandIn:
        return TABLE_BANDS
