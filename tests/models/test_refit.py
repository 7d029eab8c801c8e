import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.vector_ar.vecm import VECM

import sm_normality as smn
from sm_normality._models.families import autoregression
from sm_normality._models.registry import model_columns
from sm_normality.simulation import GARCH
from tests.samples import ar1, assert_uniform, binomial_margin, noise

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore:::arch")
Y = pd.Series(ar1(0.5, 100), pd.period_range("2000-01", periods=100, freq="M"), name="y")
X = pd.DataFrame({"x": noise(100, 1)}, Y.index)
PAIR = pd.DataFrame({"u": Y, "v": ar1(0.3, 100, 2) + Y / 2})
OPTIONS = {"reps": 19, "rng": 0}


def volatility(fit=None, **options):
    arch = pytest.importorskip("arch")
    model = arch.arch_model(GARCH().sample(400, rng=0)[0] + 0.3, **options)
    return model.fit(disp="off", **(fit or {}))


def in_mean():
    univariate = pytest.importorskip("arch.univariate")
    returns = GARCH().sample(400, rng=0)[0]
    return univariate.ARCHInMean(returns, lags=1, volatility=univariate.GARCH()).fit(disp="off")


FITS = {
    "AutoReg": lambda: sm.tsa.AutoReg(Y, [1, 3], "ct", seasonal=True, exog=X).fit(),
    "ARDL": lambda: sm.tsa.ARDL(Y, 1, X, 2).fit(),
    "VAR": lambda: sm.tsa.VAR(PAIR, X).fit(2, trend="ct"),
    "VECM": lambda: VECM(PAIR.cumsum(), deterministic="ci").fit(),
    "ARIMA": lambda: sm.tsa.ARIMA(Y.cumsum().mask(Y > 2), X, order=(1, 1, 0), trend="t").fit(),
    "fixed": lambda: sm.tsa.ARIMA(Y, order=(2, 0, 0), enforce_stationarity=False).fit_constrained(
        {"ar.L2": 0}
    ),
    "differenced": lambda: sm.tsa.SARIMAX(
        Y.cumsum(), order=(1, 1, 0), simple_differencing=True
    ).fit(disp=0),
    "concentrated": lambda: sm.tsa.SARIMAX(9 * Y, concentrate_scale=True).fit(disp=0),
    "extended": lambda: (
        sm.tsa.SARIMAX(Y[:40].cumsum(), order=(1, 1, 0)).fit(disp=0).extend(Y.cumsum()[40:])
    ),
    "UC": lambda: sm.tsa.UnobservedComponents(Y.cumsum() + 2 * X.x, "llevel").fit(disp=0),
    "VARMAX": lambda: sm.tsa.VARMAX(PAIR[:50], trend="n").fit(disp=0),
    "ETS": lambda: ETSModel(
        5000 + Y.cumsum(), "mul", "add", seasonal="add", seasonal_periods=2
    ).fit(disp=0),
    "GARCH": lambda: volatility(dist="t"),
    "HAR": lambda: volatility({"first_obs": 20, "last_obs": 380}, mean="HAR", lags=[1, 5], o=1),
    "AR-EGARCH": lambda: volatility(mean="AR", lags=[1, 3], vol="EGARCH", dist="skewt"),
    "in mean": in_mean,
}


@pytest.mark.parametrize("name", FITS)
def test_refitting_the_data_gives_their_residuals_and_replicates_are_like_them(name):
    fit = FITS[name]()
    column = model_columns(fit)[-1]
    refitter, origin = column.origin.refits.refitter, column.origin
    paths = refitter.simulate(np.random.default_rng(0), 3)
    if hasattr(fit, "std_resid"):
        data = np.asarray(fit.model.y)[refitter.first - refitter.order : refitter.last]
    else:
        data = np.asarray(fit.model.endog).reshape(paths[0].shape)

    def residuals(data):
        found = refitter.residuals(data)
        return found.reshape(len(found), -1)[origin.rows, origin.equation]

    again = residuals(data)
    present = ~np.isnan(column.values)
    assert np.corrcoef(again[present], column.values[present])[0, 1] > 0.999
    for path in paths:
        assert np.array_equal(np.isnan(residuals(path)), ~present)
        assert 0.6 < np.nanstd(residuals(path)) / np.nanstd(again) < 1.5
        assert 0.25 < np.nanstd(np.diff(path, axis=0)) / np.nanstd(np.diff(data, axis=0)) < 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["VAR", "ARIMA", "ETS", "GARCH"])
