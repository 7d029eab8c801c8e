"""Regressions with three regressors and a known cause of non-normality, each from a generator."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm

from .causes import NOBS, Rng

Maker = Callable[[Rng], Any]
Response = Callable[[pd.DataFrame, Rng], Any]


def regressors(rng: Rng, nobs: int = NOBS) -> pd.DataFrame:
    """A normal, a skewed and a binary one."""
    return pd.DataFrame(
        {
            "a": rng.standard_normal(nobs),
            "b": np.exp(0.6 * rng.standard_normal(nobs)),
            "d": (rng.random(nobs) < 0.4) * 1.0,
        }
    )


def mean(x: pd.DataFrame) -> pd.Series:
    return 0.6 * x.a + 0.5 * x.b + 0.5 * x.d


def noise(x: pd.DataFrame, rng: Rng) -> np.ndarray:
    return rng.standard_normal(len(x))


def fitted(response: Response) -> Maker:
    def make(rng: Rng) -> Any:
        x = regressors(rng)
        return sm.OLS(response(x, rng).rename("y"), sm.add_constant(x)).fit()

    return make


def spread(deviation: Callable[[pd.DataFrame], Any]) -> Maker:
    """The response is positive, so that a transform competes."""
    return fitted(lambda x, r: 60 + 3 * mean(x) + deviation(x) * noise(x, r))


def curved(curve: Callable[[pd.DataFrame], Any]) -> Maker:
    return fitted(lambda x, r: 20 + mean(x) + curve(x) + noise(x, r))


def shaped(errors: Callable[[Rng], np.ndarray]) -> Maker:
    return fitted(lambda x, r: 40 + mean(x) + errors(r))


def in_small_groups(rng: Rng) -> Any:
    x, group = regressors(rng), np.arange(NOBS) % 20
    y = (
        mean(x)
        + rng.standard_normal(20)[group]
        + np.exp(rng.standard_normal(20))[group] * noise(x, rng)
    )
    return sm.OLS.from_formula("y ~ a + b + d + C(group)", x.assign(y=y, group=group)).fit()


def two_outliers(rng: Rng) -> np.ndarray:
    return rng.standard_normal(NOBS) + 8 * rng.choice([-1, 1], NOBS) * (np.arange(NOBS) % 150 == 7)


def far_cluster(rng: Rng, nobs: int, width: int, slope: float) -> tuple[Any, np.ndarray]:
    """A fit in which 8% of the rows are 10 deviations out in one regressor; and those rows."""
    x = rng.standard_normal((nobs, width))
    y = slope * x.sum(axis=1) + rng.standard_normal(nobs)
    rows = np.sort(rng.choice(nobs, round(0.08 * nobs), replace=False))
    x[rows, 0] = 10 + 0.5 * x[rows, 0]
    return sm.OLS(y, sm.add_constant(x)).fit(), rows


def clean(rng: Rng, nobs: int) -> Any:
    x = regressors(rng, nobs)
    return sm.OLS(40 + mean(x) + noise(x, rng), sm.add_constant(x)).fit()


gaussian = shaped(lambda r: r.standard_normal(NOBS))
# cause -> its clear cases, each described
CLEAR: dict[str, list[tuple[str, Maker]]] = {
    "heteroskedasticity": [
        ("Deviation exp(0.6 a)", spread(lambda x: np.exp(0.6 * x.a))),
        ("Deviation b", spread(lambda x: x.b)),
        ("Deviation 0.3 + abs(a)", spread(lambda x: 0.3 + x.a.abs())),
        ("Deviation exp(0.7 mean)", spread(lambda x: np.exp(0.7 * mean(x) - 1))),
        ("Deviation times 4 in a group", spread(lambda x: 1 + 3 * x.d)),
        ("20 groups of 15", in_small_groups),
    ],
    "transform": [
        ("Linear in logs", fitted(lambda x, r: np.exp(0.6 * mean(x) + 0.5 * noise(x, r)))),
        ("In square roots", fitted(lambda x, r: (3.5 + mean(x) + 0.9 * noise(x, r)) ** 2)),
        ("In reciprocals", fitted(lambda x, r: 1 / (4 + mean(x) + 0.7 * noise(x, r)))),
    ],
    "nonlinearity": [
        ("Plus a squared", curved(lambda x: x.a**2)),
        ("Plus 8 log b", curved(lambda x: 8 * np.log(x.b))),
    ],
    "outliers": [("Two of 8 deviations", shaped(two_outliers))],
    "skewness": [("Gamma(4) errors", shaped(lambda r: r.gamma(4, size=NOBS)))],
    "heavy_tails": [("t(3) errors", shaped(lambda r: r.standard_t(3, NOBS)))],
    "light_tails": [("Uniform errors", shaped(lambda r: r.uniform(-2, 2, NOBS)))],
}
WEAK: dict[str, list[tuple[str, Maker]]] = {
    "heteroskedasticity": [("Deviation exp(0.25 a)", spread(lambda x: np.exp(0.25 * x.a)))],
    "transform": [
        ("Logs, a third as large", fitted(lambda x, r: np.exp(0.2 * mean(x) + 0.17 * noise(x, r))))
    ],
    "nonlinearity": [("Plus 0.5 a squared", curved(lambda x: 0.5 * x.a**2))],
}
