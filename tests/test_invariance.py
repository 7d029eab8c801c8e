"""
What must not change an answer, for every entry point.

A new function joins one of the lists below, and a test fails until it has. Replicates have a stream
of their own for each sample, so where rows move, p-values agree only to simulation error.
"""

import inspect
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

import sm_normality as smn
from tests.samples import noise

SEEDED = {"reps": 39, "rng": 0}
SEEDS = st.integers(1, 10_000)
FEW = settings(max_examples=2, phases=[Phase.generate])
pytestmark = pytest.mark.filterwarnings(
    "ignore::sm_normality.NormalityWarning", "ignore::statsmodels.tools.sm_exceptions.ModelWarning"
)
# Each takes a frame of two columns.
OF_VALUES = {
    "normality_test": lambda data: smn.normality_test(data.iloc[:, 0], **SEEDED),
    "battery": lambda data: smn.battery(data.iloc[:, 0], ["ad", "jb"], **SEEDED)["jb_sieve"],
    "joint_normality_test": partial(smn.joint_normality_test, **SEEDED),
    "diagnose": lambda data: smn.diagnose(data.iloc[:, 0], **SEEDED),
}
OF_FITS = {
    "normality_test": partial(smn.normality_test, **SEEDED),
    "calibration_test": partial(smn.calibration_test, **SEEDED),
    "diagnose": partial(smn.diagnose, **SEEDED),
}
of_values = pytest.mark.parametrize("run", OF_VALUES.values(), ids=OF_VALUES)
of_fits = pytest.mark.parametrize("run", OF_FITS.values(), ids=OF_FITS)


# Each gives the values that are tested, and has a test of its own below.
OF_SCORES = {
    "as_tested": smn.as_tested,
    "quantile_residuals": partial(smn.quantile_residuals, rng=0),
}
# Its figures are not random, and have a test of their own below.
OF_BOUNDS = {"equivalence_test"}
# These draw or repeat the tests above, or test nothing.
NO_ANSWER = {"plot_normality", "plot_rolling", "ppplot", "qqplot", "rolling_normality"}
NO_ANSWER |= {"available_methods", "install", "uninstall", "local_whittle", "to_normal_scores"}


def test_every_function_of_the_package_is_here():
    functions = {name for name in smn.__all__ if inspect.isfunction(getattr(smn, name))}
    assert functions == {*OF_VALUES, *OF_FITS, *OF_SCORES, *OF_BOUNDS, *NO_ANSWER}


def answer(found):
    """The figures of a result; and the kinds of its doubts, and the cause of a diagnosis."""
    results = getattr(found, "results", found)
    figures = {"nobs": results.nobs, "statistic": results.statistic, "pvalue": results.pvalue}
    doubts = [note.kind.name for note in results._evidence.notes if note.kind.category]
    return figures | {"words": (doubts, getattr(found, "cause", None))}


def assert_same(found, expected, rel=1e-6):
    found, expected = answer(found), answer(expected)
    assert found.pop("words") == expected.pop("words")
    assert found == pytest.approx(expected, rel=rel)


def assert_same_finding(found, expected):
    """Of rows that have moved, and so have other replicates and may have a note on their order."""
    if not isinstance(found, smn.CalibrationResults):  # Its statistic is a rank among replicates.
        assert answer(found)["statistic"] == pytest.approx(answer(expected)["statistic"])
    assert getattr(found, "cause", None) == getattr(expected, "cause", None)
    found, expected = answer(found), answer(expected)
    assert found["nobs"] == expected["nobs"]
    assert found["pvalue"] == expected["pvalue"] == 1 / 40


def table(seed, nobs=240):
    """Skewed errors, and a rounded response."""
    rng = np.random.default_rng(seed)
    g, x = rng.integers(4, size=nobs), rng.normal(size=nobs)
    y = np.round(g + x / 2 + rng.gamma(1.5, 2, nobs) - 5)
    return pd.DataFrame({"y": y, "x": x, "g": g, "h": rng.integers(3, size=nobs)})


# The order of undated rows.

ORDERS = [["y"], ["x"], ["g"], ["g", "y"], ["h", "y"], ["g", "h", "y"]]


