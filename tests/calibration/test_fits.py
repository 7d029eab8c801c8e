"""calibration_test(fit) and quantile_residuals."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.discrete.truncated_model import TruncatedLFPoisson
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel

import sm_normality as smn
from benchmarks.calibration import result_of_fit
from benchmarks.likelihoods import LOG, MODELS, fit_model, make_model, negative_binomial
from tests.samples import ar1, assert_uniform, noise

# Data and residuals from R 4.2.2 and statmod 1.5.0: qresiduals() of each column's glm on x.
STATMOD = pd.read_csv(Path(__file__).parents[1] / "data" / "statmod.csv")
POISSON = sm.families.Poisson()
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")


def check(fit, **options):
    return smn.calibration_test(fit, **{"reps": 99, "rng": 0, **options})


def frame(nobs=240, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.standard_normal(nobs), "g": np.resize(list("abc"), nobs)})
    data["mean"] = np.exp(1 + 0.3 * data["x"])
    return data.assign(y=rng.poisson(data["mean"])), rng


def poisson(data, formula="y ~ x", **options):
    return smf.glm(formula, data, family=POISSON).fit(**options)


@pytest.mark.parametrize(
    ("column", "family", "is_weighted", "scale"),
    [
        ("gamma", sm.families.Gamma(LOG), True, None),
        ("gaussian", sm.families.Gaussian(), True, None),
        # statmod's default for this family is from the deviance, and statsmodels' is Pearson's.
        ("inverse_gaussian", sm.families.InverseGaussian(LOG), False, "dev"),
        ("inverse_gaussian_pearson", sm.families.InverseGaussian(LOG), False, None),
    ],
)
def test_continuous_residuals_are_statmods(column, family, is_weighted, scale):
    weights = STATMOD["weight"] if is_weighted else None
    model = smf.glm("amount ~ x", STATMOD, family=family, var_weights=weights)
    fit = model.fit([1.0, 1.0], scale=scale, tol=1e-12, tol_criterion="params", maxiter=500)
    assert smn.quantile_residuals(fit).tolist() == pytest.approx(STATMOD[column].tolist(), abs=1e-5)


@pytest.mark.parametrize(
    ("column", "formula", "family"),
    [
        ("poisson", "count ~ x", POISSON),
        ("negative_binomial", "count ~ x", sm.families.NegativeBinomial(alpha=1 / 3)),
        ("binomial", "successes + I(trials - successes) ~ x", sm.families.Binomial()),
    ],
)
def test_discrete_residuals_fill_the_intervals_of_statmods(column, formula, family):
    fit = smf.glm(formula, STATMOD, family=family).fit()
    mean, y = fit.mu, STATMOD["successes" if column == "binomial" else "count"]
    law = {
        "poisson": stats.poisson(mean),
        "negative_binomial": stats.nbinom(3, 3 / (3 + mean)),
        "binomial": stats.binom(STATMOD["trials"], mean),
    }[column]
    ours = np.array([smn.quantile_residuals(fit, seed) for seed in range(40)])
    places = (stats.norm.cdf([STATMOD[column], *ours]) - law.cdf(y - 1)) / law.pmf(y)
    assert ((places > 0) & (places < 1)).all()
    assert stats.kstest(places[1:].ravel(), "uniform").pvalue > 0.001


def test_residuals_are_on_the_rows_that_the_fit_used():
    data = frame(60)[0].set_axis([f"r{i}" for i in range(60)])
    data.loc["r3", "x"] = np.nan
    residuals = smn.quantile_residuals(poisson(data), rng=1)
    assert residuals.index.equals(data.index.drop("r3"))
    assert residuals.equals(smn.quantile_residuals(poisson(data), rng=1))
    truncated = TruncatedLFPoisson(data["y"], sm.add_constant(data["mean"])).fit(disp=0)
    assert smn.quantile_residuals(truncated).index.equals(data.index[data["y"] > 0])


def test_residuals_are_finite_far_out_and_not_tied_to_the_datas_seed():
    data = frame(2000)[0]
    data.loc[7, "y"] = 500
    assert 40 < smn.quantile_residuals(poisson(data), 0)[7] < 80
    y = (np.random.default_rng(0).random(500) < 0.4) * 1
    residuals = smn.quantile_residuals(sm.Logit(y, np.ones(500)).fit(disp=0), rng=0)
    assert stats.kstest(residuals, "norm").pvalue > 0.01


def test_a_row_without_weight_has_no_residual_and_is_not_tested():
    data, weights = frame()[0], np.arange(240) > 4
    fit = smf.wls("y ~ x", data, weights=weights * 1.0).fit()
    with pytest.warns(smn.AccuracyWarning, match="5 row.s. have a weight of zero"):
        assert smn.quantile_residuals(fit).isna().tolist() == (~weights).tolist()
    assert check(fit).nobs == 235


@pytest.mark.parametrize("name", MODELS)
def test_each_family_runs_and_repeats(name):
    fit = fit_model(make_model(name, 120, np.random.default_rng(0)))
    endog, params = fit.model.endog.copy(), np.array(fit.params)
    first, second = check(fit, reps=19), check(fit, reps=19, n_jobs=2)
    assert (first.statistic, first.reps) == (second.statistic, 19)
    assert first.breakdown["pvalue"].between(0, 1).all()
    assert "nan" not in first.summary().as_text().lower()
    assert np.array_equal(fit.model.endog, endog) and np.array_equal(fit.params, params)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_size(name):
    rng = np.random.default_rng(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pvalues = [result_of_fit(name, 100, 19, rng)[0].pvalue for _ in range(60)]
    assert_uniform(pvalues, (0.1, 0.5))


@pytest.mark.slow
def test_the_size_of_a_poisson_regression():
    assert_uniform(
        [check(poisson(frame(80, seed)[0]), reps=39).pvalue for seed in range(120)], (0.1, 0.5)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Logit", "Probit"])
def test_the_size_of_a_binary_fit_whose_estimates_all_but_fix_its_terms(name):
    rng = np.random.default_rng(0)
    fits = (fit_model(make_model(name, 200, rng)) for _ in range(200))
    assert_uniform([check(fit, reps=39, rng=rng).pvalue for fit in fits], (0.1, 0.25, 0.5))


def test_a_wrong_curve_shows_in_a_logit():
    data, rng = frame(800)
    data["y"] = (rng.logistic(1.5 * data["x"] + 0.5 * data["x"] ** 2 - 0.5) > 0) * 1
    assert "do not follow the outcomes" in check(smf.logit("y ~ x", data).fit(disp=0)).verdict


def test_overdispersion_is_named_and_a_negative_binomial_mends_it():
    data, rng = frame(600)
    data["y"] = negative_binomial(rng, 3 * data["mean"], 8)
    results = check(poisson(data))
    assert results.breakdown["finding"]["spread"] == "too narrow"
    law = stats.poisson(poisson(data).mu)
    inside = data["y"].between(law.ppf(0.05), law.ppf(0.95)).mean()
    assert f"the 90% interval holds {inside:.0%} of the time" in results.verdict
    assert not check(smf.negativebinomial("y ~ x", data).fit(disp=0)).reject()


def test_extra_zeros_are_counted():
    data, rng = frame(500)
    data["y"] *= rng.random(500) > 0.15
    expected = np.exp(-poisson(data).mu).sum()
    words = f"more zeros than it expects, {(data['y'] == 0).sum()} against {expected:.0f}."
    assert check(poisson(data)).verdict.endswith(words)


def test_a_gamma_fit_ignores_units_and_rejects_lognormal_data():
    data, rng = frame(800)
    data["y"] = data["mean"] * rng.lognormal(0, 0.8, 800)
    found = [
        check(smf.glm(formula, data, family=sm.families.Gamma(LOG)).fit())
        for formula in ("y ~ x", "I(1e6 * y) ~ I(5 + x / 1000)")
    ]
    assert found[0].reject()
    assert found[0].statistic == pytest.approx(found[1].statistic, rel=1e-3)


def test_frequency_weights_are_repeated_rows():
    data = frame()[0].assign(x=lambda d: d["x"].round())
    cells = data.groupby(["x", "y"]).size().reset_index(name="count")
    weighted = smf.glm("y ~ x", cells, family=POISSON, freq_weights=cells["count"]).fit()
    found, expected = check(weighted), check(poisson(data.sort_values(["x", "y"])))
    assert found.nobs == 240
    assert found.moments == pytest.approx(expected.moments, abs=1e-5)


def test_a_binary_response_is_said_to_show_little():
    data = frame()[0].assign(y=lambda d: (d["y"] > 2) * 1)
    results = check(smf.logit("y ~ x", data).fit(disp=0))
    assert "can show little" in results.verdict and "binary" in results.notes[0]
    assert check(smf.logit("y ~ 1", data).fit(disp=0)).pvalue > 0.2
    separated = smf.glm("I(1 * (x > 0)) ~ x", data, family=sm.families.Binomial()).fit()
    assert not check(separated).reject()


def test_bias_counts_where_no_constant_takes_it_up():
    data = frame()[0]
    results = check(poisson(data, "y ~ x - 1"))
    assert results.reject() and results.breakdown["finding"]["bias"] == "too low"


def test_each_level_is_tested_apart():
    data, rng = frame(450)
    data["y"] = np.where(data["g"] == "b", negative_binomial(rng, data["mean"], 1), data["y"])
    table = check(poisson(data), by="g")
    assert table.summary_frame()["g"].tolist() == ["a", "b", "c"]
    assert [each.reject(0.02) for each in table] == [False, True, False]


def test_a_constraint_stays_in_the_refits():
    data = frame()[0]
    constrained = smf.glm("y ~ x", data, family=POISSON).fit_constrained("x = 0.2")
    offset = smf.glm("y ~ 1", data, family=POISSON, offset=0.2 * data["x"]).fit()
    assert check(constrained).statistic == pytest.approx(check(offset).statistic, rel=1e-3)


def test_a_fit_that_stopped_early_is_tested_at_its_maximum():
    data = frame()[0].assign(y=lambda d: d["y"].clip(0, 5))
    model = OrderedModel(data["y"], data[["x"]], distr="logit")
    early, done = model.fit(maxiter=2, disp=0, start_params=np.zeros(6)), fit_model(model)
    with pytest.warns(smn.AccuracyWarning, match="short of its maximum"):
        assert check(early).moments == pytest.approx(check(done).moments, abs=2e-3)


def test_a_fit_that_ran_away_is_brought_back_or_refused():
    data = frame()[0]
    model = smf.poisson("y ~ x", data)
    with pytest.warns(smn.AccuracyWarning, match="short of its maximum"):
        found = check(model.fit([-20.0, 9.0], "bfgs", maxiter=0, disp=0))
    assert found.moments == pytest.approx(check(poisson(data)).moments, abs=1e-3)
    fit = model.fit(disp=0)
    fit._results.params[1] = 1e4
    with pytest.raises(ValueError, match="has failed"):
        smn.quantile_residuals(fit)


def test_underdispersed_counts_have_a_generalised_poisson_law():
    data, rng = frame(400)
    data["x"] = rng.uniform(-9, 2, 400)
    data["y"] = rng.binomial(4, 1 / (1 + np.exp(-data["x"] / 2)))
    fit = fit_model(sm.GeneralizedPoisson.from_formula("y ~ x", data))
    assert fit.params.iloc[-1] < 0
    assert check(fit).reps == 99


def test_doubts_about_what_the_fit_claims():
    data = frame()[0]
    with pytest.warns(smn.AccuracyWarning, match="scale of"):
        check(poisson(data, scale="X2"))
    with pytest.warns(smn.DependenceWarning, match="cluster"):
        check(poisson(data, cov_type="cluster", cov_kwds={"groups": np.arange(240) // 6}))
    data["y"] = stats.poisson.ppf(stats.norm.cdf(0.7 * ar1(0.7, 240)), data["mean"])
    assert check(poisson(data)).autocorrelation is None
    with pytest.warns(smn.DependenceWarning, match="autocorrelated"):
        check(poisson(data.set_axis(pd.date_range("2020", periods=240))))


def test_an_impossible_response_is_named():
    data = frame()[0].assign(y=lambda d: np.where(d.index == 4, 0, d["y"] + 0.5))
    fit = smf.glm("y ~ x", data, family=sm.families.Tweedie(LOG, 2)).fit()
    with pytest.warns(smn.SuspectValueWarning, match="row 4"):
        assert check(fit).pvalue == 0.01
    with pytest.warns(smn.SuspectValueWarning, match="row 4"):
        assert smn.quantile_residuals(fit)[4] == -np.inf


class OtherLaw(sm.NegativeBinomial):
    def loglike(self, params):
        return 2 * super().loglike(params)


class OtherPoisson(sm.Poisson):
    def loglike(self, params):
        return 2 * super().loglike(params)


class OtherMean(sm.OLS):
    def predict(self, params, exog=None):
        return 1 + super().predict(params, exog)


def test_a_scale_that_was_fixed_is_claimed():
    data, weights = frame()[0], np.linspace(1, 4, 240)
    fit = smf.wls("x ~ 1", data, weights=weights).fit(
        cov_type="fixed scale", cov_kwds={"scale": 0.25}
    )
    same = smf.glm("x ~ 1", data, var_weights=weights).fit(scale=0.25)
    assert smn.quantile_residuals(fit).tolist() == pytest.approx((fit.wresid / 0.5).tolist())
    assert check(fit).statistic == pytest.approx(check(same).statistic) and check(fit).reject()


@pytest.mark.parametrize("model", [sm.OLS, BetaModel])
def test_an_offset_that_the_fit_ignores_is_not_in_its_law(model):
    data = frame()[0]
    y, x = stats.norm.cdf(data["x"]), np.ones((240, 1))
    fits = (model(y, x, **more).fit(disp=0) for more in ({}, {"offset": data["mean"].to_numpy()}))
    pd.testing.assert_series_equal(*map(smn.quantile_residuals, fits))


def test_weights_on_binary_rows_are_not_taken_for_trials_in_silence():
    data, binomial = frame()[0], sm.families.Binomial()
    y, x, weights = 1.0 * (data["y"] > 2), sm.add_constant(data["x"]), 1 + np.arange(240) % 3
    with pytest.warns(smn.AccuracyWarning, match="case or survey weights"):
        found = check(sm.GLM(y, x, binomial, var_weights=weights).fit())
    declared = check(sm.GLM(np.column_stack([y * weights, (1 - y) * weights]), x, binomial).fit())
    assert not declared.notes and found.statistic == pytest.approx(declared.statistic)
    assert "taken for numbers of trials" in found.verdict


REFUSED = {
    "no counts": lambda d: poisson(d, "I(y + 0.5) ~ x"),
    "penalised": lambda d: smf.poisson("y ~ x", d).fit_regularized(alpha=50, disp=0),
    "not fitted": lambda d: smf.poisson("y ~ x", d),
    "no order": lambda d: smf.mnlogit("I(y % 3) ~ x", d).fit(disp=0),
    "means and correlations": lambda d: smf.gee("y ~ x", "g", d, family=POISSON).fit(),
    "get_prediction": lambda d: sm.tsa.ARIMA(d["x"]).fit(),
    "var_power": lambda d: smf.glm("I(y + 1) ~ x", d, family=sm.families.Tweedie(LOG, 2.5)).fit(),
    "whole numbers of obs": lambda d: smf.glm(
        "y ~ x", d, family=POISSON, freq_weights=d["mean"]
    ).fit(),
    "its fitted means differ": lambda d: OtherMean.from_formula("y ~ x", d).fit(),
    "is exact": lambda d: smf.ols("I(1 + 2 * x) ~ x", d).fit(),
    "not the Poisson model": lambda d: OtherPoisson.from_formula("y ~ x", d).fit(disp=0),
    "not the negative binomial model": lambda d: OtherLaw.from_formula("y ~ x", d).fit(disp=0),
    "at least 8": lambda d: poisson(d[:6]),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_claims_no_law_is_refused(words):
    with pytest.raises((ValueError, TypeError), match=words):
        check(REFUSED[words](frame(90)[0]))


def test_one_bad_fit_loses_no_other():
    data = frame()[0]
    with pytest.warns(smn.NormalityWarning, match="1 of 2"):
        table = check({"good": poisson(data), "bad": poisson(data, "I(y / 2) ~ x")})
    assert table["good"].pvalue == check(poisson(data)).pvalue
    with pytest.raises(ValueError, match="for forecasts alone"):
        check(poisson(data), method="knuppel")


def test_the_normality_test_points_here_where_there_is_a_law():
    data = frame()[0]
    with pytest.raises(ValueError, match=r"^The Poisson model .* calibration_test\(fit\)"):
        smn.normality_test(smf.poisson("y ~ x", data).fit(disp=0))
    with pytest.raises(ValueError) as refusal:
        smn.normality_test(smf.quantreg("y ~ x", data).fit())
    assert "calibration_test" not in str(refusal.value)


def test_refits_beyond_those_for_the_bands_are_new_ones():
    fit = poisson(frame(60)[0])
    first, twice = (check(fit, reps=reps) for reps in (199, 398))
    assert twice.reps == 398 and twice.statistic != pytest.approx(first.statistic, rel=1e-3)
    assert twice.bands().equals(first.bands())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_negative_binomial_just_past_its_edge_is_poissons_and_far_past_it_has_failed():
    x = sm.add_constant(noise(300))
    y = np.random.default_rng(0).poisson(np.exp(0.7 + 0.3 * x[:, 1]))
    poisson, fit = sm.Poisson(y, x).fit(disp=0), sm.NegativeBinomialP(y, x).fit(disp=0)
    fit.params[:] = *poisson.params, -0.01
    expected = smn.quantile_residuals(poisson, rng=0)
    assert np.allclose(smn.quantile_residuals(fit, rng=0), expected, atol=1e-3)
    fit.params[-1] = -300
    with pytest.raises(ValueError, match="has failed"):
        smn.quantile_residuals(fit)
