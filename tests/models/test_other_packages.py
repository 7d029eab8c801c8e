"""Fits of optional packages, against the packages themselves."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from benchmarks.fits import dynamic_ols, instrumented, panel
from tests.samples import ar1, assert_tested, noise, values_of

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")
Y = pd.Series(
    500 + ar1(0.5, 96).cumsum(), pd.period_range("2000-01", periods=96, freq="M"), name="y"
)


def run(fit):
    return smn.normality_test(fit, reps=19, rng=0)


def test_cointegrating_regressions():
    pytest.importorskip("arch")
    fit = dynamic_ols(np.random.default_rng(0))
    assert_tested(run(fit), fit.resid)
    with pytest.raises(TypeError, match="not fitted"):
        run(pytest.importorskip("arch.unitroot.cointegration").DynamicOLS(Y, Y.to_frame() ** 2))


def test_linearmodels():
    linearmodels = pytest.importorskip("linearmodels")
    rng = np.random.default_rng(0)
    for fit in (panel(rng, "PanelOLS"), panel(rng, "RandomEffects"), instrumented(rng)):
        assert_tested(run(fit), fit.resids)
    index = pd.MultiIndex.from_product([range(40), range(2000, 2003)]).delete([0, 1, 3, 4])
    data = pd.DataFrame(noise((116, 2)), index, ["y", "x"])
    model = linearmodels.PanelOLS(data.y, data[["x"]], entity_effects=True)
    found = run(model.fit())
    assert (found.series, found.nobs) == ("y", 114)
    assert "regressed" in found.adjustments[-1]
    data = data.reset_index(drop=True).assign(one=1.0)
    system = linearmodels.SUR({"a": (data.y, data[["one"]]), "b": (data.x, data[["one"]])}).fit()
    assert_tested(run(system)["b"], data.x)
    with pytest.raises(TypeError, match="not fitted"):
        run(model)


def test_the_clusters_and_random_effects_of_linearmodels():
    linearmodels = pytest.importorskip("linearmodels")
    index = pd.MultiIndex.from_product([range(30), range(2000, 2010)], names=["firm", "year"])
    data = pd.DataFrame({"one": 1.0, "x": noise(300), "state": np.arange(300) // 30}, index)
    data["y"] = data.x + 2 * noise(30, 1).repeat(10) + np.tile(noise(10, 2), 30) + noise(300, 3)
    data.loc[(4, 2003), "x"], regressors = np.nan, ["one", "x"]
    kept = data.dropna()
    test = partial(smn.normality_test, reps=19, rng=0)

    def fit(model="PanelOLS", effects=None, **clusters):
        made = getattr(linearmodels, model)(kept.y, kept[regressors], **(effects or {}))
        return made.fit(cov_type="clustered", **clusters) if clusters else made.fit()

    for found, expected in [
        (fit("PooledOLS", cluster_entity=True), ["30 clusters of 'firm'"]),
        (fit(cluster_entity=True, cluster_time=True), ["30 clusters", "10 clusters of 'year'"]),
        (fit(clusters=kept.state), ["10 clusters"]),
        (fit(effects={"weights": kept.state + 1}, cluster_entity=True), ["30 clusters"]),
        (fit(effects={"entity_effects": True}, cluster_time=True), ["10 clusters of 'year'"]),
        (fit("RandomEffects", cluster_entity=True), ["30 clusters"]),
    ]:
        said = test(found).adjustments
        assert all(words in text for words, text in zip(expected, said, strict=False))
    fixed = partial(fit, effects={"entity_effects": True})
    with pytest.warns(smn.DependenceWarning, match="correlated with each other"):
        assert str(test(fixed(cluster_entity=True)).summary()) == str(test(fixed()).summary())
    flat = kept.reset_index()
    iv = linearmodels.IV2SLS(flat.y, flat.one, flat.x, flat.x + noise(299, 4))
    assert "30 clusters" in test(iv.fit(cov_type="clustered", clusters=flat.firm)).adjustments[0]
    random = fit("RandomEffects")
    assert_tested(test(random, target="within"), fixed().resids)
    means = (kept.y - random.fitted_values.iloc[:, 0]).groupby("firm").mean()
    assert np.corrcoef(values_of(test(random, target="effects")), means)[0, 1] > 0.9999
    with pytest.warns(linearmodels.shared.exceptions.MissingValueWarning):
        dropped = linearmodels.PooledOLS(data.y, data[regressors]).fit()
    for labels in ("firm", data.state.to_numpy(), data.state[::-1]):
        assert test(dropped, groups=labels, target="within").nobs == 299
    assert test(dropped, "ad_mc", by="year").summary_frame().nobs.sum() == 299


def test_sktime():
    pytest.importorskip("sktime")
    from sktime.forecasting.naive import NaiveForecaster
    from sktime.forecasting.sarimax import SARIMAX
    from sktime.forecasting.trend import TrendForecaster
    from sktime.transformations.series.boxcox import LogTransformer

    assert_tested(run(NaiveForecaster().fit(Y)), Y.diff()[1:])
    assert_tested(run(NaiveForecaster(sp=4).fit(Y.diff()[1:])), Y.diff().diff(4)[5:])
    assert_tested(run(SARIMAX((0, 1, 0), trend="n").fit(Y)), Y.diff()[1:])
    pipeline = LogTransformer() * SARIMAX((0, 1, 0), trend="n")
    with pytest.raises(TypeError, match="not fitted"):
        run(pipeline)
    assert_tested(run(pipeline.fit(Y)), np.log(Y).diff()[1:], 1e-3)
    forgetful = TrendForecaster().set_config(remember_data=False).fit(Y)
    with pytest.raises(TypeError, match=r"fitted TrendForecaster.*predict_residuals"):
        run(forgetful)


def test_statsforecast():
    statsforecast = pytest.importorskip("statsforecast")
    from statsforecast.models import ARIMA, Naive, Theta, WindowAverage

    y = Y.to_numpy()
    assert_tested(run(ARIMA((0, 1, 0), 4, (0, 1, 0)).fit(y)), Y.diff().diff(4)[5:], 1e-2)
    assert_tested(run(Naive().fit(y)), np.diff(y))
    # Its first error is half the level, and a hundredth of that is left in the second.
    assert_tested(run(Theta().fit(y)), Theta().fit(y).model_["residuals"][2:])
    with pytest.raises(TypeError, match="not fitted"):
        run(Naive())
    dates = list(pd.date_range("2020", periods=48))
    long = pd.DataFrame({"unique_id": ["a"] * 48 + ["b"] * 48, "ds": dates * 2, "y": y})
    with pytest.warns(smn.NormalityWarning, match="fitted WindowAverage keeps no errors"):
        table = run(statsforecast.StatsForecast([Naive(), WindowAverage(3)], "D").fit(long))
    assert_tested(table["b", "Naive"], np.diff(y[48:]))
