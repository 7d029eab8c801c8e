"""
How near a process is to a unit root, and the cut-off of each decision that rests on that.

The measure is the *mean reversion* over the sample, c = n (1 - root). It is the local-to-unity
parameter of Phillips (1987), and minus Dickey and Fuller's coefficient statistic. With a small c, a
few slow swings make up the series, and say little about the variance of its process.
"""

from typing import Any

import numpy as np

from .._statistics.batch import row_dot
from .._typing import FloatArray
from .vector_paths import companion

# With less, drawing from a fit rejects too often, so replicates are sign flips.
REVERSION_TO_DRAW = 30
# The same for each series of a joint test, where hz and energy are the first to go wrong.
REVERSION_TO_DRAW_JOINTLY = 25
# With less, a test of the values has little power, and one without flips is clearly liberal.
REVERSION_TO_TEST = 14
# Below the first the closed form does not apply. Down from the second, a fit understates
# persistence so much that the formula's correction, which raises the size, is phased out.
REVERSION_FOR_FORMULA, REVERSION_FOR_CORRECTION = 10, 22
# With more, what a line leaves is stationary, so the line is a trend and no run of a random walk.
REVERSION_ABOUT_A_TREND = 25
# Below this correlation, a short stretch of white noise would pass for a slow series. A season has
# far fewer cycles, so a weaker one counts; and a long series needs no such guard.
_LEAST_CORRELATION, LEAST_SEASONAL_CORRELATION, ANY_CORRELATION = 0.6, 0.4, -np.inf


def mean_reversion(
    length: float, root: Any, correlation: Any, least: float = _LEAST_CORRELATION
) -> Any:
    """Infinite where the `correlation` shows that the sample is short rather than persistent."""
    return np.where(correlation >= least, length * (1 - root), np.inf)


def series_reversion(
    z: FloatArray, params: FloatArray, least: float = _LEAST_CORRELATION, nobs: Any = None
) -> Any:
    """n (1 - sum of the coefficients), for each row of z, which is 0 beyond its `nobs`."""
    # Unlike a sum, this has the same digits whatever zeros follow a row's own order.
    n, root = z.shape[-1] if nobs is None else nobs, params.cumsum(axis=-1)[..., -1]
    return mean_reversion(n, root, row_dot(z[..., 1:], z[..., :-1]) / n, least)


def system_reversion(params: FloatArray, length: int) -> Any:
    """The mean reversion of the slowest combination of the series in a VAR."""
    root = 1 - np.abs(1 - np.linalg.eigvals(companion(params))).min()
    return mean_reversion(length, root, root)
