import numpy as np
import pytest
from scipy import optimize

import sm_normality as smn
from sm_normality._results.single import evidence_of
from sm_normality.simulation import ARFIMA
from tests.samples import ar1, noise


def test_minimises_the_objective_of_the_paper():
    x, m = ARFIMA(0.3).sample(600, rng=0)[0], 70
    w = 2 * np.pi * np.arange(1, m + 1) / 600
    ordinates = abs(np.exp(-1j * np.outer(w, np.arange(600))) @ x) ** 2
    best = optimize.minimize_scalar(
        lambda d: np.log(np.mean(w ** (2 * d) * ordinates)) - 2 * d * np.mean(np.log(w))
    )
    assert tuple(smn.local_whittle(x, m)) == pytest.approx((best.x, 0.5 / m**0.5), abs=1e-6)


@pytest.mark.parametrize("d", [-0.3, 0, 0.3])
def test_recovers_the_memory_with_a_bounded_automatic_bandwidth(d):
    fits = [smn.local_whittle(x) for x in ARFIMA(d).sample(2000, 40, rng=0)]
    assert np.mean([fit.d for fit in fits]) == pytest.approx(d, abs=0.03)
    assert all(44 <= fit.bandwidth <= 2000**0.8 for fit in fits)


def test_an_estimate_at_its_bound_says_so():
    fit = smn.local_whittle(noise(500).cumsum())
    assert fit.d == 0.499
    assert "bound" in fit.notes[0]


def test_bad_input():
    with pytest.raises(ValueError, match="at least 30"):
        smn.local_whittle(noise(20))
    with pytest.raises(ValueError, match="bandwidth"):
        smn.local_whittle(noise(100), 80)


@pytest.mark.parametrize("name", ["lv", "bn", "bm", "epps"])
def test_asymptotic_tests_warn_of_long_memory_only(name):
    with pytest.warns(smn.NormalityWarning, match="long memory"):
        smn.normality_test(ARFIMA(0.45).sample(4000, rng=0)[0], f"{name}_asymptotic")
    assert not evidence_of(smn.normality_test(ar1(0.5, 500), f"{name}_asymptotic")).doubts
