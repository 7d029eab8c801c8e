"""
The size of the default test on correct fits of every family of models, and of the refit null.

It needs the ``arch`` and ``models`` extras, takes about half an hour of processor time, and
resumes.
"""

from __future__ import annotations

import json
import math
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from scipy import stats

import sm_normality as smn

from .accuracy import mean_over_seeds
from .fits import FITS, Rng, garch
from .report import CACHE, markdown, parser, publish

REFITTED = {
    "OLS, 12 impulse dummies in 100 rows": 1000,
    "AutoReg, ARDL": 1000,
    "VAR": 1000,
    "ARIMA, SARIMAX, pmdarima": 300,
    "ETS": 300,
    "arch, t errors": 300,
}


def rejects(make: Callable[[Rng], Any], null: str, seed: int) -> list[bool]:
    """Of ad and jb; in a model of several series, on the last."""
    options = {"reps": 39, "selection": "one_pass"} if null == "sieve" else {"reps": 19}
    fit = make(np.random.default_rng([12, seed]))
    table = smn.battery(fit, ["ad", "jb"], null=null, rng=seed, errors="raise", **options)
    return [result.reject() for result in list(table)[-2:]]


def rates(name: str, make: Callable[[Rng], Any], null: str, count: int) -> list[float]:
    path = CACHE / "models" / f"v1-{zlib.crc32(f'{name} {null} {count}'.encode()):08x}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(mean_over_seeds(partial(rejects, make, null), count).tolist()))
        print(name, null, path.read_text(), flush=True)
    return json.loads(path.read_text())


def sizes(name: str, null: str, count: int) -> list[str]:
    """In bold if more than two standard errors outside 0.035 to 0.065."""
    margin = 0.015 + 2 * math.sqrt(0.05 * 0.95 / count)
    found = rates(name, FITS[name][2], null, count)
    return [f"**{rate:.3f}**" if abs(rate - 0.05) > margin else f"{rate:.3f}" for rate in found]


def size_models() -> pd.DataFrame:
    rows = [(name, what, n, *sizes(name, "sieve", n)) for name, (what, n, _) in FITS.items()]
    return pd.DataFrame(rows, columns=["Model", "What is tested", "Fits", "`ad`", "`jb`"])


def size_refit() -> pd.DataFrame:
    rows = [(name, n, *sizes(name, "refit", n)) for name, n in REFITTED.items()]
    return pd.DataFrame(rows, columns=["Model", "Fits", "`ad_refit`", "`jb_refit`"])


def power_garch() -> pd.DataFrame:
    errors = {f"Skewed t({a}, {b})": stats.jf_skew_t(a, b) for a, b in ((3.5, 3), (4, 3))}
    rows = [
        (
            name,
            float(law.stats("s")),
            *rates(name, partial(garch, dist="t", noise=law), "sieve", 300),
        )
        for name, law in errors.items()
    ]
    return pd.DataFrame(rows, columns=["True errors", "Skewness", "`ad`", "`jb`"])


def main() -> None:
    sections = {section.__name__: section for section in (size_models, power_garch, size_refit)}
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=list(sections), default=list(sections))
    options.add_argument("--jobs", type=int, default=-1)
    arguments = options.parse_args()
    with parallel_config(n_jobs=arguments.jobs):
        for name in arguments.only:
            publish(name, markdown(sections[name]()), arguments.write)


if __name__ == "__main__":
    main()
