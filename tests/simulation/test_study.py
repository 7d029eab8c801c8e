import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sm_normality as smn
from sm_normality import simulation as sim

DESIGN = {
    "methods": ["ad_sieve", "jb_mc"],
    "processes": {"null": sim.ARMA([0.5]), "skewed": "A1"},
    "nobs": [30, 40],
    "nsamples": 60,
    "reps": 19,
    "rng": 0,
}


def test_the_study_is_tidy_and_independent_of_n_jobs():
    study = sim.power_study(**DESIGN, alpha=[0.05, 0.1])
    assert list(study) == ["process", "nobs", "method", "alpha", "rate", "se", "nsamples"]
    assert len(study) == 16
    assert study.se.to_numpy() == pytest.approx(np.sqrt(study.rate * (1 - study.rate) / 60))
    pd.testing.assert_frame_equal(sim.power_study(**DESIGN, alpha=[0.05, 0.1], n_jobs=2), study)


def test_every_method_sees_the_same_samples():
    methods = {"one": "kd_mc", "two": ("fowlkes_mc", {})}
    found = sim.simulate_pvalues(methods, stats.t(5), 30, nsamples=40, reps=99, rng=0)
    one, two = (rows.tolist() for _, rows in found.groupby("method").pvalue)
    assert one == two


def test_a_killed_run_resumes_to_the_same_answer(tmp_path):
    path = tmp_path / "study.jsonl"
    whole = sim.simulate_pvalues(**{**DESIGN, "rng": None}, checkpoint=path)
    content = path.read_bytes()
    path.write_bytes(content[: len(content) * 3 // 5])
    pd.testing.assert_frame_equal(
        sim.simulate_pvalues(**{**DESIGN, "rng": None}, checkpoint=path), whole
    )
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    "change",
    [
        {"rng": 1},
        {"reps": 39},
        {"nsamples": 70},
        {"ic": "bic"},
        {"ddof": 1},
        {"processes": {"null": sim.ARMA([0.6]), "skewed": "A1"}},
    ],
)
def test_the_checkpoint_of_another_design_is_refused(change, tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data" / "study_format_1.jsonl", tmp_path)
    with pytest.raises(ValueError, match="another design"):
        sim.power_study(**{**DESIGN, **change}, checkpoint=path)


def test_a_checkpoint_of_format_1_still_opens(tmp_path):
    """Never regenerate the file."""
    path = Path(shutil.copy(Path(__file__).parents[1] / "data" / "study_format_1.jsonl", tmp_path))
    content = path.read_text()
    found = sim.simulate_pvalues(**DESIGN, checkpoint=path)
    assert found.pvalue[:50].tolist() == json.loads(content.splitlines()[1])["result"]["pvalues"][0]
    assert path.read_text() == content


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n", "not a checkpoint"),
        ('{"kind":"sm_normality study","format":99}\n', "Upgrade"),
    ],
)
def test_a_foreign_file_is_left_alone(content, message, tmp_path):
    path = tmp_path / "file"
    path.write_text(content)
    with pytest.raises(ValueError, match=message):
        sim.power_study(**DESIGN, checkpoint=path)
    assert path.read_text() == content


def test_failed_samples_are_counted_and_explained():
    with pytest.warns(smn.NormalityWarning, match="constant"):
        study = sim.power_study("jb_table", stats.bernoulli(0.1), 10, nsamples=50, rng=0)
    assert 0 < study.nsamples[0] < 50


def test_plots():
    study = sim.power_study(
        ["jb_mc", "lr_t_mc"], {df: stats.t(df) for df in (3, 9)}, 30, nsamples=20, reps=399, rng=0
    )
    curves = sim.plot_power_curves(study)
    (envelope,) = (line for line in curves.axes[0].lines if line.get_label().startswith("Envelope"))
    assert list(envelope.get_ydata()) == study.rate[1::2].tolist()
    violins = sim.plot_pvalue_violins(sim.simulate_pvalues("jb_table", "N", 30, nsamples=50, rng=0))
    for figure in (curves, sim.plot_power_boxes(study), violins):
        figure.savefig(io.BytesIO())
    with pytest.raises(ValueError, match="one value of process"):
        sim.plot_power_curves(study, x="nobs")


def test_a_checkpoint_of_format_1_is_finished_without_adapting(tmp_path):
    design = {"methods": "ad", "processes": sim.ARMA([1.0]), "nobs": 60, "reps": 19, "rng": 0}
    path = tmp_path / "study.jsonl"
    papers = sim.simulate_pvalues(**design, nsamples=60, adapt=False, checkpoint=path)
    header, first, _ = path.read_text().splitlines(keepends=True)
    with pytest.raises(ValueError, match="differs in adaptation"):
        sim.simulate_pvalues(**design, nsamples=60, checkpoint=path)
    path.write_text(
        header.replace('"format":2', '"format":1').replace(',"adaptation":null', "") + first
    )
    with pytest.warns(smn.NormalityWarning, match="goes on with adapt=False"):
        assert sim.simulate_pvalues(**design, nsamples=60, checkpoint=path).equals(papers)


def test_a_checkpoint_in_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    smn.simulation.power_study("ad_table", "N", 20, nsamples=2, rng=0, checkpoint="~/study.jsonl")
    assert (tmp_path / "study.jsonl").exists()
