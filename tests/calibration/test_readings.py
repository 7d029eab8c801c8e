"""Inputs with two ordinary readings: which is taken, the warning, and how to declare the other."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sm_normality as smn
from tests.samples import noise

LEVELS = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
MEAN = noise(300, 1)
Y = MEAN + noise(300, 2)
QUANTILES = MEAN[:, None] + 0.7 * stats.norm.ppf(LEVELS)


def check(*given, **options):
    return smn.calibration_test(*given, **{"reps": 99, "rng": 0, **options})


def assert_same(found, expected):
    assert found.scores.tolist() == pytest.approx(expected.scores.tolist())
    assert found.pvalue == expected.pvalue


@pytest.mark.parametrize(
    "array",
    [QUANTILES, QUANTILES[:, ::-1], pd.DataFrame(QUANTILES), QUANTILES + noise((300, 23)) / 5],
    ids=["rising", "falling", "numbered columns", "crossing"],
)
def test_sorted_columns_are_not_taken_for_draws_in_silence(array):
    with pytest.warns(smn.AccuracyWarning, match=r"taken for 23 draws.*levels="):
        assert "taken for draws" in check(Y, array).verdict
    assert not check(Y, array, levels="draws").notes


def test_levels_name_the_columns_of_an_array():
    expected = check(Y, pd.DataFrame(QUANTILES, columns=LEVELS))
    assert expected.breakdown["finding"]["spread"] == "too narrow"
    assert_same(check(Y, QUANTILES, levels=LEVELS), expected)
    assert_same(check(Y, QUANTILES[:, ::-1], levels=LEVELS[::-1].astype("f4")), expected)
    assert_same(check(Y, pd.DataFrame(QUANTILES), levels=LEVELS), expected)
    assert_same(next(iter(check(Y, {"a": QUANTILES, "b": stats.norm()}, levels=LEVELS))), expected)
    assert_same(check(Y, QUANTILES[:, 0], levels=0.01), check(Y, {0.01: QUANTILES[:, 0]}))


def test_bounds_are_given_by_the_share_that_they_hold():
    def frame(*levels):
        return pd.DataFrame({level: MEAN + stats.norm.ppf(level) for level in levels})

    wide, narrow = frame(0.05, 0.95), frame(0.25, 0.75)
    for bounds in (wide.to_numpy(), wide.set_axis(["lower", "upper"], axis=1)):
        assert_same(check(Y, bounds, levels=0.9), check(Y, wide))
    # MAPIE's are observations by bounds by levels, and come after its point forecasts.
    bounds, expected = np.dstack([wide, narrow]), check(Y, frame(0.05, 0.25, 0.75, 0.95))
    assert_same(check(Y, bounds, levels=[0.9, 0.5]), expected)
    assert_same(check(Y, (MEAN, bounds), levels=[0.9, 0.5]), expected)
    assert_same(check(Y, bounds[:, :, :1], levels=[0.05, 0.95]), check(Y, wide))
    with pytest.warns(smn.AccuracyWarning, match=r"If it is an alpha.*levels=0.9"):
        check(Y, bounds[:, :, :1], levels=0.1)
    with pytest.raises(ValueError, match=r"levels=0.9 for MAPIE"):
        check(Y, (MEAN, bounds))


@pytest.mark.parametrize(
    ("forecast", "levels", "words"),
    [
        (QUANTILES, [0.1, 0.9], "2 level.s., and the forecast has the shape"),
        (QUANTILES[:, :2], [5, 95], "strictly between 0 and 1"),
        (QUANTILES[:, :2], "quantiles", "strictly between 0 and 1"),
        (QUANTILES[:, :2], [0.1, 0.1], "a level twice"),
        (pd.DataFrame(QUANTILES[:, :2], columns=[0.1, 0.2]), [0.3, 0.4], "their own levels"),
        (stats.norm(), [0.1, 0.9], "columns of an array"),
        ({"a": stats.norm(), "b": stats.t(5)}, [0.1, 0.9], "columns of an array"),
    ],
)
def test_bad_levels_are_told(forecast, levels, words):
    with pytest.raises((ValueError, TypeError), match=words):
        check(Y, forecast, levels=levels)


def test_quantiles_that_cross_in_a_few_rows_are_sorted():
    crossed = QUANTILES.copy()
    crossed[:7, [3, 4]] = crossed[:7, [4, 3]]
    results = check(Y, crossed, levels=LEVELS)
    assert_same(results, check(Y, QUANTILES, levels=LEVELS))
    assert "cross in 7 of 300 rows" in results.notes[0]
    crossed[7:151, [3, 4]] = crossed[7:151, [4, 3]]
    with pytest.raises(ValueError, match="cross in 151 row"):
        check(Y, crossed, levels=LEVELS)


@pytest.mark.parametrize("digits", [2, 15])
def test_pits_that_were_interpolated_between_quantiles_are_doubted(digits):
    levels, z = np.arange(1, 10) / 10, noise(300)
    pit = np.interp(z, stats.norm.ppf(levels), levels).round(digits)
    piles = f"{np.sum(pit == 0.1)} at 0.1 and {np.sum(pit == 0.9)} at 0.9"
    with pytest.warns(smn.AccuracyWarning, match=f"{piles}.*those quantiles"):
        assert "taken for exact" in check(pit=pit).verdict


def test_ranks_among_draws_that_are_too_narrow_are_no_piles():
    ranks = (noise((300, 1)) > 0.4 * noise((300, 19), 1)).sum(axis=1)
    assert check(pit=ranks / 19).reject() and check(pit=(ranks + 1) / 21).reject()
    assert_same(check(pit=(ranks / 19).astype("f4")), check(pit=ranks / 19))


def test_a_row_of_totals_is_doubted():
    for y in (100 + Y, Y):
        with pytest.warns(smn.SuspectValueWarning, match="sum of the others"):
            check(np.append(y, y.sum()), stats.norm(y.mean(), 50))
    assert not check([0, 1, 0, -1, 1, 0, 0, 1, -1, 1], stats.norm()).notes


FRAME, SERIES = pd.DataFrame(QUANTILES, columns=LEVELS), pd.Series(Y)


def test_default_row_numbers_are_not_matched_in_silence():
    with pytest.warns(smn.TimeIndexWarning, match=r"forecast are only numbered.*differ in length"):
        assert_same(check(SERIES, FRAME[:100]), check(Y[:100], FRAME[:100]))
    with pytest.warns(smn.TimeIndexWarning, match="observations are only numbered"):
        check(SERIES[200:].reset_index(drop=True), FRAME)
    with pytest.warns(smn.TimeIndexWarning, match="differ in order"):
        assert_same(check(SERIES.sort_values(), FRAME), check(Y, FRAME))
    assert_same(check(SERIES, FRAME[200:]), check(SERIES[200:], FRAME))


def test_the_test_rows_of_a_random_split_go_with_a_new_frame_by_position():
    rows = np.random.default_rng(0).permutation(300)[:100]
    with pytest.warns(smn.TimeIndexWarning, match="matched by position"):
        found = check(SERIES[rows], FRAME.iloc[rows].reset_index(drop=True))
    assert_same(found, check(Y[rows], QUANTILES[rows], levels=LEVELS))


def test_columns_that_label_the_rows_are_no_draws_or_bounds():
    labels = {"horizon": 3, "year": np.arange(1700, 2000), "unique_id": 1}
    draws = pd.DataFrame(MEAN[:, None] + noise((300, 19), 3))
    expected = check(Y, draws, 3)
    for frame in (draws, draws.add_prefix("draw_")):
        found = check(Y, frame.assign(**labels), levels="draws")
        assert found.horizon == 3
        assert_same(found, expected)
    bounds = pd.DataFrame({"lower": MEAN - 1.6, "upper": MEAN + 1.6})
    assert_same(check(Y, bounds.assign(**labels), levels=0.9), check(Y, bounds, 3, levels=0.9))


def test_repeated_labels_are_not_matched_by_position():
    with pytest.raises(ValueError, match="repeated labels"):
        check(SERIES.set_axis(np.arange(300) % 150), FRAME)


@pytest.mark.parametrize("items", [2, 3])
def test_renamed_levels_are_paired_by_their_labels_or_doubted(items):
    levels = [[1, 2], range(1, items + 1), pd.date_range("2020", periods=150 // items)]
    index = pd.MultiIndex.from_product(levels, names=["store", "item", "date"])
    mean = pd.Series(MEAN, index).swaplevel(0, 1).sort_index().rename_axis(["sku", "shop", "date"])
    y = pd.Series(Y, index)
    if items == 2:
        with pytest.warns(smn.TimeIndexWarning, match="'store' for 'sku' and 'item' for 'shop'"):
            check(y, stats.norm(mean))
    else:
        scores = pd.concat([each.scores for each in check(y, stats.norm(mean))])
        assert sorted(scores) == pytest.approx(sorted(Y - MEAN))


def test_declared_draws_are_the_columns_that_were_taken_for_draws():
    draws = pd.DataFrame(MEAN[:, None] + noise((300, 19), 3))
    days = pd.date_range("2020", periods=300)
    expected = check(Y, draws)
    assert_same(check(Y, draws.assign(store=1000), levels="draws"), expected)
    assert_same(check(draws.add_prefix("run ").assign(ds=days, y=Y), levels="draws"), expected)
    # As statsmodels' simulate() names them.
    assert_same(check(Y, pd.concat({"y": draws}, axis=1)), expected)


def test_a_column_that_seems_to_be_a_quantile_is_read_or_named():
    frame = FRAME[[0.025, 0.5, 0.975]]
    assert_same(check(Y, frame.set_axis(["2,5%", "50%", "q0,975"], axis=1)), check(Y, frame))
    with pytest.warns(smn.AccuracyWarning, match=r"'0.975 \(upper\)' were not read"):
        check(Y, frame.set_axis([0.025, 0.5, "0.975 (upper)"], axis=1).assign(x1=1, lag_10=2))


def test_points_and_bounds_are_read_and_points_alone_refused():
    bounds = FRAME[[0.05, 0.95]]
    assert_same(check(Y, (pd.Series(MEAN), bounds.to_numpy()), levels=0.9), check(Y, bounds))
    with pytest.raises(TypeError, match="A point forecast"):
        check(Y, pd.DataFrame(MEAN))


@pytest.mark.parametrize("name", ["date", "when"])
def test_a_forecasts_only_other_column_dates_its_rows(name):
    frame = FRAME.assign(**{name: pd.date_range("2020", periods=300)}, y=Y)
    moved = frame.sample(frac=1, random_state=0, ignore_index=True)
    with pytest.warns(smn.TimeIndexWarning, match="out of order"):
        found = check(moved.pop("y"), moved, 3)
    assert_same(found, check(Y, FRAME, 3))


def test_each_column_of_observations_goes_with_its_own_rows_of_a_long_forecast():
    days = pd.date_range("2020", periods=150)
    wide = pd.DataFrame({"a": Y[:150], "b": Y[150:]}, days)
    found = check(wide, FRAME.assign(unique_id=np.repeat(["a", "b"], 150), ds=days.append(days)))
    for each, rows in zip(found, (slice(150), slice(150, 300)), strict=True):
        assert_same(each, check(Y[rows], QUANTILES[rows], levels=LEVELS))


def test_missing_value_codes_are_doubted_on_either_side():
    is_coded = np.arange(300) % 50 == 7
    for given in ((SERIES.mask(is_coded, -999), FRAME), (Y, FRAME.mask(FRAME > 3.5, -999))):
        with pytest.warns(smn.SuspectValueWarning, match="-999 .* missing-value code"):
            check(*given)
