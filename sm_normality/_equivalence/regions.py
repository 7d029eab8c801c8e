"""
How often the normal's intervals and tails hold, and whether that matters.

Each share is a mean over the rows, so its variance is a long-run variance (Newey and West, 1987,
with the bandwidth of Andrews, 1991), or that of any clusters if it is larger.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.stats.proportion import proportion_confint

from .._statistics.long_run import andrews_bandwidth, bartlett_covariance
from .._typing import FloatArray
from .variances import VarianceEstimator


class Region(NamedTuple):
    """The probability that a normal leaves below it and above it."""

    below: float
    above: float

    @property
    def is_interval(self) -> bool:
        return self.below > 0 and self.above > 0

    def described(self, whose: str, is_of_returns: bool) -> str:
        """Value at risk is for returns. Elsewhere the same bound is an interval's limit."""
        tail, side = self.below + self.above, "lower" if self.below else "upper"
        if self.is_interval:
            return f"{whose} {1 - tail:.0%} interval"
        if is_of_returns:
            return f"{whose} {tail:.0%} value at risk in the {side} tail"
        return f"the {side} limit of {whose} {1 - 2 * tail:.0%} interval"


# By their labels in ``Diagnosis.coverage``.
REGIONS = {
    "90% interval": Region(0.05, 0.05),
    "95% interval": Region(0.025, 0.025),
    "99% interval": Region(0.005, 0.005),
    "5% value at risk, lower tail": Region(0.05, 0),
    "5% value at risk, upper tail": Region(0, 0.05),
    "1% value at risk, lower tail": Region(0.01, 0),
    "1% value at risk, upper tail": Region(0, 0.01),
}
# A rate of misses within this factor of its nominal one changes few decisions.
TOLERABLE = 1.5
# A rate of misses that is a fifth of any region's own.
_RAREST = 0.002


def long_run_variances(series: FloatArray, is_dependent: bool) -> FloatArray:
    """n times the variance of each row's mean, by Bartlett's kernel."""
    if not is_dependent:
        return series.var(axis=1)
    centred = (series - series.mean(axis=1, keepdims=True))[:, None]
    return np.maximum(bartlett_covariance(centred, andrews_bandwidth(centred))[:, 0, 0], 0)


def coverage_frame(
    z: FloatArray, is_dependent: bool = True, clusters: Sequence[VarianceEstimator] = ()
) -> pd.DataFrame:
    """How often each normal region holds, with Wilson's interval at the effective sample size."""
    lower, upper = np.array([(region.below, region.above) for region in REGIONS.values()]).T
    below, above = z < special.ndtri(lower)[:, None], z > -special.ndtri(upper)[:, None]
    misses = (below | above).astype(float)
    centred = misses - misses.mean(axis=1, keepdims=True)
    variances = [long_run_variances(misses, is_dependent)]
    variances += [len(z) * estimator.variances(centred) for estimator in clusters]
    inflation = np.maximum(np.max(variances, axis=0) / np.maximum(misses.var(axis=1), 1e-300), 1)
    actual, effective = 1 - misses.mean(axis=1), len(z) / inflation
    ends = proportion_confint(actual * effective, effective, method="wilson")
    columns = {"nominal": 1 - lower - upper, "actual": actual, "lower": ends[0], "upper": ends[1]}
    return pd.DataFrame(
        {**columns, "below": below.mean(axis=1), "above": above.mean(axis=1)}, index=list(REGIONS)
    )


def judge(coverage: pd.DataFrame) -> tuple[str, str]:
    """Whether the departure is "small", "large" or "unclear"; and the region that shows it."""
    # Rounding can leave a region next to no misses, beside which one or two would seem many.
    allowed = np.maximum(1 - coverage["nominal"], _RAREST)
    least, most = (1 - coverage["upper"]) / allowed, (1 - coverage["lower"]) / allowed
    # How far each interval is from the nominal rate, on whichever side.
    doubt = np.maximum(least, 1 / most)
    ratio = (1 - coverage["actual"]) / allowed
    if most.max() < TOLERABLE and least.min() > 1 / TOLERABLE:
        return "small", _largest(np.log(ratio).abs())
    is_large = (
        (doubt > 1)
        & ((1 - coverage["nominal"] > _RAREST) | (ratio > 1))
        & ~ratio.between(1 / TOLERABLE, TOLERABLE)
    )
    return ("large", _largest(doubt[is_large])) if is_large.any() else ("unclear", _largest(doubt))


def _largest(values: pd.Series) -> str:
    """Its label. For an instant, idxmax of pandas 2 silences every warning in every thread."""
    return values.index[np.nanargmax(values.to_numpy())]
