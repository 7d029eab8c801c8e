"""Rows without dates: what is said of them, and sorted samples."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.text import Text

import sm_normality as smn
from sm_normality.simulation import Seasonal
from tests.samples import ar1, in_time, noise

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
OPTIONS = {"reps": 39, "rng": 0}
OF_TIME = re.compile(r"season|unit root|period|\b(un)?date[sd]?\b|\bdays?\b", re.IGNORECASE)
ROWS = np.arange(240)
PATTERNS = {
    "walk": noise(240).cumsum(),
    "trend": 0.05 * ROWS + noise(240),
    "season": Seasonal(52).sample(240, rng=1)[0],
    "wave": 3 * np.sin(0.37 * ROWS) + noise(240),
    "gaps": np.where(ROWS % 17 == 5, np.nan, ar1(0.5, 240)),
    "floor": np.maximum(noise(240), 0),
}


def words_of(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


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
    assert "a pattern repeats every 52 rows" in pattern
    assert walk.startswith("Neighbouring rows are alike")
    assert all("groups=" in text and "time index" in text for text in (pattern, walk))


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
