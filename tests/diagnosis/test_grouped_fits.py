"""
Mixed models and panels are diagnosed in their own terms, and stay the kind of model they were.
"""

import pickle
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import sm_normality as smn
from benchmarks.model_cases import GROUPED, autoregression, with_response
from tests.diagnosis.advice import follow, repair

pytestmark = pytest.mark.filterwarnings("ignore")
diagnose = partial(smn.diagnose, reps=39, rng=0)
FAULTY = [case for case in GROUPED if case.cause and "Panel" not in case.description]


def data(name, groups=30):
    return with_response(np.random.default_rng(0), name, groups)


def mixed(frame, formula="y ~ time + x", **options):
    return smf.mixedlm(formula, frame, groups="unit", **options).fit()


def panel(name, kind="PanelOLS", terms="x + EntityEffects + TimeEffects", **options):
    model = getattr(pytest.importorskip("linearmodels"), kind)
    frame = data(name).assign(t=lambda d: d.time).set_index(["unit", "time"])
    return model.from_formula(f"y ~ 1 + {terms}", frame).fit(**options)


def refitted(fit):
    found = diagnose(fit)
    refit = found.refit()
    assert type(refit.model) is type(fit.model)
    pd.testing.assert_series_equal(follow(found.next_step, fit=fit).std_errors, refit.std_errors)
    return found, refit


@pytest.mark.parametrize("case", FAULTY, ids=lambda case: case.description)
def test_a_clear_fault_is_named_and_the_model_stays_mixed(case):
    found, refit = repair(case.make(np.random.default_rng(0))[0])
    assert (found.cause, found.second_cause) == (case.cause, None)
    assert case.words in found.verdict and len(found.verdict.split()) < 65
    assert isinstance(refit.model, sm.MixedLM) and refit.converged
    assert not re.search("groups=\\.|arch", found.verdict + found.next_step)
    if "`fit`" not in found.next_step:
        assert diagnose(refit).cause in (None, "unexplained")


@pytest.mark.parametrize("re_formula", ["1", "~time", "~0 + x"])
def test_the_search_has_statsmodels_restricted_likelihood(re_formula):
    fit = mixed(data("slope"), re_formula=re_formula, vc_formula={"m": "0 + C(machine)"})
    base = diagnose(fit)._inquiry.base
    best = fit.model.fit(method="powell")
    assert base.reml.sigma**2 == pytest.approx(best.scale, rel=5e-3)
    assert base.deviations_of(base.estimator()) == pytest.approx(best.bse_fe[1:], rel=0.03)


def test_the_evidence_and_the_standard_errors_are_those_of_the_refit():
    fit = mixed(data("slope"))
    found, refit = repair(fit)
    # Two parameters among 30 groups, and a choice among two slopes and the machines.
    penalty = 2 * np.log(30) + 2 * np.log(3)
    assert found.causes.evidence["random_effects"] == pytest.approx(
        2 * (refit.llf - fit.llf) - penalty, abs=0.1
    )
    factor = float(
        re.search(r"'x' is too small, by a factor of about ([\d.]+\d)", found.verdict)[1]
    )
    assert factor == pytest.approx(refit.bse["x"] / fit.bse["x"], rel=0.2)


def test_the_refit_is_that_of_lme4():
    """By lmer of lme4 2.0-6, with (1 + log(capital) | firm)."""
    firms = sm.datasets.grunfeld.load().data
    fit = smf.mixedlm(
        "np.log(invest) ~ np.log(value) + np.log(capital)", firms, groups="firm"
    ).fit()
    inquiry = diagnose(fit)._inquiry
    (slope,) = (each for each in inquiry.search.alone if each.cause.name == "random_effects")
    assert slope.trial.reml.sigma**2 == pytest.approx(0.069679295, rel=1e-3)
    assert inquiry.base.deviance - slope.trial.deviance == pytest.approx(
        2 * (-59.216384 - fit.llf), abs=0.02
    )


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"re_formula": "~time"}, "re_formula='~time + x'"),
        ({"re_formula": "~C(late)"}, "re_formula='~C(late) + x'"),
        ({"re_formula": "1", "vc_formula": {"m": "0 + C(machine)"}}, "{'m': '0 + C(machine)'}"),
        ({"re_formula": "1", "vc_formula": {"t": "0 + time"}}, "{'t': '0 + time'}"),
    ],
)
def test_its_random_effects_and_its_estimator_are_kept(options, kept):
    frame = data("slope").assign(late=lambda d: d.time > 3)
    fit = smf.mixedlm("y ~ time + x", frame, groups="unit", **options).fit(reml=False)
    step = diagnose(fit).next_step
    assert kept in step and "reml=False" in step and "groups='unit'" in step


def test_arrays_get_their_slope():
    frame = data("slope")
    fit = sm.MixedLM(
        frame.y.to_numpy(), sm.add_constant(frame[["time", "x"]].to_numpy()), frame.unit.to_numpy()
    ).fit()
    assert repair(fit)[1].llf == pytest.approx(mixed(frame, re_formula="~x").llf, abs=0.01)


