"""Outliers of a regression, which must not hide behind its fit or pass for something else."""

from functools import partial
from itertools import count, islice

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import sm_normality as smn
from benchmarks.regression_cases import clean, far_cluster
from tests.diagnosis.advice import repair
from tests.samples import noise

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
diagnose = partial(smn.diagnose, reps=19, rng=0, selection="one_pass")


def swapped():
    """Heights and weights, with the two exchanged in one row."""
    data = pd.DataFrame({"height": 170 + 9 * noise(200, 1)})
    data["weight"] = data.height - 105 + 8 * noise(200, 2)
    data.loc[11] = 57.0, 166.0
    return data


def test_a_row_of_high_leverage_is_no_curve():
    data = swapped()
    fit, without = (smf.ols("weight ~ height", each).fit() for each in (data, data.drop(11)))
    found, refit = repair(fit)
    assert (found.cause, found.second_cause) == ("outliers", None)
    assert found.causes.evidence["nonlinearity"] > 50
    assert "row 11 is an outlier (its 'weight' is 166 and 'height' is 57)" in found.verdict
    slopes = f"from {fit.params.height:.3g} to {without.params.height:.3g}"
    assert f"the coefficient of 'height' goes {slopes}" in found.verdict
    assert "smf.ols('weight ~ height', data.drop(11)).fit()" in found.next_step
    pd.testing.assert_series_equal(refit.params, without.params)


def test_a_rows_score_and_pvalue_are_those_of_statsmodels():
    x = sm.add_constant(noise(60, 1))
    fit = sm.WLS(noise(60) + 7 * (np.arange(60) == 9), x, np.linspace(1, 2, 60)).fit()
    own = sm.OLS(fit.model.wendog, fit.model.wexog).fit().outlier_test()[9]
    row = diagnose(fit).extremes.loc[9]
    assert [row.score, row.pvalue] == pytest.approx([own[0], own[2]], rel=1e-5)


def test_the_plot_labels_the_row_against_its_odd_regressor():
    data = swapped().rename(index={11: "swapped"})
    ax = diagnose(smf.ols("weight ~ height", data).fit()).plot().axes[0]
    assert (ax.get_xlabel(), [text.get_text() for text in ax.texts]) == ("height", ["swapped"])
    assert ax.lines[-1].get_xdata().tolist() == [57]


def test_harmless_leverage_is_told_from_harmful():
    x, y = noise((75, 3), 1), 0.15 * noise(75, 2)
    x[:10], x[10:14], y[:10] = x[:10] + 20, x[10:14] + 30, y[:10] + 10
    found, refit = repair(sm.OLS(y, sm.add_constant(x)).fit())
    assert "rows 0 to 9 are outliers" in found.verdict
    assert "Rows 10 to 13 have high leverage too, but fit the rest" in found.verdict
    assert (sorted(found.extremes.index), refit.nobs) == (list(range(10)), 65)


def test_more_rows_than_are_trimmed():
    year = np.arange(1950.0, 1974)
    calls = 1.1 * (year - 1946) + noise(24)
    calls[13:21] *= [1.8, 7, 7, 7, 7, 7, 7, 1.9]
    found = diagnose(smf.ols("calls ~ year", {"calls": calls, "year": year}).fit())
    assert sorted(found.extremes.index) == list(range(13, 21))


def test_a_row_that_decides_the_fit_is_named_but_not_called_an_outlier():
    fit = smf.ols("poverty ~ murder", sm.datasets.statecrime.load().data).fit()
    found, influence = diagnose(fit), fit.get_influence().summary_frame()
    assert influence.cooks_d["District of Columbia"] > 1
    assert "'District of Columbia' has high leverage and decides the fit" in found.verdict
    assert found.extremes.score.iloc[0] == pytest.approx(influence.student_resid.min(), rel=1e-5)


def test_one_gross_error_is_not_absorbed_by_a_power():
    y = np.append(3 + 0.5 * noise(23), 29)
    found = diagnose(sm.OLS(y, np.ones(24)).fit())
    assert (found.cause, found.extremes.index.tolist()) == ("outliers", [23])


def test_rounding_makes_no_outlier():
    x = np.arange(20.0) + 0.02 * noise(20) - 0.25 * (np.arange(20) == 7)
    found = diagnose(sm.OLS(3 * np.arange(20.0), sm.add_constant(x)).fit())
    assert found.causes.found["outliers"] == "No row is off by more than rounding"


def test_a_repeated_label_says_which_row_it_means():
    data = pd.DataFrame({"y": noise(120) + 9 * (np.arange(120) == 50)}, np.arange(120) % 40)
    found, refit = repair(smf.ols("y ~ 1", data).fit())
    assert "row 10 (number 2 of the 3 so labelled)" in found.verdict and refit.resid.max() < 4


def test_influence_is_judged_by_the_fits_own_errors():
    groups = np.arange(300) // 30
    x = noise(10, 1)[groups] + 0.1 * noise(300, 3)
    y = x + 3 * noise(10, 2)[groups] + noise(300) + 45 * (np.arange(300) == x.argmax())
    model = sm.OLS(y, sm.add_constant(x))
    fits = model.fit(), model.fit(cov_type="cluster", cov_kwds={"groups": groups})
    assert ["goes from" in diagnose(fit).verdict for fit in fits] == [True, False]


def test_logs_that_leave_no_outliers_beat_a_list_of_them():
    body = np.exp(3 * noise(62, 1))
    data = pd.DataFrame({"body": body, "brain": body**0.75 * np.exp(2 + 0.7 * noise(62, 2))})
    found = diagnose(smf.ols("brain ~ body", data).fit())
    assert found.causes.evidence["outliers"] > 50
    assert found.refit().model.formula == "np.log(brain) ~ np.log(body)"


