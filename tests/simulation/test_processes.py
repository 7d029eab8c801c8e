import numpy as np
import pytest
from scipy import special, stats
from statsmodels.tsa.arima_process import arma_generate_sample

from sm_normality import simulation as sim
from tests.samples import noise

E = noise(60)


@pytest.mark.parametrize(
    ("name", "left", "right", "skew", "kurtosis"),
    [
        ("S1", -0.08, -0.08, 0, 6),
        ("A1", -0.0075, -0.03, 1.5, 7.5),
        ("A3", -0.001, -0.13, 3.2, 23.8),
    ],
)
def test_named_noise_has_the_published_shape(name, left, right, skew, kurtosis):
    x = sim.draw_noise(name, 1_000_000, rng=0)
    assert stats.skew(x) == pytest.approx(skew, abs=0.15)
    assert stats.kurtosis(x, fisher=False) == pytest.approx(kurtosis, rel=0.15)
    assert np.array_equal(x[:9], sim.draw_noise(sim.GeneralizedLambda(left, right), 9, rng=0))


@pytest.mark.parametrize(
    "kind",
    [
        "N",
        "LN",
        "S2",
        "S3",
        "A2",
        "A4",
        stats.chi2(5),
        sim.NormalMixture([0.3, 0.7], [2, 0], [3, 1]),
        sim.GeneralizedLambda(0.2, 0.5),
    ],
)
def test_noise_is_standardised(kind):
    x = sim.draw_noise(kind, 500_000, rng=0)
    assert (x.mean(), x.std()) == pytest.approx((0, 1), abs=0.025)


@pytest.mark.parametrize(
    ("process", "step"),
    [
        (sim.Bilinear(), lambda x, e, t: 0.5 * x[t - 1] - 0.3 * x[t - 1] * e[t - 1] + e[t]),
        (sim.Bilinear(0, 0.7, 2), lambda x, e, t: 0.7 * x[t - 2] * e[t - 1] + e[t]),
        (sim.ProductNoiseAR(), lambda x, e, t: 0.5 * x[t - 1] + e[t] * e[t - 1]),
        (
            sim.ThresholdAR(),
            lambda x, e, t: (
                0.9 * x[t - 1] + e[t] if abs(x[t - 1]) <= 1 else -(0.3 * x[t - 1] - 2 * e[t])
            ),
        ),
        (
            sim.SmoothTransitionAR(),
            lambda x, e, t: (
                (0.8 * x[t - 1] + e[t]) * special.expit(-x[t - 1])
                - (0.8 * x[t - 1] + 2 * e[t]) * special.expit(x[t - 1])
            ),
        ),
        (
            sim.GARCH(),
            lambda x, e, t: (
                e[t] * (0.05 + 0.1 * x[t - 1] ** 2 + 0.85 * (x[t - 1] / e[t - 1]) ** 2) ** 0.5
            ),
        ),
    ],
)
def test_recursions_follow_their_printed_equations(process, step):
    x = process.filter(E[None])[0]
    assert x[2:] == pytest.approx([step(x, E, t) for t in range(2, 60)])


def test_linear_processes():
    expected = arma_generate_sample([1, -0.6], [1, 0.3], 60, distrvs=lambda size: E)
    assert sim.ARMA([0.6], [0.3]).filter(E[None])[0] == pytest.approx(expected)
    j = np.arange(60)
    weights = special.gamma(j + 0.4) / (special.gamma(0.4) * special.gamma(j + 1))
    assert sim.ARFIMA(0.4).filter(np.eye(1, 60))[0] == pytest.approx(weights)


@pytest.mark.parametrize("slope", [0.5, -0.5])
def test_the_gaussian_marginal_is_standard_normal(slope):
    x = sim.GaussianMarginal(slope, burn=30).sample(1, 20_000, rng=0)[:, 0]
    assert stats.kstest(x, "norm").pvalue > 0.001


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sim.ARMA([1.2]), "explosive"),
        (lambda: sim.ARFIMA(0.6), "between"),
        (lambda: sim.GARCH(beta=0.95), "alpha"),
        (lambda: sim.IID("S9"), "noise must be"),
        (lambda: sim.IID(lambda rng, size: 1.0).sample(9), "shape"),
        (lambda: sim.Bilinear(9, 9).sample(9, rng=0), "explodes"),
    ],
)
def test_bad_processes(make, message):
    with pytest.raises(ValueError, match=message):
        make()
