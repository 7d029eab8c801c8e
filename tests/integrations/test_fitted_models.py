import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.vector_ar.vecm import VECM

import sm_normality as smn
from sm_normality._results.single import evidence_of
from tests.samples import ar1, noise

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")
INDEX = pd.period_range("2000-01", periods=150, freq="M")
Y = pd.Series(ar1(0.5, 150), INDEX, name="y")
WALK = 1000 + Y.cumsum()
PAIR = pd.DataFrame({"u": Y, "v": ar1(0.3, 150, 1) + Y / 2})
EXOG = sm.add_constant(noise(150, 2))
WEIGHTS = np.linspace(1, 9, 150)


def errors(burn):
    def own(fit):
        return fit.forecasts_error.T / np.sqrt(np.einsum("iit->ti", fit.forecasts_error_cov))

    return lambda fit: own(fit)[burn:]


# name -> (how to fit it, the residuals to expect)
MODELS = {
    "ARIMA": (lambda: ARIMA(WALK, order=(1, 1, 0)).fit(), errors(1)),
    "SARIMAX": (
        lambda: sm.tsa.SARIMAX(WALK, order=(1, 1, 0), seasonal_order=(0, 1, 1, 4)).fit(disp=0),
        errors(5),
    ),
    "exact": (
        lambda: sm.tsa.SARIMAX(WALK, order=(1, 1, 0), use_exact_diffuse=True).fit(disp=0),
        errors(1),
    ),
    "UC": (lambda: sm.tsa.UnobservedComponents(WALK, "lltrend").fit(disp=0), errors(2)),
    "VARMAX": (lambda: sm.tsa.VARMAX(PAIR).fit(disp=0), errors(0)),
    "factor": (lambda: sm.tsa.DynamicFactor(PAIR, 1, 1).fit(disp=0), errors(0)),
    "ETS": (lambda: ETSModel(WALK, error="mul").fit(disp=0), lambda fit: fit.resid),
    "HW": (lambda: sm.tsa.ExponentialSmoothing(WALK).fit(), lambda fit: fit.resid),
    "HW log": (
        lambda: sm.tsa.ExponentialSmoothing(WALK, use_boxcox=0.5).fit(),
        lambda fit: WALK**0.5 - fit.fittedvalues**0.5,
    ),
    "AutoReg": (lambda: sm.tsa.AutoReg(Y, 2).fit(), lambda fit: fit.resid),
    "ARDL": (lambda: sm.tsa.ARDL(Y, 1, PAIR[["v"]], 2).fit(), lambda fit: fit.resid),
    "VAR": (lambda: sm.tsa.VAR(PAIR).fit(2), lambda fit: fit.resid),
    "VECM": (lambda: VECM(PAIR.cumsum()).fit(), lambda fit: fit.resid),
    "OLS": (lambda: sm.OLS(Y, EXOG).fit(), lambda fit: fit.resid),
    "WLS": (lambda: sm.WLS(Y, EXOG, WEIGHTS).fit(), lambda fit: fit.resid * WEIGHTS**0.5),
    "WLS zero": (
        lambda: sm.WLS(Y, EXOG, np.arange(150) % 3).fit(),
        lambda fit: fit.wresid[np.arange(150) % 3 > 0],
    ),
    "GLS": (lambda: sm.GLS(Y, EXOG, np.diag(WEIGHTS)).fit(), lambda fit: fit.resid / WEIGHTS**0.5),
    "GLSAR": (
        lambda: sm.GLSAR(Y, EXOG, 2).iterative_fit(),
        lambda fit: fit.model.whiten(fit.resid),
    ),
    "GLM": (lambda: sm.GLM(Y, EXOG).fit(), lambda fit: fit.resid_response),
}


@cache
def fitted(name):
    return MODELS[name][0]()