def test_a_far_row_that_logs_would_fit_is_named_with_that_remark():
    x = np.append(np.linspace(8, 12, 29), 40)
    found = diagnose(smf.ols("y ~ x", {"x": x, "y": x**1.3 * np.exp(0.04 * noise(30))}).fit())
    assert (found.cause, found.extremes.index.tolist()) == ("outliers", [29])
    assert "With logs of both sides, it would fit the rest." in found.verdict


def test_anscombes_line_curve_and_outlier():
    """Anscombe (1973), "Graphs in statistical analysis"."""
    x = [10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5]
    responses = (
        [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68],
        [9.14, 8.14, 8.74, 8.77, 9.26, 8.10, 6.13, 3.10, 9.13, 7.26, 4.74],
        [7.46, 6.77, 12.74, 7.11, 7.81, 8.84, 6.08, 5.39, 8.15, 6.42, 5.73],
    )
    found = [diagnose(smf.ols("y ~ x", pd.DataFrame({"x": x, "y": y})).fit()) for y in responses]
    assert [each.cause for each in found] == [None, "nonlinearity", "outliers"]
    assert found[2].extremes.index.tolist() == [2]
    with pytest.raises(ValueError, match="has 9 values, and a diagnosis needs at least 10"):
        smn.diagnose(smf.ols("y ~ x", {"x": x[:9], "y": responses[0][:9]}).fit(), method="ad_mc")


def test_a_harmless_outlier_keeps_the_model():
    x = noise(2000, 1)
    y = x + noise(2000) + 7 * (np.arange(2000) == np.abs(x).argmin())
    found = diagnose(sm.OLS(y, sm.add_constant(x)).fit())
    assert "It matters little" in found.verdict
    assert found.next_step.startswith(f"Keep your model, but check row {np.abs(x).argmin()} ")


def test_an_outlier_in_a_cell_of_a_factor():
    data = pd.DataFrame({"g": np.arange(120) % 30, "y": noise(120) + 12 * (np.arange(120) == 7)})
    assert diagnose(smf.ols("y ~ C(g)", data).fit()).extremes.index.tolist() == [7]


@pytest.mark.slow
@pytest.mark.parametrize("design", [(100, 1, 1.0), (100, 3, 1.0), (300, 3, 0.5), (300, 8, 1.0)])
def test_a_far_cluster_is_named_whole(design):
    samples = (far_cluster(np.random.default_rng(seed), *design) for seed in range(40))
    found = [(diagnose(fit), set(rows)) for fit, rows in samples]
    are_named = [
        (d.cause, d.second_cause) == ("outliers", None) and rows <= set(d.extremes.index)
        for d, rows in found
    ]
    assert np.mean(are_named) >= 0.9
    assert max(len(set(each.extremes.index) - rows) for each, rows in found) <= 2


def test_a_row_that_alone_gives_a_slope_is_named_but_a_dummys_row_is_not():
    data = pd.DataFrame({"x": [8] * 7 + [19] + [8] * 3, "y": noise(11)})
    said = [diagnose(smf.ols(f"y ~ {x}", data).fit()).verdict for x in ("x", "I(x > 8)")]
    assert "Row 7 alone decides the coefficient of 'x'" in said[0] and "Row" not in said[1]


@pytest.mark.parametrize("seed", range(4))
def test_a_misplaced_point_among_ten_rows_of_two_regressors(seed):
    x = np.random.default_rng(seed).uniform(1, 10, (10, 2))
    y = 10 + x @ [2, 1] + noise(10, seed + 9)
    x[3, 0] *= 10
    assert diagnose(sm.OLS(y, sm.add_constant(x)).fit()).extremes.index.tolist() == [3]


def test_one_bad_row_in_exact_data():
    x = 1.3 * np.arange(30)
    y = 32 + 1.8 * x + 20 * (np.arange(30) == 5)
    found, refit = repair(sm.OLS(y, sm.add_constant(x)).fit())
    assert (found.extremes.index.tolist(), refit.params) == ([5], pytest.approx([32, 1.8]))
    assert [text.get_text() for text in found.plot().axes[0].texts] == ["5"]


def test_a_long_list_of_rows_is_cut_short():
    fit, rows = far_cluster(np.random.default_rng(0), 1000, 1, 1.0)
    found = diagnose(fit)
    assert found.causes.found["outliers"].count("s.d.") == 10 and len(found.extremes) == len(rows)


def test_a_gross_error_does_not_hide_a_lesser_one():
    y = noise(100) + 1e6 * (np.arange(100) == 3) + 7 * (np.arange(100) == 50)
    found = diagnose(sm.OLS(y, sm.add_constant(noise(100, 1))).fit())
    assert found.extremes.index.tolist() == [3, 50]


@pytest.mark.slow
@pytest.mark.parametrize("nobs", [10, 12, 14, 16, 20, 50, 300])
def test_clean_fits_seldom_name_a_row(nobs):
    fits = (clean(np.random.default_rng(seed), nobs) for seed in count())
    # Of ten rows, one that is alone in its group leaves too few to test.
    testable = (fit for fit in fits if nobs > 10 or 1 < fit.model.exog[:, -1].sum() < 9)
    found = map(diagnose, islice(testable, 200))
    named = sum("outliers" in (each.cause, each.second_cause) for each in found)
    assert named <= stats.binom.ppf(0.5, 200, 0.05)
