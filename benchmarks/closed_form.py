"""
The closed-form p-values: size, power, far tails; and, given a FRED-MD file, Holm's correction.

It takes about fifteen minutes of processor time. Each finished section is kept, so it resumes.
"""

from __future__ import annotations

import zlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sm_normality as smn
from sm_normality._nulls import engine
from sm_normality._nulls.processes import Autoregressive
from sm_normality._nulls.simulation import Simulation
from sm_normality._nulls.weighted_law import weighted_law
from sm_normality._sieve.variances import variances_of_process
from sm_normality._statistics.quadratic import FORMS
from sm_normality.simulation import ARFIMA, ARMA, IID, Seasonal, WithGaps

from .accuracy import MODELS, NONLINEAR, flagged, quietly, rates
from .report import read_fred_md, run_sections

TESTS = (smn.AndersonDarling, smn.CramerVonMises, smn.Watson, smn.EppsPulley)


def rejections(process: Any, nobs: int, count: int, seed: int) -> np.ndarray:
    data = process.sample(nobs, count, rng=[14, nobs, seed]).T
    frame = smn.battery(data, list(FORMS), null="asymptotic").summary_frame()
    pvalues = frame.pivot(index="series", columns="method", values="pvalue")
    assert pvalues.notna().all(axis=None)
    return (pvalues[[f"{name}_asymptotic" for name in FORMS]] <= 0.05).mean().to_numpy()


def sizes(designs: list[tuple[str, Any, int]], samples: int) -> pd.DataFrame:
    rows = []
    for name, process, nobs in designs:
        trial = partial(rejections, process, nobs, samples // 4)
        found = Parallel()(delayed(quietly)(trial, zlib.crc32(name.encode()) + i) for i in range(4))
        rows.append((name, nobs, f"{samples:,}", *np.mean(found, axis=0)))
    return pd.DataFrame(rows, columns=["Process", "n", "Samples", *FORMS])


def closed_form_size() -> pd.DataFrame:
    designs = [(name, p, n) for name, p in MODELS.items() for n in (100, 200, 500)]
    return flagged(sizes(designs, 10_000), 0.04, 0.06)


def closed_form_size_others() -> pd.DataFrame:
    memory = {f"ARFIMA, d = {d:g}": ARFIMA(d, [0.7], [-0.3]) for d in (-0.4, -0.25, 0, 0.25, 0.4)}
    plain = [
        *(("i.i.d.", IID(), n) for n in (10, 15, 25, 100)),
        *((name, process, n) for name, process in memory.items() for n in (100, 200, 500)),
    ]
    # These are fitted one at a time.
    others = [
        *(("AR(0.8)", MODELS["M1"], n) for n in (10, 15, 25)),
        *((f"AR({phi})", ARMA([phi]), n) for phi in (0.95, 0.99) for n in (100, 200)),
        *(("Seasonal AR(0.9), period 12", Seasonal(12), n) for n in (60, 240)),
        ("Seasonal AR(0.9), period 52", Seasonal(52), 260),
        ("Sine of period 12 plus noise", Seasonal(12, 0, amplitude=3), 240),
        ("AR(1.8, -0.9), 20% missing", WithGaps(ARMA([1.8, -0.9]), 0.2), 300),
        ("Period 12, 10% missing", WithGaps(Seasonal(12), 0.1), 240),
        ("Period 5, persistence 0.85", Seasonal(5, 0.85), 123),
        ("Period 36, persistence 0.7, with AR(0.4)", Seasonal(36, 0.7, [0.4]), 320),
        ("Sine of period 20 plus AR(0.5)", Seasonal(20, 0, [0.5], amplitude=4), 170),
        ("AR(0.9), 25% missing in blocks of 10", WithGaps(ARMA([0.9]), 0.25, 10), 250),
        ("Period 7, 20% missing in blocks of 4", WithGaps(Seasonal(7, 0.8), 0.2, 4), 210),
    ]
    return flagged(pd.concat([sizes(plain, 10_000), sizes(others, 2000)]), 0, 0.065)


def closed_form_power() -> pd.DataFrame:
    linear = {
        f"{name}, {noise}": replace(process, noise=noise)
        for name, process in MODELS.items()
        for noise in ("S1", "S2", "S3", "A1", "A2", "A3", "A4")
    }
    methods = {"`ad_asymptotic`": "ad_asymptotic", "`ad_sieve`": "ad_sieve"}
    table = rates(methods, {**linear, **NONLINEAR}, [100, 500], 1000).unstack()
    gaps = table["`ad_asymptotic`"] - table["`ad_sieve`"]
    columns = {}
    for n in gaps:
        columns[f"`ad_sieve`, n = {n}"] = table["`ad_sieve`"][n]
        columns[f"Gain, n = {n}"] = flagged(gaps[[n]].round(6), -0.03, 0.03)[n]
    return pd.DataFrame(columns).reset_index()


def closed_form_tails() -> pd.DataFrame:
    """The formula, given the true autocorrelations, at the quantiles of a million statistics."""
    levels, rows, tests = np.array([0.01, 0.001, 0.0001]), [], [cls(None) for cls in TESTS]
    for params, nobs in (([0.0], 500), ([0.5], 500), ([0.6, -0.5], 500), ([0.8], 500)):
        values = engine.simulate(
            Simulation(Autoregressive(np.array(params), nobs)),
            lambda batch: np.column_stack([test.compute(batch) for test in tests]),
            1_000_000,
            14,
        )
        variances = variances_of_process(params, nobs)
        for name, column in zip(FORMS, values.T, strict=True):
            law = weighted_law(name, variances, nobs, np.ones(1))[0]
            ratios = law.pvalue(np.quantile(column, 1 - levels)) / levels
            met = np.append(np.abs(ratios[:2] - 1) <= 0.15, 1 / 1.5 <= ratios[2] <= 1.5)
            cells = [
                f"{r:.2f}" if ok else f"**{r:.2f}**" for r, ok in zip(ratios, met, strict=True)
            ]
            rows.append((f"AR({', '.join(map(str, params))})", nobs, f"`{name}`", *cells))
    return pd.DataFrame(rows, columns=["Process", "n", "Statistic", *(f"{p:g}" for p in levels)])


def closed_form_fred_md(path: str) -> pd.DataFrame:
    data, rows = read_fred_md(path), []
    for method, reps in (("ad_sieve", 999), ("ad_sieve", 9999), ("ad_asymptotic", None)):
        table = smn.normality_test(data, method, reps=reps, rng=0)
        frame = table.adjust("holm").summary_frame()
        counts = (frame["pvalue"] <= 0.05).sum(), frame["reject"].sum()
        rows.append((f"`{method}`", f"{reps:,}" if reps else "", data.shape[1], *counts))
    return pd.DataFrame(rows, columns=["Method", "Replicates", "Series", "Rejected", "After Holm"])


if __name__ == "__main__":
    run_sections(
        __doc__,
        [closed_form_size, closed_form_size_others, closed_form_power, closed_form_tails],
        on_fred_md=closed_form_fred_md,
    )
