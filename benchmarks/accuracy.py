"""
Size, power, band coverage and table accuracy, against their targets; and where the tests fail.

The full run takes about an hour of processor time. Each finished section is kept, so it resumes.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from statsmodels.stats.diagnostic import normal_ad

import sm_normality as smn
from sm_normality._bands.calibration import Calibration
from sm_normality._nulls.tables import TABULATED, TableLaw
from sm_normality._results.single import evidence_of
from sm_normality._statistics.batch import ordered_scores
from sm_normality._statistics.quadratic import FORMS
from sm_normality.simulation import (
    ARFIMA,
    ARMA,
    GARCH,
    IID,
    Bilinear,
    Integrated,
    NormalMixture,
    Panel,
    Rounded,
    Seasonal,
    SmoothTransitionAR,
    ThresholdAR,
    WithGaps,
    power_study,
)

from .report import run_sections

REPS = 199
DEPENDENT = ["ad", "cvm", "ks", "sw", "ep", "jb", "lv", "bn", "bm", "hinich", "epps", "combined"]
MODELS = {"M1": ARMA([0.8]), "M2": ARMA([0.6, -0.5]), "M3": ARMA([0.6], [0.3])}
NONLINEAR = {
    "M5": ThresholdAR(scales=(1, -2)),
    "M6": SmoothTransitionAR(),
    "M7": GARCH(),
    "M8": Bilinear(0, 0.7, 2),
}
INNOVATIONS = {"target": "innovations"}
BOTH_TARGETS = {
    "ad": "ad",
    "jb": "jb",
    "ad, innovations": ("ad", INNOVATIONS),
    "jb, innovations": ("jb", INNOVATIONS),
}
PAPERS = {"adapt": False}
KINDS = ["qq", "msp", "fowlkes", "ghosh"]


def rates(methods: Any, processes: Any, nobs: Any, nsamples: int, **options: Any) -> pd.DataFrame:
    """Rejection rates at 5%: one row a process and length, one column a method."""
    study = power_study(
        methods, processes, nobs, nsamples=nsamples, rng=0, **{"reps": REPS, **options}
    )
    table = study.pivot_table("rate", ["process", "nobs"], "method", sort=False)
    return table.rename_axis(["Process", "n"])


def by_method(table: pd.DataFrame) -> pd.DataFrame:
    """The same rates with one row a method."""
    turned = table.set_axis([f"{process}, {n}" for process, n in table.index]).T
    return turned.rename_axis("Method").reset_index()


def flagged(table: pd.DataFrame, low: float = 0.035, high: float = 0.07) -> pd.DataFrame:
    """Rates outside the target in bold."""

    def flag(value: Any) -> Any:
        return (
            f"**{value:.4f}**" if isinstance(value, float) and not low <= value <= high else value
        )

    return table.astype(object).apply(lambda column: column.map(flag))


def mean_over_seeds(trial: Callable[[int], Any], count: int) -> np.ndarray:
    return np.mean(Parallel()(delayed(quietly)(trial, seed) for seed in range(count)), axis=0)


def quietly(trial: Callable[[int], Any], seed: int) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return trial(seed)


def size_usual_tests() -> pd.DataFrame:
    def trial(process: Any, nobs: int, seed: int) -> list[bool]:
        x = process.sample(nobs, rng=seed)[0]
        ours = smn.normality_test(x, reps=REPS, rng=seed, selection="one_pass", **PAPERS)
        return [p <= 0.05 for _, p in (stats.shapiro(x), stats.jarque_bera(x), normal_ad(x), ours)]

    processes = {"i.i.d.": IID(), **MODELS, "ARFIMA, d = 0.4": ARFIMA(0.4, [0.7], [-0.3])}
    rows = [
        (name, n, *mean_over_seeds(partial(trial, process, n), 4000))
        for name, process in processes.items()
        for n in (100, 200, 500)
    ]
    names = ["SciPy `shapiro`", "SciPy `jarque_bera`", "statsmodels `normal_ad`", "`ad_sieve`"]
    return pd.DataFrame(rows, columns=["Process", "n", *names])


def size_long_memory() -> pd.DataFrame:
    processes = {d: ARFIMA(d, [0.7], [-0.3]) for d in (-0.4, -0.25, 0, 0.25, 0.4)}
    table = rates("ad", processes, [100, 200, 500], 4000, **PAPERS)["ad_sieve"].unstack(0)
    columns = {f"d = {d:g}": flagged(table[[d]], high=0.08 if d == 0.4 else 0.07)[d] for d in table}
    return pd.DataFrame(columns).reset_index()


def size_marginal() -> pd.DataFrame:
    return flagged(by_method(rates(DEPENDENT, MODELS, [100, 200], 4000, **PAPERS)))


def size_innovations() -> pd.DataFrame:
    parts = [(MODELS, [100, 200]), ({"AR(0.99)": ARMA([0.99])}, 200)]
    tables = [rates(DEPENDENT, models, n, 4000, **INNOVATIONS, **PAPERS) for models, n in parts]
    return flagged(by_method(pd.concat(tables)))


def size_other_statistics() -> pd.DataFrame:
    names = [name for name in smn.available_methods().index if name not in DEPENDENT]
    return flagged(by_method(rates(names, MODELS, 100, 2000, reps=99, **PAPERS)))


def size_asymptotic() -> pd.DataFrame:
    methods = smn.available_methods()
    names = methods.index[methods["nulls"].str.contains("asymptotic")].drop(list(FORMS))
    independent = rates(names, {"i.i.d.": IID()}, [30, 100, 500], 4000, null="asymptotic")
    dependent = rates(
        ["lv", "bn", "bm", "epps", "hinich"],
        {"M1": MODELS["M1"]},
        [100, 500],
        4000,
        null="asymptotic",
    )
    return by_method(pd.concat([independent, dependent]))


def size_table(designs: list[tuple[str, Any, int]], **options: Any) -> pd.DataFrame:
    options = {"reps": 39, **options}
    halves = [
        pd.concat(
            rates(["ad", "jb"], {name: process}, nobs, 2000, target=target, **options)
            for name, process, nobs in designs
        )
        for target in ("marginal", "innovations")
    ]
    table = pd.concat(halves, axis=1).set_axis(list(BOTH_TARGETS), axis=1)
    return flagged(table.reset_index(), high=0.065)


def size_as_they_come() -> pd.DataFrame:
    walk, monthly, mild = Integrated(IID()), Seasonal(12), ARMA([0.3])
    return size_table(
        [
            ("Random walk", walk, 200),
            *((f"AR({phi})", ARMA([phi]), n) for phi in (0.95, 0.99) for n in (100, 200)),
            *(("Seasonal AR(0.9), period 12", monthly, n) for n in (60, 240)),
            ("Seasonal AR(0.9), period 52", Seasonal(52), 260),
            ("Sine of period 12 plus noise", Seasonal(12, 0, amplitude=3), 240),
            ("AR(1.8, -0.9), 20% missing", WithGaps(ARMA([1.8, -0.9]), 0.2), 300),
            ("AR(0.3), rounded to 0.25", Rounded(mild, 0.25), 200),
            ("100 units of 8, AR(0.9)", Panel(ARMA([0.9]), 100), 800),
            ("Period 12, 10% missing", WithGaps(monthly, 0.1), 240),
            ("Random walk, rounded to 1", Rounded(walk, 1), 200),
            ("AR(0.3), rounded to 0.5, 15% missing", WithGaps(Rounded(mild, 0.5), 0.15), 200),
            ("Period 12, summed", Integrated(monthly), 240),
            ("Seasonal random walk, period 12", Seasonal(12, 1, burn=0), 240),
            ("60 units of 5 to 15, AR(0.9)", Panel(ARMA([0.9]), 60, balanced=False), 600),
        ]
    )


def size_short() -> pd.DataFrame:
    processes = {"i.i.d.": IID(), "AR(0.8)": ARMA([0.8])}
    return size_table([(name, p, n) for name, p in processes.items() for n in (10, 15, 25)])


def size_held_out() -> pd.DataFrame:
    """Designs that no threshold was chosen on."""
    table = size_table(
        [
            ("Period 5, persistence 0.85", Seasonal(5, 0.85), 123),
            ("Period 36, persistence 0.7, with AR(0.4)", Seasonal(36, 0.7, [0.4]), 320),
            ("Sine of period 20 plus AR(0.5)", Seasonal(20, 0, [0.5], amplitude=4), 170),
            ("AR(0.9), 25% missing in blocks of 10", WithGaps(ARMA([0.9]), 0.25, 10), 250),
            ("Period 7, 20% missing in blocks of 4", WithGaps(Seasonal(7, 0.8), 0.2, 4), 210),
            ("ARMA(0.6, 0.3), rounded to 0.7, offset 0.2", Rounded(MODELS["M3"], 0.7, 0.2), 400),
            ("Random walk, rounded to 3", Rounded(Integrated(IID()), 3), 300),
            ("12 units of 25, AR(0.7), 10% missing", WithGaps(Panel(ARMA([0.7]), 12), 0.1), 300),
        ]
    )
    weekly = size_table([("Period 52, `max_order=60`", Seasonal(52), 260)], max_order=60)
    return pd.concat([table, weekly])


def size_adapted_statistics() -> pd.DataFrame:
    """The range over every statistic."""
    designs = {
        "Random walk": Integrated(IID()),
        "Period 12, 10% missing": WithGaps(Seasonal(12), 0.1),
        "AR(0.3), rounded to 0.5": Rounded(ARMA([0.3]), 0.5),
    }

    rows = []
    for name, process in designs.items():
        found = rates(
            list(smn.available_methods().index.drop("rp")), {name: process}, 150, 2000, reps=19
        ).iloc[0]
        outside = found[~found.between(0.035, 0.065)]
        listed = ", ".join(f"`{k.removesuffix('_sieve')}` {v:.3f}" for k, v in outside.items())
        rows.append((name, found.median(), listed or "None"))
    return pd.DataFrame(rows, columns=["Process", "Median", "Outside 0.035 to 0.065"])


def power_adapted() -> pd.DataFrame:
    """What adapting costs, on the same samples; and what rounding does."""
    linear = {
        f"{name}, {noise}": replace(process, noise=noise)
        for name, process in MODELS.items()
        for noise in ("S1", "A1")
    }
    both = [
        rates(["ad", "jb"], {**linear, **NONLINEAR}, 100, 2000, reps=39, adapt=adapt)
        for adapt in (True, False)
    ]
    names = ["ad", "jb", "ad, `adapt=False`", "jb, `adapt=False`"]
    tables = [pd.concat(both, axis=1).set_axis(names, axis=1)]
    for process in (IID("S1"), Rounded(IID("S1"), 0.5)):
        # One label gives both the same shocks.
        table = rates(["ad", "jb"], {"S1": process}, 200, 2000, reps=39).set_axis(
            ["ad", "jb"], axis=1
        )
        label = "i.i.d., S1" + ", rounded to 0.5" * isinstance(process, Rounded)
        tables.append(table.rename(index={"S1": label}))
    return pd.concat(tables).reset_index()


def size_early_stop() -> pd.DataFrame:
    levels = [0.01, 0.05, 0.1, 0.5]
    study = power_study(
        "ad", MODELS["M3"], 200, nsamples=10_000, alpha=levels, early_stop=True, rng=0, **PAPERS
    )
    return pd.DataFrame([["Rejection rate", *study["rate"]]], columns=["Level", *levels])


def power_persistent() -> pd.DataFrame:
    processes = {
        f"{name}, {noise}": process
        for noise in ("S1", "A1")
        for name, process in (
            ("ARFIMA, d = 0.4", ARFIMA(0.4, [0.7], [-0.3], noise=noise)),
            ("AR(0.8)", ARMA([0.8], noise=noise)),
        )
    }
    methods = {**BOTH_TARGETS, "combined, innovations": ("combined", INNOVATIONS)}
    return rates(methods, processes, 200, 2000, **PAPERS).reset_index()


def power_independent() -> pd.DataFrame:
    alternatives = {
        "t(5)": stats.t(5),
        "Laplace": stats.laplace(),
        "Uniform": stats.uniform(),
        "Skew-normal(4)": stats.skewnorm(4),
        "Gumbel": stats.gumbel_r(),
        "Bimodal": NormalMixture([0.5, 0.5], [-1.5, 1.5], [1, 1]),
    }
    names = list(smn.available_methods().index)
    table = rates(names, alternatives, 50, 2000, null="mc", reps=1999).droplevel("n").T
    table["Mean"] = table.mean(axis=1)
    return table.sort_values("Mean", ascending=False).rename_axis("Method").reset_index()


def band_coverage() -> pd.DataFrame:
    def trial(process: Any, null: str, seed: int) -> list[bool]:
        options = {"selection": "one_pass", **PAPERS} if null == "sieve" else {}
        results = smn.JarqueBera(process.sample(200, rng=seed)[0]).fit(
            null, reps=399, rng=seed, **options
        )
        bands = (results.bands(kind) for kind in KINDS)
        return [not band["observed"].between(band["lower"], band["upper"]).all() for band in bands]

    cases = [
        ("i.i.d.", IID(), "mc"),
        ("AR(0.8)", MODELS["M1"], "sieve"),
        ("AR(0.8)", MODELS["M1"], "mc"),
    ]
    rows = [
        (name, f"`{null}`", *mean_over_seeds(partial(trial, p, null), 2000))
        for name, p, null in cases
    ]
    return flagged(pd.DataFrame(rows, columns=["Data", "Band", *KINDS]))


def band_envelope() -> pd.DataFrame:
    def trial(process: Any, nobs: int, options: dict[str, Any], seed: int) -> list[float]:
        x = process.sample(nobs, 3 if "method" in options else 1, rng=seed).T
        results = smn.normality_test(
            x, **{"method": "jb", **options}, reps=19, rng=seed, selection="one_pass"
        )
        band, subject = results.bands(), evidence_of(results).band_subject(seed)
        calibration = Calibration(subject, "qq")
        fresh = calibration.axes()[1](calibration.simulate(ordered_scores, 40, fresh=True))
        curves = np.vstack([band["observed"], fresh])
        left = ((curves < band["lower"].to_numpy()) | (curves > band["upper"].to_numpy())).any(
            axis=1
        )
        return [left[0], left[1:].mean()]

    designs: dict[str, tuple[Any, int, dict[str, Any]]] = {
        "AR(0.8)": (MODELS["M1"], 200, {}),
        "AR(0.8), n = 600": (MODELS["M1"], 600, {}),
        "AR(0.8), innovations": (MODELS["M1"], 150, {"target": "innovations"}),
        "Random walk": (Integrated(IID()), 150, {}),
        "Period 12, 10% missing": (WithGaps(Seasonal(12), 0.1), 150, {}),
        "AR(0.3), rounded to 0.5": (Rounded(ARMA([0.3]), 0.5), 150, {}),
        "Three AR(0.5), jointly": (ARMA([0.5]), 150, {"method": "mardia"}),
    }
    rows = [
        (name, *mean_over_seeds(partial(trial, *design), 2000)) for name, design in designs.items()
    ]
    return pd.DataFrame(rows, columns=["Data", "Its own sample", "Fresh samples"])


def table_accuracy() -> pd.DataFrame:
    levels, tail = np.arange(1, 1000) / 1000, slice(0, 30)
    rows = []
    for nobs in (15, 37, 250, 1234, 5500):
        x = np.random.default_rng(nobs).standard_normal(nobs)
        fresh = smn.battery(x, TABULATED, null="mc", reps=1_000_000, rng=nobs)
        cells = []
        for name in TABULATED:
            found = TableLaw(name, nobs).pvalue(
                np.quantile(fresh[name].null_distribution, 1 - levels)
            )
            gap, share = np.abs(found - levels).max(), np.abs(found / levels - 1)[tail].max()
            text = f"{gap:.4f}, {share:.1%}"
            cells.append(text if gap <= 0.003 and share <= 0.1 else f"**{text}**")
        rows.append((nobs, *cells))
    return pd.DataFrame(rows, columns=["n", *TABULATED])


COARSE = ("power_persistent", "power_independent")
SECTIONS = [
    size_long_memory,
    size_marginal,
    size_innovations,
    size_as_they_come,
    size_held_out,
    size_short,
    size_adapted_statistics,
    power_adapted,
    power_persistent,
    band_coverage,
    band_envelope,
    size_usual_tests,
    size_asymptotic,
    size_early_stop,
    power_independent,
    size_other_statistics,
    table_accuracy,
]


if __name__ == "__main__":
    run_sections(__doc__, SECTIONS, coarse=COARSE)