@of_values
@pytest.mark.parametrize("keys", [["y"], ["h"], ["h", "y"]], ids=str)
@FEW
@given(SEEDS, st.booleans())
def test_the_order_of_values(run, keys, seed, ascending):
    data = table(seed, 400)
    moved = data.sort_values(keys, ascending=ascending, kind="stable", ignore_index=True)
    found, expected = run(moved[["y", "x"]]), run(data[["y", "x"]])
    assert_same_finding(found, expected)


@of_fits
@pytest.mark.parametrize("keys", ORDERS, ids=str)
@FEW
@given(SEEDS, st.booleans(), st.sampled_from(["y ~ C(g)", "y ~ x + C(g) + C(h)"]))
def test_the_order_of_a_regressions_rows(run, keys, seed, ascending, formula):
    data = table(seed)
    moved = data.sort_values(keys, ascending=ascending, kind="stable")
    assert_same_finding(run(smf.ols(formula, moved).fit()), run(smf.ols(formula, data).fit()))


@pytest.mark.parametrize("name", ["normality_test", "calibration_test"])
@pytest.mark.parametrize("keys", [["y"], ["x"], ["g", "y"]], ids=str)
@FEW
@given(SEEDS)
def test_the_order_of_a_true_models_rows(name, keys, seed):
    data = table(seed).assign(y=lambda frame: frame.g + frame.x + noise(240, seed + 1))
    found, expected = (
        OF_FITS[name](smf.ols("y ~ x + C(g)", each).fit(), reps=999).pvalue
        for each in (data.sort_values(keys), data)
    )
    # Four standard errors of the difference.
    assert found == pytest.approx(expected, abs=4 * np.sqrt(2 * 0.25 / 999))


@pytest.mark.parametrize("scores", OF_SCORES.values(), ids=OF_SCORES)
@FEW
@given(SEEDS, st.sampled_from(ORDERS), st.sampled_from(["C(g)", "C(g, Sum)", "0 + C(g)"]))
def test_the_values_that_are_tested_in_any_order_and_coding(scores, seed, keys, term):
    data = table(seed)
    found = scores(smf.ols(f"y ~ x + {term}", data.sort_values(keys)).fit())
    expected = scores(smf.ols("y ~ x + C(g)", data).fit())
    assert found.to_dict() == pytest.approx(expected.to_dict())


@FEW
@given(SEEDS, st.floats(1e-6, 1e6), st.sampled_from([-1, 1]))
def test_a_bound_in_any_units_and_any_order_of_groups(seed, scale, sign):
    data = table(seed, 400).assign(h=np.arange(400) % 20)
    for column in "xy":
        expected = smn.equivalence_test(data[column], groups=data.h)
        moved = data.sample(frac=1, random_state=seed)
        found = smn.equivalence_test(scale * (sign * moved[column] + 7), groups=moved.h)
        assert (found.distance, found.upper, found.pvalue) == pytest.approx(
            (expected.distance, expected.upper, expected.pvalue), rel=1e-6
        )


@pytest.mark.parametrize("by_count", [False, True])
@FEW
@given(SEEDS)
def test_a_frequency_table_or_its_rows(by_count, seed):
    data = table(seed, 400)[["g", "y"]]
    cells = data.value_counts(sort=by_count).rename("n").reset_index()
    found, expected = (
        smn.normality_test(model.fit(), **SEEDED)
        for model in (smf.glm("y ~ C(g)", cells, freq_weights=cells.n), smf.glm("y ~ C(g)", data))
    )
    assert_same(found, expected)
    assert (found.notes, found.adjustments) == (expected.notes, expected.adjustments)


@pytest.mark.parametrize("groups", [20, 40])
@FEW
@given(SEEDS)
def test_ties_that_a_sort_has_gathered_are_not_held(groups, seed):
    data = table(seed).assign(h=np.arange(240) % groups).sort_values(["h", "y"])
    found = smn.normality_test(smf.ols("y ~ C(g)", data).fit(), **SEEDED)
    assert found.reject() and "held" not in " ".join(found.notes + found.adjustments)


