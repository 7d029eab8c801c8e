"""In a series the scale and the mean come before the shocks, and no data are lost."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import signal, stats

import sm_normality as smn
from sm_normality._diagnosis.causes.interventions import InterventionsRemoved
from sm_normality._diagnosis.plain import is_transformed
from sm_normality._diagnosis.search import Search
from sm_normality._diagnosis.words import share_of
from sm_normality.simulation import GARCH
from tests.diagnosis.advice import follow, repair
from tests.samples import ar1, noise

pytestmark = pytest.mark.filterwarnings(
    "ignore::sm_normality.NormalityWarning", "ignore:::statsmodels", "ignore:::arch"
)
diagnose = partial(smn.diagnose, reps=39, rng=0, selection="one_pass")
E, ROWS = noise(300, 2), np.arange(300)
MONTHS = pd.period_range("1990-01", periods=300, freq="M")


@pytest.mark.parametrize(
    "model", [partial(sm.tsa.ARIMA, order=(0, 1, 1)), partial(sm.tsa.AutoReg, lags=2)]
)
@pytest.mark.parametrize("unit", [1e-2, 1e3])
def test_a_spread_that_grows_with_the_level_gets_logs(model, unit):
    y = pd.Series(unit * np.exp(np.cumsum(0.01 + 0.04 * E)), MONTHS)
    fit = model(y).fit()
    found, refit = repair(fit)
    assert (found.cause, "np.log(y)" in found.next_step) == ("transform", True)
    assert found.causes.evidence["volatility_clustering"] > 6
    gain = 2 * (refit.llf - np.log(y)[1 if hasattr(fit.model, "order") else 2 :].sum() - fit.llf)
    assert found.causes.evidence["transform"] == pytest.approx(gain - np.log(299), abs=0.1)


def test_a_hyperinflation_gets_logs():
    y = pd.Series(np.exp(np.cumsum(0.3 + 0.1 * ar1(0.6, 100))), MONTHS[:100])
    found, refit = repair(fit := sm.tsa.ARIMA(y, order=(1, 1, 0)).fit())
    for logs in refit, follow(found.next_step, fit=fit):
        assert diagnose(logs).causes.found["transform"] == "The series is already a log or a power"


def test_a_series_with_a_few_zeros_gets_its_root():
    y = pd.Series(np.maximum(4.3 + 1.5 * ar1(0.7, 300), 0) ** 2, MONTHS)
    assert 0 < (y == 0).sum() < 15
    assert "np.sqrt(y)" in repair(sm.tsa.AutoReg(y, 1).fit())[0].next_step


def test_a_series_in_logs_gets_no_more():
    y = pd.Series(np.exp(np.cumsum(0.01 + 0.04 * E)), MONTHS, name="log_gdp")
    assert "Box-Cox" not in diagnose(y).causes.found["skewness"]
    found = diagnose(sm.tsa.AutoReg(y, 1).fit()).causes.found["transform"]
    assert found == "The series is already a log or a power"


def test_which_names_show_a_log():
    assert all(map(is_transformed, ["logwage", "lngdp", "LOGINC", "np.log1p(x)", "wage_ln"]))
    assert all(map(is_transformed, ["logoutput", "logodds", "logged_wage"]))
    assert not any(map(is_transformed, ["LNG", "logins", "LOGISTICS", "catalog", "hours_logged"]))


def test_a_misprint_is_not_hidden_by_the_volatility():
    y = pd.Series(
        GARCH(0.05, 0.2, 0.78).sample(2000, rng=3)[0], pd.bdate_range("2010", periods=2000)
    )
    y.iloc[900] = 13 * y.std()
    assert f"{y.index[900]:%Y-%m-%d}" in diagnose(y).verdict


def test_a_step_in_a_random_walk_is_called_one():
    fit = sm.tsa.ARIMA(pd.Series(E.cumsum() + 12 * (ROWS >= 100), MONTHS), order=(0, 1, 0)).fit()
    assert repair(fit)[0].next_step.startswith(f"Add a step in the level at {MONTHS[100]}")


def test_a_raw_series_that_grows_gets_logs():
    assert (
        repair(pd.Series(np.exp(np.cumsum(0.01 + 0.04 * E)), MONTHS))[0].next_step
        == "Work with logs: `np.log(y)`."
    )


SEASON = np.tile([0, -1, 1, 0, 2, 5, 8, 7, 3, 0, -3, 0], 25) / 20


@pytest.mark.parametrize("rho", [0.3, 0.7])
def test_a_growing_season_gets_logs_and_then_loses_trend_and_season_together(rho):
    y = pd.Series(100 * np.exp(0.006 * ROWS + SEASON + 0.03 * ar1(rho, 300)), MONTHS)
    found, logs = repair(y)
    assert found.next_step == "Work with logs: `np.log(y)`."
    found, left = repair(logs)
    assert (found.cause, found.second_cause) == ("trend", "season")
    both = smf.ols("y ~ t + C(t % 12)", {"y": logs, "t": ROWS}).fit()
    assert f"{share_of(both.rsquared)} of the variance" in found.verdict
    assert np.corrcoef(left, both.resid)[0, 1] > 0.98 and diagnose(left).next_step is None


def test_a_raw_series_with_a_few_zeros_gets_its_root():
    sunspots = sm.datasets.sunspots.load().data.set_index("YEAR").SUNACTIVITY
    assert sunspots.min() == 0 and repair(sunspots)[0].next_step.endswith("`np.sqrt(y)`.")


def test_a_break_in_the_variance_keeps_a_model_and_all_its_data():
    shocks = E * np.where(ROWS < 200, 3, 1)
    fit = sm.tsa.ARIMA(pd.Series(shocks.cumsum(), MONTHS), order=(0, 1, 0)).fit()
    found, later = repair(fit)
    ratio = np.sqrt(later.params["sigma2"] / fit.params["sigma2"])
    said = found.verdict.partition("keep your model, but make its prediction intervals ")[2]
    assert float(said.split()[0]) == pytest.approx(ratio, abs=0.01)  # It has two digits.


def test_a_break_too_late_for_a_new_fit_keeps_the_model_too():
    y = pd.Series(E[:100] * np.where(ROWS[:100] < 75, 1, 5), MONTHS[:100])
    fit = sm.tsa.AutoReg(y, 1).fit()
    found, refit = repair(fit)
    assert found.next_step.startswith("Keep your model, but make its prediction intervals 1.")
    assert refit.params.tolist() == pytest.approx(fit.params.tolist())


@pytest.mark.parametrize("vol", ["Constant", "GARCH"])
def test_only_a_constant_variance_gets_a_factor_for_its_intervals(vol):
    y = pd.Series(noise(300, 17) * np.where(ROWS >= 264, 1 / 3, 1), MONTHS)
    found = diagnose(pytest.importorskip("arch").arch_model(y, vol=vol).fit(disp="off"))
    assert (found.cause, "times as wide" in found.next_step) == (
        "variance_break",
        vol == "Constant",
    )
    assert "errors" not in found.next_step


@pytest.mark.parametrize("index", [MONTHS, MONTHS.to_timestamp(), MONTHS.to_timestamp().date, None])
def test_a_trend_is_removed_across_a_gap(index):
    y = pd.Series(ROWS / 2 + E, index).mask((ROWS >= 80) & (ROWS < 140))
    left, line = repair(y)[1], smf.ols("y ~ t", pd.DataFrame({"y": y, "t": ROWS})).fit()
    assert left.tolist() == pytest.approx(line.resid.tolist(), abs=0.05)


def test_a_few_zeros_in_a_growing_series_get_a_root_that_keeps_its_gaps():
    y = pd.Series(np.exp(0.02 * ROWS + 2 * SEASON + 0.2 * E), MONTHS)
    y.iloc[[2, 5]], y.iloc[100] = 0, np.nan
    assert re.search(r"`np.(sqrt|cbrt)\(y\)`", repair(y)[0].next_step)


def test_an_arma_without_a_trend_is_given_one():
    y = pd.Series(ROWS / 50 + ar1(0.3, 300), MONTHS)
    found, refit = repair(sm.tsa.ARIMA(y, order=(0, 0, 1)).fit())
    assert (found.cause, refit.params["trend"]) == ("trend", pytest.approx(6, abs=0.6))


def test_a_small_break_is_neither_the_cause_nor_mended():
    shocks = np.random.default_rng(0).gamma(4, size=4000) - 4
    days = pd.date_range("2000", periods=4000)
    found = diagnose(pd.Series(shocks * np.where(np.arange(4000) < 2000, 1.3, 1), days))
    assert (found.cause, found.second_cause) == ("skewness", "variance_break")
    assert "spread" not in found.next_step


def test_a_cross_section_is_not_sent_to_arch():
    y = pd.Series(np.random.default_rng(0).standard_t(3, 300), [f"town {row}" for row in ROWS])
    found, refit = repair(y)
    assert found.next_step.startswith("Keep the data") and refit.equals(y)


def test_clusters_at_a_steady_level_are_still_volatility():
    y = pd.Series(100 + GARCH(0.05, 0.35, 0.6).sample(300, rng=3)[0], MONTHS)
    assert diagnose(sm.tsa.AutoReg(y, 1).fit()).cause == "volatility_clustering"


def test_an_outliers_size_is_in_deviations_of_the_shocks():
    found = diagnose(pd.Series(10 * ROWS + E.cumsum() + 9 * (ROWS == 100), MONTHS))
    assert float(found.causes.found["outliers"].split("(")[1].split()[0]) > 5


def test_a_wrong_value_in_an_arima_is_one_outlier_and_not_its_echoes():
    y = pd.Series(E.cumsum() + np.tile([0, 5, 9, 2], 75) + 14 * (ROWS == 100), MONTHS)
    fit = sm.tsa.ARIMA(y, order=(0, 1, 0), seasonal_order=(0, 1, 1, 4)).fit()
    found, refit = repair(fit)
    assert f"{MONTHS[100]} is an outlier" in found.verdict
    assert refit.params["outlier_1"] == pytest.approx(14, abs=2)
    search = Search(found.results)
    model, places = search.specification, search.diagnosed_rows.places
    filtered = model.errors_of(1.0 * (ROWS == 100))[places]
    left = InterventionsRemoved(model, places, 1).apply(search.z[None])[0]
    assert left == pytest.approx(sm.OLS(search.z, filtered).fit().resid)


def test_no_random_walk_is_told_to_remove_a_trend():
    walks = pd.DataFrame(noise((200, 30)).cumsum(axis=0), MONTHS[:200])
    steps = smn.diagnose(walks, reps=19, rng=0, method="ad_mc").summary_frame().next_step.dropna()
    assert steps.str.contains("differences").any() and steps.str.contains("detrend").sum() <= 1


def test_an_outlier_that_no_tails_allow_for_is_left_out_of_an_arch_model():
    y = pd.Series(GARCH().sample(1500, rng=0)[0], pd.bdate_range("2010", periods=1500))
    y.iloc[700] = -14 * y.std()
    fit = pytest.importorskip("arch").arch_model(y, dist="t").fit(disp="off", first_obs=10)
    found, refit = repair(fit)
    assert (found.cause, refit.nobs, y.index[700] in refit.resid) == ("outliers", 1489, False)


def test_a_misprint_is_named_beside_a_transform_and_is_no_part_of_its_effect():
    days = pd.bdate_range("2010", periods=1500)
    shocks = np.random.default_rng(0).standard_t(4, 1500)
    y = pd.Series(np.exp(np.cumsum(0.001 + 0.008 * shocks)), days)
    wrong = y.mask(y == y.max(), 1.3 * y)
    clean, found = (diagnose(sm.tsa.ARIMA(each, order=(0, 1, 0)).fit()) for each in (y, wrong))
    ratios = [float(re.search(r"errors are (\S+) times", f.verdict)[1]) for f in (clean, found)]
    assert found.cause == "transform" and f"{y.idxmax():%Y-%m-%d}" in found.verdict
    assert ratios[1] == pytest.approx(ratios[0], abs=0.11)  # They have one decimal.


@pytest.mark.parametrize("seed", range(3))
def test_a_dominant_trend_comes_before_the_spread_of_its_shocks(seed):
    y = pd.Series(20 - ROWS / 6 + ar1(0.6, 300, seed) * np.where(ROWS < 100, 5, 1), MONTHS)
    found = repair(y)[0]
    assert found.next_step.startswith("Remove the trend") and "yeojohnson" not in found.next_step


def test_a_series_gets_logs_in_place_of_a_reciprocal():
    y = pd.Series(1 / (5 + ar1(0.7, 300)), MONTHS)
    assert repair(y)[0].next_step == "Work with logs: `np.log(y)`."


def test_the_tails_of_a_walks_shocks_are_not_called_those_of_its_values():
    y = pd.Series(np.random.default_rng(0).standard_t(4, 2000).cumsum())
    assert "the shocks have heavy tails" in diagnose(y).verdict


def test_an_early_break_leaves_the_later_intervals_as_they_are():
    y = pd.Series(E * np.where(ROWS < 28, 0.15, 1), MONTHS)
    verdict = diagnose(sm.tsa.AutoReg(y, 1).fit()).verdict
    assert verdict.endswith("too wide before it. Next step: keep your model.")


def test_a_break_with_a_second_cause_keeps_the_model_too():
    y = pd.Series(np.where(ROWS == 60, 22, E * np.where(ROWS < 150, 3, 1)), MONTHS)
    found = repair(sm.tsa.AutoReg(y, 1).fit())[0]
    assert (found.cause, found.second_cause) == ("variance_break", "outliers")
    assert found.next_step.startswith("Keep your model") and "dummy" not in found.next_step


def test_a_linear_trend_is_given_the_power_that_it_lacks():
    y = pd.Series(30 * (ROWS / 300) ** 2 + E, MONTHS)
    refit = repair(sm.tsa.ARIMA(y, order=(0, 0, 1), trend="ct").fit())[1]
    assert refit.params["trend_2"] == pytest.approx(30, abs=2) and "trend" not in refit.params


def t_shocks(n, seed):
    return np.random.default_rng(seed).standard_t(3, n)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_persistent_series_is_judged_by_its_forecasts(seed):
    y = pd.Series(t_shocks(3000, seed).cumsum(), pd.bdate_range("2010", periods=3000))
    found = diagnose(y)
    level, rate = re.search(
        r"one-step forecast's normal (\d+)% interval is breached ([\d.]+)%", found.verdict
    ).groups()
    z = stats.zscore(y.diff().dropna())
    limit = stats.norm.ppf(0.5 + int(level) / 200)
    misses = [np.mean(side) for side in (abs(z) > limit, z > limit, z < -limit)]
    assert min(abs(100 * each - float(rate)) for each in misses) < 0.2
    assert "value at risk" not in found.verdict


@pytest.mark.parametrize(("root", "is_differenced"), [(1.0, True), (0.8, False)])
def test_only_a_unit_root_is_differenced_before_its_errors_are_modelled(root, is_differenced):
    pytest.importorskip("arch")
    y = pd.Series(signal.lfilter([1], [1, -root], t_shocks(300, 1)), MONTHS)
    assert (".diff()" in repair(y)[0].next_step) == is_differenced


def test_a_spread_that_grows_far_faster_than_the_level_gets_no_logs():
    y = pd.Series(100 + np.cumsum(0.1 + np.linspace(0.03, 0.3, 300) * E), MONTHS)
    assert diagnose(y).cause in ("variance_break", "volatility_clustering", "trend")


def test_hac_errors_that_are_not_safe_are_blamed_on_the_autocorrelation():
    data = pd.DataFrame({"t": ROWS, "y": signal.lfilter([1], [1, -0.85], t_shocks(300, 0))}, MONTHS)
    found = diagnose(smf.ols("y ~ t", data).fit(cov_type="HAC", cov_kwds={"maxlags": 2}))
    assert found.inference.loc["t", "as_fitted"] < 0.85
    assert "autocorrelated, and even with your HAC errors the 95% interval" in found.verdict
    assert "ARIMA" in found.next_step


def test_a_garch_does_not_displace_the_weights_of_the_first_cause():
    x, clustered = noise(1000, 5), GARCH(0.05, 0.2, 0.75).sample(1000, rng=3)[0]
    data = pd.DataFrame({"x": x, "y": x + np.exp(0.8 * x) * clustered})
    fit = smf.ols("y ~ x", data.set_axis(pd.bdate_range("2010", periods=1000))).fit()
    found, refit = repair(fit)
    assert (found.cause, found.second_cause) == ("heteroskedasticity", "volatility_clustering")
    assert type(refit.model).__name__ == "WLS"
