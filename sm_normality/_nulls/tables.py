"""The table null: p-values from stored quantiles, made by tools/make_tables.py."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from .._storage import Stored
from .._typing import FloatArray

TABULATED = ("msp", "jb", "msp_jb", "ad", "cvm", "ks")
MIN_NOBS, MAX_NOBS = 10, 10_000
# The stored quantiles go ten times further, but only msp_jb's ingredients are read there.
SMALLEST_PVALUE, LARGEST_PVALUE = 1e-4, 0.9999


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
class TableLaw(Stored):
    """One statistic's null distribution at one sample size."""

    name: str
    nobs: int
    label = "Table (i.i.d.)"

    def unclipped_pvalue(self, statistic: FloatArray) -> FloatArray:
        """The p-value over the whole stored range."""
        logs = np.log(np.maximum(statistic, 1e-300))
        return special.expit(np.interp(logs, *_curve(self.name, self.nobs)))

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        return self.unclipped_pvalue(statistic).clip(SMALLEST_PVALUE, LARGEST_PVALUE)

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        log_quantiles, logits = _curve(self.name, self.nobs)
        logs = np.interp(-special.logit(alpha), -logits, log_quantiles)
        return np.where(alpha < SMALLEST_PVALUE, np.inf, np.exp(logs))
