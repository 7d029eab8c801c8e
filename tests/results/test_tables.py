"""What a table of results prints."""

import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import sm_normality as smn
from tests.samples import ar1, noise

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")
FRAME = pd.DataFrame({"a": noise(80), "b": np.exp(noise(80, 1)), "c": noise(80, 2)})


def run(data, method="ad_sieve"):
    return smn.normality_test(data, method, reps=199, rng=0)


def test_an_untested_row_has_its_count_and_no_verdict():
    table = run(FRAME.assign(flat=[np.nan] * 5 + [1.0] * 75)).adjust()
    frame = table.summary_frame()
    assert frame.nobs.tolist() == [80, 80, 80, 75]
    assert frame.reject.tolist() == [False, True, False, pd.NA]
    assert frame[frame.reject].series.tolist() == [r.series for r in table[frame.reject]] == ["b"]
    assert run(FRAME).adjust().summary_frame().reject.dtype == bool


def test_each_row_says_what_it_tested():
    table = run({"raw": FRAME.a, "fit": sm.OLS(FRAME.a, FRAME.c).fit(), "more": FRAME.b})
    text = table.summary().as_text()
    assert "Tested (raw, more): Observations.\nTested (fit): Residuals of the OLS fit." in text
    assert table.summary_frame().tested[1] == "Residuals of the OLS fit"


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "x,=1"])
def test_no_cell_of_a_csv_is_a_formula(name):
    series = FRAME.b.rename(name)
    mixed = run({name: sm.OLS(FRAME.a, FRAME.c).fit(), "a": -series})
    joint = smn.joint_normality_test(FRAME.rename(columns={"a": name}), "lutkepohl", reps=19)
    for found in (run(series), mixed, joint, smn.diagnose(FRAME.rename(columns={"a": name}), 19)):
        cells = [c for row in csv.reader(io.StringIO(found.summary().as_csv())) for c in row]
        assert any(name in cell for cell in cells)
        for cell in cells:
            if cell.strip()[:1] in ("=", "+", "-", "@"):
                assert float(cell) < 0


def test_a_summary_has_moments_and_no_column_of_one_value():
    lines = run(FRAME).summary().as_text().splitlines()
    assert [word in lines[2] for word in ("Skewness", "Kurtosis", "Method", "obs")] == [1, 1, 0, 0]
    assert f"{stats.skew(FRAME.b):.2f}" in lines[5]
    assert "In every test: Method ad_sieve; No. obs. 80" in "\n".join(lines)
    battery = smn.battery(FRAME.b, reps=19).summary().as_text()
    assert "Method" in battery.splitlines()[2] and "is one" not in battery


def test_like_notes_are_merged():
    data = {phi: ar1(phi, 200) for phi in (0.5, 0.7, 0.9)} | {"x": [1.0] * 9, "y": [2.0] * 9}
    text = " ".join(run(data, "ad_table").summary().as_text().split())
    assert (text.count("autocorrelated"), text.count("constant")) == (1, 1)
    low, high = (f"{sm.tsa.acf(data[phi])[1]:.2f}" for phi in (0.5, 0.9))
    assert f"({low} to {high} at lag 1)" in text


def test_a_list_selects_rows_and_keeps_their_adjustment():
    table = run(FRAME).adjust("holm")
    chosen = table[["c", "b"]].summary_frame()
    pd.testing.assert_frame_equal(chosen, table.summary_frame().loc[[2, 1]].reset_index(drop=True))
    assert isinstance(table[["a"]], smn.NormalityTable)
    with pytest.raises(KeyError, match="No row for 'z'"):
        table[["a", "z"]]
    long = FRAME.melt()
    assert smn.normality_test(long, "ad_table", by=long.variable)["b", "value"].series == "b"


def test_latex_has_the_caption_label_columns_and_stars_asked_for():
    latex = run(FRAME).to_latex("S&P at 5%, $x_t$", "tab:a_b", ["skew", "pvalue"])
    assert r"\caption{S\&P at 5\%, $x_t$}\label{tab:a_b}" in latex
    assert "Series & Skewness & P-value" in latex
    assert rf"b & {stats.skew(FRAME.b):.2f} & ${{\leq}}\,0.005$\rlap{{$^{{***}}$}}" in latex
    assert "*" not in run(FRAME).to_latex(stars=False)
    assert r"\rlap{$^{**}$}" in run(FRAME).adjust("holm").to_latex()
    with pytest.raises(ValueError, match="no column 'p'"):
        run(FRAME).to_latex(columns=["p"])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_latex_compiles_and_a_long_table_runs_across_pages(tmp_path):
    names = ["S&P_500 $", "[a]", "*b", "50% {c}", "\u0394 caf\u00e9", "a\\b~^", *range(114)]
    data = pd.DataFrame(np.exp(noise((60, 120)) * np.linspace(0.1, 2, 120)), columns=names)
    table = run(data.assign(flat=0), "ad_asymptotic").adjust()
    tables = [table[names[:6]].to_latex("Few & far", "tab:few"), table.to_latex(label="tab:all")]
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text("\n".join([preamble, *tables, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "[3]" in done.stdout and "Overfull" not in done.stdout
