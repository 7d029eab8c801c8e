"""
What the errors of a regression's forecasts show that its prediction does not record.

That is whether its rows were in the sample, whether it has lost the weights of a GLS, and whether
an error of estimation that is only roughly known could explain its bias.
"""

from collections.abc import Hashable

import numpy as np
from scipy import stats

from .._claims.estimates import IN_SAMPLE, Estimates
from .._notes import Kind, Note
from .._typing import FloatArray
from .._warnings import AccuracyWarning

# Relative differences below this are rounding error.
_ROUNDING = 1e-7
# A mean error of so many standard errors is a bias.
_CLEAR_BIAS = 2.4
# Leverages are not those of least squares if they differ by more than this factor.
_OTHER_LEVERAGES = 1.5
# Squared errors are off by the same factor if theirs is within this one of it, and is this many
# times nearer to it than to 1, in logs.
_SAME_FACTOR, _NEARER = 2, 2
# So many standard errors are no chance.
_BEYOND_CHANCE = 3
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


def check_scale(estimates: Estimates, scores: FloatArray, series: Hashable) -> None:
    """Raise if it has lost its weights. Only on a line do the leverages show that for sure."""
    if estimates.loadings is not None and _has_lost_weights(estimates, scores):
        raise _WHITENED.error(series, factor=estimates.leverage_ratio)


def regression_doubts(estimates: Estimates, scores: FloatArray, is_rejected: bool) -> list[Note]:
    """Given the normal scores of its rows."""
    if _is_in_sample(estimates, scores):
        return [IN_SAMPLE()]
    if not is_rejected or estimates.loadings is not None or np.isinf(estimates.df):
        return []
    if _has_lost_weights(estimates, scores):
        return [_MAY_BE_WHITENED(factor=estimates.leverage_ratio)]
    return [_UNKNOWN_DESIGN()] if _may_explain_bias(estimates, scores) else []


def _studentised(scores: FloatArray, df: float) -> FloatArray:
    """The errors over their standard errors, from their normal scores."""
    tails = np.maximum(stats.norm.sf(np.abs(scores)), 1e-100)
    return np.sign(scores) * stats.t.isf(tails, df)


def _is_in_sample(estimates: Estimates, scores: FloatArray) -> bool:
    """A fit's own squared residuals add up to df, and its leverages to the rest of n."""
    df, leverages = estimates.df, estimates.leverages
    if len(scores) <= df:
        return False
    totals = _studentised(scores, df) ** 2 @ (1 + leverages), len(scores) - leverages.sum()
    return bool(np.isclose(totals, df, _ROUNDING, 0).any())


def _has_lost_weights(estimates: Estimates, scores: FloatArray) -> bool:
    """Whether its leverages and its squared errors are clearly off by one factor."""
    factor = estimates.leverage_ratio
    if factor is None or 1 / _OTHER_LEVERAGES < factor < _OTHER_LEVERAGES:
        return False
    errors = _studentised(scores, estimates.df)
    if not abs(errors.mean()) < _BEYOND_CHANCE * errors.std() / np.sqrt(len(errors)):
        return False  # Lost weights give no bias, and a change since the fit often does.
    seen, noise = np.log(errors.var()), np.sqrt(2 / len(errors) + 2 / estimates.df)
    mismatch = abs(seen - np.log(factor))
    is_same_factor = mismatch < min(np.log(_SAME_FACTOR), abs(seen) / _NEARER)
    return is_same_factor and abs(seen) > _BEYOND_CHANCE * noise


def _may_explain_bias(estimates: Estimates, scores: FloatArray) -> bool:
    """Whether the mean score is a bias if the rows share little, and none if they share all."""
    least, most = estimates.common, np.sqrt(estimates.leverages).mean() ** 2
    errors = np.sqrt((1 / len(scores) + np.array([least, most])) / (1 + most))
    if_least, if_most = abs(scores.mean()) > _CLEAR_BIAS * errors
    return bool(estimates.dispersion > 1 and if_least and not if_most)