@pytest.mark.parametrize("keys", [["y"], ["error"], ["mean"], ["g", "y"]], ids=str)
@pytest.mark.parametrize("method", ["hermite", "berkowitz"])
@FEW
@given(SEEDS)
def test_the_order_of_undated_forecasts(keys, method, seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"mean": 2 * rng.normal(size=300), "error": rng.normal(0.5, 1, 300)})
    data = data.assign(y=data["mean"] + data.error, g=np.arange(300) % 3)
    found, expected = (
        smn.calibration_test(each.y, stats.norm(each["mean"]), method=method, **SEEDED)
        for each in (data.sort_values(keys), data)
    )
    assert found.pvalue == pytest.approx(expected.pvalue, abs=1e-6) and found.reject()
    assert found.scores.to_dict() == pytest.approx(expected.scores.to_dict())
    assert "autocorrelated" not in found.verdict


GROUPED = {
    "mixed": lambda data: smf.mixedlm("y ~ x", data, groups="unit").fit(),
    "slopes": lambda data: smf.mixedlm("y ~ x", data, groups="unit", re_formula="~x").fit(),
    "gee": lambda data: smf.gee(
        "y ~ x", "unit", data, cov_struct=sm.cov_struct.Exchangeable()
    ).fit(),
    "clusters": lambda data: smf.ols("y ~ x", data).fit(
        cov_type="cluster", cov_kwds={"groups": data["unit"]}
    ),
}


@pytest.mark.parametrize("model", GROUPED)
@pytest.mark.parametrize("keys", [["x"], ["y"], ["unit", "y"]], ids=str)
def test_the_order_of_rows_in_groups(model, keys):
    rng, data = np.random.default_rng(0), table(0).assign(unit=np.arange(240) % 20)
    data["y"] += rng.normal(size=20)[data.unit] + rng.normal(size=20)[data.unit] * data.x
    found, expected = (
        smn.normality_test(GROUPED[model](each), **SEEDED)
        for each in (data.sort_values(keys, ignore_index=True), data)
    )
    assert_same(found, expected, rel=1e-3)


def test_a_measurement_is_no_year_and_a_year_is():
    rng = np.random.default_rng(0)
    wage, near = rng.normal(size=20), rng.choice(np.arange(1700, 2100), 20, replace=False)
    for name in ("hours", "reaction_time", "days"):
        assert not smn.normality_test(pd.DataFrame({name: near, "wage": wage}), **SEEDED)[
            "wage"
        ].notes
    for name, years in (("year", near), ("time", rng.permutation(20) + 1990)):
        found = smn.normality_test(pd.DataFrame({name: years, "wage": wage}), **SEEDED)
        assert "out of order" in found["wage"].notes[0]


# Units.

SCALES = st.sampled_from([12, 0.1, 1e-6, 1e7, 1 / 3])


@of_values
@FEW
@given(SEEDS, SCALES, st.sampled_from(["f4", "f8"]))
def test_the_units_of_values(run, seed, scale, dtype):
    data = pd.DataFrame(np.random.default_rng(seed).normal(0, 2, (150, 2))).round({0: 0})
    assert_same(run((scale * (data + 20)).astype(dtype)), run(data + 20), rel=1e-4)


@of_fits
@FEW
@given(SEEDS, SCALES, SCALES)
def test_the_units_of_a_regression(run, seed, of_y, of_x):
    data = table(seed)
    scaled = data.assign(y=of_y * data.y, x=of_x * data.x)
    assert_same(run(smf.ols("y ~ x", scaled).fit()), run(smf.ols("y ~ x", data).fit()))


LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
TRANSFORMS = {
    "dozens": lambda y: 12 * y,
    "tenths": lambda y: y / 10,
    "shifted": lambda y: y + 0.5,
    "logs": lambda y: np.log(y + 20),
    "squares": lambda y: (y + 20) ** 2,
}


@pytest.mark.parametrize("transform", TRANSFORMS.values(), ids=TRANSFORMS)
@pytest.mark.parametrize("is_count", [False, True])
@FEW
@given(SEEDS, st.sampled_from([("f8", "f8"), ("f8", "f4"), ("f4", "f8")]))
def test_a_monotone_transform_of_a_forecast_and_its_outcomes(transform, is_count, seed, dtypes):
    rng = np.random.default_rng(seed)
    mean = rng.uniform(0.02, 6, (200, 1))
    law = stats.poisson(mean) if is_count else stats.norm(mean)
    y, draws = law.rvs((200, 1), random_state=rng)[:, 0], law.rvs((200, 30), random_state=rng)
    for forecast, levels in ((draws, None), (law.ppf(LEVELS), LEVELS)):
        moved = transform(y).astype(dtypes[0]), transform(forecast).astype(dtypes[1])
        found, expected = (
            smn.calibration_test(*each, levels=levels, **SEEDED) for each in (moved, (y, forecast))
        )
        assert_same(found, expected)


