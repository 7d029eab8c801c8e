"""A model that is built again keeps the options of the user's, or says which it cannot."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal

import sm_normality as smn
from sm_normality.simulation import GARCH
from tests.diagnosis.advice import repair
from tests.samples import noise

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore:::arch")
X, ERRORS = sm.add_constant(noise(200, 1)), noise(200) + 9 * (np.arange(200) == 120)
AR = pd.Series(signal.lfilter([1], [1, -0.5], ERRORS))


def doubts_of(found):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", smn.NormalityWarning)
        found.refit()
    return " ".join(str(w.message) for w in caught if "still rejected" not in str(w.message))


@pytest.mark.parametrize(
    "options",
    [
        {"use_t": True},
        {"cov_type": "HC1"},
        {"cov_type": "HC0", "use_t": True},
        {"cov_type": "HAC", "cov_kwds": {"maxlags": 6}, "use_t": True},
        {"cov_type": "HAC", "cov_kwds": {"maxlags": 3, "use_correction": True}},
    ],
    ids=str,
)
def test_an_autoregression_keeps_its_covariance(options):
    found, refit = repair(sm.tsa.AutoReg(AR, 1).fit(**options))
    expected = refit.model.fit(**options)
    assert refit.use_t == expected.use_t and not doubts_of(found)
    assert refit.bse.tolist() == pytest.approx(expected.bse.tolist())


def test_hac_errors_without_maxlags_get_statsmodels_own():
    options = {"cov_type": "HAC", "cov_kwds": {"maxlags": None}}
    found, refit = repair(sm.OLS(ERRORS, X).fit(**options))
    assert refit.bse == pytest.approx(refit.model.fit(**options).bse) and not doubts_of(found)
    assert found.inference["as_fitted"].between(0.8, 1).all()


LOST = {
    "backcast=": lambda: (
        pytest.importorskip("arch").arch_model(noise(600) ** 3).fit(disp="off", backcast=9.0)
    ),
    "its method=": lambda: sm.tsa.ARIMA(ERRORS + 5, order=(1, 0, 0)).fit(method="yule_walker"),
    "standard errors: .* cov_kwds=": lambda: sm.tsa.AutoReg(AR, 1).fit(
        "HAC", {"maxlags": 6, "kernel": "uniform"}
    ),
    "standard errors: .* scale=9": lambda: sm.GLM(ERRORS, X).fit(scale=9.0),
    "estimates: .* were given": lambda: sm.tsa.ARIMA(ERRORS, order=(1, 0, 0)).smooth(
        [0.5, 0.1, 1.5]
    ),
}


@pytest.mark.parametrize("words", LOST)
def test_an_option_that_is_lost_is_named(words):
    assert pd.Series([doubts_of(repair(LOST[words]())[0])]).str.contains(words).all()


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
@pytest.mark.parametrize(
    "model",
    [
        lambda y: sm.tsa.ARIMA(y.cumsum(), order=(0, 1, 0)),
        lambda y: sm.tsa.ARIMA(y, X[:, 1], order=(1, 0, 0)),
        lambda y: sm.tsa.SARIMAX(y, order=(0, 0, 1), trend="c", concentrate_scale=True),
    ],
)
def test_a_refit_with_a_dummy_gains_what_the_outlier_cost(model, unit):
    built = model(pd.Series(unit * ERRORS))
    fit = built.fit() if isinstance(built, sm.tsa.ARIMA) else built.fit(disp=False)
    refit = repair(fit)[1]
    gain = 100 * np.log(ERRORS.var() / np.delete(ERRORS, 120).var())
    assert refit.llf - fit.llf == pytest.approx(gain, abs=3)


@pytest.mark.parametrize("rescale", [False, None, True])
def test_a_volatility_model_keeps_its_units_or_says_so(rescale):
    y = pd.Series(0.1 * np.random.default_rng(0).standard_t(4, 1000))
    fit = pytest.importorskip("arch").arch_model(y, rescale=rescale).fit(disp="off")
    found, refit = repair(fit)
    assert refit.scale == (1 if rescale is False else 10) and not doubts_of(found)
    assert ("times its scale" in found.next_step) == (refit.scale != fit.scale)


def test_a_volatility_model_starts_from_the_users_estimates():
    y = GARCH(noise="s2").sample(1500, rng=0)[0]
    fit = pytest.importorskip("arch").arch_model(y, o=1).fit(disp="off")
    found, refit = repair(fit)
    assert "starting_values=" in found.next_step and refit.loglikelihood > fit.loglikelihood
    assert refit.loglikelihood == pytest.approx(refit.model.fit(disp="off").loglikelihood, abs=0.01)


def test_a_jackknife_runs_without_the_outlier():
    try:
        fit = sm.OLS(ERRORS, X).fit(
            cov_type="cluster-crv3", cov_kwds={"groups": np.arange(200) // 10}
        )
    except ValueError:
        pytest.skip("needs statsmodels 0.15")
    refit = repair(fit)[1]
    assert refit.cov_type == "cluster-crv3" and np.isfinite(refit.bse).all()


def test_a_start_near_a_unit_root_is_not_rounded_onto_it():
    fit = sm.tsa.SARIMAX(1e4 + noise(200).cumsum() + 12 * (np.arange(200) == 120)).fit(disp=False)
    assert fit.params[0] > 1 - 1e-6 and repair(fit)[1].llf > fit.llf + 10


@pytest.mark.parametrize("formula", ["y ~ 0 + x", "y ~ 0 + C(g) + x"])
def test_an_arch_model_of_a_regression_has_the_same_mean(formula):
    data = pd.DataFrame({"x": np.random.default_rng(0).uniform(1, 5, 600), "g": np.arange(600) % 2})
    data["y"] = data.x + GARCH(0.05, 0.35, 0.6).sample(600, rng=3)[0]
    fit = sm.OLS.from_formula(formula, data.set_axis(pd.date_range("2020", periods=600))).fit()
    params = repair(fit, {"reps": 99})[1].params
    assert "Const" not in params and "beta[1]" in params
    assert (abs(params[fit.params.index] - fit.params) < 3 * fit.bse).all()


@pytest.mark.parametrize("kind", ["HC2", "HC3"])
@pytest.mark.parametrize("model", [sm.OLS, lambda y, x: sm.tsa.AutoReg(y, 1, exog=x[:, 1])])
def test_errors_give_way_only_where_a_dummy_leaves_them_undefined(model, kind):
    """Rounding decides whether 1 - h is 0 at the dummy's row, so several designs are tried."""
    for seed in range(1, 7):
        found, refit = repair(model(ERRORS, sm.add_constant(noise(200, seed))).fit(cov_type=kind))
        with np.errstate(all="ignore"):
            own = refit.model.fit(cov_type=kind).bse
        fails = not np.isfinite(own).all()
        assert refit.bse == pytest.approx(refit.model.fit(cov_type="HC1").bse if fails else own)
        assert (f"{kind!r} then fails" in found.next_step) == fails and not doubts_of(found)


def test_nothing_is_said_to_be_lost_that_was_not_there():
    # A GLM computes HC0 for each of White's kinds.
    for fit in (sm.GLM(ERRORS, X).fit(cov_type="HC3"), sm.tsa.AutoReg(ERRORS, 0, "n").fit()):
        assert not doubts_of(repair(fit)[0])


def test_a_fixed_scale_is_not_dropped_in_silence():
    fit = sm.OLS(noise(200) * np.exp(X[:, 1]), X).fit(cov_type="fixed scale")
    assert "fixed scale no longer applies" in repair(fit)[0].next_step
