"""Quantiles at new rows of likelihoods, mixed models and panels."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel

import sm_normality as smn
from sm_normality._claims.counts import GeneralizedPoisson
from sm_normality._diagnosis.models.likelihood.mixture import LawMixture

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
NEW = pd.DataFrame({"x": [-0.8, 0.0, 0.8], "size": [10, 40, 20]})
POISSON, BINOMIAL = sm.families.Poisson(), sm.families.Binomial()
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")


def diagnosed(fit):
    return smn.diagnose(fit, reps=99, rng=0)


def mean(d):
    return np.exp(2 + d.x.to_numpy())


def negative_binomial(means, size=2):
    return stats.nbinom(size, size / (size + means))


def chance(d):
    return special.expit(d.x.to_numpy())


def poisson(d):
    return smf.glm("y ~ x", d, family=POISSON).fit()


class Mixture:
    def __init__(self, usual, other, share):
        self.laws, self.share = (usual, other), share

    def rvs(self, size, random_state):
        usual, other = (law.rvs(size=size, random_state=random_state) for law in self.laws)
        return np.where(random_state.random(size) < self.share, other, usual)

    def cdf(self, y):
        return (1 - self.share) * self.laws[0].cdf(y) + self.share * self.laws[1].cdf(y)


# The true law, the fit, what else new rows need, and what takes a quantile to the law's units.
CASES = {
    "Poisson": (lambda d: stats.poisson(mean(d)), poisson, {}),
    "overdispersed": (lambda d: negative_binomial(mean(d)), poisson, {}),
    "underdispersed": (lambda d: stats.binom((2 * mean(d)).round().astype(int), 0.5), poisson, {}),
    "curved": (lambda d: negative_binomial(mean(d) * np.exp(-(d.x**2)), 5), poisson, {}),
    "in a log": (
        lambda d: stats.poisson(mean(d) * (d.x + 1.1)),
        lambda d: smf.glm("y ~ I(x + 1.1)", d, family=POISSON).fit(),
        {},
    ),
    "zeros": (lambda d: Mixture(stats.poisson(mean(d)), stats.randint(0, 1), 0.3), poisson, {}),
    "exposure": (
        lambda d: negative_binomial(mean(d) * d["size"]),
        lambda d: smf.poisson("y ~ x", d, exposure=d["size"]).fit(disp=0),
        {"exposure": "size"},
    ),
    "offset": (
        lambda d: stats.poisson(mean(d) * d["size"]),
        lambda d: smf.glm("y ~ x", d, family=POISSON, offset=np.log(d["size"])).fit(),
        {"offset": np.log(NEW["size"])},
    ),
    "rates": (
        lambda d: negative_binomial(mean(d) * d["size"]),
        lambda d: smf.glm("I(y / size) ~ x", d, family=POISSON, var_weights=d["size"]).fit(),
        {"weights": "size"},
    ),
    "inflated": (
        lambda d: Mixture(stats.poisson(mean(d)), stats.randint(0, 1), chance(d) / 2),
        lambda d: sm.ZeroInflatedPoisson.from_formula(
            "y ~ x", d, exog_infl=sm.add_constant(d.x.to_numpy())
        ).fit(disp=0, maxiter=200),
        {},
    ),
    "beta-binomial": (
        lambda d: stats.betabinom(d["size"], 6 * chance(d), 6 * (1 - chance(d))),
        lambda d: smf.glm("y + I(size - y) ~ x", d, family=BINOMIAL).fit(),
        {"trials": "size"},
    ),
    "binary": (
        lambda d: stats.bernoulli(chance(d)),
        lambda d: smf.logit("y ~ x", d).fit(disp=0),
        {},
    ),
    "ordinal": (
        lambda d: stats.binom(3, chance(d)),
        lambda d: OrderedModel.from_formula("y ~ x", d).fit(method="bfgs", disp=0),
        {},
    ),
    "gamma": (
        lambda d: stats.gamma(3, scale=mean(d)),
        lambda d: smf.glm("y ~ x", d, family=sm.families.Gamma(sm.families.links.Log())).fit(),
        {},
    ),
    "gamma of another shape": (
        lambda d: stats.lognorm(0.8, scale=mean(d)),
        lambda d: smf.glm("y ~ x", d, family=sm.families.Gamma(sm.families.links.Log())).fit(),
        {},
    ),
    "beta": (
        lambda d: stats.beta(9 * chance(d), 9 * (1 - chance(d))),
        lambda d: BetaModel.from_formula("y ~ x", d).fit(disp=0),
        {},
    ),
}


def sample(law, nobs=5000):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(-1, 1, nobs), "size": rng.integers(10, 41, nobs)})
    return data.assign(y=law(data).rvs(size=nobs, random_state=rng))


@pytest.mark.parametrize("name", CASES)
def test_each_quantile_of_a_likelihood_holds_its_level(name):
    law, fit, per_row = CASES[name]
    diagnosis = diagnosed(fit(sample(law)))
    found = diagnosis.predict(NEW, **per_row)
    stored = pickle.loads(pickle.dumps(diagnosis))
    pd.testing.assert_frame_equal(stored.predict(NEW, **per_row), found)
    totals = (found.T * (NEW["size"] if name == "rates" else 1)).to_numpy().round(9)
    is_discrete = not name.startswith(("gamma", "beta")) or name == "beta-binomial"
    assert is_discrete == (totals % 1 == 0).all()
    upto, below = (stats.norm.ppf(law(NEW).cdf(each).T) for each in (totals, totals - is_discrete))
    assert (upto > stats.norm.ppf(LEVELS) - 0.2).all() and (
        below < stats.norm.ppf(LEVELS) + 0.2
    ).all()


def test_the_error_of_a_count_models_estimates_widens_it():
    data = sample(lambda d: stats.poisson(100 * mean(d)), 20)
    fit = poisson(data)
    own = fit.get_prediction(NEW)
    deviations = np.sqrt(own.predicted_mean + own.se_mean**2)
    expected = stats.norm.ppf(LEVELS, own.predicted_mean[:, None], deviations[:, None])
    np.testing.assert_allclose(diagnosed(fit).predict(NEW), expected, atol=1)


def test_a_category_without_events_warns():
    data = sample(lambda d: stats.poisson(mean(d)), 200).assign(kind=np.arange(200) % 10 == 0)
    fit = smf.glm("y ~ x + kind", data.assign(y=data.y * ~data.kind), family=POISSON).fit()
    with pytest.warns(smn.AccuracyWarning, match="next to no events"):
        found = diagnosed(fit).predict(NEW.assign(kind=True))
    assert not found.any().any() and not np.signbit(found).any().any()


def test_a_row_without_a_valid_mean_has_no_quantiles():
    data = sample(lambda d: stats.gamma(5, scale=1 / (5 + 4 * d.x)), 300)
    fit = smf.glm("y ~ x", data, family=sm.families.Gamma()).fit()
    with pytest.warns(smn.AccuracyWarning, match="row 1: the model's link gives no valid mean"):
        found = diagnosed(fit).predict({"x": [0, -1.4]})
    assert found.isna().all(axis=1).tolist() == [False, True]


def test_a_tweedie_has_its_zeros():
    def draw(x, rng):
        return rng.gamma(rng.poisson(np.exp(x / 2)), np.exp(x / 2))

    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(-1, 1, 3000)}).assign(y=lambda d: draw(d.x, rng))
    fit = smf.glm("y ~ x", data, family=sm.families.Tweedie(var_power=1.5)).fit()
    expected = np.quantile(draw(np.zeros(100_000), rng), LEVELS)
    np.testing.assert_allclose(diagnosed(fit).predict({"x": 0}).iloc[0], expected, rtol=0.1)


def test_a_law_that_adds_up_to_less_than_its_level_ends_at_its_last_count():
    law = GeneralizedPoisson(np.array([1.3]), np.array([-0.7]))
    assert law.cdf(np.array([50.0])) < 0.99
    assert LawMixture([law], np.ones(1), 1, 1.0).quantile(0.99) == 1


def test_outlying_counts_stay_in_the_tail():
    data = sample(lambda d: stats.poisson(np.full(len(d), 5)), 150)
    data.loc[[5, 50], "y"] = 60
    diagnosis = diagnosed(poisson(data))
    found = diagnosis.predict(NEW[1:2], levels=[0.5, 0.9, 0.993]).iloc[0]
    assert diagnosis.cause == "outliers"
    np.testing.assert_allclose(found, [5, 8, 60], rtol=0.1)


def test_a_season_of_counts_goes_on():
    months = pd.period_range("2000-01", periods=243, freq="M")
    data = sample(lambda d: stats.poisson(np.where(months.month == 2, 60, 20)), 243).set_axis(
        months
    )
    found = diagnosed(poisson(data[:240])).predict(data[240:])
    np.testing.assert_allclose(found[0.5], [20, 60, 20], rtol=0.12)


def test_the_regressors_of_extra_zeros_keep_their_order():
    data = sample(
        lambda d: Mixture(
            stats.poisson(mean(d)), stats.randint(0, 1), special.expit(d["size"] / 5 - 5)
        ),
        500,
    )
    given = sm.add_constant(data[["size"]])
    fit = sm.ZeroInflatedPoisson.from_formula("y ~ x", data, exog_infl=given).fit(
        disp=0, maxiter=200
    )
    with pytest.raises(ValueError, match="order of the fit's own"):
        diagnosed(fit).predict(data, exog_infl=given[["size", "const"]])


def test_an_exposure_is_asked_for():
    law, fit, _ = CASES["exposure"]
    diagnosis = diagnosed(fit(sample(law, 200)))
    with pytest.raises(ValueError, match="Pass exposure="):
        diagnosis.predict(NEW)
    with pytest.raises(ValueError, match="positive"):
        diagnosis.predict(NEW, exposure=[1, 0, 1])
    with pytest.raises(ValueError, match="2 values for 3"):
        diagnosis.predict(NEW, exposure=[1, 1])


def grouped(response, count=40, size=8):
    rng, codes = np.random.default_rng(0), np.arange(count * size) % count
    data = pd.DataFrame({"g": [f"g{code}" for code in codes], "x": rng.normal(size=len(codes))})
    data["part"] = np.where(np.arange(len(codes)) // count % 2, "left", "right")
    first, second = rng.normal(size=(2, count))[:, codes]
    return data.assign(y=response(data, first, second, rng.normal(size=len(codes))))


IN_GROUPS = pd.DataFrame({"x": [1.0, -1.0, 0.5], "g": ["g3", "g7", "new"], "part": "left"})


def henderson(fit, data, loadings_of):
    """The mean and the variance of each of IN_GROUPS, from dense matrices of all the rows."""
    both, nobs = pd.concat([data, IN_GROUPS]), len(data)
    x, (z, g) = sm.add_constant(both.x.to_numpy()), loadings_of(both, fit)
    labels = both.g.to_numpy(str)
    joint = (labels[:, None] == labels) * (z @ g @ z.T) + fit.scale * np.eye(len(both))
    inverse, cross = np.linalg.inv(joint[:nobs, :nobs]), joint[nobs:, :nobs]
    covariance = np.linalg.inv(x[:nobs].T @ inverse @ x[:nobs])
    slopes = covariance @ x[:nobs].T @ inverse @ data.y
    left = x[nobs:] - cross @ inverse @ x[:nobs]
    variances = joint[nobs:, nobs:] - cross @ inverse @ cross.T + left @ covariance @ left.T
    return left @ slopes + cross @ inverse @ data.y, variances.diagonal()


def with_slopes(d, fit):
    return sm.add_constant(d.x.to_numpy()), fit.cov_re.to_numpy()


def with_parts(d, fit):
    loadings = np.column_stack([np.ones(len(d)), d.part == "left", d.part == "right"])
    return loadings, np.diag([fit.cov_re.iloc[0, 0], *fit.vcomp, *fit.vcomp])


@pytest.mark.parametrize("is_given", [True, False])
@pytest.mark.parametrize(
    ("response", "options", "loadings_of"),
    [
        (
            lambda d, u, v, e: d.x + u + e,
            {},
            lambda d, fit: (np.ones((len(d), 1)), fit.cov_re.to_numpy()),
        ),
        (lambda d, u, v, e: d.x + u + v * d.x + e, {"re_formula": "~x"}, with_slopes),
        (
            lambda d, u, v, e: d.x + u + np.where(d.part == "left", v, -v) + e,
            {"re_formula": "1", "vc_formula": {"part": "0 + C(part)"}},
            with_parts,
        ),
    ],
)
def test_known_and_new_groups_have_hendersons_variance(response, options, loadings_of, is_given):
    data = grouped(response)
    right = smf.mixedlm("y ~ x", data, groups="g", **options).fit(method="powell")
    fit = right if is_given else smf.mixedlm("y ~ x", data, groups="g").fit()
    found = diagnosed(fit).predict(IN_GROUPS)
    means, variances = henderson(right, data, loadings_of)
    expected = stats.norm.ppf(LEVELS, means[:, None], variances[:, None] ** 0.5)
    np.testing.assert_allclose(found, expected, atol=0.06)
    assert "1 of the 3 rows are in new groups" in found.attrs["method"]


def test_a_mixed_model_in_logs():
    data = grouped(lambda d, u, v, e: np.exp((d.x + u + e) / 2))
    in_logs = smf.mixedlm("np.log(y) ~ x", data, groups="g").fit()
    diagnosis = diagnosed(smf.mixedlm("y ~ x", data, groups="g").fit())
    found = pickle.loads(pickle.dumps(diagnosis)).predict(IN_GROUPS)
    np.testing.assert_allclose(found, np.exp(diagnosed(in_logs).predict(IN_GROUPS)), rtol=0.01)


@pytest.mark.filterwarnings("ignore::sm_normality.DependenceWarning")
def test_each_group_has_its_own_spread():
    data = grouped(lambda d, u, v, e: d.x + u + np.where(d.g == "g3", 5, 1) * e, 8, 100)
    found = diagnosed(smf.mixedlm("y ~ x", data, groups="g").fit()).predict(IN_GROUPS[:2])
    np.testing.assert_allclose((found[0.95] - found[0.05]) / 3.29, [5, 1], rtol=0.2)


@pytest.mark.filterwarnings("ignore::sm_normality.DependenceWarning")
def test_the_spreads_of_small_groups_hold_new_rows():
    data = grouped(lambda d, u, v, e: d.x + u + np.exp(0.7 * v) * e, 300, 16)
    diagnosis = diagnosed(smf.mixedlm("y ~ x", data[:1800], groups="g").fit())
    found = diagnosis.predict(data[1800:], levels=[0.05, 0.95])
    assert "heteroskedasticity" in found.attrs["method"]
    assert data.y[1800:].between(found[0.05], found[0.95]).mean() == pytest.approx(0.9, abs=0.025)


def test_a_new_group_has_the_shape_of_the_effects():
    data = grouped(
        lambda d, u, v, e: d.x + 5 * (stats.expon.ppf(stats.norm.cdf(u)) - 1) + e / 2, 300, 4
    )
    found = diagnosed(smf.mixedlm("y ~ x", data, groups="g").fit()).predict({"x": 0, "g": "new"})
    np.testing.assert_allclose(found.iloc[0], np.quantile(data.y - data.x, LEVELS), atol=0.5)
    assert "effects have the shape that was seen" in found.attrs["method"]


def test_random_effects_are_a_mixed_models_and_levels_go_by_name():
    panel = pytest.importorskip("linearmodels").RandomEffects
    data = grouped(lambda d, u, v, e: d.x + u + e).assign(year=2000 + np.arange(320) // 40)
    diagnosis = diagnosed(panel.from_formula("y ~ 1 + x", data.set_index(["g", "year"])).fit())
    found = diagnosis.predict(IN_GROUPS.assign(year=2020).set_index(["year", "g"]))
    expected = diagnosed(smf.mixedlm("y ~ x", data, groups="g").fit()).predict(IN_GROUPS)
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_groups_are_asked_for():
    data = grouped(lambda d, u, v, e: d.x + u + e)
    numbers = data.g.str[1:].astype(int).to_numpy()
    diagnosis = diagnosed(sm.MixedLM(data.y, sm.add_constant(data.x), numbers).fit())
    with pytest.raises(ValueError, match="pass groups="):
        diagnosis.predict(IN_GROUPS)
    with pytest.raises(ValueError, match="another type"):
        diagnosis.predict(IN_GROUPS, groups="3")
    with pytest.raises(ValueError, match="no group"):
        diagnosis.predict(IN_GROUPS, groups=[3, None, 7])
    by_formula = diagnosed(smf.mixedlm("y ~ x", data, groups="g").fit())
    with pytest.raises(ValueError, match="the column 'g'"):
        by_formula.predict(IN_GROUPS[["x"]])
    found = diagnosis.predict(IN_GROUPS, groups=[3, 7, "new"])
    np.testing.assert_allclose(found, by_formula.predict(IN_GROUPS), atol=1e-3)


@pytest.mark.parametrize("has_time_effects", [False, True])
def test_fixed_effects_are_dummies(has_time_effects):
    panel = pytest.importorskip("linearmodels").PanelOLS
    data = grouped(lambda d, u, v, e: d.x + 30 * u + e).assign(year=2000 + np.arange(320) // 40)
    rows = data.set_index(["g", "year"])
    formula = "y ~ 1 + x + EntityEffects" + has_time_effects * " + TimeEffects"
    diagnosis = diagnosed(panel.from_formula(formula, rows).fit())
    dummies = smf.ols("y ~ x + g" + has_time_effects * " + C(year)", data).fit()
    expected = dummies.get_prediction(data[:5]).conf_int(obs=True, alpha=0.1)
    np.testing.assert_allclose(
        diagnosis.predict(rows[:5], levels=[0.05, 0.95]), expected, atol=1e-3
    )
    with pytest.raises(ValueError, match="'g' has 'new'"):
        diagnosis.predict(rows[:5], groups="new")
