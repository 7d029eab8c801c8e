"""
How often the diagnosis names the true cause; and, given a FRED-MD file, the causes in it.

It takes about an hour and a half of processor time, and resumes.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sm_normality as smn

from . import regression_cases
from .accuracy import mean_over_seeds, quietly
from .causes import CASES, Maker, gaussian
from .regression_cases import CLEAR, WEAK
from .report import CACHE, read_fred_md, run_sections

NAMES = [*CASES, "unexplained"]
OF_THE_FIT = "heteroskedasticity", "transform", "nonlinearity"
# For the clear cases, and for the weak ones.
SAMPLES = 1000, 300


def trial(cause: str | None, make: Maker, seed: int) -> list[bool]:
    """Which cause was named, and whether the test rejects after the right repair."""
    # The sieve takes a trend for persistence, and does not reject.
    options = {"method": "ad_mc"} if cause == "trend" else {"selection": "one_pass"}
    found = smn.diagnose(make(np.random.default_rng([13, seed])), reps=19, rng=seed, **options)
    return [*(found.cause == name for name in NAMES), found.causes["pvalue"].get(cause, 1) <= 0.05]


def row(cause: str | None, case: str, make: Maker, samples: int) -> list[object]:
    path = CACHE / "diagnosis" / f"v1-{cause}-{''.join(filter(str.isalnum, case))}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, mean_over_seeds(partial(trial, cause, make), samples))
    *named, after = np.load(path)
    shares = [f"{share / sum(named):.2f}" if share else "" for share in named]
    if cause:
        shares[NAMES.index(cause)] = f"**{shares[NAMES.index(cause)]}**"
    has_repair = cause is not None and not cause.endswith("tails")
    return [
        f"`{cause}`" if cause else "None",
        case,
        sum(named),
        *shares,
        after if has_repair else np.nan,
    ]


def causes_confusion() -> pd.DataFrame:
    rows = [row(cause, *cases[i], SAMPLES[i]) for i in (0, 1) for cause, cases in CASES.items()]
    rows.append(row(None, "Gaussian", gaussian, SAMPLES[0]))
    short = [
        "Outl.",
        "Break",
        "Clust.",
        "Shift",
        "Trend",
        "Season",
        "Skew",
        "Heavy",
        "Light",
        "None fits",
    ]
    return pd.DataFrame(rows, columns=["True cause", "Case", "Rejected", *short, "After repair"])


def passes(found: smn.Diagnosis, **options: Any) -> float:
    """1 if its refit is not rejected, 0 if it is, and NaN if it has none."""
    if found.next_step is None or "`" not in found.next_step:
        return np.nan
    return float(smn.normality_test(found.refit(), **options).pvalue > 0.05)


def regression_trial(position: int, cause: str | None, make: Maker, seed: int) -> list[float]:
    """Whether it is rejected; has this cause; is rejected after the repair; and as refitted."""
    fit, options = make(np.random.default_rng([23, position, seed])), {"selection": "one_pass"}
    found = smn.diagnose(fit, reps=19, rng=seed, **options)
    after = found.causes["pvalue"].get(cause, np.nan)
    is_named = found.cause == cause if cause else found.cause in OF_THE_FIT
    refit = 1 - passes(found, reps=19, rng=seed, **options)
    return [found.cause is not None, is_named, np.nan if np.isnan(after) else after <= 0.05, refit]


def series_trial(position: int, cause: str, make: Maker, seed: int) -> list[float]:
    y = make(np.random.default_rng([24, position, seed]))
    options = {"method": "ad_mc"} if cause == "trend" else {"selection": "one_pass"}
    found = smn.diagnose(y, reps=19, rng=seed, **options)
    return [1 - passes(found, reps=19, rng=seed, selection="one_pass")]


def means(name: str, trial: Callable[[int], list[float]], samples: int) -> np.ndarray:
    """Over the samples that have a value; kept, so that a run resumes."""
    path = CACHE / "diagnosis" / f"v2-{''.join(filter(str.isalnum, name))}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(
            path, np.array(Parallel()(delayed(quietly)(trial, s) for s in range(samples)), float)
        )
    return pd.DataFrame(np.load(path)).mean().to_numpy()


def causes_regressions() -> pd.DataFrame:
    cases = [
        (cause, *case, SAMPLES[0] if cause in OF_THE_FIT and table is CLEAR else SAMPLES[1])
        for table in (CLEAR, WEAK)
        for cause, listed in table.items()
        for case in listed
    ]
    cases.append((None, "Gaussian", regression_cases.gaussian, SAMPLES[0]))
    rows = []
    for position, (cause, case, make, samples) in enumerate(cases):
        trial = partial(regression_trial, position, cause, make)
        rejected, named, after, refit = means(case, trial, samples)
        name = f"`{cause}`" if cause else "None"
        rows.append([name, case, f"{samples:,}", rejected, named / rejected, after, refit])
    columns = ["True cause", "Case", "Samples", "Rejected", "Named", "After repair", "`refit()`"]
    return pd.DataFrame(rows, columns=columns)


def refits_of_series() -> pd.DataFrame:
    rates = {
        f"`{cause}`": means(cause, partial(series_trial, position, cause, cases[0][1]), SAMPLES[1])
        for position, (cause, cases) in enumerate(CASES.items())
    }
    return pd.DataFrame(rates)


def causes_fred_md(path: str) -> pd.DataFrame:
    table = smn.diagnose(read_fred_md(path), rng=0)
    frame = table.summary_frame()
    frame["Cause"] = (
        frame["cause"].fillna("Not rejected").where(frame["pvalue"].notna(), "Not tested")
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        refits = {found.results.series: passes(found, rng=0) for found in table}
    frame["refit"] = frame["series"].map(refits)
    counts = frame.groupby("Cause").agg(
        series=("series", "size"),
        second=("second_cause", "count"),
        refit=("refit", lambda passed: int(passed.sum())),
    )
    counts = counts.sort_values("series", ascending=False).reset_index()
    columns = ["Cause", "Series", "With a second cause", "`refit()` is not rejected"]
    return counts.set_axis(columns, axis=1)


if __name__ == "__main__":
    run_sections(
        __doc__, [causes_regressions, refits_of_series, causes_confusion], on_fred_md=causes_fred_md
    )
