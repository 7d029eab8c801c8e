"""Notes on a result, and the warning that the doubtful ones raise."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from typing import Any


class NormalityWarning(UserWarning):
    """
    A doubt about a result; its text also stays in the result's ``notes``.

    Examples
    --------
    >>> import warnings, sm_normality as smn
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", smn.NormalityWarning)
    ...     results = smn.normality_test([0, 1] * 50, "ad_table")
    >>> any("tied" in note for note in results.notes)
    True
    """


class Doubt(str):
    """A note that is also raised as a warning. Workers return these; only the caller warns."""


def doubts(notes: Iterable[str]) -> list[str]:
    """The distinct doubts among `notes`, in order."""
    return list(dict.fromkeys(note for note in notes if isinstance(note, Doubt)))


def warn(message: str) -> None:
    """Raise a NormalityWarning at the first frame outside this package."""
    level = 1
    frame: Any = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "sm_normality":
        level, frame = level + 1, frame.f_back
    warnings.warn(str(message), NormalityWarning, stacklevel=level)
