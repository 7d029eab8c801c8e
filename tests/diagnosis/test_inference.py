"""How often a regression's intervals hold."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import sm_normality as smn
from benchmarks.inference import DESIGNS, errors_of_inference
from sm_normality._diagnosis.inference.coverage import LOWER_LIMIT, PREDICTION, UPPER_LIMIT
from sm_normality._diagnosis.inference.errors import errors_like
from sm_normality._diagnosis.matters import OfIntervals
from sm_normality._diagnosis.regression.standard_errors import LeastSquares, StandardErrors
from sm_normality._diagnosis.search import Search
from sm_normality._models.families.regression.covariance import covariance_of
from tests.samples import ar1, in_time, noise

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
OPTIONS = {"reps": 39, "rng": 0, "selection": "one_pass"}
ROWS = np.arange(300)
X = sm.add_constant(np.c_[noise(300, 1), 100 * np.exp(noise(300, 2))])


@pytest.mark.parametrize("use_t", [False, True])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, None) for kind in ("nonrobust", "HC0", "HC1", "HC2", "HC3")),
        ("HAC", {"maxlags": 4}),
        ("HAC", {"maxlags": 2, "kernel": "uniform", "use_correction": True}),
        ("cluster", {"groups": ROWS % 12}),
        ("cluster", {"groups": ROWS % 12, "use_correction": False, "df_correction": False}),
        ("cluster", {"groups": np.c_[ROWS % 12, ROWS // 30]}),
        ("hac-panel", {"groups": ROWS // 30, "maxlags": 2}),
    ],
)
def test_intervals_are_those_of_statsmodels(kind, options, use_t):
    fit = sm.OLS(noise(300) * X[:, 2], X).fit(cov_type=kind, cov_kwds=options, use_t=use_t)
    errors = StandardErrors(LeastSquares(X, np.ones(len(X))), covariance_of(fit))
    half = errors.critical(0.95) * np.sqrt(errors.variances(fit.resid[None])[0, :3])
    assert half / np.linalg.norm(X, axis=0) == pytest.approx(np.ptp(fit.conf_int(), axis=1) / 2)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.slow
def test_it_is_near_the_true_coverage(design):
    errors = np.array([errors_of_inference(design, 300, seed) for seed in range(8)])
    assert np.abs(errors).mean() < 0.02


def test_with_many_rows_the_coefficients_are_safe_and_a_predictions_limits_are_off():
    x = sm.add_constant(noise(3000))
    found = smn.diagnose(
        sm.OLS(np.random.default_rng(1).exponential(size=3000) - 1, x).fit(), **OPTIONS
    )
    assert "matters little for the coefficients" in found.verdict
    assert found.next_step.startswith("Keep your model, with HC3 errors")
    assert "value at risk" not in str(found.summary())
    held = found.inference.as_fitted
    assert held["its upper limit"] == pytest.approx(1 - np.exp(-2.96), abs=0.01)
    assert held["its lower limit"] == 1


def test_coefficients_are_not_called_safe_where_robust_errors_are_much_larger():
    limits = PREDICTION, LOWER_LIMIT, UPPER_LIMIT
    table = pd.DataFrame({"as_fitted": 0.95, "robust": 0.95, "nominal": 0.95}, ["a", "b", *limits])
    table.attrs.update(coefficients=2, read=[0, 1], robust="HC3 errors", robust_ratios=[(1, 1.5)])
    said = "It may matter: for 'b', HC3 errors are 1.5 times as large as yours."
    assert OfIntervals().finish(table) == said
    table.loc["a", "as_fitted"] = 0.8
    assert "'a' is not safe" in OfIntervals().finish(table)


def test_robust_errors_are_compared_only_where_the_simulated_spread_does_not_explain_them():
    x, z = noise(300, 1), noise(300, 2)
    design = sm.add_constant(np.c_[x, z, x * z])
    fit = sm.WLS(noise(300) * (0.2 + np.abs(x * z)), design, np.linspace(1, 2, 300)).fit()
    ratios = dict(smn.diagnose(fit, **OPTIONS).inference.attrs["robust_ratios"])
    assert ratios[3] == pytest.approx(fit.HC3_se[3] / fit.bse[3])
    doubted = 0
    for rng in map(np.random.default_rng, range(20)):
        design = sm.add_constant(rng.lognormal(size=(40, 2)))
        fit = sm.OLS(design.sum(axis=1) + rng.exponential(size=40), design).fit()
        doubted += "It may matter" in smn.diagnose(fit, **OPTIONS).verdict
    assert doubted <= 2


def test_a_spread_that_no_candidate_has_still_shows_in_the_coverage():
    x = sm.add_constant(noise((20_000, 2), 1))
    fit = sm.OLS(noise(20_000) * (0.3 + np.abs(x[:, 1] * x[:, 2])), x).fit()
    expected = 2 * stats.norm.cdf(1.96 * fit.bse / fit.HC0_se) - 1
    assert smn.diagnose(fit, **OPTIONS).inference.as_fitted[:3].tolist() == pytest.approx(
        expected, abs=0.03
    )


def test_autocorrelated_errors_are_simulated():
    fit = sm.OLS(in_time(ar1(0.7, 2000)), np.ones(2000)).fit()
    frame = smn.diagnose(fit, **OPTIONS).inference
    # The mean's deviation is sqrt((1 + 0.7) / (1 - 0.7)) times what the fit says.
    assert frame.as_fitted["const"] == pytest.approx(0.59, abs=0.05)
    assert (frame.attrs["robust"].startswith("HAC"), frame.robust["const"] > 0.8) == (True, True)


@pytest.mark.parametrize("is_clustered", [False, True])
def test_effects_of_groups_are_simulated(is_clustered):
    groups = np.arange(2000) // 10
    model = sm.OLS(noise(200, 1)[groups] + noise(2000), np.ones(2000))
    fit = (
        model.fit(cov_type="cluster", cov_kwds={"groups": groups}) if is_clustered else model.fit()
    )
    frame = smn.diagnose(fit, **OPTIONS, **({} if is_clustered else {"groups": groups})).inference
    # Without clusters, the mean's variance is 5.5 times what the fit says.
    assert frame.as_fitted["const"] == pytest.approx(0.95 if is_clustered else 0.6, abs=0.04)
    assert frame.robust["const"] == pytest.approx(0.95, abs=0.02)


def test_it_is_repeatable_and_for_regressions_alone():
    fit = sm.OLS(noise(300), np.c_[X, X[:, 1], ROWS == 4]).fit()
    first, second = (smn.diagnose(fit, **OPTIONS).inference for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
    assert first.as_fitted.tolist() == pytest.approx(first.nominal.tolist(), abs=0.03)
    assert smn.diagnose(noise(300), **OPTIONS).inference is None


def drawn_like(fit, **options):
    search = Search(smn.normality_test(fit, **OPTIONS, **options))
    return errors_like(search, search.fit), search.fit.scale


def test_simulated_errors_and_effects_have_the_variances_of_an_anova():
    groups = ROWS // 3
    y = noise(100, 3)[groups] + noise(300, 4)
    errors, scale = drawn_like(sm.OLS(y, np.ones(300)).fit(), groups=groups)
    table = y.reshape(100, 3) / errors.spreads.typical.reshape(100, 3)
    within = table.var(axis=1, ddof=1).mean()
    between = table.mean(axis=1).var(ddof=1) - within / 3
    assert scale**2 * errors.shocks.var() == pytest.approx(within, rel=1e-3)
    assert scale**2 * errors.effects[0][1].var() == pytest.approx(between, rel=1e-3)


@pytest.mark.parametrize(("evidence", "is_advised"), [(4.5, False), (7.5, True)])
def test_autocorrelation_gets_a_step_at_a_fall_in_bic_of_six(evidence, is_advised):
    def fall_in_bic(phi):
        x = ar1(phi, 300) - ar1(phi, 300).mean()
        return -299 * np.log(sm.tsa.AutoReg(x, 1, "n").fit().sigma2 / x.var()) - np.log(300)

    phi = optimize.brentq(lambda phi: fall_in_bic(phi) - evidence, 0.05, 0.5)
    found = smn.diagnose(sm.OLS(in_time(ar1(phi, 300)), np.ones(300)).fit(), **OPTIONS)
    assert (found.cause, "HAC" in (found.next_step or "")) == (None, is_advised)
