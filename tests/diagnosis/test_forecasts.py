"""Where a forecast fails, and a recalibration that can be pasted."""

import pickle
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.proportion import proportion_confint
from statsmodels.tsa.api import ARIMA, AutoReg, ETSModel

import sm_normality as smn
from benchmarks.model_cases import FORECASTERS, autoregression, forecast_data
from tests.diagnosis.advice import follow

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
RNG = np.random.default_rng(0)
X, (Z, MEAN) = forecast_data(RNG, 5), RNG.standard_normal((2, 400))
Y = (MEAN + np.exp(0.6 * X.x2) * Z).rename("y")
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
FORMS = {
    "normal": stats.norm(MEAN, 1),
    "t": stats.t(8, MEAN, 1),
    "draws": MEAN[:, None] + RNG.standard_normal((400, 200)),
    "quantiles": pd.DataFrame(MEAN[:, None] + stats.norm.ppf(LEVELS), X.index, LEVELS),
    "one quantile": pd.DataFrame({0.05: MEAN - 1.645}, X.index),
}
RESULTS = smn.calibration_test(Y, FORMS["normal"], rng=0)


@pytest.mark.parametrize(
    "case", [case for case in FORECASTERS if case.cause], ids=lambda case: case.description
)
def test_a_clear_fault_is_named(case):
    results, options = case.make(np.random.default_rng(0))
    found = smn.diagnose(results, **options)
    assert found.cause == case.cause and case.words in found.verdict
    assert len(found.verdict.split()) < 65 and found.refit() is not None
    assert len(found.plot().axes) == 3


@pytest.mark.parametrize("form", FORMS)
def test_the_step_can_be_pasted_and_mends_the_forecast(form):
    forecast = FORMS[form]
    results = smn.calibration_test(Y, forecast, rng=0)
    found = results.diagnose(exog=X)
    assert "'x2' is above" in found.verdict
    pasted, refit = follow(found.next_step, forecast=forecast, X=X, y=Y), found.refit()
    if form == "normal":
        np.testing.assert_allclose(pasted.std(), refit.std())
    elif form == "draws":
        np.testing.assert_allclose(np.quantile(pasted, 0.95, axis=1), refit[0.95])
    else:
        np.testing.assert_allclose(pasted, refit)
    # A step in the spread mends only the most of a smooth change.
    before, after = (
        each.causes.evidence.max()
        for each in (found, smn.calibration_test(Y, refit, rng=0).diagnose(exog=X))
    )
    assert after < before / 2


LOW, HIGH = MEAN - 1.645, MEAN + 1.645
WIDE = np.column_stack([LOW, HIGH])
TABLES = {
    "other columns": (pd.DataFrame({"m": MEAN, "m-hi-90": HIGH, "m-lo-90": LOW}, X.index), None),
    "falling levels": (WIDE[:, ::-1], [0.95, 0.05]),
    "a dict": ({0.95: HIGH, 0.05: LOW}, None),
    "points and bounds": ((MEAN, WIDE[:, :, None]), 0.9),
}


@pytest.mark.parametrize("table", TABLES)
def test_the_step_takes_quantiles_as_they_were_given(table):
    forecast, levels = TABLES[table]
    found = smn.calibration_test(Y, forecast, levels=levels, rng=0).diagnose(exog=X)
    np.testing.assert_allclose(follow(found.next_step, forecast=forecast, X=X, y=Y), found.refit())


def _of_arch(y, dist="normal", **options):
    model = pytest.importorskip("arch").arch_model(y, dist=dist, rescale=True)
    fit = model.fit(last_obs=200, disp="off")
    forecast = fit.forecast(start=199, **options)
    return (forecast, fit), {"forecast": forecast, "fit": fit}


def _alone(forecast):
    return forecast, {"forecast": forecast}


def _with_new_rows(y):
    frame = y.to_frame().assign(x=MEAN)
    fit = smf.ols("y ~ x", frame[:200]).fit()
    return (fit, frame[200:]), {"fit": fit, "new_rows": frame[200:]}


