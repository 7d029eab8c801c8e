"""Every speed and memory ratio of the package, against its target. Run on an idle machine."""

from __future__ import annotations

import io
import os
import platform
import re
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from threadpoolctl import threadpool_limits

import sm_normality as smn
from sm_normality.simulation import (
    ARFIMA,
    ARMA,
    GARCH,
    IID,
    Integrated,
    Panel,
    Rounded,
    Seasonal,
    WithGaps,
)

from . import model_cases as cases
from .calibration import in_form, overlapping
from .likelihoods import fit_model, make_model, negative_binomial
from .regression_cases import mean, regressors
from .report import markdown, parser, publish

# What was measured, its value, and its target as ("at most" or "at least", limit) if it has one.
Row = tuple[str, float, tuple[str, float] | None]
PAPERS_TEN = ["jb", "bn", "lv", "bm", "hinich", "ad", "cvm", "ks", "ep", "sw"]
DEPENDENT = [*PAPERS_TEN, "epps", "rp", "combined"]
TIMED_FITS = [
    "GLM Poisson, exposure",
    "GLM gamma, var_weights",
    "GLM Tweedie",
    "Logit",
    "Poisson",
    "NegativeBinomial, exposure",
    "ZeroInflatedPoisson, offset",
    "Beta",
]
ITERATIVE = ["mclr", "mclr_bs", "lr_t", "lr_skewnorm"]


def seconds(*jobs: Callable[[], Any], budget: float = 1.5) -> list[float]:
    """Each job's best time; they take turns, so a drift in the machine's speed hits all alike."""
    best, rounds, started = [np.inf] * len(jobs), 0, time.perf_counter()
    while rounds < 3 or time.perf_counter() - started < budget:
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
        rounds += 1
    return best


def once(job: Callable[[], Any]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def ratio(job: Callable[[], Any], reference: Callable[[], Any]) -> float:
    top, bottom = seconds(job, reference)
    return top / bottom


def floor(reps: int, nobs: int) -> None:
    """Draw and sort reps x n normals, in the cache-sized batches that are quickest."""
    rng, rows = np.random.default_rng(0), max(1, 32_768 // nobs)
    for start in range(0, reps, rows):
        rng.standard_normal((min(rows, reps - start), nobs)).sort(axis=1)


def series(nobs: int) -> np.ndarray:
    return ARMA([0.6], [0.3]).sample(nobs, rng=0)[0]


def job(data: Any, method: str, **options: Any) -> Callable[[], Any]:
    if method.endswith("sieve"):
        options = {"selection": "one_pass", **options}
    return partial(smn.normality_test, data, method, **{"reps": 999, "rng": 0, **options})


def peak_megabytes(code: str) -> float:
    """Peak resident memory of a new process, imports included (Linux)."""
    script = f"import numpy as np, sm_normality as smn\nrng = np.random.default_rng(0)\n{code}\n"
    script += "print(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-W", "ignore", "-c", script], text=True)
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


def one_series() -> Iterator[Row]:
    for n in (500, 5000, 50_000):
        found = ratio(job(series(n), "ad_sieve"), partial(floor, 999, n))
        yield f"`ad_sieve` / floor, n = {n:,}", found, ("at most", 2.5)
    x = ARFIMA(0.4).sample(50_000, rng=0)[0]
    found = ratio(job(x, "ad_sieve"), partial(floor, 999, 50_000))
    order = smn.ARSieve().fit(x).order
    yield f"the same with long memory (order {order})", found, ("at most", 2.5)
    found = ratio(job(series(500), "ad_sieve", selection="auto"), partial(floor, 999, 500))
    yield "the same at n = 500 with statsmodels' selection, the default", found, None
    x = series(5000)
    found = ratio(job(x, "ad_sieve"), job(x, "ad_sieve", n_jobs=2))
    yield "speed-up from `n_jobs=2`, n = 5,000", found, ("at least", 1.6)
    x = series(500)
    ten = partial(smn.battery, x, PAPERS_TEN, rng=0, selection="one_pass")
    yield (
        "battery of the 2020 paper's ten / `ad_sieve`",
        ratio(ten, job(x, "ad_sieve")),
        ("at most", 15),
    )
    x = np.random.default_rng(0).standard_normal(250)
    found = ratio(partial(smn.normality_test, x, "msp_table"), partial(stats.shapiro, x))
    yield "`msp_table` / `scipy.stats.shapiro`, n = 250", found, ("at most", 4)
    scipys = partial(stats.goodness_of_fit, stats.norm, x, statistic="ad", n_mc_samples=9999)
    found = ratio(scipys, job(x, "ad_mc", reps=9999))
    yield "speed-up of `ad_mc` over `scipy.stats.goodness_of_fit`", found, ("at least", 2)


