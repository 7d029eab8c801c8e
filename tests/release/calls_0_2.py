"""Seeded calls of what 0.2.0 added. Never change one."""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from arch import arch_model
from statsmodels.regression.rolling import RollingOLS
from statsmodels.tsa.api import STL, VARMAX, VECM, ETSModel

import sm_normality as smn
from tests.joint_samples import dated, var1
from tests.release.calls import FRAME, PERSISTENT, SEEDED, SKEWED, run
from tests.samples import ar1, noise

MONTHS = pd.period_range("2000-01", periods=144, freq="M")
WALK = pd.Series(noise(150, 5).cumsum(), name="walk")
SEASONAL = pd.Series(noise((12, 12), 6).cumsum(axis=0).ravel(), MONTHS, name="sales")
WAVE = ar1(0.3, 200, 7) + 3 * np.sin(0.37 * np.arange(200))
GAPS = PERSISTENT.mask(noise(120, 8) > 1.3)
ROUNDED = np.round(ar1(0.4, 150, 9) * 2) / 2
PANEL = pd.Series(
    ar1(0.6, 160, 10),
    pd.MultiIndex.from_product([range(8), range(2000, 2020)], names=["i", "year"]),
)
AS_THEY_COME = {
    "a walk": WALK,
    "a season": SEASONAL,
    "a season with gaps": SEASONAL.mask(noise(144, 11) > 1.5),
    "a wave": WAVE,
    "gaps": GAPS,
    "absent dates": GAPS.dropna(),
    "rounded": ROUNDED,
    "a rounded walk": WALK.round(),
    "a panel": PANEL,
    "newest first": PERSISTENT[::-1],
    "text dates": GAPS.dropna().rename(lambda date: date.strftime("%d/%m/%Y")),
}
SYSTEM = dated(var1(0.3, 120))
# An optimiser stops at other digits in other versions of SciPy and statsmodels.
OPTIMISED = ("refit, optimised ARIMA", "GARCH with t errors")


def as_they_come():
    calls = {}
    for name, x in AS_THEY_COME.items():
        calls[f"ad_sieve, {name}"] = run(x, "ad_sieve")
        calls[f"jb_sieve, innovations, {name}"] = run(x, "jb_sieve", target="innovations")
        calls[f"ad_asymptotic, {name}"] = run(x, "ad_asymptotic")
    for name in ("a walk", "gaps", "rounded", "a panel"):
        calls[f"qq band, {name}"] = lambda name=name: calls[f"ad_sieve, {name}"]().bands()
    for options in ({"adapt": False}, {"season": 0}, {"season": 6}, {"order": 2}, {"ic": "bic"}):
        for method in ("ad_sieve", "cvm_asymptotic"):
            calls[f"{method}, a season, {options}"] = run(SEASONAL, method, **options)
    for options in ({}, {"adapt": False}, {"resolution": 1}, {"dist": "logistic"}):
        calls[f"ad_mc, rounded, {options}"] = run(ROUNDED, "ad_mc", **options)
    return calls


