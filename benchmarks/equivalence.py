"""
How often the bound of the equivalence test misses the true distance, and how tight it is.

It takes about 20 minutes of processor time.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import sm_normality as smn

from .accuracy import mean_over_seeds
from .report import run_sections

SAMPLES, SIZES, BURN_IN = 1000, (200, 2000, 10_000), 300
LAWS = {
    "Normal": stats.norm(),
    "t(12)": stats.t(12),
    "t(5)": stats.t(5),
    "Gamma(16)": stats.gamma(16),
    "Uniform": stats.uniform(),
    "Exponential": stats.expon(),
}
PROCESSES = "Independent", "AR(0.8)", "Transformed AR(0.8)", "GARCH"
_SCORES = np.linspace(-7, 7, 4001)
# Those of each law at these scores, with a mean of 0 and a variance of 1.
_QUANTILES = {
    name: (law.ppf(special.ndtr(_SCORES)) - law.mean()) / law.std() for name, law in LAWS.items()
}


def draw(law: str, process: str, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Rows of variance 1. The law is that of the values if transformed, and else of the shocks."""
    z = rng.standard_normal((shape[0], shape[1] + BURN_IN))
    if process == "Transformed AR(0.8)":
        z = signal.lfilter([0.6], [1, -0.8], z)
    paths = np.interp(z, _SCORES, _QUANTILES[law])
    if process == "AR(0.8)":
        paths = signal.lfilter([0.6], [1, -0.8], paths)
    elif process == "GARCH":
        for path in paths:
            variance, deviations = 1.0, []
            for shock in path.tolist():
                deviations.append(variance**0.5)
                variance = 0.05 + (0.1 * shock**2 + 0.85) * variance
            path *= deviations
    return paths[:, BURN_IN:]


def distance_of(law: stats.distributions.rv_frozen) -> float:
    """From the normal with its mean and variance."""
    z = np.append(_SCORES, (np.clip(law.support(), -1e9, 1e9) - law.mean()) / law.std())
    return float(np.abs(law.cdf(law.mean() + law.std() * z) - special.ndtr(z)).max())


def true_distance(law: str, process: str) -> float:
    """From the law itself where that is the marginal one, and else from ten million values."""
    if process in ("Independent", "Transformed AR(0.8)") or (law, process) == ("Normal", "AR(0.8)"):
        return distance_of(LAWS[law])
    values = draw(law, process, np.random.default_rng(37), (100, 100_000))
    return float(stats.kstest(values.ravel(), "norm").statistic)


def trial(law: str, process: str, nobs: int, truth: float, seed: int) -> list[float]:
    (values,) = draw(law, process, np.random.default_rng([37, seed]), (1, nobs))
    upper = smn.equivalence_test(values).upper
    return [upper < truth, upper]


def bound_misses() -> pd.DataFrame:
    rows = []
    for law in LAWS:
        for process in PROCESSES:
            truth = true_distance(law, process)
            found = [
                mean_over_seeds(partial(trial, law, process, n, truth), SAMPLES) for n in SIZES
            ]
            rows.append([law, process, truth, *np.ravel(found, order="F")])
    figures = [f"{what}, {nobs:,}" for what in ("Misses", "Bound") for nobs in SIZES]
    return pd.DataFrame(rows, columns=["Law", "Process", "Distance", *figures])


def _shown(degrees: float, nobs: int, margin: float, seed: int) -> list[bool]:
    """Whether the margin is shown; and whether it is with as many rows as 100 of them ask for."""
    rng = np.random.default_rng([37, seed])
    law = (
        partial(stats.t.rvs, degrees, random_state=rng) if degrees < np.inf else rng.standard_normal
    )
    needed = smn.equivalence_test(law(size=100), margin).rows_needed
    samples = (law(size=count or 100) for count in (nobs, needed))
    return [smn.equivalence_test(each, margin).reject() for each in samples]


def margins_shown() -> pd.DataFrame:
    cases = [
        ("Normal", np.inf, 500, 0.05),
        ("Normal", np.inf, 1000, 0.05),
        ("t(15)", 15, 8000, 0.03),
        ("t(12)", 12, 2000, 0.05),
        ("t(5)", 5, 10_000, 0.05),
    ]
    rows = [
        [
            name,
            f"{nobs:,}",
            f"{margin:g}",
            *mean_over_seeds(partial(_shown, degrees, nobs, margin), SAMPLES),
        ]
        for name, degrees, nobs, margin in cases
    ]
    return pd.DataFrame(rows, columns=["Law", "n", "Margin", "Shown", "Shown with `rows_needed`"])


def trial_in_groups(count: int, size: int, law: str, truth: float, seed: int) -> list[float]:
    rng, groups = np.random.default_rng([37, seed]), np.arange(count * size) // size
    z = (rng.standard_normal(count)[groups] + rng.standard_normal(len(groups))) / np.sqrt(2)
    order = rng.permutation(len(groups))
    values = np.interp(z, _SCORES, _QUANTILES[law])[order]
    upper, without = (
        smn.equivalence_test(values, groups=own).upper for own in (groups[order], None)
    )
    return [upper < truth, without < truth, upper]


def bound_in_groups() -> pd.DataFrame:
    rows = []
    for law in "Normal", "t(5)", "Gamma(16)", "Exponential":
        for count, size in (10, 200), (50, 40):
            one = partial(trial_in_groups, count, size, law, distance_of(LAWS[law]))
            rows.append([law, f"{count} of {size}", *mean_over_seeds(one, SAMPLES)])
    return pd.DataFrame(rows, columns=["Law", "Groups", "Misses", "Without `groups=`", "Bound"])


if __name__ == "__main__":
    run_sections(__doc__, [margins_shown, bound_in_groups, bound_misses])
