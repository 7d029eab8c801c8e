"""Rows without dates: what is said of them, and sorted samples."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import sm_normality as smn
from sm_normality.simulation import Seasonal
from tests.samples import OF_TIME, ar1, assert_uniform, in_time, noise, words_of

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
OPTIONS = {"reps": 39, "rng": 0}
ROWS = np.arange(240)
PATTERNS = {
    "walk": noise(240).cumsum(),
    "trend": 0.05 * ROWS + noise(240),
    "season": Seasonal(52).sample(240, rng=1)[0],
    "wave": 3 * np.sin(0.37 * ROWS) + noise(240),
    "gaps": np.where(ROWS % 17 == 5, np.nan, ar1(0.5, 240)),
    "floor": np.maximum(noise(240), 0),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_no_note_speaks_of_time_and_the_numbers_are_those_of_a_series(name):
    methods, x = ["ad_sieve", "ad_asymptotic", "lv_asymptotic", "ad_table"], PATTERNS[name]
    for run in (
        partial(smn.battery, methods=methods, **OPTIONS),
        partial(smn.normality_test, adapt=False, **OPTIONS),
        partial(smn.normality_test, target="innovations", **OPTIONS),
    ):
        undated, dated = run(x), run(in_time(x))
        assert not OF_TIME.findall(str(undated.summary()))
        assert undated.summary_frame().pvalue.equals(dated.summary_frame().pvalue)
    joint = smn.joint_normality_test(np.c_[x, noise(240, 3)], **OPTIONS)
    assert not OF_TIME.findall(str(joint.summary()))
    windows = smn.rolling_normality(x, 200, 20, "ad_asymptotic")
    assert not OF_TIME.findall(" ".join(windows.attrs["notes"]))


def test_what_was_seen_is_said_with_what_to_declare():
    (pattern, _), (walk,) = (
        smn.normality_test(PATTERNS[name], **OPTIONS).adjustments for name in ("season", "walk")
    )
    assert "A pattern repeats every 52 rows" in pattern
    assert walk.startswith("Neighbouring rows are alike")
    assert all("groups=" in text and "time index" in text for text in (pattern, walk))


@pytest.mark.parametrize("x", [Seasonal(12).sample(240, rng=1)[0], 4 * np.sin(ROWS * np.pi / 6)])
def test_a_pattern_is_named_only_where_it_repeats(x):
    for data in (x + noise(240), x + noise(240).cumsum()):
        found = smn.normality_test(data, **OPTIONS).adjustments
        assert not any("Neighbouring rows depend" in text for text in found)
    runs = noise(30).repeat(np.random.default_rng(0).integers(1, 30, 30))
    runs = runs + noise(len(runs), 1) / 1000
    assert "Dependence at a" in smn.normality_test(in_time(runs), **OPTIONS).adjustments[0]
    assert smn.normality_test(runs, **OPTIONS).adjustments[0].startswith("Neighbouring rows depend")


def test_an_index_a_model_or_an_option_can_say_that_rows_are_time():
    x = PATTERNS["season"]
    months = pd.MultiIndex.from_product([range(2000, 2020), range(1, 13)], names=["year", "month"])
    for data, options in [
        (in_time(x), {}),
        (pd.Series(x, months), {}),
        (sm.tsa.AutoReg(x, 1).fit(), {}),
        (sm.OLS(in_time(x), np.ones(240)).fit(), {}),
        (x, {"season": 52}),
    ]:
        assert (
            "season of period 52" in smn.normality_test(data, **options, **OPTIONS).adjustments[0]
        )
    regression = smn.normality_test(sm.OLS(x, np.ones(240)).fit(), **OPTIONS)
    assert "every 52 rows" in regression.adjustments[0]


def test_a_table_keeps_the_words_of_each_series():
    x = PATTERNS["season"]
    text = " ".join(str(smn.normality_test({"a": x, "b": in_time(x)}, **OPTIONS).summary()).split())
    assert "every 52 rows" in text
    assert "season of period 52" in text


def test_plots_count_rows():
    undated, dated = (
        words_of(smn.normality_test(x, **OPTIONS).plot())
        for x in (PATTERNS["wave"], in_time(PATTERNS["wave"]))
    )
    assert "Rows apart" in undated
    assert "Lag" in dated
    assert not OF_TIME.findall(undated)


SKEWED = np.random.default_rng(0).gamma(8, size=120)


@pytest.mark.filterwarnings("error::sm_normality.NormalityWarning")
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("x", [SKEWED, SKEWED.round(), noise(12), np.exp(3 * noise(60))])
def test_a_sorted_sample_gets_the_pvalue_of_the_mc_null(x, direction):
    ordered = pd.Series(x).sort_values()[::direction]
    found = smn.normality_test(ordered, reps=999, rng=0)
    assert tuple(found) == tuple(smn.normality_test(ordered, "ad_mc", reps=999, rng=0))
    shuffled = smn.normality_test(x, "ad_mc", reps=999, rng=0)
    assert found.statistic == pytest.approx(shuffled.statistic)
    assert found.pvalue == pytest.approx(shuffled.pvalue, abs=0.05)
    (note,) = found.notes
    assert "sorted" in note
    assert "independent" in found.null_hypothesis
    assert ("only rises" if direction > 0 else "only falls") in note
    assert found.sieve.order == 0
    assert found.sieve.sample(2, rng=0).shape == (2, len(x))
    assert len(found.sieve.ar_results.resid) == len(found.bands()) == len(x)


def test_sorting_costs_no_method_its_size_or_its_power():
    methods = ["ad_sieve", "ad_asymptotic", "lv_asymptotic", "lv_mc", "bn_sieve", "ad_table"]
    rng = np.random.default_rng(0)

    def pvalues(samples):
        table = smn.battery(np.sort(samples, axis=0), methods, reps=99, rng=0).summary_frame()
        assert table.note.str.contains("sorted").all()
        assert not table.note.str.contains("autocorrelated|long stretches").any()
        return table.pivot(index="series", columns="method", values="pvalue")

    normal = rng.standard_normal((120, 200))
    plain = smn.normality_test(normal, "ad_table").summary_frame().pvalue
    found = pvalues(normal)
    assert_uniform(found[["ad_asymptotic", "ad_table"]])
    assert (found.ad_asymptotic - plain).abs().max() < 0.05
    assert (found <= 0.05).mean().max() < 0.12
    assert (pvalues(rng.exponential(size=(120, 20))) <= 0.05).mean().min() >= 0.9


def test_a_rising_series_is_told_apart_by_its_dates_or_else_warned_of():
    rising = (1 + 0.2 * noise(120)).cumsum()
    with pytest.warns(smn.DependenceWarning, match="sorted.*only rises.*far more even"):
        smn.normality_test(rising, **OPTIONS)
    for data, options in [(in_time(rising), {}), (rising, {"adapt": False})]:
        assert "trend" in smn.normality_test(data, **options, **OPTIONS).notes[-1]
    assert smn.normality_test(rising, target="innovations", **OPTIONS).sieve.order > 0


def test_rows_sorted_by_a_response_or_by_one_of_several_series_are_independent():
    frame = pd.DataFrame({"y": SKEWED, "x": noise(120)}).sort_values("y")
    fit = sm.OLS(frame.y, sm.add_constant(frame.x)).fit()
    for data, name, by in [(fit, "ad", "the response"), (frame, "mardia", "'y'")]:
        found = smn.normality_test(data, name, **OPTIONS)
        assert tuple(found) == tuple(smn.normality_test(data, f"{name}_mc", **OPTIONS))
        assert found.notes[0].startswith(f"The rows are sorted by {by},")
        assert found.sieve.order == 0


def test_a_rounded_response_that_is_held_without_dates_has_two_readings():
    y = pd.Series(np.round(3 * noise(300))).mask(noise(300, 1) > 0).ffill().bfill()
    x, options = sm.add_constant(noise(300, 2)), {"reps": 39, "rng": 0}
    with pytest.warns(smn.TiesWarning, match="taken for values that are held.*shuffle the rows"):
        undated = smn.normality_test(sm.OLS(y, x).fit(), **options)
    y.index = pd.period_range("1701", periods=300, freq="Y")
    dated = smn.normality_test(sm.OLS(y, x).fit(), **options)
    assert not dated.notes and dated.pvalue == undated.pvalue


GROWTH = {
    "pooled": lambda data: (sm.OLS.from_formula("y ~ age", data).fit(), {}),
    "one subject": lambda data: (sm.OLS.from_formula("y ~ age", data[:50]).fit(), {}),
    "mixed": lambda data: (sm.MixedLM.from_formula("y ~ age", data, groups="id").fit(), {}),
    "in groups": lambda data: (sm.OLS.from_formula("y ~ age", data).fit(), {"groups": "id"}),
}


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@pytest.mark.parametrize("model", GROWTH)
def test_a_response_that_rises_with_its_regressor_is_not_sorted(model):
    """The slope changes no residual, so it must change no result."""
    rows, found = np.arange(300), []
    for slope in (0, 9):
        data = pd.DataFrame({"id": rows // 50, "age": rows % 50, "y": ar1(0.8, 300)})
        fit, options = GROWTH[model](data.assign(y=data.y + slope * data.age))
        found.append(smn.normality_test(fit, **options, **OPTIONS))
    assert found[1].notes == found[0].notes and found[1].adjustments == found[0].adjustments
    assert found[1].pvalue == found[0].pvalue
