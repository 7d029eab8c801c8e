"""Values and files that are not what they seem."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import sm_normality as smn
from sm_normality._inputs.suspects import suspect_doubts
from tests.samples import ar1, noise, real_data


@pytest.mark.parametrize(
    ("code", "level", "dtype"),
    [
        (-999, 0, float),
        (-99.99, 10, "f4"),
        (9999, 0, float),
        (-9, 30, int),
        (1e20, 0, "f4"),
        (-32768, 0, "i2"),
        (0, 50, float),
        (-1, 50, float),
    ],
)
@pytest.mark.parametrize("count", [1, 4])
def test_a_missing_value_code_is_named(code, level, dtype, count):
    x = level + 3 * noise(80)
    x[30 : 30 + count] = code
    with pytest.warns(smn.NormalityWarning) as caught:
        smn.normality_test(x.astype(dtype), "ad_table")
    assert f"value {code:g} ({count} time(s)) looks like a missing-value code" in str(
        caught[0].message
    )


def test_two_codes_and_codes_in_rolling_windows():
    x = np.append(noise(80), [-999, -9999, 0.5])
    with pytest.warns(smn.NormalityWarning, match="-9999 .* and -999 "):
        smn.rolling_normality(x, 50)


@pytest.mark.filterwarnings("ignore:Non-")
@pytest.mark.parametrize(
    ("data", "orders"),
    [
        (real_data()["nile"], {"order": (0, 1, 1)}),
        (500 + ar1(0.3).cumsum(), {"order": (1, 2, 0)}),
        (500 + ar1(0.3).cumsum(), {"order": (0, 1, 0), "seasonal_order": (0, 1, 0, 12)}),
        (500 + ar1(0.3), {"order": (0, 0, 0), "seasonal_order": (0, 1, 0, 4)}),
    ],
)
def test_raw_arima_residuals_are_named_and_the_advice_works(data, orders):
    fit = sm.tsa.ARIMA(data, **orders).fit()
    with pytest.warns(smn.NormalityWarning, match="first value.*loglikelihood_burn"):
        smn.normality_test(fit.resid, reps=19, rng=0)
    assert not suspect_doubts(fit.resid[fit.loglikelihood_burn :], None, True)


@pytest.mark.parametrize(
    "law", [stats.t(3), stats.t(2), stats.cauchy(), stats.lognorm(1.5), stats.poisson(3)]
)
@pytest.mark.parametrize("digits", [1, 9])
def test_heavy_tails_set_off_neither(law, digits):
    samples = law.rvs((2000, 100), random_state=0).round(digits).astype(float)
    assert sum(bool(suspect_doubts(x, "x", True)) for x in samples) <= 6


TABLE = pd.DataFrame(
    {"date": pd.date_range("2020", periods=40).astype(str), "x": noise(40).round(3)}
)
CSV = TABLE.to_csv(index=False)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CSV.replace(",", ";"), {}, "semicolons.*sep=';'"),
        (CSV.replace(",", "\t"), {}, r"tabs.*sep='\\t'"),
        (CSV.replace(",", ";"), {"index_col": 0}, "no columns, since.*semicolons"),
        ("Prices,\n" + CSV, {"index_col": 0}, "title row.*skiprows"),
        ("Prices\n" + CSV, {}, "title row.*skiprows"),
        (CSV + ",Source: a bank\n", {"index_col": 0}, "note under the data.*skipfooter"),
        (
            CSV.replace(f",{TABLE.x[0]}", ",#DIV/0!"),
            {"index_col": 0},
            r"spreadsheet.*na_values=\['#DIV/0!'",
        ),
        (CSV.replace(f",{TABLE.x[0]}", ",."), {"index_col": 0}, "marks a missing value"),
        ("Year\n" + "\n".join(map(str, range(1980, 2020))), {}, "an ID, a year"),
        ("code\n" + "\n".join(f"A{i}" for i in range(40)), {}, "looks like an ID"),
    ],
)
def test_a_misread_file_gets_its_real_cause(text, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        smn.normality_test(pd.read_csv(io.StringIO(text), **options))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("firm_id", [7, 3, 12, 40] * 9),
        ("date", 43466 + np.arange(40) ** 2),
        ("Year", np.arange(1990, 2020).repeat(4)),
    ],
)
def test_a_column_of_labels_that_can_be_tested_is_named(name, values):
    with pytest.warns(smn.NormalityWarning) as caught:
        smn.normality_test(pd.Series(values, name=name), "ad_table")
    assert "look like labels" in str(caught[0].message)
