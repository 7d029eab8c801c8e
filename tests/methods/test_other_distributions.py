import pickle

import numpy as np
import pytest
from scipy import stats

import sm_normality as smn
from sm_normality._inputs.distributions import resolve_family
from tests.samples import assert_uniform, binomial_margin, simulated_pvalues

X = stats.weibull_min(1.7, scale=3).rvs(80, random_state=0)
WITH_DIST = smn.available_methods().query("options.str.contains('dist')").index.tolist()


@pytest.mark.parametrize("dist", [stats.weibull_min, stats.gamma, stats.lognorm, stats.expon])
def test_vectorised_fits_are_maximum_likelihood(dist):
    found = np.ravel(resolve_family(dist, {"loc": 0}).fit(X[None]))
    assert found == pytest.approx(dist.fit(X, floc=0), rel=1e-4)


def test_the_statistic_is_scipys():
    other = stats.goodness_of_fit(stats.weibull_min, X, known_params={"loc": 0}, n_mc_samples=1)
    found = smn.normality_test(X, "ad_mc", dist=stats.weibull_min, reps=19, rng=0)
    assert found.statistic == pytest.approx(other.statistic, rel=1e-3)
    assert "weibull_min(loc=0), with c and scale estimated" in found.null_hypothesis
    known = stats.weibull_min(1.7, scale=3)
    found, other = smn.normality_test(X, "ks_mc", dist=known, rng=0), stats.kstest(X, known.cdf)
    assert found.statistic == pytest.approx(other.statistic * 80**0.5)
    assert found.pvalue == pytest.approx(other.pvalue, abs=4 * found.pvalue_se)


def test_known_parameters_bring_in_the_mean_and_variance():
    y = X / 2.5
    gaps = [y.mean() - 1, y.var() - 1, stats.skew(y) - 2, stats.kurtosis(y) - 6]
    found = smn.normality_test(X, "amiri_d_mc", dist=stats.expon(scale=2.5), reps=19, rng=0)
    assert found.statistic == pytest.approx(np.sum(np.square(gaps)))


@pytest.mark.parametrize(
    ("dist", "truth"),
    [
        (stats.weibull_min, stats.weibull_min(0.8, scale=5)),
        (stats.expon, stats.expon(3, 2)),
        (stats.t(9), stats.t(9)),
    ],
)
@pytest.mark.slow
def test_size_with_every_replicate_refitted(dist, truth):
    found = simulated_pvalues(WITH_DIST, truth, 40, nsamples=400, null="mc", dist=dist, reps=19)
    # With an estimated shape the amiri tests are conservative, and warn of it.
    warned = found.columns.str.startswith("amiri") & (dist is stats.weibull_min)
    assert_uniform(found.loc[:, ~warned], (0.05, 0.25))
    assert ((found.loc[:, warned] <= 0.05).mean() < 0.05 + binomial_margin(0.05, 400)).all()
    assert (found.loc[:, warned] <= 0.75).mean().gt(0.5).all()


def test_amiri_tests_warn_of_an_estimated_shape():
    with pytest.warns(smn.NormalityWarning, match="estimated shape"):
        smn.normality_test(X, "amiri_d_mc", dist=stats.weibull_min, reps=19)


@pytest.mark.parametrize("dist", [stats.expon, stats.uniform, stats.gumbel_r, "logistic"])
def test_a_location_scale_family_is_unchanged_by_shift_and_scale(dist):
    base, moved = (
        smn.normality_test(x, "ad_mc", dist=dist, reps=39, rng=0) for x in (X, 1e6 + 50 * X)
    )
    assert tuple(moved) == pytest.approx(tuple(base), rel=1e-5)


def test_the_semiparametric_null_resamples_by_equation_20():
    x = np.sort(X[:10])
    z = (x - x.mean()) / x.std()
    weights = np.diff(stats.norm.cdf((z[1:] + z[:-1]) / 2), prepend=0, append=1)
    draws = np.random.default_rng(0).choice(z, (20_000, 10), p=weights)
    expected = stats.skew(draws, axis=1) ** 2 + stats.kurtosis(draws, axis=1) ** 2
    found = smn.normality_test(X[:10], "amiri_d_semiparametric", reps=20_000, rng=0)
    assert stats.ks_2samp(found.null_distribution.round(8), expected.round(8)).pvalue > 0.001


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("amiri_d_mc", {"dist": stats.cauchy}, "four finite moments"),
        ("amiri_g_mc", {"dist": stats.t(4)}, "four finite moments"),
        ("amiri_d_sieve", {"dist": stats.expon}, "Gaussian"),
        ("ad_table", {"dist": stats.expon}, "ad_mc"),
        ("ad_mc", {"dist": stats.uniform()}, "support"),
        ("ad_mc", {"dist": stats.poisson}, "continuous"),
        ("ad_mc", {"dist": "weibul_min"}, "Did you mean 'weibull_min'"),
        ("ad_mc", {"dist": stats.t(-1)}, "not valid"),
        ("ad_mc", {"dist": stats.expon, "ddof": 1}, "ddof"),
        ("ad_mc", {"dist": stats.gamma, "known_params": {"shape": 2}}, "it has a, loc, scale"),
    ],
)
def test_refusals(method, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        smn.normality_test(X, method, **options)


def test_a_fitted_shape_without_four_moments_is_refused():
    with pytest.raises(ValueError, match="as fitted"):
        smn.normality_test(stats.t(2).rvs(300, random_state=0), "amiri_d_mc", dist=stats.t)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy's new distributions")
def test_new_distribution_objects_work_as_the_old_do():
    x = np.random.default_rng(0).uniform(1, 3, 60)
    for new, old in (
        (stats.Normal(), stats.norm()),
        (stats.Normal, stats.norm),
        (stats.Uniform(a=0, b=4), stats.uniform(0, 4)),
        (2 * stats.make_distribution(stats.t)(df=9) + 1, stats.t(9, 1, 2)),
    ):
        for name in ("ad_mc", "amiri_d_mc"):
            found, expected = (
                smn.normality_test(x, name, dist=d, reps=99, rng=0) for d in (new, old)
            )
            assert tuple(found) == pytest.approx(tuple(expected), rel=1e-6, abs=0.02)
        assert found.bands().x.to_numpy() == pytest.approx(expected.bands().x)
        assert smn.to_normal_scores(x, new) == pytest.approx(smn.to_normal_scores(x, old))
    uniform = stats.Uniform(a=0, b=4)
    stored = pickle.loads(pickle.dumps(smn.normality_test(x, "ad_mc", dist=uniform, reps=19)))
    assert "from Uniform(a=0.0, b=4.0)." in stored.null_hypothesis
    assert np.ptp(smn.simulation.draw_noise(uniform, 9999, rng=0)) == pytest.approx(12**0.5, 0.01)
    assert smn.simulation.power_study("ad_table", uniform, 200, nsamples=5, rng=0).rate[0] == 1
    for discrete in (
        stats.Binomial(n=9, p=0.5),
        stats.poisson(3),
        stats.rv_discrete(values=([1, 2], [0.5, 0.5])),
    ):
        with pytest.raises(TypeError, match="continuous"):
            smn.to_normal_scores([1, 2], discrete)
        with pytest.raises(TypeError, match="continuous"):
            smn.normality_test(x, "ad_mc", dist=discrete)
