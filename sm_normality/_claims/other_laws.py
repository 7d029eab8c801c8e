"""The distributions of skpro, and SciPy's newer random variables, as forms of a forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._statistics.cells import Cells
from .._statistics.scores import intervals
from .._typing import FloatArray, IntArray
from .forms import Form, Naming, locate_by_law
from .laws import Law
from .located import Located, located
from .outline import USUAL_LEVELS, QuantileOutline

# The level whose quantile is a law's least value, if it has a pile there; and the least pile.
_LOWEST, _LEAST_PILE = 1e-9, 1e-6


@dataclass(frozen=True, eq=False)
class ForeignLaw(Law):
    """An object that cannot be cut, and so is evaluated in full and read at some of its rows."""

    source: Any
    # None if it has one law for all rows.
    size: int | None
    rows: IntArray | None = None

    def evaluate(self, method: str, values: FloatArray) -> FloatArray:
        """One of the methods of a Law, by name, on all rows."""
        raise NotImplementedError

    def _at(self, method: str, y: Any) -> FloatArray:
        if self.size is None:
            return self.evaluate(method, np.atleast_1d(np.asarray(y, float)))
        rows, values = slice(None) if self.rows is None else self.rows, np.full(self.size, 0.5)
        values[rows] = y
        return self.evaluate(method, values)[rows]

    def cdf(self, y: Any) -> FloatArray:
        return self._at("cdf", y)

    def sf(self, y: Any) -> FloatArray:
        return self._at("sf", y)

    def log_density(self, y: Any) -> FloatArray:
        return self._at("log_probability" if self.is_discrete else "log_density", y)

    def quantile(self, level: float) -> FloatArray:
        return self._at("quantile", level)

    @property
    def may_have_piles(self) -> bool:
        return False


class RandomVariable(ForeignLaw):
    """Such as ``scipy.stats.Normal(mu=..., sigma=...)``."""

    @property
    def is_discrete(self) -> bool:  # type: ignore[override]
        return any(cls.__name__ == "DiscreteDistribution" for cls in type(self.source).__mro__)

    def evaluate(self, method: str, values: FloatArray) -> FloatArray:
        names = {
            "sf": "ccdf",
            "log_density": "logpdf",
            "log_probability": "logpmf",
            "quantile": "icdf",
        }
        if self.is_discrete and method in ("cdf", "sf"):
            values = np.floor(values)  # They interpolate between whole numbers.
        return np.asarray(getattr(self.source, names.get(method, method))(values), float)


@dataclass(frozen=True, eq=False)
class SkproLaw(ForeignLaw):
    is_discrete: bool = False
    # Its survival function is one less its distribution function.
    smallest_tail = 1e-13

    @property
    def may_have_piles(self) -> bool:
        return not self.is_discrete and self.source.get_tag("distr:measuretype") != "continuous"

    def evaluate(self, method: str, values: FloatArray) -> FloatArray:
        names = {
            "sf": "surv",
            "log_density": "log_pdf",
            "log_probability": "log_pmf",
            "quantile": "ppf",
        }
        function = getattr(self.source, names.get(method, method))
        if self.size is None:
            return np.array([function(value) for value in values], float).ravel()
        frame = pd.DataFrame(values, self.source.index, self.source.columns)
        return np.asarray(function(frame), float).ravel()


def skpro_law(source: Any) -> SkproLaw:
    """The law of one column. It is discrete if its values are whole, whatever its tag says."""
    law = SkproLaw(source, source.shape[0] if source.ndim else None)
    if not law.may_have_piles:
        return law
    some = np.concatenate([law.quantile(level) for level in (0.1, 0.5, 0.9, 0.999)])
    return replace(law, is_discrete=not np.nan_to_num(some % 1).any())


@dataclass(frozen=True, eq=False)
class Foreign(Form):
    law: ForeignLaw

    @property
    def words(self) -> str:
        return f"{type(self.law.source).__name__.lstrip('_')} distributions"

    @property
    def length(self) -> int | None:
        return self.law.size if self.law.rows is None else len(self.law.rows)

    def take(self, rows: IntArray) -> Foreign:
        if self.law.size is None:
            return self
        return Foreign(
            replace(self.law, rows=rows if self.law.rows is None else self.law.rows[rows])
        )

    def is_missing(self) -> Any:
        # SciPy makes invalid parameters NaN, so there a deviation of zero would pass for a gap.
        return isinstance(self.law, SkproLaw) and np.isnan(self.law.quantile(0.5))

    def widths(self) -> FloatArray | None:
        if self.law.size is None or self.law.is_discrete:
            return None
        return self.law.quantile(0.75) - self.law.quantile(0.25)

    def centres(self) -> FloatArray:
        return self.law.quantile(0.5)

    def outline(self, nobs: int) -> QuantileOutline:
        quantiles = np.column_stack([self.law.quantile(level) for level in USUAL_LEVELS])
        return QuantileOutline(np.broadcast_to(quantiles, (nobs, len(USUAL_LEVELS))), USUAL_LEVELS)

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        law = self.law
        if law.size is not None and isinstance(law, SkproLaw):
            naming.check_spread(law.quantile(1 - _LOWEST) - law.quantile(_LOWEST) > 0)
        if not law.may_have_piles:
            return locate_by_law(law, y, naming)
        lower, upper = (special.ndtri(law.cdf(at)) for at in (y - 1e-12 * np.abs(y) - 1e-300, y))
        pile = law.cdf(law.quantile(_LOWEST))
        cuts = np.where(pile > _LEAST_PILE, special.ndtri(pile), -np.inf)
        return replace(located(intervals(lower, upper)), cells=Cells(cuts[:, None], cuts))
