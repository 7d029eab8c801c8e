"""Counts and other likelihoods get their own causes, and the next model of statsmodels."""

import pickle
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import sm_normality as smn
from benchmarks.likelihoods import MODELS, fit_model, make_model, negative_binomial, positive
from benchmarks.model_cases import LIKELIHOODS, autoregression, count_data
from tests.diagnosis.advice import repair

pytestmark = pytest.mark.filterwarnings(
    "ignore::sm_normality.NormalityWarning", "ignore:::statsmodels", "ignore:.*link function"
)
diagnose = partial(smn.diagnose, reps=39, rng=0)
FAULTY = [case for case in LIKELIHOODS if case.cause]
RNG = np.random.default_rng(0)
COUNTS = count_data(RNG, lambda rng, d: negative_binomial(rng, 3 * d["mean"])).assign(
    years=RNG.uniform(1, 2, 300), herd=np.arange(300) // 5, repeats=RNG.integers(1, 3, 300)
)
POISSON = sm.families.Poisson()


def poisson(data, **options):
    return smf.poisson("y ~ a + b", data, **options).fit(disp=0)


@pytest.mark.parametrize("case", FAULTY, ids=lambda case: case.description)
def test_a_clear_fault_is_named_and_its_step_mends_it(case):
    found, refit = repair(case.make(np.random.default_rng(0))[0])
    assert (found.cause, found.second_cause) == (case.cause, None)
    assert case.words in found.verdict and len(found.verdict.split()) < 60
    assert np.all(getattr(refit, "mle_retvals", {}).get("converged", True))
    after = diagnose(refit)
    assert after.cause in (None, "unexplained") or after.next_step.startswith("Keep")


@pytest.mark.parametrize("name", MODELS)
def test_every_family_is_taken_and_a_right_fit_gets_no_cause(name):
    found = diagnose(fit_model(make_model(name, 200, np.random.default_rng(3))), reps=19)
    assert found.cause in (None, "unexplained")
    assert "Candidate cause" in str(found.summary())


@pytest.mark.parametrize("name", [name for name in MODELS if not re.search("freq|inverse", name)])
@pytest.mark.slow
def test_every_family_gets_its_curve_and_keeps_its_options(name):
    rng = np.random.default_rng(1)
    x = sm.add_constant(rng.uniform(-1.5, 1.5, (600, 2)))
    fit = fit_model(MODELS[name](rng, x, x @ [-0.5, 0.4, -0.3] + 0.7 * x[:, 1] ** 2))
    found, refit = repair(fit)
    assert (found.cause, type(refit.model)) == ("nonlinearity", type(fit.model))
    for option in ("offset", "exposure", "var_weights", "exog_infl", "exog_precision", "trunc"):
        own = getattr(fit.model, option, None)
        assert own is None or np.allclose(getattr(refit.model, option), own)


# From R 4.5.3: glm's Pearson dispersion and expected zeros; and the estimates, with 1 / theta,
# and the log-likelihood of glm.nb in MASS 7.3-66.
def test_the_dispersion_the_zeros_and_the_refit_are_those_of_r():
    counties = sm.datasets.cancer.load().data
    found = diagnose(smf.poisson("cancer ~ 1", counties, exposure=counties.population).fit(disp=0))
    assert found.checks.statistic["Dispersion"] == pytest.approx(2.56679136)
    assert found.checks.detail["Zeros"] == "1 seen, 0.9 expected"
    assert found.refit().params.tolist() == pytest.approx([-5.6343879, 0.044061007], rel=1e-4)
    assert found.refit().llf == pytest.approx(-1025.8374, abs=1e-3)
    visits = sm.datasets.randhie.load().data[::20]
    found = diagnose(smf.poisson("mdvis ~ lncoins + idp + disea", visits).fit(disp=0))
    assert found.checks.statistic["Dispersion"] == pytest.approx(6.0455388)
    assert found.checks.detail["Zeros"] == "311 seen, 77.8 expected"
    assert f"by a factor of about {6.0455388**0.5:.2g}" in found.verdict