def test_a_factor_that_the_formula_omits_is_found_but_not_for_its_own_means():
    assert "vc_formula={'machine'" in repair(mixed(data("factor")))[0].next_step
    frame = data("right").assign(y=lambda d: d.y + 3 * (d.machine == "b"))
    assert diagnose(mixed(frame)).causes.evidence["random_effects"] < 6


def test_labels_never_become_code():
    labels = {"a": "a]+exit()+[", "b": "`b`", "c": "c'", "d": "d"}
    frame = data("factor").assign(machine=lambda d: d.machine.map(labels))
    found = repair(mixed(frame, "y ~ time + x + machine"))[0]
    assert "exit" not in found.next_step


def test_an_odd_row_and_an_odd_group_have_the_users_labels():
    def named(name):
        frame = data(name).assign(unit=lambda d: "s" + d.unit.astype(str))
        return repair(mixed(frame))

    found, refit = named("odd row")
    assert "unit 's5' at time 3 is an outlier" in found.verdict
    assert (found.extremes.index.tolist(), refit.nobs) == ([("s5", 3)], 239)
    found, refit = named("odd group")
    assert "unit 's7' is an odd group" in found.verdict and "s7" not in refit.model.group_labels


@pytest.mark.parametrize("target", ["marginal", "within", "effects"])
@pytest.mark.parametrize("part", ["errors", "effects"])
def test_any_target_says_which_part_is_at_fault(target, part):
    found = diagnose(mixed(data(f"skewed {part}", 80)), target=target)
    assert f"the {part}" in found.verdict and found.cause == "skewness"
    assert {"Errors within groups", "Effects of the groups of 'unit'"} <= set(found.checks.index)


@pytest.mark.parametrize("name", ["slope", "serial", "spread by unit"])
def test_the_order_of_the_rows_changes_nothing(name):
    frame = data(name)
    first, second = (
        diagnose(mixed(each)) for each in (frame, frame.sample(frac=1, random_state=0))
    )
    assert first.next_step == second.next_step
    pd.testing.assert_series_equal(first.causes.evidence, second.causes.evidence)


def test_rows_without_a_time_get_no_serial_correlation():
    found = diagnose(mixed(data("serial").drop(columns="time"), "y ~ x"))
    assert found.cause != "serial_correlation" and "Neighbouring rows" in found.verdict


def test_what_mixedlm_cannot_fit_names_a_library():
    assert "R's nlme, with correlation=corAR1()" in diagnose(mixed(data("serial"))).next_step
    counts = data("right").assign(y=np.random.default_rng(0).poisson(0.8, 240))
    assert "Poisson or negative binomial" in diagnose(mixed(counts)).next_step


def test_a_stored_diagnosis_is_refitted_and_drawn():
    found = diagnose(mixed(data("factor")))
    stored = pickle.loads(pickle.dumps(found))
    pd.testing.assert_series_equal(stored.refit().params, found.refit().params)
    assert [ax.get_title()[:11] for ax in stored.plot().axes[1:]] == ["The errors:", "The effects"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("spread by unit", "heteroskedasticity"),
        ("serial", "serial_correlation"),
        ("slope", "random_effects"),
    ],
)
def test_a_panel_gets_clustered_errors_once(name, cause):
    found, refit = refitted(panel(name))
    assert found.cause == cause and "GARCH" not in found.next_step
    clustered = panel(name, cov_type="clustered", cluster_entity=True)
    pd.testing.assert_series_equal(refit.std_errors, clustered.std_errors)
    assert diagnose(refit).next_step.startswith("Keep your model and its clustered errors")


@pytest.mark.parametrize(
    "options",
    [
        {"cov_type": "clustered", "cluster_entity": True, "cluster_time": True},
        {"cov_type": "kernel", "bandwidth": 2},
        {"cov_type": "robust", "debiased": False},
    ],
)
def test_a_panel_keeps_its_formula_and_covariance(options):
    fit = panel("logs", **options)
    refit = refitted(fit)[1]
    assert refit.model.formula == "np.log(y) ~ 1 + x + EntityEffects + TimeEffects"
    logs = type(fit.model)(
        np.log(fit.model.dependent.dataframe),
        fit.model.exog,
        entity_effects=True,
        time_effects=True,
    )
    pd.testing.assert_series_equal(refit.std_errors, logs.fit(**options).std_errors)


def test_other_panels():
    assert refitted(panel("right", terms="x + EntityEffects"))[1].model.time_effects
    assert refitted(panel("odd group", "RandomEffects", "x + t"))[1].nobs == 232
    assert (
        "have effects that the model lacks"
        in refitted(panel("right", "PooledOLS", "x + t"))[0].verdict
    )


def test_smooth_errors_within_clusters_are_no_curve():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"unit": np.arange(1000) // 25})
    frame[["x", "y"]] = rng.standard_normal((2, 40, 25)).cumsum(axis=2).reshape(2, -1).T
    model = smf.ols("y ~ x + C(unit)", frame.assign(y=frame.y + 0.01 * frame.x**2))
    plain = diagnose(model.fit()).causes.evidence["nonlinearity"]
    clustered = diagnose(model.fit(cov_type="cluster", cov_kwds={"groups": frame.unit}))
    assert clustered.causes.evidence["nonlinearity"] < min(plain, 6)


