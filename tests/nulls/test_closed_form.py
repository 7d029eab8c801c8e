import pickle

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from sm_normality.simulation import ARMA, IID, Integrated, Panel, Rounded, Seasonal, WithGaps
from tests.samples import assert_uniform, binomial_margin, in_time, noise

METHODS = [f"{name}_asymptotic" for name in ("ad", "cvm", "watson", "ep")]
quiet = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")


def series(process=None, nobs=300, seed=0):
    return (process or ARMA([0.6], [0.3])).sample(nobs, rng=seed)[0]


@quiet
@pytest.mark.parametrize(
    ("process", "nobs", "count"),
    [
        (ARMA([0.8]), 100, 1500),
        (ARMA([0.6, -0.5]), 200, 1500),
        (WithGaps(ARMA([0.8]), 0.2), 250, 200),
        (Seasonal(12, 0.8), 240, 200),
    ],
)
@pytest.mark.slow
def test_size_under_autocorrelation(process, nobs, count):
    frame = smn.battery(process.sample(nobs, count, rng=0).T, METHODS).summary_frame()
    assert_uniform(frame.pivot(index="series", columns="method", values="pvalue"))


@pytest.mark.parametrize("method", METHODS)
def test_it_agrees_with_the_sieve(method):
    x, reps = series(ARMA([0.7]), 200), 19_999
    instant = smn.normality_test(x, method)
    simulated = smn.normality_test(x, method.replace("asymptotic", "sieve"), reps=reps, rng=0)
    assert instant.statistic == pytest.approx(simulated.statistic)
    assert instant.sieve.params == pytest.approx(simulated.sieve.params)
    assert instant.sieve.sigma == pytest.approx(simulated.sieve.sigma)
    assert instant.pvalue == pytest.approx(simulated.pvalue, abs=0.025)
    for label, critical in instant.critical_values.items():
        level, beyond = float(label[:-1]) / 100, (simulated.null_distribution > critical).mean()
        assert abs(beyond - level) < binomial_margin(level, reps)


@pytest.mark.parametrize("method", METHODS)
def test_far_tails_are_positive_ordered_and_called_an_extrapolation(method):
    found = [smn.normality_test(np.exp(s * noise(20_000)), method) for s in (0.06, 0.1, 0.2, 3)]
    pvalues = [result.pvalue for result in found]
    assert 1e-4 > pvalues[0] > pvalues[1] > pvalues[2] >= pvalues[3] > 0
    assert "extrapolation" in str(found[0].summary())


@quiet
def test_a_column_and_a_window_get_what_they_would_alone():
    kinds = [ARMA([0.5]), IID("A1"), Seasonal(12), WithGaps(ARMA([0.5]), 0.05), Integrated(IID())]
    data = pd.DataFrame({i: series(kind, 130, i) for i, kind in enumerate(kinds)})
    table = smn.normality_test(data.assign(flat=1.0), "ad_asymptotic")
    assert table.results[-1] is None
    windows = smn.rolling_normality(data, window=100, step=10, method="ad_asymptotic")
    for name in data:
        assert table[name].pvalue == smn.normality_test(data[name], "ad_asymptotic").pvalue
        for end, pvalue in windows[name].dropna().items():
            alone = smn.normality_test(data[name].loc[end - 99 : end], "ad_asymptotic")
            assert pvalue == pytest.approx(alone.pvalue, rel=1e-6)
    assert windows[[0, 1, 2, 4]].notna().all(axis=None)


@pytest.mark.parametrize(
    "options",
    [{"order": 3}, {"ic": "bic"}, {"max_order": 1}, {"estimator": "burg"}, {"season": 7}],
)
def test_it_takes_the_options_of_the_sieve(options):
    instant = smn.normality_test(series(), "ad_asymptotic", **options)
    simulated = smn.normality_test(series(), "ad_sieve", reps=19, rng=0, **options)
    assert instant.sieve.params == pytest.approx(simulated.sieve.params)


def test_absent_dates_are_gaps_and_a_season_is_reported():
    x = pd.Series(series(Seasonal(12, 0.8), 240), pd.period_range("2000", periods=240, freq="M"))
    x.iloc[5::17] = np.nan
    marked, absent = (smn.normality_test(data, "ad_asymptotic") for data in (x, x.dropna()))
    assert marked.pvalue == absent.pvalue
    assert "period 12" in marked.adjustments[0]
    assert "gaps" in marked.adjustments[1]


@pytest.mark.parametrize(
    ("process", "cause"),
    [
        (Rounded(ARMA([0.3]), 0.5), "rounded"),
        (Integrated(IID()), "unit root|trend"),
        (Panel(ARMA([0.5]), 30), "panel"),
        (Seasonal(20, 0, [0.5], amplitude=4), "wave"),
    ],
)
def test_where_it_does_not_apply_it_names_the_sieve(process, cause):
    x = in_time(series(process))
    x = x.set_axis(process.index(300)) if isinstance(process, Panel) else x
    with pytest.warns(smn.NormalityWarning, match=f"({cause}).*ad_sieve"):
        smn.normality_test(x, "ad_asymptotic")


def test_innovations_are_refused():
    with pytest.raises(ValueError, match="sieve"):
        smn.normality_test(series(), "ad_asymptotic", target="innovations")


def test_a_result_is_stored_and_drawn_like_any_other():
    found = smn.normality_test(series(), "ep_asymptotic")
    again = pickle.loads(pickle.dumps(found))
    assert again.critical_values == found.critical_values
    assert found.seed is None
    assert len(again.bands()) == 300
    assert len(again.plot().axes) >= 4


def test_an_adjustment_that_the_floor_defeats_points_to_the_closed_form():
    data = np.exp(np.random.default_rng(0).standard_normal((150, 30)))
    stuck = smn.normality_test(data, reps=99, rng=0)
    with pytest.warns(smn.NormalityWarning, match="ad_asymptotic"):
        stuck = stuck.adjust("holm")
    assert stuck.summary_frame()["note"].str.contains("floor.*ad_asymptotic").all()
    assert "ad_asymptotic" in str(stuck.summary())
    assert "ad_asymptotic" in stuck.plot().axes[0].get_title()
    assert smn.normality_test(data, "ad_asymptotic").adjust("holm").summary_frame()["reject"].all()


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_a_series_is_screened_for_its_own_seasons_whatever_its_neighbours():
    weak = ARMA([0] * 11 + [0.25]).sample(200, 40, rng=0)
    series = {i: pd.Series(x) for i, x in enumerate(weak)}
    monthly = pd.Series(weak[0], pd.period_range("2000-01", periods=200, freq="M"))
    alone, beside = (
        smn.normality_test(data, "ad_asymptotic") for data in (series, {**series, "m": monthly})
    )
    assert [tuple(result) for result in alone] == [tuple(result) for result in beside][:-1]


@quiet
@pytest.mark.parametrize(
    "options", [{"order": 7}, {"ic": "bic"}, {"season": 5}, {"resolution": 0.5}, {"adapt": False}]
)
def test_its_bands_are_those_of_the_sieve_with_the_same_options(options):
    x = np.round(series(Integrated(IID()) if "adapt" in options else None, 150), 1)
    x = np.round(2 * x) / 2 if "resolution" in options else x
    instant = pickle.loads(pickle.dumps(smn.normality_test(x, "ad_asymptotic", **options)))
    expected = smn.normality_test(x, "ad_sieve", rng=0, **options).bands()
    pd.testing.assert_frame_equal(instant.bands(), expected)
    assert instant.bands().attrs == expected.attrs
