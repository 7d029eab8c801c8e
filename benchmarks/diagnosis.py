"""
How often the diagnosis names the true cause; and, given a FRED-MD file, the causes in it.

It takes about twenty minutes of processor time, and resumes.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

import sm_normality as smn

from .accuracy import mean_over_seeds
from .causes import CASES, Maker, gaussian
from .report import CACHE, read_fred_md, run_sections

NAMES = [*CASES, "unexplained"]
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


def causes_fred_md(path: str) -> pd.DataFrame:
    frame = smn.diagnose(read_fred_md(path), rng=0).summary_frame()
    frame["Cause"] = (
        frame["cause"].fillna("Not rejected").where(frame["pvalue"].notna(), "Not tested")
    )
    counts = frame.groupby("Cause").agg(
        series=("series", "size"),
        second=("second_cause", "count"),
        mended=("pvalue_after", lambda p: (p > 0.05).sum()),
    )
    counts = counts.sort_values("series", ascending=False).reset_index()
    return counts.set_axis(
        ["Cause", "Series", "With a second cause", "Not rejected after repair"], axis=1
    )


if __name__ == "__main__":
    run_sections(__doc__, [causes_confusion], on_fred_md=causes_fred_md)
