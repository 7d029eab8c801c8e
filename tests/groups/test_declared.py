"""groups= on raw data: what is tested, against statsmodels, and its size and power."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import signal, stats

import sm_normality as smn
from benchmarks import groups as cases
from sm_normality._effects.model import EffectsModel
from sm_normality._effects.serial import _choose_lags
from sm_normality._effects.shape import matching_shape, reshape
from sm_normality._effects.variances import estimate
from sm_normality._inputs.grouping import factor_of
from sm_normality._inputs.timing import Timing
from sm_normality._nulls.grouped import POWER_BY_GROUPS
from sm_normality._results.single import evidence_of
from tests.samples import assert_tested, assert_uniform, noise, values_of

OPTIONS = {"reps": 39, "rng": 0}
TARGETS = cases.TARGETS
run = partial(smn.normality_test, **OPTIONS)


def rng(seed=0):
    return np.random.default_rng(seed)


def frame(seed=0):
    """30 unequal firms, some of one row, crossed with 9 regions."""
    firm = cases.labels(rng(seed), 30, equal=False)
    region, n = rng(seed + 1).integers(0, 9, len(firm)), len(firm)
    y = 5 + 1.5 * noise(30, seed + 2)[firm] + noise(9, seed + 3)[region] + noise(n, seed + 4)
    return pd.DataFrame({"y": y, "firm": [f"f{i:02}" for i in firm], "region": region})


DATA = frame()


def pvalues(make, count, targets=TARGETS):
    rows = []
    for seed in range(count):
        data, options = make(rng([1, seed]))
        options.update(reps=19, rng=seed)
        tables = (smn.battery(data, ["ad", "jb"], target=t, **options) for t in targets)
        rows.append([result.pvalue for table in tables for result in list(table)[-2:]])
    return pd.DataFrame(rows, columns=[f"{t} {s}" for t in targets for s in ("ad", "jb")])


def test_the_variances_and_the_effects_are_those_of_a_mixed_model():
    mixed = smf.mixedlm("y ~ 1", DATA, groups="firm").fit()
    found = run(DATA.y, groups=DATA.firm, target="effects")
    ratio = mixed.cov_re.iloc[0, 0] / mixed.scale
    assert evidence_of(found).source.reference.process.ratios ** 2 == pytest.approx([ratio], 2e-3)
    effects = pd.Series({name: effect.iloc[0] for name, effect in mixed.random_effects.items()})
    deviations = np.sqrt(mixed.scale * ratio**2 / (ratio + 1 / DATA.firm.value_counts()))
    band = found.bands().set_index("date").observed
    assert band.to_numpy() == pytest.approx((effects / deviations)[band.index], abs=2e-3)
    assert found.nobs == 30


@pytest.mark.parametrize("names", [["firm"], ["firm", "region"]])
def test_the_errors_are_the_residuals_with_a_dummy_for_each_group(names):
    dummies = smf.ols("y ~ " + " + ".join(f"C({name})" for name in names), DATA).fit()
    is_alone = DATA.groupby("firm").y.transform("size") == 1
    found = run(DATA, groups=names, value="y", target="within")
    assert values_of(found) == pytest.approx(dummies.resid[~is_alone].to_numpy(), abs=1e-6)
    assert f"{is_alone.sum()} row(s)" in found.notes[0]


def test_crossed_variances_are_those_of_a_mixed_model():
    components = {"firm": "0 + C(firm)", "region": "0 + C(region)"}
    mixed = smf.mixedlm("y ~ 1", DATA, groups=np.ones(len(DATA)), vc_formula=components).fit()
    process = evidence_of(run(DATA, groups=["firm", "region"])).source.reference.process
    assert process.ratios**2 == pytest.approx(mixed.vcomp / mixed.scale, rel=0.02)


def test_the_marginal_statistic_is_the_plain_one_and_the_summary_says_what_was_drawn():
    found = run(DATA.y, groups=DATA.firm)
    assert found.statistic == run(DATA.y).statistic
    assert "each of the 30 groups of 'firm'" in found.adjustments[0]
    assert found.null_hypothesis == "The groups' effects and the errors are normal."
    assert found.sieve.order == 0
    assert "Sieve order" not in str(found.summary())


def test_labels_can_be_given_in_any_form():
    expected, labels = tuple(run(DATA.y, groups=DATA.firm)), DATA.firm
    polars = pytest.importorskip("polars")
    for data, groups in [
        (DATA[["y", "firm"]], "firm"),
        (DATA[["y", "firm"]], ["firm"]),
        (DATA[["y", "firm"]], labels),
        (DATA.set_index("firm").y, "firm"),
        (DATA.y.to_numpy(), labels.tolist()),
        (DATA.y.to_numpy(), labels.set_axis(labels.index + 7)),
        (DATA.y.tolist(), labels.astype("category").array),
        (DATA.y, labels.sample(frac=1, random_state=0)),
        (DATA.y, pd.concat([labels, pd.Series({-1: "other"})])),
        (DATA.y, [(name, 1) for name in labels]),
        (DATA.y, labels.to_numpy()[:, None]),
        (DATA.y, polars.Series(labels.tolist())),
        (polars.DataFrame({"y": DATA.y.to_numpy(), "firm": labels.tolist()}), "firm"),
    ]:
        assert tuple(run(data, groups=groups)) == expected
    assert tuple(DATA.y.normality.test(groups=labels, **OPTIONS)) == expected
    assert tuple(smn.AndersonDarling(DATA.y).fit(groups=labels, **OPTIONS)) == expected
    both = tuple(run(DATA, groups=["firm", "region"]))
    pair = DATA[["firm", "region"]]
    for groups in (pair, pair.to_numpy(), (labels, DATA.region.to_numpy())):
        assert tuple(run(DATA.y, groups=groups)) == both


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("null", ["sieve", "mc"])
def test_each_target_is_invariant_repeatable_stored_and_drawn(target, null):
    test, before = partial(run, groups=DATA.firm, target=target, null=null), DATA.copy()
    found = test(DATA.y, "ad")
    pd.testing.assert_frame_equal(DATA, before)
    for changed in (DATA.y * 1e-200, DATA.y * 3e5 + 1e9):
        assert tuple(test(changed, "ad")) == pytest.approx(tuple(found), rel=1e-3)
    assert test(DATA.y.sample(frac=1, random_state=1), "ad").statistic == pytest.approx(
        found.statistic, rel=1e-3
    )
    again = test(DATA.y, "ad", n_jobs=2, reps=199)
    assert np.array_equal(again.null_distribution, test(DATA.y, "ad", reps=199).null_distribution)
    opened = pickle.loads(pickle.dumps(found))
    assert str(opened.summary()) == str(found.summary())
    pd.testing.assert_frame_equal(opened.bands(), found.bands())
    assert (len(found.bands()), found.bands().attrs["null"]) == (found.nobs, "group effects")
    assert len(opened.plot().axes) == 5


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize("target", [*TARGETS, "innovations"])
def test_every_statistic_runs(target):
    data, options = cases.shaped(rng())
    table = smn.battery(data, smn.available_methods().index, target=target, **options, **OPTIONS)
    assert table.summary_frame().pvalue.notna().all()


@pytest.mark.filterwarnings("ignore:1 of 3 series")
def test_a_table_tests_each_column_level_and_kind_of_effect():
    wide = DATA.assign(z=frame(7).y, flat=1.0, half=np.arange(len(DATA)) % 2)
    wide.loc[::9, "z"] = np.nan
    table = run(wide.drop(columns=["region", "half"]), groups="firm", errors="note")
    assert table.summary_frame().series.tolist() == ["y", "z", "flat"]
    assert tuple(table["z"]) == tuple(run(wide.z.dropna(), groups=wide.firm))
    halves = run(wide, by="half", value="y", groups="firm", target="within")
    assert tuple(halves[1]) == tuple(run(wide.y[1::2], groups=wide.firm, target="within"))
    kinds = run(DATA, groups=["firm", "region"], target="effects").summary_frame()
    assert (kinds.series.tolist(), kinds.nobs.tolist()) == (["firm", "region"], [30, 9])
    many = run(wide, groups=["firm", "region"], value=["y", "z"], target="effects")
    assert tuple(many[("y", "region")]) == (kinds.statistic[1], kinds.pvalue[1])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"groups": DATA.firm.to_numpy()[1:]}, ValueError, "labels, and the data have"),
        ({"groups": DATA.firm.mask(DATA.index < 3)}, ValueError, "3 row.*label is missing"),
        ({"groups": DATA.firm[4:]}, ValueError, "4 row.*label is missing"),
        ({"groups": DATA.firm.rename(lambda i: -1 - i)}, ValueError, "nothing in common"),
        ({"groups": DATA.firm.rename(lambda i: i // 2)}, ValueError, "repeated entries"),
        ({"groups": "firm"}, ValueError, "neither a column nor an index level"),
        ({"groups": []}, ValueError, "empty"),
        ({"groups": {"a": 1}}, TypeError, "not a dict"),
        ({"groups": [[1, 2]] * len(DATA)}, TypeError, "no labels"),
        ({"target": "within"}, ValueError, "has no groups"),
        ({"groups": [1] * len(DATA), "target": "effects"}, ValueError, "a single effect"),
        ({"groups": DATA.index, "target": "within"}, ValueError, "cannot be told from errors"),
        ({"groups": DATA.index, "target": "effects"}, ValueError, "cannot be told from errors"),
        ({"groups": DATA.region % 5, "target": "effects"}, ValueError, "only 5 groups.*at least 8"),
        ({"groups": DATA.firm, "method": "ad_table"}, ValueError, "ad_sieve"),
        ({"groups": DATA.firm, "method": "ad_asymptotic"}, ValueError, "ad_sieve"),
        ({"groups": DATA.firm, "method": "ad_refit"}, ValueError, "ad_sieve"),
        ({"groups": DATA.firm, "method": "mardia"}, ValueError, "joint"),
        ({"groups": DATA.firm, "method": "ad_mc", "dist": "t"}, ValueError, "Omit dist"),
    ],
)
def test_bad_groups_are_refused_with_their_cause(options, error, message):
    with pytest.raises(error, match=message):
        run(DATA.y, **options)


def test_windows_have_no_groups():
    with pytest.raises(ValueError, match="no groups"):
        smn.rolling_normality(DATA.y, 50, method="ad_mc", target="within")


@pytest.mark.parametrize(("labels", "why"), [([1] * len(DATA), "All rows"), (DATA.index, "alone")])
def test_one_group_or_groups_of_one_give_the_plain_test_and_a_note(labels, why):
    found = run(DATA.y, groups=labels)
    assert tuple(found) == tuple(run(DATA.y))
    assert why in found.notes[0]


def test_a_label_may_be_missing_where_the_value_is():
    y, labels = DATA.y.mask(DATA.index == 9), DATA.firm.mask(DATA.index == 9)
    assert run(y, groups=labels).nobs == len(DATA) - 1


def test_values_less_their_groups_means_have_replicates_that_are_too():
    found = run(DATA.y - DATA.groupby("region").y.transform("mean"), groups=DATA.region)
    assert "already removed" in found.notes[0]
    assert "regressed" in found.adjustments[0]


def test_a_value_for_each_group_has_effects_and_no_errors():
    y = pd.Series(noise(30), sorted(set(DATA.firm)))
    assert_tested(
        run(y[DATA.firm], groups=DATA.firm.to_numpy(), target="effects"),
        y[DATA.firm.unique()],
        1e-4,
    )
    with pytest.raises(ValueError, match="does not vary within"):
        run(y[DATA.firm], groups=DATA.firm.to_numpy(), target="within")


def test_few_groups_and_faint_effects_say_how_little_they_show():
    (note,) = run(DATA.y, groups=DATA.region, target="effects").notes
    assert "only 9 groups of 'region', this test can show little" in note
    (note,) = run(noise(400), groups=np.arange(400) % 50, target="effects").notes
    assert "of a typical predicted effect" in note
    y, options = cases.one_factor(rng(), 8, True, 3)
    assert 'target="within" has far more power' in run(y, **options).notes[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize("count", [n for n in POWER_BY_GROUPS if n >= 8])
def test_the_power_that_is_quoted_is_anderson_darlings(count):
    table = smn.normality_test(rng().exponential(size=(count, 1000)), "ad_mc", rng=0, adapt=False)
    found = (table.summary_frame().pvalue <= 0.05).mean()
    assert found == pytest.approx(POWER_BY_GROUPS[count], abs=0.05)


@pytest.mark.parametrize("length", [6, 50])
def test_autocorrelated_errors_are_found_without_the_bias_of_demeaning(length):
    y, options = cases.persistent(rng(), 3000 // length, length)
    found = run(y, **options)
    assert found.sieve.params.sum() == pytest.approx(0.8, abs=0.06)
    assert "autocorrelated" in found.adjustments[1]
    with pytest.warns(smn.DependenceWarning, match="takes them for independent"):
        run(y, "ad_mc", **options)
    dates = np.tile(pd.date_range("2020", periods=length), len(y) // length)
    long = pd.DataFrame({"y": y, "firm": options["groups"]}, dates).sample(frac=1, random_state=0)
    for data in (long, long.set_index("firm", append=True)):
        assert run(data, groups="firm").sieve.params == pytest.approx(found.sieve.params, abs=0.03)


def test_rows_sorted_within_their_groups_are_not_taken_for_autocorrelated():
    for order in (["firm", "y"], ["y"]):
        assert run(DATA.sort_values(order), groups="firm", value="y").sieve.order == 0


def test_the_effects_and_the_errors_are_told_apart():
    effects = pvalues(partial(cases.shaped, effects=cases.exponential), 25, TARGETS[1:])
    errors = pvalues(partial(cases.shaped, errors=cases.exponential, deviation=0), 25, TARGETS[1:])
    rejected = [(found <= 0.05).mean() for found in (effects, errors)]
    assert rejected[0]["effects ad"] > 0.6 > 0.25 > rejected[0]["within ad"]
    assert rejected[1]["within ad"] == 1
    assert rejected[1]["effects ad"] < 0.25


def test_an_outer_factor_is_not_blamed_for_the_shape_of_an_inner_one():
    data, options = cases.skewed_inner(rng())
    _, outer = run(data, target="effects", **options)
    assert "effects of the groups of 'factor 1' are not normal" in " ".join(outer.adjustments)
    assert (pvalues(cases.skewed_inner, 25, ["effects"]) <= 0.05).mean().max() < 0.25


def test_a_weighted_response_is_rounded_on_its_own_grid():
    fit, _ = cases.rounded(rng(), as_fit=True, weighted=True)
    process, (rounding, _) = (
        getattr(evidence_of(run(fit)).source.reference, name) for name in ("process", "steps")
    )
    residuals = rounding.apply(process.sampler()(rng(), 3)) / np.sqrt(fit.model.weights)
    response = fit.fittedvalues + residuals * rounding.step
    assert response == pytest.approx(np.round(response), abs=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize(
    "make",
    [
        partial(cases.one_factor, count=8, equal=True, deviation=3),
        partial(cases.one_factor, count=20, equal=False, deviation=1),
        partial(cases.persistent, count=8, length=30),
        cases.rounded,
        partial(cases.clustered_ols, weighted=True),
    ],
)
def test_size(make):
    assert_uniform(pvalues(make, 150))


def test_a_regression_takes_groups_by_name_or_by_label():
    data = DATA.assign(x=noise(len(DATA), 9))
    data.loc[[3, 50], "x"] = np.nan
    fit = smf.ols("y ~ x", data).fit()
    found = run(fit, groups="firm", target="within")
    is_alone = data.dropna().groupby("firm").y.transform("size") == 1
    assert_tested(found, smf.ols("y ~ x + C(firm)", data).fit().resid[~is_alone])
    arrays = sm.OLS(data.y.to_numpy(), sm.add_constant(data.x.to_numpy()), missing="drop").fit()
    for model in (fit, arrays):
        for labels in (data.firm, data.firm.to_numpy(), data.dropna().firm.to_numpy()):
            assert tuple(run(model, groups=labels, target="within")) == pytest.approx(tuple(found))


def test_a_shape_gives_each_normal_score_the_quantile_at_its_level():
    law, normal = stats.gamma(4), np.linspace(-2, 2, 9)
    sample = law.ppf((np.arange(2000) + 0.5) / 2000)
    shape = matching_shape(sample, rng().standard_normal((10, 2000)), lambda errors: errors)
    expected = (law.ppf(stats.norm.cdf(normal)) - law.mean()) / law.std()
    np.testing.assert_allclose(reshape(normal, shape), expected, atol=0.1)


def test_the_errors_of_a_regression_without_a_constant_are_those_with_dummies():
    groups, x = np.arange(200) // 10, 1 + noise(200, 1)
    y = 3 + x + noise(20, 2)[groups] + noise(200, 3)
    fit = sm.OLS(y, x).fit()
    dummies = sm.OLS(y, np.c_[x, np.eye(20)[groups]]).fit()
    assert_tested(run(fit, groups=groups, target="within"), dummies.resid, 1e-4)
    mixed = sm.MixedLM(y, x[:, None], groups).fit()
    effects = np.ravel(list(mixed.random_effects.values()))
    tested = values_of(run(fit, groups=groups, target="effects"))
    np.testing.assert_allclose(tested / effects, np.mean(tested / effects), rtol=0.01)


def test_a_season_too_long_for_two_cycles_gives_independent_errors_no_lags():
    groups = np.arange(120) // 6
    y = noise(20, 1)[groups] + noise(120, 2)
    assert run(y, groups=groups, season=100).adjustments == run(y, groups=groups).adjustments


def test_a_season_whose_lag_always_falls_in_a_gap_gets_no_lag():
    timing = Timing(np.flatnonzero(np.arange(240) % 8 < 4), np.zeros(1, int))
    path, factors = timing.spread(noise(120)), (factor_of(np.arange(120) // 30),)
    assert _choose_lags(path, timing, factors, (4,), smn.ARSieve()) == (1,)


def test_absorbed_dummies_give_the_variances_of_the_same_dummies_as_regressors():
    groups, fixed = np.arange(120) // 6, np.arange(120) % 15
    y, factors = noise(20, 1)[groups] + noise(15, 2)[fixed] + noise(120, 3), (factor_of(groups),)
    absorbed = estimate(EffectsModel(factors, np.ones(1), np.empty((120, 0)), fixed), y)
    mixed = sm.MixedLM(y, np.eye(15)[fixed], groups).fit()
    assert absorbed.sigma**2 == pytest.approx(mixed.scale, rel=1e-3)


def test_the_reliability_of_a_predicted_effect_does_not_depend_on_its_units():
    """In groups of m rows, with the ratio of variances r, it is m r / (1 + m r)."""
    factor = replace(factor_of(np.arange(60) // 6), root=np.array([[4.0]]))
    model = EffectsModel((factor,), np.array([0.125]), np.empty((60, 0)))
    np.testing.assert_allclose(model.prediction(0)[1], 6 * 0.25 / (1 + 6 * 0.25))


def test_a_shape_is_read_at_the_nearest_of_its_scores():
    normal, scores = np.linspace(-4, 4, 77), np.linspace(-5, 5, 2001)
    assert np.abs(reshape(normal, scores) - normal).max() <= 0.005 / 2 + 1e-12


def test_the_units_of_weights_change_no_test_of_groups():
    groups, weights = np.arange(200) // 10, np.exp(noise(200, 1))
    y = 2 * noise(20, 2)[groups] + noise(200, 3) / weights**0.5
    fits = (sm.WLS(y, np.ones(200), unit * weights).fit() for unit in (1, 1e-9, 1e9))
    usual, *others = (run(fit, groups=groups, target="effects").statistic for fit in fits)
    assert others == pytest.approx([usual, usual], rel=1e-3)


def test_a_season_among_the_errors_of_groups_is_found_without_a_calendar():
    rng, groups = np.random.default_rng(0), np.arange(1200) // 200
    errors = signal.lfilter([1], np.r_[1, np.zeros(6), -0.7], rng.normal(size=1200))
    assert 7 in run(rng.normal(size=6)[groups] + errors, groups=groups).sieve.lags