PREDICTIONS = {
    "ARIMA": lambda y: _alone(ARIMA(y[:200], order=(1, 0, 0)).fit().get_forecast(200)),
    "AutoReg": lambda y: _alone(AutoReg(y[:200], 1).fit().get_prediction(200, 399)),
    "ETS": lambda y: _alone(ETSModel(y[:200]).fit(disp=0).get_prediction(200, 399)),
    "OLS": lambda y: _alone(sm.OLS(y[:200], np.ones(200)).fit().get_prediction(np.ones((200, 1)))),
    "new rows": _with_new_rows,
    "arch": _of_arch,
    "arch, skewed t": lambda y: _of_arch(y, "skewt"),
    "arch, simulated": lambda y: _of_arch(y, method="simulation"),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", PREDICTIONS)
def test_the_step_takes_a_librarys_own_prediction(kind):
    y = pd.Series(Z + 1.0 * (np.arange(400) >= 200), X.index, name="y") / 100
    tested, names = PREDICTIONS[kind](y)
    found = smn.calibration_test(y[200:], tested, rng=0).diagnose()
    pasted, refit = follow(found.next_step, y=y[200:], **names), found.refit()
    if kind == "arch, simulated":
        pasted = np.quantile(pasted, refit.columns, axis=1).T
    if not isinstance(refit, pd.DataFrame):
        pasted, refit = pasted.ppf(0.9), refit.ppf(0.9)
    np.testing.assert_allclose(pasted[:200], refit)


def test_an_interval_that_holds_overall_fails_in_a_segment():
    is_b = (X.g == "b").to_numpy()
    y = pd.Series(Z * np.where(is_b, 1.954, 0.734), X.index)
    bounds = np.tile([-1.645, 1.645], (400, 1))
    results = smn.calibration_test(y, bounds, levels=0.9, rng=0)
    found = results.diagnose(exog=X)
    assert not results.reject() and "though it passes overall" in found.verdict
    held = (y.abs() <= 1.645)[is_b]
    row = found.coverage.loc["90% interval where 'g' is 'b'"]
    assert row.actual == held.mean()
    assert (row.lower, row.upper) == pytest.approx(
        proportion_confint(held.sum(), len(held), method="wilson")
    )
    widened = found.refit()
    assert y.between(widened[0.05], widened[0.95]).groupby(is_b).mean().tolist() == pytest.approx(
        [0.9, 0.9], abs=0.015
    )


@pytest.mark.parametrize("words", ["its mean", "its deviation"])
def test_its_own_level_and_width_need_no_exog(words):
    x = X.x2.to_numpy()
    y, forecast = (
        (x + np.exp(x / 2) * Z, stats.norm(x, 1))
        if words == "its mean"
        else (Z, stats.norm(0, np.exp(x / 2)))
    )
    assert (
        f"too narrow where {words}" in smn.calibration_test(y, forecast, rng=0).diagnose().verdict
    )


def test_a_break_is_dated_and_a_season_named():
    late = smn.calibration_test(
        pd.Series(Z + 3 * (X.index >= "2020-10-01"), X.index), stats.norm(), rng=0
    )
    assert "too low from 2020-10-01 on" in late.diagnose().verdict
    sundays = pd.Series(Z * np.where(X.index.day_of_week == 6, 3, 1), X.index)
    assert (
        "too narrow on Sunday "
        in smn.calibration_test(sundays, stats.norm(), rng=0).diagnose().verdict
    )


def test_each_horizon_has_its_own_diagnosis():
    walk = pd.Series(Z.cumsum())
    table = smn.calibration_test(
        walk, {h: stats.norm(walk.shift(h), 1) for h in (1, 4)}, rng=0
    ).diagnose()
    assert table.summary_frame().cause.tolist() == [None, "spread"]
    assert "4 steps ahead" in table[4].verdict
    assert float(re.search(r"make it ([\d.]+) times", table[4].verdict)[1]) == pytest.approx(
        np.sqrt(np.mean(walk.diff(4) ** 2)), abs=0.01
    )


def horizons(wrong_from, seed=0):
    """A random walk's forecasts at 8 horizons, which from one of them on are too narrow."""
    walk = pd.Series(np.random.default_rng(seed).standard_normal(2000).cumsum())
    laws = {
        h: stats.norm(walk.shift(h), h**0.5 * (0.6 if h >= wrong_from else 1)) for h in range(1, 9)
    }
    return walk, laws


def test_all_horizons_have_one_pvalue():
    walk, laws = horizons(wrong_from=6)
    tests = smn.calibration_test(walk, laws, rng=0)
    table = tests.diagnose()
    own = [min(1.2 * min(each.results.pvalue, 5 * each.checks.pvalue.min()), 1) for each in table]
    assert table.summary_frame().pvalue_adjusted.tolist() == pytest.approx(
        stats.false_discovery_control(own)
    )
    text = " ".join(str(table.summary()).split())
    assert "fails at horizons 6 to 8, of its 8 horizons" in text
    worst = min(tests, key=lambda each: each.coverage.actual["90% interval"])
    held = worst.coverage.actual["90% interval"]
    assert f"At horizon {worst.horizon} its 90% interval holds {held:.0%}" in text
    assert table[7].verdict == tests[7].diagnose().verdict


def test_each_models_horizons_are_adjusted_apart():
    (walk, right), (_, wrong) = horizons(wrong_from=9), horizons(wrong_from=1)
    table = smn.calibration_test(walk, {"right": right, "wrong": wrong}, rng=0).diagnose()
    text = " ".join(str(table.summary()).split())
    assert "'right' is not rejected over its 8 horizons" in text
    assert "'wrong' fails at each of its 8 horizons" in text
    alone = smn.calibration_test(walk, {"a": right[1], "b": wrong[1]}, rng=0).diagnose()
    assert "pvalue_adjusted" not in alone.summary_frame()
    assert "After repair" not in str(alone.summary())


def test_counts_and_binary_outcomes():
    rng, is_c = np.random.default_rng(0), (X.g == "c").to_numpy()
    mean = np.exp(1 + X.x1.to_numpy() / 2)
    counts = smn.calibration_test(rng.poisson(mean * (1 + is_c)), stats.poisson(mean), rng=0)
    assert "too low where 'g' is 'c'" in counts.diagnose(exog=X).verdict
    ones = 1 * (rng.random(400) < np.where(is_c, 0.9, 0.3))
    found = smn.calibration_test(ones, stats.bernoulli(0.3), rng=0).diagnose(exog=X)
    assert f"{ones[is_c].mean():.0%} of the outcomes are 1, where it expects 30%" in found.verdict
    assert found.refit().mean()[is_c] == pytest.approx(ones[is_c].mean(), abs=0.01)


def test_a_lone_quantiles_breaches_in_runs():
    returns = smn.simulation.GARCH(0.05, 0.25, 0.7).sample(3000, rng=1)[0]
    found = smn.calibration_test(returns, np.full((3000, 1), -1.6), levels=[0.05], rng=0).diagnose()
    assert found.cause == "volatility_clustering" and "breaches come in runs" in found.verdict


def test_one_wild_value_is_an_outlier_and_a_tail_is_not():
    assert (
        smn.calibration_test(scores=Z + 9 * (np.arange(400) == 7), rng=0).diagnose().cause
        == "outliers"
    )
    tails = np.random.default_rng(0).standard_t(4, 2000) / 2**0.5
    assert smn.calibration_test(tails, stats.norm(), rng=0).diagnose().cause == "heavy_tails"


@pytest.mark.parametrize(
    "exog",
    [
        X.sample(frac=1, random_state=0),
        pd.concat([X, X.shift(1000, freq="D")]),
        X.x2,
        {"x2": X.x2.to_numpy()},
        X.astype({"g": "category", "x1": "Float64"}),
    ],
    ids=["shuffled", "longer", "a series", "a dict", "other types"],
)
def test_exog_is_matched_in_any_form(exog):
    assert RESULTS.diagnose(exog=exog).next_step.count("], [") == 1
    assert RESULTS.diagnose(exog=exog).verdict == RESULTS.diagnose(exog=X).verdict


def test_an_array_goes_with_the_rows_as_they_were_given():
    y = Y.mask(np.arange(400) % 50 == 0)[::-1]
    results = smn.calibration_test(y, stats.norm(MEAN[::-1], 1), rng=0)
    found = results.diagnose(exog=X.iloc[::-1, :4].to_numpy())
    assert found.verdict == results.diagnose(exog=X).verdict.replace("'x2'", "column 2")
    assert not smn.calibration_test(y, found.refit(), rng=0).reject()


def test_columns_that_cannot_be_searched_are_noted():
    exog = X.assign(x2=X.x2.mask(X.x1 > 1), id=list(map(str, range(400))), one=1, y=Y)
    found = RESULTS.diagnose(exog=exog)
    assert "'x2' is above" in found.verdict and "'x2', missing or not" in found.checks.index
    assert "'id', 'one'" in found.notes[-1] and "the observations themselves" in found.notes[-2]


@pytest.mark.parametrize(
    ("exog", "error", "words"),
    [
        (X.to_numpy()[:100], ValueError, "has 100 rows, and the observations have 400"),
        (X.reset_index(drop=True), ValueError, "shares no label"),
        (X[["x1"]] * np.nan, ValueError, "missing in every row"),
        (pd.concat([X, X]), ValueError, "repeated entries"),
        (X[["x1", "x1"]], ValueError, "several columns named 'x1'"),
        ({"a": 1}, ValueError, "no columns of one length"),
        (pd.DataFrame(), ValueError, "is empty"),
        ("x1", TypeError, "takes a DataFrame"),
    ],
)
def test_bad_exog(exog, error, words):
    for results in (
        RESULTS,
        smn.calibration_test(Y, {"a": FORMS["t"]}, method=["hermite", "knuppel"], reps=19, rng=0),
    ):
        with pytest.raises(error, match=words):
            smn.diagnose(results, exog=exog)


def test_a_stored_diagnosis_keeps_its_exog():
    found = RESULTS.diagnose(exog=X)
    stored = pickle.loads(pickle.dumps(found))
    np.testing.assert_array_equal(stored.refit().std(), found.refit().std())
    assert str(stored.summary()) == str(found.summary())


@pytest.mark.parametrize(
    "case", [case for case in FORECASTERS if not case.cause], ids=lambda case: case.description
)
@pytest.mark.slow
def test_the_search_holds_its_size(case):
    pvalues = []
    for seed in range(200):
        results, options = case.make(np.random.default_rng(seed))
        pvalues.append(smn.diagnose(results, reps=199, **options).checks.pvalue.min())
    assert stats.binomtest(int(np.sum(np.array(pvalues) <= 0.1)), 200, 0.1).pvalue > 0.005


def test_a_bias_is_not_called_a_spread_and_is_given_by_the_median_if_intervals_hide_it():
    is_b = (X.g == "b").to_numpy()
    far = smn.calibration_test(Z + 4 * is_b, stats.norm(), rng=0).diagnose(exog=X)
    assert "too low where 'g' is 'b'" in far.verdict and "90% interval holds" in far.verdict
    y = (Z + is_b) / 2
    near = smn.calibration_test(y, stats.norm(), rng=0).diagnose(exog=X[["g"]])
    assert f"{np.mean(y[is_b] > 0):.0%} of values are above its median" in near.verdict


def test_a_step_along_undated_rows_asks_whether_they_are_in_time():
    y = Z + 2 * (np.arange(400) > 250)
    undated, dated = (
        smn.calibration_test(each, stats.norm(), rng=0).diagnose().next_step
        for each in (y, pd.Series(y, X.index))
    )
    assert undated.startswith("If the rows are in time order") and dated.startswith("Give it")


@pytest.mark.parametrize("rho", [-0.5, 0.5])
def test_the_autocorrelation_is_that_of_the_errors(rho):
    y = pd.Series(autoregression(np.random.default_rng(0), rho, (400,)), X.index)
    found = smn.calibration_test(y, stats.norm(), rng=0).diagnose()
    printed = float(re.search(r"autocorrelation of (\S+)", found.verdict)[1])
    assert printed == pytest.approx(y.autocorr(), abs=0.02)


IS_B, GAPS = X.g == "b", np.arange(400) % 9 == 0


@pytest.mark.parametrize(
    "exog",
    [
        X.sample(frac=1, random_state=0),
        pd.concat([X, X.shift(1000, freq="D")]),
        X.g.sort_values(),
        IS_B.astype("boolean").mask(GAPS),
        IS_B.astype("Int64").mask(GAPS),
        X.g.astype("string").mask(GAPS),
        pd.cut(1.0 * IS_B, 2),
    ],
    ids=["shuffled", "longer", "a sorted series", "boolean", "Int64", "string", "bins"],
)
def test_the_pasted_step_moves_the_same_rows_as_the_refit(exog):
    y, forecast = 3 * IS_B + Z, stats.norm(np.zeros(400), 1)
    found = smn.calibration_test(y, forecast, rng=0).diagnose(exog=exog)
    pasted = follow(found.next_step, forecast=forecast, X=exog, y=y).mean()
    np.testing.assert_allclose(pasted, found.refit().mean())
    assert pasted[IS_B & ~GAPS] == pytest.approx(3, abs=0.3)


def test_a_pasted_break_is_at_its_row_after_missing_ones():
    y = np.where(np.arange(400) < 30, np.nan, Z + 6 * (np.arange(400) >= 250))
    forecast = stats.norm(np.zeros(400), 1)
    found = smn.calibration_test(y, forecast, rng=0).diagnose()
    first = np.argmax(follow(found.next_step, forecast=forecast, y=y).mean() > 3)
    assert f"from row {first} on" in found.verdict


def test_the_pasted_step_for_runs_of_draws_is_the_refit():
    returns = smn.simulation.GARCH(0.05, 0.25, 0.7).sample(1500, rng=1)[0]
    draws = np.random.default_rng(0).standard_normal((1500, 200))
    found = smn.calibration_test(returns, draws, rng=0).diagnose()
    pasted = follow(found.next_step, forecast=draws, y=returns)
    assert found.cause == "volatility_clustering"
    np.testing.assert_allclose(np.quantile(pasted, 0.95, axis=1), found.refit()[0.95])


def test_a_step_takes_observations_with_more_rows_than_the_forecast():
    later = FORMS["quantiles"][100:]
    found = smn.calibration_test(Y, later, rng=0).diagnose(exog=X)
    pasted = follow(found.next_step, forecast=later, X=X, y=Y)
    np.testing.assert_allclose(pasted, found.refit())


def test_a_season_is_found_in_nine_years_of_months():
    months = pd.period_range("2000-01", periods=108, freq="M")
    y = pd.Series(Z[:108] + 3 * np.isin(months.month, [11, 12]), months)
    assert (
        "in November or December" in smn.calibration_test(y, stats.norm(), rng=0).diagnose().verdict
    )


def test_exog_that_has_few_of_the_labels_warns():
    with pytest.warns(smn.NormalityWarning, match="labels of only 50 of 400"):
        RESULTS.diagnose(exog=X[:50])


@pytest.mark.parametrize("align", ["origin", "target"])
def test_a_step_for_arch_corrects_the_day_that_is_forecast(align):
    rng, days = np.random.default_rng(1), pd.bdate_range("2015", periods=1200)
    events = pd.DataFrame({"meeting": rng.random(1200) < 0.15}, days)
    y = pd.Series(rng.normal(size=1200), days) * (1 + 2 * events.meeting)
    fit = pytest.importorskip("arch").arch_model(y).fit(last_obs=600, disp="off")
    forecast = fit.forecast(start=600, align=align)
    found = smn.calibration_test(y, (forecast, fit), rng=0).diagnose(exog=events)
    pasted = follow(found.next_step, forecast=forecast, fit=fit, y=y, X=events).std()
    refit = found.refit().std()
    np.testing.assert_allclose(pasted[~np.isnan(pasted)], refit[~np.isnan(refit)])
    assert np.nanmean(refit[events.meeting]) > 2 * np.nanmean(refit[~events.meeting])


@pytest.mark.parametrize("family", [stats.norm, partial(stats.t, 20)], ids=["normal", "t"])
def test_a_step_for_runs_takes_a_forecast_with_empty_rows(family):
    walk = pd.Series(Z.cumsum())
    forecast = family(walk.rolling(3).mean().shift(), 1.25)
    found = smn.calibration_test(walk, forecast, rng=0).diagnose()
    assert found.cause == "serial_correlation" and "results" not in found.next_step
    pasted, refit = follow(found.next_step, forecast=forecast, y=walk), found.refit()
    if isinstance(refit, pd.DataFrame):
        np.testing.assert_allclose(pasted[3:], refit)
    else:
        np.testing.assert_allclose(pasted.mean(), refit.mean())


def test_an_intervals_autocorrelation_is_that_of_its_errors():
    y = pd.Series(autoregression(np.random.default_rng(0), 0.7, (2000,)))
    bounds = np.tile([-1.645, 1.645], (2000, 1))
    verdict = smn.calibration_test(y, bounds, levels=0.9, rng=0).diagnose().verdict
    assert f"autocorrelation of {y.autocorr():.2f}" in verdict


@pytest.mark.parametrize("seed", range(4))
def test_a_fault_in_rare_events_is_found(seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(2, size=1000)
    events = 1 * (rng.random(1000) < np.where(x, 0.09, 0.01))
    counts = rng.poisson(np.where(x, 0.4, 0.1))
    for y, law in (events, stats.bernoulli(np.full(1000, 0.05))), (counts, stats.poisson(0.25)):
        found = smn.calibration_test(y, law, rng=0).diagnose(exog={"x": x.tolist()})
        assert found.cause == "conditional_bias" and "'x'" in found.verdict
        assert follow(found.next_step, forecast=law, X={"x": x.tolist()}) is not None


def test_runs_of_a_binary_outcome_shift_its_chances():
    ones = pd.Series(1 * (autoregression(np.random.default_rng(0), 0.9, (400,)) > 0), X.index)
    found = smn.calibration_test(ones, stats.bernoulli(np.full(400, 0.5)), rng=0).diagnose()
    assert found.cause == "serial_correlation" and "factor" not in found.next_step
    assert np.mean((found.refit().mean() - ones) ** 2) < 0.2


@pytest.mark.parametrize(
    "levels",
    [[0.05, 0.25, 0.5, 0.75, 0.95, 0.99], [0.05, 0.5, 0.9], [0.1, 0.7], [0.01, 0.05], [0.5, 0.9]],
    ids=str,
)
def test_quantiles_at_any_levels_are_widened(levels):
    y = 2 * np.random.default_rng(0).standard_normal(4000)
    forecast = np.tile(stats.norm.ppf(levels), (4000, 1))
    found = smn.calibration_test(y, forecast, levels=levels, reps=199, rng=0).diagnose()
    np.testing.assert_allclose(follow(found.next_step, forecast=forecast, y=y), found.refit())
    assert (y[:, None] <= found.refit()).mean().tolist() == pytest.approx(levels, abs=0.025)


def test_a_long_table_takes_exog_by_series_and_date():
    one = pd.DataFrame({"ds": X.index, "y": Y.to_numpy(), "m-lo-90": LOW, "m-hi-90": HIGH})
    table = pd.concat([one.assign(unique_id=name) for name in "ab"], ignore_index=True)
    exog = pd.concat(dict.fromkeys("abc", X))
    found = smn.calibration_test(table, rng=0).diagnose(exog=exog)["b"]
    assert "'x2' is above" in found.verdict and "only the rows that were tested" in found.next_step
    pasted = follow(found.next_step, forecast=one, y=Y, X=X)
    np.testing.assert_allclose(pasted, found.refit())
