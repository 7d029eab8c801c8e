"""Quantiles of a series' values, of its next ones, and of later ones a step ahead."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal, stats

import sm_normality as smn

ENDS, MONTHS = [0.05, 0.95], pd.period_range("1980-01", periods=460, freq="M")
SHOCKS = np.random.default_rng(0).standard_normal(len(MONTHS))
AR = pd.Series(signal.lfilter([1], [1, -0.6], SHOCKS), MONTHS, name="y")
X = pd.DataFrame({"x": np.random.default_rng(1).standard_normal(len(MONTHS))}, MONTHS)
pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.DependenceWarning")


def diagnosed(subject):
    return smn.diagnose(subject, reps=199, rng=0)


def clustered(count, seed=0):
    errors, variance, shocks = np.random.default_rng(seed).standard_t(7, count) / 1.4**0.5, 1.0, []
    for error in errors:
        shocks.append(variance**0.5 * error)
        variance = 0.05 + 0.15 * shocks[-1] ** 2 + 0.8 * variance
    return pd.Series(shocks, pd.bdate_range("2000-01-03", periods=count), name="y")


MODELS = {
    "ARMA": (AR, lambda y, x: sm.tsa.ARIMA(y, order=(1, 0, 1))),
    "ARIMA with drift": (AR.cumsum(), lambda y, x: sm.tsa.ARIMA(y, order=(1, 1, 0), trend="t")),
    "ARIMA with a regressor": (AR + X.x, lambda y, x: sm.tsa.ARIMA(y, x, (1, 0, 0), trend="ct")),
    "SARIMAX": (
        AR.groupby(MONTHS.month).cumsum(),
        lambda y, x: sm.tsa.SARIMAX(y, None, (1, 0, 0), (0, 1, 0, 12), trend="c"),
    ),
    "AutoReg": (AR, lambda y, x: sm.tsa.AutoReg(y, [1, 3], "ct", seasonal=True)),
    "AutoReg with a regressor": (AR, lambda y, x: sm.tsa.AutoReg(y, 2, exog=x)),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_right_model_has_its_own_intervals(name):
    y, build = MODELS[name]
    fit = build(y[:400], X[:400]).fit(**({"disp": False} if name == "SARIMAX" else {}))
    diagnosis, x = diagnosed(fit), X[400:] if "regressor" in name else None
    assert diagnosis.cause is None
    later = {"exog_oos": x} if "AutoReg" in name else {"exog": x}
    asked = [
        ({"steps": 60}, fit.get_prediction(400, 459, **later)),
        ({"observed": y[400:]}, fit.append(y[400:], exog=x).get_prediction(400)),
    ]
    for arguments, own in asked:
        found = diagnosis.predict(x, levels=[0.05, 0.5, 0.95], **arguments)
        assert found.index.equals(MONTHS[400:])
        np.testing.assert_allclose(found[0.5], own.predicted_mean, atol=1e-5)
        # Ours have Student's t, and a variance net of the estimates.
        np.testing.assert_allclose(found[0.95] - found[0.5], 1.645 * own.se_mean, rtol=0.03)


@pytest.mark.parametrize(
    "options",
    [
        {"dist": "t"},
        {"mean": "AR", "lags": [1, 3], "o": 1, "dist": "skewt"},
        {"mean": "HAR", "lags": [1, 5], "vol": "EGARCH", "o": 1, "dist": "t"},
        {"mean": "Zero", "power": 1.0, "p": 2, "dist": "t"},
    ],
)
@pytest.mark.parametrize("unit", [1, 0.01])
def test_a_volatility_model_has_its_own_quantiles(options, unit):
    y = unit * clustered(1300)
    model = pytest.importorskip("arch").arch_model(y, rescale=True, **options)
    fit = model.fit(last_obs=1200, disp="off")
    diagnosis, own = diagnosed(fit), fit.forecast(start=1199)
    assert diagnosis.cause is None
    errors = model.distribution.ppf(np.array(ENDS), fit.params[-model.distribution.num_params :])
    expected = (own.mean.to_numpy() + own.variance.to_numpy() ** 0.5 * errors)[:-1] / fit.scale
    np.testing.assert_allclose(
        diagnosis.predict(observed=y[1200:], levels=ENDS), expected, rtol=1e-4
    )
    simulated = fit.forecast(
        horizon=5, start=1199, method="simulation", simulations=4000, rng=own_draws(fit)
    )
    last = np.quantile(simulated.simulations.values[0, :, -1], ENDS) / fit.scale
    np.testing.assert_allclose(diagnosis.predict(steps=5, levels=ENDS).iloc[-1], last, rtol=0.1)


def own_draws(fit):
    """Seeded draws of a fit's own errors."""
    law, rng = fit.model.distribution, np.random.default_rng(0)
    table = law.ppf(np.arange(1, 5000) / 5000, fit.params[-law.num_params :])
    return lambda size: rng.choice(table, size)


