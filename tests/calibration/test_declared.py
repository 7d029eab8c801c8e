"""What a forecast object declares: its origin, alignment and estimates. Each is a true forecast."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal, stats
from statsmodels.tsa.base.prediction import PredictionResults

import sm_normality as smn
from benchmarks.readings import (
    every_third_step,
    growing_series,
    late_steps_by_their_horizons,
    multiplicative_season,
    path,
    rainfall,
    regression,
    seasonal_path,
)
from sm_normality._claims.discrete_values import rise_at_each, rise_by_count
from sm_normality._models.registry import model_forecasts
from tests.samples import assert_uniform, noise


def check(*given, **options):
    return smn.calibration_test(*given, **{"reps": 39, "rng": 0, **options})


def pvalues(make, count=200):
    return [check(*make(np.random.default_rng(seed)), rng=seed).pvalue for seed in range(count)]


def assert_scores(results, expected):
    assert results.scores.to_dict() == pytest.approx(expected.dropna().to_dict(), abs=1e-6)


def true_arma(y, ar, **options):
    return sm.tsa.SARIMAX(y, order=(1, 0, 0), **options).filter([ar, 1.0], cov_type="none")


@pytest.mark.parametrize("ar", [0.9, -0.8])
@pytest.mark.parametrize(("start", "dynamic"), [(60, False), (65, False), (55, False), (50, 4)])
def test_a_filter_declares_the_correlations_of_its_errors(ar, start, dynamic):
    prediction = true_arma(noise(60), ar).get_prediction(start, 71, dynamic)
    origin = start + dynamic if dynamic else 60
    # The error at t is the sum of ar^(t - s) times each shock s since the origin.
    t, s = np.arange(start, 72)[:, None], np.arange(72)
    weights = np.where((s == t) | ((origin <= s) & (s < t)), ar ** np.abs(t - s), 0)
    weights /= np.linalg.norm(weights, axis=1)[:, None]
    assert model_forecasts(prediction)[0].correlations == pytest.approx(weights @ weights.T)


@pytest.mark.parametrize("digits", [0, 2, 12])
@pytest.mark.parametrize("levels", [[0.05, 0.25, 0.5, 0.75, 0.95], [0.1, 0.9]], ids=len)
@pytest.mark.filterwarnings("ignore:This rejection rests on a guess")
def test_size_of_rounded_quantiles_with_a_floor(digits, levels):
    assert_uniform(pvalues(partial(rainfall, digits=digits, levels=levels), 60), (0.25, 0.5))


def test_crowded_quantiles_of_a_skewed_count_hold_more_than_the_usual_step():
    law, levels = stats.nbinom(0.4, 0.03), np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    quantiles, cuts = law.ppf(levels)[None], stats.norm.ppf(levels)
    true = stats.norm.ppf(law.cdf(quantiles[0, 2])) - stats.norm.ppf(law.cdf(quantiles[0, 2] - 1))
    assert rise_at_each(quantiles, cuts)[0, 1] > 3 * rise_by_count(quantiles, cuts).item()
    assert true / 2 < rise_at_each(quantiles, cuts)[0, 2] < 2 * true
    of_poisson = stats.poisson.ppf(levels, np.linspace(0.1, 50, 999)[:, None])
    assert (rise_at_each(of_poisson, cuts) == rise_by_count(of_poisson, cuts)).all()


PATHS = [
    partial(path, ar=1, start=72),
    late_steps_by_their_horizons,
    multiplicative_season,
    every_third_step,
    seasonal_path,
]


@pytest.mark.parametrize("make", PATHS)
def test_a_path_is_known_for_one(make):
    assert "one origin" in check(*make(np.random.default_rng(0))).notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize("make", PATHS)
def test_size_of_paths(make):
    assert_uniform(pvalues(make, 300), (0.05, 0.25))


def test_declared_steps_get_the_correlations_of_a_random_walk():
    steps = np.array([2, 3, 5, 8, 12, 13, 20, 24, 30, 36])
    found = check(noise(36).cumsum()[steps - 1], stats.norm(0, np.sqrt(steps)), steps)
    loadings = found._evidence.simulation.process.loadings[steps - 1]
    expected = np.minimum.outer(steps, steps) / np.sqrt(np.outer(steps, steps))
    assert loadings @ loadings.T == pytest.approx(expected)


def test_a_path_that_may_start_late_is_doubted_if_it_is_rejected():
    steps = np.arange(13, 25)
    with pytest.warns(smn.AccuracyWarning, match="pass each row's step"):
        found = check(6 + noise(12).cumsum() / 2, stats.norm(0, np.sqrt(steps)))
    assert "taken for step 1" in found.verdict


def test_one_step_forecasts_of_a_growing_series_are_no_path():
    y, quantiles = growing_series(np.random.default_rng(0))
    expected = check(np.log(y), np.log(quantiles))
    for change in (np.asarray, np.sqrt, np.square):
        found = check(change(y), change(quantiles), levels=quantiles.columns)
        assert found.pvalue == expected.pvalue and not found.notes
    trend, z = np.arange(60) / 50, noise(60)
    found = check(np.exp(trend + z), stats.lognorm(1, 0, np.exp(trend)))
    assert found.pvalue == check(trend + z, stats.norm(trend)).pvalue and not found.notes


def test_a_horizon_of_one_declares_that_there_is_no_path():
    y, law = noise(24).cumsum(), stats.norm(0, np.sqrt(np.arange(1, 25)))
    assert check(y, law, 1).pvalue == check(scores=y / law.std()).pvalue
    assert check(np.exp(y), stats.lognorm(law.std())).notes == check(y, law).notes


def test_a_few_steps_after_a_sample_are_no_path():
    y = signal.lfilter([1], [1, -0.8], noise(302))
    found = check(y, true_arma(y[:300], 0.3).get_prediction(0, 301))
    assert "autocorrelated" in found.verdict and "one origin" not in " ".join(found.notes)


@pytest.mark.parametrize("others", [0, 3])
def test_the_errors_that_estimates_give_new_rows_have_the_textbook_covariance(others):
    y, (fit, new) = regression(np.random.default_rng(0), "trend", others, has_rows=True)
    hat = new @ fit.normalized_cov_params @ new.T
    scales = np.sqrt(1 + hat.diagonal())
    for forecast in [(fit, new)] if others else [(fit, new), fit.get_prediction(new)]:
        found = check(y, forecast)._evidence.simulation.steps[-1].correlations
        assert found @ found.T == pytest.approx(hat / np.outer(scales, scales))


@pytest.mark.slow
@pytest.mark.parametrize("others", [0, 3])
def test_size_of_a_regression_that_extrapolates(others):
    make = partial(regression, move="trend", others=others, has_rows=others > 0)
    assert_uniform(pvalues(make, 400), (0.05, 0.25))


def test_new_rows_go_through_the_formula():
    data = pd.DataFrame({"x": noise(90, 1), "g": list("abc") * 30, "y": noise(90)})
    fit = sm.OLS.from_formula("y ~ x + g", data[:40]).fit()
    assert_scores(
        check(data.y, (fit, data[40:])), check(data.y[40:], fit.get_prediction(data[40:])).scores
    )
    with pytest.raises(TypeError, match=r"only as \(forecast, fit\) of arch"):
        check(data.y, (true_arma(data.y, 0.5), data[40:]))


@pytest.mark.parametrize("options", [{}, {"cov_type": "HC1"}])
def test_predictions_in_sample_say_so(options):
    y, x = pd.Series(noise(100)), sm.add_constant(noise((100, 2), 1))
    fits = sm.OLS(y, x), sm.WLS(y, x, np.exp(noise(100, 2))), sm.tsa.AutoReg(y, 1)
    for fit in (model.fit(**options) for model in fits):
        assert "were estimated on the same rows" in check(y, fit.get_prediction()).notes[-1]
    assert not check(noise(100, 3), fits[0].fit(**options).get_prediction(x[::-1] / 2)).notes


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("size", [0.1, 1])
def test_predictions_that_are_no_distribution_are_refused(width, size):
    x, variances = sm.add_constant(noise((100, width), 1)), size * np.linspace(2, 8, 100)
    y = np.sqrt(variances) * noise(100)
    told = (
        partial(pytest.raises, ValueError)
        if width == 1
        else partial(pytest.warns, smn.AccuracyWarning)
    )
    with told(match="GLS ignores sigma"):
        check(y, sm.GLS(y, x, variances).fit().get_prediction())
    with pytest.raises(ValueError, match="placeholder of 1"):
        check(y, sm.QuantReg(y, x).fit().get_prediction(x))


def test_new_rows_are_matched_to_the_fits_columns_by_name():
    x, y = (
        sm.add_constant(pd.DataFrame(noise((90, 2), 1), columns=["a", "b"])),
        pd.Series(noise(90)),
    )
    fit = sm.OLS(y[:40], x[:40]).fit()
    assert_scores(check(y, (fit, x.assign(y=y).iloc[40:, ::-1])), check(y, (fit, x[40:])).scores)
    with pytest.raises(ValueError, match=r"lack the fit's column.s. \['const'\]"):
        check(y, (fit, x[["a", "b"]][40:]))


def test_a_filter_that_was_extended_has_no_start_up():
    y = pd.Series(noise(90).cumsum())
    fit = sm.tsa.SARIMAX(y[:50], order=(0, 1, 0)).filter([1.0], cov_type="none")
    assert_scores(check(y, fit.extend(y[50:]).get_prediction()), y.diff()[50:])


def test_a_fixed_scale_gives_normal_forecasts():
    x, y = sm.add_constant(noise(30, 1)), noise(30)
    prediction = sm.OLS(y[:6], x[:6]).fit(cov_type="fixed scale").get_prediction(x[6:])
    expected = (y[6:] - prediction.predicted_mean) / prediction.se_obs
    assert_scores(check(y[6:], prediction), pd.Series(expected))
    fit = sm.OLS(y[:6], x[:6]).fit("pinv", "fixed scale", {"scale": np.float64(1)}, use_t=True)
    assert_scores(check(y[6:], (fit, x[6:])), pd.Series(expected))


def test_another_class_or_option_of_a_prediction_is_doubted():
    class Mine(PredictionResults):
        pass

    moments = np.zeros(50), np.exp(noise(50, 1))
    with pytest.warns(smn.AccuracyWarning, match="reading of Mine has not been checked"):
        check(noise(50), Mine(*moments))
    with pytest.warns(smn.AccuracyWarning, match="checked with dist='t'"):
        check(noise(50), PredictionResults(*moments, "t", 3))


CALENDARS = {
    "numbers": np.arange(400),
    "weekdays": pd.bdate_range("2020", periods=400),
    "four weeks": pd.date_range("1990", periods=400, freq="28D"),
    "months": pd.date_range("1990", periods=400, freq="MS"),
    "last weekdays of months": pd.date_range("1990", periods=400, freq=pd.offsets.BMonthEnd()),
}


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("days", CALENDARS.values(), ids=CALENDARS)
def test_cutoffs_give_the_horizon_of_rows_that_were_picked_out(days, step):
    walk, parts = noise(400).cumsum(), []
    cutoffs = np.arange(0, 60 * step, step)
    for h in (1, 12):
        bounds = walk[cutoffs] + np.sqrt(h) * stats.norm.ppf([[0.1], [0.9]])
        known = {"cutoff": days[cutoffs], "ds": days[cutoffs + h], "y": walk[cutoffs + h]}
        parts.append(pd.DataFrame({**known, "m-lo-80": bounds[0], "m-hi-80": bounds[1]}))
    assert check(parts[1]).horizon == 12
    assert check(parts[1]).pvalue == check(parts[1], horizon=12).pvalue
    assert check(pd.concat(parts)).summary_frame()["horizon"].tolist() == [1, 12]


def arch_fit(kind):
    arch_model = pytest.importorskip("arch").arch_model
    e, x = noise(700), noise(700, 1)
    if kind == "regressor":
        y, mean = 2 * x + e, {"mean": "LS", "x": x[:, None], "vol": "Constant"}
    elif kind == "t":
        y, mean = np.random.default_rng(0).standard_t(5, 700) / 100, {"dist": "t", "rescale": True}
    else:
        y, mean = signal.lfilter([1], [1, *kind], e), {"mean": "AR", "lags": 2, "vol": "Constant"}
    y = pd.Series(y)
    ahead = {"x": np.roll(x, -1)[499:, None]} if kind == "regressor" else {}
    return y, arch_model(y, **mean).fit(last_obs=500, disp="off"), {"start": 499, **ahead}


@pytest.mark.parametrize("kind", ["regressor", (-0.1, -0.7), (-0.95, 0), (0.5, 0)])
@pytest.mark.parametrize("align", ["origin", "target"])
def test_arch_gives_the_same_scores_however_it_is_aligned(kind, align):
    y, fit, options = arch_fit(kind)
    plain = fit.forecast(**options, reindex=False)
    expected = (y - plain.mean["h.1"].shift()) / np.sqrt(plain.variance["h.1"].shift())
    assert_scores(check(y, (fit.forecast(**options, align=align, reindex=False), fit)), expected)
    with pytest.warns(smn.TimeIndexWarning, match=f'taken for align="{align}"'):
        found = check(y, (fit, fit.forecast(**options, align=align, reindex=True)))
    assert_scores(found, expected)


def test_an_arch_fit_gives_its_forecast_a_distribution_and_units():
    y, fit, options = arch_fit("t")
    forecast, df = fit.forecast(**options, reindex=False), fit.params["nu"]
    z = (fit.scale * y - forecast.mean["h.1"].shift()) / np.sqrt(forecast.variance["h.1"].shift())
    expected = stats.norm.ppf(stats.t.cdf(z * np.sqrt(df / (df - 2)), df))
    results = check(y, (forecast, fit))
    assert fit.scale == 100 and not results.notes
    assert_scores(results, pd.Series(expected, z.index))
    with pytest.warns(smn.AccuracyWarning, match=r"Pass \(forecast, fit\)"):
        assert "errors were taken for normal" in check(100 * y, forecast).verdict
    with pytest.warns(smn.AccuracyWarning, match='method="simulation"'):
        check(y, (fit.forecast(horizon=2, **options, reindex=False), fit), 2)
    other = type(fit.model)(y, volatility=fit.model.volatility, rescale=True).fit(disp="off")
    with pytest.warns(smn.AccuracyWarning, match="may be another model's"):
        check(y, (forecast, other))
    assert "same rows" in check(y, (fit.forecast(start=100, reindex=False), fit)).notes[0]


@pytest.mark.filterwarnings("ignore:.*does not show how it is aligned")
@pytest.mark.parametrize("first", [499, 500])
@pytest.mark.parametrize("reindex", [False, True])
def test_an_array_of_the_test_rows_goes_with_its_forecasts(first, reindex):
    y, fit, options = arch_fit((-0.8, 0))
    forecast = fit.forecast(**options, reindex=reindex), fit
    with pytest.warns(smn.TimeIndexWarning, match=f"its rows {first} to 699"):
        found = check(y.to_numpy()[first:], forecast)
    assert found.scores.tolist() == check(y.to_numpy(), forecast).scores.tolist()


def test_sktimes_own_normal_needs_no_skpro():
    laws = pytest.importorskip("sktime.base._proba._normal")
    y, mean = pd.Series(noise(50), range(5, 55), name="y"), noise((50, 1), 1)
    law = laws.Normal(mean, 2.0, y.index, pd.Index(["y"]))
    assert_scores(check(y, law), (y - mean[:, 0]) / 2)


@pytest.mark.filterwarnings("ignore:::sktime")
def test_sktimes_predict_proba_with_or_without_skpro():
    naive = pytest.importorskip("sktime.forecasting.naive")
    y, steps = pd.Series(noise(120).cumsum()), np.arange(1, 31)
    fit = naive.NaiveForecaster().fit(y[:90])
    expected = (y - fit.predict(steps)) / np.sqrt(fit.predict_var(steps).iloc[:, 0])
    assert_scores(check(y, fit.predict_proba(steps)), expected)


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_an_ols_of_the_wrong_variance_is_rejected_and_not_refused():
    x = sm.add_constant(noise((210, 2), 1))
    fit = sm.OLS(noise(100), x[:100]).fit()
    found = check(noise(110, 2) / 2, fit.get_prediction(x[100:]), reps=99)
    assert found.breakdown["finding"]["spread"] == "too wide"


@pytest.mark.parametrize("first", [1, 13])
def test_a_path_is_the_same_newest_first(first):
    steps, months = np.arange(first, first + 12), pd.period_range("2020-01", periods=12, freq="M")
    y, deviations = pd.Series(noise(24).cumsum()[steps - 1], months), pd.Series(steps**0.5, months)
    with pytest.warns(smn.TimeIndexWarning, match="newest to oldest"):
        found = check(y[::-1], stats.norm(0, deviations[::-1]), steps[::-1])
    expected = check(y, stats.norm(0, deviations), steps)
    assert found.pvalue == expected.pvalue and found.notes[-1] == expected.notes[-1]


def test_an_array_is_the_same_rows_at_every_horizon():
    y, fit, _ = arch_fit((-0.8, 0))
    forecast = fit.forecast(horizon=3, start=497, reindex=False), fit
    with pytest.warns(smn.NormalityWarning):
        assert all(
            "rows 500 to 699" in " ".join(each.notes)
            for each in check(y.to_numpy()[500:], forecast)
        )


@pytest.mark.parametrize("kind", ["skewed", "bounded"])
def test_right_quantiles_of_counts_are_not_rejected_in_silence(kind):
    z, levels = (
        np.random.default_rng(0).standard_normal(4000),
        np.array([0.05, 0.25, 0.5, 0.75, 0.95]),
    )
    law = (
        stats.nbinom(2, 2 / (2 + np.exp(1 + z / 2)))
        if kind == "skewed"
        else stats.binom(10, stats.norm.cdf(0.6 + z / 2))
    )
    quantiles = pd.DataFrame(law.ppf(levels[:, None]).T, columns=levels)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smn.AccuracyWarning)
        found = [
            smn.calibration_test(law.rvs(random_state=seed), quantiles, rng=seed, reps=99)
            for seed in range(10)
        ]
    assert not any(
        each.reject() and "rests on a guess" not in " ".join(each.notes) for each in found
    )
    diagnosis = smn.diagnose(next(each for each in found if each.reject()))
    assert diagnosis.cause == "unexplained" and "may be right" in diagnosis.verdict
    assert smn.calibration_test(law.rvs(random_state=0) + 2, quantiles, rng=0, reps=99).reject()
