import pickle

import numpy as np
import pytest
from scipy import stats

import sm_normality as smn
from tests.samples import ar1, noise

X = ar1(0.4) + np.random.default_rng(1).gamma(4, size=200) / 3


class Largest(smn.NormalityTest):
    def __init__(self, data, side=1):
        super().__init__(data)
        self.side = side

    def compute(self, sample):
        return (self.side * sample.z).max(axis=1)


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize("null", ["sieve", "mc", "semiparametric"])
def test_a_function_or_subclass_matches_the_built_in_statistic(null):
    options = {"null": null, "reps": 99, "rng": 0}
    built_in = smn.normality_test(X, "jb", **options)
    for function in (stats.jarque_bera, lambda x: stats.jarque_bera(x).statistic):
        found = smn.normality_test(X, function, **options)
        assert found.null_distribution == pytest.approx(built_in.null_distribution)
        assert tuple(pickle.loads(pickle.dumps(found))) == pytest.approx(tuple(built_in))
    by_class = smn.normality_test(X, Largest, side=-1, **options)
    assert by_class.method == f"Largest_{null}"
    assert by_class.pvalue == Largest(X, -1).fit(**options).pvalue
    assert by_class.pvalue == smn.normality_test(X, np.min, tail="lower", **options).pvalue


def test_a_function_may_change_its_argument():
    def in_place(x):
        x.sort()
        return x[-1]

    table = smn.battery(X, [in_place, "lv"], reps=99, rng=0)
    assert tuple(table["lv"]) == tuple(smn.normality_test(X, "lv", reps=99, rng=0))


def test_a_users_statistic_has_no_known_null_even_under_a_known_name():
    class Changed(smn.JarqueBera):
        def compute(self, sample):
            return sample.skew

    def jb(x):
        return x.max()

    for method in (Changed, jb):
        for null in ("table", "asymptotic"):
            with pytest.raises(ValueError, match=f"no {null} null"):
                smn.normality_test(X, method, null=null)
    with pytest.raises(ValueError, match="one number a sample"):
        smn.normality_test(X, np.abs)


def test_failed_replicates_count_as_extreme_and_warn():
    def sometimes(x):
        return np.nan if x[0] > 1.5 else x.max()

    x = noise(100)
    with pytest.warns(smn.NormalityWarning, match="could not be computed on"):
        found = smn.normality_test(x, sometimes, null="mc", reps=499, rng=0)
    assert found.pvalue > smn.normality_test(x, np.max, null="mc", reps=499, rng=0).pvalue
    with pytest.raises(ValueError, match="no p-value"):
        smn.normality_test(
            x, lambda z: 1.0 if abs(z[0]) < 0.1 else np.nan, null="mc", reps=99, rng=0
        )


def test_combined_ranks_each_test_in_one_pool():
    total = 0
    for name, sign in (("sw", -1), ("lv", 1)):
        alone = smn.normality_test(X, name, reps=199, rng=0)
        pool = sign * np.append(alone.statistic, alone.null_distribution)
        total -= np.log([(pool >= value).mean() for value in pool])
    found = smn.Combined(X, tests=["sw", smn.LobatoVelasco]).fit(reps=199, rng=0)
    assert tuple(found) == pytest.approx((total[0], (total >= total[0]).mean()))


def test_combined_takes_options_functions_and_pooled_tests():
    tests = [smn.Hermite(None, degree=4), np.max, "amiri_dw", "msp_jb"]
    assert 0 < smn.Combined(X, tests).fit(reps=99, rng=0).pvalue <= 1
    with pytest.raises(ValueError, match="share its null"):
        smn.Combined(X, tests=["ad_mc"])
    with pytest.raises(ValueError, match="cannot stop early"):
        smn.normality_test(X, "combined", early_stop=True)


def test_a_battery_equals_its_tests_and_their_combination():
    table = smn.battery(X, reps=199, rng=0)
    assert len({id(result.sieve) for result in table}) == 1
    for result in table:
        assert tuple(result) == tuple(smn.normality_test(X, result.method, reps=199, rng=0))
    names = [result.method.removesuffix("_sieve") for result in table]
    assert table.overall_pvalue == smn.Combined(X, names).fit(reps=199, rng=0).pvalue
    assert "is the p-value to report" in " ".join(str(table.summary()).split())


def test_a_battery_across_nulls_is_bonferroni_and_survives_one_failure():
    x = np.exp(noise(25) / 2)
    with pytest.warns(smn.NormalityWarning, match="hinich_sieve needs at least 30"):
        table = smn.battery(x, ["jb_table", "ad_mc", "hinich"], reps=199, rng=0)
    assert table.overall_pvalue == min(1, 2 * min(table["jb"].pvalue, table["ad"].pvalue))


@pytest.mark.parametrize(
    "name", ["jb", "k2", "dh", "urzua", "rjb", "hermite", "hosking", "xapd", "kl1", "mclr_bs"]
)
def test_the_departure_is_put_in_words(name):
    rng = np.random.default_rng(0)
    for x, words in [
        (rng.laplace(size=3000), "heavy tails"),
        (rng.uniform(size=3000), "light tails"),
        (rng.gamma(3, size=3000), "right-skewed"),
        (-rng.gamma(3, size=3000), "left-skewed"),
    ]:
        found = smn.normality_test(x, f"{name}_asymptotic")
        assert set(found.components) == {"skewness", "tails"}
        assert words in found.departure
        assert ("light" in found.departure) == (words == "light tails")
        assert found.departure in str(found.summary())
