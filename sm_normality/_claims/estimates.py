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

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from .._notes import Kind, Note
from .._typing import FloatArray, IntArray
from .._warnings import AccuracyWarning

# Relative differences below this are rounding error.
_ROUNDING = 1e-7
# Adding less than this share to the variance of a statistic moves its size by under a point.
_NEGLIGIBLE = 0.1
# The leverages of rows like the fit's seldom have so many times their usual variance.
_SHIFTED = 2
# A mean error of so many standard errors is a bias.
_CLEAR_BIAS = 2.4
# Leverages are off by a factor if it is beyond this, and the errors share it if within that.
_OFF, _SAME_FACTOR = 1.5, 2
# So many standard errors are no chance.
_CLEAR = 3
FITTED_AWAY = (
    "If its parameters were estimated on the same rows, bias and spread are partly fitted away, "
    "and the p-value is too high."
)
IN_SAMPLE = Kind(
    "in_sample", f"These predictions are of rows that the model was given. {FITTED_AWAY}"
)
_UNKNOWN_DESIGN = Kind(
    "unknown_design",
    "The prediction does not keep its regressors, so the error of estimation that its rows share "
    "is known only roughly, and it may explain this bias. Pass (fit, new_rows) as the forecast, "
    "which allows for it exactly.",
    AccuracyWarning,
    reading="the error that the estimates give all rows is known only roughly",
)
_GIVE_WEIGHTS = (
    "A prediction of GLS ignores sigma, and one of WLS needs weights=. For those, pass "
    "get_prediction(new, weights=1 / variances) of a WLS fit, or a distribution such as "
    "scipy.stats.norm(mean, deviation)."
)
_WHITENED = Kind(
    "whitened_scale",
    "{series} has a prediction whose variance is that of whitened errors: its leverages and its "
    "squared errors are both about {factor:.2g} times those of least squares. " + _GIVE_WEIGHTS,
)
_MAY_BE_WHITENED = Kind(
    "may_be_whitened",
    "The prediction was taken for one of OLS. But it could be a weighted fit's, of its own rows, "
    "as its squared errors are about {factor:.2g} times its variance. " + _GIVE_WEIGHTS,
    AccuracyWarning,
    reading="it was taken for a prediction of OLS",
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
    weighting: float | None = None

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

    def _estimated_loadings(self) -> FloatArray | None:
        """
        On one shared error, if the new rows have clearly moved away from the old.

        For p normal regressors that have moved by d, n h - 1 is a noncentral chi-squared with the
        mean p + d^2 and the variance 2 p + 4 d^2.
        """
        if np.isinf(self.df):
            return None
        mean, variance = self._chi_squared_moments()
        usual_variance = 2 * mean
        if variance < _SHIFTED * usual_variance:
            return None
        roots, shared = np.sqrt(self.leverages), (1 + variance / 2 - mean) / self.df
        return roots[:, None] * min(np.sqrt(shared) / roots.mean(), 1)

    def doubts(self, scores: FloatArray, is_rejected: bool) -> list[Note]:
        """Given the normal scores of its rows."""
        if self._is_in_sample(scores):
            return [IN_SAMPLE()]
        if not is_rejected or self.loadings is not None or np.isinf(self.df):
            return []
        if self._has_lost_weights(scores):
            return [_MAY_BE_WHITENED(factor=self.weighting)]
        return [_UNKNOWN_DESIGN()] if self._may_explain_bias(scores) else []

    def _may_explain_bias(self, scores: FloatArray) -> bool:
        """Whether the mean score is a bias if the rows share little, and none if they share all."""
        shared = np.array([self.common, np.sqrt(self.leverages).mean() ** 2])
        errors = np.sqrt((1 / len(scores) + shared) / (1 + shared[1]))
        if_least, if_most = abs(scores.mean()) > _CLEAR_BIAS * errors
        mean, variance = self._chi_squared_moments()
        may_have_moved = variance > 2 * mean  # That of a central chi-squared.
        return bool(may_have_moved and if_least and not if_most)

    def _studentised(self, scores: FloatArray) -> FloatArray:
        """The errors over their standard errors, from their normal scores."""
        tails = np.maximum(stats.norm.sf(np.abs(scores)), 1e-100)
        return np.sign(scores) * stats.t.isf(tails, self.df)

    def _is_in_sample(self, scores: FloatArray) -> bool:
        """A fit's own squared residuals add up to df, and its leverages to the rest of n."""
        if len(scores) <= self.df:
            return False
        squares = self._studentised(scores) ** 2 @ (1 + self.leverages)
        totals = squares, len(scores) - self.leverages.sum()
        return bool(np.isclose(totals, self.df, _ROUNDING, 0).any())

    def check_scale(self, scores: FloatArray, series: Hashable) -> None:
        """Raise if it has lost its weights. Only on a line do the leverages show that for sure."""
        if self.loadings is not None and self._has_lost_weights(scores):
            raise _WHITENED.error(series, factor=self.weighting)

    def _has_lost_weights(self, scores: FloatArray) -> bool:
        """Whether its leverages and its squared errors are clearly off by one factor."""
        factor = self.weighting
        if factor is None or 1 / _OFF < factor < _OFF:
            return False
        errors = self._studentised(scores)
        if not abs(errors.mean()) < _CLEAR * errors.std() / np.sqrt(len(errors)):
            return False  # Lost weights give no bias, and a change since the fit often does.
        seen, noise = np.log(errors.var()), np.sqrt(2 / len(errors) + 2 / self.df)
        mismatch = abs(seen - np.log(factor))
        return abs(seen) > max(_CLEAR * noise, 2 * mismatch) and mismatch < np.log(_SAME_FACTOR)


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
