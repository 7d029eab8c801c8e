import io
from itertools import pairwise

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from scipy import stats

import sm_normality as smn
from tests.samples import ar1, noise

NAME = r"US$\frac/EUR$"  # Fails to draw if it is read as mathematics.
SERIES = pd.Series(np.exp(ar1(0.5) / 2), pd.period_range("1970", periods=200, freq="Q"), name=NAME)


def saved(figure, kind="png"):
    file = io.BytesIO()
    figure.savefig(file, format=kind)
    return file.getvalue()


@pytest.mark.parametrize(
    "kind", ["qq", "pp", "sp", "msp", "fowlkes", "ghosh", "series", "hist", "acf", "null", None]
)
def test_each_kind_follows_matplotlibs_habits(kind, monkeypatch):
    monkeypatch.setattr(plt, "show", pytest.fail)
    style = dict(matplotlib.rcParams)
    figure, ax = plt.subplots()
    assert smn.normality_test(SERIES, reps=99, rng=0).plot(kind, ax, alpha=[0.05, 0.2]) is figure
    assert plt.get_fignums() == [figure.number]
    assert NAME in ax.get_title()
    assert ax.has_data()
    assert saved(figure)
    assert dict(matplotlib.rcParams) == style


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"method": "sw_asymptotic"},
        {"method": "bonett_seier_asymptotic"},
        {"method": "msp_table"},
        {"method": "lr_t", "target": "innovations"},
        {"method": "ad_mc", "dist": stats.weibull_min},
        {"method": "ad", "early_stop": True},
    ],
)
def test_the_diagnosis_draws_for_every_kind_of_result(options):
    figure = smn.plot_normality(SERIES, reps=99, rng=0, **options)
    assert len(figure.axes) == 5
    assert figure.axes[0].lines[0].get_xdata()[0] == np.datetime64("1970-01-01")
    assert saved(figure)


def test_points_outside_stand_out():
    band = smn.normality_test(SERIES, rng=0).bands()
    (marked,) = (
        line for line in smn.qqplot(SERIES, rng=0).axes[0].lines if line.get_marker() == "x"
    )
    assert (
        marked.get_ydata().tolist()
        == band.observed[~band.observed.between(band.lower, band.upper)].tolist()
    )


@pytest.mark.parametrize("kind", ["pdf", "svg"])
@pytest.mark.slow
def test_a_long_series_gives_a_small_file(kind):
    assert len(saved(smn.plot_normality(ar1(0.5, 100_000), reps=19, rng=0), kind)) < 1e6


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
@pytest.mark.parametrize("count", [5, 500])
def test_table_plots(count):
    frame = pd.DataFrame(noise((50, count))).rename(columns={0: NAME}).assign(flat=0)
    table = smn.normality_test(frame, "ad_table")
    for figure in (table.plot(), table.adjust().plot()):
        assert f"of {count} tests reject at 0.05; 1 not tested" in figure.axes[0].get_title()
        assert len(figure.axes[0].get_yticklabels()) < 45
        assert saved(figure)


def test_rolling_plot_draws_the_quantiles_across_series():
    pvalues = smn.rolling_normality(noise((120, 9)), 100)
    line = smn.plot_rolling(pvalues, quantiles=[0.5]).axes[0].lines[0]
    assert line.get_ydata() == pytest.approx(pvalues.median(axis=1).to_numpy())
    with pytest.raises(ValueError, match="not p-values"):
        smn.plot_rolling(noise((120, 9)))


def texts_of(figure):
    figure.canvas.draw()
    return " ".join(
        " ".join(text.get_text().split()) for text in figure.findobj(matplotlib.text.Text)
    )


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_every_plot_shows_the_doubts_of_its_result():
    found, table = (
        smn.normality_test(SERIES, "ad_table"),
        smn.normality_test({"a": SERIES, "b": noise()}, "ad_table"),
    )
    rolled = smn.plot_rolling(smn.rolling_normality(SERIES, 100))
    for figure in (found.plot(), found.plot("hist"), found.diagnose(19).plot(), rolled):
        assert "autocorrelated" in texts_of(figure)
    assert [label.get_text() for label in table.plot().axes[0].get_yticklabels()] == ["a †", "b"]


def test_a_screen_names_its_most_extreme_series_and_draws_bounds_as_bounds():
    frame = pd.DataFrame(noise((300, 60))).add_prefix("s")
    frame["s7"], frame["s50"] = np.exp(frame.s7), np.exp(2 * frame.s50)
    ax = smn.normality_test(frame, reps=99, rng=0).plot().axes[0]
    assert ax.texts[0].get_text().split()[2:4] == ["s50", "s7"]
    assert {y for line in ax.lines if line.get_marker() == "v" for y in line.get_ydata()} == {0.01}


def test_a_few_rolling_series_are_named_lines_with_the_level():
    frame = pd.DataFrame(
        {"a": noise(), "b": np.exp(2 * noise(seed=1))},
        pd.date_range("2020", periods=200).strftime("%d/%m/%Y"),
    )
    pvalues = smn.rolling_normality(frame, 100)
    ax = smn.plot_rolling(pvalues).axes[0]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "a",
        "b",
        "Level 0.05",
        "Upper bound",
    ]
    assert ax.lines[0].get_ydata().tolist() == pvalues.a.tolist()
    assert ax.lines[0].get_xdata()[0] == np.datetime64("2020-04-09")


@pytest.mark.parametrize(("method", "power"), [("sw", 1), ("sw", 1.01), ("msp", 1), ("jb", 1.02)])
def test_the_ticks_of_a_long_series_null_do_not_overprint(method, power):
    figure, ax = plt.subplots(figsize=(4.5, 3))
    x = noise(100_000)
    smn.normality_test(np.sign(x) * np.abs(x) ** power, f"{method}_mc", reps=19, rng=0).plot(
        "null", ax
    )
    figure.canvas.draw()
    low, high = ax.get_xlim()
    shown = [
        t
        for t in ax.get_xticklabels(which="both")
        if t.get_text() and low <= t.get_position()[0] <= high
    ]
    boxes = sorted((text.get_window_extent() for text in shown), key=lambda box: box.x0)
    assert len(boxes) >= 2 and all(a.x1 < b.x0 for a, b in pairwise(boxes))


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
def test_every_line_shows_on_a_dark_style():
    with plt.style.context("dark_background"):
        figures = [
            smn.normality_test(SERIES, reps=19).plot(),
            smn.normality_test(noise((50, 50)), "ad_mc", reps=99, rng=0, adapt=False).plot(),
        ]
    lines = [line for figure in figures for ax in figure.axes for line in ax.lines]
    assert min(max(matplotlib.colors.to_rgb(line.get_color())) for line in lines) > 0.45


def test_the_autocorrelations_have_the_sieves_band():
    x = ar1(0.6, 5000)
    ax = smn.normality_test(x, reps=19, order=1).plot("acf").axes[0]
    outline = ax.collections[0].get_paths()[0].vertices
    at_one = outline[outline[:, 0] == 1, 1]
    assert np.ptp(at_one) == pytest.approx(2 * 1.96 * np.sqrt((1 - 0.6**2) / 5000), rel=0.15)