@FEW
@given(SEEDS, SCALES)
def test_the_units_of_windows(seed, scale):
    y = noise(200, seed)
    found, expected = (
        smn.rolling_normality(each, 100, step=50)[0] for each in (scale * (y + 20), y)
    )
    assert len(found) == 3 and found.tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize("offset", [0.5, 0.25, 0.1])
@FEW
@given(SEEDS, st.integers(2, 10))
def test_a_few_values_off_a_grid(offset, seed, count):
    y = np.round(np.random.default_rng(seed).normal(50, 1.5, 400))
    expected = smn.normality_test(y, **SEEDED).adjustments
    y[:count] += offset
    (found,) = smn.normality_test(y, **SEEDED).adjustments
    assert "uneven" not in found and found[:30] == expected[0][:30]


# Names and codings.


def unequal_groups(seed):
    rng = np.random.default_rng(seed)
    g = rng.integers(4, size=240)
    return pd.DataFrame({"g": g, "y": g + rng.normal(size=240) * np.where(g == 1, 7, 1)})


@of_fits
@pytest.mark.parametrize(
    "term", ["C(g, Sum)", "C(g, Helmert)", "C(g, Diff)", "C(g, Poly)", "0 + C(g)"]
)
def test_the_coding_of_a_factor(run, term):
    data = unequal_groups(0)
    found, expected = (run(smf.ols(f"y ~ {each}", data).fit()) for each in (term, "C(g)"))
    assert_same(found, expected)
    if isinstance(found, smn.Diagnosis):
        assert found.next_step.replace(term, "C(g)") == expected.next_step


@of_fits
@pytest.mark.parametrize("term", ["C(g)", "C(g, Sum)", "C(g, Helmert)", "C(g, Diff)", "C(g, Poly)"])
def test_a_formula_or_arrays(run, term):
    model = smf.ols(f"y ~ {term}", unequal_groups(1))
    found, expected = run(sm.OLS(model.endog, model.exog).fit()), run(model.fit())
    assert_same(found, expected)
    if isinstance(found, smn.Diagnosis):
        assert found.refit().bse == pytest.approx(expected.refit().bse.to_numpy(), rel=0.01)


@of_values
@FEW
@given(SEEDS, st.lists(st.sampled_from(["a b", "hours", 7, "Y", "é"]), min_size=2, unique=True))
def test_the_names_of_columns(run, seed, names):
    data = table(seed)[["y", "x"]]
    assert_same(run(data.set_axis(names[:2], axis=1)), run(data))


@pytest.mark.parametrize("names", [["id", "date"], ["store", "day"], [None, None]], ids=str)
@pytest.mark.parametrize("is_swapped", [False, True])
def test_the_names_and_order_of_index_levels(names, is_swapped):
    rng, levels = np.random.default_rng(0), [["a", "b"], pd.date_range("2020", periods=50)]
    mean = pd.Series(
        3 * rng.normal(size=100), pd.MultiIndex.from_product(levels, names=["id", "date"])
    )
    y, moved = mean + rng.normal(size=100), mean.loc[["b", "a"]].rename_axis(names)
    found = smn.calibration_test(
        y, stats.norm(moved.swaplevel() if is_swapped else moved), **SEEDED
    )
    for each, expected in zip(
        found, smn.calibration_test(y, stats.norm(mean), **SEEDED), strict=True
    ):
        assert_same(each, expected)


# The form of one forecast.


@FEW
@given(SEEDS)
def test_the_form_of_a_distribution(seed):
    rng, dates = np.random.default_rng(seed), pd.date_range("2000", periods=101)
    mean = pd.Series(3 * rng.normal(size=101), dates)
    y, mean = mean + rng.normal(size=101), mean[1:]
    forms = [
        (y[1:].to_numpy(), stats.norm(mean.to_numpy())),
        (np.exp(y), stats.lognorm(1, 0, np.exp(mean))),
    ]
    if hasattr(stats, "Normal"):
        forms += [(y, stats.Normal(mu=mean, sigma=1)), (y, 1 * stats.Normal() + mean)]
    expected = smn.calibration_test(y, stats.norm(mean), **SEEDED)
    for form in forms:
        assert_same(smn.calibration_test(*form, **SEEDED), expected)


