import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import sm_normality as smn
from sm_normality._diagnosis.effects import moment_frame
from sm_normality._diagnosis.search import Search
from sm_normality._equivalence.regions import coverage_frame, judge
from sm_normality._results.single import evidence_of
from sm_normality._storage import restore
from tests.samples import ar1, assert_uniform, noise, standardised

OPTIONS = {"reps": 99, "rng": 0}
DAYS = pd.date_range("2020", periods=200)
SPIKED = pd.Series(ar1(0.4) + 9 * (np.arange(200) == 60), DAYS, name="<b>$x_1$")


@pytest.mark.slow
def test_a_small_departure_is_called_small():
    found = smn.diagnose(np.random.default_rng(0).standard_t(30, 100_000), reps=19, rng=0)
    assert "It matters little" in found.verdict
    law = stats.t(30, scale=(28 / 30) ** 0.5)
    row = found.coverage.loc["99% interval"]
    assert row.lower < 1 - 2 * law.sf(stats.norm.isf(0.005)) < row.upper
    assert found.moments.lower["excess kurtosis"] < 6 / 26 < found.moments.upper["excess kurtosis"]


def test_intervals_allow_for_dependence():
    samples = [standardised(ar1(0.8, 2000, seed)) for seed in range(200)]
    moments, margin = pd.concat(map(moment_frame, samples)), 3.5 * (0.05 * 0.95 / 200) ** 0.5
    missed = (moments.lower > 0) | (moments.upper < 0)
    assert (missed.groupby(level=0).mean() < 0.05 + 2 * margin).all()
    regions = pd.concat(map(coverage_frame, samples))
    missed = ~regions.nominal.between(regions.lower, regions.upper)
    assert (missed.groupby(level=0).mean() < 0.05 + margin).all()
    # Nor are they too wide: a right interval is 3.92 errors. A region's is for limits that are
    # given, so it is checked on values over their true deviation.
    regions = pd.concat(coverage_frame(0.6 * ar1(0.8, 2000, seed)) for seed in range(200))
    for found, estimate in ((moments, "estimate"), (regions, "actual")):
        widths = (found.upper - found.lower).groupby(level=0).mean()
        assert (widths / found[estimate].groupby(level=0).std()).between(3, 5).all()


@pytest.mark.slow
def test_extremes_allow_for_how_many_were_looked_at():
    found = smn.diagnose(SPIKED, **OPTIONS).extremes
    assert (found.index[0], found.value.iloc[0]) == (DAYS[60], SPIKED.iloc[60])
    clean = smn.diagnose(noise((400, 60)), reps=19, rng=0, alpha=0.5)
    assert_uniform([min(each.extremes.pvalue, default=1) for each in clean])


@pytest.mark.parametrize("target", ["marginal", "innovations"])
@pytest.mark.parametrize("data", [SPIKED, SPIKED.drop(DAYS[20:25])])
def test_bands_have_each_points_date(data, target):
    band = smn.normality_test(data, target=target, **OPTIONS).bands(alpha=[0.05, 0.1])
    assert band.date.iloc[-1] == DAYS[60]
    if target == "marginal":
        assert data[band.date].tolist() == pytest.approx(band.observed.tolist())


def test_checks_are_statsmodels_with_the_models_degrees_of_freedom():
    fit = sm.tsa.ARIMA(ar1(0.5), order=(2, 0, 1)).fit()
    checks, errors = fit.diagnose(**OPTIONS).checks, fit.standardized_forecasts_error[0]
    assert checks.pvalue["Ljung-Box"] == pytest.approx(
        acorr_ljungbox(errors, [10], model_df=3).iloc[0, 1]
    )
    assert list(checks.index) == ["Ljung-Box", "ARCH-LM", "Variance break", "Seasonality"]
    assert "Not run" in checks.detail["Seasonality"]
    walk = pd.Series(noise().cumsum() + 3 * (np.arange(200) % 7 == 0), DAYS)
    checks = smn.diagnose(walk, target="innovations", **OPTIONS).checks.pvalue
    assert checks["Seasonality"] < 0.01
    assert checks["KPSS"] < 0.05 < checks["ADF"]


def test_the_summary_opens_with_the_verdict_and_survives_a_pickle():
    found = pickle.loads(pickle.dumps(SPIKED.normality.diagnose(**OPTIONS)))
    summary = found.summary()
    assert summary.as_text().startswith("Normality is rejected")
    assert "2020-03-01" in found.verdict
    assert "<b>" not in found._repr_html_()
    assert r"\$x\_1\$" in summary.as_latex()
    assert all("Next step" in text for text in (summary.as_html(), summary.as_latex()))
    assert found.plot().axes[0].lines[-1].get_ydata().tolist() == [SPIKED.iloc[60]]


def test_one_bad_series_loses_no_other():
    frame = pd.DataFrame(
        {"spiked": SPIKED, "plain": noise(200, 3), "flat": 1.0, "short": SPIKED[:12]}
    )
    with pytest.warns(smn.NormalityWarning):
        table = smn.diagnose(frame, **OPTIONS)
    rows = table.summary_frame()
    assert rows.cause.tolist() == ["outliers", None, None, None]
    assert ["constant" in rows.note[2], "too short" in rows.note[3]] == [True, True]
    assert "not diagnosed" in str(table.summary())
    assert [key in table for key in ("spiked", table["plain"], "other")] == [True, True, False]
    assert table.plot().axes
    with pytest.raises(ValueError, match="not diagnosed"):
        table["flat"]
    parallel = smn.diagnose(frame[["spiked", "plain"]], n_jobs=2, **OPTIONS)
    pd.testing.assert_frame_equal(parallel["spiked"].causes, table["spiked"].causes)


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize(
    "method", ["jb_asymptotic", "sw_mc", "msp_table", "combined", "lv_asymptotic", np.max]
)
def test_any_result_can_be_diagnosed(method):
    assert smn.normality_test(SPIKED, method, **OPTIONS).diagnose(reps=99).cause == "outliers"


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize(
    "x",
    [
        noise(15),
        noise(80) > 0,
        np.append(np.zeros(50), 1),
        np.arange(60) % 5 + 1e-3 * noise(60),
        np.exp(9 * noise()),
    ],
)
def test_awkward_data_get_a_diagnosis(x):
    found = smn.diagnose(x, **OPTIONS)
    assert str(found.summary())
    assert found.plot().axes


