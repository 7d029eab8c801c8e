"""Statistics that no other library has, against their formulas written the slow way."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import sm_normality as smn
from sm_normality._statistics import bispectrum, moments, newton
from sm_normality._statistics.normal_cdf import sorted_normal_cdf, sorted_stabilised_cdf
from tests.samples import ar1, noise, standardised, statistic

X = ar1(0.6, 150) + 0.3 * np.exp(noise(150, 1))
Z, N = standardised(X), len(X)
U, RANK = stats.norm.cdf(np.sort(Z)), np.arange(1, N + 1)
T = (RANK - 3 / 8) / (N + 1 / 4)
SKEW, KURTOSIS = np.mean(Z**3), np.mean(Z**4)


def long_run(series, bandwidth):
    n = len(series)
    total = series.T @ series / n
    for lag in range(1, math.ceil(bandwidth)):
        gamma = series[lag:].T @ series[:-lag] / n
        total += (1 - lag / bandwidth) * (gamma + gamma.T)
    return total


def andrews(series):
    top = bottom = 0
    for column in series.T:
        rho = column[1:] @ column[:-1] / (column[:-1] @ column[:-1])
        sigma4 = np.mean((column[1:] - rho * column[:-1]) ** 2) ** 2
        top += 4 * rho**2 * sigma4 / ((1 - rho) ** 6 * (1 + rho) ** 2)
        bottom += sigma4 / (1 - rho) ** 4
    return 1.1447 * (top / bottom * len(series)) ** (1 / 3)


def test_the_fast_normal_cdf_is_scipys():
    scores = np.sort(np.vstack([noise((200, 500)) * 3, np.linspace(-30, 30, 500)]), axis=1)
    np.testing.assert_allclose(sorted_normal_cdf(scores), special.ndtr(scores), rtol=1e-10)
    stabilised = 2 / np.pi * np.arcsin(special.ndtr(scores) ** 0.5)
    np.testing.assert_allclose(sorted_stabilised_cdf(scores), stabilised, atol=1e-10, rtol=0)
    assert np.isnan(sorted_normal_cdf(np.full((1, 9), np.nan))).all()


def test_distances_on_plotting_positions():
    arcsine = 2 / np.pi * (np.arcsin(U**0.5) - np.arcsin(T**0.5))
    cvm = np.sum((U - (2 * RANK - 1) / (2 * N)) ** 2) + 1 / (12 * N)
    for cls, expected in {
        smn.KolmogorovDistance: max(abs(U - T)),
        smn.Fowlkes: max(abs(U - T)),
        smn.SupAndersonDarling: max(abs(U - T) / np.sqrt(U * (1 - U))),
        smn.ModifiedStabilizedProbability: max(abs(arcsine)),
        smn.Watson: cvm - N * (U.mean() - 0.5) ** 2,
    }.items():
        assert statistic(cls, X) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("nobs", [8, 40, 700])
def test_qq_screening_never_misses_the_smallest_pvalue(nobs):
    samples = np.random.default_rng(0).standard_t(12, (200, nobs))
    batch, rank = smn.Batch(samples), np.arange(1, nobs + 1)
    low = stats.beta.cdf(stats.norm.cdf(batch.sorted), rank, nobs + 1 - rank)
    high = stats.beta.cdf(stats.norm.sf(batch.sorted), nobs + 1 - rank, rank)
    expected = -np.log(2 * np.minimum(low, high).min(axis=1))
    assert smn.QQTest(None).compute(batch) == pytest.approx(expected, rel=1e-8)


def test_qq_cut_off_of_paolella():
    cut_off = smn.normality_test(noise(50), "qq_mc", reps=99_999, rng=0).critical_values["5%"]
    assert np.exp(-cut_off) == pytest.approx(0.03816, abs=0.001)


def test_pearson():
    bins = math.ceil(2 * N**0.4)
    counts = np.histogram(U, np.linspace(0, 1, bins + 1))[0]
    found = smn.PearsonChiSquare(np.random.default_rng(0).permutation(X)).fit("asymptotic")
    assert tuple(found) == pytest.approx(tuple(stats.chisquare(counts, ddof=2)))


def test_urzua_and_uncorrected_xapd():
    c1, c2 = 6 * (N - 2) / ((N + 1) * (N + 3)), 3 * (N - 1) / (N + 1)
    c3 = 24 * N * (N - 2) * (N - 3) / ((N + 1) ** 2 * (N + 3) * (N + 5))
    assert statistic(smn.Urzua, X) == pytest.approx(SKEW**2 / c1 + (KURTOSIS - c2) ** 2 / c3)
    b2, k2 = np.mean(Z**2 * np.sign(Z)), np.mean(Z**2 * np.log(abs(Z)))
    expected = N * b2**2 / (3 - 8 / np.pi)
    expected += N * (k2 - (2 - np.log(2) - np.euler_gamma) / 2) ** 2 / ((3 * np.pi**2 - 28) / 8)
    assert statistic(smn.DesgagneLafaye, X, corrected=False) == pytest.approx(expected)


@pytest.mark.parametrize("nobs", [10, 25, 300])
def test_hosking_parts_are_standardised_at_each_n(nobs):
    parts = smn.Hosking(None)._parts(smn.Batch(noise((20_000, nobs))))
    assert parts.mean(axis=0) == pytest.approx([0, 0], abs=0.025)
    assert parts.std(axis=0) == pytest.approx([1, 1], abs=0.02)


def test_stengos_wu_and_its_constants():
    expected = N * 50.54269 * np.mean(np.arctan(Z)) ** 2
    expected += N * 32.027545 * (np.mean(np.log(1 + Z**2)) - 0.5334532) ** 2
    assert statistic(smn.StengosWu, X) == pytest.approx(expected)
    by_quadrature = statistic(smn.StengosWu, X, odd=np.arctan, even=moments.log_one_plus_square)
    assert by_quadrature == pytest.approx(expected, rel=1e-5)
    powers = statistic(smn.StengosWu, X, odd=lambda z: z**3, even=lambda z: z**4)
    assert powers == pytest.approx(stats.jarque_bera(X)[0])


@pytest.mark.parametrize("outlier", [0, 30, 1e6])
def test_epps_pulley_is_within_its_error_bound(outlier):
    z = standardised(np.append(noise(1500), outlier))
    pairs = np.exp(-0.5 * np.subtract.outer(z, z) ** 2).sum() / len(z)
    expected = len(z) / 3**0.5 + pairs - 2**0.5 * np.exp(-(z**2) / 4).sum()
    assert abs(statistic(smn.EppsPulley, z) - expected) < 1e-13 * len(z)


def test_lobato_velasco():
    gamma = np.correlate(Z, Z, "full") / N
    expected = N * SKEW**2 / (6 * sum(gamma**3)) + N * (KURTOSIS - 3) ** 2 / (24 * sum(gamma**4))
    assert statistic(smn.LobatoVelasco, X) == pytest.approx(expected)


def test_bai_ng_in_each_form():
    g = np.column_stack([Z**3, Z**4, Z, Z**2])
    g -= g.mean(axis=0)
    a, m = np.array([[1, 0, -3, 0], [0, 1, 0, -6]]), np.array([SKEW, KURTOSIS - 3])
    v = a @ long_run(g, andrews(g)) @ a.T
    alone = N * m**2 / np.diag(v)
    assert statistic(smn.BaiNg, X) == pytest.approx(N * m @ np.linalg.solve(v, m))
    assert statistic(smn.BaiNg, X, joint=False) == pytest.approx(alone.sum())
    assert statistic(smn.BaiNg, X, part="skewness") == pytest.approx(alone[0])
    assert statistic(smn.BaiNg, X, part="kurtosis") == pytest.approx(alone[1])
    slope = np.linalg.lstsq(g[:-1], g[1:], rcond=None)[0].T
    e, recolour = g[1:] - g[:-1] @ slope.T, a @ np.linalg.inv(np.eye(4) - slope)
    v = recolour @ long_run(e, max(andrews(e), 1)) @ recolour.T
    assert statistic(smn.BaiNg, X, prewhiten=True) == pytest.approx(N * m @ np.linalg.solve(v, m))


@pytest.mark.parametrize("degree", [3, 4, 6])
def test_bontemps_meddahi(degree):
    z = standardised(X, ddof=1)
    g = np.column_stack(
        [special.eval_hermitenorm(k, z) / math.factorial(k) ** 0.5 for k in range(3, degree + 1)]
    )
    m = g.mean(axis=0)
    expected = N * m @ np.linalg.solve(long_run(g - m, andrews(g - m)), m)
    assert statistic(smn.BontempsMeddahi, X, degree=degree) == pytest.approx(expected)


@pytest.mark.parametrize("lambdas", [(1, 2), (0.5, 1, 1.7)])
def test_epps(lambdas):
    lam = np.array(lambdas)
    g = np.hstack([np.cos(np.outer(Z, lam)), np.sin(np.outer(Z, lam))])
    weight = np.linalg.inv(long_run(g - g.mean(axis=0), math.floor(N**0.4) + 1))

    def form(theta):
        model = np.exp(1j * theta[0] * lam - theta[1] * lam**2 / 2)
        gap = g.mean(axis=0) - np.append(model.real, model.imag)
        return N * gap @ weight @ gap

    expected = optimize.minimize(form, [0, 1], method="Nelder-Mead", tol=1e-10).fun
    assert statistic(smn.Epps, X, lambdas=lambdas) == pytest.approx(expected)


def test_hinich():
    m, (first, second) = 5, bispectrum.frequency_pairs(N // 10)
    assert ((second > 0) & (second < first) & (second < 2 * (np.pi - first))).all()
    lags = range(-m, m + 1)

    def moment(*offsets):
        times = range(-min(offsets), N - max(offsets))
        return sum(np.prod([Z[t + offset] for offset in offsets]) for t in times) / N

    def window(*spans):
        return np.clip(2 * (1 - max(map(abs, spans)) / m), 0, 1)

    def spectrum(w):
        estimate = sum(window(j) * moment(0, j) * np.cos(j * w) for j in lags)
        return np.maximum(estimate, 0.05) / (2 * np.pi)

    third = sum(
        window(j, k, j - k) * moment(0, j, k) * np.exp(-1j * (j * first + k * second))
        for j in lags
        for k in lags
    )
    ratio = abs(third / (2 * np.pi) ** 2) ** 2 / (
        spectrum(first) * spectrum(second) * spectrum(first + second)
    )
    assert statistic(smn.Hinich, X) == pytest.approx(2 * np.pi * N / (11 / 8 * m**2) * ratio.sum())


def test_ghosh_by_numerical_differentiation():
    t, h = np.linspace(-1, 1, 81), 1e-3
    k = [special.logsumexp(np.outer(t + step * h, Z), axis=1) for step in (2, 1, -1, -2)]
    third = (k[0] - 2 * k[1] + 2 * k[2] - k[3]) / (2 * h**3)
    variance = np.exp(t**2) * (t**6 + 9 * t**4 + 18 * t**2 + 6)
    assert statistic(smn.Ghosh, X) == pytest.approx(
        max(abs(third) * (N / variance) ** 0.5), rel=1e-4
    )


@pytest.mark.parametrize("nodes", [(1, 2, 3, 4, 5), "quantile"])
def test_amiri_g(nodes):
    u = np.quantile(Z, [0.1, 0.25, 0.5, 0.7, 0.85]) if nodes == "quantile" else np.array(nodes)
    gap = np.linalg.solve([u, u**2, u**3, u**4, u**0], [0, 0, SKEW, KURTOSIS - 3, 0])
    assert statistic(smn.AmiriG, X, nodes=nodes) == pytest.approx(gap @ gap)


def test_amiri_d_and_dw():
    x = np.random.default_rng(0).permutation(X)
    assert statistic(smn.GeneralizedJarqueBera, x) == pytest.approx(SKEW**2 + (KURTOSIS - 3) ** 2)
    # With exact variances as weights, DW differs from Urzúa's statistic only in its centre.
    c1 = 6 * (N - 2) / ((N + 1) * (N + 3))
    c3 = 24 * N * (N - 2) * (N - 3) / ((N + 1) ** 2 * (N + 3) * (N + 5))
    found = smn.normality_test(x, "amiri_dw_mc", reps=40_000, rng=0).statistic
    assert found == pytest.approx(SKEW**2 / c1 + (KURTOSIS - 3) ** 2 / c3, rel=0.05)


def test_a_minimisation_that_does_not_converge_is_nan_not_a_guess():
    def downhill_forever(point, rows):
        return -point[:, 0], -np.ones_like(point), np.zeros((len(point), 1, 1))

    assert np.isnan(newton.minimise(downhill_forever, np.zeros((2, 1)))).all()


def test_no_overflow_at_a_million_observations():
    batch = smn.Batch(noise((1, 1_000_000)))
    for cls in (
        smn.Urzua,
        smn.DAgostinoPearson,
        smn.DoornikHansen,
        smn.Hosking,
        smn.BrysHubertStruyf,
    ):
        assert 0 <= cls(None).compute(batch)[0] < 20
    assert 0.99999 < smn.ShapiroWilk(None).compute(batch)[0] <= 1
    assert smn.PearsonChiSquare(None).compute(batch)[0] == pytest.approx(500, abs=120)
