"""
Fit the small-sample correction of the closed-form p-values: ``python tools/fit_closed_form.py``.

Simulates each statistic on Gaussian autoregressions (a few minutes of processor time, resumable).
The log of a true quantile over the formula's is then regressed on the log of the formula's
quantile, with an offset and a slope that are linear in the inverse effective sample sizes.
"""

from __future__ import annotations

import json
import zlib
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import sm_normality as smn
from sm_normality._nulls import engine
from sm_normality._nulls.processes import Autoregressive
from sm_normality._nulls.simulation import Simulation
from sm_normality._nulls.weighted_law import WeightedChiSquares, features
from sm_normality._sieve.variances import variances_of_process
from sm_normality._statistics.quadratic import FORMS, chi_square_weights
from sm_normality._typing import FloatArray

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / ".cache" / "closed_form"
TESTS = (smn.AndersonDarling, smn.CramerVonMises, smn.Watson, smn.EppsPulley)
LEVELS = np.array([0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.025, 0.01, 0.003, 0.001, 0.0003])
WEIGHTS = np.array([0.3, 0.5, 0.7, 1, 1.5, 2, 1.5, 1, 0.8, 0.6, 0.3])
PROCESSES = [
    *([phi] for phi in (0, 0.3, 0.55, 0.7, 0.82, 0.9, 0.95, -0.5, -0.8)),
    [0.5, -0.6],
    [1.0, -0.3],
    [1.5, -0.8],
    [0.3, 0.4],
    [0, 0, 0, 0.7],
    [0.2] * 4,
]
SIZES = (12, 25, 50, 100, 220, 600)
REPS = 60_000


def quantiles(params: list[float], nobs: int) -> FloatArray:
    key = zlib.crc32(f"{params} {nobs}".encode())
    path = CACHE / f"v1-{key:08x}.npy"
    if not path.exists():
        tests = [cls(None) for cls in TESTS]
        values = engine.simulate(
            Simulation(Autoregressive(np.array(params, float), nobs)),
            lambda batch: np.column_stack([test.compute(batch) for test in tests]),
            REPS,
            key,
        )
        np.save(path, np.quantile(values, 1 - LEVELS, axis=0).T)
    return np.load(path)


def main() -> None:
    CACHE.mkdir(parents=True, exist_ok=True)
    # Where a few swings make up the series, the correction is not used.
    designs = [
        (p, n) for p in PROCESSES for n in SIZES if variances_of_process(p, n)[0, :4].max() < n / 3
    ]
    simulated = np.array(Parallel(-1)(delayed(quantiles)(*design) for design in designs))
    fits = {}
    for i, name in enumerate(FORMS):
        rows, gaps = [], []
        for (params, nobs), true in zip(designs, simulated[:, i], strict=True):
            variances = variances_of_process(params, nobs)
            law = WeightedChiSquares(*chi_square_weights(name, variances), np.zeros((1, 2)))[0]
            limit, known = law.critical_value(LEVELS), features(variances, nobs)[0]
            # Long samples are the ones whose far tails are relied on.
            weights = WEIGHTS * (nobs / 100) ** 0.4
            terms = np.column_stack([np.ones(len(LEVELS)), np.log(limit / law.mean)])
            rows.append(
                (known[:, None] * terms[:, None, :]).reshape(len(LEVELS), -1) * weights[:, None]
            )
            gaps.append(np.log(true / limit) * weights)
        design, gap = np.vstack(rows), np.concatenate(gaps)
        fit = np.linalg.solve(design.T @ design + 1e-4 * np.eye(design.shape[1]), design.T @ gap)
        print(
            f"{name}: weighted error {gap.std():.3f} before, {(gap - design @ fit).std():.3f} after"
        )
        fits[name] = fit.reshape(-1, 2).round(5).tolist()
    target = ROOT / "sm_normality" / "_nulls" / "closed_form.json"
    target.write_text(json.dumps({"format": 1, "fits": fits}, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
