"""A model's outliers: how many there are, whether they matter, and what to do."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import FloatArray
from ..remedy import Remedy
from ..words import figures_apart
from .cause import Fault

# More than this are a tail of the law, and no outliers.
MOST_OUTLIERS = 5


def clear_outliers(growing: Iterator[Fault]) -> Fault | None:
    """
    Of the faults with one outlier, two and so on, the last whose newest is as clear as a first
    must be. Until one is clear the search goes on while the evidence grows: they mask each other.
    """
    best = None
    for fault in growing:
        if not math.isfinite(fault.evidence):
            break
        if best is not None:
            least = fault.cause.least_evidence
            needed = least if best.evidence > least else 0.0
            if fault.evidence <= best.evidence + needed:
                break
        best = fault
    return best


class Moved(NamedTuple):
    """A coefficient with them and without."""

    name: Hashable
    before: float
    after: float


def most_moved(
    names: Sequence[Hashable], before: FloatArray, after: FloatArray, errors: FloatArray
) -> Moved | None:
    """None unless one moves by over its standard error."""
    moves = np.nan_to_num(np.abs(after - before) / errors, posinf=0)
    place = int(moves.argmax())
    return Moved(names[place], before[place], after[place]) if moves[place] > 1 else None


def of_outliers(moved: Moved | None, count: int) -> str:
    them = "it" if count == 1 else "them"
    if moved is None:
        return f"It matters little: without {them} no coefficient moves by a standard error."
    before, after = figures_apart(moved.before, moved.after)
    return (
        f"It matters: without {them}, the coefficient of {moved.name!r} goes from {before} to "
        f"{after}."
    )


def checking(without: Remedy, named: str, noun: str, count: int, is_kept: bool) -> Remedy:
    """
    Only their source can say whether they are errors, so the fit `without` them is to compare.
    """
    them, their, those = (
        ("it", "its", f"that {noun}") if count == 1 else ("them", "their", f"those {noun}s")
    )
    check = "keep your model, but check" if is_kept else "check"
    action, in_brief = (f"{check} {what} against {their} source" for what in (named, those))
    return replace(without, action=action, in_brief=in_brief, intro=f"Without {them}")
