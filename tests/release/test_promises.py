"""Programs written against a release keep working, with its numbers, and its files open."""

import dataclasses
import json
import pickle
import re
import shutil
import subprocess
import sys
from functools import cache

import pytest

import sm_normality as smn
from tests.release import calls, calls_0_2, calls_0_3, other_packages, surface
from tests.release.calls import SEEDED, figures, figures_on_demand
from tests.release.labels import lost_labels
from tests.release.record import RELEASES, every_call

VERSIONS = ("0.1.0", "0.2.0", "0.3.0")
CALLS = every_call()
OPTIMISED = *calls_0_2.OPTIMISED, *calls_0_3.OPTIMISED
# The digits that those calls keep across versions, as do refits by arch or of an ARIMA.
OF_AN_OPTIMISER = 1e-3
pytestmark = pytest.mark.filterwarnings(
    "ignore::sm_normality.NormalityWarning", "ignore:Trying to unpickle estimator"
)
# The limits of the sieve's bands for ordered values were corrected in 0.2.0, whose record has them.
ENVELOPES = ("sieve", "innovations", "dependent asymptotic")
# The whitened residuals of a MixedLM depended on the order of its rows.
CORRECTED = ("diagnose, MixedLM",)
# The undated rows of these regressions were searched, and simulated, as if they were time; and
# their advice was corrected. An ARIMA's outliers are now sought in its series.
REGRESSIONS = "a fit", "heteroskedasticity", "spread by group", "nonlinearity", "transform"
REGRESSIONS += "an outlier in arrays", "tails of a regression", "a count"
READVISED = tuple(f"diagnose, {name}" for name in (*REGRESSIONS, "ARIMA"))
# Their refits today: weights with a whole power, no row in place of its dummy, an RLM, and a
# negative binomial.
NEW_REFITS = {
    "diagnose, heteroskedasticity": [0.40268, 1.9833],
    "diagnose, an outlier in arrays": [1.2, 0.97062],
    "diagnose, tails of a regression": [1.105, 0.97482],
    "diagnose, a count": [0.068067, 0.32406, 0.57703],
}
# The dummies of this fit made its neighbouring residuals look autocorrelated.
NEW_COVERAGE = {
    "diagnose, a fit": {
        "inference, as_fitted": [35, 1.0, 0.99, 50.79],
        "inference, robust": [35, 0.86, 0.99, 49.28],
    }
}
UNCHANGED = "cause", "second_cause", "reps", "seed", "moments, estimate", "coverage, actual"
# Two simulations of a coverage, from 2,000 replicates or more, differ by less.
OF_A_SIMULATION = 0.03
# Without lags, an additive and an innovational outlier are one, with the same evidence. Rounding
# decides whose replicates the retest draws, so each release gave two seeded p-values, by the
# version of NumPy. Call -> the figure, and the place of that p-value in it.
DECIDED_BY_ROUNDING = {
    "diagnose, a result": ("causes, pvalue", 4),
    "diagnose, a table": ("pvalue_after", 1),
}


@cache
def record(version, name):
    """Empty where that release had nothing of the kind."""
    path = RELEASES / version / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


@cache
def stored(version, name):
    return pickle.loads((RELEASES / version / f"{name}.pickle").read_bytes())


def assert_same(found, recorded, rel=1e-6):
    """To the digits that other versions of NumPy and SciPy leave alone."""
    for name, value in recorded.items():
        if isinstance(value, float | list):
            value = pytest.approx(value, rel=rel, abs=1e-9, nan_ok=True)
        assert found[name] == value, name


def without_sieve_limits(band):
    if "sieve" not in band["null"]:
        return band
    return {name: value for name, value in band.items() if name not in ("lower", "upper")}


def still_promised(version, name):
    """The recorded figures of a call, less those that a later release corrected."""
    recorded = record(version, "figures").get(name, {})
    # Its rows have no dates, which the hypothesis spoke of.
    if (version, name) == ("0.2.0", "joint, a season"):
        return {key: value for key, value in recorded.items() if key != "null_hypothesis"}
    if name == "diagnose, groups":  # These intervals took its rows for independent.
        corrected = "coverage, lower", "coverage, upper"
        recorded = {key: value for key, value in recorded.items() if key not in corrected}
    if name in READVISED:
        return {key: value for key, value in recorded.items() if key in UNCHANGED}
    if name in CORRECTED:
        return {key: value for key, value in recorded.items() if not isinstance(value, list)}
    what, _, test = name.partition(", ")
    if version == "0.1.0" and test in ENVELOPES:
        if what == "band levels":
            return {}
        if what in ("qq band", "pp band", "sp band"):
            return without_sieve_limits(recorded)
    return recorded


def without_tie(name, found):
    """The figures of a call, less any p-value that is decided by rounding."""
    figure, place = DECIDED_BY_ROUNDING.get(name, (None, None))
    if figure not in found:
        return found
    return {**found, figure: [each for i, each in enumerate(found[figure]) if i != place]}


def as_released(found, version):
    """Without the rows that later releases added to a diagnosis."""
    if not isinstance(found, smn.Diagnosis):
        return found
    added = ["heteroskedasticity", "transform", "nonlinearity"]
    if version != "0.2.0":  # A model of time has one of those since 0.3.0.
        added = [] if "nonlinearity" in found.causes.index else ["transform"]
    return dataclasses.replace(found, causes=found.causes.drop(added, errors="ignore"))