@pytest.mark.parametrize("name", MODELS)
def test_the_right_residuals_are_tested(name):
    fit = fitted(name)
    residuals = np.asarray(MODELS[name][1](fit))
    found = fit.test_normality(method="ad_sieve", reps=49, rng=0)
    is_pair = residuals.size > 150
    assert isinstance(found, smn.NormalityTable if is_pair else smn.NormalityResults)
    rows = found.summary_frame()
    assert rows.series.tolist() == (["u", "v"] if is_pair else ["y"])
    if name == "WLS zero":
        residuals = pd.Series(residuals, INDEX[np.arange(150) % 3 > 0])
    for data in (residuals, fit):
        expected = smn.normality_test(data, reps=49, rng=0).summary_frame()
        pd.testing.assert_frame_equal(rows.iloc[:, 1:], expected.iloc[:, 1:], rtol=1e-6)
    sample = evidence_of(found["u"] if is_pair else found).sample
    assert (sample.dropped, sample.index[-1]) == (150 - len(residuals), INDEX[-1])


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize("name", ["ARIMA", "SARIMAX", "exact", "UC", "ETS"])
def test_jb_equals_statsmodels_own(name):
    rows = fitted(name).test_normality("jb_asymptotic").summary_frame()
    expected = fitted(name).test_normality("jarquebera")
    assert rows[["statistic", "pvalue", "skew", "kurtosis"]].to_numpy() == pytest.approx(expected)


def test_missing_observations_are_not_zero_errors_and_delay_the_burn_in():
    y = WALK + 1e5
    y.iloc[[0, 1, 4, 70]] = np.nan
    fit = sm.tsa.SARIMAX(y, order=(0, 1, 0), seasonal_order=(0, 1, 0, 4)).fit(disp=0)
    found = fit.test_normality("ad", reps=19)
    assert "gaps" in found.adjustments[0]
    assert found.nobs == 150 - 4 - 5
    assert (
        0
        < abs(evidence_of(found).sample.values).min()
        < abs(evidence_of(found).sample.values).max()
        < 5
    )


def test_a_start_up_that_outlasts_the_burn_in_is_removed():
    fit = ARIMA(1e8 + Y.cumsum(), order=(1, 1, 0)).smooth([0.5, 1.0])
    found = fit.test_normality("ad", reps=19)
    assert "exact diffuse" in found.notes[0]
    assert evidence_of(found).sample.values[1:] == pytest.approx((Y - Y.shift() / 2)[2:], abs=1e-6)


def test_statsmodels_own_calls_are_unchanged():
    def calls():
        var, vecm, arima = fitted("VAR"), fitted("VECM"), fitted("ARIMA")
        tests = [var.test_normality(), var.test_normality(0.1), vecm.test_normality(signif=0.01)]
        return [
            [(test.test_statistic, test.crit_value, test.signif) for test in tests],
            arima.test_normality("jarquebera").tolist(),
            arima.test_normality(method=None).tolist(),
            fitted("ETS").test_normality(None).tolist(),
            fitted("AutoReg").test_normality().to_dict(),
            str(fitted("AutoReg").diagnostic_summary()),
            str(arima.summary().tables[2]),
        ]

    installed, method = calls(), MLEResults.test_normality
    smn.install()
    assert MLEResults.test_normality is method
    smn.uninstall()
    try:
        assert MLEResults.test_normality is method.__wrapped__
        assert not hasattr(fitted("OLS"), "test_normality")
        assert calls() == installed
    finally:
        smn.install()


def test_calls_that_statsmodels_lacks():
    assert fitted("ARIMA").test_normality().shape == (1, 4)
    assert fitted("ARIMA").test_normality(rng=0).method == "ad_sieve"
    assert fitted("OLS").test_normality().method == "ad_sieve"
    assert fitted("AutoReg").test_normality("jarquebera")["Jarque-Bera"] > 0
    assert len(fitted("VAR").test_normality("jb", reps=19)) == 2
    with pytest.raises(ValueError, match="Did you mean"):
        fitted("ARIMA").test_normality("ad_seive")
    with pytest.raises(TypeError, match="signif"):
        fitted("VAR").test_normality(method="ad", signif=0.1)


