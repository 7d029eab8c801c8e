"""Fit an ARIMA to US real GDP, find why its errors are not normal, and forecast it."""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata
from statsmodels.tsa.arima.model import ARIMA

import sm_normality  # noqa: F401  Gives fitted models test_normality(method=...).

macro = macrodata.load().data
macro.index = pd.period_range("1959Q1", periods=len(macro), freq="Q")
results = ARIMA(100 * np.log(macro["realgdp"]), order=(1, 1, 1), trend="t").fit()
test = results.test_normality(method="ad_sieve", rng=0)
diagnosis = test.diagnose()
print(test.summary(), diagnosis.summary(), sep="\n\n")

print("\nQuantiles of the next four quarters:", diagnosis.predict(steps=4).round(1), sep="\n")
