import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from tests.samples import ar1, noise

FRAME = pd.DataFrame(noise((150, 2)), columns=["a", "b"], index=pd.date_range("2020", periods=150))
quiet = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")


@quiet
@pytest.mark.parametrize(
    "method",
    [
        "msp_table",
        "msp_jb_table",
        "jb_asymptotic",
        "sw_mc",
        "amiri_d_mc",
        "combined_mc",
        "ad_sieve",
    ],
)
def test_each_value_is_the_test_of_the_window_that_ends_there(method):
    found = smn.rolling_normality(FRAME, 60, 30, method, reps=99, rng=0)
    assert found.index.equals(FRAME.index[59::30])
    for end, row in found.iterrows():
        expected = smn.normality_test(FRAME.loc[:end].tail(60), method, reps=99, rng=0)
        assert row.tolist() == pytest.approx([result.pvalue for result in expected])


@quiet
def test_later_data_change_nothing():
    later = FRAME.copy()
    later.iloc[100:] *= 1e250
    later.iloc[120, 0] = np.inf
    early = smn.rolling_normality(FRAME.iloc[:100], 50)
    pd.testing.assert_frame_equal(
        smn.rolling_normality(later, 50).iloc[:51], early, check_exact=True
    )


def test_spans_gaps_and_bad_columns():
    frame = FRAME.assign(text="x", flat=np.append(np.zeros(70), noise(80)))
    frame.iloc[:20, 0] = frame.iloc[80, 1] = np.nan
    with pytest.warns(smn.NormalityWarning, match="2 of 4 series.*Dropped 1 missing") as caught:
        found = smn.rolling_normality(frame, 50)
    assert len(caught) == 1
    assert found.isna().sum().tolist() == [20, 1, 101, 21]
    assert (
        found.b[frame.index[90]]
        == smn.normality_test(frame.b.iloc[41:91].dropna(), "msp_table").pvalue
    )
    with pytest.raises(TypeError, match="text"):
        smn.rolling_normality(frame, 50, errors="raise")


def test_autocorrelation_is_warned_of():
    with pytest.warns(smn.NormalityWarning, match="autocorrelated"):
        smn.rolling_normality(ar1(0.8, 400), 100)


@pytest.mark.parametrize(("window", "message"), [(5, "at least 10"), (151, "longer than the data")])
def test_bad_windows(window, message):
    with pytest.raises(ValueError, match=message):
        smn.rolling_normality(FRAME, window)


@quiet
@pytest.mark.parametrize("method", ["msp_table", "sw_mc", "ad_asymptotic"])
def test_a_duration_takes_the_rows_that_pandas_does(method):
    series = FRAME.a.set_axis(pd.bdate_range("2020", periods=150))
    found = smn.rolling_normality(series, "60D", 9, method, reps=99, rng=0).a
    assert found.index[0] == series.index[0] + pd.Timedelta("61D")
    windows = {window.index[-1]: window for window in series.rolling("60D")}
    expected = [
        smn.normality_test(windows[end], method, reps=99, rng=0).pvalue for end in found.index
    ]
    assert found.tolist() == pytest.approx(expected)


def test_a_duration_on_daily_data_is_as_many_rows():
    late = FRAME.assign(b=FRAME.b[30:])
    pd.testing.assert_frame_equal(
        smn.rolling_normality(late, "50D"), smn.rolling_normality(late, 50)
    )
    for data, window, message in ((noise(), "50D", "needs dates"), (FRAME, "1Y", "DateOffset")):
        with pytest.raises(ValueError, match=message):
            smn.rolling_normality(data, window)


def test_a_dict_is_aligned_by_date_and_newest_first_rows_are_turned():
    later = FRAME.b.set_axis(FRAME.index + pd.Timedelta("3650D"))
    found = smn.rolling_normality({"a": FRAME.a, "b": later}, 50)
    for name, series in (("a", FRAME.a), ("b", later)):
        alone = smn.rolling_normality(series, 50)[name]
        assert found[name].dropna().to_dict() == alone.to_dict()
    with pytest.warns(smn.NormalityWarning, match="newest to oldest"):
        assert smn.rolling_normality(FRAME[::-1], 50).equals(smn.rolling_normality(FRAME, 50))
