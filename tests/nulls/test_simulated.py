import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sm_normality as smn
from sm_normality._nulls.replicates import Replicates
from tests.samples import ar1, noise


@given(
    st.lists(st.integers(-5, 5), min_size=1, max_size=120),
    st.integers(-6, 6),
    st.sampled_from(["upper", "lower", "both"]),
    st.sampled_from([0.01, 0.05, 0.1, 0.29, 0.5]),
    st.sampled_from([1, 3, 1000]),
)
def test_critical_values_agree_with_the_pvalue_despite_ties(values, observed, tail, alpha, stop):
    null = Replicates(np.array(values, dtype=float), tail).stop_at(observed, stop)
    (critical,) = null.critical_value(np.array([alpha]))
    beyond = {
        "upper": observed > critical,
        "lower": observed < critical,
        "both": abs(observed) > critical,
    }
    assert (null.pvalue(observed) <= alpha) == beyond[tail]


def test_the_pvalue_counts_the_sample_itself():
    found = smn.normality_test(ar1(0.5), reps=199, rng=0)
    assert found.pvalue == (1 + (found.null_distribution >= found.statistic).sum()) / 200
    assert found.pvalue_se == pytest.approx((found.pvalue * (1 - found.pvalue) / 199) ** 0.5)
    assert [smn.normality_test(noise(20), m).reps for m in ("ad_sieve", "ad_mc")] == [999, 9999]


def test_the_sequential_pvalue_is_exact_at_the_usual_levels():
    rng, total, exceedances = np.random.default_rng(0), 20_000, 10
    pvalues = np.array(
        [
            Replicates(u[1:], "upper").stop_at(u[0], exceedances).pvalue(u[0])
            for u in rng.random((total, 300))
        ]
    )
    for alpha in (0.01, 0.05, 0.1, 0.5):
        assert abs((pvalues <= alpha).mean() - alpha) < 3.5 * (alpha * (1 - alpha) / total) ** 0.5


@pytest.mark.parametrize("method", ["ad_sieve", "sw_mc"])
def test_early_stopping_takes_the_first_replicates_of_the_full_run(method):
    x = noise(500, 3)
    full, short = (smn.normality_test(x, method, rng=0, early_stop=stop) for stop in (False, True))
    assert short.reps < full.reps
    assert short.pvalue == 10 / short.reps
    assert short.null_distribution == pytest.approx(full.null_distribution[: short.reps])
    assert "Stopped early" in str(short.summary())
    assert smn.normality_test(np.exp(x), method, reps=199, rng=0, early_stop=True).pvalue == 0.005