def passengers():
    return np.exp(AR / 30 + np.arange(460) / 200 + 0.2 * np.sin(MONTHS.month * np.pi / 6))


SUBJECTS = {
    "raw": lambda: (AR, lambda y: y),
    "clustered": lambda: (clustered(1500), lambda y: y),
    "growing": lambda: (passengers(), lambda y: y),
    "walk": lambda: (AR.cumsum(), lambda y: y),
    "ARIMA": lambda: (passengers(), lambda y: sm.tsa.ARIMA(y, order=(1, 1, 1)).fit()),
    "AutoReg": lambda: (clustered(1500), lambda y: sm.tsa.AutoReg(y, 2).fit()),
    "GARCH": lambda: (
        clustered(1500),
        lambda y: pytest.importorskip("arch").arch_model(y).fit(disp="off"),
    ),
}


@pytest.mark.parametrize("name", SUBJECTS)
def test_no_future_value_reaches_a_quantile(name):
    y, build = SUBJECTS[name]()
    diagnosis, later = diagnosed(build(y[:-60])), y[-60:]
    changed = later.copy()
    changed.iloc[30:] = 50 * changed.iloc[30:].abs() + 1
    before, after = (diagnosis.predict(observed=each) for each in (later, changed))
    pd.testing.assert_frame_equal(before[:31], after[:31], check_exact=True)
    assert not np.allclose(before[31:], after[31:])
    np.testing.assert_allclose(diagnosis.predict(observed=later[:10]), before[:10])
    np.testing.assert_allclose(diagnosis.predict(steps=3)[:1], before[:1])
    stored = pickle.loads(pickle.dumps(diagnosis))
    pd.testing.assert_frame_equal(stored.predict(steps=12), diagnosis.predict(steps=20)[:12])


def test_clustered_volatility_is_followed():
    y = clustered(3000)
    found = diagnosed(y[:2000]).predict(observed=y[2000:], levels=ENDS)
    is_held, widths = y[2000:].between(found[0.05], found[0.95]), found[0.95] - found[0.05]
    np.testing.assert_allclose(is_held.groupby(pd.qcut(widths, 2, False)).mean(), 0.9, atol=0.03)
    assert widths.max() > 2 * widths.min()
    assert not smn.calibration_test(y[2000:], found, rng=0).reject()


def test_skewed_shocks_are_added_up_by_simulation():
    shocks = stats.expon.ppf(stats.norm.cdf(np.random.default_rng(0).standard_normal(5000))) - 1
    diagnosis = diagnosed(sm.tsa.ARIMA(shocks.cumsum(), order=(0, 1, 0)).fit())
    found = diagnosis.predict(steps=4) - shocks.sum()
    expected = stats.gamma.ppf(found.columns, np.c_[1:5]) - np.c_[1:5]
    np.testing.assert_allclose(found, expected, atol=0.2)


@pytest.mark.parametrize("build", [lambda y: y, lambda y: sm.tsa.ARIMA(y, order=(1, 0, 0)).fit()])
def test_forecasts_continue_from_after_a_break(build):
    is_later = np.arange(460) >= 300
    wider = diagnosed(build(AR * np.where(is_later, 3, 1))).predict(steps=30, levels=[0.16, 0.84])
    assert np.ptp(wider.iloc[-1]) / 2 == pytest.approx(3 / 0.8, rel=0.2)
    higher = diagnosed(build(pd.Series(SHOCKS + 3 * is_later, MONTHS))).predict(steps=30)
    assert higher[0.5].iloc[-1] == pytest.approx(3, abs=0.3)


