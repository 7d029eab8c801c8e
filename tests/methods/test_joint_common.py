"""The suite that every joint statistic must pass."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from sm_normality._api.testing import plan_methods
from sm_normality._run.limits import length_fault
from sm_normality.simulation import GaussianMarginal, power_study
from tests.joint_samples import dated, macro_var, var1
from tests.samples import assert_uniform, noise

METHODS = smn.available_methods(joint=True)
NAMES = list(METHODS.index)
EVERY_METHOD = [f"{name}_{null}" for name in NAMES for null in METHODS.nulls[name].split(", ")]
SKEWED = np.exp(var1(0.3, 60) / 4)
pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")


def pvalues(make, count, names=NAMES, **options):
    tables = (smn.battery(make(i), names, **{"reps": 19, **options}, rng=i) for i in range(count))
    return pd.DataFrame([[result.pvalue for result in table] for table in tables], columns=names)


def rates(*design):
    return (pvalues(*design) <= 0.05).mean()


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_unchanged_by_units_repeatable_and_consistent(method):
    def run(x, **options):
        return smn.joint_normality_test(x, method, **{"reps": 39, "rng": 1, **options})

    base = run(SKEWED)
    assert tuple(run(SKEWED, n_jobs=2)) == tuple(base)
    assert tuple(run(SKEWED * [1e-200, 7, 1e200] + [0, 1e8, 0])) == pytest.approx(
        tuple(base), rel=1e-5
    )
    if base.reps:
        assert not np.array_equal(run(SKEWED, rng=2).null_distribution, base.null_distribution)
    for level, critical in base.critical_values.items():
        assert base.reject(float(level[:-1]) / 100) == (abs(base.statistic) > critical)
    assert pickle.loads(pickle.dumps(base)).summary().as_text() == base.summary().as_text()


@pytest.mark.parametrize("name", NAMES)
def test_the_class_and_the_maps_that_leave_it_unchanged(name):
    def value(x):
        return getattr(smn, METHODS["class"][name])(x).fit("mc", reps=1, rng=0).statistic

    base, mixing = value(SKEWED), noise((3, 3))
    assert base == smn.normality_test(SKEWED, name, reps=1).statistic
    assert value(SKEWED * [-1, 1, -3]) == pytest.approx(base)
    assert (value(SKEWED[:, [2, 0, 1]]) == pytest.approx(base)) == (name != "lutkepohl")
    assert (value(SKEWED @ np.triu(mixing)) == pytest.approx(base)) == (name != "doornik_hansen")
    assert (value(SKEWED @ mixing) == pytest.approx(base)) == (
        name not in ("lutkepohl", "doornik_hansen")
    )


def seasonal(seed):
    return var1(0.3, 98, 2, seed) + 2 * np.sin(np.pi / 6 * np.arange(98)[:, None] + [0, seed])


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda i: var1(0, 30, 4, i), {"null": "mc"}),
        (lambda i: var1(0.55, 80, 6, i), {}),
        (lambda i: var1(0.9, 80, 6, i), {}),
        (lambda i: var1(1, 60, 2, i), {"target": "innovations"}),
        (lambda i: np.where(noise((90, 2), i + 999) > 1.6, np.nan, var1(1, 90, 2, i)), {}),
        (lambda i: np.round(var1(0.3, 70, 2, i) * 1.3), {}),
        (seasonal, {}),
    ],
    ids=["mc", "var", "near a root", "innovations", "walks with gaps", "rounded", "season"],
)
@pytest.mark.slow
def test_size(make, options):
    assert_uniform(pvalues(make, 200, **options))


def test_size_of_the_asymptotic_tests_on_many_independent_rows():
    names = [name for name in NAMES if "asymptotic" in METHODS.nulls[name]]
    assert_uniform(pvalues(lambda i: noise((500, 2), i), 300, names, null="asymptotic"))


def test_power_against_skewed_series_and_against_normal_marginals():
    assert rates(lambda i: np.exp(var1(0.3, 200, 2, i) * 0.7), 10).min() >= 0.8

    def mirrored(seed):
        x, signs = noise((2, 200), seed)
        return np.column_stack([x, x * np.sign(signs)])

    assert rates(mirrored, 20, ["mardia", "hz", "energy"]).min() >= 0.9


def test_random_projections_see_a_process_whose_values_are_normal():
    study = power_study(["rp", "ad"], GaussianMarginal(0.9), 3000, nsamples=10, reps=19, rng=0)
    assert study.rate[0] >= 0.8 > 0.4 > study.rate[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.assign(k=1.0, m=2), "'k' and 'm' are constant"),
        (lambda x: x.assign(total=x.a + 2 * x.c), "'total' is a linear combination of 'a' and 'c'"),
        (lambda x: x.assign(total=x.a + x.b).astype("float32"), "collinear"),
        (lambda x: x.assign(lag=x.b.shift()), "is predicted exactly"),
        (lambda x: x.assign(t=np.arange(150)), "'t' is predicted exactly"),
        (lambda x: x.assign(none=np.nan), "'none' has the fewest"),
        (lambda x: x.assign(b=np.append(np.inf, x.b[1:])), "'b' has 1 infinite"),
        (lambda x: noise((12, 12)), "too many columns"),
        (lambda x: noise((30, 12)), "too many columns"),
        (lambda x: {"a": noise(50), "b": noise(60)}, "differ in length"),
    ],
)
def test_bad_data_get_clear_errors(change, message):
    with pytest.raises(ValueError, match=message):
        smn.joint_normality_test(change(dated(var1())))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: smn.joint_normality_test(noise((20_000, 2)), "energy"), "reps=500 or fewer"),
        (lambda: smn.joint_normality_test(noise((100_001, 2)), "hz_asymptotic"), "limited to"),
        (lambda: smn.joint_normality_test(SKEWED, "ad_sieve"), "one series at a time"),
        (lambda: smn.joint_normality_test(SKEWED, "energy_asymptotic"), "no asymptotic null"),
        (lambda: smn.joint_normality_test(SKEWED, "mardia_refit"), "mardia_sieve"),
        (lambda: smn.battery(macro_var(), ["ad", "mardia"]), "Run them apart"),
        (lambda: smn.rolling_normality(SKEWED, 30, method="hz"), "is a joint test"),
    ],
)
def test_bad_requests_get_clear_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("method", ["mardia", "mardia_skew_mc", "el_bouch"])
def test_a_very_wide_table_is_refused_before_any_work(method):
    with pytest.raises(ValueError, match=r"400 series of 2,000 rows.*fewer series.*reps=\d+ or"):
        smn.joint_normality_test(noise((2000, 400)), method)


def test_the_limit_leaves_ordinary_tables_and_quick_requests_alone():
    def is_refused(method, nobs, count, **options):
        return length_fault(plan_methods([method], **options).methods[0], nobs, count) is not None

    for name in NAMES:
        assert not is_refused(name, 5000, 50)
    assert not is_refused("mardia", 10_000, 150)
    assert not is_refused("mardia", 2000, 400, reps=99)
    assert not is_refused("mardia_asymptotic", 2000, 400)
    assert not is_refused("lutkepohl", 2000, 400)
    assert is_refused("lutkepohl_asymptotic", 20_000, 2000)
