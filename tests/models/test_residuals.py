"""Each family is tested through the quantity that it claims is normal."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import linalg, stats
from statsmodels.regression.rolling import RollingOLS
from statsmodels.tsa.forecasting.theta import ThetaModel
from statsmodels.tsa.seasonal import MSTL, STL

import sm_normality as smn
from benchmarks.fits import FITS, beside_skewed, clustered, large_units, markov, seasonal
from sm_normality._inputs.sample import Column
from sm_normality._models.families import statsforecast
from sm_normality._models.families.arch.adapter import _in_mean
from sm_normality._models.families.decomposition import _drifting_period, after_stl
from sm_normality._models.registry import model_columns
from sm_normality.sklearn import residual_normality
from tests.samples import (
    ar1,
    assert_tested,
    assert_uniform,
    noise,
    values_of,
)

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")
quiet = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
OPTIONS = {"reps": 19, "rng": 0}
Y, X = noise(120), sm.add_constant(noise((120, 2), 1))
IMPULSES = np.eye(120)[:, 10:100:9]
ORDINARY = ~IMPULSES.any(axis=1)


def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("fit", "first"),
    [
        (lambda x: sm.OLS(Y, x).fit(), 0),
        (lambda x: sm.OLS(Y, np.c_[x, x[:, -1]] * 1e6).fit(), 0),
        (lambda x: sm.WLS(Y, x, 1 + np.arange(120) % 3).fit(), 0),
        (lambda x: sm.GLM(Y, x).fit(), 0),
        (lambda x: sm.GEE(Y, x, np.arange(120) // 6).fit(), 0),
        (lambda x: sm.tsa.AutoReg(Y, 2, exog=x[:, 1:]).fit(), 2),
        (lambda x: sm.tsa.SARIMAX(Y, x, order=(0, 0, 0)).fit(disp=0), 0),
    ],
)
def test_rows_that_are_fitted_exactly_are_left_out(fit, first):
    found = smn.normality_test(fit(np.c_[X, IMPULSES]), missing="raise", **OPTIONS)
    assert found.nobs == ORDINARY.sum() - first
    assert "10 row(s) that the model fits exactly" in " ".join(found.notes)


@quiet
@pytest.mark.parametrize("null", ["sieve", "mc", "refit"])
@pytest.mark.slow
def test_replicates_go_through_a_design_that_matters(null):
    design = np.eye(41)[np.append(np.arange(40).repeat(2), [40] * 120)]
    design[:80, 40] = 1
    pairs = sm.OLS(noise(200), design).fit()
    assert "regressed" in smn.normality_test(pairs, "jb", null=null, **OPTIONS).adjustments[-1]
    fits = (sm.OLS(noise(200, seed), design).fit() for seed in range(150))
    assert_uniform([smn.normality_test(f, "jb", null=null, **OPTIONS).pvalue for f in fits])


@pytest.mark.parametrize("univariate", [False, True])
def test_each_series_of_a_state_space_model_has_its_own_error(univariate):
    data = beside_skewed(rng())
    data[[5, 40], 0] = data[[9, 40], 1] = np.nan
    model = sm.tsa.VARMAX(data, measurement_error=True)
    plain = model.filter(model.start_params, cov_type="none")
    expected = plain.forecasts_error.T / np.sqrt(np.einsum("iit->ti", plain.forecasts_error_cov))
    model.ssm.filter_univariate = univariate
    table = smn.normality_test(model.filter(model.start_params, cov_type="none"), **OPTIONS)
    for found, errors in zip(table, expected.T, strict=True):
        assert_tested(found, errors[~np.isnan(errors)])


def test_a_reordered_var_keeps_its_names():
    frame = pd.DataFrame({"b": Y, "a": np.exp(noise(120, 5))})
    fit = sm.tsa.VAR(frame).fit(1)
    table = smn.normality_test(fit.reorder(["a", "b"]), **OPTIONS)
    for name in "ab":
        assert_tested(table[name], fit.resid[name])


@quiet
def test_a_glm_agrees_with_wls_or_with_its_rows_repeated():
    weights, y = np.arange(120) % 3, np.where(np.arange(120) % 3, Y, 30)

    def run(fit):
        return pytest.approx(tuple(smn.normality_test(fit, **OPTIONS)))

    assert run(sm.GLM(y, X, var_weights=weights).fit()).expected == run(sm.WLS(y, X, weights).fit())
    repeated = sm.OLS(y.repeat(weights), X.repeat(weights, axis=0)).fit()
    assert run(sm.GLM(y, X, freq_weights=weights).fit()).expected == run(repeated)
    assert run(sm.GLM(y, X, freq_weights=weights / 4).fit()).expected == run(
        sm.WLS(y, X, weights).fit()
    )
    with pytest.raises(ValueError, match=r"exact|rounding"):
        smn.normality_test(sm.GLM(X @ [1, 2, 3], X).fit())


def whitened(errors, groups, covariance):
    parts = (errors[groups == group] for group in np.unique(groups))
    return np.concatenate([np.linalg.solve(linalg.sqrtm(covariance).real, e) for e in parts])


def test_grouped_models_are_whitened():
    y, x, groups = clustered(rng())
    gee = sm.GEE(y, x, groups, cov_struct=sm.cov_struct.Exchangeable()).fit()
    correlation = np.where(np.eye(10), 1, gee.cov_struct.dep_params)
    assert_tested(gee.test_normality(**OPTIONS), whitened(gee.resid, groups, correlation))
    mixed = sm.MixedLM(y, x, groups).fit()
    covariance = mixed.scale * np.eye(10) + mixed.cov_re[0, 0]
    expected = whitened(y - x @ mixed.fe_params, groups, covariance)
    assert_tested(mixed.test_normality(**OPTIONS), expected)


@quiet
def test_variance_components_are_whitened_too():
    y, x, groups = clustered(rng())
    frame = pd.DataFrame({"y": y, "x": x[:, 1], "g": groups, "c": np.arange(200) % 2})
    frame["y"] += 2 * noise(40, 3)[2 * groups + frame.c]
    options = {"re_formula": "1 + x", "vc_formula": {"c": "0 + C(c)"}}
    fit = smf.mixedlm("y ~ x", frame, groups="g", **options).fit(reml=False)
    # At the maximum of the likelihood the whitened residuals' mean square is the scale.
    assert np.mean(values_of(fit.test_normality(**OPTIONS)) ** 2) == pytest.approx(fit.scale)


def test_a_prior_that_is_not_vague_is_replaced():
    fit = large_units(rng())
    with pytest.warns(smn.NormalityWarning, match="estimates themselves"):
        found = fit.test_normality("ad", **OPTIONS)
    exact = fit.model.clone(fit.model.endog, use_exact_diffuse=True).filter(fit.params)
    assert_tested(found, exact.standardized_forecasts_error[0, 12:])


def test_low_memory_fits_are_filtered_again():
    model = sm.tsa.SARIMAX(Y.cumsum(), order=(1, 1, 0))
    expected = values_of(model.fit(disp=0).test_normality("ad", **OPTIONS))
    assert_tested(
        model.fit(disp=0, low_memory=True).test_normality("ad", **OPTIONS), expected, 1e-4
    )


def test_removing_the_bias_does_not_change_holt_winters_errors():
    model = sm.tsa.ExponentialSmoothing(np.exp(Y.cumsum() / 4), use_boxcox=0.0)
    expected = np.log(model.endog / model.fit().fittedvalues)
    assert_tested(model.fit(remove_bias=True).test_normality(**OPTIONS), expected)


@pytest.mark.parametrize(
    "model",
    [
        lambda frame: smf.ols("y ~ x", frame),
        lambda frame: smf.glm("y ~ x", frame),
        lambda frame: smf.gee("y ~ x", "g", frame),
        lambda frame: sm.OLS(frame.y.to_numpy(), frame.x.to_numpy(), missing="drop"),
    ],
)
def test_rows_that_a_model_dropped_are_counted(model):
    frame = pd.DataFrame({"y": Y, "x": X[:, 1], "g": np.arange(120) // 6})
    frame.loc[[0, 50, 51], "x"] = np.nan
    fit = model(frame).fit()
    assert "No. dropped: 3" in " ".join(str(fit.test_normality(**OPTIONS).summary()).split())
    with pytest.raises(ValueError, match="2 missing"):
        fit.test_normality(missing="raise")


def test_extend_burns_nothing():
    y = ar1(0.5, 160).cumsum()
    fit = sm.tsa.SARIMAX(y[:100], order=(1, 1, 0), seasonal_order=(0, 1, 0, 4)).fit(disp=0)
    expected = fit.append(y[100:]).standardized_forecasts_error[0, 100:]
    assert_tested(fit.extend(y[100:]).test_normality("ad", **OPTIONS), expected)


def test_recursive_residuals():
    late = np.c_[X, np.arange(120) >= 100]
    expected = []
    for t in [*range(3, 100), *range(101, 120)]:
        inverse = np.linalg.pinv(late[:t].T @ late[:t])
        error = Y[t] - late[t] @ inverse @ late[:t].T @ Y[:t]
        expected.append(error / np.sqrt(1 + late[t] @ inverse @ late[t]))
    assert_tested(sm.RecursiveLS(Y, late).fit().test_normality("ad", **OPTIONS), expected)
    frame = pd.DataFrame(X, columns=["c", "a", "b"])
    tied = sm.RecursiveLS(pd.Series(Y, name="y"), frame, constraints="a = b").fit()
    found = tied.test_normality("ad", **OPTIONS)
    assert found.series == "y"
    assert_tested(found, tied.resid_recursive[-found.nobs :])


def test_a_masked_target_stays_masked():
    from sklearn.linear_model import LinearRegression

    y = np.ma.masked_greater(np.append(Y[:-1], 1e3), 100)
    assert residual_normality(LinearRegression().fit(X, Y), X, y, **OPTIONS).nobs == 119


def test_windows_keep_the_notes_of_a_model():
    with pytest.warns(smn.NormalityWarning, match="robust STL"):
        rolled = smn.rolling_normality(STL(seasonal(rng()), 12, robust=True).fit(), 100)
    assert "robust STL" in rolled.attrs["notes"][0]


@pytest.mark.parametrize("order", [0, 1])
def test_markov_scores_integrate_the_one_step_density(order):
    fit = markov(rng(), order)
    assert "estimated again" in fit.test_normality(**OPTIONS).adjustments[-1]
    assert not fit.model.smooth(fit.params).test_normality(**OPTIONS).adjustments
    scores, y = values_of(fit.test_normality(**OPTIONS)), fit.model.data.orig_endog
    options = {"order": 1, "switching_ar": False} if order else {}

    def density(value):
        model = type(fit.model)(np.append(y[:30], value), 2, **options)
        return np.exp(model.loglikeobs(fit.params)[-1])

    grid = np.linspace(-9, y[30], 200)
    mass = np.mean([density(v) for v in (grid[1:] + grid[:-1]) / 2]) * np.ptp(grid)
    assert stats.norm.cdf(scores[30 - order]) == pytest.approx(mass, abs=1e-3)


def test_regularised_and_rolling_regressions():
    for fit in (sm.OLS(Y, X).fit_regularized(alpha=0.05), sm.GLM(Y, X).fit_regularized(alpha=0.05)):
        assert_tested(fit.test_normality(**OPTIONS), Y - X @ fit.params)
    expected = []
    for t in range(30, 120):
        window = sm.OLS(Y[t - 30 : t], X[t - 30 : t]).fit()
        spread = 1 + X[t] @ window.normalized_cov_params @ X[t]
        expected.append((Y[t] - X[t] @ window.params) / np.sqrt(spread))
    for only in (False, True):
        assert_tested(
            RollingOLS(Y, X, 30).fit(params_only=only).test_normality(**OPTIONS), expected
        )


def test_decompositions_and_their_forecasters():
    y = pd.Series(seasonal(rng()), pd.period_range("2000-01", periods=144, freq="M"), name="y")
    for result in (
        STL(y, 12).fit(),
        MSTL(y, periods=(4, 12)).fit(),
        sm.tsa.seasonal_decompose(y, period=12),
    ):
        assert_tested(result.test_normality(**OPTIONS), result.resid.dropna())
    options = {"model_kwargs": {"order": (0, 1, 1)}, "period": 12}
    fit = sm.tsa.STLForecast(y, sm.tsa.ARIMA, **options).fit()
    assert_tested(
        fit.test_normality(**OPTIONS), fit.model_result.standardized_forecasts_error[0, 1:]
    )
    with pytest.warns(smn.NormalityWarning, match="heavy-tailed by construction"):
        sm.tsa.STLForecast(y, sm.tsa.ARIMA, robust=True, **options).fit().test_normality(**OPTIONS)
    theta = ThetaModel(y, period=12, method="add", use_test=False).fit(use_mle=True)
    adjusted = (y - sm.tsa.seasonal_decompose(y, period=12).seasonal).diff().dropna()
    changes = sm.tsa.SARIMAX(adjusted - theta.params.b0, order=(0, 0, 1))
    expected = changes.filter([theta.params.alpha - 1, 1]).standardized_forecasts_error[0]
    assert_tested(theta.test_normality(**OPTIONS), expected)


def test_an_estimated_shape_is_estimated_again():
    pytest.importorskip("arch")
    fit = FITS["arch, t errors"][2](rng())
    now, before = (fit.test_normality("jb", reps=999, rng=0, adapt=a) for a in (True, False))
    assert "conservative" in before.notes[-1]
    assert "conservative" not in " ".join(now.notes)
    # With its kurtosis fitted, the statistic has little more than one degree of freedom left.
    assert 0.8 < now.null_distribution.mean() < 1.5 < before.null_distribution.mean()


def test_other_objects_are_told_what_to_pass():
    class Foreign:
        def fit(self):
            return self

    class ForeignResults:
        resid = Y

    for data in (Foreign(), ForeignResults()):
        with pytest.raises(TypeError, match=r"no rule.*Pass the residuals"):
            smn.normality_test(data)
    with pytest.raises(TypeError, match="not fitted"):
        smn.normality_test(STL(Y, 12))


def test_stl_gives_a_smaller_deviation_only_to_what_is_left_of_its_end_cycles():
    place = np.arange(55)
    is_end = (place < 12 - 5) | (place >= 55 - 12)
    values = np.where(is_end, 0.8, 1) * (-1.0) ** place
    scales = after_stl(Column(values, burned=5), period=12).origin.scales
    np.testing.assert_allclose(scales, np.where(is_end, 0.8, 1))


def test_a_rescaled_volatility_model_has_its_response_and_deviations_in_the_users_units():
    y = 0.01 * rng().standard_normal(300)
    fit = pytest.importorskip("arch").arch_model(y, rescale=True).fit(disp="off")
    (column,) = model_columns(fit)
    assert fit.scale == 100
    np.testing.assert_allclose(column.origin.response, y)
    np.testing.assert_allclose(
        column.values / column.origin.sqrt_weights, y - fit.params["mu"] / 100
    )


def student_garch():
    model = pytest.importorskip("arch").arch_model(5 + rng().standard_t(5, 300), dist="t")
    fit = model.fit(disp="off")
    df = fit.params["nu"]
    return fit, stats.t(df, scale=np.sqrt(1 - 2 / df)), model_columns(fit)[0].origin


def test_normal_scores_of_t_errors_are_linear_in_the_response_at_its_forecast():
    fit, errors, origin = student_garch()
    np.testing.assert_allclose(origin.forecasts, fit.params["mu"])
    slope = errors.pdf(0) / stats.norm.pdf(0) / fit.conditional_volatility
    np.testing.assert_allclose(origin.sqrt_weights, slope, rtol=0.005)


def test_the_information_of_t_errors_is_that_of_their_location_and_scale():
    """As in Lange, Little and Taylor (1989)."""
    fit, errors, origin = student_garch()
    df = fit.params["nu"]
    expected = (df + 1) / (df + 3) / errors.kwds["scale"] ** 2, 2 * df / (df + 3)
    assert origin.estimation.information.diagonal()[:2] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("form", ["log", "vol", "var", 1.5])
def test_the_volatility_in_a_mean_has_the_form_that_arch_gives_it(form):
    arch = pytest.importorskip("arch.univariate")
    model = arch.ARCHInMean(volatility=arch.GARCH(), distribution=arch.Normal(seed=0), form=form)
    path = model.simulate([0.1, 0.5, 0.2, 0.2, 0.6], 50)
    expected = (path.data - 0.1 - path.errors) / 0.5
    np.testing.assert_allclose(_in_mean(path.volatility**2, form), expected, atol=1e-12)


def test_each_equation_of_a_varma_has_its_lags_of_both_kinds():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That a VARMA is not identified.
        model = sm.tsa.VARMAX(noise((80, 2)), order=(2, 1))
    assert [column.dynamics for column in model_columns(model.filter(model.start_params))] == [3, 3]


@pytest.mark.parametrize(("period", "alpha", "rows"), [(1, 0.01, 60), (4, 0.01, 60), (4, 1, 0)])
def test_slow_smoothing_of_a_trend_loses_half_its_errors_at_most(period, alpha, rows):
    assert statsforecast._smoothing_start({"alpha": alpha}, 50 + Y, period) == rows


def test_the_period_of_an_stl_is_found_from_two_cycles():
    seasonal = np.tile(np.eye(12)[0], 2) + 1e-3 * noise(24)
    result = SimpleNamespace(seasonal=seasonal, observed=seasonal, resid=np.zeros(24))
    assert _drifting_period(result) == 12


@pytest.mark.parametrize("bias", [0, 50])
def test_a_theta_start_is_measured_from_the_later_errors_own_centre(bias):
    state, errors = {"modeltype": "STM", "par": {"alpha": 0.5}}, Y + 40 * 0.5 ** np.arange(120)
    expected = np.ceil(np.log2(40 / statsforecast._SETTLED))
    assert statsforecast._theta_start(state, errors + bias) == expected