def test_the_evidence_is_the_fall_in_statsmodels_bic():
    fit = poisson(COUNTS)
    found = diagnose(fit)
    assert found.causes.evidence["overdispersion"] == pytest.approx(
        fit.bic - found.refit().bic, abs=0.05
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_zeros_of_an_overdispersion_are_not_blamed(seed):
    fit = poisson(
        count_data(np.random.default_rng(seed), lambda r, d: negative_binomial(r, d["mean"], 1))
    )
    assert "zeros" not in smn.calibration_test(fit, reps=99, rng=0).verdict
    assert repr(diagnose(fit)) == "<Diagnosis: overdispersion>"


def test_both_faults_get_one_model():
    found, refit = repair(poisson(COUNTS.assign(y=COUNTS.y * (np.arange(300) % 3 > 0))))
    assert {found.cause, found.second_cause} == {"overdispersion", "zeros"}
    assert type(refit.model).__name__ == "ZeroInflatedNegativeBinomialP"


def test_counts_without_zeros_are_truncated_and_not_underdispersed():
    rng = np.random.default_rng(0)
    found, refit = repair(
        poisson(COUNTS.assign(y=positive(lambda: rng.poisson(np.exp(COUNTS.a / 2)))))
    )
    assert (found.cause, type(refit.model).__name__) == ("zeros", "TruncatedLFPoisson")


def test_a_hurdle_with_an_exposure_is_fitted_in_two_parts():
    rng, mean = np.random.default_rng(0), COUNTS.years * np.exp(COUNTS.a / 2)
    data = COUNTS.assign(y=positive(lambda: rng.poisson(mean)) * (np.arange(300) % 30 > 0))
    found, refit = repair(poisson(data, exposure=data.years))
    assert "logit" in found.next_step
    assert refit.params.tolist() == pytest.approx([0, 0.5, 0], abs=0.2)


def test_the_formula_the_exposure_and_the_clusters_are_kept():
    data = COUNTS.assign(a=COUNTS.a.mask(np.arange(300) == 4))
    refit = repair(poisson(data, exposure=data.years))[1]
    own = smf.negativebinomial("y ~ a + b", data, exposure=data.years).fit(disp=0)
    pd.testing.assert_series_equal(refit.params, own.params, rtol=1e-3)
    clustered = {"cov_type": "cluster", "cov_kwds": {"groups": COUNTS.herd}}
    found, refit = repair(smf.poisson("y ~ a + b", COUNTS).fit(disp=0, **clustered))
    assert found.next_step.startswith("Keep") and refit.cov_type == "cluster"


def test_weights_get_a_scale():
    fit = smf.glm("y ~ a + b", COUNTS, family=POISSON, freq_weights=COUNTS.repeats).fit()
    refit = repair(fit)[1]
    assert refit.scale == pytest.approx(fit.pearson_chi2 / fit.df_resid)
    assert diagnose(refit).next_step.startswith("Keep your model and its quasi-likelihood errors")


@pytest.mark.parametrize("deviation", [0.6, 3])
def test_a_binomials_scale_allows_for_its_trials(deviation):
    successes = np.round(10 + 2 * COUNTS.a + deviation * stats.zscore(COUNTS.years) * 1.3).clip(
        0, 20
    )
    fit = sm.GLM(
        np.c_[successes, 20 - successes],
        sm.add_constant(COUNTS.a.to_numpy()),
        sm.families.Binomial(),
    ).fit()
    found, refit = repair(fit)
    assert found.cause == ("underdispersion" if deviation < 1 else "overdispersion")
    assert refit.bse == pytest.approx(fit.bse * np.sqrt(fit.pearson_chi2 / fit.df_resid), rel=0.01)


def test_regressors_in_large_units_still_converge():
    data = COUNTS.assign(a=1e5 * COUNTS.a + 3e5, y=COUNTS.y * (np.arange(300) % 3 > 0))
    refit = repair(poisson(data))[1]
    small = sm.ZeroInflatedNegativeBinomialP.from_formula("y ~ a + b", data.assign(a=COUNTS.a))
    assert refit.llf == pytest.approx(small.fit(disp=0, maxiter=500).llf, abs=0.05)


def test_serial_dependence_needs_dates_and_takes_them_in_order():
    y = stats.poisson.ppf(stats.norm.cdf(autoregression(np.random.default_rng(0), 0.7, (300,))), 5)
    data = COUNTS.assign(y=y)
    assert "serial_correlation" not in diagnose(poisson(data.reset_index())).causes.index
    shuffled = repair(poisson(data.sample(frac=1, random_state=0)))[1]
    assert shuffled.bse.tolist() == pytest.approx(repair(poisson(data))[1].bse.tolist())


def test_a_season_is_not_called_dependence():
    months = pd.period_range("2000-01", periods=120, freq="M")
    y = np.random.default_rng(0).poisson(np.exp(2 + 0.5 * np.sin(np.arange(120) * np.pi / 6)))
    assert (
        repr(repair(poisson(COUNTS[:120].assign(y=y).set_axis(months)))[0]) == "<Diagnosis: season>"
    )


def test_an_outliers_effect_is_that_of_the_refit():
    y = np.random.default_rng(0).poisson(np.exp(1 + COUNTS.a / 2))
    fit = poisson(COUNTS.assign(y=np.where(np.arange(300) == COUNTS.a.argmin(), 60, y)))
    found, refit = repair(fit)
    assert f"'a' goes from {fit.params.a:.3g} to {refit.params.a:.3g}" in found.verdict
    assert found.extremes.index.tolist() == [COUNTS.a.idxmin()]


def test_a_constrained_fit_gets_words():
    found = diagnose(smf.glm("y ~ a + b", COUNTS, family=POISSON).fit_constrained("a = 0.4"))
    assert found.cause == "overdispersion"
    with pytest.raises(ValueError, match="no repair that refit"):
        found.refit()


def test_results_a_stored_diagnosis_and_the_fit_agree():
    fit = poisson(COUNTS)
    found, stored = diagnose(fit), pickle.dumps(smn.calibration_test(fit, reps=39, rng=0))
    assert b"statsmodels" not in stored
    assert pickle.loads(stored).diagnose().verdict == found.verdict == fit.diagnose(39, 0).verdict
    again = pickle.loads(pickle.dumps(found))
    pd.testing.assert_series_equal(again.refit().params, found.refit().params)
    titles = [ax.get_title() for ax in again.plot().axes]
    assert titles == ["Quantile residuals", "Rootogram", "Q-Q plot"]


def test_a_link_of_the_users_own_is_not_stored():
    class Own(sm.families.links.Log):
        pass

    fit = smf.glm("y ~ a + b", COUNTS, family=sm.families.Poisson(Own())).fit()
    assert diagnose(fit).cause == "overdispersion"
    stored = pickle.loads(pickle.dumps(smn.calibration_test(fit, reps=19, rng=0)))
    with pytest.raises(ValueError, match="Diagnose the fit itself"):
        stored.diagnose()


def test_a_dict_of_unlike_fits_gives_a_table():
    fits = {"counts": poisson(COUNTS), "line": smf.ols("a ~ b", COUNTS).fit(), "none": 3}
    table = diagnose(fits)
    assert table.summary_frame().cause.tolist() == ["overdispersion", "light_tails", None]
    assert "not diagnosed" in str(table.summary())
    tested = smn.calibration_test({"line": fits["line"]}, reps=39, rng=0)
    assert tested.diagnose(reps=39)["line"].verdict == table["line"].verdict


def test_what_a_fit_cannot_take():
    fit = poisson(COUNTS)
    with pytest.raises(TypeError, match="exog= is for a forecast"):
        diagnose(fit, exog=COUNTS)
    with pytest.raises(ValueError, match="Diagnose the whole fit"):
        smn.calibration_test(fit, by=COUNTS.a > 0, reps=19, rng=0)[True].diagnose()


def test_a_dispersion_beside_a_wrong_mean_says_which_model_has_it():
    rng = np.random.default_rng(0)
    fit = poisson(COUNTS.assign(y=negative_binomial(rng, np.exp(1 + COUNTS.a**2))))
    found = diagnose(fit)
    dispersion = np.sum(fit.resid**2 / fit.predict()) / fit.df_resid
    assert "even with the mean mended" in found.verdict
    assert found.checks.statistic["Dispersion"] == pytest.approx(dispersion)


def test_the_table_states_no_rejected_cause_as_a_fact():
    causes = diagnose(poisson(COUNTS)).causes
    assert causes.found[causes.evidence <= 0].str.startswith("No evidence that").all()
    assert (causes.evidence <= 0).sum() > 2


def test_outliers_are_not_called_harmless_where_that_is_not_known():
    data = count_data(np.random.default_rng(0), lambda r, d: r.poisson(d["mean"]))
    data.iloc[data.a.argmax(), -1] = 300
    found = diagnose(sm.TruncatedLFPoisson(data.y, sm.add_constant(data[["a", "b"]])).fit(disp=0))
    assert "outlier" in found.verdict and "no coefficient moves" not in found.verdict


# From zeroinfl in pscl 1.5.9, with a constant for the zeros.
def test_a_zero_inflated_refit_is_that_of_r():
    visits = sm.datasets.randhie.load().data[::20].query("mdvis <= 4")
    refit = diagnose(smf.poisson("mdvis ~ lncoins + idp + disea", visits).fit(disp=0)).refit()
    of_r = [-1.272152, 0.399210, -0.065863, -0.170246, 0.019647]
    assert refit.params.tolist() == pytest.approx(of_r, abs=1e-3)
    assert refit.llf == pytest.approx(-1169.08464, abs=1e-3)


def poisson_fit(y, x, **options):
    return sm.GLM(y, sm.add_constant(x), sm.families.Poisson()).fit(**options)


def test_a_verdicts_figures_are_of_one_model():
    rng = np.random.default_rng(1)
    x = rng.normal(size=300)
    y = rng.negative_binomial(3, 3 / (3 + np.exp(1 + 0.5 * x)))
    y[5] = 400
    found = smn.diagnose(poisson_fit(y, x), reps=39, rng=0)
    without = poisson_fit(np.delete(y, 5), np.delete(x, 5))
    dispersion = without.pearson_chi2 / without.df_resid
    assert f"(dispersion {dispersion:.3g}), even without the outliers" in found.verdict
    assert f"factor of about {dispersion**0.5:.2g}" in found.verdict


def test_hac_errors_take_the_place_of_a_scale():
    rng = np.random.default_rng(1)
    x, latent = rng.normal(size=300), autoregression(rng, 0.8, (300,))
    y = rng.binomial(20, 1 / (1 + np.exp(-0.5 * x - 0.7 * latent)))
    frame = pd.DataFrame({"x": x, "y": y, "f": 20 - y}, pd.date_range("2020", periods=300))
    fit = smf.glm("y + f ~ x", frame, family=sm.families.Binomial()).fit()
    found, _ = repair(fit)
    assert "HAC" in found.next_step and "scale" not in found.next_step


def test_repeated_measures_that_were_not_declared_are_doubted():
    rng, subject = np.random.default_rng(0), np.arange(240) // 4
    x = rng.normal(size=240)
    y = rng.poisson(np.exp(1.5 + 0.3 * x + 0.6 * rng.normal(size=60)[subject]))
    diagnose = partial(smn.diagnose, reps=39, rng=0)
    assert "Neighbouring rows are alike" in diagnose(poisson_fit(y, x)).verdict
    clustered = poisson_fit(y, x, cov_type="cluster", cov_kwds={"groups": subject})
    for fit in clustered, poisson_fit(np.sort(y), x[np.argsort(y)]):
        assert "Neighbouring" not in diagnose(fit).verdict
    by_cell = np.lexsort([y, subject % 6])
    cells = np.eye(6)[subject % 6][by_cell, 1:]
    assert "Neighbouring" not in diagnose(poisson_fit(y[by_cell], cells)).verdict
    with pytest.raises(TypeError, match="cov_type='cluster'"):
        diagnose(poisson_fit(y, x), groups=subject)


def test_a_truncated_fit_that_cut_its_own_rows_is_told_the_next_law():
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    y = rng.negative_binomial(1, 1 / (1 + np.exp(1 + 0.5 * x)))
    found = smn.diagnose(sm.TruncatedLFPoisson(y, sm.add_constant(x)).fit(disp=0), reps=39, rng=0)
    assert found.next_step.startswith("Fit a truncated negative binomial")


def test_least_squares_of_integers():
    rng = np.random.default_rng(1)
    x = sm.add_constant(rng.normal(size=300))
    y = rng.negative_binomial(3, 3 / (3 + np.exp(1 + 0.5 * x[:, 1])))
    whole, real = (smn.diagnose(sm.OLS(each, x).fit(), reps=39, rng=0) for each in (y, 1.0 * y))
    assert whole.verdict == real.verdict


def test_overdispersion_in_a_small_table_may_be_an_interaction():
    table = pd.DataFrame({"age": np.tile(range(6), 2), "smokes": np.repeat([0, 1], 6)})
    means = np.exp(4 + 0.3 * table.age + table.smokes * (1 - 0.3 * table.age))
    table["y"] = np.random.default_rng(0).poisson(means)
    found = smn.diagnose(smf.poisson("y ~ C(age) + smokes", table).fit(disp=0), reps=39, rng=0)
    assert "on 5 degrees of freedom a missing term, such as an interaction" in found.verdict


def test_a_binary_fit_that_is_rejected_for_no_cause_names_its_worst_rows():
    x = np.linspace(-3, 3, 60)
    y = 1 * (x > 0)
    y[[14, 18]] = 1
    found = smn.diagnose(sm.Logit(y, sm.add_constant(x)).fit(disp=0), rng=0, alpha=0.99)
    assert "rows 14 and 18" in found.verdict


def test_no_link_is_advised_whose_means_would_reach_zero():
    rng = np.random.default_rng(0)
    x = rng.random(1500)
    found = smn.diagnose(poisson_fit(rng.poisson(6 * (x - 0.2).clip(0)), x), reps=39, rng=0)
    assert "link" not in found.verdict and found.refit().converged


def test_an_exposure_is_no_part_of_the_residuals():
    """It moves smoothly with a regressor, so it would pass for dependence or hide a curve."""
    rng, days = np.random.default_rng(0), pd.date_range("2020", periods=300)
    x = pd.Series(np.linspace(-2, 2, 300), days, name="x")
    exposure = np.exp(1 + np.sin(3 * x) + x**2 / 2)
    right, curved = (rng.poisson(exposure * np.exp(0.2 * x + c * x**2)) for c in (0, 0.15))
    causes = []
    for y in right, curved:
        fit = sm.Poisson(pd.Series(y, days), sm.add_constant(x), exposure=exposure).fit(disp=0)
        found = smn.diagnose(fit, reps=39, rng=0)
        causes.append(found.cause)
        np.testing.assert_allclose(
            found._inquiry.base.working.residuals, fit.resid_pearson, atol=0.02
        )
    assert causes == [None, "nonlinearity"]


def test_a_curve_is_sought_in_the_working_response_less_the_exposure():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"size": rng.lognormal(3, 1, 400), "years": rng.uniform(1, 9, 400)})
    frame["y"] = rng.poisson(frame.years * frame["size"] ** 0.6)
    fit = smf.glm("y ~ size", frame, family=sm.families.Poisson(), exposure=frame.years).fit()
    found, refit = repair(fit)
    working = fit.model.exog @ fit.params + fit.resid_working
    np.testing.assert_allclose(found._inquiry.base.working.response, working, atol=0.01)
    assert refit.params["np.log(size)"] == pytest.approx(0.6, abs=0.05)
