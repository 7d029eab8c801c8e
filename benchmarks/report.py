"""Prints a benchmark's tables, and writes them where the manual includes them."""

from __future__ import annotations

import argparse
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / ".cache"


def parser(description: str | None) -> argparse.ArgumentParser:
    """The options that every benchmark has."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--write", action="store_true", help="update docs/measured/")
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
    """Print `text`, and with `write` store it as docs/measured/<name>.md."""
    print(f"## {name}\n\n{text}", flush=True)
    if write:
        (ROOT / "docs" / "measured" / f"{name}.md").write_text(text, encoding="utf-8")
