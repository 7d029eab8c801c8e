import decimal
import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sm_normality as smn
from sm_normality._inputs.sample import standardise, standardise_rows
from sm_normality._results.single import evidence_of
from sm_normality.simulation import ARMA
from tests.samples import ar1, in_time, noise

WHOLE = np.random.default_rng(0).normal(0, 30, 60).round()
GAPPY = [None, *WHOLE, None]


def run(data, method="ad_sieve", **options):
    return smn.normality_test(data, method, **{"reps": 49, "rng": 0, **options})


def arrow(values, dtype):
    pytest.importorskip("pyarrow")
    return pd.Series(values, dtype="float64").astype(f"{dtype}[pyarrow]")


@pytest.mark.parametrize(
    "make",
    [
        lambda: WHOLE.tolist(),
        lambda: GAPPY,
        lambda: iter(WHOLE),
        *(lambda t=t: WHOLE.astype(t) for t in ("i1", "i8", "f2", "f4", "g", ">f8", "O")),
        lambda: (WHOLE + 128).astype("u1"),
        lambda: np.ma.masked_equal([999, *WHOLE], 999),
        lambda: WHOLE[:, None],
        lambda: pd.DataFrame({"x": WHOLE}),
        lambda: pd.Index(WHOLE),
        *(
            lambda t=t: pd.Series(GAPPY, dtype=t)
            for t in ("Int64", "Float32", "O", "category", "Sparse[float]")
        ),
        lambda: pd.Series([pd.NA, *map(decimal.Decimal, WHOLE)]),
        lambda: pd.array(GAPPY, dtype="Float64"),
        lambda: arrow(GAPPY, "double"),
        lambda: arrow(GAPPY, "int32"),
        lambda: pytest.importorskip("polars").Series("x", GAPPY),
        lambda: pytest.importorskip("polars").DataFrame({"x": GAPPY}),
        lambda: pytest.importorskip("polars").LazyFrame({"x": WHOLE.astype(int)}),
    ],
)
def test_every_container_gives_the_same_result(make):
    assert tuple(run(make())) == pytest.approx(tuple(run(WHOLE)), rel=1e-12)


def test_the_input_is_neither_changed_nor_kept():
    x = noise()
    found = run(x)
    assert np.array_equal(x, noise())
    before = found.bands()
    x[:] = 0
    pd.testing.assert_frame_equal(found.bands(), before)


def test_missing_values():
    x = pd.Series(noise(), name="x").diff()
    assert run(x, missing="raise").nobs == 199
    x[50] = np.nan
    assert run(x).nobs == 198
    with pytest.warns(smn.NormalityWarning, match="Dropped 1 missing") as caught:
        assert run(x, adapt=False).nobs == 198
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="'x' has 1 missing"):
        run(x, missing="raise")


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ([], ValueError, "empty"),
        (pd.DataFrame(), ValueError, "empty"),
        ([np.nan] * 20, ValueError, "every value is missing"),
        ([1.0], ValueError, "at least 10"),
        ([0.1] * 50, ValueError, "constant"),
        ([0.3, 0.1 + 0.2] * 25, ValueError, "but for rounding"),
        (np.diff(np.linspace(0, 1, 1000)), ValueError, "but for rounding"),
        (np.float32(1) + np.float32(1e-7) * noise().astype("f4"), ValueError, "but for rounding"),
        ([*WHOLE, -np.inf], ValueError, "1 infinite"),
        (WHOLE * 1j, TypeError, "complex"),
        (pd.date_range("2020", periods=30), TypeError, "dates"),
        (pd.Series(pd.period_range("2020", periods=30)), TypeError, "dates"),
        (pd.Series(pd.date_range("2020", periods=30, tz="UTC")), TypeError, "dates"),
        (["1.5", "2.5"] * 9, TypeError, "to_numeric"),
        ([*WHOLE, "."], TypeError, "'.'.*na_values"),
        (["1,5", "-0,25", "3"] * 9, TypeError, 'with decimal commas. .*decimal=","'),
        (["1,234.5", "999.1"] * 9, TypeError, 'with thousands separators. .*thousands=","'),
        (["1.234,5", "2.000,25"] * 9, TypeError, "decimal commas and thousands"),
        (["1,234", "2,500"] * 9, TypeError, "thousands separators or decimal commas"),
        (["2020;1.5"] * 9, TypeError, "sep=';'"),
        (["(1.5)", "2"] * 9, TypeError, "brackets"),
        ("data.csv", TypeError, "read_csv"),
        (None, TypeError, "NoneType"),
        ({1, 2}, TypeError, "set"),
        ([[1, 2], [3]], ValueError, "unequal"),
        (noise((1, 50)), ValueError, "Transpose"),
        (noise((9, 9, 9)), ValueError, "3 dimensions"),
    ],
)
def test_bad_data(data, error, message):
    with pytest.raises(error, match=message):
        run(data)


