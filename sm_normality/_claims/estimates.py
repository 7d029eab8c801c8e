"""
The error of estimation that all the forecasts of one regression share.

The error of the forecast for row i is e_i - x_i'(b - beta). Over the variance of e, the second term
has the covariance H = X (X0'X0)^-1 X', where X0 are the regressors of the fit and X the new ones.
It is small where the new rows are like the old, and outweighs e where they extrapolate.

A prediction keeps only the diagonal of H, the leverages h. With one regressor that is enough, since
h is then a + b (mean - c)^2, and H[i, j] is a + b (mean_i - c)(mean_j - c). With more, the variance
of the mean error lies between about min(h) and mean(sqrt(h))^2, and is estimated from h's spread.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from .._notes import Kind
from .._typing import FloatArray, IntArray

# Relative differences below this are rounding error.
_ROUNDING = 1e-7
# Adding less than this share to the variance of a statistic moves its size by under a point.
_NEGLIGIBLE = 0.1
# The leverages of rows like the fit's seldom have so many times their usual variance.
_SHIFTED = 2
FITTED_AWAY = (
    "If its parameters were estimated on the same rows, bias and spread are partly fitted away, "
    "and the p-value is too high."
)
IN_SAMPLE = Kind(
    "in_sample", f"These predictions are of rows that the model was given. {FITTED_AWAY}"
)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Those behind a regression's forecasts. Variances are over that of each row's own error."""

    leverages: FloatArray
    # The degrees of freedom of the scale; infinite if it was fixed.
    df: float
    # A root of H, with a row for each forecast, if that is known.
    loadings: FloatArray | None = None
    # How many times the leverages are those of unweighted least squares, if they show that.
    leverage_ratio: float | None = None

    def take(self, rows: IntArray) -> Estimates:
        loadings = None if self.loadings is None else self.loadings[rows]
        return replace(self, leverages=self.leverages[rows], loadings=loadings)

    @property
    def common(self) -> float:
        """The variance of the error that all rows have: that of the most central among them."""
        return float(np.nanmin(self.leverages))

    def correlations(self) -> FloatArray | None:
        """Of each row's error with each shared one; None if `common` is all that matters."""
        h = self.leverages
        loadings = self._estimated_loadings() if self.loadings is None else self.loadings
        if loadings is None:
            return None
        on_mean = (np.sum(loadings.mean(axis=0) ** 2) - self.common) / (1 / len(h) + self.common)
        on_spread = (h.mean() - self.common) ** 2 / (1 / len(h) + 1 / self.df)
        is_negligible = max(on_mean, on_spread) < _NEGLIGIBLE
        return None if is_negligible else loadings / np.sqrt(1 + h)[:, None]

    def _chi_squared_moments(self) -> tuple[float, float]:
        """The mean and variance of n h - 1, from its quartiles, which odd rows do not move."""
        low, middle, high = np.quantile(self.leverages * self.df, [0.25, 0.5, 0.75])
        return max(middle - 1, 1), ((high - low) / (2 * stats.norm.ppf(0.75))) ** 2

    @property
    def dispersion(self) -> float:
        """The variance of n h - 1 over that which rows like the fit's give it: a chi-squared's."""
        mean, variance = self._chi_squared_moments()
        return variance / (2 * mean)

    def _estimated_loadings(self) -> FloatArray | None:
        """
        On one shared error, if the new rows have clearly moved away from the old.

        For p normal regressors that have moved by d, n h - 1 is a noncentral chi-squared with the
        mean p + d^2 and the variance 2 p + 4 d^2.
        """
        if np.isinf(self.df) or self.dispersion < _SHIFTED:
            return None
        mean, variance = self._chi_squared_moments()
        roots, shared = np.sqrt(self.leverages), (1 + variance / 2 - mean) / self.df
        return roots[:, None] * min(np.sqrt(shared) / roots.mean(), 1)


def loadings_on_a_line(means: FloatArray, variances: FloatArray) -> FloatArray | None:
    """A root of the covariance of fitted means with these variances, if one regressor varies."""
    is_known = np.isfinite(means + variances)
    if len(np.unique(means[is_known])) <= 3:  # A parabola goes through any three points.
        return None
    x = (means - means[is_known].mean()) / means[is_known].std()
    b, slope, level = parabola = np.polyfit(x[is_known], variances[is_known], 2)
    misfit = np.abs(np.polyval(parabola, x) - variances)[is_known].max()
    if misfit > _ROUNDING * np.nanmax(variances) or b <= 0:
        return None
    centre = -slope / (2 * b)
    least = max(level - b * centre**2, 0)
    return np.column_stack([np.full(len(x), np.sqrt(least)), np.sqrt(b) * (x - centre)])
