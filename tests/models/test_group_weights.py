"""Weights that were estimated from each group's own residuals."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import sm_normality as smn
from tests.samples import assert_uniform, noise

GROUP = np.arange(300) % 50
DEVIATIONS = np.exp(noise(50, 1) / 2)[GROUP]
X = sm.add_constant(noise(300, 2))


def weighted(errors, is_estimated=True):
    y = DEVIATIONS * errors
    variances = pd.Series(sm.OLS(y, X).fit().resid ** 2).groupby(GROUP).transform("mean")
    return sm.WLS(y, X, 1 / variances if is_estimated else DEVIATIONS**-2).fit()


@pytest.mark.parametrize("method", ["ad_mc", "jb_refit", "ad_sieve"])
@pytest.mark.slow
def test_the_size_is_right(method):
    fits = (weighted(noise(300, seed + 3)) for seed in range(150))
    assert_uniform(
        [smn.normality_test(fit, method, reps=19, rng=i).pvalue for i, fit in enumerate(fits)]
    )


def test_only_estimated_weights_are_allowed_for():
    for is_estimated in (True, False):
        results = smn.normality_test(weighted(noise(300), is_estimated), reps=19, rng=0)
        assert ("rescaled within" in " ".join(results.adjustments)) == is_estimated


def test_weights_from_variances_about_each_groups_own_mean_are_known_for_estimates():
    y = DEVIATIONS * (noise(300) + noise(50, 3)[GROUP])
    variances = pd.Series(sm.OLS(y, X).fit().resid).groupby(GROUP).transform("var")
    results = smn.normality_test(sm.WLS(y, X, 1 / variances).fit(), reps=19, rng=0)
    assert "rescaled within" in " ".join(results.adjustments)
