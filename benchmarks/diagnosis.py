"""
How often the diagnosis names the true cause; and, given a FRED-MD file, the causes in it.

It takes about half an hour of processor time, and resumes.
"""

from __future__ import annotations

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
from .regression_cases import CLEAR, WEAK, clean, far_cluster
from .report import CACHE, read_fred_md, run_sections

NAMES = [*CASES, "unexplained"]
OF_THE_FIT = "heteroskedasticity", "transform", "nonlinearity"
# For the clear cases, and for the weak ones.
SAMPLES = 1000, 300
# Rows, regressors and their slope.
CLUSTERS = (50, 1, 1.0), (100, 3, 1.0), (300, 8, 1.0), (300, 3, 0.5), (100, 3, 0.5)


def trial(cause: str | None, make: Maker, seed: int) -> list[bool]:
    """Which cause was named, and whether the test rejects after the right repair."""
    # The sieve takes a trend for persistence, and does not reject.
    options = {"method": "ad_mc"} if cause == "trend" else {"selection": "one_pass"}
    found = smn.diagnose(make(np.random.default_rng([13, seed])), reps=19, rng=seed, **options)
    named = found.cause if found.results.reject() else None
    return [*(named == name for name in NAMES), found.causes["pvalue"].get(cause, 1) <= 0.05]


def row(cause: str | None, case: str, make: Maker, samples: int) -> list[object]:
    path = CACHE / "diagnosis" / f"v4-{cause}-{''.join(filter(str.isalnum, case))}.npy"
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


def regression_trial(position: int, cause: str | None, make: Maker, seed: int) -> list[float]:
    """Whether it is rejected; is rejected with this cause; and is rejected after the repair."""
    fit = make(np.random.default_rng([23, position, seed]))
    found = smn.diagnose(fit, reps=19, rng=seed, selection="one_pass")
    after, is_rejected = found.causes["pvalue"].get(cause, np.nan), found.results.reject()
    is_named = found.cause == cause if cause else found.cause not in (None, "unexplained")
    return [
        is_rejected,
        is_rejected and is_named,
        is_named,
        np.nan if np.isnan(after) else after <= 0.05,
    ]


def rows_trial(make: Callable[[np.random.Generator], tuple[Any, Any]], seed: int) -> list[float]:
    """Whether every planted row is named, and how many others are."""
    fit, planted = make(np.random.default_rng([25, seed]))
    found = smn.diagnose(fit, reps=19, rng=seed, selection="one_pass")
    named = set(found.extremes.index) if found.cause == "outliers" else set()
    return [set(planted) <= named, bool(named - set(planted))]


def means(name: str, trial: Callable[[int], list[float]], samples: int) -> np.ndarray:
    """Over the samples that have a value; kept, so that a run resumes."""
    path = CACHE / "diagnosis" / f"v4-{''.join(filter(str.isalnum, name))}.npy"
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
        rejected, both, named, after = means(case, trial, samples)
        name = f"`{cause}`" if cause else "None"
        rows.append([name, case, f"{samples:,}", rejected, both / rejected, named, after])
    columns = [
        "True cause",
        "Case",
        "Samples",
        "Rejected",
        "Named if rejected",
        "Named",
        "After repair",
    ]
    return pd.DataFrame(rows, columns=columns)


def planted_rows() -> pd.DataFrame:
    rows = []
    for design in CLUSTERS:
        make = partial(far_cluster, nobs=design[0], width=design[1], slope=design[2])
        found, others = means(f"cluster {design}", partial(rows_trial, make), SAMPLES[0])
        rows.append([*map(str, design), found, others])
    for nobs in (12, 16, 20, 40, 100, 300):
        trial = partial(rows_trial, lambda rng, nobs=nobs: (clean(rng, nobs), []))
        rows.append(
            [str(nobs), "3", "No cluster", np.nan, means(f"clean {nobs}", trial, SAMPLES[0])[1]]
        )
    return pd.DataFrame(rows, columns=["Rows", "Regressors", "Slope", "All named", "Another named"])


def causes_fred_md(path: str) -> pd.DataFrame:
    frame = smn.diagnose(read_fred_md(path), rng=0).summary_frame()
    frame["Cause"] = frame["cause"].fillna("None").where(frame["pvalue"].notna(), "Not tested")
    counts = frame.groupby("Cause").agg(
        series=("series", "size"),
        second=("second_cause", "count"),
    )
    counts = counts.sort_values("series", ascending=False).reset_index()
    columns = ["Cause", "Series", "With a second cause"]
    return counts.set_axis(columns, axis=1)


if __name__ == "__main__":
    run_sections(
        __doc__, [causes_regressions, planted_rows, causes_confusion], on_fred_md=causes_fred_md
    )
