import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import sm_normality as smn
from benchmarks.causes import CASES, NOBS, TIME, driven, gaussian
from sm_normality._diagnosis.causes.registry import cause_named
from sm_normality.simulation import ARMA, Panel, Rounded, WithGaps
from tests.diagnosis.advice import passes, repair
from tests.samples import assert_uniform, noise

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning", "ignore:::arch")
OPTIONS = {"reps": 99, "rng": 0}
MONTHS = pd.period_range("1990-01", periods=NOBS, freq="M")


def options_for(cause):
    """The sieve takes a trend for persistence."""
    return {"method": "ad_mc"} if cause == "trend" else {"selection": "one_pass"}


def clear_cases(cause, count, **options):
    """The first few samples of a cause's clear case, with their diagnoses."""
    for seed in range(count):
        y = pd.Series(CASES[cause][0][1](np.random.default_rng(seed)), MONTHS)
        yield y, smn.diagnose(y, **{**OPTIONS, **options_for(cause), **options})


@pytest.mark.parametrize("cause", CASES)
@pytest.mark.slow
def test_a_clear_cause_is_named_and_its_repair_holds_its_size(cause):
    found = [diagnosis for _, diagnosis in clear_cases(cause, 40, reps=19)]
    named = [diagnosis.cause == cause for diagnosis in found if diagnosis.cause]
    assert len(named) >= 15
    assert np.mean(named) >= 0.75
    after = [diagnosis.causes.pvalue[cause] for diagnosis in found]
    if cause.endswith("tails"):
        assert np.isnan(after).all()  # They have no repair.
    else:
        assert_uniform(after)


@pytest.mark.parametrize("form", ["dated", "array", "newest first"])
@pytest.mark.parametrize("cause", CASES)
@pytest.mark.slow
def test_the_step_for_a_series_runs_and_helps(cause, form):
    passed = []
    for y, diagnosis in clear_cases(cause, 5, reps=19):
        if diagnosis.cause == cause:
            given = {"dated": y, "array": np.append(np.nan, y), "newest first": y[::-1]}[form]
            passed.append(passes(repair(given, options_for(cause))[1]))
    assert np.mean(passed) >= 0.75


@pytest.mark.parametrize("cause", [cause for cause in CASES if not cause_named(cause).is_shape])
@pytest.mark.slow
def test_the_step_for_a_dated_regression_runs_and_helps(cause):
    passed, x = [], pd.Series(noise(NOBS, 9), MONTHS, name="x")
    for seed in range(5):
        y = 0.1 * x + CASES[cause][0][1](np.random.default_rng(seed)) - 5
        fit = sm.OLS(y, sm.add_constant(x)).fit()
        if smn.diagnose(fit, **OPTIONS, **options_for(cause)).cause == cause:
            passed.append(passes(repair(fit, {**OPTIONS, **options_for(cause)})[1]))
    assert np.mean(passed) >= 0.6


@pytest.mark.parametrize("cause", [cause for cause in CASES if cause_named(cause).is_shape])
def test_a_shape_in_a_dated_regression_keeps_least_squares_with_hac_errors(cause):
    y = pd.Series(CASES[cause][0][1](np.random.default_rng(0)) - 5, MONTHS)
    found, refit = repair(sm.OLS(y, np.ones(NOBS)).fit())
    assert (found.cause, refit.cov_type, refit.params.item()) == (
        cause,
        "HAC",
        pytest.approx(y.mean()),
    )


def test_outliers_and_heavy_tails_are_no_pair():
    x = np.random.default_rng(0).standard_t(3, NOBS) + 60 * (TIME == 100)
    found = smn.diagnose(x, **OPTIONS)
    assert found.causes.evidence[["outliers", "heavy_tails"]].min() > 50 and not found.second_cause


def test_a_garch_with_the_wrong_errors_is_told_which():
    arch = pytest.importorskip("arch")
    returns = smn.simulation.GARCH(noise=stats.t(4)).sample(1500, rng=0)[0]
    found, refit = repair(arch.arch_model(returns, o=1).fit(disp="off", first_obs=10))
    assert found.cause == "heavy_tails"
    own = arch.arch_model(returns, o=1, dist="t").fit(disp="off", first_obs=10)
    assert refit.loglikelihood == pytest.approx(own.loglikelihood)
    assert refit.diagnose(**OPTIONS).verdict.startswith("The model's error distribution")
    assert refit.diagnose(**OPTIONS).cause is None


