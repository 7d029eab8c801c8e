"""Seeded calls of what 0.1.0 had, and the figures kept of a call. Never change a call."""

import dataclasses
import warnings
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

import sm_normality as smn
from tests.samples import ar1, noise, real_data

SEEDED = {"reps": 99, "rng": 7}
SKEWED = np.random.default_rng(0).gamma(9, size=60)
PERSISTENT = pd.Series(ar1(0.6, 120, 1), pd.date_range("2020", periods=120), name="rate")
FRAME = pd.DataFrame({"a": ar1(0.5, 90, 2), "b": np.exp(noise(90, 3) / 3), "c": noise(90, 4)})
KINDS = ["qq", "pp", "sp", "msp", "fowlkes", "ghosh"]


class Geary(smn.NormalityTest):
    tail = "lower"

    def compute(self, sample):
        return np.abs(sample.z).mean(axis=1)


class OwnJarqueBera(smn.JarqueBera):
    pass


class OwnDistance(smn.AndersonDarling):
    def compute(self, sample):
        return super().compute(sample) ** 2


class OwnCombined(smn.Combined):
    pass


def run(data, method, **options):
    return partial(smn.normality_test, data, method, **{**SEEDED, **options})


def every_method():
    nulls = smn.available_methods()["nulls"]
    calls = {}
    for name in nulls.index:
        for null in nulls[name].split(", "):
            calls[f"{name}_{null}"] = run(
                PERSISTENT if null == "sieve" else SKEWED, name, null=null
            )
        calls[f"{name}_sieve, innovations"] = run(PERSISTENT, name, target="innovations")
    return calls


def with_options():
    sieves = [{"ic": ic} for ic in ("bic", "hqic", "mallows")] + [
        {"order": 3},
        {"max_order": 2},
        {"estimator": "burg"},
        {"estimator": "yule_walker"},
        {"selection": "one_pass"},
        {"early_stop": True},
        {"ddof": 1},
    ]
    return {
        **{f"ad_sieve, {options}": run(PERSISTENT, "ad", **options) for options in sieves},
        **{f"ad_sieve, {name}": run(x, "ad") for name, x in real_data().items()},
        "ad_sieve, long": run(ar1(0.7, 3000), "ad", n_jobs=2),
        "ad_sieve, default reps": run(PERSISTENT, "ad", reps=None),
        "ad_mc, default reps": run(SKEWED, "ad_mc", reps=None),
        "sw_mc, early stop": run(SKEWED, "sw_mc", early_stop=3),
        "ad_mc, weibull": run(SKEWED, "ad_mc", dist=stats.weibull_min),
        "qq_mc, frozen": run(SKEWED, "qq_mc", dist=stats.gamma(9)),
        "amiri_d_mc, expon": run(SKEWED, "amiri_d_mc", dist="expon"),
        "amiri_dw_mc, gamma": run(SKEWED, "amiri_dw_mc", dist="gamma"),
        "amiri_g_semiparametric, expon": run(SKEWED, "amiri_g_semiparametric", dist="expon"),
        "a function": run(PERSISTENT, np.median, tail="both"),
        "a subclass": run(PERSISTENT, Geary),
        "a subclass of jb": run(SKEWED, OwnJarqueBera, null="mc"),
        "a subclass of ad": run(SKEWED, OwnDistance, null="mc", dist="gamma"),
        "a subclass of combined": run(SKEWED, OwnCombined, tests=["sw", "amiri_dw", Geary]),
        "a class": lambda: smn.Hermite(SKEWED, degree=4).fit(smn.ARSieve("bic"), **SEEDED),
    }


def models():
    walk, pair = PERSISTENT.cumsum(), FRAME[["a", "c"]]
    fits = {
        "OLS": lambda: sm.OLS(FRAME.a, sm.add_constant(FRAME.c)).fit(),
        "WLS": lambda: sm.WLS(FRAME.a, sm.add_constant(FRAME.c), FRAME.b).fit(),
        "GLM": lambda: sm.GLM(FRAME.a, sm.add_constant(FRAME.c)).fit(),
        "ARIMA": lambda: sm.tsa.ARIMA(walk, order=(1, 1, 0)).smooth([0.6, 1.0]),
        "AutoReg": lambda: sm.tsa.AutoReg(PERSISTENT, 2).fit(),
        "VAR": lambda: sm.tsa.VAR(pair).fit(1),
    }
    return {
        name: lambda fit=fit: fit().test_normality("ad", **SEEDED) for name, fit in fits.items()
    }


def bands():
    results = {
        "sieve": run(PERSISTENT, "jb"),
        "innovations": run(PERSISTENT, "jb", target="innovations"),
        "mc": run(SKEWED, "jb_mc"),
        "own sieve": run(PERSISTENT, "qq"),
        "own table": run(SKEWED, "msp_table"),
        "own semiparametric": run(SKEWED, "fowlkes_semiparametric"),
        "asymptotic": run(SKEWED, "jb_asymptotic"),
        "dependent asymptotic": run(PERSISTENT, "lv_asymptotic"),
    }
    calls = {
        f"{kind} band, {name}": lambda test=test, kind=kind: test().bands(kind, [0.05, 0.2])
        for name, test in results.items()
        for kind in KINDS
    }
    for name, test in results.items():
        calls[f"pointwise band, {name}"] = lambda test=test: test().bands(simultaneous=False)
        calls[f"band levels, {name}"] = lambda test=test: test().band_levels()
    calls["qq band, weibull"] = lambda: run(SKEWED, "ad_mc", dist="weibull_min")().bands()
    return calls