def test_a_csv_with_decimal_commas_is_explained_then_read():
    text = pd.DataFrame({"x": noise()}).to_csv(sep=";", decimal=",")
    with pytest.raises(TypeError, match="decimal commas"):
        run(pd.read_csv(io.StringIO(text), sep=";")["x"])
    assert (
        run(pd.read_csv(io.StringIO(text), sep=";", decimal=",")["x"]).pvalue == run(noise()).pvalue
    )


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "ad_seive"}, ValueError, "Did you mean 'ad_sieve'"),
        ({"method": "shapiro"}, ValueError, "Did you mean 'sw'"),
        ({"method": "ks_asymptotic"}, ValueError, "no asymptotic null. Use one of: sieve"),
        ({"method": ["ad", "jb"]}, TypeError, "battery"),
        ({"method": "ad_mc", "null": "sieve"}, ValueError, "only one"),
        ({"method": "ad_mc", "ic": "bic"}, TypeError, "belongs to the sieve"),
        ({"dof": 1}, TypeError, "Did you mean 'ddof'.*max_order"),
        ({"reps": 0}, ValueError, "reps"),
        ({"reps": 99.5}, TypeError, "reps"),
        ({"reps": True}, TypeError, "reps"),
        ({"reps": 10**12}, ValueError, "10,000,000"),
        ({"reps": 10**7}, ValueError, "limit for ad is"),
        ({"rng": "seed"}, TypeError, "rng"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
        ({"target": "residuals"}, ValueError, "innovations"),
        ({"missing": "none"}, ValueError, "'drop', 'raise'"),
        ({"method": "sw_asymptotic"}, ValueError, "ends at 5,000"),
        ({"method": "hinich"}, ValueError, "limited to 20,000"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        run(noise(30_000), **options)


DAYS = pd.date_range("2020", periods=200)


@pytest.mark.parametrize(
    ("data", "method", "message"),
    [
        (noise() + np.arange(200) / 20, "ad_sieve", "trend"),
        (noise().round(), "ad_table", "tied"),
        (np.append(5 + noise(), sum(5 + noise())), "ad_sieve", "row of totals"),
        (pd.Series((1000 * noise()).round(), name="day;x"), "ad_sieve", "decimal commas"),
        (ar1(0.6), "ad_mc", "autocorrelated.*sieve"),
        (ar1(0.6), "jb_asymptotic", "autocorrelated"),
        (ar1(-0.6), "msp_table", "autocorrelated"),
        (noise(), "hinich_asymptotic", "unreliable"),
        (noise(), "ad_semiparametric", "meant for the amiri"),
        (pd.Series(noise(), DAYS[::-1]), "ad_sieve", "out of order"),
        (pd.Series(noise(), DAYS[::-1].strftime("%Y-%m-%d")), "ad_sieve", "out of order"),
        (pd.Series(noise(), DAYS[:100].repeat(2).to_period("D")), "ad_sieve", "repeated"),
    ],
)
def test_doubts_warn_and_stay_in_the_notes(data, method, message):
    with pytest.warns(smn.NormalityWarning, match=message) as caught:
        found = run(data, method)
    assert str(caught[0].message) in found.notes


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (noise().cumsum(), "unit root.*Difference"),
        (ARMA([0] * 51 + [0.9]).sample(400, rng=0)[0], "52 periods back.*Omit adapt=False"),
    ],
)
def test_the_papers_sieve_warns_where_it_fails(data, message):
    with pytest.warns(smn.NormalityWarning, match=message):
        run(in_time(data), adapt=False)


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize(
    ("method", "phi", "nobs"),
    [
        ("ad", 0, 15),
        ("ad", 0, 40),
        ("ad", 0.8, 200),
        ("ad_table", 0, 100),
        ("lv_asymptotic", 0.5, 200),
    ],
)
@pytest.mark.slow
def test_well_behaved_data_seldom_warn(method, phi, nobs):
    table = run(np.column_stack([ar1(phi, nobs, seed) for seed in range(300)]), method, reps=19)
    assert sum(bool(evidence_of(result).doubts) for result in table) <= 6


def test_normal_scores():
    x = pd.DataFrame({"a": [-300, 0.5, np.nan, 300]}, index=list("wxyz"))
    pd.testing.assert_frame_equal(smn.to_normal_scores(x, stats.norm(0, 2)), x / 2)
    assert smn.to_normal_scores(noise((2, 3)), stats.norm()) == pytest.approx(noise((2, 3)))
    low, high = smn.to_normal_scores([-1e8, 1e8], stats.t(4))
    assert high == -low == pytest.approx(stats.norm.isf(stats.t.sf(1e8, 4)))
    with pytest.raises(ValueError, match="support"):
        smn.to_normal_scores([-1, 1], stats.expon())
    with pytest.raises(TypeError, match="needs its parameters"):
        smn.to_normal_scores([1, 2], stats.t)


@pytest.mark.parametrize("nobs", [7, 250, 20_001])
def test_rows_are_standardised_as_they_would_be_alone(nobs):
    rows = np.random.default_rng(0).standard_normal((3, nobs)) * [[1e-200], [1], [1e200]]
    for row, *together in zip(rows, *standardise_rows(rows), strict=True):
        for found, expected in zip(together, standardise(row), strict=True):
            np.testing.assert_array_equal(found, expected)
