"""
Rerun the published rejection rates in benchmarks/tables/ through the public API.

The full run takes about an hour of processor time, and resumes if it is killed.
"""

from __future__ import annotations

import math
import sys
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import sm_normality as smn
from sm_normality import simulation as sim

from .report import CACHE, markdown, parser, publish

TABLES = Path(__file__).parent / "tables"
SAMPLES = 1000
# Samples of one task share an i.i.d. null sample, so that one can afford to be larger.
REPS, IID_REPS = 199, 1999
_ARZ_TESTS = {
    "G_quantile": ("amiri_g", {"nodes": "quantile"}),
    "G_fixed": ("amiri_g", {}),
    "D": ("amiri_d", {}),
    "DW": ("amiri_dw", {}),
}


@dataclass(frozen=True)
class Paper:
    """How to rerun one paper's cells."""

    title: str
    samples: int
    # Cells that agree in these columns are run on the same samples.
    design: list[str]
    process: Callable[[Any], Any]
    method: Callable[[Any], tuple[str, dict[str, Any]]]
    # A query for the cells that are known not to match.
    known: str


def distribution(text: str) -> Any:
    """A frozen SciPy distribution from text such as "beta(5,5)"."""
    name, _, arguments = text.rstrip(")").partition("(")
    return getattr(stats, name)(*(float(a) for a in arguments.split(",") if a))


def process_2017(cell: Any) -> sim.Process:
    noise = {"noise": cell.noise}
    return {
        "M1": lambda: sim.ARFIMA(cell.parameter, [0.7], [-0.3], **noise),
        "M2": lambda: sim.Bilinear(**noise),
        "M3": lambda: sim.ThresholdAR(**noise),
        "M4": lambda: sim.ProductNoiseAR(**noise),
        "M5": lambda: sim.GaussianMarginal(cell.parameter),
        "M6": lambda: sim.ARMA([cell.parameter], **noise),
    }[cell.process]()


def method_2017(cell: Any) -> tuple[str, dict[str, Any]]:
    if cell.variant == "double_max_order":
        return cell.method, {"max_order": 2 * math.floor(math.log(cell.n) ** 2)}
    return cell.method, {"ic": cell.variant} if cell.variant in ("bic", "mallows") else {}


def process_2020(cell: Any) -> sim.Process:
    shared = {"noise": cell.noise, "burn": 100}
    return {
        "M1": lambda: sim.ARMA([0.8], **shared),
        "M2": lambda: sim.ARMA([0.6, -0.5], **shared),
        "M3": lambda: sim.ARMA([0.6], [0.3], **shared),
        "M4": lambda: sim.GaussianMarginal(0.5, **shared),
        "M5": lambda: sim.ThresholdAR(scales=(1, -2), **shared),
        "M6": lambda: sim.SmoothTransitionAR(**shared),
        "M7": lambda: sim.GARCH(**shared),
        "M8": lambda: sim.Bilinear(0, 0.7, 2, **shared),
    }[cell.process]()


def method_2020(cell: Any) -> tuple[str, dict[str, Any]]:
    is_sieve = cell.method.endswith("sieve")
    return cell.method, {"max_order": math.floor(10 * math.log10(cell.n))} if is_sieve else {}


def method_2009(cell: Any) -> tuple[str, dict[str, Any]]:
    if cell.test in ("SW", "JB", "KS"):
        return f"{cell.test.lower()}_asymptotic", {}
    test, bootstrap = cell.test.split(".")
    name, options = _ARZ_TESTS[test]
    if cell.null_family == "expon":
        options = {**options, "dist": "expon", "known_params": {"loc": 0}}
    return f"{name}_{'mc' if bootstrap == 'PB' else 'semiparametric'}", {**options, "reps": REPS}


def mixture(cell: Any) -> Any:
    return [
        "N",
        sim.NormalMixture([0.4, 0.6], [-0.1, 0], [3, 1]),
        sim.NormalMixture([0.5, 0.5], [0, 0], [2, 1]),
        sim.NormalMixture([0.5, 0.5], [1.25, -1.25], [1, 1]),
    ][cell.mixture]


def iid_method(cell: Any) -> tuple[str, dict[str, Any]]:
    return cell.method, {"reps": IID_REPS}


PAPERS = {
    "psaradakis-vavra-2017": Paper(
        "Psaradakis and Vávra (2017)",
        1000,
        ["process", "parameter", "noise", "n"],
        process_2017,
        method_2017,
        "method.str.startswith('bn') and parameter != 0",
    ),
    "psaradakis-vavra-2020": Paper(
        "Psaradakis and Vávra (2020)",
        1000,
        ["process", "noise", "n"],
        process_2020,
        method_2020,
        "method.str.startswith('hinich')"
        " or (process == 'M4' and method in ['ad_sieve', 'cvm_sieve'])",
    ),
    "domanski-szczepocki-2020": Paper(
        "Domański and Szczepocki (2020)",
        10_000,
        ["data", "n"],
        lambda cell: distribution(cell.data),
        iid_method,
        "method == 'mclr_bs_mc' or data == 'tukeylambda(0.8)'",
    ),
    "amiri-von-rosen-zwanzig-2009": Paper(
        "Amiri, von Rosen and Zwanzig (2009)",
        1000,
        ["null_family", "data", "n"],
        lambda cell: distribution(cell.data),
        method_2009,
        "test.str.startswith('G_quantile') or table == 6",
    ),
    "paolella-2015": Paper(
        "Paolella (2015)",
        1_000_000,
        ["mixture", "n"],
        mixture,
        iid_method,
        "method in ['pearson_mc', 'cvm_mc', 'watson_mc']",
    ),
}


