import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sm_normality as smn
from sm_normality._bands.envelopes import beta_limits
from sm_normality._statistics.edf import log_beta_cdf
from sm_normality.simulation import ARMA, Rounded
from tests.samples import ar1, binomial_margin, noise

KINDS = ["qq", "pp", "sp", "msp", "fowlkes", "ghosh"]
pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")


def outside(band):
    return (band.observed < band.lower) | (band.observed > band.upper)


@pytest.mark.parametrize(
    "method",
    [f"{k}_{null}" for k in ("qq", "msp", "fowlkes", "ghosh") for null in ("mc", "sieve")]
    + ["msp_table"],
)
def test_a_point_leaves_the_band_exactly_when_the_test_rejects(method):
    samples = np.random.default_rng(0).gamma(12, size=(50, 25))
    seen = set()
    for found in smn.normality_test(samples, method, reps=99, rng=0):
        for alpha, band in found.bands(method.partition("_")[0], [0.05, 0.2]).groupby("alpha"):
            assert outside(band).any() == found.reject(alpha)
            seen.add(found.reject(alpha))
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("null", "phi", "nobs", "kind"),
    [
        ("mc", 0, 40, "qq"),
        ("sieve", 0.8, 200, "qq"),
        ("sieve", 0.8, 200, "msp"),
    ],
)
@pytest.mark.slow
def test_gaussian_data_leave_the_band_at_its_level(null, phi, nobs, kind):
    count, options = 300, {"selection": "one_pass"} if null == "sieve" else {}
    left = [
        outside(
            smn.JarqueBera(ar1(phi, nobs, i)).fit(null, reps=39, rng=i, **options).bands(kind, 0.1)
        ).any()
        for i in range(count)
    ]
    assert abs(np.mean(left) - 0.1) < binomial_margin(0.1, count)


def test_pointwise_bands_hold_their_level_at_each_point():
    band = smn.normality_test(noise(30), "jb_mc", rng=0).bands("pp", 0.1, simultaneous=False)
    curves = smn.Batch(noise((5000, 30), 1)).cdf
    shares = ((curves < band.lower.to_numpy()) | (curves > band.upper.to_numpy())).mean(axis=0)
    assert shares == pytest.approx(0.1, abs=0.02)


def test_the_mapping_of_levels():
    levels = smn.normality_test(noise(100), "ad_mc", reps=29_999, rng=0).band_levels()
    assert levels.nominal[0] == pytest.approx(0.0080, abs=0.001)  # Paolella, section 3.1
    assert levels.pointwise.is_monotonic_increasing
    assert (levels.pointwise < levels.simultaneous).all()
    assert "nominal" not in smn.normality_test(ar1(0.5), reps=199, rng=0).band_levels()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("target", ["marginal", "innovations"])
def test_bands_repeat_and_nest(kind, target):
    found = smn.normality_test(ar1(0.5, 80), reps=199, target=target)
    wide, narrow = found.bands(kind, 0.05), found.bands(kind, 0.3)
    assert list(wide) == ["x", "observed", "lower", "upper"]
    assert len(wide) == (81 if kind == "ghosh" else found.nobs)
    pd.testing.assert_frame_equal(wide, found.bands(kind))
    assert (
        (wide.lower <= narrow.lower) & (narrow.lower < narrow.upper) & (narrow.upper <= wide.upper)
    ).all()


def test_coordinates():
    x = 10 + 3 * noise(40)
    found, t = smn.normality_test(x, "ad_mc", reps=99, rng=0), (np.arange(1, 41) - 0.375) / 40.25
    qq, flat = found.bands("qq"), found.bands("qq", detrend=True)
    assert qq.observed.to_numpy() == pytest.approx(np.sort(x))
    assert qq.x.to_numpy() == pytest.approx(stats.norm.ppf(t, x.mean(), x.std()))
    assert flat.upper.to_numpy() == pytest.approx(qq.upper - qq.x)
    assert found.bands("sp", detrend=True).observed.to_numpy() == pytest.approx(
        found.bands("msp").observed
    )


def test_an_unsimulated_result_is_calibrated_on_its_own_assumption():
    for method, label in (
        ("jb_asymptotic", "i.i.d."),
        ("ad_table", "i.i.d."),
        ("lv_asymptotic", "sieve"),
    ):
        found = smn.normality_test(noise(60), method)
        assert label in found.bands().attrs["null"]
        pd.testing.assert_frame_equal(found.bands(), found.bands())


def test_another_family():
    x = np.exp(noise(100))
    for dist, rejected in ((stats.lognorm, False), (stats.weibull_min, True)):
        found = smn.normality_test(x**2, "qq_mc", dist=dist, reps=499, rng=0)
        assert outside(found.bands()).any() == found.reject() == rejected
    with pytest.raises(ValueError, match="normal only"):
        found.bands("ghosh")


@pytest.mark.parametrize("critical", [3, 80, 900])
def test_beta_limits_invert_the_statistic_however_far_out(critical):
    lower, rank = beta_limits(300, critical)[0], np.arange(1.0, 301)
    found = log_beta_cdf(rank, 300, stats.norm.logcdf(lower), stats.norm.logsf(lower))
    assert -found - np.log(2) == pytest.approx(critical, rel=1e-6)


@pytest.mark.parametrize("kind", ["qq", "msp"])
def test_too_few_replicates_are_refused(kind):
    with pytest.raises(ValueError, match="reps=100"):
        smn.normality_test(noise(), reps=19).bands(kind, 0.01)


@pytest.mark.slow
def test_rounded_data_leave_their_band_as_often_as_they_should():
    samples, left = Rounded(ARMA([0.3]), 0.4).sample(100, 200, rng=0), []
    for x in samples:
        band = smn.normality_test(x, "jb", reps=39, rng=0, selection="one_pass").bands(alpha=0.2)
        left.append(not band["observed"].between(band["lower"], band["upper"]).all())
    assert abs(np.mean(left) - 0.2) < binomial_margin(0.2, 200)


@pytest.mark.parametrize(("nobs", "reps"), [(200, 999), (200, 39), (900, 999)])
@pytest.mark.slow
def test_fresh_samples_leave_an_exported_band_at_its_level(nobs, reps):
    shares = []
    for seed in range(6):
        x = ar1(0.8, nobs, seed)
        found = smn.normality_test(x, reps=reps, rng=seed, selection="one_pass")
        band, fresh = (
            found.bands(),
            x.mean() + x.std() * smn.Batch(found.sieve.sample(1000, rng=seed)).sorted,
        )
        shares.append(
            ((fresh < band.lower.to_numpy()) | (fresh > band.upper.to_numpy())).any(axis=1).mean()
        )
    assert 0.04 <= np.mean(shares) <= 0.06
