"""
Regenerate the tables of the ``table`` null: ``python tools/make_tables.py``.

Simulates each statistic's quantiles on a grid of sample sizes (about an hour of
processor time, resumable), then fits each log quantile as a polynomial in a power of n.
The fit pools neighbouring sizes, so it is more accurate than any one simulation.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from numpy.polynomial import chebyshev
from scipy import special, stats

from sm_normality._statistics import edf, moments
from sm_normality._statistics.batch import Batch, batch_rows
from sm_normality._typing import FloatArray

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / ".cache" / "tables"
SIZES = (
    *(10, 11, 12, 13, 14, 16, 18, 20, 23, 26, 30, 35, 40, 47, 55, 65, 80, 100, 125, 160, 200),
    *(260, 340, 450, 600, 800, 1100, 1500, 2100, 3000, 4500, 6700, 10_000),
)
# Logits of the upper-tail probabilities, from 0.9999 down to 0.00001.
LOGITS = np.linspace(special.logit(0.9999), special.logit(1e-5), 181)
# The power of n and the degree of each fit, chosen by leaving out one size at a time.
SMOOTHING = {
    "ad": (-0.5, 3),
    "cvm": (-0.5, 3),
    "ks": (-0.5, 4),
    "msp": (-0.1, 6),
    "jb": (-0.25, 5),
    "msp_jb": (-0.25, 5),
}
STATISTICS = {
    "ad": edf.anderson_darling,
    "cvm": edf.cramer_von_mises,
    "ks": edf.kolmogorov_smirnov,
    "msp": edf.modified_stabilized_probability,
    "jb": lambda batch: (moments.jarque_bera_parts(batch) ** 2).sum(axis=1),
}


def sample_count(nobs: int) -> int:
    return 4_000_000 if nobs <= 200 else 2_000_000 if nobs <= 1500 else 1_000_000


def simulate_quantiles(nobs: int) -> FloatArray:
    """Quantiles of each statistic, and last of msp_jb, as rows."""
    path = CACHE / f"v1-{nobs}.npy"
    if path.exists():
        return np.load(path)
    rng = np.random.default_rng([2015, nobs])
    count, rows = sample_count(nobs), batch_rows(nobs)
    values = {name: np.empty(count) for name in STATISTICS}
    for start in range(0, count, rows):
        batch = Batch(rng.standard_normal((min(rows, count - start), nobs)))
        for name, statistic in STATISTICS.items():
            values[name][start : start + rows] = statistic(batch)
    # The floor is the one that a look-up in the tables applies.
    pvalues = [np.maximum(stats.rankdata(-values[name]) / count, 1e-5) for name in ("msp", "jb")]
    values["msp_jb"] = -np.log(pvalues).sum(axis=0)
    quantiles = np.array([np.quantile(v, special.expit(-LOGITS)) for v in values.values()])
    np.save(path.with_suffix(".part.npy"), quantiles)
    path.with_suffix(".part.npy").replace(path)
    return quantiles


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    CACHE.mkdir(parents=True, exist_ok=True)
    run = Parallel(n_jobs=parser.parse_args().jobs)
    quantiles = np.array(run(delayed(simulate_quantiles)(nobs) for nobs in SIZES))
    weights = np.sqrt([sample_count(nobs) for nobs in SIZES])
    fits = {}
    for i, (name, (exponent, degree)) in enumerate(SMOOTHING.items()):
        power = np.array(SIZES) ** exponent
        position = np.interp(power, (power[-1], power[0]), (-1, 1))
        coefficients = chebyshev.chebfit(position, np.log(quantiles[:, i]), degree, w=weights)
        fits[name] = {"exponent": exponent, "coefficients": coefficients.round(6).tolist()}
    table = {
        "format": 1,
        "nobs": [SIZES[0], SIZES[-1]],
        "logits": LOGITS.round(8).tolist(),
        "fits": fits,
    }
    target = ROOT / "sm_normality" / "_nulls" / "tables.json"
    target.write_text(json.dumps(table, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
