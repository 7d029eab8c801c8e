"""The prediction objects of other packages, against scores worked out by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import sm_normality as smn
from tests.samples import assert_uniform, noise

MONTHS = pd.date_range("1990", periods=300, freq="MS")
WALK = pd.Series(100 + noise(300, seed=3).cumsum(), MONTHS, name="y")


def check(*given, **options):
    return smn.calibration_test(*given, **{"reps": 99, "rng": 0, **options})


def assert_scores(results, expected):
    assert results.scores.to_dict() == pytest.approx(expected.dropna().to_dict(), abs=1e-6)


def test_a_state_space_prediction_is_its_filters_innovations_past_the_start():
    fit = sm.tsa.ARIMA(WALK, order=(1, 1, 0)).fit()
    results = check(WALK, fit.get_prediction())
    assert_scores(results, pd.Series(fit.standardized_forecasts_error[0], MONTHS)[1:])
    assert "same rows" in results.notes[0]
    with pytest.raises(ValueError, match="has seen the observations"):
        check(WALK, fit.get_prediction(information_set="smoothed"))


@pytest.mark.parametrize("kind", ["ARIMA", "AutoReg", "ETS"])
def test_steps_past_the_sample_are_from_one_origin(kind):
    fit = {
        "ARIMA": lambda y: sm.tsa.ARIMA(y, order=(0, 1, 0)).fit(),
        "AutoReg": lambda y: sm.tsa.AutoReg(y, 1).fit(),
        "ETS": lambda y: sm.tsa.ETSModel(y).fit(disp=0),
    }[kind](WALK[:250])
    prediction = fit.get_prediction(250, 279)
    mean, *_, upper = prediction.summary_frame(alpha=0.1).T.to_numpy()
    results = check(WALK, prediction)
    assert_scores(results, stats.norm.ppf(0.95) * (WALK[250:280] - mean) / (upper - mean))
    assert "one origin" in results.notes[0]


def test_simulated_smoothing_is_read_as_draws():
    fit = sm.tsa.ETSModel(WALK[:250], error="mul").fit(disp=0)
    shocks = noise((30, 200)) * np.sqrt(fit.scale)
    prediction = fit.get_prediction(250, 279, simulate_repetitions=200, random_errors=shocks)
    assert "200 draws, from one origin" in " ".join(str(check(WALK, prediction).summary()).split())


def test_each_equation_of_a_system_is_a_row():
    data = pd.DataFrame(noise((120, 2)), MONTHS[:120], ["a", "b"])
    fit = sm.tsa.VARMAX(data, order=(1, 0)).fit(disp=0, maxiter=200)
    table = check(data[["b", "a"]], fit.get_prediction())
    deviation = np.sqrt(fit.forecasts_error_cov[1, 1])
    assert_scores(table["b"], fit.resid["b"] / deviation)
    assert_scores(check(data["b"], fit.get_prediction()), table["b"].scores)


def test_a_regressions_prediction_has_its_noise_and_shares_its_estimates():
    def predicted(seed):
        data = pd.DataFrame(noise((260, 2), seed), columns=["x", "y"])
        prediction = sm.OLS.from_formula("y ~ x", data[:30]).fit().get_prediction(data[30:])
        return data["y"][30:], prediction

    y, prediction = predicted(0)
    frame = prediction.summary_frame(alpha=0.1).set_axis(y.index)
    inside = y.between(frame["obs_ci_lower"], frame["obs_ci_upper"]).mean()
    assert check(y, prediction).coverage["actual"]["90% interval"] == pytest.approx(inside)
    assert_uniform([check(*predicted(seed), reps=39).pvalue for seed in range(100)], (0.1, 0.5))
    with pytest.raises(ValueError, match="without calling summary_frame"):
        check(y, frame)
    with pytest.raises(TypeError, match="is of a mean"):
        check(y, sm.GLM(y, np.ones(230)).fit().get_prediction())


@pytest.fixture(scope="module")
def garch():
    arch = pytest.importorskip("arch")
    from arch.data import sp500

    returns = 100 * sp500.load()["Adj Close"].pct_change()[-600:]
    return returns, arch.arch_model(returns).fit(last_obs=400, disp="off")


@pytest.mark.filterwarnings("ignore:.*does not show how it is aligned")
@pytest.mark.parametrize("align", ["origin", "target"])
@pytest.mark.parametrize("reindex", [False, True])
@pytest.mark.parametrize("horizon", [1, 3])
def test_arch_forecasts_meet_the_day_that_they_are_for(garch, align, reindex, horizon):
    returns, fit = garch
    plain = fit.forecast(horizon=horizon, reindex=True)
    mean, variance = (each.iloc[:, -1].shift(horizon) for each in (plain.mean, plain.variance))
    forecast = fit.forecast(horizon=horizon, align=align, reindex=reindex)
    for observed in (returns, returns[400:]):
        with pytest.warns(smn.AccuracyWarning, match="taken for normal"):
            results = check(observed, forecast, horizon)
        assert_scores(results, (returns - mean) / np.sqrt(variance))
        assert results.horizon == horizon


def test_arch_draws_and_horizons(garch):
    returns, fit = garch
    rng = np.random.default_rng(0).standard_normal
    forecast = fit.forecast(horizon=2, method="simulation", simulations=50, rng=rng, reindex=False)
    table = check(returns, forecast)
    expected = check(returns[401:], forecast.simulations.values[:-2, :, 1], 2)
    assert table.summary_frame()["horizon"].tolist() == [1, 2]
    assert table[2].pvalue == expected.pvalue
    assert_scores(table[2], expected.scores)
    with pytest.raises(ValueError, match="not in this forecast"):
        check(returns, forecast, 3)


def test_sktime_distributions_quantiles_and_intervals():
    naive = pytest.importorskip("sktime.forecasting.naive")
    y = WALK.to_period()
    forecaster = naive.NaiveForecaster().fit(y[:250], fh=np.arange(1, 31))
    deviation = np.sqrt(forecaster.predict_var().iloc[:, 0])
    assert_scores(check(y, forecaster.predict_proba()), (y - forecaster.predict()) / deviation)
    quantiles = check(y, forecaster.predict_quantiles(alpha=[0.05, 0.25, 0.75, 0.95]))
    assert_scores(check(y, forecaster.predict_interval(coverage=[0.5, 0.9])), quantiles.scores)
    panel = pd.concat({"a": y, "b": 2 * y}, names=["unit", "month"]).to_frame()
    forecaster.fit(panel.groupby("unit").head(250), fh=np.arange(1, 31))
    table = check(panel, forecaster.predict_interval(coverage=[0.5, 0.9]))
    assert_scores(table["b"], quantiles.scores)


def test_statsforecast_gives_a_row_for_each_series_model_and_horizon():
    statsforecast = pytest.importorskip("statsforecast")
    from statsforecast.models import Naive, RandomWalkWithDrift

    parts = [pd.DataFrame({"unique_id": k, "ds": MONTHS, "y": k * WALK.to_numpy()}) for k in (1, 2)]
    data = pd.concat(parts, ignore_index=True)
    models = statsforecast.StatsForecast([Naive(), RandomWalkWithDrift()], "MS")
    rolling = models.cross_validation(df=data, h=2, n_windows=60, level=[50, 90])
    table = check(rolling)
    second = rolling[rolling["unique_id"] == 2].iloc[1::2]
    inside = second["y"].between(second["RWD-lo-90"], second["RWD-hi-90"]).mean()
    assert len(table) == 8
    assert table[2, "RWD", 2].coverage["actual"]["90% interval"] == pytest.approx(inside)
    assert check(data, rolling, 2)[2, "RWD"].pvalue == table[2, "RWD", 2].pvalue
    ahead = models.forecast(df=data[data["ds"] < "2010"], h=24, level=[80, 95])
    assert all("one origin" in each.notes[0] for each in check(data, ahead))
    with pytest.raises(ValueError, match="level="):
        check(data, models.forecast(df=data, h=12))


def test_skpro_laws_are_scipys():
    laws = pytest.importorskip("skpro.distributions")
    rng = np.random.default_rng(0)
    mean = rng.uniform(1, 5, (150, 1))
    counts, y = rng.poisson(mean[:, 0]), rng.normal(mean[:, 0])
    y[3] += 12
    assert_scores(check(counts, laws.Poisson(mean)), check(counts, stats.poisson(mean)).scores)
    found = check(y, laws.Normal(mean, 1)).scores
    assert found.tolist() == pytest.approx((y - mean[:, 0]).tolist(), abs=0.002)
    draws = rng.normal(mean, 1, (150, 30))
    sample = pd.DataFrame(draws.T.ravel(), pd.MultiIndex.from_product([range(30), range(150)]))
    assert_scores(check(y, laws.Empirical(sample)), check(y, draws).scores)
    amounts = rng.lognormal(mean[:, 0]) * (rng.random(150) < 0.7)
    scores = check(amounts, laws.Hurdle(0.7, laws.LogNormal(mean, 1))).scores
    assert scores[amounts == 0].tolist() == pytest.approx(
        [-stats.norm.pdf(stats.norm.ppf(0.3)) / 0.3] * (amounts == 0).sum()
    )
    with pytest.raises(ValueError, match="deviation of zero"):
        check(y, laws.Normal(mean, 0))


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_scipys_random_variables_are_its_frozen_laws():
    counts, mean = np.random.default_rng(0).binomial(9, 0.3, 80), noise(80)
    found, expected = (
        check(counts, law) for law in (stats.Binomial(n=9, p=0.3), stats.binom(9, 0.3))
    )
    assert_scores(found, expected.scores)
    assert_scores(check(counts, stats.Normal(mu=mean, sigma=2)), pd.Series(counts - mean) / 2)
