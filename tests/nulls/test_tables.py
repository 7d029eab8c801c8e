from importlib import resources

import numpy as np
import pytest
from scipy import stats

import sm_normality as smn
from sm_normality._nulls.tables import TABULATED, TableLaw
from tests.samples import binomial_margin, noise


@pytest.mark.parametrize("nobs", [15, 73])
@pytest.mark.parametrize("name", TABULATED)
def test_tables_agree_with_a_fresh_simulation(name, nobs):
    reps = 49_999
    simulated = smn.normality_test(noise(nobs), f"{name}_mc", reps=reps, rng=1).null_distribution
    levels = np.array([0.003, 0.05, 0.3, 0.7, 0.97])
    found = TableLaw(name, nobs).pvalue(np.quantile(simulated, 1 - levels))
    assert (abs(found - levels) < binomial_margin(levels, reps)).all()


@pytest.mark.parametrize(
    ("nobs", "fit"), [(10, (2.6031, 0.6988, 0.3783)), (50, (2.7962, 2.2282, 1.0378))]
)
def test_msp_agrees_with_the_skew_normal_fits_of_paolella(nobs, fit):
    levels = np.array([0.01, 0.05, 0.1, 0.5, 0.9])
    critical = TableLaw("msp", nobs).critical_value(levels)
    assert critical == pytest.approx(stats.skewnorm.isf(levels, *fit) / nobs, rel=0.03)


def test_beyond_the_tables_it_says_so():
    with pytest.raises(ValueError, match="at least 10"):
        smn.normality_test(noise(9), "ad_table")
    with pytest.raises(ValueError, match="ends at 10,000"):
        smn.normality_test(noise(10_001), "ad_table")
    with pytest.raises(ValueError, match="ddof=1 has no table"):
        smn.normality_test(noise(50), "ad_table", ddof=1)
    perfect = np.random.default_rng(0).permutation(stats.norm.ppf(np.arange(0.5, 200) / 200))
    for x, text in ((np.exp(noise(200)), "<= 0.0001"), (perfect, ">= 0.9999")):
        found = smn.normality_test(x, "ad_table")
        assert "bound" in found.notes[0]
        assert text in str(found.summary())


def test_tables_are_deterministic_and_small():
    assert smn.normality_test(noise(10_000), "msp_jb_table").seed is None
    assert len(resources.files("sm_normality._nulls").joinpath("tables.json").read_bytes()) < 1e6
