"""calibration_test on forecasts: its size and power, what it reads, and what it refuses."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import sm_normality as smn
from benchmarks.calibration import FORECASTERS, in_form, overlapping
from tests.samples import ar1, assert_uniform, noise

MONTHS = pd.date_range("2000", periods=120, freq="MS")
Y = pd.Series(noise(120), MONTHS, name="y")
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
QUANTILES = pd.DataFrame(np.tile(stats.norm.ppf(LEVELS), (120, 1)), MONTHS, LEVELS)
DRAWS = noise((120, 60), seed=1)
FORMS = ["distribution", "3 quantiles", "100 draws", "counts", "draws of counts"]


def check(*given, **options):
    return smn.calibration_test(*given, **{"reps": 199, "rng": 0, **options})


def pvalues(make, samples=150, **options):
    rng = np.random.default_rng(0)
    return [check(*make(rng), reps=39, rng=rng, **options).pvalue for _ in range(samples)]


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_size_under_overlap(form):
    found = pvalues(lambda rng: in_form(form, overlapping(np.ones(6), 80, rng), rng), horizon=6)
    assert_uniform(found, (0.1, 0.25, 0.5))


@pytest.mark.slow
@pytest.mark.parametrize("name", FORECASTERS)
def test_size_of_other_forecasters(name):
    horizon = 1 if "not ideal" in name else 8
    found = pvalues(lambda rng: (FORECASTERS[name](150, horizon, rng), stats.norm(), horizon), 300)
    assert_uniform(found, (0.05, 0.25))


@pytest.mark.slow
def test_size_with_gaps_and_on_a_long_series():
    def with_gaps(rng):
        z = overlapping(np.ones(8), 200, rng)
        return np.where(rng.random(200) < 0.3, np.nan, z), stats.norm()

    assert_uniform(pvalues(with_gaps, 300, horizon=8))
    assert_uniform(
        pvalues(lambda rng: (overlapping(np.ones(8), 2500, rng), stats.norm()), horizon=8)
    )


def test_steps_from_one_origin_accumulate():
    law = stats.norm(0, np.sqrt(np.arange(1, 25)))
    assert_uniform(pvalues(lambda rng: (rng.standard_normal(24).cumsum(), law)), (0.1, 0.25, 0.5))
    assert "from one origin" in str(check(noise(24).cumsum(), law).summary())
    # Independent errors are not taken for a path because their forecasts widen.
    law = stats.norm(0, np.sqrt(np.arange(1, 61)))
    assert not check(noise(60) * law.std(), law).notes


def test_rolling_forecasts_that_happen_to_widen_are_not_from_one_origin():
    z = overlapping(np.ones(4), 60, np.random.default_rng(0))
    steady = np.linspace(1, 1.3, 60)
    for widths, horizon in ((steady, 4), (steady + 0.02 * noise(60), None)):
        assert "one origin" not in str(check(z * widths, stats.norm(0, widths), horizon).summary())
    steps = np.arange(1, 25)
    frame = pd.DataFrame(np.outer(np.sqrt(steps), [-1.28, 1.28]), columns=[0.1, 0.9]).assign(
        h=steps
    )
    assert "one origin" in check(noise(24).cumsum(), frame).notes[0]


def test_draws_that_all_rows_share_are_allowed_for():
    def make(rng):
        mean = rng.standard_normal((200, 1))
        return rng.normal(mean[:, 0]), mean + rng.standard_normal(50)

    assert_uniform(pvalues(make), (0.1, 0.25, 0.5))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["counts", "a pile"])
@pytest.mark.filterwarnings("ignore:This rejection rests on a guess")
def test_quantiles_that_observations_tie_with_are_not_rejected_for_it(kind):
    levels = np.arange(1, 10) / 10

    def make(rng):
        if kind == "counts":
            law = stats.poisson(rng.uniform(0.2, 6))
            y, quantiles = law.rvs(400, random_state=rng), np.tile(law.ppf(levels), (400, 1))
        else:
            mean = rng.normal(0, 0.5, (400, 1))
            y, quantiles = rng.normal(mean[:, 0]).clip(0), (mean + stats.norm.ppf(levels)).clip(0)
        return y, pd.DataFrame(quantiles, columns=levels)

    assert np.mean(np.array(pvalues(make, 80)) <= 0.05) < 0.13
    y, quantiles = make(np.random.default_rng(1))
    assert check(2 * y + 1, quantiles).reject()


@pytest.mark.parametrize("form", ["distribution", "deciles", "100 draws"])
@pytest.mark.parametrize(
    ("fault", "findings"),
    [
        (lambda z: z + 0.6, ["too low", "", ""]),
        (lambda z: 1.5 * z, ["", "too narrow", ""]),
        (lambda z: 0.6 * z, ["", "too wide", ""]),
    ],
)
def test_a_fault_is_named_alone(form, fault, findings):
    z = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(400) + 0.5) / 400))
    y, forecast = in_form(form, fault(z), np.random.default_rng(1))
    if "draws" in form:  # One from each percentile, so that chance adds no fault of its own.
        forecast = stats.norm.ppf((np.arange(100) + stats.norm.cdf(forecast)) / 100)
    results = check(y, forecast, levels="draws" if "draws" in form else None)
    assert results.pvalue == 1 / 200
    assert results.breakdown["finding"].tolist() == findings


def test_the_verdict_quotes_what_was_seen():
    z = noise(500)
    assert (
        f"90% interval holds {np.mean(abs(1.4 * z) < 1.645):.0%} of"
        in check(scores=1.4 * z).verdict
    )
    assert (
        f"{np.mean(z > -0.4):.0%} of observations are above the median"
        in check(scores=z + 0.4).verdict
    )
    assert "row 7 is far below" in check(scores=np.where(np.arange(500) == 7, -9, z)).verdict
    assert "0% of observations are above" in check(np.zeros(50), stats.norm()).verdict
    heavy = stats.t(3).ppf(stats.norm.cdf(z)) / np.sqrt(3)
    assert "heavy tails" in check(scores=heavy).breakdown["finding"]["shape"]


def test_a_far_score_refutes_however_the_errors_overlap():
    slow = 7 * np.sin(np.linspace(0, 2 * np.pi, 40))
    assert check(scores=slow, horizon=12).pvalue == 1 / 200


def test_every_way_to_give_the_same_scores_agrees():
    mean, deviation = 50 + noise(120, 2), np.exp(noise(120, 3) / 3)
    expected, y = check(scores=Y), mean + deviation * Y
    for found in (
        check(pit=stats.norm.cdf(Y)),
        check(y, stats.norm(mean, deviation)),
        check(
            1e9 * y.to_numpy(), stats.norm(loc=1e9 * mean[:, None], scale=1e9 * deviation[:, None])
        ),
        check(np.exp(Y).tolist(), stats.lognorm(1)),
    ):
        assert found.pvalue == expected.pvalue
        assert found.scores.tolist() == pytest.approx(Y.tolist())


def test_a_seed_repeats_a_run_and_no_jitter_enters_the_scores():
    counts, law = np.random.default_rng(0).poisson(2, 150), stats.poisson(2)
    first = check(counts, law, rng=None)
    assert check(counts, law, rng=first.seed, n_jobs=2).pvalue == first.pvalue
    assert check(counts, law, rng=5).moments == first.moments


def test_autocorrelation_is_reported_one_step_ahead():
    z = 0.8 * ar1(0.6, 300)
    results, expected = check(scores=z), acorr_ljungbox(z, [10]).iloc[0]
    assert results.autocorrelation["statistic"] == pytest.approx(expected["lb_stat"])
    assert "the scores are autocorrelated" in results.verdict
    assert check(scores=z, horizon=3).autocorrelation is None


def test_coverage_is_counted_and_its_interval_widens_with_overlap():
    z = overlapping(np.ones(12), 600, np.random.default_rng(0))
    row = check(scores=z, horizon=12).coverage.loc["80% interval"]
    assert row["actual"] == np.mean(abs(z) < stats.norm.ppf(0.9))
    plain = stats.binomtest(round(600 * row["actual"]), 600).proportion_ci(method="wilson")
    assert row["upper"] - row["lower"] > 1.8 * (plain.high - plain.low)
    counts, law = np.random.default_rng(0).poisson(2, 500), stats.poisson(2)
    row = check(counts, law).coverage.loc["90% interval"]
    assert row["actual"] == np.mean(counts <= law.ppf(0.95))
    assert row["expected"] == pytest.approx(law.cdf(law.ppf(0.95)), abs=0.003)


def test_one_quantile_is_a_backtest_of_its_hits():
    y = np.where(np.arange(250) % 25 == 0, -3.0, 0.0)
    results = check(y, pd.DataFrame({0.01: np.full(250, -2.33)}))
    assert "4.0% of observations are at or below the 1% quantile" in results.verdict
    assert results.reject() and "nothing of spread or shape" in results.notes[0]
    assert results.breakdown["finding"].tolist() == ["too high", "not measured", "not measured"]


def test_pits_that_are_shares_of_draws_are_ranks():
    found = check(pit=(Y.to_numpy()[:, None] > DRAWS).mean(axis=1))
    assert found.pvalue == check(Y, DRAWS).pvalue


@pytest.mark.parametrize(
    ("given", "options"),
    [
        ((Y.abs().mask(MONTHS == "2003-02", -1), stats.halfnorm()), {}),
        ((Y.abs().round().mask(MONTHS == "2003-02", 0.5), stats.poisson(0.8)), {}),
        ((Y.gt(0).astype(int).mask(MONTHS == "2003-02", 2), stats.bernoulli(0.5)), {}),
        ((), {"pit": Y.apply(stats.norm.cdf).mask(MONTHS == "2003-02", 1)}),
        ((), {"scores": Y.mask(MONTHS == "2003-02", -np.inf)}),
    ],
)
def test_an_impossible_observation_is_named_and_refutes(given, options):
    with pytest.warns(smn.SuspectValueWarning, match="2003-02-01"):
        results = check(*given, **options)
    assert results.pvalue == 1 / 200
    assert results.verdict.startswith(
        "One observation is impossible under the forecast: 2003-02-01"
    )
    assert np.isfinite([*results.moments.values(), *results.scores]).all()


def saved(frame, **options):
    return pd.read_csv(io.StringIO(frame.rename_axis("date").to_csv()), **options)


SAME = {
    "more observations": lambda: (pd.concat([Y.shift(-120, "MS") * 9, Y]), QUANTILES),
    "more forecasts": lambda: (Y, pd.concat([QUANTILES, QUANTILES.shift(120, "MS")])),
    "shuffled": lambda: (Y.sample(frac=1, random_state=0), QUANTILES.iloc[:, ::-1]),
    "periods": lambda: (Y.to_period(), QUANTILES),
    "zones": lambda: (Y.tz_localize("UTC"), QUANTILES.tz_localize("UTC").tz_convert("Asia/Tokyo")),
    "array": lambda: (Y.to_numpy(), QUANTILES),
    "undated frame": lambda: (Y, QUANTILES.reset_index(drop=True)),
    "dates in a column": lambda: (Y, saved(QUANTILES)),
    "dates as text": lambda: (saved(Y), saved(QUANTILES, index_col=0)),
    "one file": lambda: (saved(QUANTILES.assign(y=Y))["y"], saved(QUANTILES.assign(y=Y))),
    "percent signs": lambda: (Y, QUANTILES.rename(columns="{:.0%}".format)),
    "prefixes": lambda: (Y, QUANTILES.add_prefix("q")),
    "dict by level": lambda: (Y.to_numpy(), QUANTILES.to_dict("list")),
}


@pytest.mark.parametrize("name", SAME)
def test_rows_are_matched_however_they_come(name):
    found, expected = check(*SAME[name]()), check(Y, QUANTILES)
    assert (found.pvalue, found.scores.tolist()) == (expected.pvalue, expected.scores.tolist())


def test_a_distribution_takes_its_dates_from_its_parameters():
    mean = Y.shift(1).dropna()[20:]
    expected = (Y - mean).dropna() / 2
    assert check(Y, stats.norm(mean, 2)).scores.to_dict() == pytest.approx(expected.to_dict())
    with pytest.warns(smn.TimeIndexWarning, match="3 observation.s. have no forecast"):
        check(Y, QUANTILES.shift(3, "MS"))


REFUSED = {
    "119 observations and 120 forecasts": ((Y.to_numpy()[1:], DRAWS), {}),
    "120 observations and 7 forecasts": ((Y, stats.norm(np.zeros(7))), {}),
    "no date or label in common": ((Y, QUANTILES.shift(1, "D")), {}),
    "time zone": ((Y.tz_localize("UTC"), QUANTILES), {}),
    "repeated labels": ((pd.concat([Y, Y]), QUANTILES), {}),
    "cross in 120 row": ((Y, QUANTILES.rename(columns={0.25: 0.8})), {}),
    "in percent": ((Y, QUANTILES.rename(columns=lambda level: round(100 * level))), {}),
    "seem to be in": ((Y, QUANTILES.rename(columns=lambda level: f"p{100 * level:g}")), {}),
    "strictly between": ((Y, QUANTILES.rename(columns={0.05: 0.0})), {}),
    "no quantile levels": ((Y, pd.DataFrame({"mean": Y, "sd": 1})), {}),
    r"outside \[0, 1\]": ((), {"pit": 100 * stats.norm.cdf(Y)}),
    "deviation of zero.*2000-03-01": ((Y, stats.norm(0, np.arange(120) != 2)), {}),
    "deviation of zero.*120 row": ((Y, np.ones((120, 30))), {}),
    "deviation of zero or less": ((Y, QUANTILES * 0), {}),
    "too few": ((Y, DRAWS[:, :5]), {}),
    "point forecast": ((Y, Y), {}),
    "not frozen": ((Y, stats.t), {}),
    "list of distributions": ((Y, [stats.norm()] * 120), {}),
    "different indexes": ((Y, stats.norm(Y, Y.abs().shift(1, "MS"))), {}),
    "infinite": ((Y.mask(Y > 1, np.inf), stats.norm()), {}),
    "decimal commas": ((Y.astype(str).str.replace(".", ","), stats.norm()), {}),
    "at least 8": ((Y[:5], stats.norm()), {}),
    "horizon must be": ((Y, QUANTILES, 0), {}),
    "no forecast": ((Y,), {}),
    "or pit=, or scores=": ((Y, QUANTILES), {"pit": Y}),
    "method must be": ((Y, QUANTILES), {"method": "ks"}),
    "neither a column": ((Y, QUANTILES), {"by": "firm"}),
}


@pytest.mark.parametrize("words", REFUSED)
def test_bad_input_is_told(words):
    given, options = REFUSED[words]
    with pytest.raises((ValueError, TypeError), match=words):
        check(*given, **options)


def test_peers_run_by_name():
    table = check(scores=1.3 * noise(300), method=["Berkowitz", "Knüppel"])
    for results, df in zip(table, (3, 4), strict=True):
        assert results.pvalue == pytest.approx(stats.chi2.sf(results.statistic, df))
        assert results.reject()
    assert "drawn at random" in check(Y, QUANTILES, method="knuppel").notes[0]
