"""Labels of rows, in words."""

from typing import Any

import pandas as pd


def format_label(label: Any) -> str:
    """An index label as a user would type it."""
    if isinstance(label, tuple):
        return f"({', '.join(map(format_label, label))})"
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.strftime("%Y-%m-%d")
    return f"{label:g}" if isinstance(label, float) else str(label)


def quote_label(label: Any) -> str:
    """The same in a sentence, where text needs its quotes."""
    if isinstance(label, tuple):
        return f"({', '.join(map(quote_label, label))})"
    return repr(str(label)) if isinstance(label, str) else format_label(label)