def test_any_number_of_workers_gives_one_result_and_the_fit_is_untouched(name):
    fit = FITS[name]()
    before = (
        np.array(fit.params),
        np.array(fit.resid),
        pickle.dumps(np.array(getattr(fit.model, "endog", 0))),
    )
    serial, parallel = (
        smn.battery(fit, ["ad_refit"], n_jobs=n, **OPTIONS).results[-1] for n in (1, 2)
    )
    assert serial.reps == 19
    assert np.array_equal(serial.null_distribution, parallel.null_distribution)
    after = (
        np.array(fit.params),
        np.array(fit.resid),
        pickle.dumps(np.array(getattr(fit.model, "endog", 0))),
    )
    np.testing.assert_equal(before, after)
    stored = pickle.dumps(serial)
    assert b"statsmodels" not in stored
    assert pickle.loads(stored).bands().attrs["null"] == "refitted model"
    assert "Model refitted" in str(serial.summary())


def test_a_regression_is_refitted_exactly():
    x = sm.add_constant(np.exp(2 * noise((12, 4))))
    null = sm.OLS(noise(12), x).fit().test_normality("jb_refit", reps=9999, rng=0).null_distribution
    errors = noise((9999, 12), 1)
    slow = smn.JarqueBera(None).compute(smn.Batch(errors - errors @ x @ np.linalg.pinv(x)))
    assert abs(np.mean(slow > np.quantile(null, 0.9)) - 0.1) < 2**0.5 * binomial_margin(0.1, 9999)


@pytest.mark.slow
def test_size_and_power():
    def pvalues(transform, count):
        fits = (sm.tsa.AutoReg(transform(ar1(0.5, 60, seed)), 8).fit() for seed in range(count))
        return np.array([fit.test_normality("ad_refit", **OPTIONS).pvalue for fit in fits])

    assert_uniform(pvalues(np.asarray, 200))
    assert np.mean(pvalues(np.exp, 20) <= 0.05) > 0.8


def test_default_replicates():
    assert FITS["AutoReg"]().test_normality("ad_refit").reps == 999
    assert ETSModel(Y[:30]).fit(disp=0).test_normality("ad_refit", rng=0).reps == 199


def test_failed_fits_are_counted_and_equations_share_their_fits(monkeypatch):
    calls, original = [], autoregression._AutoregressionRefitter.residuals

    def failing(self, data):
        calls.append(1)
        if len(calls) % every == 0:
            raise np.linalg.LinAlgError
        return original(self, data)

    monkeypatch.setattr(autoregression._AutoregressionRefitter, "residuals", failing)
    every = 33
    found = FITS["VAR"]().test_normality("ad_refit", reps=99, rng=0)["v"]
    assert (len(calls), found.reps) == (99, 96)
    assert "3 of 99 refits failed" in found.notes[0]
    every = 1
    with pytest.raises(ValueError, match="19 of 19 refits"):
        FITS["AutoReg"]().test_normality("ad_refit", **OPTIONS)


def test_what_cannot_be_refitted_is_refused():
    for data in (Y, sm.tsa.ExponentialSmoothing(Y).fit()):
        with pytest.raises(ValueError, match=r"cannot be refitted.*ad_sieve"):
            smn.normality_test(data, "ad_refit")
    with pytest.raises(ValueError, match="no fitted model"):
        smn.rolling_normality(FITS["AutoReg"](), 50, method="ad_refit")


@pytest.mark.slow
def test_the_bound_method_works_in_a_process_that_has_not_imported_the_package(tmp_path):
    fit = FITS["fixed"]()
    expected = fit.test_normality("ad", **OPTIONS).pvalue
    (tmp_path / "fit").write_bytes(pickle.dumps(fit))
    (tmp_path / "method").write_bytes(pickle.dumps(fit.test_normality))
    code = """
import pickle, sys
pickle.load(open(sys.argv[1] + "/fit", "rb"))
assert "sm_normality" not in sys.modules
print(pickle.load(open(sys.argv[1] + "/method", "rb"))(method="ad", reps=19, rng=0).pvalue)
"""
    assert float(subprocess.check_output([sys.executable, "-c", code, tmp_path])) == expected


@pytest.mark.parametrize(
    ("mean", "expected"), [("HAR", [0.26, 0.16, 0.16, 0.16, 0.16]), ("AR", [0.1, 0, 0, 0, 0.8])]
)
def test_a_har_model_is_simulated_with_its_own_lag_weights(mean, expected):
    arch_model = pytest.importorskip("arch").arch_model
    y = signal.lfilter([1], np.append(1, -np.array(expected)), noise(20_000, 1))
    fit = arch_model(y, mean=mean, lags=[1, 5], vol="Constant").fit(disp="off")
    (path,) = model_columns(fit)[0].origin.refits.refitter.simulate(np.random.default_rng(0), 1)
    assert sm.tsa.AutoReg(path, 5).fit().params[1:] == pytest.approx(expected, abs=0.05)
