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
