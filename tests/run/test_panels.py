import gc
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import sm_normality as smn
from tests.samples import noise

FRAME = pd.DataFrame(
    noise((120, 4)), columns=list("abcd"), index=pd.date_range("2020", periods=120)
)
OPTIONS = {"reps": 99, "rng": 0}


@pytest.mark.parametrize("early_stop", [False, True])
@pytest.mark.parametrize("method", ["ad_sieve", "jb_mc", "msp_jb_table", "sw_asymptotic"])
def test_a_column_depends_on_nothing_beside_it(method, early_stop):
    frame, options = FRAME.copy(), {**OPTIONS, "early_stop": early_stop}
    frame.iloc[:15, 1] = frame.iloc[-7:, 2] = np.nan
    table = smn.normality_test(frame, method, **options)
    other = smn.normality_test(frame[["d", "b", "a"]], method, n_jobs=2, **options)
    assert table.summary_frame().nobs.tolist() == [120, 105, 113, 120]
    for name in "abd":
        alone = smn.normality_test(frame[name].dropna(), method, **options)
        assert tuple(table[name]) == tuple(other[name]) == tuple(alone)


def test_series_of_one_length_share_the_iid_null_sample():
    first, *rest = smn.normality_test(FRAME, "ad_mc", **OPTIONS)
    assert all(np.shares_memory(first.null_distribution, r.null_distribution) for r in rest)


def test_bad_columns_get_a_reason_and_one_warning():
    frame = FRAME.assign(
        day=FRAME.index, text="x", flat=1.0, hole=np.nan, big=np.inf, line=range(120)
    )
    with pytest.warns(smn.NormalityWarning, match="6 of 10 series") as caught:
        table = smn.normality_test(frame, **OPTIONS)
    assert len(caught) == 1
    rows = table.summary_frame().set_index("series")
    assert rows.pvalue[:4].notna().all()
    for note, cause in zip(
        rows.note[4:], ["dates", "text", "constant", "missing", "infinite", "determ"], strict=True
    ):
        assert cause in note
    with pytest.raises(ValueError, match="was not tested"):
        table["flat"]
    with pytest.raises(TypeError, match="'day' holds dates"):
        smn.normality_test(frame, errors="raise")
    with pytest.raises(ValueError, match="deterministic"):
        smn.normality_test(frame[["a", "line"]], errors="raise")


def test_a_statistic_that_raises_on_one_series_loses_no_other():
    def fussy(x):
        return 1 / int(x.max() < 8)

    frame = FRAME.assign(spike=np.append(noise(119), 1e3))
    with pytest.warns(smn.NormalityWarning, match="ZeroDivisionError"):
        assert len(list(smn.normality_test(frame, fussy, reps=19))) == 4


def test_nor_does_one_that_raises_in_a_pass_over_them_all(monkeypatch):
    expected = smn.normality_test(FRAME, "sw_asymptotic")["a"].pvalue
    compute = smn.ShapiroWilk.compute

    def fussy(self, sample):
        if sample.z.max() > 8:
            raise np.linalg.LinAlgError("Singular matrix")
        return compute(self, sample)

    monkeypatch.setattr(smn.ShapiroWilk, "compute", fussy)
    with pytest.warns(smn.NormalityWarning, match="1 of 5 series.*Singular"):
        table = smn.normality_test(FRAME.assign(spike=np.append(noise(119), 1e3)), "sw_asymptotic")
    assert table["a"].pvalue == expected


def test_labels_survive():
    twice = smn.normality_test(FRAME.set_axis(list("aabc"), axis=1), "ad_table")
    assert twice.summary_frame().series.tolist() == list("aabc")
    assert len(twice["a"]) == 2
    columns = pd.MultiIndex.from_product([["US", "EU"], ["gdp", "cpi"]])
    table = smn.battery(FRAME.set_axis(columns, axis=1), ["ad", "jb"], **OPTIONS)
    assert table[("EU", "gdp"), "jb_sieve"].series == ("EU", "gdp")
    assert table.overall_pvalue.index.equals(columns)
    assert len(table["ad"]) == 4
    assert smn.normality_test({"x": noise(50), "y": noise(70)}, "ad_table")["y"].nobs == 70
    with pytest.raises(KeyError, match="No row"):
        table["UK"]