def test_a_trend_and_a_season_go_on():
    mean = np.arange(460) / 30 + 4.0 * (MONTHS.month == 7) - 5
    found = diagnosed((AR + mean)[:400]).predict(steps=60)
    design = np.column_stack([np.arange(460), pd.get_dummies(MONTHS.month)]).astype(float)
    expected = sm.OLS((AR + mean)[:400], design[:400]).fit().predict(design[420:])
    np.testing.assert_allclose(found[0.5][20:], expected, atol=0.01)


def test_a_random_walk_keeps_its_drift_and_widens():
    y = pd.Series((SHOCKS + 0.5).cumsum() - 100, MONTHS)
    found = diagnosed(y).predict(steps=25, levels=[0.16, 0.5, 0.84]) - y.iloc[-1]
    np.testing.assert_allclose(found.iloc[-1], [7.5, 12.5, 17.5], atol=1.2)


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize("y", [np.abs(SHOCKS).cumsum(), SHOCKS[:115].cumsum().repeat(4)])
def test_a_series_that_only_rises_or_holds_its_values_goes_on_from_its_end(y):
    found = diagnosed(y).predict(steps=2)
    assert found.index.tolist() == [460, 461]
    assert abs(found.iloc[0, 2] - y[-1]) < 1.5


@pytest.mark.parametrize("name", ["ARMA", "ARIMA with drift", "SARIMAX"])
def test_gaps_in_later_values_are_filtered_as_by_kalman(name):
    y, build = MODELS[name]
    fit = build(y[:400], None).fit(**({"disp": False} if name == "SARIMAX" else {}))
    later, diagnosis = y[400:].mask(np.isin(np.arange(60), [1, 5, 6, 7, 17])), diagnosed(fit)
    own = fit.append(later).get_prediction(400)
    found = diagnosis.predict(observed=later, levels=[0.5, 0.95])
    np.testing.assert_allclose(found[0.5], own.predicted_mean, atol=1e-5)
    widths = (found[0.95] - found[0.5]) / own.se_mean
    np.testing.assert_allclose(widths, widths.iloc[0], rtol=1e-5)
    without = diagnosis.predict(observed=later.dropna()[::-1], levels=[0.5, 0.95])
    pd.testing.assert_frame_equal(without, found.loc[without.index])


@pytest.mark.parametrize("gaps", [range(390, 399), [389, 392, 394, 396, 398]])
@pytest.mark.parametrize("name", ["ARMA", "ARIMA with drift", "SARIMAX"])
def test_gaps_just_before_the_end_widen_the_intervals_as_by_kalman(name, gaps):
    y, build = MODELS[name]
    past = y[:400].mask(np.isin(np.arange(400), gaps))
    fit = build(past, None).fit(**({"disp": False} if name == "SARIMAX" else {}))
    asked = [
        ({"steps": 60}, fit.get_forecast(60)),
        ({"observed": y[400:]}, fit.append(y[400:]).get_prediction(400)),
    ]
    for arguments, own in asked:
        found = diagnosed(fit).predict(levels=[0.5, 0.95], **arguments)
        np.testing.assert_allclose(found[0.5], own.predicted_mean, atol=1e-5)
        widths = (found[0.95] - found[0.5]) / own.se_mean
        np.testing.assert_allclose(widths, widths.iloc[-1], rtol=1e-5)


@pytest.mark.parametrize("is_skewed", [False, True])
@pytest.mark.parametrize("ar, order", [([1, -1.5, 0.7], (2, 0, 0)), ([1, -1.8, 0.8], (1, 1, 0))])
def test_a_raw_series_is_forecast_across_a_gap_before_its_last_value(ar, order, is_skewed):
    shocks = stats.gamma.ppf(stats.norm.cdf(SHOCKS), 12) / 12**0.5 if is_skewed else SHOCKS
    y = pd.Series(signal.lfilter([1], ar, shocks - shocks.mean()) - 5, MONTHS)
    y.iloc[-10:-1] = np.nan
    own = sm.tsa.ARIMA(y, order=order, trend="t" if order[1] else "c").fit().get_forecast(4)
    found = diagnosed(y).predict(steps=4, levels=ENDS)
    assert ((found.mean(axis=1) - own.predicted_mean).abs() < 0.25 * own.se_mean).all()
    np.testing.assert_allclose(found[0.95] - found[0.05], 2 * 1.645 * own.se_mean, rtol=0.06)


