"""What readers say of things they have not checked, and the faults of the libraries they read."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.regression.rolling import RollingOLS, RollingWLS
from statsmodels.stats.diagnostic import recursive_olsresiduals

import sm_normality as smn
from sm_normality._inputs.sample import Column
from sm_normality._models import start_up
from sm_normality._models.adapter import Adapter
from sm_normality._models.checked_options import CheckedOptions
from sm_normality._models.registry import ADAPTERS
from sm_normality._results.single import evidence_of
from tests.models.planted import (
    DATES,
    ERRORS,
    OTHER_ERRORS,
    PANEL,
    WAVE,
    WEIGHTS,
    T,
    World,
    X,
    on_panel,
)
from tests.samples import assert_tested, noise, values_of

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore:::linearmodels")
WORLD = World()


def run(fit, **options):
    return smn.normality_test(fit, reps=19, rng=0, **options)


def test_a_class_that_was_not_checked_runs_and_is_named():
    class Trimmed(sm.OLS):
        pass

    with pytest.warns(smn.AccuracyWarning, match="reading of Trimmed has not been checked"):
        found = run(Trimmed(WORLD.regression, X).fit())
    assert tuple(found) == tuple(run(sm.OLS(WORLD.regression, X).fit()))


def test_an_option_that_was_not_checked_is_named():
    options = {"groups": T // 12, "maxlags": 2}
    fit = sm.OLS(WORLD.regression, X).fit(cov_type="hac-panel", cov_kwds=options)
    with pytest.warns(smn.AccuracyWarning, match="OLS has not been .* with cov_type='hac-panel'"):
        run(fit)
    with pytest.warns(smn.AccuracyWarning, match="GEE has not been checked with weights"):
        run(sm.GEE(WORLD.regression, X, T // 12, weights=WEIGHTS).fit())


class Fit:
    def __init__(self, errors):
        self.errors = errors


class AnyAdapter(Adapter):
    checked = CheckedOptions(Fit.__module__, {"Fit": {}})

    def residuals(self, fitted):
        return [Column(fitted.errors, model="Fit")] if isinstance(fitted, Fit) else None


@pytest.fixture
def any_adapter():
    ADAPTERS.append(AnyAdapter())
    yield
    ADAPTERS.pop()


@pytest.mark.parametrize(
    ("start", "count"),
    [([200], 1), ([0, 90, -40, 12, 5], 5), ([50, *noise(11, 9), -50], 13), ([0] * 12, 12)],
)
@pytest.mark.usefixtures("any_adapter")
def test_start_up_values_are_left_out_whatever_the_reader(start, count):
    with pytest.warns(smn.SuspectValueWarning, match=f"first {count} .*start-up"):
        assert_tested(run(Fit(np.append(start, ERRORS))), ERRORS)


@pytest.mark.usefixtures("any_adapter")
def test_heavy_tails_are_seldom_taken_for_a_start_up():
    samples = np.random.default_rng(0).standard_t(3, (500, 100))
    with pytest.warns(smn.NormalityWarning):
        table = smn.normality_test(dict(enumerate(map(Fit, samples))), "ad_table")
    assert (table.summary_frame().nobs < 100).mean() < 0.01


def test_a_regression_keeps_a_huge_first_residual_and_says_so():
    y = WORLD.walk
    with pytest.warns(smn.SuspectValueWarning, match="lag or a difference was filled in"):
        assert run(sm.OLS(y, y.shift(fill_value=0)).fit()).nobs == len(y)


def slow_window_errors(x, y, window, weights):
    x, y, errors = x * np.sqrt(weights)[:, None], y * np.sqrt(weights), {}
    for t in range(window, len(y)):
        rows = [row for row in range(t - window, t) if not np.isnan(y[row])]
        inverse = np.linalg.pinv(x[rows])
        if weights[t] and not np.isnan(y[t]) and np.allclose(x[t] @ inverse @ x[rows], x[t]):
            errors[t] = (y[t] - x[t] @ inverse @ y[rows]) / np.sqrt(
                1 + np.sum((x[t] @ inverse) ** 2)
            )
    return pd.Series(errors)


@pytest.mark.parametrize("method", ["inv", "pinv"])
def test_rolling_errors_are_those_of_each_window_fitted_alone(method):
    x = np.column_stack([X.const, X.x, T % 50 < 2])
    y, weights = World(has_gaps=True).weighted.to_numpy(), WEIGHTS * (T % 7 > 0)
    found = run(RollingWLS(y, x, 30, weights=weights).fit(method=method))
    expected = slow_window_errors(x, y, 30, weights)
    assert values_of(found) == pytest.approx(expected.to_numpy())
    assert evidence_of(found).sample.index.tolist() == expected.index.tolist()


def test_windows_after_a_skipped_one_are_right():
    x, y = X[["const", "x"]].to_numpy(), WORLD.regression.mask(T == 100).to_numpy()
    found = run(RollingOLS(y, x, 30, missing="skip").fit())
    expected = slow_window_errors(x, y, 30, np.ones(len(y))).drop(range(101, 130))
    assert values_of(found) == pytest.approx(expected.to_numpy())


def test_recursive_residuals_survive_collinear_regressors():
    longley = sm.datasets.longley.load()
    x = sm.add_constant(longley.exog)
    found = smn.normality_test(sm.RecursiveLS(longley.endog, x).fit(), "ad_mc", rng=0)
    on_a_basis = sm.OLS(longley.endog.to_numpy(), np.linalg.qr(x)[0]).fit()
    assert values_of(found) == pytest.approx(recursive_olsresiduals(on_a_basis)[4][7:], rel=1e-4)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_fit_that_has_failed_is_not_blamed_on_the_data():
    with pytest.raises(ValueError, match=r"fit has failed.*Box-Cox power of -40.*use_boxcox"):
        run(sm.tsa.ExponentialSmoothing(WORLD.smooth, use_boxcox=-40.0).fit())
    with pytest.raises(ValueError, match=r"ARIMA fit are NaN or infinite\. The fit has failed"):
        run(sm.tsa.ARIMA(WORLD.smooth, order=(0, 1, 1)).filter([np.nan, 1.0]))


def test_a_sound_guess_at_the_start_is_kept_and_a_poor_one_is_not():
    options = {"trend": "add", "seasonal": "add", "seasonal_periods": 12}
    y = World(trend=0.3, season=10).smooth
    sound, poor, best = (
        sm.tsa.ExponentialSmoothing(y, initialization_method=method, **options).fit()
        for method in ("heuristic", "legacy-heuristic", "estimated")
    )
    assert_tested(run(sound), sound.resid)
    assert_tested(run(poor), best.resid, 1e-3)
    assert "fitted again" in run(poor).notes[0]


def test_weighted_effects_are_taken_out_of_each_replicate():
    linearmodels = pytest.importorskip("linearmodels")
    index = pd.MultiIndex.from_product([range(120), range(2000, 2002)])
    y, x = WORLD.weighted.set_axis(index), X.x.set_axis(index)
    model = linearmodels.PanelOLS(y, x, weights=pd.Series(WEIGHTS, index), entity_effects=True)
    step = evidence_of(run(model.fit())).source.reference.steps[-1]
    dummies = np.eye(120)[T // 2] * np.sqrt(WEIGHTS)[:, None]
    assert step.apply(noise((1, 240)))[0] == pytest.approx(sm.OLS(noise(240), dummies).fit().resid)


def test_means_of_unequal_numbers_of_rows_get_one_variance():
    linearmodels = pytest.importorskip("linearmodels")
    counts = np.where(np.arange(400) % 2, 12, 1)
    index = pd.MultiIndex.from_tuples([(i, t) for i in range(400) for t in range(counts[i])])
    y = pd.Series(noise(len(index)) + noise(400, 1).repeat(counts) / 3, index)
    found = run(linearmodels.BetweenOLS(y, y * 0 + 1).fit())
    short, long = values_of(found).reshape(-1, 2).std(axis=0)
    assert short / long == pytest.approx(1, abs=0.02)


def test_rows_that_linearmodels_dropped_are_gaps():
    linearmodels = pytest.importorskip("linearmodels")
    y, x = World(has_gaps=True).regression.reset_index(drop=True), X.reset_index(drop=True)
    single, panel = linearmodels.IV2SLS(y, x, None, None), (on_panel(y), x.set_axis(PANEL))
    assert "3 missing or omitted" in run(single.fit()).adjustments[0]
    system = linearmodels.SUR({"a": (y, x), "b": (x.x**2, x)})
    for model, gaps in ((single, 3), (system, 3), (linearmodels.PooledOLS(*panel), 1)):
        with pytest.raises(ValueError, match=f"{gaps} missing value"):
            run(model.fit(), missing="raise", errors="raise")


def test_the_faults_of_statsforecast():
    statsforecast = pytest.importorskip("statsforecast")
    from statsforecast.models import ARIMA, MSTL, AutoTheta, Naive, SeasonalNaive

    y = WORLD.smooth.to_numpy()
    theta = AutoTheta(12).fit(y * (1 + 0.6 * WAVE))
    adjusted = theta.model_["residuals"] / np.resize(theta.model_["seas_forecast"]["mean"], 240)
    assert values_of(run(theta))[-200:] == pytest.approx(adjusted[-200:])
    impulse = 1.0 * (T == 50)[:, None]
    assert run(ARIMA((0, 0, 0)).fit(WORLD.noise.to_numpy(), impulse)).nobs == 239
    with pytest.warns(smn.AccuracyWarning, match="robust STL"):
        run(MSTL(12, stl_kwargs={"robust": True}).fit(y))
    long = pd.DataFrame({"unique_id": "a", "ds": DATES.to_timestamp(), "y": WORLD.walk})
    models = [ARIMA((0, 1, 0), 300, (0, 1, 0)), SeasonalNaive(1)]
    table = run(statsforecast.StatsForecast(models, "MS", fallback_model=Naive()).fit(long))
    assert "fallback" in table["a", "Naive for ARIMA"].notes[0]
    assert table["a", "ARIMA"] is table["a", "Naive for ARIMA"]


def test_the_faults_of_sktime():
    pytest.importorskip("sktime")
    from sktime.forecasting.arima import StatsModelsARIMA
    from sktime.forecasting.naive import NaiveForecaster
    from sktime.forecasting.stream import UpdateEvery
    from sktime.forecasting.trend import TrendForecaster
    from sktime.transformations.series.detrend import STLTransformer
    from sktime.transformations.series.impute import Imputer
    from sktime.transformations.series.outlier_detection import HampelFilter

    model, y = StatsModelsARIMA((0, 1, 0)), World(has_gaps=True).walk
    exact = run(sm.tsa.ARIMA(y, order=(0, 1, 0)).fit())
    for method in ("drift", "mean", "linear", "bfill"):
        assert_tested(run((Imputer(method) * model).fit(y)), values_of(exact), 1e-3)
    for step, words in [
        (Imputer() * STLTransformer(12, robust=True), "robust STL"),
        (HampelFilter() * Imputer(), "HampelFilter has not been checked"),
    ]:
        with pytest.warns(smn.AccuracyWarning, match=words):
            run((step * model).fit(y))
    with pytest.warns(smn.AccuracyWarning, match="keeps no record"):
        run((Imputer("ffill") * model).fit(y.round(1)))
    frame = run(NaiveForecaster().fit(pd.DataFrame({"a": WORLD.walk, "b": -WORLD.walk})))
    assert_tested(frame["b"], -ERRORS[1:])
    firms = pd.concat({"a": WORLD.walk, "b": OTHER_ERRORS.cumsum()}).to_frame()
    assert run(NaiveForecaster().fit(firms)).nobs == 2 * 239
    forgetful = UpdateEvery(TrendForecaster()).fit(WORLD.walk)
    with pytest.raises(TypeError, match=r"fitted UpdateEvery .*predict_residuals\(y\)"):
        run(forgetful)
    assert len(forgetful.predict_residuals(WORLD.walk)) == 240


def test_a_test_leaves_the_arrays_of_a_fit_writeable():
    y, x, weights = noise(60), sm.add_constant(noise(60, 1)), np.linspace(1, 2, 60)
    for fit in (sm.OLS(y, x).fit(), sm.WLS(y, x, weights).fit(), sm.tsa.AutoReg(y, 1).fit()):
        smn.normality_test(fit, reps=19, rng=0)
        assert all(array.flags.writeable for array in (y, x, weights, fit.model.endog))


def test_a_generalised_error_with_a_large_exponent_does_not_underflow():
    arch = pytest.importorskip("arch")
    y = np.random.default_rng(0).uniform(-1, 1, 300)
    fit = arch.arch_model(y, vol="Constant", dist="ged", rescale=False).fix([0, 0.34, 400])
    # So flat a density is all but uniform.
    expected = stats.norm.ppf(0.5 + y / (2 * np.sqrt(3 * 0.34)))
    assert smn.as_tested(fit).tolist() == pytest.approx(expected.tolist(), abs=0.02)


def test_a_loud_start_is_judged_by_its_likelihood_ratio():
    # Ten rows of variance v have twice the log ratio 10 (v - 1 - log v).
    def with_start(variance):
        return np.resize([1.0, -1.0], 400) * np.where(np.arange(400) < 10, np.sqrt(variance), 1)

    edge = optimize.brentq(lambda v: 10 * (v - 1 - np.log(v)) - start_up._LOUD, 1, 100)
    assert start_up.loud_start(with_start(0.99 * edge)) == 0
    assert start_up.loud_start(with_start(1.01 * edge)) == 20


@pytest.mark.parametrize("wrap", [np.asarray, pd.Series])
@pytest.mark.parametrize("method", ["ad_sieve", "ad_refit"])
def test_a_volatility_model_with_lags_and_fixed_parameters(wrap, method):
    y = noise(400)
    model = pytest.importorskip("arch").arch_model(wrap(y), mean="AR", lags=1, vol="Constant")
    found = smn.normality_test(model.fix([0, 0.1, 1], last_obs=300), method, reps=19, rng=0)
    expected = smn.normality_test(y[1:300] - 0.1 * y[:299], "ad_table")
    assert found.nobs == 299 and found.statistic == pytest.approx(expected.statistic)
