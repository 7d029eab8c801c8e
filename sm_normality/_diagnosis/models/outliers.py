"""A model's outliers: how many there are, whether they matter, and what to do."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._typing import FloatArray
from ..remedy import Remedy
from ..words import figures_apart
from .cause import Fault, ModelCause

# More than this are a tail of the law, and no outliers.
_MOST_OUTLIERS = 5
Places = tuple[int, ...]


class OutlierCause(ModelCause):
    """
    Rows or groups that need means of their own, which they get one at a time, the furthest first.

    Each must add as much evidence as a first needs. But they mask each other, so until they are
    clear the search goes on while the evidence grows.
    """

    name = words = "outliers"
    sets_rows_aside = True
    # One that is fewer deviations out has no chance of strong evidence.
    worth_fitting: ClassVar[float] = 3.0

    def most(self, trial: Any) -> int:
        return _MOST_OUTLIERS

    def distances(self, trial: Any, found: Places) -> FloatArray:
        """How many deviations out each is; 0 for those that are `found` already."""
        raise NotImplementedError

    def with_own_mean(self, trial: Any, place: int) -> Any:
        raise NotImplementedError

    def fault(self, trial: Any, alternative: Any, found: Places) -> Fault:
        raise NotImplementedError

    def find(self, trial: Any) -> Fault | None:
        best, alternative = None, trial
        found: Places = ()
        while len(found) < self.most(trial) and alternative.has_room:
            distances = self.distances(alternative, found)
            if distances.max() < self.worth_fitting:
                break
            found = (*found, int(distances.argmax()))
            alternative = self.with_own_mean(alternative, found[-1])
            fault = self.fault(trial, alternative, found)
            if not (math.isfinite(fault.evidence) and fault.evidence > self._to_beat(best)):
                break
            best = fault
        return best

    def known(self, trial: Any, found: Places) -> Fault:
        """Of these, which were found in another trial."""
        return self.fault(trial, reduce(self.with_own_mean, found, trial), found)

    def _to_beat(self, best: Fault | None) -> float:
        if best is None:
            return -math.inf
        is_clear = best.evidence > self.least_evidence
        return best.evidence + (self.least_evidence if is_clear else 0.0)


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


def checking(without: Remedy | None, named: str, noun: str, count: int, is_kept: bool) -> Remedy:
    """
    Only their source can say whether they are errors, so the fit `without` them is to compare.
    """
    them, their, those = (
        ("it", "its", f"that {noun}") if count == 1 else ("them", "their", f"those {noun}s")
    )
    check = "keep your model, but check" if is_kept else "check"
    action, in_brief = (f"{check} {what} against {their} source" for what in (named, those))
    return replace(
        without or Remedy(action), action=action, in_brief=in_brief, intro=f"Without {them}"
    )