def test_row_numbers_place_later_values():
    y = AR.reset_index(drop=True)
    diagnosis = diagnosed(y[:400])
    expected = diagnosis.predict(observed=y[400:])
    np.testing.assert_allclose(diagnosis.predict(observed=y[400:].reset_index(drop=True)), expected)
    for earlier in y[350:], y, y.to_numpy():
        with pytest.raises(ValueError, match="Pass only"):
            diagnosis.predict(observed=earlier)
    with pytest.warns(smn.AccuracyWarning, match="starts 3 periods after"):
        late = diagnosis.predict(observed=y[402:])
    np.testing.assert_allclose(late[:1], diagnosis.predict(steps=3)[2:])


@pytest.mark.parametrize("is_raw", [False, True])
@pytest.mark.parametrize("is_dated", [False, True])
def test_it_goes_on_from_the_last_row_even_if_that_is_missing(is_raw, is_dated):
    y = AR[:403].mask(np.isin(np.arange(403), [0, 400, 401, 402]))
    fit = sm.tsa.ARIMA(y := y if is_dated else y.to_numpy(), order=(1, 0, 0)).fit()
    diagnosis = diagnosed(y if is_raw else fit)
    found = diagnosis.predict(steps=1)
    assert found.index.tolist() == [MONTHS[403] if is_dated else 403]
    assert found[0.5].item() == pytest.approx(fit.forecast().item(), abs=0.02)
    np.testing.assert_allclose(diagnosis.predict(observed=[0.0]), found)


def test_an_arch_model_knows_its_regressors_by_name():
    table = X.assign(z=np.cos(np.arange(460)))
    model = pytest.importorskip("arch").arch_model(3 * table.x + SHOCKS, x=table, mean="LS")
    diagnosis = diagnosed(model.fit(disp="off"))
    assert diagnosis.predict({"z": [0], "x": [1]})[0.5].item() == pytest.approx(3, abs=0.2)
    with pytest.raises(ValueError, match="lack the column 'z'"):
        diagnosis.predict({"x": [1], "other": [0]})
    with pytest.raises(ValueError, match="row 1: a regressor is missing"):
        diagnosis.predict({"x": [1, np.nan], "z": 0})


def test_values_in_groups_have_their_own_quantiles():
    groups = np.arange(399) % 2
    values = SHOCKS[:399] + 10 * groups
    found = smn.diagnose(values, groups=groups, rng=0).predict(levels=[0.25, 0.75])
    np.testing.assert_allclose(found.iloc[0], np.sort(values)[[99, 299]])


def test_a_growing_season_is_forecast_in_logs():
    y = passengers()[:150]
    found, in_logs = (diagnosed(each).predict(steps=12) for each in (y, np.log(y).rename("log_y")))
    assert "the log" in found.attrs["method"]
    np.testing.assert_allclose(found, np.exp(in_logs), rtol=0.04)


def integrated(ar, ma, level=0.0):
    return pd.Series(signal.lfilter(ma, ar, SHOCKS) + level, MONTHS)[:200]


