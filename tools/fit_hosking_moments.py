"""
Print the null moments of the L-moment ratios that Hosking's test uses.

Run ``python tools/fit_hosking_moments.py`` and copy the output into
``sm_normality/_statistics/order.py``. The leading terms are the known limits
(Hosking, 1990); the rest are fitted to two million samples at each size.
"""

from __future__ import annotations

import numpy as np

from sm_normality._statistics.batch import Batch
from sm_normality._statistics.order import l_moment_ratios

SIZES = np.array([8, 9, 10, 12, 15, 20, 30, 50, 80, 150])
LIMITS = {
    "_L_KURTOSIS_MEAN": 30 / np.pi * np.arctan(np.sqrt(2)) - 9,
    "_L_SKEWNESS_N_VARIANCE": 0.1866,
    "_L_KURTOSIS_N_VARIANCE": 0.0883,
}


def null_moments(nobs: int) -> tuple[float, float, float]:
    rng = np.random.default_rng([1990, nobs])
    batches = (Batch(rng.standard_normal((2000, nobs))) for _ in range(1000))
    skewness, kurtosis = np.hstack([l_moment_ratios(batch) for batch in batches])
    return kurtosis.mean(), nobs * skewness.var(), nobs * kurtosis.var()


if __name__ == "__main__":
    measured = np.array([null_moments(nobs) for nobs in SIZES])
    design = (1 / SIZES[:, None]) ** np.arange(1, 4)
    for column, (name, limit) in zip(measured.T, LIMITS.items(), strict=True):
        terms = np.linalg.lstsq(design, column - limit, rcond=None)[0]
        worst = np.abs((limit + design @ terms) / column - 1).max()
        print(f"{name} = {tuple(np.r_[limit, terms].round(6).tolist())}  # within {worst:.2%}")
