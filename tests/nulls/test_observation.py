"""Rounded responses, held values, sparse seasons and filtered noise, alone and together."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, ndimage, signal, stats

import sm_normality as smn
from benchmarks.observed import CASES, forward_filled, metropolis, two_means
from sm_normality._nulls.chains import MetropolisChains, _acceptance, fit_chain
from sm_normality._results.single import evidence_of
from tests.samples import ar1, assert_uniform, in_time, noise

OPTIONS = {"reps": 39, "rng": 0}
ROWS = np.arange(400)
quiet = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
# Case -> words of its notes or adjustments.
SAID = {
    "OLS of a response rounded to half a deviation": "response was rounded to the data's grid",
    "OLS of the log of a rounded response": "response was rounded to the data's uneven levels",
    "AutoReg of a rounded walk with drift": "response was rounded",
    "Logs of rounded values": "uneven levels",
    "Weekly values on daily rows": "60 of the 420 are new",
    "Monthly values on daily dates": "are new",
    "Weekly values, rounded": "are new",
    "30% filled forward": "are new",
    "Metropolis chain, steps of 2.4": "Metropolis chain",
    "Weekly values in 30 groups": "are new",
    "Strong season, 40% missing": "repeats every 12 rows",
    "Noise, band-passed both ways": "were left out",
}


def example(name, seed=0):
    return CASES[name](np.random.default_rng(seed))


def words(results):
    return " ".join((*results.notes, *results.adjustments))


def drawn(results, count=20):
    """Replicates, as they are tested."""
    simulation = evidence_of(results).source.reference
    paths = simulation.process.sampler()(np.random.default_rng(0), count)
    for step in simulation.steps:
        paths = step.apply(paths)
    return paths


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("name", SAID)
def test_size(name):
    examples = (example(name, seed) for seed in range(200))
    options = {"reps": 19, "selection": "one_pass", "rng": 0}
    found = (smn.battery(data, ["ad", "jb"], **options, **more) for data, more in examples)
    # A narrow band has so few independent values that middling p-values run high.
    levels = (0.05, 0.25) if "band-passed" in name else (0.05, 0.25, 0.5)
    assert_uniform([[each.pvalue for each in table] for table in found], levels)


@pytest.mark.parametrize("name", SAID)
def test_each_kind_is_told_repeatable_stored_drawn_and_diagnosed(name):
    data, options = example(name)
    found = smn.normality_test(data, **OPTIONS, **options)
    assert SAID[name] in words(found)
    again = smn.normality_test(data, n_jobs=2, **OPTIONS, **options)
    assert np.array_equal(again.null_distribution, found.null_distribution)
    if found.series is None:
        for changed in (data * 1e-200, data * 3e5 + 1e7):
            moved = smn.normality_test(changed, **OPTIONS, **options)
            assert moved.statistic == pytest.approx(found.statistic, rel=1e-4)
            assert moved.pvalue == found.pvalue
    opened = pickle.loads(pickle.dumps(found))
    pd.testing.assert_frame_equal(opened.bands(), found.bands())
    assert len(found.bands()) == found.nobs
    assert opened.plot().axes
    assert opened.diagnose(reps=19).verdict.startswith("Normality is")


def test_the_response_of_each_replicate_is_on_the_grid():
    y = np.round(3.4 * (ROWS % 3) + 2 * noise(400)) / 10
    fit = sm.OLS(y, np.eye(3)[ROWS % 3]).fit()
    for method in ("ad_sieve", "ad_mc", "ad_refit"):
        errors = drawn(smn.normality_test(fit, method, **OPTIONS))
        # Under refit the groups' means are then removed again.
        steps = (
            errors + 10 * fit.fittedvalues
            if method != "ad_refit"
            else errors[:, 3:] - errors[:, :-3]
        )
        assert steps == pytest.approx(steps.round(), abs=1e-6)
        assert errors.std() == pytest.approx(10 * fit.resid.std(), rel=0.01)


@pytest.mark.filterwarnings("ignore:::statsmodels")
@pytest.mark.parametrize("method", ["ad_sieve", "ad_mc", "ad_refit"])
def test_resolution_is_that_of_the_response(method):
    y = np.round(2 * noise(400)) / 100
    for fit in (sm.OLS(y, sm.add_constant(ROWS % 2)).fit(), sm.tsa.AutoReg(y, 1).fit()):
        given = smn.normality_test(fit, method, resolution=0.01, **OPTIONS)
        assert "response was rounded to the data's grid, of step 0.01" in words(given)
        assert tuple(given) == pytest.approx(tuple(smn.normality_test(fit, method, **OPTIONS)))
        with pytest.warns(smn.TiesWarning, match="The response is rounded"):
            smn.normality_test(fit, method, resolution=0, **OPTIONS)


def test_a_grid_that_the_regressors_hide_changes_nothing():
    x = noise(400, 1)
    fit = sm.OLS(np.round(20 * x + 4 * noise(400)), sm.add_constant(x)).fit()
    found, plain = (smn.normality_test(fit, adapt=adapt, **OPTIONS) for adapt in (True, False))
    assert (found.pvalue, words(found)) == (plain.pvalue, "")


def test_nulls_that_cannot_round_or_hold_say_so():
    fit, _ = example("OLS of a response rounded to half a deviation")
    for method in ("ad_table", "ad_asymptotic"):
        with pytest.warns(smn.TiesWarning, match="(is|are) rounded"):
            smn.normality_test(fit, method)
        with pytest.warns(smn.NormalityWarning) as caught:
            smn.normality_test(noise(60).repeat(7), method)
        assert any("86% of the rows repeat" in str(each.message) for each in caught)


def test_a_model_of_time_is_told_that_its_response_is_held():
    fit = sm.tsa.AutoReg(forward_filled(np.random.default_rng(0), ar1(0.5, 300), 0.3), 1).fit()
    with pytest.warns(smn.TiesWarning, match="The response is held.*NaN"):
        smn.normality_test(fit, **OPTIONS)


def test_replicates_hold_their_values_as_the_data_do():
    x = forward_filled(np.random.default_rng(0), ar1(0.5, 300), 0.3)
    paths = drawn(smn.normality_test(x, **OPTIONS))
    assert ((np.diff(paths) == 0) == (np.diff(x) == 0)).all()


def test_held_values_with_gaps_or_few_runs_need_no_warning():
    for x in (np.where(noise(420, 1) > 1, np.nan, noise(60).repeat(7)), noise(8).repeat(30)):
        assert "are new" in words(smn.normality_test(x, **OPTIONS))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_rounded_response_has_a_close_band_in_any_units(scale):
    y = np.round(2 * noise(400) + 0.3 * (ROWS % 2))
    found, plain = (smn.normality_test(two_means(by * y), **OPTIONS) for by in (scale, 1))
    assert tuple(found) == pytest.approx(tuple(plain))
    middle = plain.bands().iloc[40:-40]
    assert (middle.upper - middle.lower).max() < y.std()


def test_only_new_values_have_innovations():
    x = ar1(0.6, 80)
    held, new = (smn.normality_test(v, target="innovations", **OPTIONS) for v in (x.repeat(5), x))
    assert tuple(held) == tuple(new)


@quiet
@pytest.mark.parametrize(
    "x",
    [
        np.round(2 * ar1(0.8, 1000)),
        np.round(noise(1000).cumsum() / 3),
        np.maximum(ar1(0.9, 500), 0),
        noise(500) * (ar1(0.9, 500, 1) > 0),
        np.where(noise(900) > 0, 5 * np.round(2 * noise(900, 1)), np.round(10 * noise(900, 2))),
    ],
    ids=["rounded", "seldom moves", "floor", "spells of zeros", "round numbers"],
)
def test_other_repeats_are_not_held(x):
    assert "held" not in words(smn.normality_test(x, **OPTIONS))


@pytest.mark.parametrize("step", [0.5, 2.4])
def test_the_chance_of_a_move_is_its_integral(step):
    def chance(x):
        def taken(y):
            return stats.norm.pdf(y, x, step) * min(1, np.exp((x**2 - y**2) / 2))

        return integrate.quad(taken, -15, 15, points=[-x, x])[0]

    x = np.array([0.0, 0.7, 3.0])
    assert _acceptance(x, step) == pytest.approx([chance(each) for each in x])


def test_drawn_chains_are_those_of_the_plain_algorithm():
    paths = MetropolisChains(1.0, 1.0, np.array([300])).sampler()(np.random.default_rng(0), 400)
    # Gelman, Roberts and Gilks's acceptance rate for a normal target.
    assert np.mean(np.diff(paths) != 0) == pytest.approx(2 / np.pi * np.arctan(2), abs=0.005)
    assert stats.kstest(paths[:, -1], "norm").pvalue > 0.01
    x = metropolis(np.random.default_rng(0), 1.0, 20_000)
    assert np.mean(np.diff(paths) ** 2) == pytest.approx(np.mean(np.diff(x) ** 2), rel=0.05)
    moves = np.flatnonzero(np.diff(x, prepend=9))
    step, free, _ = fit_chain(x[moves[:-1]], x[moves[1:]], np.diff(moves) - 1)
    assert (step, free) == pytest.approx((1, 1), abs=0.03)


def test_several_chains_are_a_panel():
    rng, index = np.random.default_rng(0), pd.MultiIndex.from_product([range(4), range(800)])
    chains = np.concatenate([metropolis(rng, 2.4, 800) for _ in range(4)])
    found = smn.normality_test(pd.Series(chains, index.set_names(["chain", "t"])), **OPTIONS)
    assert "Metropolis chain" in words(found)
    assert drawn(found).shape == (20, 3200)


@pytest.mark.parametrize("target", ["marginal", "innovations"])
def test_smooth_noise_is_tested(target):
    low = signal.sosfiltfilt(signal.butter(6, 0.04, output="sos"), noise(2000))
    for x in (low, ndimage.gaussian_filter1d(noise(1000), 10, truncate=9)):
        found = smn.normality_test(in_time(x), target=target, **OPTIONS)
        assert "filtered noise" in words(found)
        assert "unit root" not in words(found)
    assert smn.normality_test(low**2, target=target, **OPTIONS).reject()


@pytest.mark.parametrize(
    "x",
    [
        np.sin(np.arange(4000) / 16),
        np.sin(ROWS / 7) + np.cos(ROWS / 7.3) + 0.3 * np.sin(ROWS / 2) + ROWS / 50,
        (ROWS / 100 - 2) ** 5,
        0.99**ROWS * np.cos(ROWS / 5),
        np.tile(noise(12), 30),
    ],
    ids=["tone", "tones on a line", "polynomial", "damped", "pattern"],
)
def test_what_is_deterministic_is_still_refused(x):
    with pytest.raises(ValueError, match="deterministic"):
        smn.normality_test(in_time(x), **OPTIONS)


def test_growth_rates_of_rounded_levels_get_advice_that_works():
    def logs(seed):
        return np.log(np.round(300 * np.exp((0.002 + noise(300, seed) / 100).cumsum())))

    with pytest.warns(smn.TiesWarning, match="nearest other values.*logs of the levels") as caught:
        smn.normality_test(np.diff(logs(0)), **OPTIONS)
    assert "not rounding" not in str(caught[0].message)
    table = np.column_stack([logs(seed) for seed in range(100)])
    assert_uniform([r.pvalue for r in smn.normality_test(table, target="innovations", **OPTIONS)])


@quiet
def test_words_on_waves_and_slow_series_are_true():
    quarters = pd.period_range("1970", periods=120, freq="Q")
    for period, said in ((4, "steady seasonal wave"), (15.5, "steady wave")):
        x = pd.Series(4 * np.sin(2 * np.pi * np.arange(120) / period) + noise(120), quarters)
        found = words(smn.normality_test(x, **OPTIONS))
        assert said in found or (period == 4 and "season of period 4" in found)
    found = words(smn.normality_test(in_time(ar1(0.75, 40, 3)), **OPTIONS))
    assert "swings slowly for its length" in found
    assert "unit root" not in found


def test_the_summary_of_a_chain_names_the_chain_as_its_source():
    found = smn.normality_test(metropolis(np.random.default_rng(0), 2.4, 800), **OPTIONS)
    (line,) = [line for line in str(found.summary()).splitlines() if "P-value from" in line]
    assert "Metropolis chain" in line
