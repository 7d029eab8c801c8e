"""
Size, power and speed on rows in groups, and on sorted samples.

It needs the ``models`` extra, takes about half an hour of processor time, and resumes.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import signal
from threadpoolctl import threadpool_limits

import sm_normality as smn

from .accuracy import mean_over_seeds
from .report import run_sections
from .speed import added_megabytes, floor, ratio, seconds

Rng = np.random.Generator
# The data, and the options that declare their groups.
Case = tuple[Any, dict[str, Any]]
TARGETS = ("marginal", "within", "effects")
HEADINGS = [f"`{name}`, {target}" for target in TARGETS for name in ("ad", "jb")]
SAMPLES, REPS = 1000, 99


def normal(rng: Rng, size: int) -> np.ndarray:
    return rng.standard_normal(size)


def exponential(rng: Rng, size: int) -> np.ndarray:
    return rng.exponential(size=size) - 1


def labels(rng: Rng, count: int, equal: bool = True) -> np.ndarray:
    """Shuffled. Equal groups hold 8 rows; very unequal ones 1 to 64, evenly on a log scale."""
    sizes = 8 if equal else np.geomspace(1, 64, count).round().astype(int)
    return rng.permutation(np.arange(count).repeat(sizes))


def one_factor(rng: Rng, count: int, equal: bool, deviation: float) -> Case:
    groups = labels(rng, count, equal)
    return deviation * normal(rng, count)[groups] + normal(rng, len(groups)), {"groups": groups}


def shaped(rng: Rng, effects: Any = normal, errors: Any = normal, deviation: float = 1.5) -> Case:
    """40 groups of about 8."""
    groups = rng.integers(0, 40, 320)
    return deviation * effects(rng, 40)[groups] + errors(rng, 320), {"groups": groups}


def two_factors(rng: Rng, nested: bool) -> Case:
    first = rng.integers(0, 60, 400)
    second = first // 5 if nested else rng.integers(0, 12, 400)
    y = 1.5 * normal(rng, 60)[first] + normal(rng, 12)[second] + normal(rng, 400)
    return y, {"groups": [first, second]}


def skewed_inner(rng: Rng) -> Case:
    """120 groups with exponential effects, in 60 with faint normal ones."""
    inner = np.arange(480) // 4
    y = 2 * exponential(rng, 120)[inner] + 0.5 * normal(rng, 60)[inner // 2] + normal(rng, 480)
    return y, {"groups": [inner, inner // 2]}


def rounded(rng: Rng, as_fit: bool = False, weighted: bool = False) -> Case:
    weights = 1 + 3 * (np.arange(320) % 4 > 1) if weighted else np.ones(320)
    y, options = shaped(rng, errors=lambda rng, size: normal(rng, size) / np.sqrt(weights))
    if not as_fit:
        return np.round(y), options
    treated = np.arange(320) % 2
    fit = sm.WLS(np.round(y + treated), sm.add_constant(treated), weights)
    return fit.fit(cov_type="cluster", cov_kwds=options), {}


def persistent(rng: Rng, count: int, length: int) -> Case:
    errors = signal.lfilter([0.6], [1, -0.8], rng.standard_normal((count, length + 50)))[:, 50:]
    groups = np.arange(count).repeat(length)
    return normal(rng, count)[groups] + errors.ravel(), {"groups": groups}


def clustered_ols(rng: Rng, weighted: bool = False, two_way: bool = False) -> Case:
    """A regressor for each row; with weights, another for each firm."""
    firm, year = rng.integers(0, 20, 300), rng.integers(0, 10, 300)
    weights = np.exp(normal(rng, 300)) if weighted else np.ones(300)
    y = 1.5 * normal(rng, 20)[firm] + normal(rng, 300) / np.sqrt(weights)
    x = np.c_[np.ones(300), normal(rng, 300)]
    if two_way:
        y += normal(rng, 10)[year]
    model = sm.WLS(y, np.c_[x, normal(rng, 20)[firm]], weights) if weighted else sm.OLS(y, x)
    groups = np.c_[firm, year] if two_way else firm
    return model.fit(cov_type="cluster", cov_kwds={"groups": groups}), {}


def slopes(rng: Rng) -> Case:
    groups = labels(rng, 30)
    x = sm.add_constant(normal(rng, 240))
    effects = rng.standard_normal((30, 2)) @ [[1.5, 0.4], [0, 0.8]]
    y = (x * (1 + effects[groups])).sum(axis=1) + normal(rng, 240)
    return sm.MixedLM(y, x, groups, exog_re=x).fit(), {}


def panel(rng: Rng, model: str) -> Case:
    import linearmodels

    index = pd.MultiIndex.from_product([range(30), range(2000, 2008)], names=["firm", "year"])
    x = pd.DataFrame({"one": 1.0, "x": normal(rng, 240)}, index)
    y = x.x + 1.5 * normal(rng, 30).repeat(8) + normal(rng, 240)
    options = {"cov_type": "clustered", "cluster_entity": True} if model == "PooledOLS" else {}
    return getattr(linearmodels, model)(y.rename("y"), x).fit(**options), {}


OTHERS: dict[str, Callable[[Rng], Case]] = {
    "OLS, 300 rows in 20 clusters": clustered_ols,
    "The same with weights": partial(clustered_ols, weighted=True),
    "The same, clustered two ways": partial(clustered_ols, two_way=True),
    "60 groups nested in 12": partial(two_factors, nested=True),
    "60 groups crossed with 12": partial(two_factors, nested=False),
    "Rounded to the errors' deviation": rounded,
    "A clustered OLS of such a response": partial(rounded, as_fit=True),
    "A clustered WLS of such a response": partial(rounded, as_fit=True, weighted=True),
    "30 groups of 8, AR(0.8) errors": partial(persistent, count=30, length=8),
    "10 groups of 50, AR(0.8) errors": partial(persistent, count=10, length=50),
    "MixedLM with slopes": slopes,
    "linearmodels, clustered PooledOLS": partial(panel, model="PooledOLS"),
    "linearmodels, RandomEffects": partial(panel, model="RandomEffects"),
}


def rejects(make: Callable[[Rng], Case], seed: int) -> list[bool]:
    """Of ad and jb on each target; of several kinds of effect, on the last."""
    data, options = make(np.random.default_rng([21, seed]))
    options.update(reps=REPS, rng=seed, errors="raise")
    tables = (smn.battery(data, ["ad", "jb"], target=target, **options) for target in TARGETS)
    return [result.reject() for table in tables for result in list(table)[-2:]]


def rates(make: Callable[[Rng], Case]) -> list[float]:
    return mean_over_seeds(partial(rejects, make), SAMPLES).tolist()


def sizes(make: Callable[[Rng], Case]) -> list[str]:
    """In bold outside 0.035 to 0.065."""
    return [f"{r:.3f}" if 0.0345 < r < 0.0655 else f"**{r:.3f}**" for r in rates(make)]


def size_groups() -> pd.DataFrame:
    rows = []
    for count, equal, deviation in product((8, 40, 200), (True, False), (0, 1, 3)):
        found = sizes(partial(one_factor, count=count, equal=equal, deviation=deviation))
        rows.append((count, "8" if equal else "1 to 64", deviation, *found))
    return pd.DataFrame(rows, columns=["Groups", "Rows in each", "Effects", *HEADINGS])


def size_grouped_fits() -> pd.DataFrame:
    rows = [(name, *sizes(make)) for name, make in OTHERS.items()]
    return pd.DataFrame(rows, columns=["Data", *HEADINGS])


def power_groups() -> pd.DataFrame:
    rows = [
        (part.capitalize(), str(deviation), *rates(partial(shaped, deviation=deviation, **skewed)))
        for part, deviations in (("effects", (1.5, 3)), ("errors", (0, 0.5, 1.5)))
        for deviation in deviations
        for skewed in [{part: exponential}]
    ]
    rows.append(("Effects of an inner factor", "2; outer 0.5", *rates(skewed_inner)))
    return pd.DataFrame(rows, columns=["Exponential", "Effects", *HEADINGS])


def sorted_and_not(draw: Callable[[Rng, int], np.ndarray], nobs: int, seed: int) -> list[bool]:
    x, options = draw(np.random.default_rng([21, seed]), nobs), {"reps": REPS, "rng": seed}
    tests = (np.sort(x), "ad_sieve"), (np.sort(x)[::-1], "ad_asymptotic"), (x, "ad_mc")
    return [smn.normality_test(*test, **options).reject() for test in tests]


def sorted_samples() -> pd.DataFrame:
    kinds = {
        "120 normal": (normal, 120),
        "120 normal, rounded to half a deviation": (lambda r, n: np.round(2 * normal(r, n)), 120),
        "120 exponential": (exponential, 120),
        "20 exponential": (exponential, 20),
    }
    rows = [
        (name, *mean_over_seeds(partial(sorted_and_not, *kind), SAMPLES))
        for name, kind in kinds.items()
    ]
    columns = ["Values", "Sorted, `ad_sieve`", "Sorted, `ad_asymptotic`", "Unsorted, `ad_mc`"]
    return pd.DataFrame(rows, columns=columns)


def speed_groups() -> pd.DataFrame:
    """Run it alone, on an idle machine."""

    def jobs(nobs: int) -> dict[str, Callable[..., Any]]:
        rng, count = np.random.default_rng(0), nobs // 10
        first, second = rng.integers(0, count, nobs), rng.integers(0, count // 10, nobs)
        y = 1.5 * normal(rng, count)[first] + normal(rng, count)[second] + normal(rng, nobs)
        fit = sm.OLS(y, sm.add_constant(rng.standard_normal((nobs, 3))))
        cases: dict[str, Case] = {
            "One factor": (y, {"groups": first}),
            "A clustered OLS": (fit.fit(cov_type="cluster", cov_kwds={"groups": first}), {}),
            "Nested factors": (y, {"groups": [first, first // 10]}),
            "Crossed factors": (y, {"groups": [first, second]}),
            "AR(0.8) errors": persistent(rng, count, 10),
            "Rounded": (np.round(y), {"groups": first}),
        }
        test = partial(smn.normality_test, rng=0)
        return {name: partial(test, data, **options) for name, (data, options) in cases.items()}

    def marked(value: float, most: float) -> str:
        return f"{value:.1f}" if value <= most else f"**{value:.1f}**"

    rows, large = [], jobs(50_000)
    with threadpool_limits(1):
        for name, small in jobs(5000).items():
            each = [partial(small, target=target) for target in TARGETS]
            least, *times = seconds(partial(floor, 999, 5000), *each)
            times[-1] /= 2 if "factors" in name else 1  # For each of two kinds of effect.
            memory = added_megabytes(large[name]) / added_megabytes(small)
            growth = marked(ratio(large[name], small), 15), marked(memory, 15)
            rows.append((name, *(marked(time / least, 3) for time in times), *growth))
    columns = ["Data", *(f"`{target}` / floor" for target in TARGETS)]
    return pd.DataFrame(rows, columns=[*columns, "Time, 10 times larger", "Memory"])


if __name__ == "__main__":
    run_sections(
        __doc__, [size_groups, size_grouped_fits, power_groups, sorted_samples, speed_groups]
    )
