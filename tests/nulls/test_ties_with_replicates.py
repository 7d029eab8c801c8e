"""A replicate that equals the statistic but for rounding error is as extreme as it."""

import numpy as np
import pytest

import sm_normality as smn
from sm_normality._nulls.replicates import Replicates
from tests.samples import noise

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
UNITS = [(0.3048, 7), (1e-5, 273.15), (1.8, 1e8), (1e100, 0)]


def rounded(seed, size=14):
    return np.round(noise(size, seed) * 1.1)


@pytest.mark.parametrize("options", [{"null": "mc"}, {"null": "sieve"}, {"early_stop": True}])
@pytest.mark.parametrize("name", ["ad", "sw", "jb", "ks", "bonett_seier", "pearson"])
def test_the_pvalue_of_rounded_data_is_the_same_in_any_units(name, options):
    for seed in range(4):
        found = [
            smn.normality_test(rounded(seed) * scale + shift, name, reps=199, rng=0, **options)
            for scale, shift in [(1, 0), *UNITS]
        ]
        assert len({results.pvalue for results in found}) == 1


def test_every_tie_counts_and_the_critical_values_agree():
    ties = 0
    for seed in range(8):
        found = smn.normality_test(rounded(seed) * 0.3048 + 7, "ad_mc", reps=999, rng=0)
        null, statistic = found.null_distribution, found.statistic
        ties += np.sum(np.abs(null - statistic) < 1e-8)
        assert found.pvalue == (1 + np.sum(null > statistic - 1e-8)) / 1000
        assert found.pvalue == (1 + np.sum(null >= statistic)) / 1000
    assert ties > 50


def test_so_are_a_battery_a_joint_test_and_their_parts():
    pair = np.column_stack([rounded(0), rounded(1)])
    overall, parts = set(), set()
    for scale, shift in UNITS:
        table = smn.battery(rounded(0) * scale + shift, ["ad", "jb", "msp_jb"], reps=199, rng=0)
        overall.add((table.overall_pvalue, *(results.pvalue for results in table)))
        joint = smn.joint_normality_test(pair * scale + shift, "lutkepohl_mc", reps=199, rng=0)
        parts.add(tuple(joint.breakdown.filter(like="pvalue").to_numpy().ravel()))
    assert len(overall) == len(parts) == 1


def test_a_statistic_of_zero_ties_too():
    null = Replicates(np.array([-1.0, -1e-17, 1.0, 2.0]), "upper")
    assert null.pvalue(1e-17) == null.pvalues(np.array([1e-17]))[0] == 4 / 5
    assert null.pvalue(1e-6) == 3 / 5