def test_long_format():
    long = FRAME.melt(var_name="ticker", ignore_index=False).sort_index()
    wide = [r.pvalue for r in smn.normality_test(FRAME, **OPTIONS)]
    indexed = long.set_index("ticker", append=True)["value"]
    for data, by in (
        (long, "ticker"),
        (long, ["ticker"]),
        (indexed, "ticker"),
        (long.value, long.ticker),
    ):
        rows = smn.normality_test(data, by=by, **OPTIONS).summary_frame()
        assert rows.pvalue.tolist() == wide
        assert rows.series.tolist() == rows.ticker.tolist() == list("abcd")
    table = long.assign(twice=2 * long.value, zone=1).normality.test(
        "ad_table", by=["zone", "ticker"]
    )
    assert table[1, "b", "twice"].pvalue == table[1, "b", "value"].pvalue
    with pytest.raises(ValueError, match="neither a column"):
        smn.normality_test(long, by="tikker")


def test_inside_pandas_verbs():
    expected = [r.pvalue for r in FRAME.normality.test(**OPTIONS)]
    assert [r.pvalue for r in FRAME.pipe(smn.normality_test, **OPTIONS)] == expected
    assert [r.pvalue for r in FRAME.agg(smn.normality_test, **OPTIONS)] == expected
    assert FRAME.agg(lambda s: s.normality.test(**OPTIONS).pvalue).tolist() == expected
    groups = FRAME.melt().groupby("variable")["value"]
    assert [r.pvalue for r in groups.apply(smn.normality_test, **OPTIONS)] == expected
    assert [r.pvalue for r in groups.agg(smn.normality_test, **OPTIONS)] == expected
    assert len(groups.apply(smn.battery, **OPTIONS)["a"]) == len(
        FRAME.a.normality.battery(**OPTIONS)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smn.NormalityWarning)
        rolled = FRAME.a.rolling(100).apply(smn.normality_test, kwargs={"method": "msp_table"})
    assert rolled.dropna().to_numpy() == pytest.approx(FRAME.a.normality.rolling(100).a.to_numpy())


def test_adjust_is_statsmodels_over_the_tested_rows():
    with pytest.warns(smn.NormalityWarning):
        table = smn.normality_test(FRAME.assign(flat=0, e=np.exp(FRAME.a)), rng=0)
    rows = table.adjust("holm").summary_frame().dropna(subset="pvalue")
    assert rows.pvalue_adjusted.to_numpy() == pytest.approx(
        multipletests(rows.pvalue, method="holm")[1]
    )
    assert rows.reject.tolist() == [False] * 4 + [True]
    assert "pvalue_adjusted" not in table.summary_frame()


def test_adjust_says_when_reps_is_too_small():
    with pytest.warns(smn.NormalityWarning, match="reps=80 or more"):
        smn.normality_test(np.exp(FRAME), reps=39, rng=0).adjust("bonferroni")


@pytest.mark.parametrize(
    "backend", ["loky", "multiprocessing", pytest.param("dask", marks=pytest.mark.slow)]
)
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_any_joblib_backend_gives_the_serial_result(backend):
    serial = smn.normality_test(FRAME, **OPTIONS).summary_frame()
    if backend != "dask":
        with joblib.parallel_config(backend=backend, n_jobs=2):
            pd.testing.assert_frame_equal(
                smn.normality_test(FRAME, **OPTIONS).summary_frame(), serial, check_exact=True
            )
        return
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
        distributed.get_task_stream(client) as stream,
    ):
        found = smn.normality_test(FRAME, **OPTIONS).summary_frame()
    assert stream.data
    pd.testing.assert_frame_equal(found, serial, check_exact=True)


def test_stopping_at_an_error_leaks_no_warning_from_the_workers(recwarn):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 30)))
    frame[0] = np.arange(50)
    with joblib.parallel_config("threading"), pytest.raises(ValueError, match="deterministic"):
        smn.normality_test(frame, errors="raise", n_jobs=2)
    gc.collect()
    assert [str(caught.message) for caught in recwarn] == []
