"""The diagnosis of undated rows, sorted samples and groups."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import sm_normality as smn
from tests.samples import OF_TIME, ar1, in_time, noise, words_of

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
diagnose = partial(smn.diagnose, reps=99, rng=0)
ROWS = np.arange(300)
FIRM = ROWS // 10
EFFECTS = 1.5 * noise(30, 1)[FIRM]
CAUSES = {
    "outliers": noise(300) + 9 * (ROWS == 70),
    "variance_break": noise(300) * (1 + 3 * (ROWS > 180)),
    "volatility_clustering": noise(300) * np.exp(0.25 * ar1(0.95, 300, 1)),
    "level_shift": noise(300) + 6 * (ROWS > 200),
    "season": noise(300) + 7 * (ROWS % 12 == 0),
    "heavy_tails": np.random.default_rng(1).standard_t(3, 300),
}


def everything_said(found):
    frames = found.checks.to_string(), *found.causes.found
    return " ".join([str(found.summary()), *frames, words_of(found.plot())])


@pytest.mark.parametrize("cause", CAUSES)
def test_an_undated_series_gets_the_same_numbers_and_no_word_of_time(cause):
    undated, dated = diagnose(CAUSES[cause]), diagnose(in_time(CAUSES[cause]))
    assert undated.cause == dated.cause == cause
    assert undated.causes.pvalue.equals(dated.causes.pvalue)
    assert np.array_equal(undated.checks.pvalue, dated.checks.pvalue, equal_nan=True)
    assert not OF_TIME.findall(everything_said(undated))
    assert ("groups=" in undated.next_step) == (cause not in ("outliers", "heavy_tails"))
    assert "groups=" not in dated.next_step


def test_a_table_of_diagnoses_names_no_season_of_undated_rows():
    table = diagnose(pd.DataFrame({"a": CAUSES["season"], "b": noise(300)}))
    assert not OF_TIME.findall(str(table.summary()) + words_of(table.plot()))


def test_a_sorted_sample_is_explained_by_its_shape():
    found = diagnose(np.sort(np.exp(0.6 * noise(200))))
    assert (found.cause, found.next_step) == ("skewness", "Work with logs: `np.log(y)`.")
    assert found.causes.pvalue["skewness"] > 0.05
    assert found.causes.evidence[["trend", "level_shift"]].isna().all()
    assert found.checks.detail.str.startswith("Not run").all()


def test_groups_in_a_row_are_no_shift_or_trend():
    for seed in range(8):
        found = diagnose(3 * noise(10, seed).repeat(30) + noise(300, seed + 10), groups=ROWS // 30)
        assert found.cause or "evidence of" not in found.verdict
        assert np.isnan(found.causes.evidence["level_shift"])


@pytest.mark.parametrize(
    ("y", "target", "cause", "words"),
    [
        (EFFECTS + noise(300) + 14 * (ROWS == 70), "within", "outliers", "row 70"),
        (np.exp((EFFECTS + noise(300)) / 2), "marginal", "skewness", "np.log(y)"),
        (EFFECTS + CAUSES["heavy_tails"], "within", "heavy_tails", "by="),
        (EFFECTS + noise(300) + 12 * (FIRM == 7), "effects", "outliers", "Check groups 7"),
    ],
)
def test_causes_in_groups(y, target, cause, words):
    found = pickle.loads(pickle.dumps(diagnose(y, groups=FIRM, target=target)))
    assert found.cause == cause
    assert words in found.next_step
    assert not found.causes.pvalue[cause] <= 0.05
    assert not OF_TIME.findall(everything_said(found))


def test_the_errors_and_the_effects_are_tested_apart():
    y = EFFECTS + np.random.default_rng(0).exponential(size=300)
    fit = sm.OLS(y, sm.add_constant(noise(300, 2))).fit(
        cov_type="cluster", cov_kwds={"groups": FIRM}
    )
    found = pickle.loads(pickle.dumps(smn.normality_test(fit, reps=99, rng=0))).diagnose()
    for name, target in [
        ("Errors within groups", "within"),
        ("Effects of the clusters", "effects"),
    ]:
        assert (
            found.checks.pvalue[name]
            == smn.normality_test(fit, reps=99, rng=0, target=target).pvalue
        )
    assert "Tested apart, the errors within groups give p <= 0.01" in found.verdict


def test_a_dated_panel_in_groups_keeps_its_causes_in_time():
    index = pd.MultiIndex.from_product([range(10), range(1990, 2020)], names=["firm", "year"])
    y = pd.Series(noise(10).repeat(30) + noise(300, 1) * (1 + 3 * (ROWS % 30 >= 20)), index)
    found = y.sample(frac=1, random_state=0).normality.diagnose(groups="firm", reps=99, rng=0)
    assert found.cause == "variance_break"
    assert found.causes.date["variance_break"][1] == 2010


def test_the_check_of_a_repeating_pattern_answers_to_both_its_labels():
    found = smn.diagnose(noise(120) + np.tile([0, 0, 0, 4], 30), reps=19, rng=0)
    for checks in (found.checks, pickle.loads(pickle.dumps(found)).checks, found.checks.dropna()):
        pvalue = checks.loc["Repeating pattern", "pvalue"]
        assert pvalue < 0.001
        assert "Seasonality" in checks.index and "Seasonality" not in list(checks.index)
        assert checks.loc["Seasonality"].pvalue == checks.pvalue["Seasonality"] == pvalue
        assert checks.at["Seasonality", "pvalue"] == checks.T["Seasonality"].pvalue == pvalue
        assert "Repeating pattern" not in checks.drop("Seasonality").index
        assert checks.loc[["ADF", "Seasonality"]].pvalue.tolist() == [checks.pvalue["ADF"], pvalue]
        with pytest.raises(KeyError):
            checks.loc["Season"]
    assert b"sm_normality" not in pickle.dumps(found.checks)


@pytest.mark.parametrize("step", [1, -1])
def test_the_checks_of_dated_and_undated_rows_are_aligned_by_the_labels_that_they_show(step):
    x = noise(240) + 3 * (np.arange(240) % 12 == 0)
    dated = pd.Series(x, pd.period_range("2000-01", periods=240, freq="M"))
    own = [smn.diagnose(each, reps=19, rng=0).checks.pvalue for each in (x, dated)][::step]
    plain = [pd.Series(each.to_numpy(), each.index.tolist()) for each in own]
    both, expected = pd.concat(own, axis=1, ignore_index=True), pd.concat(plain, axis=1)
    assert both.index.tolist() == expected.index.tolist()
    np.testing.assert_array_equal(both, expected)
    np.testing.assert_array_equal(both.loc["Seasonality"], expected.loc["Seasonality"])
    np.testing.assert_array_equal(own[0] - own[1], plain[0] - plain[1])
