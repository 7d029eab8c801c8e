"""refit(), and the next step that must give the same."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import sm_normality as smn
from benchmarks.regression_cases import mean, regressors
from sm_normality._code.expressions import given
from sm_normality._diagnosis.cause import Cause, Finding, ScaledAndShifted
from sm_normality._diagnosis.causes.registry import CAUSES, cause_named
from sm_normality._models.families.arch.rebuild import _richer_variance
from sm_normality._models.families.regression.formulas import Formula, is_own_code
from sm_normality._models.families.regression.rebuild import _constant_column
from sm_normality.simulation import ARMA, GARCH
from tests.diagnosis.advice import OPTIONS, passes, repair
from tests.samples import noise

pytestmark = pytest.mark.filterwarnings(
    "ignore::sm_normality.NormalityWarning", "ignore:::statsmodels", "ignore:::arch"
)
X, E, ROWS = regressors(np.random.default_rng(1)), noise(300, 2), np.arange(300)
FORMULA, DESIGN, GROUP = "y ~ a + b + d", sm.add_constant(X), ROWS % 6
MONTHS = pd.period_range("1990-01", periods=300, freq="M")
CURVED = mean(X) + 1.5 * X.a**2 + E
RESPONSES = {
    "heteroskedasticity": mean(X) + np.exp(0.7 * X.a) * E,
    "transform": np.exp(mean(X) + 0.6 * E),
    "nonlinearity": CURVED,
    "outliers": mean(X) + E + 12 * (ROWS == 70) - 11 * (ROWS == 99),
}
FORMS = {
    "formula": lambda y: smf.ols(FORMULA, X.assign(y=y).set_axis(MONTHS)).fit(cov_type="HC1"),
    "arrays": lambda y: sm.OLS(y.to_numpy(), DESIGN.to_numpy()).fit(
        cov_type="HAC", cov_kwds={"maxlags": 3, "kernel": "uniform"}, use_t=True
    ),
    "weights": lambda y: sm.WLS(y, DESIGN, np.linspace(1, 1.3, 300)).fit(),
    "missing": lambda y: smf.ols(FORMULA, X.assign(y=y.mask(ROWS % 40 == 3))).fit(
        cov_type="cluster", cov_kwds={"groups": np.arange(292) % 50}
    ),
    "repeated labels": lambda y: smf.ols(
        FORMULA, X.assign(y=y.mask(ROWS == 3)).set_axis(list("abc") * 100)
    ).fit(),
    "GLM of a dict": lambda y: smf.glm(FORMULA, X.assign(y=y).to_dict("list")).fit(),
}
# Each would end a string, or run, if it were not quoted.
NAMES = ['O"Neil', "it's `x`", "a\\", "__import__('os').abort()", "x + y", "class", "a\nb", "{0}"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("cause", RESPONSES)
def test_a_regression_keeps_what_it_was(cause, form):
    fit = FORMS[form](RESPONSES[cause])
    before = pickle.dumps((fit.params, fit.model.endog, fit.model.exog, sorted(fit.cov_kwds)))
    columns = list(getattr(fit.model.data, "frame", ()))
    found, refit = repair(fit)
    assert (found.cause, passes(refit)) == (cause, True)
    assert (refit.cov_type, refit.use_t) == (fit.cov_type, fit.use_t)
    # HAC errors count lags, so there each outlier gets a dummy.
    is_kept = ~np.isin(fit.model.endog, RESPONSES["outliers"][[70, 99]]) | (form == "arrays")
    assert refit.nobs == is_kept.sum()
    assert refit.model.exog_names[:4] == fit.model.exog_names
    if form != "arrays":
        assert refit.model.data.row_labels.equals(fit.model.data.row_labels[is_kept])
    assert ("~ a + b + d" in getattr(refit.model, "formula", "")) == hasattr(fit.model, "formula")
    assert list(getattr(fit.model.data, "frame", ())) == columns
    assert (
        pickle.dumps((fit.params, fit.model.endog, fit.model.exog, sorted(fit.cov_kwds))) == before
    )


@pytest.mark.parametrize(
    ("y", "formula"),
    [
        (RESPONSES["transform"], "np.log(y) ~ a + b + d"),
        (CURVED, "y ~ a + b + d + I(a ** 2)"),
        (np.exp(0.3 * CURVED), "np.log(y) ~ a + b + d + I(a ** 2)"),
    ],
)
def test_the_refit_is_the_model_that_one_would_write(y, formula):
    frame = X.assign(y=y, unused="private")
    stored = pickle.dumps(smn.normality_test(smf.ols(FORMULA, frame).fit(), **OPTIONS))
    assert b"private" not in stored
    refit = pickle.loads(pickle.dumps(pickle.loads(stored).diagnose())).refit()
    own = smf.ols(formula, frame).fit()
    pd.testing.assert_series_equal(refit.params, own.params)
    assert refit.predict(X.head()).tolist() == pytest.approx(own.predict(X.head()).tolist())


@pytest.mark.parametrize("name", NAMES)
def test_a_name_never_becomes_code(name):
    labels = [f"{name}{row}" for row in ROWS]
    found, refit = repair(pd.Series(E + 12 * (ROWS == 3), labels))
    assert refit.index.tolist() == labels[:3] + labels[4:]
    named = DESIGN.rename(columns={"a": name})
    assert repair(sm.OLS(CURVED.rename(name), named).fit())[1].params.iloc[-1] > 1
    assert name in repair(sm.OLS(RESPONSES["heteroskedasticity"], named).fit())[1].params
    frame = X.assign(y=mean(X) + E * (1 + 2 * GROUP), g=[f"{name}{g}" for g in GROUP])
    found, refit = repair(smf.ols(f"{FORMULA} + g", frame.set_axis(labels)).fit())
    assert (found.cause, refit.model.formula) == ("heteroskedasticity", f"{FORMULA} + g")


def test_a_label_with_no_literal_is_found_by_position():
    class Label:
        def __repr__(self):
            return "1 / 0"

    found, refit = repair(pd.Series(E + 12 * (ROWS == 3), [Label() for _ in ROWS]))
    assert (len(refit), "1 / 0" in found.next_step.split("`")[1]) == (299, False)


def test_the_code_stays_on_one_line_of_the_summary():
    found = smn.diagnose(FORMS["formula"](RESPONSES["outliers"]), **OPTIONS)
    assert found.next_step.split("`")[1] in found.summary().as_text()


@pytest.mark.parametrize("values", [(20 * X.a).round().astype("int8"), 2000 + 10 * X.a, 1e9 * X.a])
def test_a_square_is_computed_safely(values):
    refit = repair(smf.ols("y ~ k + b + d", X.assign(y=CURVED, k=values)).fit())[1]
    assert refit.scale == pytest.approx(1, abs=0.2)


def test_a_formula_may_call_the_users_function():
    def twice(x):
        return 2 * x

    found, refit = repair(smf.ols("y ~ twice(a) + b", X.assign(y=CURVED)).fit(), twice=twice)
    assert refit.model.formula == "y ~ twice(a) + b + I(twice(a) ** 2)"
    with pytest.warns(smn.NormalityWarning, match="has no formula"):
        stored = pickle.loads(pickle.dumps(found)).refit()
    assert stored.params.tolist() == pytest.approx(refit.params.tolist())


def test_a_frame_that_has_changed_is_not_used():
    frame = X.assign(y=RESPONSES["transform"])
    fit = smf.ols(FORMULA, frame).fit()
    frame["a"] = 0.0
    found = smn.diagnose(fit, **OPTIONS)
    with pytest.warns(smn.NormalityWarning, match="has no formula"):
        assert found.refit().params["a"] == pytest.approx(0.6, abs=0.1)


@pytest.mark.parametrize("form", ["dummies", "clusters", "passed", "column", "many"])
def test_weights_by_group(form):
    groups = np.arange(720) % (120 if form == "many" else 6)
    x = regressors(np.random.default_rng(0), 720)
    frame = x.assign(y=mean(x) + noise(720, 5) * 3.0 ** (groups % 6), g=groups)
    fit, options = smf.ols(FORMULA, frame).fit(), {}
    if form == "dummies":
        fit = sm.OLS(frame.y, np.c_[x, np.eye(6)[groups]]).fit()
    elif form == "many":
        fit = smf.ols(f"{FORMULA} + C(g)", frame).fit()
    elif form == "clusters":
        fit = fit.model.fit(cov_type="cluster", cov_kwds={"groups": groups})
    else:
        options = {"groups": groups if form == "passed" else "g"}
    found, refit = repair(fit, options, groups=groups)
    assert found.cause == "heteroskedasticity"
    assert stats.spearmanr(refit.model.weights, groups % 6)[0] < -0.9


@pytest.mark.parametrize("size", [1, 1e7])
def test_heavy_tails_get_a_robust_regression_that_predicts_the_response(size):
    frame = X.assign(y=mean(X) + np.random.default_rng(0).standard_t(2.5, 300), b=size * X.b)
    found, refit = repair(smf.ols(FORMULA, frame).fit())
    assert (found.cause, "arch" in found.next_step) == ("heavy_tails", False)
    own = smf.rlm(FORMULA, frame).fit()
    assert refit.predict(frame.head()).tolist() == pytest.approx(own.fittedvalues[:5].tolist())


def test_a_gross_error_among_heavy_tails_is_named():
    y = mean(X) + np.random.default_rng(0).standard_t(4, 300) + 60 * (ROWS == 7)
    found, refit = repair(smf.ols(FORMULA, X.assign(y=y)).fit())
    assert (found.cause, found.extremes.index[0], 7 in refit.resid.index) == ("outliers", 7, False)


@pytest.mark.parametrize("cov_type", ["robust", "classic"])
def test_an_arch_fit_by_least_squares_keeps_its_covariance(cov_type):
    y = np.random.default_rng(0).standard_t(2.5, 300)
    model = pytest.importorskip("arch").arch_model(y, vol="Constant")
    assert repair(model.fit(cov_type=cov_type))[1].cov_type == cov_type


def test_a_random_walk_with_clusters_gets_a_garch_of_its_differences():
    y = pd.Series(
        1e4 + GARCH(0.05, 0.3, 0.65, noise=stats.t(5)).sample(300, rng=3)[0].cumsum(), MONTHS
    )
    fit = sm.tsa.ARIMA(y, order=(0, 1, 0)).fit()
    refit = repair(fit)[1]
    assert refit.model.y.index.equals(MONTHS[1:])
    assert np.corrcoef(refit.model.y, fit.resid[1:])[0, 1] == pytest.approx(1)
    assert (refit.model.volatility.name, passes(refit)) == ("GARCH", True)


@pytest.mark.parametrize(
    ("y", "added"),
    [
        (E.cumsum() + 15 * (ROWS >= 100), 1),
        (E.cumsum() + 15 * (ROWS == 100), 1),
        ((E * (1 + 3 * (ROWS >= 150))).cumsum(), 0),
        (np.exp(np.cumsum(0.02 + 0.05 * E)), 0),
    ],
)
def test_an_arima_is_fitted_again(y, added):
    x = X[["a"]].set_axis(MONTHS)
    fit = sm.tsa.ARIMA(pd.Series(y, MONTHS), x, order=(0, 1, 0), trend="t").fit()
    refit = repair(fit)[1]
    assert (refit.model.order, refit.model.data.row_labels[-1]) == ((0, 1, 0), MONTHS[-1])
    assert (len(refit.params) - len(fit.params), passes(refit)) == (added, True)


def test_a_shock_that_the_series_follows_gets_a_dummy():
    y = pd.Series(ARMA([0.8]).filter((E + 14 * (ROWS == 99))[None])[0], MONTHS)
    refit = repair(y, {"target": "innovations"})[1]
    assert refit.params["outlier_1"] == pytest.approx(14, abs=3)


def test_each_equation_has_its_own_residuals():
    frame = pd.DataFrame({"u": E, "it's": np.random.default_rng(0).standard_t(2.5, 300)}, MONTHS)
    fit = sm.tsa.VAR(frame).fit(1)
    assert 'smn.as_tested(fit, "it\'s")' in smn.diagnose(fit, **OPTIONS)["it's"].next_step
    assert smn.as_tested(fit, "it's").tolist() == pytest.approx(fit.resid["it's"].tolist())
    with pytest.raises(ValueError, match="equation="):
        smn.as_tested(fit)


def test_a_refit_that_is_still_rejected_says_so():
    y = np.exp(mean(X) + 0.5 * np.random.default_rng(0).standard_t(3, 300))
    found = smn.diagnose(smf.ols(FORMULA, X.assign(y=y)).fit(), **OPTIONS)
    for _ in range(2):
        with pytest.warns(smn.NormalityWarning, match="still rejected"):
            refit = found.refit()
    assert refit is found.refit()
    assert smn.diagnose(refit, **OPTIONS).cause == "heavy_tails"


def test_a_refit_that_passes_is_silent():
    found = smn.diagnose(FORMS["formula"](RESPONSES["transform"]), alpha=0.025, **OPTIONS)
    assert not {"_refit", "_inference"} & vars(found).keys()
    with warnings.catch_warnings():
        warnings.simplefilter("error", smn.NormalityWarning)
        assert found.refit().diagnose(alpha=0.025, **OPTIONS).cause is None


def test_no_repair_is_said_clearly():
    with pytest.raises(ValueError, match="nothing to repair"):
        smn.diagnose(sm.OLS(E, DESIGN).fit(), alpha=0.025, **OPTIONS).refit()
    fit = sm.GLSAR(E + 5 * (ROWS > 240), DESIGN, rho=0.1).fit()
    with pytest.raises(ValueError, match=r"no repair.*GLSAR"):
        smn.diagnose(fit, **OPTIONS).refit()
    levels = smn.diagnose(FORMS["formula"](RESPONSES["transform"]), by="d", **OPTIONS)
    with pytest.raises(ValueError, match="no repair"):
        next(iter(levels)).refit()


def test_fits_diagnosed_in_parallel_can_be_refitted():
    fits = {cause: FORMS["formula"](y) for cause, y in RESPONSES.items()}
    table = smn.diagnose(fits, n_jobs=2, **OPTIONS)
    assert table["transform"].refit().model.formula == "np.log(y) ~ a + b + d"


@pytest.mark.parametrize(("first", "starts_there"), [(150, True), (260, False)])
def test_a_volatility_model_starts_at_a_break_only_if_enough_rows_follow(first, starts_there):
    y = pd.Series(E * np.where(first <= ROWS, 4, 1), MONTHS)
    fit = pytest.importorskip("arch").arch_model(y, vol="Constant").fit(disp="off")
    found, refit = repair(fit)
    assert found.cause == "variance_break"
    date = found.causes.loc["variance_break", "date"]
    assert refit.resid.first_valid_index() == (date if starts_there else MONTHS[0])


@pytest.mark.parametrize("options", [{"constant": False}, {"use_rotated": True}])
def test_a_mean_that_arch_model_cannot_make_is_not_refitted_as_another(options):
    arch = pytest.importorskip("arch.univariate")
    y = pd.Series(np.random.default_rng(0).standard_t(3, 300), MONTHS)
    fit = arch.HARX(y, lags=[1, 5], volatility=arch.GARCH(), **options).fit(disp="off")
    assert "smn.as_tested(fit)" in smn.diagnose(fit, **OPTIONS).next_step


@pytest.mark.parametrize("hold_back", [None, 7])
def test_an_autoregression_keeps_its_rows_and_says_so_only_if_they_are_unusual(hold_back):
    y = pd.Series(E + 20 * (ROWS == 100), MONTHS)
    fit = sm.tsa.AutoReg(y, [1, 3], hold_back=hold_back).fit()
    found, refit = repair(fit)
    assert refit.nobs == fit.nobs
    assert ("hold_back" in found.next_step) == (hold_back is not None)


def test_a_regressor_goes_into_a_formula_by_name_only_if_that_is_code():
    frame = pd.DataFrame({"x": [1.0], "lambda": [1.0], "a b": [1.0]})
    # Formulaic keeps no list of the numeric terms.
    formula = Formula("y ~ x + `lambda` + `a b`", frame, True, numeric_terms=())
    assert [is_own_code(name, formula) for name in (*frame, "z")] == [True, False, False, False]


def test_a_stored_diagnosis_whose_cause_is_no_longer_found_says_so(monkeypatch):
    found = smn.diagnose(pd.Series(E + 5 * (ROWS > 240), MONTHS), **OPTIONS)
    assert found.cause == "level_shift"
    stored = pickle.loads(pickle.dumps(found))
    others = [cause for cause in CAUSES if cause.name != found.cause]
    monkeypatch.setattr("sm_normality._diagnosis.weighing.CAUSES", others)
    with pytest.warns(smn.NormalityWarning) as caught:
        stored.refit()
    assert "other advice" in str(caught[0].message)


@pytest.mark.parametrize("kind", ["series", "groups", "OLS", "AutoReg", "arch"])
def test_a_cause_without_code_is_advised_in_its_own_words(kind, monkeypatch):
    class Sixths(Cause):
        name, words = "sixths", "a wider spread in every sixth month"

        def in_shocks(self, shocks, setting):
            spread = np.where(setting.labels.month % 6 == 0, 6.0, 1)
            cost = 2 * np.log(spread).sum()
            return [
                Finding(
                    self, "They are wide", 6, shocks / spread, cost, ScaledAndShifted(1 / spread)
                )
            ]

    monkeypatch.setattr("sm_normality._diagnosis.weighing.CAUSES", [*CAUSES, Sixths()])
    y = pd.Series(E * np.where(MONTHS.month % 6 == 0, 6, 1), MONTHS)
    data = {
        "OLS": lambda: sm.OLS(y, np.ones(300)).fit(),
        "AutoReg": lambda: sm.tsa.AutoReg(y, 1).fit(),
        "arch": lambda: pytest.importorskip("arch").arch_model(y, vol="Constant").fit(disp="off"),
    }.get(kind, lambda: y)()
    found = smn.diagnose(data, **OPTIONS, **({"groups": ROWS // 12} if kind == "groups" else {}))
    assert found.next_step == "Allow for a wider spread in every sixth month, and test again."


@pytest.mark.parametrize(
    "text",
    [
        "y[y.index.month != 3]",
        "1 - 6 * (y.index.month == 3)",
        "(y > 0) & (y <= 1) | ~(y < -1)",
        "(y >= 0) == (y // 1 % 2 == 0)",
        "-y ** 2 - (-y) ** 3 / -(y - 9)",
    ],
)
def test_code_is_written_as_it_was_typed_and_runs_as_pandas_does(text):
    y = pd.Series(E, MONTHS)
    code = eval(text, {"y": given("y", y)})
    assert code.text == text
    np.testing.assert_array_equal(code.run(), eval(text, {"y": y}))


@pytest.mark.parametrize("kind", ["arch", "an object"])
def test_a_change_that_cannot_be_written_is_advised_in_words(kind, monkeypatch):
    def mend_model(self, found, rebuild):
        column = rebuild.rows.positions + object()
        rebuild.add_regressors("add it", {"new": column})

    monkeypatch.setattr(type(cause_named("level_shift")), "mend_model", mend_model)
    y = pd.Series(E + 5 * (ROWS > 240), MONTHS)
    if kind == "arch":
        fit = pytest.importorskip("arch").arch_model(y, vol="Constant").fit(disp="off")
    else:
        fit = sm.OLS(y, np.ones(300)).fit()
    assert smn.diagnose(fit, **OPTIONS).next_step.endswith("or give each part its own mean.")


@pytest.mark.parametrize(
    ("variance", "change"),
    [
        (lambda z: 0.4 + 1.2 * min(z[-1], 0) ** 2, {"o": 1}),
        (lambda z: 0.6 + 0.4 * z[-2] ** 2, {"p": 2}),
    ],
)
def test_a_garch_gets_the_term_that_its_residuals_lack(variance, change):
    z = [0.0, 0.0]
    for shock in noise(3000):
        z.append(shock * variance(z) ** 0.5)
    assert _richer_variance({"vol": "GARCH", "p": 1, "o": 0, "q": 1}, np.array(z))[1] == change


def test_a_formula_without_a_response_is_refitted_from_its_design():
    fit = smf.ols(FORMULA, X.assign(y=CURVED)).fit()
    fit.model.formula = "a + b + d"
    found = smn.diagnose(fit, **OPTIONS)
    assert "sm.OLS(" in found.next_step
    assert found.refit().params["a_squared"] == pytest.approx(1.5, abs=0.2)


@pytest.mark.parametrize("constant", [1, -1])
def test_the_constant_that_arch_adds_replaces_one_of_either_sign(constant):
    assert _constant_column(np.column_stack([X.a, np.full(300, constant)])) == 1
