"""Series with a known cause of non-normality, clear or weak, each from a generator."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import stats

from sm_normality.simulation import ARMA, GARCH

Rng = np.random.Generator
NOBS = 300
TIME = np.arange(NOBS)
BASE = ARMA([0.3])


def gaussian(rng: Rng) -> np.ndarray:
    return BASE.sample(NOBS, rng=rng)[0]


def driven(shocks: np.ndarray) -> np.ndarray:
    return BASE.filter(shocks[None])[0]


def after_a_date(rng: Rng) -> np.ndarray:
    return rng.integers(90, 210) <= TIME


def with_outliers(rng: Rng, count: int, size: float) -> np.ndarray:
    x = gaussian(rng)
    x[rng.choice(NOBS, count, replace=False)] += size * rng.choice([-1, 1], count)
    return x


Maker = Callable[[Rng], np.ndarray]
# cause -> (a clear case and a weak one, each described)
CASES: dict[str, list[tuple[str, Maker]]] = {
    "outliers": [
        ("Two of 8 deviations", lambda r: with_outliers(r, 2, 8)),
        ("One of 5", lambda r: with_outliers(r, 1, 5)),
    ],
    "variance_break": [
        (
            f"Deviation times {k}",
            lambda r, k=k: driven(r.standard_normal(NOBS) * k ** after_a_date(r)),
        )
        for k in (3.0, 1.7)
    ],
    "volatility_clustering": [
        (f"GARCH({a}, {b})", lambda r, a=a, b=b: GARCH(0.05, a, b).sample(NOBS, rng=r)[0])
        for a, b in ((0.25, 0.7), (0.1, 0.8))
    ],
    "level_shift": [
        (f"Of {k} deviations", lambda r, k=k: gaussian(r) + k * (r.integers(225, 270) <= TIME))
        for k in (4, 2)
    ],
    "trend": [
        (
            f"Quadratic, rising by {k}, under `ad_mc`",
            lambda r, k=k: gaussian(r) + k * (TIME / NOBS) ** 2,
        )
        for k in (12, 4)
    ],
    "season": [
        (f"A peak of {k} each 12", lambda r, k=k: gaussian(r) + k * (TIME % 12 == 11))
        for k in (6, 3)
    ],
    "skewness": [(f"exp({k} x)", lambda r, k=k: np.exp(k * gaussian(r))) for k in (0.6, 0.15)],
    "heavy_tails": [
        (f"t({df}) shocks", lambda r, df=df: driven(r.standard_t(df, NOBS))) for df in (3, 7)
    ],
    "light_tails": [
        ("Uniform shocks", lambda r: driven(r.uniform(-1, 1, NOBS))),
        ("Beta(3, 3) shocks", lambda r: driven(stats.beta.rvs(3, 3, size=NOBS, random_state=r))),
    ],
}
