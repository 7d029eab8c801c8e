"""Are the residuals of a VAR jointly normal, and if not, where is the trouble?"""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata
from statsmodels.tsa.api import VAR

import sm_normality  # noqa: F401  Gives fitted models test_normality(method=...).

macro = macrodata.load().data
macro.index = pd.period_range("1959Q1", periods=len(macro), freq="Q")
growth = 100 * np.log(macro[["realcons", "realgdp", "realinv"]]).diff().dropna()

results = VAR(growth).fit(2).test_normality(method="doornik_hansen_sieve", rng=0)
print(results.summary())
extremes = results.bands()["date"].iloc[::-1][:3]
print("\nThe most extreme quarters:", *extremes)

# All three come before 1984, when the economy grew calmer.
later = VAR(growth["1984":]).fit(2).test_normality(method="doornik_hansen_sieve", rng=0)
print("From 1984 on:", later)