@pytest.mark.parametrize("gaps", [[], [3, 50, 51, 130]])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("period", [0, 12])
def test_a_level_and_a_season_that_move_get_the_arima_that_made_them(period, unit, gaps):
    ar, ma, options = [1, -1], [1, -0.6], {"trend": "t"}
    y = integrated(ar, ma, np.arange(460) / 5 - 20)
    if period:
        seasonal, options = np.eye(13)[[0, 12]], {"seasonal_order": (0, 1, 1, 12)}
        ar, ma = np.convolve(ar, [1, -1] @ seasonal), np.convolve(ma, [1, -0.5] @ seasonal)
        y = integrated(ar, ma, 4.0 * (MONTHS.month == 7) - 1)
    y = y.mask(np.isin(np.arange(200), gaps))
    own = sm.tsa.ARIMA(y, order=(0, 1, 1), **options).fit().get_forecast(24)
    found = diagnosed(unit * y).predict(steps=24, levels=[0.5, 0.95]) / unit
    assert found.attrs["method"].startswith("An ARIMA(0, 1, 1)")
    np.testing.assert_allclose(found[0.5], own.predicted_mean, atol=0.02)
    np.testing.assert_allclose(found[0.95] - found[0.5], 1.645 * own.se_mean, rtol=0.04)


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_a_walk_with_most_values_missing_keeps_its_drift():
    y = pd.Series((SHOCKS + 0.5).cumsum() - 100, MONTHS).mask(X.x < 0.25)[:150]
    medians = diagnosed(y).predict(steps=25)[0.5]
    assert medians.iloc[-1] - medians.iloc[0] == pytest.approx(12, abs=3)


def test_a_month_that_was_never_seen_warns():
    diagnosis = diagnosed((AR + 5 * np.sin(MONTHS.month * np.pi / 6)).mask(MONTHS.month == 8)[:240])
    assert len(diagnosis.predict(steps=7)) == 7
    with pytest.warns(smn.AccuracyWarning, match="of 1 row.*2000-08"):
        diagnosis.predict(steps=12)


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_a_held_value_is_within_its_own_interval():
    y = np.repeat([5, 5.25, 5.5, 5, 4, 3, 2, 1, 0.5, 0.25], [5, 4, 9, 3, 2, 2, 3, 6, 20, 30])
    found = diagnosed(pd.Series(y, MONTHS[:84])[:-12]).predict(observed=y[-12:], levels=ENDS)
    assert (found[0.05] <= 0.25).all() and (found[0.95] >= 0.25).all()


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_a_short_series_that_ends_in_a_jump_does_not_explode():
    y = np.exp(np.append(SHOCKS[:15] / 50 + 0.05, [0.4, -0.9]).cumsum())
    found = diagnosed(y).predict(steps=4)
    assert "GARCH" not in found.attrs["method"] and found.to_numpy().max() < 3 * y.max()


def test_the_shocks_of_a_walk_keep_their_shape_though_its_values_pass():
    steps = np.random.default_rng(0).exponential(size=400) - 1
    diagnosis = diagnosed(steps.cumsum())
    found = diagnosis.predict(steps=1, levels=[0.01, 0.5]) - steps.sum()
    np.testing.assert_allclose(found.iloc[0], np.quantile(steps, [0.01, 0.5]), atol=0.02)


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize(
    "digits",
    [
        "111211225222111211225_22111",
        "00000__0_0__1__122222_322222",
        "11111_22222_33333_55555_66666",
    ],
)
def test_tied_values_that_lags_fit_exactly_still_get_quantiles(digits):
    y = pd.Series(pd.to_numeric(list(digits), errors="coerce"), MONTHS[3 : 3 + len(digits)])
    found = diagnosed(y).predict(steps=2, levels=[0.01, 0.99])
    assert found[0.01].le(y.iloc[-1]).all() and found[0.99].between(y.iloc[-1], 4 * y.max()).all()


def test_the_values_of_a_raw_series():
    skewed = pd.Series(stats.expon.ppf(stats.norm.cdf(SHOCKS[:399])), name="size")
    found = diagnosed(skewed).predict(levels=ENDS)
    assert found.index.tolist() == ["size"]
    np.testing.assert_allclose(found.iloc[0], np.sort(skewed)[[19, 379]])
    own = sm.OLS(SHOCKS, np.ones(460)).fit().get_prediction([1]).conf_int(obs=True, alpha=0.1)
    np.testing.assert_allclose(diagnosed(SHOCKS).predict(levels=ENDS), own)
    with pytest.warns(smn.AccuracyWarning, match="steps=1"):
        found = diagnosed(rising := AR + np.arange(460) / 10).predict(levels=0.05)
    assert found.iloc[0, 0] == pytest.approx(np.sort(rising)[22], abs=0.1)


