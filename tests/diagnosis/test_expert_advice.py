"""The advice is plain, says no more than the evidence, and takes no undated rows for time."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import sm_normality as smn
from benchmarks.regression_cases import mean, regressors
from sm_normality._diagnosis.inference.errors import errors_like
from sm_normality._diagnosis.pairs import _estimated_in_turn
from sm_normality._diagnosis.regression.variables import regressors_of
from sm_normality._diagnosis.search import Search
from sm_normality._models.families.regression.formulas import with_term_replaced
from sm_normality._models.families.regression.rebuild import regression_of
from sm_normality.simulation import GARCH
from tests.diagnosis.advice import follow, repair
from tests.samples import OF_TIME, ar1, noise

pytestmark = pytest.mark.filterwarnings(
    "ignore::sm_normality.NormalityWarning", "ignore:::statsmodels", "ignore:::arch"
)
diagnose = partial(smn.diagnose, reps=39, rng=0, selection="one_pass")
X, E, ROWS = regressors(np.random.default_rng(1)), noise(300, 2), np.arange(300)
MONTHS = pd.period_range("1990-01", periods=300, freq="M")
FORMULA = "y ~ a + b + d"
RESPONSES = {
    "heteroskedasticity": mean(X) + np.exp(0.7 * X.a) * E,
    "transform": np.exp(mean(X) + 0.6 * E),
    "nonlinearity": mean(X) + 1.5 * X.a**2 + E,
    "outliers": mean(X) + E + 12 * (ROWS == 70) - 11 * (ROWS == 99),
    "heavy_tails": mean(X) + np.random.default_rng(0).standard_t(2.5, 300),
    "skewness": mean(X) + np.random.default_rng(0).exponential(size=300) - 3,
}


def ols(y, formula=FORMULA, **options):
    return smf.ols(formula, X.assign(y=y)).fit(**options)


# Undated rows are not time.


@pytest.mark.parametrize("order", ["shuffled", "nearly sorted", "by a regressor"])
@pytest.mark.parametrize("cause", RESPONSES)
def test_the_order_of_undated_rows_changes_no_cause_step_or_coverage(cause, order):
    data = X.assign(y=RESPONSES[cause])
    key = {"shuffled": noise(300, 5), "nearly sorted": data.y + noise(300, 5) / 3}.get(order, X.b)
    first, second = (
        diagnose(smf.ols(FORMULA, rows).fit()) for rows in (data, data.iloc[np.argsort(key)])
    )
    assert (first.cause, first.second_cause) == (second.cause, second.second_cause) == (cause, None)
    assert first.next_step == second.next_step
    for name in ("inference", "coverage", "moments"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name))


def test_neighbours_that_are_alike_are_mentioned_once_and_not_modelled():
    found = diagnose(ols(RESPONSES["skewness"] + ar1(0.9, 300)))
    said = str(found.summary())
    assert (said.count("groups="), "HAC" in said) == (1, False)
    assert found.inference.as_fitted[["a", "b", "d"]].min() > 0.9
    assert "Neighbouring" not in diagnose(ols(RESPONSES["skewness"])).verdict


BROKEN = X.assign(y=mean(X) + E * (1 + 4 * (ROWS > 180)), year=1700 + ROWS)
IN_TIME = {
    "dates": lambda: smf.ols(FORMULA, BROKEN.set_axis(MONTHS)).fit(),
    "HAC": lambda: smf.ols(FORMULA, BROKEN).fit(cov_type="HAC", cov_kwds={"maxlags": 3}),
    "a trend": lambda: sm.OLS(BROKEN.y.to_numpy(), np.c_[np.ones(300), ROWS, X]).fit(),
}


@pytest.mark.parametrize("how", IN_TIME)
def test_a_fit_can_declare_its_order(how):
    found = repair(IN_TIME[how]())[0]
    assert (found.cause, "groups=" in found.next_step) == ("variance_break", False)


def test_a_time_regressor_orders_shuffled_rows():
    first, second = (
        diagnose(smf.ols("y ~ a + b + d + year", rows).fit())
        for rows in (BROKEN, BROKEN.sample(frac=1, random_state=0))
    )
    assert first.causes.evidence.tolist() == pytest.approx(
        second.causes.evidence.tolist(), nan_ok=True
    )
    assert first.causes.found.iloc[0] == second.causes.found.iloc[0]
    assert np.isnan(first.causes.evidence["trend"])
    assert first.next_step == second.next_step and "'year' = 188" in first.verdict
    pd.testing.assert_series_equal(first.refit().params, second.refit().params)


@pytest.mark.parametrize("order", [ROWS, ROWS[::-1], np.argsort(E)], ids=["on", "back", "shuffled"])
@pytest.mark.parametrize("has_dates", [False, True])
def test_hac_errors_are_of_the_rows_in_time_order(order, has_dates):
    data = X.assign(y=np.exp(0.5 * mean(X) + 0.3 * ar1(0.8, 300)), year=1700 + ROWS)
    data, right = (data.set_axis(MONTHS), "a + b + d") if has_dates else (data, "a + b + d + year")
    found, refit = repair(smf.ols(f"y ~ {right}", data.iloc[order]).fit())
    own = smf.ols(f"np.log(y) ~ {right}", data).fit(cov_type="HAC", cov_kwds={"maxlags": 5})
    assert "the errors are autocorrelated" in found.verdict
    pd.testing.assert_series_equal(refit.bse, own.bse)


@pytest.mark.parametrize(
    "column", [{"year": 1990 + ROWS % 10}, {"time": np.sort(np.exp(E))}, {"dose": ROWS + 1}]
)
def test_a_repeated_year_a_duration_or_a_dose_is_no_order(column):
    fit = smf.ols(f"{FORMULA} + {next(iter(column))}", BROKEN.assign(**column)).fit()
    assert np.isnan(diagnose(fit).causes.evidence["variance_break"])


def test_named_rows_are_no_series():
    found = diagnose(pd.Series(BROKEN.y.to_numpy(), [f"town {row}" for row in ROWS]))
    assert np.isnan(found.causes.evidence["variance_break"])
    assert not OF_TIME.findall(found.verdict + found.next_step)


def test_autocorrelation_in_time_gets_hac_errors():
    fit = smf.ols(FORMULA, X.assign(y=mean(X) + ar1(0.7, 300)).set_axis(MONTHS)).fit()
    found = diagnose(fit)
    assert (found.cause, "the errors are autocorrelated" in found.verdict) == (None, True)
    assert found.refit().cov_type == "HAC"


def test_the_refit_of_a_fit_without_a_cause_is_that_of_its_step():
    data = X.assign(y=X.a + (noise(300, 0) + 0.15).cumsum()).set_axis(MONTHS)
    fit = smf.ols("y ~ a", data).fit()
    found = diagnose(fit)
    assert found.causes.evidence["trend"] > 6  # But it may be a random walk.
    assert (found.cause, found.next_step[:24]) == (None, "Keep your model, with HA")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pd.testing.assert_series_equal(found.refit().bse, follow(found.next_step, fit=fit).bse)


def test_a_panels_hac_errors_do_not_make_its_units_one_series():
    options = {"groups": ROWS // 10, "maxlags": 2}
    fit = smf.ols(FORMULA, BROKEN).fit(cov_type="hac-panel", cov_kwds=options)
    assert np.isnan(diagnose(fit).causes.evidence["variance_break"])


def test_a_trend_that_is_given_by_its_powers_is_not_lost():
    y = pd.Series(ROWS / 9 + GARCH(0.05, 0.35, 0.6).sample(300, rng=3)[0], MONTHS)
    fits = (sm.tsa.ARIMA(y - 40, order=(1, 0, 0), trend=each).fit() for each in ("ct", [1, 1]))
    first, second = (diagnose(fit).next_step for fit in fits)
    assert first == second and "keep your model for the mean" in first.lower()


# No more than the evidence, and the plain model.


@pytest.mark.slow
def test_a_cause_has_strong_evidence_and_a_second_adds_as_much():
    samples = np.random.default_rng(0).standard_t(12, (300, 60))
    found = [each for each in diagnose(samples, reps=19, alpha=0.5) if each.cause]
    assert "unexplained" in [each.cause for each in found]
    for each in (each for each in found if each.cause != "unexplained"):
        named = each.causes.evidence[[each.cause, *filter(None, [each.second_cause])]]
        assert named.max() > (2 if named.idxmax() == "outliers" else 6)
        assert len(named) == 1 or each.causes.evidence.iloc[0] > named.max() + 6


def test_skewed_values_are_not_called_light_tailed():
    samples = np.random.default_rng(0).exponential(size=(300, 5)) - 1
    assert {(each.cause, each.second_cause) for each in diagnose(samples)} == {("skewness", None)}


@pytest.mark.parametrize(
    ("power", "response"),
    [(0.5, "np.sqrt(y)"), (0.31, "np.cbrt(y)"), (-0.9, "I(1 / y)"), (0.05, "np.log(y)")],
)
def test_a_power_is_a_plain_one_where_that_is_nearly_as_good(power, response):
    y = (1 + power * (0.3 * mean(X) + 0.03 * E) * (1 if power < 0 else 3) - 0.3 * power) ** (
        1 / power
    )
    assert diagnose(ols(y)).refit().model.formula.startswith(response)


@pytest.mark.parametrize("name", ["np.log(y)", "log_y", "lnWage"])
def test_no_power_goes_on_top_of_a_log(name):
    y = np.exp(0.5 * mean(X) + 0.3 * E)
    fit = smf.ols(f"{name} ~ a + b + d", X.assign(y=np.exp(y), log_y=y, lnWage=y)).fit()
    assert diagnose(fit).causes.found["transform"] == "The response is already a log or a power"


@pytest.mark.parametrize("is_formula", [True, False])
def test_an_interaction_a_square_or_a_contrast_is_no_number_to_bend(is_formula):
    data = X.assign(y=E, g=ROWS % 4)
    model = smf.ols("y ~ C(g, Helmert) + a * d + b + I(b**2) + a:b", data)
    fit = model.fit() if is_formula else sm.OLS(model.endog, model.exog).fit()
    variables = regressors_of(regression_of(fit), ROWS)[0]
    assert [model.exog_names[each.column] for each in variables] == ["a", "b"]


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("a + x + b", "a + L + b"),
        ("x - 1", "L - 1"),
        ("x2 + a.x + x", "x2 + a.x + L"),
        ("x * g", None),
        ("x + x:g", None),
        ("(a + x + b):g", None),
    ],
)
def test_a_log_replaces_only_a_regressor_that_stands_alone(right, expected):
    assert with_term_replaced(right, "x", "L") == expected


def test_no_weights_claim_a_spread_far_beyond_every_residual():
    x = np.append(np.exp(0.5 * noise(1999, 1)), 12)
    fit = sm.OLS(x + np.exp(np.minimum(x, 3)) * noise(2000), sm.add_constant(x)).fit()
    refit = repair(fit)[1]
    assert np.sqrt(refit.scale / refit.model.weights.min()) < 3 * np.abs(fit.resid).max()


@pytest.mark.parametrize("seed", range(3))
def test_a_power_law_gets_logs_of_both(seed):
    x = np.exp(0.5 * noise(3000, seed))
    fit = smf.ols("y ~ x", {"x": x, "y": x**1.7 * np.exp(0.25 * noise(3000, seed + 5))}).fit()
    assert diagnose(fit).refit().model.formula == "np.log(y) ~ np.log(x)"


def test_logs_of_every_regressor_are_one_step():
    x = pd.DataFrame(np.exp(noise((60, 3), 4)), columns=["u", "v", "w"])
    y = x.u**0.6 * x.v**0.4 * np.exp(0.2 * x.w + 0.1 * noise(60))
    found, refit = repair(smf.ols("y ~ u + v + w", x.assign(y=y)).fit())
    assert refit.model.formula == "np.log(y) ~ np.log(u) + np.log(v) + w"
    assert {found.cause, found.second_cause} == {"transform", "nonlinearity"}


def test_a_row_that_logs_only_tame_is_still_named():
    x = np.exp(1.5 * noise(70, 1))
    y = x * np.exp(0.4 * noise(70) + 1.7 * (x == np.sort(x)[-2]))
    found = diagnose(smf.ols("y ~ x", {"x": x, "y": y}).fit())
    assert "np.log(y) ~ np.log(x)" in found.next_step
    assert f"ow {np.argsort(x)[-2]} " in found.verdict


@pytest.mark.parametrize("is_formula", [True, False])
@pytest.mark.parametrize(("power", "term"), [(0.5, "np.sqrt(x)"), (-1, "I(1 / x)")])
def test_a_root_or_a_reciprocal_of_a_regressor_is_plainer_than_a_cubic(power, term, is_formula):
    x = np.linspace(0, 6, 300) ** 2 + (power < 0)
    data = pd.DataFrame({"x": x, "y": 20 * x**power + E / 2 - 30})
    fit = smf.ols("y ~ x", data).fit() if is_formula else sm.OLS(data.y, sm.add_constant(x)).fit()
    refit = repair(fit)[1]
    own = smf.ols(f"y ~ {term}" if is_formula else f"y ~ x + {term}", data).fit()
    assert refit.ssr == pytest.approx(own.ssr)


@pytest.mark.parametrize("is_formula", [True, False])
@pytest.mark.parametrize("waves", [0, 1])
def test_a_bump_or_a_wave_in_the_mean_gets_a_spline_and_no_weights(waves, is_formula):
    x = np.linspace(0, 60, 300)
    curve = np.cos(waves * (x - 30) / 4) * np.exp(-(((x - 25) / (5 + 9 * waves)) ** 2))
    data = X.assign(x=np.where(ROWS == 3, np.nan, x), y=curve + X.a + E / 10)
    fit = smf.ols("y ~ a + x", data).fit()
    found, refit = repair(fit if is_formula else sm.OLS(fit.model.endog, fit.model.exog).fit())
    assert (found.cause, found.second_cause) == ("nonlinearity", None)
    assert "spline" in found.verdict and np.sqrt(refit.scale) < 0.13
    if is_formula:
        share = found.causes.loc["nonlinearity", "size"]
        assert share == pytest.approx(1 - refit.ssr / fit.ssr)
        assert np.isfinite(refit.predict({"a": [0.0], "x": [70.0]})).all()


def test_a_curves_share_is_stated_for_the_power_that_is_estimated_with_it():
    fit = ols((8 + X.a + X.a**2 + X.d + E / 2) ** 2)
    search = Search(smn.normality_test(fit, reps=19, rng=0))
    pairs = search.in_fit(search.singles["nonlinearity"])
    pair = next(each for each in pairs if each.findings[1].cause.transforms)
    for each in _estimated_in_turn(pair, search):
        curve, power = each.findings
        line, bent = (ols(fit.model.endog**power.size, FORMULA + more) for more in ("", "+I(a**2)"))
        assert curve.size == pytest.approx(1 - bent.ssr / line.ssr)


def test_weights_that_add_little_to_a_curve_are_left_out():
    found, refit = repair(ols(mean(X) + X.a**2 + np.exp(0.25 * X.a) * E))
    assert found.causes.evidence["heteroskedasticity"] > 6 and found.second_cause is None
    assert (type(refit.model).__name__, "I(a ** 2)" in refit.params) == ("OLS", True)


def test_a_cube_is_added_to_a_square():
    refit = repair(ols(X.a**3 + E, "y ~ a + I(a**2)"))[1]
    assert refit.model.formula == "y ~ a + I(a**2) + I(a ** 3)"


@pytest.mark.parametrize("is_formula", [True, False])
def test_a_missing_constant_is_no_curve(is_formula):
    y = 20 + X.b + E
    found, refit = repair(ols(y, "y ~ 0 + b") if is_formula else sm.OLS(y, X.b).fit())
    assert found.next_step.startswith("Add a constant:")
    assert refit.ssr == pytest.approx(ols(y, "y ~ b").ssr)


def test_a_missing_constant_is_found_beside_a_dummy_alone():
    assert repair(ols(20 + X.d + E, "y ~ 0 + d"))[0].next_step.startswith("Add a constant:")


def test_an_exact_curve_is_a_curve():
    found, refit = repair(ols(3 + X.a - X.a**2, "y ~ a"))
    assert (found.cause, refit.params.tolist()) == ("nonlinearity", pytest.approx([3, 1, -1]))


def test_a_colon_in_a_name_is_no_interaction():
    fit = sm.OLS(8 * np.log(X.b) + E, sm.add_constant(X.b.rename("pupil:teacher"))).fit()
    assert diagnose(fit).cause == "nonlinearity"


def test_a_spline_can_have_a_spread():
    found, refit = repair(ols(3 * X.b + X.b * E, "y ~ bs(b, df=4)"))
    assert found.cause == "heteroskedasticity"
    assert np.corrcoef(np.log(refit.model.weights), np.log(X.b))[0, 1] < -0.9


def test_a_smooth_curve_gets_its_power_and_no_wild_weights():
    x = np.linspace(0, 360, 19)
    found = diagnose(smf.ols("y ~ x", {"x": x, "y": (0.4 + x / 220) ** 9}).fit())
    assert (found.cause, found.causes.loc["transform", "size"]) == ("transform", 0.11)


def test_no_spread_is_simulated_beyond_every_residual():
    x = np.append(np.exp(noise(299, 1)), 150)
    fit = sm.OLS(x + np.minimum(x, 8) ** 0.5 * E, sm.add_constant(x)).fit()
    search = Search(smn.normality_test(fit, reps=19, rng=0))
    errors = errors_like(search, search.fit)
    largest = search.fit.scale * errors.shocks.std() * errors.spreads.deviations.max()
    assert largest < 1.5 * np.abs(fit.get_influence().resid_press).max()


def test_counts_in_units_that_defeat_an_optimiser_get_a_quasi_poisson():
    counts = np.random.default_rng(0).negative_binomial(2, 2 / (2 + np.exp(1 + X.b / 3)))
    groups = ROWS // 5
    refit = repair(
        smf.ols("y ~ b", {"y": counts, "b": 3e4 * X.b}).fit(), {"groups": groups}, groups=groups
    )[1]
    assert refit.cov_type == "cluster" and 3e4 * refit.params["b"] == pytest.approx(1 / 3, abs=0.1)


def test_a_fixed_scale_gives_way_to_robust_errors():
    fit = ols(mean(X) + 2 * RESPONSES["skewness"], cov_type="fixed scale")
    assert repair(fit)[1].cov_type == "HC3"


def test_group_weights_can_be_pasted_for_results_without_labels():
    fit = ols(mean(X) + (1 + 4 * X.d) * E).get_robustcov_results("HC3")
    assert np.ptp(repair(fit)[1].model.weights) > 0.5


def test_curves_in_two_regressors_are_one_step():
    refit = repair(ols(mean(X) + X.a**2 + 6 * np.log(X.b) - 0.5 * X.b + E))[1]
    assert set(refit.params.index) == {"Intercept", "a", "d", "np.log(b)", "I(a ** 2)"}


def test_a_mild_departure_keeps_the_model_and_the_chain_ends_there():
    x = regressors(np.random.default_rng(0), 5000)
    y = mean(x) + np.exp(0.1 * x.a) * np.random.default_rng(1).standard_t(7, 5000)
    fit = smf.ols(FORMULA, x.assign(y=y)).fit()
    found, refit = repair(fit)
    assert "matters little" in found.verdict and "not safe" not in found.verdict
    assert (refit.cov_type, refit.params.tolist()) == ("HC3", pytest.approx(fit.params.tolist()))
    assert repair(refit)[0].next_step.startswith("Keep your model and its HC3 errors")


def test_censoring_is_not_said_to_leave_the_coefficients_alone():
    found = diagnose(ols(np.maximum(mean(X) + E, np.quantile(mean(X), 0.3))))
    assert "pulls the slopes" in found.verdict and "matters little" not in found.verdict
    mostly = diagnose(ols(np.maximum(1.5 * X.a - 0.7 + E, 0), "y ~ a"))
    assert mostly.cause != "outliers" and len(mostly.extremes) < 10


@pytest.mark.parametrize("whole", [1, 100])
def test_a_share_that_is_often_whole_gets_a_fractional_logit(whole):
    share = (0.8 + 0.15 * X.a + 0.15 * E).clip(0, 1)
    own = smf.glm(FORMULA, X.assign(y=share), family=sm.families.Binomial()).fit(cov_type="HC0")
    pd.testing.assert_series_equal(repair(ols(whole * share))[1].bse, own.bse)


def test_rows_that_weights_only_quieten_are_named():
    engel = smf.ols("foodexp ~ income", sm.datasets.engel.load().data).fit()
    assert engel.get_influence().cooks_distance[0].argmax() == 137
    assert "Rows 104 and 137 also pull the unweighted fit." in diagnose(engel).verdict


def test_passed_groups_get_clustered_errors():
    groups = ROWS // 5
    y = RESPONSES["skewness"] + noise(60)[groups] / 2
    refit = repair(ols(y), {"groups": groups}, groups=groups)[1]
    own = ols(y, cov_type="cluster", cov_kwds={"groups": groups})
    assert refit.bse.tolist() == pytest.approx(own.bse.tolist())


def test_the_verdict_speaks_of_no_intercept_or_units_dummy():
    data = X.assign(g=ROWS % 20, y=mean(X) + E * np.where(ROWS % 20 == 0, 8, 1))
    found = diagnose(smf.ols(f"{FORMULA} + C(g)", data).fit())
    assert found.inference.as_fitted["Intercept"] < 0.7
    assert "matters little for the coefficients" in found.verdict


def test_value_at_risk_is_for_returns():
    marks, returns = np.exp(0.5 * E), GARCH(0.05, 0.35, 0.6).sample(300, rng=3)[0]
    series = marks, returns, np.random.default_rng(0).standard_t(3, 300)
    said = [str(diagnose(pd.Series(each, MONTHS)).summary()) for each in series]
    assert ["value at risk" in each for each in said] == [False, True, True]


# The words and the code.


@pytest.mark.parametrize("cause", RESPONSES)
def test_the_verdict_is_short_and_the_code_is_a_persons(cause):
    found = pickle.loads(pickle.dumps(diagnose(ols(RESPONSES[cause]))))
    assert len(found.verdict.split()) <= 60 and "Next step: " in found.verdict
    setup, code = found.next_step.split("`")[1].split("\n")
    assert (setup, "fit." in code) == ("data = fit.model.data.frame", False)
    summary = found.summary()
    assert summary.as_text().count("Next step") == 1
    assert f"\n{setup}\n{code}\n" in summary.as_text()
    assert f"{setup}<br/>" in summary.as_html()


def test_weights_are_a_whole_power_or_a_groups_variance():
    assert "weights=1 / data['b'] ** 2" in diagnose(ols(mean(X) + X.b * E)).next_step
    step = diagnose(ols(mean(X) + (1 + 4 * X.d) * E)).next_step
    assert (
        "weights=1 / pd.Series(fit.resid).groupby(np.asarray(data['d'])).transform('var')" in step
    )


def test_a_table_counts_rejections_and_not_causes():
    frame = pd.DataFrame({"shifted": noise() + (np.arange(200) >= 100)}, MONTHS[:200])
    said = str(diagnose(frame.assign(plain=noise())).summary())
    assert "rejected for 0 of 2" in said and "causes: level_shift" in said


def test_a_bend_is_known_by_its_values_and_not_by_its_name():
    x = np.linspace(0, 60, 300)
    data = pd.DataFrame({"pipe_bend_1": x, "a": X.a, "y": (x - 30) ** 2 / 100 + E})
    assert diagnose(smf.ols("y ~ pipe_bend_1", data).fit()).cause == "nonlinearity"
    data = data.assign(x=x, y=3 * np.exp(-(((x - 25) / 5) ** 2)) + E / 10)
    found, refit = repair(smf.ols("y ~ x * a", data).fit())
    fit = Search(smn.normality_test(refit, reps=19, rng=0)).fit
    assert "np.maximum" in found.next_step and [each.name for each in fit.variables] == ["x", "a"]
    assert [refit.model.exog_names[column] for column in fit.read_columns] == ["x", "a", "x:a"]


@pytest.mark.parametrize("seed", range(3))
def test_a_bump_with_a_growing_spread_gets_a_spline_and_then_weights_by_its_variable(seed):
    x = np.linspace(0, 60, 300)
    y = 3 * np.exp(-(((x - 25) / 5) ** 2)) + (0.05 + x / 100) * noise(300, seed)
    found, refit = repair(smf.ols("y ~ x", pd.DataFrame({"x": x, "y": y})).fit())
    assert (found.cause, found.second_cause) == ("nonlinearity", None)
    assert repair(refit)[0].next_step.startswith("Weight the rows by 'x'")


def test_a_regressions_small_break_is_not_mended_beside_another_cause():
    rows, shocks = np.arange(4000), np.random.default_rng(0).gamma(4, size=4000) - 4
    data = pd.DataFrame({"a": noise(4000, 1)}, pd.date_range("2000", periods=4000))
    found = diagnose(smf.ols("y ~ a", data.assign(y=shocks * np.where(rows < 2000, 1.3, 1))).fit())
    assert found.second_cause == "variance_break" and found.next_step.startswith("Keep your model")


def test_a_curve_is_found_among_more_regressors_than_are_searched():
    x = np.random.default_rng(0).normal(size=(600, 45))
    fit = sm.OLS(x[:, 40] ** 2 + noise(600, 1), sm.add_constant(x)).fit()
    assert "the mean curves in 'x41'" in diagnose(fit).verdict
