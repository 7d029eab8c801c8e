"""Draw the gallery: ``python docs/examples/gallery.py FOLDER``."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from scipy import stats

import sm_normality as smn
from sm_normality import simulation as sim

Figures = Iterator[tuple[str, Figure]]
MACRO = sm.datasets.macrodata.load().data
MACRO.index = pd.period_range("1959Q1", periods=len(MACRO), freq="Q")
GROWTH = 100 * np.log(MACRO[["realgdp", "realcons", "realinv", "realgovt", "realdpi", "m1"]]).diff()


def panels(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    figure, axes = plt.subplots(
        rows, columns, figsize=(5 * columns, 3.9 * rows), layout="constrained"
    )
    return figure, axes.ravel()


def one_series() -> Figures:
    gdp = (100 * np.log(MACRO["realgdp"])).rename("US real GDP")
    fit = sm.tsa.ARIMA(gdp, order=(1, 1, 1), trend="t").fit()
    results = fit.test_normality(method="ad_sieve", rng=0)
    yield "diagnosis", results.plot()
    yield "cause", results.diagnose().plot()
    growth = GROWTH["realgdp"].dropna().rename("US growth, %")
    yield (
        "fan",
        smn.diagnose(growth[:"1994Q4"], rng=0).plot_predict(observed=growth["1995Q1":"2007Q4"]),
    )

    engel = sm.OLS.from_formula("foodexp ~ income", sm.datasets.engel.load().data).fit()
    yield "spread", engel.diagnose(rng=0).plot()
    states = sm.OLS.from_formula("poverty ~ murder", sm.datasets.statecrime.load().data).fit()
    yield "influential", states.diagnose(rng=0).plot()

    figure, axes = panels(3, 2)
    for ax, kind in zip(axes, ["qq", "pp", "sp", "msp", "fowlkes", "ghosh"], strict=True):
        results.plot(kind, ax, alpha=[0.01, 0.05], detrend=kind in ("qq", "sp"))
    yield "kinds", figure

    growth = (100 * MACRO["realcons"].pct_change(4)).rename("US consumption, yearly growth in %")
    figure, axes = panels(1, 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smn.NormalityWarning)  # The left panel is wrong on purpose.
        smn.qqplot(growth, axes[0], detrend=True, null="mc", rng=0)
    smn.qqplot(growth, axes[1], detrend=True, rng=0)
    yield "autocorrelation", figure

    figure, axes = panels(1, 2)
    income = sm.datasets.engel.load().data["income"].sample(frac=1, random_state=0)
    smn.qqplot(income, axes[0], dist=stats.weibull_min, rng=0)
    smn.qqplot(income, axes[1], dist=stats.lognorm, rng=0)
    yield "families", figure


def causes() -> Figures:
    rng, time = np.random.default_rng(0), np.arange(300)
    noise = sim.ARMA([0.3]).sample(300, rng=rng)[0]
    series = {
        "outliers": noise + 8 * (time == 70) - 7 * (time == 220),
        "variance_break": noise * np.where(time < 150, 3, 1),
        "volatility_clustering": sim.GARCH(0.05, 0.3, 0.65).sample(300, rng=rng)[0],
        "level_shift": noise + 4 * (time >= 230),
        "trend": noise + 12 * (time / 300) ** 2,
        "season": noise + 6 * (time % 12 == 11),
        "skewness": np.exp(0.6 * noise),
        "heavy_tails": rng.standard_t(3, 300),
        "light_tails": rng.uniform(size=300),
    }
    figure, axes = plt.subplots(
        3, 6, figsize=(13, 6), layout="constrained", width_ratios=[1.7, 1] * 3
    )
    for (name, x), (left, right) in zip(series.items(), axes.reshape(-1, 2), strict=True):
        left.plot(x, lw=0.6, color="#0072B2")
        left.set_title(name, loc="left")
        normal = stats.norm.ppf((time + 0.5) / 300)
        right.plot(normal, normal, lw=0.8, color="#555555")
        right.plot(normal, np.sort(stats.zscore(x)), ".", ms=3, color="#D55E00")
        for ax in (left, right):
            ax.set(xticks=[], yticks=[])
    yield "causes", figure


def many_series() -> Figures:
    yield "joint", smn.joint_normality_test(GROWTH.iloc[:, :3], rng=0).plot()
    yield "table", smn.normality_test(GROWTH, rng=0).plot()
    fertility = sm.datasets.fertility.load().data.set_index("Country Code").loc[:, "1960":"2011"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smn.NormalityWarning)  # Some countries have no data.
        changes = np.log(fertility.T).diff().diff()
        yield "screen", smn.normality_test(changes, target="innovations", rng=0).plot()
        yield (
            "rolling",
            smn.plot_rolling(smn.rolling_normality(GROWTH.iloc[:, :3], 60, method="ad_asymptotic")),
        )


def groups() -> Figures:
    firms = sm.datasets.grunfeld.load().data
    formulas = {
        "Levels": "invest ~ value + capital",
        "Logs": "np.log(invest) ~ np.log(value) + np.log(capital)",
    }
    figure, axes = panels(2, 2)
    for (name, formula), row in zip(formulas.items(), axes.reshape(2, 2), strict=True):
        fit = sm.OLS.from_formula(formula, firms).fit()
        for target, ax in zip(("within", "effects"), row, strict=True):
            smn.qqplot(fit, ax, groups="firm", target=target, rng=0)
            ax.set_title(f'{name}: target="{target}"')
    yield "groups", figure


def calibration() -> Figures:
    from arch import arch_model
    from arch.data import sp500

    returns = 100 * sp500.load()["Adj Close"].pct_change().dropna().rename("S&P 500")
    fit = arch_model(returns, o=1).fit(last_obs="2014", disp="off")
    yield "forecast", smn.calibration_test(returns, (fit.forecast(), fit), rng=0).plot()
    counties = sm.datasets.cancer.load().data
    model = sm.Poisson.from_formula("cancer ~ 1", counties, exposure=counties["population"])
    yield "counts", smn.diagnose(model.fit(disp=0), rng=0).plot()


def studies(nsamples: int) -> Figures:
    options = {"nsamples": nsamples, "reps": 999, "rng": 0}
    figure, axes = plt.subplots(2, 1, figsize=(7.2, 7.6), layout="constrained")
    families = [
        ("lr_t_mc", "Degrees of freedom of Student's t", {v: stats.t(v) for v in (2, 3, 5, 8, 12)}),
        ("lr_skewnorm_mc", "Shape of the skew-normal", {a: stats.skewnorm(a) for a in range(7)}),
    ]
    for ax, (envelope, label, family) in zip(axes, families, strict=True):
        study = sim.power_study(
            ["jb_table", "msp_table", "msp_jb_table", envelope], family, 50, **options
        )
        sim.plot_power_curves(study, ax, xlabel=label)
    yield "power_curves", figure

    figure, axes = panels(1, 2)
    methods = ["ks_table", "cvm_table", "ad_table", "msp_table", "jb_table"]
    noises = ["S1", "S2", "S3", "A1", "A2", "A3"]
    sim.plot_power_boxes(sim.power_study(methods, noises, [20, 50, 100], **options), axes[0])
    methods = ["sw_asymptotic", "jb_asymptotic", "sw_sieve", "jb_sieve"]
    null = {"Gaussian AR(0.8)": sim.ARMA([0.8])}
    sim.plot_pvalue_violins(sim.simulate_pvalues(methods, null, 200, **options), axes[1])
    yield "studies", figure


def main(folder: Path, nsamples: int = 1000) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for figures in (
        one_series(),
        causes(),
        many_series(),
        groups(),
        calibration(),
        studies(nsamples),
    ):
        for name, figure in figures:
            figure.savefig(folder / f"{name}.png", dpi=90)
            plt.close(figure)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
