"""Each fit's law against its own log-likelihood, and the batched refits against full ones."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, special, stats
from statsmodels.discrete.truncated_model import HurdleCountModel, TruncatedLFPoisson
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel

from benchmarks.likelihoods import LOG, MODELS, fit_model, make_model, positive
from sm_normality._claims.counts import GeneralizedPoisson, Poisson, Truncated
from sm_normality._claims.laws import SciPyLaw
from sm_normality._claims.located import frequencies
from sm_normality._claims.tweedie import Tweedie
from sm_normality._models.registry import model_claim

# statsmodels' log-likelihood of these is the law's but for a constant, or at another scale.
OTHERWISE = ("GLM Poisson, rates with var_weights", "OLS")
X = sm.add_constant(np.random.default_rng(0).uniform(-1, 1, (150, 2)))
MEAN = np.exp(X @ [1.2, 0.4, -0.3])
SHIFT = np.linspace(0, 0.5, 150)


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def claim_of(name, seed=0):
    fit = fit_model(make_model(name, 150, np.random.default_rng(seed)))
    return fit, model_claim(fit)


def log_likelihood(claim):
    repeats = 1 if claim.repeats is None else claim.repeats
    return np.sum(repeats * claim.likelihood.law.log_density(claim.response))


@pytest.mark.parametrize("name", [name for name in MODELS if name not in OTHERWISE])
def test_the_law_has_the_fits_log_likelihood(name):
    fit, claim = claim_of(name)
    assert log_likelihood(claim) == pytest.approx(fit.llf, abs=1e-5)


def counts(rng):
    return rng.negative_binomial(3, 3 / (3 + MEAN))


OPTIONS = {
    "nb1": lambda rng: sm.NegativeBinomial(counts(rng), X, "nb1", offset=SHIFT),
    "geometric": lambda rng: sm.NegativeBinomial(counts(rng), X, "geometric"),
    "offset and exposure": lambda rng: sm.Poisson(counts(rng), X, SHIFT, 1 + SHIFT),
    "GLM offset and exposure": lambda rng: sm.GLM(
        counts(rng), X, sm.families.Poisson(), SHIFT, 1 + SHIFT
    ),
    "logit offset": lambda rng: sm.Logit((counts(rng) > 3) * 1, X, offset=SHIFT),
    "cloglog": lambda rng: sm.GLM(
        (counts(rng) > 3) * 1, X, sm.families.Binomial(sm.families.links.CLogLog())
    ),
    "generalised, p = 2": lambda rng: sm.GeneralizedPoisson(counts(rng), X, p=2),
    "probit inflation": lambda rng: sm.ZeroInflatedPoisson(
        counts(rng), X, X[:, :2], inflation="probit", exposure=1 + SHIFT
    ),
    "inflated generalised": lambda rng: sm.ZeroInflatedGeneralizedPoisson(
        counts(rng) * (rng.random(150) > 0.2), X
    ),
    "hurdle, p = 1": lambda rng: HurdleCountModel(counts(rng), X, dist="negbin", p=1),
    "truncated, with zeros": lambda rng: TruncatedLFPoisson(counts(rng), X, offset=SHIFT),
    "ordered probit": lambda rng: OrderedModel(counts(rng).clip(0, 4), X[:, 1:], offset=SHIFT),
    "beta probit": lambda rng: BetaModel(rng.beta(MEAN, 2), X, link=sm.families.links.Probit()),
    "inverse Gaussian weights": lambda rng: sm.GLM(
        rng.wald(MEAN, 9), X, sm.families.InverseGaussian(LOG), var_weights=1 + SHIFT
    ),
    "Tweedie weights": lambda rng: sm.GLM(
        rng.gamma(counts(rng), 1), X, sm.families.Tweedie(LOG, 1.7), var_weights=1 + SHIFT
    ),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_so_it_has_with_other_options(name):
    fit = fit_model(OPTIONS[name](np.random.default_rng(1)))
    assert log_likelihood(model_claim(fit)) == pytest.approx(fit.llf, abs=1e-4)


def test_so_it_has_with_a_negative_binomial_hurdle_of_zeros():
    fit = fit_model(HurdleCountModel(counts(np.random.default_rng(1)), X, zerodist="negbin"))
    fit.params[:4] = [1, 0.3, -0.2, 0.5]  # Zeros alone barely tell its alpha.
    assert log_likelihood(model_claim(fit)) == pytest.approx(fit.model.loglike(fit.params))


def test_weighted_rates_are_counts_with_an_exposure():
    rates, counted = claim_of(OTHERWISE[0])[1], claim_of("GLM Poisson, exposure")[0]
    assert log_likelihood(rates) == pytest.approx(counted.llf)


@pytest.mark.parametrize("name", MODELS)
def test_a_laws_own_draws_have_standard_normal_scores(name):
    claim, rng = claim_of(name)[1], np.random.default_rng(2)
    law = claim.likelihood.law
    draws = law.draw(rng, (40, len(claim.response)))
    close = 1e-3 if "Tweedie" in name else 1e-6  # Its replicates sum fewer terms.
    quick, careful = law.locate_draws(draws), law.locate(draws)
    assert quick.hermite_terms() == pytest.approx(careful.hermite_terms(), abs=close)
    assert stats.kstest(careful.randomised(rng).ravel(), "norm").pvalue > 1e-4


@pytest.mark.parametrize("name", [name for name in MODELS if "freq_weights" not in name])
def test_batched_refits_are_statsmodels_fits(name):
    """From estimates that are a standard error or so away, as a replicate's are."""
    claim, rng = claim_of(name)[1], np.random.default_rng(4)
    y, own = claim.response, claim.likelihood
    indices = [
        replace(
            index, fitted=index.fitted + index.basis @ rng.normal(0, 0.05, index.basis.shape[1])
        )
        for index in own.indices
    ]
    refitted, is_good = replace(own, indices=tuple(indices)).refit(np.stack([y, y]))
    assert is_good.all()
    expected = own.law.locate(y).hermite_terms()[0]
    assert refitted.locate_draws(np.stack([y, y])).hermite_terms()[0, 1] == pytest.approx(
        expected, abs=2e-3
    )


