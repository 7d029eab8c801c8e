"""The bound on the distance from normal, and what is said of it."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import fft, stats
from statsmodels.stats.diagnostic import lilliefors

import sm_normality as smn
from benchmarks.equivalence import LAWS, distance_of, draw, trial, trial_in_groups, true_distance

RNG = np.random.default_rng(0)
Z, T8 = RNG.standard_normal(4000), RNG.standard_t(8, 4000)


def test_the_distance_is_lilliefors_statistic():
    values = T8[:500]
    # statsmodels divides the variance by n - 1.
    assert smn.equivalence_test(values).distance == pytest.approx(lilliefors(values)[0], abs=3e-4)
    exact = stats.kstest(values, stats.norm(values.mean(), values.std()).cdf).statistic
    assert smn.equivalence_test(values).distance == pytest.approx(exact)


def test_the_bound_is_its_formula():
    (values,) = draw("Uniform", "Transformed AR(0.8)", np.random.default_rng(0), (1, 400))
    z, n = stats.zscore(values), len(values)
    count = int(min(0.6 * n ** (2 / 3), n * (1 - z[1:] @ z[:-1] / n) / 5))
    bounds = []
    for g in z:
        influence = (z <= g) + stats.norm.pdf(g) * (z + g * (z**2 - 1) / 2)
        cosines = fft.dct(influence, norm="ortho")[1 : count + 1]
        half = max(
            stats.t.ppf(0.95, count) * np.sqrt(np.mean(cosines**2) / n),
            stats.t.ppf(0.95, n - 1) * stats.sem(influence),
        )
        bounds += [abs(np.mean(side) - stats.norm.cdf(g)) + half for side in (z <= g, z < g)]
    # Its standard errors are interpolated.
    assert smn.equivalence_test(values).upper == pytest.approx(max(bounds), rel=0.05)


def test_the_bound_is_the_least_margin_that_passes():
    upper = smn.equivalence_test(T8).upper
    assert smn.equivalence_test(T8, upper).pvalue == pytest.approx(0.05)
    assert smn.equivalence_test(T8, 1.01 * upper).reject()
    assert not smn.equivalence_test(T8, 0.99 * upper).reject()


@pytest.mark.parametrize(
    ("law", "distance"),
    [("t(12)", 0.013), ("Gamma(16)", 0.033), ("t(5)", 0.038), ("Uniform", 0.057)],
)
def test_the_distances_of_familiar_laws(law, distance):
    assert distance_of(LAWS[law]) == pytest.approx(distance, abs=5e-4)
    found = smn.equivalence_test(LAWS[law].rvs(100_000, random_state=0))
    assert found.distance == pytest.approx(distance, abs=0.003) and found.upper > distance


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize(
    ("law", "process"),
    [("t(5)", "GARCH"), ("Exponential", "Independent"), ("Uniform", "Transformed AR(0.8)")],
)
def test_the_bound_seldom_misses(law, process):
    truth = true_distance(law, process)
    assert np.mean([trial(law, process, 1000, truth, seed)[0] for seed in range(300)]) <= 0.06


def test_the_three_verdicts():
    within, beyond, unclear = map(smn.equivalence_test, (Z, np.abs(Z), Z[:30]))
    assert "within 0.05 of normal" in within.verdict and within.rows_needed is None
    assert float(within.verdict.split("more than ")[1].split(". ")[0]) >= within.upper
    assert "further than 0.05" in beyond.verdict and beyond.rows_needed is None
    assert "30 values cannot tell" in unclear.verdict
    assert f"about {unclear.rows_needed:,}" in unclear.verdict and unclear.rows_needed > 400


def test_the_tails_are_shown_beside_a_small_distance():
    found = smn.equivalence_test(T8)
    outside = np.mean(np.abs(stats.zscore(T8)) > stats.norm.ppf(0.995))
    assert found.reject() and "matters in the tails" in found.verdict
    row = found.tails.loc["99% interval"]
    assert row.outside == pytest.approx(outside) and row.if_normal < row.lower < outside < row.upper


@pytest.mark.parametrize("step", [0.25, 1])
def test_a_grid_is_compared_with_the_rounded_normal(step):
    values = step * np.round(np.random.default_rng(0).standard_normal(50_000) / step)
    found = smn.equivalence_test(values, 0.01)
    assert found.reject() and "rounding" in found.methods_sentence
    assert smn.equivalence_test(values, resolution=0).distance > 0.04
    tails = found.tails
    assert tails.outside.tolist() == pytest.approx(tails.if_normal.tolist(), rel=0.15)


def test_groups_widen_the_bound_wherever_their_rows_stand():
    rng = np.random.default_rng(0)
    groups = rng.integers(12, size=4000)
    values = Z + 2 * rng.standard_normal(12)[groups]
    plain, grouped = (smn.equivalence_test(values, groups=own) for own in (None, groups))
    assert grouped.distance == plain.distance and grouped.upper > plain.upper + 0.02
    within = smn.equivalence_test(values, groups=groups, target="within")
    assert within.upper < 0.035 and "blends the errors of a group" in within.verdict


def test_the_bound_holds_for_groups_with_a_long_tail():
    truth = distance_of(LAWS["Exponential"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smn.AccuracyWarning)  # Of a large kurtosis.
        found = [trial_in_groups(30, 30, "Exponential", truth, seed)[0] for seed in range(200)]
    assert np.mean(found) <= 0.06


def test_a_panels_shared_shocks_widen_it_in_any_order():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(200), pd.period_range("2000", periods=20, freq="Y")])
    panel = pd.Series(Z + np.tile(2 * rng.standard_normal(20), 200), index)
    found, by_date = map(smn.equivalence_test, (panel, panel.sort_index(level=1)))
    assert found.upper == pytest.approx(by_date.upper) and found.upper > found.distance + 0.03
    assert "within groups" in found.methods_sentence


@pytest.mark.parametrize("values", [Z[:500].cumsum(), Z[:500] + np.arange(500) / 10])
def test_a_series_that_wanders_gets_no_bound(values):
    with pytest.warns(smn.DependenceWarning, match="cannot be trusted"):
        found = smn.equivalence_test(values)
    assert "no bound can be trusted" in found.verdict and found.rows_needed is None


def test_a_series_that_drifts_is_never_counted_as_within():
    table = pd.DataFrame({"steady": Z, "drifting": np.sort(Z) + np.sin(np.arange(len(Z))) / 10})
    with pytest.warns(smn.DependenceWarning):
        found = smn.equivalence_test(table, margin=0.45)
    assert "1 of 2 series are shown" in str(found.summary())
    assert "drift" in repr(found["drifting"]) and not found["drifting"].reject()
    assert found.plot().axes[0].get_title().startswith("1 of 2")


def test_data_beyond_the_margin_need_no_more_rows():
    found = smn.equivalence_test(np.random.default_rng(40).exponential(size=35))
    assert "further than" in found.verdict and found.rows_needed is None


def test_three_values_ask_for_their_resolution():
    values = np.random.default_rng(0).binomial(2, 0.5, 2000)
    with pytest.warns(smn.TiesWarning, match="resolution="):
        assert not smn.equivalence_test(values).reject()
    assert smn.equivalence_test(values, resolution=1).reject()


def test_tails_that_may_be_right_are_not_called_wrong():
    for seed in range(20):
        values = np.random.default_rng(seed).standard_normal(2000)
        found = smn.equivalence_test(values)
        lower, upper = found.tails.loc["99% interval", ["lower", "upper"]]
        assert not (
            lower < 0.01 < upper and "less sure" in found.verdict and "not 1%" in found.verdict
        )
        assert (
            "it matters"
            not in smn.equivalence_test((10 + 0.4 * values).round(), resolution=1).verdict
        )


def test_a_far_value_raises_the_bound_by_three_like_it():
    values = np.append(Z[:999], 12.0)
    gaps = smn.equivalence_test(values[:-1])._evidence.gaps
    with pytest.warns(smn.AccuracyWarning, match="kurtosis"):
        far = smn.equivalence_test(values)._evidence.gaps
    excess = stats.zscore(values)[-1] ** 2 - 2 * np.log(1000)
    assert far.unseen == pytest.approx(3 * excess / 1000) and gaps.unseen < 0.01


def test_the_innovations_of_a_random_walk_get_one():
    assert smn.equivalence_test(Z.cumsum(), target="innovations").upper < 0.03


def test_wild_tails_are_doubted():
    with pytest.warns(smn.AccuracyWarning, match="A few values make much of the variance"):
        smn.equivalence_test(np.random.default_rng(0).standard_t(2, 3000))


@pytest.mark.filterwarnings("ignore::sm_normality.TimeIndexWarning")
def test_it_takes_what_a_normality_test_takes():
    y = pd.Series(T8[:600], pd.date_range("2000", periods=600), name="y")
    frame = y.to_frame().assign(x=Z[:600], g=np.arange(600) % 30)
    fits = sm.tsa.ARIMA(y, order=(1, 0, 0)).fit(), smf.ols("y ~ x", frame).fit()
    for data in y, y.mask(np.arange(600) % 50 == 7), *fits:
        tested = smn.as_tested(data)
        exact = stats.kstest(stats.zscore(tested), "norm").statistic
        found = smn.equivalence_test(data)
        assert (found.distance, found.nobs) == pytest.approx((exact, len(tested)))
        assert smn.equivalence_test(smn.normality_test(data, rng=0)).upper == found.upper
    assert y.normality.equivalence(0.1).pvalue == smn.equivalence_test(y, 0.1).pvalue
    assert len(smn.equivalence_test(frame, by=frame.g % 2, value="y")) == 2


def test_a_table_loses_no_series_and_is_stored():
    with pytest.warns(smn.NormalityWarning, match="1 of 3 series could not be tested"):
        table = smn.equivalence_test({"a": Z, "b": np.abs(Z), "c": np.ones(50)})
    stored = pickle.loads(pickle.dumps(table))
    pd.testing.assert_frame_equal(stored.summary_frame(), table.summary_frame())
    assert stored["a"].upper == smn.equivalence_test(Z).upper
    assert "is constant" in table.summary_frame().note[2]
    assert "1 of 3 series are shown" in str(stored.summary())
    assert len(stored.plot().axes) == len(stored["a"].plot().axes) == 1
    assert "Berger" in stored["a"].references[0] and "tabular" in stored["a"].summary().as_latex()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"margin": 5}, ValueError, "pass 0.05"),
        ({"margin": float("nan")}, ValueError, "between 0 and 0.5"),
        ({"margin": "0.05"}, TypeError, "must be a number"),
        ({"reps": 99}, TypeError, "simulates nothing"),
    ],
)
def test_bad_options(options, error, words):
    with pytest.raises(error, match=words):
        smn.equivalence_test(Z, **options)


def test_a_short_series_is_offered_no_method_of_another_test():
    words = r"and equivalence_test needs at least 10\. Use a longer series\."
    with pytest.raises(ValueError, match=words):
        smn.equivalence_test(Z[:8])
    with pytest.warns(smn.NormalityWarning, match=words):
        table = smn.equivalence_test({"short": Z[:8], "long": Z})
    assert table["long"].nobs == len(Z)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.random.default_rng(0).standard_t(40, 200_000), "It matters little: no normal prob"),
        (np.random.default_rng(0).standard_t(15, 8000), "It may matter only in the far tails"),
    ],
    ids=["little", "tails"],
)
def test_a_diagnosis_quotes_the_same_bound(values, words):
    verdict, found = smn.diagnose(values, reps=39, rng=0).verdict, smn.equivalence_test(values)
    bound = found.verdict.split("confidence, ")[1].split(". ")[0]
    assert words in verdict and bound in verdict


def test_a_diagnosis_does_not_call_a_large_distance_slight():
    """A notch in the middle leaves the tails as they were."""
    values = np.where(np.abs(Z) < 0.45, np.sign(Z) * 0.45, Z) + T8 / 100
    assert "further than 0.05" in smn.equivalence_test(values).verdict
    assert "It matters: a normal probability is off" in smn.diagnose(values, reps=39, rng=0).verdict