@pytest.mark.parametrize(
    "model",
    [
        sm.Logit(Y > 0, EXOG),
        sm.Poisson(abs(Y).round(), EXOG),
        sm.GLM(abs(Y).round(), EXOG, sm.families.Poisson()),
        sm.QuantReg(Y, EXOG),
    ],
)
def test_models_that_claim_no_normality_say_so(model):
    with pytest.raises(ValueError, match="does not claim"):
        model.fit().test_normality(method="ad_sieve")


@pytest.mark.parametrize("name", ["OLS", "ARIMA", "AutoReg"])
def test_unfitted_and_emptied_models(name):
    fit = MODELS[name][0]()
    with pytest.raises(TypeError, match="not fitted"):
        smn.normality_test(fit.model)
    fit.remove_data()
    with pytest.raises(ValueError, match="removed"):
        fit.test_normality(method="ad_sieve")


def test_an_exact_fit_is_refused():
    with pytest.raises(ValueError, match="rounding"):
        sm.OLS(EXOG @ [1, 2], EXOG).fit().test_normality()


@pytest.mark.parametrize("dist", ["normal", "t", "skewt", "ged"])
def test_garch_is_tested_through_its_own_distribution(dist):
    arch = pytest.importorskip("arch")
    returns = pd.Series(np.random.default_rng(0).standard_t(6, 800), name="r")
    model = arch.arch_model(returns, mean="AR", lags=2, dist=dist)
    fit = model.fit(disp="off")
    shape = fit.params.to_numpy()[6:]
    expected = stats.norm.ppf(model.distribution.cdf(fit.std_resid.dropna().to_numpy(), shape))
    found = fit.test_normality(method="ad_sieve", reps=99, rng=0)
    assert evidence_of(found).sample.values == pytest.approx(expected, abs=1e-6)
    assert ("shape was estimated" in " ".join(found.notes)) == (dist != "normal")
    plain = arch.arch_model(returns, dist=dist)
    estimated = plain.fit(disp="off")
    fixed = plain.fix(estimated.params).test_normality(reps=19)
    assert fixed.statistic == pytest.approx(estimated.test_normality(reps=19).statistic)
    with pytest.raises(TypeError, match="not fitted"):
        smn.normality_test(model)


def test_pmdarima():
    pmdarima = pytest.importorskip("pmdarima")
    model = pmdarima.ARIMA((1, 1, 0))
    with pytest.raises(TypeError, match="not fitted"):
        smn.normality_test(model)
    expected = tuple(model.fit(WALK).arima_res_.test_normality("ad", reps=19, rng=0))
    from pmdarima.pipeline import Pipeline

    pipeline = Pipeline([("arima", pmdarima.ARIMA((1, 1, 0)))]).fit(WALK)
    for data in (model, pipeline):
        assert tuple(smn.normality_test(data, reps=19, rng=0)) == pytest.approx(expected)


@pytest.mark.parametrize("has_arch", [True, False])
@pytest.mark.slow
def test_importing_first_works_and_loads_neither_pyplot_nor_sklearn(has_arch):
    # Old releases of arch load pyplot themselves, hence the comparison with what it brings.
    prelude = "import arch" if has_arch else "sys.modules['arch'] = None"
    if has_arch:
        pytest.importorskip("arch")
    code = f"""
import sys
{prelude}
before = set(sys.modules)
import sm_normality
assert not {{"matplotlib.pyplot", "sklearn"}} & (set(sys.modules) - before)
import statsmodels.api as sm
fit = sm.tsa.ARIMA(sm.datasets.nile.load().data.volume, order=(1, 0, 0)).fit()
print(fit.test_normality(method="ad_sieve").method)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "ad_sieve"
