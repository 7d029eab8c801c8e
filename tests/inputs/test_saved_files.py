"""A forecast or grouped data, saved another way: the clean file's result, or the cause."""

import io

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from tests.samples import noise

DAYS, MEAN = pd.date_range("2020-01-13", periods=48, freq="7D"), noise(48, 1).round(2)
TABLE = pd.DataFrame({"unique_id": "a", "ds": DAYS, "cutoff": DAYS - pd.Timedelta(days=7)}).assign(
    y=(MEAN + noise(48)).round(2),
    site=np.repeat(["north", "south", "east", "west"], 12),
    **{"M-lo-90": MEAN - 1.64, "M-hi-90": MEAN + 1.64},
)
CLEAN, SEEDED = TABLE.to_csv(index=False), {"reps": 39, "rng": 0}
TESTS = {
    "alone": lambda data: smn.calibration_test(data, **SEEDED),
    "by value": lambda data: smn.calibration_test(data, data, value="y", **SEEDED),
    "groups": lambda data: smn.normality_test(data, value="y", groups="site", **SEEDED),
}
HEADER, _, BODY = CLEAN.partition("\n")
CAUSES = {
    "semicolons between": CLEAN.replace(",", ";"),
    "tabs between": CLEAN.replace(",", "\t"),
    "letter case": f"{HEADER.upper()}\n{BODY}",
    "spaces": CLEAN.replace(",", ", "),
    "title above": f"Weekly report,,,,,,\n{CLEAN}",
}


def run(name, text):
    return TESTS[name](pd.read_csv(io.StringIO(text)))


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize("cause", CAUSES)
def test_the_cause_is_named(name, cause):
    with pytest.raises(ValueError, match=cause):
        run(name, CAUSES[cause])


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize(
    "text", [TABLE.to_csv(index=False, date_format="%d/%m/%Y"), CLEAN + ",,,,,,\n" * 2]
)
def test_other_dates_and_empty_rows_give_the_same_result(name, text):
    found, expected = run(name, text), run(name, CLEAN)
    assert (found.nobs, found.pvalue) == (expected.nobs, expected.pvalue)


@pytest.mark.parametrize("label", ["North", "north ", "north."])
def test_a_group_that_is_spelt_twice_is_doubted(label):
    with pytest.warns(smn.SuspectValueWarning, match=f"'{label}' and 'north' were taken for two"):
        run("groups", CLEAN.replace("north", label, 1))
    assert not smn.normality_test(MEAN, groups=np.repeat(["AA", "Aa", "aa"], 16), **SEEDED).notes[
        1:
    ]
