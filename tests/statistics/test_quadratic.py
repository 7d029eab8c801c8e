import numpy as np
import pytest
from scipy import integrate, special, stats

from sm_normality._statistics.quadratic import KNOTS, chi_square_weights, hermite_variances
from sm_normality._statistics.saddlepoint import log_tail

INDEPENDENT = np.ones((1, len(KNOTS)))


# D'Agostino and Stephens (1986): the upper 10%, 5% and 1% points, with the mean and variance
# estimated.
@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("ad", [0.632, 0.752, 1.035]),
        ("cvm", [0.1035, 0.126, 0.1788]),
        ("watson", [0.096, 0.117, 0.164]),
        # Baringhaus, Danschke and Henze (1989).
        ("ep", [0.292, 0.379, 0.585]),
    ],
)
def test_independent_data_have_the_published_limit(name, points):
    found = np.exp(log_tail(np.array(points), *chi_square_weights(name, INDEPENDENT)))
    assert found == pytest.approx([0.1, 0.05, 0.01], rel=0.06)


def test_the_mean_of_the_limit_is_the_trace():
    weights, counts = chi_square_weights("ad", INDEPENDENT)
    assert (weights * counts).sum() == pytest.approx(0.38443, abs=2e-4)


def test_weights_agree_with_the_whole_matrix():
    n, degrees = 300, np.arange(3, 81)
    lags = np.arange(1, n)
    rho = 0.8**lags
    v = np.array([1 + 2 * ((1 - lags / n) * rho**k).sum() for k in degrees])
    x = np.linspace(-8, 8, 4001)
    hermite = [special.eval_hermitenorm(k - 1, x) / np.sqrt(special.factorial(k)) for k in degrees]
    g = np.array(hermite) * stats.norm.pdf(x) * np.sqrt(v)[:, None]
    measure = stats.norm.pdf(x) / (stats.norm.cdf(x) * stats.norm.sf(x)) * (x[1] - x[0])
    expected = np.linalg.eigvalsh(g * measure @ g.T)[-3:]
    weights, _ = chi_square_weights("ad", hermite_variances(rho[None], 1 - lags / n))
    assert np.sort(weights[0])[-3:] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("x", [0.5, 3, 10, 100, 1200])
def test_the_tail_of_one_chi_square(x):
    found = log_tail(np.array([2.0 * x]), np.array([2.0]), np.array([3.0]))
    assert found == pytest.approx(stats.chi2(3).logsf(x), abs=0.06)


@pytest.mark.parametrize("x", [1.0, 1.7, 4.0, 9.0])
def test_the_tail_agrees_with_imhofs_integral(x):
    weights, counts = np.array([0.6, 0.4, 0.2, 0.05]), np.array([1.0, 1, 1, 10])

    def integrand(u):
        angle = (counts @ np.arctan(weights * u) - x * u) / 2
        return np.sin(angle) / u / np.prod((1 + (weights * u) ** 2) ** (counts / 4))

    expected = 0.5 + integrate.quad(integrand, 0, 500, limit=2000)[0] / np.pi
    assert np.exp(log_tail(np.array([x]), weights, counts)) == pytest.approx(expected, rel=0.06)
