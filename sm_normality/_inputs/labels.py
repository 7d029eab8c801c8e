"""Labels of rows and of series, in words."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd


def format_label(label: Any) -> str:
    """An index label as a user would type it."""
    if isinstance(label, tuple):
        return f"({', '.join(map(format_label, label))})"
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.strftime("%Y-%m-%d")
    return f"{label:g}" if isinstance(label, float) else str(label)


def list_names(names: Sequence[Hashable], most: int = 8) -> str:
    """Such as "'a', 'b' and 'c'"."""
    words = [repr(name) for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
