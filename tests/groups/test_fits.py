"""A fit's own clusters and random effects; by= on a fit; and analyses of variance."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.multivariate import multivariate_ols
from statsmodels.multivariate.manova import MANOVA
from statsmodels.stats.anova import AnovaRM

import sm_normality as smn
from sm_normality._results.single import evidence_of
from tests.samples import assert_tested, assert_uniform, noise

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")
run = partial(smn.normality_test, reps=39, rng=0)
ROWS = np.arange(360)
DATA = pd.DataFrame(
    {"firm": ROWS // 12, "shop": ROWS // 4, "year": ROWS % 12, "x": noise(360, 1)}, ROWS + 1000
).assign(w=np.exp(noise(360, 2)), kind=np.array(list("abc"))[ROWS % 3])
DATA["y"] = (
    (1 + noise(30, 3)[DATA.firm]) * DATA.x + 2 * noise(30, 4)[DATA.firm] + noise(90, 5)[DATA.shop]
) + noise(360, 6)
DATA = DATA.sample(frac=1, random_state=0)


def clustered(model, groups=DATA.firm):
    return model.fit(cov_type="cluster", cov_kwds={"groups": groups})


@pytest.mark.filterwarnings("ignore:Net of the effects")  # Rows that frequency weights repeat.
def test_a_fits_clusters_are_used_as_if_they_had_been_given():
    holes = DATA.assign(x=DATA.x.mask(DATA.year == 3))
    for model, groups in [
        (smf.ols("y ~ x", DATA), DATA.firm),
        (smf.ols("y ~ x", DATA), DATA[["firm", "year"]]),
        (smf.ols("y ~ x", holes), holes.dropna().firm),
        (smf.wls("y ~ x", DATA, weights=DATA.w * (DATA.year > 0)), DATA.firm),
        (smf.glm("y ~ x", DATA, var_weights=DATA.w), DATA.firm),
        (smf.glm("y ~ x", DATA, freq_weights=DATA.year % 2 + 1), DATA.firm),
    ]:
        for options in ({}, {"target": "within"}, {"method": "jb_mc"}, {"method": "ad_refit"}):
            found = run(clustered(model, groups), **options)
            given = run(model.fit(), groups=groups, **options)
            assert tuple(found) == pytest.approx(tuple(given))
            assert "each of the fit's own 30 clusters" in found.adjustments[0]
    later = smf.ols("y ~ x", DATA).fit().get_robustcov_results("cluster", groups=DATA.firm)
    assert "30 clusters" in run(later).adjustments[0]


def test_weights_scale_the_effects_only_if_the_data_say_so():
    effects, errors, roots = 2 * noise(30)[DATA.firm], noise(360, 8), np.sqrt(DATA.w)
    for y, is_scaled in [(effects + errors / roots, True), ((effects + errors) / roots, False)]:
        found = run(clustered(sm.WLS(y, sm.add_constant(DATA.x), DATA.w)))
        (factor,) = evidence_of(found).source.reference.process.factors
        assert (factor.loadings is not None) == is_scaled


@pytest.mark.parametrize("model", [smf.ols, partial(smf.wls, weights=DATA.w)])
def test_clusters_that_the_regressors_absorb_change_nothing(model):
    model = model("y ~ x + C(shop)", DATA)
    assert str(run(clustered(model)).summary()) == str(run(model.fit()).summary())
    assert tuple(run(clustered(model), target="within")) == tuple(run(model.fit()))
    (adjustment, *_) = run(clustered(model, DATA[["firm", "year"]])).adjustments
    assert "12 clusters of 'year'" in adjustment
    with pytest.raises(ValueError, match="already removed"):
        run(clustered(model), target="effects")


@pytest.mark.parametrize(
    "options",
    [{"method": "ad_table"}, {"method": "ad_asymptotic"}, {"adapt": False}, {"method": "mardia"}],
)
def test_a_null_that_ignores_the_clusters_still_runs_and_says_so(options):
    model = smf.ols("y ~ x", DATA)
    with pytest.warns(smn.DependenceWarning, match="clusters of 'firm' differ in level"):
        assert tuple(run(clustered(model), **options)) == tuple(run(model.fit(), **options))


def test_a_result_keeps_no_part_of_the_users_model():
    assert b"statsmodels" not in pickle.dumps(run(clustered(smf.ols("y ~ x", DATA))))


def test_a_mixed_model_gives_its_errors_and_each_kind_of_effect():
    options = {"re_formula": "~x", "vc_formula": {"shop": "0 + C(shop)"}}
    fit = smf.mixedlm("y ~ x", DATA, groups="firm", **options).fit()
    assert_tested(run(fit, target="within"), smf.ols("y ~ C(shop) + x:C(firm)", DATA).fit().resid)
    table = run(fit, target="effects")
    assert table.summary_frame().series.tolist() == ["firm", "x", "shop"]
    predicted = pd.DataFrame(fit.random_effects).T
    shops = predicted.drop(columns=["firm", "x"]).stack().dropna()
    for found, expected in zip(table, (predicted.firm, predicted.x, shops), strict=True):
        band = found.bands().set_index("date").observed
        if found.series == "shop":
            expected = expected.rename(lambda name: name.removeprefix("shop[")[:-1], level=1)
        assert found.nobs == len(expected) == len(band)
        assert np.corrcoef(band, expected[band.index.tolist()])[0, 1] > 0.995
    with pytest.raises(ValueError, match="Expected one result"):
        smn.qqplot(fit, target="effects", reps=19)


def test_the_effects_of_equal_groups_are_the_mixed_models_own():
    fit = sm.MixedLM(DATA.y.to_numpy(), sm.add_constant(DATA.x.to_numpy()), DATA.firm).fit()
    found = fit.test_normality(target="effects", reps=39, rng=0)
    assert_tested(found, [fit.random_effects[firm].iloc[0] for firm in DATA.firm.unique()], 1e-3)
    assert found.series == "y"


def test_estimating_equations_have_errors_and_effects_too():
    fit = smf.gee("y ~ x", "firm", DATA).fit()
    assert_tested(run(fit, target="within"), smf.ols("y ~ x + C(firm)", DATA).fit().resid)
    assert run(fit, target="effects").nobs == 30


def test_by_tests_a_fits_residuals_in_each_level():
    holes = DATA.assign(x=DATA.x.mask(DATA.year == 3), b=1.0 * (DATA.kind == "b"))
    fit = smf.ols("y ~ x + C(kind)", holes).fit()
    for by in ("kind", ["kind"], holes.kind.sort_values(), holes.kind.to_numpy()):
        table = fit.test_normality(by=by, reps=39, rng=0)
        assert table.summary_frame().series.tolist() == ["a", "b", "c"]
        assert_tested(table["a"], fit.resid[holes.kind == "a"])
    assert len(run(fit, by=["kind", holes.firm % 2])) == 6
    arrays = sm.OLS(holes.y, sm.add_constant(holes[["x", "b"]]), missing="drop").fit()
    assert_tested(run(arrays, by="b")[1.0], arrays.resid[holes.b == 1])
    mixed = smf.mixedlm("y ~ x", DATA, groups="firm").fit()
    assert run(mixed, by="kind", target="within").summary_frame().nobs.tolist() == [120] * 3
    assert "clusters" in run(clustered(smf.ols("y ~ x", DATA)), by="kind")["a"].adjustments[0]
    with pytest.raises(ValueError, match=r"by='sex' is neither a column.*'kind'"):
        run(fit, by="sex")
    with pytest.raises(TypeError, match="DataFrame"):
        run(fit, time="year")


def test_a_levels_replicates_have_the_covariance_of_its_residuals():
    x = np.c_[np.ones(24), noise((24, 9))]
    found = run(sm.OLS(noise(24, 1), x).fit(), "ad_refit", by=np.arange(24) // 12)[1]
    (step,) = evidence_of(found).source.reference.steps
    root = step.apply(np.eye(12))
    assert root @ root.T == pytest.approx((np.eye(24) - x @ np.linalg.pinv(x))[12:, 12:])


def measures(seed=0, interaction=0.0):
    index = pd.MultiIndex.from_product([range(20), list("ab"), list("uvw")], names=["id", "a", "b"])
    y = 3 * noise(20, [seed, 0]).repeat(6) + interaction * noise(40, [seed, 1]).repeat(3)
    return pd.DataFrame(
        {"y": y + np.tile(np.arange(6), 20) + noise(120, seed)}, index
    ).reset_index()


def test_repeated_measures_are_tested_net_of_subjects_and_cells():
    data = measures()
    model = AnovaRM(data, "y", "id", ["a", "b"])
    assert_tested(run(model), smf.ols("y ~ C(id) + a * b", data).fit().resid)
    assert len(model.test_normality(by="b", reps=39, rng=0)) == 3
    wide = data.pivot(index="id", columns=["a", "b"], values="y")
    assert run(model, "mardia_mc").statistic == pytest.approx(run(wide, "mardia_mc").statistic)
    means = AnovaRM(data, "y", "id", ["b"], aggregate_func="mean")
    assert_tested(run(means), smf.ols("y ~ C(id) + b", means.data).fit().resid)
    with pytest.raises(TypeError, match="Pass the AnovaRM object itself"):
        run(model.fit())


@pytest.mark.slow
@pytest.mark.parametrize("within", [["a"], ["a", "b"]])
def test_size_of_repeated_measures(within):
    models = (AnovaRM(measures(i, 2), "y", "id", within, aggregate_func="mean") for i in range(200))
    assert_uniform([run(model, reps=19, rng=i).pvalue for i, model in enumerate(models)])


def test_several_responses_are_tested_apart_or_jointly():
    data = DATA.assign(z=noise(360, 9) + DATA.x)
    residuals = pd.DataFrame({y: smf.ols(f"{y} ~ x + kind", data).fit().resid for y in "yz"})
    manova = MANOVA.from_formula("y + z ~ x + kind", data)
    fits = [manova]
    if hasattr(multivariate_ols, "MultivariateLS"):
        fits.append(multivariate_ols.MultivariateLS.from_formula("y + z ~ x + kind", data).fit())
    for fit in fits:
        assert_tested(fit.test_normality(reps=39, rng=0)["z"], residuals.z)
        for method in ("mardia", "mardia_refit"):
            assert run(fit, method).statistic == pytest.approx(run(residuals, "mardia").statistic)
        assert run(fit, "mardia", by="kind").summary_frame().nobs.tolist() == [120] * 3
    with pytest.raises(TypeError, match=r"keeps no data.*Pass the MANOVA object"):
        run(manova.mv_test())


def test_joint_replicates_go_through_a_design_that_matters():
    cells = np.eye(30).repeat(2, axis=0)
    assert "regressed" in run(MANOVA(noise((60, 2)), cells), "mardia").adjustments[0]
