"""A series gets one answer: alone, in a table, in long form, as a window and in scikit-learn."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sm_normality as smn
from sm_normality._results.single import evidence_of
from sm_normality.simulation import ARMA, IID, Integrated, Seasonal
from sm_normality.sklearn import NormalityCheck, NormalitySelector
from tests.samples import ar1, noise

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
PROCESSES = [
    IID(),
    ARMA([0.7], noise="A1"),
    ARMA([0] * 11 + [0.3]),
    Seasonal(12),
    Seasonal(9, 0, [0.4], amplitude=2),
    Integrated(IID()),
]
INDEXES = {
    "rows": pd.RangeIndex,
    "selected rows": lambda n: pd.Index(np.arange(n) * 3 + 5000),
    "years": lambda n: pd.Index(np.arange(1850, 1850 + n)),
    "months": lambda n: pd.period_range("1990-01", periods=n, freq="M"),
    "business days": lambda n: pd.bdate_range("2020-01-01", periods=n),
    "hours in a zone": lambda n: pd.date_range("2021-03-27", periods=n, freq="60min", tz="CET"),
    "text": lambda n: pd.Index(pd.date_range("2020-01-13", periods=n).strftime("%d/%m/%Y")),
    "names": lambda n: pd.Index([f"row {i}" for i in range(n)]),
}


@st.composite
def series(draw):
    n, rng = draw(st.integers(40, 130)), np.random.default_rng(draw(st.integers(0, 10**6)))
    x = draw(st.sampled_from(PROCESSES)).sample(n, rng=rng)[0]
    if step := draw(st.sampled_from([0, 0, 0.05, 0.5, 1.5])):
        x = np.round(x / step) * step
    if draw(st.integers(0, 5)) == 0:
        x = np.maximum(x, np.quantile(x, 0.25))
    scale, shift = draw(st.sampled_from([(1, 0), (0.3048, 7), (1e-9, 0), (1e6, -3e9)]))
    y = pd.Series(x * scale + shift, INDEXES[draw(st.sampled_from(sorted(INDEXES)))](n), name="y")
    inside = np.append(False, np.append(rng.random(n - 2) < 0.1, False))
    y = draw(st.sampled_from([y, y, y.mask(inside), y[~inside]]))
    y = y.astype("float32") if not shift and draw(st.booleans()) else y
    return y[::-1] if draw(st.integers(0, 4)) == 0 else y


def kinds(results):
    return [note.kind for note in evidence_of(results).notes]


def categories(call):
    """The kinds of warning that a call raises."""
    with warnings.catch_warnings(record=True) as caught:
        for category in smn.NormalityWarning.__subclasses__():
            warnings.simplefilter("always", category)
        found = call()
    return found, {each.category for each in caught}


@settings(max_examples=100)
@given(series(), st.sampled_from(["ad_asymptotic", "ad_asymptotic", "msp_table", "lv_asymptotic"]))
def test_every_path_gives_the_same_statistic_notes_and_pvalue(y, method):
    alone, raised = categories(lambda: smn.normality_test(y, method))
    wide = pd.DataFrame({"x": noise(len(y)), "y": y, "z": ar1(0.9, len(y))}, y.index)
    long = pd.concat([y.to_frame().assign(key=key) for key in ("copy", "y")])
    for table in (
        smn.normality_test(wide, method),
        smn.normality_test(long, method, by="key"),
        NormalityCheck(method).fit(wide).results_,
    ):
        assert tuple(table["y"]) == pytest.approx(tuple(alone), rel=1e-12)
        assert kinds(table["y"]) == kinds(alone)
    rolled, in_windows = categories(lambda: smn.rolling_normality(y, len(y), method=method))
    assert rolled.y.tolist() == pytest.approx([alone.pvalue], rel=1e-12)
    assert in_windows == raised
    assert len(rolled.attrs["notes"]) == len(alone.notes)
    assert all(any(note in text for text in rolled.attrs["notes"]) for note in alone.notes)


@given(series(), st.sampled_from(["ad_asymptotic", "ks_mc"]))
def test_each_window_of_a_longer_series_is_tested_as_it_would_be_alone(y, method):
    options = {"reps": 19, "rng": 0}
    rolled = smn.rolling_normality(y, 24, 17, method, **options)
    y = y[::-1] if "newest to oldest" in "".join(rolled.attrs["notes"]) else y
    for end, pvalue in rolled.y.dropna().items():
        window = y.iloc[: y.index.get_loc(end) + 1].tail(24)
        assert pvalue == pytest.approx(smn.normality_test(window, method, **options).pvalue)


DAYS = pd.date_range("2020", periods=400)
GAPPY = pd.Series(ar1(0.8, 400), DAYS)[noise(400, 1) < 0.8]


@pytest.mark.parametrize("method", ["ad_asymptotic", "ad_sieve"])
@pytest.mark.parametrize(
    "label", [GAPPY.index[-1], DAYS[-1] + pd.Timedelta("37h"), DAYS[0], pd.NaT, "Total"]
)
def test_a_last_row_does_not_change_the_calendar_of_earlier_windows(method, label):
    longer = pd.concat([GAPPY, pd.Series([0.5], [label])])
    found, expected = (
        smn.rolling_normality(y, 100, 90, method, reps=39, rng=0)[0] for y in (longer, GAPPY)
    )
    assert expected.iloc[0] == smn.normality_test(GAPPY[:100], method, reps=39, rng=0).pvalue
    assert found.tolist() == expected.tolist()


def test_ties_in_early_windows_are_warned_of():
    x = np.append(np.round(noise(100)), noise(200, 1))
    with pytest.warns(smn.TiesWarning, match=r"In \d+ window"):
        smn.rolling_normality(x, 80)


def test_chance_autocorrelation_in_a_few_windows_is_a_note_and_no_warning():
    found, raised = categories(lambda: smn.rolling_normality(noise((3000, 20)), 100))
    assert not raised
    assert any("autocorrelated" in note for note in found.attrs["notes"])


def selected_rows():
    """Rows 0 to 2,199, of which some were dropped; `x` repeats itself from row 1,600 on."""
    labels = np.flatnonzero(noise(600, 2) < 0.3)
    x = ar1(0.85, len(labels))
    frame = pd.DataFrame({"x": np.tile(x, 2), "w": np.tile(noise(len(x), 3), 2)})
    return frame.set_axis(np.append(labels, labels + 1600)), len(x)


@pytest.mark.parametrize("method", ["ad_asymptotic", "ad_sieve", "mardia_sieve"])
def test_row_labels_that_could_be_years_stay_row_labels_in_a_group(method):
    frame, count = selected_rows()
    grouped = frame.assign(key=np.repeat(["a", "b"], count))
    value = ["x", "w"] if method.startswith("mardia") else "x"
    first, second = smn.normality_test(grouped, method, by="key", value=value, reps=39, rng=0)
    assert (tuple(second), second.adjustments) == (tuple(first), first.adjustments)


def test_and_in_a_window_or_a_series_that_starts_late():
    frame, count = selected_rows()
    expected = smn.normality_test(frame.x.to_numpy()[count:], "ad_asymptotic").pvalue
    late = frame.x.mask(frame.index < 1600)
    assert smn.normality_test(late, "ad_asymptotic").pvalue == expected
    assert (
        smn.rolling_normality(frame.x, count, count, "ad_asymptotic").x.tolist() == [expected] * 2
    )
    rolled = smn.rolling_normality(frame.x, count, count, "ad_sieve", reps=39, rng=0).x
    assert rolled.iloc[0] == rolled.iloc[1]


def test_years_are_still_years_in_a_group():
    y = pd.Series(ar1(0.5, 90), range(1900, 1990)).drop([1920, 1950])
    stacked = pd.concat([y, y])
    first, _ = smn.normality_test(stacked, "ad_asymptotic", by=np.repeat([0, 1], len(y)))
    assert "2 missing or omitted" in first.adjustments[0]


SHOCKS = {"target": "innovations"}
BACKWARDS = pd.DataFrame(
    {"year": range(2019, 1819, -1), "x": ARMA([0.9], noise="A3").sample(200, rng=0)[0][::-1]}
)


def test_scikit_learn_reads_a_column_of_years():
    expected = smn.normality_test(BACKWARDS, reps=19, rng=0, **SHOCKS)["x"]
    for frame in (BACKWARDS, BACKWARDS.astype(object)):
        found = NormalityCheck(reps=19, random_state=0, options=SHOCKS).fit(frame).results_["x"]
        assert (found.skew, found.pvalue) == (expected.skew, expected.pvalue)
    assert expected.skew > 1


def test_a_selector_reads_a_column_of_dates():
    def is_right_skewed(z):
        return np.mean(z**3)

    dated = BACKWARDS.assign(year=[f"{year}-01-01" for year in BACKWARDS.year])
    selector = NormalitySelector(is_right_skewed, keep="non_normal", reps=39, options=SHOCKS)
    assert selector.set_params(random_state=0)(dated) == ["x"]
    assert selector(dated[["x"]]) == []
