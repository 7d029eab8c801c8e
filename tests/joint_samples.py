"""Several series for the tests, made without the package."""

from functools import cache

import numpy as np
import pandas as pd
import statsmodels.api as sm

from tests.samples import noise


def var1(root=0.5, nobs=150, count=3, seed=0):
    """Each series follows itself and the next, with correlated shocks."""
    path = noise((nobs + 50, count), seed) @ np.linalg.cholesky((np.eye(count) + 1) / 2).T
    matrix = root * (0.9 * np.eye(count) + 0.1 * np.roll(np.eye(count), 1, axis=1))
    for t in range(1, len(path)):
        path[t] += matrix @ path[t - 1]
    return path[50:]


def dated(values):
    index = pd.period_range("1980Q1", periods=len(values), freq="Q")
    return pd.DataFrame(values, index, list("abcdefgh"[: values.shape[1]]))


@cache
def macro_var():
    data = sm.datasets.macrodata.load().data[["realcons", "realgdp", "realinv"]]
    return sm.tsa.VAR(data.set_axis(pd.period_range("1959Q1", periods=203, freq="Q"))).fit(4)