@pytest.mark.parametrize(("power", "dispersion"), [(1.1, 1.0), (1.5, 0.01), (1.5, 2.0), (1.9, 0.5)])
def test_tweedies_distribution_is_its_plain_sum(power, dispersion):
    mean, y = np.full(5, 2.0), np.array([0.0, 0.7, 1.9, 2.4, 5.0])
    rate, shape = 2 ** (2 - power) / (dispersion * (2 - power)), (2 - power) / (power - 1)
    numbers, scale = np.arange(1, 3000)[:, None], dispersion * (power - 1) * 2 ** (power - 1)
    chances = stats.poisson.pmf(numbers, rate)
    above = (chances * stats.gamma.sf(y, numbers * shape, scale=scale)).sum(axis=0)
    upto = np.exp(-rate) + (chances * stats.gamma.cdf(y, numbers * shape, scale=scale)).sum(axis=0)
    expected = np.where(upto < 0.5, special.ndtri(upto), -special.ndtri(above))
    assert Tweedie(mean, np.full(5, dispersion), power).locate(y).upper == pytest.approx(expected)


def score_of(log_tail):
    return -special.ndtri_exp(log_tail)


def test_scores_keep_their_digits_where_a_tail_underflows():
    values = np.arange(400.0, 600)
    tail = special.logsumexp(stats.poisson.logpmf(values, 2.0))
    assert tail < -1000
    assert Poisson(np.array([2.0])).locate(values[:1]).lower == pytest.approx(score_of(tail))
    low = Poisson(np.array([3000.0])).locate(np.array([0.0]))
    assert (low.lower[0], low.upper[0]) == (-np.inf, pytest.approx(-score_of(-3000)))
    truncated = Truncated(Poisson(np.array([2.0]))).locate(values[:1]).lower
    assert truncated == pytest.approx(score_of(tail - np.log(1 - np.exp(-2))))
    same = GeneralizedPoisson(np.array([2.0]), np.zeros(1)).locate(np.array([400.0, 30.0]))
    assert same.lower == pytest.approx([score_of(tail), stats.norm.isf(stats.poisson.sf(29, 2))])
    gamma = SciPyLaw(stats.gamma, (np.array([2.0, 300.0]),)).locate(np.array([2000.0, 1.0]))
    scaled = integrate.quad(lambda x: x**299 * np.exp(-x), 0, 1)[0]
    expected = score_of(np.log(2001) - 2000), -score_of(np.log(scaled) - special.gammaln(300))
    assert gamma.lower == pytest.approx(expected, abs=1e-3)


def test_a_truncated_law_draws_where_nearly_all_is_cut():
    mean, rng = np.full(3000, 0.3), np.random.default_rng(0)
    found = Truncated(Poisson(mean), 1).draw(rng, (3000,))
    expected = positive(lambda: rng.poisson(mean), 1)
    assert found.min() == 2
    assert found.mean() == pytest.approx(expected.mean(), abs=0.03)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("mean", [-100, 100])
def test_a_value_near_zero_has_its_score_however_far_its_forecast_is(mean, unit):
    y = np.array([0, 1e-12, -1e-6, 1, mean])
    scores = SciPyLaw(stats.norm, (unit * mean, unit)).locate(unit * y).lower
    np.testing.assert_allclose(scores, y - mean, atol=1e-3)


@pytest.mark.parametrize("family", [stats.expon, stats.uniform, stats.halfnorm])
def test_a_value_on_or_past_the_end_of_its_law_has_no_score(family):
    assert (SciPyLaw(family).locate(np.array([0.0, -1e-9, -1])).lower == -np.inf).all()


def test_the_expected_zeros_have_the_mean_and_deviation_of_a_sum_of_trials():
    y, zero = np.random.default_rng(0).poisson(MEAN).astype(float), stats.bernoulli(np.exp(-MEAN))
    expected = np.sum(y == 0), zero.mean().sum(), np.sqrt(zero.var().sum())
    assert frequencies(y, Poisson(MEAN).cdf).zeros == pytest.approx(expected)


@pytest.mark.parametrize(
    ("power", "name"),
    [(0, "Gaussian"), (1, "Poisson"), (1.5, "Tweedie"), (2, "gamma"), (3, "inverse Gaussian")],
)
def test_a_variance_power_names_its_law_and_is_noted_only_between_the_named_ones(power, name):
    y = 1.0 + np.random.default_rng(0).poisson(MEAN)
    claim = model_claim(sm.GLM(y, X, sm.families.Tweedie(var_power=power)).fit(scale=1.0))
    assert claim.law_name == name
    assert [note.kind.name for note in claim.notes] == (["given_power"] if power == 1.5 else [])
