"""The package leaves the user's process as it found it."""

import gc
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import sm_normality as smn
from sm_normality._warnings import keeps_filters, one_fit_at_a_time, own_warnings
from tests.samples import noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    "word", ["catch_warnings(", "import gc", "seterr(", "random.seed(", ".idxmax(", ".idxmin("]
)
def test_no_module_changes_a_setting_of_the_whole_process(word):
    files = Path(smn.__file__).parent.rglob("*.py")
    lines = (line for file in files for line in file.read_text("utf-8").splitlines())
    assert [line for line in lines if word in line and ">>>" not in line] == []


def test_threads_that_diagnose_leave_no_filter():
    series = np.random.default_rng(0).standard_t(3, (8, 60))
    smn.diagnose(series[0], reps=19, rng=0)  # Libraries add filters as they are imported.
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda y: smn.diagnose(y, reps=19, rng=0), series))
    assert warnings.filters == before


def test_swaps_that_cross_in_two_threads_are_undone():
    """The first thread to swap the filters is also the first to put its list back."""
    has_swapped, has_crossed, has_ended = (threading.Event() for _ in range(3))

    def swapping(done, awaited):
        def statistic(x):
            if not done.is_set():
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    done.set()
                    awaited.wait(60)
            return x.max()

        return lambda: smn.normality_test(noise(20), statistic, null="mc", reps=19, rng=0)

    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(swapping(has_swapped, has_crossed))
        has_swapped.wait(60)
        second = pool.submit(swapping(has_crossed, has_ended))
        first.result()
        has_ended.set()
        second.result()
    assert warnings.filters == before


def test_a_swap_of_the_users_own_outlasts_a_call():
    block = warnings.catch_warnings()

    @keeps_filters
    def interrupted():
        block.__enter__()
        warnings.simplefilter("ignore", BytesWarning)

    before = list(warnings.filters)
    interrupted()
    assert warnings.filters == [("ignore", None, BytesWarning, None, 0), *before]
    block.__exit__(None, None, None)
    assert warnings.filters == before


def test_a_thread_that_is_silenced_silences_no_other():
    has_entered, may_leave = threading.Event(), threading.Event()

    def silenced():
        with own_warnings("ignore"):
            has_entered.set()
            may_leave.wait(60)
            warnings.warn("of the library", stacklevel=1)

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        before, thread = list(warnings.filters), threading.Thread(target=silenced)
        thread.start()
        has_entered.wait(60)
        warnings.warn("of the user", stacklevel=1)
        # Blocks that overlap, and a filter that the user adds meanwhile.
        with own_warnings("error"):
            may_leave.set()
            thread.join()
            with pytest.raises(UserWarning):
                warnings.warn("raised", stacklevel=1)
            warnings.simplefilter("ignore", BytesWarning)
        assert warnings.filters == [("ignore", None, BytesWarning, None, 0), *before]
    assert [str(each.message) for each in seen] == ["of the user"]


def test_refits_leave_the_filters_as_they_were():
    arch = pytest.importorskip("arch")
    y = noise(100)
    for fit in (arch.arch_model(y).fit(disp="off"), sm.tsa.ARIMA(y, order=(1, 0, 0)).fit()):
        before = list(warnings.filters)
        smn.normality_test(fit, "ad_refit", reps=3, rng=0)
        assert warnings.filters == before


@pytest.mark.parametrize("job", ["ad_refit", "refit", "start", "checks"])
def test_no_optimiser_swaps_the_filters_while_another_thread_could(job, monkeypatch):
    spiked = noise(80) + 9 * (np.arange(80) == 40)
    arima = sm.tsa.ARIMA(spiked, order=(1, 0, 0)).fit()
    smoothed = sm.tsa.ETSModel(spiked, initialization_method="heuristic").fit(disp=False)
    jobs = {
        "ad_refit": lambda: smn.normality_test(arima, "ad_refit", reps=2, rng=0),
        "refit": lambda: smn.diagnose(arima, reps=19, rng=0).refit(),
        "start": lambda: smn.as_tested(smoothed),
        "checks": lambda: smn.diagnose(spiked, reps=19, rng=0),
    }
    enter, was_open = warnings.catch_warnings.__enter__, []

    def is_open_to_others():
        if is_free := one_fit_at_a_time.acquire(blocking=False):
            one_fit_at_a_time.release()
        return is_free

    def watched(self):
        if sys._getframe(1).f_globals["__name__"].startswith("statsmodels.base"):
            was_open.append(other_thread.submit(is_open_to_others).result())
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", watched)
    with ThreadPoolExecutor(1) as other_thread:
        jobs[job]()
    if not was_open:
        pytest.skip("This statsmodels leaves the filters alone here.")
    assert not any(was_open)


def test_a_screen_keeps_few_objects_for_the_cycle_collector_to_walk():
    frame = pd.DataFrame(noise((60, 1000)))
    smn.normality_test(frame.iloc[:, :5], "ad_asymptotic")
    gc.collect()
    before = len(gc.get_objects())
    table = smn.normality_test(frame, "ad_asymptotic")
    gc.collect()
    # A sample, a row, a draft and a brief; before Python 3.11, a dict for the first two.
    assert (len(gc.get_objects()) - before) / len(table) < 7
