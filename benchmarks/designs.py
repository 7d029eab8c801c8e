"""
The size of the default test on whole designs drawn at random, by each factor of the design.

It takes about a quarter of an hour of processor time, and resumes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from joblib import Parallel, delayed
from scipy import signal

import sm_normality as smn

from .accuracy import quietly
from .observed import REPS, Rng, forward_filled, logs, volts, with_gaps
from .report import run_sections

DESIGNS, PERIOD, GROUPS, HELD_FOR = 10_000, 12, 20, 5
PROCESSES = {
    "Independent": [],
    "AR(0.5)": [0.5],
    "AR(-0.5)": [-0.5],
    "AR(0.9)": [0.9],
    "AR(1.2, -0.6)": [1.2, -0.6],
}
GRIDS = {
    "None": np.asarray,
    "Half a deviation": lambda x: np.round(2 * x),
    "Rounded, then converted": volts,
    "Logs of rounded values": logs,
}
FACTORS: dict[str, list[Any]] = {
    "Process": list(PROCESSES),
    "Values drawn": [120, 240, 600],
    "Season": ["None", "Period 12"],
    "Gaps": ["0%", "10%", "30%"],
    "Grid": list(GRIDS),
    "Holding": ["None", "Each for 5 rows", "25% filled forward"],
    "Groups": ["None", "20 groups"],
    "Model": ["None", "OLS", "ARIMA"],
}
SEASONAL_ROOT, LEVELS_APART = 0.7, 0.6


def draw_design(rng: Rng) -> dict[str, Any]:
    """An ARIMA is right only for values that are not held, and are in no groups."""
    design = {name: levels[rng.integers(len(levels))] for name, levels in FACTORS.items()}
    if design["Model"] == "ARIMA":
        design.update(Holding="None", Groups="None")
    return design


def make(design: dict[str, Any], rng: Rng) -> tuple[Any, dict[str, Any]]:
    """Gaussian data of this design, or a fit to them; and the options that declare any groups."""
    ar, nobs = PROCESSES[design["Process"]], design["Values drawn"]
    has_season, polynomial = design["Season"] != "None", np.append(1, -np.array(ar))
    if has_season:
        polynomial = np.convolve(polynomial, [1, *[0] * (PERIOD - 1), -SEASONAL_ROOT])
    response = signal.lfilter([1], polynomial, signal.unit_impulse(2000))
    x = signal.lfilter([1], polynomial, rng.standard_normal(nobs + 2000))[-nobs:]
    x /= np.linalg.norm(response)
    groups, regressor = np.arange(nobs) * GROUPS // nobs, rng.integers(0, 2, nobs)
    if design["Groups"] != "None":
        x = (x + rng.standard_normal(GROUPS)[groups]) / np.sqrt(2)
    if design["Model"] == "OLS":
        x += LEVELS_APART * regressor
    rows = np.arange(nobs)
    if design["Holding"] == "Each for 5 rows":
        rows = rows.repeat(HELD_FOR)
    elif design["Holding"] != "None":
        rows = forward_filled(rng, rows, 0.25)
    y = with_gaps(rng, GRIDS[design["Grid"]](x)[rows], float(design["Gaps"][:-1]) / 100)
    y = pd.Series(y).rename_axis("t")
    options = {} if design["Groups"] == "None" else {"groups": groups[rows]}
    if design["Model"] == "OLS":
        return sm.OLS(y, sm.add_constant(regressor[rows]), missing="drop").fit(), options
    if design["Model"] == "ARIMA":
        seasonal = (1, 0, 0, PERIOD) if has_season else (0, 0, 0, 0)
        model = sm.tsa.ARIMA(y, None, (len(ar), 0, 0), seasonal, concentrate_scale=True)
        start = [y.mean(), *ar, *([SEASONAL_ROOT] if has_season else [])]
        return model.fit(start, cov_type="none"), options
    return y, options


def trial(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng([23, seed])
    design = draw_design(rng)
    data, options = make(design, rng)
    options.update(reps=REPS, rng=seed, selection="one_pass", errors="raise")
    ad, jb = smn.battery(data, ["ad", "jb"], **options)
    return {**design, "`ad`": ad.reject(), "`jb`": jb.reject()}


def trials(count: int = DESIGNS) -> pd.DataFrame:
    return pd.DataFrame(Parallel()(delayed(quietly)(trial, seed) for seed in range(count)))


def by_factor(found: pd.DataFrame) -> pd.DataFrame:
    parts = [("All", "", found)]
    for factor, levels in FACTORS.items():
        parts += [(factor, level, found[found[factor] == level]) for level in levels]
    rows = [(*key, len(part), part["`ad`"].mean(), part["`jb`"].mean()) for *key, part in parts]
    return pd.DataFrame(rows, columns=["Factor", "Level", "Designs", "`ad`", "`jb`"])


def size_by_factor() -> pd.DataFrame:
    return by_factor(trials())


if __name__ == "__main__":
    run_sections(__doc__, [size_by_factor])