def remedies() -> Iterator[Row]:
    for n in (200, 500, 5000):
        found = ratio(job(series(n), "ad_sieve"), job(series(n), "ad_sieve", adapt=False))
        yield f"needing no remedy: default / `adapt=False`, n = {n:,}", found, ("at most", 1.15)
    panel = Panel(ARMA([0.9]), 500)
    kinds = {
        "a unit root": Integrated(IID()),
        "a season of 52": Seasonal(52),
        "10% missing": WithGaps(ARMA([0.6], [0.3]), 0.1),
        "rounding to half a deviation": Rounded(ARMA([0.3]), 0.5),
        "500 units": panel,
    }
    for name, process in kinds.items():
        x = pd.Series(
            process.sample(5000, rng=0)[0], panel.index(5000) if process is panel else None
        )
        found = ratio(job(x, "ad_sieve"), partial(floor, 999, 5000))
        yield f"`ad_sieve` / floor, n = 5,000, with {name}", found, ("at most", 3)


def refits() -> Iterator[Row]:
    """Against as many fits of the same model to fresh data, from the fitted parameters."""
    from arch import arch_model

    paths = ARMA([0.6], [0.3]).sample(200, 41, rng=0)
    # A local level, which is what ETS assumes: at the edge of its parameters a fit stops early.
    levels = ARMA([], [-0.5]).sample(200, 41, rng=0).cumsum(axis=1)
    returns = GARCH().sample(1000, 41, rng=0)
    models: dict[str, tuple[np.ndarray, Callable[..., Any]]] = {
        "ARIMA": (paths, lambda y, start: ARIMA(y, order=(1, 0, 1)).fit(start, cov_type="none")),
        "ETS": (levels, lambda y, start: ETSModel(y).fit(start, disp=False)),
        "GARCH": (returns, lambda y, start: arch_model(y).fit(starting_values=start, disp="off")),
    }
    for name, (data, fit) in models.items():
        results = fit(data[0], None)
        found = ratio(
            job(results, "ad_refit", reps=40),
            lambda data=data, fit=fit, start=results.params: [fit(y, start) for y in data[1:]],
        )
        yield f"`ad_refit` / its bare fits, {name}", found, ("at most", 1.3)


def diagnosis() -> Iterator[Row]:
    times = []
    for n in (500, 5000):
        x = ARMA([0.6], [0.3], noise="S1").sample(n, rng=0)[0]
        whole, test = seconds(
            partial(smn.diagnose, x, rng=0, selection="one_pass"), job(x, "ad_sieve")
        )
        times.append(whole)
        yield f"`diagnose` / `ad_sieve`, n = {n:,}", whole / test, ("at most", 10)
    yield "`diagnose`, n = 5,000 / n = 500", times[1] / times[0], ("at most", 15)
    times = []
    for n in (300, 3000, 30_000):
        rng = np.random.default_rng(0)
        x = regressors(rng, n)
        frame = x.assign(y=np.exp(0.6 * mean(x) + 0.5 * rng.standard_normal(n)))
        fit = OLS.from_formula("y ~ a + b + d", frame).fit()
        diagnose = partial(smn.diagnose, fit, rng=0, selection="one_pass")
        whole, read, test = seconds(diagnose, lambda d=diagnose: d().verdict, job(fit, "ad_sieve"))
        times.append(whole)
        yield f"`diagnose` / `ad_sieve`, a regression of {n:,}", whole / test, ("at most", 10)
        yield "the same with `inference` and the verdict", read / test, None
    yield "`diagnose`, a regression of 30,000 / of 3,000", times[2] / times[1], ("at most", 15)


def equivalence() -> Iterator[Row]:
    for n in (200, 2000, 20_000):
        x = ARMA([0.6], [0.3], noise="S1").sample(n, rng=0)[0]
        found = ratio(partial(smn.equivalence_test, x), partial(smn.normality_test, x, rng=0))
        yield f"`equivalence_test` / `ad_sieve`, n = {n:,}", found, ("at most", 1)


