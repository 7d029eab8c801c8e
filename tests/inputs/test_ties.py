import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sm_normality as smn
from sm_normality._inputs.grids import find_grid
from tests.samples import ar1, noise, standardised


def step(x):
    grid = find_grid(x, standardised(x))
    return grid and grid.step


@given(st.floats(0.08, 1), st.floats(-1e4, 1e4), st.integers(100, 3000), st.integers(0, 99))
def test_any_step_and_offset_is_found(width, offset, nobs, seed):
    assert step(offset + width * np.round(noise(nobs, seed) / width)) == pytest.approx(width)


def test_the_grid_is_found_through_noise():
    levels = (1234.5 + 0.3 * noise(500).cumsum()).round(1)
    assert step(np.diff(levels)) == pytest.approx(0.1)
    assert step(np.diff(levels.astype(np.float32)).astype(float)) == pytest.approx(0.1, rel=1e-3)
    fahrenheit = (60 + 6 * noise(500)).round()
    assert step(((fahrenheit - 32) / 1.8).round(2)) == pytest.approx(1 / 1.8, rel=1e-3)
    assert step(np.append(fahrenheit, [60.37, 60.37, 150])) == pytest.approx(1, rel=1e-3)


def test_no_grid_is_found_where_there_is_none_that_matters():
    assert not any(step(noise(n, seed)) for n in (10, 30, 300) for seed in range(200))
    assert step(noise().round(3)) is None
    assert step(np.maximum(noise(), 0)) is None


@pytest.mark.parametrize(
    "x",
    [
        noise() > 0,
        np.random.default_rng(0).integers(1, 6, 200),
        np.random.default_rng(0).poisson(2, 200),
    ],
)
def test_few_levels_are_named(x):
    with pytest.warns(smn.NormalityWarning, match="not rounded normals"):
        smn.normality_test(x, reps=19, rng=0)


@pytest.mark.parametrize(
    ("x", "text"),
    [
        (np.where(np.arange(500) % 20, noise(500), 0), r"value 0 .* 5\.0%"),
        (np.where(np.arange(500) % 4, noise(500).round(1), 0), "value 0 is repeated"),
        (np.maximum(ar1(0.3, 500), -0.75), r"value -0\.75 is repeated"),
    ],
)
def test_one_repeated_value_is_named_with_its_share(x, text):
    with pytest.warns(smn.NormalityWarning, match=text):
        smn.normality_test(x, reps=19, rng=0)