def assert_same_on_demand(found, name, recorded, is_stored):
    """A stored diagnosis keeps its own coverage. Any refit follows the advice of today."""
    now = figures_on_demand(found)
    if name in NEW_REFITS:
        recorded = {**recorded, "refit": NEW_REFITS[name]}
    if name in READVISED and not is_stored:
        recorded = {**recorded, **NEW_COVERAGE.get(name, {})}
        for key in recorded.keys() - {"refit"}:
            assert now[key] == pytest.approx(recorded[key], abs=OF_A_SIMULATION), key
        recorded = {key: value for key, value in recorded.items() if key == "refit"}
    assert_same(now, recorded, OF_AN_OPTIMISER)


@pytest.mark.parametrize("version", VERSIONS)
def test_every_released_name_is_called_as_it_was(version):
    now = surface.surface()
    for name, released in record(version, "surface").items():
        assert name in now
        if released is None:
            continue
        names = [parameter[0] for parameter in released]
        assert [p for p in now[name] if p[0] in names] == released, name
        positional = [p for p in released if p[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        added = [p for p in now[name] if p[0] not in names and not p[1].startswith("VAR")]
        assert all(default is not None for _, _, default in added), name


@pytest.mark.parametrize("name", CALLS)
def test_seeded_results_and_their_labels_are_as_released(name):
    found, rel = CALLS[name](), OF_AN_OPTIMISER if name in OPTIMISED else 1e-6
    assert name in record(VERSIONS[-1], "figures")
    for version in VERSIONS:
        now, then = figures(as_released(found, version)), still_promised(version, name)
        assert_same(without_tie(name, now), without_tie(name, then), rel)
        if recorded := record(version, "on_demand").get(name):
            assert_same_on_demand(found, name, recorded, is_stored=False)
    for version in VERSIONS:
        assert lost_labels(found, record(version, "labels").get(name, {})) == []


@pytest.mark.parametrize("name", other_packages.calls())
def test_the_labels_of_other_packages_fits_are_as_released(name):
    found = other_packages.calls()[name]()
    for version in VERSIONS:
        assert lost_labels(found, record(version, "other_packages").get(name, {})) == []


def test_a_renamed_row_or_column_is_noticed():
    found = CALLS["diagnose, outliers"]()
    renamed = dataclasses.replace(found, moments=found.moments.rename(str.upper))
    lost = lost_labels(renamed, record("0.3.0", "labels")["diagnose, outliers"])
    assert lost == ["moments: row skewness", "moments: row excess kurtosis"]
    assert lost_labels(CALLS["table"](), {"[]": ["'a'", "'gone'"]}) == ["'gone'"]


EVERY_STORED = [(version, name) for version in VERSIONS for name in stored(version, "results")]


@pytest.mark.parametrize(("version", "name"), EVERY_STORED)
def test_stored_results_open_and_summarise(version, name):
    opened, recorded, summary, _ = stored(version, "results")[name]
    for found in (opened, pickle.loads(pickle.dumps(opened))):
        assert_same(figures(found), recorded)
        if isinstance(found, smn.NormalityTable) and version != "0.3.0":
            # Its layout has changed, and no figure.
            numbers = set(re.findall(r"\d+\.\d+", summary))
            assert numbers <= set(re.findall(r"\d+\.\d+", found.summary().as_text()))
        elif summary:
            assert found.summary().as_text() == summary
        if isinstance(found, smn.NormalityResults | smn.CalibrationResults):
            assert f"n = {found.nobs:,}" in found.methods_sentence


@pytest.mark.slow
@pytest.mark.parametrize(("version", "name"), EVERY_STORED)
def test_stored_results_refit_and_plot(version, name):
    opened, _, summary, band = stored(version, "results")[name]
    if on_demand := record(version, "on_demand").get(name):
        assert_same_on_demand(opened, name, on_demand, is_stored=True)
    if band:
        found = pickle.loads(pickle.dumps(opened))
        is_corrected = version == "0.1.0" and found.method != "qq_sieve"
        assert_same(figures(found.bands()), without_sieve_limits(band) if is_corrected else band)
    assert hasattr(opened, "plot") == bool(summary)
    if summary:
        assert opened.plot().axes


@pytest.mark.parametrize("version", VERSIONS)
def test_stored_functions_classes_and_settings_open(version):
    tools = stored(version, "tools")
    assert tools["names"].items() <= surface.public_objects().items()
    for test, recorded in tools["tests"]:
        assert_same(figures(test.fit("mc", **SEEDED)), recorded)
    assert tools["sieve"] == smn.ARSieve("bic", max_order=3)
    assert tools["pipeline step"].fit(calls.FRAME).results_["a"].sieve.ic == "bic"
    assert tools["process"].sample(5, rng=0).shape == (1, 5)
    assert "Residuals of the OLS fit" in tools["summary"].as_latex()
    if version != "0.1.0":
        assert tools["adapting sieve"] == smn.ARSieve(season=12, resolution=0.1)
        assert (tools["observed process"].sample(20, rng=0) % 0.5 == 0).all()


@pytest.mark.slow
def test_stored_files_open_before_the_package_is_imported():
    code = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    files = sorted(RELEASES.glob("*/*.pickle"), reverse=True)
    assert subprocess.run([sys.executable, "-W", "ignore", "-c", code, *files]).returncode == 0


@pytest.mark.parametrize("finished", [1, 2])
@pytest.mark.parametrize(
    ("version", "study", "name"),
    [
        ("0.1.0", calls.study, "study, p-values"),
        ("0.2.0", calls_0_2.study, "study, as they come"),
        ("0.3.0", calls_0_2.study, "study, as they come"),
    ],
)
def test_a_released_checkpoint_resumes(version, study, name, finished, tmp_path):
    path = tmp_path / "study.jsonl"
    shutil.copy(RELEASES / version / "study.jsonl", path)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[: 1 + finished]))
    found = study(smn.simulation.simulate_pvalues, checkpoint=path)
    assert_same(figures(found), record(version, "figures")[name])
