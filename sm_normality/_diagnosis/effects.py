"""
The moments of the data, and their extreme values.

Each estimate is a mean over the rows, of an influence function. So its variance is a
long-run variance (Newey and West, 1987, with the bandwidth of Andrews, 1991), which allows for
dependence. Extremes are judged against the largest value of each replicate, which allows for how
many were looked at (Westfall and Young, 1993).
"""

import numpy as np
import pandas as pd

from .._equivalence.regions import long_run_variances
from .._nulls import engine
from .._nulls.replicates import Replicates
from .._nulls.simulation import Simulation
from .._statistics.batch import Batch
from .._typing import BoolArray, FloatArray

# A value so many robust deviations out is worth checking, whatever else explains the tails.
GROSS = 10
# The deviations that hold all but the extremes of a normal, and its variance within them.
_INNER, _INNER_VARIANCE = 3, 0.9733


def moment_frame(z: FloatArray, is_dependent: bool = True) -> pd.DataFrame:
    """Skewness and excess kurtosis, with 95% intervals from their long-run variances."""
    squares = z * z
    skew, kurtosis = np.mean(squares * z), np.mean(squares * squares)
    influences = np.stack(
        [
            squares * z - 3 * z - 1.5 * skew * squares,
            squares * (squares - 2 * kurtosis) - 4 * skew * z,
        ]
    )
    # A sample with no extreme value understates these variances; a normal's are their floor.
    floors = np.array([6, 24]) * min(1, kurtosis / 3) ** 6
    half = 1.96 * np.sqrt(np.maximum(long_run_variances(influences, is_dependent), floors) / len(z))
    estimates = np.array([skew, kurtosis - 3])
    return pd.DataFrame(
        {"estimate": estimates, "lower": estimates - half, "upper": estimates + half},
        index=["skewness", "excess kurtosis"],
    )


def _robust_scores(z: FloatArray) -> FloatArray:
    """In deviations of the values within three of them, so that one extreme hides no other."""
    for _ in range(2):
        is_inner = np.abs(z) < _INNER
        count = is_inner.sum(axis=1, keepdims=True)
        z = z - (z * is_inner).sum(axis=1, keepdims=True) / count
        variance = (z * z * is_inner).sum(axis=1, keepdims=True) / count / _INNER_VARIANCE
        z = z / np.sqrt(variance + 1e-300)
    return z


def are_gross(values: FloatArray) -> BoolArray:
    z = (values - values.mean()) / (values.std() or 1.0)
    return np.abs(_robust_scores(z[None])[0]) >= GROSS


def extreme_frame(
    values: FloatArray,
    z: FloatArray,
    labels: pd.Index,
    simulation: Simulation,
    reps: int,
    seed: int,
    alpha: float,
) -> pd.DataFrame:
    """The values beyond what the largest value of a replicate reaches, at level `alpha`."""

    def largest(batch: Batch) -> FloatArray:
        return np.abs(_robust_scores(batch.z)).max(axis=1)

    null = Replicates(engine.simulate(simulation, largest, reps, seed), "upper")
    scores = _robust_scores(z[None])[0]
    pvalues = null.pvalues(np.abs(scores))
    rows = np.flatnonzero(pvalues <= alpha)
    rows = rows[np.argsort(-np.abs(scores[rows]), kind="stable")]
    frame = pd.DataFrame({"value": values, "score": scores, "pvalue": pvalues}, index=labels)
    return frame.iloc[rows]
