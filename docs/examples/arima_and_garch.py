"""From a fit to a remedy, for an ARIMA and a GARCH. It needs the arch package."""

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500
from statsmodels.datasets import macrodata
from statsmodels.tsa.arima.model import ARIMA

import sm_normality  # noqa: F401  Gives fitted models test_normality(method=...).

macro = macrodata.load().data
macro.index = pd.period_range("1959Q1", periods=len(macro), freq="Q")
gdp = 100 * np.log(macro["realgdp"])
fit = ARIMA(gdp, order=(1, 1, 1), trend="t").fit()
print("ARIMA of US GDP:", fit.diagnose(rng=0).verdict)

# The variance fell in 1984, so the remedy is to fit each period with its own.
for start, end in (("1959", "1983"), ("1984", "2009")):
    fit = ARIMA(gdp[start:end], order=(1, 1, 1), trend="t").fit()
    print(f"{start} to {end}:", fit.test_normality(method="ad_sieve", rng=0))

returns = 100 * sp500.load()["Adj Close"].pct_change().dropna()
fit = arch_model(returns, o=1).fit(disp="off")
print("\nGARCH of the S&P 500:", fit.diagnose(rng=0).verdict)

# The remedy is an error distribution with both. A test of that fit is a test of that distribution.
for dist in ("normal", "skewt"):
    fit = arch_model(returns, o=1, dist=dist).fit(disp="off")
    shape = fit.params.iloc[len(fit.params) - fit.model.distribution.num_params :]
    breaches = (fit.std_resid < fit.model.distribution.ppf(0.01, shape)).mean()
    print(f"{dist} errors:", fit.test_normality(method="ad_sieve", rng=0))
    print(f"  Its 1% value at risk is breached on {breaches:.1%} of days.")
