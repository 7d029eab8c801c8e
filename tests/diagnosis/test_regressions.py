"""The causes that use a fit, and responses that have no repair."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import optimize, stats

import sm_normality as smn
from benchmarks.regression_cases import CLEAR, gaussian, mean, regressors
from sm_normality._diagnosis.regression.spread import _pooled, covariates_of
from sm_normality._diagnosis.regression.variables import Variable
from sm_normality.simulation import GARCH
from tests.diagnosis.advice import passes, repair
from tests.samples import OF_TIME, assert_uniform, noise, words_of

pytestmark = pytest.mark.filterwarnings(
    "ignore::sm_normality.NormalityWarning", "ignore:::statsmodels"
)
diagnose = partial(smn.diagnose, reps=39, rng=0, selection="one_pass")
X, E, ROWS = regressors(np.random.default_rng(1)), noise(300, 2), np.arange(300)
NEW = "heteroskedasticity", "transform", "nonlinearity"


def ols(y, formula="y ~ a + b + d", **columns):
    return smf.ols(formula, X.assign(y=y, **columns)).fit()


@pytest.mark.parametrize(("cause", "case"), [(c, i) for c in NEW for i in range(len(CLEAR[c]))])
@pytest.mark.slow
def test_a_clear_cause_is_named_and_its_repair_holds_its_size(cause, case):
    make = CLEAR[cause][case][1]
    found = [diagnose(make(np.random.default_rng([case, s])), reps=19, rng=s) for s in range(30)]
    assert np.mean([each.cause == cause for each in found if each.cause]) >= 0.85
    assert_uniform([each.causes.pvalue[cause] for each in found])


@pytest.mark.slow
def test_gaussian_fits_seldom_have_evidence_of_a_cause():
    found = [diagnose(gaussian(np.random.default_rng(seed)), reps=19) for seed in range(40)]
    assert np.mean([each.causes.evidence[list(NEW)].max() > 2 for each in found]) <= 0.1


@pytest.mark.parametrize(
    ("y", "cause", "words", "axis"),
    [
        (mean(X) + np.exp(0.7 * X.a) * E, NEW[0], "grows with 'a'", "a"),
        (mean(X) + E / X.b, NEW[0], "falls with 'b'", "b"),
        (mean(X) + (0.2 + X.a.abs()) * E, NEW[0], "the distance of 'a'", "a"),
        (mean(X) + np.exp(0.8 * mean(X)) * E, NEW[0], "the fitted value", "Fitted value"),
        (mean(X) + (1 + 4 * X.d) * E, NEW[0], "the groups of 'd'", "The groups of 'd'"),
        (np.exp(mean(X) + 0.5 * E), NEW[1], "the log of 'y'", "Fitted value"),
        (1 / (4.5 + mean(X) + 0.8 * E), NEW[1], "the reciprocal of 'y'", "Fitted value"),
        (mean(X) + 1.5 * X.a**2 + E, NEW[2], "add the square of 'a'", "a"),
    ],
)
def test_the_variable_at_fault_is_named_and_drawn(y, cause, words, axis):
    found = pickle.loads(pickle.dumps(smn.normality_test(ols(y), reps=39, rng=0))).diagnose()
    assert (found.cause, words in found.verdict) == (cause, True)
    figure = found.plot()
    assert figure.axes[0].get_xlabel() == axis
    assert figure.axes[0].lines[1].get_ydata() == pytest.approx(ols(y).resid.to_numpy())
    assert not OF_TIME.findall(str(found.summary()) + words_of(figure))


def test_the_power_and_its_evidence_are_those_of_the_profile_likelihood():
    y = (5 + mean(X) + 0.8 * E) ** 0.45

    def deviance(power):
        return -2 * (ols(stats.boxcox(y, power)).llf + (power - 1) * np.log(y).sum())

    best = optimize.minimize_scalar(deviance, bounds=(1, 3), method="bounded")
    row = diagnose(ols(y)).causes.loc["transform"]
    assert row["size"] == pytest.approx(best.x, abs=0.006)
    gain = (deviance(1) - best.fun) * 296 / 300
    assert row.evidence == pytest.approx(gain - np.log(300), abs=0.1)


def test_the_weights_are_those_of_greatest_likelihood():
    y, design = mean(X) + np.exp(0.7 * X.a) * E, sm.add_constant(X)
    best = optimize.minimize_scalar(lambda s: -sm.WLS(y, design, np.exp(s * X.a)).fit().llf)
    weights = diagnose(ols(y)).refit().model.weights
    assert np.polyfit(X.a, np.log(weights), 1)[0] == pytest.approx(best.x, abs=0.02)


def test_units_change_nothing():
    y = np.exp(mean(X) + 0.5 * E)
    first, second = diagnose(ols(y)), diagnose(ols(1e-40 * y, a=1e6 * X.a, b=1e-3 * X.b))
    assert second.causes.evidence.tolist() == pytest.approx(
        first.causes.evidence.tolist(), abs=0.5, nan_ok=True
    )


def test_real_regressions():
    engel = diagnose(smf.ols("foodexp ~ income", sm.datasets.engel.load().data).fit())
    assert (engel.cause, "grows with 'income'" in engel.verdict) == ("heteroskedasticity", True)
    firms = sm.datasets.grunfeld.load().data
    found, refit = repair(smf.ols("invest ~ value + capital + C(firm)", firms).fit())
    assert found.cause in NEW
    assert (refit.nobs, passes(refit)) == (220, True)


@pytest.mark.parametrize("by", ["a", "b"])
def test_rows_sorted_by_a_regressor_have_its_cause_and_no_break(by):
    frame = X.assign(y=mean(X) + np.where(X[by] > X[by].median(), 5, 1) * E).sort_values(by)
    found = diagnose(smf.ols("y ~ a + b + d", frame.reset_index()).fit())
    assert (found.cause, found.causes.index[0].split()[0]) == ("heteroskedasticity",) * 2
    assert repr(by) in found.verdict


@pytest.mark.parametrize(
    "errors", [GARCH(0.05, 0.35, 0.6).sample(300, rng=3)[0], E * (1 + 4 * (ROWS > 180))]
)
def test_a_pattern_along_undated_rows_is_no_date_or_garch(errors):
    found = diagnose(ols(mean(X) + errors))
    assert found.cause == "heavy_tails"
    assert found.causes.evidence[["variance_break", "volatility_clustering"]].isna().all()
    assert "arch" not in (found.verdict + found.next_step).lower()


def test_two_groups_of_unequal_variance():
    groups = np.where(ROWS % 2, "wide", "narrow")
    y = (ROWS % 2) + E * (1 + 3 * (ROWS % 2))
    found, refit = repair(y, {"groups": groups}, groups=groups)
    assert found.cause == "heteroskedasticity"
    assert "times as large for 'wide' as for 'narrow'" in found.verdict
    welch = stats.ttest_ind(y[1::2], y[::2], equal_var=False)
    assert refit.tvalues.iloc[1] == pytest.approx(welch.statistic, rel=0.01)


def test_effects_are_not_taken_for_unequal_spreads():
    groups = ROWS // 30
    y = mean(X) + 3 * noise(10)[groups] + E
    fit = smf.ols("y ~ a + b + d", X.assign(y=y)).fit(
        cov_type="cluster", cov_kwds={"groups": groups}
    )
    assert diagnose(fit).causes.evidence["heteroskedasticity"] < 0


@pytest.mark.parametrize("kind", ["mixed", "panel"])
def test_the_units_of_other_fits_are_groups(kind):
    firm = ROWS // 30
    frame = X.assign(y=mean(X) + E * (1 + firm) ** 1.5)
    panel = frame.set_axis(pd.MultiIndex.from_product([range(10), range(1990, 2020)]))
    model = smf.mixedlm("y ~ a", frame, groups=firm) if kind == "mixed" else smf.ols("y ~ a", panel)
    assert diagnose(model.fit()).cause == "heteroskedasticity"


COUNTS = np.random.default_rng(0).poisson(np.exp(mean(X)))


@pytest.mark.parametrize(
    ("y", "seen", "model"),
    [
        (np.exp(E) * (X.a > 0.5), "is zero in", "two-part"),
        (np.maximum(mean(X) + 2 * E, 0.5), "least value, 0.5,", "Tobit"),
        (np.minimum(mean(X) + 2 * E, 1.5), "greatest value, 1.5,", "Tobit"),
        (np.clip(np.round(4 + mean(X) + E), 1, 5), "takes only", "ordered"),
    ],
)
def test_a_limited_response_has_no_repair(y, seen, model):
    found = diagnose(ols(y))
    assert (seen in found.verdict, model in found.next_step) == (True, True)
    with pytest.raises(ValueError, match=model):
        found.refit()


@pytest.mark.parametrize(
    ("y", "seen", "model"),
    [
        (COUNTS, "as a count does", smf.poisson),
        (COUNTS * (E > 0.5), "is zero in", smf.negativebinomial),
        ((mean(X) + E > 2) * 1.0, "only two values", smf.logit),
    ],
)
def test_a_count_or_a_binary_response_gets_its_model(y, seen, model):
    found, refit = repair(ols(y))
    own = model("y ~ a + b + d", X.assign(y=y)).fit(disp=0, maxiter=500)
    assert (seen in found.verdict, refit.llf) == (True, pytest.approx(own.llf))


def test_whole_numbers_far_from_zero_are_no_count():
    found = diagnose(ols(np.round(40 * np.exp(mean(X) + 0.5 * E))))
    assert (found.cause, "a count" in found.verdict) == ("transform", False)
    assert "positive" not in found.next_step


def test_a_small_pile_is_mentioned_beside_the_repair():
    y = np.exp(mean(X) + 0.5 * E)
    found = diagnose(ols(np.minimum(y, y.quantile(0.97))))
    assert (found.cause, "as if censored" in found.verdict) == ("transform", True)
    assert found.refit().nobs == 300


@pytest.mark.parametrize(
    ("others", "model"),
    [
        (E, "a two-part model, of whether it is zero and then of its size"),
        (np.exp(E), "a two-part, Tobit or Tweedie model"),
        (np.ceil(900 * np.exp(E)), "a hurdle or zero-inflated model of counts"),
    ],
)
def test_the_model_for_mostly_zeros_suits_the_other_values(others, model):
    y = np.where(noise(300, 3) > 0.5, others, 0)
    assert diagnose(sm.OLS(y, sm.add_constant(X)).fit()).next_step.startswith(f"Use {model}")


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_picture_of_a_transform_has_the_lognormal_median_in_any_units(unit):
    fit = sm.OLS(unit * np.exp(0.8 * X.a + 0.3 * E), sm.add_constant(X.a)).fit()
    found = diagnose(fit)
    assert found.cause == "transform" and found.causes.loc["transform", "size"] == 0
    lines = {line.get_label(): line.get_ydata() for line in found.plot().axes[0].lines}
    logs = sm.OLS(np.log(fit.model.endog), fit.model.exog).fit()
    median = (np.exp(logs.fittedvalues) - fit.fittedvalues.to_numpy())[np.argsort(X.a.to_numpy())]
    # A line stops a fifth beyond the furthest point.
    expected = np.where(np.abs(median) < 1.2 * fit.resid.abs().max(), median, np.nan)
    np.testing.assert_allclose(lines["Median under the transform"], expected, rtol=1e-4)
    assert np.nanmax(np.abs(lines["95% of values"])) < 1.2 * fit.resid.abs().max()


def test_the_picture_of_a_transform_follows_a_mean_that_curves_too():
    x = np.exp(2 * X.a)
    found = diagnose(ols(x**0.9 * np.exp(0.5 * E), "y ~ x", x=x))
    assert (found.cause, found.second_cause) == ("transform", "nonlinearity")
    lines = {line.get_label(): line for line in found.plot().axes[0].lines}
    fitted, residual = lines["Median under the transform"].get_data()
    errors = np.log((fitted + residual) / np.sort(x) ** 0.9)
    assert np.nanmedian(np.abs(errors)) < 0.1


def test_a_variance_follows_the_log_of_a_variable_only_over_a_wide_range():
    def forms(low, high):
        return [each.form for each in covariates_of([Variable(np.linspace(low, high, 50))])]

    assert "log" not in forms(10, 19) and "log" in forms(0.1, 0.21)


def test_small_groups_share_a_variance_if_together_they_are_enough():
    codes = np.repeat([0, 1, 2, 3], [10, 8, 3, 3])
    assert sorted(np.bincount(_pooled(codes))) == [6, 8, 10]
    assert sorted(np.bincount(_pooled(codes[:-2]))) == [8, 14]
