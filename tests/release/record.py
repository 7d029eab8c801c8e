"""
Record a release: ``python -m tests.release.record``, with that release installed.

Use the oldest supported dependencies, so that the pickles open with every later one. Then install
the ``models`` extra, and run it again with the argument ``other_packages``. The files of a release
are never made again.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from arch import arch_model

import sm_normality as smn
from tests.release import calls, calls_0_2, calls_0_3, other_packages, surface
from tests.release.calls import FRAME, PERSISTENT, SEEDED, SKEWED, figures, quietly
from tests.release.labels import labels

RELEASES = Path(__file__).parents[1] / "data" / "releases"
STORED = [
    *("ad_sieve", "jb_sieve, innovations", "qq_sieve", "combined_sieve", "sw_mc", "msp_mc"),
    *("msp_table", "msp_jb_table", "jb_asymptotic", "sw_asymptotic", "lv_asymptotic"),
    *("bonett_seier_asymptotic", "mclr_bs_asymptotic", "hinich_asymptotic"),
    *("fowlkes_semiparametric", "amiri_g_semiparametric, expon", "ad_mc, weibull"),
    *("qq_mc, frozen", "sw_mc, early stop", "a function", "a subclass", "ARIMA", "VAR"),
    *("table", "table, by", "table, adjusted", "battery", "battery of a table"),
    *("sieve", "local_whittle", "selector"),
]


def every_call():
    return {**calls.calls(), **calls_0_2.calls(), **calls_0_3.calls()}


def stored_results():
    """Name -> (an object, its figures, its summary, the figures of its band)."""
    known = every_call()
    found = {name: known[name]() for name in (*STORED, *calls_0_2.STORED, *calls_0_3.STORED)}
    returns = np.random.default_rng(0).standard_t(6, 200)
    found["GARCH"] = arch_model(returns, dist="t").fit(disp="off").test_normality(**SEEDED)
    found["gaps"] = smn.normality_test(PERSISTENT.mask(PERSISTENT > 1.9), **SEEDED)
    found["unit root"] = smn.normality_test(PERSISTENT.cumsum(), **SEEDED)
    return {
        name: (
            value,
            figures(value),
            value.summary().as_text() if hasattr(value, "summary") else None,
            figures(value.bands()) if hasattr(value, "bands") else None,
        )
        for name, value in found.items()
    }


def stored_tools():
    """What pickle finds by its module: functions, classes, and objects that are not results."""
    tests = [
        smn.AndersonDarling(SKEWED, dist="gamma"),
        smn.GeneralizedJarqueBera(SKEWED, weighted=True),
        smn.AmiriG(SKEWED),
        smn.Combined(SKEWED, ["hinich", "epps", "kl1", np.max]),
        smn.RandomProjection(SKEWED),
        smn.Mardia(FRAME),
    ]
    sieve = smn.ARSieve("bic", max_order=3)
    return {
        "names": surface.public_objects(),
        "tests": [(test, figures(test.fit("mc", **SEEDED))) for test in tests],
        "sieve": sieve,
        "pipeline step": smn.sklearn.NormalityCheck(smn.Hosking, options={"null": sieve}),
        "process": smn.simulation.ARMA([0.4], noise=smn.simulation.GeneralizedLambda(0.1, 0.1)),
        "adapting sieve": smn.ARSieve(season=12, resolution=0.1),
        "observed process": smn.simulation.Rounded(smn.simulation.Seasonal(4), 0.5),
        "summary": sm.OLS(FRAME.a, FRAME.c).fit().test_normality(**SEEDED).summary(),
    }


def write_lines(path, entries):
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    folder = RELEASES / smn.__version__
    folder.mkdir(parents=True)
    write_lines(folder / "surface.json", surface.surface())
    found = {name: call() for name, call in every_call().items()}
    diagnoses = {name: each for name, each in found.items() if isinstance(each, smn.Diagnosis)}
    for file, record, results in (
        ("figures", figures, found),
        ("labels", labels, found),
        ("on_demand", calls.figures_on_demand, diagnoses),
    ):
        write_lines(folder / f"{file}.json", {name: record(each) for name, each in results.items()})
    (folder / "results.pickle").write_bytes(pickle.dumps(stored_results(), 4))
    (folder / "tools.pickle").write_bytes(pickle.dumps(stored_tools(), 4))
    calls_0_2.study(smn.simulation.simulate_pvalues, checkpoint=folder / "study.jsonl")


def record_other_packages():
    found = {name: labels(call()) for name, call in other_packages.calls().items()}
    write_lines(RELEASES / smn.__version__ / "other_packages.json", found)


if __name__ == "__main__":
    quietly(record_other_packages if sys.argv[1:] == ["other_packages"] else main)