def test_real_data():
    macro = sm.datasets.macrodata.load().data
    gdp = pd.Series(
        100 * np.log(macro.realgdp.to_numpy()), pd.period_range("1959Q1", periods=203, freq="Q")
    )
    results = sm.tsa.ARIMA(gdp, order=(1, 1, 1), trend="t").fit().test_normality("ad", rng=0)
    found = results.diagnose()
    row = found.causes.loc[found.cause]
    assert (found.cause, str(row["date"])) == ("variance_break", "1984Q1")
    assert (row["size"], row.pvalue > 0.05) == (pytest.approx(0.5, abs=0.03), True)
    later = sm.tsa.ARIMA(gdp["1984Q1":], order=(1, 1, 1), trend="t").fit()
    assert later.test_normality("ad", rng=0).pvalue > results.pvalue
    flow = sm.datasets.nile.load().data.set_index("year").volume
    assert smn.diagnose(flow, **OPTIONS).causes.loc["level_shift", "date"] == 1899


def test_stock_returns():
    prices = pytest.importorskip("arch.data.sp500").load()["Adj Close"]
    assert smn.diagnose(prices.pct_change(), **OPTIONS).cause == "volatility_clustering"


def test_a_second_cause():
    x = driven(noise(NOBS) * np.where(TIME < 150, 3, 1))
    x[240] += 12
    found = smn.diagnose(x, **OPTIONS)
    assert {found.cause, found.second_cause} == {"variance_break", "outliers"}
    assert found.causes.pvalue.iloc[0] > 0.05
    assert " + " in found.causes.index[0]


@pytest.mark.slow
def test_gaussian_data_have_no_cause_unless_rejected_and_then_mostly_none_fits():
    samples = np.column_stack([gaussian(np.random.default_rng(seed)) for seed in range(30)])
    found = list(smn.diagnose(samples, reps=19, rng=0, alpha=0.5))
    assert [d.cause is not None for d in found] == [d.results.pvalue <= 0.5 for d in found]
    causes = [d.cause for d in found if d.cause]
    assert causes.count("unexplained") > len(causes) / 2
    assert all(("no usual cause" in d.verdict) == (d.cause == "unexplained") for d in found)


@pytest.mark.slow
def test_close_rivals_are_both_named():
    weak = CASES["heavy_tails"][1][1]
    samples = np.column_stack([weak(np.random.default_rng(seed)) for seed in range(25)])
    verdicts = [found.verdict for found in smn.diagnose(samples, reps=19, rng=0)]
    assert any("Or the cause may be" in verdict for verdict in verdicts)


@pytest.mark.parametrize("target", ["marginal", "innovations"])
@pytest.mark.parametrize(
    "process",
    [WithGaps(ARMA([0.5]), 0.15), Rounded(ARMA([0.5]), 0.5), Panel(ARMA([0.5]), 10), ARMA([1.0])],
)
def test_data_as_they_come(process, target):
    x = pd.Series(
        process.sample(NOBS, rng=0)[0],
        process.index(NOBS) if isinstance(process, Panel) else MONTHS,
    )
    row = 100 + int(np.argmax(x.notna().rolling(5).sum().to_numpy()[100:] == 5))
    x.iloc[row] += 60
    found = smn.diagnose(x, target=target, **OPTIONS)
    assert (found.cause, found.causes.loc["outliers", "date"]) == ("outliers", x.index[row])
    assert x.index[row] in found.extremes.index
    assert len(found.plot().axes) == 3


def test_units_change_nothing():
    y, first = next(clear_cases("variance_break", 1))
    second = smn.diagnose(1e-100 * (y - 1e3), selection="one_pass", **OPTIONS)
    for column in ("evidence", "pvalue"):
        assert second.causes[column].tolist() == pytest.approx(
            first.causes[column].tolist(), abs=1e-2, nan_ok=True
        )


def test_a_shift_is_the_second_cause_if_the_data_are_still_rejected_without_it():
    shocks = np.random.default_rng(0).gamma(4, 0.5, NOBS)
    found = smn.diagnose(pd.Series(shocks + 4 * (np.arange(NOBS) > 0.8 * NOBS), MONTHS), **OPTIONS)
    shift = found.causes.loc["level_shift"]
    assert shift.evidence > found.causes.evidence["skewness"] and shift.pvalue <= 0.05
    assert (found.cause, found.second_cause) == ("skewness", "level_shift")
