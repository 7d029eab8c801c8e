import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from sm_normality._inputs.sample import Column, clean
from sm_normality._inputs.timing import arrange
from tests.samples import ar1

MONTHS = pd.date_range("2000", periods=200, freq="MS")
WEEKDAYS = pd.bdate_range("2020", periods=500)
TRADING = WEEKDAYS.difference(USFederalHolidayCalendar().holidays("2020", "2023"))
HOURS = pd.date_range("2021-03-01", periods=900, freq="60min", tz="America/New_York")


def timing(index, values=None):
    values = ar1(0.7, len(index)) if values is None else values
    return arrange(clean(Column(values, index=index), "drop")[0])[1]


@pytest.mark.parametrize(
    ("index", "seasons"),
    [
        (MONTHS, (12,)),
        (MONTHS - pd.Timedelta(days=1), (12,)),
        (MONTHS[::-1], (12,)),
        (MONTHS.strftime("%Y-%m-%d"), (12,)),
        (pd.Index(MONTHS.date), (12,)),
        (pd.Index(100 * MONTHS.year + MONTHS.month, name="month"), (12,)),
        (pd.period_range("1970", periods=200, freq="Q"), (4,)),
        (pd.date_range("2000", periods=200, freq="W"), (52,)),
        (pd.date_range("2021", periods=400, tz="Europe/Paris"), (7, 365)),
        (HOURS, (24, 168)),
        (HOURS[(HOURS.hour > 9) & (HOURS.hour < 17) & (HOURS.day_of_week < 5)], (7,)),
        (pd.Index(range(1850, 2000)), ()),
        (pd.to_timedelta(5 * np.arange(100), unit="s"), ()),
    ],
)
def test_rows_absent_from_a_regular_index_are_gaps(index, seasons):
    assert (timing(index).gaps, timing(index).seasons) == (0, seasons)
    assert timing(index.delete([10, 11, 50])).gaps == 3


def test_weekends_and_holidays_are_not_gaps():
    assert timing(WEEKDAYS).gaps == timing(TRADING).gaps == 0
    assert timing(TRADING.delete(range(100, 120))).gaps >= 20
    kept = np.append(True, np.append(np.random.default_rng(0).random(498) > 0.2, True))
    assert timing(WEEKDAYS[kept]).gaps == (~kept).sum()
    values = ar1(0.7, len(TRADING))
    values[[30, 70]] = np.nan
    assert timing(TRADING, values).gaps == 2
    daily = pd.Series(ar1(0.7, 500), WEEKDAYS).asfreq("D")
    assert timing(daily.index, daily.to_numpy()).gaps == 0


def test_irregular_dates_and_row_numbers_have_no_gaps():
    offsets = np.random.default_rng(0).integers(1, 40, 100).cumsum()
    assert timing(pd.Timestamp("2000") + pd.to_timedelta(offsets, "D")).gaps == 0
    assert timing(pd.RangeIndex(100).delete([5, 6])).gaps == 0


def test_a_mistyped_year_does_not_make_huge_paths():
    assert timing(HOURS.append(pd.DatetimeIndex(["2221"], tz=HOURS.tz))).length < 3000


@pytest.mark.parametrize(
    ("levels", "names", "units"),
    [
        ([list("abc"), MONTHS[:20]], [None, None], 3),
        ([range(2000, 2020), list("abc")], [None, None], 3),
        ([list("ab"), list("xyz"), range(20)], ["country", "firm", "t"], 6),
        ([range(1990, 2020), range(1, 5)], ["year", "quarter"], 1),
        ([range(1990, 2020), range(1, 13)], [None, None], 1),
        ([list("abcde"), list("vwxyz")], [None, None], 1),
    ],
)
def test_which_multiindexes_are_panels(levels, names, units):
    assert timing(pd.MultiIndex.from_product(levels, names=names)).units == units


@pytest.mark.parametrize("dates", [MONTHS, MONTHS[::3], MONTHS[2::3], MONTHS.delete([5, 40])])
def test_day_first_months_parsed_as_days_of_january_are_still_months(dates):
    swapped = pd.to_datetime(dates.strftime("%d/%m/%Y"), format="%m/%d/%Y")
    found, expected = timing(swapped), timing(dates)
    assert (found.gaps, found.seasons) == (expected.gaps, expected.seasons)
    assert "dayfirst=True" in str(clean(Column(ar1(0.7, len(dates)), index=swapped), "drop")[1][0])
