"""Replicates go through what the data went through."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.ar_model import AutoReg, AutoRegResults
from statsmodels.tsa.arima_process import arma_acovf

import sm_normality as smn
from sm_normality._results.single import evidence_of
from sm_normality._sieve.completion import impute
from sm_normality.simulation import (
    ARMA,
    IID,
    Integrated,
    Panel,
    Rounded,
    Seasonal,
    WithGaps,
    power_study,
)
from tests.samples import ar1, assert_uniform, in_time, noise, simulated_pvalues

OPTIONS = {"reps": 39, "rng": 0}
quiet = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
# name -> (process, length, a word of its adjustments)
KINDS = {
    "walk": (Integrated(IID()), 200, "random sign"),
    "season": (Seasonal(52), 260, "period 52"),
    "wave": (Seasonal(30, 0, amplitude=3), 200, "wave of period 30"),
    "season with gaps": (WithGaps(Seasonal(12), 0.1), 240, "gaps"),
    "cycle with gaps": (WithGaps(ARMA([1.8, -0.9]), 0.2), 300, "gaps"),
    "rounded": (Rounded(ARMA([0.3]), 0.5, 0.1), 200, "step 0.5"),
    "rounded walk": (Rounded(Integrated(IID()), 1), 200, "step 1"),
    "panel": (Panel(ARMA([0.9]), 50, balanced=False), 400, "50 units"),
}


def example(name):
    process, nobs, _ = KINDS[name]
    x = in_time(process.sample(nobs, rng=1)[0])
    return x.set_axis(process.index(nobs)) if name == "panel" else x


def adjustments(data, method="ad", **options):
    return " ".join(smn.normality_test(data, method, **OPTIONS, **options).adjustments)


@pytest.mark.parametrize("target", ["marginal", "innovations"])
@pytest.mark.parametrize("name", KINDS)
@pytest.mark.slow
def test_size(name, target):
    process, nobs, _ = KINDS[name]
    options = {"nsamples": 250, "reps": 19, "target": target}
    assert_uniform(simulated_pvalues(["ad", "jb"], process, nobs, **options))


@pytest.mark.parametrize(
    "process",
    [
        WithGaps(Seasonal(12, 0.6, noise="LN"), 0.1),
        Rounded(IID("LN"), 0.5),
        Panel(ARMA([0.5], noise="LN"), 30),
        Integrated(IID("LN")),
    ],
)
def test_power_is_kept(process):
    target = "innovations" if isinstance(process, Integrated) else "marginal"
    assert power_study("ad", process, 240, nsamples=20, target=target, **OPTIONS).rate[0] >= 0.9


@quiet
@pytest.mark.parametrize("target", ["marginal", "innovations"])
@pytest.mark.parametrize("name", KINDS)
def test_each_kind_is_invariant_repeatable_stored_and_drawn(name, target):
    x, options = example(name), {**OPTIONS, "target": target}
    before, found = x.copy(), smn.normality_test(x, **options)
    pd.testing.assert_series_equal(x, before)
    for changed in (x * 1e-200, x * 3e5 + 1e9):
        assert tuple(smn.normality_test(changed, **options)) == pytest.approx(
            tuple(found), rel=1e-4
        )
    again = smn.normality_test(x, n_jobs=2, **options)
    assert np.array_equal(again.null_distribution, found.null_distribution)
    opened = pickle.loads(pickle.dumps(found))
    assert opened.adjustments == found.adjustments
    pd.testing.assert_frame_equal(opened.bands(), found.bands())
    assert len(found.bands()) == found.nobs
    assert len(opened.plot().axes) == 5


@quiet
@pytest.mark.parametrize("name", KINDS)
def test_every_statistic_runs_and_the_reports_say_what_was_done(name):
    table = smn.battery(example(name), smn.available_methods().index, reps=19, rng=0)
    assert None not in table.results
    word = KINDS[name][2]
    for text in (table.summary(), table["ad"].summary(), table.summary_frame().note[0]):
        assert word in " ".join(str(text).split())
    assert word in " ".join(table["ad"].to_dict()["adjustments"])
    assert adjustments(example(name), adapt=False) == ""


@pytest.mark.parametrize("target", ["marginal", "innovations"])
def test_data_that_need_no_remedy_keep_their_replicates(target):
    data = np.column_stack([ar1(0.5, 200, seed) for seed in range(30)]).round(3)
    data = pd.DataFrame(data, pd.bdate_range("2020", periods=200))
    now, papers = (
        smn.normality_test(data, target=target, adapt=a, **OPTIONS) for a in (True, False)
    )
    for new, old in zip(now, papers, strict=True):
        assert new.adjustments == ()
        assert np.array_equal(new.null_distribution, old.null_distribution)


def test_seasonal_lags_are_autoregs():
    x = Seasonal(52, 0.8, ar=[0.6]).sample(400, rng=0)[0]
    expected = AutoReg(x - x.mean(), [1, 52, 53], trend="n").fit()
    for selection in ("statsmodels", "one_pass"):
        sieve = smn.ARSieve(selection=selection).fit(x)
        assert sieve.lags == (1, 52, 53)
        assert sieve.params[[0, 51, 52]] == pytest.approx(expected.params)
        assert sieve.ar_results.params == pytest.approx(expected.params)
    found = smn.normality_test(x, "jb", target="innovations", **OPTIONS)
    assert found.statistic == pytest.approx(sm.stats.stattools.jarque_bera(expected.resid)[0])


def test_the_season_can_be_set_or_turned_off():
    assert "period 7" in adjustments(noise(), season=7)
    with pytest.warns(smn.NormalityWarning, match="52 periods back.*Omit season=0"):
        assert adjustments(example("season"), season=0) == ""
    with pytest.raises(ValueError, match="two whole cycles"):
        adjustments(noise(60), season=52)


def test_the_index_suggests_a_season_too_weak_to_find_without_it():
    samples, months = (
        Seasonal(52, 0.3).sample(260, 40, rng=0),
        pd.date_range("2000", periods=260, freq="W"),
    )
    bare, dated = (
        sum("period 52" in adjustments(pd.Series(x, index), selection="one_pass") for x in samples)
        for index in (pd.RangeIndex(260, name="t"), months)
    )
    assert dated > bare + 5


def test_two_seasons():
    polynomial = np.zeros(48)
    polynomial[[5, 41, 47]] = 0.7, 0.8, -0.56
    assert 42 in smn.ARSieve().fit(ARMA(polynomial, burn=4000).sample(600, rng=0)[0]).lags


def test_a_dominant_trend_is_no_safe_pass():
    gdp = sm.datasets.macrodata.load().data.realgdp
    for data in (gdp, np.log(gdp), 1.03 ** np.arange(150) + noise(150) / 10):
        with pytest.warns(smn.NormalityWarning, match="can show nothing") as caught:
            smn.normality_test(data, **OPTIONS)
        assert "too often" not in str(caught[0].message)
    smn.normality_test(np.log(gdp), target="innovations", **OPTIONS)


def test_a_fit_with_gaps_is_least_squares_on_the_complete_rows():
    x = example("cycle with gaps")
    lags = pd.concat([(x - x.mean()).shift(lag) for lag in range(3)], axis=1).dropna().to_numpy()
    expected = sm.OLS(lags[:, 0], lags[:, 1:]).fit()
    found = smn.normality_test(x, "jb", order=2, target="innovations", **OPTIONS)
    assert found.sieve.params == pytest.approx(expected.params)
    assert found.statistic == pytest.approx(sm.stats.stattools.jarque_bera(expected.resid)[0])
    assert isinstance(found.sieve.ar_results, AutoRegResults)
    assert found.sieve.ar_results.params == pytest.approx(expected.params)
    assert pd.Series(found.sieve.ar_results.resid).dropna().tolist() == pytest.approx(
        expected.resid
    )
    assert found.sieve.ar_results.sigma2 == pytest.approx(found.sieve.sigma2)


def test_gaps_are_filled_from_their_conditional_law():
    params, x = np.array([0.6, 0, -0.3]), noise(12)
    missing = np.isin(np.arange(12), [0, 4, 5, 11])
    lags = abs(np.arange(12)[:, None] - np.arange(12))
    cov = 4 * arma_acovf(np.append(1, -params), [1], 12)[lags]
    weights = cov[missing][:, ~missing] @ np.linalg.inv(cov[~missing][:, ~missing])
    table = np.where(missing, np.nan, x)[None]
    draws = impute(table, params, 2.0, 4000, np.random.default_rng(0))[:, 0, missing]
    assert draws.mean(axis=0) == pytest.approx(weights @ x[~missing], abs=0.15)
    expected = cov[missing][:, missing] - weights @ cov[~missing][:, missing]
    assert np.cov(draws.T) == pytest.approx(expected, abs=0.4)


def test_too_few_neighbours_fall_back_to_closed_gaps():
    x = np.full(150, np.nan)
    x[np.cumsum([2, 3] * 25)] = noise(50)
    with pytest.warns(smn.NormalityWarning, match="Dropped"):
        assert smn.normality_test(x, **OPTIONS).nobs == 50


@pytest.mark.parametrize("method", ["ad_sieve", "ad_mc"])
def test_replicates_are_on_the_grid_with_the_spread_of_the_data(method):
    x = (2 * noise()).round() / 2
    simulation = evidence_of(smn.normality_test(x, method, **OPTIONS)).source.reference
    batch = simulation.sampler()(np.random.default_rng(0), 20, 0)
    steps = np.diff(batch.sorted).round(9)
    assert np.where(steps > 0, steps, 9).min(axis=1) == pytest.approx(0.5 / x.std(ddof=0), rel=0.03)


def test_rounding_under_mc_in_tables_windows_and_other_families():
    assert_uniform(simulated_pvalues("ks_mc", Rounded(IID(), 0.5), 200, nsamples=100, **OPTIONS))
    frame = pd.DataFrame({"exact": noise(), "rounded": noise(seed=1).round()})
    table = smn.normality_test(frame, "ad_mc", **OPTIONS)
    for name, x in frame.items():
        assert tuple(table[name]) == tuple(smn.normality_test(x, "ad_mc", **OPTIONS))
    rolled = smn.rolling_normality(frame, 200, 1, "ad_mc", **OPTIONS)
    assert rolled.iloc[0].tolist() == [result.pvalue for result in table]
    lifetimes = Rounded(IID(lambda rng, size: rng.gamma(9, size=size)), 1)
    assert_uniform(simulated_pvalues("ad_mc", lifetimes, 200, nsamples=60, dist="gamma", **OPTIONS))


def test_the_resolution_can_be_set_or_turned_off():
    x = (2 * noise()).round() / 2
    assert (
        smn.normality_test(x, resolution=0.5, **OPTIONS).pvalue
        == smn.normality_test(x, **OPTIONS).pvalue
    )
    for method in ("ad_sieve", "ad_mc"):
        with pytest.warns(smn.NormalityWarning, match="heavily tied"):
            assert adjustments(x, method, resolution=0) == ""
        with pytest.warns(smn.NormalityWarning, match="not on a grid"):
            adjustments(noise(), method, resolution=0.5)
        with pytest.raises(ValueError, match="wider than the data"):
            adjustments(x, method, resolution=100)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"season": 1}, ValueError),
        ({"season": 12.5}, TypeError),
        ({"resolution": -1}, ValueError),
        ({"resolution": "0.1"}, TypeError),
        ({"adapt": "no"}, TypeError),
        ({"adapt": False, "season": 4}, ValueError),
    ],
)
def test_bad_options(options, error):
    with pytest.raises(error, match=next(iter(options))):
        smn.ARSieve(**options)


def test_windows_see_the_index():
    x = pd.Series(ar1(0.7, 150), pd.date_range("2020", periods=150)).drop(
        pd.date_range("2020-04", periods=9)
    )
    rolled = smn.rolling_normality(x, 100, 41, "ad", **OPTIONS)
    assert rolled.iloc[-1, 0] == smn.normality_test(x[-100:], **OPTIONS).pvalue
    assert "9 missing" in adjustments(x[-100:])


def test_a_panel_is_the_same_in_any_order():
    x = example("panel")
    expected = tuple(smn.normality_test(x, "lv", **OPTIONS))
    bare, shuffled = x.rename_axis([None, None]), x.sample(frac=1, random_state=0)
    for other in (x.swaplevel().sort_index(), shuffled, bare, bare.swaplevel()):
        assert tuple(smn.normality_test(other, "lv", **OPTIONS)) == expected
    for options in ({"method": "ad_mc"}, {"adapt": False}):
        with pytest.warns(smn.NormalityWarning, match="autocorrelated|one series"):
            smn.normality_test(shuffled, **options, **OPTIONS)


@pytest.mark.parametrize(("units", "periods"), [(20, 40), (100, 8)])
@pytest.mark.parametrize("fault", ["correlated", "level", "scale"])
def test_units_that_are_not_alike_are_warned_of(fault, units, periods):
    table = ARMA([0.4]).sample(periods, units, rng=0)
    index = pd.MultiIndex.from_product([range(units), pd.date_range("2000", periods=periods)])
    assert not smn.normality_test(pd.Series(table.ravel(), index), **OPTIONS).notes
    faulty = {
        "correlated": table + noise(periods, 1),
        "level": table + 3 * noise((units, 1), 1),
        "scale": table * np.exp(0.7 * noise((units, 1), 1)),
    }
    with pytest.warns(smn.NormalityWarning, match=f"{fault}.*by="):
        smn.normality_test(pd.Series(faulty[fault].ravel(), index), **OPTIONS)
