"""Summaries, plots, tables and stored files of calibration tests."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import sm_normality as smn
from benchmarks.calibration import overlapping
from sm_normality import _storage
from tests.samples import noise, words_of

COUNTS = np.random.default_rng(0).negative_binomial(4, 0.5, 300)
LEVELS = [0.1, 0.5, 0.9]


def check(*given, **options):
    return smn.calibration_test(*given, **{"reps": 199, "rng": 0, **options})


def quantiles(nobs):
    return pd.DataFrame(np.tile(stats.norm.ppf(LEVELS), (nobs, 1)), columns=LEVELS)


CASES = {
    "points": lambda: check(pd.Series(1.4 * noise(), name="a_<b>"), stats.norm(), 3),
    "quantiles": lambda: check(noise(), quantiles(200)),
    "counts": lambda: check(COUNTS, stats.poisson(4)),
    "peer": lambda: check(COUNTS, stats.poisson(4), method="knuppel"),
    "fit": lambda: check(sm.Poisson(COUNTS, np.ones(300)).fit(disp=0)),
}


@pytest.mark.parametrize("name", CASES)
def test_a_stored_result_says_and_draws_the_same(name):
    results = CASES[name]()
    stored = pickle.dumps(results)
    again = pickle.loads(stored)
    assert b"statsmodels" not in stored
    assert again.summary().as_text() == results.summary().as_text()
    assert again.bands().equals(results.bands())
    assert json.loads(json.dumps(again.to_dict()))["pvalue"] == float(results)
    figure = again.plot()
    assert len(figure.axes) == (2 if name in ("points", "quantiles") else 3)
    assert results.verdict[:30] in words_of(figure)


def test_stored_classes_have_names_of_their_own_and_a_version():
    def descendants(cls):
        return {each for child in cls.__subclasses__() for each in (child, *descendants(child))}

    own = [cls for cls in descendants(_storage.Stored) if cls.__module__.startswith("sm_normality")]
    assert all(_storage._CLASSES[cls.__name__] is cls for cls in own)
    assert CASES["points"]().__reduce__()[1][:2] == ("CalibrationResults", _storage.FORMAT)


def test_the_summary_opens_with_the_verdict_in_every_format():
    results = CASES["points"]()
    summary = results.summary()
    assert " ".join(summary.as_text().split()).startswith(results.verdict)
    assert "a_&lt;b&gt;" in summary.as_html() and "<p>The forecast" in summary.as_html()
    assert r"90\% interval holds" in summary.as_latex()


def test_the_histogram_is_numpys_or_at_a_forecasts_own_levels():
    z = noise()
    expected = np.histogram(stats.norm.cdf(z), 10, (0, 1), density=True)[0]
    assert check(scores=z).bands("pit")["observed"].tolist() == pytest.approx(expected)
    band = check(z, quantiles(200)).bands("pit")
    expected = np.histogram(stats.norm.cdf(z), [0, *LEVELS, 1], density=True)[0]
    assert band["observed"].tolist() == pytest.approx(expected)


def test_bands_widen_with_overlap():
    z = overlapping(np.ones(10), 300, np.random.default_rng(0))
    shuffled = np.random.default_rng(0).permutation(z)
    for kind in ("pit", "qq"):
        wide, narrow = (check(scores=x, horizon=10).bands(kind) for x in (z, shuffled))
        assert (wide.upper - wide.lower).median() > 1.2 * (narrow.upper - narrow.lower).median()


@pytest.mark.slow
def test_ideal_forecasters_leave_their_bands_as_often_as_they_should():
    rng, left = np.random.default_rng(0), []
    for _ in range(200):
        results = check(scores=overlapping(np.ones(4), 100, rng), horizon=4, reps=19, rng=rng)
        bands = [results.bands(kind) for kind in ("pit", "qq")]
        left.append([not band.observed.between(band.lower, band.upper).all() for band in bands])
    assert (np.abs(np.mean(left, axis=0) - 0.05) < 0.045).all()


def test_the_rootogram_hangs_the_counts_from_what_was_expected():
    ax = CASES["counts"]().plot("rootogram").axes[0]
    bars = ax.patches[:6]
    assert [bar.get_height() ** 2 for bar in bars] == pytest.approx(np.bincount(COUNTS)[:6])
    tops = [(bar.get_y() + bar.get_height()) ** 2 for bar in bars]
    assert tops == pytest.approx(300 * stats.poisson.pmf(range(6), 4))
    with pytest.raises(ValueError, match="for counts"):
        CASES["points"]().plot("rootogram")


def test_a_series_gets_the_same_result_in_any_table():
    wide = pd.DataFrame({"a": noise(), "b": 2 * noise(seed=1), "empty": np.nan})
    with pytest.warns(smn.NormalityWarning, match="1 of 3 series could not be tested. Series 'em"):
        table = check(wide, quantiles(200), n_jobs=2)
    long = pd.concat(
        [quantiles(200).assign(y=wide[k], firm=k, year=range(1801, 2001)) for k in "ba"]
    )
    by_firm = check(long, long, by="firm", time="year", value="y")
    for name in "ab":
        assert (
            table[name].pvalue == by_firm[name].pvalue == check(wide[name], quantiles(200)).pvalue
        )
    assert table.summary_frame()["finding"].tolist() == ["", "too narrow", ""]
    with pytest.raises(ValueError, match="'empty' has 0 observation"):
        check(wide, quantiles(200), errors="raise")


def test_tables_of_models_and_horizons():
    y, models = noise(), {"right": stats.norm(), "wide": stats.norm(0, 2)}
    table = check(y, {name: {1: law, 4: law} for name, law in models.items()})
    assert table.summary_frame()[["model", "horizon"]].values.tolist() == [
        [name, horizon] for name in models for horizon in (1, 4)
    ]
    assert table["right", 4].pvalue == check(y, stats.norm(), 4).pvalue
    assert [each.reject() for each in table["wide"]] == [True, True]
    adjusted = pickle.loads(pickle.dumps(table.adjust("holm")))
    assert adjusted.summary_frame()["reject"].tolist() == [False, False, True, True]
    assert "Adjusted by holm: 2 rejected" in str(adjusted.summary())
    assert "too wide" in adjusted.to_latex() and "2 of 4 tests" in words_of(adjusted.plot())
    side_by_side = {1: quantiles(200), 4: 2 * quantiles(200)}
    assert check(y, pd.concat(side_by_side, axis=1, names=["h", None]))[4].horizon == 4
    assert check(y, pd.concat(side_by_side, axis=1)).summary_frame()["model"].tolist() == [1, 4]
    rows = pd.concat([quantiles(200).assign(h=h, y=y) for h in (1, 4)], ignore_index=True)
    assert check(rows["y"], rows)[4].pvalue == check(y, quantiles(200), 4).pvalue


def test_no_name_of_a_column_is_lost_and_each_has_its_horizon():
    wide = pd.DataFrame(noise((60, 2)), columns=["g", "h"])
    for horizon in ([1, 3], {"h": 3, "g": 1}):
        assert [each.horizon for each in check(scores=wide, horizon=horizon)] == [1, 3]
    long = wide.melt(var_name="series")
    assert check(scores=long, by="series")["h"].pvalue == check(scores=wide["h"]).pvalue


def test_a_bad_forecast_loses_no_other_and_a_bar_shows(capsys):
    with pytest.warns(smn.NormalityWarning, match="too few"):
        table = check(noise(), {"good": stats.norm(), "bad": noise((200, 3))}, progress=True)
    assert table.results[1] is None and table["good"].nobs == 200
    assert "not tested" in str(table.summary()) and "series" in capsys.readouterr().err


def test_observations_in_a_dict_are_each_tested_as_they_are_alone():
    observed = {"a": noise(60, 1), "b": 2 * noise(80, 2)}
    table = check(observed, stats.norm())
    assert [table[name].pvalue for name in observed] == [
        check(y, stats.norm()).pvalue for y in observed.values()
    ]
    with pytest.raises(ValueError, match="observations are empty"):
        check({}, stats.norm())
