import io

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