def test_groups_of_four_rows_may_differ_in_spread():
    found = diagnose(mixed(data("spread by unit", 200).query("time < 4")))
    assert found.cause == "heteroskedasticity" and "groups of 'unit'" in found.verdict


def test_no_spread_follows_fitted_values_that_hardly_vary():
    errors = np.random.default_rng(0).normal(size=(30, 8))
    frame = data("logs").assign(y=(errors - errors.mean(axis=1, keepdims=True)).ravel())
    assert diagnose(mixed(frame.drop(columns="time"), "y ~ 1")).cause is None


def test_a_response_named_time_is_no_clock():
    frame = data("logs").drop(columns="time").rename(columns={"y": "time"})
    assert "autocorrelated" not in diagnose(mixed(frame, "time ~ x")).verdict


def test_a_transform_is_not_hidden_by_a_spread_for_each_group():
    firms = sm.datasets.grunfeld.load().data
    fit = smf.mixedlm("invest ~ value + capital", firms, groups="firm").fit()
    assert diagnose(fit).cause == "transform"


def test_a_panel_whose_effects_absorbed_a_regressor_is_refitted():
    frame = data("serial").assign(size=lambda d: d.unit % 3).set_index(["unit", "time"])
    model = pytest.importorskip("linearmodels").PanelOLS
    fit = model.from_formula("y ~ x + size + EntityEffects", frame, drop_absorbed=True).fit()
    assert list(diagnose(fit).refit().params.index) == ["x"]


def test_a_panels_own_clusters_stay_beside_its_units():
    frame = data("serial").set_index(["unit", "time"])
    regions = pd.Series(np.arange(len(frame)) % 5, frame.index)
    model = pytest.importorskip("linearmodels").PanelOLS.from_formula(
        "y ~ x + EntityEffects", frame
    )
    options = {"cov_type": "clustered", "clusters": regions, "group_debias": True}
    refit = diagnose(model.fit(**options)).refit()
    assert refit.std_errors.x == pytest.approx(
        model.fit(cluster_entity=True, **options).std_errors.x
    )


@pytest.mark.parametrize("seed", range(8))
def test_large_effects_of_a_right_model_are_no_fault(seed):
    """A search that stopped short of the fit's maximum would credit any change with the rest."""
    rng, frame = np.random.default_rng(seed), data("slope", groups=10)
    of_units, slopes = rng.standard_normal((2, 10))[:, frame.unit.factorize()[0]]
    of_cells = rng.standard_normal(len(frame))[frame.groupby(["unit", "machine"]).ngroup()]
    effects = 8 * (of_units + of_cells) + slopes * frame.time / 3
    frame["y"] = effects + rng.standard_normal(len(frame))
    found = diagnose(mixed(frame, re_formula="~time", vc_formula={"m": "0 + C(machine)"}))
    assert found.cause in (None, "unexplained")


@pytest.mark.parametrize("kind", ["RandomEffects", "PooledOLS"])
@pytest.mark.parametrize("terms", ["x", "np.exp(x / 9)"], ids=["formula", "arrays"])
def test_any_panel_gets_the_time_effects_that_it_lacks(kind, terms):
    frame, rng = data("right"), np.random.default_rng(1)
    frame["y"] += 2 * rng.standard_normal(8)[frame.time]
    model = getattr(pytest.importorskip("linearmodels"), kind)
    fit = model.from_formula(f"y ~ 1 + {terms}", frame.set_index(["unit", "time"])).fit()
    found, refit = refitted(fit)
    assert "share effects of 'time'" in found.verdict and len(refit.params) == 2 + 7
    assert "share effects" not in diagnose(refit).verdict


def test_a_gross_row_is_named_beside_the_spread_that_would_explain_it():
    frame = data("spread by unit")
    frame.loc[43, "y"] += 14
    verdict = diagnose(mixed(frame)).verdict
    assert "the spread differs" in verdict and "unit 5 at time 3" in verdict.lower()


def test_least_squares_get_no_weights_for_clusters_of_dependent_rows():
    rng, unit = np.random.default_rng(0), np.arange(900) // 30
    x, errors = autoregression(rng, 0.9, (2, 30, 30)).reshape(2, 900)
    y = x + np.exp(0.7 * rng.standard_normal(30))[unit] * errors
    frame = pd.DataFrame({"y": y, "x": x, "unit": unit})
    fit = smf.ols("y ~ x + C(unit)", frame).fit("pinv", "cluster", {"groups": frame.unit})
    found = diagnose(fit)
    assert found.cause == "heteroskedasticity"
    assert found.next_step.startswith("Keep your model and its cluster errors")


def test_a_fit_that_did_not_converge_is_not_endorsed():
    model = smf.mixedlm("y ~ time + x", data("slope"), groups="unit", re_formula="~x")
    unfinished = model.fit(method="bfgs", maxiter=1)
    assert not unfinished.converged and "did not converge" in diagnose(unfinished).verdict
    assert "did not converge" not in diagnose(model.fit()).verdict