def test_another_distribution_is_refused():
    with pytest.raises(ValueError, match="another distribution"):
        smn.diagnose(np.exp(noise()), method="ad_mc", dist="expon", **OPTIONS)


def test_the_search_runs_once_and_again_only_for_a_stored_diagnosis(monkeypatch):
    runs, search = [], Search.__init__
    monkeypatch.setattr(Search, "__init__", lambda *given: runs.append(search(*given)))
    found = smn.diagnose(sm.OLS(SPIKED, np.ones(200)).fit(), **OPTIONS)
    for each, count in ((found, 1), (pickle.loads(pickle.dumps(found)), 2)):
        assert each.inference is not None and len(each.plot().axes) == 3
        assert (len(each.refit().params), each.refit().cov_type) == (2, "HAC")
        assert len(runs) == count


@pytest.mark.parametrize(
    ("fit", "parameters"),
    [
        (lambda y: sm.OLS(y, np.ones(200)).fit(), 0),
        (lambda y: sm.tsa.AutoReg(y, [1, 3]).fit(), 2),
        (lambda y: sm.tsa.ARIMA(y, order=(2, 0, 1)).fit(), 3),
        (lambda y: sm.tsa.ARIMA(y, order=(1, 0, 1)).fit_constrained({"ma.L1": 0}), 1),
        (lambda y: sm.tsa.UnobservedComponents(y, "llevel").fit(disp=False), 1),
        (lambda y: sm.tsa.Holt(y.cumsum(), initialization_method="estimated").fit(), 2),
        (lambda y: sm.tsa.ETSModel(y).fit(disp=False), 1),
        (lambda y: pytest.importorskip("arch").arch_model(y, mean="AR", lags=2).fit(disp="off"), 2),
    ],
)
def test_ljung_box_loses_a_degree_of_freedom_for_each_dynamic_parameter(fit, parameters):
    fitted = fit(pd.Series(ar1(0.4)))
    row = smn.diagnose(fitted, reps=19, rng=0).checks.loc["Ljung-Box"]
    expected = acorr_ljungbox(smn.as_tested(fitted), [10], model_df=parameters).iloc[0]
    assert [row.statistic, row.pvalue] == pytest.approx(expected.tolist())
    assert row.detail == f"10 lags, {10 - parameters} degrees of freedom"


def test_a_strong_cause_is_told_though_normality_is_not_rejected():
    shifted = smn.diagnose(pd.Series(noise() + (np.arange(200) >= 100), DAYS), **OPTIONS)
    assert (shifted.results.reject(), shifted.cause) == (False, "level_shift")
    assert "not rejected" in shifted.verdict and "but the mean rises by" in shifted.verdict
    assert shifted.refit().var() == pytest.approx(noise().var(), rel=0.05)
    plain = smn.diagnose(pd.Series(noise(), DAYS), **OPTIONS)
    assert plain.cause is None and plain.causes.evidence.iloc[0] < 6
    assert plain.next_step is None


@pytest.mark.parametrize("format_", [3, 4])
@pytest.mark.parametrize(("tests", "is_own"), [(("jb", "ad", "xapd"), True), (("jb", "sw"), False)])
def test_a_combination_is_retested_only_if_its_name_gives_its_members(tests, is_own, format_):
    results = smn.Combined(SPIKED, tests).fit(**OPTIONS)
    state = evidence_of(results).__reduce__()[1][2]
    if format_ == 3:
        del state["members"]
    else:
        state["title"] = "Reworded"
    stored = replace(results, _evidence=restore("Evidence", format_, state))
    notes = " ".join(smn.diagnose(stored).notes)
    assert ("are Anderson-Darling's" not in notes) == is_own


@pytest.mark.parametrize(
    ("misses", "verdict"),
    [
        ((0.04, 0.05, 0.06), "small"),
        ((0.07, 0.10, 0.13), "large"),
        ((0.01, 0.02, 0.04), "large"),
        ((0.04, 0.10, 0.20), "unclear"),
        ((0.01, 0.02, 0.06), "unclear"),
    ],
)
def test_a_departure_is_large_only_if_its_interval_excludes_the_nominal_rate(misses, verdict):
    upper, actual, lower = 1 - np.array(misses)
    columns = {"nominal": 0.95, "actual": actual, "lower": lower, "upper": upper}
    assert judge(pd.DataFrame(columns, ["95% interval"])) == (verdict, "95% interval")


@pytest.mark.parametrize(("index", "noun"), [(DAYS, "shocks"), (None, "values")])
def test_heavy_tails_are_named_for_dated_and_for_undated_rows(index, noun):
    found = smn.diagnose(pd.Series(stats.t(2).ppf(stats.norm.cdf(noise())), index), **OPTIONS)
    assert f"The {noun} have the tails of a Student's t" in found.causes.found[found.cause]
