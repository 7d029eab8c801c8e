import numpy as np
import pytest
from statsmodels.tsa.api import VARMAX, VECM, DynamicFactor

import sm_normality as smn
from tests.joint_samples import dated, macro_var, var1
from tests.samples import binomial_margin, noise, values_of


def test_the_parts_add_up_and_have_the_pvalues_of_their_own_tests():
    found = macro_var().test_normality("mardia_sieve", reps=199, rng=0)
    assert sum(found.components.values()) == pytest.approx(found.statistic)
    for part, name in (("skewness", "mardia_skew"), ("kurtosis", "mardia_kurtosis")):
        alone = macro_var().test_normality(name, reps=199, rng=0)
        assert found.breakdown[f"{part}_pvalue"]["joint"] == alone.pvalue
        assert alone.breakdown is None
    assert found.departure == "skewed, heavy tails"


def test_the_summary_shows_each_series_part():
    found = macro_var().test_normality("doornik_hansen_sieve", reps=199, rng=0)
    parts = found.breakdown[["skewness", "kurtosis", "both"]]
    assert parts[:3].sum().to_numpy() == pytest.approx(parts.loc["joint"])
    row = next(
        line for line in found.summary().as_text().splitlines() if line.startswith("realinv")
    )
    assert row.split()[1] == f"{parts.skewness['realinv']:.3f}"
    assert "realinv &" in found.summary().as_latex()
    assert found.to_dict()["series"] == ("realcons", "realgdp", "realinv")


def test_the_plot_names_the_most_extreme_dates():
    frame = dated(var1(0.3))
    frame.loc["1990Q2"] = [4, -4, 0]
    found = frame.normality.test("hz", reps=99, rng=0)
    band, centred = found.bands(), (frame - frame.mean()).to_numpy()
    distances = np.einsum("ti,ij,tj->t", centred, np.linalg.inv(frame.cov(ddof=0)), centred)
    assert band.observed.to_numpy() == pytest.approx(np.sort(distances))
    assert (str(band.date.iloc[-1]), band.observed.iloc[-1] > band.upper.iloc[-1]) == (
        "1990Q2",
        True,
    )
    for ax in found.plot().axes[:2]:
        assert ax.texts[0].get_text() == "1990Q2"
    assert smn.qqplot(frame, method="hz", reps=99).axes[0].get_xlabel() == "Chi-square(3) quantile"
    with pytest.raises(ValueError, match="must be one of"):
        found.plot("msp")


@pytest.mark.slow
def test_gaussian_rows_leave_the_band_at_its_level():
    bands = [
        smn.joint_normality_test(var1(0.5, 80, 2, i), reps=99, rng=i).bands(alpha=0.2)
        for i in range(150)
    ]
    left = np.mean([not band.observed.between(band.lower, band.upper).all() for band in bands])
    assert abs(left - 0.2) < binomial_margin(0.2, 150)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "fit",
    [
        lambda x: VECM(x.cumsum(), coint_rank=1).fit(),
        lambda x: VARMAX(x, order=(1, 0)).fit(disp=False, maxiter=3),
        lambda x: DynamicFactor(x, 1, 1).fit(disp=False, maxiter=3),
    ],
)
def test_a_system_gives_one_result_and_other_calls_test_each_equation(fit):
    fit = fit(dated(var1(0.5, 50, 2)))
    found = fit.test_normality(method="lutkepohl_sieve", reps=19, rng=0)
    assert found.series == ("a", "b")
    assert fit.test_normality(method="lutkepohl_refit", reps=2, rng=0).statistic == found.statistic
    assert len(fit.test_normality(method="ad_sieve", reps=19)) == 2


def test_forecast_errors_are_whitened_by_their_own_covariance():
    model = VARMAX(noise((60, 2)), order=(1, 0), trend="n")
    fit = model.filter([0.9, 0, 0, -0.9, 1, 0.95, 0.2])
    errors, covariances = (
        fit.filter_results.forecasts_error.T,
        fit.filter_results.forecasts_error_cov.T,
    )
    expected = [e @ np.linalg.solve(c, e) for e, c in zip(errors, covariances, strict=True)]
    tested, scales = (
        values_of(smn.joint_normality_test(fit, reps=19, adapt=False)),
        covariances[-1].diagonal() ** 0.5,
    )
    found = np.einsum(
        "ti,ij,tj->t", tested * scales, np.linalg.inv(covariances[-1]), tested * scales
    )
    assert found == pytest.approx(expected)


def test_an_iid_null_warns_of_autocorrelation_and_names_the_joint_remedy():
    with pytest.warns(smn.NormalityWarning, match="Series 'a'.*autocorrelated.*mardia_sieve"):
        smn.joint_normality_test(dated(var1(0.8)), "mardia_asymptotic")


def test_a_joint_result_is_diagnosed_series_by_series():
    frame = dated(var1(0.2, 120, 2)).assign(b=lambda x: np.exp(x.b))
    assert frame.normality.joint(reps=39, rng=0).diagnose(reps=39)["b"].cause == "skewness"


def test_each_method_of_a_battery_gets_its_own_replicates_in_any_order():
    skewed, methods = np.exp(2 * noise((40, 2))), ["hz_mc", "mardia_mc"]
    tables = [smn.battery(skewed, order, rng=0) for order in (methods, methods[::-1])]
    for method, reps in zip(methods, (999, 9999), strict=True):
        alone = smn.joint_normality_test(skewed, method, rng=0)
        for table in tables:
            assert (table[method].reps, tuple(table[method])) == (reps, tuple(alone))
    for table in tables:
        assert table.overall_pvalue == 0.001
        text = table.summary().as_text()
        assert "<= 0.0001" in text and "Overall p-value: <= 0.001." in text
    # The overall p-value pairs the replicates that both drew.
    longer = tables[0]["mardia_mc"].null_distribution
    shorter = smn.joint_normality_test(skewed, "mardia_mc", reps=999, rng=0).null_distribution
    assert longer[:999] == pytest.approx(shorter)
