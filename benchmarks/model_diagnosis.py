"""
How often the diagnosis of a mixed model, a panel, a likelihood or a forecast names the true cause.

It takes about an hour of processor time, and resumes. The panels need linearmodels.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import sm_normality as smn

from .accuracy import mean_over_seeds
from .model_cases import FORECASTERS, FORECASTS, GROUPED, LIKELIHOODS, Case
from .report import CACHE, run_sections

SAMPLES = 500
# A fit's cause hardly depends on its test, so that needs few replicates.
FIT_REPS = 39
HORIZONS = 12


def trial(case: Case, seed: int) -> list[bool]:
    """
    Whether the test rejects; whether the diagnosis is right, or names any cause of a right model;
    and whether it has a step.
    """
    data, options = case.make(np.random.default_rng([36, seed]))
    found = smn.diagnose(data, reps=None if options else FIT_REPS, rng=seed, **options)
    is_named = found.cause == case.cause and case.words in found.verdict
    if case.cause is None:
        is_named = found.cause not in (None, "unexplained")
    return [found.results.pvalue <= 0.05, is_named, found.cause is not None]


def rates(kind: str, cases: list[Case]) -> pd.DataFrame:
    rows = []
    for case in cases:
        path = CACHE / "models" / f"{kind}-{''.join(filter(str.isalnum, case.description))}.npy"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(path, mean_over_seeds(partial(trial, case), SAMPLES))
        rows.append([f"`{case.cause}`" if case.cause else "None", case.description, *np.load(path)])
    return pd.DataFrame(rows, columns=["True cause", "Case", "Rejected", "Named", "Any step"])


def causes_in_groups() -> pd.DataFrame:
    return rates("groups", GROUPED)


def causes_in_likelihoods() -> pd.DataFrame:
    return rates("likelihoods", LIKELIHOODS)


def causes_in_forecasts() -> pd.DataFrame:
    return rates("forecasts", FORECASTERS)


def horizons_trial(factor: float, seed: int) -> list[bool]:
    """Of a random walk's forecasts, whose last three have their deviation times this `factor`."""
    rng = np.random.default_rng([36, seed])
    walk = pd.Series(rng.standard_normal(FORECASTS).cumsum())
    laws = {
        h: stats.norm(walk.shift(h), h**0.5 * (factor if h > HORIZONS - 3 else 1))
        for h in range(1, HORIZONS + 1)
    }
    frame = smn.calibration_test(walk, laws, rng=seed).diagnose().summary_frame()
    return [frame["cause"].notna().any(), frame["pvalue_adjusted"].min() <= 0.05]


def all_horizons() -> pd.DataFrame:
    cases = {"Ideal": 1.0, "The last three have 0.6 of their deviation": 0.6}
    rows = [
        [name, *mean_over_seeds(partial(horizons_trial, factor), SAMPLES)]
        for name, factor in cases.items()
    ]
    return pd.DataFrame(
        rows, columns=["Forecast", "Some horizon has a step", "Rejected as a whole"]
    )


if __name__ == "__main__":
    run_sections(
        __doc__, [causes_in_groups, causes_in_likelihoods, causes_in_forecasts, all_horizons]
    )
