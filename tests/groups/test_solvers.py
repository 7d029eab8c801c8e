"""Large crossed factors are solved by iteration, with the results of an exact factor."""

import numpy as np
import pytest
from scipy import sparse

import sm_normality as smn
from sm_normality._effects import solvers
from sm_normality._effects.model import EffectsModel
from sm_normality._effects.variances import estimate
from sm_normality._inputs.grouping import factor_of


def crossed(levels, nobs, reach=None):
    rng = np.random.default_rng(0)
    a, b = rng.integers(levels, size=(2, nobs))
    b = b if reach is None else np.minimum(a + b % reach, levels - 1)
    y = rng.normal(size=levels)[a] + rng.normal(size=levels)[b] / 2 + rng.normal(size=nobs)
    return y, a, b


def gram(a, b):
    rows, ones = np.arange(len(a)), np.ones(len(a))
    z = sparse.hstack([sparse.csr_matrix((ones, (rows, each))) for each in (a, b)])
    return sparse.csc_matrix(z.T @ z + sparse.identity(z.shape[1]))


def test_iteration_gives_the_solution_and_nearly_the_determinant():
    matrix = gram(*crossed(200, 4000)[1:])
    right, found = np.random.default_rng(1).normal(size=(400, 2)), solvers._Iterated(matrix)
    assert found.solve(right) == pytest.approx(np.linalg.solve(matrix.toarray(), right), abs=1e-8)
    exact = np.linalg.slogdet(matrix.toarray())[1]
    assert found.log_determinant() == pytest.approx(exact, rel=0.005)


def test_only_factors_that_fill_in_are_iterated():
    _, a, b = crossed(1500, 15_000)
    assert solvers.choose_solver(gram(a, b), 1500) is solvers._Iterated
    assert solvers.choose_solver(gram(2 * a + b % 2, a), 3000) is solvers._Factored
    assert solvers.choose_solver(gram(*crossed(1500, 15_000, 3)[1:]), 1500) is not solvers._Iterated


@pytest.mark.parametrize("target", ["marginal", "within", "effects"])
@pytest.mark.parametrize("reach", [None, 3])
def test_a_test_is_the_same_by_either_solver(target, reach, monkeypatch):
    y, *groups = crossed(150, 2000, reach)

    def run():
        found = smn.normality_test(y, groups=groups, target=target, reps=39, rng=0)
        return next(iter(found)) if target == "effects" else found

    exact = run()
    monkeypatch.setattr(solvers, "_MOST_FILLED", 10)
    found = run()
    assert found.statistic == pytest.approx(exact.statistic, rel=0.01) and found.nobs == exact.nobs
    assert found.null_distribution == pytest.approx(exact.null_distribution, rel=0.02)


def test_the_estimated_determinant_moves_no_variance_by_much_of_its_error(monkeypatch):
    y, *groups = crossed(600, 6000)
    model = EffectsModel(tuple(map(factor_of, groups)), np.ones(2), np.ones((6000, 1)) / 6000**0.5)
    exact = estimate(model, y).model.ratios
    monkeypatch.setattr(solvers, "_MOST_FILLED", 10)
    # The deviation of 600 effects has a standard error of at least this share of itself.
    error = 1 / np.sqrt(2 * 600)
    assert estimate(model, y).model.ratios == pytest.approx(exact, rel=error / 4)
