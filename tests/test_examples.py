"""The scripts in docs/examples, and the manual's coverage of the package."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from tests.samples import ar1

DOCS = Path(__file__).parents[1] / "docs"


def run(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    runpy.run_path(str(DOCS / "examples" / name), run_name="__main__")


def test_quickstart(monkeypatch, capsys):
    run("quickstart.py", monkeypatch)
    out = capsys.readouterr().out
    assert "Standardised forecast errors of the ARIMA fit" in out and "2009Q4  946.8" in out


@pytest.mark.slow
def test_from_fit_to_remedy(monkeypatch, capsys):
    pytest.importorskip("arch")
    run("arima_and_garch.py", monkeypatch)
    out = capsys.readouterr().out
    pvalues = [float(p) for p in re.findall(r"p-value (?:<= )?([\d.]+), n", out)]
    assert "break in the variance" in out and "tails" in out
    assert [p > 0.05 for p in pvalues] == [True, True, False, False]
    normal, skewed = map(float, re.findall(r"breached on ([\d.]+)%", out))
    assert abs(skewed - 1) < abs(normal - 1) / 2


def test_the_var_and_the_screen(monkeypatch, capsys):
    run("var.py", monkeypatch)
    assert "quarters: 1978Q2" in capsys.readouterr().out
    run("screen.py", monkeypatch)
    assert capsys.readouterr().out.startswith(r"\begin{table}")


def test_every_page_reads_whole_without_sphinx():
    pages = [DOCS.parent / "README.md", *DOCS.rglob("*.md")]
    marks = []
    for page in pages:
        text = page.read_text(encoding="utf-8")
        assert "```{" not in text
        for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
            assert (page.parent / target).exists(), (page.name, target)
        tables = re.findall(r"<!-- measured: (\w+) -->(.*?)<!-- end -->", text, re.DOTALL)
        assert all("| --- |" in table for _, table in tables), page.name
        assert not tables or page.parent.name == "evidence", page.name
        marks += [name for name, _ in tables]
    assert len(marks) == len(set(marks)) > 0
    assert ".. " not in (DOCS / "api.rst").read_text(encoding="utf-8")


def test_the_index_lists_every_page():
    listed = re.findall(r"\]\(([\w/]+\.md)\)", (DOCS / "index.md").read_text(encoding="utf-8"))
    pages = {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")}
    assert set(listed) == pages - {"index.md"}


@pytest.mark.slow
def test_the_gallery_draws_every_image_of_the_manual(monkeypatch, tmp_path):
    run("gallery.py", monkeypatch, tmp_path, 10)
    assert {p.name for p in tmp_path.iterdir()} == {p.name for p in (DOCS / "images").iterdir()}


def test_fred_md_layout(monkeypatch, capsys, tmp_path):
    months = pd.date_range("1970", periods=200, freq="MS")
    levels = pd.DataFrame(
        {"JOBS": np.exp(ar1(0.5).cumsum() / 100), "RATE": ar1(0.2, seed=1).cumsum(), "NEW": np.nan},
        index=[f"{month.month}/1/{month.year}" for month in months],
    )
    levels.iloc[:50, 1] = np.nan
    path = tmp_path / "fred.csv"
    path.write_text(f"sasdate,JOBS,RATE,NEW\nTransform:,6,2,5\n{levels.to_csv(header=False)},,,\n")
    run("fred_md.py", monkeypatch, path, "--reps", 99)
    table, notes = capsys.readouterr().out.split("\nNotes:")
    _, jobs, rate = (line.split() for line in table.splitlines())
    expected = smn.normality_test(np.log(levels["JOBS"]).diff()[12:], reps=99, rng=0)
    assert [float(value) for value in jobs[1:3]] == [188, expected.pvalue]
    assert float(rate[1]) == 149
    assert "NEW: Not tested: Series 'NEW' is empty" in notes
    levels.iloc[100, 0] = np.nan
    path.write_text(f"sasdate,JOBS,RATE,NEW\nTransform:,6,,5\n{levels.to_csv(header=False)}")
    run("fred_md.py", monkeypatch, path, "--reps", 99)
    notes = capsys.readouterr().out
    assert "RATE: Not tested: its transformation code is blank" in notes
    assert "JOBS: Dropped 2 missing" in notes
    path.write_text("date,x\n1/1/2000,1\n")
    with pytest.raises(SystemExit):
        run("fred_md.py", monkeypatch, path)
    assert "Transform:" in capsys.readouterr().err


def test_every_public_name_has_an_example_and_is_in_the_manual():
    listed = re.findall(r"``(\w+)``", (DOCS / "api.rst").read_text(encoding="utf-8"))
    for module in (smn, smn.sklearn, smn.simulation):
        for name in module.__all__:
            assert name in listed
            assert ">>>" in getattr(module, name).__doc__
    methods = (DOCS / "methods.md").read_text(encoding="utf-8")
    names = [*smn.available_methods().index, *smn.available_methods(joint=True).index]
    assert [name for name in names if f"`{name}`" not in methods] == []
