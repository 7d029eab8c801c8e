"""A table's one warning names each cause, and takes no time column for a failure."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn

VALUES = pd.DataFrame(np.random.default_rng(0).normal(5, 1, (60, 3)).round(3), columns=[*"abc"])
DAYS = pd.date_range("2020-01-01", periods=60)


def warning_of(function, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*args, **options)
    assert len(caught) <= 1
    return str(caught[0].message) if caught else ""


def screen(frame, **options):
    return smn.normality_test(frame, "ad_asymptotic", **options)


def roll(frame, **options):
    return smn.rolling_normality(frame, window=40, **options)


@pytest.mark.parametrize("run", [screen, roll])
def test_decimal_commas_are_named_and_the_date_column_is_not(run):
    text = VALUES.set_axis(DAYS.rename("date")).to_csv(sep=";", decimal=",")
    message = warning_of(run, pd.read_csv(io.StringIO(text), sep=";"))
    assert message.startswith("3 of 3 series") and message.count("decimal commas") == 1
    assert "with this cause: 'b' and 'c'" in message and "date" not in message


@pytest.mark.parametrize("run", [screen, roll])
@pytest.mark.parametrize("time", [DAYS, DAYS.strftime("%d %b %Y"), DAYS.to_period("D")])
def test_a_time_column_is_no_failure(run, time):
    frame = VALUES.assign(date=time)
    assert not warning_of(run, frame) and not warning_of(run, frame, errors="raise")


def test_nor_is_a_column_of_years_or_that_of_each_group():
    frame = VALUES.assign(year=range(1950, 2010))
    assert not warning_of(screen, frame, errors="raise")
    assert "time index" in screen(frame).summary_frame().note.iloc[-1]
    assert not warning_of(screen, VALUES.assign(date=DAYS, firm=[0] * 30 + [1] * 30), by="firm")


def test_each_cause_is_given_once_and_the_costliest_first():
    frame = VALUES.assign(flat=1.0, x=np.nan, y=np.nan, z=np.nan, up=np.inf, down=-np.inf)
    message = warning_of(smn.battery, frame, ["ad_table", "jb_asymptotic"])
    causes = ["every value is missing", "infinite value", "is constant"]
    assert message.startswith("6 of 9 series could not be tested")
    assert [message.count(cause) for cause in causes] == [1, 1, 1]
    assert sorted(causes, key=message.index) == causes


def test_so_is_each_doubt():
    frame = VALUES.copy()
    frame.loc[30, "a"] = -999
    frame = frame.assign(b=(frame.b > 5) * 1, c=(frame.c > 5) * 1)
    message = warning_of(screen, frame)
    assert message.index("only 2 distinct values") < message.index("missing-value code")
    assert message.count("only 2 distinct values") == 1


@pytest.mark.parametrize("run", [screen, roll])
def test_a_filter_can_match_any_cause(run):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*is constant")
        assert len(run(VALUES.assign(x=np.nan, y=np.nan, flat=1.0)))


def test_what_is_true_of_one_window_is_not_said_of_its_series():
    frame = VALUES.set_axis(DAYS)
    frame.iloc[:45, 0] = 0
    assert "window that ends at 2020-02-09: Series 'a' is constant" in warning_of(roll, frame)
