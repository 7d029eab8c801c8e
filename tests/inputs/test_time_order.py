"""Rows reach a test in time order, however their dates are spelt."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from sm_normality._inputs.calendar import as_timestamps
from tests.samples import ar1, noise, values_of

DAYS, MONTHS = (
    pd.date_range("2019-11-20", periods=90),
    pd.date_range("1962", periods=120, freq="MS"),
)
QUARTERS = pd.period_range("1960", periods=80, freq="Q")
SPELLINGS = [
    *(
        (DAYS, DAYS.strftime(f))
        for f in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y")
    ),
    *((DAYS, DAYS.strftime(f)) for f in ("%Y/%m/%d", "%Y%m%d", "%d%b%Y", "%a, %d %b %Y")),
    *(
        (MONTHS, MONTHS.strftime(f))
        for f in ("%b %Y", "%b-%y", "%m/%Y", "%YM%m", "%Y %B", "%d/%m/%Y")
    ),
    (MONTHS, pd.Index([f"{d.month}/1/{d.year % 100}" for d in MONTHS])),
    *(
        (QUARTERS.to_timestamp(), QUARTERS.strftime(f))
        for f in ("%YQ%q", "Q%q %Y", "%Y-Q%q", "%Y:%q")
    ),
    (
        hours := pd.date_range("2020-01-12", periods=70, freq="60min"),
        hours.strftime("%m/%d/%Y %I:%M %p"),
    ),
    (weeks := pd.date_range("2019-12-02", periods=70, freq="7D"), weeks.strftime("%G-W%V")),
]


def run(data, **options):
    return smn.normality_test(data, "jb", **{"reps": 19, "rng": 0, **options})


def follow(advice, data):
    code = re.search(
        r"data\.(sort_index|sort_values|iloc).*[)\]]",
        advice.partition(". ")[2].partition(". Day")[0],
    )
    return eval(code[0], {"data": data, "pd": pd})


@pytest.mark.parametrize(
    ("dates", "labels"), SPELLINGS, ids=[labels[-1] for _, labels in SPELLINGS]
)
def test_text_dates_are_read_and_rows_are_put_in_their_order(dates, labels):
    assert list(as_timestamps(labels)) == list(dates)
    series = pd.Series(ar1(0.6, len(dates)), labels)
    expected = run(series.set_axis(dates))
    assert tuple(run(series)) == tuple(expected)
    for rows in (series[::-1], series.sample(frac=1, random_state=0)):
        with pytest.warns(smn.NormalityWarning) as caught:
            assert tuple(run(rows)) == tuple(expected)
        advice = str(caught[0].message)
        assert "out of order" in advice
        if "converted them" not in advice:
            assert follow(advice, rows).equals(series)
        else:
            assert re.search("W|:| [A-Z]", labels[0]), "the usual spellings get code"


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        pd.Index(range(1900, 1990)),
        pd.Index(range(90), name="t"),
        pd.Index(DAYS.strftime("%Y%m%d").astype(int), name="date"),
    ],
)
def test_newest_first_rows_keep_the_skewness_of_their_shocks(index):
    series = pd.Series(np.convolve(np.exp(noise(110)), 0.7 ** np.arange(21), "valid"), index)
    with pytest.warns(smn.NormalityWarning, match="newest to oldest"):
        found = run(series[::-1], target="innovations")
    assert found.skew == run(series, target="innovations").skew > 1


def test_day_and_month_that_can_be_swapped_are_named_as_ambiguous():
    series = pd.Series(ar1(0.6, 120), MONTHS.strftime("%d/%m/%Y"))
    with pytest.warns(smn.NormalityWarning) as caught:
        assert tuple(run(series.sort_index())) == tuple(run(series))
    assert "ambiguous in these dates, which were read day first" in str(caught[1].message)
    square = pd.Series(noise(144), [f"{d}/{m}/2020" for m in range(1, 13) for d in range(1, 13)])
    with pytest.warns(smn.NormalityWarning) as caught:
        shuffled = square.sample(frac=1, random_state=0)
        assert values_of(run(shuffled)).tolist() == shuffled.tolist()
    assert "ambiguous" in str(caught[1].message)


def test_dates_that_were_parsed_the_wrong_way_round_are_not_sorted_by():
    series = pd.Series(ar1(0.6, 90), pd.to_datetime(DAYS.strftime("%d/%m/%Y"), format="mixed"))
    with pytest.warns(smn.NormalityWarning, match="dayfirst=True"):
        assert values_of(run(series)).tolist() == series.tolist()


def test_a_model_fitted_backwards_is_told_to_refit():
    from statsmodels.tsa.ar_model import AutoReg

    with pytest.warns(Warning) as caught:
        run(AutoReg(pd.Series(ar1(0.6, 90), DAYS)[::-1], 1).fit())
    assert "and fit again" in str(caught[-1].message)


@pytest.mark.parametrize("dates", [DAYS, DAYS.strftime("%d/%m/%Y"), range(1900, 1990)])
def test_a_date_column_orders_the_others(dates):
    frame = pd.DataFrame({"x": ar1(0.6, 90), "Year" if isinstance(dates, range) else "when": dates})
    shuffled = frame.sample(frac=1, random_state=0)
    with pytest.warns(smn.NormalityWarning):
        table, joint = (
            run(shuffled),
            smn.joint_normality_test(shuffled.assign(y=noise(90)), reps=19),
        )
    assert values_of(table["x"]).tolist() == frame.x.tolist()
    assert follow(table["x"].notes[0], shuffled).equals(frame)
    assert re.search("time index|an ID, a year", table.summary_frame().note[1])
    assert joint.series == ("x", "y")


WIDE = pd.DataFrame({"a": ar1(0.6, 90), "b": ar1(0.3, 90, 1)}, DAYS).drop(DAYS[40])
LONG = WIDE.rename_axis("date").reset_index().melt("date", var_name="firm", value_name="ret")


@pytest.mark.parametrize(
    "change",
    [
        lambda long: long,
        lambda long: long.set_index(["date", "firm"]),
        lambda long: long.assign(date=long.date.dt.strftime("%d/%m/%Y")),
    ],
)
def test_long_data_in_any_order_are_the_wide_data(change):
    long = change(LONG.assign(size=1.0).sample(frac=1, random_state=0))
    options = {"by": "firm", "time": "date", "value": "ret"}
    pd.testing.assert_frame_equal(
        run(long, **options).summary_frame().drop(columns="firm"), run(WIDE).summary_frame()
    )
    roll = partial(smn.rolling_normality, window=85, method="ad_asymptotic")
    assert roll(long, **options).to_numpy() == pytest.approx(roll(WIDE).to_numpy())
    with pytest.raises(ValueError, match="value='return' is not a column"):
        run(long, by="firm", value="return")


@pytest.mark.parametrize("by", [LONG.firm, pd.Grouper(key="firm"), [LONG.firm]])
def test_a_key_column_is_not_tested(by):
    assert run(LONG, by=by, time="date").summary_frame().series.tolist() == ["a", "b"]


def test_a_key_made_from_a_column_leaves_it_to_be_tested():
    long = LONG.set_index("date")[:89][["ret"]]
    assert len(run(long, by=pd.Series(long.index.year, long.index, name="ret"))) == 2
    by_year = run(LONG[:89], by=pd.Grouper(key="date", freq="YS"), value="ret")
    assert [result.nobs for result in by_year] == [41, 48]


def test_a_panel_with_text_dates_is_put_in_their_order():
    def pooled(long):
        return tuple(run(long.set_index(["firm", "date"]).ret))

    assert pooled(LONG.assign(date=LONG.date.dt.strftime("%d %b %Y"))) == pooled(LONG)