def joint():
    nulls, calls = smn.available_methods(joint=True)["nulls"], {}

    def test(data, *method, **options):
        return partial(smn.joint_normality_test, data, *method, **SEEDED, **options)

    for name in nulls.index:
        for null in nulls[name].split(", "):
            calls[f"{name}_{null}"] = test(SYSTEM, f"{name}_{null}")
    seasons = np.column_stack([SEASONAL, SEASONAL[::-1] + noise(144, 12)])
    return {
        **calls,
        "joint, by default": test(SYSTEM),
        "joint, innovations": test(SYSTEM, "lutkepohl", target="innovations"),
        "joint, bic": test(SYSTEM, "mardia", ic="bic"),
        "joint, walks": test(SYSTEM.cumsum()),
        "joint, a season": test(seasons),
        "joint, gaps": test(SYSTEM.mask(noise((120, 3), 13) > 1.9)),
        "joint, rounded": test(SYSTEM.assign(a=SYSTEM.a.round())),
        "joint, a panel": test(pd.DataFrame({"x": PANEL, "y": noise(160, 14)})),
        "joint, by": test(SYSTEM.assign(half=np.arange(120) // 60), by="half"),
        "joint, a class": lambda: smn.HenzeZirkler(SYSTEM).fit(**SEEDED),
        "joint, the accessor": partial(SYSTEM.normality.joint, **SEEDED),
        "joint, battery": partial(smn.battery, SYSTEM, ["mardia", "energy"], **SEEDED),
        "joint, band": lambda: test(SYSTEM)().bands(),
    }


def with_dummies():
    design = np.column_stack([np.ones(90), np.eye(30).repeat(3, axis=0)[:, 1:], FRAME.c])
    return sm.OLS(FRAME.a, design).fit()


def garch(estimated=False):
    model = arch_model(np.random.default_rng(0).standard_t(5, 300), dist="t")
    return model.fit(disp="off") if estimated else model.fix([0, 0.2, 0.1, 0.8, 5])


def fits():
    refitted = {
        "OLS with dummies": with_dummies,
        "AutoReg": lambda: sm.tsa.AutoReg(PERSISTENT, 2).fit(),
        "VAR": lambda: sm.tsa.VAR(SYSTEM).fit(1),
        "VECM": lambda: VECM(SYSTEM.cumsum(), coint_rank=1).fit(),
        "ARIMA": lambda: sm.tsa.ARIMA(PERSISTENT, order=(1, 0, 0)).smooth([0, 0.6, 1.0]),
        "VARMAX": lambda: VARMAX(SYSTEM[["a", "b"]], trend="n").smooth([0.3, 0, 0, 0.3, 1, 0.5, 1]),
        "ETS": lambda: ETSModel(WALK).smooth([0.9, 0.0]),
        "GARCH": garch,
    }
    others = {
        "OLS with dummies": with_dummies,
        "STL": lambda: STL(SEASONAL, 12).fit(),
        "RollingOLS": lambda: RollingOLS(FRAME.a, sm.add_constant(FRAME.c), 20).fit(),
        "GEE": lambda: sm.GEE(FRAME.a, sm.add_constant(FRAME.c), np.arange(90) // 9).fit(),
        "Markov": lambda: sm.tsa.MarkovRegression(FRAME.a, 2).smooth([0.9, 0.1, -0.5, 0.5, 1]),
        "GARCH with t errors": partial(garch, estimated=True),
    }

    def test(fit, method, reps=99):
        return lambda: smn.normality_test(fit(), method, reps=reps, rng=7)

    return {
        **{f"refit, {name}": test(fit, "ad_refit", 19) for name, fit in refitted.items()},
        **{name: test(fit, "ad_sieve") for name, fit in others.items()},
        # More replicates than one task holds, as each task has its own stream.
        "refit, two tasks": test(refitted["AutoReg"], "jb_refit", 119),
        "refit, optimised ARIMA": test(
            lambda: sm.tsa.ARIMA(PERSISTENT, order=(1, 0, 0)).fit(), "ad_refit", 12
        ),
        "refit, joint": test(refitted["VAR"], "mardia_refit"),
        "joint, VAR": test(refitted["VAR"], "doornik_hansen"),
    }


def diagnoses():
    x, later = ar1(0.3, 150, 15), np.arange(150) >= 90
    series = {
        "normal": x,
        "outliers": x + 8 * (np.arange(150) % 70 == 40),
        "variance_break": x * (1 + 3 * later),
        "level_shift": x + 5 * later,
        "skewness": np.exp(x),
        "heavy_tails": np.random.default_rng(1).standard_t(3, 150),
        "rounded with gaps": np.where(noise(150, 16) > 1.5, np.nan, np.round(4 * np.exp(x / 2))),
    }
    diagnose = partial(smn.diagnose, reps=39, rng=7)
    return {
        **{f"diagnose, {name}": partial(diagnose, y) for name, y in series.items()},
        "diagnose, a season": partial(diagnose, SEASONAL, alpha=0.2),
        "diagnose, a table": partial(diagnose, FRAME.assign(flat=1.0)),
        "diagnose, a fit": lambda: with_dummies().diagnose(reps=39, rng=7),
        "diagnose, a result": lambda: run(SKEWED, "jb_mc")().diagnose(39, alpha=0.5),
    }


def study(function, **options):
    made, ar = smn.simulation, smn.simulation.ARMA([0.4])
    processes = [
        made.Seasonal(4),
        made.Integrated(ar),
        made.WithGaps(ar),
        made.Rounded(ar, 0.5),
        made.Panel(ar, 5),
    ]
    methods = ["ad_sieve", "ad_asymptotic"]
    return function(methods, processes, 100, nsamples=3, reps=39, rng=7, **options)


def many():
    kinds = pd.DataFrame({name: np.asarray(x)[:100] for name, x in AS_THEY_COME.items()})
    long = FRAME.reset_index(names="t").melt("t")[::-1]
    rolling = partial(smn.rolling_normality, **SEEDED)
    return {
        "table, ad_asymptotic": run(kinds, "ad_asymptotic"),
        "table, with notes": run(kinds.assign(flat=1.0, zero=0.0), "ad_table"),
        "table, time": run(long, "ad", by="variable", time="t", value="value"),
        "table, chosen rows": lambda: run(FRAME, "ad")().adjust()[["c", "a"]],
        "rolling, ad_asymptotic": partial(rolling, kinds, 70, 10, "ad_asymptotic"),
        "rolling, a duration": partial(rolling, GAPS.dropna(), "60D", 10, "ep_asymptotic"),
        "sw of three": run([1.0, 2.0, 4.0], "sw_asymptotic"),
        "sieve, a season": lambda: smn.ARSieve(season=12).fit(SEASONAL),
        "study, as they come": partial(study, smn.simulation.simulate_pvalues),
    }


def calls():
    return {**as_they_come(), **joint(), **fits(), **diagnoses(), **many()}


# With the calls of 0.1.0, these hold each class that a pickled result can.
STORED = [
    *(f"ad_sieve, {name}" for name in ("a season with gaps", "a wave", "rounded", "a panel")),
    *(f"jb_sieve, innovations, {name}" for name in ("a season", "a rounded walk")),
    *(f"ad_asymptotic, {name}" for name in ("gaps", "rounded", "newest first")),
    *("ad_mc, rounded, {'dist': 'logistic'}", "rp_sieve", "rp_asymptotic", "sw of three"),
    *("mardia_sieve", "hz_asymptotic", "lutkepohl_mc", "joint, innovations", "joint, walks"),
    *("joint, rounded", "joint, by", "joint, battery", "refit, AutoReg", "refit, joint"),
    *("OLS with dummies", "STL", "GARCH with t errors", "sieve, a season", "table, with notes"),
    *("diagnose, variance_break", "diagnose, normal", "diagnose, a table"),
]
