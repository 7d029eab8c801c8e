"""The joint statistics, against other software and against their formulas."""

import numpy as np
import pytest
from scipy import signal, special, stats
from scipy.spatial.distance import pdist
from sklearn.datasets import load_iris

import sm_normality as smn
from sm_normality._statistics.projections import draw_filters
from tests.joint_samples import macro_var, var1
from tests.samples import ar1

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
SETOSA, VERSICOLOR = load_iris().data[:50], load_iris().data[50:100]


def value(data, name):
    return smn.joint_normality_test(data, f"{name}_mc", reps=1, rng=0, adapt=False).statistic


def whitened(x, ddof=0):
    return (x - x.mean(axis=0)) @ np.linalg.inv(np.linalg.cholesky(np.cov(x.T, ddof=ddof))).T


# From R's MVN 5.9 and 6.3, R's energy, and Trujillo-Ortiz's MATLAB function.
@pytest.mark.parametrize(
    ("data", "name", "statistic", "pvalue"),
    [
        (SETOSA, "mardia_skew", "25.6643445196", "0.1771858845"),
        (SETOSA, "mardia_kurtosis", "1.2949922371", "0.1953229074"),
        (VERSICOLOR, "mardia_skew", "25.1850115362", None),
        (VERSICOLOR, "mardia_kurtosis", "-0.5718663589", None),
        (SETOSA, "hz", "0.9488453", "0.04995356"),
        (SETOSA, "energy", "1.203397", None),
        (SETOSA, "doornik_hansen", "24.4145", "0.0020"),
    ],
)
def test_published_values(data, name, statistic, pvalue):
    def like(number, text):
        return f"{number:.{len(text.partition('.')[2])}f}"

    assert like(value(data, name), statistic) == statistic
    if pvalue:
        assert like(smn.joint_normality_test(data, f"{name}_asymptotic").pvalue, pvalue) == pvalue


def test_lutkepohl_is_the_var_test_of_statsmodels_and_jmulti():
    found, theirs = macro_var().test_normality("lutkepohl_asymptotic"), macro_var().test_normality()
    assert tuple(found) == pytest.approx((theirs.test_statistic, theirs.pvalue), rel=1e-9)
    assert round(found.statistic, 4) == 41.7946
    parts = [stats.jarque_bera(y) for y in whitened(macro_var().resid.to_numpy()).T]
    assert found.breakdown[["both", "both_pvalue"]][:3].to_numpy() == pytest.approx(np.array(parts))


@pytest.mark.parametrize(("nobs", "count"), [(30, 2), (65, 5), (1200, 3)])
def test_sums_over_pairs_in_blocks(nobs, count):
    x = np.exp(var1(0.5, nobs, count) / 3)
    y, q = whitened(x), (nobs * (2 * count + 1) / 4) ** (2 / (count + 4)) / 2
    assert value(x, "mardia_skew") == pytest.approx(((y @ y.T) ** 3).sum() / 6 / nobs)
    singles = np.exp(-q * (y**2).sum(axis=1) / (2 + 2 * q)).sum()
    hz = 1 + 2 * np.exp(-q * pdist(y) ** 2 / 2).sum() / nobs + nobs * (1 + 2 * q) ** (-count / 2)
    assert value(x, "hz") == pytest.approx(hz - 2 * (1 + q) ** (-count / 2) * singles, rel=1e-9)
    y, mean = whitened(x, 1), stats.chi(count).mean()
    to_normal = mean * special.hyp1f1(-0.5, count / 2, -(y**2).sum(axis=1) / 2).sum()
    energy = 2 * to_normal - nobs * 2**0.5 * mean - 2 * pdist(y).sum() / nobs
    assert value(x, "energy") == pytest.approx(energy, rel=1e-8)


def test_el_bouch_lag_by_lag():
    y = whitened(var1(0.7, 60))
    (n, p), mean, variance = y.shape, 15 * (1 - 2 / 60), 8 * 15 / 60
    for k in range(1, n):
        r = y[k:].T @ y[:-k] / n
        mean -= 4 * (n - k) / n**2 * (np.trace(r) ** 2 + np.trace(r @ r) + np.trace(r @ r.T))
        variance += 16 * (n - k) / n**2 * (np.trace(r @ r.T) ** 2 + 2 * np.trace(r @ r.T @ r @ r.T))
    assert p == 3
    expected = (((y**2).sum(axis=1) ** 2).mean() - mean) / variance**0.5
    assert value(y, "el_bouch") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("joint", "single"), [("mardia", "jb"), ("lutkepohl", "jb"), ("doornik_hansen", "dh")]
)
def test_one_series_gives_the_test_of_one_series(joint, single):
    x = ar1(0.3)
    assert value(x, joint) == pytest.approx(smn.normality_test(x, single, reps=1).statistic)


def test_random_projections_are_the_tests_of_filtered_series():
    x, pvalues = np.exp(ar1(0.5) / 3), []
    for weights, name in zip(draw_filters(4, 0), ["lv", "lv", "epps", "epps"], strict=True):
        assert np.sum((weights * np.maximum(np.arange(len(weights)), 1)) ** 2) == pytest.approx(1)
        filtered = signal.lfilter(weights, 1, x - x.mean())
        pvalues.append(smn.normality_test(filtered, f"{name}_asymptotic").pvalue)
    expected = stats.false_discovery_control(pvalues, method="by").min()
    assert smn.normality_test(x, "rp_asymptotic").pvalue == pytest.approx(expected, rel=1e-6)
