"""Prints a benchmark's tables, and writes them into the manual."""

from __future__ import annotations

import argparse
import runpy
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from joblib import parallel_config

import sm_normality as smn

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / ".cache"


def parser(description: str | None) -> argparse.ArgumentParser:
    """The options that every benchmark has."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--write", action="store_true", help="update the tables in docs/evidence/")
    return options


def markdown(frame: pd.DataFrame, digits: int = 3) -> str:
    """The frame, without its index, as a Markdown table."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if pd.isna(value) else f"{value:.{digits}f}"
        return str(value)

    rows = [list(map(str, frame.columns)), ["---"] * frame.shape[1]]
    rows += [list(map(cell, row)) for row in frame.itertuples(index=False)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def publish(name: str, text: str, write: bool) -> None:
    """Print `text`, and with `write` put it between the marks of that name in the manual."""
    print(f"## {name}\n\n{text}", flush=True)
    if not write:
        return
    mark = f"<!-- measured: {name} -->\n"
    for page in (ROOT / "docs" / "evidence").glob("*.md"):
        before, found, rest = page.read_text(encoding="utf-8").partition(mark)
        if found:
            after = rest[rest.index("<!-- end -->") :]
            page.write_text(f"{before}{mark}\n{text}\n{after}", encoding="utf-8")
            return
    raise LookupError(f"No page of the manual has {mark}")


def run_sections(
    description: str | None,
    sections: Sequence[Callable[[], pd.DataFrame]],
    on_fred_md: Callable[[str], pd.DataFrame] | None = None,
    coarse: Sequence[str] = (),
) -> None:
    """A benchmark's command line. Finished tables are kept; the `coarse` ones have two digits."""
    jobs = {section.__name__: section for section in sections}
    options = parser(description)
    options.add_argument("--only", nargs="*", choices=list(jobs), default=list(jobs))
    options.add_argument("--jobs", type=int, default=-1)
    if on_fred_md:
        options.add_argument("--fred-md", help="the path of a FRED-MD file")
    arguments = options.parse_args()
    jobs = {name: jobs[name] for name in arguments.only}
    if on_fred_md and arguments.fred_md:
        jobs = {on_fred_md.__name__: partial(on_fred_md, arguments.fred_md), **jobs}
    warnings.simplefilter("ignore", smn.NormalityWarning)
    (CACHE / "accuracy").mkdir(parents=True, exist_ok=True)
    for name, job in jobs.items():
        path = CACHE / "accuracy" / f"v2-{name}.md"
        if not path.exists():
            with parallel_config(n_jobs=arguments.jobs):
                path.write_text(markdown(job(), 2 if name in coarse else 3), encoding="utf-8")
        publish(name, path.read_text(encoding="utf-8"), arguments.write)


def read_fred_md(path: str) -> pd.DataFrame:
    """The series, transformed as in the manual's example."""
    example = runpy.run_path(str(ROOT / "docs" / "examples" / "fred_md.py"))
    levels, codes = example["read_fred_md"](path)
    return pd.DataFrame({name: example["transform"](levels[name], codes[name]) for name in levels})