# What the user does to their data afterwards.


def on_demand(found):
    """What a result works out only when it is asked."""
    parts = [str(found.summary())]
    if isinstance(found, smn.Diagnosis):
        repaired = found.refit()
        parts.append(np.asarray(getattr(repaired, "params", repaired)).round(8).tolist())
    else:
        parts.append(found.bands().round(8).to_csv())
    return parts


@of_values
def test_values_that_are_overwritten_after_the_call(run):
    data = np.exp(np.random.default_rng(0).normal(size=(120, 2)))
    found, expected = run(pd.DataFrame(data, copy=False)), run(pd.DataFrame(data.copy()))
    data[:] = data[::-1] + 1
    assert on_demand(found) == on_demand(expected)


FITS = {
    "OLS": lambda y, x: sm.OLS(y, x).fit(),
    "WLS": lambda y, x: sm.WLS(y, x, np.abs(x[:, 1]) + 1).fit(),
    "AutoReg": lambda y, x: sm.tsa.AutoReg(y, 1, exog=x[:, 1:]).fit(),
    "ARIMA": lambda y, x: sm.tsa.ARIMA(y, x[:, 1:]).fit(),
}


def with_an_outlier():
    rng = np.random.default_rng(0)
    x, errors = sm.add_constant(rng.normal(size=150)), rng.normal(size=150)
    return 2 * x[:, 1] + errors + 9 * (np.arange(150) == 100), x


@pytest.mark.parametrize("model", FITS)
@pytest.mark.parametrize("name", ["normality_test", "diagnose"])
def test_a_fits_arrays_that_are_overwritten(model, name):
    run, (y, x) = OF_FITS[name], with_an_outlier()
    found, untested = run(FITS[model](y, x)), FITS[model](y, x)
    expected = run(FITS[model](*with_an_outlier()))
    y[:], x[:] = y[::-1].copy(), np.roll(x, 7, axis=0)
    assert on_demand(found) == on_demand(expected)
    if model == "WLS":  # It keeps whitened copies.
        assert answer(run(untested))["statistic"] == pytest.approx(answer(expected)["statistic"])
    elif model == "ARIMA":  # It keeps its filter's errors.
        assert_same(run(untested), expected)
    else:
        with pytest.raises(ValueError, match="changed since it was fitted"):
            run(untested)


def test_a_likelihood_whose_arrays_are_overwritten():
    y, x = with_an_outlier()
    counts = np.abs(y).round()
    fits = sm.OLS(y, x).fit(), sm.GLM(counts, x, sm.families.Poisson()).fit()
    y[:50] = counts[:50] = 0
    with pytest.raises(ValueError, match="changed since it was fitted"):
        smn.calibration_test(fits[0], **SEEDED)
    assert "changed its arrays" in smn.calibration_test(fits[1], **SEEDED).notes[0]


@pytest.mark.parametrize(
    "formula", ["y ~ x", "np.log(y + 1) ~ C(h)", "I(Q('y') / 2) ~ 1", "y ~ x.shift()"]
)
@pytest.mark.parametrize("ignore_index", [False, True])
def test_a_frame_that_is_sorted_after_the_fit(formula, ignore_index):
    data = table(0).assign(y=lambda frame: frame.y + 20)
    fit = smf.ols(formula, data).fit()
    run = partial(smn.normality_test, fit, groups="g", target="within", **SEEDED)
    expected = run()
    data.sort_values("x", inplace=True, ignore_index=ignore_index)
    if ignore_index:
        with pytest.raises(ValueError, match="has changed since it was fitted"):
            run()
    else:
        assert_same(run(), expected)


def test_a_frame_that_is_sorted_after_the_diagnosis():
    data = unequal_groups(0)
    found, expected = (
        smn.diagnose(smf.ols("y ~ C(g)", d).fit(), **SEEDED) for d in (data, data.copy())
    )
    data.sort_values("y", inplace=True, ignore_index=True)
    assert on_demand(found) == on_demand(expected)
