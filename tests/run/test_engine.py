import _thread
import signal
import time
import tracemalloc

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import sm_normality as smn
from tests.samples import ar1, noise


@pytest.mark.parametrize("method", ["ad_sieve", "combined_mc", "amiri_g_semiparametric"])
def test_results_do_not_depend_on_n_jobs(method):
    runs = [
        smn.normality_test(noise(900), method, reps=299, rng=5, n_jobs=n) for n in (None, 2, -1)
    ]
    assert all(np.array_equal(run.null_distribution, runs[0].null_distribution) for run in runs)


@pytest.mark.parametrize(
    "rng",
    [
        None,
        np.random.default_rng(1),
        np.random.SeedSequence(1),
        np.random.PCG64(1),
        [1, 2],
        np.int64(4),
    ],
)
def test_the_stored_seed_repeats_the_run(rng):
    first = smn.normality_test(ar1(0.5), reps=49, rng=rng)
    again = smn.normality_test(ar1(0.5), reps=49, rng=first.seed)
    assert type(first.seed) is int
    assert np.array_equal(first.null_distribution, again.null_distribution)


def test_global_state_is_untouched():
    def state():
        _, keys, position, *_ = np.random.get_state()  # noqa: NPY002
        return keys.tolist(), position, threadpool_info(), np.geterr()

    before = state()
    smn.normality_test(noise((100, 3)), reps=49, n_jobs=2)
    assert state() == before


def test_different_series_with_one_seed_get_independent_replicates():
    first, second = smn.normality_test(noise((300, 2)), rng=0, order=1)
    assert abs(np.corrcoef(first.null_distribution, second.null_distribution)[0, 1]) < 0.15


@pytest.mark.parametrize("method", ["ad", "ep", "mclr", "bn"])
def test_memory_grows_with_neither_reps_nor_n_squared(method):
    x, peaks = ar1(0.5, 20_000), []
    for reps in (19, 79):
        tracemalloc.start()
        smn.normality_test(x, method, reps=reps, rng=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 10 * x.nbytes < len(x) * x.nbytes / 100


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_every_thread(n_jobs, request):
    # A shell's background job starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    calls = []

    def interrupting(x, axis):
        calls.append(len(x))
        if len(calls) == 5:
            _thread.interrupt_main()
        time.sleep(0.01)
        return x.max(axis=axis)

    with pytest.raises(KeyboardInterrupt):
        smn.normality_test(noise(5000), interrupting, reps=60_000, n_jobs=n_jobs)
    assert sum(calls) < 30_000


def test_the_progress_bar_shows_on_request_and_not_in_a_log(capsys):
    smn.normality_test(noise(), reps=99)
    assert capsys.readouterr().err == ""
    smn.normality_test(noise(), reps=99, progress=True)
    assert "replicates" in capsys.readouterr().err
