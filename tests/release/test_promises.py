"""Programs written against a release keep working, with its numbers, and its files open."""

import json
import pickle
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import sm_normality as smn
from tests.release import calls, surface
from tests.release.calls import SEEDED, figures

RELEASE = Path(__file__).parents[1] / "data" / "releases" / "0.1.0"
FIGURES = json.loads((RELEASE / "figures.json").read_text())
CALLS = calls.calls()
pytestmark = pytest.mark.filterwarnings(
    "ignore::sm_normality.NormalityWarning", "ignore:Trying to unpickle estimator"
)


@cache
def stored(name):
    return pickle.loads((RELEASE / f"{name}.pickle").read_bytes())


def assert_same(found, recorded, is_envelope=False):
    """To the digits that other versions of NumPy and SciPy leave alone."""
    # The sieve's bands for ordered values were corrected in 0.2.0; test_bands holds their level.
    is_corrected = "sieve" in (recorded.get("null") or "") and is_envelope
    for name, value in recorded.items():
        if is_corrected and name in ("lower", "upper"):
            continue
        if isinstance(value, float | list):
            value = pytest.approx(value, rel=1e-6, abs=1e-9, nan_ok=True)
        assert found[name] == value, name


def test_every_released_name_is_called_as_it_was():
    now = surface.surface()
    for name, released in json.loads((RELEASE / "surface.json").read_text()).items():
        assert name in now
        if released is None:
            continue
        names = [parameter[0] for parameter in released]
        assert [p for p in now[name] if p[0] in names] == released, name
        positional = [p for p in released if p[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        added = [p for p in now[name] if p[0] not in names and not p[1].startswith("VAR")]
        assert all(default is not None for _, _, default in added), name


ENVELOPES = ("sieve", "innovations", "dependent asymptotic")


@pytest.mark.parametrize(
    "name", [n for n in FIGURES if n.removeprefix("band levels, ") not in ENVELOPES]
)
def test_seeded_results_are_as_released(name):
    is_envelope = name in [f"{k} band, {test}" for k in ("qq", "pp", "sp") for test in ENVELOPES]
    assert_same(figures(CALLS[name]()), FIGURES[name], is_envelope)


@pytest.mark.parametrize("name", stored("results"))
def test_stored_results_open_summarise_and_plot(name):
    opened, recorded, summary, band = stored("results")[name]
    for found in (opened, pickle.loads(pickle.dumps(opened))):
        assert_same(figures(found), recorded)
        if isinstance(found, smn.NormalityTable):
            # Its layout has changed, and no figure.
            numbers = set(re.findall(r"\d+\.\d+", summary))
            assert numbers <= set(re.findall(r"\d+\.\d+", found.summary().as_text()))
        elif summary:
            assert found.summary().as_text() == summary
        if band:
            assert_same(figures(found.bands()), band, is_envelope=found.method != "qq_sieve")
    if summary:
        assert opened.plot().axes


def test_stored_functions_classes_and_settings_open():
    tools = stored("tools")
    assert tools["names"].items() <= surface.public_objects().items()
    for test, recorded in tools["tests"]:
        assert_same(figures(test.fit("mc", **SEEDED)), recorded)
    assert tools["sieve"] == smn.ARSieve("bic", max_order=3)
    assert tools["pipeline step"].fit(calls.FRAME).results_["a"].sieve.ic == "bic"
    assert tools["process"].sample(5, rng=0).shape == (1, 5)
    assert "Residuals of the OLS fit" in tools["summary"].as_latex()


def test_stored_files_open_before_the_package_is_imported():
    code = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    files = [RELEASE / "tools.pickle", RELEASE / "results.pickle"]
    assert subprocess.run([sys.executable, "-W", "ignore", "-c", code, *files]).returncode == 0


@pytest.mark.parametrize("finished", [1, 2])
def test_a_released_checkpoint_resumes(finished, tmp_path):
    path = Path(shutil.copy(RELEASE / "study.jsonl", tmp_path))
    path.write_text("".join(path.read_text().splitlines(keepends=True)[: 1 + finished]))
    found = calls.study(smn.simulation.simulate_pvalues, checkpoint=path)
    assert_same(figures(found), FIGURES["study, p-values"])