def model_diagnosis() -> Iterator[Row]:
    """Each is of data with a fault, whose search is the longer."""

    def of_fit(test: Callable[..., Any], make: Callable[..., Any]) -> tuple[Callable[[], Any], ...]:
        fit, _ = make(np.random.default_rng(0))
        return partial(smn.diagnose, fit, rng=0), partial(test, fit, rng=0)

    def of_forecast(rows: int) -> tuple[Callable[[], Any], ...]:
        rng = np.random.default_rng(0)
        exog = cases.forecast_data(rng, 20, rows)
        y = np.exp(0.6 * exog.x2) * rng.standard_normal(rows)
        test = partial(smn.calibration_test, y, stats.norm(0, 1), rng=0)
        return lambda: smn.diagnose(test(), exog=exog), test

    def counts(rng: np.random.Generator, d: pd.DataFrame) -> np.ndarray:
        return negative_binomial(rng, 3 * d["mean"]) * (rng.random(len(d)) > 0.25)

    kinds: dict[str, Callable[[int], tuple[Callable[[], Any], ...]]] = {
        "a MixedLM": lambda n: of_fit(smn.normality_test, cases.mixed("slope", groups=n // 8)),
        "a Poisson fit": lambda n: of_fit(smn.calibration_test, cases.fitted("poisson", counts, n)),
        "a negative binomial fit": lambda n: of_fit(
            smn.calibration_test, cases.fitted("negativebinomial", counts, n)
        ),
        "a forecast with 20 columns": of_forecast,
    }
    for what, jobs in kinds.items():
        times = []
        for n in (400, 4000):
            whole, test = seconds(*jobs(n))
            times.append(whole)
            yield f"`diagnose` / its test, {what}, n = {n:,}", whole / test, ("at most", 10)
        yield "the same, n = 4,000 / n = 400", times[1] / times[0], ("at most", 15)


def large_designs() -> Iterator[Row]:
    def crossed(levels: int, target: str) -> Callable[[], Any]:
        rng = np.random.default_rng(0)
        groups = rng.integers(levels, size=(2, 20 * levels))
        y = rng.normal(rng.normal(size=levels)[groups[0]] + rng.normal(size=levels)[groups[1]] / 2)
        return partial(smn.normality_test, y, groups=list(groups), target=target, rng=0)

    for target in ("marginal", "within", "effects"):
        found = once(crossed(3000, target)) / seconds(crossed(300, target))[0]
        what = f'two crossed factors of 3,000 in 60,000 rows / a tenth of both, `"{target}"`'
        yield what, found, ("at most", 20)
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(20_000), rng.lognormal(0, 0.5, (20_000, 99))])
    fit = OLS(x.sum(axis=1) + x[:, 1] * rng.standard_t(5, 20_000), x).fit()
    found = added_megabytes(lambda: smn.diagnose(fit, rng=0).verdict)
    yield "MB added to diagnose a regression of 20,000 by 100", found, ("at most", 150)


def many_series() -> Iterator[Row]:
    panel = ARMA([0.6], [0.3]).sample(500, 200, rng=0).T
    full, bottom, early, both = seconds(
        lambda: job(panel, "ad_sieve")().summary_frame(),
        partial(floor, 200 * 999, 500),
        job(panel, "ad_sieve", early_stop=True),
        job(panel, "ad_sieve", n_jobs=2),
    )
    yield "200 series of 500, `ad_sieve` / floor", full / bottom, ("at most", 2.2)
    yield "speed-up from `early_stop=True`", full / early, ("at least", 5)
    yield "speed-up from `n_jobs=2`", full / both, ("at least", 1.6)
    returns = np.random.default_rng(0).standard_normal((2500, 100))
    windows = np.lib.stride_tricks.sliding_window_view(returns[:, 0], 250)
    hundred, ten, shapiro_on_one = seconds(
        partial(smn.rolling_normality, returns),
        partial(smn.rolling_normality, returns[:, :10]),
        lambda: [stats.shapiro(window) for window in windows],
    )
    what = "rolling 100 series of 2,500: speed-up over `shapiro` (timed on one series)"
    yield what, 100 * shapiro_on_one / hundred, ("at least", 10)
    yield "rolling 100 series / 10 series", hundred / ten, ("at most", 12)