def study(function, **options):
    methods = {"ad": "ad", "mc": "jb_mc", "shocks": ("jb", {"target": "innovations"})}
    processes = [smn.simulation.ARMA([0.4]), "S1"]
    return function(methods, processes, 100, nsamples=10, reps=39, rng=7, **options)


def many():
    long = FRAME.melt()
    return {
        "table": run(FRAME.assign(flat=1.0), "ad"),
        "table, mc": run(FRAME, "sw_mc"),
        "table, table": run(FRAME, "msp_jb_table"),
        "table, by": run(long, "jb", by="variable"),
        "table, adjusted": lambda: run(FRAME, "ad")().adjust("holm"),
        "battery": partial(smn.battery, PERSISTENT, **SEEDED),
        "battery of a table": partial(smn.battery, FRAME, ["ad", "jb_mc", "ks_table"], **SEEDED),
        **{
            f"rolling, {method}": partial(smn.rolling_normality, FRAME, 70, 10, method, **SEEDED)
            for method in ("msp_table", "jb_asymptotic", "sw_mc", "ad_sieve")
        },
        "study": partial(study, smn.simulation.power_study, alpha=[0.05, 0.5]),
        "study, p-values": partial(study, smn.simulation.simulate_pvalues),
        "sieve": lambda: smn.ARSieve().fit(PERSISTENT),
        "local_whittle": partial(smn.local_whittle, PERSISTENT),
        "selector": lambda: smn.sklearn.NormalitySelector(reps=99, random_state=7).fit(FRAME),
    }


def calls():
    return {**every_method(), **with_options(), **models(), **bands(), **many()}


def digest(values):
    """A column in a few numbers, if it is long."""
    values = np.asarray(values, dtype=float)
    if len(values) <= 12:
        return values.tolist()
    return [len(values), values[0], values[-1], values @ np.linspace(1, 2, len(values))]


def figures(found):
    """What a user could publish from `found`, as a flat dict of built-in types."""
    if isinstance(found, smn.NormalityResults):
        names = "method nobs reps null_hypothesis departure statistic pvalue skew kurtosis"
        return {
            **{name: getattr(found, name) for name in names.split()},
            "critical_values": list(found.critical_values.values()),
            "components": list(found.components.values()),
            "null_distribution": digest(found.null_distribution) if found.reps else [],
            "sieve": digest(found.sieve.params.ravel()) if found.sieve else [],
            "sieve_variance": digest(np.ravel(found.sieve.sigma2)) if found.sieve else [],
            "breakdown": [] if found.breakdown is None else digest(np.ravel(found.breakdown)),
        }
    if isinstance(found, smn.Diagnosis):
        frames = figures_of_frames(found, "causes", "moments", "coverage", "extremes")
        names = ("cause", "second_cause", "reps", "seed")
        return {**{name: getattr(found, name) for name in names}, **frames}
    if isinstance(found, smn.CalibrationResults):
        names = "method nobs reps horizon null_hypothesis statistic pvalue"
        return {
            **{name: getattr(found, name) for name in names.split()},
            "moments": list(found.moments.values()),
            "autocorrelation": list((found.autocorrelation or {}).values()),
            "scores": digest(found.scores),
            **figures_of_frames(found, "breakdown", "coverage"),
        }
    if isinstance(found, smn.NormalityTable | smn.DiagnosisTable | smn.CalibrationTable):
        return figures(found.summary_frame().select_dtypes("float"))
    if isinstance(found, pd.Series):
        return {"values": digest(found.dropna())}
    if isinstance(found, pd.DataFrame):
        columns = {str(name): digest(x) for name, x in found.select_dtypes("number").items()}
        return {**columns, "null": found.attrs.get("null")}
    if isinstance(found, smn.SieveFit):
        paths = digest(found.sample(2, rng=7).ravel())
        return {"params": digest(found.params), "sigma": found.sigma, "paths": paths}
    if isinstance(found, smn.LocalWhittleResults):
        return {"estimate": list(dataclasses.astuple(found)[:4])}
    return figures(found.results_)


def figures_of_frames(found, *names):
    return {
        f"{name}, {column}": values
        for name in names
        for column, values in figures(getattr(found, name)).items()
    }


def figures_on_demand(diagnosis):
    """What a diagnosis works out only when it is asked: its intervals, and its repaired fit."""
    found = {} if diagnosis.inference is None else figures_of_frames(diagnosis, "inference")
    try:
        repaired = diagnosis.refit()
    except ValueError:
        return {**found, "refit": None}
    return {**found, "refit": digest(getattr(repaired, "params", repaired).astype(float))}


def quietly(call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return call()
