"""
Against other implementations.

data/reference_values.csv was computed with the R packages named in its last column
(nortest, tseries, PoweR 1.1.4 and stats), on data sets that ship with statsmodels.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors, normal_ad
from statsmodels.stats.stattools import medcouple as statsmodels_medcouple

import sm_normality as smn
from sm_normality._statistics import medcouple, order
from tests.samples import noise, real_data, statistic

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
REFERENCE = pd.read_csv(Path(__file__).parents[1] / "data" / "reference_values.csv")


@pytest.mark.parametrize("row", list(REFERENCE.itertuples()), ids=lambda r: r.sample + r.statistic)
def test_values_from_r(row):
    x, options = real_data()[row.sample], {"ddof": 1} if row.options == "ddof=1" else {}
    found = smn.normality_test(x, f"{row.statistic}_mc", reps=19, rng=0, **options)
    assert found.statistic == pytest.approx(row.value, rel=1e-8)
    if not np.isnan(row.asymptotic_pvalue):
        found = smn.normality_test(x, f"{row.statistic}_asymptotic")
        # tseries takes one minus the distribution function, so it is only as exact as 1.0 is.
        rounding = 2.0**-53 if row.source == "R tseries" else 0
        assert found.pvalue == pytest.approx(row.asymptotic_pvalue, rel=1e-8, abs=rounding)


@pytest.mark.parametrize("nobs", [8, 11, 12, 57, 1000])
@pytest.mark.filterwarnings("ignore:.*kurtosistest")
def test_values_from_scipy_and_statsmodels(nobs):
    x = np.random.default_rng(nobs).gamma(9, size=nobs)
    for name, other in [("jb", stats.jarque_bera), ("k2", stats.normaltest)]:
        assert tuple(smn.normality_test(x, f"{name}_asymptotic")) == pytest.approx(tuple(other(x)))
    # Older SciPy computes Shapiro-Wilk in single precision.
    found = smn.normality_test(x, "sw_asymptotic")
    assert found.statistic == pytest.approx(stats.shapiro(x)[0], rel=1e-5)
    assert found.pvalue == pytest.approx(stats.shapiro(x)[1], abs=1e-4)
    assert statistic(smn.AndersonDarling, x, ddof=1) == pytest.approx(normal_ad(x)[0])
    assert statistic(smn.KolmogorovSmirnov, x, ddof=1) == pytest.approx(
        lilliefors(x)[0] * nobs**0.5
    )
    fitted = stats.norm(x.mean(), x.std())
    assert statistic(smn.CramerVonMises, x) == pytest.approx(
        stats.cramervonmises(x, fitted.cdf).statistic
    )


@pytest.mark.skipif(not hasattr(stats, "lmoment"), reason="needs SciPy 1.15")
def test_l_moments_from_scipy():
    x = np.exp(noise(77))
    assert np.ravel(order.l_moment_ratios(smn.Batch(x[None]))) == pytest.approx(
        stats.lmoment(x)[2:]
    )


def pairwise_medcouple(x):
    """statsmodels' direct algorithm; 0.15 has a faster one by default."""
    try:
        return float(statsmodels_medcouple(x, use_fast=False))
    except TypeError:
        return float(statsmodels_medcouple(x))


@given(st.integers(8, 600), st.sampled_from([0, 1, 2, 12]), st.integers(0, 999))
def test_medcouple_from_statsmodels_with_and_without_ties(nobs, decimals, seed):
    x = np.sort(np.exp(noise(nobs, seed)).round(decimals))
    assert medcouple.medcouple(x) == pytest.approx(pairwise_medcouple(x), abs=1e-10)


@pytest.mark.parametrize("nobs", [10, 11, 50, 159, 161, 402])
def test_three_medcouples_and_their_tests(nobs):
    x = np.random.default_rng(nobs).gamma(4, size=nobs)
    left, right = x[x < np.median(x)], x[x > np.median(x)]
    found = [pairwise_medcouple(x), -pairwise_medcouple(left), pairwise_medcouple(right)]
    gap = np.subtract(found, [0, 0.199, 0.199])
    v = [[1.25, 0.323, -0.323], [0.323, 2.62, -0.0123], [-0.323, -0.0123, 2.62]]
    expected = nobs * gap @ np.linalg.solve(v, gap)
    assert statistic(smn.BrysHubertStruyf, x) == pytest.approx(expected)
    smaller = min(
        stats.chi2.sf(expected, 3), smn.normality_test(x, "bonett_seier_asymptotic").pvalue
    )
    joint = smn.normality_test(x, "mclr_bs_asymptotic")
    assert tuple(joint) == pytest.approx((-np.log(smaller), min(1, 2 * smaller)))


@pytest.mark.parametrize("dist", [stats.t(3), stats.t(9), stats.skewnorm(2), stats.skewnorm(-4)])
def test_likelihood_ratios_from_scipy_fits(dist):
    x = dist.rvs(300, random_state=1)
    best = dist.dist.logpdf(x, *dist.dist.fit(x)).sum()
    expected = 2 * (best - stats.norm.logpdf(x, x.mean(), x.std()).sum())
    found = statistic(smn.LikelihoodRatio, x, alternative=dist.dist.name)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("nobs", range(3, 9))
def test_shapiro_wilk_of_the_shortest_samples(nobs):
    samples = np.random.default_rng(nobs).exponential(size=(nobs, 12))
    table = smn.normality_test(samples, "sw_asymptotic")
    expected = np.array([stats.shapiro(x) for x in samples.T])
    assert np.array([tuple(result) for result in table]) == pytest.approx(expected, abs=1e-5)
    simulated = smn.normality_test(samples[:, 0], "sw_mc", rng=0)
    assert simulated.pvalue == pytest.approx(table[0].pvalue, abs=0.03)
    assert simulated.critical_values == pytest.approx(table[0].critical_values, abs=0.03)
    assert nobs > 3 or table[0].plot().axes