def closed_form() -> Iterator[Row]:
    """The sieve costs the same for each series or window, and is timed on a few."""
    process, instant = ARMA([0.6], [0.3]), partial(smn.normality_test, method="ad_asymptotic")
    panel = process.sample(500, 1000, rng=0).T
    found = 20 * ratio(job(panel[:, :50], "ad_sieve"), partial(instant, panel))
    what = "speed-up of `ad_asymptotic` over `ad_sieve`"
    yield f"{what}, 1,000 series of 500 (sieve timed on 50)", found, ("at least", 25)
    x = series(5249)
    found = 100 * ratio(
        partial(smn.rolling_normality, x[:299], method="ad_sieve", reps=999, rng=0),
        partial(smn.rolling_normality, x, method="ad_asymptotic"),
    )
    yield "the same, 5,000 windows of 250 (sieve timed on 50)", found, ("at least", 50)
    x = series(1_000_000)
    found = once(job(x, "ad_sieve")) / seconds(partial(instant, x))[0]
    yield "the same, n = 1,000,000", found, ("at least", 100)
    panel = process.sample(250, 100_000, rng=0).T
    found = ratio(*(lambda x=x: instant(x).summary_frame() for x in (panel, panel[:, :10_000])))
    yield "`ad_asymptotic`, 100,000 series of 250 / 10,000", found, ("at most", 12)
    code = (
        "smn.normality_test(rng.standard_normal((250, 100_000)), 'ad_asymptotic').summary_frame()"
    )
    if sys.platform == "linux":
        yield "MB for those 100,000 series", peak_megabytes(code), ("at most", 2000)


def memory() -> Iterator[Row]:
    code = "smn.normality_test(rng.standard_normal(1_000_000))"
    yield "MB for `ad_sieve`, n = 1,000,000", peak_megabytes(code), ("at most", 500)
    code = "x = np.round(rng.standard_normal(1_000_000).cumsum())\n"
    code += "x[rng.random(len(x)) < 0.1] = np.nan"
    found = peak_megabytes(f"{code}\nsmn.normality_test(x, reps=19)")
    yield "MB for a rounded random walk with gaps, n = 1,000,000", found, ("at most", 500)
    code = "smn.rolling_normality(rng.standard_normal((2500, 100)))"
    yield "MB for rolling 100 series of 2,500", peak_megabytes(code), ("at most", 500)
    code = "import io; smn.plot_normality(rng.standard_normal(100_000)).savefig(io.BytesIO())"
    yield "MB for the diagnosis of 100,000 points", peak_megabytes(code), ("at most", 1000)
    figure = smn.plot_normality(series(100_000), rng=0)
    for kind in ("png", "pdf", "svg"):
        file = io.BytesIO()
        figure.savefig(file, format=kind)
        yield f"MB of that figure as {kind.upper()}", file.tell() / 1e6, ("at most", 1)


def marked(value: float, target: tuple[str, float] | None, digits: int) -> tuple[str, str]:
    """The value, in bold if it misses its target; and that target."""
    text = f"{value:.{digits}f}"
    if target is None:
        return text, ""
    is_within = value <= target[1] if target[0] == "at most" else value >= target[1]
    return text if is_within else f"**{text}**", f"{target[0]} {target[1]:g}"


def statistics() -> pd.DataFrame:
    rows = []
    for name in smn.available_methods().index:
        null = "sieve" if name in DEPENDENT else "mc"
        short, long = series(500), series(5000)
        time_ad, time_short, time_long = seconds(
            job(short, f"ad_{null}"),
            job(short, f"{name}_{null}"),
            job(long, f"{name}_{null}"),
            budget=1,
        )
        cost, growth = time_short / time_ad, time_long / time_short
        cost_target = None if name in ITERATIVE else ("at most", 8)
        growth_target = None if name == "hinich" else ("at most", 15)
        cells = marked(cost, cost_target, 1)[0], marked(growth, growth_target, 1)[0]
        rows.append((f"`{name}_{null}`", *cells))
    return pd.DataFrame(rows, columns=["Method", "Cost / `ad`", "n = 5,000 / n = 500"])