DAYS = pd.bdate_range(end="2020-03-06", periods=201)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (None, [200, 201]),
        (pd.Index(range(1800, 2000), name="year"), [2000, 2001]),
        (
            pd.period_range("1970Q1", periods=200, freq="Q"),
            pd.PeriodIndex(["2020Q1", "2020Q2"], freq="Q"),
        ),
        (
            pd.date_range("2000-01-01", periods=201, freq="MS").delete(199),
            ["2016-10-01", "2016-11-01"],
        ),
        (
            pd.Index(
                pd.period_range("2000-05", periods=200, freq="M").strftime("%Y%m").astype(int)
            ),
            [201701, 201702],
        ),
        (
            pd.date_range(end="2012-05-31", periods=201, freq=pd.offsets.BMonthEnd()).delete(20),
            ["2012-06-29", "2012-07-31"],
        ),
        (DAYS.delete(100), ["2020-03-09", "2020-03-10"]),
        (DAYS[1:].strftime("%Y-%m-%d"), ["2020-03-09", "2020-03-10"]),
        (DAYS[1:][::-1], ["2020-03-09", "2020-03-10"]),
    ],
)
@pytest.mark.filterwarnings("ignore::sm_normality.TimeIndexWarning")
def test_steps_have_the_next_labels(index, expected):
    found = diagnosed(pd.Series(SHOCKS[:200], index)).predict(steps=2).index
    assert list(found) == list(
        pd.to_datetime(expected) if isinstance(expected[0], str) else expected
    )


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"observed": AR[390:]}, ValueError, "starts at 2012-07.*runs to 2013-04"),
        ({"observed": AR[400:], "steps": 2}, TypeError, "not both"),
        ({"observed": [1, np.inf]}, ValueError, "infinite"),
        ({"observed": AR[400:].iloc[[0, 0]]}, ValueError, "one period"),
        (
            {"observed": pd.Series(1.0, pd.date_range("2014", periods=3))},
            ValueError,
            "one period",
        ),
        ({"steps": 2, "exog": X}, TypeError, "new_rows"),
        ({"observed": []}, ValueError, "later values"),
        ({"steps": 0}, ValueError, "steps"),
        ({"new_rows": 12}, TypeError, "steps=12"),
        ({"new_rows": AR[400:]}, TypeError, "observed="),
    ],
)
def test_bad_requests_name_their_fault(arguments, error, message):
    with pytest.raises(error, match=message):
        diagnosed(AR[:400]).predict(**arguments)


def test_a_model_asks_for_its_regressors():
    diagnosis = diagnosed(sm.tsa.AutoReg(AR[:400], 1, exog=X[:400]).fit())
    with pytest.raises(TypeError, match="steps="):
        diagnosis.predict()
    with pytest.raises(ValueError, match=r"regressors.*'x'"):
        diagnosis.predict(steps=2)
    with pytest.raises(ValueError, match="each of the 9 period"):
        diagnosis.predict(X[400:405], steps=9)
    with pytest.raises(ValueError, match=r"after 2013-04. The new rows have 0"):
        diagnosis.predict(X[410:412])
    with pytest.raises(ValueError, match="of the past"):
        diagnosis.predict(X[:2], steps=2)
    with pytest.warns(smn.AccuracyWarning, match="far outside"):
        diagnosis.predict({"x": [1, 100]})
    expected = diagnosis.predict(X[400:405])
    pd.testing.assert_frame_equal(diagnosis.predict(X[::-1], steps=5), expected)
    pd.testing.assert_frame_equal(diagnosis.predict({"x": X.x[400:405].tolist()}), expected)


def test_fan_charts_draw_the_quantiles():
    diagnosis = diagnosed(AR[:400])
    for arguments in {"steps": 12}, {"observed": AR[400:]}:
        (ax,) = diagnosis.plot_predict(**arguments).axes
        np.testing.assert_allclose(ax.lines[-1].get_ydata(), diagnosis.predict(**arguments)[0.5])
        assert {"5% to 95%", "25% to 75%"} < {text.get_text() for text in ax.get_legend().texts}
    assert len(diagnosis.plot_predict().axes[0].collections) == 2
    fit = sm.OLS.from_formula("foodexp ~ income", sm.datasets.engel.load().data).fit()
    assert diagnosed(fit).plot_predict().axes[0].get_xlabel() == "income"
