"""Quantiles at new rows of a least-squares regression."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import sm_normality as smn

ENDS = [0.05, 0.95]
NEW = pd.DataFrame({"x": [1.5, 3.0, 4.5], "kind": ["a", "b", "c"]}, index=["p", "q", "r"])


def sample(response, nobs=300, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.uniform(1, 5, nobs), "kind": rng.choice(list("abc"), nobs)})
    return data.assign(y=response(data, rng.standard_normal(nobs)))


def diagnosed(fit):
    return smn.diagnose(fit, reps=199, rng=0)


@pytest.fixture(scope="module")
def right():
    fit = smf.ols("y ~ np.log(x) + kind", sample(lambda d, e: np.log(d.x) + e)).fit()
    return fit, diagnosed(fit)


def own_interval(fit, *new, **options):
    return fit.get_prediction(*new, **options).conf_int(obs=True, alpha=0.1)


def test_a_right_model_has_its_own_intervals(right):
    fit, diagnosis = right
    found = diagnosis.predict(NEW, levels=ENDS)
    assert diagnosis.cause is None
    assert found.index.equals(NEW.index) and found.columns.tolist() == ENDS
    np.testing.assert_allclose(found, own_interval(fit, NEW))
    np.testing.assert_allclose(diagnosis.predict(levels=ENDS), own_interval(fit))


@pytest.mark.parametrize(
    "form",
    [
        lambda rows: rows.to_dict("list"),
        lambda rows: rows.astype({"kind": "category"}),
        lambda rows: rows.astype({"kind": pd.CategoricalDtype(list("zcba"))}),
        lambda rows: rows.set_axis([0, 0, 1]).assign(y=np.nan, other="text"),
    ],
)
def test_new_rows_may_come_in_any_form(right, form):
    expected = right[1].predict(NEW)
    np.testing.assert_allclose(right[1].predict(form(NEW)), expected)
    for one in NEW.iloc[1], dict(NEW.iloc[1]):
        np.testing.assert_allclose(right[1].predict(one), expected.iloc[[1]])


@pytest.mark.parametrize("is_pandas", [False, True])
def test_a_design_may_leave_out_its_constant(is_pandas):
    data = sample(lambda d, e: d.x - 3 + e)
    table = data[["x"]].assign(z=np.cos(data.x)) if is_pandas else np.c_[data.x, np.cos(data.x)]
    fit = sm.OLS(data.y if is_pandas else data.y.to_numpy(), sm.add_constant(table)).fit()
    expected = own_interval(fit, sm.add_constant(table)[:4])
    for rows in table[:4], sm.add_constant(table)[:4]:
        np.testing.assert_allclose(diagnosed(fit).predict(rows, levels=ENDS), expected)


def test_a_formula_keeps_the_knots_and_the_centre_of_its_sample():
    fit = smf.ols("y ~ cr(x, df=4) + center(x):kind - 1", sample(lambda d, e: e)).fit()
    found = diagnosed(fit).predict(NEW, levels=ENDS)
    np.testing.assert_allclose(found, own_interval(fit, NEW), atol=1e-7)


def test_weights_are_asked_for():
    data = sample(lambda d, e: d.x * e)
    fit = smf.wls("y ~ x", data, weights=data.x**-2).fit()
    diagnosis, weights = diagnosed(fit), NEW.x**-2
    with pytest.raises(ValueError, match="Pass weights="):
        diagnosis.predict(NEW)
    expected = own_interval(fit, NEW, weights=weights.to_numpy())
    for given in weights, weights[::-1], list(weights), "w":
        found = diagnosis.predict(NEW.assign(w=weights), levels=ENDS, weights=given)
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("kind", ["cluster", "HAC"])
def test_a_fits_own_clusters_or_lags_are_allowed_for(kind):
    rng, groups = np.random.default_rng(0), np.arange(600) // 20
    data = sample(lambda d, e: e + rng.normal(size=30)[groups], 600).assign(
        x=rng.uniform(1, 5, 30)[groups]
    )
    options = {"groups": groups} if kind == "cluster" else {"maxlags": 20}
    fit = smf.ols("y ~ x", data).fit(cov_type=kind, cov_kwds=options, use_t=True)
    found = diagnosed(fit).predict(NEW, levels=ENDS)
    own = fit.get_prediction(NEW)
    standard = found.sub(own.predicted_mean, axis=0).div(own.se_obs, axis=0)
    np.testing.assert_allclose(standard, standard.iloc[[0, 0, 0]], rtol=1e-3)


@pytest.mark.filterwarnings("ignore::sm_normality.DependenceWarning")
def test_undeclared_drift_along_the_rows_is_mentioned():
    diagnosis = diagnosed(smf.ols("y ~ x", sample(lambda d, e: e + d.index / 50 - 3)).fit())
    assert "Neighbouring rows" in diagnosis.predict(NEW).attrs["method"]


def test_a_log_is_taken_back_to_the_units_of_the_response():
    data = sample(lambda d, e: np.exp(d.x / 2 + e / 2))
    diagnosis = diagnosed(smf.ols("y ~ x", data).fit())
    in_logs = own_interval(smf.ols("np.log(y) ~ x", data).fit(), NEW)
    np.testing.assert_allclose(diagnosis.predict(NEW, levels=ENDS), np.exp(in_logs))


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        (lambda d, e: d.x - 3 + np.exp(0.5 * d.x) * e / 4, "heteroskedasticity"),
        (lambda d, e: d.x - 3 + np.where(d.kind == "b", 4, 1) * e, "heteroskedasticity"),
        (lambda d, e: (d.x - 3) ** 2 - 2 + e / 2, "nonlinearity"),
        (lambda d, e: np.sin(4 * d.x) + e / 3, "nonlinearity"),
        (lambda d, e: d.x**2 * np.exp(e / 3), "transform"),
    ],
)
def test_each_quantile_holds_its_level_at_each_row(response, cause):
    diagnosis = diagnosed(smf.ols("y ~ x + kind", sample(response, 3000)).fit())
    assert cause in (diagnosis.cause, diagnosis.second_cause)
    found, errors = diagnosis.predict(NEW), stats.norm.ppf(np.arange(1, 2000) / 2000)
    for label in NEW.index:
        values = np.asarray(response(NEW.loc[[label] * len(errors)], errors))
        below = (values[:, None] <= found.loc[label].to_numpy()).mean(axis=0)
        np.testing.assert_allclose(stats.norm.ppf(below), stats.norm.ppf(found.columns), atol=0.35)


def test_outliers_leave_the_line_and_stay_in_the_tails():
    data = sample(lambda d, e: d.x - 3 + e / 4, 100)
    data.loc[[3, 30, 60], "y"] += 20
    diagnosis = diagnosed(smf.ols("y ~ x", data).fit())
    found = diagnosis.predict(NEW, levels=[0.5, 0.9, 0.985]).sub(NEW.x - 3, axis=0)
    assert diagnosis.cause == "outliers"
    np.testing.assert_allclose(found, np.tile([0, 0.37, 20], (3, 1)), atol=0.15, rtol=0.03)


def test_own_quantiles_are_those_of_the_errors_from_the_other_rows():
    data = sample(lambda d, e: d.x - 5 + stats.expon.ppf(stats.norm.cdf(e)), 199)
    fit = smf.ols("y ~ x", data).fit()
    own = fit.get_prediction(NEW)
    errors = np.sort(fit.get_influence().resid_studentized_internal)[[9, 189]]
    expected = own.predicted_mean[:, None] + own.se_obs[:, None] * errors
    np.testing.assert_allclose(diagnosed(fit).predict(NEW, levels=ENDS), expected)


def test_dates_place_new_rows_beside_a_break_and_in_a_season():
    months = pd.period_range("1990-01", periods=372, freq="M")
    data = sample(lambda d, e: d.x - 3 + e * np.where(d.index < 180, 3, 1), 372).set_axis(months)
    data["y"] += 8 * (months.month == 12)
    diagnosis = diagnosed(smf.ols("y ~ x", data[:360]).fit())
    assert {diagnosis.cause, diagnosis.second_cause} == {"season", "variance_break"}
    rows = data.iloc[[5, 365, 371]]
    is_earlier = months < diagnosis.causes.loc["variance_break", "date"]
    data = data.assign(month=months.month, weight=np.where(is_earlier, 1 / 9, 1))
    right = smf.wls("y ~ x + C(month)", data[:360], weights=data.weight[:360]).fit()
    expected = own_interval(right, data.loc[rows.index], weights=[1 / 9, 1, 1])
    np.testing.assert_allclose(diagnosis.predict(rows, levels=ENDS), expected, atol=0.3)
    with pytest.warns(smn.AccuracyWarning, match="lack the trend or the season"):
        assert "after the sample" in diagnosis.predict(NEW).attrs["method"]


@pytest.mark.parametrize(("frequency", "period"), [("MS", 12), ("B", 5), ("h", 24)])
def test_a_rows_place_in_a_season_does_not_depend_on_the_other_rows(frequency, period):
    dates = pd.date_range("2000-01-03", periods=480 + period, freq=frequency, name="date")
    data = sample(lambda d, e: d.x - 3 + e + 8 * (d.index % period == 2), len(dates)).set_axis(
        dates
    )
    diagnosis = diagnosed(smf.ols("y ~ x", data[:480]).fit())
    row = data.iloc[[482]]
    alone = diagnosis.predict(row)
    assert alone[0.5].item() - row.x.item() == pytest.approx(5, abs=0.5)
    both = pd.concat([row, row.set_axis(row.index + (dates[483] - dates[482]) / 3)])
    for rows in both, both.rename_axis("date").reset_index():
        np.testing.assert_allclose(diagnosis.predict(rows), np.tile(alone, (2, 1)))


def test_quantiles_keep_to_the_range_of_the_response():
    data = sample(lambda d, e: stats.norm.cdf((d.x - 3) / 2 + e))
    found = diagnosed(smf.ols("y ~ x", data).fit()).predict(data, levels=[0.99, 0.01, 0.5])
    assert found.columns.tolist() == [0.01, 0.5, 0.99]
    assert found.min().min() == 0 and found.max().max() == 1
    assert "as no value did" in found.attrs["method"]


def test_a_log_has_no_sign_to_keep_and_a_model_past_the_range_warns():
    data = sample(lambda d, e: 1.6 - 0.3 * d.x + e / 30).assign(size=lambda d: np.exp(d.y))
    fit, new = smf.ols("np.log(size) ~ x", data).fit(), {"x": [5.6]}
    np.testing.assert_allclose(diagnosed(fit).predict(new, levels=ENDS), own_interval(fit, new))
    with pytest.warns(smn.AccuracyWarning, match="beyond 0.*1 row"):
        diagnosed(smf.ols("y ~ x", data).fit()).predict(new)


def test_flags_stand_for_numbers_and_text_is_named():
    data = sample(lambda d, e: e).assign(flag=lambda d: 1 * (d.kind == "a"))
    diagnosis = diagnosed(smf.ols("y ~ x + flag", data).fit())
    found = diagnosis.predict([{"x": 2, "flag": True}, {"x": 3, "flag": False}])
    np.testing.assert_allclose(found, diagnosis.predict({"x": [2, 3], "flag": [1, 0]}))
    with pytest.raises((TypeError, ValueError), match="'x'"):
        diagnosis.predict({"x": ["two"], "flag": 1})


@pytest.mark.filterwarnings("ignore::sm_normality.TiesWarning")
def test_a_count_under_least_squares_gets_whole_numbers_and_a_warning():
    data = sample(lambda d, e: stats.poisson.ppf(stats.norm.cdf(e), d.x))
    diagnosis = diagnosed(smf.ols("y ~ x", data).fit())
    with pytest.warns(smn.AccuracyWarning, match="model of counts"):
        found = diagnosis.predict(NEW)
    assert (found % 1 == 0).all().all() and found.min().min() >= 0


def test_a_negative_power_has_no_runaway_quantile():
    data = sample(lambda d, e: 1 / (1.3 - d.x / 5 + e / 12), 200)
    diagnosis = diagnosed(smf.ols("y ~ x", data).fit())
    with pytest.warns(smn.AccuracyWarning, match="no finite upper quantile"):
        found = diagnosis.predict({"x": [6.0]})
    assert data.y.max() < found.iloc[0, -1] < 5 * data.y.max()


def test_a_level_beyond_the_sample_warns(right):
    right[1].predict(NEW, levels=1 / 301)
    with pytest.warns(smn.AccuracyWarning, match="at 0.999, which needs 999 at least"):
        right[1].predict(NEW, levels=[0.5, 0.999])


def test_far_rows_warn(right):
    with pytest.warns(smn.AccuracyWarning, match=r"row 'r': far outside.*'np.log\(x\)'"):
        right[1].predict(NEW.assign(x=[2, 3, 40]))
    data = sample(lambda d, e: e)
    data["z"] = data.x + np.random.default_rng(1).normal(size=300) / 10
    with pytest.warns(smn.AccuracyWarning, match="combination"):
        diagnosed(smf.ols("y ~ x + z", data).fit()).predict({"x": 2, "z": 4})


@pytest.mark.parametrize(
    "change", [{"x": [2, np.nan, 3]}, {"x": [2, -1, 3]}, {"kind": ["a", None, "b"]}]
)
def test_an_incomplete_row_warns_and_loses_no_other(right, change):
    with pytest.warns(smn.AccuracyWarning, match="row 'q': a regressor is missing"):
        found = right[1].predict(NEW.assign(**change))
    assert found.isna().all(axis=1).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"new_rows": NEW[["kind"]]}, ValueError, "lack the column 'x'"),
        ({"new_rows": NEW.assign(kind="d")}, ValueError, "'kind' has 'd', which the fit has not"),
        ({"new_rows": NEW[:0]}, ValueError, "empty"),
        ({"new_rows": np.ones((2, 2))}, ValueError, "2 column"),
        ({"levels": [5, 95]}, ValueError, "between 0 and 1"),
        ({"levels": [0.5, 0.5]}, ValueError, "distinct"),
        ({"steps": 3}, TypeError, "frame of new rows"),
        ({"exposure": 3}, TypeError, "does not use exposure"),
        ({"level": 0.5}, TypeError, "levels"),
    ],
)
def test_bad_requests_name_their_fault(right, arguments, error, message):
    with pytest.raises(error, match=message):
        right[1].predict(**arguments)


def test_a_stored_diagnosis_predicts_alike_and_calibration_takes_the_frame():
    data = sample(lambda d, e: np.exp(d.x / 2 + e / 2), 600)
    diagnosis = diagnosed(smf.ols("y ~ np.log(x) + kind", data[:400]).fit())
    found = pickle.loads(pickle.dumps(diagnosis)).predict(data[400:])
    pd.testing.assert_frame_equal(found, diagnosis.predict(data[400:]))
    assert not smn.calibration_test(data.y[400:], found, rng=0).reject()


def test_a_stored_formula_without_its_function_says_what_to_pass():
    def twice(x):
        return 2 * x

    fit = smf.ols("y ~ twice(x)", sample(lambda d, e: e)).fit()
    diagnosis = diagnosed(fit)
    stored = pickle.loads(pickle.dumps(diagnosis))
    with pytest.raises(ValueError, match="columns of the design"):
        stored.predict(NEW)
    np.testing.assert_allclose(stored.predict({"twice(x)": 2 * NEW.x}), diagnosis.predict(NEW))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_quantiles_follow_the_units_and_not_the_order_of_rows(unit):
    data = sample(lambda d, e: d.x - 3 + np.exp(0.5 * d.x) * e**3)
    moved = data.assign(y=unit * data.y).sample(frac=1, random_state=0)
    plain, scaled = (diagnosed(smf.ols("y ~ x", each).fit()).predict(NEW) for each in (data, moved))
    np.testing.assert_allclose(scaled / unit, plain, rtol=1e-6)


def test_what_cannot_be_predicted_says_what_can():
    data = sample(lambda d, e: d.x + e)
    with pytest.raises(ValueError, match=r"too little of this GLS.*OLS"):
        diagnosed(smf.gls("y ~ x", data).fit()).predict(NEW)
    with pytest.raises(ValueError, match="refit"):
        smn.diagnose(smn.calibration_test(data.y, stats.norm(data.x), rng=0)).predict()
