"""Size and power of the joint tests, and of the random-projection test."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal, stats
from statsmodels.tsa.api import VAR, VECM

import sm_normality as smn

from .report import run_sections

NAMES = [
    "mardia",
    "mardia_skew",
    "mardia_kurtosis",
    "doornik_hansen",
    "lutkepohl",
    "hz",
    "energy",
    "el_bouch",
]
ASYMPTOTIC = [name for name in NAMES if name != "energy"]
Maker = Callable[[np.random.Generator], Any]


def var(rng: np.random.Generator, matrix: np.ndarray, nobs: int, start: int = 200) -> np.ndarray:
    """A Gaussian VAR(1) whose shocks have correlation 0.5."""
    count = len(matrix)
    path = (
        rng.standard_normal((start + nobs, count)) @ np.linalg.cholesky((np.eye(count) + 1) / 2).T
    )
    for t in range(1, len(path) if matrix.any() else 0):
        path[t] += matrix @ path[t - 1]
    return path[start:]


def persistent(count: int) -> np.ndarray:
    """Each series follows itself and the next one; the largest root is 0.8."""
    return 0.7 * np.eye(count) + 0.1 * np.roll(np.eye(count), 1, axis=1)


def var_fit(rng: np.random.Generator, count: int) -> Any:
    return VAR(var(rng, persistent(count), 60)).fit(2)


def vecm_fit(rng: np.random.Generator, count: int) -> Any:
    """One common random walk, and stationary series around it."""
    levels = rng.standard_normal((60, 1)).cumsum(axis=0) + var(rng, 0.5 * np.eye(count), 60)
    return VECM(levels, k_ar_diff=1, coint_rank=count - 1, deterministic="ci").fit()


def _rejections(make: Maker, runs: list[dict[str, Any]], seeds: range) -> np.ndarray:
    found = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smn.NormalityWarning)
        for seed in seeds:
            data = make(np.random.default_rng([2026, seed]))
            tables = [smn.battery(data, **{"reps": 19, **run}, rng=seed) for run in runs]
            found.append([result.pvalue <= 0.05 for table in tables for result in table.results])
    return np.array(found)


def rates(make: Maker, runs: list[dict[str, Any]], samples: int = 2000) -> list[float]:
    """The share of samples that each method of each battery rejects at 5%."""
    pieces = (range(first, first + 100) for first in range(0, samples, 100))
    found = Parallel()(delayed(_rejections)(make, runs, seeds) for seeds in pieces)
    return np.vstack(found).mean(axis=0).tolist()


def size_joint() -> pd.DataFrame:
    designs: dict[str, Maker] = {
        f"{count} {kind}, n = {nobs}": partial(var, matrix=scale * persistent(count), nobs=nobs)
        for nobs in (100, 500)
        for kind, scale in (("independent", 0), ("persistent", 1))
        for count in (2, 4, 8)
    }
    for name, fit in (("VAR", var_fit), ("VECM", vecm_fit)):
        designs |= {f"{name} fit of {count}, n = 60": partial(fit, count=count) for count in (2, 4)}
    runs = [{"methods": NAMES}, {"methods": ASYMPTOTIC, "null": "asymptotic"}]
    rows = []
    for name, make in designs.items():
        found = rates(make, runs)
        limits = dict(zip(ASYMPTOTIC, found[len(NAMES) :], strict=True))
        beside = [f" ({limits[name]:.2f})" if name in limits else "" for name in NAMES]
        rows.append(
            [name, *(f"{rate:.3f}{text}" for rate, text in zip(found, beside, strict=False))]
        )
        print(*rows[-1], flush=True)
    return pd.DataFrame(rows, columns=["Series", *NAMES])


def _with_gaps(rng: np.random.Generator, root: float) -> np.ndarray:
    data = var(rng, root * np.eye(3), 150)
    return np.where(rng.random(data.shape) < 0.05, np.nan, data)


def _season(rng: np.random.Generator, fixed: bool) -> pd.DataFrame:
    data = var(rng, 0.4 * np.eye(3), 390)
    if fixed:
        data += 2 * np.sin(np.pi / 6 * np.arange(390)[:, None] + rng.uniform(0, 7, 3))
    else:
        data = signal.lfilter([1], [1, *[0] * 11, -0.8], data, axis=0)
    return pd.DataFrame(data[240:], pd.period_range("2000-01", periods=150, freq="M"))


def _panel(rng: np.random.Generator) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([range(10), range(2000, 2015)], names=["firm", "year"])
    return pd.DataFrame(np.vstack([var(rng, persistent(3), 15, 30) for _ in range(10)]), index)


def size_joint_others() -> pd.DataFrame:
    cycle = 0.9 * np.array([[0.8, 0.6], [-0.6, 0.8]])
    designs: dict[str, tuple[Maker, dict[str, Any]]] = {
        "8 with roots of 0.8, n = 100": (partial(var, matrix=0.8 * np.eye(8), nobs=100), {}),
        "8 with roots of 0.5, n = 100": (partial(var, matrix=0.5 * np.eye(8), nobs=100), {}),
        "4 random walks": (partial(var, matrix=np.eye(4), nobs=150), {}),
        "4 random walks, innovations": (
            partial(var, matrix=np.eye(4), nobs=150),
            {"target": "innovations"},
        ),
        "2 in a cycle": (partial(var, matrix=cycle, nobs=150), {}),
        "3 with gaps": (partial(_with_gaps, root=0.6), {}),
        "3 random walks with gaps": (partial(_with_gaps, root=1), {}),
        "3 rounded": (lambda rng: np.round(var(rng, 0.5 * np.eye(3), 150) * 1.5), {}),
        "3 with a fixed season": (partial(_season, fixed=True), {}),
        "3 with a changing season": (partial(_season, fixed=False), {}),
        "3 in a panel of 10": (_panel, {}),
        "VAR fit of 4, n = 60, refit": (partial(var_fit, count=4), {"null": "refit"}),
    }
    rows = []
    for name, (make, options) in designs.items():
        rows.append([name, *rates(make, [{"methods": NAMES, **options}], 1000)])
        print(*rows[-1], flush=True)
    return pd.DataFrame(rows, columns=["Series", *NAMES])


def _mirrored(rng: np.random.Generator) -> np.ndarray:
    x = rng.standard_normal(200)
    return np.column_stack([x, x * rng.choice([-1, 1], 200)])


def _same_sign(rng: np.random.Generator) -> np.ndarray:
    x, y = signal.lfilter([1], [1, -0.5], rng.standard_normal((2, 250)))[:, 50:]
    return np.column_stack([x, np.sign(x) * np.abs(y)])


def _clayton(rng: np.random.Generator) -> np.ndarray:
    return stats.norm.ppf(
        (1 + rng.exponential(size=(200, 2)) / rng.gamma(1 / 3, size=(200, 1))) ** (-1 / 3)
    )


def power_joint() -> pd.DataFrame:
    designs = {
        "x, and x with a random sign": _mirrored,
        "Two AR(0.5), given one sign": _same_sign,
        "Clayton copula (3)": _clayton,
    }
    rows = [
        [name, *rates(make, [{"methods": NAMES, "reps": 99}], 300)]
        for name, make in designs.items()
    ]
    return pd.DataFrame(rows, columns=["Pair", *NAMES])


def _normal_clustering(rng: np.random.Generator, nobs: int) -> np.ndarray:
    """A persistent chain picks each value's half of a normal's sizes; signs are independent."""
    is_large = (rng.integers(2) + (rng.random(nobs) < 0.05).cumsum()) % 2
    return stats.halfnorm.ppf((is_large + rng.random(nobs)) / 2) * rng.choice([-1, 1], nobs)


def _sample(process: Any, nobs: int, rng: np.random.Generator) -> np.ndarray:
    return process.sample(nobs, rng=rng)[0]


def power_projections() -> pd.DataFrame:
    methods, rows = ["rp_sieve", "rp_asymptotic", "ad_sieve"], []
    for nobs in (100, 500):
        designs = {
            "Gaussian AR(0.8)": partial(_sample, smn.simulation.ARMA((0.8,)), nobs),
            "M4, whose values are normal": partial(
                _sample, smn.simulation.GaussianMarginal(0.5), nobs
            ),
            "Normal values whose sizes cluster": partial(_normal_clustering, nobs=nobs),
        }
        rows += [
            [name, nobs, *rates(make, [{"methods": methods, "reps": 39}], 1000)]
            for name, make in designs.items()
        ]
    return pd.DataFrame(rows, columns=["Process", "n", *methods])


if __name__ == "__main__":
    run_sections(__doc__, [size_joint_others, power_joint, power_projections, size_joint])