def plug_in_ks_pvalues(dist: Any, nobs: int) -> np.ndarray:
    """The 2009 paper's K-S test, which treats the estimated scale as known."""
    samples = dist.rvs((SAMPLES, nobs), random_state=0)
    tests = (
        smn.KolmogorovSmirnov(x, dist=stats.expon(scale=x.mean())).fit("mc", reps=REPS, rng=0)
        for x in samples
    )
    return np.array([test.pvalue for test in tests])


def as_published(method: str, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The papers' sieve. Their continuous samples leave the mc null nothing to adapt to."""
    return method, {**options, "adapt": False} if method.endswith("sieve") else options


def rerun(name: str, paper: Paper, cells: pd.DataFrame, jobs: int, resume: bool) -> pd.Series:
    """Our rejection rate for each of the cells of one design."""
    rows = list(cells.itertuples())
    process, nobs, pvalues = paper.process(rows[0]), rows[0].n, {}
    label = f"{name} {[getattr(rows[0], column) for column in paper.design]}"
    methods = [as_published(*paper.method(row)) for row in rows]
    # Methods with the same options run together, on one set of replicates.
    for key, options in {repr(options): options for _, options in methods}.items():
        names = sorted({method for method, other in methods if other == options})
        if "ks_asymptotic" in names:
            names.remove("ks_asymptotic")
            pvalues["ks_asymptotic", key] = plug_in_ks_pvalues(process, nobs)
        if not names:
            continue
        path = CACHE / "reproduce" / f"{zlib.crc32((label + key).encode()):08x}.jsonl"
        found = sim.simulate_pvalues(
            names,
            {label: process},
            nobs,
            nsamples=SAMPLES,
            rng=0,
            n_jobs=jobs,
            checkpoint=path if resume else None,
            **{"reps": REPS, **options},
        )
        pvalues.update({(m, key): p.dropna() for m, p in found.groupby("method")["pvalue"]})
    rates = [
        np.mean(pvalues[method, repr(options)] <= row.alpha)
        for row, (method, options) in zip(rows, methods, strict=True)
    ]
    return pd.Series(rates, cells.index)


def matches(ours: pd.Series, theirs: pd.Series, their_samples: int) -> pd.Series:
    """Whether the gap is at most 0.01 plus three standard errors of the difference."""
    variance = ours * (1 - ours) / SAMPLES + theirs * (1 - theirs) / their_samples
    return (ours - theirs).abs() <= 0.01 + 3 * np.sqrt(variance) + 1e-12


def compare(name: str, jobs: int, quick: bool) -> pd.DataFrame:
    """The paper's cells, with our rate and whether it matches."""
    paper, cells = PAPERS[name], pd.read_csv(TABLES / f"{name}.csv")
    designs = [group for _, group in cells.groupby(paper.design, sort=False, dropna=False)]
    ours = [rerun(name, paper, group, jobs, not quick) for group in designs[: 2 if quick else None]]
    cells = cells.assign(ours=pd.concat(ours)).dropna(subset="ours")
    cells["matches_print"] = matches(cells["ours"], cells["rate"], paper.samples)
    recomputed = cells.get("recomputed", cells["rate"])
    cells["expected"] = recomputed.where((recomputed - cells["rate"]).abs() > 0.03, cells["rate"])
    cells["matches"] = matches(cells["ours"], cells["expected"], paper.samples)
    cells["known"] = cells.eval(paper.known, engine="python")
    return cells


def share(flags: pd.Series) -> str:
    return f"{flags.sum():,} of {len(flags):,} ({flags.mean():.1%})"


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--quick", action="store_true", help="two designs of each paper")
    options.add_argument("--jobs", type=int, default=-1)
    arguments = options.parse_args()
    warnings.simplefilter("ignore", smn.NormalityWarning)
    CACHE.mkdir(exist_ok=True)
    rows, counted = [], []
    for name, paper in PAPERS.items():
        cells = compare(name, arguments.jobs, arguments.quick)
        if not arguments.quick:
            cells.to_csv(CACHE / f"reproduce-v1-{name}.csv", index=False)
        rest = cells[~cells["known"]]
        if len(misses := rest[~rest["matches"]]):
            print(f"Misses in {paper.title}:\n{misses.loc[:, :'ours'].to_string(index=False)}\n")
        counted.append(rest["matches"])
        rows.append((paper.title, share(cells["matches_print"]), share(rest["matches"])))
    columns = ["Paper", "All cells, as printed", "Without the known exceptions"]
    table = markdown(pd.DataFrame(rows, columns=columns))
    publish("reproduction", table, arguments.write and not arguments.quick)
    if arguments.quick and pd.concat(counted).mean() < 0.95:
        sys.exit("Fewer than 95% of the cells match.")


if __name__ == "__main__":
    main()
