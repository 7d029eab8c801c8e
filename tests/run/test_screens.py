"""A table takes ragged, gapped, seasonal and tied series in batches, and each as it is alone."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from sm_normality._inputs import timing
from sm_normality._inputs.timing import series_timing
from sm_normality._run import series as run_series
from sm_normality._sieve import lagged
from sm_normality._sieve.lag_choice import choose_orders
from sm_normality._sieve.paths import LagRegression, Paths
from sm_normality.simulation import ARMA, Seasonal

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
MONTHS = pd.date_range("1990-01-01", periods=260, freq="MS")
INDEXES = {
    "dates": MONTHS,
    "periods": MONTHS.to_period("M"),
    "text": MONTHS.strftime("%d/%m/%Y"),
    "newest first": MONTHS[::-1],
    "rows": pd.RangeIndex(260),
}


def untidy(index):
    """Six of each kind of series, with their own starts, and gaps in every other one."""
    rng, time = np.random.default_rng(0), np.arange(260)
    plain = ARMA([0.6], [0.3]).sample(260, 6, rng=1)
    kinds = {
        "plain": plain,
        "seasonal": Seasonal(12).sample(260, 6, rng=2),
        "wave": plain + 3 * np.sin(time * rng.uniform(0.3, 3, (6, 1))),
        "two": plain / 2 + rng.standard_normal(7)[time % 7] + rng.standard_normal(12)[time % 12],
        "rounded": np.round(plain),
        "walk": plain.cumsum(axis=1),
        "growing": 1.03**time + plain,
    }
    columns = {}
    for kind, paths in kinds.items():
        for i, path in enumerate(paths):
            is_missing = (time < rng.integers(0, 60)) | (rng.random(260) < 0.05 * (i % 2))
            columns[f"{kind} {i}"] = np.where(is_missing, np.nan, path)
    columns |= {"short": np.where(time < 250, np.nan, plain[0]), "sorted": np.sort(plain[0])}
    return pd.DataFrame(columns, index)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("labels", "options"),
    [
        ("dates", {}),
        ("rows", {}),
        *(slow(name, {}) for name in ("periods", "text", "newest first")),
        *(slow("dates", own) for own in ({"season": 12}, {"season": 0}, {"order": 2})),
        slow("dates", {"adapt": False}),
    ],
)
def test_each_series_of_an_untidy_table_gets_the_result_that_it_has_alone(labels, options):
    frame = untidy(INDEXES[labels]).drop(columns="short" if options.get("season") else [])
    table = smn.normality_test(frame, "ad_asymptotic", **options)
    alone = [smn.normality_test(frame[name], "ad_asymptotic", **options) for name in frame]
    expected = pd.concat([own.summary_frame() for own in alone], ignore_index=True)
    pd.testing.assert_frame_equal(table.summary_frame(), expected, rtol=1e-9)
    for found, own in zip(table, alone, strict=True):
        assert str(found.summary()) == str(own.summary())
        np.testing.assert_allclose(found.sieve.params, own.sieve.params, rtol=1e-9, atol=1e-12)


def test_a_series_that_fails_in_a_batch_loses_no_other():
    frame = untidy(MONTHS).assign(line=np.arange(260) / 7, cycle=np.sin(np.arange(260)))
    found = smn.normality_test(frame, "ad_asymptotic").summary_frame()
    assert found.series[found.pvalue.isna()].tolist() == ["line", "cycle"]


@pytest.mark.parametrize("method", ["ad_asymptotic", "jb_asymptotic", "ad_table"])
def test_results_are_built_only_when_asked_for(method, monkeypatch):
    built, build = [], run_series._result
    monkeypatch.setattr(run_series, "_result", lambda *args: built.append(1) or build(*args))
    data = np.random.default_rng(0).standard_normal((100, 20))
    table = smn.normality_test(data, method).adjust()
    frame, first = table.summary_frame(), data[:, 3].copy()
    assert not built
    data[:] = 0
    assert table[3] is table[3] and len(built) == 1
    assert table[3].pvalue == frame.pvalue[3] == smn.normality_test(first, method).pvalue
    for again in (pickle.loads(pickle.dumps(table)), copy.deepcopy(table)):
        pd.testing.assert_frame_equal(again.summary_frame(), frame)


def test_an_index_is_read_once_for_the_series_that_share_it(monkeypatch):
    read, read_clock = [], timing.read_clock
    monkeypatch.setattr(timing, "read_clock", lambda index: read.append(1) or read_clock(index))
    paths = Seasonal(12).sample(260, 30, rng=0)
    series = {i: pd.Series(path, MONTHS.copy(deep=True)) for i, path in enumerate(paths)}
    for own in list(series.values())[:10]:
        own.iloc[:5] = np.nan
    smn.normality_test(series, "ad_asymptotic")
    assert len(read) == 2


def gapped(count):
    rng, series, timings = np.random.default_rng(0), [], []
    for path in ARMA([0.5, -0.4, 0.3]).sample(250, count, rng=0):
        rows = np.flatnonzero(rng.random(rng.integers(225, 250)) > 0.05)
        series.append(path[rows])
        timings.append(series_timing(len(rows), None, rows))
    return series, timings


def design_of(values, own, lags, usable):
    path, rows = own.spread(values), own.complete(usable)
    return np.column_stack([path[rows - lag] for lag in lags]), path[rows]


def test_paths_with_their_own_gaps_are_regressed_as_each_is_alone():
    series, timings = gapped(5)
    paths, lags = Paths.of(series, timings), (1, 2, 12)
    found = LagRegression(paths, lags, paths.complete(lags)).params()
    for params, values, own in zip(found, series, timings, strict=True):
        expected = np.linalg.lstsq(*design_of(values, own, lags, lags), rcond=None)[0]
        np.testing.assert_allclose(params, expected, rtol=1e-8)


def test_each_order_challenges_the_best_on_its_own_rows():
    def aic(values, own, order, rival):
        design, y = design_of(values, own, range(1, order + 1), range(1, rival + 1))
        return len(y) * np.log(np.linalg.lstsq(design, y, rcond=None)[1][0]) + 2 * order

    (series, timings), expected = gapped(12), []
    largest = [lagged.longest_order(own, 4 + i) for i, own in enumerate(timings)]
    for values, own, top in zip(series, timings, largest, strict=True):
        best = 1
        for order in range(2, top + 1):
            if aic(values, own, order, order) < aic(values, own, best, order):
                best = order
        expected.append(best)
    assert choose_orders(Paths.of(series, timings), np.array(largest), "aic").tolist() == expected
