"""Scores in intervals, against integrals; and the peers, against their formulas."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, special, stats

from sm_normality._statistics.calibration import Studentiser, cumulants
from sm_normality._statistics.cells import CORRELATIONS, Cells, shared_cells
from sm_normality._statistics.density_tests import berkowitz, knuppel
from sm_normality._statistics.scores import intervals, points
from tests.samples import ar1, noise

ENDS = [(-np.inf, -1.0), (-0.3, 0.8), (2.0, np.inf), (1.0, 1 + 1e-7), (40.0, 41.0), (-60.0, -59.9)]


@pytest.mark.parametrize(("lower", "upper"), ENDS)
def test_hermite_terms_are_the_means_in_an_interval(lower, upper):
    found = intervals(np.array([lower]), np.array([upper])).hermite_terms()[:, 0]
    law = stats.truncnorm(lower, upper)
    expected = [
        integrate.quad(lambda z, k=k: special.eval_hermitenorm(k, z) * law.pdf(z), lower, upper)[0]
        for k in range(1, 5)
    ]
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("lower", "upper"), ENDS[:3] + ENDS[4:])
def test_a_drawn_score_follows_the_normal_in_its_interval(lower, upper):
    drawn = intervals(np.full(2000, lower), np.full(2000, upper)).randomised(
        np.random.default_rng(0)
    )
    assert stats.kstest(drawn, stats.truncnorm(lower, upper).cdf).pvalue > 0.001


def test_cumulants_of_points_are_scipys():
    z = 0.3 + 1.2 * np.random.default_rng(0).gamma(4, size=200)
    expected = [z.mean(), z.var(), stats.skew(z), stats.kurtosis(z)]
    assert cumulants(points(z).hermite_terms().mean(axis=1)) == pytest.approx(expected)


def test_each_row_is_cut_at_its_own_cuts_and_is_exact_above_its_limit():
    cuts = np.sort(noise((40, 5)), axis=1)
    cuts[::2, -1] = np.inf
    limits = np.where(np.arange(40) % 4 == 1, cuts[:, -1], np.inf)
    z, cells = noise((30, 40), seed=1), Cells(cuts, limits)
    ends = np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    below = (z[..., None] > cuts).sum(axis=2)
    lower, upper = (np.where(z > limits, z, ends[np.arange(40), below + k]) for k in (0, 1))
    assert (z > limits).any()
    assert np.array_equal(cells.locate(z).lower, lower)
    assert cells.hermite_terms(z) == pytest.approx(intervals(lower, upper).hermite_terms())


def test_the_attenuation_of_a_median_split_is_the_arcsine_law():
    found = shared_cells(np.array([0.5])).attenuation()
    inside = np.abs(CORRELATIONS) < 0.95
    assert found[inside] == pytest.approx(2 / np.pi * np.arcsin(CORRELATIONS[inside]), abs=0.02)


def test_studentised_parts_follow_their_formulas():
    z = ar1(0.5, 120)
    n, times = len(z), np.arange(120) + 0.5

    def inflation(x, count):
        slow = [np.sqrt(2 / n) * x @ np.cos(np.pi * k * times / n) for k in range(1, count + 1)]
        return np.mean(np.square(slow)) / x.var()

    rho = sm.tsa.acf(z, nlags=6)[1:]
    expected = [
        z.mean() / np.sqrt(z.var() * inflation(z, 9)),
        np.log(z.var()) / np.sqrt(2 * inflation(z**2, 5)),
        stats.skew(z) / np.sqrt(6 * (1 + 2 * np.sum(rho**3))),
        stats.kurtosis(z) / np.sqrt(24 * (1 + 2 * np.sum(rho**4))),
    ]
    found = Studentiser(n, 9, 5, 6)(points(z[None]).hermite_terms())[0]
    assert found == pytest.approx(np.sqrt(n) * np.array(expected))


def test_berkowitz_is_the_likelihood_ratio_of_statsmodels_ar1():
    z = 0.2 + 0.8 * ar1(0.4, 150)
    free = sm.tsa.ARIMA(z, order=(1, 0, 0), trend="c").fit().llf
    assert berkowitz(z, 1) == pytest.approx((2 * (free - stats.norm.logpdf(z).sum()), 3), abs=1e-3)
    lags = np.abs(np.subtract.outer(np.arange(150), np.arange(150)))
    held = max(stats.multivariate_normal(cov=r**lags).logpdf(z) for r in np.linspace(0.3, 0.7, 81))
    assert berkowitz(z, 4) == pytest.approx((2 * (free - held), 2), abs=0.01)


def test_knuppel_follows_its_formula():
    z = 0.8 * ar1(0.5, 90)
    v, expected = np.sqrt(12) * (stats.norm.cdf(z) - 0.5), 0
    for block in (np.column_stack([v, v**3]), np.column_stack([v**2 - 1, v**4 - 1.8])):
        fits = [sm.OLS(x[1:], x[:-1]).fit() for x in block.T]
        rho, sigma = np.array([[fit.params[0], fit.ssr] for fit in fits]).T
        alpha = np.sum(4 * rho**2 * sigma**2 / (1 - rho) ** 8) / np.sum(sigma**2 / (1 - rho) ** 4)
        bandwidth, covariance = np.ceil(1.3221 * (alpha * 90) ** 0.2), block.T @ block / 90
        for lag in range(1, 90):
            x, product = lag / bandwidth, block[lag:].T @ block[:-lag] / 90
            a = 6 * np.pi * x / 5
            weight = 25 / (12 * np.pi**2 * x**2) * (np.sin(a) / a - np.cos(a))
            covariance = covariance + weight * (product + product.T)
        expected += 90 * block.mean(axis=0) @ np.linalg.solve(covariance, block.mean(axis=0))
    assert knuppel(z, 1) == pytest.approx((expected, 4))
