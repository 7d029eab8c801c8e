"""Values that were rounded, and then converted or transformed."""

import numpy as np
import pytest

import sm_normality as smn
from sm_normality._inputs.grids import find_grid
from tests.samples import assert_uniform, noise, standardised

OPTIONS = {"reps": 39, "rng": 0}


def two_digits(x):
    return np.where(x < 10, x.round(1), x.round())


# From standard normal values to what was recorded.
KINDS = {
    "volts": lambda z: (np.round(500 + 2.5 * z) * 5 / 1023).round(3),
    "Fahrenheit": lambda z: np.round(np.round(15 + 4 * z) * 1.8 + 32),
    "centimetres": lambda z: np.round(np.round(68 + 3 * z) * 2.54),
    "logs": lambda z: np.log(np.round(np.exp(2 + 0.3 * z))),
    "roots": lambda z: np.sqrt(np.round((3 + 0.6 * z) ** 2)),
    "reciprocals": lambda z: 235 / np.round(235 / (10 + 1.5 * z)),
    "two digits": lambda z: two_digits(10.5 + 2 * z),
}

# The mean and the deviation that each would have had.
UNROUNDED = {
    "volts": (2500 / 1023, 12.5 / 1023),
    "Fahrenheit": (59, 7.2),
    "centimetres": (68 * 2.54, 3 * 2.54),
    "logs": (2, 0.3),
    "roots": (3, 0.6),
    "reciprocals": (10, 1.5),
    "two digits": (10.5, 2),
}


@pytest.mark.parametrize("name", KINDS)
def test_the_levels_round_values_as_the_data_were_rounded(name):
    z = noise(2000)
    x = KINDS[name](z)
    grid = find_grid(x, standardised(x))
    assert grid.round(x) == pytest.approx(x, abs=0.11 * grid.step)
    mean, deviation = UNROUNDED[name]
    unrounded = mean + deviation * z
    assert np.mean(np.abs(grid.round(unrounded) - x) < 0.11 * grid.step) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_size(name):
    table = np.column_stack([KINDS[name](noise(300, seed)) for seed in range(120)])
    assert_uniform([found.pvalue for found in smn.normality_test(table, "ad_mc", **OPTIONS)])


def test_power_is_kept():
    table = KINDS["logs"](np.random.default_rng(0).standard_t(4, (400, 20)).clip(-6) / 1.4)
    assert np.mean([found.reject() for found in smn.normality_test(table, **OPTIONS)]) >= 0.9


def test_values_that_are_tied_at_random_are_no_grid():
    for seed in range(50):
        x = noise(30, seed)[np.random.default_rng(seed).integers(0, 30, 400)]
        assert find_grid(x, standardised(x)) is None


def test_another_family_is_rounded_inside_its_support():
    x = np.sqrt(np.round(np.random.default_rng(0).gamma(6, 0.5, 400) ** 2).clip(1))
    found = smn.normality_test(x, "ad_mc", dist="gamma", **OPTIONS)
    assert "uneven levels" in found.adjustments[0]
    assert np.isfinite(found.null_distribution).all()
    assert found.pvalue > 0.05