def added_megabytes(run: Callable[[], Any]) -> float:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def joint() -> Iterator[Row]:
    def four(nobs: int) -> np.ndarray:
        return ARMA([0.6], [0.3]).sample(nobs, 4, rng=0).T @ np.tri(4)

    def draw() -> None:
        rng = np.random.default_rng(0)
        for _ in range(0, 999, 16):
            rng.standard_normal((16, 500, 4))

    for name in (
        "mardia",
        "mardia_skew",
        "mardia_kurtosis",
        "doornik_hansen",
        "lutkepohl",
        "el_bouch",
    ):
        short, long = (partial(smn.joint_normality_test, four(n), name, rng=0) for n in (500, 5000))
        yield (
            f"`{name}_sieve` / drawing its normals, 4 series of 500",
            ratio(short, draw),
            ("at most", 4),
        )
        yield "the same, n = 5,000 / n = 500", ratio(long, short), ("at most", 12)
    try:
        from pingouin import multivariate_normality
    except ImportError:
        return
    x = np.random.default_rng(0).standard_normal((5000, 4))
    ours, theirs = job(x, "hz_asymptotic"), partial(multivariate_normality, x)
    yield (
        "speed-up of `hz_asymptotic` over pingouin, n = 5,000",
        ratio(theirs, ours),
        ("at least", 1),
    )
    found = added_megabytes(theirs) / added_megabytes(ours)
    yield "the memory that pingouin adds / ours", found, ("at least", 10)


def calibration() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for n, horizon in ((500, 1), (500, 12), (5000, 1), (5000, 12)):
        z = overlapping(np.ones(horizon), n, rng)
        for form in ("distribution", "deciles", "100 draws", "counts"):
            test = partial(smn.calibration_test, *in_form(form, z, rng), horizon, rng=0)
            what = f"`calibration_test` of {form} / `ad_sieve`, n = {n:,}, horizon {horizon}"
            yield what, ratio(test, partial(smn.normality_test, z, rng=0)), ("at most", 2)
    long, short = (overlapping(np.ones(12), n, rng) for n in (50_000, 5000))
    jobs = (partial(smn.calibration_test, z, stats.norm(), 12, rng=0) for z in (long, short))
    yield "the same of 50,000 / of 5,000", ratio(*jobs), ("at most", 15)
    for name in TIMED_FITS:
        costs = {}
        for n in (500, 5000):
            fit = fit_model(make_model(name, n, rng))
            test, reps = partial(smn.calibration_test, fit, rng=0), 20
            ours, bare = seconds(test, partial(bare_refits, name, n, reps))
            costs[n], share = ours, ours / test().reps / (bare / reps)
            yield (
                f"`calibration_test` of {name} / its bare refits, n = {n:,}",
                share,
                ("at most", 1.3),
            )
        yield "the same of 5,000 / of 500", costs[5000] / costs[500], ("at most", 15)


def bare_refits(name: str, nobs: int, count: int) -> None:
    """Draw a sample, and fit it with statsmodels."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        fit_model(make_model(name, nobs, rng))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    return (
        f"Measured on {names[0] if names else platform.processor()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}.\n\n"
    )


def main() -> None:
    options = parser(__doc__)
    sections = {
        "one": one_series,
        "remedies": remedies,
        "refits": refits,
        "diagnosis": diagnosis,
        "model_diagnosis": model_diagnosis,
        "equivalence": equivalence,
        "designs": large_designs,
        "many": many_series,
        "closed_form": closed_form,
        "joint": joint,
        "calibration": calibration,
        "memory": memory,
    }
    options.add_argument("--only", choices=[*sections, "statistics"])
    arguments = options.parse_args()
    write = arguments.write and not arguments.only
    warnings.simplefilter("ignore", smn.NormalityWarning)
    if sys.platform != "linux":
        del sections["memory"]
    with threadpool_limits(1):
        rows = [
            (what, *marked(value, target, 2))
            for name, section in sections.items()
            if arguments.only in (None, name)
            for what, value, target in section()
        ]
        table = pd.DataFrame(rows, columns=["Measure", "Value", "Target"])
        publish("speed", hardware() + markdown(table, 2), write)
        if arguments.only in (None, "statistics"):
            publish("speed_by_statistic", markdown(statistics(), 1), write)


if __name__ == "__main__":
    main()
