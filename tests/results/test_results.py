import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

import sm_normality as smn
from sm_normality import _storage
from tests.samples import ar1, noise

NAME = "<b>US$_1 & 50%\\{x}</b>"
RESULTS = smn.normality_test(pd.Series(np.exp(ar1(0.3)), name=NAME).diff(), "jb", rng=0)


def test_the_summary_says_what_was_done():
    assert isinstance(RESULTS.summary(), Summary)
    text = " ".join(RESULTS.summary().as_text().split())
    for part in (
        NAME,
        f"Statistic: {RESULTS.statistic:.4f}",
        "P-value: <= 0.001",
        "Simulation s.e.",
        f"Sieve order (AIC): {RESULTS.sieve.order}",
        "No. dropped: 1",
        f"{RESULTS.critical_values['5%']:.4f}",
        f"Kurtosis: {RESULTS.kurtosis:.3f}",
        RESULTS.null_hypothesis,
    ):
        assert part in text


def test_a_printed_bound_is_never_below_the_pvalue():
    found = smn.normality_test(np.exp(noise()), reps=29, rng=0)
    assert "<= 0.034" in repr(found)
    with pytest.warns(smn.NormalityWarning, match="reps=100"):
        assert not found.reject(0.01)


def test_names_stay_text():
    with pytest.warns(smn.NormalityWarning):
        table = smn.normality_test(pd.DataFrame({NAME: 1.0, NAME + "2": noise()}), reps=19)
    for holder in (RESULTS, table):
        for html in (holder._repr_html_(), holder.summary().tables[0].as_html()):
            assert "<b>" not in html
            assert "&lt;b&gt;US$_1 &amp; 50%" in html
        latex = holder.summary().as_latex()
        assert r"$<$b$>$US\$\_1 \& 50\%\textbackslash{}\{x\}" in latex
        assert NAME in holder.summary().as_csv()


def test_results_are_immutable():
    for results in (RESULTS, pickle.loads(pickle.dumps(RESULTS))):
        with pytest.raises(AttributeError):
            results.pvalue = 0.5
        for array in (results.null_distribution, results.sieve.params):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
        results.critical_values["5%"] = 0
        assert results.critical_values["5%"] > 0


def test_to_dict_is_plain_data():
    assert json.loads(json.dumps(RESULTS.to_dict()))["pvalue"] == RESULTS.pvalue


def test_results_hold_no_replicate_samples():
    RESULTS.plot()
    assert len(pickle.dumps(RESULTS)) < 20_000


def test_a_pickle_of_format_1_still_opens():
    """The file holds (object, its summary frame as records) pairs. Never regenerate it."""
    stored = pickle.loads(
        (Path(__file__).parents[1] / "data" / "results_format_1.pickle").read_bytes()
    )
    assert len(stored) == 8
    for holder, records in stored:
        expected = pd.DataFrame(records)
        found = holder.summary_frame()[expected.columns]
        # An untested row did not store its count, and showed 0 and False for what it lacked.
        blanks = {"nobs": 0, "reject": False}
        found = found.fillna(blanks).astype({k: type(v) for k, v in blanks.items() if k in found})
        pd.testing.assert_frame_equal(found, expected)
        assert holder.summary().as_text()
        assert holder.plot().axes


def test_a_pickle_of_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_storage, "FORMAT", _storage.FORMAT + 1)
        later = pickle.dumps(RESULTS)
    with pytest.raises(ValueError, match="Upgrade"):
        pickle.loads(later)
