"""The suite that every statistic must pass."""

import pickle

import numpy as np
import pytest
from scipy import stats

import sm_normality as smn
from sm_normality.simulation import ARMA, power_study
from tests.samples import ar1, assert_uniform, noise, simulated_pvalues

METHODS = smn.available_methods()
NAMES = list(METHODS.index)
EVERY_METHOD = [f"{name}_{null}" for name in NAMES for null in METHODS.nulls[name].split(", ")]
quiet = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
SKEWED = np.random.default_rng(0).gamma(6, size=60)


@quiet
@pytest.mark.parametrize("method", EVERY_METHOD)
def test_unchanged_by_shift_and_scale_and_repeatable_by_seed(method):
    def run(x, rng=1):
        return smn.normality_test(x, method, reps=39, rng=rng)

    base = run(SKEWED)
    assert tuple(run(SKEWED)) == tuple(base)
    for changed in (SKEWED + 1e9, SKEWED * 1e-200, SKEWED * 1e200 - 3e200):
        assert tuple(run(changed)) == pytest.approx(tuple(base), rel=1e-4)
    if base.reps:
        assert not np.array_equal(run(SKEWED, 2).null_distribution, base.null_distribution)
        assert not np.isnan(base.null_distribution).any()
    assert pickle.loads(pickle.dumps(base)).summary().as_text() == base.summary().as_text()


@quiet
@pytest.mark.parametrize("method", EVERY_METHOD)
def test_pvalue_reject_and_critical_values_agree(method):
    for shape in (2, 8, 30):
        x = np.random.default_rng(shape).gamma(shape, size=60)
        found = smn.normality_test(x, method, reps=99, rng=0)
        value = abs(found.statistic) if method.startswith("bonett") else found.statistic
        for level, critical in found.critical_values.items():
            beyond = value < critical if method.startswith("sw_") else value > critical
            alpha = float(level[:-1]) / 100
            assert found.reject(alpha) == (found.pvalue <= alpha) == beyond


@pytest.mark.parametrize(
    ("null", "process", "target"),
    [
        ("mc", "N", "marginal"),
        ("sieve", ARMA((0.7,)), "marginal"),
        ("sieve", ARMA((0.95,)), "innovations"),
    ],
)
@pytest.mark.slow
def test_size_under_the_simulated_nulls(null, process, target):
    found = simulated_pvalues(NAMES, process, 60, nsamples=400, reps=19, null=null, target=target)
    assert_uniform(found, (0.05, 0.25))
    # Half of lr_t's values are 0, which makes its larger p-values 1.
    assert_uniform(found.drop(columns=f"lr_t_{null}"), [0.5])


@pytest.mark.slow
def test_size_under_the_asymptotic_null():
    # These three approach their limits too slowly, or (hinich) warn that they have none to trust.
    slow = {"hinich", "bn", "bm"}
    names = tuple(n for n in NAMES if "asymptotic" in METHODS.nulls[n] and n not in slow)
    assert_uniform(simulated_pvalues(names, "N", 1000, nsamples=600, null="asymptotic"), [0.05])


@pytest.mark.parametrize("null", ["mc", "sieve"])
def test_power_against_a_clear_alternative(null):
    study = power_study(NAMES, stats.lognorm(0.8), 300, nsamples=10, reps=39, null=null, rng=0)
    assert study.method[study.rate < 0.8].tolist() == []


@quiet
@pytest.mark.parametrize("name", NAMES)
def test_a_gross_outlier_gives_a_finite_statistic(name):
    found = smn.normality_test(np.append(noise(2500), 300), f"{name}_mc", reps=19, rng=0)
    assert np.isfinite(found.statistic)
    assert 0 < found.pvalue <= 1


@quiet
@pytest.mark.parametrize("name", NAMES)
def test_its_stated_minimum_works_and_bad_data_get_clear_errors(name):
    shortest = METHODS.min_nobs[name]
    assert smn.normality_test(noise(shortest), f"{name}_mc", reps=99, rng=0).nobs == shortest
    with pytest.raises(ValueError, match=f"at least {shortest}"):
        smn.normality_test(noise(shortest - 1), f"{name}_mc")
    with pytest.raises(ValueError, match="constant"):
        smn.normality_test(np.ones(50), name)
    with pytest.raises(TypeError, match="Unknown option 'colour'"):
        smn.normality_test(noise(50), name, colour=1)


@quiet
@pytest.mark.parametrize("name", NAMES)
def test_two_valued_data_give_a_pvalue_or_a_clear_error(name):
    try:
        found = smn.normality_test(noise(80) > 0.5, name, reps=19, rng=0)
    except ValueError as error:
        assert "distinct values" in str(error)
    else:
        assert np.isfinite(tuple(found)).all()


@pytest.mark.parametrize("name", NAMES)
def test_the_class_is_public_and_gives_the_same_result(name):
    preset = {
        "amiri_dw": {"weighted": True},
        "lr_skewnorm": {"alternative": "skewnorm"},
        "msp_jb": {"tests": ["msp", "jb"]},
    }
    x = ar1(0.5, 80)
    found = getattr(smn, METHODS["class"][name])(x, **preset.get(name, {})).fit(reps=19, rng=0)
    assert found.method == f"{name}_sieve"
    assert tuple(found) == tuple(smn.normality_test(x, name.upper(), reps=19, rng=0))
