import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.ar_model import AutoReg, AutoRegResults, ar_select_order
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import levinson_durbin

import sm_normality as smn
from sm_normality._sieve import autoregression, order_selection
from sm_normality.simulation import ARFIMA, power_study
from tests.samples import ar1, noise, real_data, statistic

SUNSPOTS = real_data()["sunspots"]


@given(
    st.integers(10, 400),
    st.floats(-0.9, 0.99),
    st.floats(-1, 1),
    st.sampled_from(["aic", "bic", "hqic", "mallows"]),
    st.integers(0, 999),
)
def test_one_pass_selection_equals_statsmodels(nobs, ar, ma, ic, seed):
    x = signal.lfilter([1, ma], [1, -ar], noise(nobs, seed))
    quick, slow = (smn.ARSieve(ic, selection=s).fit(x) for s in ("one_pass", "statsmodels"))
    assert quick.order == slow.order
    assert quick.params == pytest.approx(slow.params, abs=1e-8)
    assert quick.sigma2 == pytest.approx(slow.sigma2)


@pytest.mark.parametrize("ic", ["aic", "bic", "hqic"])
def test_order_and_fit_are_those_of_ar_select_order_and_autoreg(ic):
    x = SUNSPOTS - SUNSPOTS.mean()
    lags = ar_select_order(x, 32, ic=ic, trend="n").ar_lags
    expected, sieve = AutoReg(x, lags, trend="n").fit(), smn.ARSieve(ic).fit(SUNSPOTS)
    assert sieve.params == pytest.approx(expected.params)
    assert sieve.sigma2 == pytest.approx(expected.sigma2)
    assert isinstance(sieve.ar_results, AutoRegResults)
    assert sieve.ar_results.params == pytest.approx(sieve.params)


def test_a_very_smooth_series_keeps_its_digits():
    x = np.sin(np.arange(400) / 9) + 1e-6 * noise(400)
    quick, slow = (smn.ARSieve(selection=s).fit(x) for s in ("one_pass", "statsmodels"))
    assert quick.params == pytest.approx(slow.params, abs=1e-6)


def test_mallows_by_its_formula():
    x, n = SUNSPOTS - SUNSPOTS.mean(), len(SUNSPOTS)
    periodogram = abs(np.fft.fft(x)[1 : (n - 1) // 2 + 1]) ** 2 / (2 * np.pi * n)
    limit = 2 * np.pi * np.exp(np.euler_gamma + np.log(periodogram).mean())
    scores = [
        AutoReg(x, p, "n", hold_back=32).fit().sigma2 / limit + 2 * p / n for p in range(1, 33)
    ]
    assert smn.ARSieve("mallows").fit(SUNSPOTS).order == np.argmin(scores) + 1


def test_other_estimators():
    fits = {e: smn.ARSieve(order=3, estimator=e).fit(SUNSPOTS) for e in ("burg", "yule_walker")}
    assert fits["burg"].params == pytest.approx(burg(SUNSPOTS, 3)[0])
    variance, params = tuple(levinson_durbin(SUNSPOTS, 3))[:2]
    assert fits["yule_walker"].params == pytest.approx(params)
    assert fits["yule_walker"].sigma2 == pytest.approx(variance)


def test_statsmodels_selects_for_one_short_series_only(monkeypatch):
    calls = []

    def spy(z, *args, **options):
        calls.append(len(z))
        return ar_select_order(z, *args, **options)

    monkeypatch.setattr(order_selection, "ar_select_order", spy)
    for data in (noise(1000), noise(1001), noise((100, 2))):
        smn.normality_test(data, reps=19)
    smn.normality_test(noise(99), reps=19, selection="one_pass")
    smn.normality_test(noise(1002), reps=19, selection="statsmodels")
    assert calls == [1000, 1002]
    with pytest.raises(ValueError, match="limit of 2 GB"):
        smn.normality_test(noise(100_000), selection="statsmodels")


@pytest.mark.parametrize("params", [[0.99], [0.99999], [0.6, -0.5], [0.3] + [0] * 22 + [0.6]])
def test_paths_are_stationary_from_the_first_value(params):
    class Identity:
        def standard_normal(self, shape):
            return np.eye(*shape)

    response = autoregression.GaussianPaths(np.array(params), 700)(Identity(), 700)
    expected = linalg.toeplitz(arma_acovf(np.append(1, -np.array(params)), [1], 700))
    np.testing.assert_allclose(response.T @ response, expected, rtol=1e-8, atol=1e-9)


def test_samples_are_in_the_units_of_the_series():
    sieve = smn.ARSieve().fit(SUNSPOTS)
    paths = sieve.sample(2000, rng=0)
    assert paths.shape == (2000, 309)
    assert (paths.mean(), paths.std()) == pytest.approx((SUNSPOTS.mean(), SUNSPOTS.std()), rel=0.03)
    assert sieve.sample(2, 3, rng=0).shape == (2, 3)


def test_an_explosive_fit_falls_back_to_burg():
    with pytest.warns(smn.NormalityWarning, match="trend dominates"):
        found = smn.normality_test(1.05 ** np.arange(120) + noise(120), reps=99, rng=0)
    assert found.sieve.estimator == "burg"
    assert any("explosive" in note for note in found.notes)


def test_limits_on_the_order():
    assert "cut to 10" in smn.normality_test(noise(30), max_order=25, reps=19).notes[0]
    with pytest.raises(ValueError, match="at least 60"):
        smn.normality_test(noise(30), order=20)
    with pytest.raises(ValueError, match="deterministic"):
        smn.normality_test(np.arange(100))
    with pytest.raises(ValueError, match="Did you mean 'burg'"):
        smn.ARSieve(estimator="berg")


def test_innovations_are_the_residuals_of_each_refit():
    found = smn.normality_test(SUNSPOTS, target="innovations", reps=19, rng=0)
    residuals = found.sieve.ar_results.resid
    assert (found.nobs, found.statistic) == pytest.approx(
        (300, statistic(smn.AndersonDarling, residuals))
    )
    assert "Gaussian linear process" in found.null_hypothesis
    paths = found.sieve.sample(3, rng=0)
    expected = [AutoReg(path - path.mean(), 4, "n").fit().resid for path in paths]
    assert autoregression.refitted_residuals(paths, 4) == pytest.approx(np.array(expected))
    with pytest.raises(ValueError, match="needs the sieve"):
        smn.normality_test(ar1(0.5), "ad_mc", target="innovations")


@pytest.mark.slow
def test_innovations_keep_their_power_under_long_memory():
    process = ARFIMA(0.4, [0.7], [-0.3], noise="S1")
    methods = {"marginal": "jb", "innovations": ("jb", {"target": "innovations"})}
    marginal, innovations = power_study(methods, process, 200, nsamples=200, reps=99, rng=0).rate
    assert marginal < 0.25 < 0.75 < innovations
