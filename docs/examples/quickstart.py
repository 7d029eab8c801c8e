"""Fit an ARIMA to US real GDP, and test whether its forecast errors are normal."""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata
from statsmodels.tsa.arima.model import ARIMA

import sm_normality  # noqa: F401  Gives fitted models test_normality(method=...).

macro = macrodata.load().data
macro.index = pd.period_range("1959Q1", periods=len(macro), freq="Q")
results = ARIMA(100 * np.log(macro["realgdp"]), order=(1, 1, 1), trend="t").fit()
print(results.test_normality(method="ad_sieve", rng=0).summary())
