"""Notes as records, and the warnings that they raise."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from tests.samples import ar1, noise

CODED = np.append(noise(99), -999)
DOUBTFUL = {
    smn.DependenceWarning: ar1(0.8, 100),
    smn.TiesWarning: np.round(noise(100) * 1.5),
    smn.TimeIndexWarning: np.where(np.arange(100) == 50, np.nan, noise(100)),
    smn.SuspectValueWarning: CODED,
}


def caught_by(call, *ignored):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in ignored:
            warnings.simplefilter("ignore", category)
        call()
    return caught


@pytest.mark.parametrize("category", DOUBTFUL)
def test_each_kind_of_doubt_has_its_class_on_every_path(category):
    x = DOUBTFUL[category]
    for call in (
        lambda: smn.normality_test(x, "ad_table"),
        lambda: smn.normality_test({"a": x, "b": noise(100, 1)}, "ad_table"),
        lambda: smn.rolling_normality(x, 80, method="ad_table"),
        lambda: smn.joint_normality_test(np.c_[x, noise(100, 1)], "mardia_asymptotic"),
    ):
        assert [each.category for each in caught_by(call)] == [category]
        assert not caught_by(call, category)


def test_too_few_replicates_are_a_matter_of_accuracy():
    with pytest.warns(smn.AccuracyWarning, match="reps=9"):
        smn.normality_test(noise(), reps=9)
    with pytest.warns(smn.AccuracyWarning, match="reps=9"):
        smn.rolling_normality(noise(), 100, method="ad_mc", reps=9)


@pytest.mark.parametrize("run", [smn.normality_test, smn.rolling_normality])
def test_silencing_one_kind_leaves_the_others_of_a_table(run):
    frame = pd.DataFrame({"tied": DOUBTFUL[smn.TiesWarning], "slow": ar1(0.8, 100)})
    options = {"window": 80} if run is smn.rolling_normality else {}

    def call():
        run(frame, method="ad_table", **options)

    assert [each.category for each in caught_by(call)] == [smn.NormalityWarning]
    (left,) = caught_by(call, smn.TiesWarning)
    assert left.category is smn.DependenceWarning
    assert "autocorrelated" in str(left.message) and "tied" not in str(left.message)
    assert not caught_by(call, smn.NormalityWarning)


def coded(*codes):
    return pd.DataFrame({f"x{i}": np.append(noise(99, i), code) for i, code in enumerate(codes)})


def test_a_joint_test_names_each_series_own_particulars():
    frame = coded(-99, 999, -9999).assign(a=ar1(0.6, 100, 5), b=ar1(0.9, 100, 6))
    with pytest.warns(smn.NormalityWarning) as caught:
        found = smn.joint_normality_test(frame, "mardia_asymptotic")
        alone = {name: smn.normality_test(x, "jb_asymptotic").notes for name, x in frame.items()}
    for name, (note,) in alone.items():
        assert any(text.startswith(f"Series '{name}': {note[:60]}") for text in found.notes)
    joint = " ".join(str(each.message) for each in caught[:4])
    assert all(f"value {code} " in joint for code in (-99, 999, -9999))
    assert "Series 'a' and 'b': The data are autocorrelated" in joint


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_a_summary_merges_notes_that_differ_in_a_measure_and_names_every_code():
    frame = coded(-99, 999, -9999, 999).assign(p=["1,5"] * 100, q=["2,25"] * 100)
    table = smn.normality_test(frame, "jb_asymptotic")
    for found in (table, pickle.loads(pickle.dumps(table))):
        text = " ".join(found.summary().as_text().split())
        assert [text.count(f"value {code} (") for code in (-99, 999, -9999)] == [1, 1, 1]
        assert "The series holds text, such as '1,5' or '2,25', that" in text


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_notes_and_errors_are_plain_text_whatever_the_names_hold():
    name = "{0} {series} 12"
    (note,) = smn.normality_test(pd.Series(CODED, name=name), "jb_asymptotic").notes
    assert type(note) is str
    with pytest.raises(TypeError) as raised:
        smn.normality_test(pd.Series(["{x}"] * 20, name=name))
    assert raised.value.args[0].startswith("Series '{0} {series} 12' holds text, such as '{x}'")
