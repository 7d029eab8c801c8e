"""The distribution that a volatility model claims for its standardised errors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...._claims.forms import Columns, Naming
from ...._claims.located import Located, located
from ...._claims.outline import USUAL_LEVELS, QuantileOutline
from ...._statistics.families import scores_from_log_tails
from ...._statistics.scores import points
from ...._typing import FloatArray

# A density's exponent that is smaller leaves it unchanged.
_NEGLIGIBLE = 1e-100


@dataclass(frozen=True, eq=False)
class ArchErrors:
    """One of arch's distributions, and its shape parameters."""

    law: Any
    shape: FloatArray

    @property
    def is_normal(self) -> bool:
        return type(self.law).__name__ == "Normal"

    def quantiles(self, shares: FloatArray) -> FloatArray:
        reach, height = self._flat_top()
        flat = (shares - 0.5) / height
        return np.where(np.abs(flat) < reach, flat, self.law.ppf(shares, self.shape))

    def scores(self, values: FloatArray) -> FloatArray:
        """Phi^-1(F(value)), from the nearer tail."""
        kind, lower = type(self.law).__name__, self._cdf(values, self.shape)
        # arch has no survival functions, so the upper tail is the lower one of the mirror image.
        if kind in ("StudentsT", "GeneralizedError", "SkewStudent"):
            upper = self._cdf(
                -values, self.shape * [1, -1] if kind == "SkewStudent" else self.shape
            )
        else:
            upper = 1 - lower
        return scores_from_log_tails(*np.log(np.maximum([lower, upper], 1e-300)))

    def _cdf(self, values: FloatArray, shape: FloatArray) -> FloatArray:
        reach, height = self._flat_top()
        return np.where(np.abs(values) < reach, 0.5 + height * values, self.law.cdf(values, shape))

    def _flat_top(self) -> tuple[float, float]:
        """
        How far from zero a generalised error density is flat, and its height there.

        With a large exponent that is far, and the library's functions underflow within it.
        """
        if type(self.law).__name__ != "GeneralizedError":
            return 0.0, 1.0
        exponent = float(self.shape[0])
        scale = np.exp((special.gammaln(1 / exponent) - special.gammaln(3 / exponent)) / 2)
        height = 0.5 / (scale * special.gamma(1 + 1 / exponent))
        return scale * _NEGLIGIBLE ** (1 / exponent), height


def errors_of(results: Any) -> ArchErrors:
    params, law = np.asarray(results.params), results.model.distribution
    return ArchErrors(law, params[len(params) - law.num_params :])


@dataclass(frozen=True, eq=False)
class ScaledErrors(Columns):
    """A forecast that is a mean plus a deviation times these errors: its two columns."""

    errors: ArchErrors

    @property
    def words(self) -> str:
        return f"{self.errors.law.name} distributions"

    def outline(self, nobs: int) -> QuantileOutline:
        mean, deviation = self.values.T[:, :, None]
        return QuantileOutline(mean + deviation * self.errors.quantiles(USUAL_LEVELS), USUAL_LEVELS)

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        mean, deviation = self.values.T
        naming.check_spread(deviation > 0)
        return located(points(self.errors.scores((y - mean) / deviation)))
